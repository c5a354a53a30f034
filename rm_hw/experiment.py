"""An experiment is an annotated circuit that remembers how it was compiled."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import cirq

from rm_hw.annotated import (
    ANNOTATIONS_FILE,
    FORMAT_VERSION,
    SUITE_FILE,
    AnnotatedCircuit,
    Intent,
    annotations_in,
    check_annotations,
    intent_in,
    unmeasured_key,
)
from rm_hw.base import storage
from rm_hw.base.errors import InputError
from rm_hw.base.options import Options
from rm_hw.bits.decoding import Decoding
from rm_hw.circuits.circuit import Stages
from rm_hw.circuits.files import read_circuit
from rm_hw.devices.device import Device
from rm_hw.layout.layout import Layout


@dataclass(frozen=True, init=False)
class Experiment(AnnotatedCircuit):
    """A noiseless native circuit, with all that is needed to decode its results.

    Attributes:
        circuit: the `cirq.Circuit` to run. Each measurement has one qubit and a key of its own.
        options, device, layout: what it was compiled with.
        decoding: the Boolean formulas that take a shot's bits to its result.
        ideal: the noiseless chance of each logical result; the first logical qubit is the
            highest bit of the index.
        stages: each stage's name and first moment.
        measured: if the basis has several letters, the logical qubit of each bit of the result.
        strays: where stages overlap, the gates that do not belong to their moment's stage.
    """

    options: Options = field(kw_only=True)
    layout: Layout = field(kw_only=True, repr=False)
    intent: Intent = field(init=False, repr=False)

    __match_args__ = (
        *("circuit", "options", "device", "layout", "decoding"),
        *("ideal", "stages", "measured", "strays"),
    )

    def __init__(
        self,
        circuit: cirq.Circuit,
        options: Options,
        device: Device,
        layout: Layout,
        decoding: Decoding,
        ideal: tuple[float, ...],
        stages: Stages,
        measured: tuple[int, ...] = (),
        strays: Mapping[tuple[int, cirq.Qid], str] = {},
    ) -> None:
        # The order of these arguments is released, and a dataclass would put its parent's first.
        vars(self).update(
            circuit=circuit,
            options=options,
            device=device,
            layout=layout,
            decoding=decoding,
            ideal=ideal,
            stages=stages,
            measured=measured,
            strays=strays,
            intent=_intent(options, device, layout),
        )

    def differs_only_in_basis(self, other: AnnotatedCircuit) -> bool:
        """Whether the two were compiled for one chip with the same options, but for the basis."""
        if not isinstance(other, Experiment) or other.device != self.device:
            return False
        return replace(other.options, basis=self.options.basis) == self.options

    def _provenance(self) -> dict[str, Any]:
        """An experiment is written in the oldest version that can hold it."""
        options, version = self.options, self.layout.format_version
        if self.measured or options.distance > 2:
            version = max(version, 2)
        if options.ancillas is not None or options.checked_readout is not None:
            version = max(version, 3)
        return {
            "format_version": version,
            "options": options.to_json(),
            "layout": self.layout.to_json(),
        }

    def _repr_svg_(self) -> str:
        from rm_hw.report.maps import chip_svg

        return chip_svg(self)


def _intent(options: Options, device: Device, layout: Layout) -> Intent:
    distance = ", distance 3" if options.distance == 3 else ""
    heading = (
        f"rm-hw: '{options.program}' on |{options.state}> in RM(1,{options.m}), "
        f"read in {options.basis}",
        f"device '{device.name}', scheme {options.scheme}, gadget {options.gadget}, "
        f"mode {options.mode}, gauge {options.gauge_text}{distance}",
    )
    return Intent(
        basis=options.basis,
        state=options.state,
        qubits=len(layout.data),
        corrects=options.mode == "correct",
        distance=options.distance,
        noise=options.noise,
        heading=heading,
    )


def compiled(annotated: AnnotatedCircuit, purpose: str) -> Experiment:
    """The circuit itself, for a purpose that needs its options or its layout."""
    if not isinstance(annotated, Experiment):
        raise InputError(f"{purpose} needs a circuit that rm-hw compiled, and this one is not.")
    return annotated


def load(folder: storage.PathLike) -> AnnotatedCircuit:
    """Reads one circuit's folder. It gives an `Experiment` if the circuit was compiled."""
    path = Path(folder) / ANNOTATIONS_FILE
    if path.with_name(SUITE_FILE).is_file():
        raise InputError(f"{folder} is a suite. Name one of its subfolders.")
    if not path.is_file():
        if (Path(folder).absolute().parent / SUITE_FILE).is_file() and Path(folder).is_dir():
            raise InputError(f"{folder} holds no encoded circuit. Name the suite that it is in.")
        raise InputError(
            f"{folder} is not an experiment folder: it has no experiment.json. "
            "Make one with `rm-hw compile --out DIR`."
        )
    document = storage.read_json(path)
    storage.check_version(document, FORMAT_VERSION, str(path))
    circuit = read_circuit(folder)
    with storage.well_formed(str(path)):
        annotations = annotations_in(document, path)
        if "intent" in document:
            return AnnotatedCircuit(circuit, **annotations, intent=intent_in(document))
        layout = Layout.from_json(document["layout"], f"The layout in {path}")
        experiment = Experiment(
            circuit, Options(**document["options"]), layout=layout, **annotations
        )
        check_annotations(experiment)
    if key := unmeasured_key(experiment):
        raise InputError(
            f"The circuit in {folder} never measures {key!r}, which experiment.json "
            "decodes. The two files are not from the same compilation."
        )
    return experiment
