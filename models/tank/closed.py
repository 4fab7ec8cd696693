"""Self-pressurization of a closed tank, from its geometry, wall, fill and heat leak."""

import functools
from collections.abc import Mapping
from dataclasses import replace
from types import SimpleNamespace
from typing import Any, cast

import numpy as np

from ..declare import Array, Impossible, Quantity, Values, model, rows_of_runs
from ..properties.fluids import constant, lookup
from . import drafting, hold, lockup
from .compile import compiled
from .geometry import shape_of
from .quantities import CONDITIONS, POSITIVE, SHAPE, TANK
from .records import NODE, records
from .tables import boiling_curve, gases, wall_curve

SLICES, GROWTH = 32, 0.03  # at a resolution of 1; each time step is this share of the time so far
HOTTEST = 600.0  # K, where the fluids' equations of state begin to end

INPUTS = {
    "propellant": TANK["propellant"],
    **SHAPE,
    "diameter": replace(SHAPE["diameter"], valid=(0.22, 3.1)),
    "wall_material": TANK["wall_material"],
    "wall_thickness": TANK["wall_thickness"],
    "fill_fraction": replace(lockup.INPUTS["fill_fraction"], bounds=(0.01, 0.99), valid=(0.34, 0.9)),
    "initial_pressure": Quantity(
        "Pa", "absolute, with the liquid saturated", bounds=POSITIVE, valid=(1e5, 1.25e5)
    ),
    "heat_leak": Quantity("W", "spread evenly over the wall", bounds=(0, 1e9)),
    "time": Quantity(
        "s", "since the vent was closed; else until vent_pressure", optional=True, bounds=POSITIVE
    ),
    "vent_pressure": Quantity(
        "Pa", "absolute, for vent_time. The vent stays shut", optional=True, bounds=POSITIVE
    ),
    "rate_from": Quantity(
        "Pa", "where rise_rate begins; else initial_pressure", optional=True, bounds=POSITIVE
    ),
    "initial_ullage_temperature": Quantity(
        "K", "its mean; else that of steady boil-off", optional=True, bounds=(4, 400)
    ),
    "acceleration": replace(CONDITIONS["acceleration"], bounds=(1e-3, 1000), valid=(9, 10.5)),
    "resolution": TANK["resolution"],
}
PARAMETERS = {
    "feed_share": Quantity(
        "",
        "of the wetted wall's heat, that a gentle boundary layer carries to the surface",
        default=0.276,
        origin="fitted",
        bounds=(0, 1),
    ),
    "feed_limit": Quantity(
        "",
        "Δρ/ρ of the liquid at the wall, at which that share is halved",
        default=0.0032,
        origin="fitted",
        bounds=(1e-9, 1),
    ),
    "exchange_nusselt": Quantity(
        "",
        "from the surface to the bulk, beside conduction, on the surface's diameter",
        default=21.5,
        origin="fitted",
        bounds=(0, 1e6),
    ),
}
OUTPUTS = {
    "pressure": Quantity("Pa", valid=(1e5, 7e5)),
    "pressure_rise": Quantity("Pa", numerical=0.01),
    "vent_time": Quantity("s", "to reach vent_pressure", optional=True, numerical=0.01),
    "rise_rate": Quantity("Pa/s", "the mean, from rate_from to vent_pressure", optional=True, numerical=0.01),
    "surface_temperature": Quantity("K", "of the liquid"),
    "liquid_temperature": Quantity("K", "its mean"),
    "ullage_temperature": Quantity("K", "its mean, and the dry wall's"),
    "final_fill_fraction": Quantity(
        "", "near 1 the liquid fills the tank, and near 0 it is gone", valid=(0.01, 0.99)
    ),
}
OF_A_ROW = ("time", "vent_pressure", "rate_from")


