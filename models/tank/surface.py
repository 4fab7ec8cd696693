"""Heat and mass across the liquid's surface in one time step, in the layered form or Nein and Thompson's."""

import numpy as np

from ..declare import Array
from .convection import stable_convection
from .exchange import (
    TRACE,
    at_most,
    heat_coefficient,
    liquid_coefficient,
    relaxed,
    stefan,
    thermal_diffusivity,
    vapor_conductance,
)
from .records import Record
from .tables import Gases, gas_diffusivity, interpolate
from .ullage import estimate, fraction, reduce_chain, settle_chain


def surface_layer(gas: Array, layer: Record, volume: float) -> None:
    """The gas that the surface sees: a mean whose weights fall by e for each `volume` above the liquid.

    The report's T_g is that of its lowest slice, which would make the result depend on the grid.
    """
    total = 0.0
    for i in range(len(gas)):
        total += gas[i].volume
    layer.volume, remaining = -volume * np.expm1(-total / volume), volume
    layer.vapor = layer.other = layer.capacity = layer.enthalpy = layer.temperature = 0.0
    layer.density = layer.conductivity = layer.viscosity = 0.0
    for i in range(len(gas)):
        parcel = gas[i]
        seen = -remaining * np.expm1(-parcel.volume / volume)
        remaining -= seen
        parcel.weight, share = seen / layer.volume, seen / parcel.volume
        layer.vapor += share * parcel.vapor
        layer.other += share * parcel.other
        layer.capacity += share * parcel.capacity
        layer.enthalpy += share * parcel.vapor * parcel.vapor_enthalpy
        layer.temperature += parcel.weight * estimate(parcel)
        layer.density += parcel.weight * parcel.density
        layer.conductivity += parcel.weight * parcel.conductivity
        layer.viscosity += parcel.weight * parcel.viscosity
    layer.vapor_enthalpy = layer.enthalpy / max(layer.vapor, TRACE)


def across_layers(
    layer: Record, settings: Record, moment: Record, buoyancy: float, diffusivity: float
) -> float:
    """As a velocity, through gas that is stably layered."""
    width = np.sqrt(4 * moment.surface_area / np.pi)
    return stable_convection(
        buoyancy, layer.density, layer.viscosity, diffusivity, settings.stable_factor, width
    )


def gas_coefficient(layer: Record, settings: Record, moment: Record, drop: float) -> float:
    """Free convection of heat to the surface."""
    if not settings.layered:
        return heat_coefficient(layer, settings, moment.acceleration, drop)
    buoyancy = moment.acceleration * drop / layer.temperature
    speed = across_layers(layer, settings, moment, buoyancy, thermal_diffusivity(layer))
    return speed * layer.capacity / layer.volume


def gas_conductance(
    layer: Record,
    table: Gases,
    settings: Record,
    moment: Record,
    pressure: float,
    excess: float,
    forced: float,
) -> float:
    """Of vapour to the surface, in mol/(m² s). `excess` is the difference of its mole fraction."""
    buoyancy = moment.acceleration * excess
    if not settings.layered:
        return vapor_conductance(layer, table, settings, pressure, buoyancy, forced)
    speed = across_layers(
        layer, settings, moment, buoyancy, gas_diffusivity(table, pressure, layer.temperature)
    )
    return (speed + forced) * (layer.vapor + layer.other) / layer.volume


def to_bulk(offered: float, excess: float, settings: Record, moment: Record, held: float, dt: float) -> float:
    """The heat that goes on into the liquid's bulk, from a surface that is `excess` warmer.

    Subcooled liquid takes the heat that is `offered`, so that little evaporates. It takes at least what
    crosses its stable layers, which condenses vapour, and at most what free convection could carry.
    """
    if not settings.layered:
        return 0.0
    exposure, width = moment.surface_area * dt, np.sqrt(4 * moment.surface_area / np.pi)
    most = excess * relaxed(liquid_coefficient(settings, moment.acceleration, excess) * exposure, held)
    if excess <= 0:  # a surface that evaporation has cooled sinks
        return most
    buoyancy, density = moment.acceleration * settings.liquid_expansion * excess, settings.liquid_density
    speed = stable_convection(
        buoyancy,
        density,
        settings.liquid_viscosity,
        settings.liquid_diffusivity,
        settings.stable_factor,
        width,
    )
    least = excess * relaxed(speed * density * settings.liquid_cp * exposure, held)
    return min(max(offered, least), most)


def with_liquid(
    gas: Array,
    layer: Record,
    liquid: Array,
    table: Gases,
    settings: Record,
    moment: Record,
    ledger: Record,
    forced: tuple[float, float],
    dt: float,
) -> None:
    """Equations (8) and (13). The surface is saturated, at the temperature that balances its heat.

    `liquid` is a chain under the surface, per unit area, whose values are the excess over the bulk.
    """
    curve, pressure, area = table.boiling, ledger.pressure, moment.surface_area
    surface_layer(gas, layer, settings.layer_depth * area)
    drop, x = layer.temperature - ledger.surface_temperature, fraction(layer)
    h = gas_coefficient(layer, settings, moment, drop) + forced[0] * moment.surface_decay
    from_gas = relaxed(h * area * dt, layer.capacity)
    reduce_chain(liquid)
    to_liquid, beneath = area * liquid[0].held, ledger.liquid_temperature + liquid[0].mean
    held = settings.liquid_density * settings.liquid_cp * (settings.volume - moment.volume)
    low, high = curve[1, 0], np.log(pressure)  # the logarithm of the vapour pressure at the surface
    surface = spare = sunk = latent = condensate = 0.0
    for _ in range(48 if table.two else 1):
        middle = (low + high) / 2 if table.two else high
        surface = interpolate(middle, curve[1], curve[0])
        spare = from_gas * (layer.temperature - surface) - to_liquid * (surface - beneath)
        sunk = to_bulk(spare, surface - ledger.liquid_temperature, settings, moment, held, dt)
        spare -= sunk
        condensate = interpolate(middle, curve[1], curve[2])
        latent = (interpolate(middle, curve[1], curve[3]) if spare > 0 else layer.vapor_enthalpy) - condensate
        at_surface, stirring = np.exp(middle) / pressure, forced[1] * moment.surface_decay
        flux = gas_conductance(layer, table, settings, moment, pressure, x - at_surface, stirring)
        if spare > latent * relaxed(flux * area * dt, layer.vapor + layer.other) * stefan(x, at_surface):
            low = middle
        else:
            high = middle
    evaporated = spare / latent if layer.vapor > TRACE or spare > 0 else 0.0
    given = 0.0
    for i in range(len(gas)):
        parcel = gas[i]
        change = -from_gas * parcel.weight * (estimate(parcel) - surface)
        if evaporated >= 0:
            moles = evaporated * parcel.weight
            change += moles * (condensate + latent)
        else:
            share = parcel.weight * layer.volume / parcel.volume * parcel.vapor / layer.vapor
            moles = -at_most(-evaporated * share, parcel.vapor)
            change += moles * parcel.vapor_enthalpy
        parcel.vapor += moles
        parcel.enthalpy += change
        given += moles * condensate - change
        ledger.surface_condensed -= moles * table.vapor_mass
        ledger.condensate_enthalpy -= moles * condensate
    settle_chain(liquid, (given - sunk) / area)
    ledger.liquid_temperature += sunk / held
    ledger.liquid_heat += given
    ledger.surface_temperature = surface
