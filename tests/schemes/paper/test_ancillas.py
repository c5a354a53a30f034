"""Trading qubits for depth, and leaving results unread until the end."""

from dataclasses import replace

import cirq
import oracle
import pytest
from logical_circuits import chances, circuit_of

import rm_hw
from rm_hw import InputError, Layout

ALL = {"device": "all-to-all"}


def without_reset(name):
    return replace(
        rm_hw.load_device(name), reset=False, mid_circuit_measurement=False, feedforward=False
    )


def assert_right_and_safe(experiment):
    """The programs here turn |+> into |+i>. Stim takes no feed-forward that corrects errors."""
    if experiment.options.mode == "correct":
        result = rm_hw.Simulator("none", seed=1).run(experiment.circuit, repetitions=1000)
    else:
        result = oracle.sample(experiment.circuit, 1000, clifford=True)
    found = rm_hw.analyze(experiment, result)
    assert found.kept == found.right_gauge > 0 and found.expectation == 1
    assert not any(found.fired.values()) and rm_hw.verify(experiment)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "fewest"),
    [
        ({}, 2),
        ({"gadget": "shor"}, 5),
        ({"distance": 3}, 2),
        ({"mode": "correct"}, 2),
        ({"rounds": 2}, 2),
    ],
    ids=str,
)
def test_more_ancillas_make_the_circuit_shallower_and_no_more_are_used(options, fewest):
    sizes = [rm_hw.compile(**ALL, **options).size()]
    assert sizes[0]["qubits"] == 15 + fewest
    for limit in (10, 32):
        experiment = rm_hw.compile(
            "forward S backward", basis="Y", ancillas=limit, gauge="feedforward", **ALL, **options
        )
        assert_right_and_safe(experiment)
        sizes.append((with_t := rm_hw.compile(ancillas=limit, **ALL, **options)).size())
        assert rm_hw.verify(with_t) and sizes[-1]["qubits"] <= 15 + limit
        assert sizes[-1]["moments"] < sizes[-2]["moments"]
    assert sizes[-1]["moments"] < sizes[0]["moments"] / 3


@pytest.mark.slow
def test_on_a_chip_the_limit_holds_too(compiled):
    most = compiled().size()["qubits"] - 15 - 5
    experiment = rm_hw.compile(ancillas=most)
    assert experiment.size()["qubits"] <= 15 + most and rm_hw.verify(experiment)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (("--device", "all-to-all", "--ancillas", 1), "--ancillas 1 is too few"),
        (("--device", "all-to-all", "--gadget", "shor", "--ancillas", 4), "takes 5"),
        (("--device", "all-to-all", "--scheme", "coherent", "--ancillas", 2), "takes 3"),
        (("--device", "all-to-all", "--scheme", "lean", "--ancillas", 2), "--ancillas"),
        (("--ancillas", 3), "took over 3 ancillas"),
        (("--ancillas", -1), "whole number"),
    ],
)
def test_too_few_are_refused(refused, words, cause):
    assert cause in refused("verify", *words)


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [{"gadget": "shor"}, {"program": "forward S backward forward backward"}, {"rounds": 2}],
    ids=str,
)
def test_a_chip_with_room_needs_no_measurement_before_the_end(options):
    chip = replace(without_reset("grid-20x20"), reset="program" in options)
    experiment = rm_hw.compile(
        **{"program": "forward S backward"} | options, basis="Y", device=chip
    )
    assert experiment.circuit.are_all_measurements_terminal()
    assert_right_and_safe(experiment)


@pytest.mark.slow
def test_a_shor_check_that_is_read_last_still_has_a_leaf_for_each_qubit():
    experiment = rm_hw.compile(gadget="shor", device=without_reset("grid-20x20"), basis="Y")
    assert sum("_cat" in key for key in experiment.keys) == 15 * 4
    assert experiment.size()["measurement_moments"] == 1 and rm_hw.verify(experiment)


@pytest.mark.slow
def test_where_any_two_qubits_interact_enough_ancillas_let_shor_measure_last():
    options = {"gadget": "shor", "gauge": "postselect", "ancillas": 80, **ALL}
    assert rm_hw.compile(**options).size()["measurement_moments"] == 1


@pytest.mark.slow
def test_two_blocks_measure_last():
    circuit = circuit_of("H 0, T 0, CNOT 0 1, H 0")
    experiment = rm_hw.compile(circuit, device=without_reset("grid-14x14"))
    assert experiment.circuit.are_all_measurements_terminal() and rm_hw.verify(experiment)
    found = rm_hw.analyze(experiment, oracle.sample(experiment.circuit, 40_000))
    assert [n / found.kept for n in found.counts] == pytest.approx(chances(circuit), abs=0.03)


def test_a_layout_with_no_room_for_the_results_says_so():
    places = tuple(cirq.GridQubit(row, col) for row in (1, 3, 5, 7) for col in (1, 3, 5, 7))[:15]
    options = {"device": "grid-9x9", "gadget": "shor"}
    whole = rm_hw.compile(layout=Layout((places,), measure_last=True), **options).layout
    assert not whole.measure_last
    with pytest.raises(InputError, match="for all results to wait"):
        rm_hw.compile(layout=replace(whole, measure_last=True), **options)


def test_adp14s_backward_gauge_is_measured_first_whatever_the_turns():
    """Otherwise a Z error after a qubit's other checks flips only the gauge."""
    options = {"scheme": "adp14", "gauge": "frame", **ALL}
    layout = rm_hw.compile("forward backward", **options).layout
    heavy_first = {c: replace(t, turn=9 * (len(t.couplings) == 4)) for c, t in layout.trees.items()}
    assert rm_hw.verify(
        rm_hw.compile("forward backward", layout=replace(layout, trees=heavy_first), **options)
    )


def test_the_bare_gadget_needs_only_one():
    assert rm_hw.compile(gadget="bare", ancillas=1, **ALL).size()["qubits"] == 16


def test_a_layout_that_measures_last_gets_its_missing_trees(compiled):
    whole = compiled(device="grid-12x12").layout
    assert whole.measure_last
    fewer = [{c: t for c, t in whole.trees.items() if c != gone} for gone in list(whole.trees)[::3]]
    for trees in [*fewer, {}]:
        assert rm_hw.verify(rm_hw.compile(device="grid-12x12", layout=replace(whole, trees=trees)))
