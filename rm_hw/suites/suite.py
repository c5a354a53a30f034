"""A suite, and the folder that holds one: `suite.json`, and a subfolder for each circuit."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, NamedTuple, get_args

from rm_hw.base import storage
from rm_hw.base.arguments import Budget, check_budget, whole_number
from rm_hw.base.errors import InputError
from rm_hw.base.options import STATE_NAMES
from rm_hw.experiment import (
    SUITE_FILE,
    Experiment,
    Runnable,
    circuit_text,
    files_of,
    load,
    read_circuit,
)
from rm_hw.suites.bare import Bare
from rm_hw.suites.counts import Counts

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
    """One circuit, by the name of its subfolder. A benchmark's has its simulated `predicted`."""

    name: str
    runnable: Experiment | Bare = field(repr=False)
    group: Group = _BASIS
    predicted: Counts = field(default_factory=Counts)


@dataclass(frozen=True)
class Suite:
    """Circuits for one device that are sent, fetched and analysed as one experiment.

    Attributes:
        shots, seconds, credits: what `submit` spends on them all, unless it is told otherwise.
    """

    members: Sequence[Member] = field(repr=False)
    shots: int | None = None
    seconds: float | None = None
    credits: float | None = None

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
        """If not, its circuits are one program in several bases, and are named by those."""
        return self.members[0].group.role != "basis"

    @property
    def circuits(self) -> list[Runnable]:
        """One for each subfolder, the baselines included."""
        return [member.runnable for member in self.members]

    @property
    def experiments(self) -> dict[str, Experiment]:
        """By the name of its subfolder, each encoded circuit."""
        return {m.name: m.runnable for m in self.members if isinstance(m.runnable, Experiment)}

    @property
    def experiment(self) -> Experiment:
        """The one that stands for all, where their options or their chip are wanted."""
        typical = self.members[0] if not self.is_benchmark else self.groups[MAIN][0]
        return self.experiments[typical.name]

    @property
    def groups(self) -> dict[Group, list[Member]]:
        found: dict[Group, list[Member]] = {}
        for member in self.members:
            found.setdefault(member.group, []).append(member)
        return found

    def save(self, folder: storage.PathLike) -> None:
        """Writes it into a new or empty folder."""
        files, entries = dict[str, str](), []
        for member in self.members:
            entry: dict[str, Any] = {"name": member.name}
            if self.has_predictions:
                entry |= member.group._asdict() | {"predicted": member.predicted._asdict()}
            if isinstance(runnable := member.runnable, Bare):
                own, entry["ideal"] = {"circuit.json": circuit_text(runnable)}, runnable.ideal
            else:
                own = files_of(runnable)
            files |= {f"{member.name}/{name}": text for name, text in own.items()}
            entries.append(entry)
        document = {
            "format_version": 2 if self.credits or self.is_trial else 1,
            "shots": self.shots,
            "seconds": self.seconds,
            **({"credits": self.credits} if self.credits else {}),
            "circuits": entries,
        }
        storage.write_folder(folder, files | {SUITE_FILE: storage.dump_json(document)})


def is_suite(folder: storage.PathLike) -> bool:
    return (Path(folder) / SUITE_FILE).is_file()


def _document(folder: storage.PathLike) -> Any:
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
    return [entry["name"] for entry in _document(folder)["circuits"]] if is_suite(folder) else []


def _member(folder: Path, entry: Any, earlier: Sequence[Member]) -> Member:
    name, role = entry["name"], entry.get("role", "basis")
    if role not in get_args(Role):
        raise ValueError(f"{role!r:.40} is not a circuit's role")
    if not (folder / name / "circuit.json").is_file():
        raise InputError(f"The suite {folder} has lost {name}/circuit.json. Put it back.")
    if role == "basis":
        return Member(name, load(folder / name))
    predicted = Counts(**entry["predicted"])
    shots, kept, wrong = predicted
    if not (0 <= wrong <= kept <= shots and 0 < shots < math.inf):
        raise ValueError(f"the prediction for {name} is not a count of shots")
    group = Group(role, whole_number("t_gates", entry["t_gates"], 0, 1000))
    if role not in BASELINES:
        return Member(name, load(folder / name), group, predicted)
    zero, one = map(float, entry["ideal"])
    bare = Bare(read_circuit(folder / name), earlier[0].runnable.device, (zero, one))
    return Member(name, bare, group, predicted)


def _check_whole(suite: Suite) -> None:
    groups = suite.groups
    if suite.is_benchmark:
        needed = {EMPTY, MAIN, *map(Group, BASELINES), *groups} - {ONE_T, TWO_COPIES}
        if any(len(groups.get(group, ())) != len(STATE_NAMES) for group in needed):
            raise ValueError("a benchmark needs each of its sequences from all six inputs")
        return
    for name, experiment in suite.experiments.items():
        if len(groups) > 1 or not (suite.is_trial or experiment.options.basis == name):
            raise ValueError(f"the subfolder {name} is not read in the basis of that name")


def load_suite(folder: storage.PathLike) -> Suite:
    document, members = _document(folder), list[Member]()
    with storage.well_formed(str(Path(folder) / SUITE_FILE)):
        for entry in document["circuits"]:
            members.append(_member(Path(folder), entry, members))
        budget = check_budget(document["shots"], document["seconds"], document.get("credits"))
        suite = Suite(members, *budget)
        _check_whole(suite)
    return suite


def load_either(folder: storage.PathLike) -> Experiment | Suite:
    return load_suite(folder) if is_suite(folder) else load(folder)
