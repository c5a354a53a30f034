"""One T on each of IBM's large snapshots that has a CZ: is it fit to send, and how good is it?

Needs the extra `ibm`. Exits 1 if any circuit fails `verify` or IBM's check, or uses a broken part.
"""

import sys
import warnings
from collections.abc import Sequence

import comparison
from comparison import COLOURS, Row
from page import Table, rate
from qiskit_ibm_runtime.fake_provider import FakeProviderForBackendV2
from qiskit_ibm_runtime.utils.utils import is_isa_circuit

import rm_hw
from rm_hw.compiler.pipeline import compile_bases
from rm_hw.devices.device import dated_name
from rm_hw.report.baselines import NAMES
from rm_hw.suites.baselines import baselines
from rm_hw.vendors.ibm.from_qiskit import RETIRED, snapshot

SCHEMES = ("coherent", "lean", "minimal")
FIT = "fit to send"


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


def main(arguments: Sequence[str] | None = None) -> Table:
    parser = comparison.parser(__doc__, 5_000_000)
    parser.add_argument("--snapshots", nargs="+", help="(default: all such)")
    parser.add_argument("--schemes", nargs="+", default=["coherent"], choices=SCHEMES)
    options = parser.parse_args(arguments)
    measured, rows = list[Row](), []
    for device in map(rm_hw.load_device, options.snapshots or large_snapshots()):
        bare = [rate(each.infidelity) for each in baselines(device, "device", "T", "+")]
        for scheme in options.schemes:
            label = f"{dated_name(device)}, {scheme}"
            try:
                experiments = compile_bases("T", device=device, scheme=scheme)
            except rm_hw.InputError as error:
                print(f"{label}: {error}", file=sys.stderr)
                continue
            fit = "yes" if all(map(is_fit, experiments.values())) else "no"
            measured.append(Row.simulate(label, COLOURS[scheme], experiments, options))
            _, gates, _, kept, error = measured[-1].cells()
            rows.append([dated_name(device), scheme, gates, kept, error, *bare, fit])
    if not rows:
        raise rm_hw.InputError("Nothing could be compiled.")
    title = "T on |+>, detect mode, under each snapshot's calibration (simulated)"
    header = ["snapshot", "scheme", "CZ gates", "kept share", "logical error", *NAMES, FIT]
    print(title, table := Table(header, rows), sep="\n\n")
    comparison.save(comparison.plot_of(measured, title), options)
    if any(row[-1] == "no" for row in rows):
        sys.exit("A circuit is not fit to send.")
    return table


if __name__ == "__main__":
    comparison.run(main)
