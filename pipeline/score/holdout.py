"""Predict each group from constants that were fitted without it."""

from dataclasses import dataclass, replace

import numpy as np

from ...models.declare import Array
from ..fit.campaigns import only
from ..fit.inference.estimated_errors import EstimatedErrors
from ..fit.inference.interval import Band, predicted_rows
from ..fit.inference.uncertainty import as_stated, band, calibration
from ..fit.setup.dataset import Dataset
from ..fit.setup.setup import Setup
from ..fit.solver.estimate import CannotFit, Estimate, refit
from ..fit.solver.noise import ResidualErrors
from ..fit.solver.problem import Problem
from ..workspace.study import StudySpec

MIN_GROUPS = 3
MAX_SINGLE = 20  # with more groups than this, they are held out in folds
FOLDS = 10


def tests_of(data: Dataset, setup: Setup, problem: Problem) -> Array:
    """Number the separate tests: by `hold_out`, or else by group or history."""
    if (column := data.study.spec.hold_out) is None:
        names = setup.histories.names[setup.rows]
        _, first, tests = np.unique(names, return_index=True, return_inverse=True)
        if len(first) == len(names) or not np.isfinite(setup.histories.times[setup.rows]).all():
            return tests
        # Histories are numbered by their readings, so that the folds depend on neither their names nor their order.
        totals = np.bincount(tests, np.nansum(problem.measured, axis=1))
        return np.argsort(np.lexsort((first, totals)))[tests]
    with data.study.document.at("hold_out"):
        labels = data.labels(column)[setup.rows].astype(str)
        for row in setup.rows[labels == ""][:1]:
            where = f"{data.rows['file'].iloc[row]}, line {data.rows['line'].iloc[row]}"
            raise ValueError(f"{column} has no value at {where}. Fill it in, or exclude the row.")
        if problem.runs is not None and len(set(zip(problem.runs, labels, strict=True))) > len(
            set(problem.runs)
        ):
            raise ValueError(f"{problem.model.name} follows whole runs, and this splits one.")
    return np.unique(labels, return_inverse=True)[1]


def folds(tests: Array, spec: StudySpec, are_histories: bool) -> tuple[Array | None, str]:
    """Each row's fold, or None if there is too little to hold out, and the method in words."""
    groups, by = int(tests.max()) + 1, f" (by {spec.hold_out})" if spec.hold_out else ""
    if groups < (fewest := 2 if spec.hold_out or are_histories else MIN_GROUPS):
        return None, f"holding out needs {fewest} separate tests or groups, and the study has {groups}{by}"
    count = min(spec.folds or (groups if groups <= MAX_SINGLE else FOLDS), groups)
    if count == groups:
        return tests, f"each of {groups} groups{by} left out in turn"
    dealt = np.random.default_rng(spec.seed).permutation(groups) % count
    return dealt[tests], f"{groups} groups{by} left out in {count} folds"


@dataclass(frozen=True)
class HeldOut:
    """`stated` is the validation uncertainty of each value, on the scale of the residuals."""

    band: Band
    stated: Array


def _predict_fold(fit: Estimate, held: Array, moderation: Array) -> HeldOut | None:
    """The result is for the rows that are `held`, though a history is always calculated whole."""
    problem = fit.problem
    training, (rows, needed) = only(problem, ~held)[0], only(problem, held)
    unseen = ~training.used & np.array([free.prior is None for free in problem.free])
    # A prior holds still the constants that no training row touches, until they are replaced below.
    free = [
        replace(f, prior=(f.start, size)) if u else f
        for f, u, size in zip(problem.free, unseen, fit.objective.scale, strict=True)
    ]
    try:
        trained = refit(replace(training, free=tuple(free)), fit.theta)
    except CannotFit:
        return None
    if not trained.converged:
        return None
    known = calibration(trained).for_unseen_levels([free.name for free in problem.free], unseen)
    noise = ResidualErrors.of(rows, known.theta).times(moderation[needed])
    slopes = rows.jacobian(known.theta, known.scale)
    stated = predicted_rows(as_stated(trained, known, unseen), rows, noise, slopes).deviation
    found, own = band(trained, known, rows, noise), held[needed]
    parts = (part[own] for part in (found.value, found.deviation, found.degrees_of_freedom))
    return HeldOut(Band(*parts), stated[own])


def hold_out(fit: Estimate, fold: Array) -> HeldOut:
    """NaN where a refit failed, or left the prediction undetermined."""
    problem = fit.problem
    value, deviation, degrees_of_freedom, stated = np.full((4, *problem.measured.shape), np.nan)
    moderation = EstimatedErrors.of(problem, fit.theta).factor(fit.objective.noise)
    for rows in (fold == number for number in np.unique(fold)):
        if problem.observed[~rows].any() and (part := _predict_fold(fit, rows, moderation)):
            value[rows], deviation[rows], degrees_of_freedom[rows] = (
                part.band.value,
                part.band.deviation,
                part.band.degrees_of_freedom,
            )
            stated[rows] = part.stated
    return HeldOut(Band(value, deviation, degrees_of_freedom, problem.log), stated)
