"""Qubits and couplers as people type them."""

import re
from collections.abc import Iterable, Sequence

import cirq

from rm_hw.base.errors import InputError
from rm_hw.devices.device import Coupler, Device, coupler_name, qubit_name, qubit_named

Part = frozenset[cirq.Qid]
"""One qubit, or the two of a coupler."""

_NUMBER = r"\s*(-?\d{1,9})\s*"


def typed_qubit(text: str) -> cirq.Qid | None:
    """The qubit that the text names, or None if it is no well-formed name.

    4_5, q4_5, q(4, 5) and (4,5) are one grid qubit. 7, 7.0, q7 and q(7) are one line qubit.
    """
    text = text.strip()
    for pattern in (rf"q?_?{_NUMBER}_{_NUMBER}", rf"q?\({_NUMBER},{_NUMBER}\)"):
        if match := re.fullmatch(pattern, text, re.IGNORECASE):
            return cirq.GridQubit(int(match[1]), int(match[2]))
    if match := re.fullmatch(rf"q?_?{_NUMBER}(?:\.0)?|q\({_NUMBER}\)", text, re.IGNORECASE):
        return cirq.LineQubit(int(match[1] or match[2]))
    return qubit_named(text) if re.fullmatch(r"[^\W\d]\w{0,39}", text) else None


class Names:
    """Finds a chip's qubits by name. With no chip given, any well-formed name is a qubit."""

    def __init__(self, qubits: Iterable[cirq.Qid] | None = None) -> None:
        self._known = None if qubits is None else {qubit_name(q): q for q in qubits}
        self._folded = {name.casefold(): q for name, q in (self._known or {}).items()}

    def qubit(self, text: str) -> cirq.Qid | None:
        text = text.strip()
        if self._known is None:
            return typed_qubit(text)
        if qubit := self._known.get(text) or self._folded.get(text.casefold()):
            return qubit
        typed = typed_qubit(text)
        return typed and self._known.get(qubit_name(typed))

    def part(self, text: str, where: str) -> Part:
        """The qubit that the text names, or the coupler if it is two qubits with a dash between."""
        if qubit := self.qubit(text):
            return frozenset([qubit])
        dashes = re.finditer("[-\u2013]", text[:200])
        halves = [(text[: dash.start()], text[dash.end() :]) for dash in dashes if dash.start()]
        for a, b in halves:
            if self.qubit(a) and self.qubit(b):
                return self.coupler(a, b, where)
        if len(halves) == 1:
            return self.coupler(*halves[0], where)
        raise self._unknown(text, f"{where} names")

    def coupler(self, a: str, b: str, where: str) -> Coupler:
        ends = set()
        for text in a, b:
            if not (qubit := self.qubit(text)):
                raise self._unknown(text, f"{where} has the coupler {a.strip()}-{b.strip()} to")
            ends.add(qubit)
        if len(ends) == 1:
            raise InputError(f"{where} couples the qubit {a.strip()} to itself. Name two qubits.")
        return frozenset(ends)

    def _unknown(self, text: str, subject: str) -> InputError:
        example = next(iter(self._known or ["4_5"]))
        return InputError(
            f"{subject} the unknown qubit {text.strip()[:40]!r}. "
            f"Name one of the device's qubits, such as {example}."
        )


def names_of(device: Device) -> Names:
    return Names([*device.qubits, *sorted(device.dead_qubits)])


def works(device: Device, part: Part, where: str) -> bool:
    """Whether a qubit or coupler is not yet dead. A coupler that the chip never had is refused."""
    if part & device.dead_qubits or part in device.dead_couplers:
        return False
    if len(part) == 2 and not device.coupled(*part):
        raise InputError(
            f"{where} names the coupler {coupler_name(part)}, but {device.name} does not couple "
            "those qubits. `rm-hw devices DEVICE` draws the chip."
        )
    return True


def dropping(device: Device, parts: Iterable[Part]) -> Device:
    """The device with these qubits and couplers dead."""
    listed = list(parts)
    qubits = (qubit for part in listed if len(part) == 1 for qubit in part)
    return device.without(qubits, (part for part in listed if len(part) == 2))


def excluding(device: Device, exclude: str | Sequence[object]) -> Device:
    """The device without the qubits and couplers that the user excludes.

    `exclude` is text such as "4_5,6_7-6_8", or a sequence of such names, Cirq qubits and pairs of
    either.
    """

    def spelled(item: object) -> str:
        if isinstance(item, tuple | list | set | frozenset):
            return "-".join(map(spelled, item))
        return qubit_name(item) if isinstance(item, cirq.Qid) else str(item)

    names, texts = names_of(device), list[str]()
    for item in (
        exclude if isinstance(exclude, Iterable) and not isinstance(exclude, str) else [exclude]
    ):
        text = re.sub("\\s*[-\u2013]\\s+", "-", spelled(item))
        texts += [text] if names.qubit(text) else re.findall(r"(?:\([^()]*\)|[^\s,;])+", text)
    where = f"--exclude for {device.name}"
    parts = [names.part(text, where) for text in texts]
    return dropping(device, (part for part in parts if works(device, part, where)))
