"""One conversion by itself, so that its gates can be counted."""

import random

from rm_hw.devices.device import Device
from rm_hw.layout.chip import chip_of
from rm_hw.native.timeline import Timeline
from rm_hw.schemes.coherent import gates
from rm_hw.schemes.coherent.routing import routed, with_usual_checks
from rm_hw.schemes.coherent.wiring import Wiring
from rm_hw.schemes.scheme import Round


def one_round(device: Device, direction: str, m: int) -> Round:
    """Forward makes the GHZ state. Backward undoes and reads it, and checks a Steane block."""
    chip, size = chip_of(device), 2 ** (m + 1) - 1
    places = with_usual_checks(Wiring(tuple(range(size)), (), (), (), {}))
    wiring = routed(chip, places, random.Random(0))
    assert wiring
    stage = gates.ghz(wiring, m) + gates.forward(wiring, m)
    routes = wiring.check_routes() if (direction, m) == ("backward", 3) else []
    timeline = Timeline(device, chip.qubits[:size])
    for gate in stage if direction == "forward" else stage[::-1] + gates.checks(wiring, routes):
        gates.write(gate, timeline, chip.qubits)
    if direction == "backward":
        for site in (*wiring.sites[2**m - 1 :], *(route.root for route in routes)):
            timeline.measure(chip.qubits[site], f"q{site}")
    timeline.flush(chip.qubits[:size])
    return Round(timeline.finish(), wiring.syndrome[: len(routes)], len(routes))
