"""The standard ancilla method for T in the Steane code, built only to be compared with conversion.

Another block is projected on the magic state by measuring T X T^dagger twice, each time followed
by a round of checks, and is thrown away on any disagreement. It is then teleported in.
"""

import cirq

from rm_hw.base.options import Gadget
from rm_hw.bits.formulas import Bit, parity_of
from rm_hw.codes import encoder, single_step
from rm_hw.codes.reed_muller import all_qubits, generator_rows
from rm_hw.devices.catalog import load_device
from rm_hw.layout.routing import pooled_tree
from rm_hw.native.circuit import NativeCircuit
from rm_hw.native.timeline import Timeline
from rm_hw.schemes.stages.gadgets import Gadgets

DATA = cirq.LineQubit.range(7)
_MAGIC, _POOL = cirq.LineQubit.range(7, 14), cirq.LineQubit.range(14, 22)


def standard_t(gadget: Gadget) -> tuple[NativeCircuit, list[Bit]]:
    """The circuit that applies logical T to `DATA`, and the bits that reject the magic state."""
    timeline = Timeline(load_device("all-to-all"), [*DATA, *_MAGIC])
    gadgets, rows = Gadgets(timeline, gadget), generator_rows(3)
    trees = {support: pooled_tree(support, _POOL, gadget) for support in (*rows, all_qubits(3))}
    rejects: list[Bit] = []
    timeline.begin("extend")
    timeline.fresh(_MAGIC)
    for i, (control, row) in enumerate(encoder.fan_outs(rows)):
        timeline.gate("H", [_MAGIC[control - 1]])
        rejects += gadgets.fan_out(control, trees[row], _MAGIC, f"encode{i}")
    signs = []
    for name in ("first", "second"):
        timeline.phase(_MAGIC, 0.25)
        sign = gadgets.check("X", trees[all_qubits(3)], _MAGIC, name, True)
        timeline.phase(_MAGIC, -0.25)
        signs.append(sign.value)
        rejects += sign.flags
        for basis in "XZ":
            for reading in gadgets.round(basis, [trees[row] for row in rows], _MAGIC, name, True):
                rejects += [reading.value, *reading.flags]
    timeline.fix("Z", dict.fromkeys(_MAGIC[:3], signs[0]))
    timeline.begin("teleport")
    for pair in zip(DATA, _MAGIC):
        timeline.cnot(*pair)
    bits = [timeline.measure(qubit, f"magic{j}") for j, qubit in enumerate(_MAGIC, 1)]
    syndrome = [single_step.parity_on(bits, row) for row in rows]
    timeline.fix(
        "S_DAG", dict.fromkeys(DATA, parity_of(bits) ^ single_step.logical_flip(syndrome, {}))
    )
    return timeline.finish(), [*rejects, parity_of(signs)]
