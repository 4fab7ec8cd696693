"""What is said against a model's results: its own cautions, its tested ranges, and the laws that they break."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ...models.declare import Array, Model, Quantity, Rules
from .limits import outside, span

PROPERTIES = {"kg/m^3", "Pa*s", "W/(m*K)", "W/(m^2*K)", "J/(kg*K)"}
NEVER_NEGATIVE = {"K", "s", "m", "m^2", "m^3", "kg", "kg/m^2", "Pa", "N/m", *PROPERTIES}
Said = Iterator[tuple[str, Array]]  # sentences, each with the rows that it is about


def possible(quantity: Quantity) -> tuple[float, float]:
    """The bounds of an output: those declared, and no sign for a mass, a length or the like."""
    low, high = quantity.bounds
    return (max(low, 0) if quantity.unit in NEVER_NEGATIVE and not quantity.signed else low), high


def _where(
    model: Model, rules: Rules, given: Mapping[str, Any], outputs: Mapping[str, Array], met: bool
) -> Said:
    defaults = {name: q.when_omitted for name, q in model.arguments.items()}
    values = {name: np.asarray(value) for name, value in {**defaults, **given, **outputs}.items()}
    shape = np.broadcast_shapes(*(value.shape for value in outputs.values()))
    for sentence, test in rules.items():
        try:
            with np.errstate(all="ignore"):
                rows = np.broadcast_to(test(values), shape) == met
        except KeyError:  # the rule is about a constant that a study has tied to others
            continue
        if rows.any():
            yield sentence, rows


def cautioned(model: Model, given: Mapping[str, Any], outputs: Mapping[str, Array]) -> Said:
    return _where(model, model.cautions, given, outputs, met=True)


def untested(declared: Mapping[str, Quantity], values: Mapping[str, Any]) -> Said:
    for name, value in values.items():
        if (quantity := declared[name]).valid and (rows := outside(value, quantity.valid)).any():
            yield f"{name} is outside the model's tested range ({span(*quantity.valid, quantity.unit)})", rows


def unphysical(model: Model, given: Mapping[str, Any], outputs: Mapping[str, Array]) -> Said:
    """A row that has no number is not among them."""
    finite = np.True_
    for name, value in outputs.items():
        quantity = model.outputs[name]
        finite = finite & (np.isfinite(value) | quantity.optional | quantity.partial)
        if (rows := outside(value, limits := possible(quantity)) & ~np.isclose(value, 0, atol=1e-12)).any():
            yield f"{name} must be {span(*limits, quantity.unit)}.", rows
    for sentence, rows in _where(model, model.laws, given, outputs, met=False):
        if (rows & finite).any():
            yield sentence, rows & finite
