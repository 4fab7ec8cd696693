"""How far each error moves the residuals of a fit, at given constants."""

from collections.abc import Iterator, Mapping

import numpy as np

from ....models.declare import Array
from ...base.slopes import along
from .problem import ErrorSource, Problem, Shift

LEAST_LEFT = 0.3  # of a row's own error, when it is carried from the reading to the prediction


def _at(shift: Shift, reading: Array, likely: Array) -> Array:
    """The size that an effect has at the likely true value.

    A gain is a share of the truth. As a share of the reading it would favour low readings, and drag the fit
    down (Peelle's puzzle).
    """
    if not shift.proportional_part.any():
        return shift.size
    change = likely - reading
    return shift.size + shift.proportional_part * np.where(np.isfinite(change), change, 0.0)


def _of_row(shift: Shift, reading: Array, likely: Array) -> Array:
    """As `_at`, but a straight line through zero must not leave a value with no error at all."""
    if not shift.proportional_part.any():
        return shift.size
    size = _at(shift, reading, likely)
    with np.errstate(all="ignore"):
        least = shift.size * np.fmin(LEAST_LEFT, np.abs(likely / reading))
    return np.where(np.abs(size) < np.abs(least), least, size)


def share_basis(reading: Array, likely: Array) -> Array:
    """Return the value of which a shared error is a share, in a logarithmic residual.

    That is the likely true value. As a share of the reading, an offset would follow each row's noise, and the fit
    would move to take that up. A prediction far below the reading must not excuse itself by a huge share.
    """
    return np.fmax(np.where(np.isfinite(likely), likely, reading), LEAST_LEFT * reading)


def argument_shifts(error: ErrorSource, problem: Problem, arguments: Mapping[str, Array]) -> dict[str, Array]:
    """How far the error moves each argument, where those have been adjusted to `arguments`."""
    size = _at if error.is_shared else _of_row
    return {
        name: size(shift, problem.arguments[name], arguments[name]) for name, shift in error.arguments.items()
    }


def _batches(problem: Problem, errors: list[ErrorSource]) -> Iterator[list[tuple[int, Array]]]:
    """Errors that reach different runs, with the rows of each, since one evaluation serves them all."""
    assert problem.runs is not None
    batches: list[tuple[Array, list[tuple[int, Array]]]] = []
    for index, error in enumerate(errors):
        moved = np.any([shift.size != 0 for shift in error.arguments.values()], axis=0)
        if error.curves or not moved.any():
            continue
        rows = np.isin(problem.runs, problem.runs[moved])
        if (batch := next((batch for batch in batches if not (batch[0] & rows).any()), None)) is None:
            batches.append(batch := (np.zeros(len(rows), dtype=bool), []))
        batch[0][rows] = True
        batch[1].append((index, rows))
    return (members for _, members in batches)


def residual_effects(
    problem: Problem,
    theta: Array,
    arguments: Mapping[str, Array],
    errors: list[ErrorSource],
    at_readings: bool = False,
) -> tuple[Array, dict[str, Array]]:
    """(errors, rows, outputs), and for rows that stand alone the response's slope in each uncertain argument.

    An error raises the readings, so it raises a residual through the inputs and lowers it through the outputs.
    """
    observed, effects, slopes = problem.observed, np.zeros((len(errors), *problem.observed.shape)), {}
    shifts = [argument_shifts(error, problem, arguments) for error in errors]

    def response(values: Mapping[str, Array]) -> Array:
        return problem.scaled(problem.predict(theta, values))

    if problem.runs is None:
        squares: dict[str, Array] = {}
        for name, move in (item for error in shifts for item in error.items()):
            squares[name] = squares.get(name, 0) + move**2
        slopes = problem.slopes(theta, arguments, {name: np.sqrt(square) for name, square in squares.items()})
        for effect, own in zip(effects, shifts, strict=True):
            for name, move in own.items():
                effect += slopes[name] * move[:, None]
    else:
        for batch in _batches(problem, errors):
            names = {name for index, _ in batch for name in shifts[index]}
            together = {name: sum(shifts[index].get(name, 0.0) for index, _ in batch) for name in names}
            moved = along(response, arguments, together)
            for index, rows in batch:
                effects[index, rows] = moved[rows]
    likely = problem.measured if at_readings else problem.unscaled(problem.response(theta, arguments))
    for index, error in enumerate(errors):
        effect = effects[index]
        if error.curves:
            effect += problem.curve_effect(theta, error)
        if not error.is_shared:  # an output with no noise of its own takes all of it from the residuals
            effect *= problem.stated
        for place, target in enumerate(problem.targets):
            if (shift := error.outputs.get(target.name)) is None:
                continue
            reading = problem.measured[:, place]
            if target.log and error.is_shared:
                basis = share_basis(reading, likely[:, place])
                effect[:, place] -= _at(shift, reading, basis) / np.where(observed[:, place], basis, 1.0)
            elif target.log:
                effect[:, place] -= shift.size / np.where(observed[:, place], reading, 1.0)
            else:
                effect[:, place] -= (_at if error.is_shared else _of_row)(shift, reading, likely[:, place])
    return np.where(observed, effects, 0.0), slopes
