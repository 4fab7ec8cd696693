"""The skin between two heat pipes: a fin that is heated evenly and radiates."""

import numpy as np
from numpy.polynomial import legendre

from ..declare import Array, Impossible, Quantity, Values, model
from ..physical import STEFAN_BOLTZMANN
from ..roots import falling_root
from . import POSITIVE, SOURCE, drafting
from .conduction import HOTTEST
from .heat_pipe import EMISSIVITY, radiating_temperature

NODES, WEIGHTS = legendre.leggauss(32)
FARTHEST = 30.0  # fin lengths, beyond which the middle no longer feels the pipes


def _midway(span: Array, sheet: Array, radiation: Array, level: Array, root: Array) -> tuple[Array, Array]:
    """The temperature midway across a span, and the heat that each end takes, in W/m.

    `sheet` is conductivity × thickness, and `level` the temperature with no pipe. With d = level − T, the fin
    equation integrates once to (sheet/2) d'² = radiation [P(d) − P(d_mid)], and d = d_mid cosh u makes the
    second integral smooth.
    """

    def mean_slope(d: Array, mid: Array, t: Array) -> Array:
        """[P(d) − P(mid)]/(d² − mid²), for P = 2 t³ d² − 2 t² d³ + t d⁴ − d⁵/5."""
        total, squares = d + mid, d**2 + mid**2
        cubic = (squares + d * mid) / total
        quintic = (d**4 + mid**4 + d * mid * (squares + d * mid)) / total
        return 2 * t**3 - 2 * t**2 * cubic + t * squares - quintic / 5

    edge = np.where(level == root, 1e-9, level - root)

    def surplus(reach: Array) -> Array:
        mid = (edge / np.cosh(reach))[..., None]
        along = mean_slope(mid * np.cosh(reach[..., None] * (NODES + 1) / 2), mid, level[..., None])
        return span / 2 - reach / 2 * np.sqrt(sheet / (2 * radiation)) * (along**-0.5 @ WEIGHTS)

    farthest = np.asarray(FARTHEST)
    reach = np.where(surplus(farthest) > 0, FARTHEST, falling_root(surplus, np.asarray(0.0), farthest))
    mid = edge / np.cosh(reach)
    return level - mid, mid * np.sinh(reach) * np.sqrt(2 * sheet * radiation * mean_slope(edge, mid, level))


@model(
    "structure.heat_pipe_skin",
    inputs={
        "heat_flux": Quantity("W/m^2", "absorbed here, before re-radiation", bounds=(100, 1e7)),
        "pipe_temperature": Quantity("K", "of the skin where it joins a working pipe", bounds=(300, HOTTEST)),
        "pitch": Quantity("m", "from one pipe to the next", bounds=(1e-4, 10)),
        "contact_width": Quantity(
            "m", "of the braze, over which the skin is at the pipe's temperature", default=0, bounds=(0, 10)
        ),
        "skin_thickness": Quantity("m", bounds=(1e-6, 1)),
    },
    parameters={
        "conductivity": Quantity("W/(m*K)", "of the skin", bounds=POSITIVE),
        "emissivity": EMISSIVITY,
    },
    outputs={
        "midway_temperature": Quantity("K", "between two working pipes: the skin's peak, where they cool it"),
        "failed_temperature": Quantity("K", "over a pipe that has failed"),
        "uncooled_temperature": Quantity("K", "with no pipe"),
        "pipe_load": Quantity("W/m", "into a pipe, for each metre of it"),
        "neighbour_load": Quantity("W/m", "into a pipe beside the failed one"),
    },
    equation="k t d²T/dx² + q − ε σ T⁴ = 0, across one pitch, or two where a pipe has failed",
    source=f"A radiating fin, for the fail-safe design of {SOURCE}, section 6.3.4",
    limits=(
        "Steady. The wall of a failed pipe conducts nothing and takes no radiation, so its temperature is an upper "
        "bound. The pipes beside it keep their temperature: check neighbour_load against their limits."
    ),
    laws={
        "The skin lies between the pipe's temperature and the uncooled one.": lambda v: (
            (v["failed_temperature"] - v["pipe_temperature"])
            * (v["uncooled_temperature"] - v["failed_temperature"])
            >= -1e-6
        ),
        "A pipe takes no more than reaches its skin.": lambda v: (
            v["pipe_load"] <= v["heat_flux"] * v["pitch"] * (1 + 1e-6)
        ),
    },
    typical={
        "heat_flux": 2.9e5,
        "pipe_temperature": 1200,
        "pitch": 0.0127,
        "skin_thickness": 5e-4,
        "conductivity": 27,
    },
    drafting=drafting.HEAT_PIPE_SKIN,
)
def heat_pipe_skin(
    heat_flux: Array,
    pipe_temperature: Array,
    pitch: Array,
    contact_width: Array,
    skin_thickness: Array,
    conductivity: Array,
    emissivity: Array,
) -> Values:
    """Temperature of the skin between heat pipes, and over one that has failed.

    By hand, where little is radiated: the middle is q s²/(8 k t) = 20 K above pipes 20 mm apart, and four times
    that over a failed one.

    >>> skin = dict(pitch=0.02, skin_thickness=1e-3, conductivity=250, emissivity=0.01)
    >>> found = heat_pipe_skin(heat_flux=1e5, pipe_temperature=400, **skin)
    >>> print(f"{found['midway_temperature']:.0f} K, {found['failed_temperature']:.0f} K")
    420 K, 480 K
    """
    if np.any(contact_width >= pitch):
        raise Impossible("contact_width must be less than pitch.")
    level, radiation = np.asarray(radiating_temperature(heat_flux, emissivity)), emissivity * STEFAN_BOLTZMANN
    (midway, share), (failed, more) = (
        _midway(
            pitches * pitch - contact_width, conductivity * skin_thickness, radiation, level, pipe_temperature
        )
        for pitches in (1, 2)
    )
    direct = contact_width * (heat_flux - radiation * pipe_temperature**4)
    return {
        "midway_temperature": midway,
        "failed_temperature": failed,
        "uncooled_temperature": level,
        "pipe_load": direct + 2 * share,
        "neighbour_load": direct + share + more,
    }
