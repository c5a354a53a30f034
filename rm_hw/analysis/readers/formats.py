"""Telling the formats of results files apart."""

import re
from pathlib import Path

from rm_hw.analysis.readers.columns import is_table
from rm_hw.analysis.readers.source import Source
from rm_hw.analysis.readers.stim_formats import is_r8
from rm_hw.base import storage
from rm_hw.base.arguments import one_of
from rm_hw.base.errors import InputError

FORMATS = ("json", "csv", "npy", "01", "b8", "r8", "ptb64", "hits", "dets")

_UNMARKED = ("b8", "r8", "ptb64")
"""The formats that have no header, so that one may pass for another."""
_NPY = b"\x93NUMPY"
_RESAVE = "Save its shots with numpy.save, as a row of 0 and 1 for each."
_UNPACK = "Unpack it. Only gzip and zip are read directly."
_FOREIGN = {
    rb"\x89HDF\r\n": ("an HDF5 file", _RESAVE),
    rb"PAR1\x15": ("a Parquet file", _RESAVE),
    rb"ARROW1": ("an Arrow or Feather file", _RESAVE),
    rb"MATLAB \d": ("a MATLAB file", _RESAVE),
    rb"\x80[\x04\x05]\x95...\0{5}|\x80[\x02\x03](c\w{4}|[\]}]q\0)": (
        "a pickle, which is never loaded",
        _RESAVE,
    ),
    rb"PK\x03\x04.{26}[ -~]+\.npy": ("a .npz archive", "Unzip it, and name the .npy file."),
    rb"BZh\d1AY&SY": ("a bzip2 file", _UNPACK),
    rb"\xfd7zXZ\0": ("an xz file", _UNPACK),
    rb"\x28\xb5\x2f\xfd": ("a Zstandard file", _UNPACK),
    rb".{257}ustar": ("a tar archive", _UNPACK),
}


def format_of(start: bytes, source: Source, stated: str | None) -> str:
    """The stated format, or else the one that the file's first bytes or its name show."""
    path = source.path
    ending = Path(path.lower().removesuffix(".gz")).suffix[1:]
    for mark, (name, mend) in _FOREIGN.items():
        if re.match(mark, start, re.DOTALL):
            raise InputError(f"{path} is {name}. {mend}")
    if start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return "zip"
    kind = one_of("format", stated, FORMATS) if stated else None
    if start.startswith(_NPY):
        if kind not in (None, "npy"):
            raise InputError(f"{path} is a .npy file, not {kind}. Drop --format.")
        return "npy"
    if kind in _UNMARKED and ending in _UNMARKED and kind != ending:
        raise InputError(
            f"{path} is named as {ending}, and reading it as {kind} could give wrong shots. "
            "Drop --format, or rename the file if its ending is wrong."
        )
    if kind is None and ending in (*_UNMARKED, "npy", "hits", "dets"):
        kind = ending
    if kind in _UNMARKED and re.fullmatch(rb"(\xef\xbb\xbf)?[ -~\t\r\n]{16,}", start[:1024]):
        raise InputError(
            f"{path} holds text, not {kind}. Give it the ending of its own format, such as .01 "
            "for lines of 0 and 1, and drop any --format."
        )
    if kind in ("b8", "ptb64") and is_r8(start, len(source.order)):
        raise InputError(f"{path} holds Stim's r8, not {kind}. End its name in .r8.")
    return kind or _text_format(start, ending, source)


def _text_format(start: bytes, ending: str, source: Source) -> str:
    head = start[: 2**18]
    text = next(storage.decoded([head], source.path, errors="replace"))
    # Zero bytes make binary data look like UTF-16, whose text would still be mostly ASCII.
    if re.search(r"[\x00-\x08]", text) or 2 * len(text.encode("ascii", "ignore")) < len(text):
        raise InputError(
            f"{source.path} is not text, and its name does not give its format. If Stim wrote it, "
            f"give --format the out_format that Stim was given ({', '.join(_UNMARKED)}). Do not "
            "guess: the wrong one can give wrong shots. Save anything else with numpy.save."
        )
    if re.match(r'\s*(\{|\[\s*[\[\]{"\d]|//|```json)', text):
        return "json"
    if re.match(r"(\s*shot *\n)*\s*shot [MDL]\d+\s", text):
        return "dets"
    if ending == "01" or (
        not is_table(text, source.keys) and re.search(r"^([01] ?){8}", text, re.MULTILINE)
    ):
        return "01"
    return "json" if ending == "json" else "csv"
