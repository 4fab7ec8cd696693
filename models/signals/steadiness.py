"""The test that every steady window must pass, whoever chose it: no disturbance, no jump and no drift.

It sees one channel in one window, and knows nothing of how the window was found.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..declare import Array
from . import noise

FEWEST = 6  # readings in a window
FAR = 7  # standard deviations, by which a disturbance or a jump stands out
CLEAR = 4  # standard uncertainties, by which a drift stands out
LARGEST_DISTURBANCE = 0.4  # as a share of the readings
NEGLIGIBLE = 0.1  # of the change that is allowed; a smaller disturbance or jump is passed over
PULSES = 4  # excursions at regular intervals that make a cycle
TREND_BLOCKS = 48


@dataclass(frozen=True)
class Tolerance:
    """What one channel may do in a window.

    Attributes:
        change: The drift that does not matter over the time `span`, or over the window if that is longer.
        span: A time that is typical of the step.
        count: The step in which a coarse channel moves, or zero.
        white: The scatter from one reading to the next in the log as a whole, if it is known.
        scatter: The same over stretches as long as the window, and so with the wander.
        pace: The mean rate at which the channel came to this level. A window must show that it has slowed.
        may_pulse: The channel may be switched on and off, as a heater is.
    """

    change: float
    span: float = 0.0
    count: float = 0.0
    white: float = 0.0
    scatter: float = 0.0
    pace: float = math.inf
    may_pulse: bool = False

    @property
    def wander(self) -> float:
        return math.sqrt(max(self.scatter**2 - 1.5 * self.white**2, 0))

    @property
    def least(self) -> float:
        """The smallest disturbance or jump that counts."""
        return max(NEGLIGIBLE * self.change, 2.5 * self.count, 4 * self.wander)


@dataclass(frozen=True)
class Verdict:
    """What the test found. A `drift` (a rate) or a `jump` (a height, at reading `jump_at`) is zero if there is none.

    A window `is_too_short` if it has too few readings, or too much noise, to show that the channel has slowed.
    It `is_proven` if even the fastest drift that its noise could hide would not matter.
    """

    drift: float = 0.0
    jump: float = 0.0
    jump_at: int = 0
    is_too_short: bool = False
    is_proven: bool = False


def pieces(mask: Array) -> list[tuple[int, int]]:
    """The start and the stop of each stretch in which the mask is true.

    >>> pieces(np.array([True, True, False, True]))
    [(0, 2), (3, 4)]
    """
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def robust_spread(values: Array) -> float:
    """A standard deviation that a minority of wild values does not move. It errs high for a few values."""
    return 1.48 * float(np.median(np.abs(values - np.median(values)))) * (1 + 12 / len(values))


def about_trend(time: Array, values: Array, may_decay: bool = False) -> Array:
    """The readings less a straight line, or less a line and an exponential decay, that disturbances do not pull."""
    size = max(len(values) // TREND_BLOCKS, 1)
    whole = len(values) // size * size
    x = (time - time[0]) / (np.ptp(time) or 1.0)
    levels = np.median(values[:whole].reshape(-1, size), axis=1)
    places = np.median(x[:whole].reshape(-1, size), axis=1)
    decays = np.geomspace(0.01, 0.5, 16) if may_decay else np.array([np.nan])

    def design(at: Array, decays: Array) -> Array:
        terms = [np.ones((len(decays), len(at))), np.tile(at, (len(decays), 1))]
        return np.stack([*terms, np.exp(-at / decays[:, None])] if may_decay else terms, axis=-1)

    # Least absolute deviations, by reweighted least squares.
    shapes = design(places, decays)
    centre = np.median(levels)
    misfits = np.tile(np.abs(levels - centre), (len(decays), 1))
    floor = max(0.1 * np.median(np.abs(np.diff(levels))), 1e-9 * np.ptp(levels), 1e-100)
    sizes = np.zeros((len(decays), shapes.shape[-1], 1))
    for _ in range(8):
        weighed = shapes.swapaxes(1, 2) / np.maximum(misfits / floor, 1)[:, None]
        normal = weighed @ shapes + 1e-14 * np.eye(shapes.shape[-1])
        sizes = np.linalg.solve(normal, weighed @ (levels - centre)[:, None])
        misfits = np.abs(levels - centre - (shapes @ sizes)[..., 0])
    best = int(np.argmin(misfits.sum(axis=1)))
    return values - centre - design(x, decays[[best]])[0] @ sizes[best, :, 0]


def is_pulsed(is_far: Array, may_pulse: bool) -> bool:
    """Whether these excursions come throughout the window, as a cycle's do and a disturbance's do not.

    Unless the channel is one that may be switched, they must be regular and last for more than one reading.
    """
    found = np.array(pieces(is_far))
    if len(found) < PULSES:
        return False
    gaps = np.diff([0, *found[:, 0], len(is_far)])
    if may_pulse:
        return bool(gaps.max() < len(is_far) / 2)
    return bool(gaps.max() < 1.5 * np.median(gaps[1:-1]) and np.median(found[:, 1] - found[:, 0]) > 1)


def _with_flanks(residuals: Array, start: int, stop: int, band: float) -> slice:
    """An excursion, out to where the readings are back within the band, and half as far again for a fading tail."""
    from scipy.ndimage import uniform_filter1d

    smooth = uniform_filter1d(residuals, min((stop - start) // 8 * 2 + 1, 99))
    is_back_before = np.sign(smooth[start]) * smooth[:start] <= band
    is_back_after = np.sign(smooth[stop - 1]) * smooth[stop:] <= band
    first = np.flatnonzero(is_back_before).max(initial=-1) + 1
    tail = np.flatnonzero(is_back_after).min(initial=len(is_back_after))
    return slice(first, stop + tail + tail // 2)


def disturbances(residuals: Array, tolerance: Tolerance, may_cycle: bool = True) -> Array:
    """Which readings belong to an excursion from the trend: a spike, a refill or an open door.

    Means of 1, 3, 9 … readings are each compared with their own spread, so that a low, long excursion is seen too.
    One that is too small to move the window's mean is left in. So are the pulses of a cycle, if the signal `may_cycle`.
    """
    from scipy.ndimage import uniform_filter1d

    count = len(residuals)
    found = np.zeros(count, dtype=bool)
    if count < 2 * FEWEST:
        return found
    residuals = residuals - np.median(residuals)
    width = 1
    while (width == 1 or 24 * width <= count) and found.mean() <= LARGEST_DISTURBANCE:
        smooth = uniform_filter1d(np.where(found, 0.0, residuals), width)
        spread = robust_spread(smooth[~found])
        is_far = np.abs(smooth) > max(FAR * spread, tolerance.least, 1e-9 * np.abs(residuals).max())
        if may_cycle and is_pulsed(is_far, tolerance.may_pulse):
            break
        for start, stop in pieces(is_far):
            if found[start:stop].all():
                continue
            whole = _with_flanks(residuals, start, stop, max(spread, tolerance.count))
            if np.abs(residuals[whole]).sum() > spread * math.sqrt(count * width) / 2:
                found[whole] = True
        width *= 3
    for start, stop in pieces(~found):  # a few calm readings between two excursions are part of them
        if stop - start < FEWEST and start and stop < count:
            found[start:stop] = True
    return found if found.mean() <= LARGEST_DISTURBANCE else np.zeros(count, dtype=bool)


def _jump(values: Array, least: float) -> tuple[float, int]:
    """The height and the place of a sudden, lasting change of level. The height is zero if there is none."""
    total = np.append(0, np.cumsum(values - values.mean()))
    width = 2
    while 16 * width <= len(values):
        change = (total[2 * width :] - 2 * total[width:-width] + total[: -2 * width]) / width
        change -= np.median(change)
        place = int(np.argmax(np.abs(change))) + width
        lasting = float(np.median(values[place:]) - np.median(values[:place]))
        sudden = change[place - width]
        bar = max(FAR * robust_spread(change) * (1 + 4 * width / len(values)), least)
        if abs(sudden) > bar and lasting / sudden > 0.5 and abs(lasting) > np.std(values):
            return lasting, place
        width *= 2
    return 0.0, 0


def examine(time: Array, values: Array, tolerance: Tolerance) -> Verdict:
    """Test a window, from which the disturbances have been cut, for a jump and for drift."""
    if len(values) < FEWEST or not np.ptp(time):
        return Verdict(is_too_short=True)
    if not np.ptp(values):
        return Verdict(is_proven=True)
    length = float(np.ptp(time))
    allowed = tolerance.change / max(tolerance.span, length)
    rate, doubt, _ = noise.slope(time, values)
    fastest = abs(rate) + 2 * doubt
    jump, jump_at = _jump(values, max(tolerance.least, 1e-9 * np.abs(values).max()))
    # A curved drift passes for wander in the window itself, but not in the log as a whole.
    is_wide = bool(tolerance.scatter) and np.std(values) > 3 * tolerance.scatter + tolerance.change / 2
    is_clear = abs(rate) > max(CLEAR * doubt, 6 * tolerance.wander / length, 1.5 * tolerance.count / length)
    is_drifting = not jump and (is_wide or (is_clear and abs(rate) > allowed))
    return Verdict(
        drift=float(rate) if is_drifting else 0.0,
        jump=jump,
        jump_at=jump_at,
        is_too_short=bool(fastest > max(allowed, tolerance.pace)),
        is_proven=bool(fastest <= allowed),
    )
