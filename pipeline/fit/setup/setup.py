"""Set a study's model, or one of its rivals, against the study's rows."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ....models.declare import Array, Model
from ...base.cautions import untested
from ...base.errors import InputError
from ...base.formula import Formula
from ...base.units import pretty
from ...store.binding import Binding, bind
from ...store.effects import Effects
from ...store.order import OUT_OF_ORDER, falling_histories
from ...workspace import catalogue
from ...workspace.document import Key
from ...workspace.study import CandidateSpec
from ..records import Tie
from ..solver.impossible import impossible_rows
from ..solver.problem import Free, Problem
from .candidate import candidate_model, formula_units, free_constant, set_constants, set_curves, tied_model
from .dataset import Dataset
from .histories import Histories, histories
from .measurements import Measurements, measurements
from .repeats import repeated_data
from .sources import Variable, curve_errors, study_errors, whole_runs

MAX_CONSTANTS = 200


@dataclass(frozen=True)
class Setup:
    """`everything` holds every row of the dataset. `reasons` says why each is left out, or is ""."""

    everything: Problem
    measurements: Measurements
    reasons: Array
    rows: Array
    evaluable: Array
    ties: dict[str, Tie]
    constants: dict[str, float | str]
    columns: dict[str, str]
    assumptions: list[str]
    warnings: list[str]
    histories: Histories

    @property
    def problem(self) -> Problem:
        """A row that is left out stays in a run's history, with nothing measured in it."""
        counted = np.where((self.reasons == "")[:, None], self.everything.measured, np.nan)
        return replace(self.everything, measured=counted).take(self.rows)


def _arguments(data: Dataset, model: Model, bindings: list[Binding]) -> dict[str, Array]:
    """An argument that only some tables give takes its default in the others."""
    arguments = {}
    for name, quantity in model.arguments.items():
        if any(name in binding.values for binding in bindings):
            default = quantity.when_omitted
            parts = zip(bindings, data.tables, strict=True)
            arguments[name] = np.concatenate([b.values.get(name, np.full(len(t), default)) for b, t in parts])
    return arguments


def _assumptions(data: Dataset, spec: CandidateSpec, model: Model, bindings: list[Binding]) -> list[str]:
    lines = [
        f"{name} = {c.value} is assumed: {c.assumed}." for name, c in spec.constants.items() if c.assumed
    ]
    for table, binding in zip(data.tables, bindings, strict=True):
        used = dict.fromkeys(binding.columns.values())
        used |= dict.fromkeys(
            source
            for column in used
            for source in table.info.columns[column].inputs
            if source in table.info.columns
        )
        for column in used:
            if (info := table.info.columns[column]).assumed and info.origin == "constant":
                lines.append(
                    f"{column} = {table.reading(column)[0]} is assumed in {table.info.ref}: {info.assumed}."
                )
    defaults = [
        f"{name} = {q.default if q.choices else format(q.default, '.4g')} {pretty(q.unit)}".strip()
        + (" (assumed)" if q.origin == "assumed" else "")
        for name, q in model.arguments.items()
        if q.default is not None and name not in spec.fit and any(name not in b.values for b in bindings)
    ]
    return lines + ([f"Left at the model's defaults: {'; '.join(defaults)}."] if defaults else [])


def _untested(model: Model, arguments: Mapping[str, Array], used: Array) -> list[str]:
    inputs = {name: value[used] for name, value in arguments.items() if name in model.inputs}
    return [f"{sentence} in {rows.sum()} row(s)." for sentence, rows in untested(model.inputs, inputs)]


def unmeasured_tables(data: Dataset, problem: Problem) -> list[str]:
    """Return a sentence for each table of the study that has a column for none of its outputs."""
    columns = [data.measured_column(target.name) for target in problem.targets]
    return [
        f"{table.info.ref} has no column {' or '.join(columns)}, so none of its rows is used."
        for table in data.tables
        if table.info.columns.keys().isdisjoint(columns)
    ]


def _runs(data: Dataset, model: Model) -> tuple[Array, Array]:
    """For a model with histories: each row's group, and the number of its run."""
    names = data.rows["run"].to_numpy().astype(str)
    group = data.rows["group"].to_numpy().astype(str) if data.study.spec.group else names
    if len(set(zip(names, group, strict=True))) > len(set(names)):
        raise data.study.document.error(["group"], f"{model.name} follows whole runs, and this splits one.")
    return group, np.unique(names, return_inverse=True)[1]


