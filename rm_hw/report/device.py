"""What `rm-hw devices` prints."""

import statistics
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import cirq
import networkx as nx

from rm_hw.devices.device import Device, coupler_name, qubit_name
from rm_hw.devices.quantities import STORED
from rm_hw.devices.source import offered
from rm_hw.report.text import table

_WIDEST_DRAWN = 24
_CAPABILITIES = {
    "reset": "reset",
    "mid_circuit_measurement": "mid-circuit measurement",
    "feedforward": "feed-forward",
}


def summary(device: Device) -> dict[str, Any]:
    """The facts about a device, for its text and its JSON. Only working parts are counted."""
    connected = len(device.qubits)
    if device.couplers is not None:
        connected = max(map(len, nx.connected_components(device.graph)))
    return {
        "name": device.name,
        "description": device.description,
        "qubits": len(device.qubits),
        "couplers": "all" if device.couplers is None else len(device.couplers),
        "connected_qubits": connected,
        "dead_qubits": [qubit_name(qubit) for qubit in sorted(device.dead_qubits)],
        "dead_couplers": [coupler_name(c) for c in sorted(device.dead_couplers, key=sorted)],
        "capabilities": {name: getattr(device, name) for name in _CAPABILITIES},
        "calibrated": device.calibration is not None,
        "readout_lines": len(device.readout_lines),
        "notes": list(device.notes),
    }


def _yes(truth: bool) -> str:
    return "yes" if truth else "no"


def catalog_report(summaries: Sequence[Mapping[str, Any]]) -> str:
    rows = [
        [
            s["name"],
            s["qubits"],
            s["couplers"],
            *map(_yes, [*s["capabilities"].values(), s["calibrated"]]),
        ]
        for s in summaries
    ]
    return (
        table(["device", "qubits", "couplers", *_CAPABILITIES.values(), "calibration"], rows)
        + "\n\nThe synthetic devices are made up and describe no real chip. Any grid-RxC will do."
        + "".join(f"\nWith its vendor's extra, so will {more}." for more in offered("other_names"))
        + "\n`rm-hw devices NAME` shows one; `rm-hw devices FILE` checks and shows your own."
    )


def _drawing(device: Device) -> str | None:
    """The chip's grid as text, or None if any two qubits interact or it is too wide."""
    everything = [*device.qubits, *device.dead_qubits]
    qubits = {qubit for qubit in everything if isinstance(qubit, cirq.GridQubit)}
    if device.couplers is None:
        return None
    if len(qubits) < len(everything):
        return "It is drawn here only if its qubits are named row_column. `rm-hw report` draws any."
    rows, columns = (
        range(min(along), max(along) + 1) for along in zip(*((q.row, q.col) for q in qubits))
    )
    if max(len(rows), len(columns)) > _WIDEST_DRAWN:
        return None

    def link(a: cirq.GridQubit, step: tuple[int, int], working: str) -> str:
        dead = frozenset((a, a + step)) in device.dead_couplers
        return ("x" if dead else working if device.coupled(a, a + step) else "").center(
            len(working)
        )

    lines = [" " + "".join(f"{column:4}" for column in columns)]
    for row in rows:
        sites = [cirq.GridQubit(row, column) for column in columns]
        marks = ["X" if q in device.dead_qubits else "o" if q in qubits else " " for q in sites]
        lines.append(
            f"{row:3} " + "".join(m + link(q, (0, 1), "---") for m, q in zip(marks, sites))
        )
        lines.append("    " + "   ".join(link(q, (1, 0), "|") for q in sites))
    legend = "o: qubit, named row_column   X: dead qubit   x: dead coupler"
    if far := sum(not a.is_adjacent(b) for a, b in device.graph.edges):
        legend += f"   not drawn: {far} longer couplers"
    return "\n".join([*map(str.rstrip, lines), legend])


def _calibration_table(device: Device) -> str:
    assert device.calibration is not None
    qubits, couplers = device.calibration.qubits, device.calibration.couplers
    quantities = {
        name: {qubit_name(q): getattr(values, name) for q, values in qubits.items()}
        for name in STORED
    }
    quantities["t2_star_us"] = {qubit_name(q): t for q, t in device.calibration.t2_star_us.items()}
    quantities |= {
        "cz_error": {coupler_name(coupler): error for coupler, error in couplers.items()}
    }
    rows = []
    for name, values in quantities.items():
        if ranked := sorted(sorted(values), key=values.__getitem__, reverse=name.endswith("_us")):
            numbers = values[ranked[0]], statistics.median(values.values()), values[ranked[-1]]
            spread = numbers[0] != numbers[2]
            rows.append([name, *(f"{n:.4g}" for n in numbers), ranked[-1] if spread else ""])
    return table(["", "best", "median", "worst", "worst at"], rows)


def device_report(device: Device) -> str:
    facts = summary(device)
    couplers = "any two interact" if device.couplers is None else f"{facts['couplers']} couplers"
    lines = [f"{device.name}: {facts['qubits']} working qubits, {couplers}", device.description]
    if facts["connected_qubits"] < facts["qubits"]:
        lines.append(f"Only {facts['connected_qubits']} qubits are in its largest connected part.")
    if dead := facts["dead_qubits"] + facts["dead_couplers"]:
        lines.append(f"Dead or excluded: {', '.join(dead)}")
    lines += [f"Note: {note}" for note in device.notes]
    able = (f"{_CAPABILITIES[name]} {_yes(has)}" for name, has in facts["capabilities"].items())
    lines.append(f"Capabilities: {', '.join(able)}")
    if device.readout_lines:
        lines.append(
            f"Readout lines: {len(device.readout_lines)}. Measuring a qubit takes "
            f"{device.readout_line_dephasing:.0%} of the coherence of the others on its line."
        )
    if device.readout_crosstalk:
        lines.append(
            f"A measurement gives each other qubit an error of {device.readout_crosstalk:.2g}."
        )
    if device.durations:
        times = (f"{name} {time:,.10g}" for name, time in device.durations.by_name().items())
        lines.append(f"Durations in ns: {', '.join(times)}")
        if batch := device.durations.batch:
            lines.append(
                f"Two-qubit gates, measurements and fixes go in batches of {batch} qubits, each "
                f"after {device.durations.transport:,.0f} ns of transport."
            )
        if cz_times := device.durations.couplers.values():
            span = f"{min(cz_times):g} to {max(cz_times):g} ns"
            lines.append(f"On {len(cz_times)} couplers a CZ takes {span} instead.")
    parts = [
        "\n".join(textwrap.fill(line, 100, break_on_hyphens=False) for line in lines if line),
        _drawing(device),
        _calibration_table(device) if device.calibration else "No calibration.",
    ]
    return "\n\n".join(part for part in parts if part)
