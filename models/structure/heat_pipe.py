"""A sodium heat pipe with a screen wick. Numbers in brackets are the equations of the report's section 6.2."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..declare import Array, Impossible, Quantity, Values, model
from ..physical import GAS_CONSTANT, GRAVITY, STEFAN_BOLTZMANN
from ..properties import sodium
from ..signals.history import running_integral
from . import SOURCE, drafting

HEAT_RATIO = 5 / 3  # of a monatomic vapour
SOURCES = f"{SOURCE}, section 6.2. Sodium: {sodium.SOURCE}"
LIMITS = (
    "The pipe is steady and isothermal, and the wick fully wetted. Equation (5) is for laminar vapour and "
    "leaves out its inertia, so the capillary limit is too high above a Reynolds number of 2300 or near the "
    "sonic limit. Nothing here has been compared with a measurement."
)
EMISSIVITY = Quantity("", "of the skin", default=0.8, origin="assumed", bounds=(0.01, 1))
REYNOLDS = Quantity("", "of the vapour", valid=(0, 2300))
GEOMETRY = {
    "vapor_diameter": Quantity("m", "inside the wick", bounds=(1e-4, 1)),
    "wick_thickness": Quantity("m", bounds=(1e-6, 0.1)),
}
WICK = {
    "permeability": Quantity("m^2", "K_p of the wick", bounds=(1e-16, 1e-5)),
    "pore_radius": Quantity("m", "r_c, of the meniscus at dry-out", bounds=(1e-7, 1e-2)),
    "wick_conductivity": Quantity("W/(m*K)", "when filled", default=35, origin="assumed", bounds=(0, np.inf)),
    "nucleation_radius": Quantity(
        "m", "r_B, of a bubble", default=2.5e-6, origin="assumed", bounds=(1e-9, 1e-3)
    ),
}


TUBE = {"vapor_diameter": 0.011, "wick_thickness": 5e-4, "permeability": 1e-10, "pore_radius": 5e-5}


@dataclass(frozen=True)
class Pipe:
    temperature: Array
    vapor_diameter: Array
    wick_thickness: Array
    permeability: Array
    pore_radius: Array
    wick_conductivity: Array
    nucleation_radius: Array

    @property
    def vapor_area(self) -> Array:
        return np.pi / 4 * self.vapor_diameter**2

    def sonic_flow(self) -> Array:
        """(1), in kg/s. The Y in print is γ."""
        speed_squared = HEAT_RATIO * GAS_CONSTANT * self.temperature / sodium.MOLAR_MASS
        density = sodium.vapor_density(self.temperature)
        return self.vapor_area * density * np.sqrt(speed_squared / (2 * (HEAT_RATIO + 1)))

    def viscous_reach(self) -> Array:
        """Busse's limit on ∫ṁ dx, in kg m/s: friction then uses up all of the vapour's pressure."""
        t = self.temperature
        driving = sodium.vapor_density(t) * sodium.vapor_pressure(t)
        return np.pi * (self.vapor_diameter / 2) ** 4 * driving / (16 * sodium.vapor_viscosity(t))

    def entrainment_flow(self) -> Array:
        """(2), in kg/s."""
        t = self.temperature
        return self.vapor_area * np.sqrt(
            sodium.vapor_density(t) * sodium.surface_tension(t) / (2 * self.pore_radius)
        )

    def friction(self) -> Array:
        """(4) and (5): the pressure that liquid and vapour lose together, over ∫ṁ dx."""
        t, wick_area = (
            self.temperature,
            np.pi * self.wick_thickness * (self.vapor_diameter + self.wick_thickness),
        )
        liquid = sodium.liquid_viscosity(t) / (sodium.liquid_density(t) * self.permeability * wick_area)
        vapor = 8 * sodium.vapor_viscosity(t) / (sodium.vapor_density(t) * self.vapor_area)
        return liquid + vapor / (self.vapor_diameter / 2) ** 2

    def gravity_gradient(self, load_factor: Array, tilt: Array) -> Array:
        """The integrand of (6), in Pa/m."""
        return sodium.liquid_density(self.temperature) * GRAVITY * load_factor * np.sin(tilt)

    def capillary_pressure(self) -> Array:
        """(7), in Pa."""
        return 2 * sodium.surface_tension(self.temperature) / self.pore_radius

    def boiling_flux(self) -> Array:
        """In W/m²: the flux whose superheat across the wick raises the vapour pressure by 2σ/r_B."""
        t = self.temperature
        inside = sodium.vapor_pressure(t) + 2 * sodium.surface_tension(t) / self.nucleation_radius
        return self.wick_conductivity * (sodium.boiling_point(inside) - t) / self.wick_thickness

    def linear_boiling_flux(self) -> Array:
        """(8), in W/m². The ρ_v in print must be the vapour pressure, or the dimensions fail."""
        t = self.temperature
        bubble = 2 * sodium.surface_tension(t) / self.nucleation_radius
        superheat = (
            bubble
            * GAS_CONSTANT
            * t**2
            / (sodium.vapor_pressure(t) * sodium.MOLAR_MASS * sodium.latent_heat(t))
        )
        return self.wick_conductivity * superheat / self.wick_thickness

    def reynolds(self, flow: Array) -> Array:
        return flow * self.vapor_diameter / (self.vapor_area * sodium.vapor_viscosity(self.temperature))


def radiating_temperature(mean_flux: Array, emissivity: Array) -> Array:
    """(9), in K. The τ in print is the Stefan-Boltzmann constant."""
    return (mean_flux / (STEFAN_BOLTZMANN * emissivity)) ** 0.25


@model(
    "structure.heat_pipe_temperature",
    inputs={
        "heat_flux": Quantity("W/m^2", "q₀, at the stagnation line", bounds=(0, np.inf)),
        "mean_flux_ratio": Quantity("", "the mean of q/q₀ along the pipe", bounds=(0, 1)),
    },
    parameters={"emissivity": EMISSIVITY},
    outputs={
        "operating_temperature": Quantity("K", "of the isothermal pipe"),
        "uncooled_temperature": Quantity("K", "of the stagnation line with no pipe"),
    },
    equation="(9): T⁴ = q₀ (q̄/q₀) / (σ ε)",
    source=f"{SOURCE}, section 6.2.1",
    limits="The skin between two pipes runs hotter: by 73 K in the report's design. See structure.heat_pipe_skin.",
    typical={"heat_flux": 3e5, "mean_flux_ratio": 0.3},
    drafting=drafting.HEAT_PIPE_TEMPERATURE,
)
def heat_pipe_temperature(heat_flux: Array, mean_flux_ratio: Array, emissivity: Array) -> Values:
    """Operating temperature of a heat pipe that radiates away all that it takes in."""
    return {
        "operating_temperature": radiating_temperature(heat_flux * mean_flux_ratio, emissivity),
        "uncooled_temperature": radiating_temperature(heat_flux, emissivity),
    }


@model(
    "structure.heat_pipe_merit",
    inputs={"temperature": sodium.TEMPERATURE},
    outputs={
        "zero_g_merit": Quantity("W/m^2", "where friction in the wick dominates"),
        "one_g_merit": Quantity("m^3/s^2", "where the gravity head dominates"),
    },
    equation="(14): σ ρ_L h_fg / μ_L;  (15): σ / ρ_L",
    source=SOURCES,
)
def heat_pipe_merit(temperature: Array) -> Values:
    """Sodium's two figures of merit as a working fluid."""
    tension, density = sodium.surface_tension(temperature), sodium.liquid_density(temperature)
    return {
        "zero_g_merit": tension
        * density
        * sodium.latent_heat(temperature)
        / sodium.liquid_viscosity(temperature),
        "one_g_merit": tension / density,
    }


