"""The rows of a study: its tables end to end, and why any row is left out."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ....models.declare import Array
from ...base.errors import nearest
from ...base.records import Evidence
from ...check.account import TOTAL
from ...check.records import CheckResult
from ...check.sound import sound_rows, why_out
from ...store.conditions import Condition
from ...store.effects import scaled, summed, taken
from ...store.table import Table
from ...workspace.sources import NamedSources
from ...workspace.study import Study
from ...workspace.workspace import Workspace

Checked = tuple[Table, CheckResult]
MOST_NAMED = 12


def _kept_out(table: Table, checked: CheckResult) -> Array:
    return np.where(table.column("_total"), TOTAL, why_out(table, checked))


def _joined(table: Table, others: list[Checked]) -> Table:
    """The table with the columns that it lacks, from tables of its campaign that have the same key."""
    info = table.info.model_copy(update={"columns": dict(table.info.columns)})
    joined = Table(info, dict(table.arrays), dict(table.effects))
    for other, checked in others:
        sound = sound_rows(other, checked)
        place = {label: row for row, label in enumerate(sound.column("_row"))}
        rows = np.array([place.get(label, -1) for label in table.column("_row")])

        def matched(label: str, sound: Table = sound, rows: Array = rows) -> Array:
            """The other table's values where it has the row, and elsewhere what is there already."""
            theirs = sound.column(label)
            merged = np.full(len(rows), "" if theirs.dtype == object else np.nan, dtype=theirs.dtype)
            merged[:] = joined.column(label) if label in joined.arrays else merged
            merged[rows >= 0] = theirs[rows[rows >= 0]]
            return merged

        for name in (name for name in other.info.columns if name not in table.info.columns):
            column = other.info.columns[name]
            if name in info.columns:
                if (info.columns[name].unit, info.columns[name].text) != (column.unit, column.text):
                    raise ValueError(f"the joined tables give '{name}' in units of different kinds.")
                if (_has_value(joined, name)[rows >= 0] & _has_value(sound, name)[rows[rows >= 0]]).any():
                    raise ValueError(
                        f"two joined tables give '{name}' for the same row of {info.ref}. Join only one."
                    )
            info.columns[name] = column
            for label in (label for label in sound.arrays if label.partition("__")[0] == name):
                joined.set(label, matched(label))
            if len(sound):
                theirs = scaled(taken(sound.effects_on(name), rows), 1.0 * (rows >= 0), 1.0 * (rows >= 0))
                joined.effects[name] = summed([joined.effects_on(name), theirs])
    return joined


def _without_partner(tables: list[Table], joins: list[Checked], reasons: list[Array]) -> list[str]:
    """Warnings that name the rows in use which no joined table has, and the joined rows that nothing takes."""

    def named(labels: list[Any]) -> str:
        return ", ".join(labels[:MOST_NAMED]) + (
            f" and {len(labels) - MOST_NAMED} more" * (len(labels) > MOST_NAMED)
        )

    warnings = []
    for table, reason in zip(tables, reasons, strict=True):
        others = [other for other, _ in joins if _fits(other, table)]
        known = {label for other in others for label in other.column("_row")}
        if others and (
            alone := [label for label in table.column("_row")[reason == ""] if label not in known]
        ):
            refs = " or ".join(other.info.ref for other in others)
            warnings.append(f"These rows of {table.info.ref} have no partner in {refs}: {named(alone)}.")
    for other, checked in joins:
        known = {label for table in tables if _fits(other, table) for label in table.column("_row")}
        if alone := [label for label in sound_rows(other, checked).column("_row") if label not in known]:
            warnings.append(f"These rows of {other.info.ref} are joined to nothing: {named(alone)}.")
    return warnings


def _fits(other: Table, table: Table) -> bool:
    keys = (other.info.campaign, other.info.key_columns) == (table.info.campaign, table.info.key_columns)
    return keys and bool(table.info.key_columns)


def _has_value(table: Table, name: str) -> Array:
    return ~table.is_one_of(name, "") if table.info.columns[name].text else ~np.isnan(table.column(name))


def _labels(table: Table, column: str) -> Array:
    """What each row's group is called, when `column` makes the groups."""
    if column in table.info.columns:
        if table.info.columns[column].text:
            return table.column(column).astype(object)
        return np.array(
            ["" if np.isnan(value) else f"{value:.12g}" for value in table.column(column)], dtype=object
        )
    if column in ("table", "campaign"):
        return np.full(len(table), table.info.ref if column == "table" else table.info.campaign, dtype=object)
    raise ValueError(
        f"{table.info.ref} has no column '{column}'. {nearest(column, [*table.info.columns, 'table', 'campaign'])}"
    )


