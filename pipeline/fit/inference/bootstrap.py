"""Constants refitted to whole groups drawn with replacement.

Every resample starts from lmfit's solution and lies near it. So they all take damped Gauss-Newton steps together,
in one call of the model, and lmfit refits only those that do not settle.
"""

from dataclasses import dataclass, replace

import numpy as np

from ....models.declare import Array
from ..solver.estimate import Estimate
from ..solver.noise import shrinkage

MIN_GROUPS = 5  # fewer give too few distinct resamples for a 95 % interval
MAX_STEPS = 40
SETTLED = 1e-6  # χ² still to be gained: the worth of a thousandth of a standard error
AT_ONCE = 500_000  # values of the model's response


@dataclass(frozen=True)
class Draws:
    """For each resample: how often it has each group, and its draws of the shared errors and the priors.

    Resampling cannot reveal an error that every group shares, or a prior's, so those are drawn afresh.
    """

    times: Array
    shared: Array
    priors: Array

    @staticmethod
    def of(fit: Estimate, count: int, seed: int) -> "Draws":
        generator, groups = np.random.default_rng(seed), len(fit.problem.counts)
        return Draws(
            generator.multinomial(groups, np.full(groups, 1 / groups), count),
            generator.normal(size=(count, fit.objective.noise.shared.shape[2])),
            generator.normal(size=(count, len(fit.objective.priors[1]))),
        )

    def take(self, which: Array | int) -> "Draws":
        return Draws(self.times[which], self.shared[which], self.priors[which])


def refit_alone(fit: Estimate, draw: Draws) -> Array:
    """One resample, by lmfit."""
    objective, problem = fit.objective, fit.problem
    drawn = [
        np.flatnonzero(problem.groups[1] == group)
        for group in np.repeat(np.arange(len(draw.times)), draw.times)
    ]
    rows, group = np.concatenate(drawn), np.repeat(np.arange(len(drawn)), [len(part) for part in drawn])
    offsets = iter(draw.priors)
    free = tuple(
        replace(f, prior=(f.prior[0] + f.prior[1] * next(offsets), f.prior[1])) if f.prior else f
        for f in problem.free
    )
    resampled, noise = replace(problem.take(rows, group), free=free), objective.noise.take(rows)
    refit = replace(
        objective,
        problem=resampled,
        arguments={name: value[rows] for name, value in objective.arguments.items()},
        target=objective.target[rows] + noise.shared @ draw.shared,
        noise=noise,
        weights=objective.weights[rows],
        tangent_at=None if objective.tangent_at is None else objective.tangent_at[rows],
    )
    return np.where(resampled.used, refit.solve(fit.theta, resampled.used, 1e-8, effort=200), np.nan)


def _residuals(fit: Estimate, draws: Draws, thetas: Array) -> Array:
    """(resamples, trials, constants) as whitened residuals, (resamples, trials, residuals). NaN where they fail."""
    objective, problem = fit.objective, fit.problem
    count, trials, size = thetas.shape
    times = draws.times[:, problem.groups[1]]
    responses = problem.responses(thetas.reshape(-1, size), objective.arguments).reshape(
        count, trials, *problem.observed.shape
    )
    responses = objective.on_tangent(responses)
    unwhitened = np.where(problem.observed & (times > 0)[:, None, :, None], responses - objective.target, 0.0)
    failed = np.asarray(~np.isfinite(unwhitened).all(axis=(2, 3)))
    unwhitened[failed] = 0
    local = objective.whiten.within_groups(
        np.moveaxis(unwhitened.reshape(-1, *problem.observed.shape), 0, -1)
    )
    # A group that is drawn n times counts √n times in each of its residuals.
    weight = np.sqrt(np.repeat(times, len(problem.targets), axis=1))
    residuals = local.reshape(-1, count, trials).transpose(1, 2, 0) * weight[:, None]
    if objective.noise.shared.any():
        shared = (
            objective.whiten.within_groups(objective.noise.shared).reshape(problem.observed.size, -1)
            * weight[..., None]
        )
        residuals = residuals - draws.shared[:, None] @ shared.swapaxes(1, 2)
        shrink, _ = shrinkage(shared.swapaxes(1, 2) @ shared)
        residuals = residuals - residuals @ shared @ shrink @ shared.swapaxes(1, 2)
    priors = thetas @ objective.priors[0].T - objective.priors[1] - draws.priors[:, None]
    return np.where(failed[..., None], np.nan, np.concatenate([residuals, priors], axis=2))