@functools.cache
def _saturated_liquid(fluid: str) -> Array:
    """The rows that `hold` names."""
    boiling = boiling_curve(fluid)[0]
    t = np.linspace(boiling[0], boiling[-1], 800)
    wanted = ("P", "H", "D", "C", "isobaric_expansion_coefficient", "isothermal_compressibility", "L", "V")
    table = np.array([t, *(lookup(name, "T", t, "Q", 0, fluid) for name in wanted)])
    table[hold.VOLUME] = 1 / table[hold.VOLUME]
    over = 0.4 * constant("Pcrit", fluid)
    straight = table[hold.ENTHALPY] + table[hold.VOLUME] * (1 - t * table[hold.EXPANSION]) * over
    return np.vstack(
        [table, (lookup("H", "T", t, "P", table[hold.PRESSURE] + over, fluid) - straight) / over**2]
    )


def _vented_ullage(fluid: hold.Fluid, tank: Any, start: Any) -> float:
    """Its temperature in steady boil-off, where the dry wall's heat goes to the surface or leaves with the gas."""
    from scipy.optimize import brentq

    surface, pressure = start.surface_temperature, start.pressure
    dry = tank.heat_leak * np.interp(start.ullage_volume, fluid.shape[0], fluid.shape[2]) / tank.area
    latent = hold.vapor(fluid.gas, pressure, surface)[0] - hold.subcooled(fluid.liquid, pressure, surface)[0]

    def unspent(excess: float) -> float:
        start.ullage_temperature = surface + excess
        given = hold.ullage_conductance(fluid, tank, start) * excess
        vented = (tank.heat_leak - dry + given) / latent
        return dry - given - vented * hold.vapor(fluid.gas, pressure, surface + excess)[1] * excess

    hottest = HOTTEST - surface
    return surface + (
        hottest if unspent(hottest) > 0 else cast(float, brentq(unspent, 0, hottest, xtol=1e-10))
    )


def _start(fluid: hold.Fluid, tank: Any, given: Any) -> SimpleNamespace:
    liquid, pressure, metal = fluid.liquid, given.initial_pressure, fluid.metal
    if not liquid[hold.PRESSURE, 0] <= pressure <= 0.95 * liquid[hold.PRESSURE, -1]:
        raise Impossible(
            f"initial_pressure is {pressure:.5g} Pa, and must lie between the triple point of {given.propellant}, "
            f"{liquid[hold.PRESSURE, 0]:.5g} Pa, and a tenth under its critical point. It is absolute."
        )
    surface = float(np.interp(pressure, liquid[hold.PRESSURE], liquid[hold.TEMPERATURE]))
    if given.initial_ullage_temperature < 0.995 * surface:
        raise Impossible(f"initial_ullage_temperature is under the boiling point, {surface:.4g} K.")
    start = SimpleNamespace(
        pressure=pressure,
        surface_temperature=surface,
        ullage_temperature=surface,
        ullage_volume=tank.volume * (1 - given.fill_fraction),
        liquid_mass=tank.volume * given.fill_fraction / hold.subcooled(liquid, pressure, surface)[1],
    )
    if np.isnan(warm := np.maximum(given.initial_ullage_temperature, surface)):
        warm = _vented_ullage(fluid, tank, start)
    enthalpy, _, volume, _ = hold.vapor(fluid.gas, pressure, warm)
    start.ullage_temperature, start.gas_mass = warm, start.ullage_volume / volume
    start.gas_enthalpy = start.gas_mass * enthalpy + tank.dry_metal * np.interp(warm, metal[0], metal[2])
    return start


