"""Find the constants. The weights depend on them, so fitting and weighing alternate until both settle."""

from dataclasses import dataclass, replace

import numpy as np

from ....models.declare import Array
from .effects import argument_shifts
from .noise import ResidualErrors
from .objective import Objective
from .problem import Problem
from .scatter import Directions, Linearised, rounding_variance

MAX_ROUNDS = 60
MOST_BEND = 0.1  # in standard deviations of the noise: how far a shared error may bend a logarithmic residual
# The tuning constants give 95 % efficiency on normal errors (Holland and Welsch, 1977).
ROBUST_WEIGHT = {
    "huber": lambda z: 1.345 / np.maximum(np.abs(z), 1.345),
    "cauchy": lambda z: 1 / (1 + (z / 2.385) ** 2),
}
CLIP, CLIPPED_VARIANCE = 1.5, 0.7785  # Huber's proposal 2: E[min(z², 1.5²)] for a standard normal z


class CannotFit(ValueError):
    """The model gives no number at the starting values. `rows` says where."""

    def __init__(self, rows: Array) -> None:
        super().__init__("the model gives no usable result")
        self.rows = rows


@dataclass(frozen=True)
class Estimate:
    """The best constants that were found. `other_minima` are local minima that fit about as well."""

    at: Linearised
    converged: bool
    other_minima: tuple[Array, ...] = ()

    @property
    def theta(self) -> Array:
        return self.at.theta

    @property
    def objective(self) -> Objective:
        return self.at.objective

    @property
    def problem(self) -> Problem:
        return self.at.objective.problem


def at_bound(objective: Objective, theta: Array) -> Array:
    gaps = [
        min(value - free.low, free.high - value)
        for free, value in zip(objective.problem.free, theta, strict=True)
    ]
    return np.array(gaps) <= 1e-6 * objective.scale


def sizes_at(problem: Problem, values: Array) -> Array:
    return np.array(
        [free.size or abs(value) or 1.0 for free, value in zip(problem.free, values, strict=True)]
    )


def _first_objective(problem: Problem, theta: Array) -> Objective:
    target, residuals = problem.scaled(problem.measured), problem.residuals(theta)
    if not np.isfinite(residuals).all():
        raise CannotFit(np.flatnonzero(~np.isfinite(residuals).all(axis=1)))
    zeros = np.zeros((2, len(problem.targets)))
    noise = ResidualErrors.of(problem, theta, first=True)
    objective = Objective(
        problem, problem.arguments, target, noise, zeros, problem.weights, sizes_at(problem, theta)
    )
    spread = np.minimum((residuals**2).sum(axis=0) / np.maximum(problem.observed.sum(axis=0), 1), 1e200)
    return replace(
        objective,
        variances=np.array([np.where(problem.stated, 0, spread) + rounding_variance(objective), zeros[1]]),
    )


def _linearise(objective: Objective, theta: Array) -> Linearised:
    """Also rescales. A constant that has come close to zero keeps a scale at which it still has an effect."""
    problem = objective.problem
    signal = np.linalg.norm(
        objective.whiten(np.where(problem.log, 1.0, np.nan_to_num(problem.measured))[..., None])
    )

    def slopes_at(scale: Array) -> tuple[Array, Array]:
        slopes = objective.slopes(theta, scale) * problem.observed[..., None]
        return slopes, np.sqrt((objective.whiten(slopes) ** 2).sum(axis=(0, 1)))

    slopes, lengths = slopes_at(objective.scale)
    with np.errstate(all="ignore"):
        scale = sizes_at(
            problem, np.maximum(np.abs(theta), np.fmin(objective.scale, 1e-3 * signal / lengths))
        )
    if (np.abs(np.log(scale / objective.scale)) > 1).any():
        slopes, lengths = slopes_at(scale)
    slopes = slopes * (
        lengths * problem.sizes(theta, scale) > 1e-9 * signal
    )  # what is left below that is rounding error
    return Linearised(replace(objective, scale=scale), theta, objective.residuals(theta), slopes)


def _adjust_inputs(at: Linearised) -> Objective:
    """Move each uncertain input to its likeliest value, and take the model's slopes there.

    Without this step a slope fitted against a noisy input comes out too shallow. With it the rounds
    converge on the orthogonal-distance solution (the Gauss-Helmert model).
    """
    objective, problem = at.objective, at.objective.problem
    measured = problem.scaled(problem.measured)
    if objective.noise.inputs.any():
        pull = objective.whiten.inverse_covariance(at.residuals[..., None])
        adjustments = -(objective.noise.inputs * pull).sum(axis=1) / problem.weights.max(
            axis=1, keepdims=True
        )
        arguments = dict(problem.arguments)
        for error in (error for error in problem.error_sources if not error.is_shared):
            for name, size in argument_shifts(error, problem, objective.arguments).items():
                arguments[name] = arguments[name] + size * adjustments[:, problem.input_keys.index(error.key)]
        noise, target = ResidualErrors.of(problem, at.theta, arguments), measured
        for place, name in enumerate(problem.noisy_inputs):
            target = (
                target
                + noise.slopes[..., place]
                * np.nan_to_num(arguments[name] - problem.arguments[name])[:, None]
                * problem.stated
            )
        adjusted = replace(objective, arguments=arguments, noise=noise, target=target)
        if np.isfinite(adjusted.residuals(at.theta)).all():
            return adjusted
    return replace(
        objective, arguments=problem.arguments, noise=ResidualErrors.of(problem, at.theta), target=measured
    )


