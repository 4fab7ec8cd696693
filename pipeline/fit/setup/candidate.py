"""What a study or a rival declares: its model, and the constants that it fits, ties and sets."""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace

from ....models.declare import Array, Model, Quantity
from ...base.amounts import amount_in_si, uncertainty_in_si
from ...base.dimensions import Analysis, analyse
from ...base.errors import nearest
from ...base.formula import Formula
from ...base.limits import argument_value, span
from ...reduce.constants import constant_effects, constant_in_si
from ...reduce.reduction import require_si
from ...store.binding import quantities_of, require_same_kind, stated_units
from ...store.effects import Effects
from ...workspace import catalogue
from ...workspace.document import Amount, Key
from ...workspace.study import CandidateSpec, FreeSpec
from ..records import Tie
from ..solver.problem import Free
from .dataset import Dataset
from .ties import with_ties


def candidate_model(
    data: Dataset, spec: CandidateSpec, keys: tuple[Key, ...], output: str, models: Mapping[str, Model]
) -> Model:
    document = data.study.document
    if spec.formula is None:
        with document.at(*keys, "model"):
            return catalogue.find(models, spec.model or "")
    arguments = {
        name: quantity for table in reversed(data.tables) for name, quantity in quantities_of(table).items()
    }
    for name, column in spec.inputs.items():
        with document.at(*keys, "inputs", name):
            arguments[name] = Quantity(data.unit(column))
    for name, constant in spec.constants.items():
        with document.at(*keys, "constants", name):
            arguments[name] = Quantity(constant_in_si(constant, None)[0].unit)
    for name, free in spec.fit.items():
        with document.at(*keys, "fit", name):
            arguments[name] = Quantity(require_si(free.unit or ""))
    with document.at("output"):
        unit = data.unit(data.measured_column(output))
    with document.at(*keys, "formula"):
        return catalogue.from_formula(spec.formula, output, unit, arguments)


def formula_units(data: Dataset, spec: CandidateSpec, model: Model) -> Analysis:
    if spec.formula is None:
        return Analysis({}, "")
    columns = {name: unit for table in reversed(data.tables) for name, unit in stated_units(table).items()}
    (output,) = model.outputs
    meant = {name: name for name in columns} | spec.inputs | {output: data.measured_column(output)}
    known = {name: columns[column] for name, column in meant.items() if column in columns}
    known = {name: unit for name, unit in known.items() if name not in {*spec.fit, *spec.constants}}
    known |= {name: q.unit for name, q in model.arguments.items() if name in spec.constants and q.unit}
    known |= {name: free.unit for name, free in spec.fit.items() if free.unit is not None}
    return analyse(Formula(spec.formula), output, known)


def free_constant(
    name: str, spec: FreeSpec, model: Model, extra: Collection[str], worked_out: str = ""
) -> Free:
    """`extra` names the constants that only ties use. A formula's units may be `worked_out`. Raises ValueError."""
    quantity = model.arguments.get(name)
    if quantity is None or quantity.choices:
        raise ValueError(
            f"{model.name} has no constant '{name}'. {nearest(name, model.parameters or model.inputs)}"
        )
    if spec.unit is not None and model.name != "formula" and name not in extra:
        raise ValueError(
            f'the model sets the unit ({quantity.unit or 1}). Write another beside the number: "2 in".'
        )

    if worked_out not in ("", "kelvin"):  # which leaves open what "20 degC" would mean
        quantity = replace(quantity, unit=worked_out)

    def in_si(given: Amount | None, otherwise: float | None) -> float | None:
        return otherwise if given is None else amount_in_si(given, quantity.unit)

    default = None if quantity.default is None else float(quantity.default)
    published = in_si(spec.published, None if quantity.origin == "fitted" else default)
    low, high = (
        float(in_si(given, bound) or 0)
        for given, bound in zip((spec.min, spec.max), quantity.bounds, strict=True)
    )
    low, high = max(low, quantity.bounds[0]), min(high, quantity.bounds[1])
    if not low < high:
        within = (
            f", and both {span(*quantity.bounds, quantity.unit)}"
            if any(map(math.isfinite, quantity.bounds))
            else ""
        )
        raise ValueError(f"min must be below max{within}.")
    usual = next(value for value in (published, default, 1.0) if value is not None)
    start = in_si(spec.start, min(max(usual, low), high)) or 0.0
    if not low <= start <= high:
        raise ValueError(f"start is {start:g} in SI, and must be {span(low, high, quantity.unit)}.")
    prior = None
    if spec.prior is not None:
        if (centre := in_si(spec.prior.value, published)) is None:
            raise ValueError("there is no published value to centre the prior on. Give the prior a value.")
        width = abs(centre) * (spec.prior.relative_uncertainty or 0)
        if spec.prior.uncertainty is not None:
            width = uncertainty_in_si(spec.prior.uncertainty, quantity.unit)
        if not width:
            raise ValueError("a prior centred on zero needs an absolute uncertainty.")
        prior = (centre, width)
    has_start = start != 0 and any(value is not None for value in (spec.start, published, default, prior))
    return Free(name, start, low, high, worked_out or quantity.unit, published, prior, has_start=has_start)


