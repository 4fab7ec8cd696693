"""How skewed a prediction is, where the fit's residuals are logarithms.

Scatter and gains multiply the value, so they reach farther above it than below. An offset adds to it, and so does
the ± of an input in which the model is straight. The band is given the third moment of that mixture.
"""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...models.declare import Array, Impossible
from ..base.amounts import COVERAGE
from ..fit.inference.interval import Band
from .new_test import NewTest, ResidualTerm

LEAST_SKEW = 1e-9  # stands for none, so that a band can divide by it
NEGLIGIBLE = 0.05  # standard uncertainties, by which the ends of an interval would move
STRAIGHT = 0.5  # of the curvature of an exponential; a model with less is nearer to a straight line
PROBE = 1e-3  # the share of an argument by which it is moved to find that curvature


def straight_arguments(test: NewTest) -> dict[str, Array]:
    """By argument with a shared offset, whether each output is nearer to a straight line than to an exponential."""
    offsets = {
        effect.variable: np.abs(effect.fixed).max()
        for effect in test.effects
        if effect.on == "argument" and effect.is_shared and np.any(effect.fixed)
    }
    found = {}
    for name, offset in offsets.items():
        value = test.values[name]
        step = np.fmin(offset, PROBE * np.abs(value) + PROBE * offset)
        with suppress(Impossible), np.errstate(all="ignore"):
            up, down = (test.evaluate({**test.values, name: value + side * step}) for side in (1, -1))
            curvature = (up + down - 2 * test.centre) * test.centre / ((up - down) / 2) ** 2
            found[name] = curvature < STRAIGHT
    return found


def offset_variance(
    test: NewTest, output: str, straight: Mapping[str, Array], taken_up: Mapping[str, Array], is_curve: bool
) -> Array:
    """Return the variance that shared offsets add to the output, through the constants and in the new measurement.

    `taken_up` is how far each error of the fitted data has moved the prediction, with the sign turned.
    """
    place, variance = list(test.model.outputs).index(output), np.zeros(test.centre.shape[1:])
    for kind, weight in test.kinds(output):
        for terms in _by_key(test.terms(output, kind)):
            offset = sum(term.offset * _adds(term.through, straight, place) for term in terms)
            size, in_constants = sum(term.size for term in terms), taken_up.get(terms[0].key, 0.0)
            if terms[0].carries:
                whole = (size - in_constants) ** 2
            else:
                whole = in_constants**2 + (0.0 if is_curve else size**2)
            with np.errstate(all="ignore"):
                share = np.nan_to_num(np.divide(np.abs(offset), np.abs(offset) + np.abs(size - offset)))
            variance = variance + weight * share * whole
    return variance


def _adds(argument: str, straight: Mapping[str, Array], place: int) -> Array | bool:
    return straight[argument][place] if argument in straight else not argument


def _by_key(terms: Iterable[ResidualTerm]) -> Iterable[list[ResidualTerm]]:
    found: dict[str, list[ResidualTerm]] = {}
    for term in terms:
        found.setdefault(term.key, []).append(term)
    return found.values()


def skewed(band: Band, of_offsets: Array, of_inputs: Array | float) -> Band:
    """Return the band with the skew that is left when these variances, in the output's unit, add to the value.

    For (value + input) × factor + offset, the third moment is that of a logarithmic band times m² + 2 m i, where m
    and i are the shares of the variance that the factor and the input have. A change that is negligible is not
    made, so that accepted constants keep the intervals that were sound. It is made in full from twice that size.
    """
    with np.errstate(all="ignore"):
        total = (band.deviation * band.value) ** 2
        inputs = np.clip(np.nan_to_num(of_inputs / total), 0, 1)
        factors = np.clip(1 - inputs - np.nan_to_num(of_offsets / total), 0, 1)
        lost = 1 - factors**2 - 2 * factors * inputs
        shift = np.nan_to_num(lost * band.deviation * COVERAGE["95%"] ** 2 / 2)  # of the ends, in deviations
    lost = lost * np.clip(shift / NEGLIGIBLE - 1, 0, 1)
    return replace(band, skew=np.maximum(1 - lost, LEAST_SKEW))
