"""A noise model's faults as plain flips, for the tools that follow faults one at a time."""

import numpy as np
from numpy.typing import NDArray

from rm_hw.annotated import AnnotatedCircuit
from rm_hw.bits import packed
from rm_hw.bits.formulas import Netlist
from rm_hw.simulation.faults import READ_AS_ZERO, Faults
from rm_hw.simulation.simulator import simulator_of

_TRIAL_SHOTS = 2**15
_ENOUGH = 64


def flip_rates(annotated: AnnotatedCircuit, faults: Faults) -> NDArray[np.float64]:
    """The rate at which each fault acts as a flip.

    A fault that sets a result flips it only in the shots where it had the other value. Among the
    kept shots with no other fault, those are all, none or half.
    """
    if not faults.one_way.any():
        return faults.weight
    simulator, rng = simulator_of(annotated.circuit), np.random.default_rng(0)
    coins, instructions = simulator.random_coins(_TRIAL_SHOTS, rng), simulator.instructions
    records = simulator.run(_TRIAL_SHOTS, simulator.no_faults, coins, rng)
    (kept,) = ~Netlist([annotated.decoding.discards["gauge"]]).evaluate(records)
    if packed.count(kept, _TRIAL_SHOTS) < _ENOUGH:
        kept |= ~kept
    shots, ones = packed.count(kept, _TRIAL_SHOTS), np.zeros(instructions.spare_row + 1)
    for key, row in instructions.records.items():
        ones[row] = np.round(2 * packed.count(records[key] & kept, _TRIAL_SHOTS) / shots) / 2
    is_one = ones[instructions.record_row[faults.moment, faults.qubits[:, 0]]]
    felt = np.select([faults.code == READ_AS_ZERO, faults.one_way], [is_one, 1 - is_one], 1)
    return faults.weight * felt
