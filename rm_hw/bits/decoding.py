"""The decoding map: all that is needed to turn an experiment's bits into logical results."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, get_args

from rm_hw.bits.formulas import Bit, Netlist, bits_from_json

Reason = Literal["gauge", "preparation", "checks"]
REASONS: tuple[Reason, ...] = get_args(Reason)
"""Why a shot is discarded. One with several reasons is counted under the first."""


@dataclass(frozen=True)
class Decoding:
    """Boolean functions of the measurement results.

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

    @property
    def verdict_bits(self) -> list[Bit]:
        """The discards in the order of `REASONS`, then the results."""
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
