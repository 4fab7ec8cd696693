"""How well a fit knows its constants, and how far off a prediction made with them may be."""

from dataclasses import dataclass, replace

import numpy as np

from ....models.declare import Array
from ..solver.estimate import Estimate
from ..solver.noise import ResidualErrors, sum_by_group
from ..solver.problem import Problem
from ..solver.scatter import Linearised, rounding_variance
from .calibration import Component, FittedConstants
from .interval import Band, predicted_rows

MOST_PRODUCTS = 20_000_000
NUDGE = 1e-3  # the share by which a variance is raised, to find what it adds to the covariance


@dataclass(frozen=True)
class Influence:
    """`shifts` is how leaving out each group would move the fit, in the directions of `Directions.basis`."""

    shifts: Array
    essential: Array


def _with_shared_as_constants(fit: Estimate) -> tuple[Array, Array, Array]:
    """The orthonormal design, the residuals, and the way back to the fit's directions.

    Undoing a shared error mixes the rows of all groups. Taken as one more constant, with a prior, it leaves them apart.
    """
    objective, directions = fit.objective, fit.at.own_directions
    shared, size = objective.noise.shared, directions.basis.shape[1]
    columns = size + shared.shape[2]
    if not (size and shared.any()) or fit.problem.observed.size * columns**2 > MOST_PRODUCTS:
        return directions.q, objective.whitened_residuals(fit.theta), np.eye(size)
    local = objective.whiten.within_groups(
        np.dstack([fit.at.slopes @ directions.basis, shared, fit.at.residuals])
    )
    priors = objective.priors[0] @ directions.basis
    whole = np.vstack(
        [
            local.reshape(-1, columns + 1),
            np.column_stack(
                [priors, np.zeros((len(priors), shared.shape[2])), objective.prior_residuals(fit.theta)]
            ),
            np.eye(shared.shape[2], columns + 1, size),
        ]
    )
    q, r = np.linalg.qr(whole[:, :-1])
    return q, whole[:, -1] - q @ (q.T @ whole[:, -1]), np.linalg.inv(r)[:size]


def influence(fit: Estimate) -> Influence:
    (q, residuals, back), problem = _with_shared_as_constants(fit), fit.problem
    count, group = problem.measured.size, np.repeat(problem.groups[1], len(problem.targets))
    q, residuals = q[:count], residuals[:count]
    if not q.shape[1]:
        return Influence(np.zeros((group.max() + 1, 0)), np.zeros(group.max() + 1, dtype=bool))
    kept, vectors = np.linalg.eigh(np.eye(q.shape[1]) - sum_by_group(q[:, :, None] * q[:, None, :], group))
    pull = vectors.swapaxes(1, 2) @ sum_by_group(q * residuals[:, None], group)[..., None]
    inverse = np.where(kept > 1e-6, 1 / np.maximum(kept, 1e-6), 0)
    return Influence((vectors @ (inverse[..., None] * pull))[..., 0] @ back.T, kept[:, 0] <= 1e-6)


def no_error_bars(fit: Estimate) -> str:
    """Why the size of the errors is unknown, or "" if it is known."""
    problem, variances = fit.problem, fit.objective.variances
    for index, target in enumerate(problem.targets):
        if target.stated or not problem.observed[:, index].any():
            continue
        if fit.at.degrees_of_freedom[0, index] == 0:
            return f"{target.name} states no uncertainty, and the fit leaves no spare points to judge its scatter by"
        if variances[:, index].sum() < 1e3 * rounding_variance(fit.objective)[index]:
            return f"{target.name} states no uncertainty, and the model passes exactly through every point"
    return ""


def _covariance_on_basis(at: Linearised, variances: Array) -> Array:
    """Of the constants with these variances, in coordinates in which it is the identity with the fit's own."""
    objective, basis = replace(at.objective, variances=variances), at.own_directions.basis
    design = objective.whitened(at.slopes @ basis, objective.priors[0] @ basis)
    return np.linalg.inv(design.T @ design)


