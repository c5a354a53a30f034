"""A plan: a logical circuit with its conversions placed, and what that costs."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from rm_hw.logical.planner import Placed, placed
from rm_hw.logical.reading import CircuitLike
from rm_hw.studies.plan_costs import Cost, costs


@dataclass(frozen=True)
class Plan(Placed):
    """A logical circuit with its conversions placed. `compile` and `run` take it as a program."""

    @cached_property
    def costs(self) -> dict[str, Cost]:
        """The conversions and gates of this plan, and of other ways to run the same circuit."""
        return costs(self)

    def to_json(self) -> dict[str, Any]:
        return {
            "conversions": self.conversions,
            "qubits": list(self.qubits),
            "measured": list(self.measured),
            "gates_read": len(self.written),
            "gates": len(self.steps) - self.conversions,
            "costs": {method: cost._asdict() for method, cost in self.costs.items()},
            "steps": [" ".join([word, *map(str, qubits)]) for word, qubits in self.steps],
        }

    def __str__(self) -> str:
        from rm_hw.report.plan import plan_report

        return plan_report(self)


def plan(circuit: CircuitLike, *, merge: bool = True, checked: bool = True) -> Plan:
    """Chooses each gate's code so that conversions are fewest. Qubits start and end in Steane.

    Args:
        circuit: a `cirq.Circuit`, text in OpenQASM 2, 3 or .qc, or the path of such a file.
        merge: first merge and cancel gates. Barriers do not stop that.
        checked: compile CS and CCZ in their CNOT and T form, with X checks between the T layers.
            Without the checks they are purely transversal and shorter.
    """
    planned = Plan(**vars(placed(circuit, merge, checked)))
    _ = planned.costs  # they are counted from circuits, which printing must not build
    return planned
