"""Headings: their names and units, and the ways in which rows may form a header."""

import functools
import re
import unicodedata
from collections.abc import Iterator, Sequence

from ..base.amounts import parse_cell, without_marks
from ..base.units import parse_unit
from .kinds import filled_cells, has_number, is_blank, is_readings, is_value
from .printed_units import read_unit
from .text import TextRecord
from .times import is_stamp

BRACKETED_END = re.compile(r"(.*?)\s*(?:\(((?:[^()]|\([^()]*\))*)\)|\[([^\[\]]*)\])")
NO_UNIT = re.compile(
    r"1|(?!.?mm/mm)[(\[]?(?:yy|dd|mm|hh)[ymdhs]*[-/.:][-/.: ymdhs0]+[)\]]?", re.IGNORECASE
)  # "hh:mm"
COUNTER = re.compile(r"no\.?|#|index|time|date|date ?[&/]? ?time|TS|RN", re.IGNORECASE)  # in a row of units
UNITS_LABEL = re.compile(r"(?:eng(?:ineering)?\.? )?(?:units?|einheit(?:en)?|unités?|単位):?", re.IGNORECASE)
# The labels of rows that may hold the channels' names, the most telling first.
NAME_LABELS = (
    r"tag(?: comment)?|(?:channel |signal )?name|label|title",
    r"comment|description",
    r"ch(?:annel)?(?: no\.?)?",
)
BLOCK = 10  # rows of a header, at the most


@functools.lru_cache(maxsize=4096)
def _plain(name: str) -> str:
    name = re.sub("[º˚\ufffd](?=[CFRK])", "°", name)
    return "".join(unicodedata.normalize("NFKC", without_marks(name)[0]).casefold().replace("_", " ").split())


def split_heading(heading: str) -> tuple[str, str]:
    """ "T (°F)" as its name and what is in the brackets."""
    bare = without_marks(heading)[0]
    match = bare.endswith((")", "]")) and BRACKETED_END.fullmatch(bare)
    return (match[1], (match[2] or match[3] or "").strip()) if match else (heading, "")


def _is_respelled(heading: tuple[str, str], name: str, unit: str) -> bool:
    """As "Hot [degC]" is of "Hot (°C)"."""
    try:
        return (
            bool(unit and heading[1])
            and _plain(heading[0]) == _plain(name)
            and parse_unit(heading[1]) == parse_unit(unit)
        )
    except ValueError:
        return False


def positions(header: Sequence[str], wanted: str) -> list[int]:
    """The columns that a name picks: exactly, else regardless of case and spaces, else without the unit.

    Format-1 manifests may name a counter with what stood in the row of units, as in "Pt (#)".
    """
    name, bracketed = split_heading(wanted)
    for same in (
        lambda heading: heading == wanted,
        lambda heading: _plain(heading) == _plain(wanted),
        lambda heading: _plain(split_heading(heading)[0]) == _plain(wanted),
        lambda heading: heading == name and bool(COUNTER.fullmatch(bracketed)),
        lambda heading: _is_respelled(split_heading(heading), name, bracketed),
    ):
        if found := [index for index, heading in enumerate(header) if heading and same(heading)]:
            return found
    return []


def _is_unit(text: str) -> bool:
    """A rare one, which the vocabulary lacks, still marks a row of units."""
    try:
        return bool(text) and bool(read_unit(text) or parse_unit(text))
    except ValueError:
        return False


def is_unit_row(record: TextRecord, row: TextRecord | None = None) -> bool:
    """Given a `row` of the table, only the cells that stand over its numbers count."""

    def is_unit(cell: str) -> bool:
        name, bracketed = split_heading(cell)
        return not name if bracketed else _is_unit(cell)  # "T (K)" is a heading

    filled = [cell for cell in record.cells if not is_blank(cell) and not NO_UNIT.fullmatch(cell)]
    if row and len(row.cells) <= len(record.cells):
        pairs = list(zip(record.cells, row.cells, strict=False))
        over = {cell for cell, below in pairs if is_value(below) and not COUNTER.fullmatch(cell)}
        lengths = [len(cell) for cell, _ in pairs if cell in over and is_unit(cell)]
        if sum(length > 1 for length in lengths) > 1 or (len(lengths) > 2 and max(lengths) > 1):
            return 2 * len(lengths) > sum(cell in over and cell in filled for cell, _ in pairs)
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


def _with_units(names: list[str], row: list[str]) -> list[str]:
    cells = [
        "" if is_blank(cell) or NO_UNIT.fullmatch(cell) or COUNTER.fullmatch(cell) else cell for cell in row
    ]
    units = [f"({cell})" if cell and not split_heading(cell)[1] else cell for cell in cells]
    for place, heading in enumerate(names[: len(units)]):
        if heading.endswith(units[place]):  # it is there already
            units[place] = ""
    return _stack(names, units)


