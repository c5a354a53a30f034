"""The annotated circuit: all that is needed to verify, simulate, submit and decode a circuit.

The compiler is one way to make one. What takes one knows nothing of options, layouts or schemes.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import cirq
import numpy as np
from numpy.typing import NDArray

from rm_hw.base import storage
from rm_hw.base.arguments import whole_number
from rm_hw.base.errors import InputError
from rm_hw.bits.decoding import Decoding, outcomes
from rm_hw.bits.formulas import Netlist
from rm_hw.bits.packed import Words
from rm_hw.circuits.circuit import Stages, Strays, stage_at
from rm_hw.circuits.cirq_form import from_cirq
from rm_hw.circuits.files import CIRCUIT_FILE, circuit_text
from rm_hw.circuits.operations import CZ, Measure
from rm_hw.circuits.timing import moment_durations
from rm_hw.devices.device import Device, qubit_name, qubit_named
from rm_hw.noise.model import NoiseModel

FORMAT_VERSION = 4
"""The newest version of `experiment.json`. It added circuits that have no options or layout."""
ANNOTATIONS_FILE = "experiment.json"
SUITE_FILE = "suite.json"


class Intent(NamedTuple):
    """What a circuit is meant to do, where its gates do not show it.

    Attributes:
        basis: the logical readout: one letter for all logical qubits, or a letter for each.
        state: the name of the logical input, such as "+", if it has one.
        qubits: the number of logical qubits, if some give no bit of the result.
        corrects: whether the decoder is to correct errors, and discard no shot for its checks.
        distance: the fewest faults that may get through, 2 or 3.
        noise: the model for simulations that name no other. By default it follows the device.
        heading: lines that describe the circuit in an exported file.
    """

    basis: str = "Z"
    state: str | None = None
    qubits: int | None = None
    corrects: bool = False
    distance: int = 2
    noise: str | None = None
    heading: tuple[str, ...] = ()


@dataclass(frozen=True)
class AnnotatedCircuit:
    """A noiseless native circuit, with all that is needed to decode and judge its results.

    Attributes:
        circuit: the `cirq.Circuit` to run. Each measurement has one qubit and a key of its own.
        device: the chip that the circuit is for.
        decoding: the detectors, and the Boolean formulas that take a shot's bits to its result.
        ideal: the noiseless chance of each logical result; the first logical qubit is the
            highest bit of the index.
        stages: each stage's name and first moment.
        measured: if the basis has several letters, the logical qubit of each bit of the result.
        strays: where stages overlap, the gates that do not belong to their moment's stage.
    """

    circuit: cirq.Circuit = field(repr=False)
    device: Device
    decoding: Decoding = field(repr=False)
    ideal: tuple[float, ...]
    stages: Stages = field(default=(), repr=False)
    measured: tuple[int, ...] = field(default=(), repr=False)
    strays: Strays = field(default_factory=dict, repr=False)
    intent: Intent = field(default_factory=Intent)

    def __post_init__(self) -> None:
        try:
            check_annotations(self)
        except ValueError as error:
            raise InputError(f"The annotations do not fit together: {error}.") from None
        if key := unmeasured_key(self):
            raise InputError(f"The circuit never measures {key!r}, which its decoding map reads.")

    @cached_property
    def keys(self) -> tuple[str, ...]:
        """The measurement keys, in the order in which `circuit.all_operations()` meets them."""
        operations = self.circuit.all_operations()
        return tuple(op.gate.key for op in operations if isinstance(op.gate, cirq.MeasurementGate))

    @property
    def letters(self) -> str:
        """The basis of each bit of the result."""
        basis = self.intent.basis
        if self.measured:
            return "".join(basis[qubit] for qubit in self.measured)
        return basis if len(basis) > 1 else basis * len(self.decoding.results)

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

    def noise(self, text: str | None = None) -> NoiseModel:
        """The named noise model on this device, by default the circuit's own."""
        return NoiseModel.parse(self.intent.noise if text is None else text, self.device)

    def stage_at(self, moment: int, qubit: cirq.Qid | None = None) -> str:
        """The stage of the moment, or of the gate that this qubit has in it."""
        stray = None if qubit is None else self.strays.get((moment, qubit))
        return stray or stage_at(self.stages, moment)

    def outcomes(self, records: Mapping[str, Words], shots: int) -> NDArray[np.int16]:
        """Each packed shot's logical result as a number, or -1 if the shot is discarded."""
        return outcomes(Netlist(self.decoding.verdict_bits).evaluate(records), shots)

    def differs_only_in_basis(self, other: AnnotatedCircuit) -> bool:
        """Whether the two can be one program on one chip, as far as their annotations tell."""
        same_intent = other.intent._replace(basis=self.intent.basis, heading=self.intent.heading)
        return (same_intent, other.device) == (self.intent, self.device)

    def _provenance(self) -> dict[str, Any]:
        """The version of `experiment.json`, and its entries on where the circuit came from."""
        return {"format_version": FORMAT_VERSION, "intent": self.intent._asdict()}

    def save(self, folder: storage.PathLike) -> None:
        """Writes `circuit.json` and `experiment.json` into a new or empty folder."""
        storage.write_folder(folder, files_of(self))


