"""Count the checks, gates and ancillas of a conversion, and the cost of a logical T."""

import argparse

import rm_hw
from rm_hw.base.options import COUNTED_SCHEMES
from rm_hw.cli.arguments import Output, add_choice, given

EXAMPLE = "rm-hw resources --m 4 --scheme full --gadget shor"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--m", type=int, help="between RM(1,m) and RM(1,m+1), 3 to 8 (default: 3)")
    parser.add_argument(
        "--scheme", metavar="|".join(COUNTED_SCHEMES), help="how to convert (default: minimal)"
    )
    add_choice(parser, "gadget")


def execute(options: argparse.Namespace) -> Output:
    arguments = given(options, "m", "scheme", "gadget")
    from rm_hw.report.text import resources_report

    counted = rm_hw.resources(**arguments)
    return Output(counted, resources_report(counted))