def _root(covariance: Array) -> Array:
    values, vectors = np.linalg.eigh(covariance)
    return vectors * np.sqrt(values.clip(0))


def _widened(
    root: Array, components: list[Component], shifts: Array, outputs: int
) -> tuple[Array, list[Component]]:
    """The delete-one-group jackknife takes the place of the covariance in every direction in which it is larger.

    The rows of a group may err together in any shape, and only the disagreement between groups shows that.
    """
    groups, back = len(shifts), np.linalg.inv(root)
    sizes, vectors = np.linalg.eigh((groups - 1) / groups * back @ shifts.T @ shifts @ back.T)
    wide = vectors[:, sizes > 1]
    rest = root @ (np.eye(len(root)) - wide @ wide.T) @ back
    jackknife = Component(root @ wide * np.sqrt(sizes[sizes > 1]), np.zeros(outputs), groups - 1)
    narrowed = [replace(component, root=rest @ component.root) for component in components]
    return root @ vectors * np.sqrt(sizes.clip(1)), [*narrowed, jackknife]


def calibration(fit: Estimate) -> FittedConstants:
    at, variances, problem = fit.at, fit.objective.variances, fit.problem
    basis, components = at.own_directions.basis, []
    covariance = _covariance_on_basis(at, variances)
    for level, output in np.argwhere(at.degrees_of_freedom > 0):
        raised = variances.copy()
        raised[level, output] *= 1 + NUDGE
        added = (_covariance_on_basis(at, raised) - covariance) / NUDGE
        own = np.eye(len(problem.targets))[output] * variances[level, output]
        components.append(Component(_root(added), own, float(at.degrees_of_freedom[level, output])))
    root, groups = np.eye(len(covariance)), len(problem.counts)
    if groups >= 2 and (problem.counts > 1).any() and problem.scatter and basis.size:
        root, components = _widened(root, components, influence(fit).shifts, len(problem.targets))
    components = [replace(component, root=basis @ component.root) for component in components]
    sensitivities = dict(zip(problem.shared_keys, _absorption(fit).T, strict=True))
    return FittedConstants(
        fit.theta, fit.objective.scale, basis @ root, variances.sum(axis=0), tuple(components), sensitivities
    )


def _absorption(fit: Estimate) -> Array:
    """How far one standard uncertainty of each shared error moves each constant, (constants, errors)."""
    directions, objective = fit.at.own_directions, fit.objective
    priors = np.zeros((len(objective.priors[1]), objective.noise.shared.shape[2]))
    return directions.basis @ (directions.q.T @ objective.whitened(objective.noise.shared, priors))


def as_stated(fit: Estimate, known: FittedConstants, unseen: Array) -> FittedConstants:
    """With no scatter of the model's own, and with constants that are `unseen` taken as exact.

    A prediction's deviation is then the validation uncertainty: what the stated errors alone would give.
    """
    variances = np.array([rounding_variance(fit.objective), np.zeros(len(fit.problem.targets))])
    basis = fit.at.directions(variances).basis * ~unseen[:, None]
    moved = np.reshape(list(known.sensitivities.values()), (len(known.sensitivities), len(basis))).T
    is_noisy = fit.problem.stated.all()
    return replace(known, root=basis if is_noisy else moved, scatter=0 * known.scatter, components=())


def band(fit: Estimate, known: FittedConstants, rows: Problem, noise: ResidualErrors | None = None) -> Band:
    """Predict `rows` of the fit's own study, whose `noise` may be known already."""
    slopes, directions = rows.jacobian(known.theta, known.scale), fit.at.own_directions
    found = predicted_rows(known, rows, noise or ResidualErrors.of(rows, known.theta), slopes)
    # A prediction that rests on a combination which the fit could not determine is no prediction.
    relative = slopes / directions.lengths
    loose = np.abs(relative @ directions.lost.T).max(axis=2, initial=0) > 1e-4 * np.linalg.norm(
        relative, axis=2
    )
    deviation = found.deviation * (np.nan if no_error_bars(fit) else 1)
    return replace(found, value=np.where(loose, np.nan, found.value), deviation=deviation)
