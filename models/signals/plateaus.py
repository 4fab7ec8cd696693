"""Where the channels of a log are steady.

The log is cut into steps wherever a channel sets off anew. A step has settled if, over its last third, each
channel drifts by under a share of the step, or by no more than its noise explains. The window then reaches back
to well after the approach was lost in the noise. docs/logs.md gives the figures.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..declare import Array
from . import noise

SHARE = 0.01  # of its step, by which a channel may drift over the last third of it
BLOCKS = 2_000  # in which a longer log is searched for steps
FEWEST = 6  # readings in a window
KICK = 7  # standard deviations of the noise
LEAST_STEP = 0.01  # of the widest range among channels of one kind
STILL = 1e-3  # of the gap between channels of one kind; a run that never moves so far is steady


@dataclass(frozen=True)
class Channel:
    """Channels of one `kind`, such as temperatures, are judged by the largest step among them.

    `limit` is the fastest drift allowed. Without one, `share` holds. A change of up to `digit` may be one count.
    """

    name: str
    values: Array
    kind: str
    limit: float | None = None
    share: float = SHARE
    digit: float = 0.0


@dataclass(frozen=True)
class Step:
    """Readings `start` to `stop`, less one. They are steady from `settled` on, or else a channel still moves."""

    start: int
    stop: int
    settled: int | None
    channel: str = ""
    drift: float = 0.0


def one_count(values: Array, digit: float) -> float:
    """The step in which a coarse channel moves, or zero. A setting that is stepped has none."""
    changes = np.abs(np.diff(values))
    least = changes[changes > 0].min(initial=np.inf)
    is_coarse = (np.abs(changes - least) < 0.01 * least).sum() > 6 and least < np.ptp(values) / 30
    is_flicker = (changes > 0).mean() > 0.05 and np.ptp(values) < 3.5 * least
    return float(least) if least <= 1.01 * digit or is_coarse or is_flicker else 0.0


def _scatter(values: Array, size: int) -> float:
    """The typical scatter about a parabola, in stretches of so many readings."""
    stretches = values[len(values) % size :].reshape(-1, size).T - values.mean()
    design = np.linalg.qr(np.vander(np.linspace(-1, 1, size), 3))[0]
    return float(
        np.sqrt(np.median(((stretches - design @ (design.T @ stretches)) ** 2).sum(axis=0)) / (size - 3))
    )


def _noise_of(values: Array, digit: float) -> Callable[[float], float]:
    """A channel's noise, as seen over a given number of readings.

    Wander grows at most as the root of that number. What grows faster is the signal, and from there on the noise
    is taken to grow as it last did.
    """
    least = max(one_count(values, digit) / 2, 1e-12 * np.abs(values).max(), 1e-300)
    sizes = [8 * 2**power for power in range(int(np.log2(len(values) / 8)) + 2)]
    seen = [max(_scatter(values, size), least) for size in sizes if size == 8 or 5 * size <= len(values)]
    count = next((n for n in range(1, len(seen)) if seen[n] > 1.7 * seen[n - 1]), len(seen))
    back = min(count - 1, 2)
    growth = np.clip((seen[count - 1] / seen[count - 1 - back]) ** (1 / (back or 1)), 1, 2**0.5)
    levels = [*seen[:count], *(seen[count - 1] * growth ** np.arange(1, len(sizes) - count + 1))]
    return lambda size: float(np.interp(size, sizes, levels))


def _without_spikes(values: Array) -> Array:
    padded = np.pad(values, 1, mode="edge")
    return np.median([padded[:-2], values, padded[2:]], axis=0)


def _widest(channels: list[Channel], sizes: list[float]) -> list[float]:
    """For each channel, the largest of these sizes among those of its kind."""
    pairs = list(zip(channels, sizes, strict=True))
    return [max(size for other, size in pairs if other.kind == channel.kind) for channel in channels]


def _kicks(series: list[Array], least: Callable[[int], list[float]]) -> list[int]:
    """The start of each new step. A response dies away, so a change that outgrows the one before is new.

    `least` gives the smallest change that counts in each series, between means of so many values.
    """
    count, found = len(series[0]), []
    totals = [np.append(0, np.cumsum(values - values.mean())) for values in series]
    for width in (2**power for power in range(12) if 16 * 2**power <= max(count, 16)):
        places, is_new = np.arange(width, count - width + 1), np.zeros(count + 1, dtype=bool)
        for total, size in zip(totals, least(width), strict=True):
            change = (total[places + width] - 2 * total[places] + total[places - width]) / width
            now, before = change[width:], change[:-width]
            beyond = np.abs(now - now.clip(np.minimum(before, 0), np.maximum(before, 0)))
            is_new[places[width:]] |= beyond > np.maximum(size, np.abs(before) / 2)
        for start, stop in np.flatnonzero(np.diff(is_new, prepend=False)).reshape(-1, 2):
            if not any(start - 3 * width <= kick <= stop + 2 * width for kick in found):
                found.append(int(start - width // 2))
    return sorted(found)


def _drift(
    time: Array, values: Array, channel: Channel, span: float, allowed: float, seen: Callable[[float], float]
) -> float | None:
    """None if the window is steady. `allowed` is the change that does not matter over the time `span`."""
    x, scatter = time - time.mean(), seen(2 * len(time))
    rate = float(x @ (values - values.mean()) / (x @ x))
    if channel.limit is not None:
        allowed = channel.limit * span
    elif np.ptp(time) >= 0.7 * span and abs(rate) * span > allowed:
        # The whole run may show wander that this window alone would take for a drift.
        wander = np.sqrt(max(scatter**2 - 1.5 * seen(8) ** 2, 0))
        explained = max(2.5 * noise.slope(time, values)[1], 6 * wander / np.ptp(time))
        return None if np.std(values) <= 3 * scatter and abs(rate) <= explained else rate
    return None if abs(rate) * span <= allowed and np.std(values) <= 3 * scatter + allowed / 2 else rate


class _Log:
    def __init__(self, time: Array, channels: list[Channel], lasting: float) -> None:
        self.time, self.channels, self.lasting = time, channels, lasting
        self.values = [_without_spikes(channel.values) for channel in channels]
        self.noise = [_noise_of(channel.values, channel.digit) for channel in channels]
        self.ranges = _widest(channels, [np.ptp(values) for values in self.values])
        gaps = [
            STILL * np.ptp([np.median(x.values) for x in channels if x.kind == own.kind]) for own in channels
        ]
        self.still = [gap if size <= gap else 0.0 for size, gap in zip(self.ranges, gaps, strict=True)]

    def _least(self, readings: float) -> list[float]:
        """The smallest change in each channel that is a step, between means of so many readings."""
        sizes = zip(self.noise, self.ranges, self.still, strict=True)
        return [max(KICK * seen(8 * readings), LEAST_STEP * size, still) for seen, size, still in sizes]

    def edges(self) -> list[int]:
        blocks = noise.block_numbers(len(self.time), BLOCKS)
        series, size = (
            [noise.block_means(values, blocks) for values in self.values],
            len(blocks) / (blocks[-1] + 1),
        )
        kicks = np.array(_kicks(series, lambda width: self._least(width * size)))
        # A block in which a step begins may be too little moved to show it.
        return [0, *np.searchsorted(blocks, kicks - (size > 1)).tolist(), len(self.time)]

    def _from(self, moment: float, stop: int) -> int:
        return min(int(np.searchsorted(self.time, moment)), stop - FEWEST)

    def _fault(self, window: slice, span: float, allowed: list[float]) -> tuple[str, float] | None:
        for channel, values, size, seen in zip(self.channels, self.values, allowed, self.noise, strict=True):
            drift = _drift(self.time[window], values[window], channel, span, size, seen)
            if drift is not None:
                return channel.name, drift
        return None

    def _arrival(self, start: int, window: slice, allowed: list[float]) -> float:
        """The last time at which any channel was clearly short of its level in the window."""
        is_off = np.zeros(window.start - start + 1, dtype=bool)
        for values, size, seen in zip(self.values, allowed, self.noise, strict=True):
            band = max(4 * seen(2 * len(values[window])), 3 * np.std(values[window]), size / 3)
            is_off |= np.abs(values[start : window.start + 1] - values[window].mean()) > band
        return self.time.item(start + np.flatnonzero(is_off).max(initial=0))

    def step(self, origin: int, start: int, stop: int) -> Step:
        """The step's size counts from `origin`, which may lie before steps too short to settle."""
        begun, ended = self.time[start], self.time[stop - 1]
        moved = _widest(self.channels, [np.ptp(values[max(origin - 1, 0) : stop]) for values in self.values])
        sizes = zip(self.channels, moved, self.still, strict=True)
        allowed = [still or channel.share * size for channel, size, still in sizes]
        span, faults = (ended - begun) / 3, []
        # After a slow ramp the hold may be shorter than a third, and it must then be as flat for its length.
        for length in [self.lasting] if self.lasting else [span, span / 2]:
            window = slice(self._from(ended - length, stop), stop)
            if window.start < start or length > ended - begun or not np.ptp(self.time[window]):
                continue
            if fault := self._fault(window, span, allowed):
                faults.append(fault)
                continue
            longer = slice(
                self._from(begun + 2 * (self._arrival(start, window, allowed) - begun), stop), stop
            )
            is_better = longer.start < window.start and not self._fault(longer, span, allowed)
            return Step(start, stop, longer.start if is_better else window.start)
        return Step(start, stop, None, *(faults[0] if faults else ()))

    def levels(self, step: Step) -> Array:
        return np.array([values[step.stop - FEWEST : step.stop].mean() for values in self.values])

    def is_at(self, step: Step, levels: Array) -> bool:
        """Whether the step ends with every channel near these levels."""
        near = np.maximum(self._least(step.stop - step.start), 0.05 * np.array(self.ranges))
        return bool((np.abs(self.levels(step) - levels) <= near).all())

    def is_at_rest(self, step: Step) -> bool:
        return self.is_at(step, np.array([values[0] for values in self.values]))


