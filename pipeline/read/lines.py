"""Tell a table's rows from the notes, totals and other tables among them."""

import re
from collections.abc import Callable
from dataclasses import replace
from itertools import takewhile
from pathlib import Path

from ..base.amounts import MARKS, without_marks
from ..base.errors import InputError
from .grid import Grid
from .header import new_header, opens_table, possible_headers
from .kinds import FORMULA_ERROR, filled_cells, has_number, is_blank, is_readings, is_value
from .text import TextRecord

NOTE = re.compile(rf"(?!{FORMULA_ERROR.pattern})[#{MARKS}]|//|notes?\b[^,;]*:|source\b[^,;]*:", re.IGNORECASE)
SETTINGS = 4  # lines, at the least
RUN_NAME = re.compile(r"# ?\d+\w?")
SUMMARY = re.compile(
    r"(?:(?:grand |sub-?)?totals?|sum|summe|mean|mittelwert|average|avg|median|min(?:imum)?|max(?:imum)?"
    r"|st(?:andar)?d?\.? ?dev(?:iation)?|std|sd|count|cv|rsd|var(?:iance)?|range|rms|sem"
    r"|st(?:andar)?d?\.? ?err(?:or)?|p(?:ea)?k?(?:-| to |2)p(?:ea)?k?)(?: ?\(?%\)?| value)?[.:]?",
    re.IGNORECASE,
)


def comments(records: list[TextRecord]) -> Callable[[TextRecord], bool]:
    """Tells which of the records are comments. "#1" names a run, unless other rows start with a plain number."""
    named = [record for record in records if RUN_NAME.fullmatch(record.cells[0]) and has_number(record)]
    widths = {len(record.cells) for record in named}
    if named and any(len(r.cells) in widths and is_value(r.cells[0]) for r in records):
        named = []
    lines = {record.line for record in named if len(record.cells) > 1}
    return lambda record: record.line not in lines and bool(NOTE.match(record.cells[0]))


def summaries(grid: Grid) -> list[TextRecord]:
    """Rows that look like totals or statistics: by their label, or as a last row set apart with no label."""
    found = [row for row in grid.rows if SUMMARY.fullmatch(without_marks(filled_cells(row)[0])[0])]
    if found and is_value(filled_cells(grid.rows[0])[0]):
        # Among labelled rows at the foot of a table of numbers, one known statistic shows what the others are.
        foot = list(takewhile(lambda row: not is_value(filled_cells(row)[0]), reversed(grid.rows)))
        found = [row for row in found if row not in foot] + foot[::-1] if found[-1] in foot else found
    if len(grid.rows) > 2 and (last := grid.rows[-1]) not in found and not last.cells[0]:
        is_apart = last.line > grid.rows[-2].line + 1
        found += [last] if is_apart and all(row.cells[0] for row in grid.rows[:-1]) else []
    return found


def _footer(rows: list[TextRecord], width: int) -> int:
    """Where labelled lines that do not fill the table begin, at the end of rows that have no labels."""
    end = len(rows)
    while end and not is_value(filled_cells(rows[end - 1])[0]):
        end -= 1
    if end < 2 or not all(map(is_readings, rows[end - 2 : end])):
        return len(rows)
    for index, row in enumerate(rows[end:], end):
        is_apart = row.line > rows[index - 1].line + 1 and len(filled_cells(row)) < len(
            filled_cells(rows[end - 1])
        )
        if (is_apart or len(row.cells) < width) and not any(
            len(filled_cells(r)) >= width for r in rows[index:]
        ):
            return index
    return len(rows)


def _uncommented(record: TextRecord, grid: Grid) -> TextRecord:
    """A header that is written as a comment, with a blank after the #."""
    is_marked = record.cells[0] == "#" and len(record.cells) == len(grid.header) + 1
    return TextRecord(record.line, record.cells[1:]) if is_marked else record


def _is_lone_remark(record: TextRecord) -> bool:
    first, *others = filled_cells(record)
    return not others and bool(re.search(r"[^\W\d_]{3}|^[`=*_~]{3}", first)) and not has_number(record)


def _is_remark(record: TextRecord, above: TextRecord) -> bool:
    """Words among rows of readings, which are set apart from them or do not fill their columns."""
    if is_value(record.cells[0]) or not (record.cells[0] and is_value(above.cells[0])) or has_number(record):
        return False
    is_odd = record.line > above.line + 1 or len(record.cells) != len(above.cells)
    return is_odd and len(filled_cells(record)) > 1 and not any(map(is_blank, filled_cells(record)))


def sort_lines(grid: Grid, records: list[TextRecord], path: Path, sparse: bool) -> Grid:
    """Tell the rows from the footnotes. In a `sparse` table a lone word may be a row."""
    rows, notes, skipped = [], list(grid.notes), list(grid.skipped)
    is_comment = comments(records)
    repeats = 0  # the record after a header that is repeated, as on each page
    for index, record in enumerate(records):
        filled = filled_cells(record)
        if any("\n" in cell and grid.separator in cell for cell in filled) and len(record.cells) != len(
            grid.header
        ):
            message = "a quotation mark opens here and swallows the lines after it. Close it, or remove it."
            raise InputError(message, path, record.line)
        is_full = len(filled) > 1 and len(record.cells) >= len(grid.header) > 0 and has_number(record)
        other = new_header(records, index) if rows else []
        if index < repeats:
            notes.append(record)
        elif grid.header and list(filter(None, other or filled)) == list(filter(None, grid.header)):
            notes.append(record)
            repeats = index + next(possible_headers(records[index : index + 2]))[1]
        elif (other and not is_comment(record)) or opens_table(_uncommented(record, grid), grid.header):
            skipped = [*skipped[len(grid.skipped) :], record]
            grid = replace(grid, closed_at=record.line, below=[*records[index + 1 :], *grid.skipped])
            break
        elif is_comment(record) and not (is_full and not record.cells[0].startswith(("#", "//"))):
            (skipped if is_full else notes).append(record)  # a row that is commented out is reported
        elif not rows and not sparse and len(record.cells) == 1 and _is_lone_remark(record):
            notes.append(record)
        elif (rows and _is_remark(record, rows[-1])) or (not sparse and _is_lone_remark(record)):
            skipped.append(record)
        else:
            rows.append(record)
    end = _footer(rows, len(list(filter(None, grid.header))))
    rows, skipped = rows[:end], sorted(skipped + rows[end:])
    # A block of an instrument's settings below the table holds no row that could have been lost.
    below = [
        r
        for r in skipped
        if rows and r.line > rows[-1].line and r.line != grid.closed_at and not is_readings(r)
    ]
    below = below if len(below) >= SETTINGS else []
    lines = {record.line for record in below}
    return replace(grid, rows=rows, notes=notes + below, skipped=[r for r in skipped if r.line not in lines])
