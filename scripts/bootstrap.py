"""Runs rm-hw from a fresh clone, in an environment that it sets up in .venv.

python3 scripts/bootstrap.py run --compare    any rm-hw command
python3 scripts/bootstrap.py test             the tests; further words go to pytest
python3 scripts/bootstrap.py lint             ruff, mypy and import-linter
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
HOME = ROOT / ".venv"
PYTHON = HOME / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def install(extras: str) -> None:
    """Does nothing if these extras were installed since pyproject.toml last changed."""
    stamp = HOME / f"installed{extras}"
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    if PYTHON.exists() and stamp.exists() and stamp.read_text() == wanted:
        return
    print(f"Installing into {HOME}. This takes a minute, once.", file=sys.stderr)
    pip = [str(PYTHON), "-m", "pip", "--disable-pip-version-check"]
    if not PYTHON.exists() or subprocess.run([*pip, "--version"], capture_output=True).returncode:
        venv.create(HOME, with_pip=True, symlinks=os.name != "nt")
    if subprocess.call([*pip, "install", "-q", "-e", f".{extras}"], cwd=ROOT, stdout=sys.stderr):
        sys.exit("The installation failed; pip's message above says why.")
    stamp.write_text(wanted)


def module(*words: str, in_clone: bool = True) -> int:
    return subprocess.call([str(PYTHON), "-m", *words], cwd=ROOT if in_clone else None)


def main(words: list[str]) -> int:
    if sys.version_info[:2] < (3, 11):  # noqa: UP036
        sys.exit("rm-hw needs Python 3.11 or later.")
    if words[:1] == ["test"]:
        install("[test]")
        return module("pytest", "-n", "2", *words[1:])
    if words == ["lint"]:
        install("[dev]")
        imports = [str(PYTHON.with_name("lint-imports")), "--no-cache"]
        style = module("ruff", "check") or module("ruff", "format", "--check")
        return style or module("mypy") or subprocess.call(imports, cwd=ROOT)
    install("")
    return module("rm_hw", *(words or ["--help"]), in_clone=False)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
