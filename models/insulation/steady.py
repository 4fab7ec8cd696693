"""The steady rate of a running total, such as the heat that a tank has taken in, and where it is steady.

The total is averaged in blocks. Its noise is taken as white (a load cell, a pressure gauge) plus a random
walk (a flow meter, summed), in the proportion that the blocks show. That finds the window and the rate. The
rate's uncertainty also allows for noise that wanders. A disturbance, such as a refill, is first cut out of the
total, and the window is then put to the test of steadiness.
"""

import functools
from dataclasses import dataclass, field, replace

import numpy as np

from ..declare import Array, Impossible
from ..signals.noise import FEWEST, block_means, block_numbers, uncertainty
from ..signals.steadiness import Tolerance, examine
from .refills import SLIGHT, disturbed, unexplained_holes

BLOCKS = 96
MIN_BLOCKS = 8
KEPT_POLYNOMIALS = 8192  # of about 4 kB each
WALK_TO_WHITE = np.logspace(-4, 3, 15)[:, None]


@dataclass(frozen=True)
class Steady:
    """`drift` and `jump` are shares of the rate, or zero for none.

    `is_cut` marks the reading that ends each interval which is left out, and `is_disturbed` those of them that
    belong to a disturbance. The others end a hole.
    """

    rate: float
    uncertainty: float
    start: float
    end: float
    is_cut: Array = field(default_factory=lambda: np.zeros(0, dtype=bool))
    is_disturbed: Array = field(default_factory=lambda: np.zeros(0, dtype=bool))
    drift: float = 0.0
    jump: float = 0.0


@functools.cache
def _walk_modes(count: int) -> tuple[Array, Array]:
    steps = np.arange(1.0, count + 1)
    sizes, modes = np.linalg.eigh(np.minimum.outer(steps, steps))
    return sizes, modes


@dataclass(frozen=True)
class NoiseMixtures:
    """For each mixture in WALK_TO_WHITE, how likely it is and its variance."""

    odds: Array
    variance: Array


@dataclass(frozen=True)
class Polynomial:
    """A polynomial in time, in the walk's modes.

    `design` has the powers of time, scaled to −1…1. The rest has an entry for each mixture: the `weights` of the
    modes, the `inverse` of the normal matrix, and the part of the deviance that does not depend on the readings.
    """

    design: Array
    weights: Array
    inverse: Array
    deviance: Array


@functools.cache
def _mode_weights(count: int) -> Array:
    return 1 / (1 + WALK_TO_WHITE * _walk_modes(count)[0])


@functools.lru_cache(maxsize=KEPT_POLYNOMIALS)
def _polynomial(times: bytes, degree: int) -> Polynomial:
    """It is kept, since the uncertainty is found by reducing the same log many times with other readings."""
    time = np.frombuffer(times)
    x = (2 * time - time[0] - time[-1]) / (time[-1] - time[0])
    design = _walk_modes(len(time))[1].T @ np.vander(x, degree + 1, increasing=True)
    weights = _mode_weights(len(time))
    normal = (weights[:, None] * design.T) @ design
    deviance = np.linalg.slogdet(normal)[1] - np.log(weights).sum(axis=1)
    return Polynomial(design, weights, np.linalg.inv(normal), deviance)


def _weights(time: Array, degree: int, noise: NoiseMixtures) -> Array:
    """Those of the blocks in each coefficient that `_regress` gives."""
    line = _polynomial(time.tobytes(), degree)
    of_modes = np.einsum("w,wji,wi->ji", noise.odds, line.inverse @ line.design.T, line.weights)
    return of_modes @ _walk_modes(len(time))[1].T


