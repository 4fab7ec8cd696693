"""Acceptance limits: is each met, and is that beyond doubt?"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import betaincinv

from ...models.declare import Array
from ..base.amounts import amount_in_si
from ..base.units import spread_unit
from ..base.wording import count
from ..fit.calibration import coverage_factor
from ..workspace.study import LimitsSpec
from .left_out import Omitted
from .metrics import Measured
from .records import Limit, Validity


@dataclass(frozen=True)
class Judged:
    """What limits go by. `inside` says whether each value lies in its interval, and `tests` numbers those held out."""

    measured: Array
    predicted: Array
    inside: Array
    weights: Array
    tests: Array

    def and_also(self, others: Omitted) -> "Judged":
        """Each of the others weighs in full, and counts as outside its interval."""
        ones = np.ones(len(others.measured))
        added = (others.measured, others.predicted, 0 * ones, np.max(self.weights, initial=0) * ones, -ones)
        return Judged(*(np.concatenate(pair) for pair in zip(vars(self).values(), added, strict=True)))


def _mean(values: Array, judged: Judged) -> tuple[float, float]:
    """With the half-width of its interval, from how the tests differ. That is NaN if there is one test."""
    mean = float(np.average(values, weights=judged.weights))
    sums = np.bincount(np.unique(judged.tests, return_inverse=True)[1], judged.weights * (values - mean))
    if len(sums) < 2:
        return mean, np.nan
    error = np.sqrt(len(sums) / (len(sums) - 1) * (sums**2).sum()) / judged.weights.sum()
    return mean, float(coverage_factor(len(sums) - 1) * error)


def _score(score: str, judged: Judged, is_ratio: bool) -> Array:
    """Its value, and the ends of its interval."""
    errors = judged.predicted - judged.measured
    if not (len(errors) and np.isfinite(errors).all()):
        return np.full(3, np.nan)
    if score == "coverage":  # Clopper and Pearson's interval, with each test as one trial
        share, tests = _mean(judged.inside, judged)[0], len(np.unique(judged.tests))
        held, missed = share * tests, (1 - share) * tests
        low = betaincinv(held, missed + 1, 0.025) if held else 0.0
        return 100 * np.array([share, low, betaincinv(held + 1, missed, 0.975) if missed else 1.0])
    if score == "bias":
        mean, half = _mean(100 * errors / judged.measured if is_ratio else errors, judged)
        return np.maximum(abs(mean) + np.array([0, -half, half]), 0)
    mean, half = _mean(errors**2 if score == "rmse" else 100 * np.abs(errors / judged.measured), judged)
    # The sizes of errors are skewed, so the interval is even about their logarithm.
    found = mean * np.exp(np.array([0, -half, half]) / (mean or 1))
    return np.sqrt(found) if score == "rmse" else found


def limits(name: str, spec: LimitsSpec, output: Measured, judged: Judged, others: Omitted) -> Iterator[Limit]:
    """A limit on a score that could not be had is not met. Raises ValueError."""
    is_ratio = output.has_ratios
    if spec.mape is not None and not is_ratio:
        raise ValueError(f"{name} has no percentage error. Limit its rmse.")
    for score, given in vars(spec).items():
        if given is None:
            continue
        has_unit = score == "rmse" or (score == "bias" and not is_ratio)
        unit = spread_unit(output.unit) if has_unit else ""
        limit = amount_in_si(given, unit) * (100 if isinstance(given, str) and "%" in given else 1)
        side = -1 if score == "coverage" else 1
        with np.errstate(all="ignore"):
            found = _score(score, judged, is_ratio)
            whole = _score(score, judged.and_also(others), is_ratio)[0]
        is_inside, is_beyond = side * found <= side * limit, side * found > side * limit
        is_helped = bool(is_inside[0]) and not side * whole <= side * limit
        outcome = "may not be" if np.isnan(whole) else "would not be"
        validity: Validity = "cannot tell"
        if is_beyond.all() or (is_inside.all() and not is_helped):
            validity = "fails" if is_beyond.all() else "meets"
        yield Limit(
            output=name,
            score=score,
            unit=unit if has_unit else "%",
            limit=limit,
            value=found[0],
            met=bool(is_inside[0]) and not (is_helped and others.is_refused.any()),
            interval=None if np.isnan(found).any() else (found[1], found[2]),
            validity=validity,
            note=f"With the {count(len(others.measured), 'value')} left out it {outcome} met."
            if is_helped
            else "",
        )


def validity(found: list[Limit]) -> Validity | None:
    """The worst of the limits'. None if there are none."""
    order: tuple[Validity, ...] = ("fails", "cannot tell", "meets")
    return next((each for each in order if any(limit.validity == each for limit in found)), None)
