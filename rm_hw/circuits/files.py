"""Circuits and results in Cirq's JSON."""

import json
from importlib import import_module
from pathlib import Path
from typing import Any

import cirq

from rm_hw.base import storage
from rm_hw.base.errors import InputError
from rm_hw.bits.conditions import SympyCondition
from rm_hw.bits.registry import CIRQ_EXTENSIONS

CIRCUIT_FILE = "circuit.json"


def circuit_text(circuit: cirq.Circuit) -> str:
    return cirq.to_json(circuit, indent=None, separators=(",", ":"))


def _quick_conditions(cirq_type: str) -> type | None:
    return SympyCondition if cirq_type == SympyCondition.__name__ else None


def read_cirq_json(path: storage.PathLike) -> Any:
    for package in CIRQ_EXTENSIONS:
        import_module(package)
    text = storage.read_text(path)
    try:
        return cirq.read_json(
            json_text=text, resolvers=[_quick_conditions, *cirq.DEFAULT_RESOLVERS]
        )
    except json.JSONDecodeError as error:
        raise InputError(f"{path} is cut short or is not JSON: {error}.") from None
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError) as error:
        raise InputError(f"{path} is not something that Cirq can read: {error}") from None


def read_circuit(folder: storage.PathLike) -> cirq.Circuit:
    circuit = read_cirq_json(path := Path(folder) / CIRCUIT_FILE)
    if not isinstance(circuit, cirq.AbstractCircuit):
        raise InputError(f"{path} does not hold a Cirq circuit.")
    return circuit.unfreeze(copy=False)
