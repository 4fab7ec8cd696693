"""The rows of a study: its tables end to end, what was measured in them, and why any row is left out."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...models.declare import Array, Model
from ..base.errors import nearest
from ..base.formula import Formula
from ..base.records import Evidence
from ..check.records import CheckResult
from ..check.sound import sound_rows, why_out
from ..ingest.columns import stated_uncertainties
from ..store.binding import require_same_kind, why_missing
from ..store.table import Table
from ..workspace.study import OutputSpec, Study
from ..workspace.workspace import Workspace
from .problem import SharedError, Target
from .records import LeftOut

Checked = tuple[Table, CheckResult]


def _kept_out(table: Table, checked: CheckResult) -> Array:
    return np.where(table.column("_total"), "a total of other rows", why_out(table, checked))


def _joined(table: Table, others: list[Checked]) -> Table:
    """The table with the columns that it lacks, from tables of its campaign that have the same key."""
    info = table.info.model_copy(update={"columns": dict(table.info.columns)})
    joined = Table(info, dict(table.arrays))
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
    return joined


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
class Measurements:
    """Arrays of (rows, outputs). `missing` says why a value is NaN."""

    targets: tuple[Target, ...]
    values: Array
    u: Array
    systematic: Array
    proportional: Array
    shared: tuple[SharedError, ...]
    missing: Array
    assumptions: list[str]


@dataclass(frozen=True)
class Dataset:
    """`rows` has each row's table, row, file, line, group and run, whether it is sound, and why it is left out.

    `sources` holds the sound rows of every table that the study names.
    """

    study: Study
    tables: list[Table]
    rows: pd.DataFrame
    sources: dict[str, Table]
    warnings: list[str]

    @property
    def evidence(self) -> Evidence:
        """That of the weakest table."""
        kinds = {table.info.evidence for table in self.tables}
        return "synthetic" if "synthetic" in kinds else "design" if "design" in kinds else "measured"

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

    def by_table(self, parts: list[Array]) -> list[Array]:
        """Each table's part, spread over all rows with zeros elsewhere; parts that are all zero are dropped."""
        place = np.repeat(np.arange(len(self.tables)), [len(table) for table in self.tables])
        return [np.concatenate(parts) * (place == index) for index, part in enumerate(parts) if part.any()]

    def left_out(self, reasons: Array, measurements: Measurements) -> list[LeftOut]:
        """Every row that is left out, and every single value missing from a row that is used."""
        table, row, line = (self.rows[name].to_numpy() for name in ("table", "row", "line"))
        whole = [(index, None, reasons[index]) for index in np.flatnonzero(reasons != "")]
        single = [
            (index, measurements.targets[output].name, measurements.missing[index, output])
            for index, output in np.argwhere((reasons == "")[:, None] & (measurements.missing != ""))
        ]
        ordered = sorted(whole + single, key=lambda entry: entry[0])
        return [
            LeftOut(table=table[i], row=row[i], line=int(line[i]), output=output, reason=why)
            for i, output, why in ordered
        ]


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
            picks = {i: _picks(tables[i], exclusion.row, exclusion.where) for i in chosen}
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
                    f"The exclusion '{exclusion.where}' matches no row. A condition sees values in SI."
                )
    return warnings


def _picks(table: Table, row: str | None, where: str | None) -> Array:
    if where is None:
        return table.column("_row") == row
    condition = Formula(where, condition=True)
    for name in (name for name in condition.names if name not in table.info.columns):
        raise ValueError(f"{table.info.ref} has no column '{name}'. {nearest(name, table.info.columns)}")
    columns = table.info.columns
    values = {
        name: table.column(name).astype(str if columns[name].text else float) for name in condition.names
    }
    try:
        return np.broadcast_to(condition(values), len(table))
    except TypeError:
        raise ValueError("this compares text with a number. Put text in quotes, as in test == '8'.") from None


def dataset(workspace: Workspace, study: Study, checked: Mapping[str, Checked]) -> Dataset:
    data = [checked[ref] for ref in workspace.tables_of(study, "data")]
    tables = [table for table, _ in data]
    joins = [checked[ref] for ref in workspace.tables_of(study, "join")]

    def fits(other: Table, table: Table) -> bool:
        keys = (other.info.campaign, other.info.key_columns) == (table.info.campaign, table.info.key_columns)
        return keys and bool(table.info.key_columns)

    with study.document.at("join"):
        for other in (other for other, _ in joins if not any(fits(other, table) for table in tables)):
            raise ValueError(f"{other.info.ref} shares its campaign and key with no table in data.")
        if joins:
            tables = [_joined(table, [join for join in joins if fits(join[0], table)]) for table in tables]
    reasons = [_kept_out(*pair) for pair in data]
    warnings = _exclude(study, tables, reasons)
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
        parts.append(pd.DataFrame({"table": info.ref, "file": info.file, **columns}))
    sound = {ref: sound_rows(*pair) for ref, pair in checked.items()}
    return Dataset(study, tables, pd.concat(parts, ignore_index=True), sound, warnings)


