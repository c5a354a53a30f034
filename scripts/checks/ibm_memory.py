"""Runs a surface code under `device` noise, beside the rates that ibm_chicago really showed.

Nothing is fitted. The qubits, their calibration and the measured rates are figures from
github.com/alejomonbar/qec-primitives-benchmark at commit b94c584: the first patch in the results of
the memory run 20261116_120931, and the calibration 20261116_1209. Decoding needs rm-hw[mle].
"""

import argparse
import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import cirq
import numpy as np
import stim
from numpy.typing import NDArray
from tesseract_decoder import tesseract

import rm_hw
from rm_hw.analysis.statistics import Estimate, proportion
from rm_hw.circuits.circuit import NativeCircuit
from rm_hw.circuits.cirq_form import to_cirq
from rm_hw.circuits.operations import CZ, Clifford, Measure, Operation, Reset
from rm_hw.devices.device import Device
from rm_hw.report.figures import BRACKETS, in_percent
from rm_hw.report.text import table
from rm_hw.vendors.ibm.chip import IbmChip, part_of

MEASURED = {
    (1, "Z"): (0.052375, 58),
    (1, "X"): (0.04384375, 62),
    (3, "Z"): (0.06875, 120),
    (3, "X"): (0.067, 209),
    (10, "Z"): (0.073409375, 362),
    (10, "X"): (0.072875, 614),
}
"""By rounds and basis, the share of detectors that fired, and the shots that were decoded wrong."""
MEASURED_SHOTS = 4000

QUBITS = {
    12: (70.26, 69.63, 1.934e-4, 0.02502),
    13: (158.5, 87.80, 1.249e-4, 0.01428),
    20: (151.8, 119.9, 1.545e-4, 0.01318),
    21: (151.9, 198.4, 2.834e-4, 0.004883),
    22: (204.6, 150.0, 3.909e-4, 0.01379),
    23: (247.1, 331.5, 7.474e-5, 0.01086),
    30: (136.0, 23.49, 8.024e-4, 0.004639),
    31: (210.5, 228.0, 1.427e-4, 0.007324),
    32: (170.2, 224.0, 2.063e-4, 0.03687),
    33: (197.5, 213.1, 1.153e-4, 0.03015),
    34: (77.38, 144.1, 1.831e-4, 0.007568),
    41: (184.0, 234.2, 1.280e-4, 0.003052),
    42: (184.4, 203.0, 9.421e-5, 0.01050),
    43: (204.2, 253.6, 1.743e-4, 0.005127),
    44: (154.5, 173.1, 1.225e-4, 0.008057),
    51: (83.22, 57.27, 6.382e-4, 0.003906),
    52: (165.6, 185.6, 1.397e-4, 0.01062),
}
"""T1 and T2 in microseconds, and IBM's errors of `sx` and of `measure`."""
COUPLERS = {
    (12, 13): (0.001572, 68),
    (12, 22): (0.002166, 68),
    (13, 23): (0.001269, 68),
    (20, 21): (0.001448, 68),
    (20, 30): (0.002775, 68),
    (21, 22): (0.001203, 68),
    (21, 31): (0.008425, 68),
    (22, 23): (0.001137, 68),
    (22, 32): (0.008200, 68),
    (23, 33): (0.001316, 68),
    (30, 31): (0.004699, 60),
    (31, 32): (0.004969, 68),
    (31, 41): (0.005887, 48),
    (32, 33): (0.004055, 68),
    (32, 42): (0.001719, 68),
    (33, 34): (0.002782, 88),
    (33, 43): (0.001269, 68),
    (34, 44): (0.003649, 68),
    (41, 42): (0.001178, 88),
    (41, 51): (0.001838, 88),
    (42, 43): (0.001428, 88),
    (42, 52): (0.001445, 68),
    (43, 44): (0.0009961, 68),
    (51, 52): (0.001923, 68),
}
"""IBM's error of the CZ, and its length in nanoseconds."""
READOUT_NS = 1340

CHECKS = {"X": (20, 22, 42, 44), "Z": (13, 31, 33, 51)}
ANCILLAS = CHECKS["X"] + CHECKS["Z"]
DATA = tuple(qubit for qubit in QUBITS if qubit not in ANCILLAS)
LOGICAL = {"X": (12, 23, 34), "Z": (12, 21, 30)}
STEPS = {"X": (10, 1, -1, -10), "Z": (10, -1, 1, -10)}
"""From an ancilla's number to that of its partner in each layer. The chip's rows have 10 qubits."""
DECODER_ERROR = 0.003
"""The experiment's decoder takes this for a CNOT, a reset and a readout, and a tenth for an H."""


