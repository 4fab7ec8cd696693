"""Heat and mass that the gas gives to the wall, and the outside to the tank, in one time step."""

import numpy as np

from ..declare import Array
from .convection import forced_convection, free_convection
from .records import Record
from .tables import Gases, gas_diffusivity, interpolate
from .ullage import fraction

TRACE = 1e-300  # of the other gas in pure vapour, so that Stefan's logarithm exists


def relaxed(conductance: float, capacity: float) -> float:
    """Conductance × time, lessened because the difference that drives it decays within the step."""
    return -capacity * np.expm1(-conductance / capacity)


def at_most(wanted: float, available: float) -> float:
    """`wanted` while it is small, bending smoothly so as never to take all that is available."""
    return 0.8 * available * np.tanh(wanted / (0.8 * available)) if available > 0 else 0.0


def thermal_diffusivity(parcel: Record) -> float:
    return parcel.conductivity * parcel.volume / parcel.capacity


def heat_coefficient(parcel: Record, settings: Record, acceleration: float, drop: float) -> float:
    """Equations (2) and (4), with the properties of the gas at its own temperature."""
    buoyancy, alpha = acceleration * drop / parcel.temperature, thermal_diffusivity(parcel)
    speed = free_convection(buoyancy, parcel.density, parcel.viscosity, alpha, settings.c1, settings.c4)
    return speed * parcel.capacity / parcel.volume


def jet(
    inlet: Record, table: Gases, pressure: float, mass_flux: float, radius: float, constants: tuple
) -> tuple[float, float]:
    """h_o of (5) or (6), and Y_so of (12), with the properties of the entering gas."""
    alpha, diffusivity = thermal_diffusivity(inlet), gas_diffusivity(table, pressure, inlet.temperature)
    heat = forced_convection(mass_flux, radius, inlet.density, inlet.viscosity, alpha, constants)
    mass = forced_convection(mass_flux, radius, inlet.density, inlet.viscosity, diffusivity, constants)
    return heat * inlet.capacity / inlet.volume, mass


def vapor_conductance(
    parcel: Record, table: Gases, settings: Record, pressure: float, buoyancy: float, forced: float
) -> float:
    """Y of (11) and (13) times the molar density, in mol/(m² s)."""
    diffusivity = gas_diffusivity(table, pressure, parcel.temperature)
    free = free_convection(buoyancy, parcel.density, parcel.viscosity, diffusivity, settings.c6, settings.c8)
    return (free + forced) * (parcel.vapor + parcel.other) / parcel.volume


def stefan(gas_fraction: float, surface_fraction: float) -> float:
    """What drives evaporation through a gas that does not condense: φ_i − φ_g where both are small."""
    return np.log(max(1 - gas_fraction, TRACE) / max(1 - surface_fraction, TRACE))


def faced_area(wall: Array, first: int, top: float, bottom: float) -> float:
    """Of the wall between two levels, given as the volumes above them. `top` lies in the strip `first`."""
    area = 0.0
    for j in range(first, len(wall)):
        upper, lower = wall[j - 1].bottom if j else 0.0, wall[j].bottom
        if upper >= bottom:
            break
        area += wall[j].area * (min(bottom, lower) - max(top, upper)) / (lower - upper)
    return area


