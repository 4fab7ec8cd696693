"""Reductions: columns calculated from others, with uncertainty carried to first order and checked by sampling."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from ...models.declare import Array, Impossible, Model
from ..base.errors import nearest
from ..base.limits import argument_value
from ..base.slopes import effect
from ..base.units import Unit, parse_unit
from ..store.binding import Binding, bind, quantities_of
from ..store.records import ColumnInfo, Remark, Window
from ..store.table import Table
from ..workspace import catalogue
from ..workspace.campaign import ReductionSpec

PROBES = 64  # random directions that stand for the separate errors of a history's readings
SAMPLED_ROWS = 200
Evaluate = Callable[[Mapping[str, Array]], Array]


def require_si(unit: str) -> str:
    """The usual name of an SI unit. Raises ValueError for any other, since a formula works in SI."""
    parsed = parse_unit(unit)
    if not parsed.same_as(Unit(dimensions=parsed.dimensions)):
        raise ValueError(
            f"a formula sees and gives SI values, so its unit must be '{parsed.si or 1}', not '{unit}'."
        )
    return parsed.si


@dataclass(frozen=True)
class Error:
    """An argument's uncertainty by row: `shared` by the table, or else of each reading, run or row."""

    argument: str
    u: Array
    shared: bool
    of_readings: bool


def _errors(table: Table, model: Model, binding: Binding) -> Iterator[Error]:
    # A model that reports an uncertainty of its own has judged the readings' noise from the log.
    judges_noise = any(name.endswith("__u") for name in model.outputs)
    for argument, column in binding.columns.items():
        own, shared = table.uncertainties(column)
        history = model.arguments[argument].history
        if own.any() and not (history and judges_noise):
            yield Error(argument, own, False, history)
        if shared.any():
            yield Error(argument, shared, True, False)


def _evaluator(model: Model, binding: Binding, outputs: list[str]) -> Evaluate:
    def evaluate(values: Mapping[str, Array]) -> Array:
        try:
            found = binding.evaluate(model, values)
        except Impossible:  # an input moved by its uncertainty may be
            return np.full((len(outputs), len(binding.faults)), np.nan)
        return np.array([found[output] for output in outputs])

    return evaluate


def _first_order(evaluate: Evaluate, values: Mapping[str, Array], error: Error) -> Array:
    """The variance that one error gives each output."""
    if not error.of_readings:
        return effect(evaluate, values, error.argument, error.u) ** 2
    signs = np.random.default_rng(0).choice((-1.0, 1.0), (PROBES, len(error.u)))
    return np.mean([effect(evaluate, values, error.argument, error.u * sign) ** 2 for sign in signs], axis=0)


def _sampled(model: Model, binding: Binding, outputs: list[str], errors: list[Error], draws: int) -> Array:
    """Each output's standard deviation under normal input errors. NaN in rows that were not sampled."""
    generator, count = np.random.default_rng(0), len(binding.faults)
    rows = np.arange(count) if model.by_run else np.arange(count)[:: math.ceil(count / SAMPLED_ROWS)]
    values = {name: np.tile(value[rows], (draws, 1)) for name, value in binding.values.items()}
    for error in errors:
        apart = np.arange(len(rows)) if error.of_readings else binding.runs[rows]
        values[error.argument] += error.u[rows] * generator.normal(size=(draws, apart.max() + 1))[:, apart]
    samples = np.full((len(outputs), draws, len(rows)), np.nan)
    if not model.by_run:
        tiled = replace(
            binding, faults=np.tile(binding.faults[rows], draws), runs=np.zeros(draws * len(rows))
        )
        flat = _evaluator(model, tiled, outputs)({name: value.ravel() for name, value in values.items()})
        samples = flat.reshape(samples.shape)
    if np.isnan(samples).all():
        evaluate = _evaluator(
            model, replace(binding, faults=binding.faults[rows], runs=binding.runs[rows]), outputs
        )
        samples = np.stack(
            [evaluate({name: v[draw] for name, v in values.items()}) for draw in range(draws)], axis=1
        )
    spread = np.full((len(outputs), count), np.nan)
    spread[:, rows] = np.ma.masked_invalid(samples).std(axis=1).filled(np.nan)
    return spread


