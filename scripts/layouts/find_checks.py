"""Searches for the shortest sequence of forward checks, and has the verifier judge it.

Annealing uses a quick test of the checks alone. The verifier then tries every pair of faults in the
whole circuit. Of the shortest sequences, the one whose pairs do the least harm wins.
"""

import argparse
import math
import random
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import rm_hw
from rm_hw.analysis.verification.verdict import Verdict, combined
from rm_hw.codes import gf2, lookup, sequences
from rm_hw.codes.conversion import conversion
from rm_hw.codes.equivalents import PLANES
from rm_hw.codes.sequences import Checks
from rm_hw.compiler.pipeline import compile_bases
from rm_hw.compiler.search.annealing import annealed, in_steps

_HEAT, _TRIES = 0.3, 5


class Goal(NamedTuple):
    """`name` is that of the checks in a layout, and `others` are the rest of that layout's."""

    flaws: Callable[[Checks], float]
    options: dict[str, Any]
    name: str
    others: dict[str, Checks]


GOALS = {
    "distance3": Goal(partial(sequences.flaws, 3), {"distance": 3}, "forward", {}),
    "correct": Goal(
        lookup.flaws,
        {"scheme": "lean", "mode": "correct"},
        "sequence",
        {"encode": conversion("backward", 3)[0].supports},
    ),
}


class _Checks(NamedTuple):
    supports: Checks
    flaws: float

    @property
    def score(self) -> float:
        return math.sqrt(self.flaws)

    @property
    def usable(self) -> bool:
        return not self.flaws

    def is_within(self, slack: float, of: "_Checks") -> bool:
        return not of.usable and self.score <= of.score + slack


def shortened(start: Checks, goal: Goal, steps: int, rng: random.Random) -> Checks:
    """Drops one check at a time, and anneals the rest until they have no flaw, or fails to."""

    def varied(checks: _Checks) -> _Checks | None:
        new = sequences.changed(checks.supports, [1.0] * len(PLANES), rng)
        fits = not checks.usable and len(new) == len(checks.supports)
        return _Checks(new, goal.flaws(new)) if fits else None

    while True:
        fewer = _Checks(start[:-1], goal.flaws(start[:-1]))
        tries = (annealed(fewer, varied, in_steps(steps), _HEAT, rng) for _ in range(_TRIES))
        if not (found := next((each for each in tries if each.usable), None)):
            return start
        start = found.supports


def judged(supports: Checks, goal: Goal) -> Verdict:
    places = (rm_hw.load_device("all-to-all").qubits[:15],)
    layout = rm_hw.Layout(places, {goal.name: supports, **goal.others})
    experiments = compile_bases(device="all-to-all", layout=layout, **goal.options)
    return combined(rm_hw.verify(experiment, 2) for experiment in experiments.values())


def harm(verdict: Verdict) -> float:
    return verdict.pairs.coefficient if verdict.pairs else float("inf")


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--goal", choices=GOALS, default="distance3")
    parser.add_argument("--steps", type=int, default=15_000)
    parser.add_argument("--starts", type=int, default=6)
    options = parser.parse_args(arguments)
    goal, paper = GOALS[options.goal], conversion("forward", 3)[0].supports
    start = next(paper * times for times in range(1, 5) if not goal.flaws(paper * times))
    verdicts = {}
    for seed in range(options.starts):
        found = shortened(start, goal, options.steps, random.Random(seed))
        verdicts[found] = judged(found, goal)
        print(
            f"start {seed}: from {len(start)} checks to {len(found)}, and an error of "
            f"{harm(verdicts[found]):.4g} P^2",
            flush=True,
        )
    best = min(verdicts, key=lambda supports: (len(supports), harm(verdicts[supports])))
    print([gf2.ones(support) for support in best])
    print(verdicts[best])


if __name__ == "__main__":
    main()
