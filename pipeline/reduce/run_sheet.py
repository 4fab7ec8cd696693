"""What a run sheet says of each run, as columns of the logs."""

from collections.abc import Hashable

import numpy as np

from ...models.declare import Array, Quantity
from ..base.account import balanced
from ..base.errors import nearest
from ..store.binding import require_same_kind
from ..store.effects import scaled, taken
from ..store.records import ColumnInfo, Remark
from ..store.table import Table
from ..workspace.derived import RunSheetSpec
from .labels import as_label, matching_labels

Key = tuple[Hashable, ...]


def as_figure(value: float) -> float | None:
    """Rounded, since a conversion to SI may have changed the last digits."""
    return None if np.isnan(value) else float(f"{value:.9g}")


def _texts(table: Table, name: str) -> list[str]:
    return list(table.column(name) if table.info.columns[name].text else table.reading(name))


def _keys(runs: Table, sheet: Table, spec: RunSheetSpec) -> tuple[list[Key], list[Key]]:
    """What each row of the two tables is matched by. Raises ValueError."""
    ours, theirs = [], []
    for own, other in spec.on.items():
        is_text = runs.info.columns[own].text or sheet.info.columns[other].text or own in spec.same
        if is_text:
            same = {as_label(ours): theirs for ours, theirs in spec.same.get(own, {}).items()}
            texts = [same.get(as_label(text), text) for text in _texts(runs, own)]
            for keys, labels in zip(
                (ours, theirs), matching_labels(texts, _texts(sheet, other)), strict=True
            ):
                keys.append([label or None for label in labels])
        else:
            require_same_kind(other, sheet.info.columns[other], Quantity(runs.info.columns[own].unit))
            ours.append(list(map(as_figure, runs.column(own))))
            theirs.append(list(map(as_figure, sheet.column(other))))
    return list(zip(*ours, strict=True)), list(zip(*theirs, strict=True))


def _matches(runs: Table, sheet: Table, spec: RunSheetSpec) -> Array:
    """The sheet's row for each of these rows, or −1. Raises ValueError."""
    ours, theirs = _keys(runs, sheet, spec)
    rows: dict[Key, int] = {}
    for row, key in enumerate(theirs):
        if None not in key and rows.setdefault(key, row) != row:
            (file, line), first = sheet.place(row), sheet.place(rows[key])[1]
            cause = f"{file}, lines {first} and {line}, have the same {' and '.join(spec.on.values())}"
            raise ValueError(
                f'{cause}. Exclude one, or list what tells them apart, as in on = ["run", "day"].'
            )
    return np.array([rows.get(key, -1) for key in ours], dtype=np.int64)


def _unsound_matches(runs: Table, sheet: Table, spec: RunSheetSpec) -> dict[int, str]:
    """For those of these rows whose row of the sheet is kept out, a message that says so."""
    if (unsound := sheet.unsound) is None or not len(unsound):
        return {}
    ours, theirs = _keys(runs, unsound, spec)
    messages = {}
    for row, key in enumerate(theirs):
        file, line = unsound.place(row)
        messages[key] = (
            f"the row of this log, line {line} of {file}, {unsound.column('_excluded')[row].rstrip('.')}. "
            "The log therefore has no values from the run sheet. Exclude the log too, or restore the row"
        )
    return {row: messages[key] for row, key in enumerate(ours) if key in messages and None not in key}


def _shared_rows(runs: Table, sheet: Table, rows: Array, spec: RunSheetSpec) -> list[Remark]:
    """Runs that take one row although they are joined by their names, which differ only in their spelling.

    Runs that are joined by something else, such as their sample, may well share a row.
    """
    keys = runs.info.key_columns
    if len(keys) < 2 or keys[0] not in spec.on or keys[0] in spec.same:
        return []
    names, remarks = _texts(runs, keys[0]), []
    takers: dict[int, dict[str, int]] = {}
    for run in np.flatnonzero(rows >= 0).tolist():
        takers.setdefault(rows.item(run), {}).setdefault(names[run], run)
    for row, own in takers.items():
        if len(own) < 2:
            continue
        file, line = sheet.place(row)
        message = (
            f"the runs {' and '.join(own)} take the same row, line {line} of {file}, since their names differ only "
            "in spelling. If they are different runs, rename one and give it a row. Otherwise exclude one"
        )
        remarks += [
            Remark(check="shared_row", file=runs.place(run)[0], line=None, row=name, message=message)
            for name, run in own.items()
        ]
    return remarks


