"""Check a table: build its suite, run it, and say what each failure means for the fits."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ...models.declare import Array, Model
from ..base.formula import Formula
from ..store.parquet import TableFile
from ..store.table import Table
from ..workspace import catalogue
from ..workspace.campaign import TableSource
from ..workspace.schema import CheckSpec
from ..workspace.workspace import Workspace
from . import cells, identities, logs, physical
from .findings import Findings
from .records import CheckResult
from .rules import Rules
from .saved import Outcomes
from .signals import time_column
from .stretches import repeated_keys, stretches

if TYPE_CHECKING:
    from .user_suite import UserResult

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


def _run(rules: Rules, own: slice, sure: int) -> list[tuple[Array, Any]]:
    """Give for each rule the `own` rows that fail it, and its result if it was run on every row.

    The first rules are run on the first `sure` rows. Beyond those, Great Expectations is spared what cannot fail.
    """
    suspects = [own.start + np.flatnonzero(rule.suspects[own]) for rule in rules.rules]
    chosen = [index for index, rows in enumerate(suspects) if (sure and index < 2 * AT_ONCE) or len(rows)]
    found: list[tuple[Array, Any]] = [(np.array([], dtype=int), None)] * len(suspects)
    for some in (chosen[start : start + AT_ONCE] for start in range(0, len(chosen), AT_ONCE)):
        from .expectations import expectation_of, validate, why_not_run

        rows = np.unique(np.concatenate([np.arange(sure), *(suspects[index] for index in some)]))
        batch, is_all_data = [rules.rules[index] for index in some], bool(rules.is_data[rows].all())
        labels = ["_excluded", "_total", *(label for rule in batch for label in rule.labels.values())]
        frame = pd.DataFrame({label: rules.values(label, rows) for label in dict.fromkeys(labels)})
        results = validate(frame, [expectation_of(rule, is_all_data) for rule in batch])
        for index, result in zip(some, results, strict=True):
            failed = result.result.get("unexpected_index_list") or []
            if result.success == bool(failed):
                raise RuntimeError(
                    f"Great Expectations did not complete a check: {why_not_run(result) or result}"
                )
            found[index] = rows[failed], result if sure == len(rules.table) else None
    return found


def _of_user(
    workspace: Workspace, source: TableSource, file: TableFile, outcomes: Outcomes
) -> list["UserResult"]:
    judged = []
    for path, optional in workspace.suites(source):
        from .user_suite import run_user_suite

        found, stored = run_user_suite(file, path, workspace.shown(path), optional)
        outcomes.of_user += [(x.expectation, x.result) for x in found if x.expectation]
        outcomes.for_user |= stored
        judged += found
    return judged


def _check_keys_of_long_table(file: TableFile, findings: Findings, outcomes: Outcomes) -> None:
    if len(repeated := repeated_keys(file)):
        rules = Rules(file.rows(repeated))
        cells.unique(rules, is_long=True)
        ((rows, _),) = _run(rules, slice(0, len(repeated)), len(repeated))
        findings.add_failures(rules.rules[0], rules.table, rows)
        outcomes.add(rules, rules.rules[0], rows, repeated)


def check(workspace: Workspace, file: TableFile, in_full: bool = True) -> tuple[CheckResult, Outcomes]:
    """Unless it is `in_full`, only the expectations that may fail are run. The findings are the same."""
    source = workspace.tables[file.info.ref]
    findings, outcomes = Findings(workspace, source, file), Outcomes(source.ref, len(file))
    of_user = _of_user(workspace, source, file, outcomes)
    clock, count = None, 0
    for stretch in stretches(
        file, [column.same_as for column in source.spec.columns.values() if column.same_as]
    ):
        table, own, first = stretch.table, stretch.own, stretch.first
        clock = clock or time_column(table)
        rules = Rules(table)
        if source.spec.key and not file.is_long:
            cells.unique(rules)
        _add_rules(rules, workspace, source, clock, goes_on=own.stop < len(table))
        count = count or len(rules.rules)
        sure = 0 if own.start or not in_full else min(own.stop, ALWAYS_RUN) if file.is_long else len(table)
        places, failures = first + np.arange(len(table)), []
        for rule, (rows, result) in zip(rules.rules, _run(rules, own, sure), strict=True):
            outcomes.add(rules, rule, rows, places, result)
            failures.append((rule, rows))
        outcomes.is_all_data &= bool(rules.is_data.all())
        failures += [(x.rule, np.intersect1d(x.rows, places[own]) - first) for x in of_user]
        findings.add_stretch(stretch, failures)
        for held in (failures, rules.rules, rules.worked_out, table.arrays):
            held.clear()  # or two stretches would be in memory at once
    if file.is_long:
        _check_keys_of_long_table(file, findings, outcomes)
    for judged in of_user:
        if judged.fault:
            findings.add_of_table(judged.rule, judged.file, judged.line, judged.fault)
    outcomes.rejected = findings.rejected
    result = CheckResult(
        key=file.info.key,
        sound=findings.sound,
        checks=count + (file.is_long and bool(source.spec.key)) + len(of_user),
        findings=findings.finish(),
        kept_out=findings.kept_out,
        suite={},
    )
    return result, outcomes
