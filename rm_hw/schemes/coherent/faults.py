"""Following every fault of one trip to its effect, quickly enough to anneal on.

An effect is a mask. Bits 0 to 3 are the X error that is left on the Steane block, as its syndrome
and its parity, and bits 4 to 7 the Z error. Each higher bit is an ancilla that is read as 1.
"""

from collections import defaultdict
from collections.abc import Sequence
from functools import reduce
from operator import xor
from typing import NamedTuple

from rm_hw.layout.chip import Chip
from rm_hw.schemes.coherent import gates
from rm_hw.schemes.coherent.gates import Gate, Pair, X, Z
from rm_hw.schemes.coherent.wiring import Route, Wiring

LOGICAL, _X_PART, _ON_BLOCK = 8, 0x0F, 0xFF
_SPOILS_ZERO = [effect & _X_PART == LOGICAL for effect in range(_ON_BLOCK + 1)]
_SPOILS_ANY = [LOGICAL in (x, z, x ^ z) for z in range(16) for x in range(16)]
"""Later H and S gates can turn either part, or their sum, into the one that a readout sees."""
_THROUGH_T = 1 / 8
"""The chance that T turns X on three qubits into Z on them all."""
_TRIPLES = 35 / 15**3
"""Of three Z errors, each on any qubit: the chance to be a logical Z, over their six orders."""


class Trip(NamedTuple):
    """The stages in order, with T between `forward` and its inverse, and `ghz` undone last."""

    wiring: Wiring
    encoder: list[Gate]
    ghz: list[Gate]
    forward: list[Gate]
    checks: list[Gate]

    @staticmethod
    def of(wiring: Wiring, routes: Sequence[Route]) -> "Trip":
        ghz, forward = (
            [gate for m in wiring.levels for gate in stage(wiring, m)]
            for stage in (gates.ghz, gates.forward)
        )
        return Trip(wiring, gates.encoder(wiring), ghz, forward, gates.checks(wiring, routes))

    @property
    def size(self) -> int:
        return len(self.encoder) + 2 * len(self.ghz) + 2 * len(self.forward) + len(self.checks)

    def at_the_end(self) -> dict[int, list[int]]:
        """By site, the effects of X and of Z."""
        sites = self.wiring.used().union(g.a for g in self.checks if isinstance(g, Pair))
        effects = {site: [(_ON_BLOCK + 1) << i, 0] for i, site in enumerate(sites)}
        for j, site in enumerate(self.wiring.sites[:7], 1):
            effects[site] = [LOGICAL | j, (LOGICAL | j) << 4]
        return effects


def step_back(gate: Gate, effects: dict[int, list[int]]) -> list[int]:
    """Moves `effects` to before the gate. Returns those of the Paulis just after it."""
    if isinstance(gate, int):
        effects[gate].reverse()
        return []
    a, letter_a, b, letter_b = gate
    (xa, za), (xb, zb) = on_a, on_b = effects[a], effects[b]
    on_a[1 - letter_a] ^= on_b[letter_b]
    on_b[1 - letter_b] ^= on_a[letter_a]
    return [p ^ q for p in (0, xa, za, xa ^ za) for q in (0, xb, zb, xb ^ zb)][1:]


def unsafe_faults(trip: Trip) -> int:
    """How many single faults could get through some program.

    T needs no thought: an X error there that is not logical always raises a check or a flag.
    """
    effects, count = trip.at_the_end(), 0
    later = [*trip.ghz, *trip.forward, *trip.forward[::-1], *trip.checks, *trip.ghz[::-1]]
    for stage, spoils in ((later, _SPOILS_ANY), (trip.encoder, _SPOILS_ZERO)):
        for gate in reversed(stage):
            count += sum(spoils[e] for e in step_back(gate, effects) if e <= _ON_BLOCK)
    return count


