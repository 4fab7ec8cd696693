"""The measurement errors of a study, saved so that a prediction can give those of a new test."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ....models.declare import Array
from ..records import MeasurementErrors, StoredEffect
from ..solver.effects import residual_effects
from ..solver.problem import ErrorSource, Problem, Shift

MOST_ROWS = 50
POWERS = (0, 2, 4, 8)
MARGINS = (0.005, 1)  # the least and the most by which a higher power must lower the deviance
DECADES = 30  # an input that spans this ratio has its distances taken between logarithms
MORE_EVEN = 0.5  # times the spread of the logarithms of the sizes


def _rounded(values: Array, digits: int) -> Array:
    return np.array([float(f"{value:.{digits}g}") for value in np.nan_to_num(values)])


def _of_groups(problem: Problem) -> list[ErrorSource]:
    """To a new test, an error that its group shares is one of its own."""
    errors = []
    for place, target in enumerate(problem.targets):
        name, reading = target.group_source, np.nan_to_num(problem.measured[:, place])
        for part, size, proportional_part in (
            ("offset", target.group_offset, 0.0),
            ("gain", 0.0, target.group_gain),
        ):
            if size or proportional_part:
                shift = Shift(size + proportional_part * reading, np.full(len(reading), proportional_part))
                errors.append(ErrorSource(name, f"{name}/{part}", False, {}, {target.name: shift}))
    return errors


def squared_distance(
    inputs: Mapping[str, Any], row: int, values: Mapping[str, Any], logarithmic: Collection[str] = ()
) -> Any:
    """From a kept row to these values of the inputs, with each input's range as its unit. It is never zero."""
    squares = 1e-12
    for name in (name for name in inputs if name in values):
        tested, value = np.array(inputs[name], dtype=float), values[name]
        if name in logarithmic:
            value = np.log(np.maximum(value, np.nanmin(tested) / DECADES))
            tested = np.log(tested)
        if (span := np.nanmax(tested) - np.nanmin(tested)) > 0:
            squares = squares + np.nan_to_num((value - tested[row]) / span) ** 2
    return squares


def _as_share(shift: Shift, values: Array) -> Shift:
    """Noise with no stated form, such as a log's scatter, is a share of the value if that is far more even."""
    known = (shift.size > 0) & (values > 0)
    if shift.proportional_part.any() or known.sum() < 3 or (known != (shift.size != 0)).any():
        return shift
    shares = np.divide(shift.size, values, out=np.zeros(len(values)), where=known)
    is_share = np.log(shares[known]).std() < MORE_EVEN * np.log(shift.size[known]).std()
    return Shift(shift.size, shares) if is_share and np.ptp(shift.size[known]) else shift


def _with_forms_of_noise(problem: Problem) -> Problem:
    """A shared error has brought its form from the manifest, and is left as it is."""
    readings = {target.name: problem.measured[:, place] for place, target in enumerate(problem.targets)}
    errors = [
        error
        if error.is_shared
        else replace(
            error, outputs={name: _as_share(shift, readings[name]) for name, shift in error.outputs.items()}
        )
        for error in problem.error_sources
    ]
    return replace(problem, error_sources=tuple(errors))