def chicago() -> Device:
    chip = IbmChip("ibm_chicago", "The patch", "17 qubits, as of 2026-11-16.", reset=True)
    for qubit, values in QUBITS.items():
        named = dict(zip(("t1_us", "t2_us", "infidelity", "readout_error"), values))
        chip.add(part_of(qubit), measure_ns=READOUT_NS, **named)
    for pair, (error, nanos) in COUPLERS.items():
        chip.add(part_of(*pair), infidelity=error, gate_ns=nanos)
    return chip.device()


def with_perfect_resets(chip: Device) -> Device:
    assert chip.calibration
    qubits = {q: replace(own, reset_error=0.0) for q, own in chip.calibration.qubits.items()}
    return replace(chip, calibration=replace(chip.calibration, qubits=qubits))


def cnots(layer: int) -> Iterator[tuple[int, int]]:
    for basis, ancillas in CHECKS.items():
        for ancilla in ancillas:
            if (partner := ancilla + STEPS[basis][layer]) in DATA:
                yield (ancilla, partner) if basis == "X" else (partner, ancilla)


def memory(rounds: int, basis: str, late: bool) -> NativeCircuit:
    """A CNOT is a CZ between two H, and two H in a row cancel.

    An H comes as early as it can, and the data are read with the last ancillas. If `late`, an H
    comes as late as it can, and the data are read after them.
    """
    moments: dict[int, list[Operation]] = defaultdict(list)
    latest = dict.fromkeys(QUBITS, -1)
    turned: set[int] = set()

    def step(operations: list[Operation], in_x: set[int]) -> None:
        """Takes an odd moment, with the even ones left for H. `in_x` have one on each side."""
        now = max(latest.values()) + 2
        moments[now] = operations
        for qubit in (qubit for operation in operations for qubit in operation.qubits):
            if (qubit.x in turned) != (qubit.x in in_x):
                moments[now - 1 if late else latest[qubit.x] + 1].append(Clifford(qubit, "H"))
            (turned.add if qubit.x in in_x else turned.discard)(qubit.x)
            latest[qubit.x] = now

    def read(qubits: tuple[int, ...], number: int) -> list[Operation]:
        return [Measure(cirq.LineQubit(qubit), f"{number}_{qubit}") for qubit in qubits]

    data_in_x = set(DATA if basis == "X" else ())
    turned |= data_in_x
    for number in range(rounds):
        turned |= set(CHECKS["X"])
        for layer in range(4):
            gates: list[Operation] = [CZ(tuple(sorted(part_of(*pair)))) for pair in cnots(layer)]
            step(gates, {target for _, target in cnots(layer)})
        if number < rounds - 1:
            step(read(ANCILLAS, number), set(CHECKS["X"]))
            turned -= set(ANCILLAS)
            step([Reset(cirq.LineQubit(qubit)) for qubit in ANCILLAS], set())
    for qubits in (ANCILLAS, DATA) if late else (ANCILLAS + DATA,):
        step(read(qubits, rounds - 1), {*CHECKS["X"], *data_in_x})
    return NativeCircuit(tuple(tuple(moments[number]) for number in sorted(moments)))


def decoders_view(rounds: int, basis: str, both: bool) -> stim.Circuit:
    """The memory with the decoder's own noise. Only if `both` do the other basis's checks count."""
    circuit, place, p = stim.Circuit(), dict[tuple[int, int], int](), DECODER_ERROR

    def turn(qubits: tuple[int, ...]) -> None:
        circuit.append("H", qubits)
        circuit.append("DEPOLARIZE1", qubits, p / 10)

    def read(name: str, qubits: tuple[int, ...], number: int) -> None:
        place.update({(number, qubit): len(place) + i for i, qubit in enumerate(qubits)})
        circuit.append(name, qubits, p)

    def records(*results: tuple[int, int]) -> list[stim.GateTarget]:
        return [stim.target_rec(place[r] - len(place)) for r in results if r in place]

    circuit.append("X_ERROR", DATA, p)
    turn(DATA if basis == "X" else ())
    for number in range(rounds):
        circuit.append("X_ERROR", ANCILLAS, p)
        turn(CHECKS["X"])
        for layer in range(4):
            pairs = [qubit for pair in cnots(layer) for qubit in pair]
            circuit.append("CX", pairs)
            circuit.append("DEPOLARIZE2", pairs, p)
        turn(CHECKS["X"])
        read("MR", ANCILLAS, number)
        for check in ANCILLAS if both and number else CHECKS[basis]:
            circuit.append("DETECTOR", records((number, check), (number - 1, check)))
    turn(DATA if basis == "X" else ())
    read("M", DATA, last := rounds - 1)
    for check in CHECKS[basis]:
        circuit.append("DETECTOR", records(*((last, check + s) for s in (0, *STEPS[basis]))))
    circuit.append("OBSERVABLE_INCLUDE", records(*((last, qubit) for qubit in LOGICAL[basis])), 0)
    return circuit


