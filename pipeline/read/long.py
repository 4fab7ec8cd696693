"""Delimited text that is too long to hold, as blocks of whole lines."""

import codecs
import hashlib
import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from ..base.errors import InputError
from .formats.archives import GZIP
from .formats.known import BINARY
from .formats.unread import refuse_binary
from .text import (
    ALIKE,
    MAX_LINE,
    Text,
    known_encoding,
    marked_encoding,
    not_valid,
    tidy,
    too_long_a_line,
    unreadable,
)

LONG = 8 * 2**20  # bytes from which a file is read in blocks
BLOCK = 3 * 2**20
HEAD = 1_000  # lines in the first block, from which the table's form is found
MAX_CUT = 200  # lines that are searched for a place to end a block


def _chunks(path: Path, size: int) -> Iterator[bytes]:
    try:
        with path.open("rb") as stream:
            while size and (chunk := stream.read(min(size, BLOCK))):
                size -= len(chunk)
                yield chunk
    except OSError as error:
        raise unreadable(path, error) from None


def _is_like(one: str, other: str) -> bool:
    """Two lines that are plainly rows of one table: with a digit at the start or end, and as many separators."""
    has_figures = all(line[:1].isdigit() or line[-1:].isdigit() for line in (one, other))
    return has_figures and all(one.count(mark) == other.count(mark) for mark in '\t;,|"')


def _cut(content: str) -> int:
    """Where to end a block of whole lines. A header or a last line is told by the rows above, so some stay with it."""
    lines = content[-1000 * MAX_CUT :].rsplit("\n", MAX_CUT)[1:-1]
    for index in range(len(lines) - ALIKE - 1, 1, -1):
        if all(itertools.starmap(_is_like, itertools.pairwise(lines[index - 2 : index + 3]))):
            return len(content) - sum(len(line) + 1 for line in lines[index:])
    return len(content)


@dataclass(frozen=True)
class LongText:
    """The first `size` bytes of a file, so that a logger may go on writing to it."""

    path: Path
    size: int
    sha256: str
    encoding: str
    assumed_encoding: str

    def blocks(self, preamble: int = 0) -> Iterator[Text]:
        """The first is short, and reaches past a `preamble` of so many lines."""
        decoder, hashed = codecs.getincrementaldecoder(self.encoding)(), hashlib.sha256()
        pending, held, line = "", "", 1

        def take(length: int) -> Text:
            nonlocal pending, line
            block = Text(self.path, pending[:length], first_line=line)
            pending, line = pending[length:], line + block.line_count
            return block

        for chunk in itertools.chain(_chunks(self.path, self.size), [b""]):
            hashed.update(chunk)
            try:
                held += decoder.decode(chunk, final=not chunk)
            except UnicodeDecodeError as error:
                line += pending.count("\n") + error.object.count(b"\n", 0, error.start)
                raise not_valid(
                    self.path, "UTF-8" if self.assumed_encoding else self.encoding, line
                ) from None
            # A carriage return at the very end may yet be followed by its line feed.
            whole = (held.rfind("\n") + 1 or held.rstrip("\r").rfind("\r") + 1) if chunk else len(held)
            pending, held = pending + tidy(self.path, held[:whole], line + pending.count("\n")), held[whole:]
            if len(held) > max(MAX_LINE, len(chunk)):
                raise too_long_a_line(self.path, line + pending.count("\n"))
            if line == 1 and len(lines := pending.split("\n", HEAD + preamble)) > HEAD + preamble:
                yield take(_cut(pending[: len(pending) - len(lines[-1])]))
            if line > 1 and chunk and pending:
                yield take(_cut(pending))
        if hashed.hexdigest() != self.sha256:
            raise InputError("the file changed while it was read. Run again.", self.path)
        if pending or line == 1:
            yield take(len(pending))


def open_long(path: Path, encoding: str | None) -> LongText | None:
    """None for a file that is short, or is not plain text."""
    try:
        size = path.stat().st_size
    except OSError as error:
        raise unreadable(path, error) from None
    start = next(_chunks(path, min(size, 2000)), b"")
    if size <= LONG or start.startswith((b"{", GZIP, *(mark for mark, _, _ in BINARY))):
        return None
    if not (marked := marked_encoding(start)):
        refuse_binary(path, start)
    stated = known_encoding(path, marked or encoding)
    hashed, as_utf8, assumed = hashlib.sha256(), codecs.getincrementaldecoder("utf-8")(), ""
    for chunk in _chunks(path, size):
        hashed.update(chunk)
        try:
            if not (stated or assumed) and (as_utf8.getstate()[0] or not chunk.isascii()):
                as_utf8.decode(chunk)
        except UnicodeDecodeError:
            assumed = "cp1252"
    return LongText(path, size, hashed.hexdigest(), stated or assumed or "utf-8", assumed)
