"""Write a page with the chip, the moments, the verdict, the error budget and the results."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import Any

import rm_hw
from rm_hw.base import storage
from rm_hw.base.arguments import DEFAULT_DEVICE, DEFAULT_SHOTS, one_of
from rm_hw.base.errors import InputError
from rm_hw.cli.arguments import (
    Output,
    add_experiment,
    add_pub,
    add_skip_verify,
    count,
    experiment_options,
    given,
)

EXAMPLE = f"rm-hw report --device {DEFAULT_DEVICE} --out report.html"

_PAGES, _PICTURES = (".html", ".htm"), (".svg", ".png")
_CIRCUIT_FIGURES = ("layout", "trees", "calibration", "schedule")
FIGURES = (
    *_CIRCUIT_FIGURES,
    "budget",
    "budget-map",
    "firing",
    "results",
    "doubt",
    "lengths",
    "factors",
    "correlations",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", nargs="?", metavar="DIR", help="a folder, in place of options")
    parser.add_argument(
        "--out",
        metavar="FILE",
        help="the page, or one figure if it ends in .svg or .png (default: report.html, in DIR "
        "if there is one)",
    )
    parser.add_argument(
        "--figure", metavar="NAME", help=f"which one: {', '.join(FIGURES)} (default: layout)"
    )
    parser.add_argument("--figures", metavar="DIR", help="also write every figure, as SVG and PNG")
    parser.add_argument("--force", action="store_true", help="replace an earlier page or figure")
    parser.add_argument(
        "--results", action="append", metavar="FILE", help="may be repeated (default: those in DIR)"
    )
    add_pub(parser)
    parser.add_argument("--bit-order", metavar="ORDER", help="of bits with no keys, as for analyze")
    parser.add_argument(
        "--shots", type=count, help=f"to simulate for each basis (default: {DEFAULT_SHOTS:,})"
    )
    add_skip_verify(parser)
    add_experiment(parser, "all three; file: Z. Commas list several")


def _destination(options: argparse.Namespace) -> Path:
    out = Path(options.out or Path(options.folder or "") / "report.html")
    if out.suffix.lower() not in (*_PAGES, *_PICTURES):
        raise InputError(f"Cannot tell what to write to {out}. End it in .html, .svg or .png.")
    if options.figure and out.suffix.lower() not in _PICTURES:
        raise InputError("--figure writes one picture. Add --out with a name in .svg or .png.")
    if not options.force:
        for path in filter(None, (out, options.figures)):
            try:
                storage.refuse_existing(path)
            except InputError:
                raise InputError(
                    f"{path} already exists. Choose another name, or replace it with --force."
                ) from None
    return out


def execute(options: argparse.Namespace) -> Output:
    arguments, sampling = experiment_options(options), given(options, "shots", "seed")
    skip = given(options, "skip_verify")
    reading = given(options, "bit_order", "pub")
    if options.folder is None and (options.results or reading):
        raise InputError("Results need the folder that was run: rm-hw report DIR --results FILE.")
    if options.folder is not None and (fixed := [name for name in arguments if name != "noise"]):
        raise InputError(
            f"--{fixed[0]} cannot change the compiled folder {options.folder}. "
            "Give either a folder or options."
        )
    out, figure = _destination(options), one_of("figure", options.figure or "layout", FIGURES)
    from rm_hw.report.summary import Report, gathered

    written, is_page = [out], out.suffix.lower() in _PAGES
    make: Callable[..., Any] = Report.of if is_page else gathered
    if options.folder is not None:
        report = make(options.folder, options.results, **reading, **arguments, **sampling, **skip)
    elif is_page or options.figures or figure not in _CIRCUIT_FIGURES:
        report = make(rm_hw.run(**arguments, **sampling, **skip), **sampling)
    else:
        report = make(rm_hw.compile(**arguments), skip_verify=True)
    if is_page:
        report.save(out, options.force)
    else:
        report.picture(figure).save(out, options.force)
    if options.figures:
        for name, picture in report.pictures().items():
            for suffix in _PICTURES:
                written.append(Path(options.figures) / f"{name}{suffix}")
                picture.save(written[-1], options.force)
    files = {"files": list(map(str, written))}
    text = f"Wrote {out}" + (f", and the figures in {options.figures}" if options.figures else "")
    if is_page:
        return Output(files | report.to_json(), f"{report}\n\n{text}")
    return Output(files, text)
