"""The statistics of one set of predictions of one output."""

from dataclasses import dataclass

import numpy as np

from ...models.declare import Array
from .records import Scores, Validation, Worst


@dataclass(frozen=True)
class Measured:
    """One output over the rows of a study, NaN where it was not measured.

    `u` is the validation uncertainty, of the measurement and the inputs together, or None if not stated.
    Percentages are of the `change` of each value from the start of its test, if that is given.
    """

    values: Array
    unit: str
    weights: Array
    u: Array | None
    tables: Array
    rows: Array
    change: Array | None = None

    @property
    def basis(self) -> Array:
        """What percentages are of."""
        return self.values if self.change is None else self.change

    @property
    def is_rise(self) -> bool:
        """Whether the output is itself the change, so that only its smallest values differ from their basis."""
        return self.change is not None and bool((self.change == self.values).any())

    @property
    def has_one_sign(self) -> bool:
        values = self.values[~np.isnan(self.values)]
        return bool((values > 0).all() or (values < 0).all())

    @property
    def has_ratios(self) -> bool:
        """A percentage means nothing where the zero of the scale is a convention, or the values cross it."""
        return self.unit != "K" and (self.has_one_sign or self.is_rise)


def _spread(values: Array, weights: Array) -> float:
    if weights.sum() <= 1 + 1e-9:
        return np.nan
    return float(
        np.sqrt((weights * (values - np.average(values, weights=weights)) ** 2).sum() / (weights.sum() - 1))
    )


def fds_statistics(ratios: Array, relative_u: float, weights: Array) -> tuple[float, float]:
    """The bias factor δ and the model's relative scatter σ_M of NIST's FDS Validation Guide (SP 1018-3).

    As in the guide's scripts, the experimental uncertainty may explain at most half of the variance.
    """
    logs = np.log(ratios)
    total = _spread(logs, weights) ** 2
    experiment = min(relative_u**2, total / 2)
    model = total - experiment
    return float(np.exp(np.average(logs, weights=weights) + model / 2 - experiment / 2)), float(
        np.sqrt(model)
    )


def mape_and_rmse(measured: Array, predicted: Array, weights: Array) -> tuple[float, float]:
    """Return the mean absolute percentage error, and the root mean square error in the unit of the values.

    A study's score and the bundled models' evidence both take their errors from here. Each value counts by its
    weight, which is one except in a long trace. The percentage is not finite if a measured value is zero.
    """
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        mape = 100 * np.average(np.abs(predicted / measured - 1), weights=weights)
    return float(mape), float(np.sqrt(np.average((predicted - measured) ** 2, weights=weights)))


def scores(
    measured: Measured, predicted: Array, interval: tuple[Array, Array] | None = None
) -> Scores | None:
    """Over the rows that have both a measurement and a prediction; None if there are none."""
    both = np.flatnonzero(~np.isnan(measured.values) & np.isfinite(predicted))
    if not len(both):
        return None
    values, weights = measured.values[both], measured.weights[both]
    errors, u = predicted[both] - values, None if measured.u is None else measured.u[both]

    def mean(of: Array) -> float:
        return float(np.average(of, weights=weights))

    basis = measured.basis[both]
    from_start = predicted[both] - (values - basis)
    ratios = from_start / basis if measured.has_ratios else None
    compared = errors if ratios is None else ratios
    worst = int(np.argmax(np.abs(errors if ratios is None else ratios - 1)))
    factor = relative_scatter = coverage = None
    if ratios is not None and (ratios > 0).all():
        factor, relative_scatter = fds_statistics(
            ratios, 0 if u is None else np.sqrt(mean((u / basis) ** 2)), weights
        )
    if interval is not None and not np.isnan(interval[0][both]).any():
        coverage = 100 * mean((interval[0][both] <= values) & (values <= interval[1][both]))
    validation = None
    if u is not None:
        within = 100 * mean(np.abs(errors) <= 2 * u)
        validation = Validation(comparison_error=mean(np.abs(errors)), uncertainty=mean(u), within=within)
    mape, rmse = mape_and_rmse(basis, from_start, weights)
    return Scores(
        n=len(both),
        mape=None if ratios is None else mape,
        rmse=rmse,
        bias=mean(compared),
        bias_kind="difference" if ratios is None else "ratio",
        scatter=_spread(errors, weights)
        if ratios is None
        else _spread(ratios, weights) / abs(mean(ratios) or np.nan),
        worst=Worst(
            table=str(measured.tables[both[worst]]),
            row=str(measured.rows[both[worst]]),
            error=errors[worst],
            percent=None if ratios is None else 100 * (ratios[worst] - 1),
        ),
        bias_factor=factor,
        relative_scatter=relative_scatter,
        validation=validation,
        coverage=coverage,
        of_change=ratios is not None and measured.change is not None and not measured.is_rise,
    )
