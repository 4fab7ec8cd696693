"""The score stage: published, fitted and held-out predictions against the measurements."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd

from ...models.declare import Array, Impossible, Model
from ..base.files import file_digest, replacing
from ..fit.dataset import Dataset
from ..fit.estimate import Estimate
from ..fit.interval import Band
from ..fit.noise import Noise
from ..fit.records import Fit
from ..fit.scatter import floor
from ..fit.setup import Setup
from ..fit.starts import estimate
from ..fit.uncertainty import band, calibration
from . import verdict
from .holdout import folds, hold_out, tests_of
from .left_out import Omitted, omitted
from .limits import Judged, limits, validity
from .metrics import Measured, scores
from .records import Gain, Limit, OutputScores, Score, Verdict
from .rivals import Entrant, aicc, as_published, entrant, rank


def _measured(data: Dataset, setup: Setup, fit: Estimate) -> dict[str, Measured]:
    problem = fit.problem
    u = np.sqrt(Noise.of(problem, fit.theta).variance) * np.where(problem.log, problem.measured, 1)
    u = np.hypot(
        u, problem.measured * [problem.model.outputs[target.name].numerical for target in problem.targets]
    )
    tables, rows = (data.rows[name].to_numpy()[setup.rows] for name in ("table", "row"))
    return {
        target.name: Measured(
            problem.measured[:, i],
            target.unit,
            problem.weights[:, i],
            u[:, i] if target.stated else None,
            tables,
            rows,
        )
        for i, target in enumerate(problem.targets)
    }


def _published(fit: Estimate) -> Entrant | None:
    if (problem := as_published(fit.problem)) is None:
        return None
    predicted = problem.predict(np.empty(0))
    usable = np.isfinite(problem.scaled(predicted)[problem.seen]).all()
    return Entrant("As published", predicted, 0, aicc(estimate(problem)) if usable else None)


def _judge(
    fit: Estimate,
    before: Entrant | None,
    held: Band | None,
    fold: Array | None,
    method: str,
    spread: Array,
    tests: Array,
) -> tuple[Verdict, str, Gain | None]:
    problem = fit.problem
    if fold is None:
        return "too little data", method, None
    if held is None:
        return "no comparison", "the study fits nothing, so it only scores the published constants", None
    after = verdict.group_errors(problem, held.value, spread, tests)
    if lost := int(np.isnan(after).sum()):
        return (
            "too little data",
            f"{lost} of {len(after)} groups cannot be predicted from a fit to the others",
            None,
        )
    if before is None:
        return "no comparison", "there are no published constants to compare with", None
    gain = verdict.gain(
        verdict.group_errors(problem, before.predicted, spread, tests), after, len(np.unique(fold))
    )
    if gain is None:
        cause = (
            "the published prediction covers too few groups" if len(after) > 2 else "two groups are too few"
        )
        return "too little data", f"{cause} to compare", None
    low, high, value = (100 * (x or 0) for x in (*gain.interval, gain.value))
    change = f"{abs(value):.0f} % {'smaller' if value >= 0 else 'larger'}"
    reason = f"held out, the typical error is {change} (95 % interval of the gain: {low:.0f} to {high:.0f} %)"
    return verdict.judge(gain), reason, gain


def _plotted(data: Dataset, setup: Setup, fit: Estimate) -> dict[str, Array]:
    """The inputs of every row, and whatever else the study's plots ask for, by column or model output."""
    everything = setup.everything
    columns = {
        name: everything.arguments[name]
        for name in setup.columns
        if everything.arguments[name].dtype.kind == "f"
    }
    for number, plot in enumerate(data.study.spec.plots):
        with data.study.document.at("plots", number):
            if plot.y not in [target.name for target in everything.targets]:
                raise ValueError(f"y must be an output that the study scores, and '{plot.y}' is none.")
            if plot.x in everything.model.outputs:
                columns[plot.x] = np.full(len(data.rows), np.nan)
                for rows in (setup.rows, setup.evaluable):
                    with suppress(Impossible):  # a row may have been left out for that very reason
                        columns[plot.x][rows] = everything.take(rows).outputs(fit.theta)[plot.x]
            elif plot.x not in columns:
                columns[plot.x] = data.numbers(plot.x)
    return columns


