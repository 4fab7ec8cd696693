"""How far a prediction may be off: its intervals, the chance of crossing a limit, and its budget."""

import functools
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from ...models.declare import Array, Impossible
from ..base.budget import Budget
from ..base.slopes import STEP, along, slope
from ..fit.inference.calibration import FittedConstants
from ..fit.inference.interval import Band, predicted
from ..fit.physical_range import cut_off, physical_range
from ..fit.solver.problem import inverse
from .new_test import NewTest
from .sampling import MOST_CONDITIONS, NO_SAMPLES, NOISE, Samples, drawn, interaction
from .skew import offset_variance, skewed, straight_arguments

LONG_STEP = 0.1  # standard errors, for slopes in which rounding error must not show


@dataclass(frozen=True)
class Spread:
    """`basis` says what the band holds. `slopes` are in the constants, in the output's unit.

    `bend` is how far the model strays from a straight line within two uncertainties of the inputs. Where there are
    `samples`, they stand in for the band. `curve` is the band of the fitted curve alone, and no interval leaves
    the range that is `possible`.
    """

    band: Band
    basis: Literal["measurement", "constants", "inputs", "evidence"]
    bend: Array
    slopes: Array
    possible: tuple[float, float]
    curve: Band | None = None
    samples: Samples = NO_SAMPLES

    @property
    def is_sampled(self) -> Array:
        return self.samples.instead_of(np.zeros(self.band.value.shape), np.ones(1)) > 0

    @property
    def is_rough(self) -> Array:
        return (self.bend > 0.5 * self.band.deviation) & ~self.is_sampled

    @property
    def is_broken(self) -> Array:
        """The model strays by more than the interval is wide to one side, so none is given."""
        strays = (self.bend > 2 * self.band.deviation) | (np.isinf(self.bend) & (self.basis == "evidence"))
        return strays & ~self.is_sampled

    @property
    def _trusted(self) -> Band:
        return replace(self.band, deviation=np.where(self.is_broken, np.nan, self.band.deviation))

    @functools.cached_property
    def _uncut(self) -> Array:
        ends = ((self._trusted.low, 0.025), (self._trusted.high, 0.975))
        return np.array([self.samples.instead_of(end, self.samples.quantile(share)) for end, share in ends])

    @property
    def limits(self) -> Array:
        return cut_off(self._uncut, self.band.value, self.possible)

    @property
    def is_cut_off(self) -> Array:
        return (np.abs(self.limits - self._uncut) > NOISE * np.abs(self._uncut[1] - self._uncut[0])).any(
            axis=0
        )

    @property
    def curve_limits(self) -> Array | None:
        if self.curve is None:
            return None
        return cut_off(np.array([self.curve.low, self.curve.high]), self.curve.value, self.possible)

    def chance_below(self, limit: float) -> Array:
        chance = self.samples.instead_of(self._trusted.chance_below(limit), self.samples.chance_below(limit))
        (low, high), value = self.possible, self.band.value
        is_certain = (value >= low) & (value <= high) & np.isfinite(chance) & (not low < limit <= high)
        return np.where(is_certain, float(limit > high), chance)


def _strays(centre: Array, line: Array, reached: Array, is_log: list[bool]) -> Array:
    """For each output, how far it is from where its slope alone would have taken it, beyond numerical noise."""
    gaps = [
        np.abs(np.log(np.maximum(end, 0) / start) - step / start) - NOISE
        if log
        else np.abs(end - start - step) - NOISE * np.abs(start)
        for start, step, end, log in zip(centre, line, reached, is_log, strict=True)
    ]
    return np.array(gaps)


def _bend(test: NewTest, is_log: list[bool]) -> tuple[Array, Array]:
    """How far each output strays within the ± of the inputs, and the variance from those in which it is straight.

    An output with logarithmic residuals is held against a straight line or an exponential, whichever is nearer.
    """
    bend, of_straight = np.zeros((2, *test.centre.shape))
    logs = np.reshape(is_log, (-1,) + (1,) * (test.centre.ndim - 1))
    for name, size in ((name, size) for name, size in test.u.items() if size.any()):
        on_own_scale, from_line = np.zeros((2, *test.centre.shape))
        for side in (-2, 2):
            end = np.clip(test.values[name] + side * size, *test.model.arguments[name].bounds)
            with suppress(Impossible), np.errstate(all="ignore"):
                line = test.of_given[name] * np.nan_to_num((end - test.values[name]) / size)
                reached = test.evaluate({**test.values, name: end})
                on_own_scale = np.fmax(on_own_scale, _strays(test.centre, line, reached, is_log))
                gap = _strays(test.centre, line, reached, [False] * len(is_log))
                from_line = np.fmax(from_line, gap / np.abs(test.centre))
        is_straight = logs & (from_line < on_own_scale)
        bend = np.fmax(bend, np.where(is_straight, from_line, on_own_scale))
        of_straight += np.where(is_straight, test.of_given[name] ** 2, 0.0)
    return np.asarray(bend), np.asarray(of_straight)


