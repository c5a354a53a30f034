"""Devices and calibrations in files, told apart by their content."""

import re
from pathlib import Path

from rm_hw.base import storage
from rm_hw.base.arguments import DEFAULT_DEVICE
from rm_hw.base.errors import InputError
from rm_hw.devices import names
from rm_hw.devices.calibrate import calibrated, chip_of, noted, without_broken_parts
from rm_hw.devices.device import Device
from rm_hw.devices.source import first_answer, offered
from rm_hw.devices.table import read_table, table_of

MAX_BYTES = 2**23

_OUR_FIELDS = {"format_version", "capabilities"}


def read_device(path: str, base: Device | None = None) -> Device:
    """Reads any kind of device file. Given a `base`, it puts the file's calibration on that."""
    pieces, name = list(storage.chunks(path, MAX_BYTES)), Path(path).name
    start = next(storage.decoded(pieces, path, errors="replace"))
    if not start.strip():
        raise InputError(f"{path} is empty.")
    if not re.match(r'\s*(\{|\[\s*[\[{"])', start) and Path(name.lower()).suffix != ".json":
        if device := first_answer(lambda source: source.from_table(start, pieces, path, base)):
            return device
        readings, ignored = read_table(
            pieces, path, names.names_of(base) if base else names.Names()
        )
        device = calibrated(base or chip_of(readings, name), readings)
        count = sum(map(len, [readings.default, *readings.parts.values()]))
        skipped = f" Columns not read: {', '.join(ignored)}." if ignored else ""
        return noted(device, f"{count:,} calibrated values are from {name}.{skipped}")

    text = "".join(storage.decoded(pieces, path))
    document = storage.parse_json(text, path)
    if device := first_answer(lambda source: source.from_json(document, text, path, base)):
        return device
    if base is not None:
        kinds = " or ".join(["a table", *offered("calibrations")])
        raise InputError(f"{path} is not a calibration. After a +, name {kinds}.")
    if not isinstance(document, dict) or _OUR_FIELDS.isdisjoint(document):
        raise InputError(
            f"{path} is not a kind of device file that rm-hw reads. It reads its own device files, "
            f"{', '.join(offered('files'))}, and calibration tables in CSV. Copy the values into a "
            f"table: `rm-hw devices {DEFAULT_DEVICE} --out table.csv` writes one."
        )
    device = Device.from_json(document, path)
    if device.calibration and not device.durations:
        raise InputError(f"{path} has a calibration but lacks 'durations_ns', which noise needs.")
    if device.feedforward and not device.mid_circuit_measurement:
        raise InputError(
            f"{path} has feedforward without mid_circuit_measurement, which it needs. Mend one."
        )
    return without_broken_parts(device)


def write_device(device: Device, path: storage.PathLike) -> None:
    """Writes a calibration table if the name ends in .csv, and otherwise a device file."""
    as_table = Path(path).suffix.lower() == ".csv"
    storage.write_text(
        path, table_of(device) if as_table else storage.dump_json(device.to_json(), 3)
    )