def check_annotations(annotated: AnnotatedCircuit) -> None:
    """Raises a `ValueError` unless the basis and the ideal result suit the decoding map."""
    bits = len(annotated.decoding.results)
    if len(annotated.letters) != bits:
        raise ValueError("'measured' needs a letter of the basis for each bit of the result")
    if len(annotated.ideal) != 2**bits:
        raise ValueError("'ideal' needs one chance for each logical result")


def unmeasured_key(annotated: AnnotatedCircuit) -> str | None:
    """A key that the decoding map reads and the circuit never measures, if there is one."""
    return min(annotated.decoding.netlist().keys.difference(annotated.keys), default=None)


def files_of(annotated: AnnotatedCircuit) -> dict[str, str]:
    """The text of each file in the circuit's folder, by its name."""
    strays = defaultdict[str, list[str]](list)
    for (moment, qubit), stage in sorted(annotated.strays.items()):
        strays[stage].append(f"{moment} {qubit_name(qubit)}")
    document = annotated._provenance() | {
        "ideal": annotated.ideal,
        "stages": annotated.stages,
        "strays": strays,
        "device": annotated.device.to_json(),
        "decoding": annotated.decoding.to_json(),
    }
    if annotated.measured:
        document["measured"] = annotated.measured
    return {
        CIRCUIT_FILE: circuit_text(annotated.circuit),
        ANNOTATIONS_FILE: storage.dump_json(document),
    }


def annotations_in(document: Any, path: storage.PathLike) -> dict[str, Any]:
    """The fields that every version of `experiment.json` holds, as keyword arguments."""
    return {
        "device": Device.from_json(document["device"], f"The device in {path}"),
        "decoding": Decoding.from_json(document["decoding"]),
        "ideal": tuple(map(float, document["ideal"])),
        "stages": tuple((str(name), int(first)) for name, first in document["stages"]),
        "measured": tuple(document.get("measured", ())),
        "strays": {
            (int(moment), qubit_named(name)): stage
            for stage, places in document.get("strays", {}).items()
            for moment, name in (place.split(" ", 1) for place in places)
        },
    }


def intent_in(document: Any) -> Intent:
    intent = Intent(**document["intent"])
    texts = [intent.basis, intent.state or "", intent.noise or "", *intent.heading]
    if not all(isinstance(text, str) for text in texts) or type(intent.corrects) is not bool:
        raise ValueError("an entry of 'intent' has the wrong type")
    return intent._replace(
        qubits=intent.qubits and whole_number("qubits", intent.qubits, 1, 4096),
        distance=whole_number("distance", intent.distance, 2, 3),
        heading=tuple(intent.heading),
    )
