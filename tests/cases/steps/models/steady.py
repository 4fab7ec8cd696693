from cryoval import Quantity, model


@model(
    "lab.steady",
    inputs={
        "time": Quantity("s", history=True),
        "hot": Quantity("K", history=True),
        "cold": Quantity("K", history=True),
    },
    outputs={"drop": Quantity("delta_K")},
    equation="mean of the last 10 min",
)
def steady(time, hot, cold):
    """Steady drop."""
    return {"drop": (hot - cold)[time > time[-1] - 600].mean()}
