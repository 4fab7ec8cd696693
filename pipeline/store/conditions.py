"""A condition on a table's columns, such as "hot > 60 degC". A number with no unit is in SI."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ...models.declare import Array
from ..base.amounts import amount_in_si
from ..base.dimensions import analyse
from ..base.errors import nearest
from ..base.formula import Formula
from ..base.units import parse_unit, pretty
from .binding import stated_units
from .table import Table, source_unit

NUMBER = r"[-+−]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
WITH_UNIT = re.compile(rf"(?P<number>(?>{NUMBER})) ?(?P<unit>(?:[^\W\d_]|[%°]).*)")
JOINTS = re.compile(r"""('[^']*'|"[^"]*"|[<>]=?|[=!]=|\band\b|\bor\b|\bnot\b)""")
ORDER = re.compile(r"[<>]=?|[=!]=")


def _without_outer_brackets(part: str) -> tuple[str, str, str]:
    """One side of a comparison, between the brackets that belong to the condition around it."""
    extra, side = part.count("(") - part.count(")"), part.strip()
    for _ in range(abs(extra)):
        side = (side.removeprefix("(") if extra > 0 else side.removesuffix(")")).strip()
    return "(" * extra, side, ")" * -extra


def _amount_for(amount: re.Match[str], other: str, table: Table) -> float:
    """In SI, as a measure of the `other` side of its comparison. Raises ValueError."""
    formula, units, unit = Formula(other), stated_units(table), parse_unit(amount["unit"])
    _require_columns(formula, table)
    if other in table.info.columns:
        return amount_in_si(amount[0], table.info.columns[other].unit)
    known = {name: units[name] for name in formula.names if name in units}
    if analyse(formula, "the amount", known | {"the amount": unit.si}).fault:
        raise ValueError(f"{other} cannot be compared with {amount[0]}, whose unit is of another kind.")
    if not unit.offset:
        return amount_in_si(amount[0], unit.si)
    # A difference of temperatures stays as it is when they all rise by a degree, and a mean of them rises by one.
    values = {name: 300.0 + place for place, name in enumerate(formula.names)}
    warmer = {name: value + (known.get(name) == "K") for name, value in values.items()}
    rise = formula(warmer) - formula(values)
    if not np.isclose(rise, [0, 1]).any():
        raise ValueError(f"{other} is neither a temperature nor a difference of two. Write {amount[0]} in K.")
    return amount_in_si(amount[0], "K" if round(rise) else "delta_K")


def _require_columns(formula: Formula, table: Table) -> None:
    for name in (name for name in formula.names if name not in table.info.columns):
        raise ValueError(f"{table.info.ref} has no column '{name}'. {nearest(name, table.info.columns)}")


def _sides(parts: list[str]) -> Iterator[tuple[int, str, str]]:
    """Each side of each comparison: its place among the parts, its text, and that of the other side."""
    for place in (place for place, part in enumerate(parts) if ORDER.fullmatch(part)):
        for own, other in ((place - 1, place + 1), (place + 1, place - 1)):
            yield own, _without_outer_brackets(parts[own])[1], _without_outer_brackets(parts[other])[1]


class Condition:
    """`holds` marks the rows where it is true, and `is_known` those that have the readings. Raises ValueError."""

    def __init__(self, text: str, table: Table) -> None:
        self.text, self.table = text, table
        self._parts = JOINTS.split(" ".join(text.split()))
        parts = list(self._parts)
        for place, side, other in _sides(self._parts):
            if amount := WITH_UNIT.fullmatch(side):
                before, _, after = _without_outer_brackets(self._parts[place])
                parts[place] = f" {before}{float(_amount_for(amount, other, table))!r}{after} "
        self.formula, columns = Formula("".join(parts), condition=True), table.info.columns
        _require_columns(self.formula, table)
        self.values: Mapping[str, Any] = {
            name: table.column(name).astype(str if columns[name].text else float, copy=False)
            for name in self.formula.names
        }
        self.numeric = [name for name in self.values if not columns[name].text]
        self.is_known: Array = np.ones(len(table), dtype=bool)
        for name in self.numeric:
            self.is_known &= ~np.isnan(self.values[name])
        try:
            self.holds: Array = np.broadcast_to(self.formula(self.values), len(table))
        except TypeError:
            raise ValueError(
                f"'{text}' compares text with a number. Put text in quotes, as in test == '8'."
            ) from None

    def doubts(self) -> Iterator[str]:
        """A sentence for each bare number that misses its column in SI, and is far nearer in the file's own unit."""
        for _, side, name in _sides(self._parts):
            if (
                name not in self.numeric
                or not re.fullmatch(NUMBER, side)
                or np.isnan(self.values[name]).all()
            ):
                continue
            column, number = self.table.info.columns[name], float(side)
            low, high = np.nanmin(self.values[name]), np.nanmax(self.values[name])
            written = column.source_unit
            meant = source_unit(column).to_si(number)
            if column.unit == "K" and meant == number:
                written, meant = "degC", parse_unit("degC").to_si(number)
            as_si, as_meant = (max(low - x, x - high, 0) for x in (number, meant))
            if number and as_meant < as_si / 2:
                yield (
                    f"'{self.text}' takes {side} to be in {pretty(column.unit) or 'plain numbers'}, and {name} is "
                    f"from {low:.4g} to {high:.4g}. If you mean {pretty(written)}, write {side} {written}"
                )
