"""A table with one row for each run of a log, holding what the reductions made of that run."""

import numpy as np

from ..store.budget import note_budgets
from ..store.effects import taken
from ..store.table import Table
from ..workspace.workspace import Workspace
from .constants import add_constants
from .propagate import first_of_run
from .reduction import follows_runs, reduce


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
    collapsed = Table.of(table.info.model_copy(update={"columns": steady, "key_columns": keys}), frame)
    runs = by_run.ngroup().to_numpy()
    for name in (name for name in steady if table.effects_on(name)):
        rows = first_of_run(runs, ~np.isnan(table.column(name)))[np.unique(runs, return_index=True)[1]]
        collapsed.effects[name] = taken(table.effects_on(name), rows)
    return collapsed


def summarise(workspace: Workspace, ref: str, log: Table, for_fits: bool = False) -> Table:
    """`log` holds the sound rows. Reductions after the last that needs a history see the runs."""
    source = workspace.tables[ref]
    spec = source.spec
    if not len(log):
        raise source.error(["summarises"], f"{log.info.ref} has no sound row to summarise.")
    info = log.info.model_copy(
        update={"key": workspace.keys.table(ref, [log.info.key]), "table": source.name, "title": spec.title}
        | {"source": spec.source or log.info.source, "columns": dict(log.info.columns)}
        | {"notes": [], "corrections": [], "remarks": [], "windows": [], "budgets": {}}
    )
    table = Table(info, dict(log.arrays), dict(log.effects))
    add_constants(workspace, source, table)
    last = max(
        (n for n, reduction in enumerate(spec.reductions) if follows_runs(reduction, workspace)), default=-1
    )
    table = _collapsed(table) if last < 0 else table
    for number, reduction in enumerate(spec.reductions):
        with source.at("reductions", number):
            reduce(table, reduction, workspace, for_fits)
        table = _collapsed(table) if number == last else table
    note_budgets(table)
    return table
