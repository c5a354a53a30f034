"""IBM's chips as devices: snapshots, Qiskit's objects, properties and the downloaded table."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from rm_hw.base.errors import InputError
from rm_hw.devices.device import Device
from rm_hw.devices.source import Source
from rm_hw.vendors.ibm.download import chip_from_download, is_download
from rm_hw.vendors.ibm.from_qiskit import from_qiskit, is_from_qiskit, snapshot_device
from rm_hw.vendors.ibm.properties import chip_from_properties, is_properties


class _Ibm(Source):
    other_names = "an IBM snapshot such as fake_boston"
    objects = "a Qiskit backend or target"
    files = "the properties of an IBM backend"
    calibrations = "IBM's properties"

    def named(self, name: str) -> Device | None:
        if re.fullmatch(r"ibm_\w+", name):
            raise InputError(
                f"{name} is a live chip, whose calibration changes. Save today's with `rm-hw "
                f"devices --backend {name} --out today.json`, and give that file as the device."
            )
        return snapshot_device(name) if re.fullmatch(r"fake_\w+", name) else None

    def from_object(self, thing: Any, base: Device | None) -> Device | None:
        document = thing.to_dict() if hasattr(thing, "qubit_property") else thing
        if is_properties(document):
            what = "The calibration" if base else "The properties"
            return chip_from_properties(document, what).device(base)
        return from_qiskit(thing) if base is None and is_from_qiskit(thing) else None

    def from_json(self, document: Any, text: str, path: str, base: Device | None) -> Device | None:
        if not is_properties(document):
            return None
        return chip_from_properties(document, path).device(base)

    def from_table(
        self, start: str, pieces: Sequence[bytes], path: str, base: Device | None
    ) -> Device | None:
        if not is_download(start):
            return None
        return chip_from_download(pieces, path, Path(path).name).device(base)


SOURCE = _Ibm()
