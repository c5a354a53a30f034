"""Compile, verify, simulate and decode an experiment."""

import argparse

import rm_hw
from rm_hw.base.arguments import DEFAULT_SHOTS
from rm_hw.cli.arguments import (
    Output,
    add_choice,
    add_experiment,
    add_skip_verify,
    count,
    experiment_options,
    given,
)

EXAMPLE = "rm-hw run --device all-to-all --mode correct --noise uniform:0.0001"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_experiment(parser, "all three, which gives a fidelity; file: Z. Commas list several")
    parser.add_argument("--shots", type=count, help=f"for each basis (default: {DEFAULT_SHOTS:,})")
    add_choice(parser, "decoder")
    add_skip_verify(parser)
    parser.add_argument(
        "--left-behind",
        action="store_true",
        default=None,
        help="also estimate the error of the state that is left to go on computing with",
    )
    parser.add_argument(
        "--compare",
        action="store_true",
        help="show our own schemes beside it, and an unencoded qubit with and without a "
        "checked readout",
    )


def execute(options: argparse.Namespace) -> Output:
    arguments = experiment_options(options)
    arguments |= given(options, "shots", "seed", "decoder", "skip_verify", "left_behind")
    if options.compare:
        from rm_hw.report.runs import comparison_report
        from rm_hw.studies.comparison import compare

        comparison = compare(**arguments)
        return Output(comparison.to_json(), comparison_report(comparison))
    run = rm_hw.run(**arguments)
    _ = run.better_scheme  # a run shows it only once it has been asked for
    return Output(run.to_json(), str(run))
