"""What compiling finds, and what the search adds to it."""

import random
from collections import Counter
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import cirq
import pytest
from agreement import COARSE, assert_agree
from searching import draft_of

import rm_hw
from rm_hw.analysis.estimators.logical_error import estimate
from rm_hw.compiler.pipeline import compile_bases
from rm_hw.compiler.search.annealing import annealed, in_steps
from rm_hw.layout import bundled


class Point(NamedTuple):
    """On a line, with a shallow well at 0, a deep one at 12, and a deeper one that is unusable."""

    x: int

    @property
    def score(self):
        return {0: -1, 12: -3, 6: -4}.get(self.x, 0)

    @property
    def usable(self):
        return self.x != 6

    def is_within(self, slack, of):
        return self.score <= of.score + slack


@pytest.mark.parametrize(("heat", "end"), [(0.001, 0), (10, 12)])
def test_the_annealer_leaves_a_well_only_when_warm_and_ends_in_a_usable_state(heat, end):
    rng = random.Random(1)

    def step(point, rng):
        return Point(min(12, max(0, point.x + rng.choice((-1, 1)))))

    assert annealed(Point(0), partial(step, rng=rng), in_steps(4000), heat, rng).x == end


@pytest.mark.slow
@pytest.mark.parametrize("scheme", ["minimal", "lean", "coherent"])
def test_with_no_bundled_layout_one_is_found_afresh_and_verifies(monkeypatch, scheme):
    monkeypatch.setattr(bundled, "patterns", lambda kind: {})
    assert all(map(rm_hw.verify, compile_bases(scheme=scheme, device="grid-8x7").values()))


@pytest.mark.slow
@pytest.mark.parametrize(("noise", "avoided"), [("device", True), ("uniform:0.001", False)])
def test_the_search_heeds_a_poor_coupler_only_if_the_noise_does(compiled, noise, avoided):
    start = compiled(scheme="coherent")
    used = Counter(
        frozenset(op.qubits) for op in start.circuit.all_operations() if op.gate == cirq.CZ
    )
    ((busiest, _),), known = used.most_common(1), start.device.calibration
    poor = replace(
        start.device, calibration=replace(known, couplers={**known.couplers, busiest: 0.2})
    )
    before, after = (draft_of(replace(start, device=d), noise).score for d in (start.device, poor))
    assert (after > before + 1) if avoided else (after == pytest.approx(before, abs=0.01))
    if avoided:
        found = rm_hw.search_layout(scheme="coherent", device=poor, layout=start.layout, steps=10)
        assert busiest not in {
            frozenset(op.qubits) for op in found.experiment.circuit.all_operations()
        }


@pytest.mark.slow
def test_the_search_ends_in_a_verified_layout_with_less_error_than_the_quick_placement(monkeypatch):
    monkeypatch.setattr(bundled, "patterns", lambda kind: {})
    chip = rm_hw.load_device("willow_pink", "0_6")  # no other test has remembered its layouts
    found = rm_hw.search_layout(scheme="lean", device=chip, seed=1)
    assert found.verdict.fault_tolerant and found.verdict.bases == ("X", "Y", "Z")
    # The search's own figure is the least of several rough ones, so both are sampled afresh.
    placed, searched = (
        estimate(compile_bases(scheme="lean", device=chip, layout=layout), None, 9 * 10**6, seed)
        for seed, layout in enumerate([None, found.layout], start=2)
    )
    assert searched.infidelity.high < placed.infidelity.low
    assert_agree(found.infidelity, searched.infidelity, COARSE)
