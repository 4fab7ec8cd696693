"""Do the stated uncertainties explain the comparison error? This is the question of ASME V&V 20."""

from dataclasses import replace

import numpy as np
from scipy.special import fdtrc, ndtri, stdtr

from ...models.declare import Array
from ..fit.inference.estimated_errors import EXACT, EstimatedErrors
from ..fit.solver.estimate import Estimate, at_bound
from ..fit.solver.noise import ResidualErrors, Whitener
from ..fit.solver.scatter import Directions, rounding_variance

LEVEL = 0.05  # how often a right model may be said to disagree
SHARES = {"all": 0.6, "mean": 0.3, "worst": 0.1}  # of that, among the three tests
ROUNDS = 8  # of widening the uncertainties that have few degrees of freedom


def numerical(fit: Estimate) -> Array:
    """What the model's own discretisation adds to the validation uncertainty, on the scale of the residuals."""
    problem = fit.problem
    shares = [problem.model.outputs[target.name].numerical for target in problem.targets]
    return np.where(problem.log, 1.0, np.nan_to_num(problem.measured)) * shares * problem.observed


def _as_normal(fit: Estimate, estimated: EstimatedErrors) -> tuple[Array, ResidualErrors]:
    """Return residuals and noise that may be judged as if the uncertainty of every row were exact.

    An error over an uncertainty from the row's own readings has Student's distribution. Each such uncertainty is
    widened until the error is as likely under the normal one, and the constants are adjusted to those weights.
    """
    problem, objective = fit.problem, fit.objective
    moderated = objective.noise.times(estimated.factor(objective.noise))
    if not estimated.raw.any() and np.allclose(problem.weights, problem.score_weights):
        return fit.at.residuals, moderated
    deviation = np.sqrt(np.where(moderated.of_rows > 0, moderated.of_rows, np.inf))
    freedom = replace(estimated, common=()).degrees_of_freedom(moderated.of_rows)
    # An output with no stated noise keeps the scatter that was fitted to it.
    variances = np.where(problem.stated, np.outer([1, 0], rounding_variance(objective)), objective.variances)
    noise, residuals = moderated, fit.at.residuals
    is_inside = ~at_bound(objective, fit.theta)
    for _ in range(ROUNDS):
        trial = replace(objective, noise=noise, variances=variances, weights=problem.score_weights)
        if problem.free:
            directions = Directions.of(
                trial.whitened(fit.at.slopes, trial.priors[0]) * is_inside, problem.rank_limit
            )
            step = directions.basis @ (directions.q.T @ trial.whitened_residuals(fit.theta))
            residuals = fit.at.residuals - fit.at.slopes @ step
        if not estimated.raw.any():  # a plain fit, whose constants needed only the weights of a score
            break
        # What is left of each residual once the errors that rows share are taken out.
        pull = trial.whiten.inverse_covariance(residuals[..., None])[..., 0]
        t = np.abs(noise.of_rows * pull / np.where(problem.observed, problem.score_weights, 1)) / deviation
        t = t.clip(1e-3, 1e6)
        z = -ndtri(np.maximum(stdtr(freedom, -t), 1e-300))
        noise = moderated.times(np.where(estimated.raw > 0, (t / z) ** 2, 1))
    return residuals, noise


def _whitener(fit: Estimate, place: int, noise: ResidualErrors) -> tuple[Whitener, Array]:
    """Return the transform for one output's stated errors, and where that output was measured."""
    is_own = np.arange(len(fit.problem.targets)) == place
    problem = replace(fit.problem, measured=np.where(is_own, fit.problem.measured, np.nan))
    observed = problem.observed
    shared = np.dstack([noise.shared, numerical(fit)]) * observed[..., None]
    # A numerical error may be of any shape, so it counts both as one for all rows and as one for each.
    noise = ResidualErrors(
        noise.own + numerical(fit) ** 2,
        noise.systematic,
        noise.inputs * observed[..., None],
        shared,
        noise.slopes,
    )
    variances = np.array([rounding_variance(fit.objective), 0.0 * is_own])
    return Whitener(problem, noise, variances, problem.score_weights), observed


def leverage(fit: Estimate) -> Array:
    """Return the share of a constant that each value determines."""
    weights = fit.problem.score_weights
    return (fit.at.own_directions.q[: weights.size] ** 2).sum(axis=1).reshape(weights.shape)


