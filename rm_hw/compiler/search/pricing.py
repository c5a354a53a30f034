"""The logical error of a schedule, from its faults taken one, two and three at a time.

Each effect is brought to a 64-bit word. From its lowest bit, it holds the X error at T (as its ten
Z checks), the X syndrome just after T, whether the logical result flips, and a hash of all other
checks and flags. A table says what the first T makes of each X error, and any other T is taken for
nothing. The decoder is taken to discard whatever it could.
"""

import random
from collections.abc import Iterable, Sequence
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import hadamard

from rm_hw.circuits import cliffords
from rm_hw.circuits.kinds import MEASURE, PHASE
from rm_hw.codes import gf2
from rm_hw.codes.reed_muller import all_qubits, generator_rows, reed_muller
from rm_hw.layout.chip import Chip
from rm_hw.logical.program import STATES, TO_Z_BASIS
from rm_hw.scheduler.faults import effects_in, rates_in
from rm_hw.scheduler.packing import Ints, Schedule
from rm_hw.schemes.stages.preparation import INPUT
from rm_hw.schemes.stages.readout import READOUT
from rm_hw.schemes.stages.transversal import physical

Floats = NDArray[np.float64]

_SYNDROME, _HASH = 10, 15
"""The bits at which these parts of a word begin."""
_LOGICAL = 1 << _HASH - 1
_HEAVY, _TABLE = 128, 2**17
"""A triple counts if two of its faults are among the `_HEAVY` likeliest. A table has the third."""


class CliffordExperiment(NamedTuple):
    """An experiment with a certain result, once T is taken for nothing or, `as_s`, for S.

    Of several blocks, the results of every other one from `block` on are watched, by their parity.
    """

    state: str
    basis: str
    as_s: bool = False
    block: int = 0


class Price(NamedTuple):
    """What a circuit's faults do.

    Attributes:
        error: the chance of a wrong result that no check sees.
        lost: the mean number of faults that are caught.
        unsafe: how many kinds of fault get through, though the distance should stop them.
    """

    error: float
    lost: float
    unsafe: int


class _ActionOfT(NamedTuple):
    """What T makes of the X error in a word.

    Attributes:
        of_x: for each data qubit, the word of X on it.
        as_z: for each X error, four equally likely words of the Z errors into which it turns.
        harm, unseen: by the low bits of a word whose hash is 0, the chance of a wrong result, and
            of any. `harm` has a row for each value of `CliffordExperiment.as_s`.
    """

    of_x: list[int]
    as_z: Ints
    harm: Floats
    unseen: Floats


@cache
def _action_of_t() -> _ActionOfT:
    """Finds the tables from the state vector of T|+>, after the lightest X error of each kind."""
    of_x = [gf2.overlaps(1 << j, reed_muller(4).z_stabilizers) for j in range(1, 16)]
    errors = np.array(sorted(range(2**15), key=int.bit_count))
    bits = errors[:, None] >> np.arange(15) & 1
    _, lightest = np.unique(np.bitwise_xor.reduce(bits * of_x, axis=1), return_index=True)
    codewords = np.array(gf2.all_sums([*generator_rows(4), all_qubits(4)])) >> 1
    phases = np.exp(-0.25j * np.pi * np.bitwise_count(errors[lightest, None] ^ codewords))
    zero, one = (half @ hadamard(16) / 16 for half in np.split(phases, 2, axis=1))
    passing, turn = np.abs(zero) ** 2 / 2 + np.abs(one) ** 2 / 2, one * zero.conj() * np.sqrt(2)
    in_x, in_y = (np.hstack([passing - e, passing + e]).T / 2 for e in (turn.real, turn.imag))
    on_each = (codewords[:, None] >> np.arange(15) & 1) * [_z_error_on(j) for j in range(1, 16)]
    as_z = np.bitwise_xor.reduce(bits[lightest, None] * on_each, axis=2)
    # As S, the rotation has already put Z on all of the error's qubits.
    in_y = in_y.ravel()[np.arange(1 << _HASH) ^ np.tile(as_z[:, 16], 32)]
    harm, unseen = np.array([in_x.ravel(), in_y]).round(12), np.tile(passing.T.ravel(), 2)
    return _ActionOfT(of_x, np.sort(as_z[:, :16], axis=1)[:, ::4], harm, unseen)


def _z_error_on(number: int) -> int:
    return number << _SYNDROME | _LOGICAL


