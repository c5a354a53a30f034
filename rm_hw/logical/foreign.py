"""Circuit formats that are known and not read, so that a message can name them."""

import re
from pathlib import Path
from typing import NamedTuple

import stim

from rm_hw.base.errors import InputError


class _Format(NamedTuple):
    """A circuit format. `mark` is a pattern that matches the start of some line in such a file."""

    name: str
    endings: tuple[str, ...]
    mark: str
    mend: str = "Convert it to OpenQASM."


_STIM = _Format(
    "a Stim circuit",
    (".stim",),
    r"(TICK$|DETECTOR\b|QUBIT_COORDS\()",
    "Convert it with stim.Circuit.to_qasm(open_qasm_version=3).",
)
_FORMATS = (
    _Format(
        "a Qiskit QPY file", (".qpy",), r"QISKIT[\x00-\x1f]", "Write it with qiskit.qasm3.dump."
    ),
    _Format("a Quipper circuit", (".quipper", ".quip"), r"(Inputs: *(\d+:|none)|QGate\[)"),
    _Format("a RevLib circuit", (".real",), r"\.numvars\s"),
    _Format(
        "Cirq's JSON",
        (),
        r'(\{\s*)?"cirq_type"',
        "In Python, give rm_hw.plan the circuit that cirq.read_json returns.",
    ),
    _Format("JSON", (".json", ".ipynb"), r'\{\s*"'),
    _Format("a QIR program", (".ll", ".bc"), r"(declare|call) \S+ @__quantum__"),
    _Format("a Q# program", (".qs",), r"operation \w+ *\(.*\) *:"),
    _Format(
        "a Python program",
        (".py",),
        r"(from [\w.]+ )?import \w",
        "Have it write its circuit as OpenQASM.",
    ),
    _Format("a cQASM program", (".cq", ".cqasm"), r"version [123](\.\d)?$"),
    _Format("a Quil program", (".quil",), r"(DECLARE \w+ |DEFGATE |MEASURE \d|CCNOT \d)"),
    _Format("a qsim circuit", (".qsim",), r"\d+\n+0 [a-z]\w* \d"),
    _STIM,
)


def refuse_foreign(text: str, name: str) -> None:
    """Raises an error that names the format of a text which failed as OpenQASM, if it is known."""
    start, ending = text[: 2**16], Path(name.lower().removesuffix(".gz")).suffix
    if re.search(r"^[ \t]*OPENQASM \d", start, re.MULTILINE):
        return
    matches = [kind for kind in _FORMATS if re.search(rf"^[ \t]*{kind.mark}", start, re.MULTILINE)]
    matches += [kind for kind in _FORMATS if ending in kind.endings]
    if matches or _is_stim(text):
        kind = matches[0] if matches else _STIM
        raise InputError(
            f"{name} is {kind.name}, and rm-hw reads only OpenQASM 2 or 3 and .qc. {kind.mend}"
        ) from None


def _is_stim(text: str) -> bool:
    try:
        return text.isascii() and stim.Circuit(text).num_qubits > 0
    except (ValueError, IndexError):
        return False
