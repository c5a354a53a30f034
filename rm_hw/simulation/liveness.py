"""Which rows of the Pauli frame can still reach a result, at each step of a plan."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Step = tuple[str, Any]


def prune(
    steps: Sequence[Step], results: NDArray[np.bool_], layer_inputs: Sequence[Sequence[int]]
) -> tuple[list[Step], NDArray[np.bool_]]:
    """The steps that matter, and for each "faults" step the rows in which a flip matters.

    Args:
        results: by row, whether it is read at the end.
        layer_inputs: by layer, the rows that it reads.
    """
    live, kept, by_block = results.copy(), [], []
    for action, detail in reversed(steps):
        if action == "xor":
            if not live[detail[0]]:
                continue
            live[detail[1]] = True
        elif action == "clear":
            if not live[detail]:
                continue
            live[detail] = False
        elif action == "record":
            live[detail[1]] = True
        elif action == "layer":
            live[list(layer_inputs[detail])] = True
        elif action == "faults":
            by_block.append(live.copy())
        kept.append((action, detail))
    return kept[::-1], np.array(by_block[::-1], bool).reshape(-1, len(results))