def find_steps(time: Array, channels: list[Channel], lasting: float = 0.0) -> list[Step]:
    """The steps of one run, whose readings are all known and in order of time. A window is at least `lasting`.

    What is far shorter than the other steps is the lead-in or part of a change, and is not among them. Nor is the
    rest before and after a single step: whatever was set for the run was not in force there.
    """
    if len(time) < 2 * FEWEST:
        return [Step(0, len(time), None)]
    log = _Log(time, channels, lasting)
    edges = np.unique(log.edges())
    lengths = time[edges[1:] - 1] - time[edges[:-1]]
    # Half of the log is in steps at least this long.
    typical = np.sort(lengths)[np.searchsorted(np.cumsum(np.sort(lengths)), lengths.sum() / 2)]
    steps, origin = [], 0
    for start, stop, length in zip(edges[:-1].tolist(), edges[1:].tolist(), lengths, strict=True):
        if stop - start < 2 * FEWEST:
            continue
        step = log.step(origin, start, stop)
        is_lead_in = not start and log.is_at_rest(step)
        if length >= typical * (1 / 2 if is_lead_in else 1 / 5 if step.settled is None else 1 / 8):
            steps.append(step)
            origin = stop
    away = [step for step in steps if not log.is_at_rest(step)]
    if len(away) > 1 and away[-1].settled is None and _is_returning(log, away[-1]):
        steps.remove(away.pop())
    is_single = away and all(log.is_at(step, log.levels(away[0])) for step in away)
    return (away if is_single else steps) or [Step(0, len(time), None)]


