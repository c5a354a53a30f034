import gzip
import io
import json
import tracemalloc
from collections import Counter

import cirq
import cirq_google
import numpy as np
import pandas as pd
import pytest
import stim
from cirq_google.api import v2
from google.protobuf import json_format
from saving import SAVED_AS, TABLE_SAVED_AS

import rm_hw
from rm_hw import InputError
from rm_hw.analysis.readers import bitstrings, counts, read_batches, results_in
from rm_hw.analysis.readers.findings import analyze_files
from rm_hw.base import storage
from rm_hw.bits import packed

SHOTS = 203
COUNTED = ("counted.csv", "counts.json", "keyed.json", "hex.json", "bitstrings.csv", "hex.csv")
KEYED = (
    *("cirq.json", "list.json", "engine.json", "message.json", "message_snake.json"),
    *("plain.csv", "floats.csv", "booleans.csv", "counted.csv", "keyed.json"),
)


@pytest.fixture(scope="module")
def experiment(compiled):
    return compiled(device="all-to-all")


@pytest.fixture(scope="module")
def folder(experiment, tmp_path_factory):
    path = tmp_path_factory.mktemp("readers") / "experiment"
    experiment.save(path)
    return path


@pytest.fixture(scope="module")
def result(experiment):
    return rm_hw.Simulator("uniform:0.001", seed=1).run(experiment.circuit, repetitions=SHOTS)


@pytest.fixture(scope="module")
def bits(experiment, result):
    return np.hstack([result.measurements[key] for key in experiment.keys]).astype(bool)


def strings(bits):
    return ["".join("01"[b] for b in row) for row in bits.tolist()]


def as_qiskit_writes(shot):
    return hex(sum(2**i for i, bit in enumerate(shot.tolist()) if bit))


@pytest.fixture(scope="module")
def files(experiment, result, bits, tmp_path_factory):
    """The same shots, written by Cirq, protobuf, pandas and Stim. Keyed columns are shuffled."""
    scratch = tmp_path_factory.mktemp("stim") / "shots"
    shuffle = np.random.default_rng(0).permutation(len(experiment.keys))
    keys = [experiment.keys[i] for i in shuffle]
    records = {key: result.records[key] for key in keys}
    halves = [
        cirq.ResultDict(records={key: rows[part] for key, rows in records.items()})
        for part in (slice(70), slice(70, None))
    ]
    measurements = [v2.MeasureInfo(key, [cirq.GridQubit(0, 0)], 1, [False], []) for key in keys]
    message = v2.results_to_proto([[result]], measurements)
    table = pd.DataFrame(bits[:, shuffle].astype(int), columns=keys)
    texts = {
        "cirq.json": cirq.to_json(cirq.ResultDict(records=records)),
        "list.json": cirq.to_json([halves]),
        "engine.json": cirq.to_json(cirq_google.EngineResult(job_id="j", records=records)),
        "message.json": json_format.MessageToJson(message),
        "message_snake.json": json_format.MessageToJson(message, preserving_proto_field_name=True),
        "plain.csv": table.to_csv(index=False, lineterminator="\n"),
        "floats.csv": table.astype(float).to_csv(lineterminator="\n"),
        "booleans.csv": table.astype(bool).to_csv(index_label="shot", lineterminator="\n"),
        "counted.csv": table.value_counts().to_csv(lineterminator="\n"),
        "counts.json": json.dumps(Counter(strings(bits))),
        "keyed.json": json.dumps({"keys": keys, "counts": Counter(strings(bits[:, shuffle]))}),
        "hex.json": json.dumps(Counter(map(as_qiskit_writes, bits))),
        "bitstrings.csv": pd.Series(strings(bits), name="bitstring").value_counts().to_csv(),
        "hex.csv": pd.Series(map(as_qiskit_writes, bits), name="outcome").value_counts().to_csv(),
        "listed.csv": pd.Series(strings(bits), name="bitstring").to_csv(index_label="shot"),
    }
    written = {name: text.encode() for name, text in texts.items()}
    for name, array in ("shots.npy", bits), ("columns.npy", np.asfortranarray(bits, ">f4")):
        np.save(stream := io.BytesIO(), array)
        written[name] = stream.getvalue()
    for name in "01", "b8", "r8", "hits", "dets":
        stim.write_shot_data_file(data=bits, path=scratch, format=name, num_measurements=len(keys))
        written[f"shots.{name}"] = scratch.read_bytes()
    return written


