"""The JSON of Quantum Engine's result message."""

import base64
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from rm_hw.analysis.readers.cirq_results import KeyBits, batches_by_key
from rm_hw.analysis.readers.source import Source
from rm_hw.analysis.shots import Batch
from rm_hw.base import storage
from rm_hw.base.errors import InputError


def _field(message: Mapping[str, Any], name: str) -> Any:
    """A field of a message. Protobuf's JSON spells a name in two ways, and omits an empty field."""
    first, *others = name.split("_")
    return message.get(name) or message.get(first + "".join(map(str.title, others))) or []


def _sweeps(document: Mapping[str, Any]) -> Any:
    """The sweeps of a `cirq.google.api.v2.Result`, alone or inside a `QuantumResult`."""
    inner = document.get("result")
    return _field(inner if isinstance(inner, dict) else document, "sweep_results")


def read_engine(document: Mapping[str, Any], source: Source) -> Iterator[Batch] | None:
    return _read(document, source) if _sweeps(document) else None


def _read(document: Mapping[str, Any], source: Source) -> Iterator[Batch]:
    with storage.well_formed(source.path):
        for sweep in _sweeps(document):
            for result in _field(sweep, "parameterized_results"):
                entries = _field(result, "measurement_results")
                source.match([entry["key"] for entry in entries])
                shots = {"repetitions": int(sweep.get("repetitions", 0))}
                records = {entry["key"]: entry | shots for entry in entries}
                yield from batches_by_key(records, _engine_column, source)


def _engine_column(record: Mapping[str, Any], where: str) -> KeyBits:
    qubits = _field(record, "qubit_measurement_results")
    if len(qubits) != 1 or int(record.get("instances", 1)) > 1:
        raise InputError(f"{where} has more or less than one bit for each shot.")
    raw = base64.b64decode(qubits[0].get("results", ""), validate=True)
    return np.frombuffer(raw, np.uint8), record["repetitions"]
