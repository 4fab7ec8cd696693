"""Noise that wanders: how far off a mean, a slope or a fit along a log may be.

A log's errors seldom change afresh with each reading, so they average out far more slowly than 1/√n. The noise
is taken as white plus a part that forgets its past exponentially (a first-order Gauss-Markov process).
"""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..declare import Array

FEWEST = 12  # readings; fewer cannot show whether they wander, and are taken as independent
BLOCKS = 96
MEMORIES = np.geomspace(1 / 250, 1 / 4, 8)  # correlation times, as shares of the log's length
SLOW_MEMORIES = (0.5, 1.0, 2.0, 4.0)  # the same, for wander that a window sees only a part of
LEAST_SLOW_RATIO = 20  # below it such wander would leave no trace, and is not supposed
RATIOS = np.geomspace(0.1, 3000, 10)  # of the wandering part to the white one, in variance
SHORT = 40  # readings; in a log so short, slow wander is as likely as any other, and in a longer one less so
ODDS_OF_WHITE = 0.4  # before the readings are seen


def block_numbers(count: int, most: int = BLOCKS) -> Array:
    return np.arange(count) * min(most, count) // count


def block_means(values: Array, blocks: Array) -> Array:
    starts = np.flatnonzero(np.diff(blocks, prepend=-1))
    return (np.add.reduceat(values, starts).T / np.bincount(blocks)).T


@functools.lru_cache(maxsize=256)
def _kinds(count: int, is_total: bool, is_level: bool) -> tuple[Array, ...]:
    """Covariances A + ratio × B, each as modes in which A is one and B is diagonal.

    Gives, for each, the modes, their inverse, the variances for each ratio, and the log-determinants. A running
    total also has the sums of both kinds of noise, as from a flow meter.
    """
    from scipy.linalg import eigh

    steps, white = np.arange(1.0, count + 1), np.eye(count)
    memories = [*MEMORIES, *(SLOW_MEMORIES if is_level else ())]
    wanders = [np.exp(-np.abs(np.subtract.outer(steps, steps)) / (share * count)) for share in memories]
    pairs = [(white, wander) for wander in wanders]
    if is_total:
        walk = np.minimum.outer(steps, steps) - white / 6  # as seen in the means of blocks
        sums = [wander.cumsum(axis=0).cumsum(axis=1) for wander in wanders]
        pairs += [(white, walk / count), *((walk, total) for total in sums)]
        pairs += [(white, total / total[-1, -1] * 10) for total in sums]
    found = []
    for first, second in pairs:
        sizes, modes = eigh(second, first)
        variances = 1 + np.append(0, RATIOS)[:, None] * np.maximum(sizes, 0)
        volumes = np.log(variances).sum(axis=1) + np.linalg.slogdet(first)[1]
        found.append((modes, np.linalg.inv(modes), variances, volumes))
    return tuple(map(np.array, zip(*found, strict=True)))


def uncertainty(
    weights: Array, values: Array, design: Array, is_total: bool = False, is_level: bool = False
) -> float:
    """Of `weights` · `values`, where the values are some combination of the columns of `design`, plus noise.

    One log cannot settle what its noise is like, so each kind counts by its likelihood. The result is the
    half-width that then holds 95 %, over 1.96. Under FEWEST readings it is the GUM's type A uncertainty.
    With `is_level` the wander may also be slower than the log is long.
    """
    from scipy.optimize import brentq
    from scipy.special import stdtr

    design = np.linalg.qr(design)[0]
    residuals = values - design @ (design.T @ values)
    if len(values) <= design.shape[1] or np.abs(residuals).max() <= 1e-13 * np.abs(values).max():
        return 0.0
    if len(values) < FEWEST:
        return float(np.sqrt(residuals @ residuals / (len(values) - design.shape[1]) * (weights @ weights)))
    blocks = block_numbers(len(values))
    residuals, design, weights = (
        block_means(residuals, blocks),
        block_means(design, blocks),
        np.bincount(blocks, weights),
    )
    freedom, (modes, inverse, variances, volumes) = (
        len(residuals) - design.shape[1],
        _kinds(len(residuals), is_total, is_level),
    )
    x, y = modes.swapaxes(1, 2) @ design, (residuals @ modes)[:, None]
    weighed = x.swapaxes(1, 2)[:, None] / variances[:, :, None]  # (kinds, ratios, columns, blocks)
    normal = weighed @ x[:, None]
    fitted = (x[:, None] @ np.linalg.solve(normal, weighed @ y[..., None]))[..., 0]
    squares = ((y - fitted) ** 2 / variances).sum(axis=2) + 1e-300
    deviances = freedom * np.log(squares) + volumes + np.linalg.slogdet(normal)[1]
    spread = np.sqrt(squares / freedom * (variances @ (inverse @ weights)[..., None] ** 2)[..., 0])
    prior = np.append(ODDS_OF_WHITE, np.full(len(RATIOS), (1 - ODDS_OF_WHITE) / len(RATIOS)))
    odds = prior * np.exp((deviances.min() - deviances) / 2)
    if is_level:
        odds[len(MEMORIES) :] *= np.clip(SHORT / len(values), 0.15, 1.5) * (
            np.append(0, RATIOS) > LEAST_SLOW_RATIO
        )
        odds /= odds.max()
    odds, spread = odds[odds > 1e-6], spread[odds > 1e-6]

    def excess(log_half: float) -> float:
        return float((odds * stdtr(freedom, np.exp(log_half) / spread)).sum() / odds.sum() - 0.975)

    found: Any = brentq(excess, np.log(spread.min()), np.log(20 * spread.max()), xtol=1e-4)
    return float(np.exp(found)) / 1.96


