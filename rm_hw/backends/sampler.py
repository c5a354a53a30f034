"""Any `cirq.Sampler` as a backend."""

from typing import Any

import cirq

from rm_hw.backends.backend import Backend
from rm_hw.backends.ledger import Job
from rm_hw.backends.target import Target
from rm_hw.base.errors import InputError


class SamplerBackend(Backend):
    """A backend whose connection is a sampler. The sampler's class is recorded as the processor."""

    @classmethod
    def accepted(cls, asked: Target, connection: Any) -> Target:
        if not isinstance(connection, cirq.Sampler):
            raise InputError(f"`sampler` must be a cirq.Sampler, not {type(connection).__name__}.")
        return super().accepted(asked, None).with_settings(processor=type(connection).__name__)

    @classmethod
    def describe(cls, target: Target) -> str:
        return f"the sampler {target.settings.get('processor')}"

    def results(self, program_id: str, job: Job) -> list[cirq.Result]:
        sampler: cirq.Sampler = self.connection
        return [sampler.run(part.circuit, repetitions=job.each) for part in self.parts(job)]
