"""How far a function moves with an error in its arguments."""

from collections.abc import Callable, Mapping

import numpy as np

from ...models.declare import Array

STEP = 1e-3  # of an uncertainty, for a slope by central differences


def effect(
    function: Callable[[Mapping[str, Array]], Array], values: Mapping[str, Array], name: str, u: Array
) -> Array:
    """To first order, how far `function` moves when one argument moves by its uncertainty `u`."""
    above, below = (function({**values, name: values[name] + sign * STEP * u}) for sign in (1, -1))
    with np.errstate(invalid="ignore"):
        slope = (above - below) / (2 * STEP)
        if not np.isfinite(slope).all():  # at the edge of the model's domain only one side exists
            centre = function(values)
            slope = np.where(
                np.isfinite(slope), slope, np.where(np.isfinite(above), above - centre, centre - below) / STEP
            )
    return np.where(np.isfinite(slope), slope, 0.0)
