"""Uncertainties that are themselves estimates, as s/√3 is, and so have few degrees of freedom.

One that is estimated for each row from its own readings may be almost zero by chance. Each is therefore moderated
toward the others, as far as they look alike (G. K. Smyth, Stat. Appl. Genet. Mol. Biol. 3, 2004).
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.optimize import brentq
from scipy.special import digamma, polygamma

from ....models.declare import Array
from ..solver.effects import residual_effects
from ..solver.noise import ResidualErrors
from ..solver.problem import ErrorSource, Problem

EXACT = 1e9  # degrees of freedom that stand for a variance that is known
FEWEST_POOLED = 3  # rows
MOST_BORROWED = 4.0  # degrees of freedom; a few rows cannot show that their variances are quite the same
ROUNDS = 30


def _prior(variances: Array, freedom: Array) -> tuple[float, float]:
    """Return the typical variance, and the degrees of freedom of the true ones about it, which are many if alike."""
    logs = np.log(variances) - digamma(freedom / 2) + np.log(freedom / 2)
    spread, most = logs.var(ddof=1) - polygamma(1, freedom / 2).mean(), freedom.sum() - freedom.max()
    prior = most
    if spread > polygamma(1, most / 2):
        half: Any = brentq(lambda half: polygamma(1, half) - spread, 1e-4, most / 2)
        prior = 2 * half
    typical = float(np.exp(logs.mean()))
    for _ in range(ROUNDS):  # toward the maximum of its likelihood
        shares = (prior + freedom) * freedom * variances / (prior * typical + freedom * variances)
        typical *= shares.sum() / freedom.sum()
    return typical, prior


def moderated(variances: Array, freedom: Array) -> tuple[Array, Array]:
    """Return each variance weighed with the typical one, and the degrees of freedom that it then has."""
    if len(variances) < FEWEST_POOLED:
        return variances, freedom
    typical, prior = _prior(variances, freedom)
    borrowed = min(prior, MOST_BORROWED)
    return (borrowed * typical + freedom * variances) / (borrowed + freedom), borrowed + freedom


@dataclass(frozen=True)
class CommonEstimate:
    """One estimate behind many rows: the variance of their noise, and the effects that they share."""

    noise: Array
    shared: Array
    degrees_of_freedom: float

    @property
    def variance(self) -> Array:
        return self.noise + (self.shared**2).sum(axis=-1)


def _by_key(errors: list[tuple[ErrorSource, Array]]) -> dict[str, Array]:
    found: dict[str, Array] = {}
    for error, effect in errors:
        found[error.key] = found.get(error.key, 0) + effect
    return found


def _common(errors: list[tuple[ErrorSource, Array]], zero: Array) -> tuple[CommonEstimate, ...]:
    found = []
    for name, freedom in dict.fromkeys((error.name, error.degrees_of_freedom) for error, _ in errors):
        own = [pair for pair in errors if (pair[0].name, pair[0].degrees_of_freedom) == (name, freedom)]
        noise = _by_key([pair for pair in own if not pair[0].is_shared]).values()
        shared = _by_key([pair for pair in own if pair[0].is_shared]).values()
        found.append(CommonEstimate(sum((x**2 for x in noise), zero), np.dstack([zero, *shared]), freedom))
    return tuple(found)


def _of_rows(errors: list[tuple[ErrorSource, Array]], zero: Array) -> tuple[Array, Array]:
    """Return the variance that each value has from its own readings, and Welch and Satterthwaite's freedom."""
    # The parts of one estimate have keys that differ only after the last bar.
    estimates = {error.key: (error.key.rpartition("|")[0], error.degrees_of_freedom) for error, _ in errors}
    variances: dict[tuple[str, float], Array] = {}
    for key, effect in _by_key(errors).items():
        variances[estimates[key]] = variances.get(estimates[key], 0) + effect**2
    total = sum(variances.values(), zero)
    divisor = np.where(total > 0, total, 1.0)
    welch_sum = sum(((part / divisor) ** 2 / freedom for (_, freedom), part in variances.items()), zero)
    return total, 1 / np.maximum(welch_sum, 1 / EXACT)


@dataclass(frozen=True)
class EstimatedErrors:
    """The estimated parts of a problem's stated errors, on the scale of its residuals. Arrays are (rows, outputs).

    Each value has the variance `raw` from its own readings, with `raw_freedom`. Moderated, those are `variance`
    and `freedom`.
    """

    raw: Array
    raw_freedom: Array
    variance: Array
    freedom: Array
    common: tuple[CommonEstimate, ...]

    @staticmethod
    def of(problem: Problem, theta: Array) -> "EstimatedErrors":
        sources = [error for error in problem.error_sources if np.isfinite(error.degrees_of_freedom)]
        effects = residual_effects(problem, theta, problem.arguments, sources)[0] if sources else []
        errors, zero = list(zip(sources, effects, strict=True)), np.zeros(problem.measured.shape)
        raw, freedom = _of_rows([pair for pair in errors if pair[0].is_estimated_by_row], zero)
        common = _common([pair for pair in errors if not pair[0].is_estimated_by_row], zero)
        return EstimatedErrors(raw, freedom, raw, freedom, common).pooled()

    def pooled(self, *others: "EstimatedErrors") -> "EstimatedErrors":
        """Moderate the variances of each output among themselves and those of the `others`."""
        variance = np.vstack([each.raw for each in (self, *others)])
        freedom = np.vstack([each.raw_freedom for each in (self, *others)])
        for place, rows in enumerate(variance.T > 0):
            variance[rows, place], freedom[rows, place] = moderated(
                variance[rows, place], freedom[rows, place]
            )
        return replace(self, variance=variance[: len(self.raw)], freedom=freedom[: len(self.raw)])

    def with_typical(self, place: int) -> "EstimatedErrors":
        """Count what the rows of one output have from the typical variance as one more estimate behind them all."""
        if not (has_own := self.raw[:, place] > 0).any():
            return self
        part = self.variance * (1 - self.raw_freedom / self.freedom)
        typical = CommonEstimate(
            part, np.zeros((*part.shape, 1)), float(self.raw_freedom[has_own, place].sum())
        )
        return replace(self, common=(*self.common, typical))

    def factor(self, noise: ResidualErrors) -> Array:
        """Return how many times larger the variance of each row's noise is, once it is moderated."""
        own = noise.of_rows
        return 1 + np.divide(
            self.variance - self.raw, np.maximum(own, self.raw), out=0 * own, where=self.raw > 0
        )

    def degrees_of_freedom(self, total: Array) -> Array:
        """Return those of each value, whose variance is `total` in all (JCGM 100, G.4.1)."""
        divisor = np.where(total > 0, total, np.inf)
        parts = [(self.variance, self.freedom), *((c.variance, c.degrees_of_freedom) for c in self.common)]
        welch_sum = sum(np.minimum(part / divisor, 1) ** 2 / freedom for part, freedom in parts)
        return 1 / np.maximum(welch_sum, 1 / EXACT)
