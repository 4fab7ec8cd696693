"""Heat transfer coefficients: reduced from a plate calorimeter or the wall, and predicted by equation (7)."""

import functools
from dataclasses import replace

import numpy as np

from ..customary import FOOT, INCH
from ..declare import Array, Drafting, Quantity, Values, model
from ..properties.fluids import FLUIDS, lookup
from ..signals.smoothing import Smoothed, smooth
from . import drafting
from .convection import decay, forced_convection, free_convection
from .quantities import COEFFICIENT, CONDITIONS, FORCED, FREE, POSITIVE, SHAPE, SOURCE, TANK
from .simulation import require_gas
from .tables import wall_curve

TIME = Quantity("s", history=True)
TEMPERATURE = Quantity("K", bounds=(4, 1000), history=True)
SMOOTHING = Quantity("", "readings in each local cubic", default=11, bounds=(7, 201), count=True)
GAS = Quantity(about="around the sensor, taken as pure", choices=FLUIDS)
OUTPUTS = {
    "heat_transfer_coefficient": Quantity(
        COEFFICIENT, "none where the gas is too near the metal's temperature", signed=True, partial=True
    ),
    "heat_transfer_coefficient__u": Quantity(COEFFICIENT, "from the noise of the two traces", stepwise=True),
}
CAUTIONS = {
    "The coefficient is mostly negative, so the metal does not follow this gas.": lambda v: (
        (v["heat_transfer_coefficient"] < 0).sum() > (v["heat_transfer_coefficient"] > 0).sum()
    )
}
DISTINCT = 10  # standard deviations of the temperature difference, under which dividing by it gives no h
LOG = np.linspace(0, 60, 31)  # s
WARMING = 200 - 100 * np.exp(-LOG / 20)  # K, made up


@functools.lru_cache(maxsize=32)
def _looked_up(gas: str, states: bytes) -> Array:
    pressure, temperature = np.frombuffer(states).reshape(2, -1)
    return np.array([lookup(name, "P", pressure, "T", temperature, gas) for name in ("D", "C", "L", "V")])


def _properties(gas: str, pressure: Array, temperature: Array) -> tuple[Array, Array, Array, Array]:
    """Density, viscosity, thermal diffusivity and ρ cp. A fit asks for the same states many times."""
    states = np.array(np.broadcast_arrays(pressure, temperature), dtype=float)
    density, cp, conductivity, viscosity = _looked_up(gas, states.tobytes()).reshape(4, *states.shape[1:])
    return density, viscosity, conductivity / (density * cp), density * cp


def vertical_plate(
    gas: str, pressure: Array, warm: Array, cold: Array, height: float, gravity: float
) -> Array:
    """Free convection: Eckert and Jackson's Nu = 0.021 Ra^0.4, or the laminar 0.555 Ra^¼ where that is more."""
    density, viscosity, alpha, capacity = _properties(gas, pressure, warm)
    rayleigh = gravity * np.abs(warm - cold) / warm * height**3 * density / (viscosity * alpha)
    return np.maximum(0.021 * rayleigh**0.4, 0.555 * rayleigh**0.25) * alpha * capacity / height


def _from_warming(
    metal: Smoothed,
    gas: Smoothed,
    material: str,
    thickness: float,
    outside: Array | float,
    back: Array | float,
) -> Values:
    curve = wall_curve(material)
    capacity, drop = thickness * np.interp(metal.value, curve[0], curve[1]), gas.value - metal.value
    both = (capacity * metal.slope - outside) / drop
    variance = metal.variance(both / drop, capacity / drop) + gas.variance(both / drop, 0)
    distinct = np.abs(drop) > DISTINCT * np.sqrt(metal.value_variance + gas.value_variance)
    return {
        "heat_transfer_coefficient": np.where(distinct, both - back, np.nan),
        "heat_transfer_coefficient__u": np.where(distinct, np.sqrt(variance), 0),
    }


@model(
    "tank.calorimeter",
    inputs={
        "time": TIME,
        "plate_temperature": TEMPERATURE,
        "gas_temperature": TEMPERATURE,
        "pressure": replace(CONDITIONS["pressure"], history=True),
        "gas": GAS,
        "plate_thickness": Quantity(
            "m", "of copper; the report's 30 gage", default=0.01 * INCH, origin="assumed", bounds=(1e-6, 0.1)
        ),
        "plate_height": Quantity("m", default=FOOT, bounds=(1e-3, 10)),
        "acceleration": CONDITIONS["acceleration"],
        "smoothing_points": SMOOTHING,
    },
    outputs=OUTPUTS | {"back_coefficient": Quantity(COEFFICIENT, "the free convection that was removed")},
    equation="h = ρ c δ (dT_plate/dt)/(T_gas − T_plate) − h_back, with Nu_back = max(0.021 Ra^0.4, 0.555 Ra^¼)",
    source=f"{SOURCE}, Figs. 10 to 12; Eckert and Jackson's equation is second-hand, as in the ht library",
    limits="The plate must be dry and above the dew point. The error of the back-side correlation is not counted.",
    typical={
        "time": LOG,
        "plate_temperature": WARMING,
        "gas_temperature": 200,
        "pressure": 3e5,
        "gas": "oxygen",
    },
    cautions=CAUTIONS,
    drafting=Drafting(reduces="rows"),
)
def calorimeter(
    time: Array,
    plate_temperature: Array,
    gas_temperature: Array,
    pressure: Array,
    gas: str,
    plate_thickness: float,
    plate_height: float,
    acceleration: float,
    smoothing_points: float,
) -> Values:
    """Heat transfer coefficient on the front of a copper plate calorimeter."""
    require_gas("gas_temperature", gas, pressure, gas_temperature)
    plate, around = (smooth(time, trace, smoothing_points) for trace in (plate_temperature, gas_temperature))
    back = vertical_plate(gas, pressure, around.value, plate.value, plate_height, acceleration)
    return {**_from_warming(plate, around, "copper", plate_thickness, 0.0, back), "back_coefficient": back}


