"""What the gates of a .qc file mean."""

import re
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from rm_hw.logical.circuit import Unreadable
from rm_hw.logical.gates import MATRICES, Step, controlled, inverse, rotation
from rm_hw.logical.recognize import recognize

_TARGETS = {
    **{name: name.upper() for name in "hxyzst"},
    **dict.fromkeys(("tof", "toffoli", "not", "cnot", "cx", "ccx"), "X"),
    **dict.fromkeys(("zd", "cz", "ccz"), "Z"),
    **dict.fromkeys(("swap", "f"), "swap"),
    "p": "S",
}
"""For each spelling of a gate, the gate that acts on its target."""
_WIDTHS = {"cx": 2, "cz": 2, "swap": 2, "ccx": 3, "ccz": 3}
_PAULIS = ("X", "Y", "Z")
_ANGLE = re.compile(r"([+-]?)(\d{0,9})\*?pi(?:/2\^(\d{1,2})|/([1-9]\d{0,8}))?")
_OUTSIDE = (
    "is outside the gate set. Use H, X, Y, Z, S, P, T, tof, cnot and swap, with * to invert. "
    "X, Y and Z take any number of controls, S takes one, and H and T take none."
)


def steps(
    word: str, angle: str | None, wires: Sequence[int], on_zero: Sequence[int], first_free: int
) -> list[Step]:
    """The steps of one gate. If `word` ends in *, it is left to the caller to invert them.

    Args:
        on_zero: the controls that must hold 0.
        first_free: the first of the work qubits, which are found in |0> and left in it.
    """
    name = word.lower().removesuffix("*")
    width = _WIDTHS.get(name)
    if numbered := re.fullmatch(r"([tf])(\d{1,4})", name):
        name, width = {"t": "tof", "f": "f"}[numbered[1]], int(numbered[2])
    elif word.lower() == "t" and len(wires) > 1:  # QCViewer's spelling of a Toffoli
        name = "tof"
    gate = _TARGETS.get(name) if angle is None else None
    targets = 2 if gate == "swap" else 1
    if gate is None and (angle is None or name not in ("rx", "ry", "rz") or len(wires) > 1):
        raise Unreadable(_OUTSIDE)
    if len(wires) < targets or width not in (None, len(wires)):
        raise Unreadable(f"names {len(wires)} qubits, and needs {max(width or 0, targets)}.")
    if not set(on_zero).isdisjoint(wires[-targets:]):
        raise Unreadable("has ' on its target. Only a control can have one.")
    if gate is None:
        inner = [step.on(wires) for step in _turn(name[1].upper(), str(angle))]
    elif gate == "swap":
        outer = Step("CNOT", (wires[-1], wires[-2]))
        inner = [outer, *_with_controls("X", wires, first_free), outer]
    else:
        inner = _with_controls(gate, wires, first_free)
    flips = [Step("X", (wire,)) for wire in on_zero]
    return [*flips, *inner, *flips]


def _with_controls(gate: str, wires: Sequence[int], first_free: int) -> list[Step]:
    """The steps of a gate on the last wire, controlled by all the others.

    For a Pauli, Toffolis fold the controls into work qubits until two are left, and unfold them
    afterwards.
    """
    left, folding = list(wires), list[Step]()
    if gate in _PAULIS:
        for work in range(first_free, first_free + len(wires) - 3):
            folding += [step.on([*left[:2], work]) for step in _controlled("X", 2)]
            left[:2] = [work]
    core = [step.on(left) for step in _controlled(gate, len(left) - 1)]
    return [*folding, *core, *inverse(folding)]


@lru_cache(maxsize=64)
def _controlled(gate: str, controls: int) -> tuple[Step, ...]:
    if not controls:
        return (Step(gate),)
    if controls > 2:
        raise Unreadable(_OUTSIDE)
    matrix = controlled(MATRICES[gate])
    if (recognized := recognize(matrix if controls == 1 else controlled(matrix))) is None:
        raise Unreadable(_OUTSIDE)
    return recognized


@lru_cache(maxsize=64)
def _turn(axis: str, angle: str) -> tuple[Step, ...]:
    """The steps of a rotation by an angle in radians, written as a decimal or as in -3pi/2^2."""
    if exact := _ANGLE.fullmatch("".join(angle.lower().split())):
        sign, times, power, divisor = exact.groups()
        radians = np.pi * int(sign + (times or "1")) / int(divisor or 2 ** int(power or 0))
    elif re.fullmatch(r"\s*[+-]?(\d{1,9}\.?\d*|\.\d+)(e[+-]?\d{1,2})?\s*", angle):
        radians = float(angle)
    else:
        raise Unreadable("has an angle that cannot be read. Write it like pi/4 or -3pi/2^2.")
    if (recognized := recognize(rotation(MATRICES[axis], radians))) is None:
        raise Unreadable("is outside the gate set. Its angle must be a multiple of pi/4.")
    return recognized
