"""Devices and calibrations in files, told apart by their content."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import cirq

from rm_hw.base import storage
from rm_hw.base.errors import InputError
from rm_hw.devices import names
from rm_hw.devices.calibrate import calibrated, chip_of, without_broken_parts
from rm_hw.devices.device import Device
from rm_hw.devices.from_cirq import DescribedDevice, from_cirq_device
from rm_hw.devices.google_metrics import with_google_calibration
from rm_hw.devices.ibm.download import chip_from_download, is_download
from rm_hw.devices.ibm.properties import chip_from_properties, is_properties
from rm_hw.devices.table import read_table, table_of

MAX_BYTES = 2**23

_OUR_FIELDS = {"format_version", "capabilities"}
_CIRQ_TYPES = ("cirq.google.GridDevice", "GridDeviceMetadata", "Calibration")


def read_device(path: str, base: Device | None = None) -> Device:
    """Any kind of device file; or `base` with the calibration in this file."""
    pieces, name = list(storage.chunks(path, MAX_BYTES)), Path(path).name
    start = next(storage.decoded(pieces, path, errors="replace"))
    if not start.strip():
        raise InputError(f"{path} is empty.")
    if not re.match(r'\s*(\{|\[\s*[\[{"])', start) and Path(name.lower()).suffix != ".json":
        if is_download(start):
            return chip_from_download(pieces, path, name).device(base)
        readings, ignored = read_table(
            pieces, path, names.names_of(base) if base else names.Names()
        )
        device = calibrated(base or chip_of(readings, name), readings)
        count = sum(map(len, [readings.default, *readings.parts.values()]))
        skipped = f" Columns not read: {', '.join(ignored)}." if ignored else ""
        return _noted(device, f"{count:,} calibrated values are from {name}.{skipped}")

    text = "".join(storage.decoded(pieces, path))
    document = storage.parse_json(text, path)
    kind = document.get("cirq_type") if isinstance(document, dict) else None
    if kind == "Calibration":
        device = with_google_calibration(base, _cirq_object(text, kind, path), path, name)
        return _noted(device, f"The calibration is from {name}.")
    if is_properties(document):
        return chip_from_properties(document, path).device(base)
    if base is not None:
        raise InputError(
            f"{path} is not a calibration. After a +, name a table, a cirq_google.Calibration or "
            "IBM's properties."
        )
    if kind is not None:
        found = _cirq_object(text, kind, path)
        chip = found if isinstance(found, cirq.Device) else DescribedDevice(found)
        return from_cirq_device(chip, name.partition(".")[0] or name)
    if not isinstance(document, dict) or _OUR_FIELDS.isdisjoint(document):
        raise InputError(
            f"{path} is not a kind of device file that rm-hw reads. It reads its own device files, "
            "cirq.to_json of a Google device or calibration, the properties of an IBM backend, and "
            "calibration tables in CSV. Copy the values into a table: `rm-hw devices willow_pink "
            "--out table.csv` writes one."
        )
    device = Device.from_json(document, path)
    if device.calibration and not device.durations:
        raise InputError(f"{path} has a calibration but lacks 'durations_ns', which noise needs.")
    if device.feedforward and not device.mid_circuit_measurement:
        raise InputError(
            f"{path} has feedforward without mid_circuit_measurement, which it needs. Mend one."
        )
    return without_broken_parts(device)


def _noted(device: Device, note: str) -> Device:
    return replace(device, description=f"{device.description} {note}".strip())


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


def write_device(device: Device, path: storage.PathLike) -> None:
    """A calibration table if the name ends in .csv, else a device file."""
    as_table = Path(path).suffix.lower() == ".csv"
    storage.write_text(
        path, table_of(device) if as_table else storage.dump_json(device.to_json(), 3)
    )
