"""Verifying as a user asks for it: a folder, or a program from any input state."""

from collections.abc import Iterator, Mapping
from typing import Any

from rm_hw.analysis.verification import verifier
from rm_hw.analysis.verification.verdict import Verdict, combined
from rm_hw.annotated import AnnotatedCircuit
from rm_hw.base.options import CHOICES, Options, State
from rm_hw.compiler.pipeline import compile, compile_bases
from rm_hw.experiment import Experiment, compiled
from rm_hw.logical import program as programs
from rm_hw.logical.program import Program, ProgramLike
from rm_hw.studies.composition import check_can_compose, with_composition
from rm_hw.suites.suite import Suite, as_suite
from rm_hw.suites.verifying import verify_suite

AXES: tuple[State, ...] = ("+", "0", "+i")
"""An input on each axis. `cover_any_state` says why these are enough."""


def _by_input(
    program: Program, experiments: Mapping[str, Experiment], options: Mapping[str, Any]
) -> Iterator[list[Experiment]]:
    """The experiments of each input to verify, beginning with those that are given."""
    yield list(experiments.values())
    if options.get("state") is not None or program.bases != CHOICES["basis"]:
        return
    for state in AXES:
        if state == program.state:
            continue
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
    for of_input in _by_input(program, experiments, options):
        most = faults if all(verdicts) else 1
        verdicts += [verifier.verify(experiment, most) for experiment in of_input]
    return combined(verdicts)


def verify_program(
    program: ProgramLike = Options.program,
    *,
    basis: str | None = None,
    faults: int | None = None,
    composes: bool = False,
    **options: Any,
) -> Verdict:
    """What `rm-hw verify` does. `options` are those of `rm_hw.compile`."""
    logical = programs.read(program, options.pop("m", Options.m))
    first, *_ = (experiments := compile_bases(logical, basis, **options)).values()
    if composes:
        check_can_compose(first)
    verdict = verify_inputs(logical, experiments, options, faults)
    return with_composition(verdict, first) if composes else verdict


def verify(
    experiment: AnnotatedCircuit | Suite, faults: int | None = None, *, composes: bool = False
) -> Verdict:
    """Tries each Pauli after each gate, reset and idle moment, and each flipped result.

    Nothing is sampled. A fault fails if, for some gauge results, the exact odds of the logical
    results among the kept shots differ from the ideal ones. The verdict is for this
    experiment's input and basis alone; `rm_hw.run` gives one for any input. A circuit that breaks
    the device's readout lines fails too. A `Suite` gets one verdict for all its encoded circuits.

    Args:
        faults: 2 tries every pair of them as well. By default, as many as the experiment's
            distance promises.
        composes: in `correct` mode, also prove that the T gate of this scheme and layout can be
            repeated without errors adding up.
    """
    suite = as_suite(experiment)
    if not composes:
        return verify_suite(suite, faults)
    check_can_compose(first := compiled(suite.experiment, "--composes"))
    return with_composition(verify_suite(suite, faults), first)
