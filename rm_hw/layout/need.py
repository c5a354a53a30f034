"""What an experiment asks of a layout."""

from typing import Literal, NamedTuple

from rm_hw.base.options import Gadget

Reading = Literal["anywhere", "last", "apart"]
"""How readout lines are obeyed: not at all, by measuring only at the end, or by keeping the data
on lines of their own."""


class Need(NamedTuple):
    """So many blocks, each of which moves between RM(1,least_m) and RM(1,most_m).

    Attributes:
        trips: for a scheme that needs new qubits on each, the trips out of the Steane code.
    """

    least_m: int
    most_m: int
    gadget: Gadget
    blocks: int = 1
    reading: Reading = "anywhere"
    trips: int = 1

    @property
    def block_size(self) -> int:
        return int(2**self.most_m - 1)

    @property
    def data_qubits(self) -> int:
        return self.blocks * self.block_size

    def bundled_kind(self, stem: str) -> str:
        return stem if self.reading == "anywhere" else f"{stem}-{self.reading}"
