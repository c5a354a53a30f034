"""The vendors' results files in JSON, by the name that `analyze` gives their format."""

from collections.abc import Callable
from typing import Any

from rm_hw.base.registry import Registry

DOCUMENTS: Registry[Callable[[Any, Any], Any]] = Registry(
    {
        "engine": "rm_hw.vendors.google.result_files:read_engine",
        "qiskit": "rm_hw.vendors.ibm.result_files:read_qiskit",
        "quantinuum": "rm_hw.vendors.quantinuum.results:read_registers",
    }
)
"""Each reader takes a parsed object and its `Source`, and gives batches, or None if not its own."""

CIRQ_RESULTS = ("cirq.google.EngineResult",)
"""The vendors' kinds of `cirq.Result`."""
