"""One experiment in one of the paper's schemes, in our own, and on an unencoded qubit."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from rm_hw.analysis.prediction import Prediction
from rm_hw.analysis.statistics import estimate_json
from rm_hw.base.arguments import DEFAULT_SHOTS
from rm_hw.base.errors import InputError
from rm_hw.base.options import OUR_SCHEMES, Options, choose
from rm_hw.logical import program as programs
from rm_hw.logical.program import ProgramLike
from rm_hw.studies.better_scheme import BetterScheme
from rm_hw.studies.run import Run, among, run
from rm_hw.suites.baselines import Baselines, baselines


@dataclass(frozen=True)
class Comparison:
    """A run of each scheme with its prediction, and the baselines.

    Attributes:
        asked, better_scheme: the user's scheme, and another of these that clearly beats it.
    """

    runs: dict[str, Run]
    predictions: dict[str, Prediction]
    baselines: Baselines
    asked: str
    better_scheme: BetterScheme | None

    def to_json(self) -> dict[str, Any]:
        schemes = {
            scheme: self.runs[scheme].to_json()
            | estimate_json("infidelity", prediction.logical_error)
            for scheme, prediction in self.predictions.items()
        }
        return {"schemes": schemes} | self.baselines.to_json()


def compare(
    program: ProgramLike = Options.program,
    *,
    shots: int = DEFAULT_SHOTS,
    seed: int | None = None,
    **options: Any,
) -> Comparison:
    """Runs a program in one of the paper's schemes and in each of ours, beside the baselines.

    Args:
        options: as for `rm_hw.run`. The other schemes share the mode, but no gadget or rounds.
    """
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
    alone: dict[str, Run] = {asked: run(logical, shots=shots, seed=seed, **options)}
    shown = [Options.scheme if asked in OUR_SCHEMES else asked, *OUR_SCHEMES]
    for scheme in shown:
        if scheme != asked:
            with suppress(InputError):  # it cannot run this program, or not on this device
                alone[scheme] = run(logical, shots=shots, seed=seed, scheme=scheme, **common)
    runs, predictions, better = {}, {}, {}
    for scheme in (scheme for scheme in shown if scheme in alone):
        runs[scheme], predictions[scheme] = among(alone[scheme], alone.values(), shots)
        better[scheme] = runs[scheme].better_scheme
    first = runs[asked].experiments["X"]
    bare = baselines(first.device, first.options.noise, logical, first.options.state)
    return Comparison(runs, predictions, bare, asked, better[asked])
