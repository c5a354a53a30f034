"""Runs rm-hw from a fresh clone, in an environment that it sets up in .venv.

python3 scripts/bootstrap.py run --compare    any rm-hw command
python3 scripts/bootstrap.py test             the tests; further words go to pytest
python3 scripts/bootstrap.py slow             the slow tests, likewise
python3 scripts/bootstrap.py docs             the manual, as a site in docs/_build/html
python3 scripts/bootstrap.py lint             ruff, mypy and import-linter
python3 scripts/bootstrap.py wheel            try the wheel, with no extras, in a clean environment
python3 scripts/bootstrap.py lowest           the tests, on each dependency's lower bound
"""

import hashlib
import os
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
HOME = ROOT / ".venv"
INTERPRETER = "Scripts/python.exe" if os.name == "nt" else "bin/python"
PYTHON = HOME / INTERPRETER

TRIALS = (
    "run --shots 20000 --seed 1",
    "sweep --device all-to-all --noise uniform:0.002 --max-shots 100000 --seed 1 --workers 2",
)
HANG_SECONDS = 300


def install(extras: str, home: Path = HOME) -> None:
    """Does nothing if these extras were installed since pyproject.toml last changed."""
    stamp, python = home / f"installed{extras}", home / INTERPRETER
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    if python.exists() and stamp.exists() and stamp.read_text() == wanted:
        return
    print(f"Installing into {home}. This takes a minute, once.", file=sys.stderr)
    pip = [str(python), "-m", "pip", "--disable-pip-version-check"]
    if not python.exists() or subprocess.run([*pip, "--version"], capture_output=True).returncode:
        new_environment(home)
    if subprocess.call([*pip, "install", "-q", "-e", f".{extras}"], cwd=ROOT, stdout=sys.stderr):
        sys.exit("The installation failed; pip's message above says why.")
    stamp.write_text(wanted)


def module(*words: str, in_clone: bool = True) -> int:
    return subprocess.call([str(PYTHON), "-m", *words], cwd=ROOT if in_clone else None)


def lint() -> int:
    """The linters have an environment of their own, as they cannot share one with the tests."""
    install("[dev]", home := HOME / "lint")
    checks = "ruff check", "ruff format --check", "mypy", "lint-imports --no-cache"
    for tool, *words in map(str.split, checks):
        if failed := subprocess.call([(home / INTERPRETER).with_name(tool), *words], cwd=ROOT):
            return failed
    return 0


def build_site(python: Path | str, folder: Path) -> int:
    """Afresh, since the reference follows the code. Any warning or broken link fails it."""
    words = "-m", "sphinx", "--quiet", "--fresh-env", "--fail-on-warning", ROOT / "docs", folder
    if not (failed := subprocess.call([python, *words])):
        print(f"Open {folder / 'index.html'}")
    return failed


def new_environment(folder: Path) -> Path:
    venv.create(folder, with_pip=True, symlinks=os.name != "nt")
    return folder / INTERPRETER


def try_wheel(scratch: Path) -> int:
    """The commands find neither this clone nor any other program, such as pgrep."""
    python = new_environment(scratch / "plain")
    clean = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    pip = [python, "-m", "pip", "--disable-pip-version-check", "-q"]
    if subprocess.call([*pip, "wheel", "--no-deps", ROOT], cwd=scratch, env=clean):
        return 1
    if subprocess.call([*pip, "install", *scratch.glob("*.whl")], cwd=scratch, env=clean):
        return 1
    for trial in TRIALS:
        print(f"rm-hw {trial}", flush=True)
        with (scratch / "errors").open("w+", encoding="utf-8", errors="replace") as errors:
            try:
                failed = subprocess.call(
                    [python.with_name("rm-hw"), *trial.split()],
                    cwd=scratch,
                    env=clean | {"PATH": str(python.parent)},
                    stderr=errors,
                    timeout=HANG_SECONDS,
                )
            except subprocess.TimeoutExpired:
                failed = 1
            errors.seek(0)
            said = errors.read()
        if failed or "Traceback" in said:
            sys.exit(f"{said}\nrm-hw {trial} failed, hung or printed a traceback.")
    return 0


def test_lowest(scratch: Path, words: list[str]) -> int:
    """uv can choose the oldest allowed version of each direct dependency, and pip cannot."""
    python = new_environment(scratch / "lowest")
    uv = [python, "-m", "uv", "pip", "install", "--python", python, "--resolution", "lowest-direct"]
    return (
        subprocess.call([python, "-m", "pip", "--disable-pip-version-check", "install", "-q", "uv"])
        or subprocess.call([*uv, "-r", "pyproject.toml", "--extra", "test", "-e", "."], cwd=ROOT)
        or subprocess.call([python, "-m", "pytest", *words], cwd=ROOT)
    )


def main(words: list[str]) -> int:
    if sys.version_info[:2] < (3, 11):  # noqa: UP036
        sys.exit("rm-hw needs Python 3.11 or later.")
    if words[:1] in (["test"], ["slow"]):
        install("[test]")
        tier = ["-m", "slow"] if words[0] == "slow" else []
        return module("pytest", "-n", "2", "--dist", "worksteal", *tier, *words[1:])
    if words == ["docs"]:
        install("[test]" if (HOME / "installed[test]").exists() else "[docs]")
        return build_site(PYTHON, ROOT / "docs" / "_build" / "html")
    if words == ["lint"]:
        return lint()
    if words == ["wheel"] or words[:1] == ["lowest"]:
        with tempfile.TemporaryDirectory() as folder:
            scratch = Path(folder)
            return try_wheel(scratch) if words == ["wheel"] else test_lowest(scratch, words[1:])
    install("")
    return module("rm_hw", *(words or ["--help"]), in_clone=False)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
