"""Model scatter: the variance in the residuals that the stated uncertainties do not explain."""

import functools
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize

from ....models.declare import Array
from .noise import sum_by_group
from .objective import Objective
from .problem import DENSE


@dataclass(frozen=True)
class Directions:
    """The combinations of constants that a whitened Jacobian J determines.

    `q` = J `basis` has orthonormal columns, so the covariance is basis basisᵀ. `lost` holds the
    combinations that it cannot determine, and `weakest` the worst that it can, both in units of `lengths`.
    """

    q: Array
    basis: Array
    lost: Array
    weakest: Array
    collinearity: float
    lengths: Array

    @staticmethod
    def of(jacobian: Array, rank_limit: float) -> "Directions":
        lengths = np.linalg.norm(jacobian, axis=0)
        lengths = np.where(lengths > 0, lengths, 1.0)
        padding = np.zeros((max(len(lengths) - len(jacobian), 0), len(lengths)))
        u, s, vt = np.linalg.svd(np.vstack([jacobian / lengths, padding]), full_matrices=False)
        rank = int((s > rank_limit).sum())
        basis = vt[:rank].T / s[:rank] / lengths[:, None]
        weakest, collinearity = (vt[rank - 1], 1 / s[rank - 1]) if rank else (np.zeros(len(s)), 1.0)
        return Directions(u[: len(jacobian), :rank], basis, vt[rank:], weakest, collinearity, lengths)


def rounding_variance(objective: Objective) -> Array:
    """For each output, the variance of rounding error. No variance is taken to be smaller."""
    problem = objective.problem
    size = np.sqrt(
        (np.nan_to_num(problem.measured) ** 2).sum(axis=0) / np.maximum(problem.observed.sum(axis=0), 1)
    )
    return (1e-16 * np.where(problem.log | (size == 0), 1.0, size)) ** 2


