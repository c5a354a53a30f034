"""Qiskit's result objects as a `cirq.Result`. Classical bit n has the n-th key."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import cirq
import numpy as np
from numpy.typing import NDArray

from rm_hw.base.errors import InputError

_SEQUENCES = ("PrimitiveResult", "QuantumProgramResult")


def parts_of(result: Any) -> list[Callable[[Sequence[str]], cirq.Result]] | None:
    """For each pub, a function from keys to a `cirq.Result`. None if the result is not Qiskit's."""
    first = result[0] if isinstance(result, list | tuple) and result else result
    homes = ("qiskit.", "qiskit_ibm_runtime.", "samplomatic.")
    if not any(kind.__module__.startswith(homes) for kind in type(first).__mro__):
        return None
    return [partial(as_cirq_result, [pub]) for pub in pubs_of(result)]


def as_cirq_result(results: Sequence[Any], keys: Sequence[str]) -> cirq.Result:
    """Joins results into one.

    Each is a Sampler's or an Executor's result, any part of one, or a backend's `Result`.
    """
    tables = [table for pub in pubs_of(results) for table in _tables(pub)]
    if wrong := {table.shape[1] for table in tables} - {len(keys)}:
        raise InputError(
            f"The results have {min(wrong)} bits a shot, and this circuit measures {len(keys)}. "
            "They must come from rm_hw.to_qiskit of this experiment."
        )
    bits = np.concatenate([np.zeros((0, len(keys)), bool), *tables])
    return cirq.ResultDict(measurements={key: bits[:, [i]] for i, key in enumerate(keys)})


def pubs_of(result: Any) -> list[Any]:
    """The pubs of a result: its parts that each hold the shots of one circuit."""
    if hasattr(result, "get_counts") and len(getattr(result, "results", ())) > 1:
        return [type(result)(results=[run]) for run in result.results]
    if isinstance(result, list | tuple) or type(result).__name__ in _SEQUENCES:
        return [pub for item in result for pub in pubs_of(item)]
    return [result]


def _tables(result: Any) -> Iterator[NDArray[np.bool_]]:
    if hasattr(result, "to_bool_array"):
        yield result.to_bool_array(order="little").reshape(-1, result.num_bits)
    elif hasattr(result, "join_data"):
        yield from _tables(result.join_data())
    elif hasattr(result, "get_counts"):
        for number, run in enumerate(result.results):
            if not (run.success and hasattr(run.data, "counts")):
                raise InputError(f"The run failed, or holds no counts: {run.status}")
            in_order = hasattr(run.data, "memory")
            shots = (
                result.get_memory(number)
                if in_order
                else Counter(result.get_counts(number)).elements()
            )
            rows = [shot.replace(" ", "")[::-1] for shot in shots]
            yield (np.frombuffer("".join(rows).encode(), np.uint8) & 1 == 1).reshape(len(rows), -1)
    elif type(result).__name__ in ("DataBin", "QuantumProgramItemResult") and len(result) == 1:
        yield from _tables(*result.values())
    elif isinstance(result, np.ndarray) and result.dtype == bool:
        yield result.reshape(-1, result.shape[-1])
    else:
        raise InputError(
            f"Expected a Sampler's or a backend's result, not {type(result).__name__}."
        )
