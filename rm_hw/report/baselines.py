"""An encoded run beside an unencoded qubit, in words."""

from collections.abc import Mapping

from rm_hw.analysis.statistics import Estimate, standing
from rm_hw.suites.baselines import Baselines

NAMES = "unencoded", "checked readout"
EXPLAINED = (
    "Unencoded is one physical qubit. For a checked readout it is copied onto a neighbour, both "
    "are read, and the shot is discarded if they differ. A physical T is a virtual Z rotation on "
    "most chips, and so is free: these errors are those of preparing and reading."
)


def standings(errors: Mapping[str, Estimate | None], baselines: Baselines) -> list[str]:
    """For each baseline, a sentence on how these errors stand beside it."""
    targets = "the unencoded qubit", "its checked readout"
    return [
        f"Against {target}: "
        + ", ".join(f"{name} is {standing(e, baseline.infidelity)}" for name, e in errors.items())
        + "."
        for target, baseline in zip(targets, baselines)
    ]