def _labelled(block: list[TextRecord], width: int) -> list[str]:
    """The headings from rows that are labelled, such as Tag and Unit. Empty if none is Unit."""

    def row(label: str | re.Pattern[str]) -> list[str]:
        pattern = re.compile(f"(?:{label}):?", re.IGNORECASE) if isinstance(label, str) else label
        cells = next(
            (cells for _, cells in block if pattern.fullmatch(cells[0]) and len(cells) >= width), [""] * width
        )
        return ["", *cells[1:width]]

    if not any(map(_is_unit, (split_heading(cell)[1] or cell for cell in row(UNITS_LABEL)))):
        return []
    unlabelled = next(
        (cells for _, cells in block if len(cells) >= width and not UNITS_LABEL.fullmatch(cells[0])), []
    )
    names = [next(filter(None, options), "") for options in zip(*map(row, NAME_LABELS), strict=True)]
    names = names if any(names) else unlabelled[:width]
    if len(set(names)) < len(names):
        names = [f"{name} {kind}".strip() for name, kind in zip(names, row("kind"), strict=False)]
    return _with_units(names, row(UNITS_LABEL))


def _block(records: list[TextRecord], index: int) -> tuple[int, list[str]] | None:
    """A header of several rows, one of them units, that starts here: the record after it, and its headings."""
    first = records[index]
    end = next((i for i in range(index, min(index + BLOCK, len(records))) if is_readings(records[i])), index)
    if end - index < 2 or len(first.cells) < len(filled_cells(row := records[end])):
        return None
    block, width = records[index:end], max(place + 1 for place, cell in enumerate(row.cells) if cell)
    is_first = index == 0 or len(records[index - 1].cells) != len(first.cells) or end - index == BLOCK - 1
    if labelled := _labelled(block, width):
        has_names = any(
            re.fullmatch(f"(?:{label}):?", first.cells[0], re.IGNORECASE) for label in NAME_LABELS
        )
        return (end, labelled) if has_names or is_first else None
    if len(block) > 2 and is_unit_row(block[1], row) and not any(map(has_number, block)):
        is_whole = all(len(other.cells) == len(first.cells) for other in block[2:])
        is_named = not any(is_blank(cell) for other in block[2:] for cell in filled_cells(other))
        return (end, _with_units(first.cells, block[1].cells)) if is_whole and is_named else None
    return None


def _is_like_the_row(record: TextRecord, row: TextRecord) -> bool:
    """A first row such as "A, 1" could be read as units, but it has its numbers just where the next row has."""
    return "1" in record.cells and list(map(is_value, record.cells)) == list(map(is_value, row.cells))


def is_named_row(record: TextRecord, below: Sequence[TextRecord]) -> bool:
    """Whether this is a row with a name, such as "R1," or "A,1", although that name could be read as a unit.

    Units stand over the numbers of the rows `below`. This has words only over their names.
    """
    rows = [row.cells for row in below[:BLOCK] if len(row.cells) <= len(record.cells)]
    numeric = {place for cells in rows for place, cell in enumerate(cells) if is_value(cell)}
    named = {place for cells in rows for place, cell in enumerate(cells) if not is_blank(cell)} - numeric
    words = {place: cell for place, cell in enumerate(record.cells) if not (is_blank(cell) or is_value(cell))}
    is_of_header = any(
        NO_UNIT.fullmatch(cell) or UNITS_LABEL.fullmatch(cell) or not split_heading(cell)[0]
        for cell in words.values()
    )
    return bool(numeric and words) and words.keys() <= named and not is_of_header


def possible_headers(records: list[TextRecord]) -> Iterator[tuple[int, int, list[str]]]:
    """Each way to read a header: its first record, the record after its last, and its headings."""
    for index, record in enumerate(records):
        below, row = (records[index + step] if index + step < len(records) else None for step in (1, 2))
        if block := _block(records, index):
            yield index, *block
        if below and record.cells[0] == "#" and len(record.cells) == len(below.cells) + 1:
            record = TextRecord(record.line, record.cells[1:])  # a header written as a comment
        is_title = any(map(is_stamp, record.cells))
        if below and row and _is_like_the_row(below, row):
            yield index, index + 1, record.cells
            continue
        may_be_units = not is_title and not (
            below and is_named_row(below, records[index + 2 : index + 2 + BLOCK])
        )
        if below and may_be_units and is_unit_row(below):
            yield index, index + 2, _with_units(record.cells, below.cells)
            continue
        if below and may_be_units and is_unit_row(below, row):
            yield index, index + 2, _with_units(record.cells, below.cells)
        yield index, index + 1, record.cells
        if below and not has_number(below) and not is_title:
            yield index, index + 2, _stack(record.cells, below.cells)


def opens_table(record: TextRecord, header: list[str]) -> bool:
    """Another header like this one, as over each of several digitized curves."""
    alike = len(record.cells) == len(header) > 1 and bool(header[0]) and record.cells[0] == header[0]
    return alike and not has_number(record)


def goes_on(above: list[TextRecord], row: TextRecord) -> bool:
    """Whether the row follows on from those above, as a log does after a remark."""
    last = [record for record in above if len(record.cells) == len(row.cells) and is_readings(record)][-2:]
    firsts = [record.cells[0].replace(",", ".") for record in (*last, row)]
    if len(last) < 2:
        return False
    if all(map(is_stamp, firsts)):
        return True
    before, latest, now = (parse_cell(cell).value for cell in firsts)
    return before < latest < now


def new_header(records: list[TextRecord], index: int) -> list[str]:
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
    is_new = (
        is_apart
        and len(set(filled)) == len(filled)
        and not (rows and goes_on(records[max(index - 4, 0) : index], rows[0]))
    )
    return header if fits and (has_units or is_new) else []
