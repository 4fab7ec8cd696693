"""The labels and the findings of a window that a model chose for itself, as a boil-off reduction does."""

from collections.abc import Mapping

import numpy as np

from ....models.declare import Array, rows_of_runs
from ....models.signals.steadiness import pieces
from ...base import wording
from ...base.account import balanced, stretches_of
from ...store.binding import Binding
from ...store.table import Table
from .labels import DISTURBED, SETTLING, Labels, Mark
from .remarks import Remarks


def note_window(table: Table, clock: str, binding: Binding, results: Mapping[str, Array]) -> None:
    """`results` holds `window_start` and `window_end`, and whatever else the model says of its window.

    `window__cut` is 1 at each reading that it cut out. `window__drift` and `window__jump` are what the test of
    steadiness found, as shares of the result. `window__by_hand` is 1 if the user chose the window, and
    `window__beyond` is the time by which the user's choice reaches beyond the log.
    """
    cut, drift, jump, by_hand, beyond = (
        np.nan_to_num(results.get(f"window__{name}", np.zeros(len(table))))
        for name in ("cut", "drift", "jump", "by_hand", "beyond")
    )
    time, runs = table.column(clock), table.runs
    is_used = (time >= results["window_start"]) & (time <= results["window_end"]) & (cut == 0)
    left_out, stretches = table.left_out(np.flatnonzero(np.isnan(time)), "no time"), []
    for rows in rows_of_runs(binding.runs):
        if not len(rows := rows[~np.isnan(time[rows])]):
            continue
        run = str(runs[rows[0]])
        name = run or table.info.table
        labels, say = Labels(table, clock, run, rows), Remarks(table, name, clock, rows)
        is_set = bool(by_hand[rows].any())
        labels.put(binding.faults[rows] == "", SETTLING)
        labels.put(cut[rows] != 0, DISTURBED)
        labels.put(is_used[rows], Mark("set by hand" if is_set else "settled", point=name))
        if disturbed := pieces(cut[rows] != 0):
            say.disturbed(name, "the signal", disturbed, None)
        first = int(np.argmax(is_used[rows]))
        for verb, shares in (("drifts across it", drift), ("jumps in it", jump)):
            if share := float(shares[rows[first]]):
                say.unsteady(name, first, f"the signal {verb} by {wording.number(100 * share, 2)} %", None)
        if missing := float(beyond[rows[first]]):
            say.beyond_log(name, missing)
        left_out += labels.left_out()
        stretches += labels.stretches()
    if not stretches_of(
        table.info.accounts
    ):  # steady points, or an earlier reduction, may have labelled the log
        table.info.accounts.append(
            balanced(
                "steady windows", "reading", len(table), int(is_used.sum()), left_out, stretches=stretches
            )
        )
