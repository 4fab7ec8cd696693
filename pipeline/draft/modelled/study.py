"""A model's first study, as TOML."""

from collections.abc import Sequence

from ....models.declare import Model
from ..manifest import PLAIN_FIT, as_toml, entries


def _start(model: Model, name: str) -> dict[str, float]:
    """A constant with no default starts from the model's typical case."""
    is_needed = model.parameters[name].default is None and name in model.typical
    return {"start": float(model.typical[name])} if is_needed else {}


def model_study(model: Model, ref: str, fit: Sequence[str], outputs: Sequence[str]) -> str:
    residual = {"residual": model.drafting.residual} if model.drafting.residual else {}
    others = [name for name in model.parameters if name not in fit]
    lines = [
        "# A first study. The model's defaults and its standing rivals are scored beside the fit.",
        f"model = {as_toml(model.name)}",
        f"data = {as_toml([ref])}",
        PLAIN_FIT,
        "[outputs]",
        *entries(dict.fromkeys(outputs, residual)),
    ]
    if model.parameters:
        lines += ["", "[fit]", *entries({name: _start(model, name) for name in fit})]
        lines += [f"# `cryoval models {model.name}` lists the other constants."] if others else []
    return "\n".join(lines) + "\n"
