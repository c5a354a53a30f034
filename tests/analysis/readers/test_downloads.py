"""Results as IBM hands them out and as users save them, and pubs that are not one circuit's."""

import io
import json
import zipfile
from collections import Counter
from functools import cache, partial

import cirq
import numpy as np
import pytest
from paths import FIXTURES
from qiskit.primitives import BitArray, PrimitiveResult
from qiskit_ibm_runtime import RuntimeDecoder, RuntimeEncoder
from qiskit_ibm_runtime.results.quantum_program import QuantumProgramResult
from saving import SAVED_AS

import rm_hw
from rm_hw import InputError
from rm_hw.analysis.parts import disagreement
from rm_hw.analysis.readers import files, findings

INPUTS = FIXTURES / "inputs"
FOLDER = INPUTS / "experiment"
EXPERIMENT = rm_hw.load(FOLDER)
BITS = np.load(INPUTS / "three-axes.npy").reshape(200, -1)
STRINGS = ["".join(map(str, row.astype(int))) for row in BITS]
forecast = cache(partial(findings._simulated, EXPERIMENT, None))


@pytest.fixture(autouse=True)
def one_forecast(monkeypatch):
    monkeypatch.setattr(findings, "_simulated", lambda *_: forecast())


def assert_the_200(*paths, **options):
    found = rm_hw.analyze_files(EXPERIMENT, paths, **options)
    assert (found.analysis.shots, found.analysis.counts, found.warnings) == (200, (60, 5), [])
    return found