def _disagreement(
    table: Table, name: str, first_order: Array, sampled: Array, draws: int, probed: bool
) -> Iterator[Remark]:
    values = table.column(name)
    allowed = (0.1 + 3 * math.sqrt(1 / (2 * draws) + probed / (2 * PROBES))) * np.fmin(
        first_order, sampled
    ) + 1e-4 * np.abs(values)
    if len(rows := np.flatnonzero(np.abs(sampled - first_order) > allowed)):
        figures = f"{first_order[rows[0]]:.2g} to first order and {sampled[rows[0]]:.2g} by Monte Carlo"
        message = f"the uncertainty of {name} is {figures}, in SI. The reduction is far from linear here"
        yield Remark(check="monte_carlo", line=int(table.column("_line")[rows[0]]), message=message)


def _model(table: Table, spec: ReductionSpec, models: Mapping[str, Model]) -> Model:
    if spec.model is not None:
        return catalogue.find(models, spec.model)
    assert spec.formula is not None and spec.column is not None and spec.unit is not None
    return catalogue.from_formula(spec.formula, spec.column, require_si(spec.unit), quantities_of(table))


def _wanted(table: Table, spec: ReductionSpec, model: Model) -> dict[str, str]:
    """The new columns, and the output that each holds. A window's ends are always kept."""
    wanted = spec.outputs or {name: name for name in model.outputs if not name.endswith("__u")}
    ends = {"window_start", "window_end"} & model.outputs.keys() - set(wanted.values())
    wanted = wanted | {end: end for end in sorted(ends, reverse=True)}
    for name, output in wanted.items():
        if output not in model.outputs:
            raise ValueError(f"{model.name} has no output '{output}'. {nearest(output, model.outputs)}")
        if name in table.info.columns:
            raise ValueError(f"there is already a column '{name}'. Name the result otherwise under outputs.")
    return wanted


def reduce(
    table: Table, spec: ReductionSpec, models: Mapping[str, Model], unsound: Array | None = None
) -> None:
    """Add the reduction's columns. A row that lacks an input gets none. Raises ValueError."""
    model = _model(table, spec, models)
    wanted = _wanted(table, spec, model)
    constants = {name: argument_value(model, name, given) for name, given in spec.constants.items()}
    binding = bind(model, table, spec.inputs, constants)
    if model.by_run and unsound is not None:
        binding.faults[unsound] = "unsound"
    results, outputs = binding.evaluate(model), list(wanted.values())
    evaluate, errors = _evaluator(model, binding, outputs), list(_errors(table, model, binding))
    judged = np.array([results.get(f"{output}__u", np.zeros(len(table))) for output in outputs]) ** 2
    own, shared = judged.copy(), np.zeros_like(judged)
    for error in errors:
        (shared if error.shared else own)[:] += _first_order(evaluate, binding.values, error)
    # A run is costly to evaluate, and a long one more so.
    draws = min(spec.draws, max(20, 2_000_000 // len(table))) if model.by_run else spec.draws
    sampled = (
        np.sqrt(_sampled(model, binding, outputs, errors, draws) ** 2 + judged)
        if errors and draws > 1
        else None
    )
    sources = list(binding.columns.values())
    assumed = [name for name in sources if table.info.columns[name].assumed]
    for index, (name, output) in enumerate(wanted.items()):
        column = ColumnInfo(
            origin="reduction",
            unit=parse_unit(model.outputs[output].unit).si,
            note=model.equation if spec.formula else f"{output} of {model.name}",
            model=model.name,
            inputs=sources,
            assumed=f"rests on assumed {', '.join(assumed)}" if assumed else "",
        )
        values = np.where(np.isfinite(results[output]), results[output], np.nan)
        table.put(name, column, values, u_monte_carlo=np.nan if sampled is None else sampled[index])
        table.put_uncertainties(name, np.sqrt(own[index]), np.sqrt(shared[index]))
        if sampled is not None and not output.startswith("window_"):
            table.info.remarks.extend(
                _disagreement(
                    table,
                    name,
                    np.sqrt(own + shared)[index],
                    sampled[index],
                    draws,
                    any(e.of_readings for e in errors),
                )
            )
    if "window_start" in outputs:
        x, *y = (column for argument, column in binding.columns.items() if model.arguments[argument].history)
        start, end = (list(wanted)[outputs.index(output)] for output in ("window_start", "window_end"))
        table.info.windows.append(Window(start=start, end=end, x=x, y=y))
