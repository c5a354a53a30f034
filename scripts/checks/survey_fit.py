"""How well `rm-hw fit` finds noise that is hidden in shots from ticit, on Willow."""

import argparse
import dataclasses
import math
from collections.abc import Iterator, Sequence

import cirq
import numpy as np
import oracle

import rm_hw
from rm_hw.analysis.estimators.logical_error import estimate
from rm_hw.analysis.fit.answer import Fit
from rm_hw.devices.device import coupler_name
from rm_hw.experiment import Experiment

KINDS = ("coupler", "readout", "dephasing")
TWO_T = "forward T backward forward T backward"
BAD, SCATTER = 8, 0.5

Place = tuple[cirq.Qid, ...]


class Hidden(oracle.Willow):
    """Willow's noise, with a factor on some of its figures. A gate's is on its whole error."""

    def __init__(self, factors: dict[tuple[str, Place], float], overall: float = 1.0) -> None:
        super().__init__()
        data = self.data

        def of(kind: str, *qubits: cirq.Qid) -> float:
            return overall * factors.get((kind, tuple(sorted(qubits))), 1.0)

        self.data = dataclasses.replace(
            data,
            t1_ns={q: time / of("relaxation", q) for q, time in data.t1_ns.items()},
            tphi_ns={q: time / of("dephasing", q) for q, time in data.tphi_ns.items()},
            readout_errors={
                q: [min(0.45, p * of("readout", q)) for p in pair]
                for q, pair in data.readout_errors.items()
            },
            gate_pauli_errors={
                op: min(0.45, error * of("coupler" if len(op.qubits) > 1 else "gates", *op.qubits))
                for op, error in data.gate_pauli_errors.items()
            },
        )


