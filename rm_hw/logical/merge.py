"""Merging and cancelling gates. No rule here can raise the number of conversions.

Each rule keeps the circuit's matrix, but for a global phase. The best choice of codes for the
circuit before the rule is still valid for the circuit after it.
"""

import random
from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import lru_cache

from rm_hw.logical.gates import (
    CONTROLLED_PHASES,
    INVERSES,
    PHASES,
    Step,
    is_clifford,
    phase_words,
    unitary,
)
from rm_hw.logical.recognize import recognize

_MOST_ROUNDS = 8
_EIGHTHS = {word: round(4 * power) for word, power in (PHASES | CONTROLLED_PHASES).items()}
_ONE_QUBIT_CLIFFORDS = frozenset(("X", "Y", "Z", "H", "S", "Sdg"))
_ACROSS_H = {"X": "Z", "Z": "X", "Y": "Y"}


def merge(gates: Sequence[Step], qubits: int) -> list[Step]:
    merged = list(gates)
    for _ in range(_MOST_ROUNDS):
        before = _size(merged)
        for rule in (_cancel_inverses, _shorten_cliffords, _cancel_hadamards, _fold_phases):
            merged = rule(merged, qubits)
        if _size(merged) == before:
            break
    return merged


def _size(gates: Sequence[Step]) -> list[int]:
    counts = Counter(gate.word for gate in gates)
    return [counts["H"], counts["CNOT"], sum(n for w, n in counts.items() if not is_clifford(w))]


def _cancel_inverses(gates: Sequence[Step], qubits: int) -> list[Step]:
    """Drops a gate and its inverse where all between commutes with them, however deeply nested.

    A wire is a stack of runs. Within one, all gates act on that wire along the same axis.
    """
    kept: dict[int, Step] = {}
    runs: list[list[tuple[str, int, set[int]]]] = [[("", -1, {-1})] for _ in range(qubits)]
    waiting: dict[tuple[object, ...], list[int]] = defaultdict(list)
    for index, gate in enumerate(gates):
        word, wires = gate
        if word == "CNOT":
            axes = "ZX"
        elif word in _EIGHTHS:
            axes = "ZZZ"
        else:
            axes = word
        for wire, axis in zip(wires, axes):
            if runs[wire][-1][0] != axis:
                runs[wire].append((axis, index, set()))
        place = frozenset([(wire, runs[wire][-1][1]) for wire in wires])
        if partners := waiting.get((INVERSES.get(word, word), place)):
            del kept[partner := partners.pop()]
            for wire in wires:
                runs[wire][-1][2].remove(partner)
                if not runs[wire][-1][2]:
                    runs[wire].pop()
        else:
            kept[index] = gate
            waiting[word, place].append(index)
            for wire in wires:
                runs[wire][-1][2].add(index)
    return list(kept.values())


@lru_cache(maxsize=4096)
def _shortest(words: tuple[str, ...]) -> tuple[str, ...]:
    steps = recognize(unitary(map(Step, words), 1))
    assert steps is not None
    return tuple(step.word for step in steps)


def _shorten_cliffords(gates: Sequence[Step], qubits: int) -> list[Step]:
    """Rewrites each run of one-qubit Clifford gates with at most one H."""
    result: list[Step] = []
    runs: list[tuple[str, ...]] = [()] * qubits
    for gate in gates:
        word, wires = gate
        if word in _ONE_QUBIT_CLIFFORDS:
            runs[wires[0]] = _shortest((*runs[wires[0]], word))
            continue
        for wire in wires:
            if runs[wire]:
                result += [Step(clifford, (wire,)) for clifford in runs[wire]]
                runs[wire] = ()
        result.append(gate)
    return result + [Step(word, (wire,)) for wire, run in enumerate(runs) for word in run]


def _across_h(gate: Step, wire: int) -> Step | None:
    """The one gate that equals this gate between two H on the wire, or None if there is none."""
    word, wires = gate
    if word in _ACROSS_H:
        return Step(_ACROSS_H[word], wires)
    if word == "CZ":
        return Step("CNOT", wires if wires[1] == wire else wires[::-1])
    return Step("CZ", wires) if word == "CNOT" and wires[1] == wire else None


def _cancel_hadamards(gates: Sequence[Step], qubits: int) -> list[Step]:
    """Commutes H to the next H through Paulis, CZ and the targets of CNOT."""
    kept = dict(enumerate(gates))
    since_h: list[list[int]] = [[] for _ in range(qubits)]
    for index, (word, wires) in enumerate(gates):
        if word != "H":
            for wire in wires:
                if since_h[wire]:
                    since_h[wire].append(index)
            continue
        (wire,) = wires
        between, since_h[wire] = since_h[wire], [index]
        turned = {i: gate for i in between[1:] if (gate := _across_h(kept[i], wire))}
        if len(turned) == len(between) - 1:
            kept.update(turned)
            del kept[between[0]], kept[index]
            since_h[wire] = []
    return list(kept.values())


def _fold_phases(gates: Sequence[Step], qubits: int) -> list[Step]:
    """Adds up the phase gates that act on the same parities, wherever and on whichever wires.

    A wire's value is an XOR of unknown bits, a new one at each H. It is kept as the XOR of their
    random 128-bit labels, and the lowest bit says whether it is inverted. A sum that needs the
    15-qubit code goes to the stretch between two H that has the most others like it.
    """
    rng = random.Random(0)
    values = [rng.getrandbits(128) << 1 for _ in range(qubits)]
    stretches = [-1 - wire for wire in range(qubits)]
    groups: dict[frozenset[int], list[tuple[int, int, list[int]]]] = defaultdict(list)
    for index, (word, wires) in enumerate(gates):
        wire = wires[0]
        if word == "H":
            values[wire], stretches[wire] = rng.getrandbits(128) << 1, index
        elif word == "CNOT":
            values[wires[1]] ^= values[wire]
        elif word in ("X", "Y"):
            values[wire] ^= 1
        elif len(wires) == 1:
            member = index, -1 if values[wire] & 1 else 1, [stretches[wire]]
            groups[frozenset([values[wire] & ~1])].append(member)
        else:
            member = index, 1, [stretches[wire] for wire in wires]
            groups[frozenset([values[wire] for wire in wires])].append(member)

    def words_for(total: int, index: int) -> list[str]:
        return phase_words(len(gates[index].qubits), total) or []

    non_clifford = {word for word in _EIGHTHS if not is_clifford(word)}
    demand: Counter[int] = Counter()
    sums = []
    for members in groups.values():
        total = sum(sign * _EIGHTHS[gates[index].word] for index, sign, _ in members)
        homes = members[:1]
        if not non_clifford.isdisjoint(words_for(total, members[0][0])):
            homes = [member for member in members if gates[member[0]].word in non_clifford]
            demand.update({stretch for _, _, touched in homes for stretch in touched})
        if len(members) > 1:
            sums.append((members, total, homes))
    replaced: dict[int, list[Step]] = {}
    for members, total, homes in sums:
        replaced.update({index: [] for index, _, _ in members})
        index, sign, _ = max(homes, key=lambda home: sum(demand[stretch] for stretch in home[2]))
        replaced[index] = [Step(w, gates[index].qubits) for w in words_for(sign * total, index)]
    return [new for index, gate in enumerate(gates) for new in replaced.get(index, (gate,))]
