"""The error of the Steane block that a program leaves behind, for a user who goes on computing.

The circuit runs with its noise up to the moment at which the block would be read. One perfect round
of checks then corrects the block, and a perfect readout measures it. All earlier checks and flags
discard shots as usual, but that last round discards none.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

from rm_hw.analysis.estimators.logical_error import LogicalError
from rm_hw.analysis.prediction import predict
from rm_hw.analysis.statistics import estimate_json
from rm_hw.base.arguments import DEFAULT_SHOTS
from rm_hw.base.errors import InputError
from rm_hw.base.options import CHOICES
from rm_hw.compiler.pipeline import compile
from rm_hw.experiment import Experiment
from rm_hw.logical.program import Program
from rm_hw.noise.model import NoiseModel
from rm_hw.studies.perfect_ending import with_perfect_ending


def error_of(
    experiments: Mapping[str, Experiment], noise: NoiseModel, shots: int = DEFAULT_SHOTS
) -> LogicalError:
    """The kept share and infidelity from a patient `predict`, which is given these `shots`."""
    prediction = predict(experiments.values(), noise, shots, patient=True)
    return LogicalError(prediction.kept_share, prediction.logical_error, prediction.bases)


class BothErrors(NamedTuple):
    """The infidelity as the experiment reads it, and that of the state that it leaves behind."""

    as_read: LogicalError
    left_behind: LogicalError

    def to_json(self) -> dict[str, Any]:
        return {
            name: {"bases": list(error.bases)}
            | estimate_json("kept_share", error.kept)
            | estimate_json("infidelity", error.infidelity)
            for name, error in self._asdict().items()
        }


def both_errors(
    program: Program, ready: Mapping[str, Experiment], shots: int, **options: Any
) -> BothErrors:
    """Predicts the error as it is read and as it is left behind.

    Args:
        ready: the experiments at hand, by basis. The other bases are compiled with `options`.
    """
    if program.qubits > 1 or program.codes_of(0)[-1] > 3:
        raise InputError(
            "--left-behind needs a program on one logical qubit that ends in the Steane code."
        )
    experiments = {
        b: ready.get(b) or compile(program, basis=b, **options) for b in CHOICES["basis"]
    }
    in_z = experiments["Z"]
    return BothErrors(
        error_of(experiments, in_z.noise(), shots),
        error_of(*with_perfect_ending(program, in_z), shots),
    )
