"""Write an experiment's circuit as OpenQASM 3, as Stim text, or in a vendor's own format."""

import argparse

from rm_hw.base import storage
from rm_hw.base.arguments import one_of
from rm_hw.base.errors import InputError
from rm_hw.cli.arguments import Output, add_noise
from rm_hw.export.registry import FORMATS

EXAMPLE = "rm-hw export t-gate-y --format qasm3 --out t-gate-y.qasm"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", help="written by `rm-hw compile`")
    parser.add_argument("--format", required=True, metavar="|".join(FORMATS), help="what to write")
    parser.add_argument("--out", metavar="FILE", help="a new file (default: standard output)")
    add_noise(parser, "the experiment's; for stim only")


def execute(options: argparse.Namespace) -> Output:
    language = one_of("format", options.format, tuple(FORMATS))
    if options.out is not None:
        storage.refuse_existing(options.out)
    from rm_hw.experiment import load

    title, write, binary, noisy, caveats = FORMATS[language]
    if not noisy and options.noise not in (None, "none"):
        raise InputError(f"{title} holds no noise. Leave out --noise, or use --format stim.")
    if binary and options.out is None:
        raise InputError(f"{title} is not text. Name a file for it with --out.")
    experiment = load(options.folder)
    notes = caveats(experiment, options.noise) if caveats else []
    data = {"format": language, "keys": experiment.keys, "notes": notes, "out": options.out}
    content = write(experiment, options.noise) if noisy else write(experiment)
    if options.out is None:
        return Output(data | {"text": content}, content.removesuffix("\n"))
    if binary:
        with storage.new_path(options.out) as scratch:
            scratch.write_bytes(content)
    else:
        storage.write_text(options.out, content)
    return Output(data, "\n".join([f"Wrote {options.out}", *notes]))
