"""The gas, as a stack of parcels with the oldest at the liquid. Nothing here allocates, so it compiles fast.

Parcels move with the gas, so there is no numerical diffusion and no limit on the time step. Two gases mix
by Dalton's law, each with its real properties at its partial pressure.
"""

import numpy as np

from ..declare import Array
from ..physical import GAS_CONSTANT
from .records import Record
from .tables import Gases, gas_diffusivity, gas_state, interpolate

# Not plain integers, for each of which numba would compile `gas_state` anew.
VAPOR, OTHER = np.arange(2)


def fraction(parcel: Record) -> float:
    """Of vapour, by moles."""
    return parcel.vapor / (parcel.vapor + parcel.other)


def estimate(parcel: Record) -> float:
    """The temperature, to first order, after changes that `refresh` has not yet seen."""
    known = parcel.vapor * parcel.vapor_enthalpy + parcel.other * parcel.other_enthalpy
    return parcel.temperature + (parcel.enthalpy - known) / parcel.capacity


def evaluate(parcel: Record, table: Gases, pressure: float, temperature: float) -> None:
    """Set the parcel's properties at a temperature."""
    moles, x = parcel.vapor + parcel.other, fraction(parcel)
    h, cp, z, k, mu = gas_state(table, VAPOR, x * pressure, temperature)
    parcel.vapor_enthalpy = h
    if table.two:
        h2, cp2, z2, k2, mu2 = gas_state(table, OTHER, (1 - x) * pressure, temperature)
        parcel.other_enthalpy = h2
        cp, z = x * cp + (1 - x) * cp2, x * z + (1 - x) * z2
        k = (x * k + (1 - x) * k2 + 1 / (x / k + (1 - x) / k2)) / 2  # Mathur, Tondon and Saxena
        share = x / (x + (1 - x) * np.sqrt(table.other_mass / table.vapor_mass))  # Herning and Zipperer
        mu = share * mu + (1 - share) * mu2
    parcel.temperature, parcel.capacity = temperature, moles * cp
    parcel.conductivity, parcel.viscosity = k, mu
    parcel.volume = moles * z * GAS_CONSTANT * temperature / pressure
    parcel.density = (parcel.vapor * table.vapor_mass + parcel.other * table.other_mass) / parcel.volume


def fill(parcel: Record, table: Gases, pressure: float, temperature: float, x: float, volume: float) -> None:
    """Make the parcel this volume of gas, of which the fraction `x` is vapour."""
    parcel.vapor, parcel.other = x, 1 - x
    evaluate(parcel, table, pressure, temperature)
    moles = volume / parcel.volume
    parcel.vapor, parcel.other = moles * x, moles * (1 - x)
    parcel.volume, parcel.capacity = volume, moles * parcel.capacity
    parcel.enthalpy = parcel.vapor * parcel.vapor_enthalpy + parcel.other * parcel.other_enthalpy


def refresh(gas: Array, table: Gases, pressure: float) -> None:
    """Find each temperature from its enthalpy. What two Newton steps leave is taken up the next time."""
    for i in range(len(gas)):
        for _ in range(2):
            evaluate(gas[i], table, pressure, max(estimate(gas[i]), gas[i].temperature / 2))


def compress(gas: Array, table: Gases, before: float, after: float) -> None:
    """dH = V dp, integrated as for a perfect gas."""
    for i in range(len(gas)):
        kappa = before * gas[i].volume / (gas[i].capacity * gas[i].temperature)
        gas[i].enthalpy += gas[i].capacity * gas[i].temperature * ((after / before) ** kappa - 1)
    refresh(gas, table, after)


def regulate(
    gas: Array, table: Gases, pressure: float, moment: Record, least: float, most: float
) -> tuple[float, float]:
    """Bring the gas to the set pressure, or as near as the valve allows; give that and the volume let in.

    `least` and `most` are the valve's limits, as volumes of pressurant at the set pressure.
    """
    admitted = 0.0
    for _ in range(12):
        volume, softness = 0.0, 0.0  # softness is −d ln V / d ln p
        for i in range(len(gas)):
            volume += gas[i].volume
            softness += gas[i].volume * (
                1 - pressure * gas[i].volume / (gas[i].capacity * gas[i].temperature)
            )
        softness /= volume
        wanted = moment.volume - volume * (pressure / moment.pressure) ** softness
        admitted, reached = min(max(wanted, least), most), moment.pressure
        if admitted != wanted:
            entering = admitted * moment.pressure / pressure
            softness = (softness * volume + entering) / (volume + entering)
            reached = pressure * ((volume + entering) / moment.volume) ** (1 / softness)
        if abs(reached / pressure - 1) < 1e-12:
            break
        compress(gas, table, pressure, reached)
        pressure = reached
    return pressure, admitted


