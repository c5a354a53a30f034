"""One round of one conversion by itself, so that its gates can be counted."""

from rm_hw.base.options import Gadget
from rm_hw.codes.conversion import conversion
from rm_hw.devices.device import Device
from rm_hw.layout.pool import pooled_tree
from rm_hw.scheduler.ancillas import Ancillas
from rm_hw.scheduler.gadgets import Gadgets
from rm_hw.scheduler.packing import packed
from rm_hw.scheduler.timeline import Timeline
from rm_hw.schemes.scheme import Round


def one_round(scheme: str, device: Device, direction: str, m: int, gadget: Gadget) -> Round:
    check_sets, data = conversion(direction, m, scheme), range(2 ** (m + 1) - 1)
    timeline, pool = Timeline(device.qubits, data), range(len(data), len(device.qubits))
    ancillas = Ancillas(timeline, device)
    for checks in check_sets:
        for i, support in enumerate(checks.supports):
            tree, name = pooled_tree(support, pool, gadget), f"{checks.basis}{i}"
            Gadgets(timeline, ancillas, gadget).check(checks.basis, tree, data, name, False)
    for site in data:
        timeline.settle(site)
    supports = [support for checks in check_sets for support in checks.supports]
    return Round(packed(ancillas.read_the_rest()), supports, len(ancillas.used))
