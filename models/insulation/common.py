"""Quantities that the insulation models share."""

import functools
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.polynomial import legendre

from ..declare import Array, Impossible, Quantity
from ..properties.fluids import FLUIDS

SURVEY = "Stark, Leonhard and Bennett, NASA CR-134747 (1974)"
POSITIVE = (0, np.inf)
BOUNDARIES = {
    "warm_temperature": Quantity("K", "of the warm boundary", bounds=(1, 1000)),
    "cold_temperature": Quantity("K", "of the cold boundary", bounds=(1, 1000)),
}
# The bundled measurements of MLI and foam span these boundaries, but for one foam at 79 K.
TESTED_BOUNDARIES = BOUNDARIES | {
    "warm_temperature": replace(BOUNDARIES["warm_temperature"], valid=(150, 380)),
    "cold_temperature": replace(BOUNDARIES["cold_temperature"], valid=(20, 370)),
}
ROOM_TO_NITROGEN = {"warm_temperature": 293, "cold_temperature": 78}
LAYER_DENSITY = Quantity("1/m", "shields per unit thickness", bounds=(10, 2e4))
THICKNESS = Quantity("m", "of the insulation", bounds=(1e-5, 5))
CRYOGEN = {
    "fluid": Quantity(about="the boiling liquid", choices=FLUIDS),
    "pressure": Quantity("Pa", "in the tank, absolute", bounds=POSITIVE),
}
FLUX_AND_CONDUCTIVITY = {
    "heat_flux": Quantity("W/m^2", "through the insulation", bounds=POSITIVE),
    "conductivity": Quantity("W/(m*K)", "effective, between the two boundaries"),
}


def net_heat(about: str) -> Quantity:
    """A measured heat less its corrections. Below zero, one of them is wrong."""
    return Quantity("W", about, valid=POSITIVE)


def factor(about: str) -> Quantity:
    return Quantity("", about, default=1, bounds=POSITIVE)


def drop(warm_temperature: Array, cold_temperature: Array) -> Array:
    if np.any(warm_temperature <= cold_temperature):
        raise Impossible("warm_temperature must be above cold_temperature.")
    return warm_temperature - cold_temperature


@functools.cache
def _gauss_rule(points: int) -> tuple[Array, Array]:
    return legendre.leggauss(points)


def mean_between(function: Callable[[Array], Array], cold: Array, warm: Array, points: int = 16) -> Array:
    """Of a function of temperature, by Gauss's rule. Its argument gains a last axis."""
    nodes, weights = _gauss_rule(points)
    cold, warm = np.broadcast_arrays(cold, warm)
    return function(cold[..., None] + (warm - cold)[..., None] * (nodes + 1) / 2) @ weights / 2
