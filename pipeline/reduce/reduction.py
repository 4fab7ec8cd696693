"""Reductions: columns calculated from others, with uncertainty carried to first order and checked by sampling."""

import functools
from collections.abc import Mapping

import numpy as np

from ...models.declare import Array, Impossible, Model, Quantity
from ..base.amounts import COVERAGE
from ..base.dimensions import analyse
from ..base.errors import nearest
from ..base.formula import Formula
from ..base.limits import argument_value
from ..base.units import Unit, parse_unit, spread_unit
from ..store.binding import Binding, bind, quantities_of, require_numeric, require_same_kind, stated_units
from ..store.effects import Effects, Source, noise_of, scaled, summed, taken, variance
from ..store.order import OUT_OF_ORDER
from ..store.records import ColumnInfo, Remark, Window
from ..store.table import Table
from ..workspace import catalogue
from ..workspace.campaign import TableSource
from ..workspace.derived import ReductionSpec
from ..workspace.sources import NamedSources
from ..workspace.workspace import Workspace
from .coarse_clock import with_a_finer_clock
from .constants import by_value, constant_effects, constant_in_si
from .propagate import by_row, by_run, first_of_run, is_steady
from .refusals import UNSOUND, note_refusals, refuse_falling_runs
from .sampling import disagreement, sampled, sampled_rows, shared_shortfall
from .stability import remove_unstable
from .steady.reduced import note_window
from .summaries import PerRun, Runs, summarised
from .type_a import type_a_from_model, wandering
from .type_b import class_remarks, instrument_effects, instrument_remarks, plain_readings, shared_effects


def require_si(unit: str) -> str:
    """The usual name of an SI unit. Raises ValueError for any other, since a formula works in SI."""
    parsed = parse_unit(unit)
    if not parsed.same_as(Unit(dimensions=parsed.dimensions)):
        raise ValueError(
            f"a formula sees and gives SI values, so its unit must be '{parsed.si or 1}', not '{unit}'."
        )
    return parsed.si


def _model(table: Table, spec: ReductionSpec, workspace: Workspace) -> Model:
    if spec.model is not None:
        return catalogue.find(workspace.models, spec.model)
    assert spec.formula is not None and spec.column is not None and spec.unit is not None
    own = {
        name: Quantity(constant_in_si(constant, None)[0].unit) for name, constant in spec.constants.items()
    }
    return catalogue.from_formula(
        spec.formula, spec.column, require_si(spec.unit), own | quantities_of(table)
    )


def _on_units(table: Table, spec: ReductionSpec, model: Model) -> list[Remark]:
    if spec.formula is None or spec.column is None:
        return []
    columns = stated_units(table)
    known = {
        name: quantity.unit
        for name, quantity in model.arguments.items()
        if (quantity.unit if name in spec.constants else name in columns) and name not in spec.inputs
    }
    fault = analyse(Formula(spec.formula), spec.column, known | {spec.column: spec.unit or ""}).fault
    return [Remark(check="formula_units", line=None, message=fault, column=spec.column)] if fault else []


def _wanted(table: Table, spec: ReductionSpec, model: Model) -> dict[str, str]:
    """The new columns, and the output that each holds. A window's ends are always kept."""
    wanted = spec.outputs or {name: name for name in model.outputs if "__" not in name}
    ends = {"window_start", "window_end"} & model.outputs.keys() - set(wanted.values())
    wanted = wanted | {end: end for end in sorted(ends, reverse=True)}
    for name, output in wanted.items():
        if output not in model.outputs:
            raise ValueError(f"{model.name} has no output '{output}'. {nearest(output, model.outputs)}")
        if name in table.info.columns:
            raise ValueError(
                f"there is already a column '{name}'. Rename the result: outputs.{name}_2 = \"{name}\"."
            )
    return wanted


def follows_runs(spec: ReductionSpec, workspace: Workspace) -> bool:
    return bool(spec.summary or spec.zero) or (
        bool(spec.model) and getattr(workspace.models.get(spec.model), "by_run", False)
    )


def _on_arguments(
    table: Table,
    spec: ReductionSpec,
    model: Model,
    binding: Binding,
    source: TableSource,
    named: NamedSources,
) -> dict[str, Effects]:
    """The effects on each argument that has any. Raises ValueError."""
    effects = {argument: table.effects_on(column) for argument, column in binding.columns.items()}
    for name, constant in spec.constants.items():
        if not model.arguments[name].choices:
            # Reductions of a table that give a constant alike, such as a junction's temperature, mean the same one.
            unit, coverage = model.arguments[name].unit, COVERAGE[source.spec.plus_minus]
            label = by_value(name, constant, unit)
            effects[name] = constant_effects(constant, unit, coverage, len(table), label, source.ref, named)
    if model.by_run:  # what has one value for a run has one error
        first = first_of_run(binding.runs, binding.faults == "")
        effects = {n: its if model.arguments[n].history else taken(its, first) for n, its in effects.items()}
    return {name: its for name, its in effects.items() if its}


