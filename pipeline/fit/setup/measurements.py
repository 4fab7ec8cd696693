"""What was measured in a study's rows, with its error sources and what had to be assumed of them."""

from dataclasses import dataclass

import numpy as np

from ....models.declare import Array, Model
from ...base.errors import nearest
from ...base.units import parse_unit
from ...reduce.type_b import noise_effects, plain_readings
from ...store.binding import require_same_kind, why_missing
from ...store.effects import Effect, Effects, estimated, noise_of, taken, variance
from ...workspace.study import OutputSpec
from ..records import LeftOut
from ..solver.problem import Target
from .dataset import Dataset

READINGS_OF_A_RUN = 3  # an error that reaches more values than this is that of a run


@dataclass(frozen=True)
class Measurements:
    """Arrays of (rows, outputs). `missing` says why a value is NaN. `effects` has those on each output, by table."""

    targets: tuple[Target, ...]
    values: Array
    u: Array
    effects: dict[str, list[Effects]]
    missing: Array
    assumptions: list[str]


def left_out(data: Dataset, reasons: Array, measured: Measurements) -> list[LeftOut]:
    """Every row that is left out, and every single value missing from a row that is used."""
    table, row, line = (data.rows[name].to_numpy() for name in ("table", "row", "line"))
    whole = [(index, None, reasons[index]) for index in np.flatnonzero(reasons != "")]
    single = [
        (index, measured.targets[output].name, measured.missing[index, output])
        for index, output in np.argwhere((reasons == "")[:, None] & (measured.missing != ""))
    ]
    return [
        LeftOut(table=table[i], row=row[i], line=int(line[i]), output=output, reason=why)
        for i, output, why in sorted(whole + single, key=lambda entry: entry[0])
    ]


def _assumed(
    column: str, spec: OutputSpec, values: Array, unit: str, u: Array, counted: Array, log: bool
) -> tuple[Array, float, list[str]]:
    """The uncertainty of the values that state none, the share of each that is in it, and that in words."""
    bare = counted & (u == 0)
    parts = plain_readings(values, parse_unit(unit)).sized(spec.uncertainty, spec.relative_uncertainty)
    if parts:
        size = spec.uncertainty or f"{100 * (spec.relative_uncertainty or 0):g} %"
        words = f"An uncertainty of {size} is assumed for {bare.sum()} value(s) of {column} that state none."
        assumed = np.sqrt(sum(size**2 for size, _ in parts.values()))
        return assumed * (u == 0), spec.relative_uncertainty or 0.0, [words] if bare.any() else []
    if not (bare.any() and u[counted].any()):
        return np.zeros(len(u)), 0.0, []
    size = np.abs(values) if log else np.ones(len(values))
    largest = float((u[counted] / size[counted]).max())
    words = f"{bare.sum()} value(s) of {column} state no uncertainty; the largest of the others is assumed."
    return np.nan_to_num(size * largest) * (u == 0), largest if log else 0.0, [words]


def _own_noise(effects: Effects, values: Array) -> Array:
    """Give each value's random uncertainty.

    Noise that moves a whole run alike, as that of a first reading which is taken from them all, is left out. It says
    nothing of how the readings scatter.
    """

    def is_of_whole_runs(effect: Effect) -> bool:
        if effect.kind != "noise" or effect.draws.shape[1] > 1 or (np.diff(effect.draws[:, 0]) > 0).all():
            return False
        reached = (effect.size[:, 0] != 0) & ~np.isnan(values)
        readings = np.unique(np.column_stack([effect.draws[reached], values[reached]]), axis=0)
        return len(readings) > READINGS_OF_A_RUN * len(np.unique(readings[:, 0]))

    own = {source: effect for source, effect in noise_of(effects).items() if not is_of_whole_runs(effect)}
    return np.sqrt(variance(own) + np.zeros(len(values)))


def _one_output(data: Dataset, name: str, spec: OutputSpec, model: Model) -> Measurements:
    column, unit = spec.column or name, model.outputs[name].unit
    values, having = data.numbers(column), [table for table in data.tables if column in table.info.columns]
    for table in having:
        require_same_kind(column, table.info.columns[column], model.outputs[name])
    effects = [table.effects_on(column) for table in data.tables]
    lengths = [len(table) for table in data.tables]
    parts = np.split(np.arange(len(values)), np.cumsum(lengths)[:-1])
    u = np.concatenate([_own_noise(its, values[rows]) for its, rows in zip(effects, parts, strict=True)])
    u = np.where(np.isnan(values), 0, np.nan_to_num(u))
    relative = bool(spec.relative_uncertainty) or all(table.info.columns[column].relative for table in having)
    log = spec.residual == "log" or (spec.residual is None and relative and not (values <= 0).any())
    missing = np.where(
        np.isnan(values), np.concatenate([why_missing(table, column) for table in data.tables]), ""
    )
    if log:
        missing = np.where(values <= 0, f"{column} is not above zero, so it has no logarithm", missing)
    counted = (missing == "") & (data.rows["reason"].to_numpy() == "")
    assumed, share, assumptions = _assumed(column, spec, values, unit, u, counted, log)
    if assumed.any():
        extra = noise_effects(assumed, share * (assumed > 0), values, f"{column} (assumed)", "")
        extra = estimated(extra, spec.degrees_of_freedom)
        effects = [its | taken(extra, rows) for its, rows in zip(effects, parts, strict=True)]
    of_group = plain_readings(values, parse_unit(unit)).sized(spec.systematic_uncertainty, None)
    target = Target(
        name=name,
        unit=unit,
        log=log,
        stated=bool((u + assumed)[counted].any()),
        group_offset=of_group["offset"][0] if of_group else 0.0,
        group_gain=spec.relative_systematic_uncertainty or 0.0,
    )
    measured = np.where(missing == "", values, np.nan)
    return Measurements(
        (target,), measured[:, None], (u + assumed)[:, None], {name: effects}, missing[:, None], assumptions
    )


def measurements(data: Dataset, model: Model) -> Measurements:
    """The outputs that the study names, or else every output of the model that the data hold."""
    study = data.study
    held = {
        name for table in data.tables for name, info in table.info.columns.items() if info.model != model.name
    }
    chosen = study.spec.chosen_outputs or {name: OutputSpec() for name in model.outputs if name in held}
    if not chosen:
        raise study.document.error(
            ["data"], f"no column is named as an output of {model.name}: {', '.join(model.outputs)}."
        )
    parts = []
    for name, spec in chosen.items():
        with study.document.at(*(("outputs", name) if name in study.spec.outputs else ("output",))):
            if name not in model.outputs:
                raise ValueError(f"{model.name} has no output '{name}'. {nearest(name, model.outputs)}")
            parts.append(_one_output(data, name, spec, model))
    return Measurements(
        targets=tuple(part.targets[0] for part in parts),
        values=np.hstack([part.values for part in parts]),
        u=np.hstack([part.u for part in parts]),
        effects={name: effects for part in parts for name, effects in part.effects.items()},
        missing=np.hstack([part.missing for part in parts]),
        assumptions=[line for part in parts for line in part.assumptions],
    )
