"""The predicted counts that a benchmark stores for each of its circuits."""

from collections.abc import Set
from dataclasses import astuple, replace

import cirq
import numpy as np

from rm_hw.analysis.doubled import Doubled
from rm_hw.analysis.prediction import predict_counts
from rm_hw.devices.device import Device
from rm_hw.noise.model import NoiseModel, doubled
from rm_hw.suites.figures import Figures
from rm_hw.suites.suite import BASELINES, COMPARED, EMPTY, MAIN, Member, Suite

_FEWEST, _DOUBLED_SHOTS = 20_000, 100_000
_EFFORT = {"main": (3, 4_000_000), "small": (1, 5_000_000), "long": (0.1, 100_000)}
"""For each circuit, the shots to simulate for each one of the whole suite's, and the most. That is
about 30 times what it will be measured with, so a prediction's own error is slight. Long sequences
are slow to simulate, and get less."""


def _effort(member: Member, shots: int) -> int:
    """How many shots of this circuit to simulate, if the whole suite gets `shots`."""
    if member.group.role in BASELINES or member.group == EMPTY:
        times, most = _EFFORT["small"]
    else:
        times, most = _EFFORT["main" if member.group.t_gates == COMPARED else "long"]
    return int(np.clip(times * shots, _FEWEST, most))


def with_prediction(suite: Suite, noise: NoiseModel, shots: int) -> Suite:
    """The suite with predictions that are fine enough for a measurement of so many shots."""
    members = [
        replace(m, predicted=predict_counts(m.runnable, noise, _effort(m, shots)))
        for m in suite.members
    ]
    return replace(suite, members=members)


def doubled_for(suite: Suite, noise: NoiseModel) -> Doubled | None:
    """The kept share of two T gates, and the error for each T, at twice the noise."""
    if not (stronger := doubled(noise)):
        return None
    members = [*suite.groups[EMPTY], *suite.groups[MAIN]]
    counts = {m.name: predict_counts(m.runnable, stronger, _DOUBLED_SHOTS) for m in members}
    figures = Figures(suite, counts)
    kept = figures.kept_share(MAIN)
    return kept and Doubled(kept, figures.error_per_t, "error for each T")


def _values(device: Device | None, qubits: Set[cirq.Qid]) -> list[float]:
    """All that noise takes from a calibration of these qubits."""
    if not (device and (known := device.calibration) and (times := device.durations)):
        return []
    calibrated = [qubit for qubit in sorted(qubits) if qubit in known.qubits]
    pairs = sorted((coupler for coupler in known.couplers if coupler <= qubits), key=sorted)
    return [
        *(*times.by_name().values(), times.batch, times.transport, device.readout_crosstalk),
        *(value for qubit in calibrated for value in astuple(known.qubits[qubit])),
        *(value for q in calibrated for value in (times.of_reset(q), known.t2_star_us.get(q, 0.0))),
        *(value for pair in pairs for value in (known.couplers[pair], times.of_cz(pair))),
    ]


def predicted_for(suite: Suite, noise: NoiseModel, shots: int) -> Suite:
    """The suite with predictions for this noise.

    The stored ones stand if the noise is the suite's own on all the qubits that it uses.
    """
    stored = suite.experiment.noise()
    used = {qubit for runnable in suite.circuits for qubit in runnable.circuit.all_qubits()}
    new, old = (
        _values(model.device, used) if model.needs_calibration else [] for model in (noise, stored)
    )
    if str(noise) == str(stored) and len(new) == len(old) and np.allclose(new, old, 1e-6, 0):
        return suite
    return with_prediction(suite, noise, shots)