def matching_graph(view: stim.Circuit) -> stim.DetectorErrorModel:
    """As PyMatching makes it: Stim splits faults into edges, and equal edges are merged."""
    chances: dict[tuple[stim.DemTarget, ...], float] = defaultdict(float)
    for error in view.detector_error_model(decompose_errors=True):
        for edge in map(tuple, error.target_groups()) if error.type == "error" else ():
            chances[edge] += error.args_copy()[0] * (1 - 2 * chances[edge])
    graph = stim.DetectorErrorModel()
    for edge, chance in chances.items():
        graph.append("error", chance, edge)
    return graph


def decoded_wrong(view: stim.Circuit, bits: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """On a graph, the most likely error is the matching of least weight."""
    fired, flips = view.compile_m2d_converter().convert(
        measurements=bits, separate_observables=True
    )
    model = matching_graph(view)
    config = tesseract.TesseractConfig(dem=model, det_orders=[list(range(model.num_detectors))])
    patterns, which = np.unique(fired, axis=0, return_inverse=True)
    return config.compile_decoder().decode_batch(patterns)[which, 0] != flips[:, 0]


def sampled(circuit: NativeCircuit, sampler: cirq.Sampler, shots: int) -> NDArray[np.bool_]:
    results = sampler.run(to_cirq(circuit), repetitions=shots)
    return np.hstack([results.measurements[key] for key in circuit.keys]).astype(bool)


def ratio(top: Estimate, bottom: Estimate) -> Estimate:
    """The relative margins add in quadrature."""
    value = top.value / bottom.value
    below = math.hypot(math.log(top.low / top.value), math.log(bottom.high / bottom.value))
    above = math.hypot(math.log(top.high / top.value), math.log(bottom.low / bottom.value))
    return Estimate(value, value * math.exp(-below), value * math.exp(above))


def predicted(
    rounds: int, basis: str, late: bool, sampler: cirq.Sampler, shots: int
) -> dict[str, Estimate]:
    bits = sampled(memory(rounds, basis, late), sampler, shots)
    converter = decoders_view(rounds, basis, both=True).compile_m2d_converter()
    by_shot = converter.convert(measurements=bits, append_observables=False).mean(axis=1)
    rate, margin = by_shot.mean(), 1.96 * by_shot.std() / math.sqrt(shots)
    wrong = decoded_wrong(decoders_view(rounds, basis, both=False), bits)
    return {
        "detectors": Estimate(rate, rate - margin, rate + margin),
        "logical": proportion(int(wrong.sum()), shots),
    }


def rows(sampler: cirq.Sampler, shots: int) -> list[list[object]]:
    """The measured firing rate is given the spread between shots of the early simulation."""
    found: dict[str, list[list[object]]] = defaultdict(list)
    for run, (fired, wrong) in MEASURED.items():
        early, late = (predicted(*run, late, sampler, shots) for late in (False, True))
        firing = early["detectors"]
        margin = (firing.high - firing.value) * math.sqrt(shots / MEASURED_SHOTS)
        for name, measured in (
            ("detectors", Estimate(fired, fired - margin, fired + margin)),
            ("logical", proportion(wrong, MEASURED_SHOTS)),
        ):
            row: list[object] = [name, *run, in_percent(measured)]
            for ours in early[name], late[name]:
                row += in_percent(ours), "{:.2f} ({:.2f} to {:.2f})".format(*ratio(measured, ours))
            found[name].append(row)
    return found["detectors"] + found["logical"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--shots", type=int, default=100_000)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--perfect-resets", action="store_true")
    options = parser.parse_args()
    chip = with_perfect_resets(chicago()) if options.perfect_resets else chicago()
    header = ["rate", "rounds", "basis", "measured", "early", "ratio", "late", "ratio"]
    print(table(header, rows(rm_hw.Simulator("device", chip, options.seed), options.shots)))
    print(f"A ratio is measured over predicted. {BRACKETS}")


if __name__ == "__main__":
    main()
