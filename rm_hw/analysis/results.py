"""One program's results in one basis or several. A run, a suite's answer and a report are these."""

from collections.abc import Mapping
from typing import Any

from rm_hw.analysis import correlations, statistics
from rm_hw.analysis.correlations import Correlation, Readings
from rm_hw.analysis.decoders.tally import Analysis
from rm_hw.analysis.prediction import Prediction
from rm_hw.analysis.statistics import Estimate, estimate_json
from rm_hw.annotated import AnnotatedCircuit


class ProgramResults:
    """What the bases say together. It only counts, and never simulates.

    Attributes:
        experiments: the circuit of each basis.
        analyses: the decoded shots of each basis that has any.
        for_fidelity: further bases, which serve only the correlations and the fidelity.
    """

    experiments: Mapping[str, AnnotatedCircuit]
    analyses: Mapping[str, Analysis]
    for_fidelity: Readings = ()

    @property
    def fidelity(self) -> Estimate | None:
        """The fidelity with the ideal state of one or two qubits, if the bases fix that state."""
        return correlations.fidelity(readings_in(self))

    @property
    def correlations(self) -> dict[str, Correlation]:
        """The mean of each Pauli, such as "XY" or "ZI", which has a letter for each bit."""
        return correlations.correlations(readings_in(self))

    @property
    def chsh(self) -> Estimate | None:
        """S of a Bell test, if four of the bases make one."""
        test = correlations.bell_test(readings_in(self))
        return test and test.found


def readings_in(results: ProgramResults) -> Readings:
    """Every analysis with its bases, those that serve only the fidelity included."""
    by_basis = results.analyses.items()
    readings = [(results.experiments[basis].letters, analysis) for basis, analysis in by_basis]
    return [*readings, *results.for_fidelity]


def shots_json(results: ProgramResults) -> dict[str, Any]:
    """The shots of all the bases together, and under `bases` those of each."""
    shots = sum(analysis.shots for analysis in results.analyses.values())
    kept = sum(analysis.kept for analysis in results.analyses.values())
    return {
        "shots": shots,
        "kept": kept,
        "kept_share_interval": statistics.interval_of(statistics.share_of(kept, shots)),
        "bases": {basis: analysis.to_json() for basis, analysis in results.analyses.items()},
    }


def state_json(results: ProgramResults) -> dict[str, Any]:
    """What the bases together say of the logical state."""
    return (
        estimate_json("fidelity", results.fidelity)
        | estimate_json("chsh", results.chsh)
        | {"correlations": correlations.correlations_json(results.correlations)}
    )


def shots_to_resolve(results: ProgramResults, prediction: Prediction | None) -> int | None:
    """The shots in each basis that would show the predicted error, if these results have fewer."""
    needed = prediction.shots_to_resolve if prediction else None
    taken = [analysis.shots for analysis in results.analyses.values()]
    return needed if needed and taken and min(taken) < needed else None
