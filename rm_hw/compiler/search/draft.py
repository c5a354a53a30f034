"""A layout with its circuit, and ever closer estimates of how good it is."""

import math
import random
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

from rm_hw.circuits.kinds import CZ
from rm_hw.compiler.search.pricing import Price, Pricer
from rm_hw.devices.device import Device
from rm_hw.layout.chip import Chip, chip_of
from rm_hw.layout.layout import Layout
from rm_hw.layout.mapper import Mapper, NoRoom
from rm_hw.layout.request import LayoutRequest, only
from rm_hw.scheduler.ancillas import MissingCapability
from rm_hw.scheduler.packing import scheduled
from rm_hw.schemes.scheme import Scheme, written
from rm_hw.schemes.stages.preparation import PREPARING

DISCARD_WEIGHT = 3
"""A score is the logarithm of the logical error over this power of the kept share."""
_GROWTH = 2.5
"""About the power of the number of faults with which the logical error grows."""
_CAUGHT = 0.8
"""About the share of the faults that lose their shot."""
_EXPERIMENT_WEIGHTS = (0.4, 0.4, 0.2, 0.0)
"""The weight in one block's error of each of `Pricer.experiments`."""
_SHARE_OF_T = 0.3
"""About the share of a block's own error that is due to its T."""
_PER_BROKEN_RULE = 0.3
_PER_EPOCH = 0.5
"""What a search is charged for each epoch by which the average operation is delayed."""
_MARGINS = (0.08, 0.04, 0.03)
"""By how much each rough estimate may overstate the loss from a change."""
_GAIN_OF_A_COPY = 0.08
"""About what a readout's copy takes off the score. A count of faults sees only its cost."""
_LEAST = 1e-15


@dataclass(frozen=True)
class Task:
    """What a search is for. Its layouts are on the chip's numbered sites.

    Attributes:
        strictness: the charge for a fault that gets through. A low one lets a search cross them.
    """

    scheme: Scheme
    chip: Chip
    request: LayoutRequest
    strictness: float = 0.15

    @staticmethod
    def of(
        scheme: Scheme, device: Device, request: LayoutRequest, noise: str | None = None
    ) -> "Task":
        """Where any two qubits interact, the search sees only as many as it may use."""
        task = Task(scheme, chip_of(device, noise), request)
        if task.chip.complete and task.searches and (limit := request.options.ancillas) is not None:
            few = replace(device, qubits=device.qubits[: sum(request.sizes) + limit])
            return Task(scheme, chip_of(few, noise), request)
        return task

    @property
    def searches(self) -> bool:
        """Where any two qubits interact there is little to choose, but for one trip's ancillas."""
        if not (self.chip.complete and self.request.routes_on_any_graph):
            return True
        program, options = self.request.program, self.request.options
        one_trip = self.request.kinds and len(program.steps) == 3 and options.mode == "detect"
        return bool(one_trip and self.scheme.measures_gauge and options.ancillas)

    @cached_property
    def blocks(self) -> list["Task"]:
        """The task of each block by itself."""
        program, options = self.request.program, self.request.options
        requests = (
            self.scheme.request(only(program, [block]), options, self.chip.device)
            for block in range(program.qubits)
        )
        return [Task(self.scheme, self.chip, request) for request in requests]

    def draft(
        self, layout: Layout, rng: random.Random, timed: bool = True, closed: Collection[int] = ()
    ) -> "Draft | None":
        """The layout's draft, with any missing trees routed, or None if there is no room."""
        return self.drafted(Mapper(self.chip, layout, rng, timed, closed))

    def drafted(self, mapper: Mapper) -> "Draft | None":
        try:
            return Draft(self, mapper)
        except (NoRoom, MissingCapability):
            return None


@lru_cache(maxsize=64)
def _alone(task: Task, layout: "_HashableLayout") -> "Draft | None":
    return task.draft(layout.layout, random.Random(0), layout.layout.timed)


