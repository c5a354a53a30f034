"""Finding and decoding a folder's shots, in the same way for one circuit and for a suite."""

import hashlib
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from rm_hw.analysis.counts import Counts, marked
from rm_hw.analysis.decoders.tally import Analysis, Tally
from rm_hw.analysis.misfits.drift import Drift, ShotHistory, drift_in
from rm_hw.analysis.readers.files import read, results_in, sources_of
from rm_hw.analysis.readers.findings import Findings, ReadTogether, findings_in
from rm_hw.analysis.readers.source import Source
from rm_hw.base.arguments import Decoder
from rm_hw.base.errors import InputError
from rm_hw.base.storage import PathLike
from rm_hw.bits.decoding import outcomes
from rm_hw.suites.suite import BASELINES, COMPARED, Member, Suite

_TELLING = 3
"""With so many errors or discards in the same places, two files are not equal by chance."""


@dataclass(frozen=True)
class DecodedShots:
    """The decoded shots of those circuits that have any, by the circuit's name.

    Attributes:
        findings: all that `analyze` says of a circuit. Baselines and long sequences have none.
        unordered: the circuits whose files count their shots, and so have lost their order.
    """

    histories: Mapping[str, ShotHistory] = field(default_factory=dict)
    findings: Mapping[str, Findings] = field(default_factory=dict)
    unordered: frozenset[str] = frozenset()
    warnings: Sequence[str] = ()

    @property
    def analyses(self) -> dict[str, Analysis]:
        return {name: findings.analysis for name, findings in self.findings.items()}

    @property
    def counts(self) -> dict[str, Counts]:
        return {name: history.totals for name, history in self.histories.items()}

    def drift(self, members: Iterable[Member]) -> Drift | None:
        """How these circuits changed over the run, as far as their shots are in order."""
        names = (member.name for member in members if member.name not in self.unordered)
        return drift_in([self.histories[name] for name in names if name in self.histories])


def sources_in(
    suite: Suite,
    folder: PathLike | None,
    results: Any = None,
    bit_order: PathLike = "circuit",
    pub: int | Sequence[int] | None = None,
) -> dict[str, list[Source]]:
    """Where the shots of each circuit lie, by its name. A circuit with none is left out.

    Args:
        results: for a lone circuit, a result or files to read in place of those in its folder.
    """
    if not suite.is_lone and (results is not None or pub is not None):
        raise InputError(
            "A suite has several circuits, so its results cannot be named here. Save each "
            "circuit's as results.json in its subfolder."
        )
    by_name = {}
    for member in suite.members:
        given = results
        if given is None and folder is not None:
            given = results_in(folder if suite.is_lone else Path(folder) / member.name)
        if given is not None and (sources := sources_of(member.runnable, given, bit_order, pub)):
            by_name[member.name] = sources
    return by_name


def _condensed(remarks: Iterable[tuple[str, str]]) -> list[str]:
    """Lines for remarks on named circuits. Remarks that differ only in figures share a line."""
    alike: dict[str, list[tuple[str, str]]] = {}
    for name, remark in remarks:
        gist = re.sub(r"\S*[\d/\\]\S*", "", remark.replace(name, ""))
        alike.setdefault(gist, []).append((name, remark))
    lines = []
    for (name, remark), *others in alike.values():
        more = len({other for other, _ in others} - {name})
        likewise = f" So it is with {more} more of the circuits." if more else ""
        lines.append(f"{name}: {remark}{likewise}")
    return lines


def _read_plainly(
    member: Member,
    sources: Sequence[Source],
    history: ShotHistory,
    format: str | None,
    tally: Tally,
) -> Iterator[str]:
    """Adds the files' shots to the history, and says which files are copies."""
    firsts: dict[bytes, Source] = {}
    for source in sources:
        digest, unusual = hashlib.sha256(), 0
        for records, shots in read(source, format):
            results = outcomes(tally.add(records, shots), shots)
            history.add(results)
            digest.update(results.tobytes())
            unusual += int(np.count_nonzero(results != np.argmax(member.runnable.ideal)))
        first = firsts.setdefault(digest.digest(), source)
        if first is not source and _TELLING <= unusual <= source.shots - _TELLING:
            yield f"{source.path} has the same results as {first.path}, and they count twice."


def read_suite(
    suite: Suite,
    sources: Mapping[str, Sequence[Source]],
    format: str | None = None,
    shots: int | None = None,
    per_shot: PathLike | None = None,
    decoder: Decoder = "single-step",
    noise: str | None = None,
) -> DecodedShots:
    """Decodes what `sources_in` found. The options are those of `rm_hw.analyze_files`."""
    histories, findings = dict[str, ShotHistory](), dict[str, Findings]()
    remarks, openings = list[tuple[str, str]](), dict[bytes, Source]()
    for member in suite.members:
        if member.name not in sources:
            continue
        name, circuit, files = member.name, member.runnable, sources[member.name]
        histories[name] = history = ShotHistory(marked(circuit.ideal))
        # A baseline has too few checks to tell misread bits by, and a long sequence takes long.
        if member.group.role in BASELINES:
            said = list(_read_plainly(member, files, history, format, Tally(circuit)))
        elif member.group.t_gates > COMPARED:
            tally = Tally(circuit, decoder, noise)
            said = list(_read_plainly(member, files, history, format, tally))
        else:
            together = ReadTogether(history.add, openings)
            its_findings = findings_in(
                circuit, files, format, shots, per_shot, decoder, noise, together
            )
            findings[name], said = its_findings, [*its_findings.warnings, *its_findings.notes]
        remarks += [(name, remark) for remark in said]

    warnings = [remark for _, remark in remarks] if suite.is_lone else _condensed(remarks)
    if sources and (missing := [m.name for m in suite.members if m.name not in sources]):
        more = f" and {len(missing) - 3} more" if len(missing) > 3 else ""
        warnings.append(
            f"There are no results for {', '.join(missing[:3])}{more}. Try `rm-hw fetch`."
        )
    unordered = (name for name, files in sources.items() if not all(f.in_order for f in files))
    return DecodedShots(histories, findings, frozenset(unordered), warnings)
