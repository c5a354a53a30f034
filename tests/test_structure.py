"""The rules of the package's shape that import-linter cannot state."""

import ast
import re

import pytest
from paths import ROOT

from rm_hw.base.options import CHOICES
from rm_hw.schemes.registry import SCHEMES

PACKAGE = ROOT / "rm_hw"


def test_at_most_four_modules_lie_loose():
    assert len(list(PACKAGE.glob("*.py"))) <= 4


def test_the_options_offer_just_the_registered_schemes():
    assert tuple(SCHEMES) == CHOICES["scheme"]


def test_only_the_registry_and_the_options_know_of_lean():
    outside = (path for path in PACKAGE.rglob("*.py") if path.parent.name != "lean")
    naming = (
        p for p in outside if re.search(r"(?<![a-z])lean(?![a-z])", p.read_text("utf-8"), re.I)
    )
    assert {path.relative_to(PACKAGE).as_posix() for path in naming} == {
        "base/options.py",
        "schemes/registry.py",
    }


def test_each_folder_of_tests_is_named_for_a_package():
    tests = ROOT / "tests"
    folders = {path.parent.relative_to(tests) for path in tests.rglob("test_*.py")}
    assert {f.as_posix() for f in folders if not (PACKAGE / f).is_dir()} == {"docs", "scripts"}


def test_no_script_leans_on_the_tests():
    helpers = "|".join(path.stem for path in (ROOT / "tests" / "helpers").glob("*.py"))
    leaning = re.compile(rf'"tests"|^(from|import) (tests|conftest|{helpers})\b', re.MULTILINE)
    scripts = list((ROOT / "scripts").rglob("*.py"))
    assert scripts and not [path for path in scripts if leaning.search(path.read_text("utf-8"))]


def test_a_lower_package_reaches_the_report_only_to_display_itself():
    below = (path for path in PACKAGE.rglob("*.py") if not {"report", "cli"} & set(path.parts))
    reaching = {
        function.name
        for path in below
        for function in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(function, ast.FunctionDef)
        for node in ast.walk(function)
        if isinstance(node, ast.ImportFrom) and node.module.startswith("rm_hw.report")
    }
    assert reaching == {"__str__", "_repr_svg_"}


VENDORS = {
    "google": r"google|willow|weber|rainbow|quantum engine",
    "ibm": r"ibm|qiskit|fake_",
    "quantinuum": r"quantinuum|nexus|pytket|pecos|helios|hqs",
}
RELEASED = r"ibm_gate|IBM_GATES|to_qiskit|DEFAULT_DEVICE = .*"
"""A field of the device file, a public function, and the default of an argument."""


@pytest.mark.parametrize("vendor", VENDORS)
def test_outside_its_folder_a_vendor_is_named_only_by_registries_and_released_names(vendor):
    naming = {
        path.relative_to(PACKAGE).as_posix()
        for path in PACKAGE.rglob("*.py")
        if path.parent.name != vendor and path.name != "registry.py"
        if re.search(VENDORS[vendor], re.sub(RELEASED, "", path.read_text("utf-8")), re.I)
    }
    # Qiskit is also one of the tools whose logical circuits are read, for any chip.
    assert naming - {"__init__.py"} <= {"logical/foreign.py", "logical/qasm_gates.py"}
