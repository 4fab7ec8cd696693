"""An expulsion that follows measured histories, and gives flows and profiles against time."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..declare import Array, Impossible, Quantity, Values, model
from ..signals.history import running_integral
from ..signals.smoothing import trend
from . import drafting
from .quantities import (
    BOTH_FORMS,
    CONDITIONS,
    EQUATION,
    FORM,
    LIMITS,
    PARAMETERS,
    POSITIVE,
    SCHEDULE,
    TANK,
    TANK_C,
)
from .simulation import Schedule, simulate

STEPS = 130  # at a resolution of 1
LEVEL_NOISE = 0.002  # of the volume: a smaller change of ullage is not taken as draining or filling


def _ullage(time: Array, measured: Array, drain_rate: Array, initial: float, volume: float) -> Array:
    if np.isfinite(measured).all():
        name, ullage = "ullage", trend(time, measured)
    elif np.isfinite(drain_rate).all() and np.isfinite(initial):
        name, ullage = "drain_rate", initial + running_integral(drain_rate, time) / volume
    else:
        raise Impossible("every row of a run needs ullage, or else drain_rate with initial_ullage.")
    if ullage.max() > 1 + LEVEL_NOISE:
        raise Impossible(
            f"{name} drains more liquid than there is: the ullage reaches {ullage.max():.4g} volumes."
        )
    rising = np.maximum.accumulate(ullage)
    if (rising - ullage).max() > 5 * LEVEL_NOISE:
        raise Impossible(f"{name} has the tank filling, and the model only drains.")
    return np.clip(rising, 1e-3, 1)


def _steps(time: Array, pressure: Array, ullage: Array, count: int) -> Array:
    """The ends of the time steps, closer where pressure or level moves. Sparse readings are all among them."""
    moved = np.diff(time) / np.ptp(time) + np.abs(np.diff(np.log(pressure))) / 4 + np.diff(np.sqrt(ullage))
    progress = np.append(0, np.cumsum(moved)) / moved.sum()
    if len(time) > count:
        return np.interp(np.linspace(0, 1, count + 1), progress, time)
    parts = np.maximum((count * np.diff(progress) + 0.618).astype(int), 1)
    return np.interp(np.arange(parts.sum() + 1), np.append(0, np.cumsum(parts)), time)


@model(
    "tank.expulsion_history",
    inputs={
        "time": Quantity("s", "several rows may share one, at different depths", history=True),
        "depth": Quantity("m", "of a sensor, from the top", default=0, bounds=POSITIVE, history=True),
        "ullage": Quantity("", "as a fraction of the volume", optional=True, bounds=POSITIVE, history=True),
        "drain_rate": Quantity("m^3/s", "of liquid, in place of ullage", optional=True, history=True),
        "initial_ullage": replace(SCHEDULE["initial_ullage"], about="needed with drain_rate", optional=True),
        **{name: replace(quantity, history=True) for name, quantity in CONDITIONS.items()},
        **TANK,
        **FORM,
        "liquid_temperature": replace(TANK["liquid_temperature"], about="at the start", optional=False),
    },
    one_of=(("ullage", "drain_rate"),),
    parameters=PARAMETERS,
    outputs={
        "total_mass": Quantity("kg", "of pressurant since the first row", numerical=0.007),
        "pressurant_flow": Quantity("kg/s", numerical=0.01),
        "ullage_pressure": Quantity("Pa", "the smoothed pressure, or what the valve allows"),
        "pressure_error": Quantity("", "its relative miss of the smoothed pressure", valid=(-0.02, 0.02)),
        "ullage_mass": Quantity("kg", numerical=0.007),
        "mean_ullage_temperature": Quantity("K", "by moles", numerical=0.007),
        "gas_temperature": Quantity("K", "at the depth; the liquid's, under the surface", numerical=0.007),
        "vapor_fraction": Quantity("", "of propellant at the depth, by moles", numerical=0.02),
        "wall_temperature": Quantity("K", "at the depth", numerical=0.007),
        "wall_heat": Quantity("J", "from the gas, since the first row", numerical=0.015),
        "liquid_heat": Quantity("J", "through the surface, since the first row", numerical=0.055),
        "outside_heat": Quantity("J", "into the dry wall, since the first row"),
        "condensed_mass": Quantity(
            "kg", "net, since the first row; evaporation is negative", numerical=0.08, signed=True
        ),
    },
    equation=EQUATION,
    source=BOTH_FORMS,
    limits=f"Histories are straight between rows. From 20 times on, the noise in them is filtered out. {LIMITS}",
    typical=TANK_C
    | {"time": np.linspace(0, 150, 6), "drain_rate": 0.2, "liquid_temperature": 90, "depth": 0.3},
    drafting=drafting.EXPULSION_HISTORY,
)
def expulsion_history(
    time: Array, depth: Array, ullage: Array, drain_rate: Array, initial_ullage: float, **given: Any
) -> Values:
    """An expulsion in time, with temperature and composition along the axis."""
    times, at_time, counts = np.unique(time, return_inverse=True, return_counts=True)
    if len(times) < 2:
        raise Impossible("time needs at least two values. Give a table of them, or use tank.expulsion.")

    def by_time(values: Array) -> Array:
        return np.bincount(at_time, values) / counts

    histories = {name: by_time(given.pop(name)) for name in CONDITIONS}
    histories |= {name: trend(times, histories[name]) for name in ("pressure", "inlet_temperature")}
    if np.ptp(np.isnan(histories["outside_coefficient"]).astype(int)):
        raise Impossible("outside_coefficient is missing from some rows of a run.")
    level = _ullage(times, by_time(ullage), by_time(drain_rate), initial_ullage, given["volume"])
    ends = _steps(times, histories["pressure"], level, round(STEPS * given["resolution"]))
    conditions = {name: np.interp(ends, times, values) for name, values in histories.items()}
    drain_start = times[level <= level[0] + LEVEL_NOISE][-1]
    depths, sensor = np.unique(depth, return_inverse=True)
    run = simulate(
        Schedule(ends, np.interp(ends, times, level), conditions, drain_start), given, depths=depths
    )
    if depths[-1] > (height := run.shape.depths[-1]):
        raise Impossible(f"depth is {depths[-1]:.4g} m, and the tank is {height:.4g} m high.")

    place = np.interp(time, ends, np.arange(len(ends)))
    step = np.minimum(place.astype(int), len(ends) - 2)
    dry = depth <= run.shape.depth(given["volume"] * level[at_time])

    def total(name: str) -> Array:
        return np.interp(time, ends, run.ledgers[name])

    def probe(name: str, submerged: Array | float) -> Array:
        before, after = run.probes[name][step, sensor], run.probes[name][step + 1, sensor]
        return np.where(dry, before + (place - step) * (after - before), submerged)

    flows = np.diff(run.ledgers["admitted"]) / np.diff(ends)
    return {
        "total_mass": total("admitted"),
        "pressurant_flow": np.interp(time, (ends[1:] + ends[:-1]) / 2, flows),
        "ullage_pressure": total("pressure"),
        "pressure_error": np.interp(time, ends, run.ledgers["pressure"] / conditions["pressure"] - 1),
        "ullage_mass": total("ullage_mass"),
        "mean_ullage_temperature": total("mean_temperature"),
        "gas_temperature": probe("gas_temperature", total("liquid_temperature")),
        "vapor_fraction": probe("vapor_fraction", 1.0),
        "wall_temperature": probe("wall_temperature", total("wetted_temperature")),
        "wall_heat": total("wall_heat"),
        "liquid_heat": total("liquid_heat"),
        "outside_heat": total("outside_heat"),
        "condensed_mass": total("wall_condensed") + total("surface_condensed"),
    }
