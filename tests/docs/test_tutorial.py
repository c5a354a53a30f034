"""Runs the commands of docs/tutorial.md as a reader would. test_docs.py runs its Python."""

import re
import shlex
from pathlib import Path

import pytest
from logical_circuits import chances, circuit_of
from paths import ROOT

TUTORIAL = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", TUTORIAL, re.DOTALL)


def table_rows(text):
    rows = (
        re.sub(r"[,()]| to", "", line).split() for line in re.findall(r"^[01]{3} .*", text, re.M)
    )
    return {int(bits, 2): list(map(float, numbers)) for bits, *numbers in rows}


@pytest.fixture
def sessions(tmp_path, monkeypatch):
    """By subcommand, the tutorial's arguments and the output that it shows."""
    monkeypatch.chdir(tmp_path)
    Path("circuit.qasm").write_text(blocks("qasm")[0])
    parts = (block.split("\n", 1) for block in blocks("console"))
    return {command.split()[2]: (shlex.split(command)[2:], shown) for command, shown in parts}


def test_the_plan_is_printed_as_shown(cli, sessions):
    words, shown = sessions["plan"]
    assert cli(*words).out == shown


def test_the_counts_shown_are_those_of_a_run_and_the_ideal_ones_are_cirqs(cli, sessions):
    words, shown = sessions["run"]
    report = cli(*words, "--seed", 1).out
    names = {"h": "H", "t": "T", "cx": "CNOT"}
    written = re.findall(r"^(h|t|cx) (.*);", blocks("qasm")[0], re.MULTILINE)
    ideal = chances(circuit_of([(names[g], map(int, re.findall(r"\d", on))) for g, on in written]))
    rows, printed = table_rows(shown), table_rows(report)
    assert "Verdict: fault tolerant" in report and len(rows) == (ideal > 1e-9).sum()
    for result, row in rows.items():
        assert printed[result] == pytest.approx(row, rel=0.1)
        assert printed[result][-1] == row[-1] == pytest.approx(ideal[result], abs=1e-4)
