"""Results of a benchmark that noise cannot explain: a wrong gate, or another circuit's shots."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import bdtrc

from rm_hw.experiment import Experiment
from rm_hw.logical import program as programs
from rm_hw.logical.gates import Step
from rm_hw.suites.counts import Counts
from rm_hw.suites.prediction import impossible
from rm_hw.suites.suite import MAIN, Member, Suite

_CHANCE = 1e-6
_STARK, _TIMES_PREDICTED = 0.05, 5
_FIT = 0.1
_IN_PLACE_OF_T = {"no gate": (), "S": ("S",), "T-dagger": ("Tdg",)}


class Misfits(NamedTuple):
    """`foreign` are the circuits whose results cannot be their own, and must not be counted."""

    warnings: list[str]
    foreign: list[str]


def _above(counts: Counts, share: float) -> bool:
    return bool(counts.wrong) and bdtrc(counts.wrong - 1, int(counts.kept), share) < _CHANCE


def _is_stark(member: Member, counts: Counts) -> bool:
    predicted = member.predicted.wrong / max(1, member.predicted.kept)
    return _above(counts, min(0.5, max(_STARK, _TIMES_PREDICTED * predicted)))


def _error_with(experiment: Experiment, words: tuple[str, ...]) -> float:
    """If the chip is perfect, but for applying these in place of each T."""
    options = experiment.options
    program = programs.read(options.program, options.m)
    steps = [
        new for old in program.steps for new in (map(Step, words) if old.word == "T" else [old])
    ]
    odds = replace(program, steps=tuple(steps)).ideal(options.state, options.basis)
    return float(np.dot(odds, impossible(experiment)))


def _gates_that_fit(suite: Suite, counts: Mapping[str, Counts]) -> Iterator[str]:
    seen = [
        (suite.experiments[member.name], own)
        for member in suite.members
        if member.group.role == "sequence" and (own := counts.get(member.name)) and own.kept
    ]
    for name, words in _IN_PLACE_OF_T.items():
        if all(
            abs(own.wrong / own.kept - _error_with(experiment, words)) < _FIT + 2.5 / own.kept**0.5
            for experiment, own in seen
        ):
            yield name


def misfits_in(suite: Suite, counts: Mapping[str, Counts]) -> Misfits:
    stark = [m for m in suite.members if m.name in counts and _is_stark(m, counts[m.name])]
    warnings = []
    if any(m.group == MAIN for m in stark) and (gates := list(_gates_that_fit(suite, counts))):
        warnings.append(
            f"The chip does not apply T. Its results are those of {' or of '.join(gates)} in its "
            "place. Check that nothing rewrites the circuit's Z rotations on the way to the chip."
        )
        stark = [m for m in stark if m.group.role not in ("sequence", "two_copies")]

    def listed(members: list[Member]) -> str:
        return ", ".join(
            f"{m.name} {counts[m.name].wrong / counts[m.name].kept:.0%}" for m in members
        )

    foreign = [member for member in stark if _above(counts[member.name], 0.5)]
    if foreign:
        warnings.append(
            f"Most results are wrong ({listed(foreign)}), which no noise can cause. They look like "
            "other circuits' results, and are left out. Check for swapped subfolders."
        )
    if others := [member for member in stark if member not in foreign]:
        warnings.append(
            f"Far more results are wrong than predicted ({listed(others)}). The chip may apply a "
            "wrong gate, or these may be other circuits' results."
        )
    return Misfits(warnings, [member.name for member in foreign])
