"""The parts of a raw file that no table reads: other sheets, and the cells beyond a table's end."""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path

from ..base.errors import InputError
from ..base.files import digest
from ..base.units import parse_unit
from ..read.formats.workbook import column_number
from ..read.grid import Sheet
from ..read.header import positions, split_heading
from ..read.printed_units import read_unit
from ..read.source import RANGE, open_source
from ..read.text import TextRecord
from .arrivals import HASH_LENGTH

LARGEST_OPENED = 20_000_000  # bytes; of a larger file only plain text is looked into, and only its start
TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".log")
HEAD = 200  # lines, in which the separator of a text file shows
NO_END = 2**62
NUMBER = re.compile(r"\s*[-+−]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?\s*")
LEAST_ROWS = 2  # of two numbers or more, for a file to be a table


@dataclass(frozen=True)
class Reach:
    """The cells that a table reads: on one `sheet`, or on any if that is not known. Lines and columns count from 1."""

    sheet: str | None
    top: int = 1
    bottom: int = NO_END
    left: int = 1
    right: int = NO_END

    @staticmethod
    def of(sheet: str | None, cells: str | None, closed_at: int | None) -> "Reach":
        """`cells` is the manifest's range, and `closed_at` the line on which another table starts."""
        end = closed_at - 1 if closed_at else NO_END
        if not (match := RANGE.fullmatch(cells or "")):
            return Reach(sheet, bottom=end)
        bottom = min(int(match[4] or NO_END), end)
        return Reach(sheet, int(match[2]), bottom, column_number(match[1]), column_number(match[3]))

    @property
    def is_whole_sheet(self) -> bool:
        return self == Reach(self.sheet)

    def has(self, line: int, column: int) -> bool:
        return self.top <= line <= self.bottom and self.left <= column <= self.right


def _numbers(cells: Sequence[str]) -> set[int]:
    return {place for place, cell in enumerate(cells) if NUMBER.fullmatch(cell)}


def _hash(records: Sequence[TextRecord]) -> str:
    """Of the cells alone, so that it outlasts a workbook's being saved again, and rows inserted above."""
    text = "\n".join("\t".join(filter(None, record.cells)) for record in records)
    return digest(text.encode(errors="replace"))[:HASH_LENGTH]


def _is_headed(cell: str, heading: str) -> bool:
    """Whether the cell has this heading's name and then a unit without brackets, as in "Cold side, K"."""
    name = re.escape(split_heading(heading)[0].replace("_", " ").strip())
    match = re.fullmatch(rf"{name}[\s,;:/]+(?:in\s+)?(\S.*)", cell.replace("_", " ").strip(), re.IGNORECASE)
    try:
        return bool(match and (read_unit(match[1]) or parse_unit(match[1])))
    except ValueError:
        return False


def has_heading(cells: Sequence[str], spellings: Sequence[str]) -> bool:
    return any(positions(cells, x) or any(_is_headed(cell, x) for cell in cells) for x in spellings)


def numbers_by_line(records: Iterable[TextRecord]) -> set[tuple[str, ...]]:
    """Give the numbers of each line that has several, in a form that outlasts a change of the file's format."""
    lines = (
        tuple(f"{float(cells[x].replace(',', '.').replace('−', '-')):.10g}" for x in sorted(_numbers(cells)))
        for _, cells in records
    )
    return {numbers for numbers in lines if len(numbers) > 1}


def unread_headings(records: Sequence[TextRecord], reach: Reach, read: Collection[int]) -> list[str]:
    """Give those of a table's columns whose places, counted from 1 within its `reach`, are not `read`."""
    lines = [x.cells[reach.left - 1 : reach.right] for x in records if reach.top <= x.line <= reach.bottom]

    def words(cells: Sequence[str]) -> dict[int, str]:
        return {place: cell for place, cell in enumerate(cells, 1) if cell and not NUMBER.fullmatch(cell)}

    header = max(map(words, lines[:HEAD]), key=len, default={})
    return [heading for place, heading in header.items() if place not in read]


