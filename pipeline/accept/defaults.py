"""The defaults that accepted constants relied on, so that new physics does not change what they predict."""

import math
from collections.abc import Collection
from dataclasses import replace

from ...models.declare import Model, Quantity
from ..base.limits import span
from .records import Accepted

Default = float | str | None


def _relied_on(accepted: Accepted, name: str, quantity: Quantity) -> Default:
    """What the file recorded. If it is older than the argument, or than the record, the model knows."""
    if name in accepted.calibration.defaults:
        return accepted.calibration.defaults[name]
    if quantity.former is None:
        return quantity.default
    return None if isinstance(quantity.former, float) and math.isnan(quantity.former) else quantity.former


def changed_defaults(accepted: Accepted, model: Model, given: Collection[str] = ()) -> dict[str, Default]:
    """The accepted defaults that are not today's, for arguments that are neither fitted, set nor `given`."""
    taken = {*accepted.calibration.names, *accepted.calibration.constants, *given}
    return {
        name: was
        for name, quantity in model.arguments.items()
        if name not in taken and (was := _relied_on(accepted, name, quantity)) != quantity.default
    }


def as_accepted(model: Model, accepted: Accepted) -> Model:
    """The model with the defaults that it had."""
    changed = changed_defaults(accepted, model)

    def restored(name: str, quantity: Quantity) -> Quantity:
        if name not in changed:
            return quantity
        return replace(quantity, default=changed[name], optional=quantity.optional or changed[name] is None)

    return replace(
        model,
        inputs={name: restored(name, quantity) for name, quantity in model.inputs.items()},
        parameters={name: restored(name, quantity) for name, quantity in model.parameters.items()},
    )


def newer_form(accepted: Accepted, model: Model, given: Collection[str] = ()) -> list[str]:
    """A warning, if today's model has other defaults than those that are used."""

    def shown(name: str, value: Default) -> str:
        if isinstance(value, int | float):
            return span(value, value, model.arguments[name].unit)
        return value or "none"

    changes = [
        f"{name} = {shown(name, was)} (now {shown(name, model.arguments[name].default)})"
        for name, was in changed_defaults(accepted, model, given).items()
    ]
    if not changes:
        return []
    return [
        f"{model.name} has a newer form. The accepted constants keep to the one that they were fitted with: "
        f"{'; '.join(changes)}. To take it up, look at `cryoval score {accepted.name}` and accept the study again."
    ]
