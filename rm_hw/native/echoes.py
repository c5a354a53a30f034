"""Dynamical decoupling: a pair of X pulses in each wait that it helps.

A steady detuning turns a waiting qubit about Z. Between the two pulses it turns the other way,
so the pair is placed to enclose as nearly half of the wait as it can.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import cirq
import numpy as np
import stim
from numpy.typing import NDArray

from rm_hw.devices.device import Device, Durations
from rm_hw.native import cliffords
from rm_hw.native.circuit import Tape
from rm_hw.native.timeline import Slice
from rm_hw.noise.model import moment_duration

_TYPICAL = Durations(one_qubit=25, two_qubit=42, measure=600, reset=160)
"""Willow's, for a device that gives none. Only their ratios matter."""

_LEAST_GAIN = 8
"""A pair has errors of its own, so it must cancel at least this many pulse lengths of waiting."""


def _waits(tape: Tape) -> Iterator[tuple[int, int, int]]:
    """Each qubit with the moments of two consecutive operations, if its phase matters between.

    It does not before a measurement or a reset, nor in |0> or |1>. A Clifford run finds those
    states, which include an ancilla that a gadget has handed back unread.
    """
    state = stim.TableauSimulator(seed=0)
    since: dict[int, int] = {}
    for number, moment in enumerate(tape.moments):
        for op in moment:
            for qubit in op.qubits:
                if qubit in since and op.kind not in ("measure", "reset"):
                    yield qubit, since[qubit], number
                since.pop(qubit, None)
            if op.kind not in ("phase", "fix"):
                name = {"cz": "CZ", "measure": "M", "reset": "R"}.get(op.kind, op.detail)
                state.do(stim.CircuitInstruction(name, list(op.qubits)))
            since.update({qubit: number for qubit in op.qubits if not state.peek_z(qubit)})


def _best_pair(times: NDArray[np.float64], wait: float) -> tuple[int, int, float]:
    """The two of these times that leave least of the wait uncancelled, and how much that is.

    Among equals, the pair nearest the middle, which also cancels a slow drift.
    """
    first, second = np.triu_indices(len(times), 1)
    left = np.abs(wait - 2 * (times[second] - times[first])).round(6)
    best = np.lexsort((np.abs(times[first] + times[second] - wait), left))[0]
    return int(first[best]), int(second[best]), float(left[best])


def with_echoes(slices: Sequence[Slice], device: Device) -> list[Slice]:
    """Pulses go only into moments that already hold one, so no moment is added or lengthened.

    Nothing acts on a qubit between its two pulses. The circuit's action is therefore the same,
    and a fault in a pulse is one that the verifier already tried on the idle qubit.
    """
    tape = Tape.from_circuit(cirq.Circuit.from_moments(*(piece.to_cirq() for piece in slices)))
    durations = device.durations or _TYPICAL
    lengths = np.array([moment_duration(moment, durations) for moment in tape.moments])
    ends = np.cumsum(lengths)
    pulsed = np.flatnonzero(
        [
            piece.kind == "clifford" and not all(op.is_z_rotation for op in moment)
            for piece, moment in zip(slices, tape.moments)
        ]
    )
    echoed = [replace(piece, entries=list(piece.entries)) for piece in slices]
    for qubit, before, after in _waits(tape):
        slots = pulsed[(before < pulsed) & (pulsed < after)]
        if len(slots) < 2:
            continue
        wait = ends[after - 1] - ends[before]
        *pair, left = _best_pair(ends[slots] - lengths[slots] / 2 - ends[before], wait)
        if wait - left >= _LEAST_GAIN * durations.one_qubit:
            for slot in slots[pair]:
                echoed[slot].entries.append(((tape.qubits[qubit],), cliffords.followed_by(0, "X")))
    return echoed
