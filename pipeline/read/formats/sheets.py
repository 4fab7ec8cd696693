"""What the readers of all formats share. It knows no maker."""

import math
from collections.abc import Iterable
from datetime import date, time, timedelta
from pathlib import Path
from typing import Any

from ...base.errors import InputError
from ..grid import Grid, Sheet
from ..text import MAX_COLUMNS, Text, TextRecord

MAX_CELLS = 20_000_000


def as_text(value: Any) -> str:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return value.isoformat() if isinstance(value, date | time) else str(value).strip()


def texts_of(values: Any) -> list[str]:
    """A NumPy column. A single-precision number has the few digits that it was given, not the 17 of its double."""
    if values.dtype.kind == "f" and values.dtype.itemsize < 8:
        values = values.astype(str).astype(float)
    if values.dtype.kind == "b":
        values = values.astype(int)
    if values.dtype.kind == "M":
        values = values.astype("datetime64[us]")
    return [as_text(x.decode(errors="replace") if isinstance(x, bytes) else x) for x in values.tolist()]


def require_small(rows: int, columns: int, path: Path) -> None:
    if columns > MAX_COLUMNS or rows * columns > MAX_CELLS:
        limits = f"{MAX_COLUMNS} columns and {MAX_CELLS:,} cells"
        raise InputError(
            f"a table of {rows} rows by {columns} columns is over the limits of {limits}. Split it.", path
        )


def too_many_numbers(path: Path) -> InputError:
    return InputError(f"it holds over {MAX_CELLS:,} numbers. Save the table alone.", path)


def sheet_of_columns(path: Path, name: str, header: list[str], columns: Iterable[list[str]]) -> Sheet:
    """A value's line is its place in its column."""
    rows = [
        TextRecord(line, list(cells))
        for line, cells in enumerate(zip(*columns, strict=True), 1)
        if any(cells)
    ]
    return Sheet(path, name, Grid("", header, rows, decimal="."))


def with_unit(name: str, unit: str) -> str:
    return f"{name} ({unit.strip()})" if unit.strip() else name


def text_sheet(
    text: Text,
    header: list[str],
    rows: list[TextRecord],
    line: int,
    notes: list[TextRecord],
    decimal: str = ".",
    name: str = "",
) -> Sheet:
    return Sheet(text.path, name, Grid("", header, rows, notes, header_line=line, decimal=decimal))