@lru_cache(maxsize=8)
def _hashes(count: int) -> list[int]:
    rng = random.Random(0)
    return [rng.getrandbits(63 - _HASH) << _HASH for _ in range(count)]


def _words(wanted: Iterable[tuple[int, int]], results: int) -> list[int]:
    """A word for each bit of an effect, such that these effects have these words, if they can."""
    pivots: dict[int, tuple[int, int]] = {}
    for effect, word in wanted:
        while (top := effect.bit_length()) > 15:
            if top not in pivots:
                pivots[top] = effect, word
                break
            effect, word = effect ^ pivots[top][0], word ^ pivots[top][1]
    words = _action_of_t().of_x + _hashes(1 << results.bit_length())[:results]
    for top in sorted(pivots):
        effect, word = pivots[top]
        words[top - 1] = word ^ gf2.combine(words, effect ^ 1 << top - 1)
    return words


def _openings(schedule: Schedule, experiment: CliffordExperiment) -> Ints:
    """The one-qubit gates, with the experiment's input and readout in place of those written."""
    timeline, changed = schedule.timeline, dict[int, tuple[int, int]]()
    following = {previous: burst for burst, previous in enumerate(timeline.previous)}
    inputs = [physical(word) for word in STATES[experiment.state].split()]
    for label, words in (INPUT, inputs), (READOUT, TO_Z_BASIS[experiment.basis]):
        for _, burst, gate, through in timeline.marks[label]:
            burst = following[burst]
            if burst in changed:  # no gate came between the two marks
                gate = cliffords.then(cliffords.between(changed[burst][1], gate))[changed[burst][0]]
            for word in words:
                gate = cliffords.then(word)[gate]
            changed[burst] = gate, through
    openings, bursts = schedule.openings.copy().ravel(), schedule.bursts.ravel().tolist()
    for burst, (gate, through) in changed.items():
        rest = cliffords.between(through, timeline.openings[burst])
        openings[bursts.index(burst)] = cliffords.then(rest)[gate]
    return openings.reshape(-1, 2)


def _pairs(words: Ints, rates: Floats, table: Floats) -> tuple[float, int]:
    """The chance of two faults that hide each other and do harm, and the number of such pairs."""
    hashes, each = words >> _HASH, np.arange(len(words))
    counts = hashes.searchsorted(hashes, "right") - each - 1
    second = np.arange(counts.sum()) + (each + 1 - counts.cumsum() + counts).repeat(counts)
    harm = table[words.repeat(counts) ^ words[second]]
    return float(harm @ (rates.repeat(counts) * rates[second])), int(np.count_nonzero(harm))


def _triples(words: Ints, rates: Floats) -> float:
    """The chance that three faults do harm unseen, if each X error becomes Z errors by itself."""
    turned = words[:, None] ^ _action_of_t().as_z[words & (1 << _SYNDROME) - 1]
    keys, merged = np.unique(turned.ravel() >> _SYNDROME & _TABLE - 1, return_inverse=True)
    rates = np.bincount(merged, rates.repeat(4)) / 4 * (keys > 0)
    heavy = np.argsort(-rates, kind="stable")[:_HEAVY]
    table = np.zeros(_TABLE, np.float32)
    table[keys] = rates / 2
    table[keys[heavy]] = rates[heavy] / 6
    third = table.take(keys[heavy, None] ^ (keys[heavy] ^ _LOGICAL >> _SYNDROME))
    return float(rates[heavy] @ third @ rates[heavy])


