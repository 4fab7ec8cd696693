"""What the models that follow a log have in common."""

import math
from typing import Any

import numpy as np

from ..declare import Array, Impossible


def is_given(value: Any) -> bool:
    """An optional input that is left out is NaN in every row."""
    return not (np.isnan(value).all() if isinstance(value, np.ndarray) else math.isnan(value))


def running_integral(values: Array, along: Array) -> Array:
    """From the first row to each, by the trapezoid rule."""
    return np.append(0, np.cumsum(np.diff(along) * (values[1:] + values[:-1]) / 2))


def require_rising(time: Array, least: int) -> None:
    if len(time) < least:
        raise Impossible(f"time must be a history of {least} or more rows.")
    if len(back := np.flatnonzero(~(np.diff(time) > 0))):
        raise Impossible(
            f"time must rise from row to row, and {time[back[0] + 1]:g} s follows {time[back[0]]:g} s. "
            'If the table holds several runs, give it key = ["run", "time"].'
        )
