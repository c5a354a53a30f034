"""The lean scheme's own placing, moves, filter and estimate, and the search that uses them."""

import random

import pytest
from agreement import COARSE, assert_agree

import rm_hw
from rm_hw.analysis.estimators.logical_error import estimate
from rm_hw.compiler import compile_bases
from rm_hw.layout import bundled
from rm_hw.layout.need import BlockNeed, Need
from rm_hw.native.cirq_form import from_cirq
from rm_hw.schemes.lean.parts import STEANE
from rm_hw.schemes.lean.safety import steane_encoder_is_safe
from rm_hw.schemes.lean.score import predicted
from rm_hw.schemes.lean.trees import with_new_encoder
from rm_hw.schemes.registry import scheme_named


def test_with_no_bundled_layout_lean_is_found_afresh_and_verifies(monkeypatch):
    monkeypatch.setattr(bundled, "patterns", lambda kind: {})
    experiments = compile_bases(scheme="lean", device="grid-8x7")
    assert all(map(rm_hw.verify, experiments.values()))


def test_the_lean_searchs_quick_filter_rejects_what_the_verifier_rejects(compiled):
    experiment, rng = compiled(scheme="lean"), random.Random(3)
    drawn = (with_new_encoder(experiment.device, experiment.layout, STEANE, rng) for _ in range(40))
    rejected = next(d for d in drawn if d and not steane_encoder_is_safe(d))
    assert steane_encoder_is_safe(experiment.layout)
    assert not rm_hw.verify(rm_hw.compile(scheme="lean", layout=rejected))


def test_the_lean_searchs_estimate_is_low_by_less_than_a_factor_of_three():
    experiments = compile_bases(scheme="lean")
    found, x = estimate(experiments, "device", 6 * 10**6, seed=2), experiments["X"]
    error, kept = predicted(from_cirq(x.circuit), x.device, x.layout)
    assert kept == pytest.approx(found.kept_share, rel=0.1)
    assert found.infidelity.low / 3 < error < found.infidelity.low, "it leaves out hidden faults"


def test_every_move_gives_a_layout_that_can_be_built_and_each_part_gets_moved(compiled):
    experiment, scheme, rng = compiled(scheme="lean"), scheme_named("lean"), random.Random(1)
    start, need = experiment.layout, Need((BlockNeed(3, 4),), "flag")
    moved = list(
        filter(None, (scheme.varied(experiment.device, start, need, rng) for _ in range(200)))
    )
    for layout in moved:
        scheme.check_layout(layout, experiment.device, need)
    assert any(layout.data != start.data for layout in moved)
    for name in ("gauge", "encode"):
        assert any(set(layout.checks[name]) != set(start.checks[name]) for layout in moved)


@pytest.mark.slow
def test_the_search_ends_in_a_verified_layout_with_less_error_than_the_quick_placement(monkeypatch):
    monkeypatch.setattr(bundled, "patterns", lambda kind: {})
    chip = rm_hw.load_device("willow_pink", "0_6")  # no other test has remembered its layouts
    found = rm_hw.search_layout(scheme="lean", device=chip, steps=500, seed=1)
    assert found.verdict.fault_tolerant and found.verdict.bases == ("X", "Y", "Z")
    # The search's own figure is the least of several rough ones, so both are sampled afresh.
    placed, searched = (
        estimate(compile_bases(scheme="lean", device=chip, layout=layout), None, 9 * 10**6, seed)
        for seed, layout in enumerate([None, found.layout], start=2)
    )
    assert searched.infidelity.high < placed.infidelity.low
    assert_agree(found.infidelity, searched.infidelity, COARSE)
