"""When a qubit's phase matters, and for how long it drifts."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import cirq
import stim

from rm_hw.circuits import cliffords, timing
from rm_hw.circuits.circuit import NativeCircuit
from rm_hw.circuits.operations import Clifford, Echo, Fix, Measure, Phase, Reset, stim_name
from rm_hw.devices.device import Durations


class Stretch(NamedTuple):
    """The time between two gates that tilt a qubit's Z axis, in moments `start` and `end`.

    A Z rotation commutes with every gate between them, except that a pi pulse reverses it.
    """

    qubit: cirq.Qid
    start: int
    end: int


@lru_cache(maxsize=8)
def coherent_stretches(circuit: NativeCircuit) -> list[Stretch]:
    """All the stretches in which a Z error can change a result.

    It cannot while the qubit is |0> or |1>, which a run of the Clifford gates finds out, nor if the
    qubit is measured or reset before its Z axis is tilted again.
    """
    state, stretches = stim.TableauSimulator(seed=0), []
    since: dict[cirq.Qid, int] = {}
    for number, moment in enumerate(circuit.moments):
        gates = [op for op in moment if not isinstance(op, Phase | Fix)]
        lines = (" ".join([stim_name(op), *map(str, circuit.positions(op))]) for op in gates)
        state.do_circuit(stim.Circuit("\n".join(lines)))
        for op in gates:
            if isinstance(op, Measure | Reset):
                since.pop(op.qubit, None)
            elif isinstance(op, Clifford) and cliffords.images(op.gate)[1] != "Z":
                if op.qubit in since:
                    stretches.append(Stretch(op.qubit, since.pop(op.qubit), number))
                if not state.peek_z(circuit.position[op.qubit]):
                    since[op.qubit] = number
    return stretches


def drifts(circuit: NativeCircuit, durations: Durations) -> Iterator[tuple[Stretch, float]]:
    """Yields each stretch, with the square of the time in ns for which a detuning acts uncancelled.

    A pulse is taken to act in the middle of its moment, and a feed-forward pulse in half the shots.
    """
    lengths: Sequence[float] = timing.moment_durations(circuit, durations)
    acting = [{op.qubits[0]: op for op in moment} for moment in circuit.moments]
    for stretch in coherent_stretches(circuit):
        settled, net = 0.0, lengths[stretch.start] / 2
        for number in range(stretch.start + 1, stretch.end):
            op, length = acting[number].get(stretch.qubit), lengths[number]
            if isinstance(op, Clifford) and cliffords.reverses_z(op.gate):
                net = -net
            elif isinstance(op, Fix) and cliffords.reverses_z(op.gate):
                settled, net = settled + (net + length / 2) ** 2, length / 2
            else:
                net += length - (timing.pulse_length(op, durations) if isinstance(op, Echo) else 0)
        yield stretch, settled + (net + lengths[stretch.end] / 2) ** 2
