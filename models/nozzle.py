"""The flow of a gas through a valve or a vent."""

import numpy as np

from .declare import Array


def orifice_flux(upstream: Array | float, density: Array | float, downstream: float, gamma: float) -> Array:
    """Mass flux of a perfect gas through a nozzle, choked or not. Nothing flows backward."""
    ratio = np.maximum(downstream / upstream, (2 / (gamma + 1)) ** (gamma / (gamma - 1)))
    squared = 2 * gamma / (gamma - 1) * upstream * density * (ratio ** (2 / gamma) - ratio ** (1 + 1 / gamma))
    return np.sqrt(np.maximum(squared, 0))
