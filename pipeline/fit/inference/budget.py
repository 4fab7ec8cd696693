"""Which error sources the uncertainty of a study's constants comes from."""

from collections.abc import Iterable

import numpy as np

from ....models.declare import Array
from ..records import StoredCalibration, StoredSource
from ..solver.effects import residual_effects
from ..solver.estimate import Estimate
from ..solver.noise import sum_by_group
from ..solver.problem import inverse
from .calibration import FittedConstants
from .estimated_errors import EstimatedErrors
from .uncertainty import from_noise, is_in_stretches, scatter_effects

NEGLIGIBLE = 1e-9  # a share of the variance that may be rounding error
NEGLIGIBLE_ON_AXES = 1e-4  # the same in an ill-conditioned fit
Parts = dict[str, tuple[float, float]]  # each source's own variance, and its covariance with the whole error


def scatter_name(output: str, between: str) -> str:
    return f"unexplained scatter of {output} between {between}"


def constants_by_source(fit: Estimate, known: FittedConstants) -> tuple[list[StoredSource], dict[str, Array]]:
    """How far each shared error moves the constants, and the covariance that each other source gives them.

    Those covariances are in the coordinates that the columns of the constants' root give.
    """
    problem, objective, basis = fit.problem, fit.objective, fit.at.own_directions.basis
    back = inverse(known.root)
    turn = (back @ basis).T
    pull = (
        objective.whiten.inverse_covariance(fit.at.slopes @ basis) @ turn
    )  # of each residual on each coordinate
    per_root_weight = np.where(objective.weights > 0, objective.weights, 1.0) ** -0.5
    effects = residual_effects(problem, fit.theta, objective.arguments, list(problem.error_sources))[0]
    shared, of_rows, totals = [], [], {}
    for error, effect in zip(problem.error_sources, effects, strict=True):
        if error.is_shared:
            sensitivities = known.root @ np.einsum("ro,rop->p", effect, pull)
            shared.append(StoredSource(name=error.name, key=error.key, moves=sensitivities.tolist()))
        else:
            of_rows.append((error, sensitivities := np.einsum("ro,rop->rp", effect * per_root_weight, pull)))
            totals[error.key] = totals.get(error.key, 0) + sensitivities
    parts: dict[str, Array] = {}

    def add(name: str, first: Array, second: Array) -> None:
        parts[name] = parts.get(name, 0) + (first.T @ second + second.T @ first) / 2

    for error, sensitivities in of_rows:
        add(error.name, sensitivities, totals[error.key])
    for place, target in enumerate(problem.targets):
        own, is_alone = pull[:, place], problem.counts[problem.groups[1], place] <= 1
        of_group = own * np.where(is_alone, per_root_weight[:, place], 1)[:, None]
        by_group = sum_by_group(
            of_group * np.sqrt(objective.noise.systematic[:, place, None]), problem.groups[1]
        )
        add(target.group_source, by_group, by_group)
        for between, sensitivities, size in zip(
            ("rows", "groups"), scatter_effects(fit, pull, place), objective.variances[:, place], strict=True
        ):
            add(scatter_name(target.name, between), size * sensitivities, sensitivities)
    for free, sensitivities in zip(
        (free for free in problem.free if free.prior), objective.priors[0] @ basis @ turn, strict=True
    ):
        add(f"prior on {free.name}", sensitivities[None], sensitivities[None])
    estimated = EstimatedErrors.of(problem, fit.theta)
    parts["allowance for few readings"] = from_noise(fit, pull, estimated.variance - estimated.raw)
    explained = sum(parts.values()) + sum(
        np.outer(back @ own, back @ own) for own in known.sensitivities.values()
    )
    units = "stretches of the rows" if is_in_stretches(fit) else "groups"
    parts[f"disagreement between {units}"] = np.eye(len(back)) - explained
    least = NEGLIGIBLE if problem.axes is None else NEGLIGIBLE_ON_AXES
    return shared, {name: part for name, part in parts.items() if (np.abs(part) > least).any()}


def by_source(effects: Iterable[tuple[str, str, float]]) -> Parts:
    """From signed effects, each with its source's name and its random variable's key."""
    by_name: dict[str, dict[str, float]] = {}
    totals: dict[str, float] = {}
    for name, key, effect in effects:
        own = by_name.setdefault(name, {})
        own[key], totals[key] = own.get(key, 0.0) + effect, totals.get(key, 0.0) + effect
    return {
        name: (sum(e**2 for e in own.values()), sum(e * totals[key] for key, e in own.items()))
        for name, own in by_name.items()
    }


def added(*budgets: Parts) -> Parts:
    """Of errors that are independent of each other."""
    total: Parts = {}
    for name, (own, covariance) in (item for parts in budgets for item in parts.items()):
        before = total.get(name, (0.0, 0.0))
        total[name] = (before[0] + own, before[1] + covariance)
    return total


def through_constants(stored: StoredCalibration, slopes: Array) -> tuple[list[tuple[str, str, float]], Parts]:
    """For something with these slopes in the constants: the effects of the shared errors, and the other parts."""
    shared = [(source.name, source.key, -float(slopes @ source.moves)) for source in stored.sources]
    parts, along = (
        (stored.roots.parts, slopes @ stored.roots.root) if stored.roots else (stored.parts, slopes)
    )
    sizes = {name: float(along @ np.array(part) @ along) for name, part in parts.items()}
    return shared, {name: (abs(size), size) for name, size in sizes.items()}
