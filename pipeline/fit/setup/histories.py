"""Decide which rows are readings of one history. The fit, the hold-out and the scores all go by this."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd

from ....models.declare import Array, rows_of_runs
from ...check.labels import labels, numbered
from ...store.table import Table
from ..solver.problem import DENSE, Problem
from .dataset import Dataset

LONG_LOG = 100  # rows at even steps of time, which only a logger writes
EVEN = 0.1  # of the median step, for three steps in four
SMOOTH = 0.8  # the correlation of each reading with the next
STEADY = 0.02  # the standard deviation of a channel that only flickers, over its mean
BETWEEN_DATES = 6 * 3600  # s; rows so far apart may be tests on different days
BETWEEN_READINGS = 60  # s; separate tests do not follow each other so fast
STRAY = 0.05  # of the times that come again; so many may do that within a run, as a logger's slips
MOST_PAIRED = 8  # labels that are also tried two at a time
NEARLY_ALL = 0.75  # of their times, which short runs share, unlike a plan of separate tests
MOST_LEVELS = 5  # durations that a plan of separate tests is likely to repeat


@dataclass(frozen=True)
class Histories:
    """For each row of a dataset: the name of its test, and its time in that test, or NaN if it has none.

    `clock` is the input of the model that is that time. Unless it `is_time`, it is a `t` that may be something else.
    `is_lone` says that all the rows in use are one history which no key names. `doubt` says why `names` may be wrong.
    """

    names: Array
    times: Array
    clock: str | None
    is_time: bool
    is_lone: bool
    doubt: str


@dataclass(frozen=True)
class _Clock:
    """An input that may be the time within a test.

    It `is_sure` if its name or the key says so. Any other that `is_time` may also be the duration of a whole test.
    """

    name: str
    is_sure: bool
    is_time: bool


@dataclass(frozen=True)
class _Rows:
    """Some rows of one file. `inputs` are those of the model other than the time, and `labels` are no inputs."""

    times: Array
    inputs: list[Array]
    outputs: list[Array]
    labels: list[Array]

    def take(self, rows: Array) -> "_Rows":
        kinds = (self.inputs, self.outputs, self.labels)
        return _Rows(self.times[rows], *([values[rows] for values in kind] for kind in kinds))

    @property
    def step(self) -> float:
        return float(np.median(np.diff(np.sort(self.times)))) if len(self.times) > 1 else 0.0

    @property
    def is_even(self) -> bool:
        steps = np.diff(np.sort(self.times))
        return len(steps) > 0 and bool(np.quantile(np.abs(steps - self.step), 0.75) < EVEN * self.step)

    @property
    def is_long_log(self) -> bool:
        return len(self.times) >= LONG_LOG and self.is_even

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

    def is_log_by(self, clock: _Clock | None) -> bool:
        """The less sure the clock, the more the rows must look like a logger's."""
        if clock is None or clock.is_sure:
            return self.is_logged
        return self.is_long_log or (clock.is_time and self.is_even and self.is_logged)


def _clock(problem: Problem, columns: Mapping[str, str], tables: list[Table]) -> _Clock | None:
    """Return the input that may be the time within a test. Of several durations, that is the one which varies most."""
    clocks, units = {table.clock for table in tables}, problem.model.arguments
    found = []
    for name in (name for name in columns if problem.arguments[name].dtype.kind == "f"):
        if units[name].unit == "s":
            found.append(_Clock(name, name in ("time", "t") or columns[name] in clocks, True))
        elif name in ("time", "t") and not units[name].unit:
            found.append(_Clock(name, name == "time", name == "time"))
    return max(
        found,
        key=lambda clock: (clock.is_sure, clock.is_time, len(np.unique(problem.arguments[clock.name]))),
        default=None,
    )


def _repeats(*columns: Array) -> int:
    """Count the rows that are the same as an earlier one in all of these."""
    return int(pd.DataFrame(dict(enumerate(columns))).duplicated().sum())


def _alike(*columns: Array) -> Array:
    """Number the sets of rows that are the same in all of these."""
    frame = pd.DataFrame(dict(enumerate(columns)))
    return frame.groupby(list(frame), dropna=False).ngroup().to_numpy()


def _side_by_side(times: Array, columns: list[Array]) -> Iterator[tuple[list[Array], bool]]:
    """Yield the ways in which one column, or two, divide the rows into parts that cover the same times.

    The clock must not repeat within a part. The fewest parts come first, each with whether they share their very times.
    """
    few = [codes for codes in map(numbered, columns) if codes is not None]
    pairs = [numbered(_alike(*pair)) for pair in combinations(few[:MOST_PAIRED], 2)]
    repeats = _repeats(times)
    for codes in sorted([*few, *(pair for pair in pairs if pair is not None)], key=np.max):
        parts = list(rows_of_runs(codes + 1))
        others = len(times) - max(map(len, parts))
        turns = np.count_nonzero(np.diff(codes[np.lexsort((codes, times))]))
        if turns > others / 2 and _repeats(times, codes) <= STRAY * repeats:
            yield parts, repeats > others / 2


