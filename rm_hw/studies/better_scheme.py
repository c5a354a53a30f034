"""Which other scheme would do better on the same device, under the same noise."""

from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from typing import Any, NamedTuple

from rm_hw.analysis.estimators.budget import error_budget
from rm_hw.analysis.statistics import Estimate, estimate_json
from rm_hw.analysis.verification.verifier import verify
from rm_hw.base.errors import InputError
from rm_hw.base.options import OUR_SCHEMES, SchemeName
from rm_hw.compiler import compile_bases
from rm_hw.devices.device import Device
from rm_hw.experiment import Experiment
from rm_hw.schemes.registry import scheme_named
from rm_hw.search.draft import DISCARD_WEIGHT

_SHOTS = 100_000
_SHARED = (
    *("m", "state", "mode", "noise", "decouple"),
    *("distance", "ancillas", "checked_readout"),
)


class Merit(NamedTuple):
    """A scheme's simulated figures, with their 95% intervals."""

    kept_share: Estimate
    logical_error: Estimate

    @staticmethod
    def of(experiments: Mapping[str, Experiment]) -> "Merit | None":
        """None if these bases show no error, or too few shots have one."""
        budget = error_budget(experiments, shots=_SHOTS, seed=0)
        kept = Estimate(budget.kept, *budget.kept_interval)
        return budget.logical_error and Merit(kept, budget.logical_error)

    def beats(self, other: "Merit") -> bool:
        """Clearly so by the layout search's score, and with an error that is not clearly higher."""
        ours, theirs = self.logical_error, other.logical_error
        gain = (self.kept_share.low / other.kept_share.high) ** DISCARD_WEIGHT
        return ours.high < gain * theirs.low and ours.low <= theirs.high


class BetterScheme(NamedTuple):
    """`merit` is that of `scheme`, and `beaten` that of the scheme which was run."""

    scheme: SchemeName
    merit: Merit
    beaten: Merit
    detects: bool

    def to_json(self) -> dict[str, Any]:
        kept, error = self.merit
        figures = estimate_json("kept_share", kept) | estimate_json("logical_error", error)
        return {"scheme": self.scheme, **figures}


def _is_hopeless(name: SchemeName, leader: SchemeName, device: Device) -> bool:
    """With no feed-forward a gauge costs 7 shots in 8, so that scheme is not worth compiling."""
    gauges = [scheme_named(each).measures_gauge for each in (name, leader)]
    return gauges == [True, False] and not device.feedforward


def better_scheme(experiments: Mapping[str, Experiment]) -> BetterScheme | None:
    """The best of ours that passes `verify` in these bases and beats them, on one logical qubit."""
    first, best = next(iter(experiments.values())), None
    options, device = first.options, first.device
    shared = {name: getattr(options, name) for name in _SHARED} | {"device": device}
    own = cache(lambda: Merit.of(experiments) if len(first.layout.data) == 1 else None)
    for name in reversed(OUR_SCHEMES):
        leader = best.scheme if best else options.scheme
        if name == options.scheme or _is_hopeless(name, leader, device) or not (beaten := own()):
            continue
        with suppress(InputError):  # it cannot run this program, or not on this device
            others = compile_bases(options.program, [*experiments], scheme=name, **shared)
            merit, bar = Merit.of(others), best.merit if best else beaten
            if merit and merit.beats(bar) and all(map(verify, others.values())):
                best = BetterScheme(name, merit, beaten, options.mode == "detect")
    return best
