"""The commands of the guides, run in order as a reader would.

IBM's rehearsal is among that vendor's tests, and the notebook takes the steps of Google's.
"""

import re
import shlex
from pathlib import Path

import pytest
from logical_circuits import chances, circuit_of
from manual import DOCS, blocks, commands, text_of

CIRCUITS = DOCS / "how-to" / "circuits.md"


def guide(name, *says, first=None, slow=True):
    """Its commands print `says` in order. Only its `first` blocks run, if the rest need a chip."""
    return pytest.param(name, says, first, id=name, marks=[pytest.mark.slow] * slow)


@pytest.mark.usefixtures("stored_layouts")
@pytest.mark.parametrize(
    ("name", "says", "first"),
    [
        guide("start/first-run", "Verdict: fault tolerant", "A better scheme", "Fidelity of"),
        guide("how-to/own-device", "minimal scheme: fault tolerant", "gadget shor", "Fidelity of"),
        guide("how-to/layouts", "Wrote a.json", "Wrote b.json", "Logical error", "Wrote b.html"),
        guide("how-to/decode", "counts.json", "10,000", slow=False),
        guide("how-to/export", "Wrote trip.qasm", "Wrote trip.stim", slow=False),
        guide("how-to/circuits", "Bell test: S", slow=False),
        guide("how-to/jobs", "fetched: 100,000 shots"),
        guide("how-to/quantinuum", "Fidelity of", first=1),
    ],
)
def test_a_guides_commands_reach_their_answer(cli, tmp_path, monkeypatch, name, says, first):
    monkeypatch.chdir(tmp_path)
    Path("bell.qasm").write_text(blocks(CIRCUITS, "qasm")[-1])
    steps = re.findall(r"```(sh|python)\n(.*?)```", text_of(DOCS / f"{name}.md"), re.DOTALL)
    printed = ""
    for language, block in steps[:first]:
        if language == "python" and "json.dump" in block:  # it writes a file for the next command
            exec(block, {})
        for words in commands(block):
            finished = cli(*words)
            assert finished.status == 0, words
            printed += finished.out
    assert re.search(".*".join(map(re.escape, says)), printed, re.DOTALL), printed


def table_rows(text):
    rows = (
        re.sub(r"[,()]| to", "", line).split() for line in re.findall(r"^[01]{3} .*", text, re.M)
    )
    return {int(bits, 2): list(map(float, numbers)) for bits, *numbers in rows}


@pytest.fixture
def sessions(tmp_path, monkeypatch):
    """By subcommand, the guide's arguments and the output that it shows."""
    monkeypatch.chdir(tmp_path)
    Path("circuit.qasm").write_text(blocks(CIRCUITS, "qasm")[0])
    parts = (block.split("\n", 1) for block in blocks(CIRCUITS, "console"))
    return {command.split()[2]: (shlex.split(command)[2:], shown) for command, shown in parts}


def test_the_plan_is_printed_as_shown(cli, sessions):
    words, shown = sessions["plan"]
    assert cli(*words).out == shown


def test_the_counts_shown_are_those_of_a_run_and_the_ideal_ones_are_cirqs(cli, sessions):
    words, shown = sessions["run"]
    report = cli(*words, "--seed", 1).out
    names = {"h": "H", "t": "T", "cx": "CNOT"}
    written = re.findall(r"\b(h|t|cx) (.*?);", blocks(CIRCUITS, "qasm")[0])
    ideal = chances(circuit_of([(names[g], map(int, re.findall(r"\d", on))) for g, on in written]))
    rows, printed = table_rows(shown), table_rows(report)
    assert "Verdict: fault tolerant" in report and len(rows) == (ideal > 1e-9).sum()
    for result, row in rows.items():
        assert printed[result] == pytest.approx(row, rel=0.1)
        assert printed[result][-1] == row[-1] == pytest.approx(ideal[result], abs=1e-4)
