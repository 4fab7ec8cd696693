"""The inputs that say how a model calculates, and nothing about the article or its conditions."""

from .declare import Quantity

METHODS = ("form", "gas_form", "correlation", "convection", "viscous", "resolution", "refinement")


def is_method(name: str, quantity: Quantity) -> bool:
    """Fitted constants are valid only with the method that they were fitted with."""
    return name in METHODS or (bool(quantity.choices) and quantity.former is not None)