def _type_a_from_log(
    table: Table,
    model: Model,
    binding: Binding,
    results: Mapping[str, Array],
    wanted: dict[str, str],
    given: Mapping[str, Effects],
    found: list[Effects],
) -> list[Effects]:
    """For each result, the noise that the log shows beyond what was stated."""
    outputs, added = list(wanted.values()), [Effects() for _ in wanted]
    for index, (name, output) in enumerate(wanted.items()):
        if f"{output}__u" in results:
            source = Source(
                f"scatter in the log behind {name}", f"scatter behind {', '.join(wanted)}", table.info.ref
            )
            runs = binding.runs if model.by_run else np.arange(len(table))
            added[index] = type_a_from_model(results, output, found[index], runs, source)
    unjudged = [
        index
        for index, output in enumerate(outputs)
        if f"{output}__u" not in results and not output.startswith("window_")
    ]
    for argument in (name for name in given if unjudged and model.arguments[name].history):
        evaluate, usable = binding.evaluator(model, outputs), binding.faults == ""
        effects = wandering(evaluate, binding.values, argument, given[argument], found, binding.runs, usable)
        for index in unjudged:
            if effect := effects[index]:
                label = f"{binding.columns.get(argument, argument)} (wandering)"
                added[index][Source(label, f"{label} behind {list(wanted)[index]}", table.info.ref)] = effect
    return added


def _is_partial(model: Model, binding: Binding, results: Mapping[str, Array], output: str) -> bool:
    """Whether a row may well lack this result: it is optional, never given beside others, or fills part of a run."""
    is_known = np.isfinite(results[output])
    is_unused = not is_known.any() and any(np.isfinite(values).any() for values in results.values())
    return (
        model.outputs[output].optional
        or is_unused
        or (model.by_run and not is_steady(1.0 * is_known, binding.runs))
    )


def _of_method(
    table: Table, name: str, spec: ReductionSpec, workspace: Workspace, carried: Effects
) -> Effects:
    """Give the errors that the reduction states for its result, or else those of the rig's instruments for it.

    An instrument whose error is already `carried` from the inputs is not counted again.
    """
    source = workspace.tables[table.info.ref]
    named, has_own = workspace.sources_of(source), spec.accuracy is not None
    readings = plain_readings(table.column(name), parse_unit(table.info.columns[name].unit))
    counted = {each.name for each in carried}
    of_rig = {} if has_own else instrument_effects(source, readings, name)
    of_rig = {each: effect for each, effect in of_rig.items() if each.name not in counted}
    table.info.remarks.extend(class_remarks(spec, readings, named, table, name))
    if has_own or of_rig:
        table.info.remarks.extend(instrument_remarks(source, readings, table, name, has_own))
    return summed([shared_effects(spec, {}, readings, f"{name} (shared)", table.info.ref, named), of_rig])


def _require_new(table: Table, name: str) -> None:
    if name in table.info.columns:
        raise ValueError(f"there is already a column '{name}'. Give the result another name.")


def put_by_run(
    table: Table, name: str, found: PerRun, runs: Array, spec: ReductionSpec | None, workspace: Workspace
) -> None:
    """`runs` holds each row's run. The error of the method, if `spec` states one, is added. Raises ValueError."""
    _require_new(table, name)
    table.put(name, found.column, found.values[runs])
    of_method = _of_method(table, name, spec, workspace, found.effects) if spec else {}
    table.put_effects(name, summed([taken(found.effects, runs), of_method]))


def _summary(table: Table, spec: ReductionSpec, workspace: Workspace, unsound: Array | None) -> None:
    """A summary in every row of its run, or a column less its mean over a quiet stretch."""
    source, name, runs = workspace.tables[table.info.ref], spec.column or "", Runs.of(table, unsound)
    if spec.zero is None:
        put_by_run(table, name, summarised(table, spec, runs, source.events), runs.of_row, spec, workspace)
        return
    _require_new(table, name)
    zero = summarised(
        table, spec.model_copy(update={"summary": "mean", "of": spec.zero}), runs, source.events
    )
    note = f"{name} = {spec.zero} less its {zero.column.note.partition(' = ')[2].replace(f' of {spec.zero}', '', 1)}"
    column = zero.column.model_copy(
        update={"unit": spread_unit(zero.column.unit), "model": "zero", "note": note}
    )
    table.put(name, column, table.column(spec.zero) - zero.values[runs.of_row])
    lowered = scaled(taken(zero.effects, runs.of_row), np.full(len(table), -1.0))
    of_method = _of_method(table, name, spec, workspace, table.effects_on(spec.zero))
    table.put_effects(name, summed([table.effects_on(spec.zero), lowered, of_method]))


def _as_formula(table: Table, spec: ReductionSpec) -> ReductionSpec:
    """The mean of several sensors. Raises ValueError."""
    sensors, numeric = spec.average or [], quantities_of(table)
    require_numeric(table, *sensors)
    for name in sensors:
        require_same_kind(name, table.info.columns[name], numeric[sensors[0]])
    formula = f"({' + '.join(sensors)}) / {len(sensors)}"
    return spec.model_copy(update={"formula": formula, "unit": numeric[sensors[0]].unit, "draws": 0})


