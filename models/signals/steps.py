"""Where a log is cut into steps: wherever a channel sets off anew.

The large steps are found first. Each is then searched again, by its own noise, for small or short ones.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..declare import Array
from . import noise
from .steadiness import FEWEST, pieces

SHARE = 0.01  # of its step, by which a channel may drift over the last third of it
BLOCKS = 2_000  # in which a longer log is searched for large steps
FINE_BLOCKS = 32_000  # in which one step is searched for small ones
COARSE_BLOCKS = 64  # in which it is searched for a flat stretch
FLAT = 5  # times the scatter of their means, within which a flat stretch stays
KICK = 7  # standard deviations of the noise
LARGE_STEP = 0.01  # of the widest range among channels of one kind
STILL = 1e-3  # of the gap between channels of one kind; a run that never moves so far is steady
MEDIAN_BIAS = 1.08  # the median scatter of eight readings is this much below the standard deviation
MOST_SLOWING = 100  # times, by which logging may slow down; a change across a longer hole is a new step
MOST_CANDIDATES = 200  # for small steps in one large one; with more, the noise is not what it seems
HOLE = 10  # times the interval between the readings around it

NoiseByLength = Callable[[float], float]


@dataclass(frozen=True)
class Channel:
    """Channels of one `kind`, such as temperatures, are judged by the largest step among them.

    `limit` is the fastest drift allowed. Without one, `share` holds. A change of up to `digit` may be one count.
    `values` is NaN where the channel was not read. One that `is_setting` drives the rig, as a heater's power does.
    """

    name: str
    values: Array
    kind: str
    limit: float | None = None
    share: float = SHARE
    digit: float = 0.0
    is_setting: bool = False


def one_count(values: Array, digit: float) -> float:
    """The step in which a coarse channel moves, or zero. A setting that is stepped or pulsed has none."""
    changes = np.abs(np.diff(values))
    least = changes[changes > 0].min(initial=np.inf)
    is_coarse = (np.abs(changes - least) < 0.01 * least).sum() > 6 and least < np.ptp(values) / 30
    is_switched = values.min() == 0 and np.ptp(values) < 1.5 * least
    is_flicker = len(changes) and (changes > 0).mean() > 0.05 and np.ptp(values) < 3.5 * least
    return float(least) if least <= 1.01 * digit or is_coarse or (is_flicker and not is_switched) else 0.0


def long_pauses(time: Array) -> Array:
    """For each interval between readings, whether it is far longer than those on both sides of it.

    A change from fast logging to slow logging is therefore no pause. The search for steps minds only these long
    pauses of the whole log. A summary minds even two missing readings of its channel, which `holes_in` finds.
    """
    intervals = np.diff(time)
    found = np.zeros(len(intervals), dtype=bool)
    shortest = np.quantile(intervals[intervals > 0], 0.05) if intervals.any() else np.inf
    places = np.flatnonzero(intervals > HOLE * shortest)
    if len(places) and len(intervals) > FEWEST:
        padded = np.pad(intervals, 2 * FEWEST, mode="reflect")
        sides = np.lib.stride_tricks.sliding_window_view(padded, 2 * FEWEST)
        usual = [np.sort(sides[rows], axis=1)[:, -3] for rows in (places, places + 2 * FEWEST + 1)]
        found[places] = intervals[places] > HOLE * np.maximum(np.maximum(*usual), shortest)
    return found


def without_holes(time: Array) -> Array:
    """A clock that stands still during each hole."""
    intervals = np.diff(time)
    if not (is_hole := long_pauses(time)).any():
        return time
    return time - np.append(0, np.cumsum(np.where(is_hole, intervals - np.median(intervals), 0.0)))


def without_spikes(values: Array) -> Array:
    padded = np.pad(values, 1, mode="edge")
    return np.median([padded[:-2], values, padded[2:]], axis=0)


@functools.lru_cache(maxsize=16)
def _parabolas(size: int) -> Array:
    return np.linalg.qr(np.vander(np.linspace(-1, 1, size), 3))[0]


def _scatter(values: Array, size: int) -> float:
    """The typical scatter about a parabola, in stretches of so many readings."""
    stretches = values[len(values) % size :].reshape(-1, size).T - values.mean()
    design = _parabolas(size)
    return float(
        np.sqrt(np.median(((stretches - design @ (design.T @ stretches)) ** 2).sum(axis=0)) / (size - 3))
    )


def noise_by_length(values: Array, count: float) -> NoiseByLength:
    """A channel's noise, as seen over a given number of readings. `count` is the step of a coarse channel.

    Wander grows at most as the root of that number. What grows faster is the signal, and from there on the noise
    is taken to grow as it last did.
    """
    values = values[~np.isnan(values)]
    least = max(count / 2, 1e-12 * np.abs(values).max(initial=0), 1e-300)
    if len(values) < 8:
        return lambda _: least
    sizes = [8 * 2**power for power in range(int(np.log2(len(values) / 8)) + 2)]
    seen = [max(_scatter(values, size), least) for size in sizes if size == 8 or 5 * size <= len(values)]
    calm = next((n for n in range(1, len(seen)) if seen[n] > 1.7 * seen[n - 1]), len(seen))
    back = min(calm - 1, 2)
    growth = np.clip((seen[calm - 1] / seen[calm - 1 - back]) ** (1 / (back or 1)), 1, 2**0.5)
    levels = [*seen[:calm], *(seen[calm - 1] * growth ** np.arange(1, len(sizes) - calm + 1))]
    return lambda size: float(np.interp(size, sizes, levels))


def _kicks(time: Array, series: list[Array], least: Callable[[int], list[float]]) -> list[int]:
    """The start of each new step. A response dies away, so a change that outgrows the one before is new.

    `least` gives the smallest change that counts in each series, between means of so many values.
    """
    count = len(time)
    found = np.zeros(count + 1, dtype=bool)
    clock, *totals = (np.append(0, np.cumsum(values - values.mean())) for values in (time, *series))
    for width in (2**power for power in range(12) if 16 * 2**power <= max(count, 16)):
        places = np.arange(width, count - width + 1)
        is_new = np.zeros(count + 1, dtype=bool)
        # Where the logging slows down, the same rate gives a larger change.
        apart = np.maximum(clock[places + width] - 2 * clock[places] + clock[places - width], 1e-100)
        slowing = apart[width:] / apart[:-width]
        slowing = np.where(slowing > 1.2, np.minimum(slowing, MOST_SLOWING) - 1, 0.0)
        for total, size in zip(totals, least(width), strict=True):
            change = (total[places + width] - 2 * total[places] + total[places - width]) / width
            now, before = change[width:], change[:-width]
            before = before + np.where(np.abs(before) > size / 2, before * slowing, 0.0)
            beyond = np.abs(now - now.clip(np.minimum(before, 0), np.maximum(before, 0)))
            is_new[places[width:]] |= beyond > np.maximum(size, np.abs(before) / 2)
        for start, stop in pieces(is_new):
            if not found[max(start - 3 * width, 0) : stop + 2 * width + 1].any():
                found[start - width // 2] = True
    return np.flatnonzero(found).tolist()


def slope_of(time: Array, values: Array) -> float:
    x = time - time.mean()
    return float(x @ (values - values.mean()) / (x @ x)) if x.any() else 0.0


def ramp_after_level(time: Array, values: Array, least: float) -> int:
    """The place at which the longest flat stretch gives way to a ramp that moves by over `least`, or else zero."""
    scatter = max(np.quantile(np.abs(np.diff(values, 2)), 0.6) / 2, least / 25)
    is_later = np.triu(np.ones((len(values),) * 2, dtype=bool))
    highest = np.maximum.accumulate(np.where(is_later, values, -np.inf), axis=1)
    lowest = np.minimum.accumulate(np.where(is_later, values, np.inf), axis=1)
    lengths = (is_later & (highest - lowest <= FLAT * scatter)).sum(axis=1)
    lengths[np.arange(len(values)) + 1.5 * lengths > len(values)] = 0  # too little of the ramp would follow
    first = int(np.argmax(lengths))
    if lengths[first] < max(2 * FEWEST, first / 3):
        return 0
    time, values = (x[first : first + 2 * lengths[first]] for x in (time, values))
    corners = np.arange(FEWEST, len(values) - 3)
    ramps = np.maximum(time - time[corners, None], 0)
    ramps -= ramps.mean(axis=1, keepdims=True)
    corner = int(corners[np.argmax((ramps @ values) ** 2 / np.maximum((ramps**2).sum(axis=1), 1e-300))])
    rate = slope_of(time[corner:], values[corner:])
    if abs(np.median(values[-3:]) - np.median(values[:corner])) < least:
        return 0
    if abs(slope_of(time[:corner], values[:corner])) > abs(rate) / FLAT:
        return 0
    # A crest is as flat as a whole, but each of its halves slopes.
    for half in np.array_split(np.arange(corner), 2):
        noise_of_slope = scatter / (np.std(time[half]) * np.sqrt(len(half)) or np.inf)
        if abs(slope_of(time[half], values[half])) > max(3 * noise_of_slope, abs(rate) / 10):
            return 0
    return first + corner


def last_third(start: int, stop: int) -> slice:
    return slice(max(stop - max((stop - start) // 3, FEWEST), start), stop)


class Log:
    """One run, in order of time. `values` holds each channel with its blanks filled in and lone spikes removed."""

    def __init__(self, time: Array, channels: list[Channel]) -> None:
        self.time = time
        self.clock = without_holes(time)
        self.channels = channels
        self.values: list[Array] = []
        self.counts: list[float] = []
        for channel in channels:
            is_known = ~np.isnan(channel.values)
            known = channel.values[is_known]
            filled = np.where(is_known, channel.values, np.interp(time, time[is_known], known))
            self.values.append(without_spikes(filled))
            self.counts.append(one_count(known, channel.digit))
        self._noises: dict[tuple[int, int], list[NoiseByLength]] = {}
        self.noise = self.noise_in(0, len(time))
        self.ranges = self.widest([np.ptp(values) for values in self.values])
        gaps = [
            STILL * np.ptp([np.nanmedian(x.values) for x in channels if x.kind == own.kind])
            for own in channels
        ]
        self.still = [gap if size <= gap else 0.0 for size, gap in zip(self.ranges, gaps, strict=True)]

    def remove_bursts(self) -> bool:
        """Take spikes of two or three readings out of `values` too. Returns whether there were any."""
        from scipy.ndimage import median_filter

        found = False
        for values, least in zip(self.values, self.least(1, self.noise), strict=True):
            calm = median_filter(values, 7, mode="nearest")
            is_far = np.abs(values - calm) > least
            values[is_far] = calm[is_far]
            found |= bool(is_far.any())
        self.ranges = self.widest([np.ptp(values) for values in self.values])
        return found

    def noise_in(self, start: int, stop: int) -> list[NoiseByLength]:
        if (start, stop) not in self._noises:
            pairs = zip(self.channels, self.counts, strict=True)
            self._noises[start, stop] = [noise_by_length(x.values[start:stop], count) for x, count in pairs]
        return self._noises[start, stop]

    def widest(self, sizes: list[float]) -> list[float]:
        """For each channel, the largest of these sizes among those of its kind."""
        pairs = list(zip(self.channels, sizes, strict=True))
        return [max(size for other, size in pairs if other.kind == own.kind) for own in self.channels]

    def least(self, readings: float, seen: list[NoiseByLength], share: float = 0.0) -> list[float]:
        """The smallest change in each channel that is a step, between means of so many readings."""
        sizes = zip(seen, self.ranges, self.still, strict=True)
        return [max(KICK * own(8 * readings), share * size, still) for own, size, still in sizes]

    def _least_of_means(self, readings: float, seen: list[NoiseByLength], reach: int = 8) -> list[float]:
        """As `least`, but with the white noise averaged away, so that a step can be smaller than the scatter.

        The wander is that over `reach` times as many readings.
        """
        found = []
        for own, count, still in zip(seen, self.counts, self.still, strict=True):
            wander = max(own(reach * readings) ** 2 - (MEDIAN_BIAS * own(8)) ** 2, 0)
            found.append(max(KICK * np.sqrt(wander + 2 * own(8) ** 2 / max(readings, 2)), 2.5 * count, still))
        return found

    def _edges(self, start: int, stop: int, most: int, least: Callable[[float], list[float]]) -> list[int]:
        blocks = noise.block_numbers(stop - start, most)
        time, *series = (noise.block_means(x[start:stop], blocks) for x in (self.time, *self.values))
        size = len(blocks) / len(time)
        kicks = np.array(_kicks(time, series, lambda width: least(width * size)))
        # A block in which a step begins may be too little moved to show it.
        return np.unique([start, *(start + np.searchsorted(blocks, kicks - (size > 1))), stop]).tolist()

    def large_edges(self) -> list[int]:
        """The first reading of each large step, and then the number of readings."""
        return self._edges(0, len(self.time), BLOCKS, lambda n: self.least(n, self.noise, LARGE_STEP))

    def is_new_level(self, start: int, edge: int, stop: int, seen: list[NoiseByLength]) -> bool:
        """Whether a channel soon goes to another level after the edge, by far more than it moves at either."""
        ends = last_third(start, edge), last_third(edge, stop)
        width = max(min(end.stop - end.start for end in ends) // FEWEST, 1)
        for values, least in zip(self.values, self._least_of_means(width, seen, 32), strict=True):
            before, after = (noise.block_means(values[x], np.arange(x.stop - x.start) // width) for x in ends)
            change = np.median(after) - np.median(before)
            soon = values[edge : min(2 * edge - start, stop)] - np.median(before)
            if (
                abs(change) > max(least, KICK * np.std(before), KICK * np.std(after))
                and (soon / change).max() > 0.5
            ):
                return True
        return False

    def _departures(self, start: int, stop: int, seen: list[NoiseByLength]) -> list[int]:
        """Where a slow ramp leaves a level, which it does with no kick. The start of the step is searched first."""
        reach = 8 * FEWEST
        while reach < 2 * (stop - start):
            end = min(start + reach, stop)
            blocks = noise.block_numbers(end - start, min(COARSE_BLOCKS, (end - start) // 2))
            time = noise.block_means(self.clock[start:end], blocks)
            width = len(blocks) / len(time)
            for values, least in zip(self.values, self._least_of_means(width, seen, 64), strict=True):
                if corner := ramp_after_level(time, noise.block_means(values[start:end], blocks), least):
                    edge = start + int(np.searchsorted(blocks, corner))
                    return [edge, *self._departures(edge, stop, seen)]
            reach *= 2
        return []

    def small_edges(self, start: int, stop: int) -> list[int]:
        """Those within one step. Noise or wander can look like the start of a step, but not like a new level."""
        if stop - start < 4 * FEWEST:
            return []
        seen = self.noise_in(start, stop)
        least, factor = functools.partial(self._least_of_means, seen=seen), 1
        edges = self._edges(start, stop, FINE_BLOCKS, least)
        while len(edges) > MOST_CANDIDATES:
            factor *= 2
            edges = self._edges(start, stop, FINE_BLOCKS, lambda n, k=factor: [k * x for x in least(n)])
        edges = self._between_levels(edges, seen)
        ramps = [edge for first, last in pairwise(edges) for edge in self._departures(first, last, seen)]
        return sorted([*edges[1:-1], *ramps])

    def _between_levels(self, edges: list[int], seen: list[NoiseByLength]) -> list[int]:
        """The first and the last of these edges, and those of the others that lie between two levels."""
        while True:
            kept = edges[:1]
            for edge in edges[1:-1]:
                end = next((x for x in edges if x >= edge + FEWEST), None)
                if edge - kept[-1] >= 2 * FEWEST and end and self.is_new_level(kept[-1], edge, end, seen):
                    kept.append(edge)
            if len(kept) + 1 == len(edges):
                return edges
            edges = [*kept, edges[-1]]
