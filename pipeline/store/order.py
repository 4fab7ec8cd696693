"""The rows of a log in the order of time, where its times show what that order is."""

from contextlib import suppress

import numpy as np
import pandas as pd

from ...models.declare import Array, Model, rows_of_runs
from .binding import Binding
from .table import SHORTEST_STEP, Table

FALLS_TO_A_RISE = 3  # at the least, in a log that runs backwards; midnight and faults of the clock are rises
RISES_TO_A_FALL = 8  # at the least, in a log that is in order but for faults that the checks can name
FEWEST_FALLS = 3  # in a shuffled log; fewer may be restarts of the clock
NARROWEST_SEAM = 0.6  # short steps; two clocks that overlap come within half a step of each other
WIDEST_SEAM = 10  # usual steps; pieces that are further apart may be from a clock that was reset
HOUR = 3600.0
HALF_DAY = 12 * HOUR
OUT_OF_ORDER = "the times of its run do not rise"  # why a row is not given to a model that follows runs


class UnknownOrder(Exception):
    """The times of a run fall, and sorting them might mix up its readings. The message says where."""


def _steps(time: Array) -> Array:
    return np.diff(time[~np.isnan(time)])


def _is_reversed(time: Array) -> bool:
    steps = _steps(time)
    return bool((steps < 0).sum() >= max(FALLS_TO_A_RISE * (steps > 0).sum(), 1))


def _is_shuffled(time: Array) -> bool:
    """As after a sort by another column."""
    steps = _steps(time)
    falls = (steps < 0).sum()
    return bool(falls >= FEWEST_FALLS and RISES_TO_A_FALL * falls > (steps > 0).sum())


def _is_one_clock(time: Array, has_no_date: bool) -> bool:
    """Whether times that are out of order give the true order when sorted, unlike those of a clock that started again.

    Shuffled times must all differ. Pieces of a log must fit end to end, with an ordinary step at each seam. A time of
    day must not have come round, as one does that shows no hour, or no half of the day.
    """
    time = time[~np.isnan(time)]
    order = np.argsort(time, kind="stable")
    seams, span = np.diff(time[order])[np.diff(order) != 1], np.ptp(time)
    if _is_shuffled(time):
        return bool((seams > 0).all()) and not (has_no_date and span >= HALF_DAY)
    steps = np.abs(np.diff(time))
    steps = steps[steps > 0]
    narrowest, widest = NARROWEST_SEAM * np.quantile(steps, 0.25), WIDEST_SEAM * np.median(steps)
    if has_no_date and (HOUR - widest <= span <= HOUR or span >= HALF_DAY - widest):
        return False
    return bool(((seams >= narrowest) & (seams <= widest)).all())


def _has_no_date(table: Table, clock: str) -> bool:
    column = table.info.columns[clock]
    return column.origin == "file" and column.is_stamped and not column.start


def first_fall(table: Table, clock: str, rows: Array) -> str:
    """Where the time first falls among these rows, in words, or ""."""
    time = table.column(clock)
    rows = rows[~np.isnan(time[rows])]
    if not len(falls := np.flatnonzero(np.diff(time[rows]) < 0)):
        return ""
    before, after = rows.item(falls[0]), rows.item(falls[0] + 1)
    return f"{clock} goes back from {time[before]:g} to {time[after]:g} s at line {table.place(after)[1]}"


def rising(table: Table, clock: str, rows: Array) -> Array:
    """The rows of one run in the order of this column of times. Raises UnknownOrder."""
    time = table.column(clock)
    if not (_steps(time[rows]) < 0).any():
        return rows
    turned = rows[::-1] if _is_reversed(time[rows]) else rows
    if not (_steps(time[turned]) < 0).any():
        return turned
    if _is_one_clock(time[turned], _has_no_date(table, clock)):
        return turned[np.argsort(time[turned], kind="stable")]
    raise UnknownOrder(
        f"{first_fall(table, clock, turned)}, so the order of the readings is not known. If the clock started again, "
        "make each part a run. Otherwise correct or exclude the times that are wrong, or sort the file"
    )


def _unshuffled(table: Table, clock: str, runs: list[Array]) -> Array | None:
    """The rows of all runs, with each shuffled one sorted. None if there is none that can be."""
    time, has_no_date = table.column(clock), _has_no_date(table, clock)
    is_sorted = [_is_shuffled(time[rows]) and _is_one_clock(time[rows], has_no_date) for rows in runs]
    if not any(is_sorted):
        return None
    order = np.argsort(time, kind="stable")
    labels = table.runs[order]
    is_in_stretches = SHORTEST_STEP * (labels[1:] != labels[:-1]).sum() < len(table)
    if is_in_stretches and (_steps(time[order]) > 0).all() and not (has_no_date and np.ptp(time) >= HALF_DAY):
        return order  # one clock goes through all the runs
    return np.concatenate(
        [rising(table, clock, rows) if own else rows for rows, own in zip(runs, is_sorted, strict=True)]
    )


def _turned_round(table: Table, time: Array, runs: list[Array]) -> Array | None:
    runs = [rows for rows in runs if len(rows) > 1]
    backwards = [rows for rows in runs if _is_reversed(time[rows])]
    if not backwards:
        return None
    order = np.arange(len(table))
    if len(backwards) == len(runs) and not (np.diff(time)[~table.continues] > 0).any():
        return order[::-1]  # one clock goes through all the runs, so they too are in reverse
    for rows in backwards:
        order[rows] = rows[::-1]
    return order


def oldest_first(table: Table, sorts: bool = True) -> Array | None:
    """The rows with each reversed run turned round and, if it `sorts`, each shuffled run sorted. None if none is.

    Any other run stays as it is, so that the checks still see a time that is out of place.
    """
    if table.clock is None or not (_steps(time := table.column(table.clock)) < 0).any():
        return None
    runs = rows_of_runs(pd.factorize(table.runs)[0])
    turned = _turned_round(table, time, runs)
    runs = [rows[::-1] if _is_reversed(time[rows]) else rows for rows in runs]
    order = _unshuffled(table, table.clock, runs) if sorts else None
    return turned if order is None else order


def in_order_of_time(table: Table, sorts: bool) -> Table:
    """With reversed runs turned round and, if it `sorts`, every run in order whose order is known."""
    if (order := oldest_first(table, sorts)) is not None:
        table = table.take(order)
    if not sorts or table.clock is None:
        return table
    order = np.arange(len(table))
    for rows in rows_of_runs(pd.factorize(table.runs)[0]):
        with suppress(UnknownOrder):  # whatever needs that run's order says so
            order[rows] = rising(table, table.clock, rows)
    return table.take(order) if (np.diff(order) < 0).any() else table


def falling_histories(model: Model, table: Table, binding: Binding, is_given: Array) -> dict[str, Array]:
    """The runs that a model would follow backwards in time: where each first falls, in words, and its rows.

    A model that also takes a position has rows for several places at each time, which may be in any order.
    """
    histories = {name: quantity for name, quantity in model.inputs.items() if quantity.history}
    first = next(iter(histories), "")
    has_position = any(quantity.unit == "m" and not quantity.optional for quantity in histories.values())
    clock = "time" if "time" in histories else first
    if clock not in binding.columns or histories[clock].unit != "s" or has_position:
        return {}
    found = {}
    for rows in rows_of_runs(binding.runs):
        rows = rows[is_given[rows]]
        if fall := first_fall(table, binding.columns[clock], rows):
            found[f"{fall} of {table.place(rows[0])[0]}"] = rows
    return found
