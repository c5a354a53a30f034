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
    """Prices in `unit`, which is also the name of the option that gives a budget in it.

    Attributes:
        a_shot: the price of one shot of a circuit. `typical` is about that, for any of them.
        a_job, a_circuit: what each job costs besides, and each of the circuits in a job.
        job_shots: the most in one job.
    """

    unit: str
    a_shot: Callable[[AnnotatedCircuit], float]
    typical: float
    job_shots: int
    a_job: float = 0.0
    a_circuit: float = 0.0

    def order_within(self, budget: float, suite: Suite) -> Order:
        costs = list(map(self.a_shot, suite.circuits))
        fixed = self.a_job + self.a_circuit * len(costs)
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
    """A backend's own, if it is `known`. Otherwise that of the device's vendor."""
    found = known or next(filter(None, (of(device) for of in TARIFFS.values())), None)
    if found is None or found.unit != unit:
        raise InputError(
            f"--{unit} needs the price of a shot in {unit}, and {device.name} has none. Give "
            f"--shots{f' or --{found.unit}' if found else ''}."
        )
    return found
