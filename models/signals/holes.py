"""Holes in a log, where readings are missing, and what the signal may have done in them.

The places `x` of the readings must not fall.
"""

from dataclasses import dataclass

import numpy as np

from ..declare import Array

LONG_STEP = (
    2.5  # usual steps, beyond which an evenly spaced log has a hole: two readings in a row are missing
)
LONG_UNEVEN_STEP = 10.0  # the same, for a log whose readings come at no fixed rate
NEIGHBOURS = 5  # steps on either side, whose median is the usual step there
EVEN_WITHIN = 0.25  # of the step before, for a step to count as the same
MOSTLY = 0.6  # the share of such steps in an evenly spaced log
FEWEST_STEPS = 3  # that show a channel's own rate
QUIET = 4.5  # standard deviations of noise, within which readings lie on a straight line
FEWEST_SCANS = 20  # readings that show a channel to be logged whether or not it changes
TURNING = 0.25  # the share of readings, at the least, at which a noisy channel changes direction
CATCHING_UP = (
    5  # times the changes beside a hole, by which a channel that went on moving has changed across it
)
MOST_FILLED = 10  # times the number of readings, for one hole


@dataclass(frozen=True)
class Hole:
    """It lies before the reading at `place`. `step` is the usual distance between the readings around it."""

    place: int
    start: float
    end: float
    step: float

    @property
    def length(self) -> float:
        return self.end - self.start

    def overlap(self, low: float, high: float) -> float:
        return max(min(self.end, high) - max(self.start, low), 0.0)


def _usual_steps(steps: Array) -> Array:
    """For each step, and before the first and after the last: the longer of the median steps on its two sides.

    So a change in the rate of logging is no hole.
    """
    from scipy.ndimage import median_filter

    medians = median_filter(steps, NEIGHBOURS, mode="mirror")
    padded = np.pad(medians, reach := NEIGHBOURS // 2 + 1)
    usual = np.maximum(padded[: -2 * reach], padded[2 * reach :])
    usual = np.where(usual > 0, usual, np.median(steps))
    return np.concatenate([medians[:1], usual, medians[-1:]])


def is_evenly_spaced(steps: Array) -> bool:
    """Whether readings with these steps between them come at a fixed rate. There must be two steps or more."""
    return bool(np.mean(np.abs(np.diff(steps)) <= EVEN_WITHIN * steps[:-1]) >= MOSTLY)


def holes_in(x: Array, first: float, last: float, row_step: float) -> list[Hole]:
    """Among readings at `x`, in a run that lasts from `first` to `last`.

    `row_step` is the step between the log's rows, which stands in where a channel has too few readings to show its own.

    >>> holes_in(np.array([0.0, 1, 2, 3, 4, 5, 9, 10, 11, 12]), 0, 12, 1)
    [Hole(place=6, start=5.0, end=9.0, step=1.0)]
    """
    ticks, places = np.unique(x, return_index=True)
    edges = np.concatenate([[first], ticks, [last]])
    steps, gaps = np.diff(ticks), np.diff(edges)
    if len(steps) < FEWEST_STEPS:
        usual, longest = np.full(len(gaps), row_step), LONG_STEP
    elif gaps.max() <= LONG_STEP * steps.min():
        return []
    else:
        usual, longest = _usual_steps(steps), LONG_STEP if is_evenly_spaced(steps) else LONG_UNEVEN_STEP
    places = np.append(places, len(x))
    return [
        Hole(int(places[n]), float(edges[n]), float(edges[n + 1]), float(usual[n]))
        for n in np.flatnonzero((gaps > longest * usual) & (usual > 0))
    ]


def is_not_a_hold(x: Array, y: Array, holes: list[Hole]) -> list[bool]:
    """For each hole between readings, whether readings are missing, and the channel is not just logged on change.

    They are if it has a fixed rate, and it repeats its values, is noisy, or has gone on moving through the hole.
    """
    if not is_evenly_spaced(np.diff(x)):
        return [False] * len(holes)
    changes = np.diff(y)
    is_noisy = len(y) >= FEWEST_SCANS and np.mean(changes[1:] * changes[:-1] < 0) > TURNING
    if is_noisy or np.mean(changes == 0) > TURNING:
        return [True] * len(holes)
    padded = np.pad(changes, 1, mode="reflect")
    around = [padded[hole.place - 1 : hole.place + 2] for hole in holes]
    return [
        bool(abs(across) > CATCHING_UP * max(abs(before), abs(after)) and across * (before + after) >= 0)
        for before, across, after in around
    ]


def bridge(x: Array, y: Array, hole: Hole, noise: float) -> tuple[float, float, float]:
    """The line across a hole, as its value at the start and its slope, and how far the signal may have left it.

    That is how far the readings beside the hole leave that line, or how far they would at the rate with which they
    enter the hole. It is zero where they lie on one line to within the `noise`.
    """
    low, high = np.searchsorted(x, [hole.start - hole.length / 2, hole.end + hole.length / 2])
    low = max(min(low, hole.place - NEIGHBOURS), 0)
    near = slice(low, max(high, hole.place + NEIGHBOURS))
    along, values, split = x[near] - hole.start, y[near], hole.place - low
    if not np.ptp(along):
        return float(values.mean()), 0.0, 0.0
    slope, level = np.polyfit(along, values, 1)
    if np.abs(values - level - slope * along).max() <= QUIET * noise + 1e-9 * np.abs(values).max():
        return float(level), float(slope), 0.0
    is_inside = 0 < split < len(values)
    level = values[max(split - 1, 0)]
    slope = (values[split] - level) / hole.length if is_inside else 0.0
    off_line = values - level - slope * along
    swing = np.abs(off_line).max() - QUIET * noise
    for side in (slice(max(split - 3, 0), split), slice(split, split + 3)):
        if len(along[side]) > 1 and np.ptp(along[side]):
            rate = (np.ptp(off_line[side]) - QUIET * noise) / np.ptp(along[side])
            swing = max(swing, rate * hole.length / (2 if is_inside else 1))
    return float(level), float(slope), float(max(swing, 0.0))


def fillings(x: Array, y: Array, holes: list[Hole], noise: float) -> tuple[Array, Array, Array]:
    """Readings that the holes could have held: where to insert each, its x, and its lowest, middle and highest y."""
    places, along, values = [], [], []
    for hole in holes:
        count = min(round(hole.length / hole.step), MOST_FILLED * len(x))
        share = np.linspace(0, 1, max(count, 2) + 1)
        if hole.place == 0:
            share, shape = share[:-1], 1 - share[:-1]
        elif hole.place == len(x):
            share, shape = share[1:], share[1:]
        else:
            share, shape = share[1:-1], np.sin(np.pi * share[1:-1])
        level, slope, swing = bridge(x, y, hole, noise)
        places.append(np.full(len(share), hole.place))
        along.append(hole.start + share * hole.length)
        values.append(level + slope * share * hole.length + swing * np.outer([-1, 0, 1], shape))
    return np.concatenate(places), np.concatenate(along), np.hstack(values)
