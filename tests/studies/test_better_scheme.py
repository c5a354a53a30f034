import pytest

import rm_hw
from rm_hw.analysis.statistics import Estimate
from rm_hw.studies import better_scheme
from rm_hw.studies.better_scheme import SchemeFigures

SMALL = {"device": "all-to-all", "shots": 100, "seed": 1}


def merit(kept, error, margin=0.1):
    return SchemeFigures(
        Estimate(kept, kept, kept), Estimate(*(error * (1 + s * margin) for s in (0, -1, 1)))
    )


@pytest.mark.parametrize(
    ("other", "beats"),
    [
        (merit(0.5, 1e-4), True),
        (merit(0.8, 1e-3), True),
        (merit(0.48, 3e-4), True),
        (merit(0.5, 0.9e-3), False),
        (merit(0.5, 1e-4, margin=9), False),
        (merit(0.99, 2e-3), False),
        (merit(0.1, 1e-4), False),
    ],
)
def test_a_scheme_is_better_only_clearly_and_never_at_a_higher_error(other, beats):
    assert other.beats(merit(0.5, 1e-3)) == beats


@pytest.mark.slow
def test_a_run_ends_by_naming_the_scheme_whose_figures_it_gives(cli):
    words = "run", "--shots", 100_000, "--seed", 1
    named, its_own = cli(*words, "--json").json, cli(*words, "--scheme", "coherent", "--json").json
    better = named["better_scheme"]
    assert better["scheme"] == "coherent" and its_own["better_scheme"] is None
    assert better["kept_share"] == pytest.approx(its_own["kept"] / its_own["shots"], rel=0.03)
    for more in [], ["--compare"]:
        out = cli("run", "--device", "all-to-all", "--shots", 100, *more).out
        assert out.count("A better scheme") == 1
        assert out.split("\n\n")[-1].startswith("A better scheme here: --scheme coherent")


def test_the_scheme_that_is_named_has_the_mode_that_was_asked_for():
    run = rm_hw.run(mode="correct", noise="uniform:1e-4", basis="X", **SMALL)
    assert run.better_scheme.scheme == "lean" and "--left-behind" not in str(run)


@pytest.mark.parametrize(
    "options",
    [
        {"noise": "none"},
        {"skip_verify": True},
        {"distance": 3, "noise": "uniform:0.004", "basis": "X"},
        {"sampler": rm_hw.Simulator(seed=1), "seed": None},
    ],
    ids=["no noise", "not verified", "distance 3", "another sampler"],
)
def test_none_is_named_where_none_is_known_to_be_better(options):
    assert rm_hw.run(**SMALL | options).better_scheme is None


def test_a_scheme_that_fails_verification_is_never_named(monkeypatch):
    monkeypatch.setattr(better_scheme, "verify", lambda experiment: False)
    assert rm_hw.run(basis="X", **SMALL).better_scheme is None


def test_a_circuit_gets_one_named_too_although_its_one_basis_shows_few_errors(tmp_path):
    (path := tmp_path / "one.qasm").write_text("OPENQASM 3; qubit q; h q; t q; h q;")
    run = rm_hw.run(path, **SMALL)
    assert rm_hw.error_budget(run.experiments, shots=100_000, seed=0).failures < 20
    assert run.better_scheme.scheme == "coherent"
