"""Frost on a surface of known temperature, and the published correlations to hold it against."""

from dataclasses import dataclass, replace

import numpy as np

from ..customary import HOUR
from ..declare import Array, Impossible, Quantity, Values, model
from ..properties import air, water
from ..roots import falling_root
from . import drafting, layer
from .balance import AIR_LIQUEFIES
from .wall import HUMIDITY, INPUTS, PARAMETERS, Air

CONDITIONS = {
    "time": Quantity("s", "since the plate was cold", bounds=(0, 48 * HOUR), valid=(600, 3 * HOUR)),
    "plate_temperature": Quantity("K", "under the frost", bounds=(20, 273), valid=(248, 258)),
    "air_temperature": replace(INPUTS["air_temperature"], valid=(284, 296)),
    "relative_humidity": replace(INPUTS["relative_humidity"], valid=(0.44, 0.84)),
    "dew_point": INPUTS["dew_point"],
    "pressure": INPUTS["pressure"],
}
OUTPUTS = {
    "frost_thickness": Quantity("m"),
    "frost_mass": Quantity("kg/m^2"),
    "frost_density": Quantity("kg/m^3", "mean of the layer", bounds=(0, water.ICE_DENSITY)),
}
TYPICAL = {"time": HOUR, "plate_temperature": 253.15, "air_temperature": 290, "relative_humidity": 0.6}
# The arguments of Air that a plate does not offer.
FIXED = {
    name: np.asarray(quantity.when_omitted)
    for name, quantity in (INPUTS | PARAMETERS).items()
    if name in Air.__dataclass_fields__ and not quantity.choices
}


@dataclass(frozen=True)
class ScaledAir(Air):
    """With its convection scaled, or replaced by a coefficient that is known."""

    transfer_factor: Array
    known_coefficient: Array

    def coefficient(self, surface: Array) -> Array:
        known = self.known_coefficient
        return self.transfer_factor * np.where(np.isnan(known), super().coefficient(surface), known)


@model(
    "frost.plate",
    inputs={
        **CONDITIONS,
        "length": Quantity(
            "m", "of the plate: its height, and its run along the wind", bounds=(1e-3, 200), valid=(0.01, 1)
        ),
        "wind_speed": Quantity("m/s", "along the plate", default=0, bounds=(0, 100)),
        "heat_transfer_coefficient": Quantity(
            "W/(m^2*K)", "of convection; else that of an upright plate", optional=True, bounds=(0.1, 2000)
        ),
    },
    parameters={
        "transfer_factor": Quantity(
            "", "times the transfer of heat and of vapour", default=1, bounds=(0.01, 100)
        ),
        "density_at_freezing": Quantity("kg/m^3", "Hayashi's", default=650, bounds=(10, water.ICE_DENSITY)),
        "density_exponent": Quantity("1/K", "Hayashi's", default=0.277, bounds=(0, 2)),
        "lightest_density": Quantity(
            "kg/m^3", "of new frost", default=10, origin="assumed", bounds=(5, water.ICE_DENSITY)
        ),
        "conductivity_factor": layer.CONDUCTIVITY_FACTOR,
        "humidity_exponent": Quantity(
            "",
            "empirical, with no known cause: RH to this power scales the transfer of vapour",
            default=0,
            bounds=(-2, 10),
        ),
        "emissivity": PARAMETERS["emissivity"],
    },
    one_of=HUMIDITY,
    outputs=OUTPUTS
    | {
        "surface_temperature": Quantity("K", "of the frost's outer face"),
        "heat_flux": Quantity("W/m^2", "into the plate"),
    },
    equation=(
        "k(ρ) (Ts − Tp)/δ = h (Ta − Ts) + ε σ (Ta⁴ − Ts⁴) + ṁ h_sub;  dm/dt = ṁ = RHⁿ (h/cp) (Wa − Ws);  "
        "δ = m/ρ;  ρ = 650 exp(0.277 Ts/°C), or what holds Ts at 0 °C"
    ),
    source="The layer of frost.growth, with the density of Hayashi et al., J. Heat Transfer 99 (1977), second-hand",
    limits=(
        "Measured on one small plate at −20 °C, in air of unknown speed. On a far colder plate, fog forms in the "
        "air and less frost settles than this gives. Frost neither sublimes nor falls off."
    ),
    cautions={
        AIR_LIQUEFIES: lambda v: v["plate_temperature"] < air.dew_point(v["pressure"]),
        "No measurement checks this model at a known air speed.": lambda v: v["wind_speed"] > 0,
        "The frost is at lightest_density, so its thickness rests on that assumption.": lambda v: (
            (v["frost_mass"] > 0) & (v["frost_density"] < 1.2 * v["lightest_density"])
        ),
    },
    laws={
        "Heat flows from warm to cold.": lambda v: (
            v["heat_flux"] * (v["surface_temperature"] - v["plate_temperature"]) >= -1e-6
        ),
        "Frost is no warmer than 0 °C.": lambda v: v["surface_temperature"] <= water.FREEZING_POINT,
    },
    typical=TYPICAL | {"length": 0.1},
    rivals={"Published correlations": "frost.plate_correlations"},
    drafting=drafting.PLATE,
)
def plate(
    time: Array,
    plate_temperature: Array,
    length: Array,
    heat_transfer_coefficient: Array,
    density_at_freezing: Array,
    density_exponent: Array,
    lightest_density: Array,
    conductivity_factor: Array,
    humidity_exponent: Array,
    **surroundings: Array,
) -> Values:
    """Growth and densification of frost on a plate of known temperature.

    By hand, while the layer is thin: air at 20 °C and 50 % holds 1170 Pa of vapour, and ice at −20 °C 103 Pa.
    With h = 10 W/(m² K) that settles (10/1005) × 0.622 × 1067/101325 = 0.065 g/m² in the first second.

    >>> room = dict(air_temperature=293.15, relative_humidity=0.5, heat_transfer_coefficient=10)
    >>> print(f"{plate(time=1, plate_temperature=253.15, length=0.1, **room)['frost_mass'] * 1000:.3f} g/m²")
    0.065 g/m²
    """
    arguments = FIXED | surroundings | {"height": length, "known_coefficient": heat_transfer_coefficient}
    room = ScaledAir.of(convection="auto", **arguments)
    humidity = room.vapor_pressure / water.pressure_over_water(room.air_temperature)
    room = replace(room, mass_transfer_factor=np.maximum(humidity, 1e-6) ** humidity_exponent)

    def dry_density(surface: Array) -> Array:
        hayashi = density_at_freezing * np.exp(density_exponent * (surface - water.FREEZING_POINT))
        return (hayashi**4 + lightest_density**4) ** 0.25  # the greater, with no corner

    frost = layer.FrostLayer(
        room,
        lambda _: plate_temperature,
        dry_density,
        lambda rho: layer.conductivity(rho, conductivity_factor),
    )
    mass = frost.mass(time, grading=3)
    state = frost.state(mass)
    return {
        "frost_thickness": mass / state.density,
        "frost_mass": mass,
        "frost_density": state.density,
        "surface_temperature": state.surface,
        "heat_flux": state.flux,
    }


