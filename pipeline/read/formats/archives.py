"""gzip and zip. What they hold is unpacked in memory, so it has the limit of a file that is read whole."""

import gzip
import io
import zipfile
import zlib
from pathlib import Path

from ...base.errors import InputError
from ..text import MAX_BYTES

GZIP, ZIP = b"\x1f\x8b", b"PK\x03\x04"
MAX_MEMBERS = 200
DOCUMENTS = {"[Content_Types].xml", "mimetype"}  # by which a zip is a workbook, or the like


def _members(path: Path, data: bytes) -> dict[str, bytes] | None:
    too_large = InputError(
        f"it unpacks to over {MAX_BYTES // 2**20} MiB. Unpack it, and use the file inside.", path
    )
    if data.startswith(GZIP):
        if len(content := gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_BYTES + 1)) > MAX_BYTES:
            raise too_large
        return {path.stem: content}
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if DOCUMENTS & set(archive.namelist()) or any(name.startswith("xl/") for name in archive.namelist()):
            return None
        entries = [
            entry
            for entry in archive.infolist()
            if not (
                entry.is_dir()
                or entry.filename.startswith("__MACOSX/")
                or Path(entry.filename).name.startswith(".")
            )
        ]
        if len(entries) > MAX_MEMBERS:
            raise InputError(
                f"it holds over {MAX_MEMBERS} files. Unpack it, and use those that you need.", path
            )
        if sum(entry.file_size for entry in entries) > MAX_BYTES:
            raise too_large
        return {entry.filename: archive.read(entry) for entry in entries}


def unpacked(path: Path, data: bytes) -> dict[str, bytes] | None:
    """The files inside, by name. None if this is no archive."""
    if not data.startswith((GZIP, ZIP)):
        return None
    try:
        return _members(path, data)
    except (OSError, EOFError, RuntimeError, ValueError, zlib.error, zipfile.BadZipFile) as error:
        kind = "gzip file" if data.startswith(GZIP) else "zip file or a workbook"
        raise InputError(f"this cannot be read as a {kind} ({error}). Save it again.", path) from None
