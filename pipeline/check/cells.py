"""Rules on single cells: present, readable, unique, in range, and read alike twice."""

import math
from functools import cache, partial

import great_expectations.expectations as gxe
import numpy as np

from ...models.declare import Array
from ..base.amounts import parse_cell, without_marks
from ..base.findings import Severity
from ..base.limits import limits_in_si, outside, span, units_that_fit
from ..base.units import pretty, unit_for
from ..store.table import source_unit
from ..workspace.schema import QuantitySpec
from .rules import Rule, Rules


def present(rules: Rules, column: str) -> None:
    table = rules.table
    is_text = table.info.columns[column].text
    missing = table.is_one_of(column, "") if is_text else table.is_flagged(column, "missing", "open")
    missing = missing & rules.is_data
    name = rules.use(f"{column} given", np.where(missing, np.nan, 1.0))
    expectation = partial(gxe.ExpectColumnValuesToNotBeNull, column=name)
    rules.rules.append(
        Rule("presence", column, "error", expectation, [name], lambda: missing, lambda _: "a value")
    )


def _not_flagged(rules: Rules, check: str, column: str, severity: Severity, flag: str, words: str) -> None:
    flagged = rules.table.is_flagged(column, flag) & ~rules.is_excluded
    name = rules.use(f"{column} is {flag}", flagged)
    expectation = partial(gxe.ExpectColumnValuesToBeInSet, column=name, value_set=[False])
    rules.rules.append(Rule(check, column, severity, expectation, [name], lambda: flagged, lambda _: words))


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


def unique(rules: Rules) -> None:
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
    name = rules.use("key", np.where(rules.is_excluded, np.array(None), labels))

    def words(row: int) -> str:
        others = [str(line) for line in lines[labels == labels[row]][:6] if line != lines[row]]
        return f"a {' and '.join(key)} that no other row has, but line {', '.join(others)} has the same{hint}"

    expectation = partial(gxe.ExpectColumnValuesToBeUnique, column=name)
    rules.rules.append(Rule("unique_key", key[0], "error", expectation, [name], partial(_all, rules), words))


def _all(rules: Rules) -> Array:
    return np.ones(len(rules.table), dtype=bool)


def in_range(rules: Rules, column: str, quantity: QuantitySpec) -> None:
    limits = limits_in_si(quantity.min, quantity.max, quantity.unit)
    words = span(rules.as_printed(column, limits[0]), rules.as_printed(column, limits[1]), rules.unit(column))
    hint = cache(lambda: _likely_unit(rules, column, limits, quantity.unit))
    rules.between("range", column, "error", rules.numeric(column), limits, lambda _: words + hint())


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
    first = rules.use(f"{column} first reading", [meaning(text) for text in rules.table.part(column, "text")])
    other = rules.use(f"{column} second reading", [meaning(text) for text in second])
    expectation = partial(gxe.ExpectColumnPairValuesToBeEqual, column_A=first, column_B=other)

    def words(row: int) -> str:
        return f"the same as in {info.second_file}, line {lines[row]}, which has '{second[row]}'"

    rules.rules.append(
        Rule("second_reading", column, "warning", expectation, [first, other], partial(_all, rules), words)
    )