def _power(
    problem: Problem,
    theta: Array,
    place: int,
    rows: Array,
    inputs: Mapping[str, Array],
    logarithmic: Collection[str],
) -> int:
    """The power of the distance by which the other rows best foretell each row's uncertainty of an output.

    It is zero where the uncertainties differ for no reason that the inputs show, and high for two rigs with
    ranges of their own.
    """
    name, is_observed = problem.targets[place].name, problem.observed[rows, place]
    part, inputs = (
        problem.take(rows[is_observed]),
        {name: values[is_observed] for name, values in inputs.items()},
    )
    inputs = {name: values for name, values in inputs.items() if np.isfinite(values).any()}
    rows, readings = rows[is_observed], part.measured[:, place]
    errors = [error for error in part.error_sources if not error.curves]
    slopes = (
        residual_effects(part, theta, part.arguments, errors)[1] if part.runs is None and len(rows) else {}
    )

    def elsewhere(shift: Shift, values: Array) -> Array:
        """Of each row's instruments, at each row's value."""
        return shift.size[:, None] + shift.proportional_part[:, None] * np.nan_to_num(
            values - values[:, None]
        )

    variances = np.zeros((len(rows), len(rows)))
    for error in errors:
        if name in error.outputs:
            variances += (
                elsewhere(error.outputs[name], readings) / (readings if part.log[place] else 1)
            ) ** 2
        for argument in (argument for argument in error.arguments if argument in slopes):
            variances += (
                elsewhere(error.arguments[argument], part.arguments[argument]) * slopes[argument][:, place]
            ) ** 2
    if len(rows) < 3 or not (inputs and variances.all()):
        return 0
    squares = np.array(
        [squared_distance(inputs, row, inputs, logarithmic) + 0 * readings for row in range(len(rows))]
    )
    deviances = []
    for power in POWERS:
        weights = squares ** (-power / 2) * (1 - np.eye(len(rows)))
        foretold = (weights * variances).sum(axis=0) / weights.sum(axis=0)
        ratios = np.diag(variances) / foretold
        deviances.append((ratios - np.log(ratios) - 1).sum())
    # Where the best power foretells the rows almost exactly, a small gain is no chance.
    enough = min(deviances) + np.clip(min(deviances), *MARGINS)
    return next(power for power, deviance in zip(POWERS, deviances, strict=True) if deviance < enough)


def measurement_errors(problem: Problem, theta: Array) -> MeasurementErrors:
    """Each effect is a straight line in the value that it acts on. Rows with the same lines are of one kind."""
    problem = _with_forms_of_noise(problem)
    # Every output keeps some of the rows that measured it.
    picks = [np.flatnonzero(observed) for observed in problem.observed.T if observed.any()]
    rows = np.unique(
        np.concatenate([p[np.linspace(0, len(p) - 1, MOST_ROWS).round().astype(int)] for p in picks])
    )
    readings = {target.name: problem.measured[rows, place] for place, target in enumerate(problem.targets)}
    found, lines = [], [*problem.observed[rows].T.astype(float)]
    for error in (*problem.error_sources, *_of_groups(problem)):
        about = {"name": error.name, "key": error.key, "is_shared": error.is_shared and not error.is_noise}
        for on, shifts in (("argument", error.arguments), ("output", error.outputs)):
            for name, shift in shifts.items():
                size, proportional_part = shift.size[rows], shift.proportional_part[rows]
                fixed = size - proportional_part * np.nan_to_num(
                    readings[name] if on == "output" else problem.arguments[name][rows]
                )
                if size.any() or proportional_part.any():
                    lines += [
                        _rounded(np.where(np.abs(fixed) > 1e-4 * np.abs(size), fixed, 0), 5),
                        _rounded(proportional_part, 5),
                    ]
                    found.append(about | {"on": on, "variable": name})
    kinds, kind = np.unique(np.array(lines), axis=1, return_inverse=True)
    observed, lines = kinds[: len(problem.targets)], kinds[len(problem.targets) :]
    effects = [
        StoredEffect.model_validate(about | {"fixed": fixed.tolist(), "growth": proportional_part.tolist()})
        for about, fixed, proportional_part in zip(found, lines[::2], lines[1::2], strict=True)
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
        for e in problem.error_sources
        for name, move in e.curves.items()
    ]
    varied = {
        name: values[rows]
        for name, values in problem.arguments.items()
        if values.dtype.kind == "f" and len(np.unique(values[rows])) > 1
    }
    logarithmic = [
        name
        for name, x in varied.items()
        if np.isfinite(x).any() and 0 < DECADES * np.nanmin(x) < np.nanmax(x)
    ]
    powers = {
        target.name: _power(problem, theta, place, rows, varied, logarithmic)
        for place, target in enumerate(problem.targets)
    }
    return MeasurementErrors(
        effects=effects,
        measured={
            target.name: row.astype(bool).tolist()
            for target, row in zip(problem.targets, observed, strict=True)
        },
        kinds=kind.tolist() if kinds.shape[1] > 1 else [0],
        inputs={
            name: x.tolist() for name, x in varied.items() if any(powers.values()) and np.isfinite(x).any()
        },
        powers=powers,
        logarithmic=logarithmic,
        stated=[target.name for target in problem.targets if target.stated],
    )
