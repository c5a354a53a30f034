"""One experiment in the paper's scheme, in a rival one, and on an unencoded qubit."""

from dataclasses import dataclass
from typing import Any

from rm_hw.analysis.estimators import logical_error
from rm_hw.analysis.estimators.unencoded import unencoded_infidelity
from rm_hw.base.errors import InputError
from rm_hw.base.options import DEFAULT_SHOTS, Options, SchemeName
from rm_hw.logical import program as programs
from rm_hw.logical.program import Program, ProgramLike
from rm_hw.schemes.registry import scheme_named
from rm_hw.studies.run import Run, run

RIVAL: SchemeName = "lean"
"""The scheme that is shown beside the paper's."""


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


def _rival_runs(program: Program) -> bool:
    try:
        scheme_named(RIVAL).check_supported(program, Options(scheme=RIVAL))
    except InputError:
        return False
    return True


def compare(
    program: ProgramLike = Options.program,
    *,
    shots: int = DEFAULT_SHOTS,
    seed: int | None = None,
    **options: Any,
) -> Comparison:
    """`options` are those of `rm_hw.run`. The rival's run ignores those that it has no use for."""
    logical = programs.read(program, options.pop("m", Options.m))
    if options.get("basis") or len(logical.bases) < 3 or not _rival_runs(logical):
        raise InputError(
            '--compare needs one round trip from the Steane code, such as "forward T backward", '
            "given as words and read in all three bases. Leave out --compare."
        )
    shared = ("device", "exclude", "state", "noise", "gauge", "decouple", "skip_verify")
    for_rival = for_paper = {name: options[name] for name in shared if name in options}
    if options.get("scheme") == RIVAL:
        for_rival = options
    else:
        for_paper = options
    rival = run(logical, shots=shots, seed=seed, **for_rival | {"scheme": RIVAL})
    paper = run(logical, shots=shots, seed=seed, **for_paper)
    first = paper.experiments["X"]
    runs: dict[str, Run] = {first.options.scheme: paper, RIVAL: rival}
    errors = {s: logical_error.estimate(r.experiments, None, shots, seed) for s, r in runs.items()}
    bare = unencoded_infidelity(first.device, first.options.noise, logical, first.options.state)
    return Comparison(runs, errors, bare)
