"""The interval of a prediction. `score`, `predict` and the gate all take it from `predicted`."""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtr

from ....models.declare import Array
from ..solver.noise import ResidualErrors
from ..solver.problem import Problem
from .calibration import FittedConstants, coverage_factor


@dataclass(frozen=True)
class Band:
    """Student's t about a value, or about the logarithm of its excess over `origin`."""

    value: Array
    deviation: Array
    degrees_of_freedom: Array
    log: Array | bool = False
    origin: Array | float = 0.0

    def moved(self, error: Array) -> Array:
        """The value with an error that is on the scale of `deviation`."""
        with np.errstate(all="ignore"):
            return np.where(
                self.log, self.origin + (self.value - self.origin) * np.exp(error), self.value + error
            )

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
            ratio = np.maximum(limit - self.origin, 0) / (self.value - self.origin)
            gap = np.where(self.log, np.log(ratio), limit - self.value)
            return stdtr(
                np.maximum(self.degrees_of_freedom, 1),
                gap / np.where(self.deviation > 0, self.deviation, np.nan),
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
