"""A verdict for any input state, from the circuits of a few."""

from collections.abc import Iterator, Mapping
from typing import Any

from rm_hw.analysis.verification.verdict import Verdict, combined
from rm_hw.analysis.verification.verifier import verify
from rm_hw.base.options import CHOICES, Options, State
from rm_hw.compiler import compile, compile_bases
from rm_hw.experiment import Experiment
from rm_hw.logical import program as programs
from rm_hw.logical.program import Program, ProgramLike

AXES: tuple[State, ...] = ("+", "0", "+i")
"""An input on each axis. `cover_any_state` says why these are enough."""


def _by_input(
    program: Program, experiments: Mapping[str, Experiment], options: Mapping[str, Any]
) -> Iterator[list[Experiment]]:
    yield list(experiments.values())
    if options.get("state") is not None or program.bases != CHOICES["basis"]:
        return
    for state in (state for state in AXES if state != program.state):
        # A basis in which both results are equally likely can add nothing.
        bases = [b for b in experiments if abs(program.ideal(state, b)[0] - 0.5) > 1e-9]
        yield [compile(program, **{**options, "state": state, "basis": b}) for b in bases]


def verify_inputs(
    program: Program,
    experiments: Mapping[str, Experiment],
    options: Mapping[str, Any],
    faults: int | None = None,
) -> Verdict:
    """Verifies the experiments, and for a program of words with no state given, two more inputs.

    Once a pair of faults gets through, the later inputs are tried with single faults only, since
    only those could still lower the distance.

    Args:
        experiments: by basis, as compiled with these `options`.
    """
    verdicts: list[Verdict] = []
    for own in _by_input(program, experiments, options):
        most = faults if all(verdicts) else 1
        verdicts += [verify(experiment, most) for experiment in own]
    return combined(verdicts)


def verify_program(
    program: ProgramLike = Options.program,
    *,
    basis: str | None = None,
    faults: int | None = None,
    **options: Any,
) -> Verdict:
    """What `rm-hw verify` does. `options` are those of `rm_hw.compile`."""
    logical = programs.read(program, options.pop("m", Options.m))
    return verify_inputs(logical, compile_bases(logical, basis, **options), options, faults)
