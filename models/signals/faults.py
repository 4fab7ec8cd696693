"""Readings that look steady and are not: a sensor that has stopped, a break, a ramp, and unevenly logged pulses.

Each function sees one channel's readings in order of time, without blanks.
"""

from dataclasses import dataclass

import numpy as np

from ..declare import Array
from . import noise
from .levels import pulse_starts
from .steadiness import CLEAR, FEWEST, is_pulsed, pieces
from .steps import LARGE_STEP

MOSTLY = 0.8  # of a window, for which a sensor that has stopped shows one value
BESIDE = 24  # readings that show a sensor's noise beside such a stretch
TURNS = 4  # changes of direction, at the least, that tell a sensor from a set point
FEWEST_COUNTS = 4  # over which the pace of a coarse sensor is taken
# A lag that comes to rest within a count takes at least ln 5 / ln 1.8 = 2.7 times as long over its last four counts
# as over the four before them.
ARRIVING = 1.7
STRIDES = 10  # into which an approach is divided
SLOWING = 1.3  # times its shortest time over so many counts; a ramp that ends in a hold does not slow
GRADUAL = 1.03  # times, at the least, by which each part of a lag's approach outlasts the one before
SUDDEN = 12  # times the change between readings that nine in ten stay below
NOTABLE = 0.005  # of a channel's level; a smaller break or bias is passed over
RAMP = 0.05  # of a heater's level, by which it may move across a window
CHANCE = 4  # standard deviations, by which uneven logging must go with the pulses
MARGIN = 0.05  # of a channel's range, by which a code for no reading lies outside it


def _is_noisy(values: Array, digit: float) -> bool:
    """Whether these readings scatter about their trend by more than their last digit, so that they cannot repeat."""
    bends = np.diff(values, 2)
    if len(bends) < 2 * FEWEST:
        return False
    return bool(np.median(np.abs(bends)) > 1.75 * digit and (bends[1:] * bends[:-1] < 0).mean() > 1 / 3)


def _strides(time: Array, values: Array, digit: float) -> Array:
    """How long the approach that ends with these readings took over each equal part of its way, the last part first."""
    # Going back in time, the approach lasts for as long as the distance from the last reading grows.
    left = np.abs(values - values[-1])[::-1]
    farthest = np.maximum.accumulate(left)
    length = np.flatnonzero(left < farthest - 3 * digit).min(initial=len(left))
    distances, places = np.unique(farthest[:length], return_index=True)
    before = time[-1] - time[::-1][places]
    if len(distances) <= FEWEST_COUNTS:
        return np.zeros(0)
    reach = float(distances[-1])
    while True:
        marks = np.arange(distances[1], reach, max(FEWEST_COUNTS * digit, reach / STRIDES))
        durations = np.diff(np.interp(marks, distances, before))
        if not len(pauses := np.flatnonzero(durations > 2 * durations[:1])):
            return durations
        reach = float(marks[pauses[0] + 1]) - digit  # what lies beyond a pause is an earlier step


def _stops_short(durations: Array, interval: float, is_sensor: bool) -> bool:
    """Whether an approach with these strides slows as a lag does, and ends well before a lag would."""
    if len(durations) < 4 or (durations[:2] >= ARRIVING * durations[1:3]).any():
        return False
    if is_sensor:
        return bool(durations[:2].min() > SLOWING * durations.min() + interval)
    # It may be a set point, which is ramped at one rate and then at another.
    return bool((durations[:3] > GRADUAL * durations[1:4] + interval).all())


