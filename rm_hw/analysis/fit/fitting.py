"""The fit itself: solve the linear model, and correct it by simulating the device that it gives."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from rm_hw.analysis.fit.design import Floats, device_with
from rm_hw.analysis.fit.posterior import Evidence, Posterior, posterior
from rm_hw.analysis.fit.sample import Sample
from rm_hw.annotated import AnnotatedCircuit
from rm_hw.base.errors import InputError
from rm_hw.devices.device import Device
from rm_hw.noise.model import NoiseModel
from rm_hw.noise.scaling import Part
from rm_hw.simulation.sampling import NoisyCircuit

_FEWEST_SHOTS = 200
_FEWEST_EVENTS = 10
"""The fewest events that a combination of features must expect. Rarer ones are not Gaussian."""
_CLEAR_OF_ZERO = 8
"""The standard errors by which a mean must exceed 0 for its logarithm to say anything."""
_TIMES_MEASURED, _FEWEST_SIMULATED, _MOST_SIMULATED = 8, 200_000, 1_000_000
_BATCHES = 16
_SEED = 20_260_117


class MeasuredCircuit(NamedTuple):
    """A circuit with its measured shots."""

    annotated: AnnotatedCircuit
    shots: int
    samples: Sequence[Sample]


@dataclass
class LinearBlock:
    """One measured sample, in the terms of the linear model.

    Attributes:
        columns: the number of each of its design's parts, among all parts.
        usable: which features have a mean that is clearly above 0.
        offset: the rest of the logarithms, beyond `slopes` times the factors.
        whitening: the matrix that takes the logarithms to independent numbers of variance 1.
    """

    measured: Sample
    columns: Sequence[int]
    simulated: Sample | None = None
    whitening: Floats = field(init=False)

    def __post_init__(self) -> None:
        sample = self.measured
        self.usable = sample.means > _CLEAR_OF_ZERO / np.sqrt(sample.shots)
        self.slopes = sample.design.slopes[self.usable, :-1]
        self.offset = sample.design.slopes[self.usable, -1]

    def logarithms(self, sample: Sample) -> Floats:
        return -np.log(sample.means[self.usable].clip(1e-6))

    def recentre(self, simulated: Sample, factors: Floats) -> None:
        """Shifts the model to agree with a sample that was simulated with these factors."""
        if simulated.shots:
            self.simulated = simulated
            self.offset = self.logarithms(simulated) - self.slopes @ factors[self.columns]

    def weigh(self, factors: Floats) -> None:
        """Sets the whitening, from the covariance that these factors give."""
        shots = self.measured.shots
        covariance = self.measured.design.covariance(factors[self.columns])
        variances, directions = np.linalg.eigh(covariance[np.ix_(self.usable, self.usable)])
        kept = variances * shots / 4 > _FEWEST_EVENTS
        spread = 1 / shots + (1 / self.simulated.shots if self.simulated else 0)
        self.whitening = (directions[:, kept] / np.sqrt(variances[kept] * spread)).T

    def residuals(self, factors: Floats) -> Floats:
        expected = self.offset + self.slopes @ factors[self.columns]
        return self.whitening @ (self.logarithms(self.measured) - expected)

    def spread(self) -> float:
        """How much more the simulated batches scatter than the linear model says they should."""
        sample = self.simulated
        if not sample or len(sample.batches) < 2 or not len(self.whitening):
            return 1.0
        sizes = np.array([shots for shots, _ in sample.batches])
        means = np.array([1 - 2 * ones[self.usable] / shots for shots, ones in sample.batches])
        gaps = (means / sample.means[self.usable].clip(1e-6) - 1) @ self.whitening.T
        unit = 1 / self.measured.shots + 1 / sample.shots
        return float(unit * sizes @ (gaps**2).mean(axis=1) / (len(sizes) - 1))


class Fitting:
    """Fits a noise factor for each part, starting from the device's calibration.

    The result is `posterior`, whose factors are in the order of `parts`.
    """

    def __init__(self, circuits: Sequence[MeasuredCircuit], device: Device) -> None:
        self._circuits, self._device = circuits, device
        samples = [s for c in circuits for s in c.samples if s.shots >= _FEWEST_SHOTS]
        if not samples:
            raise InputError(
                f"A fit needs at least {_FEWEST_SHOTS} shots of a circuit with checks."
            )
        self.parts = list(dict.fromkeys(part for s in samples for part in s.design.parts))
        numbers = {part: number for number, part in enumerate(self.parts)}
        self.blocks = [LinearBlock(s, [numbers[part] for part in s.design.parts]) for s in samples]
        if not any(block.usable.any() for block in self.blocks):
            raise InputError(
                "Every check fires like a coin, so there is nothing to fit. `rm-hw analyze` says "
                "whether the bits are being misread."
            )
        if not any(sample.fired.any() for sample in samples):
            raise InputError("No check ever fired, so there is no noise to fit.")
        ones = np.ones(len(self.parts))
        self.posterior = Posterior(ones, np.diag(ones), 1.0, 1.0, (), 0.0)
        self._rng = np.random.default_rng(_SEED)
        for _ in range(3):
            self._solve()
        for _ in range(2):
            self._simulate()
            self._solve()

    @property
    def factors(self) -> dict[Part, float]:
        return dict(zip(self.parts, self.posterior.factors.tolist()))

    @property
    def device(self) -> Device:
        return device_with(self._device, self.posterior.overall, self.factors)

    def visible_rates(self) -> Floats:
        """For each part at its calibration, the faults in a shot that fire some detector."""
        total = np.zeros(len(self.parts))
        for block in self.blocks:
            design = block.measured.design
            total[block.columns] += (
                block.measured.shots * (design.patterns.any(axis=1) @ design.rates)[:-1]
            )
        return total / sum(block.measured.shots for block in self.blocks)

    def _solve(self) -> None:
        count = len(self.parts)
        information, pull = np.zeros((count, count)), np.zeros(count)
        for block in self.blocks:
            block.weigh(self.posterior.factors)
            slopes, trust = block.whitening @ block.slopes, 1 / max(1.0, block.spread())
            information[np.ix_(block.columns, block.columns)] += trust * slopes.T @ slopes
            pull[block.columns] += trust * slopes.T @ block.residuals(np.zeros(count))
        self.posterior = posterior(Evidence(information, pull), self.parts, self.posterior.overall)

    def _simulate(self) -> None:
        noise, total = NoiseModel.parse("device", self.device), sum(c.shots for c in self._circuits)
        times = np.clip(_TIMES_MEASURED * total, _FEWEST_SIMULATED, _MOST_SIMULATED) / total
        for annotated, shots, samples in self._circuits:
            if not (blocks := [block for block in self.blocks if block.measured in samples]):
                continue
            noisy = NoisyCircuit(annotated.circuit, noise)
            simulated = [Sample(block.measured.design) for block in blocks]
            for _ in range(_BATCHES):
                for batch in noisy.batches(1 + int(times * shots / _BATCHES), self._rng):
                    for sample in simulated:
                        sample.add(*batch)
            for block, sample in zip(blocks, simulated):
                block.recentre(sample, self.posterior.factors)
