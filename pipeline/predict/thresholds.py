"""The value with which a limit such as "rise < 10 degC" compares a prediction.

A column in kelvins may hold temperatures or differences of two, and 10 °C is 283.15 K of one and 10 K of the other.
"""

import numpy as np

from ...models.declare import Array, Model
from ..base.amounts import amount_in_si, split_amount
from ..base.units import parse_unit
from ..fit.physical_range import is_temperature
from ..read.printed_units import DIFFERENCE


def threshold(model: Model, output: str, given: str, predicted: Array) -> float:
    """Return the limit in SI. Raises ValueError if it could be meant in two ways."""
    unit, words = model.outputs[output].unit, output.replace("_", " ")
    if unit == "K" and DIFFERENCE.search(words):
        unit = "delta_K"
    if unit != "K" or is_temperature(model, output):
        return amount_in_si(given, unit, strict=True)
    difference = amount_in_si(given, "delta_K", strict=True)
    if parse_unit(split_amount(given)[1]).kind == "difference":
        return difference
    temperature = amount_in_si(given, "K")
    known = predicted[np.isfinite(predicted)]
    if known.size and (np.abs(known - difference) < np.abs(known - temperature)).all():
        raise ValueError(
            f"{given} is {temperature:.5g} K if {output} is a temperature, and {difference:.5g} K if it is a "
            f"difference of two. Write the limit in K, or give the column of {output} the unit delta_K."
        )
    return temperature