class Pricer:
    """Prices a schedule that was written from |+> and read in X.

    Args:
        read_last: for each block, the sites whose last measurements all flip with its result.
        distance: fewer faults than this must not get through.

    Attributes:
        faults: the mean number of faults in a shot, harmless ones included.
    """

    def __init__(
        self,
        schedule: Schedule,
        chip: Chip,
        read_last: Sequence[Sequence[int]],
        distance: int,
    ) -> None:
        self._schedule, self._chip, self._distance = schedule, chip, distance
        self._rates = rates_in(schedule, chip)
        self.faults = float(self._rates.sum())
        self._measuring = np.flatnonzero(schedule.kinds == MEASURE)
        bits = dict(zip(schedule.sites[self._measuring, 0].tolist(), range(15, 2**31)))
        self._logicals = [gf2.mask(bits[site] for site in sites) for sites in read_last]
        rotating = np.flatnonzero(schedule.kinds == PHASE)
        moments = schedule.moments[rotating]
        self._layer: list[int] = rotating[moments == moments[:1]].tolist()

    def faults_in(self, stages: tuple[str, ...]) -> float:
        """The mean number of faults in the stages whose names begin with one of these."""
        named = np.array([note.stage.startswith(stages) for note in self._schedule.timeline.notes])
        return float(self._rates[named[self._schedule.notes]].sum())

    @property
    def experiments(self) -> list[CliffordExperiment]:
        """The experiments that together show any logical error.

        For one block with a T, the first two give the error of T|+>.
        """
        if not self._schedule.timeline.marks[INPUT]:
            return [CliffordExperiment("+", "X")]
        if len(self._logicals) > 1:
            return [
                CliffordExperiment(state, basis, False, block)
                for state, basis in (("+", "X"), ("0", "Z"))
                for block in (0, 1)
            ]
        if not self._layer:
            return [
                CliffordExperiment("+", "X"),
                CliffordExperiment("+i", "Y"),
                CliffordExperiment("0", "Z"),
            ]
        return [
            CliffordExperiment("+", "X"),
            CliffordExperiment("+", "Y", True),
            CliffordExperiment("0", "Z"),
            CliffordExperiment("+i", "X", True),
        ]

    def price(self, experiment: CliffordExperiment, in_full: bool = True) -> Price:
        """The price of one experiment. Without `in_full`, only its `unsafe` need be right."""
        schedule, noise, measuring = (
            self._schedule,
            self._chip.error_rates,
            self._measuring.tolist(),
        )
        one_t_block = len(self._layer) == 15 and len(self._logicals) == 1
        followed = self._layer if one_t_block and experiment.basis != "Z" else []
        openings = None if experiment[:2] == ("+", "X") else _openings(schedule, experiment)
        as_s = self._layer if experiment.as_s else []
        nothing = [0] * len(self._chip.qubits)
        seen = [0] * len(schedule.kinds)
        watched = [*enumerate(followed), *enumerate(measuring, 15)]
        for bit, row in watched:
            seen[row] = 1 << bit
        _, coins, of_z = effects_in(schedule, nothing, nothing, seen, openings, as_s)
        wanted = [(coin, 0) for coin in coins]
        wanted += [
            (flip, _LOGICAL if i % 2 == experiment.block else 0)
            for i, flip in enumerate(self._logicals)
        ]
        if followed:
            wanted += [(of_z[followed[j - 1]], _z_error_on(j)) for j in (1, 2, 4, 8)]
        of_bit = _words(wanted, len(measuring))
        for bit, row in watched:
            seen[row] = of_bit[bit]
        found = effects_in(schedule, nothing, nothing, seen, openings, as_s).by_row
        x, z = np.fromiter(found, np.int64, len(found)).reshape(-1, 2, 2)[::-1].T
        paulis = np.zeros((*x.shape, 4), np.int64)
        paulis[..., 1], paulis[..., 2], paulis[..., 3] = x, z, x ^ z
        every = (paulis[0][:, :, None] ^ paulis[1][:, None, :]).ravel()
        table = _action_of_t().harm[int(experiment.as_s)]
        if not in_full and self._distance < 3:
            unhashed = every[every < 1 << _HASH]
            return Price(0, 0, len(set(unhashed[table[unhashed] > 0].tolist())))

        rates, random_bits = self._rates.copy(), 0
        for coin in coins:
            random_bits |= coin
        rows = self._measuring[[bit - 15 for bit in gf2.ones(random_bits) if bit >= 15]]
        rates[rows, 1, 0] += (noise.misread - noise.failure[MEASURE])[schedule.sites[rows, 0]]
        acting = np.flatnonzero(every)
        words, merged = np.unique(every[acting], return_inverse=True)
        rates = np.asarray(np.bincount(merged, rates.ravel()[acting]), float)
        hidden = slice(words.searchsorted(1 << _HASH))
        harm, (pairs, unsafe_pairs) = table[words[hidden]], _pairs(words, rates, table)
        return Price(
            float(harm @ rates[hidden]) + pairs + _triples(words, rates),
            float(rates.sum() - _action_of_t().unseen[words[hidden]] @ rates[hidden]),
            int(np.count_nonzero(harm)) + (unsafe_pairs if self._distance > 2 else 0),
        )
