"""Export to OpenQASM 3. Cirq's own writer rejects the conditions that fix a gauge."""

from collections.abc import Callable, Mapping
from functools import cache
from itertools import product
from typing import NamedTuple

import cirq
import numpy as np
import stim

from rm_hw.annotated import AnnotatedCircuit
from rm_hw.bits.formulas import And, Bit, Netlist
from rm_hw.circuits.circuit import NativeCircuit
from rm_hw.circuits.cirq_form import from_cirq
from rm_hw.circuits.operations import CZ, Clifford, Echo, Fix, Measure, Operation, Phase, Reset
from rm_hw.devices.device import Device, qubit_name
from rm_hw.export.comments import comment
from rm_hw.export.format import Format
from rm_hw.export.registry import DIALECTS

_NAMED = {"I": "id", "S_DAG": "sdg", "SQRT_X": "sx"} | {name: name.lower() for name in "XYZHS"}
_ANGLES = {0.0: "0", 0.5: "pi/2", 1.0: "pi", -0.5: "-pi/2"}


class Dialect(NamedTuple):
    """A chip's own numbers for its qubits, and its own spelling of one-qubit gates."""

    numbers: Mapping[cirq.Qid, int]
    gates: Callable[[Clifford | Phase | Fix | Echo], list[str]]


@cache
def _clifford(name: str) -> str:
    """A one-qubit Clifford as a single OpenQASM gate, so that one pulse stays one pulse."""
    if name in _NAMED:
        return _NAMED[name]
    wanted = np.asarray(stim.gate_data(name).unitary_matrix)
    for angles in product(_ANGLES, repeat=3):
        theta, phi, lam = (np.pi * angle for angle in angles)
        first, second, third = map(cirq.unitary, (cirq.rz(lam), cirq.ry(theta), cirq.rz(phi)))
        if cirq.allclose_up_to_global_phase(third @ second @ first, wanted, atol=1e-6):
            return f"U({', '.join(_ANGLES[angle] for angle in angles)})"
    raise AssertionError(f"{name} is not a one-qubit Clifford gate")


class _Writer:
    """Collects the lines of a program.

    Each compound term of a condition gets a variable, since written out they grow exponentially.
    """

    def __init__(self, circuit: NativeCircuit, device: Device) -> None:
        dialects = (dialect_of(device) for dialect_of in DIALECTS.values())
        self.dialect = next(filter(None, dialects), None)
        numbers = self.dialect.numbers if self.dialect else circuit.position
        self.qubit_names = {q: f"${n}" if self.dialect else f"q[{n}]" for q, n in numbers.items()}
        self.lines: list[str] = []
        self.variables = 0
        self._bits = {key: f"m[{i}]" for i, key in enumerate(circuit.keys)}
        self._terms: dict[Bit | And, str] = {}

    def _expression(self, node: Bit | And) -> tuple[str, bool]:
        """A node's expression, and whether it is plain enough to be repeated without a variable."""
        if isinstance(node, And):
            return " && ".join(self._terms[factor] for factor in node.factors), False
        bits = [self._bits[key] for key in node.keys]
        terms = [f"bool({' ^ '.join(bits)})"] if len(bits) > 1 else bits
        terms += [self._terms[term] for term in node.products]
        if len(node.terms) < 2:
            single = terms[0] if terms else "false"
            return f"!{single}" if node.inverted else single, True
        if len(bits) == 1:
            terms[0] = f"bool({terms[0]})"
        parity = " != ".join(terms)
        return f"!({parity})" if node.inverted else parity, False

    def _condition(self, bit: Bit) -> str:
        for node in Netlist([bit]).nodes:
            if node not in self._terms:
                text, plain = self._expression(node)
                self._terms[node] = text if plain else f"c{self.variables}"
                if not plain:
                    self.lines.append(f"bool c{self.variables} = {text};")
                    self.variables += 1
        return self._terms[bit]

    def _gates(self, op: Clifford | Phase | Fix | Echo) -> list[str]:
        if self.dialect:
            return list(self.dialect.gates(op))
        if isinstance(op, Echo):
            short, long = (f"delay[{n * op.nanos:g}ns]" for n in (1, 2))
            return [short, "x", long, "x", short]
        if isinstance(op, Phase):
            return [{0.25: "t", -0.25: "tdg"}.get(op.exponent, f"rz({op.exponent!r} * pi)")]
        return [_clifford(op.gate)]

    def add(self, op: Operation) -> None:
        qubits = ", ".join(self.qubit_names[qubit] for qubit in op.qubits)
        if isinstance(op, Measure):
            line = f"{self._bits[op.key]} = measure {qubits};  {comment('//', op.key)}"
        else:
            gates = [op.kind] if isinstance(op, CZ | Reset) else self._gates(op)
            line = " ".join(f"{gate} {qubits};" for gate in gates)
        if isinstance(op, Fix):
            line = f"if ({self._condition(op.condition)}) {{ {line} }}"
        self.lines.append(line)


def to_qasm3(experiment: AnnotatedCircuit) -> str:
    """The noiseless circuit as OpenQASM 3, feed-forward included. `m[n]` is `experiment.keys[n]`.

    A barrier ends each moment: fault tolerance depends on the order of the gates, and an
    optimizer would cancel echo pulses. A chip that asks for it gets its own qubits and gates.
    """
    circuit = from_cirq(experiment.circuit)
    writer = _Writer(circuit, experiment.device)
    used = "q"
    if writer.dialect:
        used = ", ".join(writer.qubit_names[qubit] for qubit in circuit.qubits)
    for moment in circuit.moments:
        for op in moment:
            writer.add(op)
        writer.lines.append(f"barrier {used};")
    # Unless an output is declared, every variable is one, including those of the conditions.
    output = "output " if writer.variables else ""
    legend = (
        comment("//", f"q[{i}] is qubit {qubit_name(q)}") for q, i in circuit.position.items()
    )
    lines = [
        "OPENQASM 3.0;",
        'include "stdgates.inc";',
        *(comment("//", line) for line in experiment.intent.heading),
        *([] if writer.dialect else [*legend, f"qubit[{len(circuit.qubits)}] q;"]),
        f"{output}bit[{len(circuit.keys)}] m;",
        *writer.lines,
    ]
    return "\n".join(lines) + "\n"


FORMAT = Format("OpenQASM", to_qasm3)
