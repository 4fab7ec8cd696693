"""Readings along the time of one test. They count as one test, and what is scored is their change from the start."""

import numpy as np
import pandas as pd

from ...models.declare import Array, rows_of_runs
from ..fit.setup.dataset import Dataset
from ..fit.setup.setup import Setup
from ..fit.solver.problem import DENSE, Problem

TIME_NAMES = ("time", "t")
LEAST_CHANGE = 0.05  # of a test's largest change; a percentage of anything smaller would show only the noise
SAME = 1e-6  # relative difference


def _clock(data: Dataset, setup: Setup) -> str | None:
    """Return the input of the model that is the time within a test."""
    clocks = {table.clock for table in data.tables}
    for name, column in setup.columns.items():
        is_time = name in TIME_NAMES or column in clocks
        if is_time and setup.everything.model.arguments[name].unit == "s":
            return name
    return None


def histories(data: Dataset, setup: Setup, problem: Problem, groups: Array) -> Array:
    """Number the separate tests. They are the `groups`, except that the readings of one history are joined.

    Rows of one file are a history if its key is the time, or if they differ in no input but the time.
    """
    spec, clock = data.study.spec, _clock(data, setup)
    if clock is None or spec.group or spec.hold_out or problem.runs is not None:
        return groups
    rows, tests = data.rows.iloc[setup.rows], groups.copy()
    for table in data.tables:
        keys, own = table.info.key_columns, np.flatnonzero(rows["table"] == table.info.ref)
        if len(keys) > 1 or not len(own):
            continue
        is_log = keys == [setup.columns[clock]]
        others = [] if is_log else [problem.arguments[name] for name in setup.columns if name != clock]
        columns = [rows["file"].to_numpy(), *others, *problem.levels.values()]
        conditions = pd.DataFrame({place: column[own] for place, column in enumerate(columns)})
        places = list(conditions)
        # A time that comes again under the same conditions belongs to a repeat of the test.
        timed = conditions.assign(time=problem.arguments[clock][own]).groupby([*places, "time"], dropna=False)
        numbers = (
            conditions.assign(repeat=timed.cumcount()).groupby([*places, "repeat"], dropna=False).ngroup()
        )
        for readings in rows_of_runs(numbers.to_numpy()):
            # A key that is not the time names separate tests, unless they are too many for that to be likely.
            if is_log or not keys or len(readings) > DENSE:
                tests[own[readings]] = groups[own[readings[0]]]
    return np.unique(tests, return_inverse=True)[1]


def _at_the_start(problem: Problem, theta: Array, clock: str | None) -> Array | None:
    """Return what the model gives at the start of each row's test, or None if it has no time."""
    if problem.runs is not None:
        _, first, run = np.unique(problem.runs, return_index=True, return_inverse=True)
        return problem.predict(theta)[first[run]]
    if clock is None or problem.model.arguments[clock].bounds[0] > 0:
        return None
    return problem.predict(theta, {**problem.arguments, clock: np.zeros(len(problem.measured))})


def _given_start(problem: Problem, theta: Array, place: int, modelled: Array | None) -> Array | None:
    """Return an output's starting value in each row, if the model is given that and does not predict it."""
    target, declared = problem.targets[place], problem.model.arguments
    defaults = {name: quantity.default for name, quantity in declared.items()}
    values = {**defaults, **problem.arguments, **problem.constants(theta)}
    is_formula = problem.model.name == "formula"
    given = {
        name: np.broadcast_to(value, len(problem.measured))
        for name, value in values.items()
        if value is not None
        and np.asarray(value).dtype.kind in "fi"
        and (is_formula or declared[name].unit == target.unit)
    }
    if not is_formula and (named := given.get(f"initial_{target.name.removeprefix('final_')}")) is not None:
        return named
    if modelled is None:
        return None
    start = modelled[:, place]
    candidates = [*given.values(), *([start[0]] if is_formula else [])]
    return start if any(np.allclose(start, value, rtol=SAME, atol=0) for value in candidates) else None


def changes(data: Dataset, setup: Setup, problem: Problem, theta: Array, tests: Array) -> list[Array | None]:
    """For each output, the measured changes that its percentage errors are taken of, or None for the values.

    The change is used only where it is the smaller of the two, so that a decay to nothing keeps its percentages.
    """
    modelled, found = _at_the_start(problem, theta, _clock(data, setup)), []
    for place, observed in enumerate(problem.observed.T):
        measured, start = problem.measured[:, place], _given_start(problem, theta, place, modelled)
        change = np.where(observed, measured - (np.nan if start is None else start), 0.0)
        sizes = np.abs(change[observed])
        if not (sizes.any() and np.median(sizes) < (1 - SAME) * np.median(np.abs(measured[observed]))):
            found.append(None)
            continue
        largest = np.zeros(tests.max() + 1)
        np.maximum.at(largest, tests, np.abs(change))
        least = LEAST_CHANGE * np.where(largest > 0, largest, largest.max())[tests]
        direction = np.where(np.bincount(tests, change) < 0, -1, 1)[tests]
        found.append(np.where(np.abs(change) < least, direction * least, change))
    return found
