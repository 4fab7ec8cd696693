"""Steps and sizes for constants whose value says nothing of how far they must move to have an effect.

A step of a few millionths of the value is hours of an epoch time, and nothing to a modulus that starts at zero.
"""

from dataclasses import replace

import numpy as np

from ....models.declare import Array
from .axes import with_axes
from .problem import RELATIVE_STEP, Free, Problem

ROUNDING = np.finfo(float).eps


class _Probe:
    """One constant's effect over one step and two."""

    def __init__(self, problem: Problem, theta: Array, index: int) -> None:
        self.problem, self.theta, self.index = problem, theta, index
        free, centre = problem.free[index], problem.response(theta)[problem.observed]
        self.centre, self.room = centre, max(free.high - theta[index], theta[index] - free.low)
        self.side = 1 if free.high - theta[index] >= theta[index] - free.low else -1
        scale = np.maximum(np.abs(centre), np.abs(problem.scaled(problem.measured)[problem.observed]))
        self.rounding = ROUNDING * float(
            np.linalg.norm(
                np.maximum(scale, np.broadcast_to(problem.log, problem.observed.shape)[problem.observed])
            )
        )

    def __call__(self, step: float) -> tuple[float, float]:
        """The change over a step, and the share of it that is not a straight line. NaN where there is none."""
        if 2 * step > self.room:
            return np.nan, np.nan
        thetas = self.theta + np.outer([1, 2], np.arange(len(self.theta)) == self.index) * self.side * step
        one, two = self.problem.responses(thetas, self.problem.arguments)[:, self.problem.observed]
        with np.errstate(all="ignore"):
            change, bend = (
                float(np.linalg.norm(x)) for x in (one - self.centre, two - 2 * one + self.centre)
            )
        return change, max(bend - 4 * self.rounding, 0) / change if change else 0.0


def _suited(problem: Problem, theta: Array, index: int) -> Free:
    free, value, probe = (
        replace(problem.free[index], step=None, size=None),
        abs(theta[index]),
        _Probe(problem, theta, index),
    )
    first = step = 2.0 ** np.round(np.log2(RELATIVE_STEP * (value or 1.0)))
    change, bend = probe(step)
    if not bend <= 1e-3:
        while not bend <= 3e-5 and step / 8 > max(16 * ROUNDING * value, 1e-40):
            change, bend = probe(step := step / 8)
        # A model's own noise, or a corner, does not straighten out with a shorter step.
        is_found = bend <= 1e-3 and change > 1e5 * probe.rounding
        return replace(free, step=step, size=step / RELATIVE_STEP) if is_found else free
    if change >= 1e6 * probe.rounding:
        return free
    while change < 1e8 * probe.rounding and step < 1e40:
        longer = step * (8 if change > 10 * probe.rounding else 512)
        if not (tried := probe(longer))[1] <= 1e-2:
            break
        step, (change, bend) = longer, tried
    if step == first or change <= 100 * probe.rounding:
        return free
    return replace(free, step=step, size=max(value, step / max(bend, RELATIVE_STEP)))


def with_steps(problem: Problem, theta: Array) -> Problem:
    """The same problem, unless a constant needs a step of its own at `theta`, or all of them need axes."""
    if not np.isfinite(problem.response(theta)[problem.observed]).all():
        return problem
    free = tuple(_suited(problem, theta, index) for index in range(len(theta)))
    problem = problem if free == problem.free else replace(problem, free=free)
    return with_axes(problem, theta, np.where(theta == 0, 1.0, np.abs(theta)))
