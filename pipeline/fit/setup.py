"""Set a study's model, or one of its rivals, against the study's rows."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ...models.declare import Array, Model, Quantity
from ..base.amounts import amount_in_si, uncertainty_in_si
from ..base.errors import InputError, nearest
from ..base.limits import argument_value, outside, span
from ..base.units import pretty
from ..reduce.constants import constant_in_si
from ..reduce.reduction import require_si
from ..store.binding import Binding, bind, quantities_of, require_same_kind
from ..workspace import catalogue
from ..workspace.document import Amount, Key
from ..workspace.study import CandidateSpec, FreeSpec
from .dataset import Dataset, Measurements, measurements
from .problem import Free, Problem, SharedError

MAX_CONSTANTS = 200


@dataclass(frozen=True)
class Setup:
    """`everything` holds every row of the dataset. `reasons` says why each is left out, or is ""."""

    everything: Problem
    measurements: Measurements
    reasons: Array
    rows: Array
    evaluable: Array
    curves: dict[str, Array]
    constants: dict[str, float | str]
    columns: dict[str, str]
    assumptions: list[str]
    warnings: list[str]

    @property
    def problem(self) -> Problem:
        """A row that is left out stays in a run's history, with nothing measured in it."""
        counted = np.where((self.reasons == "")[:, None], self.everything.measured, np.nan)
        return replace(self.everything, measured=counted).take(self.rows)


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


def _free(name: str, spec: FreeSpec, model: Model) -> Free:
    quantity = model.arguments.get(name)
    if quantity is None or quantity.choices:
        raise ValueError(
            f"{model.name} has no constant '{name}'. {nearest(name, model.parameters or model.inputs)}"
        )
    if spec.unit is not None and model.name != "formula":
        raise ValueError(
            f'the model sets the unit ({quantity.unit or 1}). Write another beside the number: "2 in".'
        )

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
        raise ValueError(f"min must be below max, within {span(*quantity.bounds, quantity.unit)}.")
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
    return Free(name, start, low, high, quantity.unit, published, prior)


def _constants(
    data: Dataset, spec: CandidateSpec, keys: tuple[Key, ...], model: Model
) -> tuple[dict[str, float | str], list[SharedError]]:
    values, errors = {}, []
    for name, constant in spec.constants.items():
        with data.study.document.at(*keys, "constants", name):
            if name in spec.fit:
                raise ValueError("this is also under fit. Remove one of the two.")
            values[name] = argument_value(model, name, constant.value)
            if not model.arguments[name].choices and (
                u := constant_in_si(constant, model.arguments[name].unit)[2]
            ):
                errors.append(SharedError(name, np.full(len(data.rows), u)))
    return values, errors


def _arguments(data: Dataset, model: Model, bindings: list[Binding]) -> dict[str, Array]:
    """An argument that only some tables give takes its default in the others."""
    arguments = {}
    for name, quantity in model.arguments.items():
        if any(name in binding.values for binding in bindings):
            default = math.nan if quantity.default is None else quantity.default
            parts = zip(bindings, data.tables, strict=True)
            arguments[name] = np.concatenate([b.values.get(name, np.full(len(t), default)) for b, t in parts])
    return arguments


def _assumptions(data: Dataset, spec: CandidateSpec, model: Model, bindings: list[Binding]) -> list[str]:
    lines = [
        f"{name} = {c.value} is assumed: {c.assumed}." for name, c in spec.constants.items() if c.assumed
    ]
    for table, binding in zip(data.tables, bindings, strict=True):
        used = dict.fromkeys(binding.columns.values())
        used |= dict.fromkeys(source for column in used for source in table.info.columns[column].inputs)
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
    return [
        f"{name} is outside the model's tested range ({span(*q.valid, q.unit)}) in {count} row(s)."
        for name, q in model.inputs.items()
        if q.valid and name in arguments and (count := int(outside(arguments[name][used], q.valid).sum()))
    ]


def _curves(data: Dataset, spec: CandidateSpec, keys: tuple[Key, ...], model: Model) -> dict[str, Array]:
    curves = {}
    for name, given in spec.curves.items():
        ref, _, column = given.rpartition("/")
        table = data.sources[ref]
        with data.study.document.at(*keys, "curves", name):
            if name not in model.curves:
                raise ValueError(f"{model.name} takes no curve '{name}'. {nearest(name, model.curves)}")
            if column not in table.info.columns:
                raise ValueError(f"{ref} has no column '{column}'. {nearest(column, table.info.columns)}")
            require_same_kind(column, table.info.columns[column], model.curves[name])
        curves[name] = table.column(column)
    return curves


