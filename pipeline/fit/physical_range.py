"""The range that an output cannot leave, and the ends of intervals kept within it."""

import numpy as np

from ...models.declare import Array, Model
from ..base.cautions import PROPERTIES, possible
from ..workspace.catalogue import bundled


def physical_range(model: Model, output: str) -> tuple[float, float]:
    """A user's length, pressure or the like may be a difference, so only its declared bounds limit it."""
    quantity = model.outputs[output]
    return possible(quantity) if model.name in bundled() or quantity.unit in PROPERTIES else quantity.bounds


def cut_off(ends: Array, value: Array, limits: tuple[float, float] | Array) -> Array:
    """The ends of an interval, within the limits. A value that is not possible itself keeps its interval."""
    low, high = limits
    return np.where((value >= low) & (value <= high), np.clip(ends, low, high), ends)
