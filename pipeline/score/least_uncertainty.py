"""The least uncertainty of the measurements at which a model would agree with them, where none is stated."""

from dataclasses import replace

import numpy as np

from ...models.declare import Array
from ..fit.solver.estimate import CannotFit, Estimate, refit
from ..fit.solver.problem import ErrorSource, Problem, Shift
from .agreement import LEVEL, chance_of_errors, leverage, numerical

SEARCHED = (1e-3, 30.0)  # times the root mean square residual
HALVINGS = 11  # of that range, on a logarithmic scale, which gives about 0.5 %


def _as_if_stated(fit: Estimate, place: int, is_relative: bool) -> tuple[Problem, float]:
    """Return the problem with an uncertainty as large as the residuals of one output, and that size."""
    problem, target = fit.problem, fit.problem.targets[place]
    targets = list(problem.targets)
    targets[place] = replace(target, stated=True, log=is_relative)
    problem = replace(problem, targets=tuple(targets))
    residuals = problem.residuals(fit.theta)[problem.observed[:, place], place]
    size = float(np.sqrt(np.mean(residuals**2)))
    scale = np.nan_to_num(problem.measured[:, place]) if is_relative else np.ones(len(problem.measured))
    shift = Shift(size * scale, np.zeros(len(scale)))
    supposed = ErrorSource("supposed", "supposed", False, {}, {target.name: shift})
    return replace(problem, error_sources=(*problem.error_sources, supposed)), size


def least_uncertainty(fit: Estimate, place: int, tests: Array, is_relative: bool) -> float:
    """Return a standard uncertainty of each value, as a share of it if `is_relative`. NaN if there is none.

    The constants are fitted once, with an uncertainty as large as the residuals, so the result is approximate.
    """
    problem, size = _as_if_stated(fit, place, is_relative)
    if not (np.isfinite(size) and size > 0):
        return np.nan
    try:
        stated = refit(problem, fit.theta)
    except CannotFit:
        return np.nan
    is_own = problem.observed & (np.arange(len(problem.targets)) == place)
    noise, kept = stated.objective.noise, np.maximum(1 - leverage(stated)[:, place], 1e-6)

    def agrees(u: float) -> bool:
        trial = replace(noise, own=np.maximum(noise.own - size**2 * is_own, 0) + u**2 * is_own)
        supposed = replace(stated, at=replace(stated.at, objective=replace(stated.objective, noise=trial)))
        deviation = np.sqrt((trial.variance + numerical(stated) ** 2)[:, place] * kept)
        return chance_of_errors(supposed, place, stated.at.residuals[:, place], deviation, tests) >= LEVEL

    low, high = size * np.array(SEARCHED)
    if agrees(low) or not agrees(high):
        return np.nan
    for _ in range(HALVINGS):
        middle = np.sqrt(low * high)
        low, high = (low, middle) if agrees(middle) else (middle, high)
    return float(high)
