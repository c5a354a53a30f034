"""From results in a benchmark's subfolders to its answer, when all is well and when it is not."""

import json
import shutil
from collections import Counter
from functools import partial
from itertools import combinations

import cirq
import numpy as np
import oracle
import pytest
from agreement import COARSE, assert_agree, on_ours
from suites import NOISE, fill, simulated, small

import rm_hw
from rm_hw.analysis import statistics
from rm_hw.analysis.counts import Counts
from rm_hw.suites.answer import Benchmark
from rm_hw.suites.diagnosis import misfits_in
from rm_hw.suites.figures import Figures
from rm_hw.suites.predicted import with_prediction
from rm_hw.suites.suite import MAIN, ONE_T, TWO_COPIES


@pytest.fixture(scope="module")
def filled(tmp_path_factory):
    return fill(tmp_path_factory.mktemp("suites") / "bench", 20_000)


@pytest.fixture
def folder(filled, tmp_path):
    return shutil.copytree(filled, tmp_path / "bench")


def swap(folder, first, second):
    a, b = (folder / name / "results.json" for name in (first, second))
    texts = a.read_bytes(), b.read_bytes()
    a.write_bytes(texts[1])
    b.write_bytes(texts[0])


@pytest.mark.slow
def test_with_shots_from_ticit_the_answer_agrees_with_the_prediction(tmp_path):
    def sample(member, shots, seed):
        model = oracle.Uniform(float(NOISE.partition(":")[2]))
        return oracle.sample(member.runnable.circuit, shots, model, seed)

    suite = with_prediction(small(), small().experiment.noise(), 10**6)
    found = rm_hw.analyze_suite(fill(tmp_path / "s", 1_500_000, sample, suite))
    assert_agree(found.error_per_t, found.predicted_error_per_t, within=0.2)
    ours = on_ours(suite.experiments["one-t"], 1_500_000, NOISE)
    assert_agree(found.one_t, statistics.expectation(ours.counts), within=0.02)
    for group in suite.groups.keys() - {ONE_T}:
        assert_agree(found.measured.kept_share(group), found.predicted.kept_share(group), 0.05)
        within = COARSE if group == TWO_COPIES else 0.2
        assert_agree(found.measured.error(group), found.predicted.error(group), within)
    assert not found.warnings


@pytest.mark.slow
def test_text_json_and_page_give_one_answer(cli, folder):
    found, text = cli("analyze", folder, "--json").json, cli("analyze", folder).out
    by_hand = {}
    for member in small().members[:12]:
        result = cirq.read_json(folder / member.name / "results.json")
        counts = rm_hw.analyze(member.runnable, result).counts
        by_hand[member.name] = counts[np.argmin(member.runnable.ideal)] / sum(counts)
    none, two = np.reshape(list(by_hand.values()), (2, 6)).mean(axis=1)
    assert found["error_per_t"] == pytest.approx((two - none) / 2) and not found["warnings"]
    assert [each["error"] for each in found["lengths"]] == pytest.approx([none, two])
    assert found["unencoded"]["standing"] == "better" and not found["drift"]["found"]
    assert cli("report", folder, "--figures", folder / "figures").status == 0
    page = (folder / "report.html").read_text("utf-8")
    for shown in text, page:
        assert f"{found['error_per_t']:.2e}" in shown
        assert "{:.2e} to {:.2e}".format(*found["error_per_t_interval"]) in shown
        assert f"{found['predicted_error_per_t']:.2e}" in shown and "No drift" in shown
        assert found["definition"] in " ".join(shown.split())
    assert "Fault tolerant:" in page and (folder / "figures" / "lengths.png").is_file()


@pytest.mark.parametrize(
    ("power", "name"), [(0, "no gate"), (2, "of S"), (-1, "T-dagger"), (5, "Z times T")]
)
@pytest.mark.slow
def test_a_chip_that_does_not_apply_t_is_found_out(tmp_path, power, name):
    def altered(op):
        if not (isinstance(op.gate, cirq.ZPowGate) and op.gate.exponent % 0.5):
            return op
        if power == 5:
            return cirq.CircuitOperation(cirq.FrozenCircuit(op, cirq.Z(*op.qubits)))
        return (cirq.Z ** (power * op.gate.exponent)).on(*op.qubits)

    def sample(member, shots, seed):
        circuit = cirq.Circuit.from_moments(*(map(altered, m) for m in member.runnable.circuit))
        return oracle.sample(circuit, shots, oracle.Uniform(0.012), seed)

    found = rm_hw.analyze_suite(fill(tmp_path / "s", 5000, sample))
    assert "does not apply T" in found.warnings[0] and name in found.warnings[0]
    assert " or of " not in found.warnings[0] and "does not apply" not in str(found.warnings[1:])
    if power == 5:
        assert found.error_per_t is None and set(found.standings.values()) == {"not resolved"}
        return
    assert found.error_per_t.low > 0.1 and set(found.standings.values()) == {"worse"}