def _regress(
    time: Array, total: Array, degree: int, noise: NoiseMixtures | None = None
) -> tuple[Array, Array, NoiseMixtures]:
    """A polynomial in time: its coefficients, their errors, and the noise.

    A few dozen blocks cannot settle the mixture, so the results are averaged over it by likelihood.
    """
    line = _polynomial(time.tobytes(), degree)
    design, weights, inverse = line.design, line.weights, line.inverse
    values = _walk_modes(len(time))[1].T @ (total - total.mean())
    coefficients = np.einsum("wjk,wk->wj", inverse, (weights * values) @ design)
    if noise is None:
        freedom = len(time) - degree - 1
        squares = (weights * (values - coefficients @ design.T) ** 2).sum(axis=1) + 1e-300
        deviance = freedom * np.log(squares) + line.deviance
        odds = np.exp((deviance.min() - deviance) / 2)
        noise = NoiseMixtures(odds / odds.sum(), squares / (freedom - 2))
    mean = noise.odds @ coefficients
    variances = noise.variance[:, None] * np.diagonal(inverse, axis1=1, axis2=2) + (coefficients - mean) ** 2
    return mean, np.sqrt(noise.odds @ variances), noise


def _rough_rate(
    time: Array, total: Array, noise: NoiseMixtures | None
) -> tuple[float, float, float, NoiseMixtures]:
    """Over half the window: the rise, its error in white noise and a walk, and the bend. And that noise."""
    (_, slope), (_, error), own = _regress(time, total, 1)
    return (
        slope,
        max(error, _regress(time, total, 1, noise or own)[1][1]),
        _regress(time, total, 2, own)[0][2],
        own,
    )