def _labelled(rows: _Rows, clock: _Clock | None) -> list[Array]:
    """Return the runs that a label or a setting tells apart, in whatever order the rows are."""
    if rows.is_even and not _repeats(rows.times):  # one clock goes through all of them
        return []
    for columns in (rows.labels, rows.inputs):
        is_label = columns is rows.labels
        for parts, share_times in _side_by_side(rows.times, columns):
            runs = [rows.take(own) for own in parts]
            are_logs = np.mean([run.is_log_by(clock) for run in runs]) > 0.5
            if clock is None or not is_label:
                are_runs = share_times and are_logs
            else:
                is_steady = clock.is_sure and not any(run.has_settings for run in runs)
                are_runs = share_times or are_logs or is_steady
            if are_runs:
                return parts
    return []


def _passes(times: Array) -> list[Array]:
    """Divide the rows where the clock starts again. Rows in no order of time are one pass."""
    steps = np.diff(times)
    is_restart = steps <= 0 if (steps > 0).sum() >= (steps < 0).sum() else steps >= 0
    passes = np.split(np.arange(len(times)), np.flatnonzero(is_restart) + 1)
    if len(times) > DENSE * len(passes):
        return passes
    return [np.arange(len(times))] if len(np.unique(times)) == len(times) else []


def _in_file(rows: _Rows, table: Table, column: str, clock: _Clock | None) -> list[Array]:
    """Return the histories among the rows of one file. `column` holds their time, and feeds `clock` if there is one."""
    keys = table.info.key_columns
    if keys != [column] and (runs := _labelled(rows, clock)):
        return runs
    logs = [own for own in _passes(rows.times) if rows.take(own).is_log_by(clock)]
    is_dated = table.info.columns[column].is_stamped or rows.step >= BETWEEN_DATES
    if clock is None:
        # A model that takes no time is as likely to be of steady tests, each with the time at which it was made.
        if keys == [column] and not is_dated:
            return logs
        return [own for own in logs if keys in ([], [column]) and rows.take(own).step <= BETWEEN_READINGS]
    if not clock.is_sure:
        return logs
    if keys == [column] and not (is_dated and rows.has_settings):
        return [np.arange(len(rows.times))]
    rest = np.setdiff1d(np.arange(len(rows.times)), np.concatenate([[], *logs]))
    conditions = _alike(np.zeros(len(rest)), *rows.take(rest).inputs)
    others = [rest[own] for own in rows_of_runs(conditions)] if len(rest) else []
    # A key that is not the time names separate tests, unless they are too many for that to be likely.
    return logs + [own for own in others if len(np.unique(rows.times[own])) > (DENSE if keys else 1)]


def _hides_runs(times: Array, found: list[Array]) -> bool:
    """Check the histories that were found, by whatever rule, for runs that they do not tell apart.

    Such runs show as many times that come again, within one history or among the rows that are in none.
    """
    single = np.setdiff1d(np.arange(len(times)), np.concatenate([[], *found]))
    for rows in (single, *found):
        counts = np.unique(times[rows], return_counts=True)[1]
        repeated = (counts > 1).sum()
        if repeated > max(DENSE, len(counts) / 4) or repeated > max(MOST_LEVELS, NEARLY_ALL * len(counts)):
            return True
    return False


def histories(data: Dataset, problem: Problem, columns: Mapping[str, str], used: Array) -> Histories:
    """Join the groups of `problem` that are readings of one history. It holds every row of `data`.

    The study's own `group`, a key such as (run, time), and the runs of a model with histories stand as they are.
    """
    clock = _clock(problem, columns, data.tables)
    names, times = problem.group.astype(object), np.full(len(used), np.nan)
    inputs = [problem.arguments[name] for name in columns if not clock or name != clock.name]
    modelled = {*columns.values(), *(data.measured_column(target.name) for target in problem.targets)}
    is_decided, found, doubt = bool(data.study.spec.group) or problem.runs is not None, [], ""
    for table in data.tables:
        place, keys = np.flatnonzero(data.rows["table"] == table.info.ref), table.info.key_columns
        fed = clock if clock and columns[clock.name] in table.info.columns else None
        if (column := columns[fed.name] if fed else table.clock) is None:
            continue
        if len(keys) < 2 or keys[-1] == column or (fed and fed.is_time):
            times[place] = table.column(column)
        own = np.flatnonzero(used[place] & np.isfinite(times[place]))
        if is_decided or len(keys) > 1 or not len(own):
            continue
        named = [values for name, values in labels(table) if name not in modelled]
        whole = _Rows(times[place], [x[place] for x in inputs], list(problem.measured[place].T), named)
        # Neither two files nor two members of a constant with `per` share a history.
        apart = _alike(table.files[own], *(level[place][own] for level in problem.levels.values()))
        for part in (own[each] for each in rows_of_runs(apart)):
            rows = whole.take(part)
            in_file = _in_file(rows, table, column, fed)
            found += [place[part][each] for each in in_file]
            if fed and fed.is_time and _hides_runs(rows.times, in_file):
                doubt = (
                    f"The runs of {table.info.ref} cannot be told apart: many values of {column} come more than once, "
                    "and no column separates them. Set group to a column that names each run or separate test."
                )
    found = [rows for rows in found if len(rows) > 1]
    for rows in found:
        first = data.rows.iloc[rows.min()]
        names[rows] = f"the history from line {first['line']} of {first['file']} in {first['table']}"
    return Histories(
        names=names.astype(str),
        times=times,
        clock=clock and clock.name,
        is_time=bool(clock and (clock.is_time or max(map(len, found), default=0) >= LONG_LOG)),
        is_lone=len(found) == 1 and len(found[0]) == used.sum(),
        doubt=doubt,
    )
