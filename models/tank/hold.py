"""The time loop of a closed tank: slices of liquid under a saturated surface, and the ullage with its dry wall.

Each part's enthalpy is the state, and gains heat and V dp, so mass and energy are kept to rounding.
"""

from typing import NamedTuple

import numpy as np

from ..declare import Array
from ..physical import GAS_CONSTANT
from . import exchange, records, tables, ullage
from .exchange import relaxed
from .records import Record, floats
from .tables import Gases, gas_state, interpolate
from .ullage import VAPOR, reduce_chain, settle_chain

CALLS = (exchange, records, tables, ullage)
LEAST_ULLAGE, LEAST_LIQUID = 0.004, 0.002  # of the volume, under which there is no surface to speak of

# The rows of the table of saturated liquid, which is evenly spaced in temperature. All is per kilogram.
TEMPERATURE, PRESSURE, ENTHALPY, VOLUME, CP, EXPANSION, COMPRESSIBILITY, CONDUCTIVITY, VISCOSITY = np.arange(
    9
)
ENTHALPY_BEND = VISCOSITY + 1  # of the square of the pressure above saturation

# `share` is of the liquid's mass and of the wetted wall's metal, whose heat `enthalpy` and `capacity` include.
# `gain` is the heat from the wall in this step, and `squeeze` is m T ∂v/∂T, the warming by a pascal.
# `liquid_enthalpy` is of a kilogram.
SLICE = floats("share enthalpy temperature capacity volume gain squeeze liquid_enthalpy")
TANK = floats(
    "volume area heat_leak wall_thickness wet_metal dry_metal acceleration"
    " feed_share feed_limit exchange_nusselt last_time last_pressure"
)
# `gas_enthalpy` includes the dry wall's.
STATE = floats(
    "time pressure surface_temperature liquid_temperature ullage_temperature"
    " liquid_mass gas_mass gas_enthalpy ullage_volume"
)
# What holds throughout a step: heats in J, and conductances times the step in J/K.
STEP = floats("dry_heat feed from_gas to_bulk liquid_enthalpy")


class Fluid(NamedTuple):
    """`metal` is the wall's curve, and `shape` has the rows volume, depth, wall area and cross-section."""

    liquid: Array
    gas: Gases
    metal: Array
    shape: Array


def saturated(liquid: Array, row: np.integer, temperature: float) -> float:
    place = (temperature - liquid[TEMPERATURE, 0]) / (liquid[TEMPERATURE, 1] - liquid[TEMPERATURE, 0])
    i = min(max(int(place), 0), liquid.shape[1] - 2)
    return liquid[row, i] + (place - i) * (liquid[row, i + 1] - liquid[row, i])


def subcooled(liquid: Array, pressure: float, temperature: float) -> tuple[float, float]:
    """Enthalpy and volume of a kilogram, carried on from saturation at this temperature."""
    over, volume = pressure - saturated(liquid, PRESSURE, temperature), saturated(liquid, VOLUME, temperature)
    gained = volume * (1 - temperature * saturated(liquid, EXPANSION, temperature)) * over
    gained += saturated(liquid, ENTHALPY_BEND, temperature) * over**2
    shrunk = np.exp(-saturated(liquid, COMPRESSIBILITY, temperature) * over)
    return saturated(liquid, ENTHALPY, temperature) + gained, volume * shrunk


def vapor(gas: Gases, pressure: float, temperature: float) -> tuple[float, float, float, float]:
    """Enthalpy, cp and volume of a kilogram, and conductivity."""
    h, cp, z, k, _ = gas_state(gas, VAPOR, pressure, temperature)
    return (
        h / gas.vapor_mass,
        cp / gas.vapor_mass,
        z * GAS_CONSTANT * temperature / (pressure * gas.vapor_mass),
        k,
    )


def ullage_conductance(fluid: Fluid, tank: Record, now: Record) -> float:
    """W/K from the ullage's mean to the surface. Its gas is stably layered, so it conducts, as does the dry wall.

    Heat that enters evenly along a length L meets, in the mean, the resistance of L/3.
    """
    shape, metal, volume = fluid.shape, fluid.metal, now.ullage_volume
    depth, dry = interpolate(volume, shape[0], shape[1]), interpolate(volume, shape[0], shape[2])
    section = interpolate(volume, shape[0], shape[3])
    in_wall = interpolate((now.surface_temperature + now.ullage_temperature) / 2, metal[0], metal[3])
    in_gas = vapor(fluid.gas, now.pressure, now.ullage_temperature)[3]
    return 3 * section * (in_gas / depth + in_wall * tank.wall_thickness * 4 * np.pi / dry)


