"""Choosing and compiling the circuits of a benchmark."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import cirq
import numpy as np

from rm_hw.analysis.estimators.unencoded import rivals
from rm_hw.base.errors import InputError
from rm_hw.base.options import STATE_NAMES
from rm_hw.compiler import compile
from rm_hw.devices.device import Device, qubit_named
from rm_hw.experiment import Experiment
from rm_hw.logical import program as programs
from rm_hw.noise.model import NoiseModel
from rm_hw.schemes.registry import scheme_named
from rm_hw.suites.bare import Bare
from rm_hw.suites.counts import Counts
from rm_hw.suites.figures import Figures
from rm_hw.suites.prediction import predicted_counts
from rm_hw.suites.sequences import certain_basis, sequence
from rm_hw.suites.suite import COMPARED, RIVALS, TWO_COPIES, Group, Member, Suite

_LONGEST = 8
_LEAST_KEPT, _LEAST_KEPT_OF_COPIES = 0.01, 0.05
_TRIAL_SHOTS = 50_000


def _tried(name: str, runnable: Experiment | Bare, group: Group, noise: NoiseModel) -> Member:
    """With a rough prediction, which is enough to choose circuits and to share out shots."""
    return Member(name, runnable, group, predicted_counts(runnable, noise, _TRIAL_SHOTS))


def _kept(members: Sequence[Member]) -> float:
    return float(np.mean([m.predicted.kept / m.predicted.shots for m in members]))


def _from_each_input(t_gates: int, seed: int, options: dict[str, Any]) -> list[Member]:
    program, members = sequence(t_gates, seed), []
    for state, name in STATE_NAMES.items():
        experiment = compile(program, state=state, basis=certain_basis(program, state), **options)
        group = Group("sequence", t_gates)
        members.append(_tried(f"t{t_gates}-{name}", experiment, group, experiment.noise()))
    return members


def _sequences(seed: int, options: dict[str, Any]) -> list[Member]:
    """Of no T and of two, and of more while the chip has room and keeps enough shots."""
    main = _from_each_input(COMPARED, seed, options)  # first, as a scheme may refuse it
    lengths = [_from_each_input(0, seed, options), main]
    with suppress(InputError):
        for t_gates in range(COMPARED + 2, _LONGEST + 1, 2):
            # The kept share falls at least as fast as it has so far.
            if _kept(lengths[-1]) ** 2 <= _LEAST_KEPT * _kept(lengths[-2]):
                break
            if _kept(longer := _from_each_input(t_gates, seed, options)) < _LEAST_KEPT:
                break
            lengths.append(longer)
    return [member for length in lengths for member in length]


def _rivals(device: Device, noise: NoiseModel, seed: int) -> Iterator[Member]:
    program = sequence(COMPARED, seed)
    best = rivals(device, "device" if device.calibration else str(noise), "T T", "+")
    for role, rival in zip(RIVALS, best):
        qubits = list(map(qubit_named, rival.qubits))
        for state, name in STATE_NAMES.items():
            name = f"{role.partition('_')[0]}-{name}"
            bare = Bare.of(name, program, state, certain_basis(program, state), device, qubits)
            yield _tried(name, bare, Group(role), noise)


def _two_copies(suite: Suite, options: dict[str, Any]) -> Iterator[Member]:
    """Two T states, read in the Bell basis. It pays if it can show them to beat a bare qubit."""
    typical, (a, b) = suite.experiment, cirq.LineQubit.range(2)
    if scheme_named(typical.options.scheme).measures_gauge and typical.device.couplers is not None:
        return  # such schemes take minutes to route two blocks, and keep next to nothing
    gates = cirq.H.on_each(a, b), cirq.T.on_each(a, b), cirq.CNOT(a, b)
    program = replace(programs.read(cirq.Circuit(gates), 3), text="two T states in the Bell basis")
    unplaced = {name: value for name, value in options.items() if name != "layout"}
    with suppress(InputError):
        experiment = compile(program, basis="XZ", **unplaced)
        counts = predicted_counts(experiment, experiment.noise(), 6 * _TRIAL_SHOTS)
        if _pays(counts, Figures.predicted(suite)):
            yield Member("two-copies", experiment, TWO_COPIES, counts)


def _pays(counts: Counts, others: Figures) -> bool:
    bare = others.error(Group("unencoded"))
    enough = counts.kept >= _LEAST_KEPT_OF_COPIES * counts.shots
    return bool(enough and bare and counts.wrong < bare.value * counts.kept)


def benchmark_suite(device: Device, seed: int, **options: Any) -> Suite:
    """`options` are those of `rm_hw.compile`. Its predictions are rough, until they are redone."""
    options["device"] = device
    members = _sequences(seed, options)
    suite = Suite([*members, *_rivals(device, Suite(members).experiment.noise(), seed)])
    return Suite([*suite.members, *_two_copies(suite, options)])
