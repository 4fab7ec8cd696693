"""Tell a table's rows from the notes, totals and other tables among them."""

import re
from dataclasses import replace
from pathlib import Path

from ..base.amounts import MARKS, without_marks
from ..base.errors import InputError
from .grid import Grid
from .header import (
    new_header,
    opens_table,
    possible_headers,
)
from .kinds import FORMULA_ERROR, filled_cells, has_number, is_readings, is_value
from .text import Record

NOTE = re.compile(rf"(?!{FORMULA_ERROR.pattern})[#{MARKS}]|//|notes?\b[^,;]*:|source\b[^,;]*:", re.IGNORECASE)
SUMMARY = re.compile(
    r"(?:(?:grand |sub-?)?totals?|sum|summe|mean|mittelwert|average|avg|median|min(?:imum)?|max(?:imum)?"
    r"|st(?:andar)?d?\.? ?dev(?:iation)?|std|sd|count)[.:]?",
    re.IGNORECASE,
)


def summaries(grid: Grid) -> list[Record]:
    """Rows that look like totals or statistics: by their label, or as a last row set apart with no label."""
    found = [row for row in grid.rows if SUMMARY.fullmatch(without_marks(filled_cells(row)[0])[0])]
    if len(grid.rows) > 2 and (last := grid.rows[-1]) not in found and not last.cells[0]:
        is_apart = last.line > grid.rows[-2].line + 1
        found += [last] if is_apart and all(row.cells[0] for row in grid.rows[:-1]) else []
    return found


def _footer(rows: list[Record], width: int) -> int:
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


def sort_lines(grid: Grid, records: list[Record], path: Path, sparse: bool) -> Grid:
    """Tell the rows from the footnotes. In a `sparse` table a lone word may be a row."""
    rows, notes, skipped = [], list(grid.notes), list(grid.skipped)
    repeats = 0  # the record after a header that is repeated, as on each page
    for index, record in enumerate(records):
        filled = [cell for cell in record.cells if cell]
        if any("\n" in cell and grid.separator in cell for cell in filled) and len(record.cells) != len(
            grid.header
        ):
            message = "a quotation mark opens here and swallows the lines after it. Close it, or remove it."
            raise InputError(message, path, record.line)
        is_full = len(filled) > 1 and len(record.cells) >= len(grid.header) > 0 and has_number(record)
        other = new_header(records, index) if rows else []
        if index < repeats:
            notes.append(record)
        elif NOTE.match(record.cells[0]) and not (is_full and not record.cells[0].startswith(("#", "//"))):
            # "#1" may be a comment or the name of a run, so a line that looks like a row is reported.
            (skipped if is_full else notes).append(record)
        elif grid.header and list(filter(None, other or filled)) == list(filter(None, grid.header)):
            notes.append(record)
            repeats = index + next(possible_headers(records[index : index + 2]))[1]
        elif other or opens_table(record, grid.header):
            skipped, grid = [*skipped[len(grid.skipped) :], record], replace(grid, closed_at=record.line)
            break
        elif (
            not sparse
            and len(filled) == 1
            and re.search(r"[^\W\d_]{3}|^[`=*_~]{3}", filled[0])
            and not has_number(record)
        ):
            skipped.append(record)
        else:
            rows.append(record)
    end = _footer(rows, len(list(filter(None, grid.header))))
    return replace(grid, rows=rows[:end], notes=notes, skipped=sorted(skipped + rows[end:]))
