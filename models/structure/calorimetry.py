"""Latent heat and effective specific heat from a DSC scan or a constant-power calorimeter.

Both follow the sample's enthalpy through one pass between two temperatures, and take off a straight baseline.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..declare import Array, Impossible, Quantity, Values, model
from ..signals.history import require_rising, running_integral
from . import POSITIVE, SOURCE, drafting
from .conduction import HOTTEST

FEWEST = 20  # rows in a pass
INPUTS = {
    "time": Quantity("s", history=True),
    "temperature": Quantity("K", "of the sample", history=True, bounds=(1, HOTTEST)),
    "sample_mass": Quantity("kg", bounds=POSITIVE),
    "baseline_start": Quantity("K", "below every phase change", bounds=(1, HOTTEST)),
    "baseline_end": Quantity("K", "above every phase change", bounds=(1, HOTTEST)),
    "baseline_width": Quantity("delta_K", "averaged round each end", default=2, bounds=POSITIVE),
    "resolution": Quantity(
        "delta_K", "of the curve; else 1 % of the range", optional=True, bounds=POSITIVE, method=True
    ),
    "scan_number": Quantity("", "which pass from end to end, from 1", default=1, bounds=(1, 1e4), count=True),
}
OUTPUTS = {
    "effective_specific_heat": Quantity("J/(kg*K)", "at each row between the baseline's ends", partial=True),
    "latent_heat": Quantity("J/kg", "of all changes, above the baseline"),
    "onset_temperature": Quantity("K", "where the main peak's leading edge meets the baseline"),
    "peak_temperature": Quantity("K", "no finer than the resolution"),
    "window_start": Quantity("s", "of the pass", signed=True, stepwise=True),
    "window_end": Quantity("s", signed=True, stepwise=True),
}
_SCAN = np.linspace(290, 330, 201)  # a made-up sample that melts at 310 K
_PEAK = np.exp(-(((_SCAN - 310) / 2) ** 2))
TYPICAL = {"temperature": _SCAN, "baseline_start": 295, "baseline_end": 325}
LAG = "The sample's lag behind its sensor is not corrected, so a faster run gives a wider and later peak."


@dataclass(frozen=True)
class Pass:
    """`rows` lie between the baseline's ends. `ends` are the rows round each, in the order that they are met."""

    rows: slice
    ends: tuple[slice, slice]
    sense: int
    resolution: float

    @property
    def reach(self) -> slice:
        return slice(self.ends[0].start, self.ends[1].stop)


def _pass(
    temperature: Array,
    sense: int,
    baseline_start: float,
    baseline_end: float,
    baseline_width: float,
    resolution: float,
    scan_number: float,
) -> Pass:
    """`sense` is 1 for heating and -1 for cooling."""
    if not baseline_end - baseline_start > baseline_width:
        raise Impossible("baseline_end must be above baseline_start, by more than baseline_width.")
    along, (low, high) = sense * temperature, sorted((sense * baseline_start, sense * baseline_end))
    beyond = np.flatnonzero((along <= low) | (along >= high))
    found = np.flatnonzero(np.diff((along[beyond] >= high).astype(int)) == 1)
    if len(found) < round(scan_number):
        raise Impossible(
            f"the run has {len(found)} {'heating' if sense > 0 else 'cooling'} pass(es) across "
            f"{baseline_start:g} to {baseline_end:g} K, and scan_number is {scan_number:g}. "
            f"It spans {temperature.min():.1f} to {temperature.max():.1f} K."
        )
    first, last = beyond[found[round(scan_number) - 1] + np.arange(2)]
    if last - first < FEWEST:
        raise Impossible(f"the pass has {last - first + 1} rows, and needs more than {FEWEST}.")

    def around(row: int, centre: float, outwards: int) -> slice:
        """As far outside as inside, so that a hold or a turn beyond the end takes no part."""
        inner = np.abs(along[row::-outwards] - centre) > baseline_width / 2
        count = max(int(inner.argmax()), 2)
        outer = along[row::outwards][:count]
        if (outwards * (outer[-1] - centre)) < baseline_width / 4:
            raise Impossible(
                f"the scan must go on steadily for half the baseline_width beyond {abs(centre):g} K. "
                "Move that end of the baseline inwards, or narrow baseline_width."
            )
        return slice(max(row - count + 1, 0), row + count)

    gap = np.diff(np.sort(along[first : last + 1])).max()
    width = max((high - low) / 100 if np.isnan(resolution) else resolution, 2 * gap)
    return Pass(slice(first, last + 1), (around(first, low, -1), around(last, high, 1)), sense, width)


