"""Boil-off calorimetry: from vent flow, tank weight or liquid level to the heat that enters."""

from dataclasses import replace

import numpy as np

from ..declare import Array, Impossible, Quantity, Values, model
from ..properties import fluids
from ..signals import noise
from ..signals.history import running_integral
from ..signals.holes import LONG_STEP
from . import drafting
from .common import CRYOGEN, POSITIVE, net_heat
from .steady import spliced, steady_rate

EQUATION = "Q = (ṁ − ṁ_tare) h_fg ρl/(ρl − ρv) + C dp/dt − Q_parasitic;  C = Σ m (du/dp − (u_fg/v_fg) dv/dp)"
SOURCE = "The energy balance of a rigid tank of saturated liquid and vapour, with properties from CoolProp"
LIMITS = (
    "The vapour leaves saturated, so heat that only warms the ullage is not counted. The drift correction has "
    "all the liquid follow the saturation curve; it lags when the pressure rises, which liquid_response allows for."
)
FLOWS = {
    "mass_flow": Quantity("kg/s", "vented", optional=True),
    "standard_flow": Quantity("m^3/s", "vented, at the meter's standard state", optional=True),
}
LIQUID_FLOW = {
    "liquid_flow": Quantity("m^3/s", "the volume of liquid that boils away", optional=True, former=np.nan)
}
CORRECTIONS = {
    "vapor_correction": Quantity(
        about="for the vapour that stays where the liquid was", choices=("applied", "ignored")
    ),
    "standard_temperature": Quantity("K", "of the meter's standard state", optional=True, bounds=(250, 320)),
    "standard_pressure": Quantity("Pa", "of the meter's standard state", default=101325, bounds=(5e4, 1.1e5)),
    "mass_flow_tare": Quantity("kg/s", "what the meter reads at no flow", default=0),
    "standard_flow_tare": Quantity("m^3/s", "what a meter of standard_flow reads at no flow", default=0),
    "parasitic_heat": Quantity("W", "through supports, pipes and wires", default=0),
    "liquid_mass": Quantity(
        "kg",
        "in the tank, for the drift correction; a load cell does not give it, since it weighs the tank too",
        optional=True,
        bounds=POSITIVE,
    ),
    "ullage_volume": Quantity("m^3", "for the drift correction", default=0, bounds=POSITIVE),
    "liquid_response": Quantity(
        "", "share of the liquid that follows the drift", default=1, origin="assumed", bounds=(0, 1)
    ),
}
TYPICAL = {
    "fluid": "nitrogen",
    "pressure": 101325,
    "mass_flow": 1e-5,
    "vapor_correction": "applied",
    "liquid_mass": 50,
}
OUTPUTS = {
    "boiloff_heat": Quantity("W", "all the heat that reaches the fluid"),
    "heat_leak": net_heat("through the insulation: the same less parasitic_heat"),
    "vented_flow": Quantity("kg/s", "less the tare"),
    "drift_heat": Quantity("W", "the part of boiloff_heat that the changing pressure stored"),
}


def _metered(fluid: str, given: Values) -> Array:
    """The flow meter's reading as a mass flow, less its reading at no flow."""
    for name in FLOWS:
        if np.any(given[f"{name}_tare"] != 0) and np.isnan(given[name]).all():
            raise Impossible(f"{name}_tare is given without {name}, and applies to no other signal.")
    by_mass = given["mass_flow"] - given["mass_flow_tare"]
    by_volume = np.isnan(given["mass_flow"]) & ~np.isnan(given["standard_flow"])
    if not by_volume.any():
        return by_mass
    if np.isnan(given["standard_temperature"]).any():
        raise Impossible("standard_flow needs standard_temperature, since meters use 0, 20, 21.1 or 25 °C.")
    density = fluids.lookup("D", "T", given["standard_temperature"], "P", given["standard_pressure"], fluid)
    return np.where(by_volume, density * (given["standard_flow"] - given["standard_flow_tare"]), by_mass)


def _vented(fluid: str, pressure: Array, given: Values) -> Array:
    """The mass flow from a meter, or else from the loss of liquid, whose place is taken by vapour."""
    flow = _metered(fluid, given)
    if np.isnan(given["liquid_flow"]).all():
        return flow
    state = fluids.saturation(fluid, pressure)
    return np.where(np.isnan(flow), (state.liquid_density - state.vapor_density) * given["liquid_flow"], flow)


def _heat_per_vented_mass(state: fluids.Saturation, corrected: bool) -> Array:
    return state.latent_heat / (1 - corrected * state.vapor_density / state.liquid_density)