def _welch(shares: list[float], estimated: EstimatedErrors) -> float:
    """Return the degrees of freedom of a variance in which the common estimates have these shares."""
    parts = zip(shares, estimated.common, strict=True)
    return 1 / max(sum(min(share, 1) ** 2 / common.degrees_of_freedom for share, common in parts), 1 / EXACT)


def _chances_of_all(fit: Estimate, place: int, estimated: EstimatedErrors) -> dict[str, float]:
    """Return the p-values of one output's errors taken together, and of their mean if nothing is fitted."""
    residuals, noise = _as_normal(fit, estimated)
    (whiten, observed), weights, chances = _whitener(fit, place, noise), fit.problem.score_weights, {}
    errors, offset = whiten(np.dstack([residuals * observed, observed])).reshape(-1, 2).T
    if (spare := float((weights - leverage(fit))[:, place].sum())) > 0.5:
        of_rows = np.where(observed & (noise.of_rows > 0), noise.of_rows, np.inf)
        shares = [
            float((weights * c.noise / of_rows).sum() + (whiten(c.shared * observed[..., None]) ** 2).sum())
            / weights[:, place].sum()
            for c in estimated.common
        ]
        chances["all"] = fdtrc(spare, _welch(shares, estimated), errors @ errors / spare)
    if not fit.problem.free:
        pull = (
            whiten.inverse_covariance(1.0 * observed[..., None])[..., 0] * observed / np.linalg.norm(offset)
        )
        shares = [
            float((pull**2 * c.noise / np.where(observed, weights, 1)).sum())
            + float((np.einsum("ro,rok->k", pull, c.shared) ** 2).sum())
            for c in estimated.common
        ]
        chances["mean"] = 2 * stdtr(_welch(shares, estimated), -abs(errors @ offset) / np.linalg.norm(offset))
    return chances


def chance_of_bias(fit: Estimate, place: int) -> float:
    """For an output with no stated noise: how likely its mean error is, given the shared errors and its scatter."""
    degrees_of_freedom = len(np.unique(fit.problem.groups[1][fit.problem.observed[:, place]])) - 1
    if degrees_of_freedom < 1 or fit.problem.free:
        return np.nan
    observed, estimated = fit.problem.observed[:, place], EstimatedErrors.of(fit.problem, fit.theta)
    own, shared = fit.at.residuals[observed, place], fit.objective.noise.shared[observed, place].mean(axis=0)
    of_mean = own.var(ddof=1) / (degrees_of_freedom + 1)
    total = of_mean + shared @ shared
    shares = [float((c.shared[observed, place].mean(axis=0) ** 2).sum() / total) for c in estimated.common]
    welch_sum = (of_mean / total) ** 2 / degrees_of_freedom + 1 / _welch(shares, estimated)
    return float(2 * stdtr(1 / welch_sum, -abs(own.mean()) / np.sqrt(total)))


def chance_of_errors(fit: Estimate, place: int, errors: Array, deviation: Array, tests: Array) -> float:
    """How likely errors so large would be from a right model. `errors` and `deviation` are E and u_val by row.

    For a model that is linear in its constants, the held-out errors taken together, with their full covariance,
    have the χ² of the fit's residuals. The worst test is judged as well, since no real model is quite that.
    """
    observed, estimated = fit.problem.observed[:, place], EstimatedErrors.of(fit.problem, fit.theta)
    # A prediction of zero or less is infinitely far off, on the scale of a logarithm.
    standardised = np.nan_to_num(errors / deviation, nan=1e9).clip(-1e9, 1e9)[observed]
    noise = fit.objective.noise.times(estimated.factor(fit.objective.noise))
    # What the errors leave uncertain in the constants is known no better than they are.
    total = np.minimum(noise.variance, np.nan_to_num(deviation, nan=np.inf)[:, None] ** 2)
    freedom = estimated.degrees_of_freedom(total)[observed, place]
    _, own, counts = np.unique(tests[observed], return_inverse=True, return_counts=True)
    squares = np.bincount(own, standardised**2) / counts
    of_tests = 2 * stdtr(counts / np.bincount(own, 1 / freedom), -np.sqrt(squares))
    worst = min(float(len(counts) * of_tests.min()), 1.0)
    if not fit.problem.stated[place] or observed.sum() == 1:  # for one value the three tests are the same
        return worst
    chances = {
        "worst": len(counts) * of_tests.min(),
        **_chances_of_all(fit, place, estimated.with_typical(place)),
    }
    total_share = sum(SHARES[name] for name in chances)
    return min(float(min(chance * total_share / SHARES[name] for name, chance in chances.items())), 1.0)
