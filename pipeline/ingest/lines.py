"""The account of a raw file's lines: which became rows, and why the others did not."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from ...models.declare import Array
from ..base.account import Account, LeftOut, balanced
from ..read.arrays import pc
from ..read.text import TextRecord
from ..store.table import Table
from ..workspace.campaign import TableSpec
from .rows import Layout

STAGE = "reading the file"
ANOTHER_TABLE = "part of another table, below this one"
NO_CELLS = "empty in every column of this table"
PLACEHOLDERS = ("", "NaN", "nan", "NAN", "NA", "N/A", "#N/A", "-", "--")


def empty_rows(spec: TableSpec, layout: Layout) -> Array:
    """The rows that have nothing in this table's columns, as below the shorter of two runs that stand side by side.

    In a table of one column with no key, such a row is a missing reading, and it stays.
    """
    has_key = any(name in layout.places for name in spec.key)
    is_empty = np.full(len(layout.lines), has_key or len(layout.places) > 1)
    nothing = pa.array([*PLACEHOLDERS, *spec.missing] if has_key else [""])
    for name in layout.places:
        if not is_empty.any():
            break
        is_empty &= pc.is_in(layout.typed[name], nothing).to_numpy(False)
        is_empty &= pc.equal(layout.corrected[name], "").to_numpy(False)
    return is_empty


def _entry(cause: str, records: Sequence[TextRecord], file: str) -> LeftOut:
    lines = [record.line for record in records]
    return LeftOut(
        cause=cause,
        count=len(lines),
        file=file,
        line=min(lines, default=None),
        last_line=max(lines, default=None),
    )


def lines_account(layout: Layout, kept: Table | None, empty: list[LeftOut], file: str) -> Account:
    """For one block of a file. `kept` holds the rows that are stored, and `empty` those that had nothing in them."""
    grid = layout.grid
    left_out = [
        _entry("the header", grid.heading_lines, file),
        _entry("a title, a setting or a note", grid.notes, file),
        _entry("not read as a row", grid.skipped, file),
        _entry(ANOTHER_TABLE, grid.below, file),
        *empty,
    ]
    used = 0 if kept is None else len(kept)
    if grid.cell_lines:  # a row is then made of a line for each channel
        used += sum(bool(line) for lines in grid.cell_lines.values() for line in lines) - len(grid.rows)
    return balanced(STAGE, "line", layout.entered, used, left_out)
