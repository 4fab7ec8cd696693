"""The inner loop of the transient wall, in the plain loops that numba compiles.

A wall is a chain of nodes: one at each cell's centre, and one without mass on each face of a layer. So
every link lies in one material, and its flux is the difference of ∫k dT over its length.

Each step is Alexander's two-stage implicit Runge-Kutta method, which is of second order and damps stiff
modes. Each stage is solved by Newton's method on the enthalpy balance, so no latent heat is stepped over.
"""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..declare import Array

GAMMA = 1 - math.sqrt(0.5)
TOLERANCE = 1e-6  # K, of the error that the last correction leaves
ITERATIONS = 20  # for each node, since a sharp melting front advances a cell at a time
# The columns of a property table, which has a row for each knot.
INTEGRAL, VALUE, SLOPE = range(3)
# The rows of `drive`, which has a column for each step's end.
TIME, FRONT, BACK, DENSENESS, COEFFICIENT, GAS = range(6)
# A node, with the link behind it.
_ROWS = ("layer", "place")  # in the property tables
_MESH = ("width", "reach", "gas_reach")  # of its cell; one over the link's length; that times the gas's share
_STATE = ("temperature", "lowest", "highest", "rate", "old")
_HEAT = ("enthalpy", "known", "capacity")  # for each m³: now, from the earlier stages, and its slope
_LINK = ("flux", "ahead", "behind")  # and its slopes in the temperatures at the two ends
_ELIMINATION = ("upper", "step")
NODE = np.dtype(
    [(name, "u8") for name in _ROWS]
    + [(name, "f8") for name in _MESH + _STATE + _HEAT + _LINK + _ELIMINATION],
    align=True,
)
# The columns of `heats`, which has a row for each row of the history.
ENTERED, RADIATED, CONVECTED, REMOVED, STORED, LATENT, REMOVAL_FLUX, PEAK_REMOVAL_FLUX = HEATS = range(8)


def _place(rising: Array, value: float) -> np.uint64:
    """The interval that holds the value, or the nearest one. An unsigned index is the faster."""
    low, high = 0, len(rising) - 1
    while high - low > 1:
        middle = (low + high) // 2
        if rising[middle] <= value:
            low = middle
        else:
            high = middle
    return np.uint64(low)


