"""The gas in a blanket as it escapes during ascent, and the heat that it lets in meanwhile."""

import math
import warnings
from dataclasses import dataclass

import numpy as np

from ..customary import HOUR
from ..declare import Array, Impossible, Quantity, Values, model
from ..nozzle import orifice_flux
from ..physical import ATMOSPHERE
from ..properties import fluids
from ..signals.history import require_rising
from . import drafting
from .common import BOUNDARIES, LAYER_DENSITY, POSITIVE, SURVEY, THICKNESS, drop
from .gas import ACCOMMODATION, GAS, ThinGas, require_gas

DRY_ENOUGH = 1.0  # Pa, above which outgassing hardly shows
YOUNGEST = 60.0  # s, added to the time in the law of outgassing, which has no value at zero


@dataclass(frozen=True)
class Escape:
    """The way out: along the gaps between the shields, and then through a vent. Conductances are in m³/s."""

    gas_speed: float  # √(R T)
    viscosity: float
    heat_ratio: float
    vent_area: float
    discharge: float
    gap: float
    sweep: float  # m: the conductance of the gaps, over the diffusivity in them

    @property
    def mean_speed(self) -> float:
        return math.sqrt(8 / math.pi) * self.gas_speed

    def _vent(self, high: float, low: float) -> float:
        """Molecular flow, plus the continuum's: creeping through the hole, or as a jet, which may be choked."""
        flux = float(orifice_flux(1.0, 1.0, low / high, self.heat_ratio))  # in units of p/√(R T)
        jet = self.discharge * self.vent_area * self.gas_speed * flux * high
        radius = math.sqrt(self.vent_area / math.pi)
        molecular = self.vent_area * self.mean_speed / 4
        creeping = radius**3 * (high + low) / (6 * self.viscosity)
        gain = jet / (high - low) - molecular if jet > 0 else math.inf
        return molecular + (1 / (1 / creeping + 1 / gain) if gain > 0 else gain)

    def resistances(self, inside: float, outside: float) -> tuple[float, float]:
        """Of the gaps and of the vent."""
        viscous = self.gap**2 * (inside + outside) / (24 * self.viscosity)
        gaps = self.sweep * (viscous + 2 / 3 * self.gap * self.mean_speed)
        return 1 / gaps, 1 / self._vent(max(inside, outside), min(inside, outside))