def layered(given: Any, last_time: float, last_pressure: float) -> tuple[Array, Array]:
    """The states while there is a surface, until both of these are passed; and the slices at the end."""
    shape = shape_of(given.shape, given.diameter, given.volume, given.dome_ratio)
    outline = np.array([shape.volumes, shape.depths, shape.areas, shape.sections])
    name, metal = given.propellant, wall_curve(given.wall_material)
    fluid = hold.Fluid(_saturated_liquid(name), gases(name, name), metal, outline)
    dry = float(shape.area(given.volume * (1 - given.fill_fraction)))
    tank = {key: value for key, value in vars(given).items() if key in (hold.TANK.names or ())} | {
        "area": shape.areas[-1],
        "dry_metal": dry * given.wall_thickness,
        "wet_metal": (shape.areas[-1] - dry) * given.wall_thickness,
        "last_time": last_time,
        "last_pressure": last_pressure,
    }
    start = _start(fluid, SimpleNamespace(**tank), given)
    # The steps do not depend on what is asked, so neither does an answer. They scale with p V/Q of the ullage.
    growth, first = GROWTH / given.resolution, 0.02 * start.pressure * start.ullage_volume / given.heat_leak
    states = records(hold.STATE, round(20 / growth), **vars(start))
    states["time"] = first * np.expm1(growth * np.arange(len(states)))
    shares = np.diff(np.linspace(0, 1, round(SLICES * given.resolution) + 1) ** 4)
    surface = start.surface_temperature
    held = start.liquid_mass * hold.subcooled(fluid.liquid, start.pressure, surface)[0]
    held += tank["wet_metal"] * np.interp(surface, metal[0], metal[2])
    slices = records(hold.SLICE, len(shares), share=shares, temperature=surface, enthalpy=shares * held)
    work = slices, records(NODE, len(shares) + 1), records(hold.STEP, 1)[0]
    count = compiled(hold.hold, *hold.CALLS)(states, *work, fluid, records(hold.TANK, 1, **tank)[0])
    return states[:count], slices


def _mixed(given: Any, states: Array) -> dict[str, Array]:
    """What follows the last of `states`: the pressure goes on from there as that of mixed contents would."""
    start, end, name = states[0], states[-1], given.propellant
    mass, metal = start["liquid_mass"] + start["gas_mass"], wall_curve(given.wall_material)
    wall = (
        shape_of(given.shape, given.diameter, given.volume, given.dome_ratio).areas[-1] * given.wall_thickness
    )
    t = np.geomspace(start["surface_temperature"], HOTTEST, 1000)
    energy, pressure = (lookup(output, "D", mass / given.volume, "T", t, name) for output in "UP")
    energy = mass * energy + wall * np.interp(t, metal[0], metal[2])
    time, known = (energy - energy[0]) / given.heat_leak, np.isfinite(energy + pressure)
    later, is_full = known & (time > end["time"]), mass / given.volume > constant("rhomass_critical", name)
    boiling = lookup("D", "T", t[later], "Q", 0, name), lookup("D", "T", t[later], "Q", 1, name)
    fill = np.nan_to_num((mass / given.volume - boiling[1]) / (boiling[0] - boiling[1]), nan=float(is_full))
    return {
        "time": time[later],
        "pressure": end["pressure"] + pressure[later] - np.interp(end["time"], time[known], pressure[known]),
        "surface_temperature": np.maximum(t[later], end["surface_temperature"]),
        "liquid_temperature": t[later],
        "ullage_temperature": np.maximum(t[later], end["ullage_temperature"]),
        "final_fill_fraction": np.clip(fill, 0, 1),
    }


def _history(given: Any, last_time: float, last_pressure: float) -> dict[str, Array]:
    def is_enough(history: Mapping[str, Array]) -> bool:
        return history["time"][-1] >= last_time and history["pressure"][-1] >= last_pressure

    states = layered(given, last_time, last_pressure)[0]
    history = {name: states[name] for name in ("time", *OUTPUTS) if name in (hold.STATE.names or ())}
    history["final_fill_fraction"] = 1 - states["ullage_volume"] / given.volume
    if not is_enough(history):
        history = {name: np.append(history[name], values) for name, values in _mixed(given, states).items()}
    if not is_enough(history):
        raise Impossible(
            f"heat_leak would warm the contents past {HOTTEST:g} K within this time, or before vent_pressure. "
            f"The surface is lost after {states['time'][-1]:.3g} s."
        )
    return history


def _smoothly(known: Array, values: Array, wanted: Any) -> Array:
    """Between the steps, with no corners for a fit's slopes to catch on."""
    from scipy.interpolate import PchipInterpolator

    if len(known) < 2:
        return np.multiply.outer(np.where(np.equal(wanted, known[0]), 1, np.nan), values[0])
    return PchipInterpolator(known, values)(wanted)


