"""The covariance of the residuals, and the transform that makes them independent with unit variance.

Errors are shared at three levels: by the outputs of a row (its inputs' errors), by the rows of a group,
and by many groups (a table's constant). Each level is undone in turn, so the cost grows only in step
with the number of rows.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ....models.declare import Array
from .effects import residual_effects, share_basis
from .problem import Problem


@dataclass(frozen=True)
class ResidualErrors:
    """The stated errors on the scale of the residuals.

    `own` and `systematic` are variances, (rows, outputs). `inputs` and `shared` hold the signed effects of the
    problem's `input_keys` and `shared_keys`, and `slopes` the slopes in its `noisy_inputs`: (rows, outputs, each).
    """

    own: Array
    systematic: Array
    inputs: Array
    shared: Array
    slopes: Array

    @staticmethod
    def of(
        problem: Problem, theta: Array, arguments: Mapping[str, Array] | None = None, first: bool = False
    ) -> "ResidualErrors":
        """The `first` round goes without the errors that depend on the constants, which are not yet known."""
        arguments, observed = problem.arguments if arguments is None else arguments, problem.observed
        errors = [error for error in problem.error_sources if not (first and error.is_shared)]
        effects, slopes = residual_effects(problem, theta, arguments, errors, at_readings=first)
        by_key: dict[str, Array] = {}
        for error, effect in zip(errors, effects, strict=True):
            by_key[error.key] = by_key.get(error.key, 0) + effect

        def stacked(keys: list[str], of: dict[str, Array]) -> Array:
            return (
                np.stack([of.pop(key, 0.0 * observed) for key in keys], axis=-1)
                if keys
                else np.zeros((*observed.shape, 0))
            )

        inputs, shared = stacked(problem.input_keys, by_key), stacked(problem.shared_keys, by_key)
        own = sum((effect**2 for effect in by_key.values()), np.zeros(observed.shape))
        # Values that rest on the same few draws have a covariance that cannot be inverted.
        of_row = (inputs**2).sum(axis=-1)
        own += np.where(
            own > 0, 0, np.where(of_row > 0, 1e-9 * of_row, 1e-4 * (shared**2).sum(axis=-1) * problem.stated)
        )
        systematic = np.zeros(observed.shape)
        if not first and any(target.has_group_error for target in problem.targets):
            offset, gain = np.array(
                [(target.group_offset, target.group_gain) for target in problem.targets]
            ).T
            likely = problem.response(theta, arguments)
            basis = np.where(problem.log, share_basis(problem.measured, problem.unscaled(likely)), 1.0)
            likely = np.where(problem.log, 1.0, np.where(np.isfinite(likely), likely, problem.measured))
            systematic = np.where(observed, (offset / basis) ** 2 + (gain * likely) ** 2, 0)
        return ResidualErrors(own, systematic, inputs, shared, stacked(problem.noisy_inputs, slopes))

    def take(self, rows: Array) -> "ResidualErrors":
        return replace(self, **{name: value[rows] for name, value in vars(self).items()})

    def times(self, factor: Array) -> "ResidualErrors":
        """Return these with the variance of each value's own noise so many times larger."""
        return replace(self, own=self.own * factor, inputs=self.inputs * np.sqrt(factor)[..., None])

    @property
    def of_rows(self) -> Array:
        """The variance of each value's own noise."""
        return self.own + (self.inputs**2).sum(axis=-1)

    @property
    def variance(self) -> Array:
        return self.own + self.systematic + (self.inputs**2).sum(axis=-1) + (self.shared**2).sum(axis=-1)

    @property
    def unshared_variance(self) -> Array:
        return self.variance - (self.shared**2).sum(axis=-1)


def sum_by_group(values: Array, group: Array) -> Array:
    sums = np.zeros((group.max() + 1, *values.shape[1:]))
    np.add.at(sums, group, values)
    return sums


def shrinkage(gram: Array) -> tuple[Array, float]:
    """M such that (I + A Aᵀ)^-½ = I − A M Aᵀ, given AᵀA, and the log-determinant of I + A Aᵀ."""
    values, vectors = np.linalg.eigh(gram)
    root = np.sqrt(1 + np.maximum(values, 0))
    return (vectors / (root * (1 + root))[..., None, :]) @ vectors.swapaxes(-1, -2), 2 * np.log(root).sum()


class Whitener:
    """W, with WᵀW the inverse covariance. It acts on arrays of (rows, outputs, anything).

    `variances` is (2, outputs): the model scatter from row to row, and from group to group. A weight
    below one makes a value count as that fraction of an observation.
    """

    def __init__(self, problem: Problem, noise: ResidualErrors, variances: Array, weights: Array) -> None:
        self._group = problem.groups[1]
        identity = np.eye(len(problem.targets))
        alone = problem.counts[self._group] <= 1
        offset = (noise.systematic + variances[1]) * problem.observed
        diagonal = np.where(problem.observed, noise.own + variances[0] + offset * alone, 1.0)
        rows = noise.inputs @ noise.inputs.swapaxes(1, 2) + diagonal[:, :, None] * identity
        factor = np.sqrt(rows) if len(identity) == 1 else np.linalg.cholesky(rows)
        self._rows = (1 / factor if len(identity) == 1 else np.linalg.inv(factor)) * np.sqrt(weights)[
            :, None, :
        ]
        self.log_determinant = 2 * float((weights * np.log(np.diagonal(factor, axis1=1, axis2=2))).sum())

        self._by_group = self._by_all = None
        if (offset * ~alone).any():
            a = self._rows * np.sqrt(offset * ~alone)[:, None, :]
            shrink, log_determinant = shrinkage(sum_by_group(a.swapaxes(1, 2) @ a, self._group))
            self._by_group = (a, a @ shrink[self._group])
            self.log_determinant += log_determinant
        if noise.shared.any():
            a = self.within_groups(noise.shared).reshape(problem.observed.size, -1)
            shrink, log_determinant = shrinkage(a.T @ a)
            self._by_all = (a, a @ shrink)
            self.log_determinant += log_determinant

    def _undo_groups(self, x: Array) -> Array:
        if self._by_group is None or not x.size:
            return x
        a, shrunk = self._by_group
        return x - shrunk @ sum_by_group(a.swapaxes(1, 2) @ x, self._group)[self._group]

    def _undo_shared(self, x: Array) -> Array:
        if self._by_all is None:
            return x
        a, shrunk = self._by_all
        return x - (shrunk @ (a.T @ x.reshape(len(a), x.shape[2]))).reshape(x.shape)

    def within_groups(self, x: Array) -> Array:
        """All but the errors that groups share, so that each group is treated alone."""
        return self._undo_groups(self._rows @ x)

    def __call__(self, x: Array) -> Array:
        return self._undo_shared(self.within_groups(x))

    def inverse_covariance(self, x: Array) -> Array:
        return self._rows.swapaxes(1, 2) @ self._undo_groups(self._undo_shared(self(x)))
