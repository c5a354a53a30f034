"""Place the fewest conversions in a logical circuit, and compare what it costs."""

import argparse
import gc
from pathlib import Path

from rm_hw.cli.arguments import Output

EXAMPLE = "rm-hw plan circuit.qasm"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="a logical circuit in OpenQASM 2, 3 or .qc")
    parser.add_argument("--no-merge", action="store_true", help="keep every gate as it is written")


def execute(options: argparse.Namespace) -> Output:
    gc.disable()  # A syntax tree has many objects and no garbage; collecting would scan it often.
    try:
        from rm_hw.logical.planner import plan

        planned = plan(Path(options.file), merge=not options.no_merge)
        return Output(planned.to_json(), "") if options.json else Output({}, str(planned))
    finally:
        gc.enable()
