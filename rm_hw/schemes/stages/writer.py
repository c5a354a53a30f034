"""A circuit that is being written, together with its decoding map."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import cirq

from rm_hw.base.options import Options
from rm_hw.devices.device import Device
from rm_hw.layout.layout import Layout
from rm_hw.native.timeline import Timeline
from rm_hw.schemes.scheme import Written
from rm_hw.schemes.stages.gadgets import Gadgets
from rm_hw.schemes.stages.tracker import Tracker


@dataclass
class Block:
    """The data qubits of one logical qubit, which is now in RM(1,m).

    Attributes:
        number: its position in the layout.
        sites: the places of all its data qubits, also those that only a larger code uses.
    """

    number: int
    sites: Sequence[cirq.Qid]
    m: int

    @property
    def qubits(self) -> Sequence[cirq.Qid]:
        return self.sites[: 2**self.m - 1]

    @property
    def extension(self) -> Sequence[cirq.Qid]:
        """The qubits that the next larger code adds."""
        return self.sites[2**self.m - 1 : 2 ** (self.m + 1) - 1]


class Writer:
    """What the stages write to: gates go to `timeline`, and their meaning goes to `tracker`."""

    def __init__(self, options: Options, device: Device, layout: Layout) -> None:
        self.options = options
        self.timeline = Timeline(device, layout.data_qubits, options.mode == "detect")
        self.gadgets = Gadgets(self.timeline, options.gadget)
        self.tracker = Tracker(options.mode)
        self.blocks = [Block(number, sites, options.m) for number, sites in enumerate(layout.data)]
        self._stages: Counter[str] = Counter()

    def begin(self, kind: str) -> str:
        """Starts a stage, and returns its name: "forward" the first time, then "forward2"."""
        self._stages[kind] += 1
        self.timeline.begin(kind + (str(self._stages[kind]) if self._stages[kind] > 1 else ""))
        return self.timeline.stage

    def finish(self, layout: Layout) -> Written:
        frames = [self.tracker.frame(block.number) for block in self.blocks]
        return Written(self.timeline.finish(), self.tracker.decoding(), layout, frames)
