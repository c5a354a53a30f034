"""What an experiment asks of a layout."""

from collections import Counter
from collections.abc import Sequence
from typing import Literal, NamedTuple

from rm_hw.base.options import Gadget
from rm_hw.layout.layout import Link

Reading = Literal["anywhere", "last", "apart"]
"""How readout lines are obeyed: not at all, by measuring only at the end, or by keeping the data
on lines of their own."""


class BlockNeed(NamedTuple):
    """A block that moves between RM(1,least_m) and RM(1,most_m).

    Attributes:
        trips: for a scheme that needs new qubits on each, the trips out of the Steane code.
    """

    least_m: int
    most_m: int
    trips: int = 0

    @property
    def size(self) -> int:
        return int(2**self.most_m - 1)


class Joint(NamedTuple):
    """A CNOT or CZ between two blocks, on their first `width` qubits.

    Attributes:
        forms: for a scheme whose links may cross data, what each block then holds.
    """

    word: str
    blocks: tuple[int, ...]
    width: int
    forms: tuple[str, ...] = ()

    @property
    def links(self) -> list[Link]:
        return [Link(min(self.blocks), max(self.blocks), j) for j in range(1, self.width + 1)]


class Need(NamedTuple):
    blocks: tuple[BlockNeed, ...]
    gadget: Gadget
    joints: tuple[Joint, ...] = ()
    reading: Reading = "anywhere"
    distance: int = 2

    @property
    def sizes(self) -> list[int]:
        return [block.size for block in self.blocks]

    @property
    def data_qubits(self) -> int:
        return sum(self.sizes)

    @property
    def links(self) -> Counter[Link]:
        """With the number of gates that use each."""
        return Counter(link for joint in self.joints for link in joint.links)

    def only(self, blocks: Sequence[int]) -> "Need":
        """That of these blocks alone, with the gates among them."""
        joints = (
            joint._replace(
                blocks=tuple(map(blocks.index, joint.blocks)),
                forms=tuple(joint.forms[block] for block in blocks if joint.forms),
            )
            for joint in self.joints
            if set(joint.blocks).issubset(blocks)
        )
        return self._replace(blocks=tuple(self.blocks[b] for b in blocks), joints=tuple(joints))

    def bundled_kind(self, stem: str) -> str:
        return stem if self.reading == "anywhere" else f"{stem}-{self.reading}"
