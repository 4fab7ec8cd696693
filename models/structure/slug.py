"""Surface heat flux from the temperature of a slug or thin-skin calorimeter."""

import numpy as np

from ..declare import Array, Drafting, Impossible, Quantity, Values, model
from ..physical import STEFAN_BOLTZMANN
from ..signals.history import require_rising, running_integral
from . import POSITIVE
from .conduction import HOTTEST


def _smoothed_rate(time: Array, temperature: Array, smoothing: float) -> Array:
    """The slope at each row, as the mean over `smoothing` seconds round it. There is none within half of an end."""
    if not smoothing > 0:
        return np.gradient(temperature, time, edge_order=2)
    if smoothing > time[-1] - time[0]:
        raise Impossible("smoothing is longer than the run.")
    # The difference of two neighbouring means, which is far quieter than that of two readings.
    area = running_integral(temperature, time)
    half, slopes = smoothing / 2, np.diff(temperature) / np.diff(time)

    def area_to(moment: Array) -> Array:
        row = np.clip(np.searchsorted(time, moment) - 1, 0, len(slopes) - 1)
        since = moment - time[row]
        return area[row] + since * (temperature[row] + since * slopes[row] / 2)

    rate = (area_to(time + half) - 2 * area + area_to(time - half)) / half**2
    inside = np.minimum(time - time[0], time[-1] - time) >= half * (1 - 1e-9)
    return np.where(inside, rate, np.nan)


@model(
    "structure.slug_flux",
    inputs={
        "time": Quantity("s", history=True),
        "temperature": Quantity("K", "of the back face", history=True, bounds=(1, HOTTEST)),
        "thickness": Quantity("m", bounds=POSITIVE),
        "density": Quantity("kg/m^3", bounds=POSITIVE),
        "surroundings_temperature": Quantity(
            "K", "else the first reading", optional=True, bounds=(0, HOTTEST)
        ),
        "smoothing": Quantity("s", "over which each slope is averaged", default=0, bounds=(0, np.inf)),
    },
    parameters={
        "specific_heat": Quantity("J/(kg*K)", "at 300 K", bounds=POSITIVE),
        "specific_heat_slope": Quantity("J/(kg*K^2)", default=0),
        "emissivity": Quantity("", "of the front", default=0, origin="assumed", bounds=(0, 1)),
        "loss_coefficient": Quantity("W/(m^2*K)", "to the holder", default=0, bounds=(0, np.inf)),
    },
    outputs={"heat_flux": Quantity("W/m^2", "absorbed", partial=True)},
    equation="q = ρ c δ dT/dt + ε σ (T⁴ − T∞⁴) + h (T − T∞)",
    source="The energy balance of a lumped slug, as in ASTM E457 and E459 (second-hand)",
    limits=(
        "The back face lags by δ²/(6α), and follows a change in flux only after about δ²/(2α). For a thick "
        "slug, fit heat_flux or heat_flux_factor in structure.wall."
    ),
    typical={"time": np.linspace(0, 20, 21), "temperature": np.linspace(300, 400, 21)}
    | {"thickness": 3e-3, "density": 8930, "specific_heat": 385},
    drafting=Drafting(reduces="rows"),
)
def slug_flux(
    time: Array,
    temperature: Array,
    thickness: float,
    density: float,
    surroundings_temperature: float,
    smoothing: float,
    specific_heat: float,
    specific_heat_slope: float,
    emissivity: float,
    loss_coefficient: float,
) -> Values:
    """Heat flux against time from a slug or thin-skin calorimeter."""
    require_rising(time, 3)
    around = temperature[0] if np.isnan(surroundings_temperature) else surroundings_temperature
    capacity = density * thickness * (specific_heat + specific_heat_slope * (temperature - 300))
    lost = emissivity * STEFAN_BOLTZMANN * (temperature**4 - around**4) + loss_coefficient * (
        temperature - around
    )
    return {"heat_flux": capacity * _smoothed_rate(time, temperature, smoothing) + lost}
