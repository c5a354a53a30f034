"""Stim's circuit language, with the T and R_Z that ticit and clifft add to it."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import cirq
import numpy as np

from rm_hw.annotated import AnnotatedCircuit
from rm_hw.base.errors import InputError
from rm_hw.bits.formulas import Bit, alternatives, parity_of
from rm_hw.circuits.circuit import NativeCircuit
from rm_hw.circuits.cirq_form import from_cirq
from rm_hw.circuits.operations import Fix, Measure, Operation, Phase, stim_name
from rm_hw.codes import gf2
from rm_hw.export.comments import comment
from rm_hw.export.format import Format
from rm_hw.noise.channels import (
    BitFlip,
    Channel,
    Depolarizing,
    PairNoise,
    PauliNoise,
    WrongResult,
    checked,
    pauli_chances,
)


class _Detector(NamedTuple):
    name: str
    bit: Bit
    discards: bool


def _records(bit: Bit, positions: Mapping[str, int], what: str) -> list[str]:
    """Stim's `rec` targets for a parity. `positions` numbers the measurements made so far."""
    if bit.products:
        raise InputError(
            f"Stim takes only parities of results, and {what} of this experiment is not one. "
            "Export with --format qasm3, or compile with --mode detect or, for a Clifford "
            "program, --gauge frame."
        )
    return [f"rec[{n - len(positions)}]" for n in sorted(positions[key] for key in bit.keys)]


def _gates(op: Operation, qubits: str, positions: Mapping[str, int]) -> Iterator[str]:
    if isinstance(op, Fix):
        for record in _records(op.condition, positions, "the feed-forward"):
            yield f"C{op.gate} {record} {qubits}"
        if op.condition.inverted:
            yield f"{op.gate} {qubits}"
    elif isinstance(op, Phase):
        yield {0.25: "T", -0.25: "T_DAG"}.get(op.exponent, f"R_Z({op.exponent!r})") + f" {qubits}"
    else:
        yield f"{stim_name(op)} {qubits}"


def _noise(channel: Depolarizing | BitFlip | PauliNoise | PairNoise) -> str:
    if isinstance(channel, PauliNoise | PairNoise):
        chances = (repr(max(0, float(chance))) for chance in pauli_chances(channel))
        return f"PAULI_CHANNEL_{len(channel.qubits)}({', '.join(chances)})"
    name = "X_ERROR" if isinstance(channel, BitFlip) else f"DEPOLARIZE{len(channel.qubits)}"
    return f"{name}({channel.chance!r})"


def _detectors(annotated: AnnotatedCircuit) -> list[_Detector]:
    """The checks and flags, then any other parity that discards a shot, such as the gauge."""
    decoding = annotated.decoding
    discarding = {
        bit: f"{reason}{i}"
        for reason, any_of_them in decoding.discards.items()
        for i, bit in enumerate(alternatives(any_of_them), 1)
    }
    named = set(decoding.detectors.values())
    detectors = [
        _Detector(name, bit, bit in discarding) for name, bit in decoding.detectors.items()
    ]
    others = [_Detector(name, bit, True) for bit, name in discarding.items() if bit not in named]
    return detectors + others


def _is_clifford(circuit: NativeCircuit) -> bool:
    return not any(isinstance(op, Phase) for op in circuit.operations())


def _observables(annotated: AnnotatedCircuit, circuit: NativeCircuit) -> list[list[int]]:
    """The logical qubits whose results each observable adds up.

    Stim builds no error model for a random observable, so a Clifford circuit gets a basis of the
    parities that are certain. For a Bell pair, that is the parity of both results.
    """
    width = len(annotated.decoding.results)
    if not _is_clifford(circuit):
        return [[qubit] for qubit in range(width)]
    possible = np.flatnonzero(np.array(annotated.ideal) > 1e-9).tolist()
    changes = gf2.transpose([result ^ possible[0] for result in possible], width)
    return [list(gf2.ones(choice)) for choice in gf2.Span(changes[::-1]).kernel]