def _stated(test: NewTest, output: str, only_carried: bool = False) -> tuple[Any, dict[str, Any]]:
    """The variance from the test's error sources, and the effects of those that carry over from the fit."""
    variance, carried = 0.0, {}
    for kind, weight in test.kinds(output):
        by_key: dict[str, Any] = {}
        for term in (term for term in test.terms(output, kind) if term.carries or not only_carried):
            by_key[term.key] = by_key.get(term.key, 0) + term.size
            if term.carries:
                carried[term.key] = carried.get(term.key, 0) + weight * term.size
        variance = variance + weight * sum(size**2 for size in by_key.values())
    return variance, carried


def _by_evidence(test: NewTest, output: str, bend: Array) -> Spread:
    """With the defaults: the model's measured error, and whatever the inputs add to it."""
    error, value = test.model_errors[output], test.centre[list(test.model.outputs).index(output)]
    origin = test.values[error.over] if error.over else 0.0
    size = np.where(value > origin, value - origin, np.nan) if error.log else 1.0
    variance = error.deviation**2 + _stated(test, output)[0] / size**2 + 0 * value
    degrees_of_freedom = (
        error.freedom * (variance / error.deviation**2) ** 2 if test.u or test.of_assumed else error.freedom
    )
    band = Band(value, np.sqrt(variance), np.asarray(degrees_of_freedom), error.log, origin)
    return Spread(
        band,
        "evidence",
        np.where(np.isnan(size), np.where(bend > 0, np.inf, 0), bend / size),
        np.empty(0),
        physical_range(test.model, output),
    )


def _slopes(test: NewTest, known: FittedConstants, places: dict[str, int]) -> Array:
    """Of each output in each constant. Constants that nearly cancel are moved together, as their errors move them."""
    slopes = np.zeros((*test.centre.shape, len(known.theta)))
    if test.fit and test.fit.calibration.roots:
        steps = known.root[list(places.values())] * LONG_STEP / STEP
        changes = [
            along(test.evaluate, test.values, dict(zip(places, step, strict=True))) for step in steps.T
        ]
        slopes[..., list(places.values())] = np.stack(changes, axis=-1) @ inverse(steps)
        return slopes
    for name, place in places.items():
        slopes[..., place] = slope(test.evaluate, test.values, name, 1e-2 * known.scale[place])
    return slopes


def _first_order(test: NewTest) -> dict[str, Spread]:
    fit, centre = test.fit, test.centre
    if fit is None:
        known, places, scatters = FittedConstants.of_nothing(), {}, {}
    elif any(
        parameter.stderr is None for parameter in list(fit.parameters.values())[: len(fit.calibration.names)]
    ):
        return {}
    else:
        (known, places), scatters = FittedConstants.restored(fit), fit.scatter
    is_log = [name in scatters and scatters[name].residual == "log" for name in test.model.outputs]
    slopes, found = _slopes(test, known, places), {}
    bend, of_straight = _bend(test, is_log)
    straight = straight_arguments(test) if any(is_log) else {}
    if any(size.any() for size in test.u.values()):
        with np.errstate(all="ignore"):
            scales = np.array(
                [np.abs(value) if log else 1 + 0 * value for value, log in zip(centre, is_log, strict=True)]
            )
            bend = np.fmax(bend, 2 * interaction(test, places, known.root) / scales)
    elsewhere = replace(test, same_rig=False) if test.same_rig else test
    for index, name in enumerate(test.model.outputs):
        if name in test.model_errors:
            found[name] = _by_evidence(test, name, bend[index])
            continue
        if fit is None and not test.u:
            continue
        size = (
            np.where(centre[index] > 0, centre[index], np.nan)
            if is_log[index]
            else np.ones_like(centre[index])
        )
        bands = []
        # The curve alone has no scatter, and of the test's errors only those of what it takes over from the study.
        for is_curve in (False, True) if name in scatters else (False,):
            measured = elsewhere if is_curve else test
            stated, carried = _stated(measured, name, only_carried=is_curve)
            chosen = np.array([name == target and not is_curve for target in scatters], dtype=bool)
            shared = {key: effect / size for key, effect in carried.items()}
            along_constants = slopes[index] / size[..., None]
            band = predicted(
                known.for_output(chosen),
                centre[index],
                is_log[index],
                along_constants,
                stated / size**2,
                shared,
            )
            if is_log[index]:
                taken_up = {key: slopes[index] @ moves for key, moves in known.sensitivities.items()}
                of_offsets = offset_variance(measured, name, straight, taken_up, is_curve)
                band = skewed(band, of_offsets, 0.0 if is_curve else of_straight[index])
            bands.append(band)
        band, *curve = bands
        if curve:
            band = band.holding(*curve)
        basis = "inputs" if fit is None else "measurement" if name in scatters else "constants"
        if basis != "constants" or band.deviation.any() or bend[index].any():
            found[name] = Spread(
                band, basis, bend[index], slopes[index], physical_range(test.model, name), *curve
            )
    return found


