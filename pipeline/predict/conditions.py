"""Conditions to predict at, from the command line, Python or a table."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from ...models.declare import Array, Model
from ..base.amounts import decimal_mark, parse_cell, split_amount
from ..base.errors import InputError, nearest
from ..base.limits import argument_value, outside, span
from ..base.units import unit_for
from ..read.find import find_alone
from ..read.grid import require_whole_rows
from ..read.header import positions, split_heading
from ..read.source import open_source

MAX_SWEEP = 1_000_000


@dataclass
class Conditions:
    """Values in SI, with the standard uncertainties of those that were given with a ±."""

    values: dict[str, Array] = field(default_factory=dict)
    u: dict[str, Array] = field(default_factory=dict)
    labels: dict[str, list[str]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    skipped: list[int] = field(default_factory=list)


def from_arguments(model: Model, given: Mapping[str, Any]) -> Conditions:
    """Text carries its unit. Numbers and arrays are in SI. Raises ValueError."""
    conditions = Conditions()
    for name, value in given.items():
        if name not in model.arguments:
            raise ValueError(f"{model.name} takes no '{name}'. {nearest(name, model.arguments)}")
        quantity = model.arguments[name]
        if isinstance(value, str) or quantity.choices:
            try:
                conditions.values[name] = np.asarray(argument_value(model, name, value))
            except ValueError as error:
                raise ValueError(str(error) if str(error).startswith(name) else f"{name}: {error}") from None
            if not quantity.choices and (split := split_amount(value))[0].plus_minus > 0:
                conditions.u[name] = np.asarray(split[0].plus_minus * unit_for(split[1], quantity.unit).scale)
            continue
        conditions.values[name] = numbers = np.asarray(value, dtype=float)
        if numbers.ndim > 1 or (outside(numbers, quantity.bounds) | ~np.isfinite(numbers)).any():
            raise ValueError(
                f"{name} must be a number or a list of numbers in SI, {span(*quantity.bounds, quantity.unit)}."
            )
    return conditions


def range_of(model: Model, name: str, text: str) -> tuple[float, float]:
    """ "0 to 20 degC" in SI. One value is a range of no width. Raises ValueError."""
    ends = re.split(r"\.\.| to ", text, maxsplit=1)
    unit = split_amount(ends[-1])[1]
    values = [argument_value(model, name, end if split_amount(end)[1] else f"{end} {unit}") for end in ends]
    return float(values[0]), float(values[-1])


def add_sweep(conditions: Conditions, model: Model, ranges: Mapping[str, str], steps: int) -> None:
    """Add every combination of evenly spaced values. Raises ValueError."""
    if ranges.keys() & conditions.values.keys() or any(value.ndim for value in conditions.values.values()):
        raise ValueError("a sweep goes with single values of the other inputs, and with no table.")
    if steps < 2 or steps ** len(ranges) > MAX_SWEEP:
        raise ValueError(f"a sweep has at least 2 steps, and at most {MAX_SWEEP:,} points in all.")
    axes = [np.linspace(*range_of(model, name, text), steps) for name, text in ranges.items()]
    conditions.values |= {
        name: grid.ravel() for name, grid in zip(ranges, np.meshgrid(*axes, indexing="ij"), strict=True)
    }


def read_curves(model: Model, path: Path) -> dict[str, Array]:
    """From a table whose headings are the model's curves with their units. A cell may be empty."""
    if not model.curves:
        raise InputError(f"{model.name} takes no curves. For a row for each case, use --table.", path)
    found = Conditions()
    add_table(found, replace(model, inputs=model.curves, parameters={}), path, gaps=True)
    for heading, cells in found.labels.items():
        if any(np.isfinite(parse_cell(cell, ".").value) for cell in cells):
            name = split_heading(heading)[0]
            raise InputError(f"{model.name} takes no curve '{name}'. {nearest(name, model.curves)}", path)
    if found.skipped:
        raise InputError(
            "this line was not read as a row. Mend it, or begin it with #.", path, found.skipped[0]
        )
    return found.values


def add_table(conditions: Conditions, model: Model, path: Path, gaps: bool = False) -> None:
    """Add a table whose headings are the model's inputs with their units, as in "air_temperature (degC)"."""
    source = open_source(path, why_whole="a table of conditions is read whole")
    found = [grid for sheet in source.sheets for grid in find_alone(sheet)]
    grids = [grid for grid in found if any(positions(grid.header, name) for name in model.arguments)]
    if not grids:
        read = "; ".join(", ".join(filter(None, grid.header))[:200] for grid in found if grid.header)
        cause = f"The headings read were: {read}." if read else "No header was found above a row of numbers."
        raise InputError(
            f"no heading is an input of {model.name}; see `cryoval models {model.name}`. {cause}", path
        )
    grid = grids[0]
    if len(grids) > 1 or grid.closed_at:
        raise InputError(
            "the file holds a second table. Put all the conditions under one header.", path, grid.closed_at
        )
    places = {name: found for name in model.arguments if (found := positions(grid.header, name))}
    require_whole_rows(grid.rows, grid, 0, path)
    try:
        numeric = [found[0] for name, found in places.items() if not model.arguments[name].choices]
        decimal = decimal_mark((row.cells[place] for row in grid.rows for place in numeric), grid.separator)
    except ValueError as error:
        raise InputError(
            f"'{error.args[1]}' leaves the decimal mark in doubt. Use points and no thousands marks.", path
        ) from None
    for name, (place, *others) in places.items():
        if others or name in conditions.values:
            raise InputError(f"{name} is given twice. Remove one.", path, grid.header_line)
        quantity, unit = model.arguments[name], split_heading(grid.header[place])[1]
        values, spreads = [], []
        for line, cells in grid.rows:
            cell = parse_cell(cells[place], decimal)
            if gaps and not cells[place].strip():
                values.append(np.nan)
                continue
            try:
                if not quantity.choices and np.isnan(cell.value):
                    raise ValueError(f"{name} is '{cells[place]}', and must be a number.")
                values.append(
                    argument_value(
                        model, name, cells[place] if quantity.choices else f"{cell.value!r} {unit}".strip()
                    )
                )
            except ValueError as error:
                raise InputError(f"{error} A unit goes in the heading, in brackets.", path, line) from None
            spreads.append(np.nan_to_num(cell.plus_minus))
        conditions.values[name] = np.array(values)
        if any(spreads):
            conditions.u[name] = np.array(spreads) * unit_for(unit, quantity.unit).scale
    conditions.labels = {
        heading: [row.cells[place] if place < len(row.cells) else "" for row in grid.rows]
        for place, heading in enumerate(grid.header)
        if heading and [place] not in places.values()
    }
    if conditions.labels:
        conditions.warnings.append(
            f"These columns are no input of {model.name}, and only label the rows: {', '.join(conditions.labels)}."
        )
    conditions.skipped = [line for line, _ in grid.skipped]
    conditions.warnings += [f"{path}, line {line}, was not read as a row." for line in conditions.skipped]
