"""Reading a suite's folder: `suite.json`, and a subfolder for each circuit."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any, get_args

from rm_hw.analysis.counts import Counts
from rm_hw.annotated import SUITE_FILE
from rm_hw.base import storage
from rm_hw.base.arguments import check_budget, whole_number
from rm_hw.base.errors import InputError
from rm_hw.base.options import STATE_NAMES
from rm_hw.circuits.files import read_circuit
from rm_hw.experiment import load
from rm_hw.suites.bare import BaselineCircuit
from rm_hw.suites.suite import (
    BASELINES,
    EMPTY,
    MAIN,
    ONE_T,
    TWO_COPIES,
    Group,
    Member,
    Role,
    Suite,
    as_suite,
    is_suite,
    read_document,
)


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
    bare = BaselineCircuit.reading(
        read_circuit(folder / name), earlier[0].runnable.device, (zero, one)
    )
    return Member(name, bare, group, predicted)


def _check_whole(suite: Suite) -> None:
    groups = suite.groups
    if suite.is_benchmark:
        needed = {EMPTY, MAIN, *map(Group, BASELINES), *groups} - {ONE_T, TWO_COPIES}
        if any(len(groups.get(group, ())) != len(STATE_NAMES) for group in needed):
            raise ValueError("a benchmark needs each of its sequences from all six inputs")
        return
    for name, experiment in suite.experiments.items():
        if len(groups) > 1 or not (suite.is_trial or experiment.intent.basis == name):
            raise ValueError(f"the subfolder {name} is not read in the basis of that name")


def load_suite(folder: storage.PathLike) -> Suite:
    """Reads a suite's folder, or that of one circuit as a suite of one."""
    if not is_suite(folder):
        return as_suite(load(folder))
    document, members = read_document(folder), list[Member]()
    with storage.well_formed(str(Path(folder) / SUITE_FILE)):
        for entry in document["circuits"]:
            members.append(_member(Path(folder), entry, members))
        budget = check_budget(document["shots"], document["seconds"], document.get("credits"))
        suite = Suite(members, *budget)
        _check_whole(suite)
    return suite
