"""One round of one conversion by itself, so that its gates can be counted."""

import cirq

from rm_hw.base.options import Gadget
from rm_hw.codes.conversion import conversion
from rm_hw.devices.device import Device
from rm_hw.layout.routing import pooled_tree
from rm_hw.native.timeline import Timeline
from rm_hw.schemes.scheme import Round
from rm_hw.schemes.stages.gadgets import Gadgets


def one_round(scheme: str, device: Device, direction: str, m: int, gadget: Gadget) -> Round:
    check_sets = conversion(direction, m, scheme)
    data, pool = device.qubits[: 2 ** (m + 1) - 1], device.qubits[2 ** (m + 1) - 1 :]
    timeline, ancillas = Timeline(device, data), set[cirq.Qid]()
    for checks in check_sets:
        for i, support in enumerate(checks.supports):
            tree = pooled_tree(support, pool, gadget)
            Gadgets(timeline, gadget).check(checks.basis, tree, data, f"{checks.basis}{i}", False)
            ancillas.update(tree.nodes)
    timeline.flush(data)
    supports = [support for checks in check_sets for support in checks.supports]
    return Round(timeline.finish(), supports, len(ancillas))
