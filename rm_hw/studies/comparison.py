"""One experiment in the paper's scheme, in the lean one, and on a bare qubit."""

from dataclasses import dataclass
from typing import Any

from rm_hw.analysis.estimators import logical_error
from rm_hw.analysis.estimators.unencoded import unencoded_infidelity
from rm_hw.base.errors import InputError
from rm_hw.base.options import DEFAULT_SHOTS, Options
from rm_hw.logical import program as programs
from rm_hw.logical.program import ProgramLike
from rm_hw.schemes.lean.circuit import is_round_trip
from rm_hw.studies.run import Run, run


@dataclass(frozen=True)
class Comparison:
    """Runs by scheme, with their logical errors against the ideal state, which only a simulation
    can give and which are far more precise than a fidelity from the same number of shots."""

    runs: dict[str, Run]
    errors: dict[str, logical_error.LogicalError]
    unencoded: float

    def to_json(self) -> dict[str, Any]:
        schemes = {
            scheme: self.runs[scheme].to_json()
            | {
                "infidelity": error.infidelity and error.infidelity.value,
                "infidelity_interval": error.infidelity and error.infidelity[1:],
            }
            for scheme, error in self.errors.items()
        }
        return {"schemes": schemes, "unencoded": {"infidelity": self.unencoded}}


def compare(
    program: ProgramLike = Options.program,
    *,
    shots: int = DEFAULT_SHOTS,
    seed: int | None = None,
    **options: Any,
) -> Comparison:
    """`options` are those of `rm_hw.run`. The lean run ignores those that it has no use for."""
    logical = programs.read(program, options.pop("m", Options.m))
    if options.get("basis") or len(logical.bases) < 3 or not is_round_trip(logical):
        raise InputError(
            '--compare needs one round trip from the Steane code, such as "forward T backward", '
            "given as words and read in all three bases. Leave out --compare."
        )
    shared = ("device", "exclude", "state", "noise", "gauge", "decouple", "skip_verify")
    for_lean = for_paper = {name: options[name] for name in shared if name in options}
    if options.get("scheme") == "lean":
        for_lean = options
    else:
        for_paper = options
    lean = run(logical, shots=shots, seed=seed, **for_lean | {"scheme": "lean"})
    paper = run(logical, shots=shots, seed=seed, **for_paper)
    first = paper.experiments["X"]
    runs = {first.options.scheme: paper, "lean": lean}
    errors = {s: logical_error.estimate(r.experiments, None, shots, seed) for s, r in runs.items()}
    bare = unencoded_infidelity(first.device, first.options.noise, logical, first.options.state)
    return Comparison(runs, errors, bare)
