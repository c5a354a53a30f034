"""A small benchmark that several test files share, and ways to give it results."""

from functools import cache

import cirq

import rm_hw
from rm_hw.devices.catalog import load_device
from rm_hw.suites.building import benchmark_suite

NOISE = "uniform:0.014"
"""Strong enough that errors are soon counted, and that four T gates keep too few shots."""


@cache
def small():
    return benchmark_suite(load_device("all-to-all"), 0, 200_000, scheme="coherent", noise=NOISE)


def fill(folder, shots, sample=None, suite=None):
    """Saves the suite, with `sample(member, shots, seed)` as each circuit's results."""
    suite = suite or small()
    suite.save(folder)
    for seed, member in enumerate(suite.members):
        result = (sample or simulated)(member, shots, seed)
        cirq.to_json(result, folder / member.name / "results.json")
    return folder


def simulated(member, shots, seed, noise=NOISE):
    return rm_hw.Simulator(noise, seed=seed).run(member.runnable.circuit, repetitions=shots)
