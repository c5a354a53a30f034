"""The site as it is built, and in a real Chromium."""

import re
import sys

import bootstrap
import pytest
from manual import DOCS, MANUAL

import rm_hw
from rm_hw import cli

pytestmark = pytest.mark.slow


def check_pages(browser, site):
    """Each loads whole from disk, and each of its links has a target."""
    tab, requests, complaints, ids, links = browser.new_page(offline=True), [], [], {}, set()
    tab.on("request", lambda request: requests.append(request.url))
    tab.on("requestfailed", lambda request: complaints.append(request.url))
    tab.on("pageerror", lambda error: complaints.append(str(error)))
    for path in [page.relative_to(DOCS) for page in (*MANUAL, DOCS / "start" / "tour.ipynb")]:
        tab.goto(address := (site / path).with_suffix(".html").as_uri())
        assert tab.locator("article h1").count() == 1, path
        assert tab.evaluate("[...document.images].every(image => image.naturalWidth)"), path
        assert tab.evaluate("document.documentElement.scrollWidth <= innerWidth"), path
        ids[address] = tab.evaluate("[...document.querySelectorAll('[id]')].map(each => each.id)")
        links.update(tab.evaluate("[...document.links].map(link => link.href)"))
    assert complaints == [] and {url.partition(":")[0] for url in requests} <= {"file", "data"}
    inner = [link.partition("#") for link in links if link.startswith("file:")]
    assert len(inner) > 200
    assert [
        (url, to) for url, _, to in inner if url not in ids or (to and to not in ids[url])
    ] == []


def check_search(browser, site):
    tab = browser.new_page(offline=True)
    tab.goto((site / "index.html").as_uri())
    tab.fill(".sidebar-search", "credits")
    tab.keyboard.press("Enter")
    tab.locator("#search-results a", has_text="Run at Quantinuum").first.click()
    tab.wait_for_url(re.compile("how-to/quantinuum.html"))


def check_reference(browser, site):
    tab = browser.new_page(offline=True)
    tab.goto((site / "reference" / "python.html").as_uri())
    assert [name for name in rm_hw.__all__ if not tab.locator(f'[id="rm_hw.{name}"]').count()] == []
    tab.goto((site / "reference" / "commands.html").as_uri())
    shared = tab.locator("section#the-options-of-an-experiment").inner_text()
    for name, parser in cli._parser()._subparsers._group_actions[0].choices.items():
        text = tab.locator(f"section#{name}").inner_text()
        text += shared * ("the options of an experiment" in text)
        flags = (flag for action in parser._actions for flag in action.option_strings)
        assert {flag for flag in flags if flag not in text} <= {"-h", "--help", "--json"}


def test_the_site_builds_strictly_and_works_offline(browser, tmp_path):
    """One test, so that two workers do not each build it."""
    site = tmp_path / "html"
    assert bootstrap.build_site(sys.executable, site) == 0
    for check in check_pages, check_search, check_reference:
        check(browser, site)
