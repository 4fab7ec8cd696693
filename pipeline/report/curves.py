"""The model as a curve through a study's points, where its tests differ in one input, or fall into a few such sets."""

from dataclasses import dataclass, replace

import numpy as np

from ...models.declare import Array, Impossible
from ..fit.inference.tested import evenly, varied
from ..fit.inference.uncertainty import band, calibration
from ..fit.physical_range import cut_off, physical_range
from ..fit.solver.estimate import Estimate
from .canvas import spans_decades

STEPS = 40
MOST_SETS = 6


@dataclass(frozen=True)
class FittedCurve:
    """In SI, as (steps, outputs). `held` gives the other inputs, and `rows` the problem's rows that have those."""

    held: dict[str, float | str]
    rows: Array
    x: Array
    value: Array
    low: Array
    high: Array


def _sets(fit: Estimate, along: str) -> tuple[Array, dict[str, Array]]:
    """The rows numbered by everything else that the model takes, and those of such inputs that vary."""
    problem = fit.problem
    others = {name: x for name, x in problem.arguments.items() if name != along and len(np.unique(x)) > 1}
    for name, levels in problem.levels.items():
        others[f"{name} of"] = np.array([free.level or "" for free in problem.free])[levels]
    numbers = [np.unique(x, return_inverse=True)[1] for x in others.values()] or [
        np.zeros(len(problem.measured))
    ]
    return np.unique(np.column_stack(numbers), axis=0, return_inverse=True)[1].ravel(), others


def main_input(fit: Estimate) -> str | None:
    """That which leaves the fewest sets of tests. Of those, the one that the first output follows most closely."""
    problem = fit.problem
    inputs = {
        name: x
        for name, x in varied(problem.arguments, np.arange(len(problem.measured))).items()
        if np.isfinite(x).all()
    }
    observed = problem.observed[:, 0]

    def rank(name: str) -> tuple[int, float]:
        with np.errstate(all="ignore"):
            x, y = evenly(inputs[name], inputs[name])[observed], problem.scaled(problem.measured)[observed, 0]
            closeness = (
                abs(np.mean((x - x.mean()) * (y - y.mean())) / (x.std() * y.std())) if len(x) > 1 else 0.0
            )
        return min(int(_sets(fit, name)[0].max()), MOST_SETS), -float(np.nan_to_num(closeness))

    return min(inputs, key=rank, default=None)


def curves(fit: Estimate, along: str) -> list[FittedCurve]:
    """Each with the 95 % interval of a new measurement. None if the tests differ in too many ways."""
    problem = fit.problem
    if problem.runs is not None or along not in problem.arguments:
        return []
    (sets, others), x = _sets(fit, along), problem.arguments[along]
    if sets.max() >= min(MOST_SETS, len(sets) / 2) or not np.isfinite(x).all():
        return []
    found, known = [], calibration(fit)
    possible = np.transpose([physical_range(problem.model, target.name) for target in problem.targets])
    spaced = np.geomspace if spans_decades(x) else np.linspace
    for rows in (np.flatnonzero(sets == number) for number in range(sets.max() + 1)):
        steps = spaced(x[rows].min(), x[rows].max(), STEPS)
        # Each step has the errors of the nearest test.
        like = problem.take(rows[np.abs(evenly(steps, x)[:, None] - evenly(x[rows], x)).argmin(axis=1)])
        like = replace(like, arguments={**like.arguments, along: steps}, curve_effects={})
        try:
            line = band(fit, known, like)
        except Impossible:
            return []
        held = {name: values[rows[0]].item() for name, values in others.items()}
        low, high = cut_off(np.array([line.low, line.high]), line.value, possible)
        found.append(FittedCurve(held, rows, steps, line.value, low, high))
    return found