def reduce(
    table: Table, spec: ReductionSpec, workspace: Workspace, for_fits: bool, unsound: Array | None = None
) -> None:
    """Add the reduction's columns. A row that lacks an input gets none. Raises ValueError.

    What is only to be stored is checked by sampling. What is `for_fits` gets the proportional part of
    its effects instead.
    """
    if spec.summary or spec.zero:
        _summary(table, spec, workspace, unsound)
        return
    spec = _as_formula(table, spec) if spec.average else spec
    source, model = workspace.tables[table.info.ref], _model(table, spec, workspace)
    wanted, named = _wanted(table, spec, model), workspace.sources_of(source)
    own = [name for name, output in wanted.items() if not output.startswith("window_")]
    if (spec.accuracy is not None or spec.error_source) and len(own) > 1:
        raise ValueError(
            'an accuracy or an error source is for one result. Choose it: outputs.column = "output".'
        )
    constants = {name: argument_value(model, name, given.value) for name, given in spec.constants.items()}
    binding = bind(model, table, spec.inputs, constants)
    if not for_fits:  # the blocks of a long table share their remarks
        table.info.remarks.extend([x for x in _on_units(table, spec, model) if x not in table.info.remarks])
    if model.by_run and unsound is not None:
        binding.faults[unsound] = UNSOUND
    refuse_falling_runs(table, model, binding, next(iter(own or wanted)), is_noted=not for_fits)
    try:
        results = binding.evaluate(model)
    except Impossible:
        if (binding := with_a_finer_clock(table, model, binding)) is None:
            raise
        results = binding.evaluate(model)
    outputs = list(wanted.values())
    explained = remove_unstable(table, model, binding, results, wanted)
    if (binding.faults == OUT_OF_ORDER).any():  # those runs have their own finding
        is_given = binding.faults == ""
        explained += [name for name, output in wanted.items() if np.isfinite(results[output][is_given]).all()]
    if not for_fits:
        note_refusals(table, model, binding, own)
    evaluate, given = (
        binding.evaluator(model, outputs),
        _on_arguments(table, spec, model, binding, source, named),
    )
    found = [Effects() for _ in outputs]
    if given and model.by_run:
        histories = [name for name, quantity in model.inputs.items() if quantity.history and for_fits]
        found = by_run(evaluate, binding.values, given, binding.runs, histories)
    elif given:
        found = by_row(evaluate, binding.values, given, with_proportional_part=for_fits)
    seen = _type_a_from_log(table, model, binding, results, wanted, given, found)
    # A run is costly to evaluate, and a long one more so.
    draws = min(spec.draws, max(20, 2_000_000 // len(table))) if model.by_run else spec.draws
    is_checked = given and draws > 1 and (not for_fits or wanted.keys() & set(table.info.sampled))
    spreads = sampled(model, binding, outputs, given, draws) if is_checked else None
    inputs = list(binding.columns.values())
    assumed = [name for name in inputs if table.info.columns[name].assumed]
    assumed += [name for name, constant in spec.constants.items() if constant.assumed]
    for index, (name, output) in enumerate(wanted.items()):
        column = ColumnInfo(
            origin="reduction",
            unit=parse_unit(model.outputs[output].unit).si,
            note=f"{output} of {model.name}" if spec.model else model.equation,
            model=model.name,
            inputs=inputs,
            is_partial=name in explained or _is_partial(model, binding, results, output),
            assumed=f"rests on assumed {', '.join(assumed)}" if assumed else "",
        )
        table.put(name, column, np.where(np.isfinite(results[output]), results[output], np.nan))
        of_method = _of_method(table, name, spec, workspace, found[index]) if name in own else {}
        added = summed([seen[index], of_method])
        if spreads is not None:
            spread = np.sqrt(spreads[index] ** 2 + variance(added))
            spread[np.isnan(table.column(name))] = np.nan
            table.put(name, column, table.column(name), u_monte_carlo=spread)
            if name in own:
                first_order = np.sqrt(variance(found[index]) + variance(added))
                is_probed = model.by_run and bool(noise_of(found[index]))
                tried = sampled_rows(model, len(table))
                of_shared = functools.partial(
                    shared_shortfall, model, binding, output, given, found[index], table.column(name), draws
                )
                shortfall = disagreement(table, name, first_order, spread, tried, draws, is_probed, of_shared)
                added = summed([added, shortfall])
        table.put_effects(name, summed([found[index], added]))
    if "window_start" in outputs:
        x, *y = (column for argument, column in binding.columns.items() if model.arguments[argument].history)
        start, end = (list(wanted)[outputs.index(output)] for output in ("window_start", "window_end"))
        if "_point" not in table.arrays:  # a steady point keeps its own window
            table.info.windows.append(Window(start=start, end=end, x=x, y=y))
        if source.spec.summarises:
            note_window(table, x, binding, results)
