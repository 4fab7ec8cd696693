"""One expulsion to a row: Nein and Thompson's model, and the two simpler methods that they compare with it."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ..declare import Array, Impossible, Quantity, Values, model
from . import drafting
from .quantities import (
    BOTH_FORMS,
    COEFFICIENT,
    CONDITIONS,
    DRAIN,
    EQUATION,
    FORM,
    LIMITS,
    PARAMETERS,
    POSITIVE,
    SCHEDULE,
    SOURCE,
    TANK,
    TANK_C,
)
from .simulation import Schedule, SimulatedRun, simulate

RAMP_STEPS, HOLD_STEPS, DRAIN_STEPS = 24, 12, 100  # at a resolution of 1
INPUTS = {**TANK, **CONDITIONS, **SCHEDULE, **FORM}
Solve = Callable[[dict[str, Any]], Mapping[str, float]]

# `numerical` is twice the most that doubling the grid moves an output, in the cases of benchmarks/tank.py.
OUTPUTS = {
    "pressurant_mass": Quantity("kg", "during the drain", numerical=0.005),
    "collapse_factor": Quantity(
        "", "that mass over the displaced volume of inlet gas", numerical=0.005, bounds=POSITIVE
    ),
    "wall_heat": Quantity("J", "from the gas during the drain, condensation included", numerical=0.02),
    "prepressurant_mass": Quantity("kg", "during the ramp and hold", numerical=0.018),
    "total_mass": Quantity("kg", "of the two together: the one to size a supply on", numerical=0.005),
    "peak_flow": Quantity("kg/s", "during the drain", numerical=0.012),
    "mean_ullage_temperature": Quantity("K", "by moles, at the end", numerical=0.008),
    "liquid_heat": Quantity("J", "through the surface during the drain", numerical=0.035),
    "outside_heat": Quantity("J", "into the dry wall during the drain"),
    "expulsion_work": Quantity("J", "done by the gas on the liquid"),
    "condensed_mass": Quantity(
        "kg", "net, during the drain; evaporation is negative", numerical=0.08, signed=True
    ),
    "wall_condensed_mass": Quantity("kg", "the part of that on the wall", numerical=0.21),
    "condensed_fraction": Quantity(
        "", "condensed_mass over pressurant_mass", numerical=0.08, valid=(-0.25, 0.25)
    ),
    "final_vapor_mass": Quantity("kg", "of propellant in the ullage", numerical=0.03),
    "final_liquid_temperature": Quantity("K", "of the bulk", numerical=0.002),
    "inlet_froude": Quantity(
        "",
        "mean inlet speed in the drain over √(g × the inlet's radius); a jet if large",
        valid=(0, 15),
        numerical=0.005,
    ),
    "pressure_error": Quantity(
        "", "worst relative miss of the set pressure in the drain; there is no vent", valid=(-0.02, 0.02)
    ),
    "grid_correction": Quantity(
        "",
        "what extrapolation added to pressurant_mass; if large, raise resolution",
        valid=(-0.02, 0.02),
        stepwise=True,
    ),
}


def schedule_of(row: Mapping[str, Any]) -> Schedule:
    """A linear ramp of pressure, a hold, and a drain at a steady rate."""
    first, last = row["initial_ullage"], row["final_ullage"]
    if last > 1:
        raise Impossible(
            f"final_ullage is {last:.4g}, which drains more liquid than there is. It is at most 1."
        )
    if last <= first:
        raise Impossible(f"final_ullage ({last:.4g}) must be above initial_ullage ({first:.4g}).")
    low, high = row["initial_pressure"], row["pressure"]
    if low > high * (1 + 1e-9):
        raise Impossible(
            f"pressure ({high:.5g} Pa) is under initial_pressure ({low:.5g} Pa). Both are absolute."
        )

    def spaced(steps: int, power: float) -> Array:
        """Closer at the start of a phase, where things change fastest."""
        return np.linspace(0, 1, round(steps * row["resolution"]) + 1)[1:] ** power

    ratio = max(high / low, 3)  # each step of the ramp raises the pressure by the same factor
    ramp = row["ramp_time"] * (ratio ** spaced(RAMP_STEPS, 1) - 1) / (ratio - 1)
    hold = ramp[-1] + row["hold_time"] * spaced(HOLD_STEPS, 1.5) if row["hold_time"] > 1e-9 else ramp[:0]
    start = ramp[-1] + row["hold_time"] if len(hold) else ramp[-1]
    time = np.concatenate([[0], ramp, hold, start + row["duration"] * spaced(DRAIN_STEPS, 1.3)])
    conditions = {name: row[name] for name in CONDITIONS}
    conditions["pressure"] = np.interp(time, [0, ramp[-1]], [low, high])
    return Schedule(time, np.interp(time, [start, time[-1]], [first, last]), conditions, start)


def summary(run: SimulatedRun) -> dict[str, float]:
    start = int(np.searchsorted(run.schedule.time, run.schedule.drain_start))
    drain, end = run.ledgers[start:], run.ledgers[-1]

    def gained(name: str) -> float:
        return end[name] - drain[0][name]

    condensed = gained("wall_condensed") + gained("surface_condensed")
    inlet, pull = run.distributor_area, max(np.mean(run.schedule.conditions["acceleration"]), 1e-6)
    let_in = gained("admitted") / end["ideal_mass"] * run.shape.volumes[-1] * np.ptp(run.schedule.ullage)
    speed = let_in / (inlet * np.ptp(run.schedule.time[start:]))
    misses = drain["pressure"] / np.asarray(run.schedule.conditions["pressure"])[start:] - 1
    return {
        "pressurant_mass": gained("admitted"),
        "collapse_factor": gained("admitted") / end["ideal_mass"],
        "wall_heat": gained("wall_heat"),
        "prepressurant_mass": drain[0]["admitted"],
        "total_mass": end["admitted"],
        "peak_flow": (np.diff(drain["admitted"]) / np.diff(run.schedule.time[start:])).max(),
        "mean_ullage_temperature": end["mean_temperature"],
        "liquid_heat": gained("liquid_heat"),
        "outside_heat": gained("outside_heat"),
        "expulsion_work": end["work"],
        "condensed_mass": condensed,
        "wall_condensed_mass": gained("wall_condensed"),
        "condensed_fraction": condensed / gained("admitted"),
        "final_vapor_mass": end["vapor_mass"],
        "final_liquid_temperature": end["liquid_temperature"],
        "inlet_froude": speed / np.sqrt(pull * np.sqrt(inlet / np.pi)),
        "pressure_error": misses[np.abs(misses).argmax()],
    }


def extrapolated(solve: Solve, row: dict[str, Any]) -> dict[str, float]:
    """Richardson's extrapolation from this grid and one half as fine, since the error goes as the time step."""
    fine, coarse = solve(row), solve(row | {"resolution": row["resolution"] / 2})
    return {name: 2 * fine[name] - coarse[name] for name in fine} | {
        "wall_condensed_mass": max(2 * fine["wall_condensed_mass"] - coarse["wall_condensed_mass"], 0.0),
        "pressure_error": fine["pressure_error"],
        "grid_correction": 1 - coarse["pressurant_mass"] / fine["pressurant_mass"],
    }


