"""A compiled experiment, and the folder that holds one."""

from __future__ import annotations

import json
from collections import defaultdict
from dataclasses import dataclass, field
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import Any

import cirq

from rm_hw.base import storage
from rm_hw.base.errors import InputError
from rm_hw.base.options import Options
from rm_hw.bits.conditions import SympyCondition
from rm_hw.bits.decoding import Decoding
from rm_hw.bits.registry import CIRQ_EXTENSIONS
from rm_hw.circuits.circuit import Stages, Strays, stage_at
from rm_hw.circuits.cirq_form import from_cirq
from rm_hw.circuits.operations import CZ, Measure
from rm_hw.circuits.timing import moment_durations
from rm_hw.devices.device import Device, qubit_name, qubit_named
from rm_hw.layout.layout import Layout
from rm_hw.noise.model import NoiseModel

FORMAT_VERSION = 3
"""An experiment is written in the oldest version that can hold it."""
SUITE_FILE = "suite.json"


class Runnable:
    """All that a backend needs to know: a noiseless native circuit, and the device it is for."""

    circuit: cirq.Circuit
    device: Device

    @cached_property
    def keys(self) -> tuple[str, ...]:
        """The measurement keys, in the order in which `circuit.all_operations()` meets them."""
        operations = self.circuit.all_operations()
        return tuple(op.gate.key for op in operations if isinstance(op.gate, cirq.MeasurementGate))

    def size(self) -> dict[str, Any]:
        """Counts of qubits, moments and operations, and the duration if the device gives any."""
        native, durations = from_cirq(self.circuit), self.device.durations
        return {
            "qubits": len(native.qubits),
            "moments": len(native.moments),
            "two_qubit_gates": sum(isinstance(op, CZ) for op in native.operations()),
            "measurements": len(native.keys),
            "measurement_moments": sum(
                any(isinstance(op, Measure) for op in moment) for moment in native.moments
            ),
            "duration_ns": durations and sum(moment_durations(native, durations)),
        }


@dataclass(frozen=True)
class Experiment(Runnable):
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

    circuit: cirq.Circuit = field(repr=False)
    options: Options
    device: Device
    layout: Layout = field(repr=False)
    decoding: Decoding = field(repr=False)
    ideal: tuple[float, ...]
    stages: Stages = field(repr=False)
    measured: tuple[int, ...] = field(default=(), repr=False)
    strays: Strays = field(default_factory=dict, repr=False)

    @property
    def letters(self) -> str:
        """The basis of each bit of the result."""
        basis = self.options.basis
        if not self.measured:
            return basis * len(self.decoding.results)
        return "".join(basis[qubit] for qubit in self.measured)

    def noise(self, text: str | None = None) -> NoiseModel:
        """The named noise model on this device, by default the one given when compiling."""
        return NoiseModel.parse(self.options.noise if text is None else text, self.device)

    def stage_at(self, moment: int, qubit: cirq.Qid | None = None) -> str:
        """That of the moment, or of the gate that this qubit has in it."""
        own = None if qubit is None else self.strays.get((moment, qubit))
        return own or stage_at(self.stages, moment)

    def _repr_svg_(self) -> str:
        from rm_hw.report.maps import chip_svg

        return chip_svg(self)

    def save(self, folder: storage.PathLike) -> None:
        """Writes `circuit.json` and `experiment.json` into a new or empty folder."""
        storage.write_folder(folder, files_of(self))


def circuit_text(runnable: Runnable) -> str:
    return cirq.to_json(runnable.circuit, indent=None, separators=(",", ":"))


def files_of(experiment: Experiment) -> dict[str, str]:
    """By name, the text of each file of its folder."""
    options = experiment.options
    version = max(
        experiment.layout.format_version,
        2 * bool(experiment.measured or options.distance > 2),
        3 * (options.ancillas is not None or options.checked_readout is not None),
    )
    strays = defaultdict[str, list[str]](list)
    for (moment, qubit), stage in sorted(experiment.strays.items()):
        strays[stage].append(f"{moment} {qubit_name(qubit)}")
    document = {
        "format_version": version,
        "options": options.to_json(),
        "ideal": experiment.ideal,
        "stages": experiment.stages,
        "strays": strays,
        "layout": experiment.layout.to_json(),
        "device": experiment.device.to_json(),
        "decoding": experiment.decoding.to_json(),
    } | ({"measured": experiment.measured} if experiment.measured else {})
    return {
        "circuit.json": circuit_text(experiment),
        "experiment.json": storage.dump_json(document),
    }


def _quick_conditions(cirq_type: str) -> type | None:
    return SympyCondition if cirq_type == SympyCondition.__name__ else None


def read_cirq_json(path: storage.PathLike) -> Any:
    for package in CIRQ_EXTENSIONS:
        import_module(package)
    text = storage.read_text(path)
    try:
        return cirq.read_json(
            json_text=text, resolvers=[_quick_conditions, *cirq.DEFAULT_RESOLVERS]
        )
    except json.JSONDecodeError as error:
        raise InputError(f"{path} is cut short or is not JSON: {error}.") from None
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError) as error:
        raise InputError(f"{path} is not something that Cirq can read: {error}") from None


def read_circuit(folder: storage.PathLike) -> cirq.Circuit:
    circuit = read_cirq_json(path := Path(folder) / "circuit.json")
    if not isinstance(circuit, cirq.AbstractCircuit):
        raise InputError(f"{path} does not hold a Cirq circuit.")
    return circuit.unfreeze(copy=False)


def load(folder: storage.PathLike) -> Experiment:
    """Reads a folder that `Experiment.save` or `rm-hw compile` wrote. Nothing is recompiled."""
    path = Path(folder) / "experiment.json"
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
        experiment = Experiment(
            circuit,
            Options(**document["options"]),
            Device.from_json(document["device"], f"The device in {path}"),
            Layout.from_json(document["layout"], f"The layout in {path}"),
            Decoding.from_json(document["decoding"]),
            tuple(map(float, document["ideal"])),
            tuple((str(name), int(first)) for name, first in document["stages"]),
            tuple(document.get("measured", ())),
            {
                (int(moment), qubit_named(name)): stage
                for stage, places in document.get("strays", {}).items()
                for moment, name in (place.split(" ", 1) for place in places)
            },
        )
        if len(experiment.letters) != len(experiment.decoding.results):
            raise ValueError("'measured' needs a letter of the basis for each bit of the result")
        if len(experiment.ideal) != 2 ** len(experiment.decoding.results):
            raise ValueError("'ideal' needs one chance for each logical result")
    if missing := sorted(experiment.decoding.netlist().keys.difference(experiment.keys)):
        raise InputError(
            f"The circuit in {folder} never measures {missing[0]!r}, which experiment.json "
            "decodes. The two files are not from the same compilation."
        )
    return experiment
