"""Dated times on one clock, although each file counts them from its own start."""

from datetime import datetime

import numpy as np

from ...models.declare import Array
from .table import Table


def counted_from(table: Table, name: str, origin: str) -> Array:
    """A column with its dated times counted from `origin`. One with no dates is as it was. Raises ValueError."""

    def since(start: str) -> float:
        if not start and not origin:
            return 0.0
        try:
            return (datetime.fromisoformat(start) - datetime.fromisoformat(origin)).total_seconds()
        except (ValueError, TypeError):
            raise ValueError("both times must be stamped, with a time zone in both or in neither.") from None

    if not table.info.files:
        return table.column(name) + since(table.info.columns[name].start)
    files, rows = np.unique(table.files, return_inverse=True)
    shifts = np.array([since(table.info.files[file].starts.get(name, "")) for file in files])
    return table.column(name) + shifts[rows]
