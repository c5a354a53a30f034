"""Reading and writing files so that nothing is half written, overwritten or misread."""

import codecs
import gzip
import io
import json
import os
import shutil
import tempfile
import uuid
import zlib
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from typing import Any

from rm_hw.base.errors import InputError

PathLike = str | os.PathLike[str]

_CHUNK = 2**22
_GZIP = b"\x1f\x8b\x08"
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class TooLarge(InputError):
    """A file past the size limit for its kind."""


def _too_large(path: PathLike, size: str, limit: int) -> TooLarge:
    return TooLarge(f"{path} has {size} bytes; the limit for this kind of file is {limit:,}.")


def encoding_of(start: bytes) -> str:
    """A text file's encoding, from its byte-order mark or the zero bytes of UTF-16."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    if len(start) > 1 and 0 in start[:2]:
        return "utf-16-le" if start[0] else "utf-16-be"
    return "utf-8-sig"


def chunks(path: PathLike, limit: int) -> Iterator[bytes]:
    """Yields a file's bytes in pieces, unzipped if it is gzipped.

    The file is opened only once, so it may be a pipe.
    """
    try:
        with open(path, "rb") as file:
            if (size := os.fstat(file.fileno()).st_size) > limit:
                raise _too_large(path, f"{size:,}", limit)
            stream = gzip.GzipFile(fileobj=file) if file.peek(3).startswith(_GZIP) else file
            yield from at_most(iter(lambda: stream.read(_CHUNK), b""), limit, path)
    except EOFError:
        raise InputError(f"{path} is cut short: its gzip data end early. Copy it again.") from None
    except (gzip.BadGzipFile, zlib.error) as error:
        raise InputError(f"{path} is a damaged gzip file ({error}). Copy it again.") from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None


def at_most(pieces: Iterable[bytes], limit: int, path: PathLike) -> Iterator[bytes]:
    """Passes the pieces on, and raises `TooLarge` once they add up to more than `limit` bytes."""
    size = 0
    for piece in pieces:
        if (size := size + len(piece)) > limit:
            raise _too_large(path, f"at least {size:,}", limit)
        yield piece


def decoded(pieces: Iterable[bytes], path: PathLike, errors: str = "strict") -> Iterator[str]:
    """Yields the text in pieces, with every kind of line end turned into a line feed."""
    rest = iter(pieces)
    first = next(rest, b"")
    if first.startswith(_WORKBOOKS):
        raise InputError(f"{path} is a workbook or a zip archive. Save the sheet as CSV, or unzip.")
    letters = codecs.getincrementaldecoder(encoding_of(first))(errors)
    decoder = io.IncrementalNewlineDecoder(letters, translate=True)
    try:
        yield from map(decoder.decode, chain([first], rest))
        yield decoder.decode(b"", final=True)
    except UnicodeError:
        raise InputError(
            f"{path} is cut short, or is not UTF-8 or UTF-16 text. Save it as UTF-8."
        ) from None


def read_text(path: PathLike, limit: int = 2**28) -> str:
    return "".join(decoded(chunks(path, limit), path))


def parse_json(text: str, path: PathLike) -> Any:
    """Parses JSON, but refuses a repeated name, of which `json` would silently keep the last."""

    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(members := dict(pairs)) < len(pairs):
            name = Counter(name for name, _ in pairs).most_common(1)[0][0]
            raise InputError(f"{path} gives {name!r} twice in one object. Keep one.")
        return members

    try:
        return json.loads(text, object_pairs_hook=unique)
    except InputError:
        raise
    except json.JSONDecodeError as error:
        if not text.strip():
            raise InputError(f"{path} is empty.") from None
        excerpt = text[error.pos : error.pos + 12]
        place = f"before {excerpt!r}" if excerpt else "where the file ends"
        if excerpt.startswith(("/", "#", "`", "}", "]", "'")):
            place += ". JSON has no comments, code fences, single quotes or trailing commas"
        raise InputError(
            f"{path} is cut short or is not JSON: {error.msg.removesuffix(' at')} at line "
            f"{error.lineno}, {place}."
        ) from None
    except ValueError:
        raise InputError(f"{path} holds a number of thousands of digits.") from None
    except RecursionError:
        raise InputError(f"{path} is nested too deeply to be read as JSON.") from None


def read_json(path: PathLike, limit: int = 2**28) -> Any:
    return parse_json(read_text(path, limit), path)


def check_version(document: Any, newest: int, what: str) -> None:
    version = document.get("format_version") if isinstance(document, dict) else None
    if type(version) is not int or version < 1:
        raise InputError(f"{what} has no valid format_version, so it is not a file of this kind.")
    if version > newest:
        raise InputError(
            f"{what} has format version {version}, and this rm-hw reads up to {newest}. "
            "Upgrade rm-hw."
        )


@contextmanager
def well_formed(what: str) -> Iterator[None]:
    """Turns any error that comes of reading a damaged document into an `InputError`."""
    try:
        yield
    except InputError:
        raise
    except KeyError as error:
        raise InputError(f"{what} is damaged: it lacks {error}.") from None
    except (TypeError, ValueError, IndexError, AttributeError, OverflowError) as error:
        raise InputError(f"{what} is damaged: {error}.") from None


def refuse_existing(path: PathLike) -> None:
    """Refuses a path that exists, unless it is an empty folder.

    A command calls this first, so that it fails before its work and not after.
    """
    target = Path(path)
    if os.path.lexists(target) and not (target.is_dir() and not any(target.iterdir())):
        raise InputError(f"{path} already exists, and is never overwritten. Choose another name.")


@contextmanager
def new_path(path: PathLike, replace: bool = False) -> Iterator[Path]:
    """Yields a scratch path for a file or folder, and renames it to `path` once it is complete."""
    target = Path(os.path.abspath(path))
    if not replace:
        refuse_existing(path)
    scratch = target.with_name(f".{target.name}.{uuid.uuid4().hex[:8]}.partial")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        for file in filter(Path.is_file, [scratch, *scratch.rglob("*")]):
            with file.open("rb+") as stream:
                os.fsync(stream.fileno())
        if not replace:
            refuse_existing(path)
        os.replace(scratch, target)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None
    finally:
        if scratch.is_dir():
            shutil.rmtree(scratch)
        elif scratch.exists():
            scratch.unlink()


@contextmanager
def scratch_file() -> Iterator[Path]:
    """Yields a private temporary path, and removes its file afterwards."""
    try:
        with tempfile.TemporaryDirectory(prefix="rm-hw-") as folder:
            yield Path(folder) / "scratch"
    except OSError as error:
        raise InputError(
            f"Cannot write a temporary file: {error.strerror}. Set TMPDIR to a folder with room."
        ) from None


def write_text(path: PathLike, text: str, replace: bool = False) -> None:
    with new_path(path, replace) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="\n")


def write_folder(path: PathLike, files: Mapping[str, str]) -> None:
    """Writes a new folder in one step, or fills an empty one in the order of `files`."""
    refuse_existing(path)
    if Path(path).is_dir():
        for name, text in files.items():
            write_text(Path(path) / name, text)
        return
    with new_path(path) as scratch:
        for name, text in files.items():
            (scratch / name).parent.mkdir(parents=True, exist_ok=True)
            (scratch / name).write_text(text, encoding="utf-8", newline="\n")


def dump_json(value: Any, depth: int = 2, indent: str = "") -> str:
    """JSON with a line for each entry of the outer `depth` levels, so that people can edit it."""
    nested = isinstance(value, list) and any(isinstance(item, dict | list) for item in value)
    if not depth or not value or not (nested or isinstance(value, dict)):
        return json.dumps(value, allow_nan=False)
    inner = indent + "  "
    if isinstance(value, dict):
        items = [f"{json.dumps(k)}: {dump_json(v, depth - 1, inner)}" for k, v in value.items()]
    else:
        items = [dump_json(item, depth - 1, inner) for item in value]
    opening, closing = "{}" if isinstance(value, dict) else "[]"
    body = ",\n".join(inner + item for item in items)
    return f"{opening}\n{body}\n{indent}{closing}" + ("" if indent else "\n")


def bundled() -> Path:
    """The folder `device_specs`: inside the package when installed, beside it in a checkout."""
    package = Path(__file__).parents[1]
    beside = package.parent / "device_specs"
    return package / "device_specs" if (package / "device_specs").is_dir() else beside
