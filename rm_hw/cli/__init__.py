"""The `rm-hw` command.

Each subcommand is a module here, with `EXAMPLE`, `add_arguments` and `execute`. Its docstring is
its help. It imports Cirq only inside `execute`.
"""

import argparse
import json
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

import rm_hw
from rm_hw.base.arguments import DEFAULT_DEVICE
from rm_hw.base.errors import InputError

_COMMANDS = (
    *("run", "compile", "verify", "submit", "fetch", "cancel", "analyze", "report"),
    *("benchmark", "fit"),
    *("export", "devices", "layout", "sweep", "plan", "resources"),
)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See `{self.prog} --help`.")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="rm-hw",
        description="Fault-tolerant conversion between Reed-Muller codes, for real quantum chips.",
        epilog=f"example: rm-hw run --device {DEFAULT_DEVICE}",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"rm-hw {rm_hw.__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name in _COMMANDS:
        module = import_module(f"rm_hw.cli.{name}")
        command = commands.add_parser(
            name,
            help=module.__doc__,
            description=module.__doc__,
            epilog=f"example: {module.EXAMPLE}",
            allow_abbrev=False,
        )
        module.add_arguments(command)
        command.add_argument("--json", action="store_true", help="print one JSON object")
        command.set_defaults(execute=module.execute, parser=command)
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if arguments is None else arguments)
    for i, word in enumerate(words[:-1]):
        if word == "--state" and words[i + 1] == "-i":  # argparse would take it for an option
            words[i + 1] = "minus-i"
    try:
        options, unknown = _parser().parse_known_args(words)
        if unknown:
            options.parser.error(f"unrecognized arguments: {' '.join(unknown)}")
        output = options.execute(options)
        print(json.dumps(output.data, indent=2) if options.json else output.text, flush=True)
    except InputError as error:
        print(f"rm-hw: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("rm-hw: interrupted.", file=sys.stderr)
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    return int(output.status)
