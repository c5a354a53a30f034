"""The decoding map: all that is needed to turn an experiment's bits into logical results."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import NDArray

from rm_hw.bits import packed
from rm_hw.bits.formulas import ZERO, Bit, Netlist, any_of, bits_from_json
from rm_hw.bits.packed import Words

Reason = Literal["gauge", "preparation", "checks"]
REASONS: tuple[Reason, ...] = get_args(Reason)
"""The reasons to discard a shot. A shot that has several is counted under the first."""
DISCARDED = -1
"""The value that stands in place of a discarded shot's logical result."""


@dataclass(frozen=True)
class Decoding:
    """The decoding map, as Boolean functions of the measurement results.

    Attributes:
        discards: for each of `REASONS`, whether it holds.
        results: each logical qubit's result, from the single-step decoder.
        detectors: by name, the checks and flags, each 0 unless something went wrong.
        uncorrected: each logical qubit's result with the gauge fixed but no error corrected.
    """

    discards: Mapping[str, Bit]
    results: tuple[Bit, ...]
    detectors: Mapping[str, Bit]
    uncorrected: tuple[Bit, ...]

    @staticmethod
    def post_selecting(detectors: Mapping[str, Bit], results: Sequence[Bit]) -> Decoding:
        """The map that corrects nothing, and discards a shot in which any detector fires."""
        discards = {"gauge": ZERO, "preparation": ZERO, "checks": any_of(detectors.values())}
        return Decoding(discards, tuple(results), dict(detectors), tuple(results))

    @property
    def verdict_bits(self) -> list[Bit]:
        """The discard bits in the order of `REASONS`, followed by the logical results."""
        return [*(self.discards[reason] for reason in REASONS), *self.results]

    def netlist(self) -> Netlist:
        return Netlist([*self.verdict_bits, *self.detectors.values(), *self.uncorrected])

    def to_json(self) -> dict[str, Any]:
        netlist = self.netlist()
        node = iter(netlist.outputs)
        return {
            "discards": {reason: next(node) for reason in REASONS},
            "results": [next(node) for _ in self.results],
            "detectors": {name: next(node) for name in self.detectors},
            "uncorrected": [next(node) for _ in self.uncorrected],
            "nodes": netlist.to_json(),
        }

    @staticmethod
    def from_json(document: Any) -> Decoding:
        bits = bits_from_json(document["nodes"])
        return Decoding(
            {reason: bits[document["discards"][reason]] for reason in REASONS},
            tuple(bits[node] for node in document["results"]),
            {name: bits[node] for name, node in document["detectors"].items()},
            tuple(bits[node] for node in document["uncorrected"]),
        )


def outcomes(rows: Words, shots: int) -> NDArray[np.int16]:
    """Each shot's logical result as a number, or `DISCARDED`.

    `rows` holds the packed values of `Decoding.verdict_bits`.
    """
    results = packed.numbers(rows[len(REASONS) :][::-1], shots).astype(np.int16)
    results[packed.unpack(np.bitwise_or.reduce(rows[: len(REASONS)]), shots)] = DISCARDED
    return results
