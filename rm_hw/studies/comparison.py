"""One experiment in one of the paper's schemes, in our own, and on an unencoded qubit."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from rm_hw.analysis.estimators import logical_error
from rm_hw.analysis.estimators.unencoded import Baselines, baselines
from rm_hw.base.arguments import DEFAULT_SHOTS
from rm_hw.base.errors import InputError
from rm_hw.base.options import OUR_SCHEMES, Options, choose
from rm_hw.logical import program as programs
from rm_hw.logical.program import ProgramLike
from rm_hw.studies.run import Run, run


@dataclass(frozen=True)
class Comparison:
    """Runs by scheme, with their logical errors against the ideal state, which only a simulation
    can give and which are far more precise than a fidelity from the same number of shots."""

    runs: dict[str, Run]
    errors: dict[str, logical_error.LogicalError]
    baselines: Baselines
    asked: str

    def to_json(self) -> dict[str, Any]:
        schemes = {
            scheme: self.runs[scheme].to_json()
            | {
                "infidelity": error.infidelity and error.infidelity.value,
                "infidelity_interval": error.infidelity and error.infidelity[1:],
            }
            for scheme, error in self.errors.items()
        }
        return {"schemes": schemes} | self.baselines.to_json()


def compare(
    program: ProgramLike = Options.program,
    *,
    shots: int = DEFAULT_SHOTS,
    seed: int | None = None,
    **options: Any,
) -> Comparison:
    """`options` are those of `rm_hw.run`. The others share the mode, but no gadget or rounds."""
    logical = programs.read(program, options.pop("m", Options.m))
    if options.get("basis") or len(logical.bases) < 3:
        raise InputError(
            "--compare needs a program on one logical qubit, given as words and read in all three "
            "bases. Leave out --compare."
        )
    shared = (
        "device",
        "exclude",
        "state",
        "noise",
        "mode",
        "gauge",
        "decouple",
        "ancillas",
        "checked_readout",
        "skip_verify",
        "left_behind",
    )
    common = {name: options[name] for name in shared if name in options}
    asked = choose("scheme", options.get("scheme", Options.scheme))
    runs: dict[str, Run] = {asked: run(logical, shots=shots, seed=seed, **options)}
    shown = [Options.scheme if asked in OUR_SCHEMES else asked, *OUR_SCHEMES]
    for scheme in shown:
        if scheme != asked:
            with suppress(InputError):  # it cannot run this program, or not on this device
                runs[scheme] = run(logical, shots=shots, seed=seed, scheme=scheme, **common)
    runs = {scheme: runs[scheme] for scheme in shown if scheme in runs}
    first = runs[asked].experiments["X"]
    errors = {s: logical_error.estimate(r.experiments, None, shots, seed) for s, r in runs.items()}
    bare = baselines(first.device, first.options.noise, logical, first.options.state)
    return Comparison(runs, errors, bare, asked)
