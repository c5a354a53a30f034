"""The error of the Steane block that a program leaves behind, for a user who goes on computing.

The circuit runs with its noise up to the moment at which the block would be read. One perfect round
of checks then corrects the block, and a perfect readout measures it. All earlier checks and flags
discard shots as usual, but that last round discards none.
"""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple

from rm_hw.analysis.estimators import logical_error, rare
from rm_hw.analysis.estimators.logical_error import LogicalError
from rm_hw.analysis.estimators.strata import SamplePlainly
from rm_hw.analysis.statistics import interval_of
from rm_hw.base.arguments import MAX_SHOTS
from rm_hw.base.errors import InputError
from rm_hw.base.options import CHOICES
from rm_hw.compiler.pipeline import compile
from rm_hw.experiment import Experiment
from rm_hw.logical.program import Program
from rm_hw.noise.model import NoiseModel
from rm_hw.studies.perfect_ending import with_perfect_ending
from rm_hw.studies.sweeps import DEFAULT_PRECISION

_EFFORT, _FEWEST_SHOTS = 100, 10**6
"""An estimate by fault count may take so many times the run's shots, since most cost little."""


def error_of(
    experiments: Mapping[str, Experiment], noise: NoiseModel, seed: int | None, shots: int
) -> LogicalError:
    """By fault count, or from so many plain shots if the noise does not suit that."""
    most = min(max(_EFFORT * shots, _FEWEST_SHOTS), MAX_SHOTS)
    with suppress(SamplePlainly):
        curve = rare.estimate_point(
            experiments,
            noise,
            precision=DEFAULT_PRECISION,
            max_shots=most,
            seed=seed,
            progress=True,
        )
        return next(iter(curve.points.values()))
    return logical_error.estimate(experiments, noise, shots, seed)


class BothErrors(NamedTuple):
    """The infidelity as the experiment reads it, and that of the state that it leaves behind."""

    as_read: LogicalError
    left_behind: LogicalError

    def to_json(self) -> dict[str, Any]:
        return {
            name: {
                "kept_share": error.kept_share,
                "kept_share_interval": interval_of(error.kept),
                "infidelity": error.infidelity and error.infidelity.value,
                "infidelity_interval": interval_of(error.infidelity),
            }
            for name, error in self._asdict().items()
        }


def both_errors(
    program: Program, ready: Mapping[str, Experiment], shots: int, seed: int | None, **options: Any
) -> BothErrors:
    """The bases that are not `ready` are compiled with `options`."""
    if program.qubits > 1 or program.codes_of(0)[-1] > 3:
        raise InputError(
            "--left-behind needs a program on one logical qubit that ends in the Steane code."
        )
    experiments = {
        b: ready.get(b) or compile(program, basis=b, **options) for b in CHOICES["basis"]
    }
    in_z = experiments["Z"]
    return BothErrors(
        error_of(experiments, in_z.noise(), seed, shots),
        error_of(*with_perfect_ending(program, in_z), seed, shots),
    )