@dataclass(frozen=True)
class Linearised:
    """The fit near one point: `residuals` (rows, outputs) and `slopes` (rows, outputs, constants)."""

    objective: Objective
    theta: Array
    residuals: Array
    slopes: Array

    def directions(self, variances: Array | None = None) -> Directions:
        objective = self.objective if variances is None else replace(self.objective, variances=variances)
        return Directions.of(
            objective.whitened(self.slopes, objective.priors[0]), objective.problem.rank_limit
        )

    @functools.cached_property
    def own_directions(self) -> Directions:
        return self.directions()

    @functools.cached_property
    def degrees_of_freedom(self) -> Array:
        """The degrees of freedom behind each variance, (2, outputs). Zero where the data cannot tell it."""
        problem, weights, q = self.objective.problem, self.objective.problem.weights, self.own_directions.q
        q = q[: weights.size].reshape(*weights.shape, q.shape[1])
        total = weights.sum(axis=0) - (q**2).sum(axis=(0, 2))
        between = np.zeros_like(total)
        if problem.scatter and (problem.counts > 1).any():
            group = problem.groups[1]
            means = (sum_by_group(q * np.sqrt(weights)[..., None], group) ** 2).sum(axis=2)
            absorbed = (means / np.maximum(sum_by_group(weights, group), 1e-300)).sum(axis=0)
            between = (problem.counts > 0).sum(axis=0) - absorbed
            between = np.where((between >= 0.5) & (total - between >= 0.5), between, 0.0)
        within = np.where((total >= 0.5) & (problem.scatter | ~problem.stated), total - between, 0.0)
        return np.array([within, between])

    def deviance(self, variances: Array, restricted: bool) -> float:
        """−2 log likelihood, less a constant, with the constants at their best for these variances."""
        objective = replace(self.objective, variances=variances)
        whitened = objective.whitened(*self._columns)
        if len(whitened) < whitened.shape[1]:
            return objective.whiten.log_determinant
        diagonal = np.abs(np.diagonal(np.linalg.qr(whitened, mode="r")))
        volume = 2 * np.log(diagonal[:-1]).sum() if restricted else 0.0
        return float(objective.whiten.log_determinant + diagonal[-1] ** 2 + volume)

    @functools.cached_property
    def _columns(self) -> tuple[Array, Array]:
        basis, objective = self.own_directions.basis, self.objective
        priors = np.column_stack([objective.priors[0] @ basis, objective.prior_residuals(self.theta)])
        return np.concatenate([self.slopes @ basis, self.residuals[..., None]], axis=2), priors

    def coordinates(self) -> tuple[Array, Array]:
        """Which variances are fitted, and an offset c for each.

        They are searched as log(variance + c), with c the stated variance: smooth through zero scatter
        where uncertainties are stated, and free of scale where they are not.
        """
        objective, problem = self.objective, self.objective.problem
        stated = np.where(problem.observed, objective.noise.of_rows, np.inf)
        within = np.where(problem.observed.any(axis=0), stated.min(axis=0), 0) + rounding_variance(objective)
        between = (within + objective.variances[0]) / np.maximum(problem.counts.max(axis=0).clip(max=10), 1)
        fitted = (self.degrees_of_freedom > 0) & np.array([[True], [problem.offsets]])
        return fitted, np.array([within, between])

    def _split(self, variances: Array) -> Array:
        """Divide the scatter of a plain fit into that of rows and that of groups, by an analysis of variance."""
        problem, noise, split = self.objective.problem, self.objective.noise, variances.copy()
        group, smallest = problem.groups[1], rounding_variance(self.objective)
        for output in np.flatnonzero(self.degrees_of_freedom[1]):
            counts, observed = problem.counts[:, output], problem.observed[:, output]
            means = np.bincount(group, self.residuals[:, output]) / counts.clip(1)
            about_means = (self.residuals[:, output] - means[group])[observed]
            is_measured = counts > 0
            within = (about_means**2).sum() / (counts.sum() - is_measured.sum())
            # The constants have taken up part of the groups' offsets, and this share of their variance is left.
            left = self.degrees_of_freedom[1, output] / is_measured.sum()
            of_rows = np.mean(within / counts[is_measured].clip(max=DENSE))
            shown = np.clip(np.mean(means[is_measured] ** 2) - left * of_rows, 0, variances[0, output])
            stated = noise.of_rows[observed, output].mean()
            unexplained = min(within - stated, variances[0, output]) if stated else within
            split[:, output] = max(unexplained, smallest[output]), shown / left
        return split

    def best_variances(self, restricted: bool = True) -> Array:
        """By restricted maximum likelihood, which allows for the constants that were fitted."""
        problem, smallest = self.objective.problem, rounding_variance(self.objective)
        fitted, offset = self.coordinates()
        variances = np.array([np.where(problem.stated, smallest, self.objective.variances[0]), 0 * smallest])
        if not fitted.any():
            return variances
        squares = (problem.weights * self.residuals**2).sum(axis=0) / np.maximum(
            self.degrees_of_freedom.sum(axis=0), 0.5
        )
        guess = np.array(
            [np.maximum(squares - offset[0], smallest), np.maximum(self.objective.variances[1], 0)]
        )

        def with_values(x: Array) -> Array:
            trial = variances.copy()
            trial[fitted] = np.maximum(np.exp(x) - offset[fitted], 0)
            trial[0] = np.maximum(trial[0], smallest)
            return trial

        lowest = np.log(offset[fitted])
        highest = np.log(offset + 1e4 * (self.residuals**2).max(axis=0) + smallest)[fitted]
        start = np.log((guess + offset)[fitted])
        reference = self.deviance(with_values(start), restricted)
        found = minimize(
            lambda x: self.deviance(with_values(x), restricted) - reference,
            start,
            method="L-BFGS-B",
            bounds=list(zip(lowest, highest, strict=True)),
            options={"eps": 1e-6, "gtol": 1e-4, "ftol": 1e-9},
        )
        return with_values(found.x) if problem.offsets else self._split(with_values(found.x))
