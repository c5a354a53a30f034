"""Fault-tolerant conversion between Reed-Muller codes, compiled for real quantum chips.

The public interface is what `__all__` lists. Each name is imported when first used, because
importing Cirq takes seconds and `rm-hw --help` should not.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rm_hw.accounting import resources
    from rm_hw.analysis.decode import Analysis, analyze, decode
    from rm_hw.analysis.verify import Verdict, verify
    from rm_hw.backends.simulator import Simulator
    from rm_hw.compiler import compile
    from rm_hw.errors import InputError
    from rm_hw.experiment import Experiment, load
    from rm_hw.layout.layout import Layout
    from rm_hw.runner import Run, run
    from rm_hw.search.optimize import search_layout

_HOMES = {
    "Analysis": "analysis.decode",
    "Experiment": "experiment",
    "InputError": "errors",
    "Layout": "layout.layout",
    "Run": "runner",
    "Simulator": "backends.simulator",
    "Verdict": "analysis.verify",
    "analyze": "analysis.decode",
    "compile": "compiler",
    "decode": "analysis.decode",
    "load": "experiment",
    "resources": "accounting",
    "run": "runner",
    "search_layout": "search.optimize",
    "verify": "analysis.verify",
}

__all__ = [
    "Analysis",
    "Experiment",
    "InputError",
    "Layout",
    "Run",
    "Simulator",
    "Verdict",
    "analyze",
    "compile",
    "decode",
    "load",
    "resources",
    "run",
    "search_layout",
    "verify",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'rm_hw' has no attribute {name!r}")
    return getattr(import_module(f"rm_hw.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
