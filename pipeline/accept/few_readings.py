"""Allow for uncertainties with few degrees of freedom, as that of a mean of three readings has.

Among many such points, some show almost no scatter by chance. Taken as exact, they would raise false alarms.
"""

from dataclasses import replace

import numpy as np

from ...models.declare import Array
from ..fit.inference.calibration import Component, FittedConstants
from ..fit.inference.estimated_errors import FEWEST_POOLED, EstimatedErrors
from ..fit.solver.noise import ResidualErrors, Whitener
from ..fit.solver.problem import Problem
from .chances import NewData


def _widened(
    known: FittedConstants, old: Problem, of_old: EstimatedErrors, variances: Array
) -> FittedConstants:
    """Return constants that were accepted with their rows' uncertainties taken as exact, with that put right."""
    whiten = Whitener(old, ResidualErrors.of(old, known.theta), variances, old.weights)
    slopes = old.jacobian(known.theta, known.scale) * known.scale * old.observed[..., None]
    weighted = whiten.inverse_covariance(slopes).reshape(of_old.raw.size, -1)
    pull = weighted @ np.linalg.pinv(weighted.T @ slopes.reshape(of_old.raw.size, -1)) * known.scale
    shortfall = np.maximum(of_old.variance - of_old.raw, 0).reshape(-1, 1)
    added = np.linalg.qr(pull * np.sqrt(shortfall)).R.T
    return replace(known, root=np.hstack([known.root, added]))


def _is_allowed_for(components: tuple[Component, ...]) -> bool:
    return any(component.is_stated for component in components)


def with_moderated_noise(new: NewData, old: Problem) -> NewData:
    """Moderate the new rows' uncertainties among themselves, or among the accepted rows if they are too few."""
    known = new.known
    of_new = EstimatedErrors.of(new.problem, known.theta)
    if old.observed.any():
        of_old = EstimatedErrors.of(old, known.theta)
        if (of_new.raw > 0).any(axis=1).sum() < FEWEST_POOLED:
            of_new = of_new.pooled(of_old)
        if of_old.raw.any() and len(known.theta) and not _is_allowed_for(known.components):
            known = _widened(known, old, of_old, new.variances)
    noise = new.noise.times(of_new.factor(new.noise))
    # The gate's tests are of all the new rows together, so their estimates add up.
    together = np.where(of_new.raw > 0, of_new.raw_freedom, 0).sum(axis=0)
    of_new = replace(of_new, freedom=np.maximum(of_new.freedom, together))
    freedom = of_new.degrees_of_freedom(noise.unshared_variance + new.variances.sum(axis=0))
    typical = float(np.median(freedom[new.problem.observed]))
    return replace(new, noise=noise, known=known, row_freedom=min(new.row_freedom, typical))
