"""A circuit and its noise as a key, so that what simulation expects of them is worked out once."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass, field

import numpy as np

from rm_hw.annotated import AnnotatedCircuit
from rm_hw.circuits.cirq_form import from_cirq
from rm_hw.circuits.operations import Moment
from rm_hw.noise.model import NoiseModel

REMEMBERED = 128
"""The answers to this many of the latest questions are kept."""


@dataclass(frozen=True)
class Question:
    """A circuit under a noise model. Two are equal if their gates, decoders and noise are."""

    moments: tuple[Moment, ...]
    decoder: tuple[object, ...]
    ideal: tuple[float, ...]
    basis: str
    noise: NoiseModel
    circuit: AnnotatedCircuit = field(compare=False)

    @staticmethod
    def of(circuit: AnnotatedCircuit, noise: NoiseModel) -> Question:
        moments, detectors = from_cirq(circuit.circuit).moments, circuit.decoding.detectors
        decoder = *circuit.decoding.verdict_bits, *detectors, *detectors.values()
        return Question(
            moments, decoder, tuple(circuit.ideal), circuit.intent.basis, noise, circuit
        )

    def rng(self, stream: int) -> np.random.Generator:
        """The seed follows from the gates, so that different circuits get independent shots."""
        gates = [
            (op.kind, str(op.qubits), *(getattr(op, name, "") for name in ("gate", "exponent")))
            for moment in self.moments
            for op in moment
        ]
        digest = hashlib.sha256(repr((gates, self.basis)).encode())
        return np.random.default_rng([int(digest.hexdigest()[:16], 16), stream])