def reduce_chain(chain: Array) -> None:
    """First half of an implicit diffusion step: what each node and all beyond it hold, and at what value."""
    held, mean = 0.0, 0.0
    for i in range(len(chain) - 1, -1, -1):
        node = chain[i]
        felt = held * node.link / (held + node.link) if held > 0 else 0.0
        held = node.capacity + felt
        mean = (node.capacity * node.value + felt * mean) / held
        node.held, node.mean = held, mean


def settle_chain(chain: Array, gain: float) -> None:
    """Second half: the new values, once the first node has been given `gain`."""
    chain[0].value = chain[0].mean + gain / chain[0].held
    for i in range(1, len(chain)):
        node, link = chain[i], chain[i - 1].link
        node.value = (node.held * node.mean + link * chain[i - 1].value) / (node.held + link)


def turn_over(gas: Array) -> None:
    """Give every parcel the mean composition, at its own temperature.

    The wall's boundary layer carries the whole ullage round within seconds. On the way the gas takes the
    temperature of each level, but keeps what it is made of. The little enthalpy that is left over is shared out.
    """
    vapor = moles = capacity = left_over = 0.0
    for i in range(len(gas)):
        vapor, moles = vapor + gas[i].vapor, moles + gas[i].vapor + gas[i].other
        capacity += gas[i].capacity
    for i in range(len(gas)):
        parcel = gas[i]
        own = parcel.vapor + parcel.other
        change = (own * vapor / moles - parcel.vapor) * (parcel.vapor_enthalpy - parcel.other_enthalpy)
        parcel.vapor, parcel.other = own * vapor / moles, own * max(1 - vapor / moles, 0.0)
        parcel.enthalpy += change
        left_over -= change
    for i in range(len(gas)):
        gas[i].enthalpy += left_over * gas[i].capacity / capacity


def diffuse(
    gas: Array, chain: Array, table: Gases, shape: Array, settings: Record, pressure: float, dt: float
) -> None:
    """Diffusion and conduction along the axis, with the report's additions ED and EK for stirring.

    `shape` has the rows volume, depth and cross-section. A mixed ullage has links without resistance.
    """
    above = 0.0
    for i in range(len(gas) - 1, 0, -1):
        above += gas[i].volume
        section = interpolate(above, shape[0], shape[2])
        gas[i - 1].opening = dt * section**2 / ((gas[i].volume + gas[i - 1].volume) / 2)
        if settings.ek + settings.ed > 0:
            gas[i - 1].depth = interpolate(above, shape[0], shape[1])
    if table.two and settings.layered:
        turn_over(gas)
    elif table.two:
        for i in range(len(gas)):
            parcel, moles = gas[i], gas[i].vapor + gas[i].other
            coefficient = gas_diffusivity(table, pressure, parcel.temperature)
            coefficient += settings.ed * np.exp(-settings.ed_decay * parcel.depth)
            chain[i].value, chain[i].capacity = fraction(parcel), moles
            chain[i].link = 1e30 if settings.mixed else coefficient * parcel.opening * moles / parcel.volume
        reduce_chain(chain)
        settle_chain(chain, 0.0)
        rising = 0.0  # vapour through the upper face, against as much of the other gas
        for i in range(len(gas)):
            parcel, x = gas[i], min(max(chain[i].value, 0.0), 1.0)
            rising += parcel.vapor - x * chain[i].capacity
            parcel.vapor, parcel.other = x * chain[i].capacity, (1 - x) * chain[i].capacity
            if i + 1 < len(gas):
                carried = rising * (parcel.vapor_enthalpy - parcel.other_enthalpy)
                parcel.enthalpy -= carried
                gas[i + 1].enthalpy += carried
    for i in range(len(gas)):
        parcel = gas[i]
        conductivity = parcel.conductivity + settings.ek * np.exp(-settings.ek_decay * parcel.depth)
        chain[i].value, chain[i].capacity = estimate(parcel), parcel.capacity
        chain[i].link = 1e30 if settings.mixed else conductivity * parcel.opening
    reduce_chain(chain)
    settle_chain(chain, 0.0)
    for i in range(len(gas)):
        gas[i].enthalpy += gas[i].capacity * (chain[i].value - estimate(gas[i]))
