"""Google's chips as devices: by name, from Cirq's objects, and from their JSON."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import cirq

from rm_hw.base.errors import InputError
from rm_hw.devices.calibrate import noted
from rm_hw.devices.device import Device
from rm_hw.devices.from_cirq import DescribedDevice, from_cirq_device
from rm_hw.devices.source import Source
from rm_hw.vendors.google import willow
from rm_hw.vendors.google.metrics import with_google_calibration
from rm_hw.vendors.google.processors import (
    GOOGLE_PROCESSORS,
    google_processor,
    processor_with,
    with_its_rules,
)

_CIRQ_TYPES = ("cirq.google.GridDevice", "GridDeviceMetadata", "Calibration")


def _cirq_object(text: str, kind: object, path: str) -> Any:
    import cirq_google  # noqa: F401  (registers its types with Cirq's reader)

    if kind not in _CIRQ_TYPES:
        raise InputError(
            f"{path} holds a {kind!s:.40}. Give cirq.to_json of a cirq_google.GridDevice, a "
            "cirq.GridDeviceMetadata or a cirq_google.Calibration."
        )
    try:
        return cirq.read_json(json_text=text)
    except Exception as error:  # Cirq's and protobuf's constructors raise every kind
        cause = " ".join(str(error).split())[:200]
        raise InputError(f"{path} is a damaged {kind}: {cause}") from None


class _Google(Source):
    names = GOOGLE_PROCESSORS
    files = "cirq.to_json of a Google device or calibration"
    calibrations = "a cirq_google.Calibration"

    def named(self, name: str) -> Device | None:
        return google_processor(name) if name in GOOGLE_PROCESSORS else None

    def from_object(self, thing: Any, base: Device | None) -> Device | None:
        if base is None or not isinstance(thing, Mapping):
            return None
        return with_google_calibration(base, thing, "The calibration", base.name)

    def from_json(self, document: Any, text: str, path: str, base: Device | None) -> Device | None:
        kind = document.get("cirq_type") if isinstance(document, dict) else None
        name = Path(path).name
        if kind == "Calibration":
            device = with_google_calibration(base, _cirq_object(text, kind, path), path, name)
            return noted(device, f"The calibration is from {name}.")
        if kind is None or base is not None:
            return None
        stored = _cirq_object(text, kind, path)
        chip = stored if isinstance(stored, cirq.Device) else DescribedDevice(stored)
        return from_cirq_device(chip, name.partition(".")[0] or name)

    def amended(self, chip: Device) -> Device:
        """The chip with Google's rules, and with its durations replaced if they cannot be right.

        The older specifications list a CZ of 0 ns, and their other durations are no better.
        """
        chip = with_its_rules(chip)
        if chip.durations is None or chip.durations.two_qubit:
            return chip
        known = processor_with(chip.qubits)
        instead = f"Those of {known.name} are used" if known else "They are set aside"
        note = f"The device's durations give a CZ no time, so they are not the chip's. {instead}."
        return replace(chip, durations=known.durations if known else None, notes=(note,))

    def completed(self, chip: Device) -> Device:
        """The chip with the capabilities of the processor with the same qubits, or of Willow."""
        model = processor_with(chip.qubits) or google_processor("willow_pink")
        completed = replace(
            model,
            name=f"{chip.name} (with {model.name}'s capabilities and durations)",
            qubits=chip.qubits,
            couplers=chip.couplers,
            calibration=None,
            cirq_device=None,
            description="",
        )
        return willow.with_willows_rules(completed) if model.readout_lines else completed

    def upgraded(self, device: Device) -> Device | None:
        named = device.name == "willow_pink" or "(with willow_pink's capabilities" in device.name
        has_its_qubits = willow.is_all_of_willow([*device.qubits, *device.dead_qubits])
        return willow.with_willows_rules(device) if named or has_its_qubits else None


SOURCE = _Google()
