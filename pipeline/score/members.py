"""Folds for constants with `per`. A member, such as one sensor, is either calibrated on its own rows or not at all."""

from collections.abc import Iterator

import numpy as np

from ...models.declare import Array, rows_of_runs
from ..fit.solver.problem import Problem
from ..workspace.study import StudySpec
from .holdout import FOLDS, MAX_SINGLE


def _measured_rows(problem: Problem) -> Iterator[Array]:
    """Yield the measured rows of each member of each constant."""
    measured = np.flatnonzero(problem.observed.any(axis=1))
    for level in problem.levels.values():
        yield from (measured[rows] for rows in rows_of_runs(level[measured]))


def uncalibrated_rows(problem: Problem, fold: Array) -> Array:
    """Mark the rows that are held out together with all the other rows of their member."""
    marked = np.zeros(len(fold), dtype=bool)
    for rows in _measured_rows(problem):
        marked[rows] |= np.ptp(fold[rows]) == 0
    return marked


def within_members(problem: Problem, tests: Array, fold: Array | None, spec: StudySpec) -> Array | None:
    """Return folds in which no member is held out whole, or None if none of those in `fold` can be divided.

    Such a member is divided by its tests. One that is a single test is cut into stretches, since neighbouring
    readings would predict each other too well.
    """
    divided = np.zeros(len(tests), dtype=int) if fold is None else fold.copy()
    is_changed = False
    for rows in _measured_rows(problem):
        if np.ptp(divided[rows]) or len(rows) <= len(problem.levels):
            continue
        parts = np.unique(tests[rows], return_inverse=True)[1]
        if not parts.any():
            parts = np.arange(len(rows))
        count = parts.max() + 1
        divided[rows] = parts * min(spec.folds or FOLDS, count) // count
        is_changed = True
    return divided if is_changed else None


def whole_members(problem: Problem, spec: StudySpec) -> Array | None:
    """Return folds that hold out whole members, or None if there is only one."""
    level = max(problem.levels.values(), key=lambda level: len(np.unique(level)))
    member = np.unique(level, return_inverse=True)[1]
    if (count := member.max() + 1) < 2:
        return None
    return member % (spec.folds or (count if count <= MAX_SINGLE else FOLDS))
