"""Exclusions that need a table's values: a range of time in a run, or a row of a table that is made from another."""

import numpy as np
import pyarrow as pa

from ...models.declare import Array
from ..base.errors import nearest
from ..read.arrays import pc
from ..reduce.moments import Moments, NotInRun, is_relative
from ..reduce.summaries import Runs
from ..store.order import UnknownOrder, rising
from ..store.records import ExcludedRange, Remark
from ..store.table import Table
from ..workspace.campaign import ExclusionSpec, TableSource


def _exclude(table: Table, rows: Array, reason: str) -> None:
    is_picked = np.zeros(len(table), dtype=bool)
    is_picked[rows] = True
    table.set("_excluded", pc.if_else(pa.array(is_picked), reason, table.arrays["_excluded"]))


def _needs_order(spec: ExclusionSpec) -> bool:
    return is_relative(spec.since) or is_relative(spec.until)


def _in_order(table: Table, clock: str, rows: Array) -> Array:
    """Without the rows that are already excluded, if their times hide the order. Raises UnknownOrder."""
    try:
        return rising(table, clock, rows)
    except UnknownOrder:
        return rising(table, clock, rows[table.is_data[rows]])


def _in_range(table: Table, moments: Moments, rows: Array, spec: ExclusionSpec, run: str) -> Array:
    """Both ends are in the range, which may reach beyond the log. Raises NotInRun, UnknownOrder or ValueError."""
    if spec.since is None and spec.until is None:
        return rows
    if moments.along and _needs_order(spec):
        rows = _in_order(table, moments.along, rows)
    if not len(rows := rows[~np.isnan(moments.x[rows])]):
        return rows
    start = -np.inf if spec.since is None else moments.moment(spec.since, rows).value
    end = np.inf if spec.until is None else moments.moment(spec.until, rows, start).value
    time = moments.x[rows]
    hair = 1e-9 * np.ptp(time)
    rows = rows[(time >= start - hair) & (time <= end + hair)]
    if len(rows):
        ends = {"start": moments.x[rows].min(), "end": moments.x[rows].max()}
        table.info.excluded.append(ExcludedRange(run=run, **ends))
    return rows


def _passed_over(table: Table, row: int, run: str, spec: ExclusionSpec, cause: str) -> Remark:
    label = run or table.info.table
    message = (
        f"the exclusion '{spec.reason}' takes no reading from {label}, because {cause}. If that run has "
        "such readings, exclude them by their times. Otherwise give the exclusion a run, or acknowledge this"
    )
    return Remark(check="no_event", file=table.place(row)[0], line=None, row=label, message=message)


def exclude_ranges(source: TableSource, table: Table, used: set[int]) -> None:
    """Mark the rows of a table, or of one block. `used` collects the exclusions that pick a row.

    A run in which an exclusion's event never happens gets a remark, unless nothing of that run is used anyway.
    """
    ranges = {number: spec for number, spec in enumerate(source.spec.exclusions) if spec.is_range}
    if not ranges:
        return
    runs, moments = Runs.of(table), Moments(table, table.clock, source.events)
    passed_over: list[tuple[Array, Remark]] = []
    # A range of plain times may take out the readings that hide the order, which one that counts from an event needs.
    for number, spec in sorted(ranges.items(), key=lambda entry: _needs_order(entry[1])):
        for run, rows in zip(runs.names, runs.rows, strict=True):
            if spec.run not in (None, run) or not spec.is_for(table.place(rows[0])[0]):
                continue
            with source.at("exclusions", number):
                try:
                    picked = _in_range(table, moments, rows, spec, run)
                except NotInRun as cause:
                    passed_over.append((rows, _passed_over(table, rows[0], run, spec, str(cause))))
                    continue
                except UnknownOrder as cause:
                    where = f" in run {run}" if run else ""
                    raise ValueError(f"this range cannot be placed{where}: {cause}.") from None
            if len(picked):
                _exclude(table, picked, spec.reason)
                used.add(number)
    is_data = table.is_data
    table.info.remarks.extend(remark for rows, remark in passed_over if is_data[rows].any())


def _named_by(table: Table, spec: ExclusionSpec) -> Array:
    """The rows of the file, run, row or line that an exclusion names, whatever its times."""
    is_named = np.ones(len(table), dtype=bool)
    if spec.file is not None:
        files = table.files
        is_named &= np.isin(files, list(filter(spec.is_for, set(files))))
    if spec.run is not None:
        is_named &= table.runs == spec.run
    if spec.row is not None:
        is_named &= table.is_one_of("_row", spec.row)
    if spec.line is not None:
        is_named &= table.column("_line") == spec.line
    return is_named


def with_ranges(source: TableSource, table: Table) -> Table:
    """The table as if no range of time were excluded from it. Its other exclusions stay, also within such a range."""
    is_restored = table.is_excluded
    for spec in source.spec.exclusions:
        if (spec.since, spec.until) == (None, None):
            is_restored &= ~_named_by(table, spec)
    restored = Table(table.info, dict(table.arrays), table.effects)
    _exclude(restored, np.flatnonzero(is_restored), "")
    return restored


def require_ranges(source: TableSource, used: set[int], runs: list[str]) -> None:
    """An exclusion that picks nothing is a mistake, which would leave its readings in."""
    for number, spec in enumerate(source.spec.exclusions):
        if spec.is_range and number not in used:
            cause = "the log has no reading in this range. Correct it, or remove it."
            if spec.run is not None and spec.run not in runs:
                cause = f"the log has no run '{spec.run}'. {nearest(spec.run, filter(None, runs))}"
            raise source.error(["exclusions", number], cause)


def exclude_rows(source: TableSource, table: Table) -> None:
    """Mark the rows of a table that summarises or reshapes another."""
    for number, spec in enumerate(source.spec.exclusions):
        if not len(rows := np.flatnonzero(table.is_one_of("_row", spec.row or ""))):
            hint = nearest(spec.row or "", table.column("_row"))
            raise source.error(["exclusions", number], f"there is no row '{spec.row}'. {hint}")
        _exclude(table, rows, spec.reason)
