"""The interval of a prediction. `score`, `predict` and the gate all take it from `predicted`."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import stdtr, stdtridf

from ....models.declare import Array
from ..solver.noise import ResidualErrors
from ..solver.problem import Problem
from .calibration import FittedConstants, coverage_factor


@dataclass(frozen=True)
class Band:
    """Student's t about a value, or about the logarithm of its excess over `origin`.

    Errors that add to the value make a band less skewed than a logarithm would. Its `skew` is then under one,
    which is as if the origin were so many times farther away. Near zero, the band is even about the value.
    """

    value: Array
    deviation: Array
    degrees_of_freedom: Array
    log: Array | bool = False
    origin: Array | float = 0.0
    skew: Array | float = 1.0

    def moved(self, error: Array) -> Array:
        """The value with an error that is on the scale of `deviation`."""
        with np.errstate(all="ignore"):
            share = np.expm1(self.skew * error) / self.skew
            return self.value + np.where(self.log, (self.value - self.origin) * share, error)

    def error_at(self, limit: Array | float) -> Array:
        """The error that would move the value to this limit."""
        with np.errstate(all="ignore"):
            share = np.maximum(self.skew * (limit - self.value) / (self.value - self.origin), -1)
            return np.where(self.log, np.log1p(share) / self.skew, limit - self.value)

    def holding(self, other: "Band") -> "Band":
        """With no more degrees of freedom than let it hold a band that has only a part of its variance.

        Welch and Satterthwaite's formula can narrow an interval when an error is added to one that has very few
        degrees of freedom. The true interval can only widen.
        """
        with np.errstate(all="ignore"):
            needed = np.fmax(self.error_at(other.high), -self.error_at(other.low)) / self.deviation
            is_short = (needed > coverage_factor(self.degrees_of_freedom)) & (
                self.deviation >= other.deviation
            )
        if not is_short.any():
            return self
        fewer = stdtridf(0.975, np.where(is_short, np.minimum(needed, coverage_factor(1.0)), 2.0))
        return replace(self, degrees_of_freedom=np.where(is_short, fewer, self.degrees_of_freedom))

    def _end(self, side: int) -> Array:
        return self.moved(side * coverage_factor(self.degrees_of_freedom) * self.deviation)

    @property
    def low(self) -> Array:
        return self._end(-1)

    @property
    def high(self) -> Array:
        return self._end(1)

    def chance_below(self, limit: float) -> Array:
        with np.errstate(all="ignore"):
            return stdtr(
                np.maximum(self.degrees_of_freedom, 1),
                self.error_at(limit) / np.where(self.deviation > 0, self.deviation, np.nan),
            )


def predicted(
    known: FittedConstants,
    value: Array,
    log: Array | bool,
    slopes: Array,
    stated: Array,
    shared: dict[str, Array],
) -> Band:
    """Where a new measurement should lie. All but `value` are on the scale of the residuals.

    `slopes` are in the constants, and `stated` is the variance from the measurement's own error sources.
    `shared` holds the effects of those that it has in common with the fitted data: the fit has taken up part
    of each, and that part cancels.
    """
    for key, effect in shared.items():
        if key in known.sensitivities:
            stated = stated - 2 * effect * (slopes @ known.sensitivities[key])
    variance, degrees_of_freedom = known.variance(slopes, stated)
    with np.errstate(invalid="ignore"):
        return Band(value, np.where(log & ~(value > 0), np.nan, np.sqrt(variance)), degrees_of_freedom, log)


def predicted_rows(known: FittedConstants, rows: Problem, noise: ResidualErrors, slopes: Array) -> Band:
    """For rows of a study, which bring their own error sources."""
    shared = dict(zip(rows.shared_keys, np.moveaxis(noise.shared, -1, 0), strict=True))
    return predicted(known, rows.predict(known.theta), rows.log, slopes, noise.variance, shared)
