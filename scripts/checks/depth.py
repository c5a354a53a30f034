"""One logical T where waiting costs: its depth, its error, and a check of the simulator by ticit.

One T has a random result, so ticit gets a sequence with a certain one: two trips with a T each.
Where the gauge is post-selected, those keep too few shots. It then gets one trip with S for T.
"""

import argparse
import sys
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import oracle

import rm_hw
from rm_hw.analysis.estimators.logical_error import LogicalError
from rm_hw.analysis.statistics import Estimate, proportion
from rm_hw.analysis.verification.verdict import combined
from rm_hw.compiler.pipeline import compile_bases
from rm_hw.experiment import Experiment
from rm_hw.report.figures import error_rate, percent
from rm_hw.report.text import table
from rm_hw.studies.left_behind import error_of

_BATCH = 500_000


class Setting(NamedTuple):
    """`shots` are ticit's, and `model` makes its noise."""

    options: dict[str, Any]
    model: Callable[[], Any]
    shots: int


def _on(device: str, noise: str = "device", **more: Any) -> dict[str, Any]:
    return {"device": device, "noise": noise, **more}


_IDLE = partial(oracle.WithIdling, 0.001)
SETTINGS = {
    "coherent, Willow": Setting(_on("willow_pink", scheme="coherent"), oracle.Willow, 2_000_000),
    "coherent, Kingston": Setting(
        _on("fake_kingston", scheme="coherent"),
        partial(oracle.Snapshot, "fake_kingston"),
        2_000_000,
    ),
    "minimal, Willow": Setting(_on("willow_pink"), oracle.Willow, 12_000_000),
    "minimal, shor, Willow": Setting(_on("willow_pink", gadget="shor"), oracle.Willow, 5_000_000),
    "minimal, grid": Setting(
        _on("grid-12x12", "si1000:0.001"), partial(oracle.Si1000, 0.001), 4_000_000
    ),
    "distance 3, grid": Setting(
        _on("grid-12x12", "uniform-idle:0.001", distance=3), _IDLE, 10_000_000
    ),
    "distance 3, 32 ancillas": Setting(
        _on("all-to-all", "uniform-idle:0.001", distance=3, ancillas=32), _IDLE, 20_000_000
    ),
}


def one_t(options: dict[str, Any]) -> tuple[Experiment, bool, LogicalError]:
    """The circuit that is read in X, whether all three bases verify, and the error."""
    experiments = compile_bases(**options)
    verdict, in_x = combined(map(rm_hw.verify, experiments.values())), experiments["X"]
    return in_x, bool(verdict), error_of(experiments, in_x.noise())


def with_a_certain_result(one: Experiment, options: dict[str, Any]) -> Experiment:
    short = one.options.gauge == "postselect"
    program = "forward S backward" if short else "forward T backward " * 2
    return rm_hw.compile(program, basis="Y", gauge=one.options.gauge, **options)


def on_both(
    experiment: Experiment, setting: Setting, shots: int
) -> list[tuple[Estimate, Estimate]]:
    """The kept share and the share of wrong results, on our simulator and then on ticit."""
    ours, found = rm_hw.Simulator(experiment.options.noise, experiment.device, seed=1), []
    for sample in (
        lambda size, _: ours.run(experiment.circuit, repetitions=size),
        lambda size, seed: oracle.sample(experiment.circuit, size, setting.model(), seed),
    ):
        kept = wrong = 0
        for done in range(0, shots, _BATCH):
            analysis = rm_hw.analyze(experiment, sample(min(_BATCH, shots - done), done + 1))
            kept, wrong = kept + analysis.kept, wrong + analysis.counts[1]
        found.append((proportion(kept, shots), proportion(wrong, kept)))
    return found


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--settings", nargs="+", choices=SETTINGS, default=list(SETTINGS))
    parser.add_argument("--ticit", action="store_true", help="also check each on ticit")
    options, rows = parser.parse_args(arguments), []
    for name in options.settings:
        setting = SETTINGS[name]
        one, safe, error = one_t(setting.options)
        size = one.size()
        rows.append([name, size["qubits"], size["two_qubit_gates"], size["moments"]])
        rows[-1] += [
            "yes" if safe else "no",
            percent(error.kept_share),
            error_rate(error.infidelity),
        ]
        if options.ticit:
            both = on_both(with_a_certain_result(one, setting.options), setting, setting.shots)
            rows[-1] += [f"{percent(kept.value)}: {error_rate(wrong)}" for kept, wrong in both]
        print(*rows[-1], sep=" | ", file=sys.stderr)
    header = ["", "qubits", "CZ", "moments", "verified", "kept", "error"]
    print(table(header + ["the sequence, ours", "on ticit"] * options.ticit, rows))


if __name__ == "__main__":
    main()
