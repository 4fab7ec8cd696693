"""Headings: their names and units, and the ways in which rows may form a header."""

import re
import unicodedata
from collections.abc import Iterator, Sequence

from ..base.amounts import without_marks
from ..base.units import GAUGE, parse_unit
from .kinds import filled_cells, has_number, is_blank, is_value
from .text import Record

BRACKETED_END = re.compile(r"(.*?)\s*(?:\(((?:[^()]|\([^()]*\))*)\)|\[([^\[\]]*)\])")
NO_UNIT = re.compile(r"1|[(\[]?(?:yy|dd|mm|hh)[ymdhs]*[-/.:][-/.: ymdhs0]+[)\]]?", re.IGNORECASE)  # "hh:mm"


def _plain(name: str) -> str:
    return "".join(unicodedata.normalize("NFKC", without_marks(name)[0]).casefold().replace("_", " ").split())


def split_heading(heading: str) -> tuple[str, str]:
    """ "T (°F)" as its name and what is in the brackets."""
    match = BRACKETED_END.fullmatch(without_marks(heading)[0])
    return (match[1], (match[2] or match[3] or "").strip()) if match else (heading, "")


def positions(header: Sequence[str], wanted: str) -> list[int]:
    """The columns that a name picks: exactly, else regardless of case and spaces, else without the unit."""
    for same in (
        lambda heading: heading == wanted,
        lambda heading: _plain(heading) == _plain(wanted),
        lambda heading: _plain(split_heading(heading)[0]) == _plain(wanted),
    ):
        if found := [index for index, heading in enumerate(header) if heading and same(heading)]:
            return found
    return []


def _is_unit(text: str) -> bool:
    try:
        parse_unit(text)
    except ValueError:
        return text in (*GAUGE, "micron", "microns")
    return bool(text)


def is_unit_row(record: Record) -> bool:
    def is_unit(cell: str) -> bool:
        name, bracketed = split_heading(cell)
        return not name if bracketed else _is_unit(cell)  # "T (K)" is a heading

    filled = [cell for cell in record.cells if not is_blank(cell) and not NO_UNIT.fullmatch(cell)]
    if not filled:
        return (
            all(NO_UNIT.fullmatch(cell) or cell in "-–—" for cell in record.cells) and "1" not in record.cells
        )
    if any(map(is_value, filled)) or set(filled) <= set(
        "tTdpPHBL"
    ):  # more often symbols than tonne and tesla
        return False
    # One odd unit does not spoil the row, but letters that happen to be units do not make it one.
    units = list(filter(is_unit, filled))
    return units == filled or (2 * len(units) > len(filled) and sum(len(unit) > 1 for unit in units) > 1)


def _stack(top: list[str], bottom: list[str]) -> list[str]:
    """Two header rows as one. A heading spans the empty cells to its right that have something below."""
    stacked, above = [], ""
    for index in range(max(len(top), len(bottom))):
        upper, lower = (row[index] if index < len(row) else "" for row in (top, bottom))
        above = upper or (above if lower else "")
        stacked.append(f"{above} {lower}".strip())
    return stacked


def possible_headers(records: list[Record]) -> Iterator[tuple[int, int, list[str]]]:
    """Each way to read a header: its first record, the record after its last, and its headings."""
    for index, record in enumerate(records):
        below = records[index + 1] if index + 1 < len(records) else None
        if below and record.cells[0] == "#" and len(record.cells) == len(below.cells) + 1:
            record = Record(record.line, record.cells[1:])  # a header written as a comment
        if below and is_unit_row(below):
            cells = ["" if is_blank(cell) or NO_UNIT.fullmatch(cell) else cell for cell in below.cells]
            units = [f"({cell})" if cell and not split_heading(cell)[1] else cell for cell in cells]
            for place, heading in enumerate(record.cells[: len(units)]):
                if heading.endswith(units[place]):  # it is there already
                    units[place] = ""
            yield index, index + 2, _stack(record.cells, units)
            continue
        yield index, index + 1, record.cells
        if below and not has_number(below):
            yield index, index + 2, _stack(record.cells, below.cells)


def opens_table(record: Record, header: list[str]) -> bool:
    """Another header like this one, as over each of several digitized curves."""
    alike = len(record.cells) == len(header) > 1 and bool(header[0]) and record.cells[0] == header[0]
    return alike and not has_number(record)


def new_header(records: list[Record], index: int) -> list[str]:
    """The headings of a table that starts here, below other rows. It has units, or is set apart from them."""
    record = records[index]
    if (
        not index
        or has_number(record)
        or len(filled := filled_cells(record)) < 2
        or any(map(is_blank, filled))
    ):
        return []
    _, end, header = next(possible_headers(records[index : index + 2]))
    rows, above = records[index + end : index + end + 1], records[index - 1]
    fits = bool(rows) and has_number(rows[0]) and len(filled_cells(rows[0])) <= len(filled)
    is_apart = record.line > above.line + 1 or len(filled_cells(above)) == 1
    has_units = any(_is_unit(split_heading(heading)[1]) for heading in header)
    return header if fits and (has_units or (is_apart and len(set(filled)) == len(filled))) else []