def with_wall(
    gas: Array,
    wall: Array,
    table: Gases,
    settings: Record,
    moment: Record,
    ledger: Record,
    forced: tuple[float, float],
    dt: float,
) -> None:
    """Equation (7) and condensation, wherever a parcel faces a strip. The condensate runs down to the liquid.

    A parcel is shared among its strips by area. By volume, a flat lid would have almost no gas to cool.
    """
    curve, pressure = table.boiling, ledger.pressure
    boiling = interpolate(np.log(pressure), curve[1], curve[0])
    i, j, top, edge = len(gas) - 1, 0, 0.0, gas[len(gas) - 1].volume
    temperature, faced = gas[i].temperature, 0.0
    while j < len(wall):
        parcel, strip = gas[i], wall[j]
        bottom = min(edge, strip.bottom) if i > 0 else strip.bottom
        if bottom > top:
            if faced == 0:
                faced = faced_area(wall, j, top, edge if i > 0 else np.inf)
            area = strip.area * (bottom - top) / (strip.bottom - (wall[j - 1].bottom if j else 0.0))
            of_gas = area / faced
            metal, drop = area * settings.wall_thickness * strip.capacity, temperature - strip.temperature
            # A slab that is heated on one face has its mean temperature a third of the way in.
            h, in_metal = (
                settings.constant_h,
                settings.layered * settings.wall_thickness / (3 * strip.conductivity),
            )
            if h < 0:
                h = heat_coefficient(parcel, settings, moment.acceleration, drop)
                h = h * (settings.wall_factor if settings.layered else 1.0) + forced[0] * strip.decay
                h /= 1 + h * in_metal
            heat = drop * relaxed(h * area * dt, 1 / (1 / (of_gas * parcel.capacity) + 1 / metal))
            parcel.enthalpy -= heat
            warmed = strip.temperature + heat / metal / 2
            if settings.mass_transfer and settings.film_coefficient > 0 and warmed < boiling:
                x = fraction(parcel)
                dew = interpolate(np.log(max(x, TRACE) * pressure), curve[1], curve[0])
                at_wall = np.exp(interpolate(warmed, curve[0], curve[1])) / pressure
                if warmed < dew and at_wall < x:
                    liquid = interpolate(dew, curve[0], curve[2])
                    latent, resistance = (
                        parcel.vapor_enthalpy - liquid,
                        1 / settings.film_coefficient + in_metal,
                    )
                    if table.two:  # the vapour must also diffuse to the film
                        buoyancy, stirring = moment.acceleration * (x - at_wall), forced[1] * strip.decay
                        flux = vapor_conductance(parcel, table, settings, pressure, buoyancy, stirring)
                        resistance += (dew - warmed) / (-stefan(x, at_wall) * flux * latent)
                    excess = of_gas * (parcel.vapor + parcel.other) * (x - at_wall) / (1 - at_wall)
                    moles = at_most((dew - warmed) * relaxed(area * dt / resistance, metal) / latent, excess)
                    parcel.vapor -= moles
                    parcel.enthalpy -= moles * parcel.vapor_enthalpy
                    heat += moles * latent
                    ledger.wall_condensed += moles * table.vapor_mass
                    ledger.condensate_enthalpy += moles * liquid
            strip.enthalpy += heat / (strip.area * settings.wall_thickness)
            ledger.wall_heat += heat
            top = bottom
        if i > 0 and edge < strip.bottom:
            i -= 1
            edge, temperature, faced = edge + gas[i].volume, gas[i].temperature, 0.0
        else:
            j += 1


def liquid_coefficient(settings: Record, acceleration: float, drop: float) -> float:
    """Equation (9)."""
    buoyancy, density = acceleration * settings.liquid_expansion * drop, settings.liquid_density
    viscosity, alpha = settings.liquid_viscosity, settings.liquid_diffusivity
    return (
        density
        * settings.liquid_cp
        * free_convection(buoyancy, density, viscosity, alpha, settings.c1, settings.c4)
    )


def with_outside(
    wall: Array, metal: Array, settings: Record, moment: Record, ledger: Record, dt: float
) -> None:
    """Heat the dry wall, and the liquid through the wetted wall. All of that heat is sensible, as in the report."""
    thickness, conductance = settings.wall_thickness, moment.outside_conductance
    for j in range(len(wall)):
        strip = wall[j]
        flux = moment.outside_flux + conductance * (moment.ambient_temperature - strip.temperature)
        heat = flux * dt / (1 + conductance * dt / (thickness * strip.capacity))
        strip.enthalpy += heat / thickness
        ledger.outside_heat += heat * strip.area
        strip.temperature = interpolate(strip.enthalpy, metal[2], metal[0])
        strip.capacity = interpolate(strip.temperature, metal[0], metal[1])
        strip.conductivity = interpolate(strip.temperature, metal[0], metal[3])
    before, bulk, h = ledger.wetted_temperature, ledger.liquid_temperature, 0.0
    inertia = thickness * interpolate(before, metal[0], metal[1]) / dt
    gain = inertia * (before - bulk) + moment.outside_flux + conductance * (moment.ambient_temperature - bulk)
    excess = before - bulk
    for _ in range(6):
        h = liquid_coefficient(settings, moment.acceleration, excess)
        excess = gain / (inertia + conductance + h)
    held = settings.liquid_density * settings.liquid_cp * (settings.volume - moment.volume)
    ledger.liquid_temperature += excess * relaxed(h * moment.wetted_area * dt, held) / held
    ledger.wetted_temperature = bulk + excess
