"""Rows of channel and value, laid out with a column for each channel."""

import itertools
from collections import Counter
from dataclasses import replace
from pathlib import Path

from ..base.errors import InputError
from .grid import Grid, require_whole_rows
from .header import split_heading
from .printed_units import unit_in
from .text import TextRecord

MAX_CHANNELS = 1_000


def _is_scanned(grid: Grid, names: int, by: list[int]) -> bool:
    """Whether the channels take turns, each with a time of its own."""
    moments = {tuple(record.cells[place] for place in by) for record in grid.rows}
    turns = sum(a.cells[names] != b.cells[names] for a, b in itertools.pairwise(grid.rows))
    channels = len({record.cells[names] for record in grid.rows})
    return 2 * turns > len(grid.rows) and len(moments) > 1.2 * len(grid.rows) / channels


def as_columns(grid: Grid, names: int, values: int, units: int | None, by: list[int], path: Path) -> Grid:
    """Readings share a row if they agree in the columns `by`. A channel that is read again starts another.

    A scanner's readings each have their own time, and make up one row until a channel comes again.
    The columns are given by their places. The channels come after the file's own columns.
    """
    width = require_whole_rows(grid.rows, grid, len(grid.header) - grid.header.count(""), path)
    places: dict[str, int] = {}
    unit_of: dict[str, str] = {}
    rows: dict[tuple[tuple[str, ...], int], dict[str, TextRecord]] = {}
    seen = Counter[tuple[tuple[str, ...], str]]()
    is_scanned, scan = _is_scanned(grid, names, by), 0
    for record in grid.rows:
        name, shared = record.cells[names], tuple(record.cells[place] for place in by)
        if is_scanned:
            scan += seen[(str(scan),), name]
            shared = (str(scan),)
        unit = unit_in(grid.header[values]).unit if units is None else record.cells[units]
        if unit_of.setdefault(name, unit) != unit:
            cause = f"{name} is in '{unit}' here and in '{unit_of[name]}' above"
            raise InputError(f"{cause}. Export each channel in one unit.", path, record.line)
        if places.setdefault(name, width + len(places)) >= width + MAX_CHANNELS:
            raise InputError(
                f"there are over {MAX_CHANNELS} channels. Check names under channels.", path, record.line
            )
        seen[shared, name] += 1
        rows.setdefault((shared, seen[shared, name]), {})[name] = record
    header = [
        "" if place in (names, values, units) else x
        for place, x in enumerate((grid.header + [""] * width)[:width])
    ]
    header += [
        f"{name} ({unit})" if unit and not split_heading(name)[1] else name for name, unit in unit_of.items()
    ]
    records = []
    for row in rows.values():
        line, cells = next(iter(row.values()))
        records.append(
            TextRecord(line, cells[:width] + [row[x].cells[values] if x in row else "" for x in places])
        )
    lines = {
        place: [str(row[x].line) if x in row else "" for row in rows.values()] for x, place in places.items()
    }
    return replace(grid, header=header, rows=records, cell_lines=lines)
