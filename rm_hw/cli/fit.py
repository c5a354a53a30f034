"""Find how noisy each part of the chip really was, from the checks of a run or a suite."""

import argparse

import rm_hw
from rm_hw.base import storage
from rm_hw.base.errors import InputError
from rm_hw.cli.arguments import Output, add_results, given

EXAMPLE = "rm-hw fit bench --out fitted.json --page fit.html"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", help="an experiment or a suite, with results")
    parser.add_argument("--out", metavar="FILE", help="a new device file, with the fitted noise")
    parser.add_argument("--page", metavar="FILE", help="a new page, with the chip and the evidence")
    add_results(parser)


def execute(options: argparse.Namespace) -> Output:
    written = [path for path in (options.out, options.page) if path is not None]
    if len(set(written)) < len(written):
        raise InputError("--out and --page need different names.")
    for path in written:
        storage.refuse_existing(path)
    fitted = rm_hw.fit(
        options.folder, **given(options, "results", "out", "format", "bit_order", "pub")
    )
    if options.page is not None:
        from rm_hw.report.fit import page

        storage.write_text(options.page, page(fitted))
    wrote = f"\n\nWrote {' and '.join(written)}." if written else ""
    if options.out is not None:
        wrote += f" Compile for the chip as it was with --device {options.out}"
    if options.out is not None and fitted.suspects:
        worst = ",".join(dict.fromkeys(suspect.parts[0] for suspect in fitted.suspects))
        wrote += (
            "\nThat keeps a suspect if the rest of the chip is worse. To stay off them all, add "
            f"--exclude {worst}"
        )
    return Output(fitted.to_json() | {"out": options.out, "page": options.page}, f"{fitted}{wrote}")
