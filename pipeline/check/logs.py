"""Rules on a log: its clock, and each channel's spikes and stuck readings."""

import math

import numpy as np
import pandas as pd

from ...models.declare import Array
from ..store.table import Table
from . import signals
from .labels import labels, numbered
from .rules import Rules


def _continues(table: Table, clock: str) -> Array:
    """For each row but the first, whether it is of the same run as the row before.

    The key may say that it is not. So may a clock that goes back where a label changes, unless it also goes back
    among the rows that have the new label, or where a setting changes that changes nowhere else.
    """
    times, continues = table.column(clock), table.continues
    falls = signals.steps(times, continues) < 0
    if not falls.any():
        return continues
    for name in (name for name, column in table.info.columns.items() if name != clock and not column.text):
        values = table.column(name)
        changes = values[1:] != values[:-1]
        if not (changes & ~falls[1:]).any() and not np.isnan(values).any():
            continues = continues & ~changes
    for _, values in labels(table):
        if (codes := numbered(values)) is None:
            continue
        before = pd.Series(times).groupby(codes).ffill().groupby(codes).shift().to_numpy()
        is_restart = (falls & ~(times <= before) & (codes >= 0))[1:] & (codes[:-1] >= 0)
        continues = continues & ~(is_restart & (codes[1:] != codes[:-1]))
    return continues


def log(rules: Rules, clock: str, goes_on: bool) -> None:
    """The checks on a table that is a log, or on a block of one that `goes_on` below it."""
    table, runs = rules.table, _continues(rules.table, clock)
    step = signals.steps(table.column(clock), runs)
    hint = (
        '; if the clocks changed, set timezone = "Europe/Berlin" or yours'
        if table.info.columns[clock].start
        else ""
    )
    rules.between(
        "time_backwards",
        clock,
        "error",
        step,
        (0, math.inf),
        lambda row: f"a later time, and it is {-step[row]:g} s earlier{hint}",
    )
    usual = signals.usual_steps(step, runs)
    gaps = (
        np.where((np.abs(step - 3600 - usual) < 0.01 * usual) & (usual < 3000), math.inf, step)
        if hint
        else step
    )
    rules.between(
        "gap",
        clock,
        "warning",
        np.minimum(gaps / usual, 1e300),
        (-math.inf, signals.GAP),
        lambda row: f"a step of about {usual[row]:g} s, and it is {step[row]:g} s{hint}",
    )
    # Where many rows share a time they are different sensors, not one signal.
    if len(table) >= signals.MIN_ROWS and (step == 0).mean() < 0.2:
        for name, column in table.info.columns.items():
            if (
                column.origin == "file"
                and column.unit
                and name != clock
                and name not in table.info.key_columns
            ):
                _channel(rules, name, runs, goes_on)


def _channel(rules: Rules, column: str, continues: Array, goes_on: bool) -> None:
    is_temperature = rules.table.info.columns[column].unit == "K"
    lengths, sizes = signals.faults(
        rules.table.column(column), continues, rules.rounding(column), is_temperature
    )
    rules.between(
        "stuck_sensor",
        column,
        "warning",
        lengths,
        (-math.inf, 0),
        lambda row: (
            f"it to change, and it repeats for {lengths[row]:.0f} rows"
            + (" or more" if goes_on and row + lengths[row] == len(lengths) else "")
        ),
    )
    rules.between(
        "spike",
        column,
        "warning",
        sizes,
        (-math.inf, signals.SPIKE),
        lambda row: f"a value near its neighbours, and it jumps {sizes[row]:.0f} times as far as they do",
    )
