"""The one search for another scheme that would do better on the same device and noise."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from rm_hw.analysis.prediction import predict, predict_kept_share
from rm_hw.analysis.statistics import Estimate, estimate_json
from rm_hw.analysis.verification.verifier import verify
from rm_hw.base.arguments import DEFAULT_SHOTS
from rm_hw.base.errors import InputError
from rm_hw.base.options import OUR_SCHEMES, SchemeName
from rm_hw.compiler.pipeline import compile_bases
from rm_hw.compiler.search.draft import DISCARD_WEIGHT
from rm_hw.experiment import Experiment
from rm_hw.logical.program import Program, ProgramLike
from rm_hw.noise.model import NoiseModel
from rm_hw.schemes.registry import scheme_named

_SHARED = "m", "state", "mode", "noise", "decouple", "distance", "ancillas", "checked_readout"
"""The options that an alternative takes over. The others belong to a scheme."""
_NEXT_TO_NOTHING, _WORTH_SAYING = 0.01, 3
"""Under the first share of kept shots, a scheme is advised if it keeps so many times more."""

Experiments = Mapping[str, Experiment]
"""One program in one scheme, by basis."""


def _first(experiments: Experiments) -> Experiment:
    return next(iter(experiments.values()))


def _shared_options(experiments: Experiments) -> dict[str, Any]:
    first = _first(experiments)
    return {name: getattr(first.options, name) for name in _SHARED} | {"device": first.device}


def _alternatives(
    program: ProgramLike,
    experiments: Experiments,
    schemes: Sequence[SchemeName] = OUR_SCHEMES,
    known: Sequence[Experiments] | None = None,
    **changes: Any,
) -> Iterator[Experiments]:
    """The same program in each of these schemes that can run it, from the fewest gates up.

    It stops at the scheme that was run. Where a later one wins it is by little, which the
    prediction would not resolve.

    Args:
        known: if given, the only alternatives. Nothing is compiled then.
        changes: options that the alternatives have in place of the experiments' own.
    """
    options = _shared_options(experiments) | changes
    for scheme in reversed(OUR_SCHEMES):
        if scheme == _first(experiments).options.scheme:
            return
        if scheme not in schemes:
            continue
        if known is None:
            with suppress(InputError):  # it cannot run this program, or not on this device
                yield compile_bases(program, [*experiments], scheme=scheme, **options)
        else:
            for alternative in known:
                if (
                    _first(alternative).options.scheme == scheme
                    and _shared_options(alternative) == options
                ):
                    yield alternative


class SchemeFigures(NamedTuple):
    """A scheme's predicted figures, with their 95% intervals."""

    kept_share: Estimate
    logical_error: Estimate

    @staticmethod
    def of(experiments: Experiments, shots: int = DEFAULT_SHOTS) -> "SchemeFigures | None":
        """Predicts the figures, or gives None if the simulation meets no error in these bases."""
        prediction = predict(experiments.values(), shots=shots)
        error = prediction.logical_error
        return SchemeFigures(prediction.kept_share, error) if error and error.value else None

    def beats(self, other: "SchemeFigures") -> bool:
        """Whether it clearly wins by the layout search's score, with no clearly higher error."""
        ours, theirs = self.logical_error, other.logical_error
        gain = (self.kept_share.low / other.kept_share.high) ** DISCARD_WEIGHT
        return ours.high < gain * theirs.low and ours.low <= theirs.high


class BetterScheme(NamedTuple):
    """A scheme that passes `verify`, and clearly beats the one that was run.

    Attributes:
        merit, beaten: the figures of this scheme, and those of the one that was run.
        detects: whether both are in `detect` mode.
    """

    scheme: SchemeName
    merit: SchemeFigures
    beaten: SchemeFigures
    detects: bool

    def to_json(self) -> dict[str, Any]:
        kept, error = self.merit
        figures = estimate_json("kept_share", kept) | estimate_json("logical_error", error)
        return {"scheme": self.scheme, **figures}


def better_scheme(
    program: Program,
    experiments: Experiments,
    shots: int = DEFAULT_SHOTS,
    verified: Sequence[Experiments] | None = None,
) -> BetterScheme | None:
    """The first scheme that passes `verify` and beats these experiments of one logical qubit.

    Args:
        shots: the effort of the predictions, as for `predict`.
        verified: alternatives that have passed already. If they are given, no other is tried.
    """
    if program.qubits > 1 or not (beaten := SchemeFigures.of(experiments, shots)):
        return None
    for alternative in _alternatives(program, experiments, known=verified):
        with suppress(InputError):  # the simulator cannot run it
            merit, options = SchemeFigures.of(alternative, shots), _first(alternative).options
            if (
                merit
                and merit.beats(beaten)
                and (verified or all(map(verify, alternative.values())))
            ):
                return BetterScheme(options.scheme, merit, beaten, options.mode == "detect")
    return None


class Advice(NamedTuple):
    """A scheme that keeps far more shots. Its `kept_share` is predicted under `noise`."""

    scheme: str
    kept_share: Estimate
    noise: str

    def to_json(self) -> dict[str, object]:
        return {"scheme": self.scheme} | estimate_json("kept_share", self.kept_share)

    def __str__(self) -> str:
        share = "{:.3g}% ({:.3g} to {:.3g})".format(*(100 * end for end in self.kept_share))
        return (
            f"Few shots are kept. --scheme {self.scheme} converts by gates, in a far shorter "
            f"circuit.\nIn detect mode it would keep {share} in the same bases, simulated with "
            f"noise {self.noise}."
        )


def advice_for(
    program: ProgramLike, experiments: Experiments, most_kept: float, noise: NoiseModel
) -> Advice | None:
    """A scheme that measures no gauge and keeps far more, if these keep next to nothing.

    Args:
        most_kept: the upper end of the kept share's interval, so that few shots prove nothing.
    """
    if most_kept >= _NEXT_TO_NOTHING:
        return None
    by_gates = [name for name in OUR_SCHEMES if not scheme_named(name).measures_gauge]
    for alternative in _alternatives(program, experiments, by_gates, mode="detect", distance=2):
        with suppress(InputError):  # the simulator cannot run it
            share = predict_kept_share(alternative.values(), noise)
            if share.low > _WORTH_SAYING * most_kept:
                return Advice(_first(alternative).options.scheme, share, str(noise))
    return None