def _used(fit: Estimate, draws: Draws) -> Array:
    """Which constants each resample depends on."""
    used = np.tile([free.level is None for free in fit.problem.free], (len(draws.times), 1))
    resample, row = np.nonzero(draws.times[:, fit.problem.groups[1]])
    for level in fit.problem.levels.values():
        used[resample, level[row]] = True
    return used


def _at(fit: Estimate, draws: Draws, theta: Array) -> tuple[Array, Array, Array]:
    """χ², and the gradient and curvature of half of it, in units of each constant's scale."""
    scale = fit.objective.scale
    step = (theta + 1e-6 * fit.problem.sizes(theta, scale)) - theta
    step = np.where(theta + step > fit.problem.bounds[1], -step, step)
    residuals = _residuals(
        fit, draws, theta[:, None] + np.eye(len(scale) + 1, len(scale), -1) * step[:, None]
    )
    slopes = (residuals[:, 1:] - residuals[:, :1]) * (scale / step)[..., None]
    gradient = (slopes @ residuals[:, 0, :, None])[..., 0]
    chi_square = np.where(np.isfinite(gradient).all(axis=1), (residuals[:, 0] ** 2).sum(axis=1), np.inf)
    return chi_square, np.nan_to_num(gradient), np.nan_to_num(slopes @ slopes.swapaxes(1, 2))


def _step(gradient: Array, curvature: Array, may_move: Array, damping: Array | float) -> Array:
    """Marquardt's step, in the constants that may move."""
    length = np.sqrt(np.diagonal(curvature, axis1=1, axis2=2))
    unit = np.divide(may_move, length, out=np.zeros_like(length), where=length > 0)
    normal = curvature * unit[:, None] * unit[..., None] + np.multiply.outer(
        damping, np.eye(may_move.shape[1])
    )
    return -unit * np.linalg.solve(normal, (gradient * unit)[..., None])[..., 0]


def refit_together(fit: Estimate, draws: Draws) -> tuple[Array, Array]:
    """The constants of each resample, and whether they settled."""
    (low, high), used, count = fit.problem.bounds, _used(fit, draws), len(draws.times)
    theta = np.tile(fit.theta, (count, 1))
    chi_square, gradient, curvature = _at(fit, draws, theta)
    damping, settled = np.full(count, 1e-6), np.zeros(count, dtype=bool)

    def leaves(direction: Array) -> Array:
        return ((theta <= low) & (direction < 0)) | ((theta >= high) & (direction > 0))

    for _ in range(MAX_STEPS):
        may_move = used & ~leaves(-gradient)
        gain = -(gradient * _step(gradient, curvature, may_move, 1e-10)).sum(axis=1)
        settled = (gain < SETTLED) & np.isfinite(chi_square)
        if not len(going := np.flatnonzero(~settled & np.isfinite(chi_square))):
            break
        may_move &= ~leaves(_step(gradient, curvature, may_move, damping))
        step = _step(gradient, curvature, may_move, damping) * fit.objective.scale
        room = np.where(step > 0, high - theta, low - theta) / np.where(step != 0, step, np.nan)
        share = np.fmin.reduce(
            np.where(room > 0, room * (1 + 1e-12), 1), axis=1, initial=1
        )  # up to the first bound
        trial = np.clip(theta + share[:, None] * step, low, high)[going]
        found = _at(fit, draws.take(going), trial)
        is_better = found[0] < chi_square[going]
        for held, new in zip((theta, chi_square, gradient, curvature), (trial, *found), strict=True):
            held[going[is_better]] = new[is_better]
        damping[going] = np.maximum(
            damping[going] * np.where(is_better, 0.2, 10), np.where(is_better, 1e-10, 1e-5)
        )
    return np.where(used, theta, np.nan), settled


def bootstrap(fit: Estimate, count: int, seed: int) -> Array:
    """(count, constants), NaN for a constant of a group that was not drawn."""
    draws, samples = Draws.of(fit, count, seed), np.empty((count, len(fit.theta)))
    if fit.problem.axes is not None:  # the normal equations of such a fit would lose every digit
        return np.array([refit_alone(fit, draws.take(index)) for index in range(count)])
    size = fit.problem.observed.size * (len(fit.theta) + 1 + draws.shared.shape[1])
    for part in np.array_split(np.arange(count), min(count * size // AT_ONCE + 1, count)):
        with np.errstate(all="ignore"):
            samples[part], settled = refit_together(fit, draws.take(part))
        for index in part[~settled]:
            samples[index] = refit_alone(fit, draws.take(index))
    return samples