class _HashableLayout:
    """A block's layout as a key, so that a block that did not change is not priced again."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout

    def __hash__(self) -> int:
        return hash((self.layout.data, *self.layout.trees.values()))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _HashableLayout) and other.layout == self.layout


class Draft:
    """A layout with its circuit written, which is priced only as far as is asked.

    Several blocks are priced as if T did nothing, and then each block alone with its T.
    """

    def __init__(self, task: Task, mapper: Mapper) -> None:
        self.task, self.mapper, request = task, mapper, task.request
        self._writer = written(
            task.scheme, request.program, request.options, mapper, decoding=False
        )
        self._correcting = request.options.mode == "correct"
        self._prices: list[Price] = []
        self._weights = _EXPERIMENT_WEIGHTS if len(mapper.checks) == 1 else (1.0,) * 4

    @cached_property
    def layout(self) -> Layout:
        return self.mapper.layout

    @property
    def read(self) -> list[int]:
        return self._writer.read

    @cached_property
    def size(self) -> int:
        """The number of operations, with which the time to price the draft grows."""
        return sum(map(len, self._writer.timeline.groups.values()))

    @cached_property
    def _gate_faults(self) -> float:
        """The mean number of faults in CZ gates and ancillas, before any times are known."""
        chip, groups = self.task.chip, self._writer.timeline.groups.values()
        if chip.complete:
            return self.size * chip.gate_price
        links, prices = chip.links, chip.ancilla_prices
        gates = sum([links[r[1]][r[2]] for rows in groups if rows[0][0] == CZ for r in rows])
        return gates + sum([prices[site] for site in self._writer.ancillas.used])

    @cached_property
    def _pricer(self) -> Pricer:
        schedule, distance = scheduled(self._writer.timeline), self.task.request.options.distance
        return Pricer(schedule, self.task.chip, self._writer.read_last, distance)

    @property
    def faults(self) -> float:
        return self._pricer.faults

    @cached_property
    def _corrected(self) -> Price:
        """The price in `correct` mode, from the pairs of faults that no preparation catches."""
        early = self._pricer.faults_in(PREPARING)
        return Price((self.faults - _CAUGHT * early) ** 2, _CAUGHT * early, 0)

    def _price(self, number: int) -> Price:
        if self._correcting:
            return self._corrected
        while len(self._prices) <= number:
            experiment = self._pricer.experiments[done := len(self._prices)]
            self._prices.append(self._pricer.price(experiment, in_full=self._weights[done] > 0))
        return self._prices[number]

    @cached_property
    def price(self) -> Price:
        if self._correcting:
            return self._corrected
        prices = list(map(self._price, range(len(self._pricer.experiments))))
        weights = self._weights[: len(prices)]
        error = sum(weight * each.error for weight, each in zip(weights, prices)) / sum(weights)
        unsafe = max(each.unsafe for each in prices)
        if len(self.mapper.checks) > 1:
            for block in map(_alone, self.task.blocks, map(_HashableLayout, self.layout.blocks)):
                error += _SHARE_OF_T * block.price.error if block else 0
                unsafe += block.price.unsafe if block else 1
        return Price(error, prices[0].lost, unsafe)

    @property
    def ancillas_over(self) -> int:
        limit = self.task.request.options.ancillas
        return 0 if limit is None else max(0, self._writer.ancillas_used - limit)

    @cached_property
    def _broken_rules(self) -> int:
        return self._writer.ancillas.exposing + self.ancillas_over

    @cached_property
    def _delay(self) -> float:
        """An epoch is saved only once it is empty, so each gadget that leaves it earns a little."""
        groups = self._writer.timeline.groups.items()
        return _PER_EPOCH * sum(epoch * len(rows) for (epoch, _), rows in groups) / self.size

    @property
    def broken_rule(self) -> str:
        """The end of the sentence "The layout ...", or "" if it breaks no rule."""
        if self._writer.ancillas.exposing:
            return "broke the readout lines"
        if self.ancillas_over:
            return f"took over {self.task.request.options.ancillas} ancillas"
        return ""

    def _scored(self, price: Price) -> float:
        flaws = self.task.strictness * math.sqrt(price.unsafe)
        flaws += _PER_BROKEN_RULE * self._broken_rules
        log_error = math.log(max(price.error, _LEAST))
        return log_error + DISCARD_WEIGHT * price.lost + flaws + self._delay

    @cached_property
    def score(self) -> float:
        return self._scored(self.price)

    @property
    def usable(self) -> bool:
        return not self._broken_rules and not self.price.unsafe

    @property
    def rough_score(self) -> float:
        """An estimate of the score from the number of faults alone."""
        if self._correcting:
            return self.score
        return self._by_count(self.faults, _GROWTH) - _GAIN_OF_A_COPY * len(self.mapper.copies)

    def _by_count(self, faults: float, power: float) -> float:
        return self._scored(Price(faults**power, _CAUGHT * faults, 0))

    def _estimates(self) -> Iterator[float]:
        if self._correcting:
            return
        yield self._by_count(self._gate_faults, 2)
        yield self._by_count(self.faults, _GROWTH)
        yield self._scored(self._price(0))

    def is_within(self, slack: float, of: "Draft") -> bool:
        """A layout that is not safe may need a costly change, so then nothing rough counts."""
        gains_a_copy = len(self.mapper.copies) > len(of.mapper.copies)
        leeway = slack + _GAIN_OF_A_COPY if gains_a_copy else slack
        rough = zip(self._estimates(), of._estimates(), _MARGINS)
        if not of.price.unsafe and any(new > old + leeway + margin for new, old, margin in rough):
            return False
        return self.score <= of.score + slack
