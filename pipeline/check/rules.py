"""A table's expectations, each with the words for a row that fails it. Adding one may raise ValueError.

A rule is one of Great Expectations' built-in expectations. It names a column of the stored table, or one that
is worked out for it and stored beside those.
"""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from ...models.declare import Array
from ..base.findings import Severity
from ..store.binding import require_numeric
from ..store.parquet import WORKED_OUT
from ..store.table import Table, source_unit

Scope = Literal["all", "not excluded", "data"]
BETWEEN = "expect_column_values_to_be_between"


@dataclass(frozen=True)
class Rule:
    """One check of one column.

    `kind` is the type of the expectation, `labels` holds its arguments that name columns, and `settings` its
    others. `scope` says which rows it is for. `suspects` marks every row that may fail it.
    """

    check: str
    column: str
    severity: Severity
    kind: str
    labels: dict[str, str]
    settings: dict[str, Any]
    scope: Scope
    suspects: Array
    expected: Callable[[int], str]


class Rules:
    """Collects the rules for one table, and the columns that are worked out for them."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.rules: list[Rule] = []
        self.worked_out: dict[str, Array] = {}
        self.is_data, self.is_excluded = table.is_data, table.is_excluded

    def work_out(self, name: str, values: Any) -> str:
        """Keep a column that the table does not have, and give the label under which it is stored."""
        label = stem = WORKED_OUT + re.sub(r"[\W_]+", "_", name)
        number = 1
        while label in self.worked_out:
            number += 1
            label = f"{stem}_{number}"
        self.worked_out[label] = np.asarray(values)
        return label

    def values(self, label: str, rows: Array) -> Array:
        if label in self.worked_out:
            return self.worked_out[label][rows]
        return np.asarray(self.table.arrays[label].take(rows))

    def add(
        self,
        check: str,
        column: str,
        severity: Severity,
        kind: str,
        label: str,
        scope: Scope,
        failing: Array,
        words: Callable[[int], str],
        **settings: Any,
    ) -> None:
        """Add an expectation of one column. `failing` marks the rows that may fail it."""
        self.rules.append(
            Rule(check, column, severity, kind, {"column": label}, settings, scope, failing, words)
        )

    def as_printed(self, column: str, value: Any, difference: bool = False) -> Any:
        info = self.table.info.columns[column]
        unit = source_unit(info)
        return (value / unit.scale if difference else unit.from_si(value)) / info.scale

    def unit(self, column: str) -> str:
        info = self.table.info.columns[column]
        return (f"× {info.scale:g} " if info.scale != 1 else "") + (info.source_unit or info.unit)

    def rounding(self, column: str) -> Array:
        """How far the true figure may lie from the value: half the last digit, and across a printed range."""
        table = self.table
        rounding = np.fmax(table.part(column, "rounding"), 0)
        if f"{column}__low" not in table.arrays and f"{column}__high" not in table.arrays:
            return rounding
        value = table.column(column)
        return rounding + np.nan_to_num(
            np.fmax(value - table.part(column, "low"), table.part(column, "high") - value)
        )

    def numeric(self, column: str) -> Array:
        require_numeric(self.table, column)
        return self.table.column(column)

    def between(
        self,
        check: str,
        column: str,
        severity: Severity,
        values: Array,
        limits: tuple[float, float],
        words: Callable[[int], str],
        every_row: bool = False,
    ) -> None:
        """`values` is the column itself, or something worked out from it. Only data are judged, unless `every_row`."""
        is_stored = values is self.table.arrays.get(column)
        if not (every_row or self.is_data.all()):
            values = np.where(self.is_data, values, np.nan)
        label = column if is_stored else self.work_out(f"{check} {column}", np.asarray(values, dtype=float))
        # The margin keeps a value on the limit from failing through the error of a unit conversion.
        low, high = (end + side * 1e-9 * abs(end) for end, side in zip(limits, (-1, 1), strict=True))
        ends = {key: end for key, end in (("min_value", low), ("max_value", high)) if not math.isinf(end)}
        scope = "data" if is_stored and not every_row else "all"
        failing = (values < low) | (values > high)
        self.add(check, column, severity, BETWEEN, label, scope, failing, words, **ends)
