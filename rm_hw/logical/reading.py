"""Telling which form a logical circuit comes in."""

import os

import cirq

from rm_hw.base import storage
from rm_hw.base.errors import InputError
from rm_hw.logical.circuit import LogicalCircuit
from rm_hw.logical.foreign import refuse_foreign
from rm_hw.logical.from_cirq import from_cirq
from rm_hw.logical.qc import from_qc, is_qc

MAX_BYTES = 2**23

CircuitLike = cirq.AbstractCircuit | str | os.PathLike[str]


def read_circuit(circuit: CircuitLike) -> LogicalCircuit:
    if isinstance(circuit, cirq.AbstractCircuit):
        return from_cirq(circuit)
    if not isinstance(circuit, str | os.PathLike):
        package = type(circuit).__module__.partition(".")[0]
        kind = f"{package}.{type(circuit).__name__}".removeprefix("builtins.")
        raise InputError(
            f"Cannot read a {kind} as a logical circuit. Give a cirq.Circuit, or OpenQASM or .qc "
            "as text or as the path of a file."
        )
    if isinstance(circuit, str) and {";", "\n"} & set(circuit) and not os.path.isfile(circuit):
        if len(circuit) > MAX_BYTES:
            raise InputError(f"A circuit's text is limited to {MAX_BYTES:,} characters.")
        return _from_text(circuit, _title(circuit))
    # Bytes of a legacy code page become U+FFFD, which does no harm in a comment.
    text = "".join(storage.decoded(storage.chunks(circuit, MAX_BYTES), circuit, errors="replace"))
    return _from_text(text, os.path.basename(circuit))


def _title(text: str) -> str:
    if is_qc(text):
        return ".qc text"
    return "OpenQASM text" if ";" in text else "The text"


def _from_text(text: str, name: str) -> LogicalCircuit:
    """Reads a text as .qc or as OpenQASM, according to its content.

    The file's name only chooses the message for a text that fits no format.
    """
    if is_qc(text):
        return from_qc(text, name)
    from rm_hw.logical.qasm import from_qasm  # The parser is slow to import.

    try:
        return from_qasm(text, name)
    except InputError:
        refuse_foreign(text, name)
        if "\0" in text:
            raise InputError(f"{name} is not text. Save the circuit as OpenQASM or .qc.") from None
        if name.lower().removesuffix(".gz").endswith((".qc", ".tfc")) and ";" not in text:
            raise InputError(f"{name} lacks the line that lists its qubits: '.v a b c'.") from None
        raise
