"""What holds for every page as it stands in the repository."""

import re
import tomllib

import pytest
import yaml
from manual import DOCS, MANUAL, PAGES, blocks, commands, text_of
from paths import ROOT

import rm_hw
from rm_hw import cli

each_page = pytest.mark.parametrize(
    "page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix()
)
RETIRED = r'\brivals?\b|(default|lean|coherent|shor|bare) experiment|"[Ss]hots kept|"Infidelity'
"""Second names for what the glossary already names."""


@each_page
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"(?:\]\(|src=\")(?!http)([^)#\"]*)#?([^)\"]*)", text_of(page)):
        target = page.parent / (path or page.name)
        assert target.is_file()
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(target), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_each_page_and_script_that_is_named_exists():
    sources = [*ROOT.glob("rm_hw/**/*.py"), *ROOT.glob("scripts/**/*.py"), *PAGES]
    pattern = r"\b(?:docs|scripts|tests)/[\w/-]+\.(?:md|py)"
    named = {path for source in sources for path in re.findall(pattern, text_of(source))}
    assert len(named) > 10 and [path for path in named if not (ROOT / path).is_file()] == []


def test_each_command_that_is_shown_is_one_that_rm_hw_takes():
    code = (block for page in PAGES for kind in ("sh", "console") for block in blocks(page, kind))
    shown = [words for block in code for words in commands(block)]
    assert len(shown) > 60
    parser = cli._parser()
    for words in shown:
        assert parser.parse_args(words).execute


def test_the_front_page_lists_every_page_once():
    listed = re.findall(r"^- \[.*\]\((.*)\)$", text_of(DOCS / "index.md"), re.MULTILINE)
    pages = {*MANUAL, *DOCS.glob("start/*.ipynb")} - {DOCS / "index.md"}
    assert sorted(DOCS / path for path in listed) == sorted(pages)


def test_no_page_and_no_output_uses_a_second_name():
    sources = [*ROOT.glob("rm_hw/**/*.py"), *ROOT.glob("rm_hw/**/*.html"), *PAGES]
    found = {(s.name, m[0]) for s in sources for m in re.finditer(RETIRED, text_of(s))}
    assert found == set()


def test_the_citation_is_of_this_release():
    citation = yaml.safe_load(text_of(ROOT / "CITATION.cff"))
    project = tomllib.loads(text_of(ROOT / "pyproject.toml"))["project"]
    assert (citation["title"], citation["license"]) == (project["name"], project["license"])
    assert citation["version"] == rm_hw.__version__
