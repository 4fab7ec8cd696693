"""How a file reads, with no manifest."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import timedelta
from pathlib import Path

import numpy as np

from ..base.amounts import DITTO, decimal_mark, parse_cell, without_marks
from ..base.errors import InputError
from ..ingest.headings import unit_in
from ..read.blocks import blocks_below
from ..read.find import find_alone
from ..read.grid import Grid, Sheet, require_whole_rows, why_skipped
from ..read.kinds import is_blank, is_readings, is_value
from ..read.lines import summaries
from ..read.source import open_source
from ..read.text import Text
from ..read.times import StampError, is_stamp, read_times
from .records import Peek, PeekedColumn, PeekedTable

SHOWN = 20
NO_READING = re.compile(r"-999+(?:[.,](?:0+|9+))?")
DRESSED_NUMBER = re.compile(r"\(\d[\d.,]*\)|\d[\d.,]*-|[-+]?\d[\d.,]* \D+")


@dataclass(frozen=True)
class Settings:
    """What decides a file that could be read two ways. They are named as in a manifest."""

    sheet: str | None = None
    range: str | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    date_order: str | None = None


@dataclass(frozen=True)
class Found:
    sheet: Sheet
    grid: Grid
    table: PeekedTable


def _kind(cells: list[str]) -> str:
    filled = [cell for cell in dict.fromkeys(cells) if not is_blank(cell)][:200]
    if 2 * sum(map(is_stamp, filled)) > len(filled):
        return "time"
    return "number" if 2 * sum(is_value(cell.removesuffix("%")) for cell in filled) >= len(filled) else "text"


def _times(cells: list[str], order: str | None) -> dict[str, object]:
    try:
        times = read_times(cells, order)
    except StampError as error:
        return {"values": cells[:SHOWN], "doubt": str(error)}
    seconds, start = [None if np.isnan(second) else second for second in times.seconds[:SHOWN]], times.start
    if start is None:
        return {"values": seconds, "unit": "s"}
    return {
        "values": [
            None if second is None else (start + timedelta(seconds=second)).isoformat() for second in seconds
        ]
    }


def _column(
    place: int, heading: str, cells: list[str], kind: str, decimal: str, order: str | None
) -> PeekedColumn:
    name, unit, _ = unit_in(heading)
    unit = unit or ("%" if kind == "number" and cells[0].endswith("%") else "")
    about = {
        "name": name or f"column {place + 1}",
        "heading": heading,
        "position": place + 1,
        "kind": kind,
        "unit": unit or None,
    }
    if kind == "time":
        return PeekedColumn.model_validate(about | _times(cells, order))
    if kind == "text":
        dressed = list(filter(DRESSED_NUMBER.fullmatch, cells))
        if 2 * len(dressed) > len(cells):
            about["doubt"] = f"cells such as '{dressed[0][:50]}' are not plain numbers, so this is text."
        return PeekedColumn.model_validate(
            about | {"values": [without_marks(cell)[0] or None for cell in cells[:SHOWN]]}
        )
    parsed = [parse_cell(cell.removesuffix("%"), decimal) for cell in cells]
    unread = [cell for cell, found in zip(cells, parsed, strict=True) if found.flag == "unreadable"]
    doubts = [f"{len(unread)} cell(s) are not numbers, such as '{cell[:50]}'." for cell in unread[:1]]
    if code := next(filter(NO_READING.fullmatch, cells), None):
        doubts.append(f'If {code} means no reading, set missing = ["{code}"] for the table.')
    known = [cell.value for cell in parsed if not np.isnan(cell.value)]
    return PeekedColumn.model_validate(
        about
        | {
            "values": [None if np.isnan(cell.value) else cell.value for cell in parsed[:SHOWN]],
            "texts": cells[:SHOWN],
            "flags": [cell.flag for cell in parsed[:SHOWN]],
            "uncertainties": [cell.plus_minus for cell in parsed[:SHOWN]],
            "range": (min(known), max(known)) if known else None,
            "doubt": " ".join(doubts),
        }
    )


def _table(sheet: Sheet, grid: Grid, several: bool, settings: Settings) -> PeekedTable:
    width = require_whole_rows(grid.rows, grid, 0, sheet.path)
    header = (grid.header + [""] * width)[:width]
    columns = [[row.cells[place] for row in grid.rows] for place in range(width)]
    for cells in columns:
        for row in (row for row in range(1, len(cells)) if DITTO.fullmatch(cells[row])):
            cells[row] = cells[row - 1]
    kinds = [_kind(cells) for cells in columns]
    numbers = (
        cell
        for cells, kind in zip(columns, kinds, strict=True)
        if kind == "number"
        for cell in dict.fromkeys(cells)
    )
    try:
        decimal = settings.decimal or grid.decimal or decimal_mark(numbers, grid.separator)
    except ValueError as error:
        line = next(row.line for row in grid.rows if error.args[1] in row.cells)
        raise InputError(f"{error.args[0]} Here that is --decimal.", sheet.path, line) from None
    return PeekedTable(
        name=header[-1] if several else sheet.name or sheet.path.stem,
        rows=len(grid.rows),
        columns=[
            _column(place, header[place], cells, kinds[place], decimal, settings.date_order)
            for place, cells in enumerate(columns)
            if any(cells) or header[place]
        ],
        notes=[" ".join(filter(None, cells)) for _, cells in grid.notes] if not several else [],
    )


def _passed_over(grids: list[Grid], has_head: bool = True) -> list[str]:
    """Warnings of lines that may be rows and were not read as such, or the reverse."""
    read = {row.line for grid in grids for row in grid.rows} | {grid.header_line for grid in grids}
    left = {line for grid in grids for line, _ in grid.skipped}
    left |= {note.line for grid in grids if grid.separator for note in grid.notes if is_readings(note)}
    warnings = [f"Line {line} {why_skipped(line, grids)}." for line in sorted(left - read)]
    for grid in grids:
        warnings += [f"Line {line} looks like a total or a statistic." for line, _ in summaries(grid)]
        if has_head and not grid.header and not is_readings(grid.rows[0]):
            warnings.append(
                f"No header was found. If line {grid.rows[0].line} is one, set first_line to the line after it."
            )
    return warnings


def _with_the_rest(
    found: list[Found], rest: Iterator[Text], warnings: list[str]
) -> tuple[list[Found], list[str]]:
    """The last table at the head of a long file, with its rows counted to the end."""
    *others, last = found
    rows, width = last.table.rows, require_whole_rows(last.grid.rows, last.grid, 0, last.sheet.path)
    judged = f"This is a long file. Its columns were judged by the first {rows} rows."
    warnings = [*warnings, judged]
    for block in blocks_below(last.grid, rest, width):
        rows += len(block.columns[0] if block.columns else block.grid.rows)
        warnings += [] if block.columns else _passed_over([block.grid], has_head=False)
    return [*others, replace(last, table=last.table.model_copy(update={"rows": rows}))], warnings


def tables_in(path: Path, settings: Settings) -> tuple[list[Found], list[str]]:
    """The file's tables, and warnings."""
    if settings.decimal not in (None, ".", ",") or settings.date_order not in (None, "dmy", "mdy", "ymd"):
        raise InputError("the decimal mark is . or , and the date order is dmy, mdy or ymd.")
    if settings.separator is not None and len(settings.separator) != 1:
        raise InputError("a separator is one character.")
    source = open_source(
        path, settings.encoding, settings.separator, settings.sheet, settings.range, why_whole=""
    )
    found, warnings = [], []
    for sheet in source.sheets:
        grids = [grid for grid in find_alone(sheet) if grid.rows]
        found += [Found(sheet, grid, _table(sheet, grid, len(grids) > 1, settings)) for grid in grids]
        warnings += [f"'{sheet.name}' holds no rows of numbers."] if not grids else []
        warnings += _passed_over(grids)
    if not found:
        raise InputError("no table was found: there is no row of numbers.", path)
    if source.rest:
        found, warnings = _with_the_rest(found, source.rest, warnings)
    warnings += [
        f"{column.name}: {column.doubt}" for entry in found for column in entry.table.columns if column.doubt
    ]
    if source.assumed_encoding:
        warnings.append(f"The file is not UTF-8, and was read as {source.assumed_encoding}.")
    return found, warnings


def peek(path: Path, settings: Settings) -> Peek:
    found, warnings = tables_in(path, settings)
    return Peek(tables=[entry.table for entry in found], warnings=warnings)
