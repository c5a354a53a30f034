"""What the emulator and the service share: a job's programs, and their bill."""

from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

from rm_hw.backends.backend import Backend
from rm_hw.backends.ledger import Job
from rm_hw.backends.tariff import Tariff
from rm_hw.vendors.quantinuum.credits import (
    CREDITS_A_PROGRAM,
    PROGRAM_SHOTS,
    TARIFF,
    credits_a_shot,
)


class BilledProgram(NamedTuple):
    """Some shots of one circuit, which is given by its number, and their price."""

    circuit: int
    shots: int
    credits: float


class BilledBackend(Backend):
    """A backend that is priced in Quantinuum's credits."""

    @cached_property
    def prices(self) -> list[float]:
        """The credits for one shot of each circuit."""
        return list(map(credits_a_shot, self.circuits))

    def programs(self, job: Job) -> list[BilledProgram]:
        """The job's programs. Each has a fixed price, so a circuit's parts are run together."""
        programs = []
        for number, times in Counter(job.order).items():
            total = times * job.each
            for done in range(0, total, PROGRAM_SHOTS):
                shots = min(PROGRAM_SHOTS, total - done)
                credits = CREDITS_A_PROGRAM + shots * self.prices[number]
                programs.append(BilledProgram(number, shots, credits))
        return programs

    def tariff(self) -> Tariff:
        return TARIFF

    def credits(self, jobs: Sequence[Job]) -> float:
        return sum(program.credits for job in jobs for program in self.programs(job))
