"""Columns that may name a table's runs, whatever they are called."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ...models.declare import Array
from ..store.table import Table

FEWEST_ROWS = 3  # for each value of a label, on average


def numbered(values: Array) -> Array | None:
    """Number the values from zero in their sorted order, and blanks -1. None unless there are several, but few."""
    codes, names = pd.factorize(
        np.where(values == "", None, values) if values.dtype.kind in "OU" else values,  # pyright: ignore
        sort=True,
    )
    return codes if 1 < len(names) <= len(values) / FEWEST_ROWS else None


def is_whole(values: Array) -> bool:
    return bool((np.isnan(values) | (values == np.round(values))).all())


def labels(table: Table) -> Iterator[tuple[str, Array]]:
    """Yield the name and the values of each column of text, or of whole numbers with no unit."""
    for name, column in table.info.columns.items():
        if column.text or (not column.unit and is_whole(table.column(name))):
            yield name, table.column(name)
