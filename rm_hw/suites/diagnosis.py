"""Why a benchmark's results fail the tests of shots: a wrong gate, or another circuit's shots."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rm_hw.analysis.counts import Counts, marked, total
from rm_hw.analysis.misfits.results import far_too_wrong, mostly_wrong, worse_than
from rm_hw.experiment import Experiment, compiled
from rm_hw.logical import program as programs
from rm_hw.logical.gates import Step
from rm_hw.suites.suite import BASELINES, MAIN, ONE_T, Group, Member, Suite

_FIT = 0.1
_WEAK_BASELINE = 3
_IN_PLACE_OF_T = {"no gate": (), "S": ("S",), "T-dagger": ("Tdg",), "Z times T": ("Z", "T")}


class Diagnosis(NamedTuple):
    """Warnings on a benchmark's results, and the circuits that would give a false figure."""

    warnings: list[str]
    left_out: list[str]


def _is_stark(member: Member, counts: Counts) -> bool:
    """Whether a circuit's results are too wrong for noise to explain.

    The single T has no certain result, so only a wrong sign counts against it.
    """
    return (
        mostly_wrong(counts) if member.group == ONE_T else far_too_wrong(counts, member.predicted)
    )


def _share_with(experiment: Experiment, words: tuple[str, ...]) -> float:
    """The share of marked results on a perfect chip that applies these words in place of each T."""
    options = experiment.options
    program = programs.read(options.program, options.m)
    steps = [
        new for old in program.steps for new in (map(Step, words) if old.word == "T" else [old])
    ]
    odds = replace(program, steps=tuple(steps)).ideal(options.state, options.basis)
    return float(np.dot(odds, marked(experiment.ideal)))


def _gates_that_fit(suite: Suite, counts: Mapping[str, Counts]) -> Iterator[str]:
    """The names of the gates that, in place of T, would explain the results."""
    seen = [
        (compiled(member.runnable, "A benchmark"), measured)
        for member in suite.members
        if member.group.role in ("sequence", "one_t")
        and (measured := counts.get(member.name))
        and measured.kept
    ]
    for name, words in _IN_PLACE_OF_T.items():
        if all(
            abs(measured.wrong / measured.kept - _share_with(experiment, words))
            < _FIT + 2.5 / measured.kept**0.5
            for experiment, measured in seen
        ):
            yield name


def _weak_baselines(suite: Suite, counts: Mapping[str, Counts]) -> Iterator[str]:
    """A warning for each baseline that did far worse than predicted."""
    for role in BASELINES:
        members = suite.groups[Group(role)]
        measured = total(counts.get(member.name, Counts()) for member in members)
        if worse_than(measured, total(member.predicted for member in members), _WEAK_BASELINE):
            yield (
                f"The baseline with the subfolders {role.partition('_')[0]}-* errs or discards "
                f"over {_WEAK_BASELINE} times as often as predicted, which flatters the encoded "
                "sequence. Its qubits may no longer be the chip's best."
            )


def misfits_in(suite: Suite, counts: Mapping[str, Counts]) -> Diagnosis:
    stark = [m for m in suite.members if m.name in counts and _is_stark(m, counts[m.name])]
    warnings, left_out, groups = [], [], {member.group for member in stark}
    if groups & {MAIN, ONE_T} and (gates := list(_gates_that_fit(suite, counts))):
        warnings.append(
            f"The chip does not apply T. Its results are those of {' or of '.join(gates)} in its "
            "place. Check that nothing rewrites the circuit's Z rotations on the way to the chip."
        )
        stark = [member for member in stark if member.group.role in BASELINES]
        if MAIN not in groups:  # two such gates pass for two of T, so their error would mislead
            left_out += suite.groups[MAIN]

    def listed(members: list[Member]) -> str:
        shares = ((m.name, counts[m.name].wrong / counts[m.name].kept) for m in members)
        return ", ".join(f"{name} {share:.0%}" for name, share in shares)

    if foreign := [m for m in stark if mostly_wrong(counts[m.name])]:
        warnings.append(
            f"Most results are wrong ({listed(foreign)}), which no noise can cause. They look like "
            "other circuits' results, and are left out. Check for swapped subfolders."
        )
    if others := [member for member in stark if member not in foreign]:
        warnings.append(
            f"Far more results are wrong than predicted ({listed(others)}). The chip may apply a "
            "wrong gate, or these may be other circuits' results."
        )
    warnings += _weak_baselines(suite, counts)
    return Diagnosis(warnings, [member.name for member in (*left_out, *foreign)])
