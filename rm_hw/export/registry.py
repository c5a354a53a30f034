"""The formats that `rm-hw export` writes, and the vendors' own ways to write OpenQASM 3."""

from collections.abc import Callable
from typing import Any

from rm_hw.base.registry import Registry

FORMATS: Registry[Any] = Registry(
    {
        "qasm3": "rm_hw.export.qasm:FORMAT",
        "stim": "rm_hw.export.stim_text:FORMAT",
        "qpy": "rm_hw.vendors.ibm.qiskit_circuit:FORMAT",
        "hqs": "rm_hw.vendors.quantinuum.hqs:FORMAT",
        "qir": "rm_hw.vendors.quantinuum.qir:FORMAT",
    }
)
DIALECTS: Registry[Callable[[Any], Any]] = Registry({"ibm": "rm_hw.vendors.ibm.gates:dialect_of"})
"""Each vendor's function from a device to its `Dialect`, or to None for another's device."""
