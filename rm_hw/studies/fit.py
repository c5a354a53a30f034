"""`rm-hw fit`: from a folder's results to a device file."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import cirq

from rm_hw.analysis.fit.answer import Fit, answer
from rm_hw.analysis.fit.design import designs
from rm_hw.analysis.fit.fitting import Circuit, Fitting
from rm_hw.analysis.fit.sample import Sample
from rm_hw.analysis.parts import chosen_pubs
from rm_hw.analysis.readers.files import read, results_in
from rm_hw.analysis.readers.source import Source
from rm_hw.analysis.shots import Batch, batches_of, parts_of
from rm_hw.base import storage
from rm_hw.base.errors import InputError
from rm_hw.base.storage import PathLike
from rm_hw.experiment import Experiment
from rm_hw.studies.suite_results import RESULTS_BELONG_IN_SUBFOLDERS
from rm_hw.suites.suite import COMPARED, Suite, load_either

Results = cirq.Result | PathLike | Sequence[PathLike]


def _circuit(experiment: Experiment, batches: Iterable[Batch]) -> Circuit:
    if experiment.device.calibration is None:
        raise InputError(
            f"A fit starts from a calibration, and {experiment.device.name} has none. Compile for "
            "a device that has one, even a rough one: see docs/how-to/own-device.md."
        )
    samples, shots = list(map(Sample, designs(experiment))), 0
    for records, size in batches:
        shots += size
        for sample in samples:
            sample.add(records, size)
    return Circuit(experiment, shots, samples)


def _from_files(
    experiment: Experiment, paths: Iterable[PathLike], format: str | None, **options: Any
) -> Circuit:
    sources = [Source(str(path), experiment.keys, **options) for path in paths]
    circuit = _circuit(experiment, (batch for own in sources for batch in read(own, format)))
    for sample in circuit.samples:
        sample.in_order = all(source.in_order for source in sources)
    return circuit


def fit(
    subject: Experiment | PathLike,
    results: Results | None = None,
    *,
    out: PathLike | None = None,
    format: str | None = None,
    bit_order: PathLike = "circuit",
    pub: int | Sequence[int] | None = None,
) -> Fit:
    """Finds how noisy each qubit, readout and coupler was, from the checks and flags of all shots.

    It never looks at the logical results, so they remain a test of the device that it gives.

    Args:
        subject: an experiment, its folder, or a suite's folder.
        results: a result, or files. By default those in the folder.
        out: a new file for the fitted device.
        format, bit_order, pub: how to read files, as for `rm_hw.analyze_files`.
    """
    if out is not None:
        storage.refuse_existing(out)
    if isinstance(subject, Suite):
        raise InputError("A suite's results are in its folder. Give that folder.")
    folder = None if isinstance(subject, Experiment) else Path(subject)
    loaded = subject if isinstance(subject, Experiment) else load_either(subject)
    reading, notes = {"bit_order": str(bit_order), "pubs": chosen_pubs(pub)}, []
    if isinstance(loaded, Suite):
        if results is not None or pub is not None:
            raise InputError(RESULTS_BELONG_IN_SUBFOLDERS)
        long = {m.name for m in loaded.members if m.group.t_gates > COMPARED}
        notes += ["The longer sequences are slow to simulate, and are left out."] * bool(long)
        paths = {name: results_in(Path(folder or "") / name) for name in loaded.experiments}
        circuits = [
            _from_files(experiment, paths[name], format, **reading)
            for name, experiment in loaded.experiments.items()
            if paths[name] and name not in long
        ]
    elif results is None or isinstance(results, str | os.PathLike) or _are_paths(results):
        named: Any = [results] if isinstance(results, str | os.PathLike) else results
        files = results_in(folder) if named is None and folder else named or []
        circuits = [_from_files(loaded, files, format, **reading)] if files else []
    else:
        parts = (part(loaded.keys) for part in parts_of(results))
        circuits = [_circuit(loaded, (b for part in parts for b in batches_of(part, loaded.keys)))]
    if not circuits:
        raise InputError(
            f"{folder or 'The experiment'} holds no results. Name a file with --results, or "
            "collect submitted jobs with `rm-hw fetch`."
        )
    if not any(sample.in_order for circuit in circuits for sample in circuit.samples):
        notes.append("Counts have no order, so drift and bursts were not looked for.")
    main = max(
        circuits, key=lambda circuit: circuit.shots * len(circuit.experiment.keys)
    ).experiment
    found = answer(Fitting(circuits, main.device), main, sum(c.shots for c in circuits), notes)
    if out is not None:
        found.save(out)
    return found


def _are_paths(results: Any) -> bool:
    return isinstance(results, list | tuple) and all(
        isinstance(r, str | os.PathLike) for r in results
    )
