"""Which rows the checks and the manifest leave to be used."""

from dataclasses import replace

import numpy as np

from ...models.declare import Array
from ..store.table import Table
from .records import CheckResult


def why_kept_out(checked: CheckResult, rows: Array) -> Array:
    """For each of these rows, the failure that keeps it out of fits, in words, or ""."""
    starts, stops, reasons = (np.array(part) for part in zip((0, 0, ""), *checked.kept_out, strict=True))
    stretch = np.searchsorted(starts, rows, side="right") - 1
    return reasons.astype(object)[np.where(rows < stops[stretch], stretch, 0)]


def why_out(table: Table, checked: CheckResult, rows: Array | None = None) -> Array:
    """Each row's exclusion, else the check that keeps it out, or "". `rows` places part of a table in the whole."""
    failed = why_kept_out(checked, np.arange(len(table)) if rows is None else rows)
    return np.where(table.is_excluded, table.column("_excluded"), failed)


def sound_rows(table: Table, checked: CheckResult, rows: Array | None = None) -> Table:
    """Without the rows that are excluded, are totals, or fail a check. `rows` places part of a table in the whole."""
    sound = table.is_data & (why_kept_out(checked, np.arange(len(table)) if rows is None else rows) == "")
    return table.take(np.flatnonzero(sound))


def sound_and_unsound(table: Table, checked: CheckResult) -> Table:
    """The sound rows, which carry the others so that a message can say why a row is missing."""
    causes = np.where(table.is_excluded, "is excluded: ", "").astype(object)
    why = why_out(table, checked)
    unsound = table.take(rows := np.flatnonzero(why != ""))
    unsound.set("_excluded", (causes + why)[rows])
    return replace(sound_rows(table, checked), unsound=unsound)