def _slope(temperature: Array, heat: Array, width: float) -> Array:
    """d heat / dT at each row, over `width` kelvins.

    Noise and supercooling turn the temperature back, so it is sorted. The heat stays in the order of time.
    """
    rising = np.sort(temperature)
    low, high = (np.clip(temperature + side * width / 2, rising[0], rising[-1]) for side in (-1, 1))
    return (np.interp(high, rising, heat) - np.interp(low, rising, heat)) / (high - low)


def _onset(temperature: Array, excess: Array) -> float:
    """The leading edge is the line through its points at 30 and 70 % of the peak."""
    top, points = int(excess.argmax()), []
    for level in excess[top] * np.array([0.3, 0.7]):
        if not len(below := np.flatnonzero(excess[:top] < level)):
            return np.nan
        points.append(np.interp(level, excess[below[-1] :][:2], temperature[below[-1] :][:2]))
    return points[0] - (points[1] - points[0]) * 0.3 / 0.4


def _peak(temperature: Array, excess: Array) -> float:
    """The centre of the main peak's top twentieth. The highest row alone would hide how noise moves it."""
    hills = np.cumsum(excess < excess.max() / 2)
    weights = np.maximum(excess - 0.95 * excess.max(), 0) * (hills == hills[excess.argmax()])
    return weights @ temperature / weights.sum()


def _results(
    time: Array, temperature: Array, scan: Pass, curve: Array, excess: Array, latent: float
) -> Values:
    whole, inside = np.full(len(time), np.nan), temperature[scan.rows]
    whole[scan.rows] = curve
    return {
        "effective_specific_heat": whole,
        "latent_heat": latent,
        "onset_temperature": _onset(inside, excess),
        "peak_temperature": _peak(inside, excess),
        "window_start": time[scan.rows][0],
        "window_end": time[scan.rows][-1],
    }


@model(
    "structure.dsc",
    inputs={
        **INPUTS,
        "heat_flow": Quantity("W", "as recorded", history=True),
        "exotherm": Quantity(
            about="the sign of heat_flow while the sample gives out heat", choices=("up", "down")
        ),
        "scan": Quantity(default="heating", choices=("heating", "cooling")),
        "blank_heat_flow": Quantity("W", "of empty pans, on the same programme", history=True, optional=True),
        "specific_heat": Quantity(
            "J/(kg*K)", "along the baseline, if there is no blank", optional=True, bounds=POSITIVE
        ),
    },
    outputs=OUTPUTS,
    equation="Δh = ∫ (Φ − Φ_blank − a straight baseline in time) dt / m;  c_eff = c_baseline + dΔh/dT",
    source="The usual evaluation of a DSC peak, as in ISO 11357-3 (second-hand)",
    limits=f"A raw heat flow has an offset, so effective_specific_heat needs a blank or specific_heat. {LAG}",
    typical=TYPICAL
    | {
        "time": 60 * (_SCAN - 290),
        "heat_flow": 3e-4 + 1e-2 * _PEAK,
        "exotherm": "down",
        "sample_mass": 1e-5,
        "specific_heat": 2000,
    },
    drafting=drafting.DSC,
)
def dsc(
    time: Array,
    temperature: Array,
    heat_flow: Array,
    sample_mass: float,
    exotherm: str,
    scan: str,
    blank_heat_flow: Array,
    specific_heat: float,
    **window: Any,
) -> Values:
    """Latent heat, onset, peak and effective specific heat from a DSC scan."""
    require_rising(time, FEWEST)
    found = _pass(temperature, 1 if scan == "heating" else -1, **window)
    blank = blank_heat_flow[found.reach]
    if (has_blank := not np.isnan(blank).all()) and (np.isnan(blank).any() or not np.isnan(specific_heat)):
        raise Impossible("give either specific_heat, or a blank_heat_flow in every row of the pass.")
    # Positive for melting on the way up, and for freezing on the way down.
    flow = (
        (heat_flow - np.nan_to_num(blank_heat_flow))
        / sample_mass
        * found.sense
        * (-1 if exotherm == "up" else 1)
    )
    moments, levels, temperatures = (
        [one[end].mean() for end in found.ends] for one in (time, flow, temperature)
    )
    t, along = time[found.rows], found.sense * temperature[found.rows]
    baseline = levels[0] + (levels[1] - levels[0]) * (t - moments[0]) / (moments[1] - moments[0])
    excess = flow[found.rows] - baseline
    heat = running_integral(excess, t)
    if not heat[-1] > 0:
        raise Impossible(
            f"the {scan} scan has no peak on the side that exotherm = {exotherm} implies. Check that."
        )
    rate = abs(temperatures[1] - temperatures[0]) / (moments[1] - moments[0])
    sensible = baseline / rate if has_blank else specific_heat
    return _results(
        time, temperature, found, sensible + _slope(along, heat, found.resolution), excess, heat[-1]
    )


