"""Columns carried from one abscissa to another: channels at other rates, digitized curves, calibration tables."""

from datetime import datetime

import numpy as np

from ...models.declare import Array, Quantity
from ..base.amounts import amount_in_si
from ..base.errors import nearest
from ..base.units import spread_unit
from ..store.binding import quantities_of, require_same_kind
from ..store.records import ColumnInfo
from ..store.table import Table
from ..workspace.campaign import JoinSpec


def _shift(own: ColumnInfo, other: ColumnInfo) -> float:
    """Stamped times count from each table's own start."""
    if not own.start and not other.start:
        return 0.0
    try:
        return (datetime.fromisoformat(other.start) - datetime.fromisoformat(own.start)).total_seconds()
    except (ValueError, TypeError):
        raise ValueError("both times must be stamped, with a time zone in both or in neither.") from None


def _neighbours(at: Array, known: Array, method: str, max_gap: float) -> tuple[Array, Array, Array]:
    """For each place, the known points on either side and the upper one's share; NaN beyond the data or a gap."""
    upper = np.clip(np.searchsorted(known, at), 0, len(known) - 1)
    lower = np.where(known[upper] == at, upper, np.maximum(upper - 1, 0))
    gap = known[upper] - known[lower]
    share = np.divide(at - known[lower], gap, out=np.zeros(len(at)), where=gap > 0)
    share = {"linear": share, "previous": 0 * share, "nearest": np.round(share)}[method]
    return lower, upper, np.where((at >= known[0]) & (at <= known[-1]) & (gap <= max_gap), share, np.nan)


def join(table: Table, other: Table, spec: JoinSpec) -> None:
    """Add columns of `other`, interpolated run by run and never extrapolated. Raises ValueError."""
    theirs = spec.their or spec.on
    for name, holder in ((spec.on, table), *((name, other) for name in (theirs, *spec.columns.values()))):
        if name not in quantities_of(holder):
            raise ValueError(
                f"{holder.info.ref} has no numeric column '{name}'. {nearest(name, quantities_of(holder))}"
            )
    unit = table.info.columns[spec.on].unit
    require_same_kind(theirs, other.info.columns[theirs], Quantity(unit))
    max_gap = np.inf if spec.max_gap is None else amount_in_si(spec.max_gap, spread_unit(unit), strict=True)
    at, known = (
        table.column(spec.on),
        other.column(theirs) + _shift(table.info.columns[spec.on], other.info.columns[theirs]),
    )
    own_at, shared_at = table.uncertainties(spec.on)
    for name, source in spec.columns.items():
        if name in table.info.columns:
            raise ValueError(f"there is already a column '{name}'. Give the joined one another name.")
        parts = np.array([other.column(source), *other.uncertainties(source)])
        found, slope, lines = (
            np.full((3, len(table)), np.nan),
            np.zeros(len(table)),
            np.full(len(table), "", dtype=object),
        )
        for run in dict.fromkeys(table.runs):
            rows = np.flatnonzero(np.isin(other.runs, [run, ""]) & np.isfinite(known) & np.isfinite(parts[0]))
            rows, here = rows[np.argsort(known[rows], kind="stable")], table.runs == run
            if len(twice := rows[1:][np.diff(known[rows]) == 0]):
                line = other.column("_line")[twice[0]]
                raise ValueError(f"{other.info.file}, line {line}, repeats a value of {theirs}. Exclude it.")
            if len(rows):
                lower, upper, share = _neighbours(at[here], known[rows], spec.method, max_gap)
                found[:, here] = parts[:, rows[lower]] * (1 - share) + parts[:, rows[upper]] * share
                if len(rows) > 1 and spec.method == "linear":
                    slope[here] = np.abs(np.diff(parts[0, rows]) / np.diff(known[rows]))[
                        np.minimum(lower, len(rows) - 2)
                    ]
                pairs = zip(
                    other.column("_line")[rows[lower]], other.column("_line")[rows[upper]], strict=True
                )
                lines[here] = [f"{a}" if a == b else f"{a} {b}" for a, b in pairs]
        info = other.info.columns[source]
        note = f"{source} of {other.info.ref}, {spec.method} in {spec.on}"
        column = ColumnInfo(
            origin="reduction",
            unit=info.unit,
            inputs=[spec.on],
            joined=f"{other.info.ref}/{source}",
            note=note,
        )
        table.put(name, column, found[0], lines=np.where(np.isnan(found[0]), "", lines))
        table.put_uncertainties(
            name, np.hypot(found[1], slope * own_at), np.hypot(found[2], slope * shared_at)
        )
