"""From a stored value back to the file, line and text that it came from."""

from collections.abc import Callable

import numpy as np

from ..base.errors import InputError, nearest
from ..workspace.workspace import Workspace
from .parquet import TableFile
from .records import Span, Trace
from .table import Table

Tables = Callable[[str], TableFile]


def spans_of(summary: Table) -> list[Span]:
    """With those of the windows that a model gave, which stand in the table's columns."""
    found = list(summary.info.spans)
    for window in summary.info.windows:
        if {window.start, window.end} <= summary.info.columns.keys():
            model = summary.info.columns[window.start].model
            columns = [name for name, column in summary.info.columns.items() if column.model == model]
            ends = zip(*(summary.column(name) for name in ("_row", window.start, window.end)), strict=True)
            found += [
                Span(run=row, row=row, x=window.x, y=window.y, start=start, end=end, columns=columns)
                for row, start, end in ends
                if np.isfinite(start + end)
            ]
    return found


def _in_file(table: Table, row: int, column: str) -> dict[str, object]:
    file, line = table.place(row, column)
    own, position = table.info.files.get(file), table.info.columns[column].position
    read = own or table.info
    return {
        "file": file,
        "sha256": read.sha256,
        "sheet": read.sheet,
        "line": line,
        "position": own.positions.get(column) if own else position,
    }


def _span_of_log(file: TableFile, table: Table, row: int, result: str, column: str) -> Trace:
    """The readings of `column` behind a `result`: a whole run of a log, or the window of it that was reduced."""
    is_own = file.info.ref == table.info.ref
    label = (table.runs[row] or table.info.table) if is_own else table.column("_row")[row]
    spans = [span for span in spans_of(table) if span.row == label]
    span = next(
        (span for span in spans if result in span.columns),
        spans[0] if "window_start" in table.arrays and spans else None,
    )
    log = file.channels([*([span.x] if span else []), *file.info.key_columns[-1:]])
    rows = np.isin(log.runs, [span.run if span else label, ""])
    if span and span.x in log.arrays:
        x = log.column(span.x)
        low, high = sorted((span.start, span.end))
        if low == high:  # it lies between two readings
            low, high = x[rows & (x <= low)].max(initial=-np.inf), x[rows & (x >= high)].min(initial=np.inf)
        rows &= (x >= low) & (x <= high)
    info, lines = log.info.columns[column], log.column("_line")[rows]
    place = _in_file(log, int(np.argmax(rows)), column)
    place |= {"line": int(lines.min()), "last_line": int(lines.max())} if len(lines) else {"line": None}
    about = {"table": log.info.ref, "row": f"{rows.sum()} rows", "column": column, "origin": info.origin}
    return Trace.model_validate(about | place | {"unit": info.unit, "note": info.note})


def _sources(workspace: Workspace, tables: Tables, table: Table, row: int, column: str) -> list[Trace]:
    info, source = table.info.columns[column], workspace.tables[table.info.ref]
    # A summary's mean may have the name of the channel behind it.
    of_log = {name for span in table.info.spans if column in span.columns for name in span.y} | {column}
    found = []
    for name in info.inputs:
        if name in table.info.columns and (name not in of_log or info.model == "zero"):
            found.append(_trace(workspace, tables, table, row, name))
        if name not in table.info.columns or name in of_log:
            log = tables(source.parent or source.ref)
            found += [_span_of_log(log, table, row, column, name)] if name in log.info.columns else []
    if info.joined:
        ref, _, name = info.joined.rpartition("/")
        other = tables(ref)
        between = other.rows(other.find("_line", list(map(int, table.part(column, "lines")[row].split()))))
        if other.info.files:  # each has such lines
            between = between.take(np.flatnonzero(between.runs == table.runs[row]))
        found += [_trace(workspace, tables, between, index, name) for index in range(len(between))]
    return found


def _before_reshaping(
    workspace: Workspace, tables: Tables, table: Table, row: int, column: str
) -> Trace | None:
    source = workspace.tables[table.info.ref]
    if source.parent is None or (to_rows := source.spec.to_rows) is None:
        return None
    label, _, channel = table.column("_row")[row].rpartition(" / ")
    name = channel if column == to_rows.column else column
    return (
        trace(workspace, tables, source.parent, label, name)
        if name in tables(source.parent).info.columns
        else None
    )


def _trace(workspace: Workspace, tables: Tables, table: Table, row: int, column: str) -> Trace:
    if earlier := _before_reshaping(workspace, tables, table, row, column):
        return earlier
    info, source, place = table.info.columns[column], workspace.tables[table.info.ref], {}
    to_rows = source.spec.to_rows
    if info.origin == "file":
        place = _in_file(table, row, column)
    elif info.rig:
        rig = workspace.rigs_in_use[info.rig]
        place = {"file": rig.file, "line": rig.line_of(column)}
    elif info.origin == "constant" or (to_rows and column == to_rows.by):
        holder = source.name if column in source.spec.constants else source.spec.parent or ""
        keys = [holder, "constants", column] if info.origin == "constant" else [source.name, "to_rows", "of"]
        place = {
            "file": workspace.shown(source.document.path),
            "line": source.document.line_of(["tables", *keys]),
        }
    fixes = [
        f"Corrected to '{fix.value}': {fix.reason}"
        for fix in (
            tables(source.parent) if source.parent and info.origin == "file" else table
        ).info.corrections
        if fix.column == column
        and fix.file in ("", table.place(row)[0])
        and (info.field or fix.line == table.place(row)[1])
    ]
    return Trace.model_validate(
        {
            "table": table.info.ref,
            "row": table.column("_row")[row],
            "column": column,
            "origin": info.origin,
            "value": table.column(column)[row],
            "uncertainty": table.part(column, "u")[row],
            "unit": info.unit,
            "text": None if info.origin == "reduction" else table.part(column, "text")[row],
            "source_unit": info.source_unit,
            "note": " ".join(filter(None, [info.note, *fixes, info.assumed and f"Assumed: {info.assumed}"])),
            "sources": _sources(workspace, tables, table, row, column),
            **place,
        }
    )


def find_value(file: TableFile, row: str, column: str) -> int:
    """The place of the row that a user named, in a table that must have the column."""
    ref = file.info.ref
    if column not in file.info.columns:
        raise InputError(f"{ref} has no column '{column}'. {nearest(column, file.info.columns)}")
    if not len(found := file.find("_row", [row])):
        labels = file.rows(range(min(len(file), 1000)), ["_row"]).column("_row")
        raise InputError(
            f"{ref} has no row '{row}'. A row goes by its key, or else its number. {nearest(row, labels)}"
        )
    return int(found[0])


def trace(workspace: Workspace, tables: Tables, ref: str, row: str, column: str) -> Trace:
    file = tables(ref)
    return _trace(workspace, tables, file.rows([find_value(file, row, column)]), 0, column)