def _points(data: Dataset, setup: Setup, fit: Estimate, series: Mapping[str, Array]) -> pd.DataFrame:
    """One row for each measured value, used or not. A row that was left out has only the published prediction."""
    everything, filled = setup.everything, {}
    for name, values in series.items():
        filled[name] = np.full(everything.measured.shape, np.nan)
        filled[name][setup.rows] = values
    spare = setup.evaluable & ~np.isin(np.arange(len(data.rows)), setup.rows)
    if spare.any() and not data.study.spec.baseline and (published := as_published(everything.take(spare))):
        filled["published"][spare] = published.predict(np.empty(0))
    plotted = {f"input.{name}": values for name, values in _plotted(data, setup, fit).items()}
    parts = [
        data.rows.assign(
            reason=setup.reasons,
            output=target.name,
            measured=everything.measured[:, i],
            u=setup.measurements.u[:, i],
        )
        .assign(**{name: values[:, i] for name, values in filled.items()}, **plotted)
        .loc[everything.seen[:, i]]
        for i, target in enumerate(everything.targets)
    ]
    return pd.concat(parts, ignore_index=True)


def _limits(
    data: Dataset, measured: dict[str, Measured], judged: Band, tests: Array, others: dict[str, Omitted]
) -> list[Limit]:
    found = []
    for name, spec in data.study.spec.outputs.items():
        place, output = list(measured).index(name), measured[name]
        seen = ~np.isnan(output.values)
        values, low, high = output.values[seen], judged.low[seen, place], judged.high[seen, place]
        inside = np.where(np.isnan(low), np.nan, (low <= values) & (values <= high))
        rows = Judged(values, judged.value[seen, place], inside, output.weights[seen], tests[seen])
        with data.study.document.at("outputs", name, "limits"):
            found += limits(name, spec.limits, output, rows, others[name])
    return found


def score(
    data: Dataset,
    setup: Setup,
    fit: Estimate,
    models: Mapping[str, Model],
    fitted: Fit,
    points_path: Path | None,
) -> Score:
    spec = data.study.spec
    problem, measured = fit.problem, _measured(data, setup, fit)
    tests, others = tests_of(data, setup, problem), omitted(data, setup, fit.theta)
    fold, method = folds(tests, spec)
    inside = band(fit, calibration(fit), problem)
    held = hold_out(fit, fold) if problem.free and fold is not None else None
    # Errors are compared in units of the scatter about the fit, the same for every candidate.
    spread = np.sqrt(fit.objective.noise.variance + fit.objective.variances.sum(axis=0))
    exact = fit.objective.variances.sum(axis=0) < 1e3 * floor(fit.objective)
    spread = np.where(exact & ~problem.stated, 1e16 * np.sqrt(floor(fit.objective)), spread)

    rivals = {name: entrant(data, name, models, setup, fold) for name in spec.rivals}
    own = _published(fit)
    before = rivals[spec.baseline] if spec.baseline else own
    nothing = np.full(problem.measured.shape, np.nan)
    entrants = [*rivals.values(), *([own] if own else [])]
    if problem.free:
        entrants.append(
            Entrant("This study, held out", held.value if held else nothing, len(problem.free), aicc(fit))
        )

    # The published constants come with no scatter, so their band is that of the stated errors alone.
    stated = np.where(problem.stated, np.sqrt(Noise.of(problem, fit.theta).variance), np.nan)
    printed = Band(before.predicted if before else nothing, stated, np.array(np.inf), problem.log)
    outputs = {}
    for i, (name, output) in enumerate(measured.items()):
        published, fitted_scores, held_out = (
            each and scores(output, each.value[:, i], (each.low[:, i], each.high[:, i]))
            for each in (printed, inside if problem.free else None, held)
        )
        outputs[name] = OutputScores(
            n=int(problem.seen[:, i].sum()),
            left_out=sum(others[name].causes.values()),
            causes=others[name].causes,
            unit=output.unit,
            published=published,
            fitted=fitted_scores,
            held_out=held_out,
        )
    outcome, reason, gain = _judge(fit, before, held, fold, method, spread, tests)
    judged = (held or Band(nothing, nothing, nothing)) if problem.free else printed
    found = _limits(data, measured, judged, tests, others)

    series = {
        "published": before.predicted if before else nothing,
        "fitted": inside.value if problem.free else nothing,
        **{
            f"held_out{suffix}": getattr(held, part, nothing)
            for part, suffix in (("value", ""), ("low", "_low"), ("high", "_high"))
        },
        **{f"rival.{name}": rival.predicted for name, rival in rivals.items()},
    }
    if points_path:
        points = _points(data, setup, fit, series)
        with replacing(points_path) as temporary:
            points.to_parquet(temporary, index=False)
    return Score(
        key=fitted.key,
        name=fitted.name,
        model=fitted.model,
        title=spec.title,
        evidence=data.evidence,
        verdict=outcome,
        validity=validity(found),
        reason=reason,
        summary=verdict.summary(outcome, reason, outputs, data.evidence, spec.baseline),
        gain=gain,
        hold_out=method,
        baseline=spec.baseline,
        outputs=outputs,
        ranking=rank(entrants, problem, measured, spread, tests),
        limits=found,
        parameters=fitted.parameters,
        warnings=fitted.warnings,
        points_sha256=file_digest(points_path) if points_path else "",
    )
