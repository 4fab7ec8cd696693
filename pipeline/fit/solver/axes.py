"""Axes along which to take the slopes of a fit whose constants nearly cancel, as those of a polynomial do.

The terms of a quartic in kelvins may be a million times their sum. Rounding then hides what sets the slope in one
constant apart from the slopes in the others. A long step along a combination of little effect shows it clearly.
"""

from dataclasses import replace

import numpy as np

from ....models.declare import Array
from .problem import Problem

ILL_CONDITIONED = (
    1e-5  # the least singular value of the slopes, each of unit length, below which axes are sought
)
WELL_CONDITIONED = 0.01  # the same, which the slopes along good axes reach
# The shares of the measured values by which a step may move the response. The last suits only a model that is
# straight in its constants, and rises above the rounding error of terms that are 10¹² times their sum.
CHANGES = (1e-3, 1e-5, 1.0)
AGREEMENT = 1e-3  # between the slopes over a step and over a longer one
LONGER = 1.7  # not a power of two, with which the rounding errors of both steps could be alike
ROUNDS = 3


def _orthogonal(slopes: Array, change: float) -> tuple[Array, float]:
    """Combinations of these columns that are orthogonal and of the length `change`, and the least singular value."""
    with np.errstate(over="ignore"):
        lengths = np.linalg.norm(slopes, axis=0)
    if not (np.isfinite(lengths).all() and lengths.all()):
        return np.eye(len(lengths)), np.nan
    _, sizes, directions = np.linalg.svd(slopes / lengths, full_matrices=False)
    return change * directions.T / np.maximum(sizes, 1e-16) / lengths[:, None], float(sizes[-1])


def _refined(problem: Problem, theta: Array, axes: Array, change: float) -> Array | None:
    """Axes along which the model is straight and has independent slopes, or None if these lead to none."""
    for _ in range(ROUNDS):
        slopes = problem.changes_along(theta, axes, problem.arguments)[problem.observed]
        turn, least = _orthogonal(slopes, change)
        if least > WELL_CONDITIONED:
            longer = problem.changes_along(theta, LONGER * axes, problem.arguments)[problem.observed] / LONGER
            gaps = np.linalg.norm((longer - slopes) @ turn, axis=0)
            return axes @ turn if (gaps < AGREEMENT * change).all() else None
        if np.isnan(least):
            break
        axes = axes @ turn
    return None


def with_axes(problem: Problem, theta: Array, scale: Array) -> Problem:
    """The same problem, unless it is ill-conditioned and of full rank. A model that follows runs is too slow to try."""
    if problem.runs is not None or not 1 < len(theta) <= problem.observed.sum():
        return problem
    plain = problem if problem.axes is None else replace(problem, axes=None)
    slopes = plain.jacobian(theta, scale)[problem.observed]
    signal = float(np.linalg.norm(np.where(problem.log, 1.0, problem.measured)[problem.observed]))
    for share in CHANGES:
        axes, least = _orthogonal(slopes, share * signal)
        if not least < ILL_CONDITIONED:
            break
        if (found := _refined(plain, theta, axes, share * signal)) is not None:
            return replace(problem, axes=found)
    return plain
