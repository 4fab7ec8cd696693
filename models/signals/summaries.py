"""One figure from a log, such as its peak or its integral, and how far noise in the log may have moved it.

Each takes readings `y` along `x`, which is usually the time. None of them may be missing.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..declare import Array
from . import noise
from .noise import Wander

LONGEST_BURST = 5  # readings
BURST_HEIGHT = 10  # times the usual change from one reading to the next
BESIDE_BURST = 10  # readings on either side that show the usual change
NEAR_BURST = 40  # readings on either side that show it, where a scanner repeats each of its readings
RENEWED = 0.15  # the share of those, at the least, that such a scanner has renewed
LEAST_DIGIT = 0.001  # of its value, for a channel that never shows a smaller change
SWITCHED_OFF = 0.02  # of a pulse's height; a channel that is nearer to zero is off


@dataclass(frozen=True)
class LogSummary:
    """`by_y` and `by_x` are its slopes in each reading. `uncertainty` is what the log shows of its own noise.

    `by_ends` are its slopes in the start and in the end of its window.
    """

    value: float
    uncertainty: float
    by_y: Array
    by_x: Array
    residuals: Array | None = None
    by_ends: tuple[float, float] = (0.0, 0.0)

    def times(self, factor: float) -> "LogSummary":
        return LogSummary(
            self.value * factor, self.uncertainty * abs(factor), self.by_y * factor, self.by_x * factor
        )


def is_monotonic(x: Array) -> bool:
    steps = np.diff(x)
    return bool((steps >= 0).all() or (steps <= 0).all())


@dataclass(frozen=True)
class Cut:
    """Readings whose first and last have been moved along the line through them, to the ends of a window.

    `shares` says how far each of the two has moved towards its neighbour.
    """

    x: Array
    y: Array
    shares: tuple[float, float]

    @staticmethod
    def of(x: Array, y: Array, start: float, end: float) -> "Cut":
        first = (start - x[0]) / (x[1] - x[0] or 1)
        last = (end - x[-1]) / (x[-2] - x[-1] or 1)
        ends = y[0] + first * (y[1] - y[0]), y[-1] + last * (y[-2] - y[-1])
        return Cut(np.hstack([start, x[1:-1], end]), np.hstack([ends[0], y[1:-1], ends[1]]), (first, last))

    def on_readings(self, found: LogSummary) -> LogSummary:
        """A summary of the cut readings, with its slopes in the readings as they were."""
        by_y = found.by_y.copy()
        for own, neighbour, share in ((0, 1, self.shares[0]), (-1, -2, self.shares[1])):
            by_y[own] -= share * found.by_y[own]
            by_y[neighbour] += share * found.by_y[own]
        return replace(found, by_y=by_y)


@dataclass(frozen=True)
class Burst:
    """The readings from `start` up to `stop`. It `is_pulse` if it rises from zero, as a heater's power may."""

    start: int
    stop: int
    is_pulse: bool


def burst_at(y: Array, place: int) -> Burst | None:
    """The few readings around this one that jump far from their neighbours and back again, if there are such.

    Noise, the flicker of a last digit and the top of a smooth peak are no bursts.

    >>> burst_at(np.array([20.0, 20.1, 20, 20.1, 85, 85, 20.1, 20, 20.1, 20]), 4)
    Burst(start=4, stop=6, is_pulse=False)
    """
    for length in range(1, LONGEST_BURST + 1):
        for start in range(max(place - length + 1, 1), min(place + 1, len(y) - length)):
            stop = start + length
            inside, beside = y[start:stop], y[[start - 1, stop]]
            height = max(inside.min() - beside.max(), beside.min() - inside.max())
            if height <= 0:
                continue
            sides = y[max(start - BESIDE_BURST, 0) : start][::-1], y[stop : stop + BESIDE_BURST]
            changes = [np.abs(np.diff(side)) for side in sides if len(side) > 1]
            if sum(map(len, changes)) < LONGEST_BURST:
                continue
            usual = max(max(np.median(side), side[0]) for side in changes)
            if height <= BURST_HEIGHT * usual:
                continue
            if height > BURST_HEIGHT * max(_digit(y, start, stop), _between_scans(y, start, stop)):
                return Burst(start, stop, bool(np.abs(beside).max() < SWITCHED_OFF * height))
    return None


