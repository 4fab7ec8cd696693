"""Structural materials at low temperature, from the fits of NIST's Cryogenic Technologies Group.

The coefficients are second-hand, as collected by CryoToolBox and CMB-S4. A fit runs away outside its
range, so there it gives NaN.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre, polynomial

from ..declare import Array, Impossible, Quantity, Values, model

SOURCE = "NIST cryogenic material properties; coefficients second-hand"


@dataclass(frozen=True)
class NistFit:
    """log₁₀ y = a + b L + … + i L⁸ with L = log₁₀ T; for copper, (a + c√T + …)/(1 + b√T + …)."""

    lowest: float
    coefficients: tuple[float, ...]
    rational: bool = False
    highest: float = 300.0

    def __call__(self, temperature: Array | float) -> Array:
        inside = (temperature >= self.lowest * (1 - 1e-9)) & (temperature <= self.highest * (1 + 1e-9))
        t, c = np.where(inside, temperature, np.nan), self.coefficients
        if self.rational:
            return 10 ** (
                polynomial.polyval(np.sqrt(t), c[::2]) / polynomial.polyval(np.sqrt(t), (1, *c[1::2]))
            )
        return 10 ** polynomial.polyval(np.log10(t), c)

    def integral(self, cold: Array | float, warm: Array | float) -> Array:
        """∫ y dT, by Gauss-Legendre quadrature in ln T."""
        nodes, weights = legendre.leggauss(24)
        half = np.asarray(np.log(warm / cold) / 2)
        t = np.asarray(np.sqrt(cold * warm))[..., None] * np.exp(half[..., None] * nodes)
        return half * ((self(t) * t) @ weights) + 0 * (self(cold) + self(warm))


# fmt: off
_STAINLESS = NistFit(1, (-1.4087, 1.3982, 0.2543, -0.6260, 0.2334, 0.4256, -0.4658, 0.1650, -0.0199))
CONDUCTIVITY = {  # W/(m K)
    "ss304": _STAINLESS,
    "ss316": _STAINLESS,
    "al6061": NistFit(1, (0.07918, 1.0957, -0.07277, 0.08084, 0.02803, -0.09464, 0.04179, -0.00571)),
    "al5083": NistFit(4, (-0.90933, 5.751, -11.112, 13.612, -9.3977, 3.6873, -0.77295, 0.067336)),
    "g10_normal": NistFit(10, (-4.1236, 13.788, -26.068, 26.272, -14.663, 4.4954, -0.6905, 0.0397)),
    "g10_warp": NistFit(12, (-2.64827, 8.80228, -24.8998, 41.1625, -39.8754, 23.1778, -7.95635, 1.48806, -0.11701)),
    "ptfe": NistFit(4, (2.738, -30.677, 89.43, -136.99, 124.69, -69.556, 23.32, -4.3135, 0.33829)),
    "copper_rrr50": NistFit(4, (1.8743, -0.41538, -0.6018, 0.13294, 0.26426, -0.0219, -0.051276, 0.0014871, 0.003723),
                          rational=True),
    "copper_rrr100": NistFit(4, (2.2154, -0.47461, -0.88068, 0.13871, 0.29505, -0.02043, -0.04831, 0.001281, 0.003207),
                           rational=True),
}
SPECIFIC_HEAT = {  # J/(kg K)
    "ss304": NistFit(4, (22.0061, -127.5528, 303.647, -381.0098, 274.0328, -112.9212, 24.7593, -2.239153)),
    "al6061": NistFit(4, (46.6467, -314.292, 866.662, -1298.3, 1162.27, -637.795, 210.351, -38.3094, 2.96344)),
    "g10": NistFit(4, (-2.4083, 7.6006, -8.2982, 7.3301, -4.2386, 1.4294, -0.24396, 0.015236)),
    "copper": NistFit(4, (-1.91844, -0.15973, 8.61013, -18.996, 21.9661, -12.7328, 3.54322, -0.3797)),
}
# fmt: on


def require_fitted(material: str, **temperatures: Array) -> None:
    curve = CONDUCTIVITY[material]
    for name, value in temperatures.items():
        if (np.isnan(curve(value)) & ~np.isnan(value)).any():
            raise Impossible(
                f"{name} must be {curve.lowest:g} to {curve.highest:g} K, the range of the fit for {material}."
            )


@model(
    "properties.conductivity",
    inputs={"material": Quantity(choices=tuple(CONDUCTIVITY)), "temperature": Quantity("K", bounds=(1, 300))},
    outputs={"conductivity": Quantity("W/(m*K)")},
    equation="log₁₀ k = a + b L + … + i L⁸, with L = log₁₀(T/K)",
    source=SOURCE,
    limits="Each fit holds from its own lowest temperature, 1 to 12 K, up to 300 K.",
)
def conductivity(material: str, temperature: Array) -> Values:
    """Thermal conductivity of a structural material."""
    require_fitted(material, temperature=temperature)
    return {"conductivity": CONDUCTIVITY[material](temperature)}
