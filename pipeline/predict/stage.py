"""Predictions with the published constants, or with a study's and their intervals."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ...models.declare import Array, Impossible, Model, Quantity
from ..accept.defaults import as_accepted, newer_form
from ..accept.records import Accepted
from ..base.amounts import COVERAGE
from ..base.budget import Budget
from ..base.cautions import cautioned, unphysical, untested
from ..base.errors import InputError, nearest
from ..base.limits import outside, span
from ..base.records import listed
from ..base.wording import listing
from ..fit.inference.tested import far_from
from ..fit.records import Calibrated
from ..fit.setup.ties import with_ties
from ..workspace import catalogue, evidence
from ..workspace.rig import Rig
from .conditions import Conditions, add_sweep, add_table, from_arguments, read_curves
from .inherited import from_a_rig, from_the_study
from .records import Predicted, Prediction
from .thresholds import threshold

if TYPE_CHECKING:
    from .intervals import Spread


def model_of(name: str, models: Mapping[str, Model], fit: Calibrated | None) -> Model:
    """Raises ValueError. A study's formula goes by the study's name."""
    if fit is None:
        return catalogue.find(models, name)
    stored = fit.calibration
    units = stored.units | {tied: tie.unit for tied, tie in stored.ties.items()}
    if stored.formula and name in (fit.name, fit.model):
        output, scatter = next(iter(fit.scatter.items()))
        model = catalogue.from_formula(
            stored.formula, output, scatter.unit, {n: Quantity(u) for n, u in units.items()}
        )
    else:
        model = catalogue.find(models, fit.model if name == fit.name else name)
    if fit.model != model.name:
        raise ValueError(f"study {fit.name} calibrates {fit.model}, not {model.name}.")
    model = with_ties(model, {tied: tie.formula for tied, tie in stored.ties.items()}, units)
    return catalogue.with_curves(model, stored.curves)


def _require_same_model(model: Model, accepted: Accepted) -> None:
    from ..accept.reference_outputs import why_unfit

    if cause := why_unfit(accepted, model):
        raise ValueError(
            f"the model or the constants have changed since {accepted.name} was accepted: {cause}. "
            "Undo that, or accept the study again, or use --current."
        )


def _require_inputs(model: Model, given: Mapping[str, Any], rig: Rig | None) -> None:
    missing = [name for name, quantity in model.arguments.items() if quantity.required and name not in given]
    missing += [" or ".join(group) for group in model.one_of if not given.keys() & set(group)]
    if missing:
        other = f", or in {rig.file}. With a rig, none is taken from the tested article" if rig else ""
        raise ValueError(f'{model.name} needs {", ".join(missing)}. Give each as name="value unit"{other}.')


def _cautions(
    model: Model, given: Mapping[str, Array], outputs: Mapping[str, Array], fit: Calibrated | None
) -> Iterator[str]:
    def where(rows: Array) -> str:
        return f" in {rows.sum()} of {rows.size} rows" if rows.size > 1 else ""

    for group in model.one_of:
        if len(names := [name for name in group if name in given and not model.arguments[name].adds]) > 1:
            yield f"{names[0]} was used and {' and '.join(names[1:])} ignored."
    beyond = [*untested(model.arguments, given), *untested(model.outputs, outputs)]
    yield from (f"{sentence}{where(rows)}." for sentence, rows in beyond)
    if beyond and model.limits:
        yield model.limits
    ranges = {
        name: f"({span(*limits, model.arguments[name].unit)}){where(rows)}"
        for name, limits in (fit.calibration.ranges.items() if fit else ())
        if name in given and (rows := outside(given[name], limits)).any()
    }
    if ranges:
        first, *others = ranges
        also = listing([f"{name} {ranges[name]}" for name in others])
        also = f" So {'is' if len(others) == 1 else 'are'} {also}." if others else ""
        yield f"{first} is outside the calibrated range {ranges[first]}.{also}"
    if fit and (far := far_from(fit.calibration.tested, given)):
        together = " with ".join(
            f"{name} = {span(x, x, model.arguments[name].unit)}" for name, x in far.items()
        )
        yield f"{together} lies far from every test, though each is within the calibrated range."
    for name, value in outputs.items():
        if (rows := ~np.isfinite(value)).any():
            yield f"The model gives no finite {name}{where(rows)}. {model.limits}".strip()


def _by_the_model(model: Model, values: Mapping[str, Any], results: Mapping[str, Array]) -> Iterator[str]:
    broken = (
        (f"The result is not physical. {law}", rows) for law, rows in unphysical(model, values, results)
    )
    for sentence, rows in (*cautioned(model, values, results), *broken):
        yield (
            f"In {rows.sum()} of {rows.size} rows: {sentence}"
            if rows.size > 1 and not rows.all()
            else sentence
        )


def _assumed_constants(model: Model, values: Mapping[str, Any]) -> Iterator[str]:
    """Name each assumed default that these results really depend on: by over a thousandth of its own change."""
    sample = {
        name: value[:: max(1, value.size // 1000)] if np.ndim(value) and not model.by_run else value
        for name, value in values.items()
    }
    outputs, assumed = model(**sample), []
    for name, quantity in model.arguments.items():
        if quantity.origin == "assumed" and name not in values and isinstance(quantity.default, int | float):
            try:
                moved = model(**sample, **{name: 0.99 * quantity.default})
            except Impossible:
                moved = dict.fromkeys(outputs, np.inf)
            if not all(np.allclose(moved[key], outputs[key], 1e-5, 0, equal_nan=True) for key in outputs):
                assumed.append(f"{name} of {span(quantity.default, quantity.default, quantity.unit)}")
    if assumed:
        yield f"The result rests on an assumed {listing(assumed)}."


def _predicted(value: Array, unit: str, spread: "Spread | None", shown: Callable[[Array], Any]) -> Predicted:
    if spread is None:
        return Predicted(value=shown(value), unit=unit)

    def ends(limits: Array | None) -> Any:
        if limits is None:
            return None
        return shown(limits.T) if value.ndim else listed(limits[None])[0]

    return Predicted(
        value=shown(value),
        unit=unit,
        interval=ends(spread.limits),
        basis=spread.basis,
        curve_interval=ends(spread.curve_limits),
    )


def _chance(model: Model, limit: str, outputs: Mapping[str, Array], spreads: Mapping[str, "Spread"]) -> Array:
    """Raises ValueError."""
    if not (match := re.fullmatch(r"\s*(\w+)\s*([<>])=?(.+)", limit)):
        raise ValueError(f"'{limit}' is no limit. Write it like \"surface_temperature < 0 degC\".")
    if (name := match[1]) not in outputs:
        raise ValueError(f"{model.name} has no output '{name}'. {nearest(name, outputs)}")
    bound = threshold(model, name, match[3].strip(), outputs[name])
    below = spreads[name].chance_below(bound) if name in spreads else np.full(outputs[name].shape, np.nan)
    return below if match[2] == "<" else 1 - below


def _is_limited(output: str, limits: Iterable[str]) -> bool:
    return any(re.match(rf"\s*{output}\b", limit) for limit in limits)


def _on_intervals(
    fit: Calibrated | None, spreads: Mapping[str, "Spread"], chances: Mapping[str, Array], is_bounded: bool
) -> Iterator[str]:
    broken = [name for name, spread in spreads.items() if spread.is_broken.any()]
    rough = [name for name, spread in spreads.items() if spread.is_rough.any() and name not in broken]
    for names, outcome in ((broken, "left out"), (rough, "rough")):
        if names:
            yield (
                f"Intervals and chances are {outcome} where an output bends within the ± of the inputs: "
                f"{', '.join(names)}. Sweep those inputs instead."
            )
    if sampled := [name for name, spread in spreads.items() if spread.is_sampled.any() and not is_bounded]:
        yield (
            "The model is not linear within the ± of the inputs, so intervals and chances come from sampling "
            f"the inputs: {', '.join(sampled)}."
        )
    if is_bounded and (normal := [name for name, spread in spreads.items() if not spread.is_sampled.all()]):
        yield (
            "The bounds could not be sampled, and are taken as normal with the same variance: "
            f"{', '.join(normal)}. The model follows a history or gives no result, or there are too many conditions."
        )
    for name in (name for name, spread in spreads.items() if spread.is_cut_off.any()):
        yield f"The interval of {name} is cut off at the end of its physical range, which its uncertainty reaches."
    for limit, chance in chances.items():
        if np.isnan(chance).any():
            remedy = "" if spreads else " Use a study, or give a ±."
            yield f"'{limit}' has no probability where the output has no interval.{remedy}"
    if fit is None:
        if spreads and all(spread.basis == "inputs" for spread in spreads.values()):
            yield "The intervals carry only the ± of the inputs, not the model's own error. Use a study for that."
        return
    if unscored := [
        name for name, spread in spreads.items() if spread.basis == "constants" and _is_limited(name, chances)
    ]:
        yield f"The study did not measure {', '.join(unscored)}, so its probability leaves out the model's own error."
    yield from (f"Study {fit.name}: {warning}" for warning in fit.warnings)
    for name in fit.scatter:
        if name not in spreads or not (np.isfinite(spreads[name].limits) | spreads[name].is_broken).all():
            yield f"{name} has no interval where it has no logarithm, or the study's data are too few to give one."
    if fit.calibration.likeness is None:
        yield (
            f"{fit.name} was accepted before intervals carried error sources. If its data have shared errors, or a ± "
            "that grows with the value, the interval is too narrow. Accept the study again."
        )
    if grouped := fit.calibration.grouped:
        verb = "was" if len(grouped) == 1 else "were"
        yield (
            f"{listing(list(grouped))} {verb} fitted for each group, and this is for a new group. "
            "For one of those tested, fit its rows alone."
        )
    if fit.evidence != "measured":
        yield f"Study {fit.name} rests on {fit.evidence} data, not on measurements."


def _on_evidence(
    model: Model, given: Mapping[str, Any], spreads: Mapping[str, "Spread"], chances: Mapping[str, Array]
) -> Iterator[str]:
    """Where the measurements behind the defaults do not speak for this prediction."""
    if evidence.errors(model, {}) and (changed := evidence.changed_constants(model, given)):
        yield f"The evidence is for the default {', '.join(changed)}, so no interval holds the model's own error."
    elif evidence.errors(model, given):
        if unmeasured := evidence.unmeasured_choices(model, given):
            measured = ", and ".join(f"{name} = {' or '.join(seen)}" for name, seen in unmeasured.items())
            yield f"The model's error was measured only with {measured}. Yours may be larger."
        for name, spread in spreads.items():
            if spread.basis == "inputs" and _is_limited(name, chances):
                yield f"No measurement checks {name}, so its probability leaves out the model's own error."


@dataclass(frozen=True)
class Request:
    """What to predict at: single `conditions`, a `table` of them, or a `sweep` of ranges in so many `steps`."""

    conditions: Mapping[str, Any]
    table: Path | None = None
    sweep: Mapping[str, str] = field(default_factory=dict)
    steps: int = 11
    limits: Sequence[str] = ()
    same_rig: bool = False
    curves: Path | None = None
    plus_minus: str = "standard"
    rig: Rig | None = None


def _own_curves(model: Model, request: Request) -> dict[str, Any]:
    """Those of a file, and those among the conditions."""
    curves = {name: value for name, value in request.conditions.items() if name in model.curves}
    for name in (name for name, value in curves.items() if isinstance(value, str)):
        raise ValueError(f"{name} is a whole column. Put it in a file, and name that with --curves.")
    return (read_curves(model, request.curves) if request.curves else {}) | curves


def _conditions(model: Model, request: Request) -> Conditions:
    conditions = from_arguments(
        model, {name: value for name, value in request.conditions.items() if name not in model.curves}
    )
    if request.table is not None:
        add_table(conditions, model, request.table)
    if request.sweep:
        add_sweep(conditions, model, request.sweep, request.steps)
    if len({value.size for value in conditions.values.values() if value.ndim}) > 1:
        raise ValueError("the lists of conditions differ in length.")
    if request.plus_minus not in COVERAGE:
        raise ValueError(f"a ± cannot be '{request.plus_minus}'. {nearest(request.plus_minus, COVERAGE)}")
    conditions.u = {name: size / COVERAGE[request.plus_minus] for name, size in conditions.u.items()}
    return conditions


def _asked(
    name: str, models: Mapping[str, Model], request: Request, fit: Calibrated | None
) -> tuple[Model, Conditions, dict[str, Any], Calibrated | None]:
    """The model, what the user gave, all the arguments, and the study as it applies. Raises ValueError."""
    if request.same_rig and fit is None:
        raise ValueError("the same rig is that of a study. Name one with --study.")
    model = model_of(name, models, fit)
    conditions = _conditions(model, request)
    if isinstance(fit, Accepted):
        given = [*conditions.values, *(request.rig.facts if request.rig else ())]
        conditions.warnings += newer_form(fit, model, given)
        model = as_accepted(model, fit)
        _require_same_model(model, fit)
    if (own := _own_curves(model, request)) and fit and fit.calibration.curves:
        # All of the study's give way, since the rows of two tables do not go together.
        if dropped := [curve for curve in fit.calibration.curves if curve not in own]:
            conditions.warnings.append(
                f"Your curves replace all of the study's, so its own are not used for {', '.join(dropped)}."
            )
        fit = fit.model_copy(update={"calibration": fit.calibration.model_copy(update={"curves": {}})})
        model = model_of(name, models, fit)
        model = as_accepted(model, fit) if isinstance(fit, Accepted) else model
    model = catalogue.with_curves(model, own)
    if request.rig and fit and fit.calibration.curves:
        raise ValueError(
            f"the study's curves ({', '.join(fit.calibration.curves)}) are those of the tested article, from "
            "which nothing is taken for a rig. Give the rig's own with --curves."
        )
    values: dict[str, Any] = {}
    if request.rig:
        values = from_a_rig(model, fit, conditions, request.rig)
    elif fit:
        values = from_the_study(model, fit, conditions)
    values |= conditions.values
    if fit:
        from ..fit.inference.calibration import fitted_values

        fitted = fitted_values(fit)
        for clash in fitted.keys() & conditions.values.keys():
            raise ValueError(f"the study fitted {clash}. Leave it out, or predict without the study.")
        values |= fitted
    _require_inputs(model, values, request.rig)
    return model, conditions, values, fit


def budgets(name: str, models: Mapping[str, Model], request: Request, fit: Calibrated | None) -> list[Budget]:
    """Of each output that has an interval."""
    from . import intervals
    from .new_test import NewTest

    try:
        model, conditions, values, fit = _asked(name, models, request, fit)
        if any(value.ndim for value in conditions.values.values()):
            raise ValueError("a budget is for one set of conditions. Give a single value of each.")
        test = NewTest(model, values, conditions.values, conditions.u, fit, request.same_rig)
        found = [intervals.budget(test, *item) for item in intervals.spreads(test).items()]
    except ValueError as error:
        raise InputError(str(error)) from None
    if not any(budget.sources for budget in found):
        raise InputError(
            "this prediction has no uncertainty. Use a study with error bars, or give an input a ±."
        )
    return [budget for budget in found if budget.sources]


def predict(name: str, models: Mapping[str, Model], request: Request, fit: Calibrated | None) -> Prediction:
    try:
        (model, conditions, values, fit), spreads = _asked(name, models, request, fit), {}
        is_bounded = bool(conditions.u) and request.plus_minus == "bounds"
        if fit or conditions.u or evidence.errors(model, values):
            from . import intervals
            from .new_test import NewTest

            test = NewTest(model, values, conditions.values, conditions.u, fit, request.same_rig, is_bounded)
            spreads = intervals.spreads(test)
            results = dict(zip(model.outputs, map(np.asarray, test.centre), strict=True))
        else:
            results = model(**values)
        outputs = {
            key: value
            for key, value in results.items()
            if not (model.outputs[key].optional and np.isnan(value).all())
        }
        spreads = {key: spread for key, spread in spreads.items() if key in outputs}
        chances = {limit: _chance(model, limit, outputs, spreads) for limit in request.limits}
    except ValueError as error:
        raise InputError(str(error)) from None
    warnings = [
        *conditions.warnings,
        *_by_the_model(model, values, results),
        *_cautions(model, conditions.values, outputs, fit),
        *_assumed_constants(model, values),
        *([] if fit else _on_evidence(model, values, spreads, chances)),
    ]
    accepted = f"accepted version {fit.version}, of {fit.date}" if isinstance(fit, Accepted) else ""
    has_arrays = any(getattr(value, "ndim", 0) for value in request.conditions.values())
    shown = np.asarray if has_arrays else listed
    return Prediction(
        model=model.name,
        study=fit.name if fit else None,
        constants=accepted or ("the study's current fit" if fit else "published"),
        labels=conditions.labels,
        inputs={
            n: _predicted(v, model.arguments[n].unit, None, shown)
            for n, v in conditions.values.items()
            if v.ndim and v.dtype.kind == "f"
        },
        outputs={
            key: _predicted(value, model.outputs[key].unit, spreads.get(key), shown)
            for key, value in outputs.items()
        },
        probabilities={limit: shown(chance) for limit, chance in chances.items()},
        warnings=[*warnings, *_on_intervals(fit, spreads, chances, is_bounded)],
        evidence=evidence.lines(model.name),
    )
