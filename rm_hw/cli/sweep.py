"""Simulate curves of logical error against noise, on all cores or a Dask cluster."""

import argparse
import logging
import os
from pathlib import Path
from typing import Any

from rm_hw.base.arguments import DEFAULT_DEVICE
from rm_hw.base.errors import InputError
from rm_hw.base.options import CHOICES, choose
from rm_hw.cli.arguments import Output, add_experiment, count, experiment_options, given
from rm_hw.noise.registry import NOISE_MODELS
from rm_hw.studies.sweeps import DEFAULT_PRECISION, RARE_NOISE, RARE_SHOTS, SAMPLED_SHOTS

EXAMPLE = "rm-hw sweep --device all-to-all --gadget flag bare --noise uniform:1e-4..1e-2"

_LISTS = {
    "noise": f"{', '.join(NOISE_MODELS)}, or a range: uniform:1e-4..1e-2 has three points a "
    f"decade, and uniform:1e-4..1e-2:9 has nine (default: as for run; "
    f"with --rare, {RARE_NOISE})",
    "device": f"names or device files (default: {DEFAULT_DEVICE})",
    "scheme": f"{', '.join(CHOICES['scheme'])} (default: minimal)",
    "gadget": f"{', '.join(CHOICES['gadget'])} (default: flag)",
    "mode": f"{', '.join(CHOICES['mode'])} (default: detect)",
    "rounds": "repetitions of each conversion's checks (default: the fewest that are safe)",
    "distance": "2, or 3 so that no two faults get through (default: 2)",
}
_DEFAULT_OUT = "sweep.csv"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.conflict_handler = "resolve"
    add_experiment(parser, "each that the ideal state has a part in")
    lists = parser.add_argument_group("what to sweep: one value or several, in every combination")
    for name, text in _LISTS.items():
        lists.add_argument(f"--{name}", nargs="+", action="extend", help=text)
    group = parser.add_argument_group("the sweep")
    group.add_argument(
        "--max-shots",
        type=count,
        metavar="N",
        help=f"for each point (default: {SAMPLED_SHOTS:,}), or with --rare for each uniform curve "
        f"(default: {RARE_SHOTS:,})",
    )
    group.add_argument("--max-errors", type=count, metavar="N", help="stops a point sooner")
    group.add_argument(
        "--out",
        metavar="FILE",
        help=f"the sweep file, a CSV to resume from and add to (default: {_DEFAULT_OUT})",
    )
    group.add_argument(
        "--plot",
        metavar="FILE",
        help="a .png, .svg or .pdf (default: a .png beside the CSV; with --rare, none)",
    )
    group.add_argument(
        "--rare",
        action="store_true",
        help="estimate by fault count: a low-noise curve and its pseudo-threshold from one run",
    )
    group.add_argument(
        "--precision",
        type=float,
        metavar="SHARE",
        help=f"with --rare, the intervals' relative reach (default: {DEFAULT_PRECISION})",
    )
    group.add_argument(
        "--workers", type=int, metavar="N", help="local processes (default: one for each core)"
    )
    group.add_argument("--scheduler", metavar="ADDRESS", help="use this Dask cluster's workers")


def _values(name: str, words: list[str]) -> list[Any]:
    """The values of a swept option. Commas separate values too, except in a file's name."""
    if name == "noise":
        return words
    parts = (
        [word] if name == "device" and os.path.exists(word) else word.split(",") for word in words
    )
    values = [value.strip() for part in parts for value in part if value.strip()]
    if name in ("rounds", "distance"):
        return [int(value) if value.isdecimal() else value for value in values]
    return [choose(name, value) for value in values] if name in CHOICES else values


def execute(options: argparse.Namespace) -> Output:
    lists = {name: _values(name, words) for name in _LISTS if (words := getattr(options, name))}
    arguments = experiment_options(argparse.Namespace(**vars(options) | dict.fromkeys(_LISTS)))
    arguments |= lists | given(
        options, "max_shots", "max_errors", "rare", "precision", "seed", "workers", "scheduler"
    )
    out, plot = options.out, options.plot
    if not options.rare:
        out = _DEFAULT_OUT if out is None else out
        if not Path(out).stem.strip(".") or Path(out).suffix.lower() in (".png", ".svg", ".pdf"):
            raise InputError(f"--out {out!r} must name a CSV file. Pictures go to --plot.")
        plot = str(Path(out).with_suffix(".png")) if plot is None else plot
    from rm_hw.studies.sweeps.driver import sweep
    from rm_hw.studies.sweeps.plot import check_plot_path

    if plot is not None:
        check_plot_path(plot)
    if options.scheduler is not None:  # Dask logs tracebacks for what ends in one message here
        logging.disable(logging.ERROR)
    try:
        result = sweep(out=out, progress=True, **arguments)
    finally:
        logging.disable(logging.NOTSET)
    if plot is not None:
        result.plot(plot)
    files = " ".join(
        f"{name} {path}." for name, path in (("Counts:", out), ("Plot:", plot)) if path
    )
    return Output(result.to_json() | {"out": out, "plot": plot}, f"{result}\n\n{files}".rstrip())
