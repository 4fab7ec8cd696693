"""From a stored value back to the file, line and text that it came from."""

from collections.abc import Callable

import numpy as np

from ..base.errors import InputError, nearest
from ..workspace.workspace import Workspace
from .parquet import TableFile
from .records import Trace
from .table import Table

Tables = Callable[[str], TableFile]


def _span_of_log(file: TableFile, summary: Table, row: int, column: str) -> Trace:
    """A whole run of a log, or the window of it that was reduced."""
    log = file.channels([window.x for window in summary.info.windows[:1]] + file.info.key_columns[-1:])
    rows = np.isin(log.runs, [summary.column("_row")[row], ""])
    for window in summary.info.windows[:1]:
        x = log.column(window.x)
        rows &= (x >= summary.column(window.start)[row]) & (x <= summary.column(window.end)[row])
    info, lines = log.info.columns[column], log.column("_line")[rows]
    return Trace(
        table=log.info.ref,
        row=f"{rows.sum()} rows",
        column=column,
        origin=info.origin,
        unit=info.unit,
        file=log.info.file,
        sha256=log.info.sha256,
        line=int(lines.min()) if len(lines) else None,
        last_line=int(lines.max()) if len(lines) else None,
        position=info.position,
        note=info.note,
    )


def _sources(workspace: Workspace, tables: Tables, table: Table, row: int, column: str) -> list[Trace]:
    info, log = table.info.columns[column], workspace.tables[table.info.ref].log
    found = []
    for name in info.inputs:
        if name in table.info.columns:
            found.append(_trace(workspace, tables, table, row, name))
        elif log and name in tables(log).info.columns:
            found.append(_span_of_log(tables(log), table, row, name))
    if info.joined:
        ref, _, name = info.joined.rpartition("/")
        other = tables(ref)
        between = other.rows(other.find("_line", list(map(int, table.part(column, "lines")[row].split()))))
        found += [_trace(workspace, tables, between, index, name) for index in range(len(between))]
    return found


def _trace(workspace: Workspace, tables: Tables, table: Table, row: int, column: str) -> Trace:
    info, line = table.info.columns[column], int(table.column("_line")[row])
    source, place = workspace.tables[table.info.ref], {}
    if info.origin == "file":
        place = {
            "file": table.info.file,
            "sha256": table.info.sha256,
            "sheet": table.info.sheet,
            "line": line,
        }
    elif info.origin == "constant":
        holder = source.name if column in source.spec.constants else source.spec.summarises or ""
        place = {
            "file": workspace.shown(source.document.path),
            "line": source.document.line_of(["tables", holder, "constants", column]),
        }
    fixes = [
        f"Corrected to '{fix.value}': {fix.reason}"
        for fix in table.info.corrections
        if (fix.line, fix.column) == (line, column)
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
            "position": info.position,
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
