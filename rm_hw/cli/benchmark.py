"""Measure the error for each logical T beside its baselines: simulate that, or write its suite."""

import argparse

import rm_hw
from rm_hw.base import storage
from rm_hw.base.arguments import DEFAULT_SHOTS, check_budget
from rm_hw.cli.arguments import (
    Output,
    add_budget,
    add_circuit,
    add_skip_verify,
    circuit_options,
    count,
    given,
)

EXAMPLE = "rm-hw benchmark --decouple --shots 2e6 --out bench"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out", metavar="DIR", help="a new folder for the suite (default: simulate it instead)"
    )
    parser.add_argument(
        "--shots", type=count, help=f"for all its circuits together (default: {DEFAULT_SHOTS:,})"
    )
    add_budget(parser)
    parser.add_argument("--seed", type=int, help="chooses the sequences, and any simulated shots")
    parser.add_argument(
        "--placements",
        type=int,
        metavar="N",
        help="try N different sets of qubits, and rank them by what is measured",
    )
    add_skip_verify(parser)
    add_circuit(parser.add_argument_group("the circuits"), "coherent")


def execute(options: argparse.Namespace) -> Output:
    arguments = circuit_options(options)
    arguments |= given(
        options, "out", "shots", "seconds", "credits", "seed", "skip_verify", "placements"
    )
    check_budget(options.shots, options.seconds, options.credits)
    if options.out is not None:
        storage.refuse_existing(options.out)
    answer = rm_hw.benchmark(**arguments)
    text = str(answer)
    if answer.verdict is None:
        text += "\n\nFault tolerance was NOT checked."
    if options.out:
        text += f"\n\nWrote {options.out}. Send it with: rm-hw submit {options.out}"
    return Output(answer.to_json() | {"out": options.out}, text)
