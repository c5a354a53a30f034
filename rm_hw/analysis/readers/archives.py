"""A zip archive of jobs, as a vendor's platform hands out. Nothing in it is written to disk."""

import io
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from pathlib import PurePosixPath

from rm_hw.base import storage
from rm_hw.base.errors import InputError

MAX_MEMBERS = 10_000
_MEND = "Unzip it, and name the files that hold this circuit's results."


def json_members(pieces: Iterable[bytes], path: str, limit: int) -> Iterator[tuple[str, bytes]]:
    """The name and content of each JSON file in the archive, in the order of the names.

    The archive may take `limit` bytes, and so may the unpacked files together.

    The sizes that the archive states are checked before anything is unpacked. Only stored and
    deflated files are accepted, since zipfile holds no other kind to its stated size.
    """
    packed = b"".join(storage.at_most(pieces, limit, path))
    if packed.count(b"PK\x01\x02") > MAX_MEMBERS:
        raise InputError(f"{path} holds more than {MAX_MEMBERS:,} files. {_MEND}")
    try:
        with zipfile.ZipFile(io.BytesIO(packed)) as archive:
            members = sorted(filter(_is_json, archive.infolist()), key=lambda m: m.filename)
            _check(members, path, limit)
            for member in members:
                yield ascii(member.filename)[1:-1][:200], archive.read(member)
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, UnicodeError) as error:
        raise InputError(f"{path} is a damaged zip archive ({error}). Download it again.") from None


def _is_json(member: zipfile.ZipInfo) -> bool:
    name = PurePosixPath(member.filename.replace("\\", "/"))
    return name.suffix.lower() == ".json" and not name.name.startswith(".")


def _check(members: list[zipfile.ZipInfo], path: str, limit: int) -> None:
    if not members:
        raise InputError(
            f"{path} is a workbook, or a zip archive with no JSON file. Save the sheet as CSV, or "
            "unzip."
        )
    if (size := sum(member.file_size for member in members)) > limit:
        raise InputError(f"{path} unpacks to {size:,} bytes; the limit is {limit:,}. {_MEND}")
    plain = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
    if any(member.flag_bits & 1 or member.compress_type not in plain for member in members):
        raise InputError(f"{path} is encrypted, or is not packed by deflate. {_MEND}")
