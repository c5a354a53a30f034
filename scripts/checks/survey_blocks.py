"""Several logical qubits on chips: random circuits, a Toffoli, and two blocks on damaged Willows.

Each circuit is sampled without noise and compared with `cirq.Simulator`, and is then verified.
"""

import argparse
import random
import time
from collections.abc import Iterator, Sequence

import cirq
import numpy as np

import rm_hw
from rm_hw.analysis.statistics import distance
from rm_hw.compiler.pipeline import compile_bases
from rm_hw.devices.device import qubit_name
from rm_hw.report.text import table

SHOTS, LENGTH = 100_000, 12
GATES = [cirq.X, cirq.S, cirq.T**-1, cirq.CZ, *[cirq.H, cirq.T, cirq.CNOT] * 3]
PARTS = ("willow_pink", "grid-16x16", "toffoli", "damaged")
ROTATIONS = {"X": cirq.H, "Y": cirq.X**0.5, "Z": cirq.I}


def random_circuit(seed: int) -> cirq.Circuit:
    """On two or three qubits. Merging leaves it a T, and a gate between blocks on each qubit."""
    rng, qubits = random.Random(seed), cirq.LineQubit.range(2 + seed % 2)
    while True:
        gates = (g(*rng.sample(qubits, g.num_qubits())) for g in rng.choices(GATES, k=LENGTH))
        circuit = cirq.Circuit(cirq.H.on_each(qubits), gates)
        plan = rm_hw.plan(circuit)
        joined = {qubit for step in plan.steps if len(step.qubits) == 2 for qubit in step.qubits}
        if plan.conversions and len(joined) == len(qubits):
            return circuit


def cases(part: str, count: int) -> Iterator[tuple[str, cirq.Circuit, dict[str, str]]]:
    a, b, c = cirq.LineQubit.range(3)
    if part == "toffoli":
        for name, inputs in (("110", cirq.X.on_each(a, b)), ("++0", cirq.H.on_each(a, b))):
            circuit = cirq.Circuit(inputs, cirq.TOFFOLI(a, b, c))
            yield f"Toffoli on {name}", circuit, {"device": "grid-16x16"}
    elif part == "damaged":
        both = cirq.Circuit(cirq.H.on_each(a, b), cirq.T.on_each(a, b), cirq.CNOT(a, b), cirq.H(a))
        for seed in range(count):
            dead = random.Random(seed).sample(rm_hw.load_device("willow_pink").qubits, 3)
            names = ",".join(map(qubit_name, dead))
            yield f"willow_pink without {names}", both, {"exclude": names}
    else:
        for seed in range(count):
            yield f"{part}, seed {seed}", random_circuit(seed), {"device": part}


def matches_cirq(circuit: cirq.Circuit, experiment: rm_hw.Experiment) -> bool:
    """Whether the counts lie within sampling error, and no impossible result is among them."""
    turned = circuit + ROTATIONS[experiment.options.basis].on_each(circuit.all_qubits())
    chances = np.abs(cirq.Simulator(dtype=np.complex128).simulate(turned).final_state_vector) ** 2
    result = rm_hw.Simulator("none", seed=1).run(experiment.circuit, repetitions=SHOTS)
    counts = np.array(rm_hw.analyze(experiment, result).counts)
    return distance(counts, chances).low == 0 and not counts[chances < 1e-12].any()


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--count", type=int, default=20, help="of circuits, and of damaged chips")
    parser.add_argument("--scheme", default="coherent")
    options = parser.parse_args(arguments)
    rows, failed = [], 0
    for name, circuit, where in (c for part in options.parts for c in cases(part, options.count)):
        began = time.perf_counter()
        experiments = compile_bases(circuit, "X,Y,Z", scheme=options.scheme, **where).values()
        seconds, size = time.perf_counter() - began, next(iter(experiments)).size()
        right = all(matches_cirq(circuit, each) for each in experiments)
        safe = all(map(rm_hw.verify, experiments))
        failed += not (right and safe)
        counted = rm_hw.plan(circuit).conversions, size["qubits"], size["two_qubit_gates"]
        rows.append([name, *counted, f"{seconds:.1f}", right, safe])
        print(*rows[-1], sep=", ", flush=True)
    header = ["", "conversions", "qubits", "CZ", "seconds to compile", "matches Cirq", "verified"]
    print(f"\n{table(header, rows)}\n{failed} of {len(rows)} failed")
    return int(failed > 0)


if __name__ == "__main__":
    raise SystemExit(main())
