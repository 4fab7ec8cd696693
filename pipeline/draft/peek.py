"""How a file reads, with no manifest."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from ..base.amounts import DITTO, decimal_mark
from ..base.errors import InputError
from ..read.blocks import blocks_below
from ..read.find import find_alone
from ..read.grid import Grid, Sheet, require_whole_rows, why_skipped
from ..read.header import UNITS_LABEL
from ..read.kinds import is_readings, is_value
from ..read.lines import summaries
from ..read.printed_units import Printed, read_unit, units_in
from ..read.source import open_source
from ..read.text import Text, TextRecord
from .columns import bare_numbers, kind_of, peeked
from .records import Peek, PeekedColumn, PeekedTable

PLAIN = re.compile(r"(?i:index|no\.?|#|record|scan|channel)")
BESIDE = 40  # rows beside which there may be settings
MOST_NAMED = 3  # lines of one kind in a warning; the rest are counted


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

    def cells(self, column: PeekedColumn) -> list[str]:
        return [row.cells[column.position - 1] for row in self.grid.rows]


def _units(header: list[str], columns: list[list[str]]) -> list[Printed]:
    """A column that is called Unit, and holds one, gives it to a neighbour that has none."""
    found = units_in(header)
    for place in (place for place, heading in enumerate(header) if UNITS_LABEL.fullmatch(heading)):
        units = set(filter(None, columns[place]))
        if len(units) == 1 and (read := read_unit(units.pop())):
            for other in (other for other in (place - 1, place + 1) if 0 <= other < len(header)):
                if (
                    not found[other].unit
                    and kind_of(columns[other]) == "number"
                    and not PLAIN.fullmatch(header[other])
                ):
                    found[other] = replace(
                        found[other], unit=read[0], guess="the unit, from the column beside it"
                    )
                    break
    return found


def _without_settings(columns: list[list[str]]) -> list[list[str]]:
    """Some oscilloscopes write their settings to the left of the first rows. Those columns are emptied."""
    count = next((place for place, cells in enumerate(columns) if any(cells[BESIDE:])), 0)
    if len(columns[0]) <= BESIDE or not count or kind_of(columns[0]) != "text":
        return columns
    return [[""] * len(cells) if place < count else cells for place, cells in enumerate(columns)]


def peeked_table(sheet: Sheet, grid: Grid, several: bool, settings: Settings) -> PeekedTable:
    width = require_whole_rows(grid.rows, grid, 0, sheet.path)
    while all(len(row.cells) > width for row in grid.rows) and any(
        any(row.cells[width:]) for row in grid.rows
    ):
        width += 1  # a column with no heading
    header = (grid.header + [""] * width)[:width]
    columns = [[row.cells[place] for row in grid.rows] for place in range(width)]
    columns = columns if grid.header else _without_settings(columns)
    for cells in columns:
        for row in (row for row in range(1, len(cells)) if DITTO.fullmatch(cells[row])):
            cells[row] = cells[row - 1]
    kinds, printed = [kind_of(cells) for cells in columns], _units(header, columns)
    totals = {line for line, _ in summaries(grid)}
    for row in (row for row, record in enumerate(grid.rows) if record.line in totals):
        for cells in (cells for cells, kind in zip(columns, kinds, strict=True) if kind != "text"):
            cells[row] = cells[row] if is_value(cells[row]) else ""  # its label is no fault of the column
    numbers = (
        cell
        for cells, kind in zip(columns, kinds, strict=True)
        if kind == "number"
        for cell in dict.fromkeys(bare_numbers(cells)[0])
    )
    try:
        decimal = settings.decimal or grid.decimal or decimal_mark(numbers, grid.separator)
    except ValueError as error:
        line = next(
            row.line for row in grid.rows if any(error.args[1].lstrip("-") in cell for cell in row.cells)
        )
        raise InputError(f"{error.args[0]} Here that is --decimal.", sheet.path, line) from None
    return PeekedTable(
        name=(header[-1] or sheet.path.stem) if several else sheet.name or sheet.path.stem,
        rows=len(grid.rows),
        columns=[
            peeked(place, header[place], printed[place], cells, kinds[place], decimal, settings.date_order)
            for place, cells in enumerate(columns)
            if any(cells) or header[place]
        ],
        notes=[" ".join(filter(None, cells)) for _, cells in grid.notes] if not several else [],
    )


def _is_like_a_row(note: TextRecord, grid: Grid) -> bool:
    """Unlike an instrument's settings, it has its values in the same places as the table's first row."""
    return (
        bool(grid.rows)
        and is_readings(note)
        and list(map(is_value, note.cells)) == list(map(is_value, grid.rows[0].cells))
    )


def _counted(lines: list[tuple[int, str]]) -> list[str]:
    by_cause: dict[str, list[int]] = {}
    for line, cause in lines:
        by_cause.setdefault(cause, []).append(line)
    return [
        warning
        for cause, own in by_cause.items()
        for warning in (
            [f"Line {line} {cause}." for line in own]
            if len(own) <= MOST_NAMED
            else [f"Line {own[0]} {cause}, and likewise {len(own) - 1} more, up to line {own[-1]}."]
        )
    ]


def _passed_over(grids: list[Grid], has_head: bool = True) -> list[str]:
    """Warnings of lines that may be rows and were not read as such, or the reverse."""
    read = {row.line for grid in grids for row in grid.rows} | {grid.header_line for grid in grids}
    left = {line for grid in grids for line, _ in grid.skipped}
    left |= {
        note.line for grid in grids if grid.separator for note in grid.notes if _is_like_a_row(note, grid)
    }
    warnings = _counted([(line, why_skipped(line, grids)) for line in sorted(left - read)])
    for grid in grids:
        warnings += _counted([(line, "looks like a total or a statistic") for line, _ in summaries(grid)])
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


def _is_a_list_of_settings(table: PeekedTable, most_rows: int) -> bool:
    """A few labelled values with no unit, beside a table of readings."""
    values = [
        column
        for column in table.columns
        if column.kind != "text" and any(x is not None for x in column.values)
    ]
    is_labelled = (
        len(values) == 1 and not values[0].unit and any(column.kind == "text" for column in table.columns)
    )
    return is_labelled and table.rows <= min(BESIDE, most_rows / 10)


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
        found += [Found(sheet, grid, peeked_table(sheet, grid, len(grids) > 1, settings)) for grid in grids]
        warnings += [f"'{sheet.name}' holds no rows of numbers."] if not grids else []
        warnings += _passed_over(grids)
    if not found:
        raise InputError("no table was found: there is no row of numbers.", path)
    most = max(entry.table.rows for entry in found)
    settings_lists = [entry for entry in found if _is_a_list_of_settings(entry.table, most)]
    warnings += [
        f"'{entry.table.name}' looks like a list of settings, and is passed over." for entry in settings_lists
    ]
    found = [entry for entry in found if not any(entry is other for other in settings_lists)]
    if source.rest:
        found, warnings = _with_the_rest(found, source.rest, warnings)
    warnings += [
        f"{column.name}: {column.doubt}" for entry in found for column in entry.table.columns if column.doubt
    ]
    if source.assumed_encoding:
        warnings.append(f"The file is not UTF-8, and was read as {source.assumed_encoding}.")
    return found, warnings


def has_several_sheets(found: list[Found], warnings: list[str]) -> bool:
    is_passed_over = any("holds no rows" in warning or "is passed over" in warning for warning in warnings)
    return len({entry.sheet.name for entry in found}) > 1 or is_passed_over


def peek(path: Path, settings: Settings) -> Peek:
    found, warnings = tables_in(path, settings)
    return Peek(tables=[entry.table for entry in found], warnings=warnings)