def _loss_conductance(
    time: Array, temperature: Array, power: Array, above: Array, solid: float, liquid: float
) -> float:
    """Between two moments at one temperature and in one phase, all the heat put in has been lost."""
    final, hottest = temperature[-1], int(temperature.argmax())
    cooled = temperature[hottest] - final > 0.1 * (liquid - solid)
    if not cooled or solid < final < liquid or final < temperature[0]:
        raise Impossible(
            "give loss_conductance, or log the cooling too. It must end above the first temperature, and outside "
            "the baseline's ends, at least a tenth of their distance below the hottest reading."
        )
    moment = np.interp(final, np.sort(temperature[: hottest + 1]), time[: hottest + 1])
    supplied, exposure = (
        total[-1] - np.interp(moment, time, total)
        for total in (running_integral(one, time) for one in (power, above))
    )
    if not supplied >= 0 < exposure:
        raise Impossible("the sample cooled without being above ambient_temperature. Check that.")
    return supplied / exposure


@model(
    "structure.calorimeter",
    inputs={
        **INPUTS,
        "power": Quantity("W", "of the heater", history=True, bounds=(0, np.inf)),
        "ambient_temperature": Quantity("K", history=True, bounds=(1, HOTTEST)),
        "container_heat_capacity": Quantity("J/K", "with heater and sensor", bounds=(0, np.inf)),
        "loss_conductance": Quantity("W/K", "else found from the cooling", optional=True, bounds=(0, np.inf)),
    },
    outputs={**OUTPUTS, "conductance_used": Quantity("W/K", "of the loss to ambient")},
    equation="m dh = (P − G (T − T_ambient)) dt − C dT;  c_eff = dh/dT;  G = ∮P dt / ∮(T − T_ambient) dt",
    source=f"An energy balance, for the test of {SOURCE}, section 5.5",
    limits=f"The sample is at one temperature, and the loss is in proportion to its rise above ambient. {LAG}",
    typical=TYPICAL
    | {"time": np.cumsum(5 + 100 * _PEAK), "power": 10, "sample_mass": 0.1, "ambient_temperature": 290}
    | {"container_heat_capacity": 20, "loss_conductance": 0.01},
    drafting=drafting.CALORIMETER,
)
def calorimeter(
    time: Array,
    temperature: Array,
    power: Array,
    ambient_temperature: Array,
    sample_mass: float,
    container_heat_capacity: float,
    loss_conductance: float,
    **window: Any,
) -> Values:
    """Latent heat, onset, peak and effective specific heat from heating at a known power."""
    require_rising(time, FEWEST)
    found, above = _pass(temperature, 1, **window), temperature - ambient_temperature
    if np.isnan(loss_conductance):
        ends = window["baseline_start"], window["baseline_end"]
        loss_conductance = _loss_conductance(time, temperature, power, above, *ends)
    net = power - loss_conductance * above
    if not (net[found.reach] > 0).all():
        raise Impossible(
            "the loss exceeds the power while the sample warms. Check power and loss_conductance."
        )
    heat, container = running_integral(net, time) / sample_mass, container_heat_capacity / sample_mass
    # The temperature carries the noise, so it is the one regressed.
    capacities = [1 / np.polyfit(heat[end], temperature[end], 1)[0] for end in found.ends]
    heats, temperatures = ([one[end].mean() for end in found.ends] for one in (heat, temperature))
    latent = heats[1] - heats[0] - np.mean(capacities) * (temperatures[1] - temperatures[0])
    curve = _slope(temperature[found.rows], heat[found.rows], found.resolution)
    if not min(*capacities, curve.min()) > container:
        raise Impossible("container_heat_capacity is more than that of container and sample together.")
    excess = curve - np.interp(temperature[found.rows], temperatures, capacities)
    return {
        **_results(time, temperature, found, curve - container, excess, latent),
        "conductance_used": loss_conductance,
    }