@model(
    "frost.plate_correlations",
    inputs=CONDITIONS,
    one_of=HUMIDITY,
    outputs=OUTPUTS,
    equation=(
        "δ = 0.12 mm [t/min (Ts − Tp)]^0.43;  ρ = 2.2 Ja^−1.5 √(t/s), with "
        "Ja = cp (T_dew − Tp)/(h_sub (Wa − Wp));  m = ρ δ"
    ),
    source="Thickness: Cremers and Mehra (1982). Density: Hermes, Loyola and Nascimento (2014). Both second-hand",
    limits=(
        "For comparison. Neither was made for this plate's temperature, and the frost's surface is taken as at "
        "0 °C, or at the dew point if that is lower."
    ),
    typical=TYPICAL,
    drafting=drafting.PLATE_CORRELATIONS,
)
def plate_correlations(
    time: Array,
    plate_temperature: Array,
    air_temperature: Array,
    relative_humidity: Array,
    dew_point: Array,
    pressure: Array,
) -> Values:
    """Frost on a plate, by two published correlations.

    By hand: an hour at −20 °C in humid air gives 0.12 × (60 × 20)^0.43 = 2.53 mm.

    >>> found = plate_correlations(time=3600, plate_temperature=253.15, air_temperature=293.15, dew_point=283.15)
    >>> print(f"{found['frost_thickness'] * 1000:.2f} mm")
    2.53 mm
    """
    vapor = water.vapor_pressure(air_temperature, relative_humidity, dew_point)
    if np.any(vapor <= water.pressure_over_water(plate_temperature)):
        raise Impossible("these correlations need a dew point above plate_temperature.")
    dew = falling_root(
        lambda t: np.log(vapor / water.pressure_over_water(t)), plate_temperature, np.asarray(340.0)
    )
    excess = air.WATER_TO_AIR_MOLAR_MASS * (vapor - water.pressure_over_ice(plate_temperature)) / pressure
    jakob = air.SPECIFIC_HEAT * (dew - plate_temperature) / (water.HEAT_OF_SUBLIMATION * excess)
    density = np.minimum(2.2 * jakob**-1.5 * np.sqrt(time), water.ICE_DENSITY)
    thickness = 0.12e-3 * (time / 60 * (np.minimum(dew, water.FREEZING_POINT) - plate_temperature)) ** 0.43
    return {"frost_thickness": thickness, "frost_mass": density * thickness, "frost_density": density}
