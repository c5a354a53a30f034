"""The baselines as circuits for a chip: one physical qubit, or two with a checked readout."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import cirq
import numpy as np
from numpy.typing import NDArray

from rm_hw.analysis.estimators.unencoded import bare_circuit
from rm_hw.analysis.shots import DISCARDED
from rm_hw.bits import packed
from rm_hw.circuits.cirq_form import to_cirq
from rm_hw.devices.device import Device
from rm_hw.experiment import Runnable
from rm_hw.logical.program import STATES, TO_Z_BASIS, Program


@dataclass(frozen=True)
class Bare(Runnable):
    """`ideal` is the chance of 0 and of 1. A shot is kept if all its results agree."""

    circuit: cirq.Circuit = field(repr=False)
    device: Device = field(repr=False)
    ideal: tuple[float, ...]

    @staticmethod
    def of(
        name: str,
        program: Program,
        state: str,
        basis: str,
        device: Device,
        qubits: Sequence[cirq.Qid],
    ) -> "Bare":
        """As strong as a chip can make it: one pulse up to the last T, and one more to read.

        Its keys hold its name, so that no other circuit's results can pass for its own.

        Args:
            program: one that is a Clifford up to its last T.
        """
        words = [step.word for step in program.steps]
        last = len(words) - words[::-1].index("T")
        groups = [*STATES[state].split(), *words[:last]], [*words[last:], *TO_Z_BASIS[basis]]
        circuit = to_cirq(bare_circuit(groups, qubits, f"{name.replace('-', '_')}_"))
        return Bare(circuit, device, program.ideal(state, basis))

    def outcomes(self, records: Mapping[str, packed.Words], shots: int) -> NDArray[np.int16]:
        first, last = records[self.keys[0]], records[self.keys[-1]]
        results = packed.unpack(first, shots).astype(np.int16)
        results[packed.unpack(first ^ last, shots)] = DISCARDED
        return results
