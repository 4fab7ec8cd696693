"""Hashing, and writes that either happen whole or not at all."""

import hashlib
import os
from collections.abc import Generator
from contextlib import contextmanager
from pathlib import Path

from .errors import InputError


def digest(*parts: str | bytes) -> str:
    hashes = (hashlib.sha256(part.encode() if isinstance(part, str) else part).digest() for part in parts)
    return hashlib.sha256(b"".join(hashes)).hexdigest()


def file_digest(path: Path) -> str:
    """The file's SHA-256, or "" if it cannot be read."""
    try:
        with path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    except OSError:
        return ""


class InUse(InputError):
    """Windows lets no file be replaced while a program such as Excel has it open."""


@contextmanager
def replacing(path: Path) -> Generator[Path]:
    """A temporary path that takes the place of `path` once the block ends without an error."""
    temporary = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield temporary
        with temporary.open("rb+") as stream:
            os.fsync(stream.fileno())
        try:
            temporary.replace(path)
        except PermissionError:
            raise InUse("cannot be replaced. Close it in the program that has it open.", path) from None
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else error
        raise InputError(
            f"cannot be written ({cause}). The earlier file, if any, is unchanged.", path
        ) from None
    finally:
        if temporary.exists():
            temporary.unlink()


def write_bytes(path: Path, content: bytes) -> None:
    """A file that already has this content is left alone."""
    if file_digest(path) == hashlib.sha256(content).hexdigest():
        return
    with replacing(path) as temporary:
        temporary.write_bytes(content)


def write_text(path: Path, text: str) -> None:
    write_bytes(path, text.encode())
