"""Reading a logical circuit from the .qc format of the Clifford+T benchmarks.

.v a b c        the qubits; .i and .o name the inputs and outputs, and .c sets the other qubits
BEGIN
tof a b' c      a gate, its controls, and last its target; b' is a control on 0
T*^3 c          * inverts and ^ repeats
END

Other blocks, from `BEGIN name(x y)` to `END`, define gates.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from rm_hw.base.errors import InputError
from rm_hw.logical import qc_gates
from rm_hw.logical.circuit import LogicalCircuit, Unreadable, assemble, check_size
from rm_hw.logical.gates import Step, inverse

_HEADERS = (".v", ".i", ".o", ".c")
_LABELS = (".il", ".ol", ".ov")
_BEGIN = re.compile(r"BEGIN(?:\s+(\w+))?\s*(?:\(([^()]*)\))?", re.IGNORECASE)
_END = re.compile(r"END(\s+\w+)?", re.IGNORECASE)
_GATE = re.compile(r"(\w+)(\*?)(?:\s*\(([^()]*)\))?(?:\^(\d{1,12}))?(?:\s+(.*))?")
_MAIN = "main"


class _Statement(NamedTuple):
    file: str
    line: int
    text: str

    def refusal(self, reason: str) -> InputError:
        shown = self.text if len(self.text) <= 60 else self.text[:57] + "..."
        return InputError(f"{self.file}, line {self.line}: {shown!r} {reason}")


class _Block(NamedTuple):
    parameters: list[str]
    body: list[_Statement]


def is_qc(text: str) -> bool:
    """Whether a line lists the qubits, with no OpenQASM version before it."""
    first = re.search(r"^[^\S\n]*(OPENQASM|\.[vV])\s", text, re.MULTILINE)
    return first is not None and first[1] != "OPENQASM"


def from_qc(text: str, name: str) -> LogicalCircuit:
    """The logical circuit of a .qc text.

    The qubits of `.o` give the result's bits, or all those of `.v` if it names none.
    """
    headers, blocks = _sections(_statements(text, name))
    if ".v" not in headers or _MAIN not in blocks:
        raise InputError(
            f"{name} is cut short: a .qc file needs a .v line, and then gates from BEGIN to END."
        )
    lists = {word: _names(line.text)[1:] for word, line in headers.items()}
    number = {qubit: i for i, qubit in enumerate(lists[".v"])}
    for word in ".v", ".i", ".o":
        if word in headers:
            _wires(headers[word], lists[word], number)
    expander = _Expander(name, number, blocks)
    try:
        gates = expander.expand((_MAIN,), number)
    except RecursionError:
        raise InputError(f"{name} is nested too deeply to be read. Flatten it.") from None
    if set(lists.get(".c", ())) - {"0"}:
        inputs = set(lists.get(".i", number))
        constants = [i for qubit, i in number.items() if qubit not in inputs]
        if len(constants) != len(lists[".c"]) or set(lists[".c"]) - {"0", "1"}:
            raise headers[".c"].refusal("needs a 0 or a 1 for each qubit that .i leaves out.")
        gates = [Step("X", (i,)) for i, bit in zip(constants, lists[".c"]) if bit == "1"] + gates
    highest = max((max(gate.qubits) for gate in gates), default=0)
    qubits = [*number, *(f"work {i + 1}" for i in range(highest + 1 - len(number)))]
    check_size(name, len(qubits), len(gates))
    return assemble(name, qubits, gates, [number[qubit] for qubit in lists.get(".o") or number])


def _statements(text: str, name: str) -> Iterator[_Statement]:
    for number, line in enumerate(re.split(r"\r\n?|\n", text), 1):
        for part in line.partition("#")[0].split(";"):
            if part.strip():
                yield _Statement(name, number, part.strip())


def _names(text: str | None) -> list[str]:
    return (text or "").replace(",", " ").split()


def _sections(statements: Iterator[_Statement]) -> tuple[dict[str, _Statement], dict[str, _Block]]:
    headers, blocks = dict[str, _Statement](), dict[str, _Block]()
    for statement in statements:
        word = statement.text.split()[0].lower()
        if begin := _BEGIN.fullmatch(statement.text):
            title, block = begin[1] or _MAIN, _Block(_names(begin[2]), [])
            if blocks.setdefault(title, block) is not block:
                raise statement.refusal("opens a block for the second time. Keep one.")
            if len(set(block.parameters)) < len(block.parameters):
                raise statement.refusal("names one qubit twice. Give distinct qubits.")
            for inner in statements:
                if _END.fullmatch(inner.text):
                    break
                if _BEGIN.fullmatch(inner.text):
                    raise inner.refusal("is inside another block. Close that one with END.")
                block.body.append(inner)
            else:
                raise statement.refusal("has no END, so the file is cut short. Copy it again.")
        elif word in _HEADERS:
            if headers.setdefault(word, statement) is not statement:
                raise statement.refusal(f"is a second {word} line. Join the two.")
        elif word not in _LABELS:
            raise statement.refusal(
                f"is none of {', '.join(_HEADERS)} and BEGIN. Put gates between BEGIN and END, "
                "and start a comment with #."
            )
    return headers, blocks


def _wires(statement: _Statement, names: Sequence[str], scope: Mapping[str, int]) -> list[int]:
    if unknown := [name for name in names if name not in scope]:
        raise statement.refusal(f"uses {unknown[0][:30]!r}, which is not a qubit. Add it to .v.")
    wires = [scope[name] for name in names]
    if len(set(wires)) < len(wires):
        raise statement.refusal("names one qubit twice. Give distinct qubits.")
    return wires


class _Expander:
    """Replaces each call of a block by the block's gates."""

    def __init__(self, name: str, qubits: Mapping[str, int], blocks: Mapping[str, _Block]) -> None:
        self._name, self._qubits, self._blocks = name, qubits, blocks
        self._visited = 0

    def expand(self, callers: tuple[str, ...], scope: Mapping[str, int]) -> list[Step]:
        """The gates of the block that is last in `callers`, the chain of blocks being expanded."""
        gates: list[Step] = []
        for statement in self._blocks[callers[-1]].body:
            if not (parts := _GATE.fullmatch(statement.text)):
                raise statement.refusal("is not a gate. Write its name, and then its qubits.")
            word, star, angle, times, operands = parts.groups()
            if word in self._blocks and angle is None:
                steps = self._call(statement, (*callers, word), _names(operands), scope)
            else:
                steps = self._gate(statement, word + star, angle, _names(operands), scope)
            repeats = int(times or 1)
            self._visited += 1  # Blocks that call empty blocks take time, and give no gates.
            check_size(self._name, gates=max(len(gates) + repeats * len(steps), self._visited))
            gates += (inverse(steps) if star else steps) * repeats
        return gates

    def _call(
        self,
        statement: _Statement,
        callers: tuple[str, ...],
        names: Sequence[str],
        scope: Mapping[str, int],
    ) -> list[Step]:
        if callers[-1] in callers[:-1]:
            raise statement.refusal("calls itself, so it never ends. Write out its gates.")
        parameters, wires = self._blocks[callers[-1]].parameters, _wires(statement, names, scope)
        # Tools disagree on what a block with no parameters does with any other arguments.
        as_declared = not parameters and wires == list(range(len(wires)))
        if len(wires) != len(parameters) and not as_declared:
            raise statement.refusal(
                f"gives {len(wires)} qubits to a block whose BEGIN line lists {len(parameters)}. "
                "Give one for each."
            )
        return self.expand(callers, {**self._qubits, **dict(zip(parameters, wires))})

    def _gate(
        self,
        statement: _Statement,
        word: str,
        angle: str | None,
        names: Sequence[str],
        scope: Mapping[str, int],
    ) -> list[Step]:
        wires = _wires(statement, [name.removesuffix("'") for name in names], scope)
        on_zero = [wire for wire, name in zip(wires, names) if name.endswith("'")]
        try:
            return qc_gates.steps(word, angle, wires, on_zero, len(self._qubits))
        except Unreadable as error:
            raise statement.refusal(str(error)) from None
