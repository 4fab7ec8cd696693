"""Score the accepted constants on data that they have not seen, before anything is refitted."""

import math
from dataclasses import replace

import numpy as np
from scipy.special import fdtrc, stdtr

from ...models.declare import Array
from ..fit.inference.calibration import FittedConstants
from ..fit.inference.interval import predicted_rows
from ..fit.setup.dataset import Dataset
from ..fit.setup.setup import Setup
from ..fit.solver.noise import ResidualErrors, Whitener
from ..fit.solver.problem import Problem
from ..score.metrics import Measured, scores
from .records import Accepted, Blind
from .row_hashes import new_rows

ALARM = 0.025  # how often consistent data may be called a contradiction
FOR_BIAS = 0.8  # the share of that which goes to the outputs' biases, and not to the scatter


def _constants(accepted: Accepted, problem: Problem) -> FittedConstants:
    """The accepted constants in the order of today's study. A group that is new gets the others' mean."""
    known, unseen = FittedConstants.restored(accepted)
    labels = list(accepted.parameters)
    order = [labels.index(free.label) if free.label in labels else unseen[free.name] for free in problem.free]
    square = np.ix_(order, order)
    components = tuple(replace(c, covariance=c.covariance[square]) for c in known.components)
    sensitivities = {key: move[order] for key, move in known.sensitivities.items()}
    return FittedConstants(
        known.theta[order],
        known.scale[order],
        known.covariance[square],
        known.scatter,
        components,
        sensitivities,
    )


def _products(
    problem: Problem, known: FittedConstants, noise: ResidualErrors, slopes: Array, variances: Array
) -> Array:
    """xᵀ V⁻¹ x, for the errors and then an offset of each output. V is the full covariance of the errors."""
    # An error that the new data share with the old is partly in the constants, and that part cancels.
    nothing = np.zeros(len(known.theta))
    sensitivities = np.reshape(
        [known.sensitivities.get(key, nothing) for key in problem.shared_keys],
        (len(problem.shared_keys), len(nothing)),
    ).T
    noise = replace(noise, shared=(noise.shared - slopes @ sensitivities) * problem.observed[..., None])
    whiten = Whitener(problem, noise, variances, problem.weights)
    sizes, vectors = np.linalg.eigh(
        (known.covariance - sensitivities @ sensitivities.T) / np.outer(known.scale, known.scale)
    )
    residuals = problem.residuals(known.theta)
    # An offset is in step with each value's noise, so it is a gain where that is a share of the value.
    spread = np.sqrt(noise.own + (noise.inputs**2).sum(axis=2) + variances.sum(axis=0))
    offsets = (problem.observed * spread)[..., None] * np.eye(len(problem.targets))
    slopes = (slopes * known.scale) @ (vectors * np.sqrt(sizes.clip(0)))
    x, a = (
        whiten(part).reshape(residuals.size, part.shape[2])
        for part in (np.dstack([residuals, offsets]), slopes)
    )
    # Whitened, V is I + a aᵀ, which adds the constants' own uncertainty.
    return x.T @ x - (x.T @ a) @ np.linalg.solve(np.eye(a.shape[1]) + a.T @ a, a.T @ x)


def _chances(problem: Problem, products: Array, degrees_of_freedom: float) -> dict[str, float]:
    """How likely errors this large would be: the bias of each output, and all errors together.

    Each is divided by its share of the alarms, so that the least of them is the chance of any.
    """
    count = problem.weights.sum()
    chances = {
        "the scatter": float(fdtrc(count, degrees_of_freedom, products[0, 0] / count)) / (1 - FOR_BIAS)
    }
    places = [place for place in range(1, len(products)) if products[place, place] > 0]
    for place in places:
        squared, own = products[0, place] ** 2 / products[place, place], degrees_of_freedom
        if not (problem.error_sources or (problem.counts > 1).any()) and len(problem.targets) == 1:
            # With nothing stated there is one variance, and the new data's own scatter tells of it too.
            own = degrees_of_freedom + count - 1
            squared *= own / (degrees_of_freedom + max(products[0, 0] - squared, 0))
        chance = float(2 * stdtr(own, -math.sqrt(squared)))
        chances[f"the bias in {problem.targets[place - 1].name}"] = chance * len(places) / FOR_BIAS
    return chances


