"""`rm-hw benchmark`: the error for each logical T, beside the baselines on the same chip."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from rm_hw.analysis.counts import marked
from rm_hw.analysis.misfits.drift import ShotHistory
from rm_hw.backends.tariff import tariff_for
from rm_hw.base import storage
from rm_hw.base.arguments import (
    DEFAULT_DEVICE,
    DEFAULT_SHOTS,
    check_budget,
    check_seed,
    whole_number,
)
from rm_hw.base.errors import InputError
from rm_hw.base.options import SchemeName
from rm_hw.devices.catalog import DeviceLike, load_device
from rm_hw.noise.model import dated
from rm_hw.simulation.sampling import NoisyCircuit
from rm_hw.suites import sharing
from rm_hw.suites.answer import Benchmark
from rm_hw.suites.building import benchmark_suite, trial_suite
from rm_hw.suites.outlook import outlook_of
from rm_hw.suites.ranking import Ranking
from rm_hw.suites.reading import DecodedShots
from rm_hw.suites.suite import Suite
from rm_hw.suites.verifying import verify_suite

_CHOSEN_HERE = ("program", "state", "basis", "m")
_MOST_PLACEMENTS = 50


def _shots_by_name(suite: Suite) -> dict[str, int]:
    """The shots that the suite's budget gives each circuit."""
    if priced := suite.budget.priced:
        tariff = tariff_for(suite.experiment.device, priced[0])
        return tariff.order_within(priced[1], suite).by_name(suite)
    return sharing.for_shots(suite, suite.shots or DEFAULT_SHOTS).by_name(suite)


def _simulated(suite: Suite, shots: Mapping[str, int], seed: int | None) -> DecodedShots:
    """Shots under the suite's own noise, which stand in for a chip's."""
    rng, noise = np.random.default_rng(seed), suite.experiment.noise()
    histories = {}
    for member in suite.members:
        circuit = member.runnable
        histories[member.name] = history = ShotHistory(marked(circuit.ideal))
        for batch in NoisyCircuit(circuit.circuit, noise).batches(shots[member.name], rng):
            history.add(circuit.outcomes(*batch))
    return DecodedShots(histories)


def _ranked(
    suite: Suite, wanted: int, seed: int | None, out: storage.PathLike | None, skip_verify: bool
) -> Ranking:
    """Verifies a trial of placements, and then saves it or ranks it by simulated shots."""
    verdict, planned = None if skip_verify else verify_suite(suite), _shots_by_name(suite)
    if out is not None:
        suite.save(out)
        ranking = Ranking.of(suite, DecodedShots(), "")
    else:
        # The winner's own benchmark must not get these very shots again.
        seen = _simulated(suite, planned, None if seed is None else seed ^ 2**63)
        ranking = Ranking.of(suite, seen, f"Simulated, noise {dated(suite.experiment.noise())}.")
    count = len(ranking.placements)
    warnings = [f"Only {count} different placements were found."] if count < wanted else []
    return replace(ranking, verdict=verdict, warnings=warnings)


def benchmark(
    *,
    device: DeviceLike = DEFAULT_DEVICE,
    scheme: SchemeName = "coherent",
    shots: int | None = None,
    seconds: float | None = None,
    credits: float | None = None,
    seed: int | None = None,
    out: storage.PathLike | None = None,
    skip_verify: bool = False,
    placements: int | None = None,
    **options: Any,
) -> Benchmark | Ranking:
    """Builds sequences of T gates whose results are certain, and simulates them or saves them.

    Args:
        shots, seconds, credits: what to spend on all the circuits together. By default a million
            shots. The other two need a chip that is billed in them.
        seed: chooses the sequences, which are otherwise those of seed 0, and the simulated shots.
        out: a new folder for the suite. Then no shots are taken, and `submit` takes them.
        placements: try the sequence of two T gates on so many sets of qubits, and rank those. If
            the shots are simulated, the winner then gets a benchmark of its own, as large again.
        options: as for `rm_hw.compile`, without the program, its input and its basis.
    """
    budget, seed = check_budget(shots, seconds, credits), check_seed(seed)
    if fixed := [name for name in _CHOSEN_HERE if name in options]:
        raise InputError(f"A benchmark chooses its own {fixed[0]}. Leave that out.")
    if out is not None:
        storage.refuse_existing(out)
    chip = load_device(device, options.pop("exclude", ()))
    if placements is not None:
        count = whole_number("placements", placements, 2, _MOST_PLACEMENTS)
        if priced := budget.priced:
            tariff_for(chip, priced[0])
        suite = Suite(
            trial_suite(chip, seed or 0, count, scheme=scheme, **options).members, *budget
        )
        ranking = _ranked(suite, count, seed, out, skip_verify)
        if out is not None or ranking.layout is None:
            return ranking
        again = {"scheme": scheme, "skip_verify": skip_verify, "layout": ranking.layout, **options}
        fresh = benchmark(device=chip, seed=seed, **budget._asdict(), **again)
        return replace(ranking, fresh=fresh) if isinstance(fresh, Benchmark) else ranking
    rough_shots = budget.shots or DEFAULT_SHOTS
    if priced := budget.priced:
        rough_shots = int(priced[1] / tariff_for(chip, priced[0]).typical)
    suite = benchmark_suite(chip, seed or 0, rough_shots, scheme=scheme, **options)
    suite = Suite(suite.members, *budget)
    noise = suite.experiment.noise()
    verdict = None if skip_verify else verify_suite(suite)
    planned = _shots_by_name(suite)
    outlook = outlook_of(suite, noise, planned)
    if out is not None:
        suite.save(out)
        return Benchmark(
            suite,
            warnings=outlook.warnings,
            verdict=verdict,
            outlook=outlook,
            doubled=outlook.doubled,
        )
    answer = Benchmark.of(
        suite, _simulated(suite, planned, seed), f"Simulated, noise {dated(noise)}."
    )
    return replace(answer, verdict=verdict, warnings=[*answer.warnings, *outlook.warnings])
