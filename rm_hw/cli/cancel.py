"""Cancel a folder's unfinished jobs. Those that have finished can still be fetched."""

import argparse

from rm_hw.cli.arguments import Output
from rm_hw.cli.fetch import progress_for

EXAMPLE = "rm-hw cancel t-gate-y"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", help="given earlier to `rm-hw submit`")


def execute(options: argparse.Namespace) -> Output:
    from rm_hw.studies.jobs import cancel

    cancelled = cancel(options.folder, progress=progress_for(options))
    return Output(cancelled.to_json(), str(cancelled))
