"""A table with one row for each run of a log, or for each steady point, holding what the reductions made of it."""

import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd

from ..base.account import balanced
from ..base.formula import Formula
from ..store.budget import note_budgets
from ..store.effects import taken
from ..store.order import in_order_of_time
from ..store.repeats import contents_of
from ..store.table import Table
from ..workspace.derived import ReductionSpec
from ..workspace.workspace import Workspace
from .constants import add_constants, add_rig_facts, drop_rig_facts
from .propagate import first_of_run, is_steady
from .reduction import follows_runs, put_by_run, reduce
from .steady.columns import in_windows, no_point_error, steady_columns
from .steady.windows import plateaus_of
from .summaries import PerRun, Runs, summarised


def _collapsed(table: Table, without: Collection[str]) -> Table:
    """Each run's first row, with the columns that hold one value throughout every run."""
    runs = Runs.of(table)
    starts = np.array([rows[0] for rows in runs.rows])

    def is_kept(name: str) -> bool:
        values = table.column(name)
        return is_steady(
            pd.factorize(values)[0] * 1.0 if table.info.columns[name].text else values, runs.of_row
        )

    steady = {
        name: column for name, column in table.info.columns.items() if name not in without and is_kept(name)
    }
    keys = [key for key in table.info.key_columns[:-1][:1] if key in steady]
    rows = {
        name: starts if column.text else first_of_run(runs.of_row, ~np.isnan(table.column(name)))[starts]
        for name, column in steady.items()
    }
    arrays = {
        label: array.take(rows.get(label.partition("__")[0], starts))
        for label, array in table.arrays.items()
        if label.partition("__")[0] in steady or (label.startswith("_") and label not in ("_point", "_run"))
    }
    effects = {name: taken(table.effects_on(name), rows[name]) for name in steady if table.effects_on(name)}
    collapsed = Table(table.info.model_copy(update={"columns": steady, "key_columns": keys}), arrays, effects)
    collapsed.set("_row", np.array([name or table.info.table for name in runs.names], dtype=object))
    collapsed.set("_note", "")
    return collapsed


def derived_from(workspace: Workspace, ref: str, parent: Table) -> Table:
    """The parent's rows as a table of this name, with its constants added."""
    source = workspace.tables[ref]
    spec = source.spec
    if not len(parent):
        raise source.error(
            ["summarises" if spec.summarises else "reshapes"], f"{parent.info.ref} has no sound row."
        )
    info = parent.info.model_copy(
        update={
            "key": workspace.keys.table(ref, [parent.info.key]),
            "table": source.name,
            "title": spec.title,
        }
        | {"source": spec.source or parent.info.source, "columns": dict(parent.info.columns)}
        | {"notes": [], "corrections": [], "remarks": [], "windows": [], "spans": [], "budgets": {}}
        | {"accounts": []}
    )
    table = Table(info, dict(parent.arrays), dict(parent.effects))
    drop_rig_facts(table)
    add_constants(workspace, source, table)
    add_rig_facts(workspace, source, table)
    return table


def _is_needed(spec: ReductionSpec, later: list[ReductionSpec], events: dict[str, str]) -> bool:
    """Whether a summary must stand in every row of the log, which takes far more room, for the sake of later ones."""
    texts = [
        *events.values(),
        *(other.model_dump_json(exclude={"column"}, exclude_none=True) for other in later),
    ]
    return any(other.model for other in later) or bool(re.search(rf"\b{spec.column}\b", " ".join(texts)))


def _require_kept(spec: ReductionSpec, log: Table, points: Table) -> None:
    names = [
        *(spec.average or ()),
        *spec.inputs.values(),
        *(Formula(spec.formula).names if spec.formula else ()),
    ]
    for name in (
        x for x in names if x in log.info.columns and x not in (*points.info.columns, *spec.constants)
    ):
        raise ValueError(
            f"{name} changes within a run, and here each run is one row. Use a summary of {name}, "
            "or put this before the summary that needs it."
        )


def needs_only_means(workspace: Workspace, ref: str) -> bool:
    """Whether a sample of the log would do. It could miss a peak or an event."""
    source = workspace.tables[ref]
    histories = [reduction for reduction in source.spec.reductions if follows_runs(reduction, workspace)]
    return (
        bool(source.spec.steady)
        and not source.events
        and all(x.summary in ("mean", "slope") for x in histories)
    )


def summarise(
    workspace: Workspace, ref: str, log: Table, for_fits: bool = False, uncut: Table | None = None
) -> Table:
    """`log` holds the sound rows. Reductions after the last that needs a history see the runs.

    `uncut` also holds the rows in excluded ranges of time, so that steady points can keep their names.
    """
    source = workspace.tables[ref]
    # A summary puts its own readings in order, and a model takes the rows as they are.
    has_histories = any(x.model and follows_runs(x, workspace) for x in source.spec.reductions)
    table = derived_from(workspace, ref, in_order_of_time(log, sorts=has_histories))
    spec, waiting = source.spec, dict[int, PerRun]()
    whole, plateaus = table, []
    if spec.steady:
        with source.at("steady"):
            excluded = [x.row for x in spec.exclusions if x.row]
            plateaus = plateaus_of(whole, spec.steady, source.events, uncut, excluded)
            if not plateaus:
                raise no_point_error(source, whole, spec.steady)
            table = in_windows(whole, plateaus, spec.steady)
    count = max(
        (n + 1 for n, reduction in enumerate(spec.reductions) if follows_runs(reduction, workspace)),
        default=0,
    )
    runs = Runs.of(table)
    for number, reduction in enumerate(spec.reductions[:count]):
        with source.at("reductions", number):
            if reduction.summary and not _is_needed(
                reduction, spec.reductions[number + 1 : count], source.events
            ):
                waiting[number] = summarised(table, reduction, runs, source.events)
            else:
                reduce(table, reduction, workspace, for_fits)
    with source.at("steady"):
        means = steady_columns(whole, plateaus, table) if spec.steady else {}
        points, each = (
            _collapsed(table, means.keys() & {*whole.info.columns, "window_start", "window_end"}),
            np.arange(len(runs.names)),
        )
        for name, found in means.items():
            put_by_run(points, name, found, each, None, workspace)
    for number, reduction in enumerate(spec.reductions):
        with source.at("reductions", number):
            if number in waiting:
                put_by_run(points, reduction.column or "", waiting[number], each, reduction, workspace)
            elif number >= count:
                _require_kept(reduction, table, points)
                reduce(points, reduction, workspace, for_fits)
    if not spec.steady:
        points.info.accounts.append(balanced("a row for each run", "run", len(set(log.runs)), len(points)))
    note_budgets(points)
    return replace(points, info=points.info.model_copy(update={"contents": contents_of(log)}))
