"""A table's expectations, each with the words for a row that fails it. Adding one may raise ValueError."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import great_expectations.expectations as gxe
import numpy as np

from ...models.declare import Array
from ..base.findings import Severity
from ..store.binding import require_numeric
from ..store.table import Table, source_unit


@dataclass(frozen=True)
class Rule:
    """`expectation` makes one, on `columns`. `suspects` gives every row that may fail it, without running it."""

    check: str
    column: str
    severity: Severity
    expectation: Callable[[], Any]
    columns: list[str]
    suspects: Callable[[], Array]
    expected: Callable[[int], str]


class Rules:
    """Collects the rules for one table, and the columns that they are run on."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.rules: list[Rule] = []
        self.columns: dict[str, Any] = {}
        self.is_data, self.is_excluded = table.is_data, table.is_excluded

    def use(self, name: str, values: Any) -> str:
        while name in self.columns:
            name += "'"
        self.columns[name] = np.asarray(values)
        return name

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
    ) -> None:
        values = values if self.is_data.all() else np.where(self.is_data, values, np.nan)
        name = self.use(f"{column} for {check}", values)
        # The margin keeps a value on the limit from failing through the error of a unit conversion.
        low, high = (end + side * 1e-9 * abs(end) for end, side in zip(limits, (-1, 1), strict=True))
        ends = {key: end for key, end in (("min_value", low), ("max_value", high)) if not math.isinf(end)}
        expectation = partial(gxe.ExpectColumnValuesToBeBetween, column=name, **ends)
        self.rules.append(
            Rule(
                check, column, severity, expectation, [name], lambda: (values < low) | (values > high), words
            )
        )
