"""A circuit whose Steane block gets one perfect round of checks, and then a perfect readout.

All earlier checks and flags discard shots as usual. The detectors are the ending's own: the checks
X0 to Z2, X_pair and Z_pair for whether those are read as two errors, and "flagged" for whether the
decoder still holds a flag against the block.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import cirq

from rm_hw.base.options import CHOICES
from rm_hw.bits.decoding import Decoding
from rm_hw.bits.formulas import Bit, Netlist, alternatives, any_of, parity_of
from rm_hw.circuits.circuit import NativeCircuit
from rm_hw.circuits.cirq_form import from_cirq, to_cirq
from rm_hw.circuits.operations import Measure, Moment
from rm_hw.codes import gf2
from rm_hw.codes.reed_muller import OTHER, all_qubits, generator_rows
from rm_hw.codes.single_step import logical_flip
from rm_hw.compiler.pipeline import build, write
from rm_hw.experiment import Experiment
from rm_hw.logical.program import TO_Z_BASIS, Program
from rm_hw.noise.channels import Channel, checked
from rm_hw.noise.model import NoiseModel
from rm_hw.scheduler.frame import Frame
from rm_hw.scheduler.packing import packed
from rm_hw.scheduler.timeline import Timeline

_ROWS = generator_rows(3)


@dataclass(frozen=True)
class _UpToTheReadout(NoiseModel):
    """The noise of the `original` circuit. In its last moment, the `data` qubits get none."""

    inner: NoiseModel
    original: NativeCircuit
    data: frozenset[cirq.Qid]

    def channels(self, circuit: NativeCircuit) -> Iterator[Channel]:
        last = len(self.original.moments) - 1
        for channel in checked(self.inner.channels(self.original), self.original):
            if channel.moment < last:
                yield channel
            elif self.data.isdisjoint(channel.qubits):
                yield replace(channel, moment=len(circuit.moments) - 1)


def _perfect_round(data: list[cirq.Qid], basis: str) -> tuple[Moment, ...]:
    """Six checks, each on a new qubit, and the turn into `basis`. The last moment measures them."""
    ancillas = {
        f"ideal_{letter}{i}": (letter, row) for letter in "XZ" for i, row in enumerate(_ROWS)
    }
    timeline, block = Timeline([*data, *map(cirq.NamedQubit, ancillas)], range(7)), range(7)
    for ancilla, (key, (letter, row)) in enumerate(ancillas.items(), len(data)):
        timeline.gate("H", [ancilla])
        for number in gf2.ones(row):
            (timeline.cnot if letter == "X" else timeline.cz)(ancilla, number - 1)
        timeline.gate("H", [ancilla])
        timeline.measure(ancilla, key, "")
    for word in TO_Z_BASIS[basis]:
        timeline.gate(word, block)
    for site in block:
        timeline.measure(site, f"ideal_q{site + 1}", "")
    return packed(timeline).moments


def _decoding(old: Decoding, read: set[str], frame: Frame, basis: str, discard: bool) -> Decoding:
    """The decoding map with the perfect ending in place of the readout whose keys are `read`."""
    discards = {
        reason: [term for term in alternatives(bit) if read.isdisjoint(Netlist([term]).keys)]
        for reason, bit in old.discards.items()
    }
    result = parity_of(Bit.key(f"ideal_q{number}") for number in range(1, 8))
    flags = [raised for table in frame.suspects.values() for raised in table.values()]
    detectors = {"flagged": any_of(flags)}
    for letter in "XZ":
        syndrome = [
            Bit.key(f"ideal_{letter}{i}") ^ frame.shift(letter, row) for i, row in enumerate(_ROWS)
        ]
        detectors |= {f"{letter}{i}": bit for i, bit in enumerate(syndrome)}
        odd = logical_flip(syndrome, frame.suspects[OTHER[letter]])
        detectors[f"{letter}_pair"] = any_of(syndrome) ^ odd
        if discard:
            discards["checks"] += syndrome
        if basis != OTHER[letter]:
            result ^= frame.shift(letter, all_qubits(3))
            result ^= odd
    results = (~result if basis == "Y" else result,)  # Y on all seven is minus the logical Y
    return Decoding(
        {reason: any_of(terms) for reason, terms in discards.items()}, results, detectors, results
    )


def with_perfect_ending(
    program: Program, in_z: Experiment, discard: bool = False
) -> tuple[dict[str, Experiment], NoiseModel]:
    """By basis, circuits that only a simulation can run, and their noise.

    Args:
        discard: the perfect round discards a shot in place of correcting it.
    """
    options, data = replace(in_z.options, checked_readout=None), list(in_z.layout.data[0][:7])
    copies = {qubit: copy for qubit, copy in in_z.layout.copies.items() if qubit not in data}
    layout = replace(in_z.layout, copies=copies)  # the block is not read, so nothing copies it
    frame = write(program, options, in_z.device, layout).tracker.frame(0)
    in_z = build(program, options, in_z.device, layout)
    *earlier, last = (original := from_cirq(in_z.circuit)).moments
    read = {op.key for op in last if isinstance(op, Measure) and op.qubit in data}
    others = tuple(op for op in last if op.qubits[0] not in data)
    experiments = {}
    for basis in CHOICES["basis"]:
        *gates, measuring = _perfect_round(data, basis)
        experiments[basis] = replace(
            in_z,
            circuit=to_cirq(NativeCircuit((*earlier, *gates, others + measuring))),
            options=replace(options, basis=basis),
            decoding=_decoding(in_z.decoding, read, frame, basis, discard),
            ideal=program.ideal(options.state, basis),
        )
    inner = in_z.noise()
    noise = _UpToTheReadout(
        inner.name, inner.strength, inner.device, inner, original, frozenset(data)
    )
    return experiments, noise
