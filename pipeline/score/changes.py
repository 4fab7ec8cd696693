"""Where a test starts from a known value, percentages are of the change from that value."""

import re
from dataclasses import dataclass

import numpy as np

from ...models.declare import Array, rows_of_runs
from ..fit.setup.setup import Setup
from ..fit.solver.problem import Problem

LEAST_CHANGE = 0.05  # of a test's largest change; a percentage of anything smaller would show only the noise
SAME = 1e-6  # relative difference
NEAR = 0.5  # of a test's largest change; a value nearer than this to where the test begins is its start
AT_ZERO = 0.01  # of a test's last time; a reading before this is taken at the start
FEWEST_READINGS = 3  # for the first of them to show where a test begins
NAMES_A_CHANGE = re.compile(r"(^|_)(rise|drop|change|increase|decrease)($|_)", re.IGNORECASE)


@dataclass(frozen=True)
class _Readings:
    """The measured values of one output, with the number of each one's test and its time in it."""

    values: Array
    tests: Array
    times: Array

    def largest(self, values: Array) -> Array:
        """Return for each reading the largest size of these values in its test."""
        largest = np.zeros(self.tests.max() + 1)
        np.fmax.at(largest, self.tests, np.abs(values))
        return largest[self.tests]

    def first(self, at_zero: bool = False) -> Array:
        """Return for each reading the first of its history, or NaN if there is no such reading."""
        first = np.full(len(self.values), np.nan)
        for rows in rows_of_runs(self.tests):
            times = self.times[rows]
            if len(rows) < FEWEST_READINGS or not np.ptp(times) > 0:
                continue
            if not at_zero or abs(times.min()) <= AT_ZERO * times.max():
                first[rows] = self.values[rows[times.argmin()]]
        return first

    def gap(self, start: Array, other: Array) -> float:
        """Return how far `other` typically lies from `start`, as a share of the change from `start`."""
        with np.errstate(all="ignore"):
            gaps = np.abs(other - start) / self.largest(self.values - start)
        return float(np.median(gaps[np.isfinite(gaps)])) if np.isfinite(gaps).any() else np.inf

    def floored(self, change: Array) -> Array:
        largest = self.largest(change)
        least = LEAST_CHANGE * np.where(largest > 0, largest, largest.max())
        direction = np.where(np.bincount(self.tests, change) < 0, -1, 1)[self.tests]
        return np.where(np.abs(change) < least, direction * least, change)


def _at_time_zero(problem: Problem, theta: Array, clock: str | None) -> Array:
    """Return what the model gives at the start of each row's test, or NaN if it has no time."""
    if problem.runs is not None:
        _, first, run = np.unique(problem.runs, return_index=True, return_inverse=True)
        return problem.predict(theta)[first[run]]
    if clock is None or problem.model.arguments[clock].bounds[0] > 0:
        return np.full(problem.measured.shape, np.nan)
    return problem.predict(theta, {**problem.arguments, clock: np.zeros(len(problem.measured))})


def _given(problem: Problem, theta: Array, place: int) -> dict[str, Array]:
    """Return the inputs and constants that may be in the unit of an output, in the rows that measure it."""
    declared, unit = problem.model.arguments, problem.targets[place].unit
    defaults = {name: quantity.default for name, quantity in declared.items()}
    units = (unit, "") if problem.model.name == "formula" else (unit,)
    return {
        name: np.broadcast_to(value, len(problem.measured))[problem.observed[:, place]]
        for name, value in {**defaults, **problem.arguments, **problem.constants(theta)}.items()
        if value is not None and np.asarray(value).dtype.kind in "fi" and declared[name].unit in units
    }


def _start(
    problem: Problem, theta: Array, place: int, readings: _Readings, modelled: Array, is_time: bool
) -> Array | None:
    """Return an output's starting value for each reading, if the model is given that and does not predict it.

    `modelled` is the model's value where its clock is zero. Unless that clock `is_time`, it must be a stated value.
    """
    target, given = problem.targets[place], _given(problem, theta, place)
    if (named := given.get(f"initial_{target.name.removeprefix('final_')}")) is not None:
        return named
    stated = {name: value for name, value in given.items() if name not in problem.constants(theta)}
    if any(np.allclose(modelled, value, rtol=SAME, atol=0) for value in (0, *stated.values())):
        return modelled
    if not is_time:
        modelled = np.full(len(modelled), np.nan)
    # An offset or a lag moves the model's own start, so look for a stated value at which the tests begin.
    first = readings.first()
    begins = np.where(np.isnan(first), modelled, first)
    fixed = [
        value
        for name, value in stated.items()
        if problem.model.arguments[name].unit == target.unit
        and (readings.largest(value) - np.abs(value) <= SAME * np.abs(value)).all()
    ]
    nearest = min(fixed, key=lambda value: readings.gap(value, begins), default=None)
    if nearest is not None and readings.gap(nearest, begins) < NEAR:
        return nearest
    if not np.isfinite(modelled).all():
        return None
    # Otherwise the start is fitted. A formula may also add a constant to it, or have the same one for all tests.
    is_given = any(np.allclose(modelled, value, rtol=SAME, atol=0) for value in given.values())
    if not is_given and problem.model.name == "formula":
        shifted = [value + np.median(modelled - value) for value in (0 * modelled, *fixed)]
        reach = NEAR * LEAST_CHANGE if np.isnan(first).all() else NEAR
        is_given = any(
            (np.abs(value - modelled) <= reach * readings.largest(readings.values - modelled)).all()
            for value in shifted
        )
    measured = readings.first(at_zero=True)
    return np.where(np.isnan(measured), modelled, measured) if is_given else None


def _rise(name: str, readings: _Readings) -> Array | None:
    """Return the floored values of an output that is itself a change, and so is only noise as its test begins."""
    values, first = readings.values, readings.first()
    floored = readings.floored(values)
    if np.isnan(first).all() or (floored == values).all() or not ((floored > 0).all() or (floored < 0).all()):
        return None
    # The small values of any other output may be as precise as its large ones, unless they reach zero.
    reaches_zero = (values * floored <= 0).any()
    begins_at_zero = not (np.abs(first) > LEAST_CHANGE * readings.largest(values)).any()
    return floored if NAMES_A_CHANGE.search(name) or (reaches_zero and begins_at_zero) else None


def changes(setup: Setup, problem: Problem, theta: Array) -> list[Array | None]:
    """For each output, the measured changes that its percentage errors are taken of, or None for the values.

    The change is used only where it is the smaller of the two, so that a decay to nothing keeps its percentages.
    """
    histories, found = setup.histories, []
    modelled = _at_time_zero(problem, theta, histories.clock)
    is_time = histories.is_time or problem.runs is not None
    tests = np.unique(histories.names[setup.rows], return_inverse=True)[1]
    for place, observed in enumerate(problem.observed.T):
        values = problem.measured[observed, place]
        if not values.any():
            found.append(None)
            continue
        readings = _Readings(values, tests[observed], histories.times[setup.rows][observed])
        basis = _rise(problem.targets[place].name, readings)
        start = _start(problem, theta, place, readings, modelled[observed, place], is_time)
        if basis is None and start is not None:
            sizes = np.abs(values - start)
            if sizes.any() and np.median(sizes) < (1 - SAME) * np.median(np.abs(values)):
                basis = readings.floored(values - start)
        whole = np.full(len(observed), np.nan)
        whole[observed] = basis
        found.append(None if basis is None else whole)
    return found
