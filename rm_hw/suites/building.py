"""Choosing and compiling the circuits of a benchmark."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import cirq

from rm_hw.analysis import statistics
from rm_hw.analysis.counts import Counts
from rm_hw.analysis.prediction import predict_counts
from rm_hw.base.errors import InputError
from rm_hw.base.options import STATE_NAMES, State
from rm_hw.compiler.pipeline import compile
from rm_hw.devices.device import Device, qubit_named
from rm_hw.experiment import Experiment
from rm_hw.layout.layout import Layout
from rm_hw.logical import program as programs
from rm_hw.noise.model import NoiseModel
from rm_hw.noise.scaling import Kind, Part, scaled
from rm_hw.schemes.registry import scheme_named
from rm_hw.suites.bare import BaselineCircuit
from rm_hw.suites.baselines import Baselines, baselines
from rm_hw.suites.predicted import with_prediction
from rm_hw.suites.sequences import certain_basis, sequence
from rm_hw.suites.sharing import ASIDE
from rm_hw.suites.suite import (
    BASELINES,
    COMPARED,
    ONE_T,
    PLACEMENT,
    TWO_COPIES,
    Group,
    Member,
    Suite,
)

_LONGEST = 8
_LEAST_KEPT = 0.01
_TRIAL_SHOTS = 100_000
_TRIAL_STATES: tuple[State, ...] = ("+", "+i", "0")
_SHUNNED: tuple[Kind, ...] = ("readout", "dephasing", "relaxation")
_SHUNNING, _TRIES = 1.5, 2


def _compiled(t_gates: int, seed: int, state: State, options: Mapping[str, Any]) -> Experiment:
    """The sequence of so many T gates from this input, read where its result is certain."""
    program = sequence(t_gates, seed)
    return compile(program, state=state, basis=certain_basis(program, state), **options)


def _tried(experiment: Experiment, shots: int = _TRIAL_SHOTS) -> Counts:
    """The circuit's predicted counts, as shares of all its shots."""
    return predict_counts(experiment, experiment.noise(), shots).scaled_to(1)


def trial_suite(device: Device, seed: int, count: int, **options: Any) -> Suite:
    """The sequence of two T gates on different sets of qubits, with its prediction.

    After each is laid out, its qubits and couplers are made to look worse to the next search.
    """
    if "layout" in options:
        raise InputError("--placements finds its own layouts. Leave out --layout.")
    if device.calibration is None or device.couplers is None:
        raise InputError(
            f"--placements needs a chip with couplers and a calibration, unlike {device.name}."
        )
    layouts, worse = dict[frozenset[cirq.Qid], Layout](), defaultdict[Part, float](lambda: 1.0)
    for _ in range(_TRIES * count):
        apparent = scaled(device, 1, worse) if worse else device
        experiment = _compiled(COMPARED, seed, "+", options | {"device": apparent})
        layouts.setdefault(used := frozenset(experiment.circuit.all_qubits()), experiment.layout)
        if len(layouts) == count:
            break
        parts = [Part(kind, frozenset([qubit])) for qubit in used for kind in _SHUNNED]
        for part in [*parts, *(Part("coupler", c) for c in device.couplers if c <= used)]:
            worse[part] *= _SHUNNING
    members = []
    for number, layout in enumerate(layouts.values(), 1):
        placed = options | {"device": device, "layout": layout}
        for state in _TRIAL_STATES:
            experiment = _compiled(COMPARED, seed, state, placed)
            members.append(Member(f"p{number}-{STATE_NAMES[state]}", experiment, PLACEMENT))
    return with_prediction(
        Suite(members), NoiseModel.parse(options.get("noise"), device), _TRIAL_SHOTS
    )


def _lengths(seed: int, options: Mapping[str, Any]) -> list[int]:
    """The numbers of T gates to run: 0, 2, and more while the chip fits them and keeps shots."""
    kept = {t: _tried(_compiled(t, seed, "+", options)).kept for t in (COMPARED, 0)}
    with suppress(InputError):
        for t in range(COMPARED + 2, _LONGEST + 1, 2):
            # The kept share goes on falling at least as fast as it has.
            if kept[t - 2] ** 2 <= _LEAST_KEPT * kept[t - 4]:
                break
            if (share := _tried(_compiled(t, seed, "+", options)).kept) < _LEAST_KEPT:
                break
            kept[t] = share
    return sorted(kept)


def _baselines(device: Device, best: Baselines, seed: int) -> Iterator[Member]:
    program = sequence(COMPARED, seed)
    for role, baseline in zip(BASELINES, best):
        qubits = list(map(qubit_named, baseline.qubits))
        for state, name in STATE_NAMES.items():
            name = f"{role.partition('_')[0]}-{name}"
            bare = BaselineCircuit.of(
                name, program, state, certain_basis(program, state), device, qubits
            )
            yield Member(name, bare, Group(role))


def _two_copies(
    typical: Experiment, to_beat: float, shots: int, options: Mapping[str, Any]
) -> Iterator[Member]:
    """Two T states, read in the Bell basis, if their share of the shots can pay for them.

    It does if the bound that they are expected to give is below the error of an unencoded qubit.
    """

    def pays(counts: Counts) -> bool:
        _, kept, wrong = counts.scaled_to(ASIDE["two_copies"] * shots)
        bound = statistics.mean_of_rare([(wrong, kept)])
        return bound is not None and bound.high < to_beat

    if scheme_named(typical.options.scheme).measures_gauge and typical.device.couplers is not None:
        return  # such a scheme takes minutes to route two blocks, and keeps next to nothing
    # Placing two blocks takes a while, and they keep about half of what two T gates on one do.
    if not pays(_tried(typical)._replace(shots=2)):
        return
    a, b = cirq.LineQubit.range(2)
    gates = cirq.H.on_each(a, b), cirq.T.on_each(a, b), cirq.CNOT(a, b)
    program = replace(programs.read(cirq.Circuit(gates), 3), text="two T states in the Bell basis")
    unplaced = {name: value for name, value in options.items() if name != "layout"}
    with suppress(InputError):
        experiment = compile(program, basis="XZ", **unplaced)
        if pays(_tried(experiment, 4 * _TRIAL_SHOTS)):
            yield Member("two-copies", experiment, TWO_COPIES)


def benchmark_suite(device: Device, seed: int, shots: int, **options: Any) -> Suite:
    """Builds a benchmark's circuits, each with its prediction.

    Args:
        shots: about how many the whole suite will get.
        options: as for `rm_hw.compile`.
    """
    options["device"] = device
    typical = _compiled(COMPARED, seed, "+", options)
    # The error of no T is subtracted, so it must be that of the same qubits and the same encoder.
    pinned: dict[str, Any] = options | {"layout": typical.layout}
    members = [
        Member(
            f"t{t}-{name}",
            _compiled(t, seed, state, options if t else pinned),
            Group("sequence", t),
        )
        for t in _lengths(seed, options)
        for state, name in STATE_NAMES.items()
    ]
    # Pairs of T gates cannot tell T from Z times T. One alone can, and needs few shots for it.
    members.append(Member("one-t", compile("T", state="+", basis="Y", **pinned), ONE_T))
    noise = typical.noise()
    bare = baselines(device, str(noise), "T T", "+")
    best = (
        baselines(device, None, "T T", "+")
        if device.calibration and not noise.needs_calibration
        else bare
    )
    members += _baselines(device, best, seed)
    members += _two_copies(typical, bare.unencoded.infidelity, shots, options)
    return with_prediction(Suite(members), noise, shots)
