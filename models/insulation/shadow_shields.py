"""Spaced discs that shade a tank from a warm body, and lose most of its heat to space through the gaps."""

import numpy as np

from ..declare import Array, Impossible, Quantity, Values, model
from ..physical import STEFAN_BOLTZMANN
from . import drafting
from .common import BOUNDARIES, SURVEY, drop

RINGS = 60
EDGES = np.sin(
    np.linspace(0, np.pi / 2, RINGS + 1)
)  # over the radius; closest at the rim, where heat escapes
CLOSEST = 0.02  # of the diameter: the narrowest gap that these rings resolve to 2 %


def _views(edges: Array, gap: float) -> Array:
    """From each ring to each ring of the disc that faces it, by differences of the formula for two discs."""
    a, b = edges[:, None] ** 2, edges[None, :] ** 2
    total = a + b + gap**2
    exchange = 2 * a * b / (total + np.sqrt(total**2 - 4 * a * b))  # area × view factor, over π
    return np.diff(np.diff(exchange, axis=0), axis=1) / np.diff(edges**2)[:, None]


def _losses(views: Array, front: float, back: float) -> Array:
    """The net flux from each ring on the two sides of a gap, as a matrix on their σ (T⁴ − T_space⁴)."""
    facing = np.kron([[0, 1], [1, 0]], views)
    emissivity, same = np.repeat([front, back], len(views)), np.eye(2 * len(views))
    radiosity = np.linalg.solve(same - (1 - emissivity)[:, None] * facing, np.diag(emissivity))
    return (same - facing) @ radiosity


def _one(form: str, given: Values) -> tuple[float, float, float, float]:
    """The mean flux into the cold disc and out of the warm one, and the mean σT⁴ of the first and last shields."""
    count, edges = int(given["shields"]), np.array([0.0, 1.0]) if form == "uniform" else EDGES
    areas, n = np.diff(edges**2), len(edges) - 1
    views = _views(edges, 2 * given["spacing"] / given["diameter"])
    sides = [given["warm_emissivity"], *[given["emissivity"]] * count, given["cold_emissivity"]]
    losses, known = np.zeros((n * (count + 2),) * 2), {}
    for gap in range(count + 1):
        if (pair := (sides[gap], sides[gap + 1])) not in known:
            known[pair] = _losses(views, *pair)
        losses[gap * n : (gap + 2) * n, gap * n : (gap + 2) * n] += known[pair]
    space = STEFAN_BOLTZMANN * given["space_temperature"] ** 4
    power = np.zeros(len(losses))
    power[:n], power[-n:] = (
        STEFAN_BOLTZMANN * given[f"{end}_temperature"] ** 4 - space for end in ("warm", "cold")
    )
    shields = slice(n, -n)
    if count and form == "isothermal":
        spread, mean = np.kron(np.eye(count), np.ones((n, 1))), np.kron(np.eye(count), areas)
        power[shields] = spread @ np.linalg.solve(
            mean @ losses[shields, shields] @ spread, -mean @ losses[shields] @ power
        )
    elif count:
        power[shields] = np.linalg.solve(losses[shields, shields], -losses[shields] @ power)
    net, means = (losses @ power).reshape(-1, n) @ areas, power.reshape(-1, n) @ areas + space
    return (-net[-1], net[0], means[1], means[-2]) if count else (-net[-1], net[0], np.nan, np.nan)


@model(
    "insulation.shadow_shields",
    inputs={
        **BOUNDARIES,
        "shields": Quantity(
            "", "how many, between the warm disc and the cold one", bounds=(0, 20), count=True
        ),
        "diameter": Quantity("m", "of all the discs", bounds=(0.01, 100)),
        "spacing": Quantity("m", "of each gap", bounds=(1e-4, 100)),
        "space_temperature": Quantity("K", "of what is seen between the rims", default=3, bounds=(0, 1000)),
        "form": Quantity(
            about="film: no heat runs along a shield; isothermal: it does freely; uniform: even the radiosity is",
            default="film",
            choices=("film", "isothermal", "uniform"),
            method=True,
        ),
    },
    parameters={
        "emissivity": Quantity("", "of both faces of a shield", bounds=(1e-3, 1)),
        "warm_emissivity": Quantity("", "else that of the shields", optional=True, bounds=(1e-3, 1)),
        "cold_emissivity": Quantity("", "likewise", optional=True, bounds=(1e-3, 1)),
    },
    outputs={
        "heat_leak": Quantity(
            "W", "into the cold disc; negative where it loses more to space", numerical=0.02
        ),
        "heat_flux": Quantity("W/m^2", "the same, over its area", numerical=0.02),
        "heat_from_source": Quantity("W", "out of the warm disc", numerical=0.02),
        "first_shield_temperature": Quantity("K", "by its mean T⁴; next to the warm disc", optional=True),
        "last_shield_temperature": Quantity("K", "next to the cold one", optional=True),
    },
    equation=f"J(r) = ε σ T⁴ + (1 − ε) ∫ J dF over the facing disc and space, on {RINGS} rings",
    source=f"The radiosity method. Diffuse surfaces with non-uniform radiosity agreed with the tests in {SURVEY}",
    limits=(
        "The discs are flat, alike, on one axis and evenly spaced, and no sunlight enters the gaps. Struts are left "
        "out. Real shields of emissivity 0.03 ran colder than this theory, since they reflect like mirrors."
    ),
    cautions={
        f"The spacing is under {CLOSEST:g} of the diameter, and the rings are too coarse for that. "
        "Such shields act as multilayer insulation.": lambda v: v["spacing"] < CLOSEST * v["diameter"]
    },
    laws={
        "In cold space, the cold disc gains no more than the warm one loses.": lambda v: (
            (v["space_temperature"] > v["cold_temperature"])
            | (v["heat_leak"] <= v["heat_from_source"] * (1 + 1e-9))
        )
    },
    typical={
        "warm_temperature": 289,
        "cold_temperature": 20,
        "shields": 2,
        "diameter": 3,
        "spacing": 0.15,
        "emissivity": 0.03,
    },
    drafting=drafting.SHADOW_SHIELDS,
)
def shadow_shields(form: str, **given: Array) -> Values:
    """Heat that passes a row of spaced discs in space.

    By hand: two black discs one radius apart see (3 − √5)/2 = 0.382 of each other, so 300 K sends 175 W/m² across.

    >>> discs = dict(diameter=2, spacing=1, emissivity=1, warm_temperature=300, cold_temperature=3)
    >>> print(f"{shadow_shields(shields=0, **discs)['heat_flux']:.0f} W/m²")
    175 W/m²
    """
    drop(given["warm_temperature"], given["cold_temperature"])
    if np.any(given["shields"] != np.round(given["shields"])):
        raise Impossible("shields must be a whole number.")
    for end in ("warm_emissivity", "cold_emissivity"):
        given[end] = np.where(np.isnan(given[end]), given["emissivity"], given[end])
    solved = np.vectorize(lambda *row: _one(form, dict(zip(given, row, strict=True))), otypes="dddd")
    gained, lost, first, last = solved(*given.values())
    area = np.pi / 4 * given["diameter"] ** 2
    return {
        "heat_leak": gained * area,
        "heat_flux": gained,
        "heat_from_source": lost * area,
        "first_shield_temperature": (first / STEFAN_BOLTZMANN) ** 0.25,
        "last_shield_temperature": (last / STEFAN_BOLTZMANN) ** 0.25,
    }
