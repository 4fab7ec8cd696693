"""One figure from a log, such as its peak or its integral, and how far noise in the log may have moved it.

Each takes readings `y` along `x`, which is usually the time. None of them may be missing.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..declare import Array
from . import noise
from .noise import Wander


@dataclass(frozen=True)
class LogSummary:
    """`by_y` and `by_x` are its slopes in each reading. `uncertainty` is what the log shows of its own noise."""

    value: float
    uncertainty: float
    by_y: Array
    by_x: Array
    residuals: Array | None = None


def _only(count: int, place: int) -> Array:
    return 1.0 * (np.arange(count) == place % count)


def _with_noise(value: Any, by_y: Array, by_x: Array, seen: Wander) -> LogSummary:
    return LogSummary(float(value), seen.uncertainty(by_y), by_y, by_x)


def reading(y: Array, place: int, seen: Wander) -> LogSummary:
    return _with_noise(y[place], _only(len(y), place), np.zeros(len(y)), seen)


def extreme(y: Array, sign: int, seen: Wander) -> LogSummary:
    """The highest reading, or with a `sign` of −1 the lowest.

    Of m readings that are alike but for noise, the highest lies up to √(2 ln m) standard deviations too high.
    Half of that is added to the uncertainty.
    """
    found = reading(y, int(np.argmax(sign * y)), seen)
    alike = max((np.abs(y - found.value) <= 4 * found.uncertainty).sum(), 1)
    return LogSummary(found.value, found.uncertainty * np.sqrt(1 + np.log(alike) / 2), found.by_y, found.by_x)


def mean(y: Array) -> LogSummary:
    value, uncertainty, residuals = noise.mean(y)
    return LogSummary(value, uncertainty, np.full(len(y), 1 / len(y)), np.zeros(len(y)), residuals)


def slope(x: Array, y: Array) -> LogSummary | None:
    if np.ptp(x) == 0:
        return None
    value, uncertainty, residuals = noise.slope(x, y)
    x = x - x.mean()
    return LogSummary(value, uncertainty, x / (x @ x), (residuals - value * x) / (x @ x), residuals)


def integral(x: Array, y: Array, start: float, end: float, seen: Wander) -> LogSummary:
    """By trapezoids. The first reading is held back to `start`, and the last on to `end`.

    The area under y = x from 0 to 2 is 2:

    >>> float(integral(np.arange(3.0), np.arange(3.0), 0, 2, Wander(0, 0, 1)).value)
    2.0
    """
    by_y = np.diff(np.concatenate([[start], (x[1:] + x[:-1]) / 2, [end]]))
    by_x = -np.diff(np.concatenate([[0], (y[1:] + y[:-1]) / 2, [0]]))
    return _with_noise(by_y @ y, by_y, by_x, seen)


def _crossing(values: Array, level: float) -> Array | None:
    """The weights of the two readings between which they first reach this level."""
    side = np.sign(np.where(np.isclose(values, level, rtol=1e-12, atol=0), 0, values - level))
    if not side[0]:
        return _only(len(values), 0)
    if not len(beyond := np.flatnonzero(side != side[0])):
        return None
    after = int(beyond[0])
    share = (level - values[after - 1]) / (values[after] - values[after - 1])
    return (1 - share) * _only(len(values), after - 1) + share * _only(len(values), after)


def _local_slope(x: Array, y: Array, weights: Array, seen: Wander) -> float:
    """Between the nearest readings, either side of a place, that differ by more than noise would make them."""
    low, high = np.flatnonzero(weights)[[0, -1]]
    least, reach = 8 * np.sqrt(seen.white + seen.wandering), int(low == high)
    while True:
        near = slice(max(low - reach, 0), high + reach + 1)
        if np.ptp(x[near]) > 0 and (abs(y[near][-1] - y[near][0]) > least or len(x[near]) == len(x)):
            return float(np.polyfit(x[near] - x[low], y[near], 1)[0])
        if len(x[near]) == len(x):
            return 0.0
        reach = 2 * reach or 1


def value_at(x: Array, y: Array, at: float, seen: Wander) -> LogSummary | None:
    """On the straight line between two readings. None beyond the log."""
    if (weights := _crossing(x, at)) is None:
        return None
    return _with_noise(weights @ y, weights, -weights * _local_slope(x, y, weights, seen), seen)


def place_of(x: Array, y: Array, level: float, seen: Wander) -> LogSummary | None:
    """The x at which y first reaches a level, from either side. None if it never does.

    >>> float(place_of(np.arange(3.0), np.array([10.0, 20, 40]), 30, Wander(0, 0, 1)).value)
    1.5
    """
    if (weights := _crossing(y, level)) is None:
        return None
    rate = _local_slope(x, y, weights, seen)
    return _with_noise(weights @ x, -weights / rate if rate else 0 * weights, weights, seen)
