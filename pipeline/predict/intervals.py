"""How far a prediction may be off: its intervals, and the chance of crossing a limit."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from scipy.special import stdtr

from ...models.declare import Array, Impossible, Model
from ..base.slopes import effect
from ..fit.calibration import Calibration, coverage_factor
from ..fit.records import Calibrated

NOISE = 1e-9  # relative


@dataclass(frozen=True)
class Spread:
    """Student's t about a value, or about its logarithm. `basis` says what the deviation holds.

    `bend` is how far the model strays from a straight line within two uncertainties of an input.
    """

    value: Array
    deviation: Array
    freedom: Array | float
    basis: Literal["measurement", "constants", "inputs"]
    bend: Array
    log: bool = False

    @property
    def is_rough(self) -> Array:
        return self.bend > 0.5 * self.deviation

    @property
    def is_broken(self) -> Array:
        """The model strays by more than the interval is wide to one side, so none is given."""
        return self.bend > 2 * self.deviation

    @property
    def _trusted(self) -> Array:
        return np.where(self.is_broken, np.nan, self.deviation)

    @property
    def limits(self) -> Array:
        half = np.multiply.outer([-1, 1], coverage_factor(self.freedom) * self._trusted)
        return self.value * np.exp(half) if self.log else self.value + half

    def chance_below(self, limit: float) -> Array:
        with np.errstate(all="ignore"):
            gap = np.log(max(limit, 0) / self.value) if self.log else limit - self.value
            return stdtr(
                np.maximum(self.freedom, 1), gap / np.where(self.deviation > 0, self._trusted, np.nan)
            )


def _strays(centre: Array, line: Array, reached: Array, is_log: list[bool]) -> Array:
    """For each output, how far it is from where its slope alone would have taken it, beyond numerical noise."""
    gaps = [
        np.abs(np.log(np.maximum(end, 0) / start) - step / start) - NOISE
        if log
        else np.abs(end - start - step) - NOISE * np.abs(start)
        for start, step, end, log in zip(centre, line, reached, is_log, strict=True)
    ]
    return np.array(gaps)


def spreads(
    model: Model, values: Mapping[str, Any], u: Mapping[str, Array], given: set[str], fit: Calibrated | None
) -> dict[str, Spread]:
    """By output. `u` holds the ± of the inputs, and `given` names all that the user set."""

    def evaluate(at: Mapping[str, Any]) -> Array:
        return np.array(list(model(**at).values()))

    centre = evaluate(values)
    is_log = [
        bool(fit and name in fit.scatter and fit.scatter[name].residual == "log") for name in model.outputs
    ]
    stated, bend = np.zeros_like(centre), np.zeros_like(centre)
    for name, size in u.items():
        moved = effect(evaluate, values, name, size)
        stated += moved**2
        for side in (-2, 2):
            end = np.clip(values[name] + side * size, *model.arguments[name].bounds)
            with suppress(Impossible), np.errstate(all="ignore"):
                line = moved * np.nan_to_num((end - values[name]) / size)
                bend = np.fmax(bend, _strays(centre, line, evaluate({**values, name: end}), is_log))
    if fit is None:
        return {
            name: Spread(centre[i], np.sqrt(stated[i]), 1e9, "inputs", bend[i])
            for i, name in enumerate(model.outputs)
        }
    if any(parameter.stderr is None for parameter in fit.parameters.values()):
        return {}
    (known, places), stored = Calibration.restored(fit), fit.calibration
    slopes = np.zeros((*centre.shape, len(known.theta)))
    for name, place in places.items():
        slopes[..., place] = effect(evaluate, values, name, step := 1e-2 * known.scale[place]) / step
    for name in stored.constant_errors.keys() - given:  # the fit has absorbed part of such an error already
        error = stored.constant_errors[name]
        moved = effect(evaluate, values, name, np.asarray(error.u))
        stated = stated + moved**2 - 2 * moved * (slopes[..., : len(error.moves)] @ error.moves)
    found = {}
    for index, name in enumerate(model.outputs):
        is_scored, pick = name in fit.scatter, np.array([name == target for target in fit.scatter])
        size = (
            np.where(centre[index] > 0, centre[index], np.nan)
            if is_log[index]
            else np.ones_like(centre[index])
        )
        components = tuple(replace(c, scatter=c.scatter[pick].sum()) for c in known.components)
        own = replace(known, scatter=known.scatter[pick].sum(), components=components)
        variance, freedom = own.variance(
            slopes[index] / size[..., None], stated[index] / size**2 + pick @ stored.measurement
        )
        if is_scored or variance.any():
            found[name] = Spread(
                centre[index],
                np.sqrt(variance),
                freedom,
                "measurement" if is_scored else "constants",
                bend[index],
                is_log[index],
            )
    return found
