"""Checking fault tolerance on the final native circuit, through the real T and the real decoder."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from tqdm import tqdm

from rm_hw.analysis.statistics import parity_expectation
from rm_hw.analysis.verification.explorer import Explorer
from rm_hw.bits.formulas import ZERO
from rm_hw.experiment import Experiment
from rm_hw.native.readout_lines import broken_rule
from rm_hw.simulation.faults import every_fault

_TOLERANCE = 1e-7
_CASES = 2**21
"""Faults times gauge outcomes. Past this, gauge outcomes are tried a window at a time."""


@dataclass(frozen=True)
class Verdict:
    """The outcome of trying every single fault.

    Attributes:
        failures: faults after which shots are kept, with other than the ideal logical results.
        reason: a counter-example, when the circuit is not fault tolerant.
        gauge_window: None if each fault was tried with every pattern of random gauge results.
            Otherwise, with every pattern within any this many consecutive ones.
        bases: the readouts that were checked.
        blind: every result of those readouts is equally likely, so no logical Pauli error shows.
        breaks_readout_lines: a measurement dephases a qubit whose phase matters, so the circuit
            fails on this chip with no fault at all. `reason` names the qubits and the moment.
    """

    faults: int
    failures: int
    reason: str | None = None
    gauge_window: int | None = None
    bases: tuple[str, ...] = ()
    blind: bool = False
    breaks_readout_lines: bool = False

    @property
    def fault_tolerant(self) -> bool:
        return self.reason is None

    def __bool__(self) -> bool:
        return self.fault_tolerant

    def to_json(self) -> dict[str, Any]:
        return {
            "faults": self.faults,
            "failures": self.failures,
            "fault_tolerant": self.fault_tolerant,
            "reason": self.reason,
            "gauge_window": self.gauge_window,
            "verified_bases": list(self.bases),
            "blind": self.blind,
            "breaks_readout_lines": self.breaks_readout_lines,
        }

    def __str__(self) -> str:
        if self.breaks_readout_lines:
            return f"NOT fault tolerant: the circuit breaks the chip's readout lines. {self.reason}"
        if not self.fault_tolerant:
            count = f"{self.failures:,} of {self.faults:,} single faults get through"
            return f"NOT fault tolerant: {count}. {self.reason}"
        scope = f"read in {', '.join(self.bases)}"
        if self.gauge_window:
            scope += f"; gauge results varied {self.gauge_window} at a time"
        text = f"fault tolerant: none of {self.faults:,} single faults gets through ({scope})"
        if self.blind:
            text += ". This says little: all ideal results are equally likely, so no flip can show."
        return text


def verdict_json(verdict: Verdict | None) -> dict[str, Any]:
    return verdict.to_json() if verdict is not None else {"fault_tolerant": None}


def combined(verdicts: Mapping[str, Verdict]) -> Verdict:
    """One verdict for the circuits of several bases."""
    reasons = [f"In basis {basis}: {v.reason}" for basis, v in verdicts.items() if v.reason]
    return Verdict(
        sum(verdict.faults for verdict in verdicts.values()),
        sum(verdict.failures for verdict in verdicts.values()),
        reasons[0] if reasons else None,
        min((v.gauge_window for v in verdicts.values() if v.gauge_window), default=None),
        tuple(verdicts),
        all(verdict.blind for verdict in verdicts.values()),
        any(verdict.breaks_readout_lines for verdict in verdicts.values()),
    )


def verify(experiment: Experiment) -> Verdict:
    """Tries each Pauli after each gate, reset and idle moment, and each flipped result.

    Nothing is sampled. A fault fails if, for some gauge results, the exact odds of the logical
    results among the kept shots differ from the ideal ones. One basis cannot show an error that
    commutes with it, so verify each basis that will be run. A circuit that breaks the device's
    readout lines fails too.
    """
    explorer = Explorer(experiment)
    circuit = explorer.simulator.circuit
    faults = every_fault(circuit)
    fault_rows = explorer.simulator.rows_of(faults)
    firsts, classes = explorer.observer.fault_classes(fault_rows)
    space, window = explorer.space, explorer.window(len(firsts), _CASES)
    choices = space.gauge_choices(window)

    ideal = np.array(experiment.ideal)
    cases = np.array([-1, *firsts])[:, None]
    batches = explorer.odds_in_batches(fault_rows, cases, choices)
    total = math.ceil(len(cases) / explorer.batch_size(choices))
    worst, ever_kept = [], []
    # The bar shows only on a terminal, and only once the work proves long.
    for odds in tqdm(batches, "faults", total, delay=3, leave=False, disable=None):
        kept = odds.sum(axis=2, keepdims=True)
        odds = np.where(kept > 0, odds / np.where(kept > 0, kept, 1), ideal)
        worst.append(odds[np.arange(len(odds)), np.abs(odds - ideal).max(axis=2).argmax(axis=1)])
        ever_kept.append(kept.any(axis=(1, 2)))
    found = np.concatenate(worst)
    wrong = np.abs(found - ideal).max(axis=1) > _TOLERANCE

    broken = broken_rule(circuit, experiment.device)
    reason = None
    if broken:
        reason = broken
    elif not ever_kept[0][0]:
        reason = "Even with no fault, every shot is discarded."
    elif wrong[0]:
        reason = f"Even with no fault, the circuit gives {_contrast(found[0], ideal)}."
    elif experiment.options.mode == "correct" and experiment.decoding.discards["checks"] != ZERO:
        reason = "The decoder discards shots for their checks, where it should correct them."
    elif wrong.any():
        case = int(wrong.argmax())
        fault = int(firsts[case - 1])
        stage = experiment.stage_at(int(faults.moment[fault]))
        reason = (
            f"For example, {faults.describe(fault, circuit)} (stage {stage}) gives "
            f"{_contrast(found[case], ideal)}."
        )
    failures = int(faults.weight[wrong[1:][classes]].sum())
    partial = window if window < len(space.gauge) else None
    bases, blind = (experiment.options.basis,), bool(np.ptp(ideal) < _TOLERANCE)
    return Verdict(int(faults.weight.sum()), failures, reason, partial, bases, blind, bool(broken))


def _contrast(found: NDArray[np.float64], ideal: NDArray[np.float64]) -> str:
    if len(ideal) == 2:
        values = [parity_expectation(odds.tolist()) for odds in (found, ideal)]
        return "kept shots with expectation {:+.3f}, not {:+.3f}".format(*values)
    result = int(np.abs(found - ideal).argmax())
    bits = f"{result:0{len(ideal).bit_length() - 1}b}"
    return f"the result {bits} in {found[result]:.1%} of kept shots, not {ideal[result]:.1%}"
