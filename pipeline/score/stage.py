"""The score stage: published, fitted and held-out predictions against the measurements."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from ...models.declare import Array, Impossible, Model
from ..base.files import file_digest
from ..base.wording import count
from ..fit.inference.estimated_errors import EstimatedErrors
from ..fit.inference.interval import Band
from ..fit.inference.uncertainty import band, calibration
from ..fit.records import Fit
from ..fit.setup.dataset import Dataset
from ..fit.setup.setup import Setup, unmeasured_tables
from ..fit.solver.estimate import Estimate
from ..fit.solver.noise import ResidualErrors
from ..fit.solver.scatter import rounding_variance
from ..fit.solver.starts import estimate
from . import verdict
from .changes import changes
from .holdout import hold_out
from .left_out import Omitted, omitted, study_account
from .limits import limits
from .metrics import Measured, scores
from .plan import Plan, planned
from .points import input_units, write_points
from .records import Answer, Limit, Members, OutputScores, Score, Scores, deciders, worst
from .rivals import Entrant, aicc, as_published, entrant, rank, standing
from .validity import Compared, answer
from .wording import ONLY_INTERPOLATION, with_sentences


def _measured(data: Dataset, setup: Setup, fit: Estimate, noise: ResidualErrors) -> dict[str, Measured]:
    problem = fit.problem
    from_start = changes(setup, problem, fit.theta)
    u = np.sqrt(noise.variance) * np.where(problem.log, problem.measured, 1)
    u = np.hypot(
        u, problem.measured * [problem.model.outputs[target.name].numerical for target in problem.targets]
    )
    tables, rows = (data.rows[name].to_numpy()[setup.rows] for name in ("table", "row"))
    return {
        target.name: Measured(
            problem.measured[:, i],
            target.unit,
            problem.score_weights[:, i],
            u[:, i] if target.stated else None,
            tables,
            rows,
            from_start[i],
        )
        for i, target in enumerate(problem.targets)
    }


def _published(fit: Estimate) -> Entrant | None:
    if (problem := as_published(fit.problem)) is None:
        return None
    predicted = problem.predict(np.empty(0))
    usable = np.isfinite(problem.scaled(predicted)[problem.observed]).all()
    return Entrant("As published", predicted, 0, aicc(estimate(problem)) if usable else None)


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
        .assign(**{name: values[:, i] for name, values in filled.items()}, **plotted, unit=target.unit)
        .loc[everything.observed[:, i]]
        for i, target in enumerate(everything.targets)
    ]
    return pd.concat(parts, ignore_index=True)


def _answers(
    data: Dataset, compared: Compared, measured: dict[str, Measured], others: dict[str, Omitted], plan: Plan
) -> tuple[dict[str, Answer], list[Limit]]:
    answers, found = {}, []
    for place, ((name, output), judged) in enumerate(
        zip(measured.items(), compared.by_output(measured.values()), strict=True)
    ):
        with data.study.document.at("outputs", name, "limits"):
            spec = data.study.spec.outputs.get(name)
            own = list(limits(name, spec.limits, output, judged, others[name])) if spec else []
        if note := " ".join([*unmeasured_tables(data, compared.fit.problem), compared.doubt]).strip():
            doubt = {"validity": "cannot tell", "note": note}
            own = [limit.model_copy(update=doubt) if limit.validity == "meets" else limit for limit in own]
        answers[name] = answer(compared, place, judged, output, own, others[name])
        cause = answers[name].to_settle
        if plan.fold is None and compared.fit.problem.free:
            cause = f"{plan.method[0].upper()}{plan.method[1:]}."
        for limit in own:
            if limit.value is None:
                limit = limit.model_copy(update={"note": cause})
            elif answers[name].is_interpolation:
                limit = limit.model_copy(update={"note": f"{limit.note} {ONLY_INTERPOLATION}".strip()})
            found.append(limit)
    return answers, found


def _members(plan: Plan, judged: Scores | None, other: Scores | None) -> Members | None:
    if not plan.per:
        return None
    if plan.is_uncalibrated:
        return Members(per=plan.per, calibrated=other, uncalibrated=judged, judged="uncalibrated")
    return Members(per=plan.per, calibrated=judged, uncalibrated=other, judged="calibrated")


def score(
    data: Dataset,
    setup: Setup,
    fit: Estimate,
    models: Mapping[str, Model],
    fitted: Fit,
    points_path: Path | None,
) -> Score:
    spec, problem = data.study.spec, fit.problem
    noise, estimated = ResidualErrors.of(problem, fit.theta), EstimatedErrors.of(problem, fit.theta)
    noise = noise.times(estimated.factor(noise))
    plan, others = planned(data, setup, problem), omitted(data, setup, fit.theta)
    groups, fold, method = plan.groups, plan.fold, plan.method
    measured = _measured(data, setup, fit, noise)
    known, nothing = calibration(fit), np.full(problem.measured.shape, np.nan)
    inside = band(fit, known, problem, noise)
    folded = hold_out(fit, fold) if problem.free and fold is not None else None
    held = folded and folded.band
    # Errors are compared in units of the scatter about the fit, the same for every candidate.
    spread = np.sqrt(fit.objective.total_variance)
    exact = fit.objective.variances.sum(axis=0) < 1e3 * rounding_variance(fit.objective)
    spread = np.where(exact & ~problem.stated, 1e16 * np.sqrt(rounding_variance(fit.objective)), spread)

    rivals = {name: entrant(data, name, models, setup, fold) for name in spec.rivals}
    rivals |= standing(data, models, setup)
    own = _published(fit)
    before = rivals[spec.baseline] if spec.baseline else own
    entrants = [*rivals.values(), *([own] if own else [])]
    if problem.free:
        entrants.append(
            Entrant("This study, held out", held.value if held else nothing, len(problem.free), aicc(fit))
        )

    # The published constants come with no scatter, so their band is that of the stated errors alone.
    stated = np.where(problem.stated, np.sqrt(noise.variance), np.nan)
    printed = Band(
        before.predicted if before else nothing,
        stated,
        estimated.degrees_of_freedom(noise.variance),
        problem.log,
    )
    if problem.free:
        judged, deviation = held or Band(nothing, nothing, nothing), folded.stated if folded else nothing
    else:  # the study's own model, even where a rival is its baseline
        judged, deviation = replace(printed, value=inside.value), np.sqrt(noise.variance)
    doubt = "" if spec.hold_out else setup.histories.doubt
    compared = Compared(fit, judged, deviation, groups, plan.tests, bool(fitted.campaigns), doubt)
    other = None if plan.other_fold is None else hold_out(fit, plan.other_fold).band
    answers, found = _answers(data, compared, measured, others, plan)
    outputs = {}
    for i, (name, output) in enumerate(measured.items()):
        published, fitted_scores, held_out, other_scores = (
            each and scores(output, each.value[:, i], (each.low[:, i], each.high[:, i]))
            for each in (printed, inside if problem.free else None, held, other)
        )
        outputs[name] = OutputScores(
            n=int(problem.observed[:, i].sum()),
            left_out=sum(others[name].causes.values()),
            causes=others[name].causes,
            unit=output.unit,
            published=published,
            fitted=fitted_scores,
            held_out=held_out,
            answer=answers[name],
            members=_members(plan, held_out, other_scores),
        )
    outputs = with_sentences(outputs, found, data.evidence)
    outcome, reason, gain = verdict.of_study(
        fit, known, before and before.predicted, held, fold, method, spread, groups, not spec.baseline
    )
    if gain and plan.is_within_histories:
        reason = f"the readings are of {count(plan.tests.max() + 1, 'test')}, too few to compare"
        outcome, gain = "too little data", None

    series = {
        "published": before.predicted if before else nothing,
        "fitted": inside.value if problem.free or spec.baseline else nothing,
        **{
            f"held_out{suffix}": getattr(held, part, nothing)
            for part, suffix in (("value", ""), ("low", "_low"), ("high", "_high"))
        },
        **{f"rival.{name}": rival.predicted for name, rival in rivals.items()},
        "weight": problem.score_weights,
    }
    if points_path:
        write_points(_points(data, setup, fit, series), input_units(data, problem, fitted), points_path)
    return Score(
        key=fitted.key,
        name=fitted.name,
        model=fitted.model,
        title=spec.title,
        evidence=data.evidence,
        verdict=outcome,
        validity=worst(answers[name].validity for name in deciders(outputs, found)),
        reason=reason,
        summary=verdict.summary(outcome, reason, outputs, data.evidence, spec.baseline),
        gain=gain,
        hold_out=method if problem.free else "nothing is fitted, so nothing is held out",
        baseline=spec.baseline,
        outputs=outputs,
        ranking=rank(entrants, problem, measured, spread, groups),
        limits=found,
        parameters=fitted.parameters,
        warnings=fitted.warnings,
        account=study_account(data, setup),
        points_sha256=file_digest(points_path) if points_path else "",
    )
