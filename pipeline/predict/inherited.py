"""What a prediction takes from the tested article, or from a rig in its place, and how it says so."""

import math
from collections.abc import Collection, Iterator, Mapping
from typing import Any

import numpy as np

from ...models.declare import Model
from ..base.formula import Formula
from ..base.limits import argument_value, outside, span
from ..base.wording import listing
from ..fit.records import Calibrated
from ..reduce.constants import constant_effects
from ..store.effects import variance
from ..workspace.rig import Rig
from ..workspace.sources import NamedSources
from .conditions import Conditions

Settings = dict[str, Any]
SIZES = ("m", "m^2", "m^3")


def _shown(model: Model, name: str, *values: Any) -> str:
    """One value, a list of choices, or the ends of a range."""
    if isinstance(values[0], str):
        return " or ".join(values)
    return span(values[0], values[-1], model.arguments[name].unit)


def _listed(model: Model, settings: Settings) -> str:
    return listing([f"{name} = {_shown(model, name, value)}" for name, value in settings.items()])


def _tested(fit: Calibrated | None) -> dict[str, list[Any]]:
    """What each argument was in the study: its one value, its choices, or the ends of its range."""
    if fit is None:
        return {}
    stored = fit.calibration
    seen = {name: list(dict.fromkeys(values)) for name, values in (stored.ranges | stored.choices).items()}
    return seen | {name: [value] for name, value in stored.constants.items()}


def _differing(model: Model, tested: Mapping[str, list[Any]], given: Settings) -> list[str]:
    """The given inputs that show another article: one that no test varied, or a size beyond those tested."""

    def differs(name: str, seen: list[Any]) -> bool:
        if model.arguments[name].choices:
            return not np.isin(given[name], seen).all()
        is_of_article = len(seen) == 1 or model.arguments[name].unit in SIZES
        return is_of_article and bool(outside(given[name], (seen[0], seen[-1])).any())

    return [name for name, seen in tested.items() if name in given and differs(name, seen)]


def _what_a_rig_keeps(model: Model, fit: Calibrated, inherited: Collection[str]) -> str:
    if not (kept := [name for name in inherited if _is_of_the_calibration(model, fit, name)]):
        return "takes none of these"
    return (
        f"keeps only {listing(kept)} of these, as part of the calibration. "
        "A value in the rig takes the place of a kept one"
    )


def from_the_study(model: Model, fit: Calibrated, conditions: Conditions) -> Settings:
    """The study's constants, and the settings of its data that would otherwise fall back to a default unnoticed.

    The warnings about them go before all others.
    """
    tested, alternatives = _tested(fit), {name for group in model.one_of for name in group}
    constants = {name: x for name, x in fit.calibration.constants.items() if name not in conditions.values}
    left = {
        name: seen
        for name, seen in tested.items()
        if name not in {*constants, *conditions.values, *alternatives} and not model.arguments[name].required
    }
    fixed = {name: seen[0] for name, seen in left.items() if len(seen) == 1}
    settings = {name: value for name, value in fixed.items() if value != model.arguments[name].default}
    of_article = {
        name: value for name, value in (fixed | constants).items() if not model.arguments[name].method
    }
    taken = [_listed(model, of_article)] if of_article else []
    taken += [f"the curves {listing(list(fit.calibration.curves))}"] if fit.calibration.curves else []
    warnings = []
    if taken and (differing := _differing(model, tested, conditions.values)):
        warnings.append(
            f"Inherited from the tested article: {'; '.join(taken)}. This prediction has another "
            f"{listing(differing)}, so those may be wrong for it. Give them, or describe the article in "
            f"rigs/NAME.toml and use --rig NAME, which {_what_a_rig_keeps(model, fit, of_article)}."
        )
    elif settings:
        each = [f"{name} is taken as {_shown(model, name, value)}" for name, value in settings.items()]
        warnings.append(f"{listing(each)}, as in the study's data.")
    if varied := [name for name in left if name not in fixed]:
        rest = (
            "is left at its default here. Give it"
            if len(varied) == 1
            else "are left at their defaults. Give them"
        )
        warnings.append(f"{listing(varied)} varied in the study's data, and {rest}.")
    conditions.warnings[:0] = warnings
    return constants | settings


