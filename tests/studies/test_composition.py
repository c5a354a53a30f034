"""`verify --composes`: one error in, or one fault within, leaves at most one error."""

import pytest

import rm_hw
from rm_hw.codes import lookup
from rm_hw.studies import composition as proof

ALL = {"device": "all-to-all", "mode": "correct"}


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [
        {"scheme": "lean"},
        {"scheme": "minimal"},
        pytest.param({"scheme": "lean", "device": "grid-12x12"}, marks=pytest.mark.slow),
    ],
    ids=str,
)
def test_the_gate_composes(compiled, options):
    found = proof.composition(compiled(**ALL | options))
    assert found.reason is None and 0 < found.flagged < found.within / 20 < found.coming_in


def test_a_gate_that_is_fault_tolerant_but_lets_errors_stay_does_not_compose(monkeypatch):
    """Its X checks correct only what a flag or the extension's parity has announced."""
    flips = lookup.Table.flips

    def timid(table, outcomes, suspects, odd):
        announced = odd
        for raised in suspects.values():
            announced |= raised
        own = flips(table, outcomes, suspects, odd)
        return own if table.checks.fixes else [flip & announced for flip in own]

    monkeypatch.setattr(lookup.Table, "flips", timid)
    verdict = rm_hw.verify(rm_hw.compile(scheme="lean", **ALL), composes=True)
    assert verdict.fault_tolerant and not verdict
    assert "an error or a flag after the next trip" in str(verdict)
    assert verdict.to_json()["composition"]["composes"] is False


def test_an_x_and_a_z_error_on_two_qubits_are_not_taken_for_one(compiled, monkeypatch):
    """The Steane code corrects them as they stand, so only the count of errors can object."""
    left = proof._what_is_left

    def with_no_flags(experiment):
        anything, two, _ = left(experiment)
        pairs = (experiment.decoding.detectors[f"{letter}_pair"] for letter in "XZ")
        return [anything, two, two & ~(next(pairs) | next(pairs))]

    monkeypatch.setattr(proof, "_what_is_left", with_no_flags)
    assert "on two qubits" in proof.composition(compiled(scheme="lean", **ALL), ("",)).reason


def test_two_rounds_do_not_compose(compiled):
    assert "a wrong result" in proof.composition(compiled(rounds=2, **ALL), ("",)).reason


def test_the_command_reports_it_for_a_folder_and_for_options(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(proof.composition, "__defaults__", (("",),))
    words = "--device", "all-to-all", "--scheme", "lean", "--mode", "correct"
    assert cli("compile", *words, "--out", tmp_path / "t").status == 0
    assert "The T gate composes" in cli("verify", tmp_path / "t", "--composes").out
    done = cli("verify", *words, "--basis", "X", "--composes", "--json")
    assert done.status == 0 and done.json["composition"]["composes"]
    assert "composition" not in cli("verify", tmp_path / "t", "--json").json


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("", "--mode correct"),
        ("--mode correct --program H", "one block that converts"),
        ("--mode correct --gauge postselect", "fed forward"),
    ],
)
def test_it_is_refused_where_it_means_nothing(refused, words, cause):
    assert cause in refused("verify", "--device", "all-to-all", "--composes", *words.split())