@pytest.fixture
def read(experiment, tmp_path):
    def shots(name, content):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        batches = read_batches(experiment, [tmp_path / name])
        return np.vstack(
            [packed.unpack(np.array([r[k] for k in experiment.keys]), n).T for r, n in batches]
        )

    return shots


@pytest.mark.parametrize("chunk", [2**22, 2**10])
def test_every_format_gives_the_same_shots_gzipped_or_not(files, read, bits, monkeypatch, chunk):
    monkeypatch.setattr(storage, "_CHUNK", chunk)
    for name, content in files.items():
        in_order = sorted if name in COUNTED else list
        for found in read(name, content), read(f"{name}.gz", gzip.compress(content)):
            assert in_order(strings(found)) == in_order(strings(bits)), name


def test_command_gives_the_answer_of_the_result_in_memory(
    cli, experiment, folder, result, files, tmp_path
):
    expected = rm_hw.analyze(experiment, result).to_json()
    for name in "engine.json", "floats.csv", "counts.json", "shots.b8", "hex.json", "shots.r8":
        (tmp_path / name).write_bytes(files[name])
        found = cli("analyze", folder, "--results", tmp_path / name, "--json").json
        assert found.items() >= expected.items() and found["warnings"] == []


def test_per_shot_lines_follow_the_file(cli, experiment, folder, result, files, tmp_path):
    (tmp_path / "shots").write_bytes(files["shots.01"])
    shown = cli("analyze", "--results", tmp_path / "shots", folder, "--per-shot", tmp_path / "out")
    assert (tmp_path / "out").read_text().split() == [
        "01-"[i] for i in rm_hw.decode(experiment, result)
    ]
    assert (
        f"leftmost bit is {experiment.keys[0]} and the last is {experiment.keys[-1]}" in shown.out
    )


@pytest.mark.parametrize("way", TABLE_SAVED_AS)
def test_table_as_people_save_it_gives_the_same_shots(files, read, bits, way):
    assert (read("shots.txt", TABLE_SAVED_AS[way](files["floats.csv"].decode())) == bits).all()


@pytest.mark.parametrize("way", SAVED_AS)
@pytest.mark.parametrize("name", ["shots.01", "cirq.json", "listed.csv"])
def test_text_as_people_save_it_gives_the_same_shots(files, read, bits, name, way):
    assert (read("shots.txt", SAVED_AS[way](files[name].decode())) == bits).all()


@pytest.mark.parametrize("way", TABLE_SAVED_AS)
def test_bitstring_table_as_people_save_it_keeps_its_leading_zeros(files, read, bits, way):
    found = read("shots.txt", TABLE_SAVED_AS[way](files["bitstrings.csv"].decode()))
    assert sorted(strings(found)) == sorted(strings(bits)) and not bits[:, 0].all()


def test_many_distinct_counts_are_read_in_pieces(experiment, read, tmp_path, monkeypatch):
    monkeypatch.setattr(storage, "_CHUNK", 2**12)
    monkeypatch.setattr(counts, "_AT_ONCE", 2**12)
    text = json.dumps({hex(number): 1 for number in range(3000)}, indent=1)
    assert (read("a.json", text)[:, :12] @ 2 ** np.arange(12)).tolist() == [*range(3000)]
    assert max(shots for _, shots in read_batches(experiment, [tmp_path / "a.json"])) < 1000
    with pytest.raises(InputError, match=r"cut short .* at line 3001"):
        read("a.json", text[:-2])
    with pytest.raises(InputError, match="entry 3000 has the count -1"):
        read("a.json", text[:-3] + "-1}")


def test_count_may_have_an_exponent_that_loses_no_digit(bits, read):
    assert len(read("a.csv", f"count;bitstring\n1,20E+01;'{strings(bits)[0]}\n")) == 12


def test_empty_line_of_hits_is_a_shot_and_gets_a_note_at_the_end(experiment, read, tmp_path):
    assert read("a.hits", "\n0,2\n").sum(axis=1).tolist() == [0, 2]
    (tmp_path / "b.hits").write_text("0,2\n\n")
    (note,) = analyze_files(experiment, [tmp_path / "a.hits", tmp_path / "b.hits"]).notes
    assert "b.hits ends in an empty line" in note
    with pytest.raises(InputError, match="line of spaces alone"):
        read("a.hits", "1\n \n2\n")


def test_lowest_bit_of_a_hexadecimal_count_is_the_first_measurement(experiment, read):
    assert np.argwhere(read("a.json", '{"0x5": 2}')).tolist() == [[0, 0], [0, 2], [1, 0], [1, 2]]
    keyed = json.dumps({"keys": experiment.keys[::-1], "counts": {"0X1": 1}})
    assert np.flatnonzero(read("a.json", keyed)).tolist() == [len(experiment.keys) - 1]


