"""A circuit that is being written, together with its decoding map."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from rm_hw.base.options import Options
from rm_hw.layout.mapper import Mapper
from rm_hw.scheduler.ancillas import Ancillas
from rm_hw.scheduler.gadgets import Gadgets
from rm_hw.scheduler.timeline import Timeline
from rm_hw.scheduler.tracker import Tracker, Untracked


@dataclass
class Block:
    """The data qubits of one logical qubit, which is now in RM(1,m).

    Attributes:
        number: its position in the layout.
        sites: the places of all its data qubits, also those that only a larger code uses.
    """

    number: int
    sites: Sequence[int]
    m: int

    @property
    def qubits(self) -> Sequence[int]:
        return self.sites[: 2**self.m - 1]

    @property
    def extension(self) -> Sequence[int]:
        """The qubits that the next larger code adds."""
        return self.sites[2**self.m - 1 : 2 ** (self.m + 1) - 1]


class Writer:
    """What the stages write to: gates go to `timeline`, and their meaning goes to `tracker`.

    Args:
        mapper: the source of the trees.
        decoding: whether to build the decoding map. A search does without it.

    Attributes:
        read: the data qubits that are measured.
        read_last: for each block as it is read at the end, its sites and those of their copies.
    """

    def __init__(self, options: Options, mapper: Mapper, decoding: bool = True) -> None:
        self.options, self.mapper, self.chip = options, mapper, mapper.chip
        self.timeline = Timeline(self.chip.qubits, mapper.data)
        self.ancillas = Ancillas(self.timeline, self.chip.device, options.mode == "detect")
        self.gadgets = Gadgets(self.timeline, self.ancillas, options.gadget)
        self.tracker = (Tracker if decoding else Untracked)(options.mode)
        self.blocks = [Block(i, sites, options.m) for i, sites in enumerate(mapper.given.data)]
        self.read: list[int] = []
        self.read_last: list[list[int]] = []
        self._stages: Counter[str] = Counter()

    def begin(self, kind: str) -> str:
        """Starts a stage, and returns its name: "forward" the first time, then "forward2"."""
        self._stages[kind] += 1
        count = self._stages[kind]
        self.timeline.begin(f"{kind}{count}" if count > 1 else kind)
        return self.timeline.stage

    @property
    def ancillas_used(self) -> int:
        return len(self.ancillas.used - self.mapper.data)
