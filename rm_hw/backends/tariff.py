"""What a vendor charges, and how many shots a budget buys."""

from collections.abc import Callable
from typing import NamedTuple

from rm_hw.annotated import AnnotatedCircuit
from rm_hw.backends.registry import TARIFFS
from rm_hw.base.errors import InputError
from rm_hw.devices.device import Device
from rm_hw.suites import sharing
from rm_hw.suites.sharing import Order
from rm_hw.suites.suite import Suite


class Tariff(NamedTuple):
    """A vendor's prices.

    Attributes:
        unit: what the prices are in. It is also the name of the option that gives a budget.
        per_shot: gives the price of one shot of a circuit.
        typical: the rough price of a shot, for use before there is a circuit.
        job_shots: the most shots in one job.
        per_job, per_circuit: the fixed price of each job, and of each circuit in a job.
    """

    unit: str
    per_shot: Callable[[AnnotatedCircuit], float]
    typical: float
    job_shots: int
    per_job: float = 0.0
    per_circuit: float = 0.0

    def order_within(self, budget: float, suite: Suite) -> Order:
        """The shots that the budget buys, after the fixed price of the jobs that they need."""
        costs = list(map(self.per_shot, suite.circuits))
        fixed = self.per_job + self.per_circuit * len(costs)
        jobs = 1
        while (left := budget - jobs * fixed) > 0:
            order = sharing.for_budget(suite, left, costs, self.job_shots)
            if order.each < 1:
                break
            needed = -(-order.each // (self.job_shots // (order.shots // order.each)))
            if needed <= jobs:
                return order
            jobs = max(jobs + 1, int(budget / (fixed + left / needed)))
        raise InputError(
            f"{budget:g} {self.unit} leave nothing for shots, since a job by itself takes "
            f"{fixed:g}. Raise --{self.unit}."
        )


def tariff_for(device: Device, unit: str, known: Tariff | None = None) -> Tariff:
    """The `known` tariff of a backend, or else that of the device's vendor, if it is in `unit`."""
    offered = (tariff_of(device) for tariff_of in TARIFFS.values())
    tariff = known or next(filter(None, offered), None)
    if tariff is None or tariff.unit != unit:
        raise InputError(
            f"--{unit} needs the price of a shot in {unit}, and {device.name} has none. Give "
            f"--shots{f' or --{tariff.unit}' if tariff else ''}."
        )
    return tariff
