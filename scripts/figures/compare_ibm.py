"""One T on each of IBM's large snapshots that has a CZ: is it fit to send, and how good is it?

Needs the extra `ibm`. Exits 1 if any circuit fails `verify` or IBM's check, or uses a broken part.
"""

import sys
import time
import warnings
from collections.abc import Sequence

import comparison
from comparison import COLOURS, Row
from qiskit_ibm_runtime.fake_provider import FakeProviderForBackendV2
from qiskit_ibm_runtime.utils.utils import is_isa_circuit

import rm_hw
from rm_hw.analysis.estimators.unencoded import baselines
from rm_hw.analysis.statistics import standing
from rm_hw.compiler import compile_bases
from rm_hw.devices.device import dated_name
from rm_hw.report.baselines import NAMES
from rm_hw.report.tables import chance
from rm_hw.report.text import table
from rm_hw.vendors.ibm.from_qiskit import RETIRED, snapshot

SCHEMES = ("coherent", "lean", "minimal")


def large_snapshots() -> list[str]:
    with warnings.catch_warnings(action="ignore"):
        every = FakeProviderForBackendV2().backends()
    configurations = (backend.configuration() for backend in every)
    large = (c.backend_name for c in configurations if c.n_qubits >= 100 and "cz" in c.basis_gates)
    return [name for name in large if name not in RETIRED]


def is_fit(experiment: rm_hw.Experiment) -> bool:
    """Broken parts are looked up in IBM's own target, and not in our reading of it."""
    circuit, target = rm_hw.to_qiskit(experiment), snapshot(experiment.device.name).target
    if is_isa_circuit(circuit, target) or not rm_hw.verify(experiment):
        return False
    steps = (step for step in circuit.data if step.name in ("cz", "sx", "x", "measure"))
    used = {(step.name, *(circuit.find_bit(q).index for q in step.qubits)) for step in steps}
    return all((target[name][tuple(qubits)].error or 0) < 0.5 for name, *qubits in used)


def main(arguments: Sequence[str] | None = None) -> None:
    parser = comparison.parser(__doc__, "ibm.svg", 1_000_000)
    parser.add_argument("--snapshots", nargs="+", help="(default: all such)")
    parser.add_argument("--schemes", nargs="+", default=["coherent"], choices=SCHEMES)
    options = parser.parse_args(arguments)
    rows, others = list[Row](), []
    for name in options.snapshots or large_snapshots():
        device = rm_hw.load_device(name)
        for scheme in options.schemes:
            began, label = time.process_time(), f"{dated_name(device)}, {scheme}"
            try:
                experiments = compile_bases("T", device=device, scheme=scheme)
            except rm_hw.InputError as error:
                print(f"{label}: {error}", file=sys.stderr)
                continue
            seconds = time.process_time() - began
            fit = "yes" if all(map(is_fit, experiments.values())) else "no"
            rows.append(Row.simulate(label, COLOURS[scheme], fit, experiments, "device", options))
            bare, checked = baselines(device, "device", "T", "+")
            figures = map(chance, (bare.infidelity, checked.infidelity, checked.kept_share))
            ours = standing(rows[-1].budget.logical_error, checked.infidelity)
            others.append([label, f"{seconds:.1f}", *figures, ours])
    if not rows:
        raise rm_hw.InputError("Nothing could be compiled.")
    title = "T on |+>, detect mode, under each snapshot's calibration (simulated)"
    print(f"{title}\n\n{comparison.table_of(rows, 'fit to send')}\n")
    print(table(["", "compiling (s)", *NAMES, "which keeps", "beside which ours is"], others))
    comparison.plot_of(rows, title).save(options.plot, replace=True)
    print(f"\nWrote {options.plot}")
    if any(row.remark == "no" for row in rows):
        sys.exit(1)


if __name__ == "__main__":
    comparison.run(main)