def _march(
    knots: Array,
    capacity: Array,
    conduction: Array,
    gas: Array,
    latent: Array,
    nodes: Any,
    drive: Array,
    row: Array,
    front_held: bool,
    radiation: float,
    surroundings: float,
    free_convection: float,
    back_coefficient: float,
    back_limited: bool,
    temperatures: Array,
    heats: Array,
) -> bool:
    """Fill `temperatures` and `heats`, and say whether every step converged.

    `row` is the row of the history at each step's end, or -1. `radiation` is ε σ.
    """
    last, tops = len(nodes) - 1, knots[1:]
    entered = radiated = convected = removed = peak_removal = 0.0
    for step in range(1, len(row)):
        dt = drive[TIME, step] - drive[TIME, step - 1]
        pace, removal = 1 / (GAMMA * dt), 0.0
        for stage in range(2):
            share, weight = (GAMMA, 1 - GAMMA) if stage == 0 else (1.0, GAMMA)
            span = dt * (1 - weight)
            front = (1 - share) * drive[FRONT, step - 1] + share * drive[FRONT, step]
            back = (1 - share) * drive[BACK, step - 1] + share * drive[BACK, step]
            film = (1 - share) * drive[COEFFICIENT, step - 1] + share * drive[COEFFICIENT, step]
            outside = (1 - share) * drive[GAS, step - 1] + share * drive[GAS, step]
            rarefaction = 1 / ((1 - share) * drive[DENSENESS, step - 1] + share * drive[DENSENESS, step])
            for i in range(last + 1):
                node = nodes[i]
                if stage == 0:
                    node.known = node.enthalpy
                else:
                    node.known += (1 - GAMMA) / GAMMA * (node.enthalpy - node.known)
                node.old = node.temperature
                node.temperature += min(max(node.rate * span, -2.0), 2.0)  # a first guess
            settled, is_cooled = False, back_coefficient > 0
            for iteration in range(ITERATIONS * last):
                # Each node's enthalpy, each link's flux, and their slopes.
                before = potential = conductivity = gas_potential = gas_conductivity = 0.0
                for i in range(last + 1):
                    node = nodes[i]
                    t, j, m = node.temperature, node.place, node.layer
                    if not knots[j] <= t < tops[j]:
                        j = node.place = _place(knots, t)
                    d = t - knots[j]
                    c = capacity[m, j, VALUE] + d * capacity[m, j, SLOPE]
                    node.capacity = c
                    node.enthalpy = capacity[m, j, INTEGRAL] + 0.5 * d * (capacity[m, j, VALUE] + c)
                    k_gas = gas[j, VALUE] + d * gas[j, SLOPE]
                    phi_gas = gas[j, INTEGRAL] + 0.5 * d * (gas[j, VALUE] + k_gas)
                    k = conduction[m, j, VALUE] + d * conduction[m, j, SLOPE]
                    phi = conduction[m, j, INTEGRAL] + 0.5 * d * (conduction[m, j, VALUE] + k)
                    if i > 0:
                        link = nodes[i - 1]
                        k_link, phi_link, n = k, phi, link.layer
                        if n != m:
                            k_link = conduction[n, j, VALUE] + d * conduction[n, j, SLOPE]
                            phi_link = conduction[n, j, INTEGRAL] + 0.5 * d * (
                                conduction[n, j, VALUE] + k_link
                            )
                        flux = link.reach * (potential - phi_link)
                        ahead, behind = link.reach * conductivity, link.reach * k_link
                        if link.gas_reach > 0:
                            dense = 1 / (1 + 0.5 * rarefaction * (before + t))
                            through_gas = link.gas_reach * dense * (gas_potential - phi_gas)
                            thinning = 0.5 * rarefaction * dense * through_gas
                            flux += through_gas
                            ahead += link.gas_reach * dense * gas_conductivity - thinning
                            behind += link.gas_reach * dense * k_gas + thinning
                        link.flux, link.ahead, link.behind = flux, ahead, behind
                    before, potential, conductivity, gas_potential, gas_conductivity = (
                        t,
                        phi,
                        k,
                        phi_gas,
                        k_gas,
                    )

                # The tridiagonal system for the corrections, by elimination from the front.
                t = nodes[0].temperature
                upper, carried = 0.0, front - t
                if not front_held:
                    free = free_convection * abs(t - outside) ** (1 / 3) if free_convection else 0.0
                    lost = radiation * (t * t * t * t - surroundings) + (film + free) * (t - outside)
                    pivot = nodes[0].ahead + 4 * radiation * t * t * t + film + 4 / 3 * free
                    upper = nodes[0].behind / pivot
                    carried = (front - lost - nodes[0].flux) / pivot
                nodes[0].upper, nodes[0].step = upper, carried
                for i in range(1, last):
                    link, node = nodes[i - 1], nodes[i]
                    mass, ahead = pace * node.width, link.ahead
                    gain = link.flux - node.flux - mass * (node.enthalpy - node.known)
                    own = mass * node.capacity + link.behind + node.ahead
                    inverse = 1 / (own - ahead * upper)
                    upper, carried = node.behind * inverse, (gain + ahead * carried) * inverse
                    node.upper, node.step = upper, carried
                held, ahead = back - nodes[last].temperature, nodes[last - 1].ahead
                change = held
                if back_coefficient < math.inf:
                    gain = nodes[last - 1].flux + back_coefficient * held + ahead * carried
                    change = gain / (nodes[last - 1].behind + back_coefficient - ahead * upper)
                if back_limited:
                    change, is_cooled = min(change, held), held < change
                nodes[last].upper, nodes[last].step = 0.0, change

                # Newton's method can go round in a circle at a sharp melt. Shortening some corrections breaks it.
                damping = 1.0 if iteration < 10 else min(2 * (iteration * 0.618 % 1), 1.0)
                settled, carried = damping == 1, 0.0
                for i in range(last, -1, -1):
                    node = nodes[i]
                    carried = node.step = node.step + node.upper * carried
                    change = damping * carried
                    node.enthalpy += node.capacity * change
                    t, j, m = node.temperature, node.place, node.layer
                    move = min(max(change, -0.5 * t), 300.0)
                    # The error left is of second order, from T⁴ at worst and from the slope of the capacity.
                    bend = abs(capacity[m, j, SLOPE]) * t + 2 * node.capacity
                    settled &= change * change * bend < TOLERANCE * node.capacity * t
                    if node.width > 0 and not knots[j] <= t + move < tops[j]:
                        # Into a melting peak, go only as far as the change in enthalpy reaches.
                        j = _place(capacity[m, :, INTEGRAL], node.enthalpy)
                        rest, c = node.enthalpy - capacity[m, j, INTEGRAL], capacity[m, j, VALUE]
                        root = math.sqrt(max(c * c + 2 * capacity[m, j, SLOPE] * rest, 0.0))
                        by_enthalpy = knots[j] + 2 * rest / (c + root) - t
                        settled &= abs(by_enthalpy - change) < TOLERANCE
                        if abs(by_enthalpy) < abs(move):
                            move = by_enthalpy
                    node.temperature = t + move
                if settled:
                    break
            if not settled:
                return False

            for i in range(last + 1):
                node = nodes[i]
                node.rate = (node.temperature - node.old) * (1 / span)
            for i in (0, last - 1):
                node = nodes[i]
                node.flux += node.ahead * node.step - node.behind * nodes[i + 1].step
            t = nodes[0].temperature
            emitted = radiation * (t * t * t * t - surroundings)
            entered += weight * dt * nodes[0].flux
            radiated += weight * dt * emitted
            free = free_convection * abs(t - outside) ** (1 / 3) if free_convection else 0.0
            convected += weight * dt * (film + free) * (t - outside)
            removal = nodes[last - 1].flux if is_cooled else 0.0
            removed += weight * dt * removal

        stored = melted = 0.0
        peak_removal = max(peak_removal, removal)
        for i in range(last + 1):
            node = nodes[i]
            t = node.temperature
            node.lowest, node.highest = min(node.lowest, t), max(node.highest, t)
            if row[step] >= 0:
                # From the temperature and not from the running balance, so that the closure is a real check.
                temperatures[row[step], i], j, m = t, node.place, node.layer
                d = t - knots[j]
                mean = capacity[m, j, VALUE] + 0.5 * d * capacity[m, j, SLOPE]
                stored += node.width * (capacity[m, j, INTEGRAL] + d * mean)
                mean = latent[m, j, VALUE] + 0.5 * d * latent[m, j, SLOPE]
                melted += node.width * (latent[m, j, INTEGRAL] + d * mean)
        r = row[step]
        if r >= 0:
            heats[r, ENTERED], heats[r, RADIATED], heats[r, REMOVED] = entered, radiated, removed
            heats[r, STORED], heats[r, LATENT], heats[r, REMOVAL_FLUX] = stored, melted, removal
            heats[r, CONVECTED], heats[r, PEAK_REMOVAL_FLUX] = convected, peak_removal
    return True


@functools.cache
def compiled() -> Callable[..., bool]:
    """The march in machine code. It is compiled once and kept on disk."""
    import numba
    from numba.extending import register_jitable

    register_jitable(_place)
    try:
        return numba.njit(cache=True, error_model="numpy")(_march)
    except RuntimeError:  # no folder can be written
        return numba.njit(error_model="numpy")(_march)