def _heat_per_pressure(fluid: str, pressure: Array, given: Values) -> Array:
    """C in J/Pa: the heat that raises the pressure of the closed tank."""
    if np.isnan(given["liquid_mass"]).any():
        raise Impossible("the pressure drifts, and its correction needs liquid_mass. Give 0 to go without.")

    def energies_and_volumes(p: Array) -> Array:
        s = fluids.saturation(fluid, p)
        liquid, vapor = 1 / s.liquid_density, 1 / s.vapor_density
        return np.array([s.liquid_enthalpy - p * liquid, s.vapor_enthalpy - p * vapor, liquid, vapor])

    u_l, u_v, v_l, v_v = energies_and_volumes(pressure)
    du_l, du_v, dv_l, dv_v = (
        energies_and_volumes(1.001 * pressure) - energies_and_volumes(0.999 * pressure)
    ) / (0.002 * pressure)
    ratio = (u_v - u_l) / (v_v - v_l)
    liquid = given["liquid_response"] * given["liquid_mass"]
    return liquid * (du_l - ratio * dv_l) + given["ullage_volume"] / v_v * (du_v - ratio * dv_v)


@model(
    "insulation.boiloff",
    inputs={
        **CRYOGEN,
        **FLOWS,
        "pressure_rate": Quantity("Pa/s", "drift of the tank pressure", default=0),
        **CORRECTIONS,
        **LIQUID_FLOW,
    },
    one_of=((*FLOWS, *LIQUID_FLOW),),
    outputs=OUTPUTS,
    equation=EQUATION,
    source=SOURCE,
    limits=LIMITS,
    typical=TYPICAL,
    drafting=drafting.BOILOFF,
)
def boiloff(
    fluid: str, pressure: Array, pressure_rate: Array, vapor_correction: str, **given: Array
) -> Values:
    """Heat leak from a steady boil-off rate.

    In NASA CR-134747, 0.024 lb/h of hydrogen from the 25-inch tank is 4.6 Btu/h, with no vapour correction:

    >>> flow = 0.024 * 0.45359 / 3600
    >>> found = boiloff(fluid="parahydrogen", pressure=101325, mass_flow=flow, vapor_correction="ignored")
    >>> print(f"{found['heat_leak'] / 0.29307:.1f} Btu/h")
    4.6 Btu/h
    """
    flow, state = _vented(fluid, pressure, given), fluids.saturation(fluid, pressure)
    drift = _heat_per_pressure(fluid, pressure, given) * pressure_rate if pressure_rate.any() else 0.0
    heat = flow * _heat_per_vented_mass(state, vapor_correction == "applied") + drift
    return {
        "boiloff_heat": heat,
        "heat_leak": heat - given["parasitic_heat"],
        "vented_flow": flow,
        "drift_heat": drift,
    }


SIGNALS = {
    **{name: replace(quantity, history=True) for name, quantity in FLOWS.items()},
    "liquid_flow": replace(LIQUID_FLOW["liquid_flow"], history=True),
    "mass": Quantity("kg", "from a load cell; a constant tare does not matter", optional=True, history=True),
    "level": Quantity("m", "of the liquid", optional=True, history=True),
}


def _vented_total(fluid: str, time: Array, pressure: Array, given: Values) -> Array:
    """The mass that has left the tank, from whichever signal there is."""
    if not np.isnan(flow := _vented(fluid, pressure, given)).all():
        total = running_integral(flow, time)
    elif not np.isnan(given["mass"]).all():
        total = -given["mass"]
    elif np.isnan(given["cross_section"]):
        raise Impossible("level needs cross_section, the area of the liquid's surface.")
    else:
        mean = pressure.mean()
        state, higher = fluids.saturation(fluid, mean), fluids.saturation(fluid, 1.001 * mean)
        total = -(state.liquid_density - state.vapor_density) * given["cross_section"] * given["level"]
        # The densities follow the pressure too, which moves the level with nothing vented.
        liquid = np.nan_to_num(given["liquid_response"] * given["liquid_mass"]) / state.liquid_density
        swelling = liquid * (higher.liquid_density - state.liquid_density)
        swelling += given["ullage_volume"] * (higher.vapor_density - state.vapor_density)
        total -= swelling * (pressure - mean) / (0.001 * mean)
    if np.isnan(total).any():
        raise Impossible(
            "the signal has gaps that another signal fills. Give the reduction only one of them."
        )
    return total


def _beyond_log(time: Array, start: float, end: float) -> float:
    """The time between `start` and `end` that the log does not reach. An end that is NaN is the log's own."""
    missing = np.array([time[0] - start, end - time[-1]])
    return float(missing[missing > LONG_STEP * np.median(np.diff(time))].sum())


