"""Reading a logical circuit from OpenQASM 2 or 3."""

import re
from bisect import bisect_left
from collections.abc import Iterable, Sequence

import openqasm
from openqasm import ast

from rm_hw.base.errors import InputError
from rm_hw.logical.circuit import (
    LATE_RESET,
    MAX_QUBITS,
    LogicalCircuit,
    Unreadable,
    assemble,
    check_size,
)
from rm_hw.logical.gates import Step, unitary
from rm_hw.logical.qasm_gates import Gates, quote
from rm_hw.logical.recognize import GATE_SET, WIDEST, recognize

_LIBRARIES = ("qelib1.inc", "stdgates.inc")
_NO_EFFECT = (ast.Barrier, ast.Delay, ast.Nop, ast.Pragma, ast.OpaqueDefinition)
_TIMES = (ast.StretchType, ast.DurationType)


def from_qasm(text: str, name: str) -> LogicalCircuit:
    """The logical circuit of an OpenQASM text, with qubits and bits in their declared order."""
    if re.search(r"\b(opaque|gate)\s+delay\b", text):  # in OpenQASM 2 it is a name like any other
        text = re.sub(r"\bdelay\b", "DELAY", text)
    lines = re.split(r"\r\n?|\n", text)
    reader = _Reader(name)
    try:
        program = openqasm.parse("\n".join(lines))
        for statement in program.statements:
            reader.read(statement)
    except openqasm.QasmError as error:
        place = f" at line {error.line}, column {(error.column or 0) + 1}" if error.line else ""
        raise InputError(f"{name} is not OpenQASM 2 or 3{place}: {error.message}.") from None
    except RecursionError:
        raise InputError(f"{name} is nested too deeply to be read. Flatten it.") from None
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"{name} holds a number that cannot be read: {error}.") from None
    gates = _regroup(reader.gates, reader.lines, _cirq_paragraphs(lines))
    measured = [qubit for _, qubit in sorted(reader.results.items())]
    return assemble(name, reader.names, gates, measured)


def _cirq_paragraphs(lines: Sequence[str]) -> Iterable[range]:
    """Yields the line numbers of each gate that Cirq wrote out as a paragraph of other gates.

    Cirq does so, under a comment, for a gate that OpenQASM lacks.
    """
    start = None
    for number, line in enumerate((*lines, ""), 1):
        if line.startswith("// Gate: "):
            start = number
        elif start and not line.strip():
            yield range(start, number)
            start = None


def _regroup(gates: list[Step], lines: Sequence[int], paragraphs: Iterable[range]) -> list[Step]:
    """Puts each paragraph together again where its matrix is that of one gate, such as CS."""
    joined, done = list[Step](), 0
    for paragraph in paragraphs:
        start, stop = bisect_left(lines, paragraph.start), bisect_left(lines, paragraph.stop)
        wires = sorted({qubit for gate in gates[start:stop] for qubit in gate.qubits})
        if 1 < len(wires) <= WIDEST:
            local = [Step(w, tuple(map(wires.index, qubits))) for w, qubits in gates[start:stop]]
            if (steps := recognize(unitary(local, len(wires)))) is not None:
                joined += [*gates[done:start], *(step.on(wires) for step in steps)]
                done = stop
    return joined + gates[done:]