def test_bits_in_a_stated_order_give_the_same_answer(experiment, result, bits, tmp_path):
    shuffle = np.random.default_rng(1).permutation(len(experiment.keys))
    (tmp_path / "order").write_text("\n".join(experiment.keys[i] for i in shuffle))
    for order, columns in (
        ("reversed", slice(None, None, -1)),
        ("sorted", np.argsort(experiment.keys)),
        (tmp_path / "order", shuffle),
    ):
        (tmp_path / "shots").write_text("\n".join(strings(bits[:, columns])))
        findings = analyze_files(experiment, tmp_path / "shots", bit_order=order)
        assert findings.analysis == rm_hw.analyze(experiment, result)


def test_folder_without_results_option_adds_up_its_visible_files(cli, experiment, files, tmp_path):
    experiment.save(tmp_path)
    (tmp_path / "results").mkdir()
    for name in "results.json", "results/a.json", "results/.b.json", "results/c.txt":
        (tmp_path / name).write_bytes(files["cirq.json"])
    assert [path.name for path in results_in(tmp_path)] == ["results.json", "a.json"]
    found = cli("analyze", tmp_path, "--json").json
    assert found["shots"] == 2 * SHOTS and "counted twice" in found["warnings"][0]


def test_truncated_file_is_refused_in_every_format(files, read):
    for name, content in files.items():
        lost = {"hex.csv": 3, "shots.r8": 1, "shots.hits": 1, "shots.dets": 1}.get(name, 30)
        for cut in content[:-lost], gzip.compress(content)[:-30]:
            with pytest.raises(InputError, match=f"{name}.*cut short"):
                read(name, cut)


def test_file_cut_between_shots_is_caught_by_their_number(refused, folder, files, tmp_path):
    (tmp_path / "a.01").write_bytes(b"".join(files["shots.01"].splitlines(True)[:100]))
    words = "--results", tmp_path / "a.01", "--shots", SHOTS, "--per-shot", tmp_path / "out"
    assert "100 shots, not 203" in refused("analyze", folder, *words)
    assert [path.name for path in tmp_path.iterdir()] == ["a.01"]


def test_missing_key_is_refused_by_name_in_every_keyed_format(files, read):
    for name in KEYED:
        with pytest.raises(InputError, match=f"{name} lacks the measurement key 'readout_q3'"):
            read(name, files[name].replace(b"readout_q3", b"other"))


def test_value_other_than_0_or_1_is_refused_with_its_place(experiment, result, bits, read):
    key, digits = experiment.keys[4], bits.astype(np.int8)
    digits[9, 4] = 2
    lines = ["".join(map(str, row)) for row in digits]
    records = dict(result.records) | {key: digits[:, 4, None, None]}
    for content, place in (
        (cirq.to_json(cirq.ResultDict(records=records)), f"'{key}'.* value 2 in shot 10"),
        (pd.DataFrame(digits, columns=experiment.keys).to_csv(), f"line 11 .* '2' for '{key}'"),
        ("\n".join(lines), f"line 10 has the value '2' as bit 5 .{key}"),
        (json.dumps({lines[9]: 1}), f"entry 1 has the value '2' as bit 5 .{key}"),
    ):
        with pytest.raises(InputError, match=place):
            read("shots", content)


