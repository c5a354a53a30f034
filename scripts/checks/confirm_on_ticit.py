"""The coherent scheme on Willow, sampled by ticit with noise that is written out independently.

The error is one minus the fidelity, from the shots alone, so it takes very many of them.
"""

import argparse
import math
from collections.abc import Sequence

import cirq
import oracle

import rm_hw
from rm_hw.analysis import correlations
from rm_hw.analysis.decoders.tally import analyze_batches
from rm_hw.analysis.shots import batches_of
from rm_hw.cli.arguments import count
from rm_hw.compiler.pipeline import compile_bases
from rm_hw.report.figures import percent
from rm_hw.report.text import table

_A, _B = cirq.LineQubit.range(2)
BELL, SETTINGS = cirq.Circuit(cirq.H(_A), cirq.T(_A), cirq.CNOT(_A, _B)), ["XX", "XY", "YX", "YY"]
BATCH = 1_000_000
SHOTS = {"T": 20_000_000, "T H T": 2_000_000, "T H T H T": 300_000, "bell": 5_000_000}
"""In each basis. ticit slows sharply with each further T."""


def measured(program: str, shots: int) -> tuple[float, float, float]:
    """The kept share, the error, and its standard error. Bases whose ideal is 0 add nothing."""
    error = variance = 0.0
    shares = []
    for experiment in compile_bases(program, scheme="coherent").values():
        if abs(ideal := experiment.ideal[0] - experiment.ideal[1]) < 1e-9:
            continue
        zeros = ones = 0
        for done in range(0, shots, BATCH):
            size, seed = min(BATCH, shots - done), done + ord(experiment.options.basis)
            result = oracle.sample(experiment.circuit, size, oracle.Willow(), seed)
            counts = rm_hw.analyze(experiment, result).counts
            zeros, ones = zeros + counts[0], ones + counts[1]
        mean = (zeros - ones) / (zeros + ones)
        error += ideal * (ideal - mean) / 2
        variance += ideal**2 * (1 - mean**2) / (zeros + ones) / 4
        shares.append((zeros + ones) / shots)
    return sum(shares) / len(shares), error, math.sqrt(variance)


def bell_test(shots: int) -> list[str]:
    """The row of the Bell test, with S in place of the error."""
    analyses, size = {}, min(BATCH, shots)
    for number, (basis, experiment) in enumerate(
        compile_bases(BELL, SETTINGS, scheme="coherent").items()
    ):
        seeds = range(number, len(SETTINGS) * math.ceil(shots / size), len(SETTINGS))
        results = (oracle.sample(experiment.circuit, size, oracle.Willow(), seed) for seed in seeds)
        batches = (batch for each in results for batch in batches_of(each, experiment.keys))
        analyses[basis] = analyze_batches(experiment, batches)
    kept = sum(a.kept / a.shots for a in analyses.values()) / len(analyses)
    test = correlations.bell_test(list(analyses.items()))
    assert test and test.found
    return ["Bell test", percent(kept), "S = {:.4f} ({:.4f} to {:.4f})".format(*test.found)]


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shots", type=count, help="in each basis, for every program")
    parser.add_argument("--programs", nargs="+", choices=SHOTS, default=list(SHOTS))
    options = parser.parse_args(arguments)
    rows = []
    for program in options.programs:
        shots = SHOTS[program]
        if program == "bell":
            rows.append(bell_test(options.shots or shots))
            continue
        kept, error, spread = measured(program, options.shots or shots)
        rows.append([program, percent(kept), f"{error:.3%} +- {1.96 * spread:.3%}"])
    print(table(["program", "kept", "error (95%)"], rows))


if __name__ == "__main__":
    main()
