"""Where a circuit measures a qubit on the same readout line as one whose phase matters."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Sequence

import cirq

from rm_hw.circuits.circuit import NativeCircuit
from rm_hw.circuits.operations import Measure
from rm_hw.circuits.stretches import coherent_stretches
from rm_hw.devices.device import Device, listing


def sharing_a_line(device: Device, qubits: Sequence[cirq.Qid], sites: Iterable[int]) -> set[int]:
    """These sites and all others on their readout lines, as positions in `qubits`.

    The set is empty if the device has no readout lines.
    """
    if not device.readout_lines:
        return set()
    given, lines = set(sites), list(map(device.line_of.get, qubits))
    given_lines = {lines[site] for site in given} - {None}
    return given.union(site for site, line in enumerate(lines) if line in given_lines)


def exposed_qubits(circuit: NativeCircuit, device: Device) -> dict[int, list[cirq.Qid]]:
    """By moment, the qubits that its measurements dephase while their phase matters."""
    if not device.readout_lines:
        return {}
    measured_at: dict[int | None, list[int]] = defaultdict(list)
    for number, moment in enumerate(circuit.moments[:-1]):
        for line in {device.line_of.get(op.qubit) for op in moment if isinstance(op, Measure)}:
            measured_at[line].append(number)
    measured_at.pop(None, None)
    if not measured_at:
        return {}
    exposed = defaultdict(list)
    for qubit, start, end in coherent_stretches(circuit):
        moments = measured_at[device.line_of.get(qubit)]
        for number in moments[bisect_left(moments, start) : bisect_right(moments, end)]:
            exposed[number].append(qubit)
    return {number: sorted(set(exposed[number])) for number in sorted(exposed)}


def broken_rule(circuit: NativeCircuit, device: Device) -> str | None:
    """A message that says where measurements dephase other qubits, or None if they never do."""
    if not (exposed := exposed_qubits(circuit, device)):
        return None
    (number, qubits), *later = exposed.items()
    lines = {device.line_of[qubit] for qubit in qubits}
    measured = (op.qubit for op in circuit.moments[number] if isinstance(op, Measure))
    culprits = [qubit for qubit in measured if device.line_of.get(qubit) in lines]
    more = f" So do {len(later)} later moments, from moment {later[0][0]}." if later else ""
    if len(later) == 1:
        more = f" So does moment {later[0][0]}."
    return (
        f"Moment {number} measures {listing(frozenset([q]) for q in culprits)}, and so dephases "
        f"{listing(frozenset([q]) for q in qubits)} on the same readout lines.{more} Compile again "
        "without --layout, or mend the layout with `rm-hw layout`."
    )