def zipped(path, members, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(path, "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


@pytest.mark.parametrize(
    "names",
    ["packed.npy", "workloads.zip", "three-axes.npy", "job-0-info.json job-0-result.json"],
)
def test_each_download_gives_the_same_200_shots(names):
    assert_the_200(*(INPUTS / name for name in names.split()))


@pytest.mark.parametrize("saved", SAVED_AS.values(), ids=SAVED_AS)
@pytest.mark.parametrize(
    ("name", "order"),
    [
        ("list-of-pubs.json", "circuit"),
        ("job-0-result.json", "circuit"),
        ("bitstrings.json", "reversed"),
        ("by-register.json", "reversed"),
    ],
)
def test_json_gives_them_however_it_was_saved(tmp_path, name, order, saved):
    (tmp_path / name).write_bytes(saved((INPUTS / name).read_text("utf-8")))
    assert_the_200(tmp_path / name, bit_order=order)


@pytest.mark.parametrize(
    "document",
    [
        BITS.tolist(),
        BITS.astype(int).reshape(2, 100, -1).tolist(),
        [dict(zip(EXPERIMENT.keys, row)) for row in BITS.astype(int).tolist()],
        [Counter(STRINGS[:120]), Counter(STRINGS[120:])],
        {"counts": [Counter(STRINGS)]},
        {"m": Counter(STRINGS)},
        list(Counter(STRINGS).items()),
        [hex(int(string[::-1], 2)) for string in STRINGS],
        BITS,
    ],
    ids=range(9),
)
def test_any_json_list_of_rows_or_counts_gives_them(tmp_path, document):
    (tmp_path / "a.json").write_text(json.dumps(document, cls=RuntimeEncoder))
    assert_the_200(tmp_path / "a.json")


@pytest.mark.parametrize(
    ("document", "cause"),
    [
        ([5, 7], "list of numbers"),
        ([[0, 1], [1, 0]], "shot 1 is not a row of 18 bits"),
        ([[0] * 18, [0] * 17 + [2]], "shot 2 has the value 2"),
        ([[0] * 18, [0] * 17 + ["1"]], "shot 2 is not a row"),
        ({"counts": {"a": {"0": 1}, "b": {"1": 1}}}, "several registers"),
        ([[STRINGS[0], 2], 3], "then differs"),
        (json.loads("[" * 30 + "]" * 30), "nested"),
    ],
)
def test_a_list_that_is_not_shots_is_refused_by_its_cause(tmp_path, document, cause):
    (tmp_path / "a.json").write_text(json.dumps(document))
    with pytest.raises(InputError, match=cause):
        rm_hw.analyze_files(EXPERIMENT, tmp_path / "a.json")


def test_decimal_outcomes_get_advice_that_leads_to_the_200(refused, tmp_path):
    assert "decimal" in (
        said := refused("analyze", FOLDER, "--results", INPUTS / "int-counts.json")
    )
    assert "hex(n)" in said
    counts = json.loads((INPUTS / "int-counts.json").read_text("utf-8"))
    (tmp_path / "a.json").write_text(json.dumps({hex(int(n)): k for n, k in counts.items()}))
    assert_the_200(tmp_path / "a.json")


def test_packed_bytes_are_read_only_if_they_show_how_they_were_packed(tmp_path):
    for order in ("big", "little"):
        np.save(path := tmp_path / f"{order}.npy", np.packbits(BITS, axis=1, bitorder=order))
        assert_the_200(path)
    np.save(path, np.zeros((5, 3), np.uint8))
    with pytest.raises(InputError, match="to_bool_array"):
        rm_hw.analyze_files(EXPERIMENT, path)


def test_qiskits_objects_with_leading_axes_give_the_200():
    packed = BitArray.from_bool_array(BITS.reshape(4, 50, -1), order="little")
    for result in (QuantumProgramResult([{"m": BITS.reshape(4, 50, -1)}]), packed, [packed]):
        assert rm_hw.analyze(EXPERIMENT, result).counts == (60, 5)


def test_two_pubs_that_disagree_are_never_added_up_unasked(cli, refused):
    words = "analyze", FOLDER, "--results", INPUTS / "two-pubs.json"
    assert "2 pubs, and they disagree" in refused(*words)
    first = cli(*words, "--pub", 0, "--json").json
    assert (first["shots"], first["kept"], round(first["expectation"], 4)) == (2000, 552, 0.7210)
    assert not first["warnings"] and "disagree" in cli(*words, "--pub", "0,1").out
    assert "no pub 2" in refused(*words, "--pub", 2)
    result = json.loads((INPUTS / "two-pubs.json").read_text("utf-8"), cls=RuntimeDecoder)
    with pytest.raises(InputError, match="2 pubs, and they disagree"):
        rm_hw.analyze(EXPERIMENT, result)
    assert rm_hw.analyze(EXPERIMENT, result, pub=0).kept == 552
    with pytest.warns(UserWarning, match="Adding up 2 pubs"):
        assert rm_hw.analyze(EXPERIMENT, PrimitiveResult([result[0], result[0]])).kept == 1104


def test_so_it_is_with_cirqs_lists_with_slices_and_with_separate_files(tmp_path):
    result = json.loads((INPUTS / "two-pubs.json").read_text("utf-8"), cls=RuntimeDecoder)
    both = np.array([pub.data.m.to_bool_array(order="little") for pub in result])
    listed = [
        cirq.ResultDict(measurements={key: bits[:, [i]] for i, key in enumerate(EXPERIMENT.keys)})
        for bits in both
    ]
    cirq.to_json(listed, tmp_path / "list.json")
    with pytest.raises(InputError, match="they disagree"):
        rm_hw.analyze_files(EXPERIMENT, tmp_path / "list.json")
    for name, array in {"both": both, "0": both[0], "1": both[1]}.items():
        np.save(tmp_path / name, array)
    for names in (["both"], "01"):
        found = rm_hw.analyze_files(EXPERIMENT, [tmp_path / f"{name}.npy" for name in names])
        assert "disagree" in found.warnings[0] and "+0.7210" in found.warnings[0]


def test_pubs_that_agree_are_added_up_with_a_note(tmp_path):
    (tmp_path / "a.json").write_text(json.dumps([STRINGS[:100], STRINGS[100:]]))
    assert "2 pubs, which are added up" in assert_the_200(tmp_path / "a.json").notes[0]


def test_parts_of_one_circuit_are_not_taken_for_two_and_a_tenth_apart_they_are():
    rng = np.random.default_rng(1)

    def differ(shots, *chances):
        return disagreement({i: rng.multinomial(shots, own) for i, own in enumerate(chances)})

    usual, rare = [0.5, 0.425, 0.075], [0.5, 0.499, 0.001]
    assert not any(differ(n, *[own] * 8) for n in (5, 50, 500) * 300 for own in (usual, rare))
    assert all(differ(5000, usual, [0.5, 0.375, 0.125]) for _ in range(20))


def test_a_result_that_is_sharper_than_the_ideal_one_is_warned_of():
    (warning,) = rm_hw.analyze_files(EXPERIMENT, INPUTS / "two-t-gates.npy").warnings
    assert "cannot turn +0.707 into +1.000" in warning


def test_nothing_in_a_zip_is_written_and_its_jobs_are_numbered_through(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = (INPUTS / "job-0-result.json").read_text("utf-8")
    members = {"../a-result.json": text, "/b/b-result.json": text.encode("utf-16"), "x.png": "?"}
    path = zipped(tmp_path / "jobs.zip", members | {"__MACOSX/._a-result.json": b"\0\5"})
    assert_the_200(path, pub=1)
    assert rm_hw.analyze_files(EXPERIMENT, path).analysis.shots == 400
    assert list(tmp_path.iterdir()) == [path] and not (tmp_path.parent / "a-result.json").exists()


def test_a_zip_past_the_limits_is_refused_before_anything_is_unpacked(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "MAX_JSON_BYTES", 2**20)
    large = {f"{i}-result.json": " " * 2**19 for i in range(3)}
    many = dict.fromkeys(map(str, range(10_001)), "")
    cases = {
        "unpacks to 1,572,864 bytes": zipped(tmp_path / "large.zip", large),
        "more than 10,000 files": zipped(tmp_path / "many.zip", many),
        "not packed by deflate": zipped(tmp_path / "bz.zip", {"a.json": "{}"}, zipfile.ZIP_BZIP2),
        "no JSON file": zipped(tmp_path / "book.xlsx", {"xl/sheet1.xml": ""}),
    }
    monkeypatch.setattr(zipfile.ZipFile, "open", None)
    for cause, path in cases.items():
        with pytest.raises(InputError, match=cause):
            rm_hw.analyze_files(EXPERIMENT, path)


def test_a_zip_that_understates_its_size_or_is_cut_is_refused(tmp_path):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a-result.json", " " * 2**26)
        archive.filelist[0].file_size = 100
    for content in (stream.getvalue(), (INPUTS / "workloads.zip").read_bytes()[:-30]):
        (tmp_path / "a.zip").write_bytes(content)
        with pytest.raises(InputError, match="damaged zip"):
            rm_hw.analyze_files(EXPERIMENT, tmp_path / "a.zip")
