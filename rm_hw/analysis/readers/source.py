"""A results file that is being read, and how its bits are matched with the circuit's keys."""

import math
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from rm_hw.base import storage
from rm_hw.base.errors import InputError

_MOST_SLICES = 10_000
GIVEN_RESULT = "the given result"


@dataclass
class Source:
    """A results file, with what the readers have learned about it so far.

    Attributes:
        keys: the circuit's measurement keys.
        bit_order: for bits without keys: "circuit", "reversed", "sorted", or a file of keys.
        keyed: whether the file names its keys, so that `bit_order` does not apply.
        ignored: keys or columns of the file that the circuit does not measure.
        pubs: which of the file's parts to read, by their numbers. By default all.
        parts: how many the file has: pubs, or other results in a list.
        starts: by its name, the first shot of each part that was read, or of each slice of one.
        skipped: what the file holds that is not shots.
        in_order: False if the file counts its shots, and so does not give their order.
        first_bit: what a vendor's format calls the first of its bits.
        unpacked: the bytes that the file's compressed shots have come to so far.
        result: a `cirq.Result` or a vendor's object, which is read in place of a file.
    """

    path: str
    keys: Sequence[str] = field(repr=False)
    bit_order: str = "circuit"
    format: str = ""
    keyed: bool = False
    shots: int = 0
    ignored: list[str] = field(default_factory=list)
    pubs: Collection[int] | None = None
    parts: int = 0
    starts: dict[str, int] = field(default_factory=dict, repr=False)
    skipped: list[str] = field(default_factory=list)
    in_order: bool = True
    first_bit: str = ""
    unpacked: int = field(default=0, repr=False)
    result: Any = field(default=None, repr=False, compare=False)

    def next_part(self) -> bool:
        """Moves on to the file's next part, and returns whether it is to be read."""
        self.parts += 1
        if wanted := self.pubs is None or self.parts - 1 in self.pubs:
            self.starts[f"pub {self.parts - 1}"] = self.shots
        return wanted

    def slices(self, shape: Sequence[int]) -> None:
        """Records the axes of the shots that follow, as each slice could be another circuit's."""
        *leading, shots = shape or [1]
        if 1 < (count := math.prod(leading)) <= _MOST_SLICES and shots > 1:
            name = self.starts.popitem()[0]
            self.starts |= {f"{name}, slice {i}": self.shots + i * shots for i in range(count)}

    def match(self, names: Collection[str]) -> None:
        """Checks that the file's own names cover the circuit's keys, each once."""
        self.keyed = True
        _check_cover(names, self.keys, self.path)
        if self.bit_order != "circuit":
            raise InputError(f"{self.path} names its keys, so --bit-order cannot apply. Drop it.")
        self._ignore(names)

    @cached_property
    def order(self) -> Sequence[str]:
        """The key of each bit, from the first to the last, for a file that names none."""
        if (named := orders(self.keys).get(self.bit_order)) is not None:
            return named
        try:
            names = storage.read_text(self.bit_order, 2**22).replace(",", " ").split()
        except InputError as error:
            raise InputError(
                f"--bit-order takes circuit, reversed, sorted or a file of keys. {error}"
            ) from None
        _check_cover(names, self.keys, self.bit_order)
        self._ignore(names)
        return names

    def _ignore(self, names: Collection[str]) -> None:
        seen = {*self.keys, *self.ignored}
        self.ignored += [name for name in names if name not in seen]

    def to_json(self) -> dict[str, Any]:
        return {
            "path": self.path,
            "format": self.format,
            "shots": self.shots,
            "bit_order": None if self.keyed else self.bit_order,
            "ignored": self.ignored,
            "pubs": max(1, self.parts),
        }


def orders(keys: Sequence[str]) -> dict[str, Sequence[str]]:
    """The keys in each order that `--bit-order` has a name for."""
    return {"circuit": keys, "reversed": keys[::-1], "sorted": sorted(keys)}


def _check_cover(names: Collection[str], keys: Sequence[str], path: str) -> None:
    times = Counter(names)
    if missing := [key for key in keys if not times[key]]:
        raise InputError(
            f"{path} lacks the measurement key {missing[0]!r} ({len(missing)} of {len(keys)} keys "
            "are missing). It must come from this experiment's circuit."
        )
    if twice := [key for key in keys if times[key] > 1]:
        raise InputError(f"{path} has the measurement key {twice[0]!r} twice. Keep one.")