@model(
    "insulation.venting",
    inputs={
        "time": Quantity("s", "the blanket is at the outside pressure in the first row", history=True),
        "ambient_pressure": Quantity(
            "Pa",
            "outside the vent; it falls geometrically between rows",
            history=True,
            bounds=(1e-12, 10 * ATMOSPHERE),
        ),
        "gas": GAS,
        **BOUNDARIES,
        "area": Quantity("m^2", "of the blanket", bounds=(1e-4, 1e5)),
        "thickness": THICKNESS,
        "layer_density": LAYER_DENSITY,
        "vent_area": Quantity("m^2", "of the valves, or of the open edges", bounds=(1e-9, 1e3)),
        "path_length": Quantity(
            "m", "between the shields, from the farthest point to an edge or hole", bounds=(0, 100)
        ),
        "free_volume": Quantity("m^3", "in the bag, beside the blanket's own", default=0, bounds=(0, 1e5)),
    },
    parameters={
        "vacuum_conductivity": Quantity("W/(m*K)", "of the blanket with no gas", bounds=POSITIVE),
        "outgassing_rate": Quantity(
            "Pa*m/s", "from each m² of a shield's face, after an hour", default=0, bounds=(0, 10)
        ),
        "outgassing_exponent": Quantity(
            "", "of its fall with time", default=1, origin="assumed", bounds=(0, 2)
        ),
        "gap_flow_factor": Quantity(
            "", "times the flow along bare gaps", default=1, origin="assumed", bounds=(1e-6, 100)
        ),
        "discharge_coefficient": Quantity("", "of the vent", default=0.8, origin="assumed", bounds=(0.01, 1)),
        "accommodation": ACCOMMODATION,
    },
    outputs={
        "gas_pressure": Quantity("Pa", "mean, between the shields", numerical=1e-4),
        "overpressure": Quantity(
            "Pa", "above the outside; it loads the blanket and the bag", signed=True, numerical=1e-4
        ),
        "heat_flux": Quantity("W/m^2", "through the blanket", bounds=POSITIVE),
        "heat_gained": Quantity("J/m^2", "since the first row", bounds=POSITIVE),
    },
    equation=(
        "[V/C_gaps + (V + V_bag)/C_vent] dp/dt = G A_shields (1 h/t)ⁿ (1/C_gaps + 1/C_vent) − (p − p_out);  "
        "C_gaps = 3 V (g² p̄/(12 μ) + ⅔ g v̄)/L²;  "
        "C_vent goes from a jet to A v̄/4;  k as in insulation.gas_pressure"
    ),
    source=f"Our own sum of textbook flows, for the systems in {SURVEY}, which found the heat flux quasi-steady",
    limits=(
        "The gas is all at the blanket's mean temperature, and what outgasses flows and conducts like it. The "
        "shields keep their spacing, and their own heat is left out. Outgassing decides the time to a good vacuum, "
        "so fit outgassing_rate to a pump-down."
    ),
    cautions={
        f"No outgassing_rate is given, so below about {DRY_ENOUGH:g} Pa a real blanket vents far more slowly. "
        "One took two hours from 1 Pa to 0.1 Pa.": lambda v: (
            (v["outgassing_rate"] == 0) & (v["gas_pressure"] < DRY_ENOUGH)
        )
    },
    laws={
        "Without outgassing, the pressure stays within those outside.": lambda v: (
            (v["outgassing_rate"] > 0)
            | (
                (v["gas_pressure"] <= 1.001 * v["ambient_pressure"].max())
                & (v["gas_pressure"] >= 0.999 * v["ambient_pressure"].min())
            )
        )
    },
    typical={
        "time": np.array([0, 60, 120, 300, 3600]),
        "ambient_pressure": np.array([ATMOSPHERE, 2e4, 200, 1e-3, 1e-5]),
        "gas": "helium",
        "warm_temperature": 290,
        "cold_temperature": 20,
        "area": 30,
        "thickness": 0.05,
        "layer_density": 1200,
        "vent_area": 2e-3,
        "path_length": 0.5,
        "vacuum_conductivity": 5e-5,
        "outgassing_rate": 1e-6,
    },
    drafting=drafting.VENTING,
)
def venting(
    time: Array,
    ambient_pressure: Array,
    gas: str,
    warm_temperature: Array,
    cold_temperature: Array,
    **given: float,
) -> Values:
    """Pressure in a blanket during ascent, and its heat leak meanwhile.

    By hand: helium at 300 K leaves 1 cm² at v̄ A/4 = 0.0315 m³/s once it is thin, so 1 m³ loses all but 1/e in 31.8 s.

    >>> blanket = dict(gas="helium", area=10, thickness=0.1, layer_density=1000, vacuum_conductivity=1e-4)
    >>> blanket.update(warm_temperature=301, cold_temperature=299, vent_area=1e-4, path_length=0)
    >>> found = venting(time=[0, 1e-3, 31.8], ambient_pressure=[1e-3, 1e-12, 1e-12], **blanket)
    >>> print(f"{found['gas_pressure'][-1] * 1000:.2f} mPa")
    0.37 mPa
    """
    from scipy.integrate import ODEintWarning, odeint

    require_rising(time, 2)
    difference, mean = drop(warm_temperature, cold_temperature), (warm_temperature + cold_temperature) / 2
    require_gas(gas, ambient_pressure.max(), "cold_temperature", cold_temperature + 1)
    inside, gap = given["area"] * given["thickness"], 1 / given["layer_density"]
    volume, r = inside + given["free_volume"], fluids.gas_constant(gas)
    escape = Escape(
        gas_speed=math.sqrt(r * mean),
        viscosity=float(fluids.dilute("V", mean, gas)),
        heat_ratio=float(1 + r / fluids.dilute("CVMASS", mean, gas)),
        vent_area=float(given["vent_area"]),
        discharge=float(given["discharge_coefficient"]),
        gap=float(gap),
        sweep=float(3 * given["gap_flow_factor"] * inside / np.square(given["path_length"])),
    )
    between = ThinGas.at(gas, mean, np.asarray(given["accommodation"]))
    source = given["outgassing_rate"] * 2 * inside / gap
    elapsed, log_outside = time - time[0], np.log(ambient_pressure)

    def flux(pressure: Array | float) -> Array:
        conductivity = given["vacuum_conductivity"] + between.conductivity(pressure, np.asarray(gap))
        return conductivity * difference / given["thickness"]

    def slopes(state: Array, t: float) -> tuple[float, float]:
        """Of the logarithm of the pressure, and of the heat gained."""
        log_inside, log_around = min(max(state[0], -60), 60), np.interp(t, elapsed, log_outside)
        pressure = math.exp(log_inside)
        released = source * (HOUR / (t + YOUNGEST)) ** given["outgassing_exponent"]
        gaps, vent = escape.resistances(pressure, math.exp(log_around))
        excess = -math.expm1(log_around - log_inside) - released * (gaps + vent) / pressure
        # The blanket's gas passes both, and the bag's only the vent.
        return -excess / (inside * gaps + volume * vent), float(flux(pressure))

    with warnings.catch_warnings(action="error", category=ODEintWarning):
        try:
            states = odeint(
                slopes, [log_outside[0], 0], elapsed, tcrit=elapsed, rtol=1e-8, atol=1e-8, mxstep=5000
            )
        except ODEintWarning:
            raise Impossible(
                "the venting has no solution. Check vent_area and path_length against the volume."
            ) from None
    pressure = np.exp(states[:, 0])
    return {
        "gas_pressure": pressure,
        "overpressure": pressure - np.exp(log_outside),
        "heat_flux": flux(pressure),
        "heat_gained": states[:, 1],
    }
