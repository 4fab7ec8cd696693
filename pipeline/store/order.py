"""A log that has its newest row first, as many exports do, put in the order of time."""

import numpy as np
import pandas as pd

from ...models.declare import Array, rows_of_runs
from .table import Table

FALLS_TO_A_RISE = 3  # at the least, in a log that runs backwards; midnight and faults of the clock are rises


def _falls(time: Array) -> bool:
    steps = np.diff(time[~np.isnan(time)])
    return bool((steps < 0).sum() >= max(FALLS_TO_A_RISE * (steps > 0).sum(), 1))


def oldest_first(table: Table) -> Array | None:
    """The rows with each run that goes backwards in time turned round, or None if no run does.

    Runs are reversed and not sorted, so that the checks still see a time that is out of place.
    """
    if table.clock is None or not (np.diff(time := table.column(table.clock)) < 0).any():
        return None
    runs = [rows for rows in rows_of_runs(pd.factorize(table.runs)[0]) if len(rows) > 1]
    backwards = [rows for rows in runs if _falls(time[rows])]
    if not backwards:
        return None
    order = np.arange(len(table))
    if len(backwards) == len(runs) and not (np.diff(time)[~table.continues] > 0).any():
        return order[::-1]  # one clock goes through all the runs, so they too are in reverse
    for rows in backwards:
        order[rows] = rows[::-1]
    return order


def in_order_of_time(table: Table) -> Table:
    order = oldest_first(table)
    return table if order is None else table.take(order)
