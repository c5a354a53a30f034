import json
from functools import cache
from typing import NamedTuple

import pytest

import rm_hw
from rm_hw.cli import main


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