def _with_tangent(objective: Objective, theta: Array) -> Objective:
    """Take the logarithm along its tangent, for each output in which a shared offset is large beside the noise.

    The weights allow for a shared error along a straight line, but an offset moves a logarithm along a curve. A
    constant that takes up the offset would be held to the gap between the two, as if the data had measured it.
    A gain moves every logarithm alike, and leaves no such gap.
    """
    problem, noise = objective.problem, objective.noise
    is_bent = np.zeros(len(problem.targets), dtype=bool)
    for output in np.flatnonzero(problem.log & problem.observed.any(axis=0)):
        rows = problem.observed[:, output]
        effects = np.column_stack([noise.shared[rows, output], np.sqrt(noise.systematic[rows, output])])
        bend = ((effects - np.median(effects, axis=0)) ** 2).sum(axis=1)
        deviation = np.sqrt(noise.of_rows[rows, output] + objective.variances[0, output])
        is_bent[output] = np.linalg.norm(bend / deviation) > MOST_BEND
    if not is_bent.any():
        return replace(objective, tangent_at=None)
    response = problem.response(theta, objective.arguments)
    return replace(objective, tangent_at=np.where(is_bent, response, np.nan))


def _reweigh(at: Linearised) -> Objective:
    objective, problem = at.objective, at.objective.problem
    plain = replace(objective, weights=problem.weights)
    held = replace(at, objective=plain, slopes=at.slopes * ~at_bound(objective, at.theta))
    if problem.loss == "linear":
        return replace(objective, variances=held.best_variances())
    spread = np.sqrt(objective.total_variance)
    clipped = np.clip(at.residuals, -CLIP * spread, CLIP * spread) / np.sqrt(CLIPPED_VARIANCE)
    variances = replace(held, residuals=clipped).best_variances()
    z = at.residuals / np.sqrt(objective.noise.variance + variances.sum(axis=0))
    return replace(objective, variances=variances, weights=problem.weights * ROBUST_WEIGHT[problem.loss](z))


def _remaining_step(at: Linearised) -> tuple[Array, float]:
    """The Gauss-Newton step to the minimum, and its length in standard errors."""
    objective, inside = at.objective, ~at_bound(at.objective, at.theta)
    directions = Directions.of(
        objective.whitened(at.slopes, objective.priors[0]) * inside, objective.problem.rank_limit
    )
    along = directions.q.T @ objective.whitened_residuals(at.theta)
    return -directions.basis @ along, float(np.linalg.norm(along))


def _settle(objective: Objective, theta: Array) -> Estimate:
    problem = objective.problem
    at, settled = _linearise(objective, theta), False
    for round_ in range(MAX_ROUNDS):
        at = _linearise(
            at.objective, at.objective.solve(at.theta, tolerance=1e-9, effort=2000 if round_ < 3 else 100)
        )
        before = at.objective.total_variance
        if problem.error_sources or any(target.has_group_error for target in problem.targets):
            at = _linearise(_with_tangent(_adjust_inputs(at), at.theta), at.theta)
        weighed = _reweigh(at)
        if round_ > 8:  # half steps stop the weights from swinging between two states
            halves = {
                name: (getattr(weighed, name) + getattr(at.objective, name)) / 2
                for name in ("variances", "weights")
            }
            weighed = replace(weighed, **halves)
        at = replace(at, objective=weighed)
        after = at.objective.total_variance
        step, distance = _remaining_step(at)
        steady = np.abs(after / before - 1)[problem.observed].max() < 1e-3
        # Where the model passes through the data, what remains of the residuals is rounding error.
        exact = (at.residuals**2 <= 1e3 * rounding_variance(at.objective)).all() or (
            np.abs(step) <= 1e-11 * at.objective.scale + np.spacing(np.abs(at.theta))
        ).all()
        if settled := (steady and distance < 1e-3) or (exact and (steady or round_ > 1)):
            break
        if steady and round_ > 12:
            settled = distance < 0.05
            break
    return Estimate(at, bool(settled))


def polish(fit: Estimate) -> Estimate:
    """Find the last digits. χ² is too flat at its minimum to show them, and its slope is not."""
    at = _linearise(fit.objective, fit.objective.solve(fit.theta, tolerance=1e-15, effort=200))
    theta = np.clip(at.theta + _remaining_step(at)[0], *fit.problem.bounds)
    if at.objective.chi_square(theta) < at.objective.chi_square(at.theta) + 1e-6:
        at = _linearise(at.objective, theta)
    if (at.residuals**2 < 1e12 * rounding_variance(at.objective)).all():
        # With residuals this small the model's own rounding shows in the error bars. Averaging removes it.
        nudges = (at.theta * (1 + 1e-12 * np.random.default_rng(0).normal(size=(64, len(theta))))) - at.theta
        residuals = [at.objective.residuals(at.theta + nudge) - at.slopes @ nudge for nudge in nudges]
        at = (
            replace(at, residuals=averaged)
            if np.isfinite(averaged := np.mean(residuals, axis=0)).all()
            else at
        )
    return replace(fit, at=replace(at, objective=_reweigh(at)))


def refit(problem: Problem, start: Array) -> Estimate:
    """Fit from one start, to a thousandth of a standard error."""
    return _settle(_first_objective(problem, start), start)
