"""What a plan costs, beside two other ways to run the same gates.

Prices are counted from the circuits that `rm-hw resources` counts: all-to-all, flag gadget, three
rounds. Preparation and readout, which all methods share, are left out.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from typing import NamedTuple

from rm_hw.base.options import Options
from rm_hw.devices.catalog import load_device
from rm_hw.layout.layout import Layout
from rm_hw.layout.mapper import Mapper
from rm_hw.logical.gates import CONVERSIONS, NETWORKS, Step, in_cnot_and_t, is_clifford
from rm_hw.logical.planner import Plan
from rm_hw.native.timeline import Slice
from rm_hw.schemes.paper.circuit import Protocol
from rm_hw.studies.ancilla_method import standard_t


class Cost(NamedTuple):
    """`operations` are gates, resets and measurements, before one-qubit gates are merged."""

    conversions: int
    two_qubit_gates: int
    operations: int


def _count(slices: Sequence[Slice]) -> Counter[str]:
    return Counter(piece.kind for piece in slices for _ in piece.entries)


@cache
def _prices() -> dict[str, Counter[str]]:
    device = load_device("all-to-all")
    options = Options(mode="correct", gauge="feedforward")

    def built(words: str) -> Counter[str]:
        mapper = Mapper(device, Layout((device.qubits[:15],)), options.gadget)
        return _count(Protocol(options, mapper).write([Step(word) for word in words.split()])[0])

    one_t = built("forward T backward")
    return {
        "round trip": one_t - built("") - Counter(phase=15),
        "checks": built("forward T T backward") - one_t - Counter(phase=15),
        "injection": _count(standard_t(options.gadget)[0]),
    }


def _cost(steps: Iterable[Step], checked: bool) -> Cost:
    """A T in the Steane code is injected. X checks fall where `Protocol` puts them."""
    bought, large, unread = Counter[str](), set[int](), set[int]()
    cz = singles = 0
    for step in steps:
        for word, qubits in in_cnot_and_t([step]):
            first, width = qubits[0], 15 if large.issuperset(qubits) else 7
            if word in CONVERSIONS:
                bought["round trip"] += word == "forward"
                large ^= {first}
                unread.discard(first)
            elif len(qubits) == 2:
                cz += width
                singles += 2 * width * (word == "CNOT")
                if word == "CNOT" and qubits[1] in unread:
                    unread.add(first)
            elif is_clifford(word):
                singles += width
            elif first in large:
                bought["checks"] += first in unread and (checked or step.word not in NETWORKS)
                unread.add(first)
                singles += width
            else:
                bought["injection"] += 1
    prices = _prices()
    return Cost(
        2 * bought["round trip"],
        cz + sum(count * prices[item]["cz"] for item, count in bought.items()),
        cz + singles + sum(count * prices[item].total() for item, count in bought.items()),
    )


def _around_every_t(gates: Iterable[Step]) -> Iterator[Step]:
    for gate in gates:
        converted = () if is_clifford(gate.word) else gate.qubits
        yield from (Step("forward", (qubit,)) for qubit in converted)
        yield gate
        yield from (Step("backward", (qubit,)) for qubit in converted)


def costs(plan: Plan) -> dict[str, Cost]:
    """The standard method gets the merged gates too, so that merging does not flatter the plan."""
    gates = [step for step in plan.steps if step.word not in CONVERSIONS]
    return {
        "plan": _cost(plan.steps, plan.checked),
        "around_every_t": _cost(_around_every_t(plan.written), plan.checked),
        "standard": _cost(gates, plan.checked),
    }
