"""A file's logical results by pub, so that different circuits are never added up unnoticed."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from rm_hw.analysis.parts import counted, disagreement
from rm_hw.analysis.readers.source import Source
from rm_hw.base.errors import InputError


class PartCounts:
    """The counts of logical results in each part of a source, as `disagreement` takes them."""

    def __init__(self, source: Source, results: int) -> None:
        self._source, self._results = source, results
        self.counts: dict[str, NDArray[np.int64]] = defaultdict(lambda: np.zeros(1 + results, int))

    def add(self, outcomes: NDArray[np.int16]) -> None:
        """Counts the outcomes of the batch that the source has just given."""
        first, end = self._source.shots - len(outcomes), len(outcomes)
        for name, start in reversed(self._source.starts.items()):
            if (start_in_batch := max(0, start - first)) < end:
                self.counts[name] += counted(outcomes[start_in_batch:end], self._results)
            if not (end := min(end, start_in_batch)):
                break

    def warnings(self) -> Iterator[str]:
        """A warning if the parts disagree. Raises if they are pubs that nobody chose by number."""
        source = self._source
        if not (differences := disagreement({n: self.counts[n] for n in source.starts})):
            return
        if source.pubs is None and source.parts > 1:
            raise InputError(
                f"{source.path} holds {source.parts} pubs, and they disagree: {differences}. "
                "Choose this circuit's with --pub, as in --pub 0. Commas list several."
            )
        yield (
            f"The parts of {source.path} disagree, and are added up all the same: {differences}. "
            "Some may be another circuit's."
        )

    def notes(self) -> Iterator[str]:
        source = self._source
        if source.pubs is None and source.parts > 1:
            yield (
                f"{source.path} holds {source.parts} pubs, which are added up. Their results do "
                "not show whether all are of this circuit. --pub N reads one."
            )
        elif any("slice" in name for name in source.starts):
            yield f"The shots of {source.path} have several axes, and all slices are added up."
        if source.skipped and not source.shots:
            yield f"{source.path} holds {source.skipped[0]}, and is passed over."
