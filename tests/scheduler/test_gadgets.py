"""The mapper and the scheduler alone: checks and places in, moments out, judged by Stim."""

from itertools import product

import cirq
import numpy as np
import pytest
import stim

import rm_hw
from rm_hw.base.options import Options
from rm_hw.circuits.operations import CZ, Measure, stim_name
from rm_hw.codes import gf2
from rm_hw.codes.reed_muller import generator_rows
from rm_hw.layout.chip import chip_of
from rm_hw.layout.mapper import Mapper
from rm_hw.scheduler.packing import packed
from rm_hw.scheduler.trees import AncillaTrees
from rm_hw.scheduler.writer import Writer

SPOTS = [(1, 1), (1, 5), (1, 3), (6, 3), (4, 1), (4, 5), (3, 3)]
DATA = [cirq.GridQubit(*spot) for spot in SPOTS]
FACES = generator_rows(3)


class Scheduled:
    """Some checks of a Steane block on a grid, as a Stim circuit for each moment.

    Attributes:
        data: the Stim index of each data qubit.
        results, flags: the positions in the record of each check's bits, and of all flags.
    """

    def __init__(self, gadget, basis, supports):
        chip = chip_of(rm_hw.load_device("grid-7x7"))
        self.data = tuple(chip.site[qubit] for qubit in DATA)
        writer = Writer(Options(gadget=gadget), Mapper(chip, rm_hw.Layout((self.data,))))
        trees = AncillaTrees(writer, share_flags=False).for_checks(0, basis, supports)
        outcomes = writer.gadgets.round(basis, trees, self.data, "checks", share_flags=False)
        for site in self.data:
            writer.timeline.settle(site)
        self.size, self.moments, keys = len(chip.qubits), [], []
        for moment in packed(writer.ancillas.read_the_rest()).moments:
            assert all(chip.device.coupled(*op.qubits) for op in moment if isinstance(op, CZ))
            self.moments.append(stim.Circuit())
            for op in moment:
                self.moments[-1].append(stim_name(op), [chip.site[qubit] for qubit in op.qubits])
            keys += [op.key for op in moment if isinstance(op, Measure)]
        self.results = [[keys.index(key) for key in each.value.keys] for each in outcomes]
        self.flags = [keys.index(flag.keys[0]) for each in outcomes for flag in each.flags]

    def pauli(self, basis, support):
        operator = stim.PauliString(self.size)
        for number in gf2.ones(support):
            operator[self.data[number - 1]] = basis
        return operator


@pytest.mark.parametrize("basis", "XZ")
@pytest.mark.parametrize(("gadget", "bits"), [("flag", 1), ("shor", 4)])
def test_the_moments_measure_each_check_and_disturb_nothing(gadget, bits, basis):
    checks = Scheduled(gadget, basis, FACES)
    circuit = sum(checks.moments, stim.Circuit())
    assert [len(result) for result in checks.results] == [bits] * 3
    for face, result in zip(FACES, checks.results):
        assert circuit.has_flow(stim.Flow(input=checks.pauli(basis, face), measurements=result))
    for kept in (checks.pauli(*each) for each in product("XZ", (*FACES, gf2.mask(range(1, 8))))):
        assert circuit.has_flow(stim.Flow(input=kept, output=kept))
    assert checks.flags
    assert all(circuit.has_flow(stim.Flow(measurements=[flag])) for flag in checks.flags)


@pytest.mark.parametrize("gadget", ["flag", "shor", "bare"])
def test_only_without_flags_can_one_fault_put_errors_on_two_data_qubits_unseen(gadget):
    """Three or four X errors on the check's qubits are one or none, times the check."""
    checks = Scheduled(gadget, "X", FACES[:1])
    faults = list(product(range(len(checks.moments)), range(checks.size), "XYZ"))
    simulator = stim.FlipSimulator(
        batch_size=len(faults), num_qubits=checks.size, disable_stabilizer_randomization=True
    )
    for number, moment in enumerate(checks.moments):
        simulator.do(moment)
        for shot, (after, site, pauli) in enumerate(faults):
            if after == number:
                simulator.set_pauli_flip(pauli, qubit_index=site, instance_index=shot)
    x_errors = np.array([error.to_numpy()[0] for error in simulator.peek_pauli_flips()])
    on_two = x_errors[:, checks.data].sum(axis=1) == 2
    flagged = simulator.get_measurement_flips()[checks.flags].any(axis=0)
    assert (on_two & ~flagged).any() == (gadget == "bare")
