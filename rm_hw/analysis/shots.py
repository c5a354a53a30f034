"""Shots in the packed form that the decoders read."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import cirq
import numpy as np

from rm_hw.base.errors import InputError
from rm_hw.bits import packed
from rm_hw.bits.decoding import REASONS, outcomes
from rm_hw.bits.packed import Words
from rm_hw.bits.registry import RESULT_OBJECTS

Batch = tuple[Mapping[str, Words], int]
"""Packed results by key, and how many shots they hold."""

_BATCH = 2**18


def parts_of(result: Any) -> Sequence[Callable[[Sequence[str]], cirq.Result]]:
    """For each run in a vendor's object, a function that takes keys and gives a `cirq.Result`."""
    readers = () if isinstance(result, cirq.Result) else RESULT_OBJECTS.values()
    runs = next((parts for read in readers if (parts := read(result)) is not None), None)
    return [lambda keys: result] if runs is None else runs


def batches_of(result: cirq.Result, keys: Sequence[str]) -> Iterator[Batch]:
    """Checks that the result holds one bit a shot for each key, and packs it."""
    if not isinstance(result, cirq.Result):
        raise InputError(f"Expected a cirq.Result, not {type(result).__name__}.")
    records = result.records
    if missing := [key for key in keys if key not in records]:
        raise InputError(
            f"The results lack the measurement key {missing[0]!r} ({len(missing)} of {len(keys)} "
            "keys are missing). They must come from this experiment's circuit."
        )
    shots = len(records[keys[0]])
    for key in keys:
        if records[key].shape != (shots, 1, 1):
            raise InputError(
                f"The results for {key!r} have shape {records[key].shape}, not {(shots, 1, 1)}: "
                "each key needs one bit for each shot."
            )
    for start in range(0, shots, _BATCH):
        batch = {}
        for key in keys:
            bits = records[key][start : start + _BATCH, 0, 0]
            if (wrong := (bits != 0) & (bits != 1)).any():
                shot = int(wrong.argmax())
                raise InputError(
                    f"Shot {start + shot + 1} has the value {bits[shot]} for {key!r}; "
                    "only 0 and 1 can be decoded."
                )
            batch[key] = packed.pack(bits.astype(bool))
        yield batch, len(bits)


def lines_of(rows: Words, shots: int) -> bytes:
    """A line for each shot: its logical bits, or "-" if it is discarded."""
    width = len(rows) - len(REASONS)
    texts = [f"{result:0{width}b}\n".encode() for result in range(2**width)] + [b"-\n"]
    return np.array(texts)[outcomes(rows, shots)].tobytes().replace(b"\0", b"")
