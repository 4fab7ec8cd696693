"""Every constant of a study, fitted or tied, as slopes in the fitted ones and in the errors of those that are set."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...models.declare import Array
from ..base.budget import Budget
from ..base.slopes import slope
from .inference.budget import added, by_source, through_constants
from .inference.calibration import FittedConstants
from .inference.interval import predicted
from .records import Parameter, StoredCalibration
from .setup.setup import Setup
from .setup.ties import in_order, tied_values
from .solver.estimate import Estimate


@dataclass(frozen=True)
class Derived:
    """`effects` are those of the study's uncertain constants, each with its source's name and its key."""

    parameter: Parameter
    slopes: Array
    effects: list[tuple[str, str, float]]

    def budget(self, name: str, stored: StoredCalibration) -> Budget:
        shared, others = through_constants(stored, self.slopes)
        parts = {} if self.parameter.stderr is None else added(by_source([*shared, *self.effects]), others)
        return Budget.of(name, self.parameter.value, self.parameter.unit, parts)


def _tied(
    name: str, setup: Setup, fit: Estimate, known: FittedConstants, found: dict[str, Parameter]
) -> Derived:
    formulas, free = in_order({name: tie.formula for name, tie in setup.ties.items()}), fit.problem.free
    values = setup.constants | {entry.name: value for entry, value in zip(free, fit.theta, strict=True)}
    published = setup.constants | {e.name: np.nan if e.published is None else e.published for e in free}

    def value_at(at: Mapping[str, Any]) -> Array:
        return np.asarray(tied_values(formulas, at)[name])

    slopes = np.array(
        [slope(value_at, values, e.name, 1e-2 * size) for e, size in zip(free, known.scale, strict=True)]
    )
    effects = [
        (error.name, error.key, float(slope(value_at, values, constant, abs(shift.size[0])) * shift.size[0]))
        for error in fit.problem.error_sources
        for constant, shift in error.arguments.items()
        if constant in setup.constants
    ]
    shared: dict[str, Any] = {
        key: sum(size for _, own, size in effects if own == key) for _, key, _ in effects
    }
    alone = known.for_output(np.zeros(len(known.scatter), dtype=bool))
    band = predicted(alone, value_at(values), False, slopes, np.sum(np.square(list(shared.values()))), shared)
    is_known = band.deviation > 0 and all(
        found[e.label].stderr for e, s in zip(free, slopes, strict=True) if s
    )
    interval = (float(band.low), float(band.high))
    parameter = Parameter(
        value=float(band.value),
        stderr=float(band.deviation) if is_known else None,
        interval=interval if is_known else None,
        unit=setup.ties[name].unit,
        published=float(value_at(published)),
        degrees_of_freedom=float(band.degrees_of_freedom)
        if is_known and band.degrees_of_freedom <= 1e6
        else None,
        intervals={"covariance": interval} if is_known else {},
        note=f"Tied: {setup.ties[name].formula}.",
    )
    return Derived(parameter, slopes, effects)


def with_tied(
    setup: Setup, fit: Estimate, known: FittedConstants, found: dict[str, Parameter]
) -> dict[str, Derived]:
    fitted = {
        name: Derived(p, row, []) for (name, p), row in zip(found.items(), np.eye(len(found)), strict=True)
    }
    return fitted | {name: _tied(name, setup, fit, known, found) for name in setup.ties}


def correlations(constants: list[Derived], known: FittedConstants) -> Array:
    slopes = np.reshape([each.slopes for each in constants], (len(constants), len(known.theta)))
    covariance = (slopes @ known.root) @ (slopes @ known.root).T
    for key, sensitivities in known.sensitivities.items():
        direct = np.array([sum(size for _, own, size in each.effects if own == key) for each in constants])
        through = slopes @ sensitivities
        covariance = covariance + np.outer(direct - through, direct - through) - np.outer(through, through)
    stderr = np.array([each.parameter.stderr for each in constants], dtype=float)
    return covariance / np.outer(stderr, stderr)
