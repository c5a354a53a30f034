"""Whether the checks and flags fire as the noise model predicts."""

import numpy as np

from rm_hw.analysis.decode import analyze_batches
from rm_hw.experiment import Experiment
from rm_hw.simulation.engine import Engine
from rm_hw.simulation.sampling import NoisyCircuit
from rm_hw.simulation.tape import Tape

PREDICTION_SHOTS = 100_000


def predicted_rates(experiment: Experiment, noise: str | None = None) -> dict[str, float]:
    """By name, the share of simulated shots in which each check and flag fires. Repeatable."""
    noisy = NoisyCircuit(Engine(Tape.from_circuit(experiment.circuit)), experiment.noise(noise))
    batches = noisy.batches(PREDICTION_SHOTS, np.random.default_rng(0))
    fired = analyze_batches(experiment, batches).fired
    return {name: count / PREDICTION_SHOTS for name, count in fired.items()}
