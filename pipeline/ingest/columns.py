"""One column of a raw file as values in SI, with uncertainties and the text that they came from."""

import math
import re
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np

from ...models.declare import Array, Quantity
from ..base.amounts import COVERAGE, parse_cell
from ..base.errors import InputError, nearest
from ..base.units import spread_unit, unit_for
from ..read.arrays import Strings, holds, mapped, parse_column, parse_times, pc, strings
from ..read.grid import CELLS
from ..read.kinds import undressed
from ..read.times import Clock, StampError, from_serial, read_times
from ..reduce.type_b import Readings
from ..store.binding import require_numeric, require_same_kind
from ..store.records import ColumnInfo, Remark
from ..store.table import Table, source_unit
from ..workspace.campaign import ColumnSpec, TableSpec
from .errors import readings_of, stated_noise
from .headings import column_unit
from .rows import Layout, bare

COUNT = re.compile(
    r"\b(?:n|no|nr|num|number of|counts?|index|qty|layers|shields|sheets|plies|pieces|struts|cycles|blankets)\b"
)


def _described(name: str, spec: ColumnSpec, layout: Layout, **more: object) -> ColumnInfo:
    place: dict[str, object] = {"heading": layout.heading(name), "part": spec.part}
    if name in layout.fields:
        place["field"] = layout.fields[name].place
    elif name in layout.places and layout.places[name] not in layout.grid.cell_lines:
        place["position"] = layout.places[name] + 1
    return ColumnInfo.model_validate(
        {"origin": "file", **place, "scale": spec.scale, "note": spec.note, **more}
    )


def add_text(table: Table, name: str, spec: ColumnSpec, layout: Layout) -> None:
    values = bare(layout.readings[name])
    table.put(
        name,
        _described(name, spec, layout, text=True),
        values,
        text=layout.typed[name],
        corrected=layout.corrected[name],
    )


def _pixel(name: str, spec: ColumnSpec, layout: Layout, printed: Array) -> Array | float:
    """What one pixel of a digitized plot is worth, in the file's unit. It is taken as one standard uncertainty."""
    if (axis := spec.axis) is None:
        return np.array(layout.grid.spreads.get(layout.places.get(name, -1), 0.0))
    if axis.log and axis.min * axis.max <= 0:
        raise ValueError("a log axis cannot reach zero.")
    return np.abs(printed * math.log(axis.max / axis.min) if axis.log else axis.max - axis.min) / axis.pixels


def bare_cells(cells: Strings, spec: ColumnSpec) -> Strings:
    letters = (spec.unit or "").strip("0123456789eE.-")[-1:]
    if spec.brackets or (letters and holds(cells, letters)):
        return mapped(cells, lambda cell: undressed(cell, spec.unit or "", spec.brackets))
    return cells


def _decimal(name: str, table: Table, layout: Layout) -> str:
    """A field need not have the decimal mark of the rows, though that settles one such as 1,250."""
    if (field := layout.fields.get(name)) is None:
        return table.info.decimal
    text = layout.readings[name][0].as_py()
    readable = [mark for mark in ".," if parse_cell(text, mark).flag != "unreadable"]
    return "." if field.place == "name" else readable[0] if len(readable) == 1 else table.info.decimal


def add_number(table: Table, name: str, settings: TableSpec, layout: Layout, target: str | None) -> Array:
    """Gives each value's own uncertainty. `target` is the schema's unit for the column, if any. Raises ValueError."""
    spec, readings = settings.columns[name], bare_cells(layout.readings[name], settings.columns[name])
    unit, doubt = column_unit(spec, layout.heading(name), target)
    remark = Remark(check="heading", line=layout.grid.header_line, column=name, message=doubt)
    if doubt and remark not in table.info.remarks:
        table.info.remarks.append(remark)
    size = unit.scale * spec.scale
    printed, flags, plus_minus, rounding, low, high = parse_column(readings, _decimal(name, table, layout))
    is_count = not unit.dimensions and COUNT.search(f"{name} {spec.unit or ''}".replace("_", " "))
    if spec.exact or (spec.exact is None and is_count and unit.scale == 1):
        rounding = np.where((rounding == 0.5) | bool(spec.exact), 0.0, rounding)
    may_be_formatted = (
        layout.grid.separator == CELLS and spec.unit == "%" and "scale" not in spec.model_fields_set
    )
    if may_be_formatted and np.nanmax(np.abs(printed), initial=0) <= 1.05:
        raise ValueError(
            "a cell that shows 66 % holds 0.66. Set scale = 100 if these are such cells, or else scale = 1."
        )
    value, low, high = (size * part + unit.offset for part in (printed, low, high))
    own = stated_noise(spec, Readings(value, unit, size))
    if not isinstance(flags, str):
        own = np.where(plus_minus > 0, size * plus_minus / COVERAGE[settings.plus_minus], own)
        is_range = pc.equal(flags, "range").to_numpy(False)
        own[is_range] = np.hypot(own[is_range], (high - low)[is_range] / 2 / COVERAGE["bounds"])
    if np.any(pixel := size * _pixel(name, spec, layout, printed)):
        own = np.hypot(own, pixel)
    about = {"unit": unit.si, "source_unit": spec.unit or "", "relative": bool(spec.relative_uncertainty)}
    column = _described(name, spec, layout, zero=unit.offset if spec.barometer is not None else 0.0, **about)
    texts = {"text": layout.typed[name], "corrected": layout.corrected[name], "flag": flags}
    table.put(name, column, value, **texts, rounding=size * rounding, low=low, high=high)
    return np.nan_to_num(own) if np.any(pixel) or not isinstance(flags, str) else own


