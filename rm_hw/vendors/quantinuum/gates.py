"""The native circuit in the machines' own gates: U1q, Rz and RZZ. Angles are in half turns."""

from collections.abc import Iterator
from functools import cache
from itertools import product
from typing import Literal, NamedTuple

import cirq
import numpy as np
import stim

from rm_hw.bits.formulas import Bit
from rm_hw.circuits.circuit import NativeCircuit
from rm_hw.circuits.operations import CZ, Clifford, Echo, Fix, Measure, Phase, Reset

REGISTER_BITS = 32
"""The n-th measurement is bit n % 32 of the register m{n // 32}."""
_QUARTER_TURNS = (0.0, 0.5, -0.5, 1.0)

Name = Literal["U1q", "Rz", "RZZ", "measure", "reset", "barrier"]


class Instruction(NamedTuple):
    """One operation of the machine, on qubits that are numbered in sorted order.

    Attributes:
        result: for a measurement, its number in the circuit.
    """

    name: Name
    qubits: tuple[int, ...]
    angles: tuple[float, ...] = ()
    condition: Bit | None = None
    result: int = 0


def register_sizes(results: int) -> list[int]:
    return [min(REGISTER_BITS, results - first) for first in range(0, results, REGISTER_BITS)]


@cache
def _clifford(name: str) -> list[tuple[Name, tuple[float, ...]]]:
    """A one-qubit Clifford in at most one pulse, as the noise model assumes. Rz needs no pulse."""
    wanted = np.asarray(stim.gate_data(name).unitary_matrix)
    for tilt, turn, axis in product((0.0, 0.5, 1.0), _QUARTER_TURNS, _QUARTER_TURNS):
        pulse = cirq.unitary(cirq.PhasedXPowGate(exponent=tilt, phase_exponent=axis))
        if cirq.allclose_up_to_global_phase(cirq.unitary(cirq.Z**turn) @ pulse, wanted, atol=1e-6):
            gates: list[tuple[Name, tuple[float, ...]]] = [("U1q", (tilt, axis)), ("Rz", (turn,))]
            return [(gate, angles) for gate, angles in gates if angles[0]]
    raise AssertionError(f"{name} is not a one-qubit Clifford gate")


def _translated(circuit: NativeCircuit) -> Iterator[Instruction]:
    """The circuit's instructions, without the barriers that keep pulses apart."""
    numbers = {key: number for number, key in enumerate(circuit.keys)}
    for op in circuit.operations():
        on = tuple(circuit.positions(op))
        if isinstance(op, CZ):
            yield from (Instruction("Rz", (qubit,), (-0.5,)) for qubit in on)
            yield Instruction("RZZ", on, (0.5,))
            yield Instruction("barrier", on)
        elif isinstance(op, Phase):
            yield Instruction("Rz", on, (op.exponent,))
            yield Instruction("barrier", on)
        elif isinstance(op, Clifford | Fix):
            condition = op.condition if isinstance(op, Fix) else None
            yield from (Instruction(n, on, angles, condition) for n, angles in _clifford(op.gate))
        elif isinstance(op, Echo):  # the machine does its own timing
            yield from [Instruction("U1q", on, (1.0, 0.0))] * 2
        elif isinstance(op, Measure):
            yield Instruction("measure", on, result=numbers[op.key])
        elif isinstance(op, Reset):
            yield Instruction("reset", on)


def instructions(circuit: NativeCircuit) -> Iterator[Instruction]:
    """The circuit's instructions, with barriers that keep an optimizer from changing them.

    The barriers hold two-qubit gates, T gates and pulses in place, and each spans only its gate's
    qubits. A verdict depends on nothing but the order of the gates on each qubit, and a wider
    barrier would keep the machine from filling its zones.
    """
    pulsed: set[int] = set()
    for instruction in _translated(circuit):
        if instruction.name == "U1q":
            if pulsed.issuperset(instruction.qubits):
                yield Instruction("barrier", instruction.qubits)
            pulsed.update(instruction.qubits)
        elif instruction.name != "Rz":
            pulsed.difference_update(instruction.qubits)
        yield instruction
