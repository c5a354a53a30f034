"""Write an experiment folder: the native circuit, and how to decode it."""

import argparse

import rm_hw
from rm_hw.base import storage
from rm_hw.cli.arguments import Output, add_experiment, add_skip_verify, experiment_options

EXAMPLE = "rm-hw compile --basis Y --out t-gate-y"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_experiment(parser, "X. Commas list several, which gives a suite")
    parser.add_argument("--out", required=True, metavar="DIR", help="a new or empty folder")
    add_skip_verify(parser)


def execute(options: argparse.Namespace) -> Output:
    arguments = experiment_options(options)
    storage.refuse_existing(options.out)
    from rm_hw.analysis.verification.verdict import verdict_json
    from rm_hw.report.text import experiment_report, verdict_line

    compiled = rm_hw.compile(**arguments)
    verdict = None if options.skip_verify else rm_hw.verify(compiled)
    compiled.save(options.out)
    experiment, wrote, data = compiled, f"Wrote {options.out}", verdict_json(verdict)
    if isinstance(compiled, rm_hw.Suite):
        experiment, data["subfolders"] = compiled.experiment, list(compiled.experiments)
        wrote += f", a suite with the subfolders {', '.join(compiled.experiments)}"
    return Output(
        {"out": options.out, "circuit": experiment.size(), "notes": experiment.device.notes} | data,
        f"{experiment_report(experiment)}\n{verdict_line(verdict)}\n{wrote}",
    )