def clock_for(spec: ColumnSpec) -> Clock:
    """Raises ValueError."""
    try:
        return Clock(spec.date_order, spec.clock, None if spec.timezone is None else ZoneInfo(spec.timezone))
    except (KeyError, ValueError, OSError):
        raise ValueError(f"'{spec.timezone}' is no time zone. Write it like \"Europe/Berlin\".") from None


def add_time(
    table: Table,
    name: str,
    spec: ColumnSpec,
    layout: Layout,
    target: str | None,
    clock: Clock,
    order: Array | None,
) -> Array:
    """Stamps become seconds since the first of them, or since `origin`. Gives their uncertainty. Raises ValueError.

    They are read in this `order` of the rows, if one is given, since midnight and a change of the clocks show only
    in the order of time.
    """
    cells = layout.readings[name]
    unit_for("s", target or "s")
    for key in ("date_column", "millisecond_column"):
        if (other := getattr(spec, key)) is not None and other not in layout.readings:
            raise ValueError(f"{key} must be another column. {nearest(other, layout.readings)}")
    if serial := spec.serial:
        cells = mapped(cells, lambda cell: from_serial(cell, serial))
    if spec.date_column is not None:
        dates = mapped(layout.readings[spec.date_column], lambda date: date.removesuffix("T00:00:00"))
        cells = pc.if_else(pc.equal(cells, ""), "", pc.binary_join_element_wise(dates, cells, " "))
    in_order, lines = (cells, layout.lines) if order is None else (cells.take(order), layout.lines[order])
    try:
        seconds, start = parse_times(in_order, clock), clock.start
    except StampError as error:
        raise InputError(
            f"{error} It goes on column {name}.", layout.source.path, int(lines[error.row])
        ) from None
    if order is not None:
        seconds = seconds[np.argsort(order)]
    if spec.millisecond_column is not None:
        seconds = seconds + 1e-3 * parse_column(layout.readings[spec.millisecond_column], ".").value
    if spec.origin is not None and (start or not np.isnan(seconds).all()):
        origin = read_times([spec.origin], spec.date_order or "dmy", spec.clock, clock.zone)
        if (
            np.isnan(origin.seconds[0])
            or _kind(origin.start) != _kind(start)
            or (start and not spec.origin[:4].isdigit())
        ):
            raise ValueError('origin must be like the stamps, with any date as "2024-03-14 09:00:00".')
        seconds += (start - origin.start).total_seconds() if start and origin.start else -origin.seconds[0]
        start = origin.start
    flags = [""] * len(cells)
    for row in np.flatnonzero(np.isnan(seconds)):
        flags[row] = "missing" if parse_cell(cells[row].as_py()).flag == "missing" else "unreadable"
    column = _described(name, spec, layout, unit="s", start=start.isoformat() if start else "")
    table.put(
        name, column, seconds, text=layout.typed[name], corrected=layout.corrected[name], flag=strings(flags)
    )
    return stated_noise(spec, readings_of(table, name))


def _kind(start: datetime | None) -> str:
    return "clock" if start is None else "local" if start.tzinfo is None else "zoned"


def take_uncertainty(table: Table, name: str, source: str, coverage: float, own: Array) -> Array:
    """From another column, and `own` where that has none. Raises ValueError.

    It is a share of the reading if it is in % and the values are not. One below zero is left to the checks.
    """
    columns = table.info.columns
    require_numeric(table, source)
    relative = columns[source].source_unit == "%" and columns[name].source_unit != "%"
    unit = source_unit(columns[name])
    if relative and unit.kind and unit.offset:
        raise ValueError("a percentage of a temperature on this scale has no meaning. Give it in degrees.")
    if not relative:
        require_same_kind(source, columns[source], Quantity(spread_unit(columns[name].unit)))
    given = table.column(source) * (np.abs(table.column(name) - unit.offset) if relative else 1) / coverage
    columns[name] = columns[name].model_copy(update={"relative": relative})
    return np.where(given > 0, given, own)
