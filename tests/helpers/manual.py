"""The pages of the manual, and the examples in them."""

import re
import shlex

from paths import ROOT

DOCS, README = ROOT / "docs", ROOT / "README.md"
MANUAL = sorted(page for page in DOCS.rglob("*.md") if "_build" not in page.parts)
PAGES = [README, *MANUAL, ROOT / "device_specs" / "README.md"]


def text_of(page):
    return page.read_text(encoding="utf-8")


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", text_of(page), re.DOTALL)


def commands(block):
    """The arguments of each `rm-hw` in a block of shell."""
    block = block.replace("\\\n", " ")
    lines = re.findall(r"^(?:\$ )?(?:rm-hw|python3 scripts/bootstrap.py(?= run)) (.*)", block, re.M)
    return [shlex.split(line, comments=True) for line in lines]