def tied_model(
    data: Dataset, spec: CandidateSpec, keys: tuple[Key, ...], model: Model
) -> tuple[Model, dict[str, Tie]]:
    document, ties, units, needed = data.study.document, {}, {}, set()
    for name, free in spec.fit.items():
        with document.at(*keys, "fit", name):
            units[name] = (
                model.arguments[name].unit if name in model.arguments else require_si(free.unit or "")
            )
            if free.expr is None:
                continue
            ties[name], known = Tie(formula=free.expr, unit=units[name]), [*spec.fit, *spec.constants]
            for other in Formula(free.expr).names:
                if other not in known:
                    raise ValueError(f"'{other}' is not under fit or constants. {nearest(other, known)}")
                if other in spec.fit and spec.fit[other].per:
                    raise ValueError(
                        f"{other} is fitted for each group, so no single constant can be tied to it."
                    )
                needed.add(other)
    for name in (name for name in ties if name not in needed):
        # A tie that the model does not take is only reported. It must give its unit, to show that it is no slip.
        if (
            model.arguments[name].choices
            if name in model.arguments
            else spec.model and spec.fit[name].unit is None
        ):
            message = f"{model.name} has no constant '{name}'. {nearest(name, model.arguments)}"
            raise document.error([*keys, "fit", name], f"{message} To only report it, give it a unit.")
    for name in needed & spec.constants.keys() - model.arguments.keys():
        with document.at(*keys, "constants", name):
            units[name] = constant_in_si(spec.constants[name], None)[0].unit
    with document.at(*keys, "fit"):
        return with_ties(model, {name: tie.formula for name, tie in ties.items()}, units), ties


def set_constants(
    data: Dataset, spec: CandidateSpec, keys: tuple[Key, ...], model: Model
) -> tuple[dict[str, float | str], dict[str, list[Effects]]]:
    """Their values, and the effects on each in each table."""
    values, effects = {}, {}
    for name, constant in spec.constants.items():
        with data.study.document.at(*keys, "constants", name):
            if name in spec.fit:
                raise ValueError("this is also under fit. Remove one of the two.")
            values[name] = argument_value(model, name, constant.value)
            if not (quantity := model.arguments[name]).choices:
                effects[name] = [
                    constant_effects(constant, quantity.unit, 1.0, len(table), name, "the study", data.named)
                    for table in data.tables
                ]
    return values, effects


def set_curves(
    data: Dataset, spec: CandidateSpec, keys: tuple[Key, ...], model: Model
) -> tuple[dict[str, Array], dict[str, Effects]]:
    curves, effects = {}, {}
    for name, given in spec.curves.items():
        ref, _, column = given.rpartition("/")
        table = data.sources[ref]
        with data.study.document.at(*keys, "curves", name):
            if name not in model.curves:
                raise ValueError(f"{model.name} takes no curve '{name}'. {nearest(name, model.curves)}")
            if column not in table.info.columns:
                raise ValueError(f"{ref} has no column '{column}'. {nearest(column, table.info.columns)}")
            require_same_kind(column, table.info.columns[column], model.curves[name])
        curves[name], effects[name] = table.column(column), table.effects_on(column)
    return curves, effects