def _proportional_part(u: Array, values: Array) -> float:
    """The share s for which u² = u₀² + (s × value)² in every row, or zero if there is none."""
    known = (u > 0) & np.isfinite(values) & (values != 0)
    u, values = u[known], np.abs(values[known])
    if not known.any() or np.ptp(u) <= 1e-9 * u.max():
        return 0.0
    if np.ptp(u / values) <= 0.02 * np.mean(u / values):
        return float(np.min(u / values))
    if len(np.unique(values)) < 3:
        return 0.0
    design = np.column_stack([1 / u**2, (values / u) ** 2])
    fixed, share = np.linalg.lstsq(design / design.max(axis=0), np.ones(len(u)))[0] / design.max(axis=0)
    fits = np.allclose(design @ (fixed, share), 1, atol=0.05) and fixed >= 0 and share > 0
    return float(min(np.sqrt(share), np.min(u / values))) if fits else 0.0


def _shared_errors(data: Dataset, name: str, sizes: list[Array], values: Array) -> Iterator[SharedError]:
    """Each table's shared error in an output, as an offset and a gain."""
    for size in data.by_table(sizes):
        if share := _proportional_part(size, values):
            yield SharedError(name, share * (size > 0), in_output=True, relative=True)
        if (
            fixed := np.sqrt(np.maximum(size**2 - (share * np.nan_to_num(values)) ** 2, 0))
        ).max() > 1e-6 * size.max():
            yield SharedError(name, fixed, in_output=True)


def _one_output(data: Dataset, name: str, spec: OutputSpec, model: Model) -> Measurements:
    column, unit = spec.column or name, model.outputs[name].unit
    values, having = data.numbers(column), [table for table in data.tables if column in table.info.columns]
    for table in having:
        require_same_kind(column, table.info.columns[column], model.outputs[name])
    pairs = [table.uncertainties(column) for table in data.tables]
    u = np.concatenate([pair[0] for pair in pairs])
    relative = bool(spec.relative_uncertainty) or all(table.info.columns[column].relative for table in having)
    log = spec.residual == "log" or (spec.residual is None and relative and not (values <= 0).any())
    missing = np.where(
        np.isnan(values), np.concatenate([why_missing(table, column) for table in data.tables]), ""
    )
    if log:
        missing = np.where(values <= 0, f"{column} is not above zero, so it has no logarithm", missing)
    counted = (missing == "") & (data.rows["reason"].to_numpy() == "")
    assumed, systematic = stated_uncertainties(spec, values, unit)
    assumptions, bare = [], counted & (u == 0)
    if bare.any() and assumed.any():
        size = spec.uncertainty or f"{100 * (spec.relative_uncertainty or 0):g} %"
        assumptions.append(
            f"An uncertainty of {size} is assumed for {bare.sum()} value(s) of {column} that state none."
        )
    elif bare.any() and u[counted].any():
        size = np.abs(values) if log else np.ones(len(values))
        assumed = np.nan_to_num(size * (u[counted] / size[counted]).max())
        assumptions.append(
            f"{bare.sum()} value(s) of {column} state no uncertainty; the largest of the others is assumed."
        )
    u = np.where(u == 0, assumed, u)
    shares = np.zeros((len(values), 1, 2))
    for rows in (data.rows["table"].to_numpy() == table.info.ref for table in data.tables):
        shares[rows] = [_proportional_part(size[rows], values[rows]) for size in (u, systematic)]
    return Measurements(
        (Target(name, unit, log, stated=bool(u[counted].any())),),
        np.where(missing == "", values, np.nan)[:, None],
        u[:, None],
        systematic[:, None],
        shares,
        tuple(_shared_errors(data, name, [pair[1] for pair in pairs], values)),
        missing[:, None],
        assumptions,
    )


def measurements(data: Dataset, model: Model) -> Measurements:
    """The outputs that the study names, or else every output of the model that the data hold."""
    study = data.study
    held = {
        name for table in data.tables for name, info in table.info.columns.items() if info.model != model.name
    }
    chosen = study.spec.chosen_outputs or {name: OutputSpec() for name in model.outputs if name in held}
    if not chosen:
        raise study.document.error(
            ["data"], f"no column is named as an output of {model.name}: {', '.join(model.outputs)}."
        )
    parts = []
    for name, spec in chosen.items():
        with study.document.at(*(("outputs", name) if name in study.spec.outputs else ("output",))):
            if name not in model.outputs:
                raise ValueError(f"{model.name} has no output '{name}'. {nearest(name, model.outputs)}")
            parts.append(_one_output(data, name, spec, model))
    stacked = {
        name: np.hstack([getattr(part, name) for part in parts])
        for name in ("values", "u", "systematic", "proportional", "missing")
    }
    return replace(
        parts[0],
        targets=tuple(part.targets[0] for part in parts),
        shared=tuple(error for part in parts for error in part.shared),
        assumptions=[line for part in parts for line in part.assumptions],
        **stacked,
    )
