"""Save the results of submitted jobs. Exits 3 while some still run, and 1 if shots are missing."""

import argparse
import sys
from collections.abc import Callable
from functools import partial

from rm_hw.cli.arguments import Output

EXAMPLE = "rm-hw fetch t-gate-y --wait 600"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", help="given earlier to `rm-hw submit`")
    parser.add_argument(
        "--wait",
        type=float,
        default=0,
        metavar="SECONDS",
        help="keep asking for this long while jobs run (default: ask once)",
    )


def progress_for(options: argparse.Namespace) -> Callable[[str], None]:
    """A function that prints progress: to standard error, if standard output is for JSON."""
    return partial(print, file=sys.stderr if options.json else sys.stdout, flush=True)


def execute(options: argparse.Namespace) -> Output:
    from rm_hw.studies.jobs import fetch

    fetched = fetch(options.folder, wait=options.wait, progress=progress_for(options))
    status = 0 if fetched.complete else 3 if fetched.running else 1
    hint = f"\nDecode with: rm-hw analyze {options.folder}" if fetched.shots else ""
    return Output(fetched.to_json(), f"{fetched}{hint}", status)