@model(
    "structure.heat_pipe",
    inputs={
        "temperature": sodium.TEMPERATURE,
        **GEOMETRY,
        "evaporator_length": Quantity("m", bounds=(1e-4, 100)),
        "adiabatic_length": Quantity("m", default=0, bounds=(0, 100)),
        "condenser_length": Quantity("m", bounds=(1e-4, 100)),
        "tilt": Quantity("rad", "of the evaporator above the condenser", bounds=(-np.pi / 2, np.pi / 2)),
        "load_factor": Quantity("", "acceleration in standard g", default=1, bounds=(0, 100)),
        "viscous": Quantity(
            about="whether heat_limit has the viscous limit, which the report lacks",
            default="included",
            former="ignored",
            choices=("included", "ignored"),
            method=True,
        ),
    },
    parameters=WICK,
    outputs={
        "dryout_power": Quantity("W", "the least of the capillary, entrainment and boiling limits"),
        "heat_limit": Quantity("W", "the least of all five"),
        "viscous_limit": Quantity("W", "of a cool pipe, which then warms, and does not dry out"),
        "sonic_limit": Quantity("W", "a choked pipe warms, and does not dry out"),
        "entrainment_limit": Quantity("W"),
        "capillary_limit": Quantity("W", "zero where the wick cannot lift the liquid"),
        "boiling_limit": Quantity("W", "with the evaporator heated all round"),
        "boiling_flux": Quantity("W/m^2", "at the wall, along the vapour-pressure curve"),
        "linear_boiling_flux": Quantity("W/m^2", "by (8), its tangent: far too high in a cool pipe"),
        "vapor_reynolds": REYNOLDS,
    },
    equation=(
        "(1) ṁ = A ρ_v √(γRT/(2M(γ+1)));  (2) ṁ = A √(ρ_v σ/(2 r_c));  "
        "(3) to (7) [μ_L/(ρ_L K_p A_w) + 8 μ_v/(ρ_v A r_v²)] ṁ L_eff + ρ_L n g L sin θ = 2σ/r_c;  "
        "q = K [T_sat(p_v + 2σ/r_B) − T]/t_w, of which (8) q = 2 R K σ T²/(t_w r_B p_v M h_fg) is the linear form;  "
        "Busse: ṁ = π r_v⁴ ρ_v p_v/(16 μ_v L_eff)"
    ),
    source=SOURCES,
    limits=f"The pipe is straight, and heated and cooled evenly. {LIMITS}",
    cautions={
        "The viscous limit is below heat_limit, which ignores it.": lambda v: (
            v["viscous_limit"] < v["heat_limit"]
        )
    },
    typical=TUBE | {"temperature": 1100, "evaporator_length": 0.1, "condenser_length": 0.4, "tilt": 0},
    laws={"No limit is negative.": lambda v: np.minimum(v["heat_limit"], v["viscous_limit"]) >= 0},
    drafting=drafting.HEAT_PIPE,
)
def heat_pipe(
    evaporator_length: Array,
    adiabatic_length: Array,
    condenser_length: Array,
    tilt: Array,
    load_factor: Array,
    viscous: str,
    **rest: Any,
) -> Values:
    """The five limits on the heat that a sodium heat pipe carries."""
    pipe = Pipe(**rest)
    latent, ends = sodium.latent_heat(pipe.temperature), evaporator_length + condenser_length
    head = pipe.gravity_gradient(load_factor, tilt) * (ends + adiabatic_length)
    # The flow rises and falls evenly along the two ends, so each counts half in ∫ṁ dx.
    flow = np.maximum(pipe.capillary_pressure() - head, 0) / (pipe.friction() * (ends / 2 + adiabatic_length))
    sonic, entrainment, capillary = (
        latent * pipe.sonic_flow(),
        latent * pipe.entrainment_flow(),
        latent * flow,
    )
    boiling = pipe.boiling_flux() * np.pi * (pipe.vapor_diameter + pipe.wick_thickness) * evaporator_length
    dryout = np.minimum(np.minimum(capillary, entrainment), boiling)
    friction = latent * pipe.viscous_reach() / (ends / 2 + adiabatic_length)
    least = np.minimum(dryout, np.minimum(sonic, friction) if viscous == "included" else sonic)
    return {
        "dryout_power": dryout,
        "heat_limit": least,
        "viscous_limit": friction,
        "sonic_limit": sonic,
        "entrainment_limit": entrainment,
        "capillary_limit": capillary,
        "boiling_limit": boiling,
        "boiling_flux": pipe.boiling_flux(),
        "linear_boiling_flux": pipe.linear_boiling_flux(),
        "vapor_reynolds": pipe.reynolds(least / latent),
    }


