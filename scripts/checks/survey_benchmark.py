"""How well `rm-hw benchmark` measures: its precision and its coverage over many seeds.

With --ticit it takes one run's shots from ticit instead, with Willow's noise written out anew.
"""

import argparse
import tempfile
from collections.abc import Sequence
from pathlib import Path

import cirq
import numpy as np
import oracle

import rm_hw
from rm_hw.analysis.counts import Counts, marked
from rm_hw.bits.decoding import DISCARDED
from rm_hw.cli.arguments import count
from rm_hw.report.text import table
from rm_hw.simulation.sampling import NoisyCircuit
from rm_hw.suites.figures import Figures
from rm_hw.suites.suite import BASELINES, COMPARED, MAIN, ONE_T, TWO_COPIES, Group, Member

RUNS = {"willow_pink": (2_000_000, None), "fake_kingston": (None, 300), "fake_boston": (None, 300)}
"""The shots, or the seconds."""


def _runs_of(member: Member, suite: rm_hw.Suite, shots: int, runs: int, seed: int) -> list[Counts]:
    """One long simulation, cut into runs."""
    rng, noise = np.random.default_rng(seed), suite.experiment.noise()
    batches = NoisyCircuit(member.runnable.circuit, noise).batches(shots * runs, rng)
    outcomes = np.concatenate([member.runnable.outcomes(*batch) for batch in batches])
    wrong = np.append(marked(member.runnable.ideal), False)
    return [
        Counts(shots, np.count_nonzero(run != DISCARDED), np.count_nonzero(wrong[run]))
        for run in outcomes.reshape(runs, shots)
    ]


def surveyed(device: str, runs: int, folder: Path) -> list[object]:
    shots, seconds = RUNS[device]
    made = rm_hw.benchmark(device=device, shots=shots, seconds=seconds, out=folder / device)
    predicted = made.predicted_error_per_t
    assert made.outlook and predicted
    suite, planned = made.suite, made.outlook.shots
    counts = {
        member.name: _runs_of(member, suite, planned[member.name], runs, seed)
        for seed, member in enumerate(suite.members)
        if member.group.t_gates <= COMPARED and member.group not in (ONE_T, TWO_COPIES)
    }
    each = [Figures(suite, {name: own[i] for name, own in counts.items()}) for i in range(runs)]
    pooled = Figures(suite, {name: Counts(*np.sum(own, axis=0)) for name, own in counts.items()})
    truth, ours = pooled.error_per_t, pooled.error(MAIN)
    assert truth and ours
    value, low, high = np.array([figures.error_per_t for figures in each]).T
    reach = np.maximum(high - value, value - low) / value
    losing = [
        Group(r) for r in BASELINES if (its := pooled.error(Group(r))) and its.value < ours.value
    ]
    return [
        device,
        f"{truth.value:.2e}",
        f"{predicted.value:.2e}",
        f"{np.median(reach):.1%}",
        f"{reach.max():.1%}",
        f"{np.mean(reach > 0.25):.1%}",
        *(f"{np.mean((low <= x) & (x <= high)):.1%}" for x in (truth.value, predicted.value)),
        sum(figures.standing(baseline) == "better" for figures in each for baseline in losing),
    ]


def on_ticit(shots: int, folder: Path) -> str:
    made = rm_hw.benchmark(shots=shots, out=folder)
    assert made.outlook
    for seed, member in enumerate(made.suite.members):
        own = made.outlook.shots[member.name]
        if member.group.t_gates <= COMPARED:  # ticit slows sharply with each further T
            result = oracle.sample(member.runnable.circuit, own, oracle.Willow(), seed)
            cirq.to_json(result, folder / member.name / "results.json")
    return str(rm_hw.analyze_suite(folder))


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=count, default=200)
    parser.add_argument("--devices", nargs="+", choices=RUNS, default=list(RUNS))
    parser.add_argument("--ticit", type=count, metavar="SHOTS")
    options = parser.parse_args(arguments)
    with tempfile.TemporaryDirectory() as scratch:
        if options.ticit:
            print(on_ticit(options.ticit, Path(scratch)))
            return
        rows = [surveyed(device, options.runs, Path(scratch)) for device in options.devices]
    header = ["device", "all runs together", "predicted", "median margin", "widest", "over 25%"]
    print(table([*header, "covers the first", "covers the second", "falsely better"], rows))


if __name__ == "__main__":
    main()
