"""`rm-hw fit`: from a folder's results to a device file."""

from collections.abc import Sequence

import cirq

from rm_hw.analysis.fit.answer import Fit, answer
from rm_hw.analysis.fit.design import designs
from rm_hw.analysis.fit.fitting import Fitting, MeasuredCircuit
from rm_hw.analysis.fit.sample import Sample
from rm_hw.analysis.readers.files import read
from rm_hw.analysis.readers.source import Source
from rm_hw.annotated import AnnotatedCircuit
from rm_hw.base import storage
from rm_hw.base.errors import InputError
from rm_hw.base.storage import PathLike
from rm_hw.studies.results import Shots
from rm_hw.suites.suite import COMPARED, Suite

Results = cirq.Result | PathLike | Sequence[PathLike]


def _circuit(
    annotated: AnnotatedCircuit, sources: Sequence[Source], format: str | None
) -> MeasuredCircuit:
    """Reads one circuit's shots into the samples that the fit works on."""
    if annotated.device.calibration is None:
        raise InputError(
            f"A fit starts from a calibration, and {annotated.device.name} has none. Compile for "
            "a device that has one, even a rough one: see docs/how-to/own-device.md."
        )
    samples, shots = list(map(Sample, designs(annotated))), 0
    for source in sources:
        for records, size in read(source, format):
            shots += size
            for sample in samples:
                sample.add(records, size)
    for sample in samples:
        sample.in_order = all(source.in_order for source in sources)
    return MeasuredCircuit(annotated, shots, samples)


def fit(
    subject: AnnotatedCircuit | PathLike,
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
    shots = Shots.of(subject, results, bit_order, pub).required()
    long = {member.name for member in shots.suite.members if member.group.t_gates > COMPARED}
    notes = ["The longer sequences are slow to simulate, and are left out."] if long else []
    circuits = [
        _circuit(annotated, shots.sources[name], format)
        for name, annotated in shots.suite.experiments.items()
        if name in shots.sources and name not in long
    ]
    if not circuits:
        raise InputError(f"{subject} holds no results of a circuit that a fit can use.")
    if not any(sample.in_order for circuit in circuits for sample in circuit.samples):
        notes.append("Counts have no order, so drift and bursts were not looked for.")
    main = max(circuits, key=lambda circuit: circuit.shots * len(circuit.annotated.keys)).annotated
    fitted = answer(Fitting(circuits, main.device), main, sum(c.shots for c in circuits), notes)
    if out is not None:
        fitted.save(out)
    return fitted
