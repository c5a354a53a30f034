"""The quick fault follower, held to the verifier and the simulator, which do not use it."""

import math
import random

import pytest
from searching import draft_of, layout_of

import rm_hw
from rm_hw.circuits.cirq_form import from_cirq
from rm_hw.compiler.pipeline import compile_bases, verifies
from rm_hw.compiler.search import moves
from rm_hw.compiler.search.pricing import CliffordExperiment
from rm_hw.noise.channels import WrongResult, checked, pauli_chances
from rm_hw.studies.left_behind import error_of

GRID = {"device": "grid-12x12"}


@pytest.mark.parametrize("noise", ["device", "uniform:0.001", "uniform-idle:0.001", "si1000:0.001"])
@pytest.mark.parametrize("options", [{"scheme": "coherent"}, {"gadget": "shor"}], ids=str)
def test_it_counts_the_faults_that_the_noise_model_gives(compiled, options, noise):
    """It leaves out what comes before a site's reset, and after its measurement."""
    experiment = compiled(**options)
    circuit, live, total = from_cirq(experiment.circuit), set(), 0
    by_moment = [[] for _ in circuit.moments]
    for channel in checked(experiment.noise(noise).channels(circuit), circuit):
        by_moment[channel.moment].append(channel)
    uses = {}  # a site that is reset with no measurement is done with after its last gate
    for number, moment in reversed(list(enumerate(circuit.moments))):
        live |= {q for op in moment for q in op.qubits if op.kind != "reset"}
        resets = {op.qubit for op in moment if op.kind == "reset"}
        uses[number] = set(live)
        live -= resets
    for number, channels in enumerate(by_moment):
        for c in (c for c in channels if uses[number].issuperset(c.qubits)):
            total += c.zero_as_one if isinstance(c, WrongResult) else sum(pauli_chances(c))
    assert draft_of(experiment, noise).faults == pytest.approx(total, rel=0.01)


@pytest.mark.parametrize(
    ("options", "noise"),
    [
        ({"scheme": "coherent"}, "device"),
        ({"scheme": "lean"}, "device"),
        ({}, "uniform:0.001"),
        pytest.param(GRID, "si1000:0.001", marks=pytest.mark.slow),
        pytest.param(GRID | {"distance": 3}, "uniform-idle:0.001", marks=pytest.mark.slow),
    ],
    ids=str,
)
def test_its_error_and_kept_share_are_near_the_simulators(options, noise):
    experiments = compile_bases(basis="X,Y", **options)
    found = error_of(experiments, experiments["X"].noise(noise))
    pricer = draft_of(experiments["X"], noise)._pricer
    in_x, in_y = (
        pricer.price(CliffordExperiment("+", "X")),
        pricer.price(CliffordExperiment("+", "Y", True)),
    )
    gauge = 8 if experiments["X"].options.gauge == "postselect" else 1
    assert math.exp(-in_x.lost) / gauge == pytest.approx(found.kept_share, rel=0.08)
    assert (in_x.error + in_y.error) / 2 == pytest.approx(found.infidelity.value, rel=0.25)


@pytest.mark.slow
@pytest.mark.parametrize("scheme", ["minimal", "lean", "coherent"])
def test_it_calls_unsafe_just_what_the_verifier_fails(compiled, scheme):
    start = draft = draft_of(compiled(scheme=scheme))
    rng, seen = random.Random(1), {True: 0, False: 0}
    while min(seen.values()) < 10:
        draft = moves.varied(draft, rng) or draft
        safe = not draft.price.unsafe
        if seen[safe] <= min(seen.values()) and not draft.broken_rule:
            seen[safe] += 1
            assert verifies(draft.task, draft.layout) == safe
        draft = draft if safe and rng.random() < 0.9 else start


def test_at_distance_three_it_finds_the_pairs_that_get_through(compiled):
    """The default circuit has such pairs, which do not count at distance 2."""
    assert not draft_of(compiled(distance=3, **GRID)).price.unsafe
    pricer = draft_of(default := compiled(**GRID))._pricer
    assert rm_hw.verify(default, faults=2).fault_distance == 2
    assert not pricer.price(CliffordExperiment("+", "X")).unsafe
    pricer._distance = 3
    assert pricer.price(CliffordExperiment("+", "X")).unsafe


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"gadget": "shor"},
        {"scheme": "lean"},
        {"scheme": "coherent", "program": "T H T"},
        {"distance": 3},
    ],
    ids=str,
)
def test_every_move_gives_a_layout_that_compiles_to_the_circuit_that_was_priced(compiled, options):
    experiment, rng = compiled(**options), random.Random(1)
    start = draft_of(experiment)
    moved = list(filter(None, (moves.varied(start, rng) for _ in range(150))))
    for draft in moved:
        draft.task.scheme.check_layout(layout_of(draft), experiment.device, draft.task.request)
    for draft in [draft for draft in moved if not draft.broken_rule][::12]:
        again = rm_hw.compile(layout=layout_of(draft), **options)
        assert again.layout == layout_of(draft)
        assert draft_of(again).faults == pytest.approx(draft.faults)
    for part in ("data", "checks", "copies"):
        assert any(getattr(d.layout, part) != getattr(start.layout, part) for d in moved)
