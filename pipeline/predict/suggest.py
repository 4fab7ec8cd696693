"""The next tests that would shrink the uncertainty of a study's constants most (greedy D-optimal design)."""

import itertools
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy.stats import qmc

from ...models.declare import Array
from ..base.errors import InputError, nearest
from ..base.limits import outside, span
from ..fit.diagnose import missing_error_bars
from ..fit.inference.uncertainty import calibration, no_error_bars
from ..fit.setup.dataset import Dataset
from ..fit.solver.estimate import Estimate
from ..fit.solver.impossible import refusals
from ..fit.solver.noise import ResidualErrors
from ..fit.solver.problem import ErrorSource, Problem, Shift
from .conditions import range_of
from .records import NextTest, Suggestion

CANDIDATES = 1024
Ranges = dict[str, tuple[float, float]]


def _range(problem: Problem, name: str, given: str | tuple[float, float]) -> tuple[float, float]:
    model = problem.model
    numeric = [
        n for n, q in model.inputs.items() if not q.choices and n not in {free.name for free in problem.free}
    ]
    if name not in numeric:
        raise ValueError(f"'{name}' is not a test condition of {model.name}. {nearest(name, numeric)}")
    text = given
    if not isinstance(text, str):
        text = f"{float(np.min(given))!r} to {float(np.max(given))!r} {model.inputs[name].unit}"
    ends = range_of(model, name, text)
    return min(ends), max(ends)


def _ranges(problem: Problem, given: Mapping[str, str | tuple[float, float]]) -> tuple[Ranges, Ranges]:
    """The ranges to search, and those of the data. Raises ValueError."""
    numeric = {name: value for name, value in problem.arguments.items() if value.dtype.kind == "f"}
    tested = {
        name: (np.nanmin(value), np.nanmax(value))
        for name, value in numeric.items()
        if np.isfinite(value).any()
    }
    chosen = {name: _range(problem, name, text) for name, text in given.items()}
    ranges = tested | chosen
    for group in problem.model.one_of:
        keep = next((name for source in (chosen, tested) for name in group if name in source), None)
        ranges = {name: limits for name, limits in ranges.items() if name == keep or name not in group}
    return ranges, tested


def _candidates(problem: Problem, ranges: Ranges, seed: int) -> Problem:
    """Conditions that fill the ranges, and their corners, measured as well as the study's typical row."""
    low, high = np.array(list(ranges.values())).reshape(-1, 2).T
    corners = np.array(list(itertools.islice(itertools.product((0.0, 1.0), repeat=len(ranges)), CANDIDATES)))
    filling = qmc.Sobol(max(len(ranges), 1), rng=np.random.default_rng(seed)).random(CANDIDATES)[
        :, : len(ranges)
    ]
    points = low + np.vstack([corners, filling]) * (high - low)
    copies = problem.take(np.full(len(points), len(problem.measured) - 1), np.arange(len(points)))
    texts = {name: value for name, value in copies.arguments.items() if value.dtype.kind != "f"}
    errors = []
    for name in (name for name in problem.noisy_inputs if name in ranges):
        shifts = [
            error.arguments[name]
            for error in problem.error_sources
            if name in error.arguments and not error.is_shared
        ]
        u = np.sqrt(sum(shift.size**2 for shift in shifts))
        typical = Shift(np.full(len(points), np.median(u[u > 0]) if u.any() else 0.0), np.zeros(len(points)))
        errors.append(ErrorSource(name, name, False, {name: typical}, {}))
    arguments = texts | dict(zip(ranges, points.T, strict=True))
    return replace(
        copies, arguments=arguments, error_sources=tuple(errors), measured=np.ones(copies.measured.shape)
    )


def suggest(
    data: Dataset, fit: Estimate, given: Mapping[str, str | tuple[float, float]], count: int
) -> Suggestion:
    path = data.study.document.path
    problem, labels = fit.problem, [free.label for free in fit.problem.free]
    if not labels:
        raise InputError(
            "the study fits no constant, so there is nothing to narrow. Add one, as in fit.k = {}.", path
        )
    if problem.model.by_run:
        raise InputError(f"{problem.model.name} follows histories, which cannot be chosen from ranges.", path)
    if reason := no_error_bars(fit):
        raise InputError(f"no test can be weighed, because {reason}. State an uncertainty.", path)
    try:
        ranges, tested = _ranges(problem, given)
    except ValueError as error:
        raise InputError(f'{error} A range is written like air_temperature="0 to 20 degC".') from None
    known, directions, noise = calibration(fit), fit.at.own_directions, fit.objective.noise
    candidates = _candidates(problem, ranges, data.study.spec.seed)
    rows = np.arange(len(candidates.measured))
    candidates = candidates.take(
        np.setdiff1d(rows, np.array(list(refusals(candidates, fit.theta, rows)), dtype=int))
    )
    if not (len(candidates.measured) and np.isfinite(candidates.response(fit.theta)).any()):
        raise InputError(f"{problem.model.name} gives no result anywhere in these ranges. Choose others.")
    usual = np.ma.median(np.ma.array(noise.own + noise.systematic, mask=~problem.observed), axis=0).filled(
        1.0
    )
    inputs = ResidualErrors.of(candidates, fit.theta).inputs
    errors = inputs @ inputs.swapaxes(1, 2) + np.diag(usual + known.scatter)
    slopes = (
        candidates.jacobian(fit.theta, known.scale) * np.isfinite(candidates.response(fit.theta))[..., None]
    )
    # A combination that the data leave open is given an uncertainty of ten times its constants' size.
    open_ = directions.lost.T / directions.lengths[:, None]
    open_ = 10 * open_ / np.linalg.norm(open_ / known.scale[:, None], axis=0)
    root = np.hstack([known.root, open_])
    # From here on, the coordinates are those in which today's covariance is the identity.
    slopes, covariance = slopes @ root, np.eye(root.shape[1])
    now = [
        np.nan if why else value
        for why, value in zip(missing_error_bars(fit), known.of_constants()[0], strict=True)
    ]

    def described(stderr: Array) -> dict[str, float | None]:
        return dict(zip(labels, stderr, strict=True))

    tests = []
    for _ in range(count):
        predicted = errors + slopes @ covariance @ slopes.swapaxes(1, 2)
        best = int(np.argmax(np.linalg.slogdet(predicted)[1] - np.linalg.slogdet(errors)[1]))
        pull = covariance @ slopes[best].T
        covariance = covariance - pull @ np.linalg.solve(predicted[best], pull.T)
        stderr = np.sqrt(np.maximum(((root @ covariance) * root).sum(axis=1), 0))
        still_open = np.isnan(now) & (stderr > known.scale)
        conditions = {name: candidates.arguments[name][best] for name in ranges}
        tests.append(NextTest(conditions=conditions, stderr=described(np.where(still_open, np.nan, stderr))))
    units = {name: problem.model.arguments[name].unit for name in ranges}
    warnings = [
        f"A suggested {name} is outside the data so far ({span(*tested[name], units[name])})."
        for name in ranges
        if name in tested and outside(np.array([test.conditions[name] for test in tests]), tested[name]).any()
    ]
    return Suggestion(
        study=data.study.name,
        ranges=ranges,
        units=units,
        stderr=described(np.array(now)),
        tests=tests,
        warnings=warnings,
    )