def spreads(test: NewTest) -> dict[str, Spread]:
    """By output. The inputs are sampled where the model is not straight in them, or if their ± are bounds.

    A model's measured error says nothing of a regime that lies beyond a sharp bend, so that is not sampled.
    """
    found, wanted = _first_order(test), {}
    for name, spread in found.items():
        is_beyond = spread.is_broken & (spread.basis == "evidence")
        wanted[name] = np.flatnonzero((spread.is_rough | test.is_bounded) & ~is_beyond)
    conditions = np.unique(np.concatenate([np.empty(0, dtype=int), *wanted.values()]))
    if test.model.by_run or not (test.u and 0 < len(conditions) <= MOST_CONDITIONS):
        return found
    exact, uniform = drawn(test, conditions)
    try:
        at_draws = _first_order(exact)
    except Impossible:
        return found
    for place, name in ((place, name) for place, name in enumerate(test.model.outputs) if name in found):
        band = (
            at_draws[name].band if name in at_draws else Band(exact.centre[place], np.zeros(()), np.ones(()))
        )
        samples = Samples.of(conditions, band, uniform)
        own = np.isin(samples.conditions, wanted[name])
        found[name] = replace(
            found[name], samples=Samples(samples.conditions[own], samples.values[own], samples.variance[own])
        )
    return found


def budget(test: NewTest, output: str, spread: Spread) -> Budget:
    """At a single set of conditions. A source counts once, for its part in the constants and in the new test."""
    from ..fit.inference.budget import Parts, added, by_source, scatter_name, through_constants

    band, shared, parts = spread.band, [], Parts()
    size = float(band.value - band.origin) if band.log else 1.0
    if fit := test.fit:
        stored, slopes = fit.calibration, spread.slopes.copy()
        for place, name in enumerate(stored.grouped, len(stored.names)):  # a new group takes the others' mean
            levels = np.flatnonzero(np.array(stored.names) == name)
            slopes[levels] = 0 if stored.priors[levels[0]] else slopes[place] / len(levels)
        shared, parts = through_constants(stored, slopes[: len(stored.names)])
        if scatter := fit.scatter.get(output):
            for between, deviation in (("rows", scatter.between_rows), ("groups", scatter.between_groups)):
                name = scatter_name(output, between)
                variance = ((deviation or 0) * size) ** 2
                parts = added(parts, {name: (variance, variance)})
    for kind, weight in test.kinds(output):
        own = [
            (t.name, t.key if t.carries else f"new {t.key}", float(t.size)) for t in test.terms(output, kind)
        ]
        found = by_source([*shared, *own]).items()
        parts = added(parts, {name: (weight * alone, weight * whole) for name, (alone, whole) in found})
    if error := test.model_errors.get(output):
        variance = (error.deviation * size) ** 2
        parts["the model's measured error"] = (variance, variance)
    total = float(band.deviation * size) ** 2
    if abs(rest := total - sum(whole for _, whole in parts.values())) > 1e-6 * total:
        grouped = " and ".join(fit.calibration.grouped) if fit else ""
        parts[f"{grouped}, from one group to the next" if grouped else "the fitted constants"] = (
            abs(rest),
            rest,
        )
    if spread.is_sampled and (added_variance := float(spread.samples.variance[0]) - total):
        parts["the nonlinear part, by sampling"] = (abs(added_variance), added_variance)
    return Budget.of(output, float(band.value), test.model.outputs[output].unit, parts)
