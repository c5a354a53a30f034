"""The native circuit in the terms of IBM's chips: numbered qubits, and the gates rz, sx and x."""

import math
from collections.abc import Sequence
from functools import cache
from itertools import product
from typing import Literal, NamedTuple

import cirq
import numpy as np
import stim

from rm_hw.base.errors import InputError
from rm_hw.bits.formulas import Netlist
from rm_hw.circuits.circuit import NativeCircuit
from rm_hw.circuits.operations import Clifford, Echo, Fix, Phase
from rm_hw.devices.device import Device
from rm_hw.export.qasm import Dialect

_QUARTER_TURNS = (0.0, 0.5, -0.5, 1.0)


class IbmInstruction(NamedTuple):
    """A gate or a delay. `amount` is the half turns of an rz, or a delay's length in `unit`."""

    name: Literal["rz", "sx", "x", "delay"]
    amount: float = 0
    unit: str = ""


def physical_numbers(device: Device) -> dict[cirq.Qid, int]:
    """IBM's number for each qubit.

    Qubits that are named by numbers keep them. Others are counted in order, dead ones too.
    """
    qubits = sorted([*device.qubits, *device.dead_qubits])
    named = [qubit.x for qubit in qubits if isinstance(qubit, cirq.LineQubit) and qubit.x >= 0]
    return dict(zip(qubits, named if len(named) == len(qubits) else range(len(qubits))))


def crowded_conditions(circuit: NativeCircuit) -> list[str]:
    """A warning if the control electronics may lack the memory for the circuit's conditions.

    IBM's guide "Execute dynamic circuits" allows a job about 300 broadcasts of 60 bits, or 2,400 of
    one bit, and we interpolate linearly. Its limit of 32 bits is on one operand, and each of our
    operands is a single bit.
    """
    conditions = {op.condition for op in circuit.operations() if isinstance(op, Fix)}
    broadcasts = {frozenset(Netlist([bit]).keys) for bit in conditions}
    share = sum(1 / 2400 + (len(keys) - 1) / 59 * (1 / 300 - 1 / 2400) for keys in broadcasts)
    if share <= 1:
        return []
    return [
        f"The circuit's conditions take about {share:.1f} times the memory that IBM's control "
        "electronics have for one job, so it may be refused. Shorten the program."
    ]


def _matrix(instructions: Sequence[IbmInstruction]) -> np.ndarray:
    matrix = np.eye(2, dtype=complex)
    for name, amount, _ in instructions:
        gate = {"rz": cirq.Z**amount, "sx": cirq.X**0.5, "x": cirq.X}[name]
        matrix = cirq.unitary(gate) @ matrix
    return matrix


@cache
def _clifford(name: str) -> list[IbmInstruction]:
    """A one-qubit Clifford in at most one pulse, as the noise model assumes. rz needs no pulse."""
    wanted = np.asarray(stim.gate_data(name).unitary_matrix)
    pulses = [[], [IbmInstruction("x")], [IbmInstruction("sx")]]
    for pulse, before, after in product(pulses, _QUARTER_TURNS, _QUARTER_TURNS):
        gates = [IbmInstruction("rz", before), *pulse, IbmInstruction("rz", after)]
        if cirq.allclose_up_to_global_phase(_matrix(gates), wanted, atol=1e-6):
            return [gate for gate in gates if gate != IbmInstruction("rz", 0)] or gates[:1]
    raise AssertionError(f"{name} is not a one-qubit Clifford gate")


def instructions(op: Clifford | Phase | Fix | Echo, device: Device) -> list[IbmInstruction]:
    if isinstance(op, Phase):
        return [IbmInstruction("rz", op.exponent)]
    if not isinstance(op, Echo):
        return _clifford(op.gate)
    wait, unit = op.nanos, "ns"
    if device.durations and (clock := device.durations.clock):
        wait, unit = round(op.nanos / clock), "dt"
        if not math.isclose(wait * clock, op.nanos):
            raise InputError(
                f"The circuit's echoes wait {op.nanos:g} ns, and {device.name} keeps time in steps "
                f"of {clock:g} ns. Compile it again for that chip."
            )
    short, long = (IbmInstruction("delay", n * wait, unit) for n in (1, 2))
    return [short, IbmInstruction("x"), long, IbmInstruction("x"), short]


def dialect_of(device: Device) -> Dialect | None:
    def gates(op: Clifford | Phase | Fix | Echo) -> list[str]:
        spellings = {"rz": "rz({0!r} * pi)", "delay": "delay[{0:g}{1}]"}
        return [
            spellings.get(name, name).format(amount, unit)
            for name, amount, unit in instructions(op, device)
        ]

    return Dialect(physical_numbers(device), gates) if device.ibm_gate == "cz" else None
