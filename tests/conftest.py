import gc
import json
import os
import shutil
from functools import cache
from typing import NamedTuple

import pytest
import recorded

import rm_hw
from rm_hw.cli import main

# Each worker has one core. This comes before numpy and Aer are imported.
for library in ("OMP", "OPENBLAS", "RAYON"):
    os.environ.setdefault(f"{library}_NUM_THREADS", "1")

CHROMIUM_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


def pytest_addoption(parser):
    parser.addoption(
        "--record", action="store_true", help="store what tests/fixtures/recorded lacks"
    )


def pytest_configure(config):
    recorded.recording = config.getoption("--record")


def pytest_collection_finish():
    """Spares each garbage collection a walk through all of Cirq and Qiskit."""
    gc.freeze()
    gc.set_threshold(50_000)


class Finished(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def cli(capsys):
    """Runs `rm-hw` in this process."""

    def run(*words):
        status = main([str(word) for word in words])
        return Finished(status, *capsys.readouterr())

    return run


@pytest.fixture
def refused(cli):
    """Runs `rm-hw`, expects bad input, and returns the one line of its message."""

    def run(*words):
        status, out, err = cli(*words)
        assert (status, out, err.count("\n")) == (2, "", 1)
        return err

    return run


@pytest.fixture(scope="session")
def compiled():
    """`rm_hw.compile`, remembered across tests."""
    return cache(rm_hw.compile)


@pytest.fixture
def stored_layouts(monkeypatch):
    """Spares the search, for a test that needs some layout and is not about finding one."""
    from rm_hw.compiler.search import fitting

    search = fitting.fitted

    def fitted(task, verifies):
        chip = task.chip

        def searched():
            return search(task, verifies).relabelled(chip.qubits.__getitem__).to_json()

        if not task.searches:
            return search(task, verifies)
        question = task.scheme.name, chip.device.to_json(), repr(task.request)
        layout = rm_hw.Layout.from_json(recorded.recorded("layout", question, searched), "It")
        return layout.relabelled(chip.site.__getitem__)

    monkeypatch.setattr(fitting, "fitted", fitted)


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not os.environ.get("CI"):
        pytest.importorskip("playwright")
        if not chromium:
            pytest.skip("chromium is not on the PATH")
    assert chromium, "CI needs chromium on the PATH"
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=CHROMIUM_FLAGS)
