"""Score the accepted constants on data that they have not seen, before anything is refitted."""

import math
from dataclasses import replace

import numpy as np
from scipy.special import fdtrc, stdtr

from ...models.declare import Array
from ..fit.calibration import Calibration
from ..fit.dataset import Dataset
from ..fit.interval import predicted_rows
from ..fit.noise import Noise, Whitener
from ..fit.problem import Problem
from ..fit.setup import Setup
from ..score.metrics import Measured, scores
from .marks import new_rows
from .records import Accepted, Blind

ALARM = 0.01  # how often consistent data may be called a contradiction


def _constants(accepted: Accepted, problem: Problem) -> Calibration:
    """The accepted constants in the order of today's study. A group that is new gets the others' mean."""
    known, unseen = Calibration.restored(accepted)
    labels = list(accepted.parameters)
    order = [labels.index(free.label) if free.label in labels else unseen[free.name] for free in problem.free]
    square = np.ix_(order, order)
    components = tuple(replace(c, covariance=c.covariance[square]) for c in known.components)
    moves = {key: move[order] for key, move in known.moves.items()}
    return Calibration(
        known.theta[order], known.scale[order], known.covariance[square], known.scatter, components, moves
    )


def _chances(
    problem: Problem, known: Calibration, noise: Noise, slopes: Array, variances: Array, freedom: float
) -> dict[str, float]:
    """How likely errors this large would be: the bias of each output, and all errors together."""
    # An error that the new data share with the old is partly in the constants, and that part cancels.
    nothing = np.zeros(len(known.theta))
    moves = np.reshape(
        [known.moves.get(key, nothing) for key in problem.shared_keys],
        (len(problem.shared_keys), len(nothing)),
    ).T
    noise = replace(noise, shared=(noise.shared - slopes @ moves) * problem.seen[..., None])
    whiten = Whitener(problem, noise, variances, problem.weights)
    sizes, vectors = np.linalg.eigh((known.covariance - moves @ moves.T) / np.outer(known.scale, known.scale))
    errors = np.where(problem.seen, problem.response(known.theta) - problem.scaled(problem.measured), 0)
    offsets = problem.seen[..., None] * np.eye(len(problem.targets))
    slopes = (slopes * known.scale) @ (vectors * np.sqrt(sizes.clip(0)))
    x, a = (
        whiten(part).reshape(errors.size, part.shape[2]) for part in (np.dstack([errors, offsets]), slopes)
    )
    # xᵀ V⁻¹ x, where V = I + a aᵀ adds the constants' own uncertainty.
    products = x.T @ x - (x.T @ a) @ np.linalg.solve(np.eye(a.shape[1]) + a.T @ a, a.T @ x)
    count = problem.weights.sum()
    chances = {"the scatter": float(fdtrc(count, freedom, products[0, 0] / count))}
    for place, target in enumerate(problem.targets, 1):
        if products[place, place] > 0:
            t = abs(products[0, place]) / math.sqrt(products[place, place])
            chances[f"the bias in {target.name}"] = float(2 * stdtr(freedom, -t))
    return chances


def blind(data: Dataset, setup: Setup, accepted: Accepted) -> Blind | None:
    """None if the study has no new data."""
    problem, is_new = setup.problem, new_rows(data, setup, accepted.data)
    problem = replace(problem, measured=np.where(is_new[:, None], problem.measured, np.nan))
    if not problem.seen.any():
        return None
    needed = is_new if problem.runs is None else np.isin(problem.runs, problem.runs[is_new])
    problem, rows = problem.take(needed), data.rows.iloc[setup.rows[needed]]
    known = _constants(accepted, problem)
    noise, slopes = Noise.of(problem, known.theta), problem.jacobian(known.theta, known.scale)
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
    contradiction, chance = "", None
    if not np.isfinite(problem.scaled(predicted)[problem.seen]).all():
        contradiction = "they give no usable result for some of the new data"
    elif np.isfinite(band.deviation[problem.seen]).all() and all(
        parameter.stderr for parameter in accepted.parameters.values()
    ):
        variances = (
            np.array([(s.between_rows, s.between_groups) for s in accepted.scatter.values()], dtype=float).T
            ** 2
        )
        tiny = (
            1e-12 * np.where(problem.log, 1, np.nanmax(np.abs(problem.measured), axis=0, initial=1e-30))
        ) ** 2
        chances = _chances(
            problem,
            known,
            noise,
            slopes,
            variances + [tiny, 0 * tiny],
            max(float(band.freedom[problem.seen].min()), 1),
        )
        worst = min(chances, key=lambda name: chances[name])
        if (chance := min(chances[worst] * len(chances), 1)) < ALARM:
            contradiction = f"{worst} is too large to be chance (p = {chance:.1g})"
    return Blind(
        tables=list(dict.fromkeys(rows["table"])), outputs=outputs, chance=chance, contradiction=contradiction
    )