@pytest.mark.parametrize(
    ("template", "named"),
    [
        ('{"BITS": 1, "BITS": 2}', "twice"),
        ('{"BITS": 0.5}', "probabilities cannot be decoded"),
        ('{"BITS": -1}', "count -1"),
        ('{"BITS": 1e12}', "limit of 1,000,000,000 shots"),
        ('{"BITS": 0}', "no shots"),
        ('{"shots": []}', "first entry is 'shots'"),
        ('{"cirq_type": "Circuit"}', "holds a Circuit"),
        ("BITS0\n", "another circuit's"),
        ("Tuesday's run\nBITS\n", "line 1 is .Tuesday's run"),
        ("KEYS,frequency\nCELLS,3\n", "'frequency' .* may say how often"),
        ("KEYS,readout_q1\nCELLS,0\n", "'readout_q1' twice"),
        ("time,KEYS\n####,2,CELLS\n", "more cells"),
        ("KEYS\nCELLS,1\n", "more cells"),
        ("KEYS\n", "no shots"),
        ("CELLS\n", "no header row"),
        ("\x01\x02\x00\x00", "b8, r8, ptb64.*Do not guess"),
        ('{"0x5": 1, "BITS": 2}', "every outcome as one hexadecimal"),
        ('{"BITS": 1, "0x5": 2}', "every outcome as one hexadecimal"),
        ('{"0x1 0x2": 1}', "one hexadecimal number"),
        ('{"0x1BITS": 1}', "another circuit's"),
        ("BITS,3\n", "no header row.*'bitstring' and 'count'"),
        ("bitstring,count\n101,3\n", "line 2 .* took the bits for a number"),
        ("bitstring,count\n1.01E+52,3\n", "took the bits for a number"),
        ("bitstring,frequency\nBITS,3\n", "'frequency' .* may say how often"),
        ("state,outcome,count\nBITS,BITS,3\n", "exactly one column named 'bitstring'"),
        ("bitstring,count\nBITS,1.2E+05\n", "in digits alone"),
        ("bitstring,count\nBITS,1.25E+01\n", "in digits alone"),
        ("shot D1 L0\n", "detection events"),
        ("", "empty"),
    ],
)
def test_doubtful_file_is_refused_with_its_cause(experiment, read, template, named):
    zeros = "0" * len(experiment.keys)
    text = template.replace("BITS", zeros).replace("CELLS", ",".join(zeros))
    with pytest.raises(InputError, match=named):
        read("shots", text.replace("KEYS", ",".join(experiment.keys)))


def test_cirq_record_of_the_wrong_length_is_refused(files, read):
    document = json.loads(files["cirq.json"])
    record = document["records"]["readout_q2"]
    record["packed_digits"] = record["packed_digits"][:-2]
    with pytest.raises(InputError, match=r"'readout_q2'.*cut short"):
        read("shots", json.dumps(document))
    record["shape"][0] -= 8
    with pytest.raises(InputError, match=r"'readout_q2'.* has 195 shots"):
        read("shots", json.dumps(document))


def test_b8_with_bits_in_its_padding_is_refused(experiment, bits, read):
    assert len(experiment.keys) % 8
    with pytest.raises(InputError, match="bits set past"):
        read("shots.b8", np.packbits(np.ones_like(bits), axis=1).tobytes())


def test_file_past_a_size_limit_is_refused(refused, folder, tmp_path, read):
    with (tmp_path / "large.json").open("wb") as file:
        file.write(b"{" + b" " * 2**18)
        file.truncate(2**31)
    assert "1,073,741,824" in refused("analyze", folder, "--results", tmp_path / "large.json")
    with pytest.raises(InputError, match="line longer than the limit"):
        read("long.01", b"0" * 2**21)


def test_one_file_named_twice_is_refused(refused, folder):
    assert "named twice" in refused("analyze", folder, "--results", "a.b8", "./a.b8")


def test_counts_larger_than_a_batch_keep_their_weights(experiment, bits, read):
    times = dict(zip(sorted(set(strings(bits))), [bitstrings.BATCH + 5, 0, 7]))
    shots = read("counts.json", json.dumps(times))
    assert strings(shots[bitstrings.BATCH :]) == [*times][:1] * 5 + [*times][2:] * 7
    assert (shots[: bitstrings.BATCH] == shots[0]).all()


@pytest.mark.parametrize("name", ["shots.01", "shots.b8", "shots.r8", "shots.dets"])
def test_memory_does_not_grow_with_the_file(experiment, files, tmp_path, monkeypatch, name):
    monkeypatch.setattr(storage, "_CHUNK", 2**16)

    def peak(size):
        copies = size // len(files[name])
        (tmp_path / name).write_bytes(files[name] * copies)
        tracemalloc.start()
        shots = sum(n for _, n in read_batches(experiment, [tmp_path / name]))
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert shots == copies * SHOTS
        return most

    assert peak(2**22) < 1.5 * peak(2**19)


def test_ptb64_by_its_format_gives_the_answer_of_cirqs_json(cli, folder, result, bits, tmp_path):
    first = cirq.ResultDict(records={key: rows[:192] for key, rows in result.records.items()})
    cirq.to_json(first, tmp_path / "a.json")
    stim.write_shot_data_file(
        data=bits[:192], path=tmp_path / "a", format="ptb64", num_measurements=bits.shape[1]
    )
    found = cli("analyze", folder, "--results", tmp_path / "a", "--format", "ptb64", "--json").json
    expected = cli("analyze", folder, "--results", tmp_path / "a.json", "--json").json
    assert found | {"files": None} == expected | {"files": None}