class _Reader:
    """Builds a logical circuit from OpenQASM statements, one at a time.

    Attributes:
        lines: for each of the `gates`, the line that it came from.
        results: the measured qubits, by classical bit. Those with no bit come last.
    """

    def __init__(self, name: str) -> None:
        self._name, self._meanings = name, Gates()
        self._registers: dict[str, dict[str, range]] = {"qubit": {}, "bit": {}}
        self._bits = 0
        self._started: set[int] = set()
        self._finished: set[int] = set()
        self._hardware = False
        self.names: list[str] = []
        self.gates: list[Step] = []
        self.lines: list[int] = []
        self.results: dict[tuple[bool, int], int] = {}

    def read(self, statement: ast.Statement) -> None:
        span = statement.span
        assert span is not None
        try:
            self._statement(statement)
        except Unreadable as error:
            raise InputError(
                f"{self._name}, line {span.start_line}, column {span.start_column + 1}: "
                f"{quote(statement)} {error}"
            ) from None
        self.lines += [span.start_line] * (len(self.gates) - len(self.lines))

    def _statement(self, statement: ast.Statement) -> None:
        match statement:
            case ast.GateCall():
                self._gate(statement)
            case ast.MeasureStatement(ast.MeasureExpression(operand), target):
                self._measure(operand, target)
            case ast.Reset(operand):
                qubits = self._operand("qubit", operand)
                self._refuse_measured(qubits)
                if not self._started.isdisjoint(qubits):
                    raise Unreadable(LATE_RESET)
            case ast.QubitDeclaration(identifier, size):
                self._declare("qubit", identifier.name, size)
            case ast.ClassicalDeclaration(ast.BitType(size), identifier, None):
                self._declare("bit", identifier.name, size)
            case ast.ClassicalDeclaration(
                ast.BitType(size), identifier, ast.MeasureExpression(operand)
            ):
                self._declare("bit", identifier.name, size)
                self._measure(operand, identifier)
            case ast.ClassicalDeclaration(kind) | ast.ConstDeclaration(kind) if isinstance(
                kind, _TIMES
            ):
                pass
            case ast.ConstDeclaration(kind, identifier, value):
                whole = isinstance(kind, ast.IntType | ast.UintType)
                evaluate = self._meanings.integer if whole else self._meanings.number
                self._meanings.constants[identifier.name] = float(evaluate(value))
            case ast.GateDefinition():
                self._meanings.define(statement)
            case ast.Include(filename):
                if filename not in _LIBRARIES:
                    raise Unreadable("is not a standard library. Paste its gates into this file.")
            case ast.GlobalPhase(modifiers, angle, controls):
                if controls and modifiers:
                    call = ast.GateCall(modifiers, ast.Identifier("gphase"), [angle], controls)
                    self._gate(call)
            case _ if not isinstance(statement, _NO_EFFECT):
                raise Unreadable(
                    f"cannot be planned. A logical circuit is a plain list of {GATE_SET}, with "
                    "measurements at the end."
                )

    def _declare(self, kind: str, name: str, size: ast.Expression | None) -> None:
        count = 1 if size is None else self._meanings.integer(size)
        if any(name in registers for registers in self._registers.values()):
            raise Unreadable("declares a name for the second time. Rename one of the two.")
        if not 0 <= count <= MAX_QUBITS:
            raise Unreadable(f"needs a size of at most {MAX_QUBITS:,}, and not below 0.")
        if kind == "bit":
            self._registers[kind][name] = range(self._bits, self._bits + count)
            self._bits += count
            return
        self._refuse_mixture(hardware=False)
        check_size(self._name, qubits=len(self.names) + count)
        self._registers[kind][name] = range(len(self.names), len(self.names) + count)
        self.names += [name] if size is None else [f"{name}[{i}]" for i in range(count)]

    def _refuse_mixture(self, hardware: bool) -> None:
        if self.names and self._hardware != hardware:
            raise Unreadable("mixes declared qubits with hardware ones such as $0. Use one kind.")
        self._hardware = hardware

    def _operand(self, kind: str, operand: ast.Operand) -> Sequence[int]:
        if isinstance(operand, ast.HardwareQubit):
            self._refuse_mixture(hardware=True)
            check_size(self._name, qubits=operand.index + 1)
            self.names += [f"${i}" for i in range(len(self.names), operand.index + 1)]
            return [operand.index]
        name = operand.name if isinstance(operand, ast.Identifier) else operand.name.name
        if (register := self._registers[kind].get(name)) is None:
            raise Unreadable(f"uses {name!r}, which is not a {kind} register. Declare it first.")
        if isinstance(operand, ast.Identifier):
            return register

        def position(node: ast.Node) -> int:
            if not -len(register) <= (index := self._meanings.integer(node)) < len(register):
                raise Unreadable(f"is out of range: {name!r} has size {len(register)}.")
            return index % len(register)

        match operand.indices:
            case [[ast.Range(start, end, step)]]:
                if not (stride := self._meanings.integer(step) if step else 1):
                    raise Unreadable("has a range with a step of 0.")
                sign = 1 if stride > 0 else -1
                first, last = (0, len(register) - 1) if stride > 0 else (len(register) - 1, 0)
                first, last = position(start) if start else first, position(end) if end else last
                return [register[i] for i in range(first, last + sign, stride)]
            case [[index]]:
                return [register[position(index)]]
            case [ast.DiscreteSet(values)]:
                return [register[position(value)] for value in values]
        raise Unreadable(f"indexes {name!r} more than once. Give one index.")

    def _gate(self, call: ast.GateCall) -> None:
        steps = self._meanings.steps(call)
        operands = [self._operand("qubit", operand) for operand in call.qubits]
        sizes = {len(operand) for operand in operands} - {1}
        if len(sizes) > 1:
            raise Unreadable("pairs registers of different sizes. Name single qubits.")
        for i in range(sizes.pop() if sizes else 1):
            wires = [operand[i % len(operand)] for operand in operands]
            if len(set(wires)) < len(wires):
                raise Unreadable("names one qubit twice. Give distinct qubits.")
            # Cirq writes an inverted measurement between two X gates. The second changes no result.
            if steps in ((), (Step("X", (0,)),)) and self._finished.issuperset(wires):
                continue
            self._refuse_measured(wires)
            if steps:
                self._started.update(wires)
            self.gates += [step.on(wires) for step in steps]
            check_size(self._name, gates=len(self.gates))

    def _measure(self, operand: ast.Operand, target: ast.Assignable | None) -> None:
        qubits = self._operand("qubit", operand)
        bits = qubits if target is None else self._operand("bit", target)
        if len(bits) != len(qubits):
            raise Unreadable(f"needs as many bits as qubits: {len(qubits)}, not {len(bits)}.")
        for qubit, bit in zip(qubits, bits):
            self._refuse_measured([qubit])
            if (target is None, bit) in self.results:
                raise Unreadable("overwrites a result. Give each measurement a bit of its own.")
            self.results[target is None, bit] = qubit
            self._finished.add(qubit)

    def _refuse_measured(self, qubits: Sequence[int]) -> None:
        if not self._finished.isdisjoint(qubits):
            raise Unreadable(
                "acts on a qubit that is already measured. Measure each qubit once, at the end."
            )
