"""Quantinuum's OpenQASM 2, which H2 takes, and the pytket circuit that it spells."""

from typing import Any

from rm_hw.annotated import AnnotatedCircuit
from rm_hw.base import extras
from rm_hw.bits.formulas import And, Bit, Netlist
from rm_hw.circuits.circuit import NativeCircuit
from rm_hw.circuits.cirq_form import from_cirq
from rm_hw.devices.device import qubit_name
from rm_hw.export.comments import comment
from rm_hw.export.format import Format
from rm_hw.vendors.quantinuum.gates import REGISTER_BITS, Instruction, instructions, register_sizes


def _bit(register: str, number: int) -> str:
    return "{}{}[{}]".format(register, *divmod(number, REGISTER_BITS))


class _Writer:
    """Collects the lines of a program.

    Each term of a condition is worked out once, into a bit of the registers c0, c1 and so on.
    """

    def __init__(self, circuit: NativeCircuit) -> None:
        self.lines: list[str] = []
        self.scratch = 0
        self._results = {key: _bit("m", number) for number, key in enumerate(circuit.keys)}
        self._terms: dict[Bit | And, str] = {}

    def _condition(self, bit: Bit) -> str:
        for node in (node for node in Netlist([bit]).nodes if node not in self._terms):
            if isinstance(node, And):
                text = " & ".join(self._terms[factor] for factor in node.factors)
            else:
                parts = [*map(self._results.get, node.keys), *map(self._terms.get, node.products)]
                if node.inverted:
                    parts.append("1")
                text = " ^ ".join(map(str, parts)) or "0"
            if " " in text or text.isdigit():
                self.lines.append(f"{_bit('c', self.scratch)} = {text};")
                text, self.scratch = _bit("c", self.scratch), self.scratch + 1
            self._terms[node] = text
        return self._terms[bit]

    def add(self, instruction: Instruction) -> None:
        name, qubits, angles, condition, result = instruction
        guard = "" if condition is None else f"if({self._condition(condition)}==1) "
        turns = f"({','.join(f'{angle!r}*pi' for angle in angles)})" if angles else ""
        into = f" -> {_bit('m', result)}" if name == "measure" else ""
        self.lines.append(f"{guard}{name}{turns} {','.join(f'q[{q}]' for q in qubits)}{into};")


def hqs_text(annotated: AnnotatedCircuit) -> str:
    circuit = from_cirq(annotated.circuit)
    writer = _Writer(circuit)
    for instruction in instructions(circuit):
        writer.add(instruction)
    about = list(annotated.intent.heading)
    about += [f"q[{i}] is qubit {qubit_name(q)}" for q, i in circuit.position.items()]
    registers = (
        f"creg {name}{number}[{size}];"
        for name, bits in (("m", len(circuit.keys)), ("c", writer.scratch))
        for number, size in enumerate(register_sizes(bits))
    )
    opening = ["OPENQASM 2.0;", 'include "hqslib1.inc";', *(comment("//", line) for line in about)]
    return "\n".join([*opening, f"qreg q[{len(circuit.qubits)}];", *registers, *writer.lines, ""])


def to_tket(experiment: AnnotatedCircuit) -> Any:
    """The noiseless circuit as a `pytket.Circuit` in Quantinuum's gates, feed-forward included.

    `experiment.keys[n]` is bit n % 32 of the register `m{n // 32}`. It needs no compiling. Its
    barriers hold through optimisation levels 0 to 2, but level 3 removes them, and with them the
    order of gates that was verified.
    """
    qasm = extras.imported("pytket.qasm", "quantinuum", "A pytket circuit")
    return qasm.circuit_from_qasm_str(hqs_text(experiment))


FORMAT = Format("OpenQASM", hqs_text)