def _is_of_the_calibration(model: Model, fit: Calibrated, name: str) -> bool:
    """A method, a constant in a tie, or a published constant of the model that is no size."""
    quantity = model.arguments[name]
    is_published = name in model.parameters and bool(quantity.default) and quantity.unit not in SIZES
    is_in_a_tie = any(name in Formula(tie.formula).names for tie in fit.calibration.ties.values())
    return quantity.method or is_published or is_in_a_tie


def _has_the_studys_error(fit: Calibrated | None, rig: Rig, name: str, value: Any) -> bool:
    """The study was made with this very fact, so the fit has taken up part of its error."""
    errors = fit.calibration.likeness if fit else None
    if errors is None or not any(
        x.name == f"{name} of {rig.name}" and x.variable == name for x in errors.effects
    ):
        return False
    return all(math.isclose(end, value) for end in _tested(fit).get(name, [math.nan]))


def _add_facts(model: Model, fit: Calibrated | None, conditions: Conditions, rig: Rig) -> Settings:
    """A condition comes before a fact. Gives the facts that keep the study's errors, and adds the others."""
    replaced = {name for group in model.one_of if conditions.values.keys() & set(group) for name in group}
    fitted = {*fit.calibration.names, *fit.calibration.ties} if fit else set()
    if ignored := [name for name in rig.facts if name in fitted]:
        conditions.warnings.append(
            f"The study fitted {listing(ignored)}, so the value in {rig.file} is not used."
        )
    as_tested = {}
    for name, fact in rig.facts.items():
        quantity = model.arguments.get(name)
        if (
            quantity is None
            or name in {*conditions.values, *fitted}
            or (name in replaced and not quantity.adds)
        ):
            continue
        with rig.document.at(*rig.keys[name]):
            choices = {choice.lower(): choice for choice in quantity.choices}
            value = argument_value(model, name, choices.get(str(fact.value).lower(), fact.value))
            errors = (
                {} if choices else constant_effects(fact, quantity.unit, 1, 1, name, "", NamedSources({}, {}))
            )
        if _has_the_studys_error(fit, rig, name, value):
            as_tested[name] = value
            continue
        conditions.values[name] = np.asarray(value)
        if errors:
            conditions.u[name] = np.asarray(np.sqrt(variance(errors))[0])
    return as_tested


def _on_defaults(
    model: Model, tested: Mapping[str, list[Any]], given: Collection[str], rig: Rig
) -> Iterator[str]:
    """Those that the tests did not have come first. The assumed ones have their own warning."""
    changed, others = [], {}
    alternatives = {name for group in model.one_of for name in group}
    for name, quantity in model.arguments.items():
        if name in given or name in alternatives:
            continue
        if tested.get(name, [quantity.default]) != [quantity.default]:
            default = "not given" if quantity.default is None else _shown(model, name, quantity.default)
            changed.append(f"{name} is {default} (tested: {_shown(model, name, *tested[name])})")
        elif name in model.inputs and quantity.default is not None and quantity.origin != "assumed":
            others |= {} if quantity.method else {name: quantity.default}
    if changed:
        yield (
            f"{rig.file} does not give these, so they have the model's defaults and not the tested values: "
            f"{listing(changed)}. Give any that is wrong."
        )
    if others:
        yield f"These inputs {'also ' if changed else ''}have the model's defaults: {_listed(model, others)}."


def from_a_rig(model: Model, fit: Calibrated | None, conditions: Conditions, rig: Rig) -> Settings:
    """Add the rig's facts to the conditions. Of the study, give only what its constants were fitted with."""
    facts, tested = _add_facts(model, fit, conditions, rig), _tested(fit)
    kept = {
        name: seen[0]
        for name, seen in tested.items()
        if fit
        and len(seen) == 1
        and name not in {*facts, *conditions.values}
        and _is_of_the_calibration(model, fit, name)
    }
    warnings = list(_on_defaults(model, tested, {*facts, *kept, *conditions.values}, rig))
    if unusual := {name: value for name, value in kept.items() if value != model.arguments[name].default}:
        warnings.append(f"The constants were fitted with {_listed(model, unusual)}, so that is kept.")
    conditions.warnings[:0] = warnings
    return facts | kept
