"""A score with its 95 % interval, from how the tests differ and from the errors that they share."""

import functools
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import betaincinv, stdtrit

from ...models.declare import Array
from ..fit.inference.calibration import coverage_factor
from .left_out import Omitted

DRAWS = 2_000
MOST_VALUES = 2_000  # of a longer study, an even sample shows what the shared errors do


@dataclass(frozen=True)
class OutputValues:
    """The values of one output. `inside` says whether each lies in its interval, and `tests` numbers the tests.

    `basis` is what percentages are of: the measured values, or their changes from the start.
    `shared` holds how far each shared error moves predicted less measured, by its source's name and its key.
    Where neighbouring tests err together, `stretches` numbers runs of them that do not.
    """

    measured: Array
    predicted: Array
    inside: Array
    weights: Array
    tests: Array
    basis: Array
    shared: dict[tuple[str, str], Array] = field(default_factory=dict)
    stretches: Array | None = None

    def and_also(self, others: Omitted) -> "OutputValues":
        """Each of the others weighs in full, and counts as outside its interval."""
        ones = np.ones(len(others.measured))
        own = (self.measured, self.predicted, self.inside, self.weights, self.tests)
        added = (others.measured, others.predicted, 0 * ones, np.max(self.weights, initial=0) * ones, -ones)
        measured, predicted, inside, weights, tests = map(np.append, own, added)
        basis = others.measured
        if (starts := self.measured - self.basis).any():  # the others are taken to have a typical start
            basis = basis - np.median(starts)
            basis = np.copysign(np.maximum(np.abs(basis), np.abs(self.basis).min()), basis)
        return OutputValues(measured, predicted, inside, weights, tests, np.append(self.basis, basis))

    def without(self, source: str) -> "OutputValues":
        return replace(self, shared={key: effect for key, effect in self.shared.items() if key[0] != source})

    @property
    def count(self) -> int:
        return len(np.unique(self.tests))

    @property
    def independent(self) -> int:
        """How many independent errors the values have."""
        return self.count if self.stretches is None else len(np.unique(self.stretches))


@dataclass(frozen=True)
class Scored:
    """One of mape, rmse, bias and coverage. The MAPE, the coverage and the bias of a ratio are in %."""

    score: str
    compared: OutputValues
    is_ratio: bool

    def _terms(self, errors: Array, rows: slice = slice(None)) -> Array:
        """What the score is the mean of."""
        if self.score == "rmse":
            return errors**2
        errors = 100 * errors / self.compared.basis[rows] if self.is_ratio else errors
        return np.abs(errors) if self.score == "mape" else errors

    def _finished(self, mean: Array) -> Array:
        return np.sqrt(mean) if self.score == "rmse" else np.abs(mean)

    @functools.cached_property
    def _mean(self) -> tuple[float, float]:
        """With its standard error, from how the tests differ. That is NaN if there is one test."""
        compared = self.compared
        errors = compared.predicted - compared.measured
        if not (len(errors) and np.isfinite(errors).all()):
            return np.nan, np.nan
        values = compared.inside if self.score == "coverage" else self._terms(errors)
        mean = float(np.average(values, weights=compared.weights))

        def standard_error(parts: Array) -> float:
            sums = np.bincount(np.unique(parts, return_inverse=True)[1], compared.weights * (values - mean))
            if len(sums) < 2:
                return np.nan
            return float(np.sqrt(len(sums) / (len(sums) - 1) * (sums**2).sum()) / compared.weights.sum())

        divisions = [parts for parts in (compared.tests, compared.stretches) if parts is not None]
        return mean, float(np.max([standard_error(parts) for parts in divisions]))

    @property
    def value(self) -> float:
        mean = self._mean[0]
        return 100 * mean if self.score == "coverage" else float(self._finished(np.array(mean)))

    @property
    def signed(self) -> float:
        """The bias, which is above zero where the model is high."""
        return self._mean[0]

    @functools.cached_property
    def _moved(self) -> Array | None:
        """The mean that would have been found, for draws of the shared errors. None if there are none."""
        compared, by_key = self.compared, dict[str, Array]()
        rows = slice(None, None, len(compared.measured) // MOST_VALUES + 1)
        for (_, key), effect in compared.shared.items():
            by_key[key] = by_key.get(key, 0) + effect[rows]
        if not any(effect.any() for effect in by_key.values()):
            return None
        # The same errors in fewer directions, so that the draws do not depend on how the sources were written.
        _, sizes, shapes = np.linalg.svd(np.array(list(by_key.values())), full_matrices=False)
        draws = np.random.default_rng(0).normal(size=(len(sizes), DRAWS // 2)).T @ (sizes[:, None] * shapes)
        errors = (compared.predicted - compared.measured)[rows] + np.vstack(
            [np.zeros(len(draws.T)), draws, -draws]
        )
        means = np.average(self._terms(errors, rows), axis=1, weights=compared.weights[rows])
        return np.maximum(self._mean[0] + means[1:] - means[0], -np.inf if self.score == "bias" else 0)

    def interval(self, tests: float | None = None) -> Array:
        """NaN where it cannot be had. With a number of `tests`, it is the one that so many such would give."""
        (mean, error), tests = self._mean, tests or self.compared.count
        tests *= self.compared.independent / max(self.compared.count, 1)
        if self.score == "coverage":  # Clopper and Pearson's interval, with each test as one trial
            held, missed = mean * tests, (1 - mean) * tests
            low = betaincinv(held, missed + 1, 0.025) if held else 0.0
            return 100 * np.array([low, betaincinv(held + 1, missed, 0.975) if missed else 1.0])
        if np.isnan(error):
            return np.full(2, np.nan)
        error *= np.sqrt(self.compared.independent / tests)
        if (moved := self._moved) is None:
            moved, steps = mean, coverage_factor(tests - 1) * np.array([-1, 1])
        else:
            shares = np.random.default_rng(1).permutation(np.arange(0.5, DRAWS // 2) / (DRAWS // 2))
            steps = np.tile(stdtrit(tests - 1, shares), 2)
        if self.score == "bias":
            ends = moved + steps * error
        else:  # The sizes of errors are skewed, so their interval is even about the logarithm.
            ends = moved * np.exp(
                np.clip(steps * error / np.maximum(np.maximum(moved, mean), 1e-300), -50, 50)
            )
        low, high = ends if len(ends) == 2 else np.quantile(ends, (0.025, 0.975))
        if self.score == "bias":
            return np.array([max(low, -high, 0), max(high, -low)])
        return self._finished(np.array([min(low, mean), max(high, mean)]))
