"""Each quantity has one value, in one command's output and from one command to the next."""

import pytest

import rm_hw
from rm_hw.analysis import prediction
from rm_hw.report.figures import error_rate, in_percent
from rm_hw.scheduler.writer import Writer
from rm_hw.simulation.simulator import FrameSimulator
from rm_hw.studies import planning

WILLOW = "--scheme", "coherent"


def figure(found, name):
    return found[name], *found[f"{name}_interval"]


def test_a_comparison_gives_each_scheme_one_error_and_one_kept_share(cli):
    words = "run", "--scheme", "lean", "--compare", "--shots", 2000, "--seed", 1
    schemes = cli(*words, "--json").json["schemes"]
    for found in schemes.values():
        error = figure(found, "logical_error")
        assert error == figure(found, "infidelity") == figure(found["predicted"], "logical_error")
        assert found["predicted"]["bases"] == ["X", "Y"]
    for beaten in ("minimal", "lean"):
        better, own = schemes[beaten]["better_scheme"], schemes["coherent"]["predicted"]
        assert better["scheme"] == "coherent"
        assert figure(better, "logical_error") == figure(own, "logical_error")
        assert figure(better, "kept_share") == figure(own, "kept_share")


def test_a_predicted_share_is_the_same_in_every_command(cli, tmp_path):
    def json(*words):
        return cli(*words, "--json").json

    run = json("run", *WILLOW, "--shots", 1000, "--seed", 1, "--left-behind", "--skip-verify")
    kept, error = (figure(run["predicted"], name) for name in ("kept_share", "logical_error"))
    assert (figure(run["as_read"], "kept_share"), figure(run["as_read"], "infidelity")) == (
        kept,
        error,
    )

    folder = tmp_path / "bases"
    json("compile", *WILLOW, "--basis", "X,Y,Z", "--skip-verify", "--out", folder)
    submitted = json("submit", folder, "--shots", 3000, "--dry-run")["predicted"]
    assert figure(submitted, "kept_share") == kept and submitted["among"] == "in X and Y"
    assert submitted["doubled"] == run["doubled"]
    assert submitted["fidelity"] == pytest.approx(1 - error[0], abs=1e-9)

    budget = rm_hw.error_budget(rm_hw.load(folder).experiments, shots=1000, seed=2)
    assert ((budget.kept, *budget.kept_interval), budget.logical_error) == (kept, error)

    swept = json("sweep", *WILLOW, "--rare", "--noise", "device", "--precision", 0.5, "--seed", 3)
    (series,) = swept["series"]
    assert figure(series["points"][0], "kept_share") == kept and series["bases"] == ["X", "Y"]

    twice = json("run", *WILLOW, "--noise", "device:2", "--shots", 10, "--skip-verify")["predicted"]
    assert figure(twice, "logical_error") == figure(run["doubled"], "error")


def test_a_bell_pair_has_one_error_before_it_is_sent_and_in_its_budget(tmp_path):
    bell = "OPENQASM 3; qubit[2] q; h q[0]; cx q[0], q[1];"
    (experiment := rm_hw.compile(bell, scheme="coherent", device="all-to-all")).save(tmp_path / "b")
    shift = rm_hw.submit(tmp_path / "b", dry_run=True).forecast.error
    budget = rm_hw.error_budget(experiment, shots=1000, seed=1)
    assert shift == pytest.approx(2 * budget.logical_error.value)


def test_the_text_has_the_same_figures_and_names_the_bases_of_each_share():
    run = rm_hw.run(scheme="coherent", shots=1000, seed=1, skip_verify=True)
    kept, text = prediction.predict(run.experiments.values()).kept_share, " ".join(str(run).split())
    assert f"Predicted for X and Y: {in_percent(kept)} of the shots are kept" in text
    assert text.count(error_rate(run.logical_error)) == 1
    assert "Discarded in X, Y and Z" in text


def test_printing_a_result_or_writing_its_json_compiles_and_simulates_nothing(
    monkeypatch, tmp_path
):
    (bases := rm_hw.compile(scheme="coherent", basis="X,Y")).save(folder := tmp_path / "bases")
    run = rm_hw.run(scheme="lean", shots=1000, seed=1)
    results = [
        run,
        rm_hw.Report.of(bases, shots=1000, seed=1, skip_verify=True),
        rm_hw.submit(folder, shots=1000, seed=1),
        rm_hw.fetch(folder),
        rm_hw.analyze_suite(folder),
        rm_hw.plan("OPENQASM 3; qubit q; t q;"),
    ]
    with monkeypatch.context() as patched:
        for owner, name in (
            (Writer, "__init__"),
            (FrameSimulator, "run"),
            (prediction.Question, "of"),
            (planning, "costs"),
        ):
            patched.setattr(owner, name, lambda *_: pytest.fail("showing a result did some work"))
        assert all(str(result) and result.to_json() for result in results)
        assert run.to_json()["better_scheme"] is None
    assert run.better_scheme.scheme == run.to_json()["better_scheme"]["scheme"] == "coherent"
    assert "A better scheme here" in str(run)