@dataclass(frozen=True)
class Dataset:
    """`rows` has each row's table, row, file, line, group and run, whether it is sound, and why it is left out.

    `sources` holds the sound rows of every table that the study names. `item` is what a row is called, such
    as a point or a reading.
    """

    study: Study
    tables: list[Table]
    rows: pd.DataFrame
    sources: dict[str, Table]
    named: NamedSources
    warnings: list[str]
    item: str = "row"

    @property
    def evidence(self) -> Evidence:
        """That of the weakest table."""
        kinds = {table.info.evidence for table in self.tables}
        return "synthetic" if "synthetic" in kinds else "design" if "design" in kinds else "measured"

    @property
    def failed_a_check(self) -> Array:
        return self.rows["reason"].str.fullmatch(r"fails the .+ check on \w+").to_numpy()

    def measured_column(self, output: str) -> str:
        chosen = self.study.spec.chosen_outputs.get(output)
        return chosen.column if chosen and chosen.column else output

    def labels(self, column: str) -> Array:
        return np.concatenate([_labels(table, column) for table in self.tables])

    def numbers(self, column: str) -> Array:
        """A numeric column, NaN in the tables that lack it. Raises ValueError if all do."""
        numeric = [
            {name for name, info in table.info.columns.items() if not info.text} for table in self.tables
        ]
        if not any(column in names for names in numeric):
            raise ValueError(
                f"there is no numeric column '{column}'. {nearest(column, sorted(set().union(*numeric)))}"
            )
        parts = zip(self.tables, numeric, strict=True)
        return np.concatenate(
            [t.column(column) if column in names else np.full(len(t), np.nan) for t, names in parts]
        )

    def unit(self, column: str) -> str:
        self.numbers(column)
        return next(table.info.columns[column].unit for table in self.tables if column in table.info.columns)


def _exclude(study: Study, tables: list[Table], reasons: list[Array]) -> list[str]:
    """Fills in `reasons`, and returns warnings."""
    warnings = []
    refs = [table.info.ref for table in tables]
    for number, exclusion in enumerate(study.spec.exclude):
        with study.document.at("exclude", number):
            chosen = [i for i, table in enumerate(tables) if exclusion.table in (None, table.info.ref)]
            if not chosen:
                raise ValueError(
                    f"'{exclusion.table}' is not in data. {nearest(exclusion.table or '', refs)}"
                )
            if exclusion.where is None:
                picks, doubts = {i: tables[i].column("_row") == exclusion.row for i in chosen}, []
            else:
                conditions = {i: Condition(exclusion.where, tables[i]) for i in chosen}
                picks = {i: condition.holds for i, condition in conditions.items()}
                # A table that lies wholly on one side of a limit casts no doubt on it, if another does not.
                each = [list(condition.doubts()) for condition in conditions.values()]
                doubts = each[0] if all(each) else []
            hits = [tables[i].info.ref for i, rows in picks.items() if rows.any()]
            if exclusion.row is not None and len(hits) != 1:
                found = (
                    f"is in {' and '.join(hits)}. Say which with table"
                    if hits
                    else "is in no table of this study"
                )
                raise ValueError(f"row '{exclusion.row}' {found}.")
            for i, rows in picks.items():
                reasons[i][rows] = exclusion.reason
            if not hits:
                warnings.append(
                    f"The exclusion '{exclusion.where}' matches no row. A number with no unit is taken to be in SI."
                )
            warnings += [f"The exclusion {doubt}." for doubt in doubts]
    return warnings


def dataset(workspace: Workspace, study: Study, checked: Mapping[str, Checked]) -> Dataset:
    data = [checked[ref] for ref in workspace.tables_of(study, "data")]
    tables = [table for table, _ in data]
    joins = [checked[ref] for ref in workspace.tables_of(study, "join")]

    with study.document.at("join"):
        for other in (other for other, _ in joins if not any(_fits(other, table) for table in tables)):
            raise ValueError(f"{other.info.ref} shares its campaign and key with no table in data.")
        if joins:
            tables = [_joined(table, [join for join in joins if _fits(join[0], table)]) for table in tables]
    reasons = [_kept_out(*pair) for pair in data]
    warnings = _exclude(study, tables, reasons)
    warnings += _without_partner(tables, joins, reasons)
    parts = []
    for table, reason, (_, result) in zip(tables, reasons, data, strict=True):
        info = table.info
        if study.spec.group:
            with study.document.at("group"):
                group = _labels(table, study.spec.group)
            reason = np.where((reason == "") & (group == ""), f"{study.spec.group} has no value", reason)
        else:
            # A key such as (run, time) marks a trace, whose first part names the run.
            names = _labels(table, info.key_columns[0]) if len(info.key_columns) > 1 else table.column("_row")
            group = [
                f"{info.key_columns[0] if info.key_columns else 'row'} {name} of {info.ref}" for name in names
            ]
        columns = {
            "row": table.column("_row"),
            "line": table.column("_line"),
            "group": group,
            "run": [f"{info.key_columns[0]} {run} of {info.ref}" if run else info.ref for run in table.runs],
            "sound": _kept_out(table, result) == "",
            "reason": reason,
        }
        parts.append(pd.DataFrame({"table": info.ref, "file": table.files, **columns}))
    sound = {ref: sound_rows(*pair) for ref, pair in checked.items()}
    named = workspace.named_sources(study.spec.named_sources)
    items = {result.account.item if result.account else "row" for _, result in data}
    item = items.pop() if len(items) == 1 else "row"
    return Dataset(study, tables, pd.concat(parts, ignore_index=True), sound, named, warnings, item)
