"""Rows that a model refuses. In a call with the others, one such row would take the whole study down."""

import numpy as np

from ....models.declare import Array, Impossible
from .problem import Problem


def refusals(problem: Problem, theta: Array, rows: Array) -> dict[int, str]:
    """Those of the rows that the model calls impossible, with its words. Rows must stand alone."""
    try:
        problem.take(rows).outputs(theta)
    except Impossible as error:
        if len(rows) == 1:
            return {int(rows[0]): str(error).rstrip(".")}
        return {
            row: why
            for half in np.array_split(rows, 2)
            for row, why in refusals(problem, theta, half).items()
        }
    return {}


def _without_a_result(problem: Problem, start: Array, rows: Array) -> Array:
    """Those of the rows that give no number, at the start or with constants of any other size and sign."""
    sizes = np.concatenate([sign * 10.0 ** np.arange(-12, 13, 2) for sign in (1, -1)])
    others = np.random.default_rng(0).choice(sizes, (200 if len(start) else 0, len(start)))
    for theta in (start, *np.clip(others, *problem.bounds)):
        if len(rows):
            part = problem.take(rows)
            rows = rows[(part.observed & ~np.isfinite(part.predict(theta))).any(axis=1)]
    return rows


def impossible_rows(problem: Problem, wanted: Array) -> Array:
    """For each row, why the model can make nothing of it whatever its constants, or "".

    Raises ValueError if that is so of every `wanted` row, or if it only comes of where the constants start.
    """
    reasons, rows = np.full(len(wanted), "", dtype=object), np.flatnonzero(wanted)
    if not len(rows):
        return reasons
    start = np.array([free.start for free in problem.free])
    refused = refusals(problem, start, rows)
    if len(refused) == len(rows):
        raise ValueError(f"{refused[rows[0]]}.")
    for factor in (0.1, 0.5, 2, 10) if refused and problem.free else ():
        other = np.clip(np.where(start == 0, factor - 1, factor * start), *problem.bounds)
        if len(refusals(problem, other, np.array(list(refused)))) < len(refused):
            cause = next(iter(refused.values()))
            raise ValueError(f"at the starting values, in {len(refused)} row(s): {cause}. Change the starts.")
    reasons[list(refused)] = list(refused.values())
    if not problem.free or problem.model.name == "formula":
        lost = _without_a_result(problem, start, rows := rows[reasons[rows] == ""])
        if not problem.free or len(lost) < len(rows):
            reasons[lost] = f"{problem.model.name} gives no result"
    return reasons
