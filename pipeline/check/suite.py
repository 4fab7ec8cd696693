"""Check a table: build its suite, run it, and say what each failure means for the fits."""

from collections.abc import Mapping

import numpy as np

from ...models.declare import Array, Model
from ..base.formula import Formula
from ..store.parquet import TableFile
from ..store.table import Table
from ..workspace import catalogue
from ..workspace.campaign import TableSource
from ..workspace.schema import CheckSpec
from ..workspace.workspace import Workspace
from . import cells, identities, logs, physical
from .expectations import failing_rows
from .findings import Findings
from .records import CheckResult
from .rules import Rules
from .signals import time_column
from .stretches import repeated_keys, stretches

ALWAYS_RUN = 2_000  # rows of a long table
AT_ONCE = 100  # rules, since the time that a suite takes grows with the square of their number


def _applies(check: CheckSpec, table: Table, models: Mapping[str, Model]) -> bool:
    """A schema serves tables that hold only some of its quantities."""
    if check.model is None:
        needed = Formula(check.formula or "").names
    else:
        needed = [
            name for name, quantity in catalogue.find(models, check.model).inputs.items() if quantity.required
        ]
    return {check.column, *needed} <= table.info.columns.keys()


def _add_rules(
    rules: Rules, workspace: Workspace, source: TableSource, clock: str | None, goes_on: bool
) -> None:
    table, spec = rules.table, source.spec
    schema, document = workspace.schema(source) or (None, None)
    quantities = schema.quantities if schema else {}
    uncertainties = {column.uncertainty_column for column in spec.columns.values()}
    for name, column in table.info.columns.items():
        quantity = quantities.get(name)
        if name in spec.key or (quantity and quantity.required):
            cells.present(rules, name)
        if column.origin == "file" and not column.text:
            cells.readable(rules, name)
        if document and quantity and (quantity.min, quantity.max) != (None, None):
            with document.at("quantities", name):
                cells.in_range(rules, name, quantity)
        if not column.text:
            physical.possible(rules, name, has_limits=bool(quantity and quantity.min is not None))
        if column.origin == "reduction" and not column.text:
            physical.answered(rules, name)
        if name in spec.columns and (other := spec.columns[name].same_as):
            with source.at("columns", name):
                identities.same_value(rules, name, other, spec.tolerance or 0.0)
        if name in uncertainties:
            cells.not_negative(rules, name)
        if name in spec.columns and spec.second_reading:
            cells.second_reading(rules, name)
    if clock:
        logs.log(rules, clock, goes_on)
    if schema and document:
        for number, check in enumerate(schema.checks):
            with document.at("checks", number):
                for name in Formula(check.formula or check.column).names + [check.column]:
                    if name not in quantities:
                        raise ValueError(f"'{name}' is not among the schema's quantities.")
                if _applies(check, table, workspace.models):
                    identities.declared(rules, check, workspace.models)
    for number, check in enumerate(spec.checks):
        with source.at("checks", number):
            identities.declared(rules, check, workspace.models)
    for number, total in enumerate(spec.totals):
        with source.at("totals", number):
            identities.total(rules, total)


def _run(name: str, rules: Rules, own: slice, sure: int) -> tuple[list[Array], dict]:
    """The `own` rows that fail each rule, and the suite that was run.

    The first rules are run on the first `sure` rows. Beyond those, Great Expectations is spared what cannot fail.
    """
    suspects = [own.start + np.flatnonzero(rule.suspects()[own]) for rule in rules.rules]
    chosen = [index for index, rows in enumerate(suspects) if (sure and index < 2 * AT_ONCE) or len(rows)]
    failures, suite = [np.array([], dtype=int)] * len(suspects), {}
    for some in (chosen[start : start + AT_ONCE] for start in range(0, len(chosen), AT_ONCE)):
        rows = np.unique(np.concatenate([np.arange(sure), *(suspects[index] for index in some)]))
        columns = {
            label: rules.columns[label][rows] for index in some for label in rules.rules[index].columns
        }
        found, ran = failing_rows(name, columns, [rules.rules[index].expectation() for index in some])
        suite = ran | {"expectations": suite.get("expectations", []) + ran["expectations"]}
        for index, failed in zip(some, found, strict=True):
            failures[index] = rows[failed]
    return failures, suite


def check(workspace: Workspace, file: TableFile) -> CheckResult:
    source = workspace.tables[file.info.ref]
    findings, clock, suite, count = Findings(workspace, source, file), None, {}, 0
    for stretch in stretches(
        file, [column.same_as for column in source.spec.columns.values() if column.same_as]
    ):
        table, own = stretch.table, stretch.own
        clock = clock or time_column(table)
        rules = Rules(table)
        if source.spec.key and not file.is_long:
            cells.unique(rules)
        _add_rules(rules, workspace, source, clock, goes_on=own.stop < len(table))
        sure = 0 if own.start else min(own.stop, ALWAYS_RUN) if file.is_long else len(table)
        failures, ran = _run(source.ref, rules, own, sure)
        suite, count = suite or ran, count or len(rules.rules)
        causes = np.full(len(table), -1)
        for number, (rule, rows) in enumerate(zip(rules.rules, failures, strict=True)):
            if len(rows):
                out = findings.add_failures(rule, table, rows, stretch.first)
                causes[out[causes[out] < 0]] = number
        findings.keep_out(stretch.first + own.start, causes[own], rules.rules)
        findings.sound += int((table.is_data & (causes < 0))[own].sum())
        for held in (rules.rules, rules.columns, table.arrays):  # or two stretches would be in memory at once
            held.clear()
    if file.is_long and len(repeated := repeated_keys(file)):
        rules = Rules(file.rows(repeated))
        cells.unique(rules)
        (rows,), _ = _run(source.ref, rules, slice(0, len(repeated)), len(repeated))
        findings.add_failures(rules.rules[0], rules.table, rows)
    return CheckResult(
        key=file.info.key,
        sound=findings.sound,
        checks=count + (file.is_long and bool(source.spec.key)),
        findings=findings.finish(),
        kept_out=findings.kept_out,
        suite=suite,
    )
