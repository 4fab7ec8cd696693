"""Exclusions that need a table's values: a range of time in a run, or a row of a table that is made from another."""

import numpy as np
import pyarrow as pa

from ...models.declare import Array
from ..base.errors import nearest
from ..read.arrays import pc
from ..reduce.moments import Moments, NotInRun
from ..reduce.summaries import Runs
from ..store.records import ExcludedRange
from ..store.table import Table
from ..workspace.campaign import ExclusionSpec, TableSource


def _exclude(table: Table, rows: Array, reason: str) -> None:
    is_picked = np.zeros(len(table), dtype=bool)
    is_picked[rows] = True
    table.set("_excluded", pc.if_else(pa.array(is_picked), reason, table.arrays["_excluded"]))


def _in_range(table: Table, moments: Moments, rows: Array, spec: ExclusionSpec, run: str) -> Array:
    """Both ends are in the range, which may reach beyond the log. Raises NotInRun, or ValueError."""
    if spec.since is None and spec.until is None:
        return rows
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


def exclude_ranges(source: TableSource, table: Table, used: set[int]) -> None:
    """Mark the rows of a table, or of one block. `used` collects the exclusions that pick a row."""
    ranges = {number: spec for number, spec in enumerate(source.spec.exclusions) if spec.is_range}
    if not ranges:
        return
    runs, moments = Runs.of(table), Moments(table, table.clock, source.events)
    for number, spec in ranges.items():
        for run, rows in zip(runs.names, runs.rows, strict=True):
            if spec.run not in (None, run) or not spec.is_for(table.place(rows[0])[0]):
                continue
            with source.at("exclusions", number):
                try:
                    picked = _in_range(table, moments, rows, spec, run)
                except NotInRun:  # its event does not happen in this run
                    continue
            if len(picked):
                _exclude(table, picked, spec.reason)
                used.add(number)


def with_ranges(source: TableSource, table: Table) -> Table:
    """The table as if no range of time were excluded from it."""
    reasons = [spec.reason for spec in source.spec.exclusions if (spec.since, spec.until) != (None, None)]
    restored = Table(table.info, dict(table.arrays), table.effects)
    _exclude(restored, np.flatnonzero(table.is_one_of("_excluded", *reasons)), "")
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
