"""The examples in the README and the docs, run as a reader would."""

import re
import shlex
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


@pytest.mark.parametrize(
    "name", ["README", "experiments", "export", "hardware", "report", "sweeps"]
)
def test_python_examples_run_and_print(name, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (page,) = [page for page in PAGES if page.stem == name]
    for code in blocks(page, "python"):
        exec(code, {})
    assert capsys.readouterr().out


def test_the_readmes_commands_take_an_experiment_to_its_report(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for line in blocks(PAGES[0], "sh")[1].splitlines():
        assert cli(*shlex.split(line)[1:]).status == 0, line
    assert (tmp_path / "t-gate" / "report.html").is_file()


def test_the_readmes_table_is_what_the_main_job_prints(cli):
    """Sampled rows are held to the intervals shown, since numpy's random streams may change."""
    (shown,) = blocks(PAGES[0], "text")
    printed = cli("run", "--compare", "--seed", 1, "--shots", "3e5").out
    sizes, rest = shown.split("shots kept")
    assert (
        sizes.split() == printed[printed.index("ideal state:") :].split("shots kept")[0].split()[2:]
    )
    rows = [
        re.findall(r"([\d.]+)%(?! interval)", text)
        for text in (rest, printed.rsplit("shots kept", 1)[1])
    ]
    then, now = ([float(number) for number in row] for row in rows)
    assert now[:3] == pytest.approx(then[:3], rel=0.06)
    assert now[5] == then[5]
    assert now[6] < then[7] and then[6] < now[7] and now[8] < then[9] and then[8] < now[9]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / (path or page.name)
        assert target.is_file()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