def _refuse_falling_runs(data: Dataset, model: Model, bindings: list[Binding]) -> list[str]:
    """Keep from a model with histories each run whose times fall, and give a warning for each."""
    warnings = []
    for table, binding in zip(data.tables, bindings, strict=True) if model.by_run else ():
        is_sound = data.rows["sound"].to_numpy()[data.rows["table"] == table.info.ref]
        for fall, rows in falling_histories(model, table, binding, is_sound & (binding.faults == "")).items():
            binding.faults[rows] = OUT_OF_ORDER
            warnings.append(
                f"A run of {table.info.ref} is left out: {fall}, and {model.name} follows the rows in their order. "
                "Sort the file by time. If the clock started again, make each part a run."
            )
    return warnings


def _on_inputs(data: Dataset, model: Model, bindings: list[Binding], name: str) -> list[Effects]:
    """The effects on an argument that comes from a column, in each table."""
    found = []
    for table, binding in zip(data.tables, bindings, strict=True):
        effects = table.effects_on(column) if (column := binding.columns.get(name)) else {}
        if model.by_run and column and effects:
            is_history = model.arguments[name].history
            effects = whole_runs(
                effects, column, table.info.ref, binding.runs, binding.faults == "", is_history
            )
        found.append(effects)
    return found


def _set_up(
    data: Dataset,
    spec: CandidateSpec,
    keys: tuple[Key, ...],
    model: Model,
    measured: Measurements,
    reasons: Array,
) -> Setup:
    study = data.study
    own, analysis = model.arguments.keys(), formula_units(data, spec, model)
    model, ties = tied_model(data, spec, keys, model)
    ties = {
        name: Tie(formula=tie.formula, unit=analysis.units.get(name, tie.unit)) for name, tie in ties.items()
    }
    constants, on_constants = set_constants(data, spec, keys, model)
    declared = {}
    for name in (name for name in spec.fit if name not in ties):
        with study.document.at(*keys, "fit", name):
            extra, unit = model.arguments.keys() - own, analysis.units.get(name, "")
            declared[name] = free_constant(name, spec.fit[name], model, extra, unit)
    with study.document.at(*keys, "model" if spec.model else "formula"):
        bindings = [bind(model, table, spec.inputs, constants, spec.fit) for table in data.tables]
    out_of_order = _refuse_falling_runs(data, model, bindings)
    faults = np.concatenate([binding.faults for binding in bindings])
    reasons = np.where(reasons == "", faults, reasons)
    reasons = np.where(
        (reasons == "") & (measured.missing != "").all(axis=1), measured.missing[:, 0], reasons
    )

    free: list[Free] = []
    levels = {}
    for name, entry in declared.items():
        if (per := spec.fit[name].per) is None:
            free.append(entry)
            continue
        with study.document.at(*keys, "fit", name):
            labels = data.labels(per)
        reasons = np.where((reasons == "") & (labels == ""), f"{per} has no value", reasons)
        places = {
            label: len(free) + place for place, label in enumerate(dict.fromkeys(labels[reasons == ""]))
        }
        levels[name] = np.array([places.get(label, len(free)) for label in labels])
        free += [replace(entry, level=label) for label in places]
    if len(free) > MAX_CONSTANTS:
        raise study.document.error(
            [*keys, "fit"], f"this makes {len(free)} constants, and the limit is {MAX_CONSTANTS}."
        )

    arguments = _arguments(data, model, bindings)
    columns = {name: column for binding in bindings for name, column in binding.columns.items()}
    for column in {data.measured_column(target.name) for target in measured.targets} & set(columns.values()):
        raise study.document.error(
            keys or ["data"], f"'{column}' is what is predicted, so it cannot also be an input."
        )
    on: dict[Variable, list[Effects]] = {
        ("argument", name): _on_inputs(data, model, bindings, name) for name in columns
    }
    on |= {("argument", name): effects for name, effects in on_constants.items()}
    on |= {("output", name): effects for name, effects in measured.effects.items()}
    curves, on_curves = set_curves(data, spec, keys, model)
    group, runs = _runs(data, model) if model.by_run else (data.rows["group"].to_numpy().astype(str), None)
    problem = Problem(
        model=catalogue.with_curves(model, curves),
        targets=measured.targets,
        free=tuple(free),
        arguments=arguments,
        measured=measured.values,
        group=group,
        error_sources=(*study_errors(on, [len(table) for table in data.tables]), *curve_errors(on_curves)),
        curves=curves,
        levels=levels,
        loss=study.spec.loss,
        scatter=study.spec.scatter,
        offsets=study.spec.offsets is not False or not free,
        runs=runs,
    )
    if runs is None:
        with study.document.at(*keys, "model"):
            refused = impossible_rows(problem, reasons == "")
        faults, reasons = (np.where(refused != "", refused, why) for why in (faults, reasons))
    used, evaluable = reasons == "", faults == ""
    if runs is not None:
        evaluable &= data.rows["sound"].to_numpy()
        used = evaluable & np.isin(runs, np.unique(runs[used]))
    tests = histories(data, problem, columns, used)
    if tests.is_lone:  # there is no other history to compare it with, so stretches of it stand for runs
        problem = replace(problem, offsets=False, times=tests.times)
    else:
        problem = replace(problem, group=tests.names)
    assumptions = measured.assumptions + _assumptions(data, spec, model, bindings)
    for target in (target for target in measured.targets if problem.noisy_inputs and not target.stated):
        assumptions.append(
            f"{target.name} states no random uncertainty, so that of {', '.join(problem.noisy_inputs)} is not used. "
            "A noisy input then flattens a slope."
        )
    warnings = data.warnings + out_of_order + _untested(model, arguments, reasons == "")
    inputs = {name: arguments[name] for name in columns}
    warnings += repeated_data(data, inputs, columns, measured.values, reasons == "")
    warnings += [
        f"{sentence} Name its column so, or take it out of data."
        for sentence in unmeasured_tables(data, problem)
    ]
    if tests.doubt:
        warnings.append(f"{tests.doubt} Until then the intervals may be too narrow.")
    warnings += [f"{analysis.fault}."] if analysis.fault else []
    return Setup(
        everything=problem,
        measurements=measured,
        reasons=reasons,
        rows=np.flatnonzero(used),
        evaluable=evaluable,
        ties=ties,
        constants=constants,
        columns=columns,
        assumptions=assumptions,
        warnings=warnings,
        histories=tests,
    )