def test_any_swap_within_a_length_is_found_out_or_changes_nothing(filled):
    """Files are read once for each circuit that they might be taken for."""
    suite, members = small(), small().groups[MAIN]
    results = {m.name: cirq.read_json(filled / m.name / "results.json") for m in members}
    honest, outcomes = rm_hw.analyze_suite(filled), Counter()

    def read_as(member, name):
        analysis = rm_hw.analyze(member.runnable, results[name])
        wrong = analysis.counts[np.argmin(member.runnable.ideal)]
        return Counts(analysis.shots, analysis.kept, wrong)

    for a, b in combinations(members, 2):
        counts = honest.counts | {a.name: read_as(a, b.name), b.name: read_as(b, a.name)}
        if foreign := misfits_in(suite, counts).left_out:
            assert foreign == [a.name, b.name]
        else:
            assert Figures(suite, counts).error_per_t == pytest.approx(honest.error_per_t)
        outcomes[bool(foreign)] += 1
    assert outcomes == {True: 9, False: 6}


@pytest.mark.slow
def test_swapped_results_give_no_figure_and_no_false_win(cli, refused, folder):
    swap(folder, "t2-plus", "t2-minus")
    found = cli("analyze", folder, "--json").json
    assert found["error_per_t"] is None and found["unencoded"]["standing"] == "not resolved"
    assert "t2-plus" in found["warnings"][0] and "swapped" in found["warnings"][0]
    swap(folder, "t2-plus", "t2-minus")
    for pair in ("t0-plus", "t2-plus"), ("checked-zero", "checked-one"):
        swap(folder, *pair)
        assert "key" in refused("analyze", folder)
        swap(folder, *pair)


@pytest.mark.slow
def test_a_chip_that_drifts_is_reported_but_counts_that_have_lost_their_order_are_not(tmp_path):
    def sample(member, shots, seed):
        halves = [simulated(member, shots // 2, seed, f"uniform:{p}") for p in (0.011, 0.013)]
        keys = member.runnable.keys
        return cirq.ResultDict(records={k: np.vstack([h.records[k] for h in halves]) for k in keys})

    folder = fill(tmp_path / "s", 10_000, sample)
    found = rm_hw.analyze_suite(folder)
    first, *_, last = found.drift.kept_shares
    assert found.drift.found and first > 1.3 * last and "The chip drifted" in str(found)
    for member in small().groups[MAIN]:
        bits = cirq.read_json(path := folder / member.name / "results.json").measurements
        rows = np.hstack([bits[key] for key in member.runnable.keys])
        path.write_text(json.dumps(Counter(sorted("".join(map(str, row)) for row in rows))))
    counted = rm_hw.analyze_suite(folder)
    assert counted.drift is None and counted.error_per_t == found.error_per_t


def test_a_baseline_that_is_weak_or_drifts_or_counts_twice_is_reported(folder):
    for seed, member in enumerate(m for m in small().members if m.name.startswith("checked")):
        halves = [simulated(member, 10_000, seed, noise) for noise in (NOISE, "uniform:0.15")]
        records = {key: np.vstack([h.records[key] for h in halves]) for key in member.runnable.keys}
        cirq.to_json(cirq.ResultDict(records=records), folder / member.name / "results.json")
    (own := folder / "unencoded-one" / "results").mkdir()
    shutil.copy(own.with_suffix(".json"), own / "again.json")
    found = rm_hw.analyze_suite(folder)
    weak, twice = (w for w in found.warnings if "flatters" in w or "count twice" in w)
    assert "checked-*" in weak and "again.json" in twice
    assert found.drift.found and found.drift.elsewhere == ["checked-*"]


@pytest.mark.slow
def test_missing_results_leave_out_only_what_needs_them(cli, refused, folder, tmp_path):
    (folder / "checked-plus" / "results.json").unlink()
    found = rm_hw.analyze_suite(folder)
    assert found.error_per_t and found.standings["checked_readout"] == "not resolved"
    assert found.warnings == ["There are no results for checked-plus. Try `rm-hw fetch`."]
    small().save(empty := tmp_path / "empty")
    assert "holds no results" in refused("analyze", empty)
    assert "There are no results yet." in rm_hw.Report.of(empty, skip_verify=True).html()


@pytest.mark.slow
def test_with_no_noise_or_no_kept_shot_there_is_still_a_page(tmp_path):
    perfect = rm_hw.analyze_suite(fill(tmp_path / "a", 200, partial(simulated, noise="none")))
    assert perfect.error_per_t.value == 0 < perfect.error_per_t.high
    lost = Benchmark(small(), {m.name: Counts(10, 0, 0) for m in small().members}, "Lost.")
    assert lost.error_per_t is None and "unknown" in str(lost)
    for answer in perfect, lost:
        assert (
            json.dumps(answer.to_json(), allow_nan=False)
            and rm_hw.Report.of(answer, skip_verify=True).html()
        )