class _Walk:
    """Adds up the rate of each effect from the end, with every gate as late as it can be."""

    def __init__(self, chip: Chip, trip: Trip) -> None:
        self.rates: dict[int, float] = defaultdict(float)
        self.effects, self._chip = trip.at_the_end(), chip
        self._layer, self._floor = dict.fromkeys(self.effects, 0), 0
        self._letter = dict.fromkeys(self.effects, Z)
        for site, (x, z) in self.effects.items():
            self.rates[z or x] += chip.wear[site].misread if z else chip.wear[site].false_flag

    def wait(self, site: int, layer: int, weight: float, turned: bool = False) -> None:
        """A qubit waits in the basis of its next gate, and so dephases by that gate's letter."""
        wear, own, rates = self._chip.wear[site], self._letter[site], self.rates
        waited, self._layer[site] = (layer - self._layer[site]) * weight, layer
        turning = turned * wear.gate * weight / 6
        phase, flip = self.effects[site][own], self.effects[site][1 - own]
        rates[phase] += waited * wear.phase + turning
        rates[flip] += waited * wear.flip + turning
        rates[flip ^ phase] += waited * wear.flip + turning

    def through(self, stage: Sequence[Gate], weight: float) -> None:
        rates, layers, letters = self.rates, self._layer, self._letter
        for gate in reversed(stage):
            each = 0.0
            if not isinstance(gate, int):
                a, letter_a, b, letter_b = gate
                layer = max(layers[a], layers[b], self._floor) + 1
                self.wait(a, layer, weight, letters[a] != letter_a)
                self.wait(b, layer, weight, letters[b] != letter_b)
                letters[a], letters[b] = letter_a, letter_b
                each = weight * 0.75 * self._chip.links[a][b] / 15  # the rest is decay
            for effect in step_back(gate, self.effects):
                rates[effect] += each

    def through_t(self, sites: Sequence[int], weight: float) -> None:
        """Takes T as S, and marks X errors that pass it in bits above all the flags."""
        self._floor = max(self._layer.values())
        for site in sites:
            self.wait(site, self._floor, weight)
            x, z = self.effects[site]
            self.effects[site][X] = x ^ z ^ (x & ~_ON_BLOCK) << len(self.effects)

    def through_h(self, block: Sequence[int]) -> None:
        """Before it the block is a logical zero, to which a logical Z does nothing."""
        logical = reduce(xor, (self.effects[site][X] for site in block))
        for site in block:
            x, z = self.effects[site]
            self.effects[site] = [z, x ^ logical]


def _pairs(rates: dict[int, float]) -> float:
    """The rate of two faults that hide each other and leave a logical Z."""
    spoiling = [(e, rate) for e, rate in rates.items() if e & LOGICAL << 4]
    return sum(rate * rates.get(e ^ LOGICAL << 4, 0) for e, rate in spoiling)


def predicted(chip: Chip, trip: Trip, trips: int) -> tuple[float, float]:
    """For T on |+>, the logical error and the mean number of faults that are caught.

    A trip's own faults count `trips` times.
    """
    walk, sites = _Walk(chip, trip), trip.wiring.sites
    ghz_parities = sum(walk.effects[gate][X] for gate in trip.ghz if isinstance(gate, int))
    walk.through(trip.ghz[::-1], 1)
    walk.through([*trip.forward[::-1], *trip.checks], trips)
    walk.through_t(sites, trips)
    walk.through(trip.forward, trips)
    walk.through(trip.ghz, 1)
    walk.through_h(sites[:7])
    walk.through(trip.encoder, 1)

    unmarked = (_ON_BLOCK + 1 << len(walk.effects)) - 1
    marked, merged = defaultdict[int, float](float), defaultdict[int, float](float)
    caught = z_errors = 0.0
    for effect, rate in walk.rates.items():
        if effect := effect & ~_X_PART:  # the last readout sees only Z errors
            marked[effect] += rate
            merged[effect & unmarked] += rate
            caught += rate
            z_errors += rate * (effect & ~ghz_parities <= _ON_BLOCK)
    exact = _pairs(marked)
    error = exact + _THROUGH_T * (_pairs(merged) - exact) + _TRIPLES * z_errors**3
    return error, caught