def _only(setup: Setup, wanted: Array) -> tuple[Problem, Array]:
    """The study with only these rows measured, and the rows that it needs: of a history, its whole run."""
    problem = setup.problem
    problem = replace(problem, measured=np.where(wanted[:, None], problem.measured, np.nan))
    needed = wanted if problem.runs is None else np.isin(problem.runs, problem.runs[wanted])
    return problem.take(needed), needed


def _chance_of_wider(
    old: Problem, known: FittedConstants, variances: Array, squares: float, count: float
) -> float:
    """How likely the new data's χ² is, for data like those that were accepted and are still there."""
    degrees_of_freedom = old.weights.sum() - len(known.theta) if old.observed.any() else 0
    if degrees_of_freedom < 1:
        return math.nan
    whiten = Whitener(old, ResidualErrors.of(old, known.theta), variances, old.weights)
    residuals = old.residuals(known.theta)
    before = (whiten(residuals[..., None]) ** 2).sum() / degrees_of_freedom
    return float(fdtrc(count, degrees_of_freedom, squares / count / before)) if before > 0 else math.nan


def blind(data: Dataset, setup: Setup, accepted: Accepted) -> Blind | None:
    """None if the study has no new data."""
    is_new = new_rows(data, setup, accepted.data)
    if not setup.problem.observed[is_new].any():
        return None
    problem, needed = _only(setup, is_new)
    rows = data.rows.iloc[setup.rows[needed]]
    known = _constants(accepted, problem)
    noise, slopes = ResidualErrors.of(problem, known.theta), problem.jacobian(known.theta, known.scale)
    band = predicted_rows(known, problem, noise, slopes)
    predicted, low, high = band.value, band.low, band.high
    outputs = {}
    for i, target in enumerate(problem.targets):
        measured = Measured(
            problem.measured[:, i],
            target.unit,
            problem.weights[:, i],
            None,
            rows["table"].to_numpy(),
            rows["row"].to_numpy(),
        )
        if found := scores(measured, predicted[:, i], (low[:, i], high[:, i])):
            outputs[target.name] = found
    contradiction, chance, wider = "", None, None
    if not np.isfinite(problem.scaled(predicted)[problem.observed]).all():
        contradiction = "they give no usable result for some of the new data"
    elif np.isfinite(band.deviation[problem.observed]).all() and all(
        parameter.stderr for parameter in accepted.parameters.values()
    ):
        variances = (
            np.array([(s.between_rows, s.between_groups) for s in accepted.scatter.values()], dtype=float).T
            ** 2
        )
        tiny = (
            1e-12 * np.where(problem.log, 1, np.nanmax(np.abs(problem.measured), axis=0, initial=1e-30))
        ) ** 2
        variances = variances + [tiny, 0 * tiny]
        products = _products(problem, known, noise, slopes, variances)
        chances = _chances(problem, products, max(float(band.degrees_of_freedom[problem.observed].min()), 1))
        if not is_new.all():
            wider = _chance_of_wider(
                _only(setup, ~is_new)[0], known, variances, products[0, 0], problem.weights.sum()
            )
        worst = min(chances, key=lambda name: chances[name])
        if (chance := min(chances[worst], 1)) < ALARM:
            contradiction = f"{worst} is too large to be chance (p = {chance:.1g})"
    return Blind(
        tables=list(dict.fromkeys(rows["table"])),
        outputs=outputs,
        chance=chance,
        chance_of_scatter=wider,
        contradiction=contradiction,
    )
