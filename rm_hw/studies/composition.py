"""The proof that a T gate in `correct` mode can be repeated.

The circuit has two trips with a T each, and a perfect round of checks at its end. Between the trips
stands each Clifford gate in turn, up to Paulis. A fault in the second trip may leave one error, or
two that a flag points to. Any earlier fault must leave no error and no flag. Those faults give
every single error that can come into a trip, and all else that a trip can hand on. So by induction
a program of any length corrects all its faults, if a faultless trip lies between any two.
"""

from collections.abc import Iterator
from dataclasses import replace
from string import digits

import numpy as np
from numpy.typing import NDArray

from rm_hw.analysis.verification.classes import Classes, propagator_of, stage_of_each
from rm_hw.analysis.verification.verdict import Composition, Verdict
from rm_hw.base.errors import InputError
from rm_hw.bits.formulas import Bit, any_of
from rm_hw.compiler.pipeline import build
from rm_hw.experiment import Experiment
from rm_hw.logical import program as programs
from rm_hw.noise.channels import READOUT, RESET, TWO_QUBIT_GATE
from rm_hw.noise.model import USUAL_UNIFORM, NoiseModel
from rm_hw.schemes.stages.preparation import PREPARING
from rm_hw.simulation.faults import noise_faults
from rm_hw.studies.perfect_ending import with_perfect_ending

BETWEEN = ("", "H", "S", "H S", "S H", "H S H")
"""One gate for each way to permute X, Y and Z."""
_TRIP = "forward T backward"
_TOLERANCE = 1e-7
_IN_THEIR_STAGE = (TWO_QUBIT_GATE, READOUT, RESET)
"""A one-qubit gate or a wait may span two stages. Its faults are the same as one of these."""


def check_can_compose(experiment: Experiment) -> None:
    if experiment.options.mode != "correct":
        raise InputError(
            "--composes is for --mode correct. In detect mode a shot with an error is discarded."
        )
    if [len(block) for block in experiment.layout.data] != [15] or experiment.options.m != 3:
        raise InputError(
            "--composes needs one block that converts between 7 and 15 qubits, as in --program T."
        )
    if not experiment.device.feedforward or experiment.options.gauge == "postselect":
        raise InputError(
            "--composes needs the gauge fix fed forward. Leave out --gauge postselect, and choose "
            "a device such as all-to-all or grid-12x12."
        )


def _circuits(experiment: Experiment, between: str) -> Iterator[tuple[Experiment, NoiseModel]]:
    """Two trips with a perfect ending, from an input on each axis, in bases that show an error."""
    program = programs.read(f"{_TRIP} {between} {_TRIP}", 3)
    two_trips = replace(experiment.options, program=program.text, gauge="feedforward", basis="Z")
    for state in ("+", "0", "+i"):
        options = replace(two_trips, state=state, noise=USUAL_UNIFORM)
        endings, noise = with_perfect_ending(
            program, build(program, options, experiment.device, experiment.layout)
        )
        yield from (
            (ending, noise) for ending in endings.values() if np.ptp(ending.ideal) > _TOLERANCE
        )


def _what_is_left(experiment: Experiment) -> list[Bit]:
    """Three bits on the block after the second trip.

    They say whether it has an error or a flag, whether it has errors on two qubits, and whether it
    has those with no flag.
    """
    bits = experiment.decoding.detectors
    x, z = ([bits[f"{letter}{i}"] for i in range(3)] for letter in "XZ")
    apart = any_of(x) & any_of(z) & any_of(a ^ b for a, b in zip(x, z))
    two = any_of([apart, bits["X_pair"], bits["Z_pair"]])
    return [any_of([*x, *z, bits["flagged"]]), two, two & ~bits["flagged"]]


def _before_the_second_trip(names: list[str]) -> list[bool]:
    """For each stage, whether it comes before the second trip.

    Stages of one kind are numbered, and each trip has half of them.
    """
    kinds = [name.rstrip(digits) for name in names]
    numbers = [int(name[len(kind) :] or 1) for name, kind in zip(names, kinds)]
    return [kind == "prepare" or 2 * n <= kinds.count(kind) for kind, n in zip(kinds, numbers)]


def _tried(experiment: Experiment, noise: NoiseModel) -> Composition:
    """Tries every single fault of one circuit, and says whether any breaks the proof."""
    propagator = propagator_of(
        experiment, [*experiment.decoding.results, *_what_is_left(experiment)]
    )
    faults = noise_faults(circuit := propagator.parities.simulator.circuit, noise)
    classes = Classes.of(propagator, faults)
    endings = propagator.of(classes.effects)
    odds = endings.odds_by_case(4).reshape(-1, 2, 2, 2, 2)
    odds /= odds.sum(axis=(1, 2, 3, 4), keepdims=True)

    def can_lead_to(chances: NDArray[np.float64]) -> NDArray[np.bool_]:
        return np.asarray(endings.chances @ (chances > _TOLERANCE) > 0)[classes.of_fault]

    result, anything, two, unflagged = (
        np.moveaxis(odds, axis, 1)[:, 1].sum(axis=(1, 2, 3)) for axis in range(1, 5)
    )
    lost = (endings.odds(4).sum(axis=1) < 1 - _TOLERANCE)[classes.of_fault]
    names, stages = stage_of_each(experiment, faults)
    placed = np.isin(faults.source, list(map(faults.sources.index, _IN_THEIR_STAGE)))
    first = np.array(_before_the_second_trip(names))[stages]
    preparing = np.array([name.startswith(PREPARING) for name in names])[stages]
    flaws = {
        "a wrong result": can_lead_to(np.abs(result - experiment.ideal[1])),
        "errors on two qubits, and no flag": can_lead_to(unflagged),
        "an error or a flag after the next trip": can_lead_to(anything) & first & placed,
        "a discarded shot": lost & ~preparing & placed,
    }
    reasons = (
        f"In {experiment.options.program!r} from |{experiment.options.state}>, "
        f"{faults.describe(int(which.argmax()), circuit)} can give {flaw}."
        for flaw, which in flaws.items()
        if which.any()
    )
    early, flagged = int(first.sum()), int((can_lead_to(two) & ~first).sum())
    return Composition(early, len(faults) - early, flagged, next(reasons, None))


def composition(experiment: Experiment, betweens: tuple[str, ...] = BETWEEN) -> Composition:
    """Tries the proof with this experiment's scheme, options and layout.

    It stops at the first counter-example.
    """
    totals = np.zeros(3, int)
    for circuit, noise in (case for between in betweens for case in _circuits(experiment, between)):
        outcome = _tried(circuit, noise)
        totals += outcome.coming_in, outcome.within, outcome.flagged
        if outcome.reason:
            break
    return replace(Composition(*totals.tolist()), reason=outcome.reason)


def with_composition(verdict: Verdict, experiment: Experiment) -> Verdict:
    """The verdict with the outcome of the proof, unless a single fault gets through anyway.

    The proof is about single faults, so pairs that get through do not stand in its way.
    """
    holds = verdict or (verdict.fault_distance or 0) > 1
    return replace(verdict, composition=composition(experiment)) if holds else verdict
