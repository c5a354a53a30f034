import gc
import json
import os
import shutil
from functools import cache
from typing import NamedTuple

import pytest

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
