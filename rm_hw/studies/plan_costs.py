"""What a plan costs, beside other ways to run the same gates.

Prices are counted from the circuits that `rm-hw resources` counts: all-to-all, flag gadget, three
rounds, except for the coherent scheme, which only detects errors. Preparation and readout,
which all methods share, are left out.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cache
from itertools import pairwise
from typing import NamedTuple

from rm_hw.base.options import Options
from rm_hw.logical.gates import CONVERSIONS, Step, in_cnot_and_t, is_clifford
from rm_hw.logical.planner import Placed
from rm_hw.schemes.stages.x_checks import X_CHECKS, with_x_checks
from rm_hw.studies.ancilla_method import standard_t
from rm_hw.studies.resources import count_by_kind, written_for_counting

_OPTIONS = Options(mode="correct", gauge="feedforward")
_BY_GATES = Options(scheme="coherent")


class Cost(NamedTuple):
    """What one way of running a circuit costs.

    Attributes:
        operations: its gates, resets and measurements, before one-qubit gates are merged.
    """

    conversions: int
    two_qubit_gates: int
    operations: int


@cache
def _prices() -> dict[str, Counter[str]]:
    """The operations in a round trip, in the X checks, and in a T by the standard method."""

    def built(words: str) -> Counter[str]:
        return count_by_kind(written_for_counting(replace(_OPTIONS, program=words))[0])

    one_t = built("forward T backward")
    return {
        "round trip": one_t - built("") - Counter(phase=15),
        X_CHECKS: built("forward T T backward") - one_t - Counter(phase=15),
        "standard T": count_by_kind(standard_t(_OPTIONS.gadget)[0]),
    }


def _cost(steps: Iterable[Step], checked: bool) -> Cost:
    """The cost of these steps in the minimal scheme.

    A T in the Steane code goes by the standard ancilla method, which has its own checks.
    """
    bought, large = Counter[str](), set[int]()
    cz = singles = 0
    for word, qubits in with_x_checks(in_cnot_and_t(steps) if checked else steps, _OPTIONS):
        first, width = qubits[0], 15 if large.issuperset(qubits) else 7
        if word in CONVERSIONS:
            if word == "forward":
                bought["round trip"] += 1
            large ^= {first}
        elif word == X_CHECKS:
            if first in large:
                bought[X_CHECKS] += 1
        elif len(qubits) == 2:
            cz += width
            if word == "CNOT":
                singles += 2 * width
        elif is_clifford(word) or first in large:
            singles += width
        else:
            bought["standard T"] += 1
    prices = _prices()
    return Cost(
        2 * bought["round trip"],
        cz + sum(count * prices[item]["cz"] for item, count in bought.items()),
        cz + singles + sum(count * prices[item].total() for item, count in bought.items()),
    )


@cache
def _trip_prices() -> list[Counter[str]]:
    """The operations in the first trip by gates, and in a later one, whose GHZ state is ready."""
    by_trips = (replace(_BY_GATES, program="forward backward " * trips) for trips in range(3))
    counts = [count_by_kind(written_for_counting(options)[0]) for options in by_trips]
    return [more - fewer for fewer, more in pairwise(counts)]


def _cost_by_gates(steps: Iterable[Step]) -> Cost:
    """The cost of one logical qubit's steps in the coherent scheme."""
    trips, singles, m = 0, 0, 3
    for word, _ in steps:
        if word == "forward":
            trips += 1
        if word in CONVERSIONS:
            m += CONVERSIONS[word]
        else:
            singles += 2**m - 1
    bought = [_trip_prices()[min(trip, 1)] for trip in range(trips)]
    return Cost(2 * trips, sum(p["cz"] for p in bought), singles + sum(p.total() for p in bought))


def _around_every_t(gates: Iterable[Step]) -> Iterator[Step]:
    for gate in gates:
        converted = () if is_clifford(gate.word) else gate.qubits
        yield from (Step("forward", (qubit,)) for qubit in converted)
        yield gate
        yield from (Step("backward", (qubit,)) for qubit in converted)


def costs(plan: Placed) -> dict[str, Cost]:
    """The cost of the plan and of each other way to run its gates, by the method's name.

    The standard method gets the merged gates too, so that merging does not flatter the plan.
    """
    gates = [step for step in plan.steps if step.word not in CONVERSIONS]
    by_gates = {"coherent": _cost_by_gates(plan.steps)} if len(plan.qubits) == 1 else {}
    return {
        "plan": _cost(plan.steps, plan.checked),
        **by_gates,
        "around_every_t": _cost(_around_every_t(plan.written), plan.checked),
        "standard": _cost(gates, plan.checked),
    }