@model(
    "insulation.boiloff_log",
    inputs={
        "time": Quantity("s", history=True),
        **SIGNALS,
        **CRYOGEN,
        "pressure": replace(CRYOGEN["pressure"], history=True),
        "cross_section": Quantity("m^2", "of the tank, with level", optional=True, bounds=POSITIVE),
        **CORRECTIONS,
        "steady_from": Quantity("s", "to set the window by hand", optional=True),
        "steady_until": Quantity("s", optional=True),
        "steady_tolerance": Quantity(
            "", "a trend across the window too small to matter", default=0.002, bounds=(0, 1)
        ),
    },
    one_of=(tuple(SIGNALS),),
    outputs=OUTPUTS
    | {
        "boiloff_heat__u": Quantity("W", "from the log's noise and any trend left", stepwise=True),
        "heat_leak__u": Quantity("W", "the same", stepwise=True),
        "vented_flow__u": Quantity("kg/s", "from the log's noise", stepwise=True),
        "drift_heat__u": Quantity("W", "the same", stepwise=True),
        "tank_pressure": Quantity("Pa", "mean in the window"),
        "tank_pressure__u": Quantity("Pa", "from the log's noise", stepwise=True),
        "window_start": Quantity("s", signed=True, stepwise=True),
        "window_end": Quantity("s", signed=True, stepwise=True),
        "window__cut": Quantity("", "1 at each reading of a disturbance, such as a refill", stepwise=True),
        "window__drift": Quantity("", "of the heat, if the window is not steady", signed=True, stepwise=True),
        "window__jump": Quantity("", "the same", signed=True, stepwise=True),
        "window__by_hand": Quantity("", "1 if steady_from is given", stepwise=True),
        "window__beyond": Quantity(
            "s", "how far steady_from and steady_until reach beyond the log", stepwise=True
        ),
    },
    equation=EQUATION,
    source=SOURCE,
    limits=f"{LIMITS} A level gives the liquid evaporated, so vapor_correction makes no difference to it.",
    typical=TYPICAL | {"time": np.linspace(0, 36_000, 61)},
    drafting=drafting.BOILOFF_LOG,
)
def boiloff_log(time: Array, fluid: str, pressure: Array, vapor_correction: str, **given: Array) -> Values:
    """Heat leak from a log of vent flow, tank mass or level, over the window in which it is steady."""
    if np.any(np.diff(time) <= 0):
        raise Impossible("time must increase through each run.")
    vented = _vented_total(fluid, time, pressure, given)
    by_level = all(np.isnan(given[name]).all() for name in SIGNALS if name != "level")
    mean = np.median(pressure)
    stored = (
        _heat_per_pressure(fluid, mean, given) * (pressure - mean)
        if np.ptp(pressure)
        else np.zeros_like(time)
    )
    grid = np.linspace(pressure.min(), pressure.max(), 3)
    per_mass = _heat_per_vented_mass(
        fluids.saturation(fluid, grid), by_level or vapor_correction == "applied"
    )
    # A smoothed pressure, so that its noise does not multiply the signal's.
    smooth = np.polyval(np.polyfit(time - time.mean(), pressure, 2), time - time.mean())[1:]
    heat = np.concatenate([[0], np.cumsum(np.interp(smooth, grid, per_mass) * np.diff(vented))]) + stored
    found = steady_rate(
        time, heat, vented, *(float(given[f"steady_{name}"]) for name in ("from", "until", "tolerance"))
    )
    beyond = _beyond_log(time, float(given["steady_from"]), float(given["steady_until"]))
    window = ((time >= found.start) & (time <= found.end))[~found.is_cut]
    time, vented, stored = (spliced(total, found.is_cut) for total in (time, vented, stored))
    flow, flow_u, _ = noise.slope(time[window], vented[window], is_total=True)
    drift, drift_u, _ = noise.slope(time[window], stored[window])
    held, held_u, _ = noise.mean(pressure[~found.is_cut][window])
    return {
        "boiloff_heat": found.rate,
        "heat_leak": found.rate - given["parasitic_heat"],
        "boiloff_heat__u": found.uncertainty,
        "heat_leak__u": found.uncertainty,
        "vented_flow": flow,
        "vented_flow__u": flow_u,
        "drift_heat": drift,
        "drift_heat__u": drift_u,
        "tank_pressure": held,
        "tank_pressure__u": held_u,
        "window_start": found.start,
        "window_end": found.end,
        "window__cut": found.is_disturbed,
        "window__drift": found.drift,
        "window__jump": found.jump,
        "window__by_hand": not np.isnan(given["steady_from"]),
        "window__beyond": beyond,
    }
