"""Fault-tolerant conversion between Reed-Muller codes, compiled for real quantum chips.

The public interface is what `__all__` lists. Each name is imported when first used, because
importing Cirq takes seconds and `rm-hw --help` should not.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rm_hw.analysis.budget import error_budget as error_budget
    from rm_hw.analysis.decoders.tally import Analysis as Analysis
    from rm_hw.analysis.decoders.tally import analyze as analyze
    from rm_hw.analysis.decoders.tally import decode as decode
    from rm_hw.analysis.readers.findings import analyze_files as analyze_files
    from rm_hw.analysis.verification.verdict import Verdict as Verdict
    from rm_hw.base.errors import InputError as InputError
    from rm_hw.devices.catalog import load_device as load_device
    from rm_hw.experiment import Experiment as Experiment
    from rm_hw.export.qasm import to_qasm3 as to_qasm3
    from rm_hw.export.stim_text import to_stim as to_stim
    from rm_hw.layout.layout import Layout as Layout
    from rm_hw.report.summary import Report as Report
    from rm_hw.simulation.cirq_sampler import Simulator as Simulator
    from rm_hw.studies.benchmark import benchmark as benchmark
    from rm_hw.studies.fit import fit as fit
    from rm_hw.studies.inputs import verify as verify
    from rm_hw.studies.jobs import cancel as cancel
    from rm_hw.studies.jobs import fetch as fetch
    from rm_hw.studies.jobs import submit as submit
    from rm_hw.studies.layout_search import search_layout as search_layout
    from rm_hw.studies.planning import Plan as Plan
    from rm_hw.studies.planning import plan as plan
    from rm_hw.studies.resources import resources as resources
    from rm_hw.studies.results import analyze_suite as analyze_suite
    from rm_hw.studies.run import Run as Run
    from rm_hw.studies.run import run as run
    from rm_hw.studies.subjects import compile as compile
    from rm_hw.studies.subjects import load as load
    from rm_hw.studies.sweeps.driver import sweep as sweep
    from rm_hw.suites.suite import Suite as Suite
    from rm_hw.vendors.ibm.qiskit_circuit import to_qiskit as to_qiskit
    from rm_hw.vendors.quantinuum.hqs import to_tket as to_tket

__version__ = "0.2.0"

_EXPORTS = {
    "studies.resources": ["resources"],
    "analysis.budget": ["error_budget"],
    "analysis.decoders.tally": ["Analysis", "analyze", "decode"],
    "analysis.verification.verdict": ["Verdict"],
    "simulation.cirq_sampler": ["Simulator"],
    "studies.jobs": ["cancel", "fetch", "submit"],
    "devices.catalog": ["load_device"],
    "base.errors": ["InputError"],
    "experiment": ["Experiment"],
    "export.qasm": ["to_qasm3"],
    "vendors.ibm.qiskit_circuit": ["to_qiskit"],
    "export.stim_text": ["to_stim"],
    "layout.layout": ["Layout"],
    "studies.planning": ["Plan", "plan"],
    "analysis.readers.findings": ["analyze_files"],
    "report.summary": ["Report"],
    "studies.run": ["Run", "run"],
    "studies.layout_search": ["search_layout"],
    "studies.fit": ["fit"],
    "studies.benchmark": ["benchmark"],
    "studies.results": ["analyze_suite"],
    "studies.subjects": ["compile", "load"],
    "studies.inputs": ["verify"],
    "suites.suite": ["Suite"],
    "vendors.quantinuum.hqs": ["to_tket"],
    "studies.sweeps.driver": ["sweep"],
}
_HOMES = {name: module for module, names in _EXPORTS.items() for name in names}

__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'rm_hw' has no attribute {name!r}")
    return getattr(import_module(f"rm_hw.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
