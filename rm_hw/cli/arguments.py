"""What the subcommands share: the options that describe an experiment, and their output."""

import argparse
from typing import Any, NamedTuple

from rm_hw.base.arguments import DEFAULT_DEVICE
from rm_hw.base.options import CHOICES, Options, choose, choose_bases
from rm_hw.noise.registry import NOISE_MODELS

_HELP = {
    "state": "the logical input; also spelled plus, minus, plus-i, minus-i "
    "(default: +, and verifying adds 0 and +i; file: 0)",
    "basis": "the logical readout, or a letter for each logical qubit, as in XY",
    "gadget": "how checks are measured; bare has no protection (default: flag)",
    "mode": "discard at any sign of error, or correct any single fault (default: detect)",
    "scheme": "how to convert; minimal is the paper's own, and coherent keeps most shots",
    "gauge": "how the gauge is fixed (default: the best that device and program allow)",
    "decoder": "mle also finds the most likely error, on the same shots (default: single-step)",
}
_SINGLE_CHOICES = CHOICES.keys() - {"basis"}
_CIRCUIT_OPTIONS = (
    *("device", "gadget", "mode", "scheme", "rounds", "gauge", "recheck", "noise", "exclude"),
    *("decouple", "layout", "distance", "ancillas", "checked_readout"),
)


class Output(NamedTuple):
    """What a command gives: `data` to print with --json, `text` without, and its exit status."""

    data: dict[str, Any]
    text: str
    status: int = 0


def count(text: str) -> int:
    """A whole number, which may be written 1e6 or 1_000_000."""
    try:
        return int(text)
    except ValueError:
        if not float(text).is_integer():
            raise
        return int(float(text))


def add_pub(parser: argparse.ArgumentParser) -> None:
    def numbers(text: str) -> list[int]:
        return list(map(int, text.split(",")))

    parser.add_argument(
        "--pub",
        type=numbers,
        metavar="N",
        help="which pub of a job to read, or result of a list, from 0; commas list several",
    )


def add_results(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--results",
        metavar="FILE",
        nargs="+",
        action="extend",
        help="Cirq's or a vendor's result JSON, a zip of them, JSON counts or rows, CSV, .npy, or "
        "Stim's formats; gzipped or not (default: DIR/results.json and what `rm-hw fetch` put in "
        "DIR/results)",
    )
    parser.add_argument(
        "--format",
        type=str.lower,
        choices=("json", "csv", "npy", "01", "b8", "r8", "ptb64", "hits", "dets"),
        help="of the results (default: b8, r8, ptb64 and hits by name, the others by content)",
    )
    parser.add_argument(
        "--bit-order",
        metavar="circuit|reversed|sorted|FILE",
        help="of bits that have no keys; FILE lists the keys (default: circuit, which starts with "
        "the first measurement)",
    )
    add_pub(parser)


def add_choice(parser: argparse._ActionsContainer, option: str, more: str = "") -> None:
    parser.add_argument(f"--{option}", metavar="|".join(CHOICES[option]), help=_HELP[option] + more)


def add_noise(parser: argparse._ActionsContainer, default: str) -> None:
    parser.add_argument(
        "--noise", metavar="|".join(NOISE_MODELS), help=f"the noise model (default: {default})"
    )


def add_budget(parser: argparse.ArgumentParser, more: str = "") -> None:
    parser.add_argument(
        "--seconds",
        type=float,
        metavar="S",
        help="in place of --shots, the chip time to spend, where that is what is billed",
    )
    parser.add_argument(
        "--credits", type=float, metavar="C", help=f"likewise, the credits to spend{more}"
    )


def add_skip_verify(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--skip-verify",
        action="store_true",
        default=None,
        help="do not check fault tolerance, which takes a while for a long program",
    )


def add_experiment(parser: argparse.ArgumentParser, default_basis: str) -> None:
    group = parser.add_argument_group("the experiment")
    group.add_argument(
        "--program",
        metavar="WORDS|FILE",
        help="an OpenQASM or .qc file, or in order the logical gates X Y Z H S Sdg T Tdg sqrtT, "
        "with forward and backward unless they are to be placed for you "
        f'(default: "{Options.program}")',
    )
    group.add_argument("--m", type=int, help="start in RM(1,m) (default: 3, the Steane code)")
    add_choice(group, "state")
    add_choice(group, "basis", f" (default: {default_basis})")
    add_circuit(group, Options.scheme)
    group.add_argument("--seed", type=int, help="makes sampling repeatable; compiling always is")


def add_circuit(group: argparse._ActionsContainer, scheme: str) -> None:
    """Adds the options of an experiment other than its program, its input and its readout."""
    group.add_argument(
        "--device",
        help=f"{DEFAULT_DEVICE} (default), another name from `rm-hw devices`, grid-RxC, or a file",
    )
    group.add_argument("--exclude", metavar="LIST", help="qubits and couplers, as in 4_5,6_7-6_8")
    group.add_argument("--layout", metavar="FILE", help="from `rm-hw layout`, edited or not")
    for option in ("gadget", "mode", "scheme", "gauge"):
        add_choice(group, option, f" (default: {scheme})" if option == "scheme" else "")
    group.add_argument(
        "--distance",
        type=int,
        metavar="2|3",
        help="3 compiles so that no two faults get through, in detect mode (default: 2)",
    )
    group.add_argument(
        "--ancillas",
        type=int,
        metavar="N",
        help="the most to use; on all-to-all, more make the circuit shallower (default: few there)",
    )
    group.add_argument(
        "--checked-readout",
        action=argparse.BooleanOptionalAction,
        help="read each data qubit together with a copy, or none (default: those where it pays)",
    )
    group.add_argument(
        "--rounds",
        type=int,
        help="repetitions of each conversion's checks (default: the fewest that are safe)",
    )
    group.add_argument(
        "--recheck",
        action="store_true",
        default=None,
        help="read the new code's syndrome after each fix",
    )
    group.add_argument(
        "--decouple", action="store_true", default=None, help="put echo pulses on waiting qubits"
    )
    add_noise(group, "device where there is a calibration, else uniform:0.001")


def given(options: argparse.Namespace, *names: str) -> dict[str, Any]:
    """The named options that the user gave. Choices are checked here, before Cirq is imported."""
    values = {name: value for name in names if (value := getattr(options, name)) is not None}
    if "basis" in values:
        values["basis"] = ",".join(choose_bases(values["basis"]))
    return values | {name: choose(name, values[name]) for name in values if name in _SINGLE_CHOICES}


def experiment_options(options: argparse.Namespace) -> dict[str, Any]:
    """Keyword arguments for `rm_hw.compile`."""
    return given(options, "program", "m", "state", "basis") | circuit_options(options)


def circuit_options(options: argparse.Namespace) -> dict[str, Any]:
    return given(options, *_CIRCUIT_OPTIONS)
