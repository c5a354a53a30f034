"""The rules of the package's shape that import-linter cannot state."""

import re
from pathlib import Path

from rm_hw.base.options import CHOICES
from rm_hw.schemes.registry import SCHEMES

PACKAGE = Path(__file__).parents[1] / "rm_hw"


def test_at_most_four_modules_lie_loose():
    assert len(list(PACKAGE.glob("*.py"))) <= 4


def test_the_options_offer_just_the_registered_schemes():
    assert tuple(SCHEMES) == CHOICES["scheme"]


def test_only_the_registry_the_options_and_the_comparison_know_of_lean():
    outside = (path for path in PACKAGE.rglob("*.py") if path.parent.name != "lean")
    naming = (
        p for p in outside if re.search(r"(?<![a-z])lean(?![a-z])", p.read_text("utf-8"), re.I)
    )
    assert {path.relative_to(PACKAGE).as_posix() for path in naming} == {
        "base/options.py",
        "schemes/registry.py",
        "studies/comparison.py",
    }
