"""The logical error by plain sampling: the infidelity of the kept shots with the ideal state."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from rm_hw.analysis import statistics
from rm_hw.analysis.estimators.fault_sampler import FaultSampler, Totals, error_scale
from rm_hw.analysis.statistics import NEGLIGIBLE
from rm_hw.annotated import AnnotatedCircuit
from rm_hw.base.arguments import MAX_SHOTS, check_seed, whole_number
from rm_hw.base.errors import InputError
from rm_hw.noise.model import NoiseModel


def ideal_expectation(annotated: AnnotatedCircuit) -> float:
    """The noiseless expectation of the result, which must be one bit."""
    if len(annotated.ideal) != 2:
        raise InputError(
            "The logical error is defined for programs on one logical qubit. "
            "Use `rm-hw run` for this program's counts."
        )
    return annotated.ideal[0] - annotated.ideal[1]


def bases_that_matter(circuits: Mapping[str, AnnotatedCircuit]) -> dict[str, AnnotatedCircuit]:
    """The circuits whose ideal expectation is not 0. Together they must fix the ideal state."""
    ideals = {basis: ideal_expectation(circuit) for basis, circuit in circuits.items()}
    if abs(sum(ideal**2 for ideal in ideals.values()) - 1) > NEGLIGIBLE:
        raise InputError(
            f"Reading out in {' and '.join(circuits)} alone does not give the logical error of "
            "this program. Leave out --basis, and give the program as words, not as a circuit."
        )
    return {basis: circuits[basis] for basis in ideals if abs(ideals[basis]) > NEGLIGIBLE}


@dataclass(frozen=True)
class LogicalError:
    """A kept share and the infidelity of the kept shots, which is None if a basis kept none."""

    kept: statistics.Estimate
    infidelity: statistics.Estimate | None
    bases: tuple[str, ...] = ()

    @property
    def kept_share(self) -> float:
        return self.kept.value


def margins(size: float, squares: float, trials: int, usual: float) -> tuple[float, float]:
    """How far below and above a mean of mostly zero terms its 95% interval reaches.

    It is Wilson's interval in units of the typical term, which is `usual` if all were zero.

    Args:
        size, squares: the sums of the terms' magnitudes and of their squares.
    """
    unit = squares / size if squares else usual
    share = statistics.proportion(min(round(size / unit), trials) if squares else 0, trials)
    return unit * (share.value - share.low), unit * (share.high - share.value)


def kept_share_of(totals: Totals) -> statistics.Estimate:
    """The share of the shots that were kept, where some may count for several."""
    share = totals.kept / totals.shots
    below, above = margins(totals.kept, totals.kept_squares, totals.shots, 1.0)
    return statistics.Estimate(share, max(0.0, share - below), share + above)


def mean_loss(totals: Totals, scale: float) -> statistics.Estimate | None:
    """One basis's part of the infidelity, or None if it kept no shot. See `error_scale`."""
    if not totals.kept:
        return None
    value = totals.loss / totals.kept
    below, above = margins(totals.size, totals.squares, totals.kept, scale)
    return statistics.Estimate(value, value - below, value + above)


def estimate(
    circuits: Mapping[str, AnnotatedCircuit],
    noise: NoiseModel | str | None,
    shots: int,
    seed: int | None,
) -> LogicalError:
    """Samples `shots` shots in each basis that matters.

    Args:
        circuits: one program's circuits, by basis.
        noise: by default the circuits' own.
    """
    shots = whole_number("shots", shots, 1, MAX_SHOTS)
    rng, kept, losses = np.random.default_rng(check_seed(seed)), 0, []
    for circuit in bases_that_matter(circuits).values():
        model = noise if isinstance(noise, NoiseModel) else circuit.noise(noise)
        totals = FaultSampler(circuit, model).as_they_come(shots, rng)
        kept += totals.kept
        losses.append(mean_loss(totals, error_scale(circuit)))
    share = statistics.proportion(kept, shots * len(losses))
    if not all(losses):
        return LogicalError(share, None)
    total = statistics.weighted_sum((1, loss) for loss in losses if loss)
    return LogicalError(share, statistics.Estimate(*(min(1.0, max(0.0, end)) for end in total)))
