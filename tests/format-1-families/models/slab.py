from cryoval import Quantity, model


@model(
    "lab.slab",
    inputs={"drop": Quantity("delta_K"), "thickness": Quantity("m")},
    parameters={"k": Quantity("W/(m*K)", default=0.02), "edge_loss": Quantity("W/(m^2*K)", default=0.0)},
    outputs={"heat_flux": Quantity("W/m^2")},
)
def slab(drop, thickness, k, edge_loss):
    """Steady conduction through a slab."""
    return {"heat_flux": (k / thickness + edge_loss) * drop}
