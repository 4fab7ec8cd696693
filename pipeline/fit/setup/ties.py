"""Constants that are tied to others by a formula, as with lmfit's `expr`."""

import graphlib
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from ....models.declare import Model, Quantity, Values
from ...base.formula import Formula


def in_order(ties: Mapping[str, str]) -> dict[str, Formula]:
    """Each after those that it needs. Raises ValueError."""
    formulas = {name: Formula(text) for name, text in ties.items()}
    try:
        order = graphlib.TopologicalSorter(
            {name: formula.names for name, formula in formulas.items()}
        ).static_order()
        return {name: formulas[name] for name in order if name in formulas}
    except graphlib.CycleError as error:
        raise ValueError(
            f"{' and '.join(dict.fromkeys(error.args[1]))}: a tie cannot rest on itself. Fit one freely."
        ) from None


def tied_values(formulas: Mapping[str, Formula], values: Mapping[str, Any]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for name, formula in formulas.items():
        found[name] = formula({**values, **found})
    return found


def with_ties(model: Model, ties: Mapping[str, str], units: Mapping[str, str]) -> Model:
    """The model without its tied constants, which it works out itself. Raises ValueError.

    It gains any constant that only the ties name, such as the difference of two, in its unit from `units`.
    """
    if not ties:
        return model
    formulas = in_order(ties)
    named = dict.fromkeys(name for formula in formulas.values() for name in formula.names if name not in ties)
    extra = {name: Quantity(units.get(name, "")) for name in named if name not in model.arguments}

    def function(**arguments: Any) -> Values:
        arguments |= tied_values(formulas, arguments)
        return model.function(
            **{name: x for name, x in arguments.items() if name in (*model.arguments, *model.curves)}
        )

    def untied(quantities: Mapping[str, Quantity], left_out: Collection[str] = ties) -> dict[str, Quantity]:
        return {name: quantity for name, quantity in quantities.items() if name not in left_out}

    return replace(
        model,
        function=function,
        inputs=untied(model.inputs),
        parameters=untied(model.parameters) | extra,
        one_of=tuple(group for group in model.one_of if not set(group) & ties.keys()),
    )