class Leaked(oracle.Willow):
    """After the moment `since`, the qubit dephases each partner, and reads as 1."""

    def __init__(self, qubit: cirq.Qid, since: int) -> None:
        super().__init__()
        self.qubit, self.left = qubit, since

    def after(self, moment: cirq.Moment, index: dict[cirq.Qid, int]) -> Iterator[str]:
        yield from super().after(moment, index)
        self.left -= 1
        if self.left < 0:
            yield f"DEPOLARIZE1(0.75) {index[self.qubit]}"

    def misread(self, qubit: cirq.Qid, bits: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return super().misread(qubit, bits, rng) | (qubit == self.qubit)


def places(experiment: Experiment, kind: str) -> list[Place]:
    operations = experiment.circuit.all_operations()
    if kind == "coupler":
        return sorted({tuple(sorted(op.qubits)) for op in operations if len(op.qubits) == 2})
    if kind == "readout":
        return sorted({op.qubits for op in operations if cirq.is_measurement(op)})
    return [(qubit,) for qubit in experiment.layout.data[0]]


def scattered(experiment: Experiment, seed: int) -> Hidden:
    """Each figure of the whole chip has a log-normal factor of its own, around 1.3."""
    rng, device = np.random.default_rng(seed), experiment.device
    kinds = "readout", "dephasing", "relaxation", "gates"
    parts = [(kind, (qubit,)) for qubit in device.qubits for kind in kinds]
    parts += [("coupler", pair) for pair in sorted(tuple(sorted(c)) for c in device.couplers or ())]
    return Hidden({part: rng.lognormal(0, SCATTER) for part in parts}, 1.3)


def joined(results: Sequence[cirq.Result], order: np.ndarray | slice = slice(None)) -> cirq.Result:
    keys = results[0].measurements
    return cirq.ResultDict(
        measurements={k: np.concatenate([r.measurements[k] for r in results])[order] for k in keys}
    )


def leaking(
    experiment: Experiment, shots: int, share: float, seed: int, sites: int = 40
) -> cirq.Result:
    """In this share of the shots one qubit leaks, in one of its CZ gates."""
    rng, circuit = np.random.default_rng(seed), experiment.circuit
    gates = [(q, i) for i, m in enumerate(circuit) for op in m for q in op.qubits if op.qubits[1:]]
    each = round(share * shots / sites)
    results = [oracle.sample(circuit, shots - each * sites, oracle.Willow(), seed)]
    for number in rng.integers(len(gates), size=sites).tolist():
        results.append(oracle.sample(circuit, each, Leaked(*gates[number]), seed + number + 1))
    return joined(results, rng.permutation(shots))


def drifting(experiment: Experiment, shots: int, rise: float, seed: int) -> cirq.Result:
    noises = [Hidden({}, factor) for factor in np.linspace(1, 1 + rise, 4)]
    return joined(
        [oracle.sample(experiment.circuit, shots // 4, n, seed + i) for i, n in enumerate(noises)]
    )


def fitted(experiment: Experiment, noise: Hidden, shots: int, seed: int) -> Fit:
    return rm_hw.fit(experiment, oracle.sample(experiment.circuit, shots, noise, seed))


def is_found(found: Fit, place: Place) -> bool:
    return any(coupler_name(frozenset(place)) in suspect.parts for suspect in found.suspects[:3])


def fresh(experiment: Experiment, noise: Hidden, shots: int, seed: int) -> tuple[float, float]:
    """The kept share and the error, for a program whose result is always 0."""
    seen = rm_hw.analyze(experiment, oracle.sample(experiment.circuit, shots, noise, seed))
    return seen.kept / seen.shots, seen.counts[1] / seen.kept


def predicted(experiment: Experiment, found: Fit, shots: int) -> tuple[float, float]:
    error = estimate({"Y": dataclasses.replace(experiment, device=found.device)}, None, shots, 1)
    return error.kept_share, error.infidelity.value if error.infidelity else math.nan


def compiled_again(
    experiment: Experiment, kind: str, place: Place, seed: int, simulated: int = 2_000_000
) -> list[list[float]]:
    """For the fitted device, and then with its first suspect excluded.

    Each row has whether the part is avoided, and the kept shots and the logical error over those of
    the old circuit. The shots are ticit's, and the error is simulated with the fitted noise.
    """
    noise = Hidden({(kind, place): BAD})
    found = fitted(experiment, noise, 50_000, seed)
    choices = [
        {},
        {"device": found.device},
        {"device": found.device, "exclude": found.suspects[0].parts[:1]},
    ]
    rows = []
    for choice in choices:
        bases = {
            b: rm_hw.compile(scheme=experiment.options.scheme, basis=b, **choice) for b in "XY"
        }
        own = bases["X"]
        kept = rm_hw.analyze(own, oracle.sample(own.circuit, 100_000, noise, seed + 1)).kept
        fits = {b: dataclasses.replace(each, device=found.device) for b, each in bases.items()}
        error = estimate(fits, None, simulated, seed).infidelity
        rows.append([place not in places(own, kind), kept, error.value if error else math.nan])
    (_, kept, error), *new = rows
    return [[gone, more / kept, wrong / error] for gone, more, wrong in new]


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scheme", default="coherent")
    parser.add_argument("--shots", type=int, default=50_000)
    parser.add_argument("--runs", type=int, default=60, help="with nothing hidden")
    parser.add_argument("--parts", nargs="+", default=["suspects", "again", "misfits", "scatter"])
    options = parser.parse_args(arguments)
    one_t, shots = rm_hw.compile(scheme=options.scheme), options.shots
    if "suspects" in options.parts:
        for kind in KINDS:
            tried = places(one_t, kind)
            fits = [fitted(one_t, Hidden({(kind, p): BAD}), shots, i) for i, p in enumerate(tried)]
            missed = [coupler_name(frozenset(p)) for f, p in zip(fits, tried) if not is_found(f, p)]
            sizes = [len(f.suspects[0].candidates) for f in fits if f.suspects]
            print(
                f"{kind}: found {len(tried) - len(missed)} of {len(tried)}, in groups of "
                f"{np.mean(sizes):.1f} on average. Missed: {', '.join(missed) or 'none'}"
            )
        fits = [fitted(one_t, Hidden({}), shots, 100 + seed) for seed in range(options.runs)]
        print(
            f"nothing hidden: of {options.runs} runs, {sum(bool(f.suspects) for f in fits)} name a "
            f"suspect and {sum(bool(f.misfits) for f in fits)} a misfit"
        )
    for kind in KINDS if "again" in options.parts else ():
        tried = enumerate(places(one_t, kind)[::3])
        ways = np.array([compiled_again(one_t, kind, place, i) for i, place in tried])
        for name, (avoided, kept, error) in zip(("fitted", "excluded"), ways.transpose(1, 2, 0)):
            print(
                f"{kind}, {name}: avoided in {avoided.sum():.0f} of {len(kept)}, kept "
                f"{kept.mean():.3f} ({kept.min():.2f} to {kept.max():.2f}), error "
                f"{error.mean():.2f} ({error.min():.2f} to {error.max():.2f})"
            )
    if "misfits" in options.parts:
        trials = [(leaking, 0.1, 1), (leaking, 0.01, 1), (leaking, 0.01, 10), (drifting, 0.3, 1)]
        for spoilt, size, times in trials:
            results = (spoilt(one_t, times * shots, size, 1000 * i) for i in range(1, 6))
            fits = [rm_hw.fit(one_t, result) for result in results]
            print(
                f"{spoilt.__name__} by {size:.0%}, {times * shots:,} shots:",
                *([test.name for test in found.misfits] for found in fits),
            )
    if "scatter" in options.parts:
        two_t = rm_hw.compile(TWO_T, scheme=options.scheme, basis="Y")
        for seed in range(5):
            found = fitted(two_t, scattered(two_t, seed), shots, seed)
            true = fresh(two_t, scattered(two_t, seed), 2_000_000, 50 + seed)
            kept, error = np.divide(predicted(two_t, found, 4_000_000), true)
            print(f"scatter: fitted over fresh is {kept:.3f} kept, and {error:.2f} wrong")


if __name__ == "__main__":
    main()