def _is_returning(log: _Log, step: Step) -> bool:
    """Whether the log ends on its way back to where it began, as when it runs on after the heater is off."""
    values = (
        log.values[[channel.name for channel in log.channels].index(step.channel)] if step.channel else None
    )
    if values is None or step.stop < len(log.time):
        return False
    return abs(values[-1] - values[0]) < abs(values[step.start] - values[0])


def before_any_jump(channels: list[Array]) -> int:
    """How many of a window's readings to keep. A setting is switched a moment before the responses show it."""
    count = len(channels[0])
    calm = count - max(count // 10, 2)
    for values in (values for values in channels if calm >= FEWEST and not np.isnan(values[:calm]).all()):
        middle, size = np.nanmean(values[:calm]), np.nanstd(values[:calm])
        is_off = np.abs(values[calm:count] - middle) > 8 * size + 1e-9 * abs(middle)
        if len(last := np.flatnonzero(~np.isnan(values[calm:count]))) and is_off[last[-1]]:
            count = calm + int(np.argmax(is_off))
    return count


def dropouts(values: Array, count: float) -> Array:
    """A few readings that lie far from all the others of a window. `count` is the step of a coarse channel."""
    gaps = np.abs(values - np.nanmedian(values))
    is_far = gaps > max(12 * np.nanquantile(gaps, 0.9), 3 * count, 1e-9 * np.nanmax(np.abs(values)))
    return is_far & (is_far.mean() < 0.05)


def is_dead(window: Array, run: Array, count: float) -> bool:
    """Whether a channel shows one value throughout a window, far from what it reads while it is noisy."""
    changes, live = np.diff(run), run[run != window[0]]
    if np.ptp(window) or len(live) < 2 * FEWEST:
        return False
    is_noisy = (changes[1:] * changes[:-1] < 0).sum() > len(live) / 10
    return bool(
        is_noisy
        and np.abs(live - window[0]).min() > 10 * max(count, np.median(np.abs(changes[changes != 0])))
    )


def shortfall(time: Array, values: Array, settled: int) -> float:
    """How far the mean from `settled` on may lie from the final value, with its sign. The readings are one step's.

    The last part of the approach that stands clear of the noise is carried on as an exponential. If the window's own
    drift, where noise does not explain it, gives more, half of that change is taken.
    """
    rate, doubt, _ = noise.slope(time[settled:], values[settled:])
    length = time[-1] - time[settled]
    by_drift = -np.sign(rate) * np.sqrt(max(rate**2 - (2 * doubt) ** 2, 0)) * length / 2
    left = _without_spikes(values)[: settled + 1] - values[settled:].mean()
    clear = np.flatnonzero(np.abs(left) > max(0.1 * np.abs(left).max(), 10 * np.std(values[settled:])))
    if (
        not len(clear)
        or (lag := np.trapezoid(left[clear[-1] :], time[clear[-1] : settled + 1]) / left[clear[-1]]) <= 0
    ):
        return float(by_drift)
    by_approach = (
        left[clear[-1]]
        * np.exp((time[clear[-1]] - time[settled]) / lag)
        * -np.expm1(-length / lag)
        * lag
        / length
    )
    return float(max(by_drift, by_approach, key=abs))
