"""Everything that predicts a study's outputs, run on the same rows and folds, and ranked."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ...models.declare import Array, Model
from ..base.errors import InputError, nearest
from ..base.formula import Formula
from ..fit.inference.uncertainty import no_error_bars
from ..fit.setup.dataset import Dataset
from ..fit.setup.setup import Setup, set_up_rival
from ..fit.solver.estimate import Estimate
from ..fit.solver.problem import Problem
from ..fit.stage import estimate_study
from ..workspace.study import RivalSpec
from .holdout import hold_out
from .metrics import Measured, scores
from .records import Candidate
from .verdict import group_errors


@dataclass(frozen=True)
class Entrant:
    """`predicted` is held out where `constants` were fitted."""

    name: str
    predicted: Array
    constants: int = 0
    aicc: float | None = None


def aicc(fit: Estimate) -> float | None:
    """From the full likelihood, since the restricted one does not compare different models."""
    count = fit.at.own_directions.basis.shape[1] + int((fit.at.degrees_of_freedom > 0).sum())
    points = float(fit.problem.weights.sum())
    if points - count - 1 <= 0 or no_error_bars(fit) or fit.problem.loss != "linear":
        return None
    deviance = fit.at.deviance(fit.at.best_variances(restricted=False), restricted=False)
    return deviance + points * np.log(2 * np.pi) + 2 * count * points / (points - count - 1)


def _printed(data: Dataset, name: str, printed: Mapping[str, str], main: Setup) -> Entrant:
    targets = {target.name: target for target in main.everything.targets}
    predicted = np.full(main.everything.measured.shape, np.nan)
    for output, text in printed.items():
        with data.study.document.at("rivals", name, "printed", output):
            if output not in targets:
                raise ValueError(f"the study has no output '{output}'. {nearest(output, targets)}")
            formula = Formula(text)
            if formula.text in formula.names and data.unit(formula.text) != data.unit(
                data.measured_column(output)
            ):
                raise ValueError(f"'{formula.text}' is not in a unit of the same kind as {output}.")
            predicted[:, list(targets).index(output)] = formula(
                {column: data.numbers(column) for column in formula.names}
            )
    return Entrant(name, predicted[main.rows])


def entrant(
    data: Dataset, name: str, models: Mapping[str, Model], main: Setup, fold: Array | None
) -> Entrant:
    if (printed := data.study.spec.rivals[name].printed) is not None:
        return _printed(data, name, printed, main)
    setup = set_up_rival(data, name, models, main)
    covered, constants = np.isin(main.rows, setup.rows), len(setup.everything.free)
    predicted = np.full((len(main.rows), len(main.everything.targets)), np.nan)
    if not covered.any():
        return Entrant(name, predicted, constants)
    if not constants:
        predicted[covered] = setup.problem.predict(np.empty(0))
        if not np.isfinite(main.problem.scaled(predicted)[main.problem.observed]).all():
            return Entrant(name, predicted)
    fit = estimate_study(data, setup, "rivals", name)
    if constants and fold is not None:
        predicted[covered] = hold_out(fit, fold[covered]).band.value
    return Entrant(name, predicted, constants, aicc(fit) if covered.all() else None)


def standing(data: Dataset, models: Mapping[str, Model], main: Setup) -> dict[str, Entrant]:
    """The model's own rivals, where they predict every value and the study has not entered them itself."""
    spec, found = data.study.spec, {}
    entered = {*spec.rivals, *(rival.model for rival in spec.rivals.values())}
    for name, model in main.everything.model.rivals.items():
        if model in models and not entered & {name, model}:
            inputs = {key: column for key, column in spec.inputs.items() if key in models[model].arguments}
            wider = spec.model_copy(update={"rivals": {name: RivalSpec(model=model, inputs=inputs)}})
            with suppress(
                InputError
            ):  # it lacks an output of the study, or needs an input that the data lack
                rival = entrant(
                    replace(data, study=replace(data.study, spec=wider)), name, models, main, None
                )
                if np.isfinite(rival.predicted[main.problem.observed]).all():
                    found[name] = rival
    return found


def rank(
    entrants: list[Entrant], problem: Problem, measured: dict[str, Measured], spread: Array, tests: Array
) -> list[Candidate]:
    """Only candidates that predict every value are ranked, since other errors would not compare."""
    errors = [float(group_errors(problem, entrant.predicted, spread, tests).mean()) for entrant in entrants]
    order = sorted(range(len(entrants)), key=lambda i: errors[i] if np.isfinite(errors[i]) else np.inf)
    ranking = []
    for place, index in enumerate(order, 1):
        entrant, complete = entrants[index], bool(np.isfinite(errors[index]))
        outputs = {
            name: scores(output, entrant.predicted[:, i]) for i, (name, output) in enumerate(measured.items())
        }
        count = int((np.isfinite(entrant.predicted) & problem.observed).sum())
        kind = "held-out prediction" if entrant.constants else "prediction"
        ranking.append(
            Candidate(
                name=entrant.name,
                rank=place if complete else None,
                constants=entrant.constants,
                error=errors[index],
                aicc=entrant.aicc,
                outputs={name: found for name, found in outputs.items() if found},
                note=""
                if complete
                else f"Not ranked: it has a {kind} for {count} of {problem.observed.sum()} values.",
            )
        )
    return ranking


def as_published(problem: Problem) -> Problem | None:
    """The problem with every free constant fixed at its published value; None if one has none."""
    if any(free.published is None for free in problem.free):
        return None
    fixed = {free.name: np.full(len(problem.measured), free.published) for free in problem.free}
    return replace(problem, free=(), levels={}, arguments={**problem.arguments, **fixed})
