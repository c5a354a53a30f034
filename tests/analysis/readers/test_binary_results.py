"""Stim's formats and .npy, as Stim and NumPy write them, and files that could pass for them."""

import bz2
import gzip
import io
import lzma
import pickle
import tempfile

import numpy as np
import pytest
import stim

from rm_hw import InputError
from rm_hw.analysis.readers import arrays, files, stim_formats
from rm_hw.analysis.readers.source import Source
from rm_hw.base import storage
from rm_hw.bits import packed

STIM = ("r8", "ptb64", "hits", "dets")
BITS = np.random.default_rng(0).random((128, 21)) < 0.3


@pytest.fixture
def read(tmp_path):
    def shots(name, content, format=None, width=21):
        (tmp_path / name).write_bytes(content)
        source = Source(str(tmp_path / name), [f"key{i}" for i in range(width)])
        batches = files.read(source, format)
        return np.vstack([packed.unpack(np.array([*r.values()]), n).T for r, n in batches])

    return shots


@pytest.fixture
def by_stim(tmp_path):
    def content(format, bits=BITS):
        path = tmp_path / "stim"
        stim.write_shot_data_file(
            data=bits, path=str(path), format=format, num_measurements=bits.shape[1]
        )
        return path.read_bytes()

    return content


def by_numpy(array, save=np.save):
    save(stream := io.BytesIO(), array)
    return stream.getvalue()


@pytest.mark.parametrize("width", [21, 64, 255, 600])
@pytest.mark.parametrize("format", STIM)
def test_shots_survive_being_cut_into_blocks(read, by_stim, monkeypatch, format, width):
    monkeypatch.setattr(storage, "_CHUNK", 4000)
    monkeypatch.setattr(stim_formats, "BATCH", 64)
    # From empty shots to full ones, so that r8 has runs of every length.
    bits = np.random.default_rng(1).random((320, width)) < np.linspace(0, 1, 320)[:, None] ** 6
    content = by_stim(format, bits)
    for name, data, stated in (
        (f"a.{format}", content, None),
        (f"A.{format.upper()}.gz", gzip.compress(content), None),
        ("a.dat", content, format),
    ):
        assert np.array_equal(read(name, data, stated, width), bits)


@pytest.mark.parametrize("format", STIM)
def test_a_cut_is_refused_or_falls_between_shots(read, by_stim, format):
    content = by_stim(format)
    whole = [len(by_stim(format, BITS[:n])) for n in ([64] if format == "ptb64" else range(128))]
    for size in set(range(len(content) - 60, len(content))).difference(whole):
        with pytest.raises(InputError, match=rf"a\.{format} is cut short"):
            read(f"a.{format}", content[:size])


@pytest.mark.parametrize("format", STIM)
def test_a_wider_circuits_file_is_refused(read, by_stim, format):
    with pytest.raises(InputError, match=f"{format} for this circuit's 20|another circuit's"):
        read(f"a.{format}", by_stim(format), width=20)


@pytest.mark.parametrize("format", ["hits", "dets"])
def test_text_from_an_editor_gives_the_same_shots(read, by_stim, format):
    text = by_stim(format).decode().replace(",", ", ").replace("\n", " \r\n")
    assert np.array_equal(read(f"a.{format}", text.encode("utf-16")), BITS)


@pytest.mark.parametrize("format", ["b8", "r8", "ptb64"])
def test_a_binary_file_is_never_read_on_a_guess(read, by_stim, format):
    with pytest.raises(InputError, match=r"out_format that Stim was given .*Do not guess"):
        read("a.dat", by_stim(format))
    for other in {"b8", "r8", "ptb64"} - {format}:
        with pytest.raises(InputError, match=f"is named as {format}"):
            read(f"a.{format}", by_stim(format), other)
    for text in "01", "hits", "dets":
        with pytest.raises(InputError, match=f"holds text, not {format}"):
            read(f"a.{format}", by_stim(text))
    with pytest.raises(InputError, match=r"is a \.npy file"):
        read("a", by_numpy(BITS), format)


def test_r8_that_was_renamed_is_not_read_as_b8(read, by_stim):
    with pytest.raises(InputError, match="holds Stim's r8, not b8"):
        read("a.b8", by_stim("r8"))
    assert not read("a.b8", bytes(3000)).any()


def test_a_table_of_bits_is_not_taken_for_hits(read):
    with pytest.raises(InputError, match="line 3 gives a position twice"):
        read("a.hits", b"\n3,4\n0,1,1,0\n")


@pytest.mark.parametrize(
    ("content", "named"),
    [
        (pickle.dumps(BITS), "pickle"),
        (pickle.dumps(BITS, 2), "pickle"),
        (by_numpy(BITS, np.savez), r"\.npz"),
        (bz2.compress(b"0101"), "bzip2"),
        (lzma.compress(b"0101"), "xz"),
        (b"\x89HDF\r\n\x1a\n\0", "HDF5"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_another_binary_format_is_named_even_if_called_b8(read, content, named):
    for name in "a", "a.b8":
        with pytest.raises(InputError, match=f"is an? {named}"):
            read(name, content)


@pytest.mark.parametrize("dtype", [bool, "i1", ">i8", "f8"])
def test_an_array_of_any_number_type_and_memory_order_gives_its_rows(read, monkeypatch, dtype):
    monkeypatch.setattr(arrays, "_BLOCK_BYTES", 1000)
    for array in BITS, BITS[:, :, None], BITS[:, None]:
        for order in "CF":
            assert np.array_equal(read("a", by_numpy(np.array(array, dtype, order=order))), BITS)


@pytest.mark.parametrize(
    ("content", "named"),
    [
        (by_numpy(BITS.T), "save its transpose"),
        (by_numpy(BITS[:, 1:]), r"shape \(128, 20\)"),
        (by_numpy(np.array(1)), r"shape \(\)"),
        (by_numpy(BITS[:0]), "no shots"),
        (by_numpy(np.array(["0101"])), "U4 values"),
        (by_numpy(np.eye(3, 21, -2) * -1), r"shot 3 has the value -1.0 as bit 1 \(key0\)"),
        (by_numpy(np.full((1, 21), np.nan)), "the value nan"),
        (by_numpy(BITS) * 2, "goes on after its array"),
        (by_numpy(BITS)[:-21], "cut short"),
        (by_numpy(BITS)[:40], "cut short"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_doubtful_array_is_refused_with_its_cause(read, content, named):
    with pytest.raises(InputError, match=named):
        read("a.npy", content)


def test_an_array_of_objects_is_never_unpickled(read, tmp_path):
    class LeavesAMark:
        def __reduce__(self):
            return (tmp_path / "mark").touch, ()

    with pytest.raises(InputError, match="never unpickled"):
        read("a.npy", by_numpy(np.full((1, 21), LeavesAMark())))
    assert not (tmp_path / "mark").exists()


def test_a_missing_temporary_folder_gives_a_message(read, by_stim, monkeypatch, tmp_path):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "absent"))
    with pytest.raises(InputError, match="Set TMPDIR"):
        read("a.r8", by_stim("r8"))