def fed_share(liquid: Array, tank: Record, temperature: float) -> float:
    """Of the wetted wall's heat, what its boundary layer carries up to the surface.

    A vigorous boundary layer stirs its heat into the bulk instead. Its vigour is Δρ/ρ at the wall, by Nu = 0.13 Ra^⅓.
    """
    k, expansion = saturated(liquid, CONDUCTIVITY, temperature), saturated(liquid, EXPANSION, temperature)
    volume, cp = saturated(liquid, VOLUME, temperature), saturated(liquid, CP, temperature)
    diffusivities = saturated(liquid, VISCOSITY, temperature) * volume * k * volume / cp
    at_one_kelvin = 0.13 * k * (tank.acceleration * expansion / diffusivities) ** (1 / 3)
    lightness = expansion * (tank.heat_leak / tank.area / at_one_kelvin) ** 0.75
    return tank.feed_share / (1 + lightness / tank.feed_limit)


def refresh_slices(slices: Array, fluid: Fluid, tank: Record, now: Record) -> None:
    """Find each temperature from its enthalpy, and what follows from it."""
    liquid, metal = fluid.liquid, fluid.metal
    now.ullage_volume, now.liquid_temperature = tank.volume, 0.0
    for i in range(len(slices)):
        part = slices[i]
        mass, wall = part.share * now.liquid_mass, part.share * tank.wet_metal
        for _ in range(2):
            t = part.temperature
            part.capacity = mass * saturated(liquid, CP, t) + wall * interpolate(t, metal[0], metal[1])
            held = mass * subcooled(liquid, now.pressure, t)[0] + wall * interpolate(t, metal[0], metal[2])
            part.temperature += (part.enthalpy - held) / part.capacity
        part.volume = mass * subcooled(liquid, now.pressure, part.temperature)[1]
        part.squeeze = part.volume * part.temperature * saturated(liquid, EXPANSION, part.temperature)
        now.ullage_volume -= part.volume
        now.liquid_temperature += part.share * part.temperature


def prepare(
    slices: Array, chain: Array, step: Record, fluid: Fluid, tank: Record, now: Record, dt: float
) -> None:
    """Share out the heat leak, and set the conductances. The first node of `chain` is the surface."""
    shape, level, bulk = fluid.shape, now.ullage_volume, slices[len(slices) - 1].temperature
    k, fed = saturated(fluid.liquid, CONDUCTIVITY, slices[0].temperature), fed_share(fluid.liquid, tank, bulk)
    flux, above = tank.heat_leak * dt / tank.area, interpolate(level, shape[0], shape[2])
    step.dry_heat, step.feed, step.liquid_enthalpy = flux * above, fed * flux * (tank.area - above), 0.0
    step.from_gas = ullage_conductance(fluid, tank, now) * dt
    width = np.sqrt(4 * interpolate(level, shape[0], shape[3]) / np.pi)
    depth, capacity = interpolate(level, shape[0], shape[1]), 0.0
    for i in range(len(slices)):
        part = slices[i]
        middle = interpolate(level + part.volume / 2, shape[0], shape[1])
        chain[i].link = k * interpolate(level, shape[0], shape[3]) * dt / (middle - depth)
        depth, level = middle, level + part.volume
        reached = interpolate(level, shape[0], shape[2])
        part.gain, above = (1 - fed) * flux * (reached - above), reached
        capacity += part.capacity
        part.liquid_enthalpy = subcooled(fluid.liquid, now.pressure, part.temperature)[0]
        step.liquid_enthalpy += part.share * part.liquid_enthalpy
    step.to_bulk = relaxed(tank.exchange_nusselt * k * np.pi * width / 4 * dt, capacity)