def caveats(annotated: AnnotatedCircuit, noise: str | None = None) -> list[str]:
    """What someone who opens this circuit's file with Stim needs to know."""
    circuit, decoding = from_cirq(annotated.circuit), annotated.decoding
    notes = []
    if not _is_clifford(circuit):
        notes.append("Stim itself cannot read the non-Clifford gates. ticit and clifft can.")
    elif alternatives(decoding.discards["gauge"]):
        notes.append(
            "The gauge detectors are random: give Stim allow_gauge_detectors=True, or compile "
            "with --gauge frame."
        )
    channels = annotated.noise(noise).channels(circuit)
    if any(isinstance(c, WrongResult) and c.zero_as_one != c.one_as_zero for c in channels):
        notes.append("Stim misreads 0 and 1 alike, so each result has the mean of its two errors.")
    if not _observables(annotated, circuit):
        notes.append("There is no observable, because the result in this basis is random.")
    if decoding.results != decoding.uncorrected:
        notes.append("Observables are uncorrected: a decoder must predict their flips.")
    return notes


def to_stim(experiment: AnnotatedCircuit, noise: str | None = None) -> str:
    """The circuit in Stim's language, with noise, detectors and observables.

    A detector's fourth coordinate is 1 if a shot is discarded when it fires, as sinter expects.

    Args:
        noise: a model, as for `rm_hw.compile`. By default the experiment's.
    """
    circuit, model = from_cirq(experiment.circuit), experiment.noise(noise)
    channels: dict[int, list[Channel]] = defaultdict(list)
    for channel in checked(model.channels(circuit), circuit):
        channels[channel.moment].append(channel)
    lines = [comment("#", line) for line in (*experiment.intent.heading, f"noise {model}")]
    lines += [comment("#", line) for line in caveats(experiment, noise)]
    for i, qubit in enumerate(circuit.qubits):
        if isinstance(qubit, cirq.GridQubit):
            lines.append(f"QUBIT_COORDS({qubit.row}, {qubit.col}) {i}")
        else:
            lines.append(comment("#", f"qubit {i} is {qubit}"))

    def numbered(qubits: Iterable[cirq.Qid]) -> str:
        return " ".join(str(circuit.position[qubit]) for qubit in qubits)

    positions: dict[str, int] = {}
    for number, moment in enumerate(circuit.moments):
        flips = dict[tuple[cirq.Qid, ...], float]()
        for channel in channels[number]:
            if isinstance(channel, WrongResult):
                earlier = flips.get(channel.qubits, 0)
                flips[channel.qubits] = earlier + channel.chance * (1 - 2 * earlier)
        for op in moment:
            if isinstance(op, Measure):
                positions[op.key] = len(positions)
                flip = f"({flips[op.qubits]!r})" if op.qubits in flips else ""
                lines.append(f"M{flip} {numbered(op.qubits)}  {comment('#', op.key)}")
            else:
                lines += _gates(op, numbered(op.qubits), positions)
        for channel in channels[number]:
            if not isinstance(channel, WrongResult):
                lines.append(f"{_noise(channel)} {numbered(channel.qubits)}")
        lines.append("TICK")

    def annotation(instruction: str, bit: Bit, name: str) -> str:
        remark = comment("#", f"{name}, inverted" if bit.inverted else name)
        return " ".join([instruction, *_records(bit, positions, name), "", remark])

    for i, (name, bit, discards) in enumerate(_detectors(experiment)):
        lines.append(annotation(f"DETECTOR({i}, 0, 0, {discards:d})", bit, name))
    for i, qubits in enumerate(_observables(experiment, circuit)):
        bit = parity_of(experiment.decoding.uncorrected[qubit] for qubit in qubits)
        name = " xor ".join(f"logical result {qubit}" for qubit in qubits)
        lines.append(annotation(f"OBSERVABLE_INCLUDE({i})", bit, name))
    return "\n".join(lines) + "\n"


FORMAT = Format("Stim", to_stim, noisy=True, caveats=caveats)
