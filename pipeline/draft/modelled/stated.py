"""What the lines of a layout's files state apart from their rows, such as "Air speed: 1.5 m/s (fan on)"."""

import re
from dataclasses import dataclass

from ...base.amounts import split_amount
from ...base.errors import InputError
from ...base.units import gauge_of
from ...read.grid import Grid
from ...read.header import split_heading
from ...read.preamble import Setting, settings_above, settings_between
from ...read.printed_units import read_unit
from ...workspace.schema import QuantitySpec
from ..fields import peeked_setting
from ..guesses import Column
from ..matching import Fit, match_columns
from ..records import PeekedColumn
from ..words import aliases_of
from .layouts import Layout

REMARK = re.compile(r"\s\(|,(?!\d)|[;@]|(?<=[^\d\s])\s*(?:±|\+/-)")  # what may follow a value and its unit


@dataclass(frozen=True)
class Stated:
    """`value` is the first that is stated, as `--set` would take it. It `is_common` if it holds for every row."""

    label: str
    value: str
    found: PeekedColumn
    file: str
    line: int
    is_common: bool


def _label(setting: Setting) -> str:
    name, unit = split_heading(setting.heading)
    return name if read_unit(unit) else setting.heading


def _amount(setting: Setting) -> tuple[str, str, str] | None:
    """Give the whole value, its number and its unit, without any remark after them."""
    unit = split_heading(setting.heading)[1]
    text = REMARK.split(setting.cell)[0].strip()
    text = re.sub(r"(?<=\d),(?=\d{1,2}(?!\d))|(?<=\b0),", ".", text)
    words = f"{text} {unit if read_unit(unit) else ''}".split()
    for length in range(len(words), 0, -1):
        value = " ".join(words[:length])
        try:
            cell, unit = split_amount(value)
        except ValueError:
            continue
        if read_unit(unit) if unit else length == len(words):
            return value, repr(cell.value), unit
    return None


def _grids(layout: Layout) -> list[tuple[str, Grid]]:
    grids = [(file.path.name, file.entry.grid) for file in layout.files]
    return grids + ([(layout.sheet.file.path.name, layout.sheet.entry.grid)] if layout.sheet else [])


def stated_in(layout: Layout) -> list[Stated]:
    """Give one for each label, in the logs and in their run sheet."""
    by_label: dict[str, list[tuple[int, str, Setting]]] = {}
    for place, (file, grid) in enumerate(_grids(layout)):
        for setting in (*settings_above(grid), *settings_between(grid)):
            by_label.setdefault(_label(setting), []).append((place, file, setting))
    stated = []
    for label, own in by_label.items():
        _, file, setting = own[0]
        value, cell, unit = _amount(setting) or (setting.cell, setting.cell, "")
        found = peeked_setting(f"{label} ({unit})" if unit else label, cell)
        places = {place for place, _, _ in own}
        is_everywhere = len(layout.files) in places or len(places) == len(layout.files)
        is_same = len({(x.heading, x.cell) for _, _, x in own}) == 1
        if found:
            stated.append(Stated(label, value, found, file, setting.line, is_everywhere and is_same))
    return stated


def barometer_in(layout: Layout) -> Stated | None:
    """Give the line that states the atmospheric pressure of all the tests, if there is just one."""
    lines = [x for x in stated_in(layout) if x.is_common and x.found.unit and not gauge_of(x.found.unit)]
    columns = [x.found.model_copy(update={"position": place}) for place, x in enumerate(lines)]
    wanted = {"barometer": QuantitySpec(unit="Pa", aliases=aliases_of("barometer"))}
    place = match_columns(columns, wanted, Fit.ALIAS).certain.get("barometer")
    return None if place is None else lines[place]


def require_one_value(layout: Layout, column: Column, is_in_sheet: bool) -> None:
    """A line above the header holds for the whole table, so no line among its rows may give another value."""
    label = str(column.settings["from"])
    files = [(x.path, x.entry.grid) for x in layout.files]
    if layout.sheet and is_in_sheet:
        files = [(layout.sheet.file.path, layout.sheet.entry.grid)]
    for path, grid in files:
        first = next((x for x in settings_above(grid) if _label(x) == label), None)
        for other in settings_between(grid):
            if (
                first
                and _label(other) == label
                and (other.heading, other.cell) != (first.heading, first.cell)
            ):
                raise InputError(
                    f"this gives '{label}' another value than line {first.line} does, but a table can have only "
                    "one. Make it a column, or put each block in a file of its own and add their folder.",
                    path,
                    other.line,
                )
