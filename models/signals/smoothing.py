"""Noisy traces: a trend that keeps its corners, and slopes with their uncertainty."""

import functools
from dataclasses import dataclass

import numpy as np

from ..declare import Array, Impossible
from .noise import block_numbers, wander_in

FEWEST, MOST = 20, 400  # a shorter trace is a list of set points; a longer one is first averaged in blocks
DEGREE = 3


def trend(time: Array, values: Array) -> Array:
    """The trace as straight pieces, with no more corners than stand out of its noise. Clean data are kept."""
    if len(time) < FEWEST or np.ptp(values) == 0:
        return values
    return _trend(time.tobytes(), values.tobytes())


@functools.lru_cache(maxsize=256)
def _trend(times: bytes, readings: bytes) -> Array:
    """ℓ₁ trend filtering (Kim, Koh, Boyd and Gorinevsky, 2009), by reweighted least squares."""
    from scipy.linalg import solveh_banded

    time, values = np.frombuffer(times), np.frombuffer(readings)
    block = block_numbers(len(time), MOST)
    t, y = (np.bincount(block, column) / np.bincount(block) for column in (time, values))
    inverse = np.diff(t).mean() / np.diff(t)
    bend = np.array([inverse[:-1], -inverse[:-1] - inverse[1:], inverse[1:]])  # a change of slope

    def bends(x: Array) -> Array:
        return bend[0] * x[:-2] + bend[1] * x[1:-1] + bend[2] * x[2:]

    # The upper quartile of |z| is 1.15. Unlike the median it sees a last digit that only flickers.
    noise = np.quantile(np.abs(bends(y)) / np.linalg.norm(bend, axis=0), 0.75) / 1.15
    if noise < 1e-9 * np.ptp(y):
        return values
    # Noise alone bends a stretch of m points with a force of about σ m^1.5 / 10.
    penalty, x = noise * (len(t) / 2) ** 1.5 / 10, y
    for _ in range(60):
        weights, bands = penalty / (np.abs(bends(x)) + 1e-5 * noise), np.zeros((3, len(t)))
        bands[0] = 1
        for i, j in zip(*np.triu_indices(3), strict=True):
            bands[j - i, i : i + len(weights)] += weights * bend[i] * bend[j]
        x = y[0] + solveh_banded(bands, y - y[0], lower=True)
    slopes = np.diff(x)[[0, -1]] / np.diff(t)[[0, -1]]
    return (
        np.interp(time, t, x)
        + slopes[0] * np.minimum(time - t[0], 0)
        + slopes[1] * np.maximum(time - t[-1], 0)
    )


@dataclass(frozen=True)
class Smoothed:
    """A trace and its slope. The variances are from the readings' noise, which may wander."""

    value: Array
    slope: Array
    value_variance: Array
    slope_variance: Array
    covariance: Array

    def variance(self, per_value: Array | float, per_slope: Array | float) -> Array:
        """Of something that has these derivatives with respect to the value and the slope."""
        mixed = 2 * per_value * per_slope * self.covariance
        return per_value**2 * self.value_variance + per_slope**2 * self.slope_variance + mixed


@functools.lru_cache(maxsize=16)
def _filters(times: bytes, points: int) -> tuple[Array, Array]:
    """Each reading's neighbours, and the weights on them that give the value and the slope there."""
    time = np.frombuffer(times)
    near = np.clip(np.arange(len(time)) - points // 2, 0, len(time) - points)[:, None] + np.arange(points)
    span = np.ptp(time[near], axis=1)[:, None]
    weights = np.linalg.pinv(((time[near] - time[:, None]) / span)[..., None] ** np.arange(DEGREE + 1))[:, :2]
    weights[:, 1] /= span
    return near, weights


def smooth(time: Array, values: Array, points: float) -> Smoothed:
    """A cubic through each reading's nearest `points` (Savitzky and Golay's filter, for uneven times)."""
    count = round(points) // 2 * 2 + 1
    if len(time) < count:
        raise Impossible(f"smoothing_points is {count}, and the run has only {len(time)} readings.")
    if (np.diff(time) <= 0).any():
        raise Impossible("time must rise from each row of a run to the next.")
    near, weights = _filters(time.tobytes(), count)
    value, slope = np.einsum("ikj,ij->ki", weights, values[near])
    products = np.einsum("ikj,ilj->kli", weights, weights)
    variances = products * ((values - value) ** 2).sum() / (1 - products[0, 0]).sum()
    # The filter passes slow noise, so what it removes does not show that.
    if wander := wander_in(values, time=time):
        covariance = wander.covariance(np.subtract.outer(np.arange(count), np.arange(count)))
        variances = np.einsum("ikj,ilj->kli", weights @ covariance, weights)
    return Smoothed(value, slope, variances[0, 0], variances[1, 1], variances[0, 1])
