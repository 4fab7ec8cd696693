"""Tables from arrays that have names, as MATLAB and HDF5 files hold them."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

from ...base.errors import InputError
from ..grid import Sheet
from .sheets import require_small, sheet_of_columns, texts_of, with_unit


class Named(NamedTuple):
    group: str
    name: str
    values: Any
    unit: str = ""


def _columns(array: Named) -> list[Named]:
    """A matrix has its columns along its shorter side."""
    values = array.values.squeeze()
    if values.dtype.names and values.ndim == 1:
        return [
            c
            for name in values.dtype.names
            for c in _columns(Named(f"{array.group}/{array.name}", name, values[name]))
        ]
    if values.dtype.kind not in "fiubSU" or values.ndim not in (1, 2) or not values.size:
        return []
    if values.ndim == 1:
        return [array._replace(values=values)]
    columns = values if len(values) < values.shape[1] else values.T
    return [array._replace(name=f"{array.name} {number}", values=x) for number, x in enumerate(columns, 1)]


def sheets_of(path: Path, arrays: Iterable[Named], export: str) -> list[Sheet]:
    """Columns of one group and one length make a table. `export` says how to save what is not plain columns."""
    tables: dict[tuple[str, int], list[Named]] = {}
    for column in (column for array in arrays for column in _columns(array)):
        tables.setdefault((column.group.strip("/"), len(column.values)), []).append(column)
    if not tables:
        raise InputError(f"it holds no plain columns of numbers. {export}", path)
    sheets = []
    for (group, rows), columns in tables.items():
        require_small(rows, len(columns), path)
        is_alone = sum(other == group for other, _ in tables) == 1
        name = group if group and is_alone else f"{group} {columns[0].name}".strip()
        header = [with_unit(column.name, column.unit) for column in columns]
        sheets.append(sheet_of_columns(path, name, header, (texts_of(column.values) for column in columns)))
    return sheets
