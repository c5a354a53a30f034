"""Write an experiment folder: the native circuit, and how to decode it."""

import argparse

import rm_hw
from rm_hw.base import storage
from rm_hw.cli.arguments import Output, add_experiment, add_skip_verify, experiment_options

EXAMPLE = "rm-hw compile --basis Y --out t-gate-y"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_experiment(parser, "X")
    parser.add_argument("--out", required=True, metavar="DIR", help="a new or empty folder")
    add_skip_verify(parser)


def execute(options: argparse.Namespace) -> Output:
    arguments = experiment_options(options)
    storage.refuse_existing(options.out)
    from rm_hw.analysis.verification.verdict import verdict_json
    from rm_hw.report.text import experiment_report, verdict_line

    experiment = rm_hw.compile(**arguments)
    verdict = None if options.skip_verify else rm_hw.verify(experiment)
    experiment.save(options.out)
    return Output(
        {"out": options.out, "circuit": experiment.size(), "notes": experiment.device.notes}
        | verdict_json(verdict),
        f"{experiment_report(experiment)}\n{verdict_line(verdict)}\nWrote {options.out}",
    )
