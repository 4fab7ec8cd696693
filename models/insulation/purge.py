"""Sweeping the air out of a blanket before the tank is filled."""

import numpy as np

from ..declare import Array, Quantity, Values, model
from ..physical import ATMOSPHERE
from ..properties import fluids
from ..roots import falling_root
from . import drafting
from .common import POSITIVE, SURVEY

DIFFUSIVITY = {"helium": 7.0e-5, "nitrogen": 2.0e-5}  # m²/s in air at 298 K and 1 atm, by Fuller's method


def _stages(peclet: Array) -> Array:
    """How many stirred tanks in series spread the residence time as a closed vessel with dispersion does."""
    variance = 2 / peclet + 2 * np.expm1(-peclet) / peclet**2
    return 1 / np.where(peclet > 1e-4, variance, 1 - peclet / 3)


def _remaining(changes: Array, stages: Array) -> Array:
    """The share of the first gas that is still inside, after so many volumes have passed."""
    from scipy.special import gammaincc

    return np.maximum(
        gammaincc(stages + 1, stages * changes) - changes * gammaincc(stages, stages * changes), 0
    )


@model(
    "insulation.purge",
    inputs={
        "gas": Quantity(about="that purges", choices=tuple(DIFFUSIVITY)),
        "volume": Quantity("m^3", "between the tank and the purge bag", bounds=(1e-6, 1e5)),
        "purge_flow": Quantity("kg/s", bounds=(1e-12, 100)),
        "path_length": Quantity(
            "m", "from inlet to outlet; 0 for a volume that is fully mixed", default=0, bounds=(0, 100)
        ),
        "target_fraction": Quantity("", "of the air that may stay", default=0.01, bounds=(1e-9, 0.999)),
        "time": Quantity("s", "for remaining_fraction", optional=True, bounds=POSITIVE),
        "temperature": Quantity("K", default=294, origin="assumed", bounds=(100, 600)),
        "pressure": Quantity("Pa", "in the bag", default=ATMOSPHERE, bounds=(1e3, 1e6)),
    },
    parameters={
        "dispersion_factor": Quantity(
            "", "times molecular diffusion", default=1, origin="assumed", bounds=(0.01, 1e6)
        ),
        "bypass_share": Quantity("", "of the flow that misses the blanket", default=0, bounds=(0, 0.99)),
    },
    outputs={
        "purge_time": Quantity("s", "until target_fraction is reached"),
        "purge_mass": Quantity("kg", "of gas used by then"),
        "volume_changes": Quantity("", "the same, in volumes", bounds=POSITIVE),
        "remaining_fraction": Quantity("", "of the air, at time", optional=True, bounds=(0, 1)),
    },
    equation=(
        "N stirred tanks in series, with 1/N = 2/Pe − 2 (1 − e^−Pe)/Pe² and Pe = V̇ L²/(V D);  "
        "with N = 1, the air left is exp(−V̇ t/V)"
    ),
    source=f"The dispersion model of a closed vessel, as in Levenspiel (second-hand), for Walburn's system in {SURVEY}",
    limits=(
        "With a path_length the gas sweeps the whole blanket evenly, which is the best case. Pockets that it misses, "
        "and water that clings to the shields, take longer."
    ),
    laws={
        "The gas that goes in displaces no more than its own volume.": lambda v: (
            v["volume_changes"] >= (1 - v["target_fraction"]) * (1 - 1e-6)
        )
    },
    typical={"gas": "helium", "volume": 2.42, "purge_flow": 0.006, "path_length": 0.3, "time": 120},
    drafting=drafting.PURGE,
)
def purge(
    gas: str,
    volume: Array,
    purge_flow: Array,
    path_length: Array,
    target_fraction: Array,
    time: Array,
    temperature: Array,
    pressure: Array,
    dispersion_factor: Array,
    bypass_share: Array,
) -> Values:
    """Time and gas needed to dilute the air in a blanket.

    By hand: a mixed volume needs ln 100 = 4.6 changes to lose 99 %. Walburn's 2.42 m³ holds 0.40 kg of helium,
    so his five minutes would take 6.2 g/s, and 1.85 kg.

    >>> found = purge(gas="helium", volume=2.42, purge_flow=0.00616)
    >>> print(f"{found['purge_time']:.0f} s, {found['purge_mass']:.2f} kg")
    300 s, 1.85 kg
    """
    held = volume * pressure / (fluids.gas_constant(gas) * temperature)
    pace = purge_flow * (1 - bypass_share) / held
    diffusivity = dispersion_factor * DIFFUSIVITY[gas] * (temperature / 298) ** 1.75 * ATMOSPHERE / pressure
    stages = _stages(np.minimum(pace * path_length**2 / diffusivity, 1e6))
    changes = falling_root(
        lambda n: np.log(np.maximum(_remaining(n, stages), 1e-30) / target_fraction),
        0.5 * (1 - target_fraction),
        0.01 - np.log(target_fraction),
    )
    return {
        "purge_time": changes / pace,
        "purge_mass": changes / pace * purge_flow,
        "volume_changes": changes / (1 - bypass_share),
        "remaining_fraction": _remaining(pace * time, stages),
    }
