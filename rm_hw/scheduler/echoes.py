"""Dynamical decoupling: a pair of X pulses in each wait that it helps.

A steady detuning turns a waiting qubit about Z. Between the two pulses it turns the other way,
so the pair is placed to enclose as nearly half of the wait as it can. A readout is too long to be
balanced in that way, so it can get a pair of its own.
"""

from collections.abc import Iterator
from dataclasses import replace

import cirq
import numpy as np
import stim
from numpy.typing import NDArray

from rm_hw.circuits import timing
from rm_hw.circuits.circuit import NativeCircuit
from rm_hw.circuits.operations import (
    Clifford,
    Echo,
    Fix,
    Measure,
    Phase,
    Reset,
    is_z_rotation,
    stim_name,
)
from rm_hw.devices.device import Device

_LEAST_GAIN = 8
"""A pair has errors of its own, so it must cancel at least this many pulse lengths of waiting."""


def _waits(circuit: NativeCircuit) -> Iterator[tuple[cirq.Qid, int, int]]:
    """Each qubit with the moments of two consecutive operations, if its phase matters between.

    It does not before a measurement or a reset, nor in |0> or |1>. A Clifford run finds those
    states, which include an ancilla that a gadget has handed back unread.
    """
    state = stim.TableauSimulator(seed=0)
    since: dict[cirq.Qid, int] = {}
    for number, moment in enumerate(circuit.moments):
        for op in moment:
            for qubit in op.qubits:
                if qubit in since and not isinstance(op, Measure | Reset):
                    yield qubit, since[qubit], number
                since.pop(qubit, None)
            if not isinstance(op, Phase | Fix):
                state.do(stim.CircuitInstruction(stim_name(op), circuit.positions(op)))
            since.update({q: number for q in op.qubits if not state.peek_z(circuit.position[q])})


def _best_pair(times: NDArray[np.float64], wait: float) -> tuple[int, int, float]:
    """The two of these times that leave least of the wait uncancelled, and how much that is.

    Among equals, the pair nearest the middle, which also cancels a slow drift.
    """
    first, second = np.triu_indices(len(times), 1)
    left = np.abs(wait - 2 * (times[second] - times[first])).round(6)
    best = np.lexsort((np.abs(times[first] + times[second] - wait), left))[0]
    return int(first[best]), int(second[best]), float(left[best])


def with_echoes(circuit: NativeCircuit, device: Device) -> NativeCircuit:
    """The circuit with echo pulses, in moments that are long enough. None is added or lengthened.

    Nothing acts on a qubit between its two pulses. The circuit's action is therefore the same,
    and a fault in a pulse is one that the verifier already tried on the idle qubit.
    """
    durations = timing.durations_or_typical(device)
    lengths = np.array(timing.moment_durations(circuit, durations))
    tick = durations.clock or 1
    spacing = np.floor((lengths - 2 * durations.one_qubit) / 4 / tick) * tick
    drifting = device.tphi_assumes_echoes or (device.calibration and device.calibration.t2_star_us)
    reading = np.array([isinstance(moment[0], Measure | Reset) for moment in circuit.moments])
    filled = reading & (lengths >= _LEAST_GAIN * durations.one_qubit) & bool(drifting)
    filled &= not durations.batch  # a qubit that waits is then in no gate zone
    lengths = np.where(filled, 0, lengths)
    ends = np.cumsum(lengths)
    pulsed = np.flatnonzero(
        [
            any(isinstance(op, Clifford) and not is_z_rotation(op) for op in moment)
            for moment in circuit.moments
        ]
    )
    moments = list(circuit.moments)
    for qubit, before, after in _waits(circuit):
        for number in before + 1 + np.flatnonzero(filled[before + 1 : after]):
            moments[number] += (Echo(qubit, float(spacing[number])),)
        slots = pulsed[(before < pulsed) & (pulsed < after)]
        if len(slots) < 2:
            continue
        wait = ends[after - 1] - ends[before]
        *pair, left = _best_pair(ends[slots] - lengths[slots] / 2 - ends[before], wait)
        if wait - left >= _LEAST_GAIN * durations.one_qubit:
            for slot in slots[pair]:
                moments[slot] += (Clifford(qubit, "X"),)
    return replace(circuit, moments=tuple(moments))
