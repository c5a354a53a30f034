"""Decoding the results in a suite's subfolders."""

import hashlib
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from rm_hw.analysis.decoders.tally import Analysis, Tally
from rm_hw.analysis.readers.files import read, results_in
from rm_hw.analysis.readers.findings import Watch, findings_in
from rm_hw.analysis.readers.source import Source
from rm_hw.analysis.shots import outcomes
from rm_hw.base.storage import PathLike
from rm_hw.experiment import Experiment
from rm_hw.suites.bare import Bare
from rm_hw.suites.drift import Timeline
from rm_hw.suites.prediction import marked
from rm_hw.suites.suite import COMPARED, Suite

_TELLING = 3
"""With so many errors or discards in the same places, two files are not equal by chance."""


class Seen(NamedTuple):
    """By name, for the circuits that have results. Baselines and long sequences have no `analyses`.

    Attributes:
        unordered: those whose files count their shots, and so have lost their order.
    """

    timelines: Mapping[str, Timeline]
    analyses: Mapping[str, Analysis]
    unordered: set[str]
    warnings: list[str]


def condensed(remarks: Iterable[tuple[str, str]]) -> list[str]:
    """From pairs of a circuit's name and a remark. Those that differ only in figures are one."""
    alike: dict[str, list[tuple[str, str]]] = {}
    for name, remark in remarks:
        gist = re.sub(r"\S*[\d/\\]\S*", "", remark.replace(name, ""))
        alike.setdefault(gist, []).append((name, remark))
    lines = []
    for (name, remark), *others in alike.values():
        more = len({other for other, _ in others} - {name})
        lines.append(
            f"{name}: {remark}" + f" So it is with {more} more of the circuits." * (more > 0)
        )
    return lines


def _read_plainly(
    runnable: Experiment | Bare,
    sources: Sequence[Source],
    timeline: Timeline,
    format: str | None,
    options: Mapping[str, Any],
) -> Iterator[str]:
    """Adds the files' shots to the timeline, and says which files are copies."""
    tally = None if isinstance(runnable, Bare) else Tally(runnable, **options)
    firsts: dict[bytes, Source] = {}
    for source in sources:
        digest, unusual = hashlib.sha256(), 0
        for records, shots in read(source, format):
            if tally:
                found = outcomes(tally.add(records, shots), shots)
            elif isinstance(runnable, Bare):
                found = runnable.outcomes(records, shots)
            timeline.add(found)
            digest.update(found.tobytes())
            unusual += int(np.count_nonzero(found != np.argmax(runnable.ideal)))
        first = firsts.setdefault(digest.digest(), source)
        if first is not source and _TELLING <= unusual <= source.shots - _TELLING:
            yield f"{source.path} has the same results as {first.path}, and they count twice."


def read_suite(
    suite: Suite,
    folder: PathLike,
    format: str | None = None,
    bit_order: PathLike = "circuit",
    **options: Any,
) -> Seen:
    """`options` are the `decoder` and the `noise` of `rm_hw.analyze_files`."""
    timelines, analyses, unordered = dict[str, Timeline](), {}, set()
    remarks, openings = list[tuple[str, str]](), dict[bytes, Source]()
    for member in suite.members:
        name, runnable = member.name, member.runnable
        paths = results_in(Path(folder) / name)
        if not (sources := [Source(str(path), runnable.keys, str(bit_order)) for path in paths]):
            continue
        timelines[name] = timeline = Timeline(marked(runnable))
        # A baseline has no checks to tell misread bits by, and for a long sequence that takes long.
        if isinstance(runnable, Bare) or member.group.t_gates > COMPARED:
            remarks += [
                (name, r) for r in _read_plainly(runnable, sources, timeline, format, options)
            ]
        else:
            watch = Watch(timeline.add, openings)
            found = findings_in(runnable, sources, format=format, watch=watch, **options)
            analyses[name] = found.analysis
            remarks += [(name, remark) for remark in (*found.warnings, *found.notes)]
        if not all(source.in_order for source in sources):
            unordered.add(name)
    warnings = condensed(remarks)
    if timelines and (missing := [m.name for m in suite.members if m.name not in timelines]):
        more = f" and {len(missing) - 3} more" * (len(missing) > 3)
        warnings.append(
            f"There are no results for {', '.join(missing[:3])}{more}. Try `rm-hw fetch`."
        )
    return Seen(timelines, analyses, unordered, warnings)