def stopped_at(time: Array, values: Array, window: slice) -> int | None:
    """The reading from which a sensor is frozen or saturated in this window of its run, or None if it is not.

    It shows one value, although it is noisy on one side of that stretch, or was still well on its way to another.
    A set point is neither, and nor is a coarse sensor that comes to rest.
    """
    middle = (window.start + window.stop) // 2
    others = np.flatnonzero(values != values[middle])
    start = int(others[others < middle].max(initial=-1)) + 1
    stop = int(others[others > middle].min(initial=len(values)))
    if min(stop, window.stop) - max(start, window.start) < max(MOSTLY * (window.stop - window.start), FEWEST):
        return None
    changes = np.diff(values)
    changes = changes[changes != 0]
    if not len(changes):
        return None
    is_sensor = bool((changes[1:] * changes[:-1] < 0).sum() >= TURNS)
    digit = float(np.abs(changes).min())
    sides = values[max(start - BESIDE, 0) : start], values[stop : stop + BESIDE]
    if is_sensor and stop - start >= 2 * FEWEST and any(_is_noisy(side, digit) for side in sides):
        return start
    durations = _strides(time[: start + 1], values[: start + 1], digit)
    is_held = time[stop - 1] - time[start] > durations[:3].sum()
    interval = np.diff(time[max(start - BESIDE, 0) : start + 1]).max(initial=0)
    return start if is_held and _stops_short(durations, interval, is_sensor) else None


def breaks(values: Array, count: float) -> list[tuple[int, float]]:
    """The place and the height of each sudden change of level. Wander, drift, spikes and pulses have none.

    `count` is the step of a coarse channel.
    """
    from scipy.ndimage import median_filter

    if len(values) < 2 * FEWEST or pulse_starts(values) is not None:
        return []
    calm = median_filter(values, 7, mode="mirror")
    changes = np.append(0, calm[2:] - calm[:-2])  # a reading may be taken half-way through the change
    usual = np.quantile(np.abs(np.diff(values)), 0.9, method="lower")
    is_sudden = np.abs(changes) > max(SUDDEN * usual, 2.5 * count, NOTABLE * np.abs(calm).max())
    if is_pulsed(is_sudden & (changes > 0), may_pulse=True):
        return []
    return [(stop - 1, float(calm[stop] - calm[start - 1])) for start, stop in pieces(is_sudden)]


@dataclass(frozen=True)
class TimeMean:
    """A mean over time, which may be off by `reach` either way, since each switch lies between two readings."""

    value: float
    reach: float

    @property
    def is_in_doubt(self) -> bool:
        return self.reach > NOTABLE * abs(self.value)


def uneven_pulses(time: Array, values: Array) -> TimeMean | None:
    """The mean of a pulsed channel whose rate of logging goes with its pulses. None if the plain mean will do."""
    if (starts := pulse_starts(values)) is None:
        return None
    intervals = np.diff(time)
    intervals = np.where(
        intervals > np.median(np.diff(time[starts])), 0.0, intervals
    )  # holes count for nothing
    if not intervals.any():
        return None
    weights = intervals / intervals.sum()
    held, early = weights @ values[:-1], weights @ values[1:]
    bias = max(abs(held - values[:-1].mean()), abs(early - values[1:].mean()))
    by_chance = np.std(values) * np.linalg.norm(weights - weights.mean())
    if bias <= max(CHANCE * by_chance, NOTABLE * abs(values.mean())):
        return None
    return TimeMean(float(held + early) / 2, float(abs(held - early)) / 2)


def may_be_a_code(value: float, values: Array) -> bool:
    """Whether a value lies outside every level that the channel holds, as a logger's code for no reading does."""
    from scipy.ndimage import median_filter

    levels = median_filter(values, 7, mode="mirror")
    margin = MARGIN * np.ptp(levels)
    return not levels.min() - margin <= value <= levels.max() + margin


def ramp_of(time: Array, values: Array, count: float, largest: float) -> float:
    """How far a heater's setting moves across a window, or zero if that is unclear or does not matter.

    `count` is the step of a coarse channel, and `largest` is the setting's largest value in the run.
    """
    if len(values) < FEWEST or not np.ptp(time):
        return 0.0
    rate, doubt, _ = noise.slope(time, values)
    change = float(rate * np.ptp(time))
    least = max(RAMP * abs(values.mean()), LARGE_STEP * largest, 2.5 * count)
    return change if abs(change) > least and abs(rate) > CLEAR * doubt else 0.0
