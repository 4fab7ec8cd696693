"""Weighted least squares with the weights held still, minimised by lmfit."""

import functools
import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import lmfit
import numpy as np

from ....models.declare import Array
from .noise import ResidualErrors, Whitener
from .problem import Problem, inverse

GAUSS_NEWTON_STEPS = 5
UNREACHABLE = 1e40  # stands for a residual that the model cannot give, so that the optimiser turns back


@dataclass(frozen=True)
class Objective:
    """The residuals are response(theta, `arguments`) − `target`, whitened, followed by the priors'.

    `arguments` are the inputs as adjusted within their uncertainty, and `target` is the measurement with
    the first-order effect of that adjustment added. `scale` is a typical size of each constant.

    Where `tangent_at` holds a response, the logarithm of the prediction is replaced by its tangent there. The
    residuals and their slopes at that point are the same, and so is the solution on which the rounds settle.
    """

    problem: Problem
    arguments: Mapping[str, Array]
    target: Array
    noise: ResidualErrors
    variances: Array
    weights: Array
    scale: Array
    tangent_at: Array | None = None  # (rows, outputs), and NaN where the response is taken as it is

    @functools.cached_property
    def whiten(self) -> Whitener:
        variances = self.variances
        if not self.problem.offsets:  # the scatter between groups is weighed as if it were between rows
            variances = np.outer([1, 0], variances.sum(axis=0))
        return Whitener(self.problem, self.noise, variances, self.weights)

    @functools.cached_property
    def priors(self) -> tuple[Array, Array]:
        """P and b such that the priors' residuals are P theta − b."""
        free = self.problem.free
        given = [(index, *entry.prior) for index, entry in enumerate(free) if entry.prior]
        matrix = np.array([np.eye(len(free))[index] / width for index, _, width in given])
        return matrix.reshape(len(given), len(free)), np.array([centre / width for _, centre, width in given])

    @property
    def total_variance(self) -> Array:
        """Of each value: its stated errors and the model's scatter."""
        return self.noise.variance + self.variances.sum(axis=0)

    def on_tangent(self, response: Array) -> Array:
        """Return the response as the residuals take it."""
        if self.tangent_at is None:
            return response
        with np.errstate(all="ignore"):
            along_tangent = self.tangent_at + np.expm1(response - self.tangent_at)
        return np.where(np.isnan(self.tangent_at), response, along_tangent)

    def residuals(self, theta: Array) -> Array:
        response = self.on_tangent(self.problem.response(theta, self.arguments))
        return np.where(self.problem.observed, response - self.target, 0.0)

    def slopes(self, theta: Array, scale: Array, only: Array | None = None) -> Array:
        """Return the slopes of the residuals in the constants, (rows, outputs, constants)."""
        slopes = self.problem.jacobian(theta, scale, self.arguments, only)
        if self.tangent_at is None:
            return slopes
        with np.errstate(all="ignore"):
            growth = np.exp(self.problem.response(theta, self.arguments) - self.tangent_at)
        return slopes * np.where(np.isfinite(growth), growth, 1.0)[..., None]

    def prior_residuals(self, theta: Array) -> Array:
        return self.priors[0] @ theta - self.priors[1]

    def whitened(self, values: Array, prior_rows: Array) -> Array:
        """(rows, outputs, k) as a whitened matrix, with the priors' rows below."""
        return np.vstack([self.whiten(values).reshape(self.target.size, values.shape[2]), prior_rows])

    def whitened_residuals(self, theta: Array) -> Array:
        with np.errstate(all="ignore"):
            residuals = self.whitened(self.residuals(theta)[..., None], self.prior_residuals(theta)[:, None])[
                :, 0
            ]
        return residuals if np.abs(residuals).max() < UNREACHABLE else np.full(len(residuals), UNREACHABLE)

    def chi_square(self, theta: Array) -> float:
        return float((self.whitened_residuals(theta) ** 2).sum())

    def solve(
        self, start: Array, vary: Array | None = None, tolerance: float = 1e-9, effort: int = 2000
    ) -> Array:
        """The constants that minimise χ². `effort` limits the number of steps.

        lmfit sees each constant divided by its scale, and one with a large offset counted from near its start.
        Its default method transforms bounded constants, which loses very small ones, so the trust-region
        method is used with central differences.
        """
        moving = np.arange(len(start)) if vary is None else np.flatnonzero(vary)
        if not len(moving):
            return start
        has_offset = [free.size is not None for free in self.problem.free]
        origin = np.where(has_offset, start - np.clip(start, -self.scale, self.scale), 0.0)
        parameters = lmfit.Parameters()
        for index in moving:
            free, scale = self.problem.free[index], self.scale[index]
            value, low, high = ((x - origin[index]) / scale for x in (start[index], free.low, free.high))
            parameters.add(f"p{index}", value, min=low, max=high)
        best = [np.inf, start]

        def unpack(values: Any) -> Array:
            theta = start.copy()
            theta[moving] = origin[moving] + self.scale[moving] * [
                parameter.value for parameter in values.values()
            ]
            return theta

        def residuals(values: Any) -> Array:
            result = self.whitened_residuals(theta := unpack(values))
            if (chi_square := result @ result) < best[0]:
                best[:] = chi_square, theta
            return result

        def jacobian(values: Any) -> Array:
            slopes = self.slopes(unpack(values), self.scale, moving)
            whitened = self.whitened(slopes, self.priors[0][:, moving]) * self.scale[moving]
            return np.clip(np.nan_to_num(whitened), -UNREACHABLE, UNREACHABLE)

        with warnings.catch_warnings(), np.errstate(all="ignore"), suppress(ValueError):
            # SciPy raises ValueError where every slope is zero. Convergence is judged by the caller.
            warnings.simplefilter("ignore")  # about lmfit's own error bars, which are not used
            minimizer = lmfit.Minimizer(residuals, parameters, nan_policy="propagate")
            minimizer.least_squares(max_nfev=effort, jac=jacobian, ftol=tolerance, xtol=tolerance, gtol=None)
        return best[1] if self.problem.axes is None else self._by_gauss_newton(best[1], moving)

    def _by_gauss_newton(self, theta: Array, moving: Array) -> Array:
        """Finish an ill-conditioned fit. A trust region stops short, since its first steps gain next to nothing."""
        for _ in range(GAUSS_NEWTON_STEPS):
            slopes = self.slopes(theta, self.scale, moving)
            whitened = self.whitened(slopes * self.problem.observed[..., None], self.priors[0][:, moving])
            if not np.isfinite(whitened).all():
                break
            trial = theta.copy()
            trial[moving] -= self.whitened_residuals(theta) @ inverse(whitened.T)
            trial = np.clip(trial, *self.problem.bounds)
            if not self.chi_square(trial) < self.chi_square(theta):
                break
            theta = trial
        return theta