@dataclass(frozen=True)
class Part:
    """Cells of one sheet that no table reads. They may be further rows of a table, which they then `continue`."""

    sheet: str
    records: list[TextRecord]
    is_whole_sheet: bool = False
    continues: Reach | None = None

    @property
    def content(self) -> str:
        return _hash(self.records)

    @property
    def is_table(self) -> bool:
        return sum(len(_numbers(record.cells)) > 1 for record in self.records[:HEAD]) >= LEAST_ROWS

    def has_headings(self, headings: Sequence[Sequence[str]]) -> bool:
        """Whether a line has one of the spellings of every heading, with a number somewhere below."""
        for place, (_, cells) in enumerate(self.records):
            if len(cells) - len(_numbers(cells)) - cells.count("") >= len(headings) and all(
                has_heading(cells, spellings) for spellings in headings
            ):
                return any(_numbers(record.cells) for record in self.records[place + 1 :])
        return False


def _records(sheet: Sheet, most: int | None) -> list[TextRecord]:
    if sheet.grid:
        return [TextRecord(sheet.grid.header_line or 0, sheet.grid.header), *sheet.grid.rows]
    separator = max(
        sheet.separators, key=lambda x: sum(len(_numbers(record.cells)) for record in sheet.records(x, HEAD))
    )
    return sheet.records(separator, most)


def is_too_large(path: Path) -> bool:
    return path.stat().st_size > LARGEST_OPENED and path.suffix.lower() not in TEXT_SUFFIXES


def sheets_of(
    path: Path, encoding: str | None = None, separator: str | None = None, most: int | None = None
) -> dict[str, list[TextRecord]]:
    """The lines of each sheet, or about the first `most`. A file that is no data, such as a photograph, has none."""
    try:
        if is_too_large(path):
            return {}
        sheets = open_source(path, encoding, separator, why_whole="").sheets
        return {sheet.name: _records(sheet, most) for sheet in sheets}
    except (InputError, OSError):
        return {}


def _further_rows(records: list[TextRecord], unread: list[TextRecord], reach: Reach) -> list[TextRecord]:
    """The lines straight below a table that have numbers wherever its last rows have, unlike a row of totals."""
    inside = [x.cells[reach.left - 1 : reach.right] for x in records if reach.top <= x.line <= reach.bottom]
    if not (shapes := [shape for cells in inside[-HEAD:] if (shape := _numbers(cells))]):
        return []
    below = (x for x in unread if x.line > reach.bottom and any(x.cells[reach.left - 1 : reach.right]))
    usual = set.intersection(*shapes[-LEAST_ROWS:]) or shapes[-1]
    return list(takewhile(lambda x: usual <= _numbers(x.cells[reach.left - 1 : reach.right]), below))


def unread_parts(sheets: dict[str, list[TextRecord]], reaches: Sequence[Reach]) -> Iterator[Part]:
    for name, records in sheets.items():
        own = [reach for reach in reaches if reach.sheet in (None, name)]
        if not own and any(any(record.cells) for record in records):
            yield Part(name, records, is_whole_sheet=True)
        if not own or any(reach.is_whole_sheet for reach in own):
            continue
        unread = []
        for line, cells in records:
            left = ["" if any(x.has(line, n) for x in own) else cell for n, cell in enumerate(cells, 1)]
            if any(left):
                unread.append(TextRecord(line, left))
        for reach in own:
            if further := _further_rows(records, unread, reach):
                yield Part(name, further, continues=reach)
                lines = {record.line for record in further}
                unread = [record for record in unread if record.line not in lines]
        # Each block stands alone, so that an edit of a note does not make an old table beside it new.
        blocks: list[list[TextRecord]] = []
        for record in unread:
            if not blocks or record.line > blocks[-1][-1].line + 1:
                blocks.append([])
            blocks[-1].append(record)
        yield from (Part(name, block) for block in blocks)


def hashes(sheets: dict[str, list[TextRecord]], reaches: Sequence[Reach]) -> list[str]:
    """Those of the parts that are not read, and of all the sheets, since a manifest may turn to another."""
    return sorted({*map(_hash, sheets.values()), *(part.content for part in unread_parts(sheets, reaches))})
