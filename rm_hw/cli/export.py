"""Write an experiment's circuit as OpenQASM 3, as Stim text, or as Qiskit's QPY."""

import argparse

from rm_hw.base import storage
from rm_hw.base.errors import InputError
from rm_hw.base.options import choose
from rm_hw.cli.arguments import Output, add_noise

EXAMPLE = "rm-hw export t-gate-y --format qasm3 --out t-gate-y.qasm"

_FORMATS = ("qasm3", "stim", "qpy")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", help="written by `rm-hw compile`")
    parser.add_argument("--format", required=True, metavar="|".join(_FORMATS))
    parser.add_argument("--out", metavar="FILE", help="a new file (default: standard output)")
    add_noise(parser, "the experiment's; for stim only")


def execute(options: argparse.Namespace) -> Output:
    language = choose("format", options.format, _FORMATS)
    if language != "stim" and options.noise not in (None, "none"):
        name = "QPY" if language == "qpy" else "OpenQASM"
        raise InputError(f"{name} holds no noise. Leave out --noise, or use --format stim.")
    if language == "qpy" and options.out is None:
        raise InputError("QPY is not text. Name a file for it with --out.")
    if options.out is not None:
        storage.refuse_existing(options.out)
    from rm_hw.experiment import load
    from rm_hw.export.qasm import to_qasm3
    from rm_hw.export.qiskit_circuit import to_qpy
    from rm_hw.export.stim_text import caveats, to_stim

    experiment = load(options.folder)
    notes = caveats(experiment, options.noise) if language == "stim" else []
    data = {"format": language, "keys": experiment.keys, "notes": notes, "out": options.out}
    if language == "qpy":
        with storage.new_path(options.out) as scratch:
            scratch.write_bytes(to_qpy(experiment))
    else:
        text = to_stim(experiment, options.noise) if language == "stim" else to_qasm3(experiment)
        if options.out is None:
            return Output(data | {"text": text}, text.removesuffix("\n"))
        storage.write_text(options.out, text)
    return Output(data, "\n".join([f"Wrote {options.out}", *notes]))
