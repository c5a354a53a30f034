"""Decode measured bits with an experiment folder."""

import argparse
from contextlib import ExitStack
from pathlib import Path

import rm_hw
from rm_hw import storage
from rm_hw.cli.arguments import Output, add_choice, add_noise, given
from rm_hw.errors import InputError

EXAMPLE = "rm-hw analyze t-gate-y --results shots.json --per-shot outcomes.txt"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", help="written by `rm-hw compile`")
    parser.add_argument(
        "--results", metavar="FILE", help="cirq.to_json of a result (default: DIR/results.json)"
    )
    parser.add_argument(
        "--per-shot", metavar="FILE", help="write a line a shot: 0, 1, or - if discarded"
    )
    add_choice(parser, "decoder")
    add_noise(parser, "the experiment's; it weighs errors for --decoder mle")


def execute(options: argparse.Namespace) -> Output:
    arguments = given(options, "decoder", "noise")
    if options.per_shot:
        storage.refuse_existing(options.per_shot)
    from rm_hw.analysis.decode import Tally
    from rm_hw.analysis.shots import batches_of, lines_of
    from rm_hw.experiment import read_cirq_json
    from rm_hw.report.text import analysis_table

    experiment = rm_hw.load(options.folder)
    path = options.results or Path(options.folder) / "results.json"
    if not options.results and not Path(path).exists():
        raise InputError(f"{options.folder} holds no results. Name a file with --results.")
    tally = Tally(experiment, **arguments)
    with ExitStack() as stack:
        lines = None
        if options.per_shot:
            scratch = stack.enter_context(storage.new_path(options.per_shot))
            lines = stack.enter_context(scratch.open("wb"))
        for records, shots in batches_of(read_cirq_json(path), experiment.keys):
            rows = tally.add(records, shots)
            if lines:
                lines.write(lines_of(rows, shots))
    analysis = tally.analysis()
    return Output(analysis.to_json(), analysis_table({experiment.options.basis: analysis}))
