"""The best minimum from several starts: the study's own, random ones, and those that the data suggest."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ....models.declare import Array
from .estimate import CannotFit, Estimate, at_bound, polish, refit, sizes_at
from .problem import Problem
from .search import likely_starts
from .step_sizes import with_steps

CLEARLY_BETTER = 0.25  # in χ², the worth of half a standard error; for less, the user's start decides
MOST_SEARCHED = 6  # constants of members; among more, a search finds nothing that the pooled start does not


def _random_start(problem: Problem, generator: np.random.Generator) -> Array:
    def draw(start: float, low: float, high: float) -> float:
        if np.isfinite(high - low):
            return (
                np.exp(generator.uniform(np.log(low), np.log(high)))
                if low > 0
                else generator.uniform(low, high)
            )
        return np.clip(start * generator.lognormal() if start else generator.normal(), low, high)

    return np.array([draw(free.start, free.low, free.high) for free in problem.free])


def _from(problem: Problem, start: Array) -> Estimate:
    """With steps that suit the constants, at the start and then where they end up."""
    fit = refit(with_steps(problem, start), start)
    suited = with_steps(fit.problem, fit.theta)
    return fit if suited is fit.problem else refit(suited, fit.theta)


def _is_stuck(fit: Estimate) -> bool:
    return not fit.converged or bool(fit.at.own_directions.lost.size)


def _is_better(theta: Array, fit: Estimate) -> bool:
    return fit.objective.chi_square(theta) < fit.objective.chi_square(fit.theta) - CLEARLY_BETTER


def _searched(problem: Problem, fit: Estimate | None) -> Iterator[Array]:
    """A formula is searched wherever it has no start. A model, which may be slow, only if its fit has failed."""
    unguided = np.array([not free.has_start for free in problem.free], dtype=bool)
    is_formula = problem.model.name == "formula"
    has_failed = fit is None or _is_stuck(fit) or (unguided & at_bound(fit.objective, fit.theta)).any()
    if problem.levels and len(problem.free) > MOST_SEARCHED and not has_failed:
        return
    if unguided.any() and (is_formula or has_failed):
        yield from likely_starts(problem, unguided, is_cheap=problem.runs is None)
    if is_formula and has_failed and not unguided.all():
        yield from likely_starts(problem, unguided | True, is_cheap=True)


def _own_starts(problem: Problem) -> Iterator[Array]:
    """The study's start, and for constants with `per` the fit that gives all members one value."""
    pooled = None
    if problem.levels:
        shared = {free.name: replace(free, level=None) for free in problem.free}
        with suppress(CannotFit):
            theta = _first(replace(problem, free=tuple(shared.values()), levels={})).theta
            pooled = theta[[list(shared).index(free.name) for free in problem.free]]
    if pooled is None or any(free.has_start for free in problem.free):
        yield np.array([free.start for free in problem.free], dtype=float)
    if pooled is not None:
        yield pooled


def _better(best: Estimate | None, found: Estimate) -> Estimate:
    is_better = best is None or (_is_better(found.theta, best) and not _is_better(best.theta, found))
    return found if best is None or is_better else best


def _first(problem: Problem) -> Estimate:
    """From the study's start, unless a pooled or a searched one ends clearly better. Raises CannotFit."""
    best, failure = None, None
    for start in _own_starts(problem):
        try:
            best = _better(best, _from(problem, start))
        except CannotFit as error:
            failure = error
    for start in _searched(problem, best):
        if best and (np.abs(start - best.theta) <= 1e-6 * best.objective.scale).all() and not _is_stuck(best):
            continue
        with suppress(CannotFit):
            best = _better(best, _from(problem, start))
    if best is None:
        assert failure is not None
        raise failure
    return best


def estimate(problem: Problem, starts: int = 1, seed: int = 1) -> Estimate:
    """Fit from the study's start, then try `starts` − 1 random ones and keep any that is clearly better."""
    # The curves' errors are added once the constants are near their end, and their effects then held.
    best = _first(
        replace(problem, error_sources=tuple(error for error in problem.error_sources if not error.curves))
    )
    generator, others = np.random.default_rng(seed), []
    for _ in range(starts - 1 if problem.free else 0):
        trial = _random_start(problem, generator)
        found = replace(best.objective, scale=sizes_at(best.problem, trial)).solve(
            trial, tolerance=1e-7, effort=200
        )
        if _is_better(found, best):
            found, best = best.theta, _from(best.problem, found)
        others.append(found)
    if any(error.curves for error in problem.error_sources):
        effects = {
            error.key: problem.curve_effect(best.theta, error)
            for error in problem.error_sources
            if error.curves
        }
        best = refit(
            replace(best.problem, error_sources=problem.error_sources, curve_effects=effects), best.theta
        )
    best = polish(best) if problem.free else best
    limit = best.objective.chi_square(best.theta) + 1
    return replace(
        best, other_minima=tuple(other for other in others if best.objective.chi_square(other) < limit)
    )
