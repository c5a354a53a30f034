"""The vendors' result objects, which `rm_hw.analyze` takes in place of a `cirq.Result`."""

from collections.abc import Callable, Sequence
from typing import Any

from rm_hw.base.registry import Registry

RESULT_OBJECTS: Registry[Callable[[Any], Sequence[Callable[[Sequence[str]], Any]] | None]] = (
    Registry(
        {
            "qiskit": "rm_hw.vendors.ibm.result_objects:parts_of",
            "pytket": "rm_hw.vendors.quantinuum.results:parts_of",
        }
    )
)
"""For each vendor's package, the function that reads its result objects.

It returns None for any other object. Otherwise it returns a function for each circuit that was run,
which takes that circuit's measurement keys and gives a `cirq.Result`.
"""

CIRQ_EXTENSIONS = ("cirq_google",)
"""Packages whose import teaches Cirq's JSON reader their types."""
