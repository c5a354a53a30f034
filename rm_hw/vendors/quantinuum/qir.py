"""QIR, which Helios takes. pytket's own converter writes calls that Helios's compiler rejects."""

import math
import struct
from functools import reduce

from rm_hw.annotated import AnnotatedCircuit
from rm_hw.bits.formulas import And, Bit, Netlist
from rm_hw.circuits.circuit import NativeCircuit
from rm_hw.circuits.cirq_form import from_cirq
from rm_hw.export.comments import comment
from rm_hw.export.format import Format
from rm_hw.vendors.quantinuum.gates import REGISTER_BITS, Instruction, instructions, register_sizes

_GATES = {"U1q": "rxy", "Rz": "rz", "RZZ": "rzz", "measure": "mz", "reset": "reset"}
_ENDING = """
attributes #0 = {{ "entry_point" "output_labeling_schema"="labeled" \
"qir_profiles"="adaptive_profile" "required_num_qubits"="{}" "required_num_results"="{}" }}
attributes #1 = {{ "irreversible" }}

!llvm.module.flags = !{{!0, !1, !2, !3, !4}}
!0 = !{{i32 1, !"qir_major_version", i32 2}}
!1 = !{{i32 7, !"qir_minor_version", i32 0}}
!2 = !{{i32 1, !"dynamic_qubit_management", i1 false}}
!3 = !{{i32 1, !"dynamic_result_management", i1 false}}
!4 = !{{i32 5, !"int_computations", !{{!"i64"}}}}
"""


def _pointer(number: int) -> str:
    return f"ptr inttoptr (i64 {number} to ptr)" if number else "ptr null"


def _angle(half_turns: float) -> str:
    """An angle in radians, in hexadecimal, since LLVM takes a decimal only if it is exact."""
    return f"double 0x{struct.pack('>d', half_turns * math.pi).hex().upper()}"


class _Writer:
    """Collects the lines of a program.

    A result is read only once it is needed, since the machine then has to wait for it.
    """

    def __init__(self, circuit: NativeCircuit) -> None:
        self.lines: list[str] = []
        self.declared: dict[str, None] = {}
        self._numbers = {key: number for number, key in enumerate(circuit.keys)}
        self._values: dict[str | Bit | And, str] = {}

    def call(self, function: str, *arguments: str, gives: str = "void") -> str:
        kinds = ", ".join(argument.split()[0] for argument in arguments)
        irreversible = " #1" if function.endswith(("mz__body", "reset__body")) else ""
        self.declared[f"declare {gives} @__quantum__{function}({kinds}){irreversible}"] = None
        return f"call {gives} @__quantum__{function}({', '.join(arguments)})"

    def value(self, expression: str) -> str:
        self.lines.append(f"  %v{len(self.lines)} = {expression}")
        return f"%v{len(self.lines) - 1}"

    def result(self, key: str) -> str:
        if key not in self._values:
            read = self.call("rt__read_result", _pointer(self._numbers[key]), gives="i1")
            self._values[key] = self.value(read)
        return self._values[key]

    def _joined(self, gate: str, parts: list[str]) -> str:
        return reduce(lambda a, b: self.value(f"{gate} i1 {a}, {b}"), parts or ["false"])

    def _condition(self, bit: Bit) -> str:
        values = self._values
        for node in (node for node in Netlist([bit]).nodes if node not in values):
            if isinstance(node, And):
                values[node] = self._joined("and", [values[factor] for factor in node.factors])
            else:
                parts = [*map(self.result, node.keys), *(values[term] for term in node.products)]
                if node.inverted:
                    parts.append("true")
                values[node] = self._joined("xor", parts)
        return values[bit]

    def add(self, instruction: Instruction) -> None:
        name, qubits, angles, condition, result = instruction
        pointers = map(_pointer, [*qubits, result] if name == "measure" else qubits)
        gate = _GATES.get(name, f"barrier{len(qubits)}")
        line = "  " + self.call(f"qis__{gate}__body", *map(_angle, angles), *pointers)
        if condition is None:
            self.lines.append(line)
            return
        holds, n = self._condition(condition), len(self.lines)
        branch = f"  br i1 {holds}, label %fix{n}, label %then{n}"
        self.lines += [branch, f"fix{n}:", line, f"  br label %then{n}", f"then{n}:"]

    def record(self, register: int, keys: tuple[str, ...]) -> None:
        total = "0"
        for place, key in enumerate(keys):
            wide = self.value(f"zext i1 {self.result(key)} to i64")
            total = self.value(f"or i64 {total}, {self.value(f'shl i64 {wide}, {place}')}")
        self.lines.append(
            "  " + self.call("rt__int_record_output", f"i64 {total}", f"ptr @m{register}")
        )


def qir_text(annotated: AnnotatedCircuit) -> str:
    """The circuit as QIR. A shot records the registers m0, m1, ... as numbers, bit 0 lowest."""
    circuit = from_cirq(annotated.circuit)
    writer, registers = _Writer(circuit), range(len(register_sizes(len(circuit.keys))))
    writer.lines.append("  " + writer.call("rt__initialize", "ptr null"))
    for instruction in instructions(circuit):
        writer.add(instruction)
    for register in registers:
        writer.record(register, circuit.keys[register * REGISTER_BITS :][:REGISTER_BITS])
    about = annotated.intent.heading
    lines = [
        *(comment(";", line) for line in about),
        *(f'@m{n} = internal constant [{len(str(n)) + 2} x i8] c"m{n}\\00"' for n in registers),
        *("", "define i64 @main() #0 {", "entry:", *writer.lines, "  ret i64 0", "}", ""),
        *writer.declared,
    ]
    return "\n".join(lines) + "\n" + _ENDING.format(len(circuit.qubits), len(circuit.keys))


FORMAT = Format("QIR", qir_text)
