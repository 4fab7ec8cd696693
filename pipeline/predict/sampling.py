"""Intervals by sampling the inputs, where first-order propagation does not hold (JCGM 101)."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri, stdtrit

from ...models.declare import Array, Impossible
from ..base.amounts import COVERAGE
from ..fit.inference.interval import Band
from .new_test import NewTest

DRAWS = 4096  # a power of two, as Sobol's sequence needs
MOST_CONDITIONS = 250  # that are sampled in one prediction
PROBES = 8  # joint moves of the inputs, which show whether they act together
MOST_LOST = 0.005  # the share of the draws for which the model may give no result
NOISE = 1e-9  # relative


def interaction(test: NewTest, places: dict[str, int], root: Array) -> Array:
    """How far each output strays from a straight line when all inputs move by their ± at once, as a root mean square.

    A product of two factors near zero has no slope in either, so moving one at a time cannot show it. The fitted
    constants move as well, by the `root` of their covariance, since one of them may be such a factor.
    """
    generator, squares = np.random.default_rng(0), np.zeros(test.centre.shape)
    for _ in range(PROBES if test.u and len(test.u) + len(places) > 1 else 0):
        shift = np.nan_to_num(root) @ generator.choice((-1.0, 1.0), root.shape[1])
        start = {**test.values, **{name: test.values[name] + shift[place] for name, place in places.items()}}
        end, line = dict(start), 0.0
        with suppress(Impossible), np.errstate(all="ignore"):
            for name, size in test.u.items():
                moved = test.values[name] + generator.choice((-1.0, 1.0)) * size
                end[name] = np.clip(moved, *test.model.arguments[name].bounds)
                line = line + test.of_given[name] * np.nan_to_num((end[name] - test.values[name]) / size)
            gap = test.evaluate(end) - (test.evaluate(start) if places else test.centre) - line
            squares += np.where(np.abs(gap) > NOISE * np.abs(test.centre), gap, 0.0) ** 2
    return np.sqrt(squares / PROBES)


def drawn(test: NewTest, conditions: Array) -> tuple[NewTest, Array]:
    """The test with exact inputs, DRAWS times for each of these conditions, and a spare uniform number for each draw.

    A draw beyond an input's possible range is taken at the end of that range.
    """
    from scipy.stats import qmc

    *uniforms, spare = qmc.Sobol(len(test.u) + 1, rng=0).random(DRAWS).T.clip(1e-9, 1 - 1e-9)

    def repeated(value: Array) -> Array:
        return np.repeat(value[conditions], DRAWS) if np.ndim(value) else value

    values = {name: repeated(value) for name, value in test.values.items()}
    for (name, size), uniform in zip(test.u.items(), uniforms, strict=True):
        errors = COVERAGE["bounds"] * (2 * uniform - 1) if test.is_bounded else ndtri(uniform)
        moved = values[name] + repeated(size) * np.tile(errors, len(conditions))
        values[name] = np.clip(moved, *test.model.arguments[name].bounds)
    return replace(test, values=values, u=dict.fromkeys(test.u, np.zeros(()))), np.tile(
        spare, len(conditions)
    )


@dataclass(frozen=True)
class Samples:
    """An output's `values`, as (conditions, draws), and their variance at the `conditions` that were sampled."""

    conditions: Array
    values: Array
    variance: Array

    @staticmethod
    def of(conditions: Array, band: Band, uniform: Array) -> "Samples":
        """`band` holds what the other errors add at each draw of the inputs. A condition with gaps is left out."""
        deviation = band.deviation + 0 * band.value
        errors = (
            deviation * stdtrit(np.maximum(band.degrees_of_freedom, 1.0), uniform)
            if deviation.any()
            else deviation
        )
        values, centres, sizes = (
            np.reshape(part, (len(conditions), DRAWS))
            for part in (
                band.moved(errors),
                band.value,
                deviation * np.where(band.log, band.value - band.origin, 1),
            )
        )
        is_whole = (~np.isfinite(values)).mean(axis=1) <= MOST_LOST
        values, centres, sizes = (
            np.where(np.isfinite(values), x, np.nan)[is_whole] for x in (values, centres, sizes)
        )
        return Samples(
            conditions[is_whole], values, np.nanvar(centres, axis=1) + np.nanmean(sizes**2, axis=1)
        )

    def instead_of(self, first_order: Array, own: Array) -> Array:
        """With these figures in the places of the sampled conditions."""
        merged = np.array(first_order, dtype=float)
        merged.reshape(-1)[self.conditions] = own
        return merged

    def quantile(self, share: float) -> Array:
        return np.nanquantile(self.values, share, axis=1) if len(self.values) else np.empty(0)

    def chance_below(self, limit: float) -> Array:
        return (self.values < limit).sum(axis=1) / np.isfinite(self.values).sum(axis=1)


NO_SAMPLES = Samples(np.empty(0, dtype=int), np.empty((0, DRAWS)), np.empty(0))
