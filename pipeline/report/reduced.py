"""The results of campaigns that only reduce, such as a latent heat or a heat leak: values that need no fit."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress

import numpy as np

from ..base import wording
from ..base.errors import InputError
from ..base.units import pretty
from ..check.records import CheckResult
from ..check.sound import sound_rows
from ..reduce.propagate import is_steady
from ..store.parquet import TableFile
from ..store.table import Table
from ..workspace.workspace import Workspace
from .display_units import Units
from .records import ReducedColumn, ReducedTable

MOST_KEPT = 1000  # rows in the summary
MOST_ROWS = 12  # that are shown
MOST_COLUMNS = 6  # that are shown side by side
MOST_DECIMALS = 6  # beyond these, a power of ten is easier to read
SHORTEST_LOG = 60  # rows; a shorter table with times may be a list of tests


def _campaigns_with_a_study(workspace: Workspace) -> set[str]:
    found = set()
    for study in workspace.studies.values():
        with suppress(InputError):  # the study itself says what is wrong
            found |= {workspace.tables[ref].campaign for ref in workspace.tables_behind(study)}
    return found


def _calculated(table: Table) -> list[str]:
    """The numeric results, without those that only describe a steady window."""
    columns = table.info.columns
    return [
        name
        for name, about in columns.items()
        if about.origin == "reduction" and not (about.text or about.joined or name.startswith("window_"))
        if not (name.endswith("_drift") and name.removesuffix("_drift") in columns)
        if not about.is_partial or np.isfinite(table.column(name)).any()
    ]


def _text(value: float, uncertainty: float) -> str:
    """A value rounded to the second digit of its uncertainty (JCGM 100, 7.2.6)."""
    if not (math.isfinite(value + uncertainty) and uncertainty > 0):
        return wording.number(value, 5)
    decimals = 1 - math.floor(math.log10(float(f"{uncertainty:.2g}")))
    if 0 <= decimals <= MOST_DECIMALS:
        return f"{value:z.{decimals}f} ± {uncertainty:.{decimals}f}"
    return wording.plus_minus(round(value, decimals), round(uncertainty, decimals))


def _column(table: Table, name: str, units: Units) -> ReducedColumn:
    unit, values, sizes = table.info.columns[name].unit, table.column(name), table.part(name, "u")
    pairs = zip(units.value(values, unit, name), units.size(sizes, unit, name), strict=True)
    return ReducedColumn(
        unit=unit,
        values=values.tolist(),
        uncertainties=sizes.tolist(),
        shown_unit=pretty(units.name(unit, name)),
        shown=[_text(float(value), float(size)) for value, size in pairs][:MOST_ROWS],
    )


def _most_wanted(table: Table, columns: Mapping[str, ReducedColumn]) -> list[str]:
    """The first results of each reduction, and above all those with an uncertainty, in their own order."""
    counts, ranks = Counter[object](), {}
    for name, column in columns.items():
        about = table.info.columns[name]
        counts[about.model, *about.inputs] += 1
        ranks[name] = (not any(column.uncertainties), counts[about.model, *about.inputs])
    chosen = sorted(columns, key=ranks.__getitem__)[:MOST_COLUMNS]
    return [name for name in columns if name in chosen]


def _on_uncertainties(table: Table, shown: list[str]) -> Iterator[str]:
    def named(names: list[str]) -> str:
        return "these results" if len(names) == len(shown) > 1 else wording.listing(names)

    unknown = [name for name in shown if not (table.part(name, "u") > 0).any()]
    if len(unknown) < len(shown):
        yield "Each ± is one standard uncertainty, from the stated errors and the scatter of any logs."
    if unknown:
        yield f"No uncertainty is known for {named(unknown)}. State the errors of the inputs to get one."
    if assumed := [name for name in shown if table.info.columns[name].assumed]:
        yield f"Assumed values enter {named(assumed)}."


def _reduced(file: TableFile, checked: CheckResult, units: Units) -> ReducedTable | None:
    """Of a log, only the results that have one value for each run."""
    table = sound_rows(file.whole(), checked)
    names, labels, notes = _calculated(table), table.column("_row"), []
    if kept_out := len(file) - len(table):
        notes.append(f"Left out as excluded or failing a check: {wording.count(kept_out, 'row')}.")
    if table.clock and len(table) > SHORTEST_LOG and table.info.columns[table.clock].origin == "file":
        _, first, runs = np.unique(table.runs.astype(str), return_index=True, return_inverse=True)
        names = [name for name in names if is_steady(table.column(name), runs)]
        names = [name for name in names if np.isfinite(table.column(name)[first]).any()]
        table = table.take(np.sort(first))
        labels = [run or table.info.table for run in table.runs]
    if not (names and len(table)):
        return None
    count, table = len(table), table.take(np.arange(min(len(table), MOST_KEPT)))
    columns = {name: _column(table, name, units) for name in names}
    shown = names if count == 1 else _most_wanted(table, columns)
    parts = [f"the first {MOST_ROWS} of {count} rows"] if count > MOST_ROWS else []
    parts += [f"{len(shown)} of {len(names)} results"] if len(shown) < len(names) else []
    if parts:
        notes.append(f"These are {wording.listing(parts)}. All are in results/csv/data/{table.info.ref}.csv.")
    return ReducedTable(
        table=table.info.ref,
        evidence=table.info.evidence,
        key=" / ".join(
            table.info.key_columns[:1] if count < len(file) - kept_out else table.info.key_columns
        ),
        rows=list(labels[:MOST_KEPT]),
        columns=columns,
        shown=shown,
        notes=[*_on_uncertainties(table, shown), *notes],
    )


def reduced_tables(
    workspace: Workspace, tables: Iterable[tuple[TableFile, CheckResult]], units: Mapping[str, Units]
) -> list[ReducedTable]:
    """Those of the campaigns that no study uses. A table that another is made from is a step on the way."""
    studied = _campaigns_with_a_study(workspace)
    earlier = {other for ref in workspace.tables for other in workspace.made_from(ref)[1:]}
    found = [
        _reduced(file, checked, units[file.info.ref])
        for file, checked in tables
        if file.info.campaign not in studied and file.info.ref not in earlier and not file.is_long
        if any(column.origin == "reduction" for column in file.info.columns.values())
    ]
    return [table for table in found if table]