def _require_independent_rows(data: Dataset, problem: Problem) -> None:
    """Holding out and resampling rearrange the rows, which would silently corrupt a model that couples them."""
    theta, some = np.array([free.start for free in problem.free]), np.arange(len(problem.measured))[:0:-2]
    if problem.runs is not None:
        with data.study.document.at("model"):
            problem.outputs(theta)  # an impossible input is refused by name
    elif len(some) > 1 and not np.allclose(
        problem.predict(theta)[some], problem.take(some).predict(theta), 1e-6, 0, equal_nan=True
    ):
        message = (
            f"{problem.model.name}'s result for a row changes with the other rows. Each must stand alone."
        )
        raise data.study.document.error(["model"], message)


def set_up(data: Dataset, models: Mapping[str, Model]) -> Setup:
    spec = data.study.spec
    model = candidate_model(data, spec, (), next(iter(spec.chosen_outputs), ""), models)
    setup = _set_up(data, spec, (), model, measurements(data, model), data.rows["reason"].to_numpy())
    if not len(setup.rows):
        causes = "; ".join(list(dict.fromkeys(setup.reasons))[:3])
        raise InputError(f"no row is left to fit ({causes}).", data.study.document.path, status=1)
    _require_independent_rows(data, setup.problem)
    return setup


def set_up_rival(data: Dataset, name: str, models: Mapping[str, Model], main: Setup) -> Setup:
    """The rival is given the same rows, uncertainties and residuals, so that the scores compare."""
    spec, keys, targets = data.study.spec.rivals[name], ("rivals", name), main.everything.targets
    if spec.formula is not None and len(targets) > 1:
        raise data.study.document.error(
            [*keys, "formula"], "a formula gives one output, and this study has several."
        )
    if spec.formula is None:
        takes = candidate_model(data, spec, keys, "", models).arguments.keys()
    else:
        with data.study.document.at(*keys, "formula"):
            takes = Formula(spec.formula).names
    # The study's constants describe the test, so they hold for a rival that says nothing else of them.
    inherited = {
        name: constant
        for name, constant in data.study.spec.constants.items()
        if name in takes and name not in {*spec.fit, *spec.inputs}
    }
    spec = spec.model_copy(update={"constants": inherited | spec.constants})
    model = candidate_model(data, spec, keys, next(iter(targets)).name, models)
    for target in targets:
        if target.name not in model.outputs or model.outputs[target.name].unit != target.unit:
            message = f"{model.name} has no output '{target.name}' in {target.unit or 'plain numbers'}."
            raise data.study.document.error([*keys, "model"], message)
    rival = _set_up(data, spec, keys, model, main.measurements, main.reasons)
    offsets = data.study.spec.offsets is not False or not rival.everything.free
    everything = replace(
        rival.everything, group=main.everything.group, times=main.everything.times, offsets=offsets
    )
    rows = np.intersect1d(rival.rows, main.rows)
    return replace(rival, everything=everything, rows=rows, histories=main.histories)
