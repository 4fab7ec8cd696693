"""What the study's measurements are like, kept so that a prediction can say how a new one would err."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...models.declare import Array
from .problem import Error, Problem, Shift
from .records import Likeness, StoredEffect

MOST_ROWS = 50
POWERS = (0, 2, 4, 8)


def _rounded(values: Array, digits: int) -> Array:
    return np.array([float(f"{value:.{digits}g}") for value in np.nan_to_num(values)])


def _of_groups(problem: Problem) -> list[Error]:
    """To a new test, an error that its group shares is one of its own."""
    errors = []
    for place, target in enumerate(problem.targets):
        name, reading = f"{target.name} (shared by a group)", np.nan_to_num(problem.measured[:, place])
        for part, size, growth in (("offset", target.group_offset, 0.0), ("gain", 0.0, target.group_gain)):
            if size or growth:
                shift = Shift(size + growth * reading, np.full(len(reading), growth))
                errors.append(Error(name, f"{name}/{part}", False, {}, {target.name: shift}))
    return errors


def squared_distance(inputs: Mapping[str, Any], row: int, values: Mapping[str, Any]) -> Any:
    """From a kept row to these values of the inputs, with each input's range as its unit. It is never zero."""
    squares = 1e-12
    for name, kept in inputs.items():
        seen = np.array(kept, dtype=float)
        if name in values and (span := np.nanmax(seen) - np.nanmin(seen)) > 0:
            squares = squares + np.nan_to_num((values[name] - seen[row]) / span) ** 2
    return squares


def _power(problem: Problem, place: int, rows: Array, inputs: Mapping[str, Array]) -> int:
    """The power of the distance by which the other rows best foretell each row's uncertainty of an output.

    It is zero where the uncertainties differ for no reason that the inputs show, and high for two rigs with
    ranges of their own.
    """
    name, is_seen = problem.targets[place].name, problem.seen[rows, place]
    rows, inputs = rows[is_seen], {name: values[is_seen] for name, values in inputs.items()}
    inputs = {name: values for name, values in inputs.items() if np.isfinite(values).any()}
    readings = problem.measured[rows, place]
    variances = np.zeros((len(rows), len(rows)))  # of each row's instruments, at each row's reading
    for shift in (error.outputs[name] for error in problem.errors if name in error.outputs):
        variances += (shift.size[rows, None] + shift.growth[rows, None] * (readings - readings[:, None])) ** 2
    if len(rows) < 3 or not (inputs and variances.all()):
        return 0
    squares = np.array([squared_distance(inputs, row, inputs) + 0 * readings for row in range(len(rows))])
    deviances = []
    for power in POWERS:
        weights = squares ** (-power / 2) * (1 - np.eye(len(rows)))
        foretold = (weights * variances).sum(axis=0) / weights.sum(axis=0)
        deviances.append((np.diag(variances) / foretold + np.log(foretold)).sum())
    return next(
        power for power, deviance in zip(POWERS, deviances, strict=True) if deviance < min(deviances) + 1
    )


def likeness(problem: Problem) -> Likeness:
    """Each effect is a straight line in the value that it acts on. Rows with the same lines are of one kind."""
    # Every output keeps some of the rows that measured it.
    picks = [np.flatnonzero(seen) for seen in problem.seen.T if seen.any()]
    rows = np.unique(
        np.concatenate([p[np.linspace(0, len(p) - 1, MOST_ROWS).round().astype(int)] for p in picks])
    )
    readings = {target.name: problem.measured[rows, place] for place, target in enumerate(problem.targets)}
    found, lines = [], [*problem.seen[rows].T.astype(float)]
    for error in (*problem.errors, *_of_groups(problem)):
        about = {"name": error.name, "key": error.key, "is_shared": error.is_shared}
        for on, shifts in (("argument", error.arguments), ("output", error.outputs)):
            for name, shift in shifts.items():
                size, growth = shift.size[rows], shift.growth[rows]
                fixed = size - growth * np.nan_to_num(
                    readings[name] if on == "output" else problem.arguments[name][rows]
                )
                if size.any() or growth.any():
                    lines += [
                        _rounded(np.where(np.abs(fixed) > 1e-6 * np.abs(size), fixed, 0), 7),
                        _rounded(growth, 7),
                    ]
                    found.append(about | {"on": on, "variable": name})
    kinds, kind = np.unique(np.array(lines), axis=1, return_inverse=True)
    seen, lines = kinds[: len(problem.targets)], kinds[len(problem.targets) :]
    effects = [
        StoredEffect.model_validate(about | {"fixed": fixed.tolist(), "growth": growth.tolist()})
        for about, fixed, growth in zip(found, lines[::2], lines[1::2], strict=True)
    ]
    effects += [
        StoredEffect(
            name=e.name,
            key=e.key,
            is_shared=True,
            on="curve",
            variable=name,
            fixed=_rounded(move, 4).tolist(),
        )
        for e in problem.errors
        for name, move in e.curves.items()
    ]
    varied = {
        name: values[rows]
        for name, values in problem.arguments.items()
        if values.dtype.kind == "f" and len(np.unique(values[rows])) > 1
    }
    powers = {
        target.name: _power(problem, place, rows, varied) for place, target in enumerate(problem.targets)
    }
    return Likeness(
        effects=effects,
        measured={
            target.name: row.astype(bool).tolist() for target, row in zip(problem.targets, seen, strict=True)
        },
        kinds=kind.tolist() if kinds.shape[1] > 1 else [0],
        inputs={
            name: x.tolist() for name, x in varied.items() if any(powers.values()) and np.isfinite(x).any()
        },
        powers=powers,
    )
