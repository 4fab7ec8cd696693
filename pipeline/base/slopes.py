"""How far a function moves with an error in its arguments."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ...models.declare import Array

STEP = 1e-3  # of an uncertainty, for a slope by central differences
Function = Callable[[Mapping[str, Array]], Array]


def _difference(function: Function, values: Mapping[str, Any], steps: Mapping[str, Any]) -> Array:
    """Half the change from one step below to one above. At the edge of its domain a function has one side."""
    above, below = (
        function({**values, **{name: values[name] + sign * step for name, step in steps.items()}})
        for sign in (1, -1)
    )
    with np.errstate(invalid="ignore"):
        change = (above - below) / 2
        if np.isfinite(change).all():
            return change
        centre = function(values)
        change = np.where(
            np.isfinite(change), change, np.where(np.isfinite(above), above - centre, centre - below)
        )
    return np.where(np.isfinite(change), change, 0.0)


def along(function: Function, values: Mapping[str, Any], moves: Mapping[str, Any]) -> Array:
    """To first order, how far `function` moves when these arguments all move by so much."""
    return _difference(function, values, {name: STEP * move for name, move in moves.items()}) / STEP


def exact_step(values: Any, u: Any) -> Array:
    """A small share of `u` that the values can hold exactly. An epoch time would lose any other to rounding."""
    size = np.abs(np.nan_to_num(values))
    return np.where(u > 0, (size + np.maximum(STEP * u, 1e-14 * size)) - size, 0.0)


def slope(function: Function, values: Mapping[str, Any], name: str, u: Any) -> Array:
    """Row by row, in an argument whose uncertainty is `u`. It is zero where that is."""
    step = exact_step(values[name], u)
    return _difference(function, values, {name: step}) / np.where(step > 0, step, 1.0)
