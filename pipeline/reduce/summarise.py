"""A table with one row for each run of a log, holding what the reductions made of that run."""

import numpy as np

from ..store.table import Table
from ..workspace.workspace import Workspace
from .constants import add_constants
from .reduction import reduce


def _collapsed(table: Table) -> Table:
    """Each run's first row, with the columns that hold one value throughout every run."""
    by_run = table.as_frame().groupby(table.runs, sort=False)
    steady = {
        name: column for name, column in table.info.columns.items() if np.max(by_run[name].nunique()) <= 1
    }
    kept = [label for label in table.arrays if label.startswith("_") or label.partition("__")[0] in steady]
    first = by_run[kept].first()
    names = [run or table.info.table for run in first.index]
    frame = first.reset_index(drop=True).assign(_row=names, _note="")
    keys = table.info.key_columns[:1] if len(table.info.key_columns) > 1 else []
    return Table.of(table.info.model_copy(update={"columns": steady, "key_columns": keys}), frame)


def summarise(workspace: Workspace, ref: str, log: Table) -> Table:
    """`log` holds the sound rows. Reductions after the last that needs a history see the runs."""
    source = workspace.tables[ref]
    spec = source.spec
    if not len(log):
        raise source.error(["summarises"], f"{log.info.ref} has no sound row to summarise.")
    info = log.info.model_copy(
        update={"key": workspace.keys.table(ref, [log.info.key]), "table": source.name, "title": spec.title}
        | {"source": spec.source or log.info.source, "columns": dict(log.info.columns)}
        | {"notes": [], "corrections": [], "remarks": [], "windows": []}
    )
    table = Table(info, log.arrays)
    add_constants(workspace, source, table)
    follows_runs = [
        getattr(workspace.models.get(reduction.model or ""), "by_run", False) for reduction in spec.reductions
    ]
    last = max((number for number, follows in enumerate(follows_runs) if follows), default=-1)
    table = _collapsed(table) if last < 0 else table
    for number, reduction in enumerate(spec.reductions):
        with source.at("reductions", number):
            reduce(table, reduction, workspace.models)
        table = _collapsed(table) if number == last else table
    return table
