"""The baselines as circuits for a chip: one physical qubit, or two with a checked readout."""

from collections.abc import Sequence

import cirq

from rm_hw.annotated import AnnotatedCircuit
from rm_hw.bits.decoding import Decoding
from rm_hw.bits.formulas import Bit
from rm_hw.circuits.cirq_form import to_cirq
from rm_hw.devices.device import Device
from rm_hw.logical.program import STATES, TO_Z_BASIS, Program
from rm_hw.suites.baselines import bare_circuit


class BaselineCircuit(AnnotatedCircuit):
    """A baseline's circuit. Its first bit is the result, and a shot is kept if all bits agree."""

    @staticmethod
    def reading(
        circuit: cirq.Circuit, device: Device, ideal: tuple[float, ...]
    ) -> "BaselineCircuit":
        """Annotates a baseline's circuit with the decoding map that its measurements imply."""
        measurements = filter(cirq.is_measurement, circuit.all_operations())
        result, *copies = (Bit.key(cirq.measurement_key_name(op)) for op in measurements)
        agreement = {f"copy{i}": result ^ copy for i, copy in enumerate(copies, 1)}
        return BaselineCircuit(circuit, device, Decoding.post_selecting(agreement, [result]), ideal)

    @staticmethod
    def of(
        name: str,
        program: Program,
        state: str,
        basis: str,
        device: Device,
        qubits: Sequence[cirq.Qid],
    ) -> "BaselineCircuit":
        """Builds the baseline in the strongest form that a chip allows.

        One pulse does all gates up to the last T, and one more does the rest and turns into the
        basis. The keys hold the `name`, so that no other circuit's results can pass for these.

        Args:
            program: one that is a Clifford up to its last T.
        """
        words = [step.word for step in program.steps]
        last = len(words) - words[::-1].index("T")
        groups = [*STATES[state].split(), *words[:last]], [*words[last:], *TO_Z_BASIS[basis]]
        circuit = to_cirq(bare_circuit(groups, qubits, f"{name.replace('-', '_')}_"))
        return BaselineCircuit.reading(circuit, device, program.ideal(state, basis))
