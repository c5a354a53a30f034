"""The exact fate of an experiment's shots under given faults, with nothing sampled."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rm_hw.analysis.shots import DISCARDED, outcomes
from rm_hw.bits.formulas import Bit, Netlist, alternatives
from rm_hw.experiment import Experiment
from rm_hw.simulation.branches import all_branches
from rm_hw.simulation.classes import Observer
from rm_hw.simulation.simulator import BATCH, FaultRows, Records, simulator_of

_NARROWEST_WINDOW, _WIDEST_WINDOW = 4, 16


class Kept(NamedTuple):
    """Branches that the decoder keeps: `mask` picks them from the shots in `records`."""

    faults: NDArray[np.intp]
    gauge: NDArray[np.intp]
    weight: NDArray[np.float64]
    result: NDArray[np.int16]
    mask: NDArray[np.bool_]
    records: Records


class Explorer:
    """Follows faults through the circuit and the decoder.

    Args:
        also: bits that matter besides the decoder's.
        results: stands in for the decoder's logical results.
    """

    def __init__(
        self, experiment: Experiment, also: Sequence[Bit] = (), results: Sequence[Bit] = ()
    ) -> None:
        self.simulator, self._outcomes = simulator_of(experiment.circuit), len(experiment.ideal)
        results = results or experiment.decoding.results
        discards = experiment.decoding.verdict_bits[: -len(results)]
        self._netlist = Netlist([*discards, *results])
        self._discards = [term for bit in discards for term in alternatives(bit)]
        self.observer = Observer(self.simulator, [*discards, *also], results)
        self.space = self.observer.coin_space()

    def window(self, faults: int, budget: int) -> int:
        """How many gauge results can be varied together within a budget of cases."""
        window = min(len(self.space.gauge), _WIDEST_WINDOW)
        while window > _NARROWEST_WINDOW:
            if len(self.space.gauge_choices(window)) * faults <= budget:
                break
            window -= 1
        return window

    def kept(
        self, fault_rows: FaultRows, faults: np.ndarray, choices: Sequence[int]
    ) -> Iterator[Kept]:
        """Tries each row of `faults` (indices of `fault_rows`, or -1) with each gauge choice."""
        patterns, logical = self.space.patterns(choices), len(self.space.logical)
        cases = np.repeat(faults, len(patterns), axis=0)
        pattern = np.tile(np.arange(len(patterns)), len(faults))
        for case, weight, records in all_branches(
            self.simulator, fault_rows, cases, patterns, pattern, self._discards
        ):
            result = outcomes(self._netlist.evaluate(records), len(case))
            mask = result != DISCARDED
            row, gauge = np.divmod(case[mask] >> logical, len(choices))
            yield Kept(row, gauge, weight[mask] / 2**logical, result[mask], mask, records)

    def odds(self, fault_rows: FaultRows, faults: np.ndarray, choices: Sequence[int]) -> np.ndarray:
        """By row of `faults`, gauge choice and logical result: the chance to be kept with it."""
        odds = np.zeros(len(faults) * len(choices) * self._outcomes)
        for kept in self.kept(fault_rows, faults, choices):
            slot = (kept.faults * len(choices) + kept.gauge) * self._outcomes + kept.result
            odds += np.bincount(slot, kept.weight, len(odds))
        return odds.reshape(len(faults), len(choices), self._outcomes)

    def batch_size(self, choices: Sequence[int]) -> int:
        """How many rows of faults fill one batch of shots."""
        return max(1, BATCH // (len(choices) << len(self.space.logical)))

    def odds_in_batches(
        self, fault_rows: FaultRows, faults: np.ndarray, choices: Sequence[int]
    ) -> Iterator[np.ndarray]:
        """`odds` for a few rows at a time, so that memory stays bounded."""
        step = self.batch_size(choices)
        for start in range(0, len(faults), step):
            yield self.odds(fault_rows, faults[start : start + step], choices)
