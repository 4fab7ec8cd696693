"""Rules across cells, which allow for the rounding of each: two units, totals, and declared checks."""

import math
from collections.abc import Callable, Mapping
from functools import cache

import numpy as np

from ...models.declare import Array, Model, Quantity
from ..base.amounts import part_of
from ..base.findings import Severity
from ..base.limits import limits_in_si, span
from ..base.units import parse_unit, pretty
from ..store.binding import bind, quantities_of, require_same_kind
from ..store.table import source_unit
from ..workspace import catalogue
from ..workspace.campaign import TotalSpec
from ..workspace.schema import CheckSpec
from .rules import Rules


def _agree(
    rules: Rules,
    check: str,
    column: str,
    severity: Severity,
    expected: Array,
    slack: Array,
    basis: Callable[[int], str],
) -> None:
    allowance = slack + rules.rounding(column) + 1e-9 * np.abs(expected)

    def words(row: int) -> str:
        centre, width = (
            rules.as_printed(column, expected[row]),
            rules.as_printed(column, allowance[row], True),
        )
        digits = min(max(3, 2 + math.ceil(math.log10(abs(centre) / width))), 12) if centre and width else 4
        return f"{centre:.{digits}g} ± {width:.2g} {pretty(rules.unit(column))}".strip() + f", {basis(row)}"

    _add_agreement(rules, check, column, severity, rules.numeric(column), expected, allowance, words)


def _add_agreement(
    rules: Rules,
    check: str,
    column: str,
    severity: Severity,
    value: Array,
    expected: Array,
    allowance: Array,
    words: Callable[[int], str],
) -> None:
    """The column that is stored for it holds the amount by which the difference exceeds what is allowed."""
    with np.errstate(invalid="ignore"):
        excess = np.abs(value - expected) - allowance
    rules.between(check, column, severity, excess, (-math.inf, 0), words, every_row=True)


def same_value(rules: Rules, column: str, other: str, tolerance: float) -> None:
    info = rules.table.info.columns
    expected = np.where(rules.is_excluded, np.nan, rules.numeric(other))
    require_same_kind(column, info[column], Quantity(info[other].unit))
    reading, unit = cache(lambda: rules.table.reading(other)), pretty(rules.unit(other))
    _agree(
        rules,
        "two_units",
        column,
        "error",
        expected,
        rules.rounding(other) + tolerance * np.abs(expected - source_unit(info[other]).offset),
        lambda row: f"from {other}, {part_of(reading()[row], info[other].part)} {unit}",
    )


def total(rules: Rules, spec: TotalSpec) -> None:
    labels, is_total = rules.table.column("_row"), rules.table.column("_total")
    row = labels.tolist().index(spec.row)
    start = max((index + 1 for index in range(row) if is_total[index]), default=0)
    parts = np.flatnonzero(np.isin(labels, spec.of)) if spec.of else np.arange(start, row)
    printed = [name for name in quantities_of(rules.table) if rules.table.info.columns[name].origin == "file"]
    for column in spec.columns or printed:
        values = rules.numeric(column)[parts]
        known = ~np.isnan(values)
        if not known.any() or np.isnan(rules.table.column(column)[row]):
            continue
        count = known.sum() if spec.kind == "mean" else 1
        expected = np.where(np.arange(len(labels)) == row, values[known].sum() / count, np.nan)
        slack = rules.rounding(column)[parts][known].sum() / count
        words = f"the {spec.kind} of {known.sum()} rows"
        _agree(rules, "total", column, "error", expected, slack, lambda _, words=words: words)


def declared(rules: Rules, spec: CheckSpec, models: Mapping[str, Model]) -> None:
    """A check from a schema or manifest. Each input's rounding widens what is allowed."""
    value = rules.numeric(spec.column)
    if spec.model is None:
        model = catalogue.from_formula(spec.formula or "", spec.column, "", quantities_of(rules.table))
    elif spec.column not in (model := catalogue.find(models, spec.model)).outputs:
        raise ValueError(f"{model.name} has no output '{spec.column}'.")
    binding = bind(model, rules.table)
    result = binding.evaluate(model)[spec.column]
    slack = (spec.tolerance or 0) * np.abs(result)
    for argument, column in binding.columns.items():
        if not rules.table.info.columns[column].text:
            moved = [binding.values[argument] + sign * rules.rounding(column) for sign in (1, -1)]
            ends = [binding.evaluate(model, binding.values | {argument: end})[spec.column] for end in moved]
            with np.errstate(invalid="ignore"):
                slack = slack + np.fmax(*np.abs(np.array(ends) - result))
    if spec.same is not None:
        _same(rules, spec, np.where(rules.is_data, result, np.nan), slack)
        return
    if spec.value is None:
        basis = f"from {spec.equals or ', '.join(binding.columns.values())}"
        expected = np.where(rules.is_data & ~np.isnan(value), result, np.nan)
        _agree(rules, spec.name, spec.column, spec.severity, expected, slack, lambda _: basis)
        return
    limits, unit = limits_in_si(spec.min, spec.max, spec.unit), parse_unit(spec.unit)
    allowed = span(unit.from_si(limits[0]), unit.from_si(limits[1]), spec.unit)
    nearest_allowed = np.clip(np.clip(result, limits[0], limits[1]), result - slack, result + slack)

    def words(row: int) -> str:
        return f"{spec.value} to be {allowed}, and it is {unit.from_si(result[row]):.3g}"

    rules.between(spec.name, spec.column, spec.severity, nearest_allowed, limits, words)


def _same(rules: Rules, spec: CheckSpec, result: Array, slack: Array) -> None:
    """Each row against the median row, allowing for the rounding of both."""
    known = np.flatnonzero(np.isfinite(result))
    if len(known) < 3:
        return
    middle, unit = known[np.argsort(result[known])[len(known) // 2]], parse_unit(spec.unit)

    def words(row: int) -> str:
        expected, found = (
            f"{unit.from_si(result[i]):.4g} {pretty(spec.unit)}".strip() for i in (middle, row)
        )
        return f"{spec.same} to be {expected}, as in most rows, and it is {found}"

    _add_agreement(
        rules, spec.name, spec.column, spec.severity, result, result[middle], slack + slack[middle], words
    )
