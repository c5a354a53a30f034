"""The fewest faults that give a wrong result in a kept shot, by trying all that could."""

from collections import defaultdict
from itertools import combinations

import numpy as np

from rm_hw.analysis.verification.explorer import Explorer
from rm_hw.bits import packed
from rm_hw.bits.formulas import Netlist
from rm_hw.experiment import Experiment
from rm_hw.native.operations import Phase
from rm_hw.simulation.faults import Z, every_fault
from rm_hw.simulation.simulator import FaultRows, simulator_of

_TOLERANCE = 1e-7


def _fired(experiment: Experiment, rows: FaultRows, faults: np.ndarray) -> list[int]:
    """For each fault, a mask of the detectors that it would flip if T were not there."""
    simulator, shots = simulator_of(experiment.circuit), len(faults) + 1
    strikes = simulator.strikes(rows, faults, np.arange(len(faults)))
    records = simulator.trace(shots, strikes, simulator.no_coins(shots)).records
    detectors = Netlist(list(experiment.decoding.detectors.values()))
    *masks, faultless = packed.columns(detectors.evaluate(records), shots)
    return [mask ^ faultless for mask in masks]


def fault_distance(experiment: Experiment) -> int:
    """1, 2, or 3, which is the Steane code's own. For `detect` mode with no feed-forward.

    A pair of faults can go unseen only if both flip the same detectors, leaving aside those that
    a Z error made by T could flip. Every such pair is followed exactly, through the real T.
    """
    explorer = Explorer(experiment)
    circuit = explorer.simulator.circuit
    faults = every_fault(circuit)
    rows = explorer.simulator.rows_of(faults)
    firsts, _ = explorer.observer.fault_classes(rows)
    made_by_t = [
        np.flatnonzero((faults.moment == n) & (faults.qubits[:, 0] == q) & (faults.code == Z))[0]
        for n, moment in enumerate(circuit.moments)
        for op in moment
        if isinstance(op, Phase)
        for q in circuit.positions(op)
    ]
    uncertain = 0
    for mask in _fired(experiment, rows, np.array(made_by_t, np.intp)):
        uncertain |= mask
    alike = defaultdict(list)
    for fault, mask in zip(firsts, _fired(experiment, rows, firsts)):
        alike[mask & ~uncertain].append(fault)
    pairs = np.array([pair for group in alike.values() for pair in combinations(group, 2)])

    choices = explorer.space.gauge_choices(len(explorer.space.gauge))
    for distance, cases in enumerate((firsts[:, None], pairs), 1):
        for odds in explorer.odds_in_batches(rows, cases, choices):
            ideal = odds.sum(axis=2, keepdims=True) * np.array(experiment.ideal)
            if np.abs(odds - ideal).max() > _TOLERANCE:
                return distance
    return 3