def each_row(
    solve: Solve,
    given: Values,
    declared: Mapping[str, Quantity],
    outputs: Mapping[str, Quantity],
) -> Values:
    """Solve the rows one by one. A row that lacks a value gets NaN."""
    numbers = {name: value for name, value in given.items() if not isinstance(value, str)}
    rows = np.stack(np.broadcast_arrays(*numbers.values()), axis=-1)
    needed = [name in declared and not declared[name].optional for name in numbers]
    found = {name: np.full(rows.shape[:-1], np.nan) for name in outputs}
    for index in np.ndindex(rows.shape[:-1]):
        if np.isfinite(rows[index][needed]).all():
            result = extrapolated(solve, {**given, **dict(zip(numbers, rows[index].tolist(), strict=True))})
            for name, values in found.items():
                values[index] = result[name]
    return found


@model(
    "tank.expulsion",
    inputs=INPUTS,
    parameters=PARAMETERS,
    outputs=OUTPUTS,
    equation=EQUATION,
    source=BOTH_FORMS,
    limits=LIMITS,
    rivals={"Epstein and Anderson": "tank.epstein"},
    typical=TANK_C | DRAIN,
    drafting=drafting.EXPULSION,
)
def expulsion(**given: Any) -> Values:
    """Pressurant needed to expel a cryogenic liquid, with a stratified ullage."""
    return each_row(lambda row: summary(simulate(schedule_of(row), row)), given, INPUTS | PARAMETERS, OUTPUTS)


def _simpler(given: Values, mixed: bool) -> Values:
    def solve(row: dict[str, Any]) -> dict[str, float]:
        return summary(simulate(schedule_of(row), row, constant_h=row["h"], mass_transfer=False, mixed=mixed))

    return each_row(solve, given, SIMPLER["inputs"] | SIMPLER["parameters"], SIMPLER["outputs"])


SIMPLER: dict[str, Any] = {
    "inputs": {**TANK, **CONDITIONS, **SCHEDULE}
    | {"distributor_area": Quantity("m^2", "not used", default=1, bounds=(1e-8, np.inf))},
    "parameters": {
        "h": Quantity(
            COEFFICIENT, "gas to wall; 10 Btu/(h ft² °R) suited tank C", default=56.78, bounds=POSITIVE
        )
    },
    "outputs": {
        name: q
        for name, q in OUTPUTS.items()
        if "condensed" not in name and name not in ("liquid_heat", "inlet_froude")
    },
    "typical": TANK_C | DRAIN,
    "limits": f"The gas exchanges heat with the wall alone, and no mass. h belongs to one tank and test. {LIMITS}",
}


@model(
    "tank.expulsion_constant_h",
    equation="q = h (T_gas(Z) − T_wall(Z))",
    source=f"Clark's assumptions, as given by {SOURCE}",
    **SIMPLER,
    drafting=drafting.CONSTANT_H,
)
def expulsion_constant_h(**given: Any) -> Values:
    """Expulsion with a stratified ullage and one heat transfer coefficient."""
    return _simpler(given, mixed=False)


@model(
    "tank.expulsion_mixed",
    equation="q = h (T_gas − T_wall(Z)), with one gas temperature",
    source=f"Coxe and Tatom's assumptions, as given by {SOURCE}",
    **SIMPLER,
    drafting=drafting.CONSTANT_H,
)
def expulsion_mixed(**given: Any) -> Values:
    """Expulsion with a fully mixed ullage and one heat transfer coefficient."""
    return _simpler(given, mixed=True)
