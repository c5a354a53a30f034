"""The coherent scheme's kept share under noise that is not Pauli, beside that of its Pauli twirl.

qsim follows the true channels, one trajectory at a time. It needs `pip install qsimcirq`.
"""

import argparse
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import cirq
import numpy as np
import qsimcirq

import rm_hw
from rm_hw.analysis.decoders.tally import analyze_batches
from rm_hw.circuits.circuit import NativeCircuit
from rm_hw.noise.channels import DECAY, Channel, PauliNoise
from rm_hw.noise.model import NoiseModel
from rm_hw.report.text import table
from rm_hw.simulation.sampling import NoisyCircuit

SHOTS_FROM_A_TRAJECTORY = 200


def errors_after(
    moment: Sequence[cirq.Operation], damping: float, excess: float
) -> Iterator[cirq.Operation]:
    """Each CZ damps its qubits. Each pulse turns too far, by the share `excess` of its angle."""
    for op in moment:
        if op.gate == cirq.CZ and damping:
            yield from cirq.amplitude_damp(damping).on_each(op.qubits)
        elif isinstance(gate := op.gate, cirq.PhasedXZGate) and gate.x_exponent and excess:
            axis = gate.axis_phase_exponent + gate.z_exponent
            turn = cirq.PhasedXPowGate(phase_exponent=axis, exponent=excess * gate.x_exponent)
            yield turn.on(*op.qubits)


@dataclass(frozen=True)
class Twirl(NoiseModel):
    """`errors` lists, for each moment, the one-qubit channels that follow it."""

    errors: tuple[tuple[cirq.Operation, ...], ...] = ()

    def channels(self, circuit: NativeCircuit) -> Iterator[Channel]:
        paulis = [cirq.unitary(pauli) for pauli in (cirq.X, cirq.Y, cirq.Z)]
        for number, errors in enumerate(self.errors):
            for error in errors:
                kraus = cirq.kraus(error)
                chances = (sum(abs(np.trace(p @ k)) ** 2 for k in kraus) / 4 for p in paulis)
                yield PauliNoise(number, DECAY, error.qubits, *chances)


def on_qsim(
    experiment: rm_hw.Experiment, twirl: Twirl, trajectories: int, seed: int
) -> tuple[float, float]:
    """The kept share and its standard error. Trajectories are what is independent, not shots."""
    *gates, readout = experiment.circuit
    noisy = cirq.Circuit(zip(gates, twirl.errors))
    order, keys = [op.qubits[0] for op in readout], list(map(cirq.measurement_key_name, readout))
    simulator, rng, shares = qsimcirq.QSimSimulator(seed=seed), np.random.default_rng(seed), []
    random = not cirq.has_unitary(noisy)
    shots = SHOTS_FROM_A_TRAJECTORY * (1 if random else trajectories)
    for _ in range(trajectories if random else 2):
        state = simulator.simulate(noisy, qubit_order=order).final_state_vector
        bits = cirq.sample_state_vector(state, range(len(order)), repetitions=shots, seed=rng)
        result = cirq.ResultDict(measurements={k: bits[:, [i]] for i, k in enumerate(keys)})
        shares.append(rm_hw.analyze(experiment, result).kept / shots)
    mean = float(np.mean(shares))
    spread = np.var(shares, ddof=1) if random else mean * (1 - mean) / shots
    return mean, math.sqrt(spread / len(shares))


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--damping", type=float, default=0.005, help="of each qubit, in each CZ")
    parser.add_argument("--excess", type=float, default=0.03, help="of each pulse's angle")
    parser.add_argument("--trajectories", type=int, default=2000)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args(arguments)
    experiment = rm_hw.compile("T", scheme="coherent", device="all-to-all", noise="none")
    rows = []
    for name, damping, excess in (
        ("damping", options.damping, 0.0),
        ("over-rotation", 0.0, options.excess),
        ("both", options.damping, options.excess),
    ):
        errors = tuple(
            tuple(errors_after(m.operations, damping, excess)) for m in experiment.circuit
        )
        twirl = Twirl("twirl", None, None, errors)
        batches = NoisyCircuit(experiment.circuit, twirl).batches(
            10**6, np.random.default_rng(options.seed)
        )
        ours = analyze_batches(experiment, batches, "single-step")
        kept, error = on_qsim(experiment, twirl, options.trajectories, options.seed)
        rows.append([name, f"{kept:.1%} +- {1.96 * error:.1%}", f"{ours.kept / ours.shots:.1%}"])
    print(table(["noise", "kept on qsim (95%)", "kept under its twirl"], rows))


if __name__ == "__main__":
    main()
