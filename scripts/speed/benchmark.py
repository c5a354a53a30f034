"""Times our sampler, with decoding, against other simulators that only sample.

    python scripts/speed/benchmark.py

All run on one core, on the same circuits under uniform:0.001. They take turns, each keeps its best
round, and time is this process's CPU time. Compiling is left out for all. A simulator that is not
installed is named and skipped.
"""

import argparse
import importlib
import platform
import re
import time
from collections.abc import Callable

import cirq
import numpy as np
import stim

import rm_hw
from rm_hw.analysis.decoders.tally import analyze_batches
from rm_hw.simulation.sampling import NoisyCircuit

P = 0.001
WIDEST_STATE_VECTOR = 20
OURS = "rm-hw, with decoding"
SMALL = {"device": "all-to-all"}
CIRCUITS = {
    "minimal": {},
    "all-to-all, static": SMALL | {"gauge": "postselect"},
    "coherent, three T": {"scheme": "coherent", "program": "T H T H T"},
}
Sampler = Callable[[int], object]


def ours(experiment: rm_hw.Experiment) -> Sampler:
    noisy = NoisyCircuit(experiment.circuit, experiment.noise(f"uniform:{P}"))
    rng = np.random.default_rng(1)
    return lambda shots: analyze_batches(experiment, noisy.batches(shots, rng))


def text_of(experiment: rm_hw.Experiment) -> str:
    """With no detectors, since the others are timed for sampling alone."""
    return rm_hw.to_stim(experiment, f"uniform:{P}").partition("\nDETECTOR")[0]


def on_ticit(experiment: rm_hw.Experiment) -> Sampler:
    program = importlib.import_module("ticit").Circuit(text_of(experiment)).compile(threads=1)
    return lambda shots: program.sample(shots, seed=1, bit_packed=True)


def on_clifft(experiment: rm_hw.Experiment) -> Sampler:
    clifft = importlib.import_module("clifft")
    program = clifft.compile(text_of(experiment))
    return lambda shots: clifft.sample(program, shots, seed=1, threads=1)


def on_stim(experiment: rm_hw.Experiment) -> Sampler:
    stand_in = stim.Circuit(re.sub(r"^T(?=_DAG | )", "S", text_of(experiment), flags=re.MULTILINE))
    sampler = stand_in.compile_sampler(seed=1)
    return lambda shots: sampler.sample(shots, bit_packed=True)


def with_channels(circuit: cirq.Circuit) -> cirq.Circuit:
    """A flip before a measurement stands for its flipped result."""
    operations = []
    for op in circuit.all_operations():
        flip = cirq.bit_flip(P).on(op.qubits[0])
        if cirq.is_measurement(op):
            operations += [flip, op]
        elif op.gate == cirq.ResetChannel():
            operations += [op, flip]
        else:
            operations += [op, cirq.depolarize(P, len(op.qubits)).on(*op.qubits)]
    return cirq.Circuit(operations)


def on_state_vector(simulator: Callable[[], cirq.Sampler]) -> Callable[..., Sampler | None]:
    def prepare(experiment: rm_hw.Experiment) -> Sampler | None:
        if len(experiment.circuit.all_qubits()) > WIDEST_STATE_VECTOR:
            return None
        sampler, noisy = simulator(), with_channels(experiment.circuit)
        return lambda shots: sampler.run(noisy, repetitions=shots)

    return prepare


SIMULATORS: dict[str, Callable[[rm_hw.Experiment], Sampler | None]] = {
    OURS: ours,
    "ticit": on_ticit,
    "clifft": on_clifft,
    "Stim, with S for T": on_stim,
    "qsim": on_state_vector(lambda: importlib.import_module("qsimcirq").QSimSimulator(seed=1)),
    "cirq.Simulator": on_state_vector(lambda: cirq.Simulator(seed=1)),
}


def best_rates(samplers: dict[str, Sampler], seconds: float, rounds: int) -> dict[str, float]:
    """Shots a second. Each sampler's shots are first raised until a call takes `seconds`."""

    def timed(name: str) -> float:
        start = time.process_time()
        samplers[name](shots[name])
        return time.process_time() - start

    shots = dict.fromkeys(samplers, 1)
    for name in samplers:
        while timed(name) < seconds / 2:
            shots[name] *= 4
    times = [{name: timed(name) for name in samplers} for _ in range(rounds)]
    return {name: shots[name] / min(each[name] for each in times) for name in samplers}


def compare_simulators(seconds: float, rounds: int) -> None:
    for title, options in CIRCUITS.items():
        experiment, samplers = rm_hw.compile(**options), {}
        size = experiment.size()
        print(f"\n{title}: {size['qubits']} qubits, {size['two_qubit_gates']} two-qubit gates")
        for name, prepare in SIMULATORS.items():
            try:
                if (sampler := prepare(experiment)) is None:
                    print(f"  {name:22} too many qubits")
                else:
                    samplers[name] = sampler
            except ImportError:
                print(f"  {name:22} not installed")
        rates = best_rates(samplers, seconds, rounds)
        for name, rate in rates.items():
            print(f"  {name:22} {rate:10.3g} shots/s   ours is {rates[OURS] / rate:.3g} times that")


def compare_feedforward(seconds: float, rounds: int) -> None:
    print("\nOur speed for each gate with feed-forward, over that without, on all-to-all")
    for mode in ("detect", "correct"):
        experiments = {
            gauge: rm_hw.compile(mode=mode, gauge=gauge, **SMALL)
            for gauge in ("feedforward", "postselect")
        }
        rates = best_rates({gauge: ours(e) for gauge, e in experiments.items()}, seconds, rounds)
        fed, static = (
            rates[gauge] * len(list(e.circuit.all_operations())) for gauge, e in experiments.items()
        )
        print(f"  {mode:8} {fed / static:.2f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seconds", type=float, default=0.5, help="the least for one timing")
    parser.add_argument("--rounds", type=int, default=3)
    options = parser.parse_args()
    print(f"Python {platform.python_version()} on {platform.machine()}")
    compare_simulators(options.seconds, options.rounds)
    compare_feedforward(options.seconds, options.rounds)


if __name__ == "__main__":
    main()