def _one_tank(given: Any, time: Array, vent_pressure: Array, rate_from: Array) -> dict[str, Array]:
    first = given.initial_pressure
    rate_from = np.where(np.isnan(rate_from), first, rate_from)
    if (rate_from < first).any() or (vent_pressure <= rate_from).any():
        raise Impossible(
            "initial_pressure, rate_from and vent_pressure must rise in that order. All are absolute."
        )
    if given.heat_leak == 0:
        if np.isfinite(vent_pressure).any():
            raise Impossible("with no heat_leak the tank never reaches vent_pressure.")
        given, time = SimpleNamespace(**vars(given) | {"heat_leak": 1e-12}), 0 * time
    history = _history(given, np.nan_to_num(time).max(), np.nan_to_num(vent_pressure).max())
    # An ullage that starts warm may cool at first, and the pressure dip.
    rising = np.append(True, history["pressure"][1:] > np.maximum.accumulate(history["pressure"])[:-1])
    vent_time, since = _smoothly(
        history["pressure"][rising], history["time"][rising], [vent_pressure, rate_from]
    )
    time = np.where(np.isnan(time), vent_time, time)
    values = _smoothly(history["time"], np.array(list(history.values())).T, time)
    found = dict(zip(history, values.T, strict=True))
    return found | {
        "pressure_rise": found["pressure"] - first,
        "vent_time": vent_time,
        "rise_rate": (vent_pressure - rate_from) / (vent_time - since),
    }


@model(
    "tank.closed",
    inputs=INPUTS,
    parameters=PARAMETERS,
    outputs=OUTPUTS,
    equation=(
        "dH = δQ + V dp for the ullage with its dry wall, and for each slice of liquid, which conducts; the surface "
        "gains feed_share/(1 + (Δρ/ρ)/feed_limit) of the wetted wall's heat, and loses exchange_nusselt k/D to the bulk"
    ),
    source="Our own form, with its constants fitted to three hydrogen tanks; see docs/tanks.md",
    limits=(
        "Only hydrogen is measured, in still tanks that are heated evenly. Heat from above raises the pressure "
        "twice as fast. Once the liquid fills the tank, is gone or is critical, the contents are taken as "
        "mixed, which may be too slow."
    ),
    typical=lockup.TYPICAL
    | {"time": 2e4, "diameter": 3.05, "wall_material": "al5083", "wall_thickness": 0.013},
    drafting=drafting.CLOSED,
)
def closed(**given: Any) -> Values:
    """Pressure rise in a closed tank, and the time until it must vent."""
    if np.size(given["time"]) and np.isnan(given["time"]).all() and np.isnan(given["vent_pressure"]).all():
        raise Impossible('give time, vent_pressure or both, as in time="24 h".')
    texts = {name: value for name, value in given.items() if isinstance(value, str)}
    names = [name for name in given if name not in texts]
    columns = dict(zip(names, np.broadcast_arrays(*(given[name] for name in names)), strict=True))
    of_tank, declared = [name for name in names if name not in OF_A_ROW], INPUTS | PARAMETERS
    tanks = np.stack([columns[name].ravel() for name in of_tank], axis=-1)
    found = {name: np.full(len(tanks), np.nan) for name in OUTPUTS}
    # Rows that differ only in time share one solution. A row that lacks a value gets NaN.
    for rows in rows_of_runs(np.unique(np.nan_to_num(tanks, nan=-1), axis=0, return_inverse=True)[1].ravel()):
        tank = dict(zip(of_tank, tanks[rows[0]].tolist(), strict=True))
        if all(declared[name].optional or np.isfinite(value) for name, value in tank.items()):
            asked = (columns[name].ravel()[rows] for name in OF_A_ROW)
            result = _one_tank(SimpleNamespace(**texts, **tank), *asked)
            for name, values in found.items():
                values[rows] = result[name]
    return {name: values.reshape(columns["time"].shape) for name, values in found.items()}