def _greatest_rise(pressure: Array, flow: Array) -> float:
    """(3): the most that the wick must pump along any stretch where the vapour flows one way.

    `pressure` is that of the liquid less that of the vapour.
    """
    onward, greatest = flow[1:] + flow[:-1] >= 0, 0.0
    for links in np.split(np.arange(len(onward)), np.flatnonzero(np.diff(onward)) + 1):
        along = pressure[links[0] : links[-1] + 2][:: 1 if onward[links[0]] else -1]
        greatest = max(greatest, (along - np.minimum.accumulate(along)).max())
    return greatest


def _share(about: str) -> Quantity:
    return Quantity("", f"{about}; the limit is passed above 1", valid=(0, 1))


@model(
    "structure.leading_edge",
    inputs={
        "position": Quantity("m", "along the pipe, from one end to the other", history=True),
        "heat_flux": Quantity("W/m^2", "absorbed, before re-radiation", history=True, bounds=(0, np.inf)),
        "tilt": Quantity(
            "rad", "of the pipe, downhill as position rises", history=True, bounds=(-np.pi / 2, np.pi / 2)
        ),
        "load_factor": Quantity("", "acceleration in standard g", default=1, bounds=(0, 100)),
        "pitch": Quantity("m", "ℓ, the width of skin that one pipe serves", bounds=(1e-4, 10)),
        **GEOMETRY,
    },
    parameters={**WICK, "emissivity": EMISSIVITY},
    outputs={
        "operating_temperature": Quantity("K", "of the isothermal pipe", valid=sodium.TEMPERATURE.valid),
        "vapor_flow": Quantity("kg/s", "towards rising position"),
        "heat_carried": Quantity("W", "where the flow is greatest"),
        "sonic_share": _share("greatest flow over (1)"),
        "viscous_share": _share("friction in the vapour over Busse's limit"),
        "entrainment_share": _share("greatest flow over (2)"),
        "capillary_share": _share("pressure needed over (7)"),
        "boiling_share": _share(
            "greatest flux at the skin or the wick over structure.heat_pipe's boiling_flux"
        ),
        "vapor_reynolds": REYNOLDS,
    },
    equation="(9) T⁴ = q̄/(σ ε);  (10) ṁ(x) = ℓ ∫(q − σ ε T⁴) dx / h_fg;  (11) ∫ṁ dx in (3) to (7);  (1) and (2)",
    source=SOURCES,
    limits=f"A share above 1 means that the pipe cannot hold this temperature. {LIMITS}",
    typical=TUBE
    | {
        "position": np.linspace(0, 0.5, 5),
        "heat_flux": np.array([3e5, 1e5, 5e4, 3e4, 2e4]),
        "tilt": 0,
        "pitch": 0.013,
    },
)
def leading_edge(
    position: Array,
    heat_flux: Array,
    tilt: Array,
    load_factor: Array,
    pitch: float,
    emissivity: Array,
    **rest: Any,
) -> Values:
    """A heat pipe under a distribution of heating: its temperature, and how much of each limit it uses."""
    if len(position) < 2 or not (np.diff(position) > 0).all():
        raise Impossible("position must be two or more rows that rise from one end of the pipe to the other.")
    # The flow is curved between the rows.
    x = np.interp(
        np.linspace(0, len(position) - 1, 64 * len(position) - 63), np.arange(len(position)), position
    )
    flux = np.interp(x, position, heat_flux)
    mean = running_integral(flux, x)[-1] / (x[-1] - x[0])
    pipe = Pipe(radiating_temperature(mean, emissivity), **rest)
    if not sodium.MELTING_POINT <= pipe.temperature <= sodium.TEMPERATURE.bounds[1]:
        raise Impossible(
            f"this heat_flux holds the pipe at {pipe.temperature:.0f} K, where sodium is no liquid."
        )
    latent = sodium.latent_heat(pipe.temperature)
    # (10) is printed without the re-radiation, and the vapour would then never condense.
    flow = pitch * running_integral(flux - mean, x) / latent
    gradient = pipe.friction() * flow + pipe.gravity_gradient(load_factor, np.interp(x, position, tilt))
    greatest = np.abs(flow).max()
    # Even heated all round, the wick passes what a wide skin gathers.
    gathered = pitch * (heat_flux.max() - mean) / (np.pi * (pipe.vapor_diameter + pipe.wick_thickness))
    return {
        "operating_temperature": pipe.temperature,
        "vapor_flow": flow[::64],
        "heat_carried": greatest * latent,
        "sonic_share": greatest / pipe.sonic_flow(),
        "viscous_share": np.ptp(running_integral(flow, x)) / pipe.viscous_reach(),
        "entrainment_share": greatest / pipe.entrainment_flow(),
        "capillary_share": _greatest_rise(running_integral(gradient, x), flow) / pipe.capillary_pressure(),
        "boiling_share": max(heat_flux.max(), gathered) / pipe.boiling_flux(),
        "vapor_reynolds": pipe.reynolds(greatest),
    }
