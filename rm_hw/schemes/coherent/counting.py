"""One conversion by itself, so that its gates can be counted."""

from rm_hw.devices.device import Device
from rm_hw.layout.chip import chip_of
from rm_hw.layout.layout import Layout
from rm_hw.layout.mapper import Mapper
from rm_hw.scheduler import relaying
from rm_hw.scheduler.packing import packed
from rm_hw.scheduler.timeline import Timeline
from rm_hw.schemes.coherent.block import CoherentBlock
from rm_hw.schemes.scheme import Round


def one_round(device: Device, direction: str, m: int) -> Round:
    """Forward makes the GHZ state. Backward undoes and reads it, and checks a Steane block."""
    data, timeline = tuple(range(2 ** (m + 1) - 1)), Timeline(device.qubits)
    mapper = Mapper(chip_of(device), Layout((data,)))
    block = CoherentBlock(mapper, 0)
    checks = block.checks if (direction, m) == ("backward", 3) else []
    if direction == "forward":
        relaying.write(timeline, block.ghz[m] + block.forward[m])
    else:
        relaying.undo(timeline, block.ghz[m] + block.forward[m])
        relaying.write(timeline, block.checking(checks))
        for site in (*data[2**m - 1 :], *(tree.root for tree in checks)):
            timeline.measure(site, f"q{site}", "")
    for site in data:
        timeline.settle(site)
    return Round(packed(timeline), mapper.checks[0]["syndrome"][: len(checks)], len(checks))
