"""The examples of the page on extending, added to a copy of the package as the page says."""

import os
import re
import shlex
import shutil
import subprocess
import sys

import pytest
from paths import ROOT

PAGE = (ROOT / "docs" / "contributing" / "extending.md").read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def extended(tmp_path_factory):
    """Runs `rm-hw` from a copy that has gained the page's files and registry lines, and no more."""
    home = tmp_path_factory.mktemp("extended")
    for folder in ("rm_hw", "device_specs"):
        shutil.copytree(ROOT / folder, home / folder)
    files = re.findall(r"```python\n# (rm_hw/\S+)\n(.*?)```", PAGE, re.DOTALL)
    assert [path.endswith("registry.py") for path, _ in files] == [False, True, False, True]
    for path, code in files:
        if path.endswith("registry.py"):
            assert code.count("\n") == 1
            code = (home / path).read_text().replace("    }\n", f"{code}    }}\n")
        else:
            assert not (home / path).exists()
        (home / path).write_text(code)

    def run(*commands):
        """In one process, because each import of Cirq takes seconds."""
        lists = [shlex.split(command)[1:] for command in commands]
        code = f"import sys, rm_hw.cli; sys.exit(any(map(rm_hw.cli.main, {lists})))"
        environment = os.environ | {"PYTHONPATH": str(home)}
        words = [sys.executable, "-c", code]
        done = subprocess.run(words, cwd=home, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    return run


@pytest.mark.parametrize(
    "transcript", re.findall(r"```console\n(.*?)```", PAGE, re.DOTALL), ids=["noise", "backend"]
)
@pytest.mark.slow
def test_the_pages_commands_print_the_lines_that_it_shows(extended, transcript):
    lines = transcript.splitlines()
    output = extended(*(line[2:] for line in lines if line.startswith("$ ")))
    printed = [line.split() for line in output.splitlines()]
    shown = [line.split() for line in lines if not line.startswith("$ ") and line != "..."]
    assert shown and [line for line in shown if line not in printed] == []


def test_help_offers_the_new_noise_model(extended):
    assert "dephasing:P" in extended("rm-hw run --help")
