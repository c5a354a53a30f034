"""Which scheme would keep more shots, when an experiment keeps next to nothing."""

from contextlib import suppress
from typing import NamedTuple

from rm_hw.analysis import statistics
from rm_hw.backends.forecast import forecast
from rm_hw.base.errors import InputError
from rm_hw.compiler.pipeline import compile
from rm_hw.experiment import Experiment
from rm_hw.logical.program import ProgramLike
from rm_hw.schemes.registry import every_scheme

_NEXT_TO_NOTHING, _WORTH_SAYING = 0.01, 3


class Advice(NamedTuple):
    """`kept_share` is simulated under `noise`, and has its 95% interval."""

    scheme: str
    kept_share: statistics.Estimate
    noise: str

    def to_json(self) -> dict[str, object]:
        share, *interval = self.kept_share
        return {"scheme": self.scheme, "kept_share": share, "kept_share_interval": interval}

    def __str__(self) -> str:
        share = "{:.3g}% ({:.3g} to {:.3g})".format(*(100 * each for each in self.kept_share))
        return (
            f"Few shots are kept. --scheme {self.scheme} converts by gates, in a far shorter "
            f"circuit.\nIn detect mode it would keep {share}, simulated with noise "
            f"{self.noise}."
        )


def advice_for(
    program: ProgramLike, experiment: Experiment, kept_share: float, noise: str | None = None
) -> Advice | None:
    """None unless one that measures no gauge can run the program, and keeps several times more.

    Args:
        kept_share: the upper end of the experiment's interval, so that few shots prove nothing.
    """
    options = experiment.options
    if kept_share >= _NEXT_TO_NOTHING:
        return None
    for scheme in every_scheme():
        if not scheme.measures_gauge and scheme.name != options.scheme:
            with suppress(InputError):
                other = compile(
                    program,
                    device=experiment.device,
                    m=options.m,
                    state=options.state,
                    basis=options.basis,
                    scheme=scheme.name,
                    decouple=options.decouple,
                )
                found = forecast(other, experiment.noise(noise), 1, 1.0)
                share = statistics.Estimate(found.kept_share, *found.kept_share_interval)
                if share.low > _WORTH_SAYING * kept_share:
                    return Advice(scheme.name, share, found.noise)
    return None