def _rate(
    time: Array, total: Array, edges: Array, start: int = 0, noise: NoiseMixtures | None = None
) -> Steady:
    """From block `start` on. The uncertainty holds the noise, and any trend that stands out of it.

    A window is chosen for being quiet, so the noise is judged on most of what came before it too, about a cool-down.
    """
    (slope, error, bend, own), bend_error = _rough_rate(time[start:], total[start:], noise), 0.0
    if len(time) - start // 4 >= FEWEST:
        steps = np.eye(len(time))[start // 4 :, start:]  # the estimates are sums of the blocks, with weights
        x, y = time[start // 4 :] - time[start // 4], total[start // 4 :] - total.mean()
        cooling = [np.exp(-x / (share * (time[start] - time[0]))) for share in (0.1, 0.25) if start > 4]
        design = np.column_stack([np.ones(len(x)), x, *cooling])
        error = uncertainty(steps @ _weights(time[start:], 1, own)[1], y, design, is_total=True)
        design = np.column_stack([design, x**2])
        bend_error = uncertainty(steps @ _weights(time[start:], 2, own)[2], y, design, is_total=True)
    trend, half = max(bend**2 - (2 * bend_error) ** 2, 0) ** 0.5, (time[-1] - time[start]) / 2
    return Steady(slope / half, float(np.hypot(error, trend)) / half, edges[start], edges[len(time)])


def _settled(time: Array, total: Array, tolerance: float) -> tuple[int, NoiseMixtures] | None:
    """The start of the longest window up to the last block with no trend, less its first fifth; and the noise."""
    # The noise is judged about a quartic, so that a cool-down is not mistaken for a random walk.
    noise = _regress(time[len(time) // 3 :], total[len(time) // 3 :], 4)[2]
    last = len(time) - max(MIN_BLOCKS, len(time) // 3)
    for start in range(last + 1):
        (_, slope, bend), errors, _ = _regress(time[start:], total[start:], 2, noise)
        trend, doubt = 2 * abs(bend / slope), 2 * abs(errors[2] / slope)
        if trend <= max(2 * doubt, tolerance) or (start == last and trend <= max(3 * doubt, SLIGHT)):
            # Noise can hide the tail of a cool-down in a short window, but not the fall from the third before.
            thirds = [slice(max(2 * last - len(time), 0), last), slice(last, None)]
            before, after = (np.polyfit(time[part] - time[last], total[part], 1)[0] for part in thirds)
            if start and abs(before / after - 1) > 5 * SLIGHT:
                return None
            return min(start + (len(time) - start) // 5, len(time) - MIN_BLOCKS), noise
    return None


def _steady_rate(time: Array, total: Array, start: float, end: float, tolerance: float) -> Steady:
    inside = ~(time < start) & ~(time > end)
    if inside.sum() < 2 * MIN_BLOCKS:
        raise Impossible(
            f"the window holds {inside.sum()} readings, and a steady rate needs {2 * MIN_BLOCKS}."
        )
    blocks = np.array_split(np.flatnonzero(inside), min(BLOCKS, inside.sum()))
    edges = np.array([time[block[0]] for block in blocks] + [time[blocks[-1][-1]]])
    numbers = np.repeat(np.arange(len(blocks)), [len(block) for block in blocks])
    time, total = (block_means(values[inside], numbers) for values in (time, total))
    if not np.isnan(start):
        return _rate(time, total, edges)
    best, least = None, np.inf
    # A log may end in a refill or a warm-up. An earlier end is taken only if it is far better.
    for count in (
        range(len(time), max(3 * len(time) // 4, 2 * MIN_BLOCKS) - 1, -4) if np.isnan(end) else [len(time)]
    ):
        if found := _settled(time[:count], total[:count], tolerance):
            window = slice(found[0], count)
            _, error, bend, _ = _rough_rate(time[window], total[window], found[1])
            if (doubt := np.hypot(error, bend) / np.ptp(time[window])) < least / 10:
                best, least = (count, *found), doubt
    if best is None:
        raise Impossible(
            "the rate never becomes steady. Log for longer, or set steady_from and steady_until."
        )
    count, first, noise = best
    return _rate(time[:count], total[:count], edges, first, noise)


def spliced(values: Array, is_cut: Array) -> Array:
    """A running total, or the time, as if the intervals that end at the cut readings had not been.

    >>> spliced(np.array([0.0, 1, 9, 10]), np.array([False, False, True, False])).tolist()
    [0.0, 1.0, 2.0]
    """
    return (values - np.cumsum(np.where(is_cut, np.diff(values, prepend=values[0]), 0.0)))[~is_cut]


def steady_rate(
    time: Array, total: Array, vented: Array, start: float, end: float, tolerance: float
) -> Steady:
    """Of the `total` of heat, beside which `vented` is the total of mass.

    If `start` is NaN it is found, and so is `end`. `tolerance` is a relative trend too small to matter.
    """
    is_disturbed = np.zeros(len(time), dtype=bool)
    is_cut = is_disturbed.copy()
    inside = ~(time < start) & ~(time > end)
    if inside.sum() >= 2 * MIN_BLOCKS:
        is_disturbed[inside] = disturbed(time[inside], total[inside], vented[inside], not np.isnan(start))
        is_cut[inside] = unexplained_holes(time[inside], total[inside], is_disturbed[inside])
    is_cut |= is_disturbed
    clock, kept, total = spliced(time, is_cut), time[~is_cut], spliced(total, is_cut)
    ends = [x + np.interp(x, kept, clock - kept) if not np.isnan(x) else x for x in (start, end)]
    found = _steady_rate(clock, total, ends[0], ends[1], tolerance)
    window = np.flatnonzero((clock >= found.start) & (clock <= found.end))
    # Single intervals of a total are too noisy to show a drift, so the test sees the rates between blocks.
    blocks = block_numbers(len(window), BLOCKS // 2)
    times, totals = (block_means(x[window], blocks) for x in (clock, total))
    rates = np.diff(totals) / np.diff(times)
    verdict = examine(times[1:], rates, Tolerance(max(SLIGHT, tolerance) * abs(found.rate)))
    size = abs(found.rate) or np.inf
    return replace(
        found,
        start=kept[window[0]],
        end=kept[window[-1]],
        is_cut=is_cut,
        is_disturbed=is_disturbed,
        drift=verdict.drift * np.ptp(times) / size,
        jump=verdict.jump / size if abs(verdict.jump) > SLIGHT * size else 0.0,
    )