def attempt(
    slices: Array, chain: Array, step: Record, fluid: Fluid, tank: Record, now: Record, then: Record
) -> float:
    """Take the step to `then.surface_temperature`, and give the share by which the contents overfill the tank."""
    liquid, metal, surface = fluid.liquid, fluid.metal, then.surface_temperature
    then.pressure = pressure = saturated(liquid, PRESSURE, surface)
    rise, sunk = pressure - now.pressure, step.to_bulk * (surface - slices[len(slices) - 1].temperature)
    chain[0].value, chain[0].capacity = surface, 1e30
    for i in range(len(slices)):
        part = slices[i]
        heat = part.gain + part.share * sunk + part.squeeze * rise
        chain[i + 1].value, chain[i + 1].capacity = part.temperature + heat / part.capacity, part.capacity
    reduce_chain(chain)
    settle_chain(chain, 0.0)
    spare, volume = step.feed, 0.0
    for i in range(len(slices)):
        part = slices[i]
        chain[i + 1].value = min(chain[i + 1].value, surface)  # any warmer, and it would boil
        spare += part.gain + part.squeeze * rise - part.capacity * (chain[i + 1].value - part.temperature)
        volume += part.share * subcooled(liquid, pressure, chain[i + 1].value)[1]
    # What evaporates leaves every slice alike, so the surface also warms it from the liquid's mean.
    leaving = vapor(fluid.gas, pressure, surface)[0]
    latent, gas_volume = leaving - step.liquid_enthalpy, 0.0
    for _ in range(4):
        t = then.ullage_temperature
        given = step.from_gas * (t - surface)
        evaporated = (spare + given) / latent
        then.gas_mass, then.liquid_mass = now.gas_mass + evaporated, now.liquid_mass - evaporated
        then.gas_enthalpy = (
            now.gas_enthalpy + step.dry_heat - given + now.ullage_volume * rise + evaporated * leaving
        )
        h, cp, gas_volume, _ = vapor(fluid.gas, pressure, t)
        held = then.gas_mass * h + tank.dry_metal * interpolate(t, metal[0], metal[2])
        capacity = abs(then.gas_mass) * cp + tank.dry_metal * interpolate(t, metal[0], metal[1])
        capacity += step.from_gas * (1 + (h - leaving) / latent)
        then.ullage_temperature = max(t + (then.gas_enthalpy - held) / capacity, t / 2)
    return (then.gas_mass * gas_volume + then.liquid_mass * volume) / tank.volume - 1


def settle(slices: Array, chain: Array, now: Record, then: Record) -> None:
    """Give the slices the step's heat. Any that are warmer than those above them mix with those."""
    first, evaporated = 0, now.liquid_mass - then.liquid_mass
    while first < len(slices):
        last, warmest, heat, capacity = first, 0.0, 0.0, 0.0
        for i in range(first, len(slices)):
            heat, capacity = heat + slices[i].capacity * chain[i + 1].value, capacity + slices[i].capacity
            if heat / capacity > warmest:
                last, warmest = i, heat / capacity
        for i in range(first, last + 1):
            part = slices[i]
            work = (part.volume - part.squeeze) * (then.pressure - now.pressure)
            part.enthalpy += part.capacity * (warmest - part.temperature) + work
            part.enthalpy -= part.share * evaporated * part.liquid_enthalpy
            part.temperature = warmest
        first = last + 1


def hold(states: Array, slices: Array, chain: Array, step: Record, fluid: Fluid, tank: Record) -> int:
    """Step through the times of `states`, by backward differences, and give the number that were reached.

    It ends two steps past the tank's last time and pressure, or where the surface is lost.
    """
    refresh_slices(slices, fluid, tank, states[0])
    highest = fluid.liquid[TEMPERATURE, fluid.liquid.shape[1] - 1]
    for n in range(1, len(states)):
        now, then = states[n - 1], states[n]
        if n > 2 and states[n - 2].time >= tank.last_time and states[n - 2].pressure >= tank.last_pressure:
            return n
        prepare(slices, chain, step, fluid, tank, now, then.time - now.time)
        before, overfill, missed = now.surface_temperature, 1.0, 0.0
        then.ullage_temperature = now.ullage_temperature
        then.surface_temperature = 2 * before - states[max(n - 2, 0)].surface_temperature
        for trial in range(20):  # by secants
            surface, overfill = then.surface_temperature, attempt(slices, chain, step, fluid, tank, now, then)
            if abs(overfill) < 1e-12 or trial == 19:
                break
            move = -overfill * (surface - before) / (overfill - missed) if trial else 1e-5 * surface
            then.surface_temperature, before, missed = min(surface + move, highest), surface, overfill
        if not abs(overfill) < 1e-8:
            return n
        settle(slices, chain, now, then)
        refresh_slices(slices, fluid, tank, then)
        if not LEAST_ULLAGE < then.ullage_volume / tank.volume < 1 - LEAST_LIQUID:
            return n + (0 < then.ullage_volume < tank.volume)
    return len(states)
