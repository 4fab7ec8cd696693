"""A growing layer of frost on any cold base: its surface, its density and its mass in time.

The layer has one density, and all latent heat is released at its outer face. As that face nears 0 °C,
meltwater soaks in and freezes, so the layer grows denser until it is ice. Only then does water run off.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..declare import Array, Quantity
from ..properties import water
from ..roots import root_between
from .conductivity import CORRELATIONS
from .wall import Air

MELTING = np.asarray(water.FREEZING_POINT)
SOAKING = 0.1  # K below 0 °C, over which the soaking sets in. A sharp start would leave corners for a fit to catch on
STEPS = 8  # in time
CONDUCTIVITY_FACTOR = Quantity(
    "",
    "times Yonko and Sepsy's k(ρ); it gives the 0.106 W/(m K) of Bott's test 12",
    default=1.57,
    origin="fitted",
    bounds=(0.1, 20),
)


def conductivity(density: Array, factor: Array) -> Array:
    return np.minimum(factor * CORRELATIONS["yonko_sepsy"](density), water.ICE_CONDUCTIVITY)


def accumulate(rate: Callable[[Array], Array], duration: Array, grading: int = 1) -> Array:
    """Integrate dy/dt = rate(y) from zero by classical Runge-Kutta. Grading shortens the first steps."""
    y = np.zeros_like(duration)
    for share in np.diff(np.linspace(0, 1, STEPS + 1) ** grading):
        dt = share * np.maximum(duration, 0)
        k1 = rate(y)
        k2 = rate(y + dt / 2 * k1)
        k3 = rate(y + dt / 2 * k2)
        y = y + dt / 6 * (k1 + 2 * k2 + 2 * k3 + rate(y + dt * k3))
    return y


@dataclass(frozen=True)
class FrostState:
    """`flux` goes into the base, and `freezing` is the rate at which the mass grows."""

    surface: Array
    density: Array
    flux: Array
    freezing: Array


@dataclass(frozen=True)
class FrostLayer:
    """`base` is the temperature under the layer against the flux, and `dry_density` goes by that of the surface."""

    air: Air
    base: Callable[[Array], Array]
    dry_density: Callable[[Array], Array]
    conductivity: Callable[[Array], Array]
    densest: Array | float = water.ICE_DENSITY

    def _arriving(self, surface: Array) -> tuple[Array, Array]:
        """The heat and the water that reach a frozen surface."""
        h = self.air.coefficient(surface)
        rate = np.maximum(self.air.vapor_flux(h, water.pressure_over_ice(surface)), 0)
        sensible = h * (self.air.air_temperature - surface) + self.air.radiation(surface)
        return sensible + rate * water.HEAT_OF_SUBLIMATION, rate

    def _density(self, surface: Array) -> Array:
        dry = self.dry_density(surface)
        return dry + (self.densest - dry) * np.exp((surface - MELTING) / SOAKING)

    def state(self, mass: Array) -> FrostState:
        def overheat(surface: Array, flux: Array) -> Array:
            """How far above `surface` the layer's face would have to be, to conduct this flux."""
            density = self._density(surface)
            return self.base(flux) + flux * mass / (density * self.conductivity(density)) - surface

        def frozen(surface: Array) -> Array:
            return overheat(surface, self._arriving(surface)[0])

        is_wet = (at_melting := frozen(MELTING)) > 0
        coldest = np.minimum(self.air.air_temperature, self.air.sky_temperature)
        coldest = np.minimum(coldest, self.base(np.asarray(0.0))) - 1
        surface = root_between(frozen, coldest, MELTING, np.minimum(at_melting, 0))
        flux, rate = self._arriving(surface)
        if is_wet.any():
            taken = root_between(lambda q: overheat(MELTING, q), 0 * flux, flux, np.maximum(at_melting, 0))
            flux, rate = taken, np.maximum(rate - (flux - taken) / water.HEAT_OF_FUSION, 0)
        return FrostState(surface, self._density(surface), flux, rate)

    def _most(self) -> Array:
        """The mass at which growth ends: the face has reached the frost point, or is wet and freezes no more."""
        vapor = np.clip(self.air.vapor_pressure, 1e-9, water.pressure_over_ice(MELTING))
        surface = root_between(
            lambda t: np.log(water.pressure_over_ice(t) / vapor),
            np.asarray(100.0),
            MELTING,
            np.log(water.pressure_over_ice(MELTING) / vapor),
        )
        (flux, rate), density = self._arriving(surface), self._density(surface)
        flux = flux - rate * water.HEAT_OF_FUSION
        most = (surface - self.base(flux)) / flux * density * self.conductivity(density)
        return np.where(flux > 0, np.maximum(most, 0), np.inf)

    def mass(self, duration: Array, grading: int = 1) -> Array:
        """A long step can overshoot the end of growth, so that is a limit."""
        return np.minimum(accumulate(lambda mass: self.state(mass).freezing, duration, grading), self._most())
