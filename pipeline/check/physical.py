"""Rules that need no schema: values that physics forbids, codes that pass for readings, and missing results."""

import math
import re

import numpy as np

from ..base.codes import is_code
from ..base.units import parse_unit
from ..read.printed_units import DIFFERENCE, MAY_BE_DIFFERENCE, unit_in
from ..store.records import ColumnInfo
from .rules import Rules

ABSOLUTE = re.compile(r"(?:psi|bar|Pa)[ _(]*a|torr", re.IGNORECASE)
PRESSURE = re.compile(r"\bp\d*\b|press|baro|vacuum|druck", re.IGNORECASE)
RELATIVE = re.compile(
    r"\bd ?p|gau?ge|\brel|dynamic|head|suction|loss|across|\bp\w* ?[-−] ?p|p?sid\b|Pad\b", re.IGNORECASE
)


def _floor(name: str, column: ColumnInfo) -> str:
    """What a value of the column must be, if it cannot lie below zero."""
    words = f"{name.replace('_', ' ')} {unit_in(column.heading).words} {column.source_unit}"
    is_difference = DIFFERENCE.search(words) or MAY_BE_DIFFERENCE.search(words)
    if column.unit == "K" and column.origin != "reduction":
        if not is_difference or parse_unit(column.source_unit).offset:
            return "a temperature above absolute zero. If this is a difference, write its unit as delta_K or the like"
    elif column.unit == "Pa":
        is_absolute = column.zero or ABSOLUTE.search(column.source_unit) or PRESSURE.search(words)
        if is_absolute and (column.zero or not (is_difference or RELATIVE.search(words))):
            return "an absolute pressure of zero or more" + (
                ""
                if column.zero
                else '. If it is a gauge pressure, give it a barometer = "1013 mbar" or the like'
            )
    return ""


def possible(rules: Rules, name: str, has_limits: bool) -> None:
    """A schema's own limits, where it `has_limits`, say more than these rules would."""
    column, values = rules.table.info.columns[name], rules.table.column(name)
    if has_limits or column.is_stamped:
        return
    coded = np.zeros(len(values), dtype=bool)
    if column.origin == "file" and (coded := is_code(np.asarray(rules.as_printed(name, values)))).any():
        words = (
            "a reading; this looks like a logger's code for none. If it is, list it under the table's missing, "
            'as in missing = ["-9999"]'
        )
        rules.between("over_range", name, "error", 1.0 * coded, (-math.inf, 0), lambda _: words)
    if floor := _floor(name, column):
        readings = np.where(coded, np.nan, values) if coded.any() else values
        rules.between("impossible", name, "error", readings, (0, math.inf), lambda _: floor)


def answered(rules: Rules, name: str) -> None:
    """For a calculated column, in the rows that have all of its inputs."""
    table, column = rules.table, rules.table.info.columns[name]
    if column.is_partial or column.joined or not (is_lost := np.isnan(table.column(name))).any():
        return
    for other in (
        other for other in column.inputs if other in table.info.columns and not table.info.columns[other].text
    ):
        is_lost &= ~np.isnan(table.column(other))
    words = f"a number from {column.note}. Its inputs may lie outside what it can take"
    rules.between("no_result", name, "warning", 1.0 * is_lost, (-math.inf, 0), lambda _: words)
