"""Frost and ice in time, under steady surroundings: growth, ice from running water, melting."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..customary import HOUR, INCH
from ..declare import Array, Quantity, Values, model
from ..properties import air, water
from . import drafting, layer
from .balance import AIR_LIQUEFIES, LIMITS, settle
from .density import density
from .wall import HUMIDITY, INPUTS, PARAMETERS, SOURCE, TEST_12, Wall

TIME = Quantity("s", "since the wall behind the foam was cold", bounds=(0, 48 * HOUR), valid=(0, 6 * HOUR))
LIGHTEST = 31.0  # kg/m³, in test 10


def _on_a_guessed_density(v: Values) -> Array:
    return np.isnan(v["frost_density"]) & (v["frost_mass"] != 0) & ~(v["layer_density"] > LIGHTEST)


@model(
    "frost.growth",
    inputs={
        "time": TIME,
        **INPUTS,
        "frost_density": Quantity(
            "kg/m^3",
            "held throughout; else frost.density at the starting surface",
            optional=True,
            bounds=(1, water.ICE_DENSITY),
            valid=(LIGHTEST, 100),
        ),
        "form": Quantity(
            about="line: the density line down to zero, and no soaking",
            default="bounded",
            former="line",
            choices=("bounded", "line"),
            method=True,
        ),
    },
    parameters={
        **PARAMETERS,
        "delay": Quantity("s", "before frost appears", default=45 * 60, bounds=(0, np.inf)),
        "frost_conductivity": Quantity(
            "W/(m*K)",
            "held throughout; else it goes by the density",
            optional=True,
            former=0.106,
            bounds=(0.005, 3),
        ),
        "conductivity_factor": layer.CONDUCTIVITY_FACTOR,
    },
    one_of=HUMIDITY,
    outputs={
        "frost_mass": Quantity("kg/m^2", "on the wall"),
        "frost_thickness": Quantity("m", "of the layer"),
        "frost_depth_rate": Quantity("m/s", "mean since frost appeared", bounds=(0, np.inf), stepwise=True),
        "layer_density": Quantity("kg/m^3", "of the frost", bounds=(5, water.ICE_DENSITY)),
        "surface_temperature": Quantity("K", "of the frost's outer face", valid=(259.15, 273.14)),
        "foam_surface_temperature": Quantity("K", "under the frost"),
    },
    equation="dm/dt = ṁ(Ts) after the delay;  δ = m/ρ;  the balance conducts through frost and foam in series",
    source=f"{SOURCE}, sections IV.B and VI",
    limits=(
        "The density is that of the starting surface, until meltwater soaks in. All latent heat is released at the "
        f"outer face. {LIMITS}"
    ),
    cautions={
        f"The foam starts below −14 °C, where no density was measured. The bounded form takes {LIGHTEST:g} kg/m³, "
        "the lightest that was, and the line runs to zero. Give frost_density if you know it.": _on_a_guessed_density,
        AIR_LIQUEFIES: lambda v: v["foam_surface_temperature"] < air.dew_point(v["pressure"]),
    },
    laws={
        "Heat flows inward.": lambda v: v["foam_surface_temperature"] <= v["surface_temperature"] + 1e-9,
    },
    typical=TEST_12 | {"time": 4 * HOUR},
    drafting=drafting.GROWTH,
)
def growth(
    time: Array,
    frost_density: Array,
    form: str,
    delay: Array,
    frost_conductivity: Array,
    conductivity_factor: Array,
    **rest: Any,
) -> Values:
    """Frost mass, thickness and the foam temperature beneath it, against time."""
    wall = Wall.of(**rest)
    line = density(surface_temperature=np.minimum(settle(wall).temperature, water.FREEZING_POINT))[
        "frost_density"
    ]
    line = np.maximum(line, LIGHTEST) if form == "bounded" else np.where(line > 0, line, np.nan)
    dry = np.where(np.isnan(frost_density), line, frost_density)

    def conductivity(rho: Array) -> Array:
        return np.where(
            np.isnan(frost_conductivity), layer.conductivity(rho, conductivity_factor), frost_conductivity
        )

    soaks = np.isnan(frost_density) & (form == "bounded")
    frost = layer.FrostLayer(
        wall, wall.base, lambda _: dry, conductivity, np.where(soaks, water.ICE_DENSITY, dry)
    )
    mass = frost.mass(time - delay)
    rho = frost.state(mass).density
    resistance = mass / (rho * conductivity(rho))
    surface = settle(wall, resistance).temperature  # which may be wet, and above 0 °C
    return {
        "frost_mass": mass,
        "frost_thickness": mass / rho,
        "frost_depth_rate": np.where(time > delay, mass / rho / (time - delay), 0),
        "layer_density": np.where(mass > 0, rho, dry),
        "surface_temperature": surface,
        "foam_surface_temperature": wall.foam_surface(surface, resistance),
    }


@model(
    "frost.running_water_ice",
    inputs={"time": TIME, **INPUTS},
    parameters={**PARAMETERS, "delay": Quantity("s", "before ice appears", default=0, bounds=(0, np.inf))},
    one_of=HUMIDITY,
    outputs={
        "ice_thickness": Quantity("m", "of a flat layer"),
        "ice_mass": Quantity("kg/m^2", "on the wall"),
    },
    equation="ρ_ice h_fusion dδ/dt = conduction − convection − radiation − latent, with the surface at 0 °C",
    source=f"{SOURCE}, test 14 and section VI",
    limits=(
        "The heat-transfer limit: there is always enough water, and it arrives already cooled to 0 °C. "
        "A narrow icicle also draws on the foam beside it and grew thicker in test 14, so this is no "
        f"upper bound for one. {LIMITS}"
    ),
    typical=TEST_12 | {"time": 5 * HOUR, "relative_humidity": 0.3},
    drafting=drafting.RUNNING_WATER_ICE,
)
def running_water_ice(time: Array, delay: Array, **rest: Any) -> Values:
    """Ice that grows where water runs down the wall."""
    wall = Wall.of(**rest)

    def freezing(thickness: Array) -> Array:
        loss = np.maximum(-wall.wet_gain(thickness / water.ICE_CONDUCTIVITY), 0)
        return loss / (water.ICE_DENSITY * water.HEAT_OF_FUSION)

    thickness = layer.accumulate(freezing, time - delay)
    return {"ice_thickness": thickness, "ice_mass": thickness * water.ICE_DENSITY}


@model(
    "frost.melting",
    inputs={
        "frost_mass": Quantity("kg/m^2", "when the light comes on", bounds=(0, 50), valid=(0.02, 0.13)),
        **INPUTS,
        "solar_flux": replace(INPUTS["solar_flux"], default=None, valid=(200, 300)),
    },
    parameters={
        **PARAMETERS,
        # The one pair that gives test 23's two minutes, and test 24's limit of seven.
        "solar_absorptivity": replace(
            PARAMETERS["solar_absorptivity"],
            about="it takes in the gain of the lamp's reflector",
            default=0.735,
            former=0.5,
        ),
        "lag": Quantity(
            "s",
            "empirical: before the frost gains heat",
            default=62,
            former=0,
            origin="fitted",
            bounds=(0, np.inf),
        ),
    },
    one_of=HUMIDITY,
    outputs={
        "melting_time": Quantity("s", "infinite where the light is too weak"),
        "melting_flux": Quantity("W/m^2", "net heat into frost at 0 °C"),
    },
    equation="t = lag + m (h_fusion + c_ice (0 °C − Ts)) / (α q_lamp + convection + radiation + latent − conduction)",
    source=f"{SOURCE}, tests 23 and 24",
    limits=(
        "The lamp was not calibrated, and the lag and the absorptivity are made to fit its two tests, so this gives "
        "an order of magnitude. The lag may be the lamp's own, and frost absorbs less of sunlight."
    ),
    cautions={"The light is too weak to melt the frost.": lambda v: v["melting_flux"] <= 0},
    typical={
        "frost_mass": 0.05,
        "air_temperature": 282,
        "relative_humidity": 0.9,
        "foam_thickness": 0.9 * INCH,
        "solar_flux": 250,
    },
    drafting=drafting.MELTING,
)
def melting(frost_mass: Array, lag: Array, **rest: Any) -> Values:
    """Time for a lamp or the sun to melt a thin layer of frost."""
    wall = Wall.of(**rest)
    unlit = settle(replace(wall, solar_flux=np.zeros_like(wall.solar_flux))).temperature
    warming = water.ICE_SPECIFIC_HEAT * np.maximum(water.FREEZING_POINT - unlit, 0)
    gain = wall.wet_gain(0.0)
    time = np.where(gain <= 0, np.inf, lag + frost_mass * (water.HEAT_OF_FUSION + warming) / gain)
    return {"melting_time": time, "melting_flux": gain}
