"""Profile likelihood: an interval that does not take the model to be linear in its constants."""

from dataclasses import dataclass

import numpy as np

from ....models.declare import Array
from ..solver.estimate import Estimate
from .calibration import FittedConstants


@dataclass(frozen=True)
class Profile:
    """An end is None where the fit never gets bad enough. `levels` is 1 at the ends of the interval."""

    low: float | None
    high: float | None
    values: list[float]
    levels: list[float]


def profile(fit: Estimate, known: FittedConstants, index: int) -> Profile:
    """Move one constant, refitting the others, until χ² has risen as it would at the end of a linear interval."""
    objective, free, centre = fit.objective, fit.problem.free[index], fit.theta[index]
    stderr, factor = (values[index] for values in known.of_constants())
    half, minimum = factor * stderr, objective.chi_square(fit.theta)
    threshold = half**2 / (fit.at.own_directions.basis[index] ** 2).sum()
    others = np.arange(len(fit.theta)) != index
    trace = {centre: 0.0}

    def level(value: float, near: Array) -> tuple[float, Array]:
        theta = objective.solve(np.where(others, near, value), others, tolerance=1e-8, effort=200)
        trace[value] = float(np.sqrt(max(objective.chi_square(theta) - minimum, 0) / threshold))
        return trace[value], theta

    def end(direction: int, bound: float) -> float | None:
        inner, inner_level, theta, step = centre, 0.0, fit.theta, half / 3
        for _ in range(14):
            outer = min(inner + step, bound) if direction > 0 else max(inner - step, bound)
            outer_level, reached = level(outer, theta)
            if outer_level >= 1:
                break
            if outer == bound:
                return bound
            step *= 2 if outer_level - inner_level < 0.2 else 1
            inner, inner_level, theta = outer, outer_level, reached
        else:
            return None
        for attempt in range(24):  # interpolation alone crawls where the curve bends sharply
            share = 0.5 if attempt % 2 else (1 - inner_level) / (outer_level - inner_level)
            value = inner + share * (outer - inner)
            found, reached = level(value, theta)
            if abs(found - 1) < 1e-3:
                return value
            if found < 1:
                inner, inner_level, theta = value, found, reached
            else:
                outer, outer_level = value, found
        return outer

    low, high = end(-1, free.low), end(1, free.high)
    values = sorted(value for value, found in trace.items() if found < 3)
    return Profile(low, high, values, [trace[value] for value in values])
