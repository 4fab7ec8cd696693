"""The range that an output cannot leave, and the ends of intervals kept within it."""

import re

import numpy as np

from ...models.declare import Array, Model
from ..base.cautions import PROPERTIES, possible
from ..read.printed_units import DIFFERENCE, MAY_BE_DIFFERENCE
from ..workspace.catalogue import bundled

TEMPERATURE = re.compile(r"(?i:\btemp)|\bT\d*\b")
SIGNED = re.compile(
    r"offset|correction|change|shift|bias|drift|excess|residual|increase|gap|step", re.IGNORECASE
)


def is_temperature(model: Model, output: str) -> bool:
    """Whether an output is surely a temperature. A formula's column in kelvins may hold differences of two."""
    words = output.replace("_", " ")
    if model.outputs[output].unit != "K" or DIFFERENCE.search(words) or MAY_BE_DIFFERENCE.search(words):
        return False
    return model.name != "formula" or bool(TEMPERATURE.search(words))


def physical_range(model: Model, output: str) -> tuple[float, float]:
    """A user's length, pressure or the like may be a difference, so only its declared bounds limit it.

    A user's output in kelvins ends at zero if its name says that it is a temperature.
    """
    quantity = model.outputs[output]
    words = output.replace("_", " ")
    is_absolute = is_temperature(model, output) and TEMPERATURE.search(words) and not SIGNED.search(words)
    if model.name in bundled() or quantity.unit in PROPERTIES or is_absolute:
        return possible(quantity)
    return quantity.bounds


def cut_off(ends: Array, value: Array, limits: tuple[float, float] | Array) -> Array:
    """The ends of an interval, within the limits. A value that is not possible itself keeps its interval."""
    low, high = limits
    return np.where((value >= low) & (value <= high), np.clip(ends, low, high), ends)
