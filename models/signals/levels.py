"""What can spoil the mean of a steady window, apart from what the test of steadiness finds."""

import numpy as np

from ..declare import Array
from . import noise
from .steadiness import FEWEST, NEGLIGIBLE, PULSES, Tolerance, pieces
from .steps import HOLE, without_spikes

CORRELATED = 2.7  # standard deviations of the correlation between neighbouring readings
APPROACHING = (
    6  # standard deviations of a window's later half, by which its first readings are still on their way
)


def long_blanks(values: Array) -> Array:
    """Which rows lie in a stretch without readings that is far longer than is usual for the channel.

    These are empty cells in rows that are there. Rows that are absent show only in the times, as `long_pauses`.
    """
    found = np.isnan(values)
    spacings = np.diff(np.flatnonzero(~found))
    longest = HOLE * np.median(spacings) if len(spacings) else np.inf
    for start, stop in pieces(found):
        found[start:stop] = stop - start > longest
    return found


def is_too_short_for_wander(values: Array, tolerance: Tolerance, others: list[Array]) -> bool:
    """Whether the channel wanders, and the window has too few readings to show how far.

    Wander shows as a correlation between neighbouring readings, in this window and in the `others` of its run.
    """
    if not FEWEST <= len(values) < noise.SHORT:
        return False
    if np.std(values) <= max(tolerance.count, NEGLIGIBLE * tolerance.change) / 2:
        return False
    parts = [x[~np.isnan(x)][-4 * noise.SHORT :] for x in (values, *others)]
    residuals = [x - x.mean() for x in parts if len(x) >= FEWEST and np.ptp(x)]
    # Without wander, the correlation in n readings is about -1/n, with a variance of 1/n.
    scores = [len(x) * (x[1:] @ x[:-1]) / (x @ x) + 1 for x in residuals]
    return bool(sum(scores) > CORRELATED * np.sqrt(sum(map(len, residuals))))


def pulse_starts(values: Array) -> Array | None:
    """The first reading of each pulse of a channel that is switched on and off, or None if it is not."""
    share = (values - values.min()) / (np.ptp(values) or 1.0)
    starts = np.flatnonzero(np.diff((share > 0.5).astype(int)) > 0) + 1
    return None if len(starts) < 2 * PULSES or (np.abs(share - 0.5) < 0.25).mean() > 0.05 else starts


def pulsed_uncertainty(values: Array) -> float | None:
    """Of the mean of a channel that is switched on and off, or None if it is not.

    The pulses are not noise. What is uncertain is how the cycles differ, and where the window cuts the last one.
    """
    if (starts := pulse_starts(values)) is None:
        return None
    whole = values[starts[0] : starts[-1]]
    excess = np.add.reduceat(whole - whole.mean(), starts[:-1] - starts[0]) / np.diff(starts).mean()
    cut_short = abs(values.mean() - whole.mean()) + np.ptp(values) / len(values)
    return float(np.hypot(noise.mean(excess)[1], cut_short))


def before_any_jump(channels: list[Array], is_followed: bool) -> int:
    """How many of a window's readings to keep. A setting is switched a moment before the responses show it.

    If the window `is_followed` by another step, a channel that is read only at its very end may belong to that step.
    """
    count = len(channels[0])
    calm = count - max(count // 10, 2)
    for values in channels if calm >= FEWEST else []:
        if np.isnan(values[:calm]).all():
            if is_followed:
                count = int(np.flatnonzero(~np.isnan(values[:count])).min(initial=count))
            continue
        middle, size = np.nanmean(values[:calm]), np.nanstd(values[:calm])
        is_off = np.abs(values[calm:count] - middle) > 8 * size + 1e-9 * abs(middle)
        if len(last := np.flatnonzero(~np.isnan(values[calm:count]))) and is_off[last[-1]]:
            count = calm + int(np.argmax(is_off))
    return count


def approach_in(values: Array, tolerance: Tolerance) -> int:
    """How many of a window's first readings belong to the approach: those before it first reaches its later level.

    A window may pass as steady with them, where they are small beside a large step.
    """
    if len(values) < 4 * FEWEST or tolerance.may_pulse:
        return 0
    half = len(values) // 2
    offsets = values - values[half:].mean()
    first = np.median(offsets[:FEWEST])
    scatter = max(np.std(values[half:]), tolerance.count, 1e-9 * abs(values[0]))
    if abs(first) <= APPROACHING * scatter:
        return 0
    return int(np.flatnonzero(offsets[:half] * first <= 0).min(initial=half))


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
    left = without_spikes(values)[: settled + 1] - values[settled:].mean()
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
