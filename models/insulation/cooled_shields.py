"""Shields inside the insulation that are cooled by the tank's own boil-off."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..declare import Array, Impossible, Quantity, Values, model
from ..physical import ATMOSPHERE, STEFAN_BOLTZMANN
from ..properties import fluids
from ..roots import falling_root
from . import drafting
from .common import BOUNDARIES, CRYOGEN, POSITIVE, SURVEY, factor
from .system import AREA, BOILOFF, zero_or_more

MOST_SHIELDS = 20
TANK = {
    **CRYOGEN,
    "warm_temperature": BOUNDARIES["warm_temperature"],
    "area": AREA,
    "bypass_heat": zero_or_more("W", "that reaches the liquid without passing a shield"),
}
EFFECTIVENESS = {
    "effectiveness": Quantity(
        "", "of a shield as a heat exchanger", default=1, origin="assumed", bounds=(0, 1)
    )
}
OUTPUTS = {
    "heat_leak": Quantity("W", "into the liquid", bounds=POSITIVE),
    "shield_temperature": Quantity("K", "of the innermost"),
    "boiloff_rate": BOILOFF,
    "uncooled_heat_leak": Quantity("W", "with the vapour led past the shields", bounds=POSITIVE),
}
SOURCE = "An energy balance on each shield, with enthalpies from CoolProp"
LIMITS = "A shield is at one temperature. Parahydrogen does not convert on the way."
LAWS = {
    "Cooling does not raise the heat leak.": lambda v: v["heat_leak"] <= v["uncooled_heat_leak"] * (1 + 1e-9),
    "A shield is no warmer than the outside.": lambda v: (
        v["shield_temperature"] <= v["warm_temperature"] * (1 + 1e-9)
    ),
}
TYPICAL = {"fluid": "parahydrogen", "pressure": ATMOSPHERE, "warm_temperature": 295, "area": 17}


@dataclass(frozen=True)
class Blanket:
    emittance: Array
    conductance: Array

    def flux(self, warm: Array, cold: Array) -> Array:
        return self.emittance * STEFAN_BOLTZMANN * (warm**4 - cold**4) + self.conductance * (warm - cold)

    def warm_side(self, cold: Array, flux: Array) -> Array:
        """By Newton's method, from the lesser of what radiation alone and conduction alone would need."""
        radiant = self.emittance * STEFAN_BOLTZMANN
        warm = np.fmin((cold**4 + flux / radiant) ** 0.25, cold + flux / self.conductance)
        for _ in range(6):
            warm = warm - (self.flux(warm, cold) - flux) / (4 * radiant * warm**3 + self.conductance)
        return warm


def _settled(
    blankets: Sequence[Blanket],
    fluid: str,
    pressure: Array,
    warm_temperature: Array,
    area: Array,
    bypass_heat: Array,
    effectiveness: Array,
) -> Values:
    """`blankets` runs outward from the tank, with a shield between each two."""
    state = fluids.saturation(fluid, pressure)
    if np.any(warm_temperature <= state.temperature):
        raise Impossible(f"warm_temperature must be above the boiling point of {fluid}.")
    if np.any(area <= 0):
        raise Impossible("area must be above zero.")
    # The rest of the vapour stays where the liquid was, and never reaches a shield.
    vented = (1 - state.vapor_density / state.liquid_density) / state.latent_heat

    def outward(first: Array, is_cooled: bool) -> tuple[Array, Array, Array]:
        """From the first shield's temperature: the flux to the liquid, the last shield, and the heat that it lacks."""
        shield, enthalpy = first, state.vapor_enthalpy
        flux = inner = blankets[0].flux(first, state.temperature)
        for number, blanket in enumerate(blankets[1:], 2):
            if is_cooled:
                reached = fluids.lookup(
                    "H", "P", pressure, "T|gas", np.minimum(shield, warm_temperature), fluid
                )
                warming = effectiveness * (reached - enthalpy)
                flux, enthalpy = flux + vented * (inner + bypass_heat / area) * warming, enthalpy + warming
            if number < len(blankets):
                shield = blanket.warm_side(shield, np.maximum(flux, 0))
        return inner, shield, flux - blankets[-1].flux(warm_temperature, shield)

    def first_shield(is_cooled: bool) -> Array:
        return falling_root(lambda t: -outward(t, is_cooled)[2], state.temperature, warm_temperature)

    first = first_shield(is_cooled=True)
    inner, last, lack = outward(first, is_cooled=True)
    outermost = blankets[-1].flux(warm_temperature, state.temperature)
    if np.any(
        np.isfinite(outermost + area + bypass_heat + effectiveness) & ~(np.abs(lack) < 1e-4 * outermost)
    ):
        raise Impossible(
            "so much vapour flows that the inner shields stay at the boiling point. Leave them out."
        )
    heat = area * inner + bypass_heat
    return {
        "heat_leak": heat,
        "shield_temperature": first,
        "outer_shield_temperature": last,
        "boiloff_rate": heat / state.latent_heat,
        "uncooled_heat_leak": area * outward(first_shield(is_cooled=False), is_cooled=False)[0] + bypass_heat,
    }


