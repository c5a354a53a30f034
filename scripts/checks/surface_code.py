"""Runs a surface code under `device` noise, beside the firing rates that Willow really showed.

Nothing is fitted. The measured rates are those of Google Quantum AI, "Quantum error correction
below the surface code threshold", arXiv:2408.13687.
"""

import argparse
from itertools import product

import cirq
import numpy as np
import stim

import rm_hw
from rm_hw.analysis.statistics import Estimate
from rm_hw.circuits.cirq_form import to_cirq
from rm_hw.circuits.readout_lines import broken_rule
from rm_hw.devices.device import Device
from rm_hw.report.figures import in_percent
from rm_hw.report.text import table
from rm_hw.scheduler.ancillas import Ancillas
from rm_hw.scheduler.echoes import with_echoes
from rm_hw.scheduler.packing import packed
from rm_hw.scheduler.timeline import Timeline

MEASURED = {3: 0.077, 5: 0.085, 7: 0.087}
"""By distance, the share of rounds in which a weight-4 check fires."""
SHIFTS = {3: (-2, 0, 2), 5: (-1, 1), 7: (0,)}
"""The smaller codes are averaged over places inside the largest, as in the experiment."""
MIDDLE = cirq.GridQubit(6, 7)
ROUNDS = 6


def places(code: stim.Circuit, distance: int, shift: tuple[int, int], chip: Device) -> dict:
    """Stim's code turned by 45 degrees, and mirrored if that is how its boundary fits the chip."""
    for mirror in (1, -1):
        placed = {}
        for index, (x, y) in code.get_final_qubit_coordinates().items():
            u, v = (x - distance) / 2 + shift[0], mirror * (y - distance) / 2 + shift[1]
            placed[index] = MIDDLE + (round(u + v), round(u - v))  # noqa: RUF005
        if set(placed.values()) <= set(chip.qubits):
            return placed
    raise rm_hw.InputError(f"A code of distance {distance} does not fit {chip.name}.")


def memory(distance: int, shift: tuple[int, int], chip: Device) -> tuple[cirq.Circuit, list[int]]:
    """The native circuit, with echoes, and the numbers of its weight-4 checks."""
    code = stim.Circuit.generated("surface_code:rotated_memory_z", distance=distance, rounds=1)
    place = places(code, distance, shift, chip)
    steps = [(step.name, [target.value for target in step.targets_copy()]) for step in code]
    checks = next(targets for name, targets in steps if name == "MR")
    site = {index: chip.qubits.index(qubit) for index, qubit in place.items()}
    data = [site[index] for index in place if index not in checks]
    timeline = Timeline(chip.qubits, data)
    ancillas = Ancillas(timeline, chip)
    ancillas.fresh(data)
    for number in range(ROUNDS):
        ancillas.claim({site[check]: f"{number}_{check}" for check in checks}, {})
        for name, targets in steps:
            qubits = [site[target] for target in targets] if name in ("H", "CX") else []
            if name == "H":
                timeline.gate("H", qubits)
            for pair in zip(qubits[::2], qubits[1::2]) if name == "CX" else ():
                timeline.cnot(*pair)
    circuit = with_echoes(packed(ancillas.read_the_rest()), chip)
    assert broken_rule(circuit, chip) is None
    gates = [target for name, targets in steps if name == "CX" for target in targets]
    return to_cirq(circuit), [check for check in checks if gates.count(check) == 4]


def firing_rate(distance: int, chip: Device, shots: int, seed: int) -> Estimate:
    """A check fires if it differs from the round before. The outer rounds are left out."""
    sampler, by_place = rm_hw.Simulator("device", chip, seed), []
    for shift in product(SHIFTS[distance], repeat=2):
        circuit, checks = memory(distance, shift, chip)
        bits = sampler.run(circuit, repetitions=shots).measurements
        rounds = np.array([[bits[f"{n}_{c}"][:, 0] for c in checks] for n in range(1, ROUNDS - 1)])
        by_place.append((rounds[1:] != rounds[:-1]).mean(axis=(0, 1)))
    by_shot = np.mean(by_place, axis=0)
    rate, margin = by_shot.mean(), 1.96 * by_shot.std() / np.sqrt(shots)
    return Estimate(rate, rate - margin, rate + margin)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--distances", type=int, nargs="+", default=[*MEASURED], choices=MEASURED)
    parser.add_argument("--shots", type=int, default=20_000)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    chip = rm_hw.load_device("willow_pink")
    rows = [
        [d, f"{MEASURED[d]:.1%}", in_percent(firing_rate(d, chip, options.shots, options.seed))]
        for d in options.distances
    ]
    print(table(["distance", "measured on Willow", "simulated (95% interval)"], rows))


if __name__ == "__main__":
    main()