def _remarks(
    runs: Table,
    names: Array,
    has_no_data: Array,
    sheet: Table,
    rows: Array,
    spec: RunSheetSpec,
    unread: Table,
) -> list[Remark]:
    """A log that `has_no_data` is excluded as a whole, and so are those that are `unread`."""

    def described(table: Table, columns: list[str], row: int) -> str:
        return ", ".join(f"{name} {table.reading(name)[row]}" for name in columns)

    remarks = _shared_rows(runs, sheet, np.where(has_no_data, -1, rows), spec)
    kept_out = _unsound_matches(runs, sheet, spec)
    for row in np.flatnonzero(rows < 0).tolist():
        if row in kept_out and has_no_data[row]:
            continue
        message = kept_out.get(row) or (
            f"this log has no run in {sheet.info.file}: no sound row has {described(runs, list(spec.on), row)}. "
            "Add the row, or mend the name"
        )
        remarks.append(
            Remark(check="no_run", file=runs.place(row)[0], line=None, row=names[row], message=message)
        )
    is_named = len(unread) > 0 and spec.on.keys() <= unread.info.columns.keys()
    cause = "has no log that could be read. Add the log, or exclude this row"
    if len(unread) and not is_named:  # only their contents would show whose logs they are
        cause = (
            f"has no log in use. If its log is among those excluded ({', '.join(unread.files)}), exclude this row "
            "too. Otherwise add the log"
        )
    taken_rows = np.append(rows, _matches(unread, sheet, spec)) if is_named else rows
    for row in np.setdiff1d(np.arange(len(sheet)), taken_rows):
        message = f"the run with {described(sheet, list(spec.on.values()), row)} {cause}"
        remarks.append(sheet.remark("no_log", row, message, label=str(sheet.column("_row")[row])))
    if spec.guessed:
        message = f"run_sheet holds a guess ({spec.guessed}); check it, and delete `guessed`"
        remarks.append(Remark(check="guessed", line=None, message=message))
    return remarks


def add_run_sheet(table: Table, sheet: Table, spec: RunSheetSpec, unread: Table) -> None:
    """Add the sheet's other columns. A run that it lacks has no values in them. Raises ValueError.

    `unread` has a row for each log that is excluded as a file, with the columns that its name gives.
    """
    for holder, names in ((table, [*spec.on, *spec.same]), (sheet, spec.on.values())):
        for name in (name for name in names if name not in holder.info.columns):
            raise ValueError(
                f"{holder.info.ref} has no column '{name}'. {nearest(name, holder.info.columns)}"
            )
    if not len(sheet):
        raise ValueError(f"{sheet.info.ref} has no sound row to join.")
    is_first = np.append(True, ~table.continues)
    for values in map(table.column, spec.on):
        is_first[1:] |= (values[1:] != values[:-1]) & ((values == values)[1:] | (values == values)[:-1])
    runs = table.take(starts := np.flatnonzero(is_first))
    found = _matches(runs, sheet, spec)
    has_no_data = ~np.logical_or.reduceat(table.is_data, starts)
    table.info.remarks.extend(
        dict.fromkeys(_remarks(runs, table.runs[starts], has_no_data, sheet, found, spec, unread))
    )
    rows = found[np.cumsum(is_first) - 1]
    lost = runs.left_out(np.flatnonzero(found < 0), f"has no row in {sheet.info.file}")
    stage, column = f"the run sheet {sheet.info.table}", ", ".join(spec.on)
    table.info.accounts.append(
        balanced(stage, "run", len(starts), int((found >= 0).sum()), lost, column=column)
    )
    is_known, lines = rows >= 0, np.append(sheet.column("_line").astype(str), "")[rows]
    for name, about in sheet.info.columns.items():
        if about.rig or (name in table.info.columns and spec.on.get(name) == name):
            continue
        if name in table.info.columns:
            raise ValueError(f"both tables have a column '{name}'. Rename one, or list it under on.")
        column = ColumnInfo(
            origin="reduction",
            text=about.text,
            unit=about.unit,
            joined=f"{sheet.info.ref}/{name}",
            assumed=about.assumed,
            note=f"from {sheet.info.ref}",
        )
        table.put(
            name,
            column,
            np.where(is_known, sheet.column(name)[rows], "" if about.text else np.nan),
            lines=lines,
        )
        if not about.text:
            table.put_effects(
                name, scaled(taken(sheet.effects_on(name), rows), 1.0 * is_known, 1.0 * is_known)
            )
