"""Do the stated uncertainties explain the comparison error? This is the question of ASME V&V 20."""

from dataclasses import replace

import numpy as np
from scipy.special import chdtrc, ndtr, stdtr

from ...models.declare import Array
from ..fit.solver.estimate import Estimate
from ..fit.solver.noise import ResidualErrors, Whitener
from ..fit.solver.scatter import rounding_variance

LEVEL = 0.05  # how often a right model may be said to disagree
SHARES = {"all": 0.6, "mean": 0.3, "worst": 0.1}  # of that, among the three tests


def numerical(fit: Estimate) -> Array:
    """What the model's own discretisation adds to the validation uncertainty, on the scale of the residuals."""
    problem = fit.problem
    shares = [problem.model.outputs[target.name].numerical for target in problem.targets]
    return np.where(problem.log, 1.0, np.nan_to_num(problem.measured)) * shares * problem.observed


def _whitened(fit: Estimate, place: int) -> tuple[Array, Array]:
    """One output's residuals and an offset of them, as independent errors."""
    is_own = np.arange(len(fit.problem.targets)) == place
    problem = replace(fit.problem, measured=np.where(is_own, fit.problem.measured, np.nan))
    noise, observed = fit.objective.noise, problem.observed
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
    whiten = Whitener(problem, noise, variances, problem.weights)
    errors, offset = whiten(np.dstack([fit.at.residuals * observed, observed])).reshape(-1, 2).T
    return errors, offset


def leverage(fit: Estimate) -> Array:
    """Return the share of a constant that each value determines."""
    weights = fit.problem.weights
    return (fit.at.own_directions.q[: weights.size] ** 2).sum(axis=1).reshape(weights.shape)


def _degrees_of_freedom(fit: Estimate, place: int) -> float:
    return float((fit.problem.weights - leverage(fit))[:, place].sum())


def chance_of_bias(fit: Estimate, place: int) -> float:
    """For an output with no stated noise: how likely its mean error is, given the shared errors and its scatter."""
    degrees_of_freedom = len(np.unique(fit.problem.groups[1][fit.problem.observed[:, place]])) - 1
    if degrees_of_freedom < 1 or fit.problem.free:
        return np.nan
    observed = fit.problem.observed[:, place]
    own, shared = fit.at.residuals[observed, place], fit.objective.noise.shared[observed, place].mean(axis=0)
    of_mean = own.var(ddof=1) / (degrees_of_freedom + 1)
    total = of_mean + shared @ shared
    return float(
        2
        * stdtr(
            degrees_of_freedom * (total / max(of_mean, 1e-6 * total)) ** 2, -abs(own.mean()) / np.sqrt(total)
        )
    )


def chance_of_errors(fit: Estimate, place: int, errors: Array, deviation: Array, tests: Array) -> float:
    """How likely errors so large would be from a right model. `errors` and `deviation` are E and u_val by row.

    For a model that is linear in its constants, the held-out errors taken together, with their full covariance,
    have the χ² of the fit's residuals. The worst test is judged as well, since no real model is quite that.
    """
    observed, chances = fit.problem.observed[:, place], {}
    # A prediction of zero or less is infinitely far off, on the scale of a logarithm.
    standardised = np.nan_to_num(errors / deviation, nan=1e9).clip(-1e9, 1e9)
    squares = np.bincount(tests[observed], standardised[observed] ** 2) / np.maximum(
        np.bincount(tests[observed]), 1
    )
    chances["worst"] = len(np.unique(tests[observed])) * chdtrc(1, squares.max())
    if not fit.problem.stated[place]:
        return min(float(chances["worst"]), 1.0)
    errors, offset = _whitened(fit, place)
    if (degrees_of_freedom := _degrees_of_freedom(fit, place)) > 0.5:
        chances["all"] = chdtrc(degrees_of_freedom, errors @ errors)
    if not fit.problem.free:
        chances["mean"] = 2 * ndtr(-abs(errors @ offset) / np.linalg.norm(offset))
    if observed.sum() == 1:  # the three are then one
        return float(chances["worst"])
    total = sum(SHARES[name] for name in chances)
    return min(float(min(chance * total / SHARES[name] for name, chance in chances.items())), 1.0)
