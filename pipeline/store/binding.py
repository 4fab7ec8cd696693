"""Match a model's arguments to a table's columns."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...models.declare import Array, Impossible, Model, Quantity
from ..base.errors import nearest
from ..base.limits import choice_named, outside, span
from ..base.units import parse_unit, unit_for
from .records import ColumnInfo
from .table import Table


@dataclass(frozen=True)
class Binding:
    """`columns` maps arguments to the columns that feed them. `faults` says why a row cannot be used."""

    values: dict[str, Array]
    columns: dict[str, str]
    faults: Array
    runs: Array

    def evaluate(self, model: Model, values: Mapping[str, Array] | None = None) -> dict[str, Array]:
        """The model's outputs, NaN on the rows at fault."""
        usable = self.faults == ""
        given = {name: value[usable] for name, value in (values or self.values).items()}
        outputs = {name: np.full(len(usable), np.nan) for name in model.outputs}
        if usable.any():
            for name, value in model(self.runs[usable], **given).items():
                outputs[name][usable] = value
        return outputs

    def evaluator(self, model: Model, outputs: list[str]) -> Callable[[Mapping[str, Array]], Array]:
        """A function from moved values to (outputs, rows). It gives NaN where they have become impossible."""

        def evaluate(values: Mapping[str, Array]) -> Array:
            try:
                found = self.evaluate(model, values)
            except Impossible:
                return np.full((len(outputs), len(self.faults)), np.nan)
            return np.array([found[output] for output in outputs])

        return evaluate


def quantities_of(table: Table) -> dict[str, Quantity]:
    """A table's numeric columns as the arguments of a formula."""
    return {name: Quantity(column.unit) for name, column in table.info.columns.items() if not column.text}


def require_numeric(table: Table, *names: str) -> None:
    """Raises ValueError."""
    for name in names:
        if name not in table.info.columns or table.info.columns[name].text:
            raise ValueError(f"'{name}' is not a numeric column. {nearest(name, quantities_of(table))}")


def stated_units(table: Table) -> dict[str, str]:
    """A column with no unit may be of any kind. One whose unit is "1" or "%" is a plain number."""
    return {
        name: column.unit
        for name, column in table.info.columns.items()
        if not column.text and (column.unit or column.source_unit)
    }


def require_same_kind(name: str, column: ColumnInfo, quantity: Quantity) -> None:
    """Raises ValueError unless the column can stand for the quantity."""
    if column.text != bool(quantity.choices):
        kinds = ("text", "a number") if column.text else ("a number", "text")
        remedy = 'Give it a unit ("1" for a plain number).' if column.text else "Set text = true."
        raise ValueError(f"column '{name}' is {kinds[0]}, and {kinds[1]} is needed. {remedy}")
    try:
        written = column.source_unit if column.unit == "K" and column.source_unit else column.unit
        unit = unit_for(written, quantity.unit)
    except ValueError as error:
        raise ValueError(f"column '{name}': {error}") from None
    if unit.kind == "difference" and parse_unit(written).offset:
        raise ValueError(
            f"column '{name}' is a temperature, and a difference is needed. Write delta_degC or delta_degF."
        )


def why_missing(table: Table, column: str) -> Array:
    flags = table.part(column, "flag")
    is_limit = (flags == "upper_limit") | (flags == "lower_limit")
    return np.where(is_limit, f"{column} is only a limit", f"{column} has no value").astype(object)


def _as_choices(texts: Array, choices: Collection[str]) -> Array:
    """A choice may be written in any case, as an instrument's "Up" is for "up", or as "LN2" is for nitrogen."""
    found, places = np.unique(texts, return_inverse=True)
    return np.array(
        [x if x in choices else choice_named(x, choices) or x for x in found.tolist()], dtype=str
    )[places]


def bind(
    model: Model,
    table: Table,
    rename: Mapping[str, str] | None = None,
    constants: Mapping[str, float | str] | None = None,
    free: Collection[str] = (),
) -> Binding:
    """Each argument takes a constant, else the column of its name, else its default. Raises ValueError."""
    rename, constants, available = rename or {}, constants or {}, table.info.columns
    for name in rename.keys() - model.arguments.keys():
        raise ValueError(f"{model.name} takes no '{name}'. {nearest(name, model.arguments)}")
    values = {name: np.full(len(table), value) for name, value in constants.items()}
    columns: dict[str, str] = {}
    faults = np.full(len(table), "", dtype=object)

    def fault(rows: Any, reason: Any) -> None:
        faults[:] = np.where((faults == "") & rows, reason, faults)

    for name, quantity in model.arguments.items():
        column = rename.get(name, name)
        if name in constants or name in free:
            continue
        if column not in available:
            if quantity.required or name in rename:
                remedy = "Add it to the table's columns or constants, or name another under inputs."
                raise ValueError(f"{model.name} needs '{column}', which {table.info.ref} lacks. {remedy}")
            continue
        require_same_kind(column, available[column], quantity)
        columns[name] = column
        if quantity.choices:
            values[name] = _as_choices(table.column(column).astype(str), quantity.choices)
            if available[column].origin == "constant" and not np.isin(values[name], quantity.choices).all():
                raise ValueError(
                    f"{column} is '{values[name][0]}'. {nearest(values[name][0], quantity.choices)}"
                )
            fault(
                ~np.isin(values[name], quantity.choices),
                f"{column} is not one of {', '.join(quantity.choices)}",
            )
            continue
        values[name] = table.column(column)
        if not quantity.optional:
            fault(np.isnan(values[name]), why_missing(table, column))
        fault(
            outside(values[name], quantity.bounds),
            f"{column} must be {span(*quantity.bounds, quantity.unit)}",
        )
    for group in (group for group in model.one_of if not set(group) & set(free)):
        if not (given := [values[name] for name in group if name in values]):
            raise ValueError(f"{model.name} needs {' or '.join(group)}, and {table.info.ref} has neither.")
        fault(np.isnan(given).all(axis=0), f"there is no value for {' or '.join(group)}")
    return Binding(values, columns, faults, np.unique(table.runs.astype(str), return_inverse=True)[1])