@model(
    "tank.wall_warming",
    inputs={
        "time": TIME,
        "wall_temperature": TEMPERATURE,
        "gas_temperature": TEMPERATURE,
        "outside_heat_flux": Quantity("W/m^2", "into the wall", history=True),
        "wall_material": TANK["wall_material"],
        "wall_thickness": TANK["wall_thickness"],
        "smoothing_points": SMOOTHING,
    },
    outputs=OUTPUTS,
    equation="h = [ρ c δ dT_wall/dt − q_outside]/(T_gas − T_wall)",
    source=f"{SOURCE}, Test Results (a)",
    limits="The wall has one temperature through its thickness. The report discarded sensors that started wet.",
    typical={"time": LOG, "wall_temperature": WARMING, "gas_temperature": 250, "outside_heat_flux": 100}
    | {"wall_material": "ss304", "wall_thickness": 1e-3},
    cautions=CAUTIONS,
    drafting=Drafting(reduces="rows"),
)
def wall_warming(
    time: Array,
    wall_temperature: Array,
    gas_temperature: Array,
    outside_heat_flux: Array,
    wall_material: str,
    wall_thickness: float,
    smoothing_points: float,
) -> Values:
    """Heat transfer coefficient from the warming of the wall, less the outside flux."""
    wall, gas = (smooth(time, trace, smoothing_points) for trace in (wall_temperature, gas_temperature))
    return _from_warming(wall, gas, wall_material, wall_thickness, outside_heat_flux, 0.0)


@model(
    "tank.wall_coefficient",
    inputs={
        "gas": GAS,
        "gas_temperature": replace(TEMPERATURE, history=False),
        "wall_temperature": replace(TEMPERATURE, about="or a calorimeter's", history=False),
        "depth": Quantity("m", "from the top", bounds=POSITIVE),
        "pressurant_flow": Quantity("kg/s", bounds=POSITIVE),
        "diameter": replace(SHAPE["diameter"], about="two thirds of the largest, for an oblate spheroid"),
        "distributor_area": replace(
            TANK["distributor_area"], about="through which the pressurant enters", optional=False
        ),
        **{name: CONDITIONS[name] for name in ("pressure", "inlet_temperature", "acceleration")},
    },
    parameters=FREE | FORCED,
    outputs={"heat_transfer_coefficient": Quantity(COEFFICIENT), "free_coefficient": Quantity(COEFFICIENT)},
    equation="h = c1 k [g cp ρ² |ΔT|/(T μ k)]^c4 + b1 (k/r) (r Ṁ/(A_D μ))^b2 Pr^b3 exp(−β r² Z)",
    source=f"{SOURCE}, equations (2), (5), (7) and (14)",
    limits="For one gas. The forced part takes its properties at the inlet, and the free part at the local gas.",
    typical={"gas": "oxygen", "gas_temperature": 200, "wall_temperature": 120, "inlet_temperature": 300}
    | {"depth": 1, "pressurant_flow": 1, "diameter": 2, "distributor_area": 0.2, "pressure": 3e5},
    drafting=drafting.WALL_COEFFICIENT,
)
def wall_coefficient(gas: str, **given: Array) -> Values:
    """Heat transfer coefficient between the ullage gas and the wall."""
    pressure, temperature, radius = given["pressure"], given["gas_temperature"], given["diameter"] / 2
    for name in ("gas_temperature", "inlet_temperature"):
        require_gas(name, gas, pressure, given[name])
    *local, capacity = _properties(gas, pressure, temperature)
    buoyancy = given["acceleration"] * (temperature - given["wall_temperature"]) / temperature
    free = capacity * free_convection(buoyancy, local[0], local[1], local[2], given["c1"], given["c4"])
    *inlet, capacity = _properties(gas, pressure, given["inlet_temperature"])
    flux, constants = (
        given["pressurant_flow"] / given["distributor_area"],
        (given["b1"], given["b2"], given["b3"]),
    )
    forced = capacity * forced_convection(flux, radius, inlet[0], inlet[1], inlet[2], constants)
    h = free + forced * decay(given["beta"], radius, given["depth"])
    return {"heat_transfer_coefficient": h, "free_coefficient": free}