@dataclass(frozen=True)
class Wander:
    """The variances of a trace's white noise and of its wandering part, which has a `memory` in readings."""

    white: float
    wandering: float
    memory: float

    def covariance(self, lags: Array) -> Array:
        return self.white * (lags == 0) + self.wandering * np.exp(-np.abs(lags) / self.memory)

    def uncertainty(self, weights: Array) -> float:
        """Of the sum of the readings with these weights."""
        from scipy.signal import lfilter

        before: Any = lfilter([1], [1, -np.exp(-1 / self.memory)], weights)
        return float(
            np.sqrt(self.white * weights @ weights + self.wandering * weights @ (2 * before - weights))
        )

    def modes(self, count: int, most: int) -> Array:
        """(count, most): the slowest cosines, sized so that together they make up the wandering part."""
        angle, keep = np.pi * np.arange(min(most, count)) / count, np.exp(-1 / self.memory)
        power = self.wandering * (1 - keep**2) / (1 - 2 * keep * np.cos(angle) + keep**2)
        shapes = np.cos(np.outer(np.arange(count) + 0.5, angle))
        return shapes / np.linalg.norm(shapes, axis=0) * np.sqrt(power)


def _second_differences(values: Array, time: Array, lag: int) -> Array:
    """Zero for a straight line, however uneven the times. For white noise their variance is six times its own."""
    before, here, after = slice(None, -2 * lag), slice(lag, -lag), slice(2 * lag, None)
    share = (time[here] - time[before]) / (time[after] - time[before])
    off_line = values[here] - (1 - share) * values[before] - share * values[after]
    return off_line * np.sqrt(6 / (1 + share**2 + (1 - share) ** 2))


def wander_in(values: Array, stated: float = 0.0, time: Array | None = None) -> Wander | None:
    """What the roughness of a trace of any shape shows of its noise. None unless that clearly wanders.

    Second differences over a growing lag keep one size in white noise, grow at most as the root of the lag in
    wandering noise, and grow as its square in a smooth signal. Corners are passed over by taking a quantile.
    Where the trace leaves the memory open, it is the one that comes nearest to the `stated` uncertainty.
    """
    from scipy.optimize import nnls

    if len(values) < 60 or not np.isfinite(values).all():
        return None
    lags = np.unique(np.geomspace(1, len(values) // 12, 8).round().astype(int))
    if time is None or not (np.diff(time) > 0).all():
        time = np.arange(len(values))
    # The upper quartile of |z| is 1.15.
    rough = np.array([np.quantile(np.abs(_second_differences(values, time, lag)), 0.75) for lag in lags])
    if not rough.min() > 1e-12 * np.abs(values).max():
        return None
    rough, trust = (rough / 1.15) ** 2, np.sqrt(len(values) / (6 + 3 * lags))

    def fitted(*shapes: Array) -> tuple[Array, float]:
        design = np.column_stack([np.full(len(lags), 6.0), lags**4.0, *shapes]) * (trust / rough)[:, None]
        sizes, misfit = nnls(design / design.max(axis=0), trust)
        return sizes / design.max(axis=0), misfit**2

    best, least = None, fitted()[1] - 9  # it must fit better than white noise by three standard deviations
    for memory in np.geomspace(1, len(values) / 6, 10):
        keep = np.exp(-lags / memory)
        (white, _, wandering), misfit = fitted(6 - 8 * keep + 2 * keep**2)
        if wandering and misfit < 3 * len(lags):
            misfit += np.log((white + wandering) / stated**2) ** 2 if stated else 0.0
            if misfit < least:
                best, least = Wander(white, wandering, memory), misfit
    return best


def noise_in(values: Array, time: Array) -> Wander:
    """As `wander_in`, but white noise where no wander shows. Too few readings show none."""
    if found := wander_in(values, time=time):
        return found
    if len(values) < FEWEST:
        return Wander(0.0, 0.0, 1.0)
    if not (np.diff(time) > 0).all():
        time = np.arange(len(values))
    rough = np.quantile(np.abs(_second_differences(values, time, 1)), 0.75) / 1.15
    return Wander(float(rough**2 / 6), 0.0, 1.0)


def mean(values: Array) -> tuple[float, float, Array]:
    """The mean of a log, its uncertainty, and what is left of each reading.

    The five voltages of the GUM's example H.2 have a mean of 4.9990 V, with an uncertainty of 0.0032 V:

    >>> "%.4f ± %.4f" % mean(np.array([5.007, 4.994, 5.005, 4.990, 4.999]))[:2]
    '4.9990 ± 0.0032'
    """
    left, ones = values - values.mean(), np.ones(len(values))
    is_flat = np.ptp(values) == 0
    return values.mean(), 0.0 if is_flat else uncertainty(ones / len(values), left, ones[:, None]), left


def level_uncertainty(values: Array) -> float:
    """Of a window's mean as the level about which the channel wanders, perhaps more slowly than the window is long."""
    ones = np.ones(len(values))
    return (
        uncertainty(ones / len(values), values - values.mean(), ones[:, None], is_level=True)
        if np.ptp(values)
        else 0.0
    )


def slope(along: Array, values: Array, is_total: bool = False) -> tuple[float, float, Array]:
    """The slope of a straight line by least squares, its uncertainty, and what is left of each reading."""
    x, y = along - along.mean(), values - values.mean()
    found = x @ y / (x @ x)
    return found, uncertainty(x / (x @ x), y, np.column_stack([np.ones(len(x)), x]), is_total), y - found * x
