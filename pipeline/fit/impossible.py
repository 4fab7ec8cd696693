"""Rows that a model refuses. In a call with the others, one such row would take the whole study down."""

import numpy as np

from ...models.declare import Array, Impossible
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
    if not problem.free:
        rows = rows[reasons[rows] == ""]
        part = problem.take(rows)
        is_lost = (part.seen & ~np.isfinite(part.predict(start))).any(axis=1)
        reasons[rows[is_lost]] = f"{problem.model.name} gives no result"
    return reasons
