"""Whether shots that came in several parts are all of one circuit."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.special import chdtrc

from rm_hw.analysis.statistics import parity_expectation
from rm_hw.base.arguments import whole_number

_CHANCE = 1e-6
_DRIFT = 0.05
"""A difference in a result's share that a chip's drift could make, however many shots show it."""
_MOST_LISTED = 4


def chosen_pubs(pub: int | Sequence[int] | None) -> list[int] | None:
    """The numbers of the pubs that the user chose, in order, or None if there was no choice."""
    if pub is None:
        return None
    listed = pub if isinstance(pub, list | tuple | range) and pub else [pub]
    return sorted({whole_number("pub", number, 0, 10**6) for number in listed})


def counted(outcomes: NDArray[np.integer], results: int) -> NDArray[np.int64]:
    """The number of discarded shots, followed by that of the kept ones with each result."""
    return np.bincount(outcomes + 1, minlength=1 + results)


def disagreement(counts: Mapping[str, NDArray[np.int64]]) -> str | None:
    """Words on how the parts' results differ, or None if chance and drift allow as much.

    Args:
        counts: by the part's name, what `counted` gives.
    """
    parts = {name: tally for name, tally in counts.items() if tally[1:].any()}
    if len(parts) < 2:
        return None
    table = np.array(list(parts.values()))[:, 1:]
    kept, shares = table.sum(axis=1, keepdims=True), table.sum(axis=0) / table.sum()
    # Half a shot off each gap, and one more expected, keep rare results from counting too much.
    gaps = np.maximum(np.abs(table - kept * shares) - 0.5, 0)
    scores = (gaps**2 / (kept * shares + 1)).sum(axis=1)
    freedom = (len(table) - 1) * max(1, int(np.count_nonzero(shares)) - 1)
    if chdtrc(freedom, scores.sum()) > _CHANCE or np.ptp(table / kept, axis=0).max() < _DRIFT:
        return None
    names = list(parts)
    shown = [names[i] for i in sorted(np.argsort(-scores)[:_MOST_LISTED])]
    return "; ".join(f"{name} {_described(parts[name].tolist())}" for name in shown)


def _described(counts: Sequence[int]) -> str:
    kept = counts[1:]
    if len(kept) == 2:
        result = f"with an expectation of {parity_expectation(kept):+.4f}"
    else:
        commonest = int(np.argmax(kept))
        result = (
            f"{kept[commonest] / sum(kept):.1%} of them {commonest:0{len(kept).bit_length() - 1}b}"
        )
    return f"keeps {sum(kept):,} of {sum(counts):,}, {result}"
