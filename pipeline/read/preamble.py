"""The settings in the lines above a header, such as "Heater power: 0.5 W"."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from .grid import Grid
from .header import split_heading
from .kinds import is_value
from .printed_units import read_unit
from .text import TextRecord
from .times import is_stamp

LABELLED = re.compile(r"([^\W\d][^:=]*?)\s*[:=]+\s*(.*)")
WITH_UNIT = re.compile(r"([-+−]?[\d.,]*\d(?:[eE][-+]?\d+)?(?: ?± ?[\d.,]*\d)?) ?(\D.*)")


@dataclass(frozen=True)
class Setting:
    """As a column of one cell. The heading has the unit, wherever in the line that stood."""

    heading: str
    cell: str
    line: int


def _setting(label: str, value: str, unit: str, line: int) -> Setting:
    if not is_value(value) and (amount := WITH_UNIT.fullmatch(value)) and read_unit(amount[2]):
        value, unit = amount[1], amount[2]
    unit = split_heading(unit)[1] or unit
    return Setting(
        f"{label} ({unit})" if unit and is_value(value) and read_unit(unit) else label, value, line
    )


def _in_line(cells: list[str], line: int) -> Iterator[Setting]:
    starts = [place for place, cell in enumerate(cells) if LABELLED.fullmatch(cell) and not is_stamp(cell)]
    if not starts:
        is_pair = len(cells) == 2 or (
            len(cells) == 3 and is_value(cells[1]) and read_unit(split_heading(cells[2])[1] or cells[2])
        )
        if is_pair and not is_value(cells[0]):
            yield _setting(cells[0], cells[1], "".join(cells[2:]), line)
    for start, end in zip(starts, [*starts[1:], len(cells)], strict=False):
        label, first = LABELLED.findall(cells[start])[0]
        if not (values := list(filter(None, [first, *cells[start + 1 : end]]))):
            continue
        if len(values) == 2 and is_value(values[0]) and read_unit(split_heading(values[1])[1] or values[1]):
            yield _setting(label, values[0], values[1], line)
        else:  # the separator may have cut the value, as it does 0,5
            yield _setting(label, ",".join(values), "", line)


def _settings(lines: Iterable[TextRecord], separator: str) -> list[Setting]:
    found = []
    for line, cells in lines:
        cells = [" ".join(cells)] if separator == " " else cells
        parts = (
            part.strip() for cell in cells for part in re.split(r"\t|[;,|] +(?=[^\W\d][^:=;,]*[:=])", cell)
        )
        found += _in_line(list(filter(None, (part.lstrip("#/*!' ") for part in parts))), line)
    return found


def settings_above(grid: Grid) -> list[Setting]:
    return _settings((x for x in grid.notes if grid.rows and x.line < grid.rows[0].line), grid.separator)


def settings_between(grid: Grid) -> list[Setting]:
    """Give those among the rows, where they may head a further block of tests."""
    lines = (
        x
        for x in (*grid.notes, *grid.skipped)
        if grid.rows and grid.rows[0].line < x.line < grid.rows[-1].line
    )
    return _settings(sorted(x for x in lines if x.cells != grid.header), grid.separator)
