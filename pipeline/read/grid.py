"""A sheet of a file, and a table on it as rows of text."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ..base.errors import InputError
from .short_rows import pad_short_rows
from .text import TextRecord

CELLS = "cells"  # stands for the separator of a workbook


@dataclass(frozen=True)
class Grid:
    """`notes` are titles and footnotes. `skipped` are other lines among the rows that were not read as rows.

    Some formats state their `decimal` mark, or the uncertainty of each value (`spreads`, by column).
    `closed_at` is the line on which another table starts below this one. Where the cells of a row come from
    several lines, `cell_lines` holds them, by column.

    `entered` counts the lines that held anything, before they were sorted, unless a format's own reader sorted
    them. `below` are those that follow `closed_at`.
    """

    separator: str
    header: list[str]
    rows: list[TextRecord]
    notes: list[TextRecord] = field(default_factory=list)
    skipped: list[TextRecord] = field(default_factory=list)
    header_line: int | None = None
    decimal: str | None = None
    spreads: Mapping[int, list[float]] = field(default_factory=dict)
    closed_at: int | None = None
    cell_lines: Mapping[int, list[str]] = field(default_factory=dict)
    entered: int | None = None
    heading_lines: list[TextRecord] = field(default_factory=list)
    below: list[TextRecord] = field(default_factory=list)


def why_skipped(line: int, grids: Sequence[Grid]) -> str:
    if any(grid.closed_at == line for grid in grids):
        return (
            "looks like the header of another table, so nothing below it was read into this one. "
            "If it is a remark, start it with #"
        )
    return "was not read as a row"


@dataclass(frozen=True)
class Sheet:
    """One sheet, curve or channel group of a file. Its format gives the `grid`, or leaves it to be found.

    `records(separator, limit)` then splits its first lines, or all of them, at one of `separators`.
    """

    path: Path
    name: str = ""
    grid: Grid | None = None
    separators: Sequence[str] = ("",)
    records: Callable[[str, int | None], list[TextRecord]] = lambda *_: []
    unfinished: list[TextRecord] = field(default_factory=list)


def require_whole_rows(
    rows: list[TextRecord], grid: Grid, needed: int, path: Path, is_known: bool = False
) -> int:
    """The table's width. A row of another width may have its cells shifted, so it is not read.

    One that plainly lacks only its last cells is given empty ones.
    The width is at least `needed`, or just that if it `is_known` from earlier rows.
    """
    named = max((place + 1 for place, heading in enumerate(grid.header) if heading), default=0)
    widths = [len(record.cells) for record in rows]
    usual = (
        needed
        if is_known
        else max(named or max(set(widths), key=lambda width: (widths.count(width), -width)), needed)
    )
    if grid.separator != " " and min(widths) < usual:
        pad_short_rows(rows, usual)
    for line, cells in rows:
        filled = max(place + 1 for place, cell in enumerate(cells) if cell)
        if len(cells) < usual or (filled > max(usual, len(grid.header)) and grid.separator != CELLS):
            remedy = (
                "Add the empty cells, or a correction with insert; or start the line with # if it is no row."
                if len(cells) < usual
                else "Look for a stray separator or a decimal comma."
            )
            raise InputError(
                f"the row has {len(cells)} cells and the table {usual} columns. {remedy}", path, line
            )
    return usual
