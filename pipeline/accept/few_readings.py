"""Allow for uncertainties that were estimated from each point's own readings, as that of a mean of three is.

Among many such points, some show almost no scatter by chance. Taken as exact, they would raise false alarms.
"""

from dataclasses import replace

import numpy as np

from ...models.declare import Array
from ..fit.solver.noise import ResidualErrors, Whitener
from ..fit.solver.problem import Problem
from .chances import NewData

TYPE_A = "scatter in the log behind"  # how a summary names the error that it finds from its readings
ENOUGH = 3  # new points, to have a median of their own


def _estimated(problem: Problem) -> Array:
    """The variance of each value that comes from its own readings, on the scale of the residuals."""
    variance = np.zeros(problem.measured.shape)
    for error in problem.error_sources:
        for place, target in enumerate(problem.targets):
            if error.name.startswith(TYPE_A) and not error.is_shared and target.name in error.outputs:
                variance[:, place] += error.outputs[target.name].size ** 2
    return np.where(problem.observed, variance / np.where(problem.log, problem.measured, 1) ** 2, 0.0)


def _shortfall(estimated: Array, among: Array) -> Array:
    """What raises each variance to the median of those `among` which it stands."""
    typical = np.ma.median(np.ma.masked_equal(among, 0), axis=0).filled(0)
    return np.maximum(typical - estimated, 0) * (estimated > 0)


def with_typical_noise(new: NewData, old: Problem) -> NewData:
    """With no point taken to be more precise than the median of its kind, in the new data or the accepted."""
    of_new, of_old, known = _estimated(new.problem), _estimated(old), new.known
    among = of_new if len(of_new) >= ENOUGH else np.vstack([of_new, of_old])
    noise = replace(new.noise, own=new.noise.own + _shortfall(of_new, among))
    if of_old.any() and len(known.theta):
        # The accepted fit gave its weights to the points as they were, so their added noise reaches it by those.
        whiten = Whitener(old, ResidualErrors.of(old, known.theta), new.variances, old.weights)
        slopes = old.jacobian(known.theta, known.scale) * known.scale * old.observed[..., None]
        weighted = whiten.inverse_covariance(slopes).reshape(of_old.size, -1)
        pull = weighted @ np.linalg.pinv(weighted.T @ slopes.reshape(of_old.size, -1)) * known.scale
        added = np.linalg.qr(pull * np.sqrt(_shortfall(of_old, of_old)).reshape(-1, 1)).R.T
        known = replace(known, root=np.hstack([known.root, added]))
    return replace(new, noise=noise, known=known)
