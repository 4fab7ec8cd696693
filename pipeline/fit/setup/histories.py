"""Decide which rows are readings of one history. The fit, the hold-out and the scores all go by this."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ....models.declare import Array, rows_of_runs
from ...store.table import Table
from ..solver.problem import DENSE, Problem
from .dataset import Dataset

LONG_LOG = 100  # rows at even steps of time, which only a logger writes
EVEN = 0.1  # of the median step, for three steps in four
SMOOTH = 0.8  # the correlation of each reading with the next
STEADY = 0.02  # the standard deviation of a channel that only flickers, over its mean
BETWEEN_DATES = 6 * 3600  # s; rows so far apart may be tests on different days
BETWEEN_READINGS = 60  # s; separate tests do not follow each other so fast


@dataclass(frozen=True)
class Histories:
    """For each row of a dataset: the name of its test, and its time in that test, or NaN if it has none.

    `clock` is the input of the model that is that time. `is_lone` says that all the rows in use are one history
    which no key names.
    """

    names: Array
    times: Array
    clock: str | None
    is_lone: bool = False


@dataclass(frozen=True)
class _Rows:
    """Some rows of one file. `inputs` are those of the model other than the time."""

    times: Array
    inputs: list[Array]
    outputs: list[Array]

    def take(self, rows: Array) -> "_Rows":
        return _Rows(self.times[rows], [x[rows] for x in self.inputs], [y[rows] for y in self.outputs])

    @property
    def step(self) -> float:
        return float(np.median(np.diff(np.sort(self.times)))) if len(self.times) > 1 else 0.0

    @property
    def is_long_log(self) -> bool:
        steps = np.diff(np.sort(self.times))
        return len(self.times) >= LONG_LOG and np.quantile(np.abs(steps - self.step), 0.75) < EVEN * self.step

    def _is_continuous(self, values: Array) -> bool:
        """Whether a channel stays steady or moves smoothly, where a setting would jump from test to test."""
        if values.dtype.kind != "f":
            return len(set(values)) == 1
        values = values[np.argsort(self.times, kind="stable")]
        values = values[np.isfinite(values)]
        if len(values) < 2 or values.std() <= STEADY * abs(values.mean()):
            return True
        return bool(np.mean(np.diff(values) ** 2) < 2 * (1 - SMOOTH) * values.var())

    @property
    def has_settings(self) -> bool:
        return not all(map(self._is_continuous, self.inputs))

    @property
    def is_logged(self) -> bool:
        """Whether the rows follow one test through time, though its inputs may change on the way."""
        if len(self.times) <= DENSE or not 0 < self.step < BETWEEN_DATES:
            return False
        return self.is_long_log or (not self.has_settings and all(map(self._is_continuous, self.outputs)))


def _clock(data: Dataset, problem: Problem, columns: Mapping[str, str]) -> tuple[str | None, bool]:
    """Return the input that may be the time within a test, and whether its name and unit leave no doubt of that."""
    clocks, units = {table.clock for table in data.tables}, problem.model.arguments
    numeric = [name for name in columns if problem.arguments[name].dtype.kind == "f"]
    for name in numeric:
        if units[name].unit == "s" and (name in ("time", "t") or columns[name] in clocks):
            return name, True
    for name in numeric:
        if units[name].unit == "s" or (name in ("time", "t") and not units[name].unit):
            return name, name == "time"
    return None, False


def _passes(times: Array) -> list[Array]:
    """Divide the rows where the clock starts again. Rows in no order of time are one pass."""
    steps = np.diff(times)
    is_restart = steps <= 0 if (steps > 0).sum() >= (steps < 0).sum() else steps >= 0
    passes = np.split(np.arange(len(times)), np.flatnonzero(is_restart) + 1)
    if len(times) > DENSE * len(passes):
        return passes
    return [np.arange(len(times))] if len(np.unique(times)) == len(times) else []


def _at_one_condition(rows: _Rows) -> list[Array]:
    """Return the sets of rows that differ in no input but the time. A time that comes again begins a repeat."""
    conditions = pd.DataFrame(dict(enumerate([np.zeros(len(rows.times)), *rows.inputs])))
    places = list(conditions)
    repeat = conditions.assign(time=rows.times).groupby([*places, "time"], dropna=False).cumcount()
    numbers = conditions.assign(repeat=repeat).groupby([*places, "repeat"], dropna=False).ngroup()
    return list(rows_of_runs(numbers.to_numpy()))


def _in_file(rows: _Rows, table: Table, column: str, is_input: bool, is_sure: bool) -> list[Array]:
    """Return the histories among the rows of one file. `column` holds their time."""
    keys, passes = table.info.key_columns, _passes(rows.times)
    if is_input and not is_sure:
        return [own for own in passes if rows.take(own).is_long_log]
    is_dated = table.info.columns[column].is_stamped or rows.step >= BETWEEN_DATES
    if not is_input:
        # A model that takes no time is as likely to be of steady tests, each with the time at which it was made.
        logs = [own for own in passes if rows.take(own).is_logged]
        if keys == [column] and not is_dated:
            return logs
        return [own for own in logs if keys in ([], [column]) and rows.take(own).step <= BETWEEN_READINGS]
    if keys == [column] and not (is_dated and rows.has_settings):
        return [np.arange(len(rows.times))]
    logs = [own for own in passes if rows.take(own).is_logged]
    rest = np.setdiff1d(np.arange(len(rows.times)), np.concatenate([[], *logs]))
    others = [rest[own] for own in _at_one_condition(rows.take(rest))] if len(rest) else []
    # A key that is not the time names separate tests, unless they are too many for that to be likely.
    return logs + [own for own in others if not keys or len(own) > DENSE]


def histories(data: Dataset, problem: Problem, columns: Mapping[str, str], used: Array) -> Histories:
    """Join the groups of `problem` that are readings of one history. It holds every row of `data`.

    The study's own `group`, a key such as (run, time), and the runs of a model with histories stand as they are.
    """
    clock, is_sure = _clock(data, problem, columns)
    names, times = problem.group.astype(object), np.full(len(used), np.nan)
    inputs = [problem.arguments[name] for name in columns if name != clock]
    is_decided, found = bool(data.study.spec.group) or problem.runs is not None, []
    for table in data.tables:
        own, keys = np.flatnonzero(data.rows["table"] == table.info.ref), table.info.key_columns
        is_input = clock is not None and columns[clock] in table.info.columns
        if (column := columns[clock] if clock and is_input else table.clock) is None:
            continue
        if len(keys) < 2 or keys[-1] == column or (is_input and is_sure):
            times[own] = table.column(column)
        own = own[used[own] & np.isfinite(times[own])]
        if is_decided or len(keys) > 1 or not len(own):
            continue
        # Neither two files nor two members of a constant with `per` share a history.
        apart = pd.DataFrame(dict(enumerate([data.rows["file"].to_numpy(), *problem.levels.values()]))).iloc[
            own
        ]
        for part in rows_of_runs(apart.groupby(list(apart), dropna=False).ngroup().to_numpy()):
            rows = _Rows(times, inputs, list(problem.measured.T)).take(own[part])
            found += [own[part][each] for each in _in_file(rows, table, column, is_input, is_sure)]
    found = [rows for rows in found if len(rows) > 1]
    for rows in found:
        first = data.rows.iloc[rows.min()]
        names[rows] = f"the history from line {first['line']} of {first['file']} in {first['table']}"
    is_lone = len(found) == 1 and len(found[0]) == used.sum()
    return Histories(names.astype(str), times, clock if is_sure or found else None, is_lone)
