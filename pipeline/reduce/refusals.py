"""The account of a reduction by a model or a formula: the rows that it took, and why it could not take the others."""

import numpy as np

from ...models.declare import Model, rows_of_runs
from ...models.signals.steadiness import pieces
from ..base.account import balanced
from ..base.wording import count
from ..store.binding import Binding
from ..store.order import OUT_OF_ORDER, falling_histories
from ..store.table import Table
from .one_run import LARGE_SHARE

UNSOUND = "unsound"  # the fault of a row that is excluded, or outside the schema's ranges


def refuse_falling_runs(table: Table, model: Model, binding: Binding, name: str, is_noted: bool) -> None:
    """Keep from a model each run whose times fall. `name` is the new column, which then has no value there."""
    for fall, rows in falling_histories(model, table, binding, binding.faults == "").items():
        binding.faults[rows] = OUT_OF_ORDER
        run = table.runs.item(rows[0])
        message = (
            f"{run or table.info.table} has no {name}: {fall}, and {model.name} follows the rows in their order. "
            "Sort the file by time. If the clock started again, make each part a run"
        )
        if is_noted:
            table.info.remarks.append(table.remark("no_result", rows[0], message, name, run or None))


def _note_holes(table: Table, model: Model, binding: Binding, name: str) -> None:
    """A model that follows a run sees no sign of the rows that it was not given."""
    is_missing = (binding.faults != "") & table.is_data
    for rows in rows_of_runs(binding.runs) if is_missing.any() else ():
        start, stop = max(pieces(is_missing[rows]), key=lambda piece: piece[1] - piece[0], default=(0, 0))
        if not max(LARGE_SHARE * len(rows), 1) < stop - start < len(rows):
            continue
        first = rows.item(start)
        message = (
            f"{model.name} works out {name} without the {stop - start} rows from here on, of {len(rows)} in the run, "
            f"where {binding.faults.item(first).replace(UNSOUND, 'a value is out of range')}. Its uncertainty does not "
            "allow for what happened in that time"
        )
        table.info.remarks.append(table.remark("hole", first, message, name, table.runs.item(first) or None))


def note_refusals(table: Table, model: Model, binding: Binding, names: list[str]) -> None:
    """Add the account, and remarks on what the rows' own checks would not show. `names` are the new columns."""
    left_out, refused = [], np.flatnonzero(binding.faults != "")
    for cause in dict.fromkeys(binding.faults[refused]):
        rows = refused[binding.faults[refused] == cause]
        left_out += table.left_out(rows, "excluded, or out of range" if cause == UNSOUND else cause)
        is_silent = model.by_run and (" must be " in cause or " is not one of " in cause)
        if is_silent and len(rows := rows[table.is_data[rows]]):
            message = (
                f"{model.name} cannot take {count(len(rows), 'row')}, of which this is the first: {cause}"
            )
            table.info.remarks.append(table.remark("no_result", rows[0], message, names[0]))
    if model.by_run:
        _note_holes(table, model, binding, names[0])
    used, column = int((binding.faults == "").sum()), ", ".join(names)
    table.info.accounts.append(
        balanced(f"{model.name}, for {column}", "row", len(table), used, left_out, column=column)
    )