def _in_runs(data: Dataset, problem: Problem) -> Problem:
    """For a model with histories. An input's error then reaches the whole run, so it is taken as shared by it."""
    names = data.rows["run"].to_numpy().astype(str)
    group = problem.group if data.study.spec.group else names
    if len(set(zip(names, group, strict=True))) > len(set(names)):
        raise data.study.document.error(
            ["group"], f"{problem.model.name} follows whole runs, and this splits one."
        )
    runs = np.unique(names, return_inverse=True)[1]
    errors = [
        SharedError(name, u * (runs == run), scope="run")
        for name, u in problem.input_u.items()
        for run in np.unique(runs[u > 0])
    ]
    return replace(problem, group=group, runs=runs, input_u={}, shared=(*problem.shared, *errors))


def _set_up(
    data: Dataset,
    spec: CandidateSpec,
    keys: tuple[Key, ...],
    model: Model,
    measured: Measurements,
    reasons: Array,
) -> Setup:
    study = data.study
    constants, shared = _constants(data, spec, keys, model)
    declared = {}
    for name, free_spec in spec.fit.items():
        with study.document.at(*keys, "fit", name):
            declared[name] = _free(name, free_spec, model)
    with study.document.at(*keys, "model" if spec.model else "formula"):
        bindings = [bind(model, table, spec.inputs, constants, spec.fit) for table in data.tables]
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

    arguments, input_u = _arguments(data, model, bindings), {}
    columns = {name: column for binding in bindings for name, column in binding.columns.items()}
    for column in {data.measured_column(target.name) for target in measured.targets} & set(columns.values()):
        raise study.document.error(
            keys or ["data"], f"'{column}' is what is predicted, so it cannot also be an input."
        )
    for name, column in columns.items():
        pairs = [table.uncertainties(column) for table in data.tables]
        shared += [SharedError(name, size) for size in data.by_table([pair[1] for pair in pairs])]
        if (own := np.concatenate([pair[0] for pair in pairs])).any():
            input_u[name] = own
    curves = _curves(data, spec, keys, model)
    problem = Problem(
        model=catalogue.with_curves(model, curves),
        targets=measured.targets,
        free=tuple(free),
        arguments=arguments,
        measured=measured.values,
        u=measured.u,
        systematic=measured.systematic,
        group=data.rows["group"].to_numpy().astype(str),
        input_u=input_u,
        shared=(*shared, *measured.shared),
        levels=levels,
        loss=study.spec.loss,
        scatter=study.spec.scatter,
        proportional=measured.proportional,
    )
    used, evaluable = reasons == "", faults == ""
    if model.by_run:
        problem, runs = _in_runs(data, problem), data.rows["run"].to_numpy()
        evaluable &= data.rows["sound"].to_numpy()
        used = evaluable & np.isin(runs, np.unique(runs[used]))
    assumptions = measured.assumptions + _assumptions(data, spec, model, bindings)
    for target in (
        target for target in measured.targets if input_u and not target.stated and not model.by_run
    ):
        assumptions.append(
            f"{target.name} states no random uncertainty, so that of {', '.join(input_u)} is not used. "
            "A noisy input then flattens a slope."
        )
    warnings = data.warnings + _untested(model, arguments, reasons == "")
    return Setup(
        everything=problem,
        measurements=measured,
        reasons=reasons,
        rows=np.flatnonzero(used),
        evaluable=evaluable,
        curves=curves,
        constants=constants,
        columns=columns,
        assumptions=assumptions,
        warnings=warnings,
    )


def _require_independent_rows(data: Dataset, problem: Problem) -> None:
    """Holding out and resampling rearrange the rows, which would silently corrupt a model that couples them."""
    theta, some = np.array([free.start for free in problem.free]), np.arange(len(problem.measured))[:0:-2]
    with data.study.document.at("model"):
        problem.outputs(theta)  # an impossible input is refused by name
    if (
        len(some) > 1
        and problem.runs is None
        and not np.allclose(
            problem.predict(theta)[some], problem.take(some).predict(theta), 1e-6, 0, equal_nan=True
        )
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
    model = candidate_model(data, spec, keys, next(iter(targets)).name, models)
    for target in targets:
        if target.name not in model.outputs or model.outputs[target.name].unit != target.unit:
            message = f"{model.name} has no output '{target.name}' in {target.unit or 'plain numbers'}."
            raise data.study.document.error([*keys, "model"], message)
    rival = _set_up(data, spec, keys, model, main.measurements, main.reasons)
    everything = replace(rival.everything, group=main.everything.group)
    return replace(rival, everything=everything, rows=np.intersect1d(rival.rows, main.rows))
