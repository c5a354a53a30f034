"""Search for a verified layout with a low logical error on a device."""

import argparse

import rm_hw
from rm_hw.base import storage
from rm_hw.base.options import DEFAULT_STEPS
from rm_hw.cli.arguments import Output, add_experiment, count, experiment_options, given

EXAMPLE = "rm-hw layout --exclude 5_7,6_8 --out layout.json"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_experiment(parser, "X; the layout is verified in all three")
    parser.add_argument("--out", metavar="FILE", help="save the layout, for --layout")
    parser.add_argument(
        "--steps",
        type=count,
        help=f"the budget, in tens of layouts tried (default: {DEFAULT_STEPS})",
    )
    parser.add_argument("--seconds", type=float, help="also stop searching after this long")


def execute(options: argparse.Namespace) -> Output:
    arguments = experiment_options(options) | given(options, "steps", "seconds", "seed")
    if options.out:
        storage.refuse_existing(options.out)
    from rm_hw.analysis.statistics import estimate_json
    from rm_hw.report.text import search_report

    search = rm_hw.search_layout(progress=True, **arguments)
    if options.out:
        search.layout.save(options.out)
    data = {
        "steps": search.steps,
        "noise": search.experiment.options.noise,
        "kept_share": search.kept_share,
        "kept_share_interval": search.kept_share_interval,
        **estimate_json("infidelity", search.infidelity),
        "bases": search.bases,
        "circuit": search.experiment.size(),
        "layout": search.layout.to_json(),
    }
    saved = f"Wrote {options.out}" if options.out else "Not saved: give --out FILE to keep it."
    return Output(data | search.verdict.to_json(), f"{search_report(search)}\n{saved}")
