"""The heat flows at the face of a cold foam wall: equations (A-2) to (A-6) of the report, in SI."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from ..customary import BTU_PER_HOUR_FOOT_RANKINE, FOOT, INCH, RANKINE
from ..declare import Array, Impossible, Quantity
from ..physical import ATMOSPHERE, GRAVITY, STEFAN_BOLTZMANN
from ..properties import air, water

SOURCE = "Bott, Ross, Spencer and Whittier, SD-TR-83-32 (1983)"

# k = 0.0017 + 2.45e-5 T Btu/(h ft °R), with T the mean foam temperature in °R.
FOAM_K0 = 0.0017 * BTU_PER_HOUR_FOOT_RANKINE
FOAM_K1 = 2.45e-5 * BTU_PER_HOUR_FOOT_RANKINE / RANKINE
# h = 0.29 (ΔT/L)^¼ Btu/(h ft² °F), with ΔT in °F and L in ft.
LAMINAR_CONSTANT = 0.29 * BTU_PER_HOUR_FOOT_RANKINE / FOOT * (FOOT / RANKINE) ** 0.25

TEST_12 = {"air_temperature": 287.15, "relative_humidity": 1.0, "foam_thickness": 0.5 * INCH}
HUMIDITY = (("relative_humidity", "dew_point"),)
INPUTS = {
    "air_temperature": Quantity("K", "ambient air", bounds=(200, 332), valid=(277.5, 292.5)),
    "relative_humidity": Quantity("", "over liquid water", optional=True, bounds=(0, 1.05), valid=(0.3, 1)),
    "dew_point": Quantity("K", "used where there is no relative_humidity", optional=True, bounds=(150, 332)),
    "foam_thickness": Quantity("m", "", bounds=(1e-4, 1), valid=(0.47 * INCH, 0.93 * INCH)),
    "cryogen_temperature": Quantity(
        "K", "behind the foam; liquid nitrogen", default=138 * RANKINE, bounds=(1, 200), valid=(76, 79)
    ),
    "height": Quantity("m", "of the wall", default=3 * FOOT, bounds=(1e-3, 200), valid=(0.8, 1.0)),
    "pressure": Quantity("Pa", "of the air", default=ATMOSPHERE, bounds=(3e4, 2e5), valid=(9.5e4, 1.05e5)),
    "convection": Quantity(
        about="free-convection regime; auto turns turbulent past transition_rayleigh",
        default="auto",
        choices=("auto", "laminar", "turbulent"),
        method=True,
    ),
    "wind_speed": Quantity("m/s", "along the wall", default=0, bounds=(0, 100), valid=(0, 0)),
    "wind_length": Quantity(
        "m", "of wall along the wind; else the height", optional=True, bounds=(1e-3, 200)
    ),
    "solar_flux": Quantity("W/m^2", "sun or lamp, on the wall", default=0, bounds=(0, 5000), valid=(0, 0)),
    "sky_temperature": Quantity("K", "radiant; else the air temperature", optional=True, bounds=(150, 332)),
    "sky_view": Quantity("", "share of the view that is sky", default=0.5, origin="assumed", bounds=(0, 1)),
}
PARAMETERS = {
    "convection_constant": Quantity(
        "W/(m^1.75*K^1.25)", "laminar h = C (ΔT/L)^¼", default=LAMINAR_CONSTANT, bounds=(0.01, 20)
    ),
    "foam_conductivity_factor": Quantity("", "times the report's k(T)", default=1, bounds=(0.05, 20)),
    "mass_transfer_factor": Quantity("", "times the analogy's h/cp", default=1, bounds=(0, 20)),
    "emissivity": Quantity("", "of foam and frost", default=1, bounds=(0, 1)),
    "turbulent_constant": Quantity(
        "W/(m^2*K^(4/3))",
        "turbulent h = C ΔT^⅓; the textbook value for air, not in the report",
        default=1.31,
        origin="assumed",
        bounds=(0.01, 20),
    ),
    "transition_rayleigh": Quantity(
        "",
        "set above the 3e9 of the test panel, which the report treats as laminar",
        default=1e10,
        origin="assumed",
        bounds=(1e7, 1e12),
    ),
    "forced_convection_factor": Quantity("", "times the flat-plate h", default=1, bounds=(0, 20)),
    "solar_absorptivity": Quantity("", "not in the report", default=0.5, origin="assumed", bounds=(0, 1)),
}


@dataclass(frozen=True)
class Air:
    """The surroundings of an upright cold surface. Heat flows are in W/m² and positive toward the cold."""

    air_temperature: Array
    vapor_pressure: Array
    height: Array
    pressure: Array
    convection: str
    wind_speed: Array
    wind_length: Array
    solar_flux: Array
    sky_temperature: Array
    sky_view: Array
    convection_constant: Array
    mass_transfer_factor: Array
    emissivity: Array
    turbulent_constant: Array
    transition_rayleigh: Array
    forced_convection_factor: Array
    solar_absorptivity: Array

    @classmethod
    def of(cls, relative_humidity: Array, dew_point: Array, convection: str, **rest: Array) -> Self:
        """From the arguments declared in INPUTS and PARAMETERS."""
        for name, fallback in (("wind_length", "height"), ("sky_temperature", "air_temperature")):
            rest[name] = np.where(np.isnan(rest[name]), rest[fallback], rest[name])
        if np.any(np.isnan(relative_humidity) & (dew_point > rest["air_temperature"] + 2)):
            raise Impossible("dew_point is more than 2 K above air_temperature.")
        vapor = water.vapor_pressure(rest["air_temperature"], relative_humidity, dew_point)
        return cls(vapor_pressure=vapor, convection=convection, **rest)

    def coefficient(self, surface: Array) -> Array:
        """The mean convection coefficient in W/(m² K). Free and forced convection add as cubes."""
        free = self._free(surface)
        if not self._is_windy:
            return free
        film = (self.air_temperature + surface) / 2
        return np.cbrt(free**3 + self._forced(film, air.kinematic_viscosity(film, self.pressure)) ** 3)

    @cached_property
    def _is_windy(self) -> bool:
        return bool(self.wind_speed.any())

    @cached_property
    def _density_ratio_squared(self) -> Array:
        return (self.pressure / ATMOSPHERE) ** 2  # both constants hold at one atmosphere, and Ra ∝ p²

    def _free(self, surface: Array) -> Array:
        """(A-3) along the laminar run, and the turbulent form on what is left of the height."""
        drop = np.abs(self.air_temperature - surface)
        drive = drop * self._density_ratio_squared
        if self.convection == "turbulent":
            return self.turbulent_constant * np.cbrt(drive)
        if self.convection == "laminar" or (drop < self._surely_laminar_drop).all():
            return self.convection_constant * np.sqrt(np.sqrt(drive / self.height))
        film = (self.air_temperature + surface) / 2
        run = np.minimum(self.height, np.cbrt(self._transition(film) / drop))
        laminar = self.convection_constant * np.sqrt(np.sqrt(drive / run))
        turbulent = self.turbulent_constant * np.cbrt(drive)
        return turbulent + (laminar - turbulent) * run / self.height

    def _transition(self, film: Array) -> Array:
        """ΔT·x³ where the flow turns turbulent. It rises with the film temperature."""
        viscosity = air.kinematic_viscosity(film, self.pressure)
        return self.transition_rayleigh / (GRAVITY * air.PRANDTL) * film * viscosity**2

    @cached_property
    def _surely_laminar_drop(self) -> Array:
        """A drop of under 60 K has a film warmer than this, which spares most calls the test for transition."""
        return np.minimum(60, self._transition(self.air_temperature - 30) / self.height**3)

    def _forced(self, film: Array, viscosity: Array) -> Array:
        """A flat plate: Nu = 0.664 Re^½ Pr^⅓, and (0.037 Re^0.8 − 871) Pr^⅓ past Re = 5e5."""
        reynolds = self.wind_speed * self.wind_length / viscosity
        nusselt = np.maximum(0.664 * np.sqrt(reynolds), 0.037 * reynolds**0.8 - 871) * air.PRANDTL ** (1 / 3)
        return self.forced_convection_factor * nusselt * air.conductivity(film) / self.wind_length

    @cached_property
    def _absorbed(self) -> Array:
        sky, ambient = (self.sky_temperature**2) ** 2, (self.air_temperature**2) ** 2
        surroundings = self.sky_view * sky + (1 - self.sky_view) * ambient
        return self.emissivity * STEFAN_BOLTZMANN * surroundings + self.solar_absorptivity * self.solar_flux

    def radiation(self, surface: Array) -> Array:
        """(A-4), with part of the view given to the sky, plus the sunlight absorbed."""
        return self._absorbed - self.emissivity * STEFAN_BOLTZMANN * (surface**2) ** 2

    def vapor_flux(self, coefficient: Array, surface_pressure: Array) -> Array:
        """(A-5) and (A-6): water reaching the surface in kg/(m² s), negative where it would evaporate."""
        humidity_ratio = (
            air.WATER_TO_AIR_MOLAR_MASS * (self.vapor_pressure - surface_pressure) / self.pressure
        )
        return self.mass_transfer_factor * coefficient / air.SPECIFIC_HEAT * humidity_ratio


@dataclass(frozen=True)
class Wall(Air):
    """A foam wall in those surroundings."""

    foam_thickness: Array
    cryogen_temperature: Array
    foam_conductivity_factor: Array

    def conduction(self, foam_surface: Array) -> Array:
        """(A-2)."""
        k = FOAM_K0 + FOAM_K1 * (foam_surface + self.cryogen_temperature) / 2
        drop = foam_surface - self.cryogen_temperature
        return self.foam_conductivity_factor * k * drop / self.foam_thickness

    def foam_surface(self, surface: Array, resistance: Array | float) -> Array:
        """The foam's face under a layer of this resistance (m² K/W): T + R·conduction(T) = surface."""
        if isinstance(resistance, float) and not resistance:
            return surface
        ratio = resistance * self.foam_conductivity_factor / self.foam_thickness
        cold = self.cryogen_temperature
        a, b = ratio * FOAM_K1 / 2, 1 + ratio * FOAM_K0
        c = surface + ratio * FOAM_K0 * cold + a * cold**2
        return 2 * c / (b + np.sqrt(b**2 + 4 * a * c))

    def base(self, flux: Array) -> Array:
        """The foam's face when it conducts this flux: (A-2) solved for it."""
        cold = self.cryogen_temperature
        carried = np.maximum(flux, 0) * self.foam_thickness / self.foam_conductivity_factor
        integral = carried + FOAM_K0 * cold + FOAM_K1 / 2 * cold**2
        return 2 * integral / (FOAM_K0 + np.sqrt(FOAM_K0**2 + 2 * FOAM_K1 * integral))

    def sensible_gain(self, surface: Array, coefficient: Array, resistance: Array | float) -> Array:
        """Convection and radiation, less what is conducted away through a layer and the foam."""
        arriving = coefficient * (self.air_temperature - surface) + self.radiation(surface)
        return arriving - self.conduction(self.foam_surface(surface, resistance))

    def wet_gain(self, resistance: Array | float) -> Array:
        """The net heat into a surface that water keeps wet at 0 °C. It melts ice; a loss freezes water."""
        surface = np.asarray(water.FREEZING_POINT)
        h = self.coefficient(surface)
        latent = water.HEAT_OF_VAPORIZATION * self.vapor_flux(h, water.pressure_over_water(surface))
        return self.sensible_gain(surface, h, resistance) + latent
