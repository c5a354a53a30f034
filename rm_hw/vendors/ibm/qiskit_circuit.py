"""A Qiskit circuit that a chip runs as it is, with no transpiler."""

import io
import math
from collections import defaultdict
from collections.abc import Sequence
from functools import reduce
from typing import TYPE_CHECKING, Any

from rm_hw.annotated import AnnotatedCircuit
from rm_hw.base import extras
from rm_hw.base.errors import InputError
from rm_hw.bits.formulas import And, Bit, Netlist
from rm_hw.circuits.circuit import NativeCircuit
from rm_hw.circuits.cirq_form import from_cirq
from rm_hw.circuits.operations import CZ, Fix, Measure, Operation, Reset
from rm_hw.devices.device import Device
from rm_hw.export.format import Format
from rm_hw.vendors.ibm.gates import instructions, physical_numbers

if TYPE_CHECKING:
    import qiskit


class _Writer:
    def __init__(self, native: NativeCircuit, device: Device) -> None:
        library = extras.imported("qiskit", "ibm", "A Qiskit circuit")
        self._expr = library.circuit.classical.expr
        self._device, self._numbers = device, physical_numbers(device)
        self._used = [self._numbers[qubit] for qubit in native.qubits]
        width = 1 + max(self._used if device.couplers is None else self._numbers.values())
        register = library.ClassicalRegister(len(native.keys), "m")
        self.circuit = library.QuantumCircuit(library.QuantumRegister(width, "q"), register)
        self._bits = dict(zip(native.keys, register))
        self._terms: dict[Bit | And, Any] = {}

    def add_moment(self, moment: Sequence[Operation]) -> None:
        """Adds a moment and its barrier. Fixes with the same condition share one test of it."""
        fixes = defaultdict(list)
        for op in moment:
            if isinstance(op, Fix):
                fixes[op.condition].append(op)
            else:
                self._add(op)
        for condition, ops in fixes.items():
            with self.circuit.if_test(self._condition(condition)):
                for op in ops:
                    self._add(op)
        self.circuit.barrier(self._used)

    def _add(self, op: Operation) -> None:
        circuit, qubits = self.circuit, [self._numbers[qubit] for qubit in op.qubits]
        if isinstance(op, Measure):
            circuit.measure(*qubits, self._bits[op.key])
        elif isinstance(op, CZ | Reset):
            getattr(circuit, op.kind)(*qubits)
        else:
            for name, amount, unit in instructions(op, self._device):
                if name == "delay":
                    circuit.delay(amount, *qubits, unit=unit)
                elif name == "rz":
                    circuit.rz(amount * math.pi, *qubits)
                else:
                    getattr(circuit, name)(*qubits)

    def _condition(self, bit: Bit) -> Any:
        expr, terms = self._expr, self._terms
        for node in (node for node in Netlist([bit]).nodes if node not in terms):
            if isinstance(node, And):
                terms[node] = reduce(expr.logic_and, map(terms.__getitem__, node.factors))
                continue
            parts = [expr.lift(self._bits[key]) for key in node.keys]
            parity = reduce(expr.bit_xor, [*parts, *map(terms.get, node.products)] or [False])
            terms[node] = expr.logic_not(parity) if node.inverted else expr.lift(parity)
        return terms[bit]


def to_qiskit(experiment: AnnotatedCircuit) -> "qiskit.QuantumCircuit":
    """The noiseless circuit on the chip's physical qubits. Classical bit n is `experiment.keys[n]`.

    Its gates are cz, rz, sx and x, and a barrier ends each moment. Do not transpile it: fault
    tolerance depends on which qubits are used, and on the order of the gates.
    """
    return on_chip(from_cirq(experiment.circuit), experiment.device)


def on_chip(native: NativeCircuit, device: Device) -> "qiskit.QuantumCircuit":
    if device.ibm_gate not in (None, "cz"):
        raise InputError(
            f"The two-qubit gate of {device.name} is {device.ibm_gate}, and this circuit was "
            "verified with CZ. Choose a chip that has a CZ, such as fake_boston."
        )
    if missing := sorted(set(native.qubits).difference(device.qubits)):
        raise InputError(f"The circuit uses {missing[0]}, which {device.name} does not have.")
    writer = _Writer(native, device)
    for moment in native.moments:
        writer.add_moment(moment)
    return writer.circuit


def to_qpy(annotated: AnnotatedCircuit) -> bytes:
    circuit, stream = to_qiskit(annotated), io.BytesIO()
    extras.imported("qiskit.qpy", "ibm", "QPY").dump(circuit, stream)
    return stream.getvalue()


FORMAT = Format("QPY", to_qpy, binary=True)
