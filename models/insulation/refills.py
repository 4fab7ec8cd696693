"""The intervals of a boil-off log that are not boil-off: refills and other disturbances, seen or hidden in a hole.

Each function takes running totals, and marks an interval at the reading that ends it.
"""

import numpy as np

from ..declare import Array
from ..signals.holes import holes_in
from ..signals.noise import block_means, block_numbers
from ..signals.steadiness import FAR, FEWEST, Tolerance, about_trend, disturbances, pieces, robust_spread
from ..signals.steps import one_count

SLIGHT = 0.02  # of the rate; a trend that is carried as uncertainty, and not refused
RECOVERY = 0.1  # of the log; if less follows a disturbance, that cannot show that the tank has recovered
BLOCKS = (
    300  # in which a long log is searched again, for a refill that is too slow to show between two readings
)
TRICKLE = 0.02  # of the mean flow; a tank that usually vents less than this vents in bursts
NOISY_TRICKLE = 0.2  # the same, where the usual flow is lost in the noise
EXPLAINED = 3  # standard deviations, within which the change across a hole is that of the boil-off


def ends_of_holes(time: Array) -> Array:
    """Which readings are the first after a hole, as when the logger was off or a range of time is excluded."""
    found = np.zeros(len(time), dtype=bool)
    found[[hole.place for hole in holes_in(time, time[0], time[-1], np.inf)]] = True
    return found


def _excursions(time: Array, total: Array, is_seen: Array, may_cycle: bool) -> Array:
    """For each interval, whether its rate lies far from the trend. Only those that are seen are judged."""
    rates = (np.diff(total) / np.diff(time))[is_seen]
    usual = abs(float(np.median(rates)))
    # A coarse load cell or level gauge gives no change in most intervals, and a whole count in the others.
    count = max(one_count(rates, 0.0), np.quantile(np.abs(np.diff(rates)), 0.9) / 2)
    tolerance = Tolerance(SLIGHT * usual, count=count, may_pulse=may_cycle)
    found = np.zeros(len(is_seen), dtype=bool)
    found[is_seen] = disturbances(about_trend(time[1:][is_seen], rates, may_decay=True), tolerance, may_cycle)
    return found


def _gains(vented: Array) -> Array:
    """The intervals in which the tank gains mass and keeps it. That is never boil-off, however regularly it comes."""
    from scipy.ndimage import median_filter

    changes = np.diff(vented)
    count = np.abs(changes[changes != 0]).min(initial=np.inf)
    return np.diff(median_filter(vented, 5, mode="nearest")) < -max(FAR * robust_spread(changes), 2.5 * count)


def _is_in_bursts(flows: Array) -> bool:
    """Whether the tank vents almost nothing for most of the time, as it does behind a relief valve."""
    mean = abs(flows.mean())
    return bool(np.median(flows) <= np.clip(robust_spread(flows), TRICKLE * mean, NOISY_TRICKLE * mean))


def _disturbed_intervals(time: Array, heat: Array, vented: Array, is_seen: Array) -> Array:
    """Excursions that recur are refills too, unless they are the bursts in which the tank vents."""
    is_gain = _gains(vented) & is_seen
    is_loss = is_seen & ~is_gain
    if is_loss.sum() < 2 * FEWEST:
        return is_gain
    if _is_in_bursts((np.diff(vented) / np.diff(time))[is_loss]):
        return is_gain | _excursions(time, heat, is_loss, may_cycle=True)
    return is_gain | _excursions(time, heat, is_seen, may_cycle=False)


def disturbed(time: Array, heat: Array, vented: Array, is_by_hand: bool) -> Array:
    """The readings that end a disturbed interval.

    Unless the window is set by hand, what goes on from the log's first reading is its cool-down.
    """
    is_hole = ends_of_holes(time)
    found = np.append(False, _disturbed_intervals(time, heat, vented, ~is_hole[1:]))
    if len(time) > 3 * BLOCKS:
        is_break = found | is_hole
        blocks = np.cumsum(is_break | (np.diff(block_numbers(len(time), BLOCKS), prepend=0) > 0))
        starts = np.flatnonzero(np.diff(blocks, prepend=-1))
        is_whole = np.bincount(blocks) >= len(time) // BLOCKS
        is_seen = ~is_break[starts[1:]] & is_whole[1:] & is_whole[:-1]
        times, heats, masses = (block_means(x, blocks) for x in (time, heat, vented))
        for first, stop in pieces(_disturbed_intervals(times, heats, masses, is_seen)):
            found[1:] |= (blocks[1:] >= first) & (blocks[1:] <= stop)
    for first, stop in pieces(found):
        if not is_by_hand and len(time) - stop < RECOVERY * len(time):
            stop = len(time)
        found[first:stop] = first > 1 or is_by_hand
    return found


def unexplained_holes(time: Array, total: Array, is_disturbed: Array) -> Array:
    """The readings that end a hole across which the total does not change at the rate that it has elsewhere."""
    is_hole = ends_of_holes(time)[1:]
    is_calm = ~is_hole & ~is_disturbed[1:]
    if not (is_hole.any() and is_calm.any()):
        return np.append(False, is_hole)
    changes, lengths = np.diff(total), np.diff(time)
    duration = lengths[is_calm].sum()
    excess = changes - lengths * changes[is_calm].sum() / duration
    scatter = 1.48 * np.median(np.abs(excess[is_calm]))
    # The rate is known from the two ends of each calm stretch.
    doubt = scatter * np.sqrt(1 + len(pieces(is_calm)) * (lengths / duration) ** 2)
    return np.append(False, is_hole & (np.abs(excess) > EXPLAINED * doubt))
