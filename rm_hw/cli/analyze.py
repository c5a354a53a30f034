"""Decode measured bits with an experiment folder, and compare the checks with their prediction."""

import argparse
import sys
from typing import Any

import rm_hw
from rm_hw.base import storage
from rm_hw.base.errors import InputError
from rm_hw.cli.arguments import Output, add_choice, add_noise, add_results, count, given

EXAMPLE = "rm-hw analyze t-gate-y --results shots.csv --per-shot outcomes.txt"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "folder", nargs="?", metavar="DIR", help="written by `rm-hw compile` or `benchmark`"
    )
    add_results(parser)
    parser.add_argument(
        "--list-keys",
        action="store_true",
        default=None,
        help="print the keys in the circuit's order, and stop",
    )
    parser.add_argument("--shots", type=count, help="refuse results with any other number of shots")
    parser.add_argument(
        "--per-shot", metavar="FILE", help="write a line a shot: 0, 1, or - if discarded"
    )
    add_choice(parser, "decoder")
    add_noise(
        parser, "the experiment's; it predicts firing rates, and weighs errors for the decoders"
    )


def _refuse_options_of_one_circuit(options: argparse.Namespace) -> None:
    if refused := list(given(options, "shots", "per_shot", "pub", "list_keys")):
        flag = refused[0].replace("_", "-")
        raise InputError(
            f"--{flag} is for one circuit, and {options.folder} is a suite. "
            "Name one of its subfolders."
        )


def _keys(experiment: "rm_hw.Experiment") -> Output:
    """The output of --list-keys. Its text is only the keys, to serve as a file for --bit-order."""
    import cirq

    from rm_hw.devices.device import qubit_name

    measurements = filter(cirq.is_measurement, experiment.circuit.all_operations())
    qubits = [qubit_name(op.qubits[0]) for op in measurements]
    return Output({"keys": experiment.keys, "qubits": qubits}, "\n".join(experiment.keys))


def execute(options: argparse.Namespace) -> Output:
    reading = given(options, "format", "shots", "per_shot", "decoder", "noise")
    if options.folder is None:  # --results takes all words after it, the folder too
        if len(options.results or ()) < 2:
            raise InputError("Name the experiment's folder, as in `rm-hw analyze DIR`.")
        options.folder = options.results.pop()
    if options.per_shot:
        storage.refuse_existing(options.per_shot)
    from rm_hw.report.firing import remarks
    from rm_hw.studies.results import Shots
    from rm_hw.suites.suite import is_suite

    if is_suite(options.folder):
        _refuse_options_of_one_circuit(options)
    if options.list_keys:
        return _keys(rm_hw.load(options.folder))
    shots = Shots.of(
        options.folder, options.results, **given(options, "bit_order", "pub")
    ).required()
    answer: Any
    if shots.suite.is_lone:
        (answer,) = shots.decoded(**reading).findings.values()
        messages = remarks(answer)
    else:
        answer = shots.final_answer(**reading)
        messages = [f"Warning: {warning}" for warning in answer.warnings]
    if options.json:
        for message in messages:
            print(message, file=sys.stderr)
    return Output(answer.to_json(), str(answer))
