"""The standard ancilla method for T in the Steane code, built only to be compared with conversion.

Another block is projected on the magic state by measuring T X T^dagger twice, each time followed
by a round of checks, and is thrown away on any disagreement. It is then teleported in.
"""

from rm_hw.base.options import Gadget
from rm_hw.bits.formulas import Bit, parity_of
from rm_hw.circuits.circuit import NativeCircuit
from rm_hw.codes import encoder, single_step
from rm_hw.codes.reed_muller import all_qubits, generator_rows
from rm_hw.devices.catalog import load_device
from rm_hw.layout.pool import pooled_tree
from rm_hw.scheduler.ancillas import Ancillas
from rm_hw.scheduler.gadgets import Gadgets
from rm_hw.scheduler.packing import packed
from rm_hw.scheduler.timeline import Timeline

_DATA, _MAGIC, _POOL = range(7), range(7, 14), range(14, 22)


def standard_t(gadget: Gadget) -> tuple[NativeCircuit, list[Bit]]:
    """A logical T on qubits 0 to 6, and the bits that reject the magic state."""
    device = load_device("all-to-all")
    timeline = Timeline(device.qubits, [*_DATA, *_MAGIC])
    ancillas = Ancillas(timeline, device)
    gadgets, rows = Gadgets(timeline, ancillas, gadget), generator_rows(3)
    trees = {support: pooled_tree(support, _POOL, gadget) for support in (*rows, all_qubits(3))}
    rejects: list[Bit] = []
    timeline.begin("extend")
    ancillas.fresh(_MAGIC)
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
    ancillas.fix("Z", dict.fromkeys(_MAGIC[:3], signs[0]))
    timeline.begin("teleport")
    for pair in zip(_DATA, _MAGIC):
        timeline.cnot(*pair)
    bits = [ancillas.measure(qubit, f"magic{j}") for j, qubit in enumerate(_MAGIC, 1)]
    syndrome = [single_step.parity_on(bits, row) for row in rows]
    ancillas.fix(
        "S_DAG", dict.fromkeys(_DATA, parity_of(bits) ^ single_step.logical_flip(syndrome, {}))
    )
    return packed(ancillas.read_the_rest()), [*rejects, parity_of(signs)]
