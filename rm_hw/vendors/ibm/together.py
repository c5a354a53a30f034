"""What a backend's properties say of parts that act together: static ZZ, and layer fidelities."""

import math
from collections.abc import Iterable, Mapping
from itertools import pairwise
from statistics import median
from typing import Any

from rm_hw.devices.device import coupler_name
from rm_hw.devices.names import Part
from rm_hw.vendors.ibm.chip import IbmChip, part_of

_IN_KHZ = {"GHz": 1e6, "MHz": 1e3, "kHz": 1.0, "Hz": 1e-3}
_OUTLIER_KHZ, _TIMES_THE_MEDIAN = 50, 5
"""At 50 kHz a pair gains a conditional phase of a quarter turn in 5 us."""
_BROKEN = 0.4

Entries = Mapping[str, Mapping[str, Any]]


def _value(general: Entries, name: str) -> float:
    """The magnitude of a named entry, or 0 if it is missing, which is also how IBM writes that."""
    value = general.get(name, {}).get("value")
    return abs(value) if isinstance(value, int | float) and math.isfinite(value) else 0.0


def keep_off_static_zz(chip: IbmChip, general: Entries) -> None:
    """Shuns the qubit with the worse readout in each pair whose static ZZ is far above the rest.

    Static ZZ acts whether or not the coupler is used. Its name runs the two qubits' numbers
    together, as in zz_8396, so only the list of couplers tells them apart.
    """
    strengths: dict[Part, float] = {}
    for coupler in (part for part in chip.parts if len(part) == 2):
        a, b = coupler_name(coupler).split("-")
        for name in (n for n in (f"zz_{a}{b}", f"zz_{b}{a}", f"zz_{a}_{b}") if _value(general, n)):
            strengths[coupler] = _value(general, name) * _IN_KHZ.get(general[name]["unit"], 0)
    limit = max(_OUTLIER_KHZ, _TIMES_THE_MEDIAN * median(strengths.values() or [0]))
    for coupler in sorted((c for c, khz in strengths.items() if khz > limit), key=sorted):
        qubits = [frozenset([qubit]) for qubit in sorted(coupler)]
        if chip.shunned.isdisjoint(qubits):
            worse = max(qubits, key=lambda part: chip.parts.get(part, {}).get("readout_error", 1))
            chip.shunned.add(worse)
            chip.notes.append(
                f"Qubit {coupler_name(worse)} is left out, because {coupler_name(coupler)} has a "
                f"static ZZ of {strengths[coupler]:.0f} kHz."
            )


def note_layer_fidelity(chip: IbmChip, general: Entries, chains: Iterable[Any]) -> None:
    """Adds a note if gates are worse when many run at once than in isolation.

    The measure is the median, over IBM's chains, of the layer's loss divided by that of its gates.
    """
    ratios = []
    for chain in (chain for chain in chains if chain["name"].startswith("lf_")):
        couplers = (chip.parts.get(part_of(*pair), {}) for pair in pairwise(chain["qubits"]))
        errors = [coupler.get("infidelity", 1) for coupler in couplers]
        fidelity = _value(general, chain["name"])
        if 0 < fidelity < 1 and 0 < max(errors, default=0) < _BROKEN:
            ratios.append(math.log(fidelity) / sum(math.log1p(-1.25 * error) for error in errors))
    if ratios and (ratio := median(ratios)) > 1.05:
        chip.notes.append(
            f"With many gates at once, its layer fidelities show {ratio:.1f} times the CZ errors. "
            f"For a cautious prediction, use --noise device:{ratio:.1f}."
        )
