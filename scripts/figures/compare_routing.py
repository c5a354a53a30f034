"""Simulates our ancilla trees beside cirq.RouteCQC on the same checks."""

import argparse
import math
import sys
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import islice

import comparison
import swap_routing
from comparison import Row
from page import Table, with_margin

from rm_hw.analysis.estimators.logical_error import estimate
from rm_hw.analysis.statistics import Estimate
from rm_hw.analysis.verification.verdict import combined
from rm_hw.analysis.verification.verifier import verify
from rm_hw.base.arguments import whole_number
from rm_hw.compiler.pipeline import compile_bases
from rm_hw.experiment import Experiment
from rm_hw.report.picture import BLUE, ORANGE, RED

Bases = Mapping[str, Experiment]

_TRIAL_SHARE = 10
"""A trial takes one shot for every this many of the final estimate."""


def rivals(ours: Bases, pair_counts: Sequence[int], starts: int) -> Iterator[tuple[str, Bases]]:
    """RouteCQC's circuits for each supply of ancillas that fits the chip, from each start."""
    first = ours["X"]
    room = min(
        (len(first.device.qubits) - len(first.layout.data_qubits)) // 2, len(first.layout.trees)
    )
    # RouteCQC knows nothing of readout lines, and would give only noise. It is spared them.
    chip = replace(first.device, readout_lines=())
    for pairs in sorted({whole_number("pairs", min(n, room), 1, room) for n in pair_counts}):
        sources = {basis: swap_routing.unrouted(each, pairs) for basis, each in ours.items()}
        for start, places in islice(swap_routing.placements(sources["X"], first), starts):
            routed = {b: swap_routing.routed(s, chip, places) for b, s in sources.items()}
            yield f"{2 * pairs} ancillas, {start}", routed


def best_rival(ours: Bases, options: argparse.Namespace) -> tuple[str, Bases, int]:
    """The lowest error in trials with a seed of their own, so that luck does not carry over."""
    trials = []
    for name, routed in rivals(ours, options.pairs, options.starts):
        shots, seed = max(1, options.shots // _TRIAL_SHARE), 1
        found = estimate(routed, options.noise, shots, seed)
        error = found.infidelity.value if found.infidelity else math.inf
        print(f"Trial of RouteCQC, {name}: {with_margin(found.infidelity)}", file=sys.stderr)
        trials.append((error or math.inf, -found.kept_share, name, routed))
    return *min(trials, key=lambda trial: trial[:2])[2:], len(trials)


def ratio(above: Estimate, below: Estimate) -> Estimate:
    """The relative errors of two independent estimates add in quadrature."""
    spread = math.exp(math.hypot(*(each.high / each.value - 1 for each in (above, below))))
    value = above.value / below.value
    return Estimate(value, value / spread, value * spread)


def fault_distance(experiments: Bases) -> int | None:
    return combined(verify(each, faults=2) for each in experiments.values()).fault_distance


def main(arguments: Sequence[str] | None = None) -> Table:
    parser = comparison.parser(__doc__, 5_000_000)
    parser.add_argument("--device", default="willow_pink", help="(default: willow_pink)")
    parser.add_argument("--noise", help="(default: device, where there is a calibration)")
    parser.add_argument(
        "--pairs",
        type=int,
        nargs="+",
        default=[4, 8, 15],
        help="numbers of ancilla pairs for RouteCQC to try (default: 4 8 15, one for each check)",
    )
    parser.add_argument(
        "--starts", type=int, default=6, choices=range(1, 7), help="placements to try (default: 6)"
    )
    options = parser.parse_args(arguments)
    same = {"device": options.device, "gauge": "postselect", "noise": options.noise}
    ours = compile_bases(**same)
    _, plain = next(rivals(ours, [1], 1))
    name, best, tried = best_rival(ours, options)
    circuits = [
        ("RouteCQC, first try", RED, plain),
        (f"RouteCQC, best of {tried}", ORANGE, best),
        ("our trees", BLUE, ours),
    ]
    measured = [Row.simulate(*circuit, options) for circuit in circuits]
    rows, below = [], measured[-1].prediction.logical_error
    for row, (*_, experiments) in zip(measured, circuits):
        above, times = row.prediction.logical_error, "-"
        if above and below and experiments is not ours:
            times = "{:.0f} ({:.0f} to {:.0f})".format(*ratio(above, below))
        rows.append([row.name, *row.cells(), times, fault_distance(experiments)])
    device, noise = measured[0].experiment.device.name, measured[0].prediction.noise
    title = f"forward T backward on {device} (simulated, noise {noise})"
    table = Table(["routing", *comparison.HEADER, "times ours", "fault distance"], rows)
    print(title, table, f"RouteCQC's best has {name}.", sep="\n\n")
    comparison.save(comparison.plot_of(measured, title), options)
    return table


if __name__ == "__main__":
    comparison.run(main)
