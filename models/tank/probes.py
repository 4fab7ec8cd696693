"""Thermocouples in the ullage: their time constant, their lag, and the mass that a rake of them sees."""

from dataclasses import replace

import numpy as np

from ..declare import Array, Drafting, Impossible, Quantity, Values, model
from ..properties.fluids import FLUIDS, lookup
from ..signals.noise import uncertainty
from ..signals.smoothing import smooth
from .coefficients import LOG, SMOOTHING, TEMPERATURE, TIME, WARMING
from .geometry import shape_of
from .quantities import CONDITIONS, POSITIVE, SHAPE, SOURCE
from .tables import boiling_point


@model(
    "tank.probe_step",
    inputs={
        "time": TIME,
        "probe_temperature": TEMPERATURE,
        "step_time": Quantity("s", "when the probe left the liquid; earlier readings are not used"),
    },
    outputs={
        "time_constant": Quantity("s", "to 63.2 % of the change"),
        "time_constant__u": Quantity("s", "from the scatter about the exponential"),
        "window_start": Quantity("s", signed=True),
        "window_end": Quantity("s", signed=True),
    },
    equation="T = T_∞ + (T₀ − T_∞) exp(−t/τ), by least squares",
    source=f"{SOURCE}, Fig. 9",
    limits="A first-order probe in steady gas. Its time constant depends on the gas and its speed.",
    typical={"time": LOG, "probe_temperature": WARMING, "step_time": 0},
    drafting=Drafting(reduces="runs"),
)
def probe_step(time: Array, probe_temperature: Array, step_time: float) -> Values:
    """A probe's time constant, from its response to a step."""
    from scipy.optimize import least_squares

    t, readings = time[time >= step_time] - step_time, probe_temperature[time >= step_time]
    if len(np.unique(t)) < 6:
        raise Impossible("step_time leaves fewer than six readings after it.")

    def fitted(log_tau: Array) -> tuple[Array, Array]:
        basis = np.column_stack([np.ones_like(t), np.exp(-t / np.exp(log_tau[0]))])
        return basis, np.linalg.lstsq(basis, readings)[0]

    best = least_squares(
        lambda x: np.dot(*fitted(x)) - readings, [np.log(t.max() / 4)], xtol=1e-14, ftol=1e-14
    )
    tau, (basis, (_, change)) = np.exp(best.x[0]), fitted(best.x)
    slope = change * basis[:, 1] * t / tau**2
    own = slope - basis @ np.linalg.lstsq(basis, slope)[0]  # what the two temperatures cannot mimic
    u = np.sqrt(best.fun @ best.fun / (len(t) - 3) / (own @ own))
    if not (u < tau / 3 and abs(change) > 1e-6 and tau < 10 * t.max()):
        raise Impossible("probe_temperature shows no step that settles after step_time.")
    u = uncertainty(own / (own @ own), best.fun, np.column_stack([basis, slope]))  # the scatter may wander
    return {"time_constant": tau, "time_constant__u": u, "window_start": step_time, "window_end": time.max()}


@model(
    "tank.probe_lag",
    inputs={
        "time": TIME,
        "probe_temperature": TEMPERATURE,
        "time_constant": Quantity("s", bounds=POSITIVE),
        "smoothing_points": SMOOTHING,
    },
    outputs={"gas_temperature": Quantity("K"), "gas_temperature__u": Quantity("delta_K", "from the noise")},
    equation="T_gas = T_probe + τ dT_probe/dt",
    source=f"A first-order probe, as in {SOURCE}, Fig. 9",
    limits="A change that is faster than the smoothing window is rounded off.",
    typical={"time": LOG, "probe_temperature": WARMING, "time_constant": 20},
    drafting=Drafting(reduces="rows"),
)
def probe_lag(time: Array, probe_temperature: Array, time_constant: float, smoothing_points: float) -> Values:
    """Gas temperature from a probe that lags."""
    probe = smooth(time, probe_temperature, smoothing_points)
    return {
        "gas_temperature": probe.value + time_constant * probe.slope,
        "gas_temperature__u": np.sqrt(probe.variance(1, time_constant)),
    }


@model(
    "tank.rake",
    inputs={
        "time": replace(TIME, about="shared by the rows of one scan"),
        "depth": Quantity("m", "of the sensor, from the top", bounds=POSITIVE, history=True),
        "gas_temperature": TEMPERATURE,
        "pressure": replace(CONDITIONS["pressure"], history=True),
        "ullage": Quantity("", "as a fraction of the volume", bounds=(0, 1), history=True),
        "total_mass": Quantity("kg", "of pressurant so far", optional=True, history=True),
        "propellant": Quantity(about="whose vapour fills the ullage", choices=FLUIDS),
        **SHAPE,
    },
    outputs={
        "ullage_mass": Quantity("kg"),
        "condensed_mass": Quantity("kg", "since the first scan; evaporation is negative", signed=True),
    },
    equation="m = ∫ ρ(p, T) dV;  condensed = Δ(pressurant) − Δm",
    source=f"{SOURCE}, Fig. 17",
    limits=(
        "For one gas. Specific volume is linear between the dry sensors and the saturated surface, and steady above "
        "the top one. The error of that is not counted, and it matters: the mass transfer is a small difference."
    ),
    typical={
        "time": np.array([0, 0, 60, 60]),
        "depth": np.array([0.1, 0.5, 0.1, 0.5]),
        "gas_temperature": 200,
    }
    | {"ullage": np.array([0.1, 0.1, 0.5, 0.5]), "total_mass": np.array([0, 0, 120, 120])}
    | {"pressure": 3e5, "propellant": "oxygen", "diameter": 1.98, "volume": 39.5},
    cautions={
        "A scan has no mass where no sensor is dry, or the pressure is not one at which the liquid boils.": lambda v: (
            np.isnan(v["ullage_mass"])
        )
    },
    drafting=Drafting(reduces="rows"),
)
def rake(
    time: Array,
    depth: Array,
    gas_temperature: Array,
    pressure: Array,
    ullage: Array,
    total_mass: Array,
    propellant: str,
    **tank: float,
) -> Values:
    """Ullage mass from a thermocouple rake, and the mass transfer that it implies."""
    shape, (_, scans, counts) = shape_of(**tank), np.unique(time, return_inverse=True, return_counts=True)
    pressure, ullage, total_mass = (np.bincount(scans, x) / counts for x in (pressure, ullage, total_mass))
    # Noise can put a reading under the boiling point. It is then scaled from there, as a perfect gas.
    readings = np.maximum(gas_temperature, boiling_point(propellant, pressure)[scans] + 0.01)
    volumes = gas_temperature / readings / lookup("D", "P", pressure[scans], "T", readings, propellant)
    saturated, masses = 1 / lookup("D", "P", pressure, "Q", 1, propellant), np.full(len(counts), np.nan)
    for scan, volume in enumerate(ullage * tank["volume"]):
        surface = shape.depth(volume)
        if len(dry := np.flatnonzero((scans == scan) & (depth < surface))):
            dry = dry[np.argsort(depth[dry])]
            slices = shape.depth(volume * (np.arange(200) + 0.5) / 200)
            specific = np.interp(
                slices, np.append(depth[dry], surface), np.append(volumes[dry], saturated[scan])
            )
            masses[scan] = volume * (1 / specific).mean()
    condensed = total_mass - total_mass[0] - (masses - masses[0])
    return {"ullage_mass": masses[scans], "condensed_mass": condensed[scans]}
