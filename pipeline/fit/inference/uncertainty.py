"""How well a fit knows its constants, and how far off a prediction made with them may be."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ....models.declare import Array
from ..solver.estimate import Estimate
from ..solver.noise import ResidualErrors, sum_by_group
from ..solver.problem import Problem
from ..solver.scatter import rounding_variance
from .calibration import Component, FittedConstants
from .estimated_errors import EstimatedErrors
from .interval import Band, predicted_rows

MOST_PRODUCTS = 20_000_000
LEAST_VARIANCE = 1e-12  # of what the weights give; it keeps the root of a covariance invertible
FEWEST_IN_SERIES = 20  # rows, to judge whether neighbours err together
BEYOND_CHANCE = 6  # standard deviations of the correlation of independent rows
CORRELATED = (0.2, 0.6)  # a correlation below the first never counts, and one above the second always does
STRETCHES = 6  # few, so that each is long beside the memory of the errors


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


def influence(fit: Estimate, groups: Array | None = None) -> Influence:
    """`groups` numbers the rows that are left out together, if they are not the fit's own groups."""
    (q, residuals, back), problem = _with_shared_as_constants(fit), fit.problem
    count, group = (
        problem.measured.size,
        np.repeat(problem.groups[1] if groups is None else groups, len(problem.targets)),
    )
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


def scatter_effects(fit: Estimate, pull: Array, output: int) -> tuple[Array, Array]:
    """How an error of one in each row of an output, and in each group, moves the constants.

    `pull` is how each residual moves them. A value of less weight has a larger error of its own.
    """
    problem, weights = fit.problem, fit.objective.weights[:, output]
    own = pull[:, output]
    of_rows = own / np.sqrt(np.where(weights > 0, weights, 1.0))[:, None]
    is_alone = problem.counts[problem.groups[1], output] <= 1
    return of_rows, sum_by_group(np.where(is_alone[:, None], of_rows, own), problem.groups[1])


def serial_correlation(fit: Estimate, output: int) -> float:
    """That of neighbouring residuals, if the rows are in no groups and clearly err together. Otherwise zero."""
    problem, observed = fit.problem, fit.problem.observed[:, output]
    if observed.sum() < FEWEST_IN_SERIES or (problem.counts > 1).any() or no_error_bars(fit):
        return 0.0
    whiten = replace(fit.objective, weights=1.0 * problem.observed).whiten
    residuals = whiten(fit.at.residuals[..., None])[problem.order, output, 0][observed[problem.order]]
    if not (residuals[1:].std() and residuals[:-1].std()):
        return 0.0
    correlation = float(np.corrcoef(residuals[1:], residuals[:-1])[0, 1])
    return correlation if correlation > np.clip(BEYOND_CHANCE / np.sqrt(len(residuals)), *CORRELATED) else 0.0


def stretches(problem: Problem) -> Array:
    """Number the stretch of each row."""
    return np.argsort(problem.order) * STRETCHES // len(problem.order)


def is_in_stretches(fit: Estimate) -> bool:
    """Whether a plain fit's rows are a trace that nothing names, so that stretches of them stand for its runs."""
    problem = fit.problem
    if problem.offsets or not (problem.scatter and fit.at.own_directions.basis.size):
        return False
    return any(serial_correlation(fit, output) for output in range(len(problem.targets)))


def _root(covariance: Array, least: float = 0.0) -> Array:
    values, vectors = np.linalg.eigh(covariance)
    return vectors * np.sqrt(values.clip(least))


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


def _pull_of_rows(fit: Estimate, pull: Array) -> Array:
    """Return how an error of one in each value moves the constants, (values, constants)."""
    weights = fit.objective.weights
    return (pull / np.sqrt(np.where(weights > 0, weights, 1.0))[..., None]).reshape(
        weights.size, pull.shape[2]
    )


def from_noise(fit: Estimate, pull: Array, variance: Array) -> Array:
    """Return the covariance that noise of this variance in each value gives the constants."""
    of_rows = _pull_of_rows(fit, pull)
    return of_rows.T @ (of_rows * variance.reshape(-1, 1))


def _estimated_components(fit: Estimate, pull: Array, estimated: EstimatedErrors) -> Iterator[Component]:
    """Yield a component for each stated uncertainty that has degrees of freedom, and one for those of single rows."""

    def typical(variance: Array) -> Array:
        return np.ma.median(np.ma.array(variance, mask=~fit.problem.observed), axis=0).filled(0)

    for common in estimated.common:
        moves = np.einsum("rok,rop->pk", common.shared, pull)
        covariance = from_noise(fit, pull, common.noise) + moves @ moves.T
        yield Component(
            _root(covariance), typical(common.variance), common.degrees_of_freedom, is_stated=True
        )
    if (has_own := estimated.raw > 0).any():
        freedom = float(estimated.raw_freedom[has_own].sum())
        parts = (_pull_of_rows(fit, pull) ** 2).sum(axis=1) * estimated.variance.ravel()
        if parts.any():
            freedom = min(freedom, float(parts.sum() ** 2 / (parts**2 / estimated.freedom.ravel()).sum()))
        root = _root(from_noise(fit, pull, estimated.variance))
        yield Component(root, typical(estimated.variance), freedom, is_stated=True)


def calibration(fit: Estimate) -> FittedConstants:
    at, variances, problem = fit.at, fit.objective.variances, fit.problem
    basis, components = at.own_directions.basis, []
    # Until the end, the coordinates are those of the basis, in which the weights alone give the identity.
    covariance, pull = np.eye(basis.shape[1]), fit.objective.whiten.inverse_covariance(at.slopes @ basis)
    for level, output in np.argwhere(at.degrees_of_freedom > 0):
        parts = [variances[level, output] * each.T @ each for each in scatter_effects(fit, pull, output)]
        if level and not problem.offsets:  # the weights took this scatter for that of single rows
            covariance = covariance + parts[1] - parts[0]
        own = np.eye(len(problem.targets))[output] * variances[level, output]
        components.append(Component(_root(parts[level]), own, float(at.degrees_of_freedom[level, output])))
    # The weights trust a row that is precise only by chance, and the constants then have its true noise.
    estimated = EstimatedErrors.of(problem, fit.theta)
    covariance = covariance + from_noise(fit, pull, estimated.variance - estimated.raw)
    components += _estimated_components(fit, pull, estimated)
    root = _root(covariance, LEAST_VARIANCE)
    if len(problem.counts) >= 2 and (problem.counts > 1).any() and problem.scatter and basis.size:
        root, components = _widened(root, components, influence(fit).shifts, len(problem.targets))
    elif is_in_stretches(fit):
        shifts = influence(fit, stretches(problem)).shifts
        root, components = _widened(root, components, shifts, len(problem.targets))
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
