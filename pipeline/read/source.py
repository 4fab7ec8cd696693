"""Open a raw file of any format, told by its content, and pick a table from it."""

import hashlib
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from ..base.errors import InputError, nearest
from .formats.archives import unpacked
from .formats.known import binary_sheets, instrument_reader
from .formats.unread import refuse_binary
from .formats.webplotdigitizer import digitized_sheets
from .formats.workbook import column_number
from .grid import Grid, Sheet
from .long import open_long
from .text import SEPARATORS, Text, TextRecord, decode, empty_file, marked_encoding, read_bytes

RANGE = re.compile(r"\$?([A-Za-z]{1,3})\$?(\d+):\$?([A-Za-z]{1,3})\$?(\d*)")


@dataclass(frozen=True)
class SourceFile:
    """The hash is of the very bytes that were read, even if the file is changing.

    Of a long file, the one sheet holds only the first lines, and `rest` gives the others in blocks.
    """

    path: Path
    sha256: str
    sheets: list[Sheet]
    assumed_encoding: str = ""
    rest: Iterator[Text] | None = None

    def pick(self, find: Callable[[Sheet], Grid]) -> tuple[Sheet, Grid]:
        """The one sheet on which `find` finds a table."""
        if len(self.sheets) == 1:
            return self.sheets[0], find(self.sheets[0])
        found = []
        for sheet in self.sheets:
            with suppress(InputError):
                found.append((sheet, find(sheet)))
        if len(found) != 1:
            names = ", ".join(f"'{sheet.name}'" for sheet in ([sheet for sheet, _ in found] or self.sheets))
            cause = "several sheets have" if found else "no sheet has"
            raise InputError(f"{cause} these columns. Set sheet to one of {names}.", self.path)
        return found[0]


def _delimited(text: Text, separator: str | None) -> Sheet:
    declared = re.match(r'"?sep=(.)"?\n', text.content)
    stated = separator or (declared and declared[1])
    separators: Sequence[str] = [stated] if stated else [s for s in SEPARATORS if s in text.content] + [" "]
    text, unfinished = text.finished()
    return Sheet(text.path, separators=separators, records=text.records, unfinished=unfinished)


def _within(sheet: Sheet, cells: str) -> Sheet:
    if sheet.grid or not (match := RANGE.fullmatch(cells)):
        cause = (
            "this format has no ranges"
            if sheet.grid
            else f"'{cells}' is no range. Write it like B3:F20, or B3:F"
        )
        raise InputError(f"{cause}.", sheet.path)
    left, right, top, bottom = (
        column_number(match[1]),
        column_number(match[3]),
        int(match[2]),
        int(match[4] or 2**62),
    )

    def records(separator: str, limit: int | None) -> list[TextRecord]:
        inside = (
            record
            for record in sheet.records(separator, limit and limit + top)
            if top <= record.line <= bottom
        )
        return [TextRecord(line, row[left - 1 : right]) for line, row in inside if any(row[left - 1 : right])]

    return replace(sheet, records=records)


def _in_blocks(path: Path, encoding: str | None, separator: str | None, preamble: int) -> SourceFile | None:
    if (long := open_long(path, encoding)) is None:
        return None
    head = next(blocks := long.blocks(preamble))
    if digitized_sheets(head) or instrument_reader(head):
        return None
    return SourceFile(path, long.sha256, [_delimited(head, separator)], long.assumed_encoding, blocks)


def _of_instrument(text: Text) -> list[Sheet]:
    if (read := instrument_reader(text)) is None:
        return []
    text, unfinished = text.finished()
    sheets = read(text)
    for grid in (sheet.grid for sheet in sheets[-1:] if sheet.grid):
        grid.skipped.extend(unfinished)
    return sheets


def _sheets(
    path: Path, name: str, data: bytes, encoding: str | None, separator: str | None
) -> tuple[list[Sheet], str]:
    """With the encoding, if it had to be assumed. An instrument's own format fixes it."""
    if (
        name.lower().endswith((".docx", ".doc", ".pptx", ".odt"))
        or (sheets := binary_sheets(path, data)) is None
    ):
        if not marked_encoding(data):
            refuse_binary(path, data, name)
        text = decode(path, data, encoding)
        if not (sheets := digitized_sheets(text) or _of_instrument(text)):
            return [_delimited(text, separator)], text.assumed_encoding
    return sheets, ""


def _whole(path: Path, encoding: str | None, separator: str | None, why: str) -> SourceFile:
    """Of an archive, each file is a sheet. One that cannot be read is a sheet with no rows, unless it is alone."""
    data, sheets, assumed = read_bytes(path, why), [], ""
    files = unpacked(path, data)
    for name, content in ({path.name: data} if files is None else files).items():
        is_one_of_many = len(files or ()) > 1
        try:
            found, own = _sheets(path, name, content, encoding, separator)
        except InputError:
            if not is_one_of_many:
                raise
            found, own = [Sheet(path, grid=Grid("", [], []))], ""
        sheets += [
            replace(sheet, name=f"{name} {sheet.name}".strip()) if is_one_of_many else sheet
            for sheet in found
        ]
        assumed = assumed or own
    return SourceFile(path, hashlib.sha256(data).hexdigest(), sheets, assumed)


def open_source(
    path: Path,
    encoding: str | None = None,
    separator: str | None = None,
    sheet: str | None = None,
    cells: str | None = None,
    *,
    why_whole: str,
    preamble: int = 0,
) -> SourceFile:
    """`why_whole` says why the caller cannot take a long file in blocks, or is empty if it can."""
    why_whole = "a range is read whole" if cells else why_whole
    source = None if why_whole else _in_blocks(path, encoding, separator, preamble)
    source = source or _whole(path, encoding, separator, why_whole or "only plain delimited text may be")
    if not (sheets := source.sheets):
        raise empty_file(path)
    if sheet is not None:
        names = [entry.name for entry in sheets if entry.name]
        if not (sheets := [entry for entry in sheets if entry.name == sheet]):
            raise InputError(f"there is no sheet '{sheet}'. {nearest(sheet, names)}", path)
    return replace(source, sheets=[_within(entry, cells) if cells else entry for entry in sheets])