@model(
    "insulation.vapor_cooled_shield",
    inputs={
        **TANK,
        "inner_emittance": zero_or_more("", "effective, of the blanket between tank and shield"),
        "inner_conductance": zero_or_more("W/(m^2*K)", "of the same blanket, beside its emittance"),
        "outer_emittance": zero_or_more("", "effective, of the blanket outside the shield"),
        "outer_conductance": zero_or_more("W/(m^2*K)", "of the same blanket"),
    },
    parameters=EFFECTIVENESS,
    outputs=OUTPUTS,
    equation="Q_outer − Q_inner = e ṁ (1 − ρv/ρl) [h(T_shield) − h_vapour];  ṁ = (Q_inner + Q_bypass) / h_fg",
    source=SOURCE,
    limits=f"{LIMITS} For more than one, use insulation.vapor_cooled_shields.",
    laws=LAWS,
    typical=TYPICAL | {"inner_emittance": 0.002, "outer_emittance": 0.002},
    drafting=drafting.COOLED_SHIELD,
)
def vapor_cooled_shield(fluid: str, **given: Array) -> Values:
    """Heat leak and boil-off when the vented vapour cools a shield inside the insulation."""
    blankets = []
    for side in ("inner", "outer"):
        blankets.append(blanket := Blanket(given.pop(f"{side}_emittance"), given.pop(f"{side}_conductance")))
        if np.any(blanket.emittance + blanket.conductance == 0):
            raise Impossible(f"the {side} blanket needs {side}_emittance or {side}_conductance.")
    return _settled(blankets, fluid, **given)


def _tabulated(emittances: Array | None, conductances: Array | None) -> list[tuple[Array, Array]]:
    columns = [
        np.nan_to_num(np.atleast_1d(0.0 if column is None else column))
        for column in (emittances, conductances)
    ]
    if emittances is not None and conductances is not None and columns[0].shape != columns[1].shape:
        raise Impossible(
            "blanket_emittance and blanket_conductance differ in length. Take both from one table."
        )
    pairs = list(zip(*np.broadcast_arrays(*columns), strict=True))
    if not 2 <= len(pairs) <= MOST_SHIELDS + 1:
        raise Impossible(f"the table needs a row for each of 2 to {MOST_SHIELDS + 1} blankets.")
    return pairs


@model(
    "insulation.vapor_cooled_shields",
    inputs={
        **TANK,
        "cooled_shields": Quantity(
            "",
            "how many, spaced evenly; else give the curves",
            optional=True,
            bounds=(1, MOST_SHIELDS),
            count=True,
        ),
        "emittance": zero_or_more("", "effective, of the whole insulation round evenly spaced shields"),
        "conductance": zero_or_more("W/(m^2*K)", "of the same, beside its emittance"),
    },
    parameters=EFFECTIVENESS | {"blanket_factor": factor("times every emittance and conductance")},
    curves={
        "blanket_emittance": Quantity(
            "", "effective, of each blanket from the tank outward; a shield parts each two"
        ),
        "blanket_conductance": Quantity("W/(m^2*K)", "of each, beside its emittance"),
    },
    outputs=OUTPUTS | {"outer_shield_temperature": Quantity("K", "of the outermost")},
    equation="At each shield in turn, Q_outer − Q_inner = e ṁ (1 − ρv/ρl) [h(T_shield) − h_arriving]",
    source=f"{SOURCE}. The arrangement is Chronic's, in {SURVEY}",
    limits=LIMITS,
    laws=LAWS,
    typical=TYPICAL | {"cooled_shields": 2, "emittance": 1e-3},
    drafting=drafting.COOLED_SHIELDS,
)
def vapor_cooled_shields(
    fluid: str,
    cooled_shields: Array,
    emittance: Array,
    conductance: Array,
    blanket_factor: Array,
    blanket_emittance: Array | None,
    blanket_conductance: Array | None,
    **tank: Array,
) -> Values:
    """Heat leak and boil-off with any number of vapour-cooled shields.

    With the vapour led past them, shields change nothing. By hand: 0.001 σ (295⁴ − 20⁴) × 17 m² is 7.30 W.

    >>> found = vapor_cooled_shields(**TYPICAL, cooled_shields=3, emittance=0.001)
    >>> print(f"{found['uncooled_heat_leak']:.2f} W")
    7.30 W
    """

    def solved(pairs: Sequence[tuple[Array, Array]]) -> Values:
        blankets = [Blanket(blanket_factor * e, blanket_factor * g) for e, g in pairs]
        if any(
            np.any((np.minimum(b.emittance, b.conductance) < 0) | (b.emittance + b.conductance == 0))
            for b in blankets
        ):
            raise Impossible("each blanket needs an emittance or a conductance above zero.")
        return _settled(blankets, fluid, **tank)

    if blanket_emittance is not None or blanket_conductance is not None:
        if np.any(emittance + conductance > 0) or not np.isnan(cooled_shields).all():
            raise Impossible(
                "the blankets come from curves, so leave out cooled_shields, emittance and conductance."
            )
        return solved(_tabulated(blanket_emittance, blanket_conductance))
    if np.any(cooled_shields != np.round(cooled_shields)):
        raise Impossible("give a whole number of cooled_shields, or the curve blanket_emittance.")
    found: dict[str, Array] = {}
    for count in np.unique(cooled_shields).astype(int):
        for name, value in solved(
            [((count + 1) * emittance, (count + 1) * conductance)] * (count + 1)
        ).items():
            found[name] = np.where(cooled_shields == count, value, found.get(name, np.nan))
    return found
