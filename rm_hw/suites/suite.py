"""A suite is circuits that are run as one. A single circuit is handled as a suite of one."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, NamedTuple

from rm_hw.analysis.counts import Counts
from rm_hw.annotated import SUITE_FILE, AnnotatedCircuit, files_of
from rm_hw.base import storage
from rm_hw.base.arguments import Budget
from rm_hw.circuits.files import CIRCUIT_FILE, circuit_text

FORMAT_VERSION = 2
"""Version 2 adds credits and placements. A suite has the oldest version that can hold it."""

Role = Literal[
    "basis", "sequence", "one_t", "two_copies", "unencoded", "checked_readout", "placement"
]
BASELINES: tuple[Role, ...] = ("unencoded", "checked_readout")
COMPARED = 2
"""The T gates in the sequence that gives the error for each T, and that the baselines run."""


class Group(NamedTuple):
    """Circuits that give one figure: a sequence from its six inputs, or a single one."""

    role: Role
    t_gates: int = COMPARED


EMPTY, MAIN, TWO_COPIES = Group("sequence", 0), Group("sequence"), Group("two_copies")
ONE_T = Group("one_t", 1)
PLACEMENT = Group("placement")
_BASIS = Group("basis", 0)


@dataclass(frozen=True)
class Member:
    """One circuit, with the name of its subfolder. In a benchmark it has `predicted` counts."""

    name: str
    runnable: AnnotatedCircuit = field(repr=False)
    group: Group = _BASIS
    predicted: Counts = field(default_factory=Counts)


@dataclass(frozen=True)
class Suite:
    """Circuits for one device that are sent, fetched and analysed as one experiment.

    Attributes:
        shots, seconds, credits: what `submit` spends on them all, unless it is told otherwise.
        is_lone: whether it stands for one circuit whose folder has no subfolders.
    """

    members: Sequence[Member] = field(repr=False)
    shots: int | None = None
    seconds: float | None = None
    credits: float | None = None
    is_lone: bool = field(default=False, kw_only=True, repr=False)

    @property
    def budget(self) -> Budget:
        return Budget(self.shots, self.seconds, self.credits)

    @property
    def is_benchmark(self) -> bool:
        return self.has_predictions and not self.is_trial

    @property
    def is_trial(self) -> bool:
        """Whether it tries one sequence on several placements."""
        return self.members[0].group == PLACEMENT

    @property
    def has_predictions(self) -> bool:
        """Whether it stores predicted counts. If not, it is one program, named by its bases."""
        return self.members[0].group.role != "basis"

    @property
    def circuits(self) -> list[AnnotatedCircuit]:
        """The circuit of each subfolder, the baselines included."""
        return [member.runnable for member in self.members]

    @property
    def experiments(self) -> dict[str, AnnotatedCircuit]:
        """Each encoded circuit, by the name of its subfolder."""
        return {m.name: m.runnable for m in self.members if m.group.role not in BASELINES}

    @property
    def experiment(self) -> AnnotatedCircuit:
        """The circuit that stands for all, where their options or their chip are wanted."""
        typical = self.members[0] if not self.is_benchmark else self.groups[MAIN][0]
        return self.experiments[typical.name]

    @property
    def groups(self) -> dict[Group, list[Member]]:
        by_group: dict[Group, list[Member]] = {}
        for member in self.members:
            by_group.setdefault(member.group, []).append(member)
        return by_group

    def save(self, folder: storage.PathLike) -> None:
        """Writes the suite into a new or empty folder."""
        if self.is_lone:
            return self.experiment.save(folder)
        files, entries = dict[str, str](), []
        for member in self.members:
            entry: dict[str, Any] = {"name": member.name}
            if self.has_predictions:
                entry |= member.group._asdict() | {"predicted": member.predicted._asdict()}
            if member.group.role in BASELINES:
                entry["ideal"] = member.runnable.ideal
                texts = {CIRCUIT_FILE: circuit_text(member.runnable.circuit)}
            else:
                texts = files_of(member.runnable)
            files |= {f"{member.name}/{name}": text for name, text in texts.items()}
            entries.append(entry)
        document = {
            "format_version": 2 if self.credits or self.is_trial else 1,
            "shots": self.shots,
            "seconds": self.seconds,
            **({"credits": self.credits} if self.credits else {}),
            "circuits": entries,
        }
        storage.write_folder(folder, files | {SUITE_FILE: storage.dump_json(document)})


def as_suite(subject: AnnotatedCircuit | Suite) -> Suite:
    """A suite as it is, or one circuit as a suite of one, which is named by its basis."""
    if isinstance(subject, Suite):
        return subject
    return Suite([Member(subject.intent.basis, subject)], is_lone=True)


def is_suite(folder: storage.PathLike) -> bool:
    return (Path(folder) / SUITE_FILE).is_file()


def read_document(folder: storage.PathLike) -> Any:
    """The contents of `suite.json`, with its version and its subfolders' names checked."""
    path = Path(folder) / SUITE_FILE
    document = storage.read_json(path)
    storage.check_version(document, FORMAT_VERSION, str(path))
    with storage.well_formed(str(path)):
        names = [entry["name"] for entry in document["circuits"]]
        if not names or len(set(names)) < len(names):
            raise ValueError("it must list each of its circuits once")
        if strange := [name for name in names if not re.fullmatch(r"[\w-]+", name)]:
            raise ValueError(f"{strange[0]!r:.40} is not the name of a subfolder")
    return document


def names_in(folder: storage.PathLike) -> list[str]:
    """A suite's subfolders in their order, without reading them. Other folders have none."""
    if not is_suite(folder):
        return []
    return [entry["name"] for entry in read_document(folder)["circuits"]]
