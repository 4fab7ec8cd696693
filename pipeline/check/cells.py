"""Rules on single cells: present, readable, unique, in range, and read alike twice."""

import math
from functools import cache

import numpy as np
import pandas as pd

from ..base.amounts import parse_cell, without_marks
from ..base.findings import Severity
from ..base.limits import limits_in_si, outside, span, units_that_fit
from ..base.units import pretty, unit_for
from ..store.table import source_unit
from ..workspace.schema import QuantitySpec
from .rules import Rule, Rules

NOT_IN = "expect_column_values_to_not_be_in_set"


def present(rules: Rules, column: str) -> None:
    table, flags = rules.table, f"{column}__flag"
    if table.info.columns[column].text:
        label, absent = column, [""]
    elif flags in table.arrays:
        label, absent = flags, ["missing", "open"]
    else:
        blank = np.isnan(table.column(column)) & rules.is_data
        if not blank.any():  # a calculated column has no flags, and its gaps are the no_result check's
            kind = "expect_column_values_to_not_be_null"
            rules.add("presence", column, "error", kind, column, "data", blank, lambda _: "a value")
        return
    missing = table.is_one_of(label, *absent) & rules.is_data
    rules.add(
        "presence", column, "error", NOT_IN, label, "data", missing, lambda _: "a value", value_set=absent
    )


def _not_flagged(rules: Rules, check: str, column: str, severity: Severity, flag: str, words: str) -> None:
    flagged = rules.table.is_flagged(column, flag) & ~rules.is_excluded
    if (label := f"{column}__flag") in rules.table.arrays:
        rules.add(
            check, column, severity, NOT_IN, label, "not excluded", flagged, lambda _: words, value_set=[flag]
        )
    else:  # every cell was a plain number
        kind = "expect_column_values_to_be_of_type"
        rules.add(check, column, severity, kind, column, "all", flagged, lambda _: words, type_="float64")


def readable(rules: Rules, column: str) -> None:
    number = "a number; correct the cell, or set text = true if the column holds text"
    _not_flagged(
        rules,
        "type",
        column,
        "error",
        "unreadable",
        "a time" if rules.table.info.columns[column].start else number,
    )
    if rules.table.is_flagged(column, "open").any():
        reading = "a reading; this is the code for an open or overloaded sensor, and counts as missing"
        _not_flagged(rules, "open_sensor", column, "warning", "open", reading)


def unique(rules: Rules, is_long: bool = False) -> None:
    """A long table leaves out the keys that its values imply, so there they are stored for this check."""
    labels, lines, key = (
        rules.table.column("_row"),
        rules.table.column("_line"),
        rules.table.info.key_columns,
    )
    hint = (
        "; if the clocks went back, leave it out of the key"
        if rules.table.info.columns[key[-1]].start
        else ""
    )
    label = rules.work_out("unique key", labels) if is_long else "_row"
    repeated = (
        pd.Series(labels).where(~rules.is_excluded).duplicated(keep=False).to_numpy() & ~rules.is_excluded
    )

    def words(row: int) -> str:
        others = [str(line) for line in lines[labels == labels[row]][:6] if line != lines[row]]
        return f"a {' and '.join(key)} that no other row has, but line {', '.join(others)} has the same{hint}"

    kind = "expect_column_values_to_be_unique"
    rules.add("unique_key", key[0], "error", kind, label, "not excluded", repeated, words)


def in_range(rules: Rules, column: str, quantity: QuantitySpec) -> None:
    limits = limits_in_si(quantity.min, quantity.max, quantity.unit)
    words = span(rules.as_printed(column, limits[0]), rules.as_printed(column, limits[1]), rules.unit(column))
    hint = cache(lambda: _likely_unit(rules, column, limits, quantity.unit))
    values, table = rules.numeric(column), rules.table
    for flag, part, extreme in (("lower_limit", "low", np.fmax), ("upper_limit", "high", np.fmin)):
        if (is_limit := table.is_flagged(column, flag)).any():  # such as ">140", where the most allowed is 5
            nearest = extreme(table.part(column, part), limits[part == "high"])
            values = np.where(is_limit, nearest, values)
    rules.between("range", column, "error", values, limits, lambda _: words + hint())


def not_negative(rules: Rules, column: str) -> None:
    """For a column that holds the uncertainty of another."""
    words = "an uncertainty of zero or more. If the sign means something, this is no uncertainty"
    rules.between("uncertainty", column, "error", rules.numeric(column), (0, math.inf), lambda _: words)


def _likely_unit(rules: Rules, column: str, limits: tuple[float, float], target: str) -> str:
    """Where many values are out of range, the units in which they would not be."""
    values, info = rules.numeric(column)[rules.is_data], rules.table.info.columns[column]
    values = values[~np.isnan(values)]
    if info.origin != "file" or outside(values, limits).sum() <= 0.3 * len(values):
        return ""
    low, high = source_unit(info).from_si(np.quantile(values, (0.05, 0.95), method="nearest"))
    fitting = [
        unit
        for unit in units_that_fit((low, high), limits, target)
        if not unit_for(unit, target).same_as(source_unit(info))
    ]
    *names, given = (pretty(unit) or "a fraction" for unit in (*fitting, info.source_unit))
    return f". These values fit {' or '.join(names)}, not {given}" if names else ""


def second_reading(rules: Rules, column: str) -> None:
    """Two readings agree where they mean the same, however a power of ten or a blank is typed."""
    info = rules.table.info

    def meaning(text: str) -> str:
        cell = parse_cell("".join(text.split()), info.decimal)
        is_text = info.columns[column].text or cell.flag == "unreadable"
        return (
            "text " + "".join(without_marks(text)[0].split()) if is_text else repr(cell._replace(rounding=0))
        )

    second, lines = rules.table.part(column, "second"), rules.table.column("_second_line")
    first = rules.work_out(f"first reading {column}", list(map(meaning, rules.table.part(column, "text"))))
    other = rules.work_out(f"second reading {column}", list(map(meaning, second)))
    differs = rules.worked_out[first] != rules.worked_out[other]

    def words(row: int) -> str:
        return f"the same as in {info.second_file}, line {lines[row]}, which has '{second[row]}'"

    kind, labels = "expect_column_pair_values_to_be_equal", {"column_A": first, "column_B": other}
    rules.rules.append(Rule("second_reading", column, "warning", kind, labels, {}, "all", differs, words))