def _between_scans(y: Array, start: int, stop: int) -> float:
    """The usual change beside these readings when repeats are passed over, or zero if the channel seldom changes."""
    sides = y[max(start - NEAR_BURST, 0) : start], y[stop : stop + NEAR_BURST]
    changes = np.abs(np.concatenate([np.diff(side) * (side[1:] != 0) * (side[:-1] != 0) for side in sides]))
    return float(np.median(changes[changes > 0])) if np.mean(changes > 0) >= RENEWED else 0.0


def _digit(y: Array, start: int, stop: int) -> float:
    """The smallest change that a channel shows outside these readings, other than by being switched on or off."""
    changes = np.abs(np.diff(y)) * (y[1:] != 0) * (y[:-1] != 0)
    changes[start - 1 : stop] = 0
    return float(changes[changes > 0].min() if changes.any() else LEAST_DIGIT * abs(y[start - 1]))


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


def std(y: Array) -> LogSummary | None:
    """The sample standard deviation. Its uncertainty is that of the mean square, which may wander as a mean does.

    >>> float(std(np.array([2.0, 4, 6])).value)
    2.0
    """
    if len(y) < 2:
        return None
    left, value = y - y.mean(), float(y.std(ddof=1)) if np.ptp(y) else 0.0
    if not value:
        return LogSummary(0.0, 0.0, np.zeros(len(y)), np.zeros(len(y)))
    is_few = len(y) < noise.FEWEST  # they are then taken to be normal (JCGM 100, E.4.3)
    uncertainty = value / np.sqrt(2 * (len(y) - 1)) if is_few else noise.mean(left**2)[1] / (2 * value)
    return LogSummary(value, uncertainty, left / ((len(y) - 1) * value), np.zeros(len(y)))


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


def held_integral(x: Array, y: Array, start: float, end: float, seen: Wander) -> LogSummary:
    """Of a channel that is logged when it changes, so that each reading holds until the next.

    A heater that is at 2 W from 0 s and at 5 W from 10 s has given 70 J by 20 s:

    >>> float(held_integral(np.array([0.0, 10]), np.array([2.0, 5]), 0, 20, Wander(0, 0, 1)).value)
    70.0
    """
    by_y = np.diff(np.concatenate([[start], x[1:], [end]]))
    by_x = np.append(0, -np.diff(y))
    by_x[0] -= y[0]  # an error of the clock moves the window's ends too
    by_x[-1] += y[-1]
    return _with_noise(by_y @ y, by_y, by_x, seen)


def held_value(x: Array, y: Array, at: float, seen: Wander) -> LogSummary | None:
    """The last reading at or before a place. None if there is none."""
    earlier = np.flatnonzero(x <= at)
    return reading(y, int(earlier[-1]), seen) if len(earlier) else None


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


def local_slope(x: Array, y: Array, weights: Array, seen: Wander) -> float:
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
    return _with_noise(weights @ y, weights, -weights * local_slope(x, y, weights, seen), seen)


def place_of(x: Array, y: Array, level: float, seen: Wander) -> LogSummary | None:
    """The x at which y first reaches a level, from either side. None if it never does.

    >>> float(place_of(np.arange(3.0), np.array([10.0, 20, 40]), 30, Wander(0, 0, 1)).value)
    1.5
    """
    if (weights := _crossing(y, level)) is None:
        return None
    rate = local_slope(x, y, weights, seen)
    return _with_noise(weights @ x, -weights / rate if rate else 0 * weights, weights, seen)


def end_slopes(
    kind: str, x: Array, y: Array, found: LogSummary, length: float, seen: Wander
) -> tuple[float, float]:
    """How a summary of these readings changes as the start and the end of its window move, by Leibniz's rule."""
    if kind == "time_to":
        return -1.0, 0.0
    if kind == "integral":
        return -y[0], y[-1]
    if kind == "value_at" or not length:
        return 0.0, 0.0
    if kind in ("mean", "time_mean"):
        return (found.value - y[0]) / length, (y[-1] - found.value) / length
    if kind == "slope" and found.residuals is not None:
        return 6 * found.residuals[0] / length**2, 6 * found.residuals[-1] / length**2
    if kind == "std":
        excess = ((y[[0, -1]] - y.mean()) ** 2 - found.value**2) / (2 * found.value * length or 1)
        return -excess[0], excess[1]
    # One reading follows an end only if it is the reading there, or is that one but for noise.
    alike = np.abs(y[[0, -1]] - found.value) <= 4 * found.uncertainty
    first, last = (
        local_slope(x, y, _only(len(y), place), seen) if alike[place] and kind != other else 0.0
        for place, other in ((0, "last"), (-1, "first"))
    )
    return first, last
