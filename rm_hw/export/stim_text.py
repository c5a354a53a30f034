"""Stim's circuit language, with the T and R_Z that ticit and clifft add to it."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import cirq
import numpy as np

from rm_hw.base.errors import InputError
from rm_hw.bits.formulas import Bit, alternatives, parity_of
from rm_hw.codes import gf2
from rm_hw.experiment import Experiment
from rm_hw.export.comments import comment, heading
from rm_hw.native.circuit import Op, Tape
from rm_hw.noise.model import Channel

_CHANNELS = {
    "one-qubit gate": "DEPOLARIZE1",
    "two-qubit gate": "DEPOLARIZE2",
    "reset": "X_ERROR",
    "decay": "PAULI_CHANNEL_1",
}


class _Detector(NamedTuple):
    name: str
    bit: Bit
    discards: bool


def _records(bit: Bit, positions: Mapping[str, int], what: str) -> list[str]:
    """`positions` holds the measurements so far."""
    if bit.products:
        raise InputError(
            f"Stim takes only parities of results, and {what} of this experiment is not one. "
            "Export with --format qasm3, or compile with --mode detect or, for a Clifford "
            "program, --gauge frame."
        )
    return [f"rec[{n - len(positions)}]" for n in sorted(positions[key] for key in bit.keys)]


def _gates(op: Op, positions: Mapping[str, int]) -> Iterator[str]:
    qubits = " ".join(map(str, op.qubits))
    if op.kind == "fix":
        pauli, condition = op.detail
        for record in _records(condition, positions, "the feed-forward"):
            yield f"C{pauli} {record} {qubits}"
        if condition.inverted:
            yield f"{pauli} {qubits}"
    elif op.kind == "phase":
        yield {0.25: "T", -0.25: "T_DAG"}.get(op.detail, f"R_Z({op.detail!r})") + f" {qubits}"
    else:
        yield {"cz": "CZ", "reset": "R"}.get(op.kind, op.detail) + f" {qubits}"


def _detectors(experiment: Experiment) -> list[_Detector]:
    """The checks and flags, then any other parity that discards a shot, such as the gauge."""
    decoding = experiment.decoding
    discarding = {
        bit: f"{reason}{i}"
        for reason, any_of_them in decoding.discards.items()
        for i, bit in enumerate(alternatives(any_of_them), 1)
    }
    named = set(decoding.detectors.values())
    return [_Detector(name, bit, bit in discarding) for name, bit in decoding.detectors.items()] + [
        _Detector(name, bit, True) for bit, name in discarding.items() if bit not in named
    ]


def _is_clifford(tape: Tape) -> bool:
    return all(op.kind != "phase" for moment in tape.moments for op in moment)


def _observables(experiment: Experiment, tape: Tape) -> list[list[int]]:
    """The logical qubits whose results each observable adds up.

    Stim builds no error model for a random observable, so a Clifford experiment gets a basis of
    the parities that are certain: for a Bell pair, one of both results.
    """
    width = len(experiment.decoding.results)
    if not _is_clifford(tape):
        return [[qubit] for qubit in range(width)]
    possible = np.flatnonzero(np.array(experiment.ideal) > 1e-9).tolist()
    changes = gf2.transpose([result ^ possible[0] for result in possible], width)
    return [list(gf2.ones(choice)) for choice in gf2.Span(changes[::-1]).kernel]


def caveats(experiment: Experiment) -> list[str]:
    """What someone who opens this experiment's file with Stim needs to know."""
    tape, decoding = Tape.from_circuit(experiment.circuit), experiment.decoding
    notes = []
    if not _is_clifford(tape):
        notes.append("Stim itself cannot read the non-Clifford gates. ticit and clifft can.")
    elif alternatives(decoding.discards["gauge"]):
        notes.append(
            "The gauge detectors are random: give Stim allow_gauge_detectors=True, or compile "
            "with --gauge frame."
        )
    if not _observables(experiment, tape):
        notes.append("There is no observable, because the result in this basis is random.")
    if decoding.results != decoding.uncorrected:
        notes.append("Observables are uncorrected: a decoder must predict their flips.")
    return notes


def to_stim(experiment: Experiment, noise: str | None = None) -> str:
    """The circuit in Stim's language, with noise, detectors and observables.

    A detector's fourth coordinate is 1 if a shot is discarded when it fires, as sinter expects.

    Args:
        noise: "none", "uniform:P" or "device". By default the experiment's.
    """
    tape, model = Tape.from_circuit(experiment.circuit), experiment.noise(noise)
    channels: dict[int, list[Channel]] = defaultdict(list)
    for channel in model.channels(tape):
        channels[channel.moment].append(channel)
    lines = [comment("#", line) for line in (*heading(experiment), f"noise {model}")]
    lines += [comment("#", line) for line in caveats(experiment)]
    for i, qubit in enumerate(tape.qubits):
        if isinstance(qubit, cirq.GridQubit):
            lines.append(f"QUBIT_COORDS({qubit.row}, {qubit.col}) {i}")
        else:
            lines.append(comment("#", f"qubit {i} is {qubit}"))

    positions: dict[str, int] = {}
    for number, moment in enumerate(tape.moments):
        flips = {c.qubits: f"({c.strength[0]!r})" for c in channels[number] if c.kind == "readout"}
        for op in moment:
            if op.kind == "measure":
                positions[op.detail] = len(positions)
                flip = flips.get(op.qubits, "")
                lines.append(f"M{flip} {op.qubits[0]}  {comment('#', op.detail)}")
            else:
                lines += _gates(op, positions)
        lines += [
            f"{_CHANNELS[c.kind]}({', '.join(map(repr, c.strength))}) "
            + " ".join(map(str, c.qubits))
            for c in channels[number]
            if c.kind != "readout"
        ]
        lines.append("TICK")

    def annotation(instruction: str, bit: Bit, name: str) -> str:
        remark = comment("#", f"{name}, inverted" if bit.inverted else name)
        return " ".join([instruction, *_records(bit, positions, name), "", remark])

    for i, (name, bit, discards) in enumerate(_detectors(experiment)):
        lines.append(annotation(f"DETECTOR({i}, 0, 0, {discards:d})", bit, name))
    for i, qubits in enumerate(_observables(experiment, tape)):
        bit = parity_of(experiment.decoding.uncorrected[qubit] for qubit in qubits)
        name = " xor ".join(f"logical result {qubit}" for qubit in qubits)
        lines.append(annotation(f"OBSERVABLE_INCLUDE({i})", bit, name))
    return "\n".join(lines) + "\n"
