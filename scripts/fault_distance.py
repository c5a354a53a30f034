"""The fewest faults that give a wrong result in a kept shot, by trying all that could."""

from collections import defaultdict
from itertools import combinations

import numpy as np

from rm_hw.analysis.verification.explorer import Explorer
from rm_hw.bits import packed
from rm_hw.bits.formulas import Netlist
from rm_hw.experiment import Experiment
from rm_hw.native.circuit import Tape
from rm_hw.simulation.faults import Z, every_fault
from rm_hw.simulation.simulator import BATCH, Engine, Targets

_TOLERANCE = 1e-7


def _fired(
    experiment: Experiment, engine: Engine, targets: Targets, faults: np.ndarray
) -> list[int]:
    """For each fault, a mask of the detectors that it would flip if T were not there."""
    shots = len(faults) + 1
    coins = np.zeros((engine.plan.coins, packed.word_count(shots)), np.uint64)
    injection = engine.injection(targets, faults, np.arange(len(faults)))
    detectors = Netlist(list(experiment.decoding.detectors.values()))
    rows = detectors.evaluate(engine.trace(shots, injection, coins).records)
    *masks, faultless = packed.columns(rows, shots)
    return [mask ^ faultless for mask in masks]


def fault_distance(experiment: Experiment) -> int:
    """1, 2, or 3, which is the Steane code's own. For `detect` mode with no feed-forward.

    A pair of faults can go unseen only if both flip the same detectors, leaving aside those that
    a Z error made by T could flip. Every such pair is followed exactly, through the real T.
    """
    tape = Tape.from_circuit(experiment.circuit)
    engine, faults = Engine(tape), every_fault(tape)
    targets, explorer = engine.targets(faults), Explorer(experiment, engine)
    firsts, _ = explorer.observer.fault_classes(targets)
    made_by_t = [
        np.flatnonzero((faults.moment == n) & (faults.qubits[:, 0] == q) & (faults.code == Z))[0]
        for n, moment in enumerate(tape.moments)
        for op in moment
        if op.kind == "phase"
        for q in op.qubits
    ]
    uncertain = 0
    for mask in _fired(experiment, engine, targets, np.array(made_by_t, np.intp)):
        uncertain |= mask
    alike = defaultdict(list)
    for fault, mask in zip(firsts, _fired(experiment, engine, targets, firsts)):
        alike[mask & ~uncertain].append(fault)
    pairs = np.array([pair for group in alike.values() for pair in combinations(group, 2)])

    choices = explorer.space.gauge_choices(len(explorer.space.gauge))
    step = max(1, BATCH // (len(choices) << len(explorer.space.logical)))
    for distance, cases in enumerate((firsts[:, None], pairs), 1):
        for start in range(0, len(cases), step):
            odds = explorer.odds(targets, cases[start : start + step], choices)
            ideal = odds.sum(axis=2, keepdims=True) * np.array(experiment.ideal)
            if np.abs(odds - ideal).max() > _TOLERANCE:
                return distance
    return 3
