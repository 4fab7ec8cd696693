"""From a tank and its schedule to a solved run: refusals, the grid and the starting state."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import numpy as np

from ..declare import Array, Impossible
from ..properties.fluids import constant, lookup
from .compile import compiled
from .convection import decay
from .exchange import liquid_coefficient
from .geometry import Shape, shape_of
from .march import CALLS, State, Supply, march
from .quantities import PARAMETERS
from .records import LEDGER, MOMENT, NODE, PARCEL, PROBE, SETTINGS, STRIP, records
from .tables import NEAR_CRITICAL, boiling_curve, boiling_point, gases, wall_curve

FIRST_NODES, LIQUID_NODES = 16, 24  # at a resolution of 1
LAYERED_DEPTH = (
    1.0  # diameters of gas over which the layered form takes the temperature that the surface sees
)
NONE = np.empty(0)
HYDROGENS = {"hydrogen", "parahydrogen"}


@dataclass(frozen=True)
class Schedule:
    """Values at the ends of the time steps. `conditions` holds those of `quantities.CONDITIONS`."""

    time: Array
    ullage: Array
    conditions: Mapping[str, Array | float]
    drain_start: float


@dataclass(frozen=True)
class SimulatedRun:
    """`ledgers` and `probes` have a row for each time of the schedule. `gas` and `wall` are as at the end."""

    schedule: Schedule
    shape: Shape
    fluids: tuple[str, str]
    distributor_area: float
    ledgers: Array
    probes: Array
    gas: Array
    wall: Array


def _fluids(propellant: str, pressurant: str, prepressurant: str) -> tuple[str, str, set[str]]:
    """The vapour, the other gas, and the names that mean the vapour."""
    own = HYDROGENS if propellant in HYDROGENS else {propellant}
    # The two forms of hydrogen boil 0.1 K apart and differ in cp when warm, so the pressurant's form rules.
    vapor = pressurant if pressurant in own else propellant
    if len(others := {pressurant, prepressurant} - own) > 1:
        raise Impossible(
            f"pressurant ({pressurant}) and prepressurant ({prepressurant}) make three gases with the "
            f"{propellant} vapour, and the model holds two."
        )
    return vapor, others.pop() if others else vapor, own


def _liquid_temperature(fluid: str, pressure: Array, given: float) -> float:
    critical, curve = constant("Pcrit", fluid), boiling_curve(fluid)
    if given >= constant("Tcrit", fluid):
        raise Impossible(
            f"liquid_temperature is {given:.4g} K, above the critical point of {fluid}, "
            f"{constant('Tcrit', fluid):.4g} K."
        )
    if pressure.max() > NEAR_CRITICAL * critical:
        raise Impossible(
            f"pressure is {pressure.max():.4g} Pa, and must stay 5 % under the critical point of {fluid}, "
            f"{critical:.4g} Pa. Above that point the liquid has no surface."
        )
    if np.log(pressure.min()) < curve[1, 0] or given < curve[0, 0]:
        raise Impossible(
            f"{fluid} is solid at this pressure or liquid_temperature: it is under its triple point."
        )
    boiling = float(boiling_point(fluid, pressure[0]))
    if given > 1.005 * boiling:
        raise Impossible(
            f"liquid_temperature is {given:.4g} K, and {fluid} boils at {boiling:.4g} K at the initial pressure."
        )
    return boiling if np.isnan(given) else min(given, boiling)


def require_gas(name: str, fluid: str, pressure: Array | float, temperature: Array | float) -> None:
    dew = np.where(
        pressure < constant("Pcrit", fluid), boiling_point(fluid, pressure), constant("Tcrit", fluid)
    )
    if np.any(wet := temperature <= dew):
        raise Impossible(
            f"{name} is too low: at this pressure {fluid} is liquid up to "
            f"{np.broadcast_to(dew, np.shape(wet))[wet].max():.4g} K, and it must be a gas."
        )


@functools.lru_cache(maxsize=256)
def _liquid(fluid: str, temperature: float) -> dict[str, float]:
    wanted = ("D", "C", "L", "V", "isobaric_expansion_coefficient")
    rho, cp, k, mu, expansion = (float(lookup(name, "T", temperature, "Q", 0, fluid)) for name in wanted)
    found = {"density": rho, "cp": cp, "diffusivity": k / (rho * cp), "viscosity": mu, "expansion": expansion}
    return {f"liquid_{name}": value for name, value in found.items()}


def _outside_conductance(coefficient: Array, thickness: float, conductivity: float) -> Array:
    if thickness == 0:
        return np.nan_to_num(coefficient)
    if np.isnan(conductivity):
        raise Impossible("insulation_thickness needs insulation_conductivity.")
    return 1 / (np.where(np.isnan(coefficient), 0, 1 / coefficient) + thickness / conductivity)


def _moments(schedule: Schedule, tank: SimpleNamespace, shape: Shape, inlets: tuple[bool, bool]) -> Array:
    ends = np.arange(len(schedule.time))
    places = np.arange(2 * len(ends) - 1) / 2

    def halved(values: Array | float) -> Array:
        return np.interp(places, ends, values) if np.ndim(values) else np.full(len(places), values)

    given = {name: halved(values) for name, values in schedule.conditions.items()}
    time, volume = halved(schedule.time), tank.volume * halved(schedule.ullage)
    insulation = tank.insulation_thickness, tank.insulation_conductivity
    return records(
        MOMENT,
        len(places),
        time=time,
        volume=volume,
        inlet_vapor=np.where(time > schedule.drain_start, inlets[1], inlets[0]),
        outside_flux=given.pop("outside_heat_flux"),
        outside_conductance=_outside_conductance(given.pop("outside_coefficient"), *insulation),
        surface_area=shape.section(volume),
        surface_depth=shape.depth(volume),
        surface_decay=decay(tank.beta * tank.beta_s_ratio, shape.radius, shape.depth(volume)),
        wetted_area=shape.areas[-1] - shape.area(volume),
        **given,
    )


def _steady_wetted_wall(settings: Array, start: Any, liquid: float) -> float:
    """The temperature at which equation (9) carries off the outside heat."""
    constants = SimpleNamespace(**dict(zip(SETTINGS.names or (), settings[0].tolist(), strict=True)))
    conductance, acceleration = float(start["outside_conductance"]), float(start["acceleration"])
    gain, excess = float(start["outside_flux"] + conductance * (start["ambient_temperature"] - liquid)), 1.0
    if gain == 0 or constants.c1 * acceleration == 0:
        return liquid
    for _ in range(40):
        excess = gain / (conductance + liquid_coefficient(constants, acceleration, excess))
    return liquid + excess


def _liquid_chain(tank: SimpleNamespace, liquid: Mapping[str, float], span: float) -> tuple[Array, Array]:
    """Nodes from the surface down, widening, to well beyond where heat reaches; and their conductances."""
    capacity = liquid["liquid_density"] * liquid["liquid_cp"]
    conductivity = liquid["liquid_diffusivity"] * capacity
    reach = 6 * np.sqrt((conductivity + tank.ek_liquid) / capacity * span)
    depths = reach * np.linspace(0, 1, round(LIQUID_NODES * tank.resolution)) ** 3
    faces = (depths[1:] + depths[:-1]) / 2
    links = (conductivity + tank.ek_liquid * np.exp(-tank.beta_l * faces)) / np.diff(depths)
    widths = np.diff(np.concatenate([[0], faces, [reach]]))
    return records(NODE, len(depths), capacity=capacity * widths), np.append(links, 0)


def _require_liquid(fluid: str, ledgers: Array) -> None:
    """Refuse a run that left the states in which the model holds."""
    pressure = ledgers["pressure"]
    if (pressure > NEAR_CRITICAL * constant("Pcrit", fluid)).any():
        raise Impossible(
            f"the pressure rises to the critical point of {fluid}, since the tank has no vent. "
            "Lower pressure, min_flow, lid_temperature or the outside heating."
        )
    # A vented tank starts saturated, and is warmed a little before its pressure rises.
    if (ledgers["liquid_temperature"] > 1.02 * boiling_point(fluid, pressure)).any():
        raise Impossible(
            "the pressure is under the liquid's vapour pressure, so it would boil, which the model leaves out. "
            "Raise pressure or the supply (max_flow, valve_area, bottle_volume), or lower the outside heating."
        )


def simulate(
    schedule: Schedule,
    given: Mapping[str, Any],
    *,
    depths: Array = NONE,
    supply: Supply | None = None,
    constant_h: float = -1.0,
    mass_transfer: bool = True,
    mixed: bool = False,
) -> SimulatedRun:
    """`given` holds one value for each of `quantities.TANK`, and any constants. `depths` must be in order."""
    tank = SimpleNamespace(**{name: quantity.default for name, quantity in PARAMETERS.items()} | dict(given))
    first = tank.pressurant if tank.prepressurant == "same" else tank.prepressurant
    vapor, other, own = _fluids(tank.propellant, tank.pressurant, first)
    shape = shape_of(tank.shape, tank.diameter, tank.volume, tank.dome_ratio)
    if np.isnan(tank.distributor_area):
        tank.distributor_area = tank.distributor_share * np.pi * tank.diameter**2 / 4
    moments = _moments(schedule, tank, shape, (first in own, tank.pressurant in own))
    pressure, start = moments["pressure"], moments[0]
    bulk = _liquid_temperature(vapor, pressure, tank.liquid_temperature)
    for fluid, rows in ((vapor, moments["inlet_vapor"] == 1), (other, moments["inlet_vapor"] == 0)):
        require_gas("inlet_temperature", fluid, pressure[rows], moments["inlet_temperature"][rows])
    if other != vapor and boiling_point(other, pressure.max()) > bulk:
        raise Impossible(
            f"{other} as pressurant or prepressurant would condense on {vapor} at {bulk:.4g} K and this pressure. "
            "The model lets only the propellant condense."
        )
    if tank.min_flow > tank.max_flow:
        raise Impossible("min_flow is above max_flow.")
    if supply is None:
        supply = Supply(np.zeros(1), np.array([np.fmin(tank.max_flow, 1e30)]), NONE, NONE, NONE)

    liquid, layered = _liquid(vapor, bulk), given.get("form") == "layered"  # the simpler methods have no form
    settings = records(
        SETTINGS,
        1,
        **{name: value for name, value in vars(tank).items() if name in (SETTINGS.names or ())},
        **liquid,
        ek_decay=tank.beta * tank.beta_g_ratio * shape.radius**2,
        ed_decay=tank.beta * tank.beta_i_ratio * shape.radius**2,
        layered=layered,
        layer_depth=(LAYERED_DEPTH if layered else tank.surface_layer) * tank.diameter,
        radius=shape.radius,
        constant_h=constant_h,
        mass_transfer=mass_transfer,
        mixed=mixed,
    )
    wetted = _steady_wetted_wall(settings, start, bulk)

    # Over a subcooled liquid, the rest of the first pressure is the prepressurant's.
    curve, metal = boiling_curve(vapor), wall_curve(tank.wall_material)
    saturated = min(np.exp(np.interp(bulk, curve[0], curve[1])) / pressure[0], 1.0)
    surface = float(boiling_point(vapor, pressure[0])) if first in own else bulk
    count, steps = round(FIRST_NODES * tank.resolution), len(schedule.time) - 1
    levels = np.append(np.linspace(0, start["volume"], count + 1), moments["volume"][1::2])
    uncovers = np.diff(levels) > 1e-12 * tank.volume
    edges = np.append(0, levels[1:][uncovers])
    middles = shape.depth((edges[1:] + edges[:-1]) / 2)
    height = np.maximum(1 - middles / shape.depth(start["volume"]), 0)
    lid = tank.lid_temperature
    wall_temperature = wetted + height * np.nan_to_num(lid - wetted)
    wall = records(
        STRIP,
        len(middles),
        bottom=edges[1:],
        area=np.diff(shape.area(edges)),
        decay=decay(tank.beta, shape.radius, middles),
        temperature=wall_temperature,
        capacity=np.interp(wall_temperature, metal[0], metal[1]),
        enthalpy=np.interp(wall_temperature, metal[0], metal[2]),
        conductivity=np.interp(wall_temperature, metal[0], metal[3]),
    )
    gas = records(PARCEL, count + steps + 1)
    gas["temperature"][:count] = surface + height[:count][::-1] * np.fmax(lid - surface, 0)
    gas["volume"][:count], gas["vapor"][:count] = start["volume"] / count, 1.0 if first in own else saturated
    ledgers = records(
        LEDGER,
        steps + 1,
        pressure=pressure[0],
        surface_temperature=surface,
        liquid_temperature=bulk,
        wetted_temperature=wetted,
    )
    chain, links = _liquid_chain(tank, liquid, schedule.time[-1] - schedule.time[0])
    probes = records(PROBE, (steps + 1, len(depths)))
    state = State(gas, wall, chain, records(NODE, len(gas)), records(PARCEL, 2), ledgers, probes)
    outline = np.array([shape.volumes, shape.depths, shape.sections])
    exposed = np.cumsum(uncovers)[count - 1 :]
    table, sensors = gases(vapor, other), shape.volume(depths)
    count = compiled(march, *CALLS)(
        state, table, metal, outline, supply, settings[0], moments, links, exposed, sensors, count
    )
    _require_liquid(vapor, ledgers)
    return SimulatedRun(
        schedule, shape, (vapor, other), tank.distributor_area, ledgers, probes, gas[:count], wall
    )
