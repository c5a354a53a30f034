"""What the decoder knows about a block as the circuit goes on."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from rm_hw.bits.formulas import ZERO, Bit
from rm_hw.codes.reed_muller import OTHER, Support
from rm_hw.codes.single_step import Pairs, even_syndromes, parity_on
from rm_hw.logical.gates import Step, in_cnot_and_t, is_clifford

Suspects = dict[int | Pairs, Bit]

_SPREADS = {
    "CNOT": ((0, "X", "X"), (1, "Z", "Z")),
    "CZ": ((0, "X", "Z"), (1, "X", "Z")),
}
"""How errors spread: (one of the gate's qubits, a Pauli there, the Pauli added on the other)."""


def merge(into: Suspects, more: Suspects) -> None:
    for place, raised in more.items():
        if raised != ZERO:
            into[place] = into.get(place, ZERO) | raised


def _merge_within(into: Suspects, more: Suspects, n: int) -> None:
    """Merges the suspects as far as they concern the first n qubits."""
    for place, raised in more.items():
        if isinstance(place, int):
            if place & n:
                merge(into, {place & n: raised})
        elif syndromes := even_syndromes(place, n.bit_length()):
            merge(into, {Pairs(tuple(syndromes)): raised})


def _by_pauli() -> dict[str, Suspects]:
    return {"X": {}, "Z": {}}


@dataclass
class Frame:
    """The Pauli operator that separates a block's state from the ideal one, as far as is known.

    Attributes:
        flips: for "X" and "Z", a bit for each qubit.
        suspects: for "X" and "Z", where flags say that an error not yet diagnosed may lie.
        unapplied: where a flagged error may lie that is diagnosed, but corrected only in software.
            It matters at a T gate, which turns its X part into random Z errors.
    """

    flips: dict[str, list[Bit]] = field(default_factory=lambda: {"X": [], "Z": []})
    suspects: dict[str, Suspects] = field(default_factory=_by_pauli)
    unapplied: dict[str, Suspects] = field(default_factory=_by_pauli)

    def resize(self, m: int) -> None:
        n = 2**m - 1
        for pauli in "XZ":
            self.flips[pauli] = (self.flips[pauli] + [ZERO] * n)[:n]
            for table in (self.suspects, self.unapplied):
                old, table[pauli] = table[pauli], {}
                _merge_within(table[pauli], old, n)

    def add(self, pauli: str, flips: Sequence[Bit]) -> None:
        self.flips[pauli] = [a ^ b for a, b in zip(self.flips[pauli], flips, strict=True)]

    def shift(self, basis: str, support: Support) -> Bit:
        """Whether the frame flips the result of measuring this operator."""
        return parity_on(self.flips[OTHER[basis]], support)

    def gate(self, word: str) -> None:
        """Moves the frame through a transversal one-qubit gate."""
        if word == "H":
            self.flips = {pauli: self.flips[OTHER[pauli]] for pauli in "XZ"}
            for table in (self.suspects, self.unapplied):
                table["X"], table["Z"] = table["Z"], table["X"]
        elif word in ("S", "Sdg"):
            self.add("Z", self.flips["X"])
            for table in (self.suspects, self.unapplied):
                merge(table["Z"], table["X"])
        elif word not in ("X", "Y", "Z"):
            merge(self.suspects["Z"], self.suspects["X"])
            merge(self.suspects["Z"], self.unapplied["X"])


def couple(word: str, pair: Sequence[Frame]) -> None:
    """Moves two blocks' frames through a CNOT or CZ on the qubits that both of them have."""
    n = min(len(frame.flips["X"]) for frame in pair)
    for side, pauli, added in _SPREADS[word]:
        source, other = pair[side], pair[1 - side]
        other.flips[added][:n] = [a ^ b for a, b in zip(other.flips[added], source.flips[pauli])]
        for old, new in ((source.suspects, other.suspects), (source.unapplied, other.unapplied)):
            _merge_within(new[added], old[pauli], n)


def z_fix_meets_t_as_x(block: int, later: Sequence[Step]) -> bool:
    """Whether a Z fix kept in software would reach, as X, a gate that it cannot pass.

    Every copy of the fix has the same support, so it spreads, and cancels, like a logical Z.
    """
    present = {(block, "Z")}
    for word, qubits in in_cnot_and_t(later):
        qubit = qubits[0]
        if word in _SPREADS:
            moves = _SPREADS[word]
            present ^= {
                (qubits[1 - i], new) for i, old, new in moves if (qubits[i], old) in present
            }
        elif word == "H":
            present = {(q, OTHER[pauli] if q == qubit else pauli) for q, pauli in present}
        elif (qubit, "X") in present and word in ("S", "Sdg"):
            present ^= {(qubit, "Z")}
        elif (qubit, "X") in present and not is_clifford(word):
            return True
    return False
