"""Which other scheme would do better on the same device, under the same noise."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple

from rm_hw.analysis.estimators.budget import error_budget
from rm_hw.analysis.statistics import Estimate, estimate_json
from rm_hw.analysis.verification.verifier import verify
from rm_hw.base.errors import InputError
from rm_hw.base.options import OUR_SCHEMES, SchemeName
from rm_hw.compiler.pipeline import compile_bases
from rm_hw.compiler.search.draft import DISCARD_WEIGHT
from rm_hw.experiment import Experiment
from rm_hw.logical.program import Program

_SHOTS, _MORE_SHOTS = 100_000, 1_000_000
"""The second is for a scheme that errs too seldom for a figure from the first."""
_SHARED = "state", "mode", "noise", "decouple", "distance", "ancillas", "checked_readout"


class Merit(NamedTuple):
    """A scheme's simulated figures, with their 95% intervals."""

    kept_share: Estimate
    logical_error: Estimate

    @staticmethod
    def of(experiments: Mapping[str, Experiment]) -> "Merit | None":
        """None if these bases show no error, or too few shots have one."""
        budget = error_budget(experiments, shots=_SHOTS, seed=0)
        if budget.failures and not budget.logical_error:
            budget = error_budget(experiments, shots=_MORE_SHOTS, seed=0)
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


def better_scheme(program: Program, experiments: Mapping[str, Experiment]) -> BetterScheme | None:
    """The first that passes `verify` in these bases and beats them. None for several qubits.

    Our schemes are tried from the one with the fewest gates, and only as far as the one that ran.
    Where a later one wins it is by little, which a quick simulation would not resolve.
    """
    first = next(iter(experiments.values()))
    options, names = first.options, OUR_SCHEMES[::-1]
    if options.scheme in names:
        names = names[: names.index(options.scheme)]
    if not names or program.qubits > 1 or not (beaten := Merit.of(experiments)):
        return None
    shared = {name: getattr(options, name) for name in _SHARED} | {"device": first.device}
    for name in names:
        with suppress(InputError):  # it cannot run this program, or not on this device
            others = compile_bases(program, [*experiments], scheme=name, **shared)
            merit = Merit.of(others)
            if merit and merit.beats(beaten) and all(map(verify, others.values())):
                return BetterScheme(name, merit, beaten, options.mode == "detect")
    return None
