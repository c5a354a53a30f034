"""Measures whole commands on one T in the minimal scheme.

    python scripts/speed/benchmark_commands.py [PART ...]

A process counts its parent's memory, so name a part alone to see its own peak.
`workers` goes by the clock, so it needs two idle cores. The other times are CPU times.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time

import cirq
import numpy as np

import rm_hw
from rm_hw.analysis.decoders.tally import analyze_batches
from rm_hw.analysis.estimators.logical_error import estimate
from rm_hw.compiler.pipeline import compile_bases
from rm_hw.simulation.sampling import NoisyCircuit
from rm_hw.studies.inputs import verify_program
from rm_hw.studies.sweeps.driver import sweep

NOISE = "uniform:0.001"


def usage_of(*arguments: str) -> tuple[float, float]:
    """The CPU seconds and peak megabytes of a new Python process."""
    with subprocess.Popen([sys.executable, *arguments], stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"python {' '.join(arguments)} failed.")
    unit = 1e6 if sys.platform == "darwin" else 1e6 / 1024
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / unit


def workers(shots: int) -> None:
    results, rates = [], []
    for count in (1, 2):
        start = time.perf_counter()
        results.append(sweep(noise=NOISE, max_shots=shots, seed=1, workers=count))
        rates.append(shots / (time.perf_counter() - start))
        print(f"workers: {count} gives {rates[-1]:.3g} shots/s over {shots:,}, start-up included")
    same = "the same" if results[0] == results[1] else "DIFFERENT"
    print(f"workers: the ratio is {rates[1] / rates[0]:.2f}, and the counts are {same}")


def memory() -> None:
    for shots in (10**7, 10**8):
        call = f"sweep(noise={NOISE!r}, max_shots={shots}, seed=1, workers=1)"
        _, peak = usage_of("-c", f"from {sweep.__module__} import sweep; {call}")
        print(f"memory: {peak:.0f} MB at {shots:,} shots")


def rare() -> None:
    start = time.process_time()
    found = sweep(noise="uniform:1e-5,1e-3", rare=True, seed=1)
    print(f"rare: {time.process_time() - start:.1f} s, compiling included\n{found}")
    sampled = estimate(compile_bases(), NOISE, 5 * 10**7, seed=2).infidelity
    print("rare: 10^8 plain shots at 0.001 give {:.2e} ({:.2e} to {:.2e})".format(*sampled))


def verifying() -> None:
    start = time.process_time()
    faults = verify_program().faults
    print(f"verify: {time.process_time() - start:.2f} s to compile and try {faults:,} faults")


def pairs() -> None:
    for words in ((), ("--device", "grid-12x12", "--distance", "3")):
        call = f"main(['verify', '--faults', '2', *{words!r}])"
        seconds, peak = usage_of("-c", f"from rm_hw.cli import main; {call}")
        print(f"pairs: {seconds:.1f} s and {peak:.0f} MB for verify --faults 2", *words)


def on_cirq(circuit: cirq.Circuit) -> float:
    """Seconds for each gate of a shot."""
    start = time.process_time()
    cirq.Simulator(seed=1).run(circuit, repetitions=8)
    return (time.process_time() - start) / (8 * len(list(circuit.all_operations())))


def correct() -> None:
    for scheme in ("minimal", "lean"):
        own = {"device": "all-to-all", "scheme": scheme}
        detecting, correcting = (
            rm_hw.compile("T H T", mode=mode, **own).circuit for mode in ("detect", "correct")
        )
        usual, plain = on_cirq(detecting), cirq.read_json(json_text=cirq.to_json(correcting))
        print(
            f"correct: on Cirq a gate of {scheme} takes {on_cirq(correcting) / usual:.1f} times as "
            f"long as in detect mode, and {on_cirq(plain) / usual:.1f} times if plain Cirq read it"
        )
        for device in ("all-to-all", "grid-12x12"):
            seconds = []
            for experiment in compile_bases(device=device, scheme=scheme, mode="correct").values():
                start = time.process_time()
                rm_hw.verify(experiment, faults=2)
                seconds.append(time.process_time() - start)
            print(f"correct: pairs of {scheme} on {device} take up to {max(seconds):.1f} s a basis")


def ccz() -> None:
    circuit = cirq.Circuit(cirq.CCZ(*cirq.LineQubit.range(3)))
    experiment = rm_hw.compile(circuit, device="all-to-all", mode="correct", state="+", basis="X")
    start = time.process_time()
    verdict = rm_hw.verify(experiment)
    print(f"ccz: {time.process_time() - start:.1f} s to verify. It is {verdict}")


def layers() -> None:
    a, b, c = cirq.LineQubit.range(3)
    toffoli = cirq.Circuit(cirq.H(a), cirq.H(b), cirq.TOFFOLI(a, b, c))
    cases = {
        **{
            f"{count} T in {basis}": (" H ".join("T" * count), basis, "willow_pink", 4 * 10**6)
            for count in (1, 3, 5)
            for basis in "XZ"
        },
        "a Toffoli": (toffoli, "Z", "grid-16x16", 20_000),
    }
    for name, (program, basis, device, shots) in cases.items():
        experiment = rm_hw.compile(program, scheme="coherent", basis=basis, device=device)
        noisy = NoisyCircuit(experiment.circuit, experiment.noise(NOISE))
        start = time.process_time()
        analyze_batches(experiment, noisy.batches(shots, np.random.default_rng(1)))
        print(f"layers: {name}, {shots / (time.process_time() - start):.2g} shots/s")


def suite() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        for words in ("benchmark", "--out"), ("submit",), ("fetch",), ("analyze",):
            seconds, peak = usage_of("-m", "rm_hw", *words, scratch)
            print(f"suite: {seconds:.1f} s and {peak:.0f} MB for {words[0]}")


def helping() -> None:
    print(f"help: {min(usage_of('-m', 'rm_hw', '--help')[0] for _ in range(3)):.2f} s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", help="such as verify or suite; by default, all")
    parser.add_argument("--shots", type=float, default=1e9, help="for `workers`")
    options = parser.parse_args()
    parts = {
        "verify": verifying,
        "pairs": pairs,
        "correct": correct,
        "ccz": ccz,
        "layers": layers,
        "suite": suite,
        "help": helping,
        "memory": memory,
        "rare": rare,
        "workers": lambda: workers(int(options.shots)),
    }
    if unknown := set(options.parts) - set(parts):
        parser.error(f"no part is called {unknown.pop()}; choose from {', '.join(parts)}")
    for name in options.parts or parts:
        parts[name]()


if __name__ == "__main__":
    main()
