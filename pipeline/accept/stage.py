"""A study held against its accepted constants."""

from collections.abc import Mapping

import numpy as np

from ...models.declare import Model
from ..base.wording import count
from ..fit.records import Fit
from ..fit.setup.dataset import Dataset
from ..fit.setup.setup import Setup, set_up
from ..fit.stage import calibrate, estimate_study
from ..score.records import Score
from ..score.stage import score
from . import compare
from .blind import Examined, examine, former_labels
from .defaults import as_accepted, newer_form
from .recognise import recognise
from .records import Accepted, Change, Gate
from .reference_outputs import why_unfit
from .unexamined import unexamined


def _outcome(failures: list[str], unjudged: list[str], has_tested: bool) -> Gate:
    if failures:
        return "failed"
    if unjudged:
        return "not judged"
    return "passed" if has_tested else "nothing new"


def change_since(
    accepted: Accepted,
    key: str,
    data: Dataset,
    setup: Setup,
    models: Mapping[str, Model],
    fit: Fit,
    scored: Score,
) -> Change:
    """Like is compared with like: where the model has a newer form, the study is refitted in the accepted one."""
    model, warnings = setup.problem.model, []
    if model.name == accepted.model and (warnings := newer_form(accepted, model, setup.columns)):
        models = {**models, model.name: as_accepted(models[model.name], accepted)}
        setup = set_up(data, models)
        estimate = estimate_study(data, setup)
        fit = calibrate(data, setup, estimate, fit.key, quick=True)
        scored = score(data, setup, estimate, models, fit, points_path=None)
    unfit = why_unfit(accepted, as_accepted(setup.problem.model, accepted))
    failures = compare.incomparable(accepted, fit, unfit)
    found = recognise(data, setup, accepted)
    former = former_labels(data, setup.problem, found)
    current = np.array([fit.parameters[label].value for label in former])
    examined = Examined() if failures else examine(data, setup, accepted, found, current)
    kept = {label: (accepted.parameters.get(was) or fit.parameters[label]) for label, was in former.items()}
    theta = current if failures else np.array([constant.value for constant in kept.values()])
    blind, rest = examined.blind, unexamined(data, setup, accepted, found, theta)
    if blind and blind.contradiction:
        failures.append(f"The new data contradict the accepted constants: {blind.contradiction}.")
    elif not failures:
        failures += compare.unexplained_moves(
            accepted, fit, former, not (blind or found.lost or found.copies)
        )
    changes = list(compare.score_changes(accepted, scored, data.study.spec.tolerance, blind))
    failures += [
        f"The {change.score.upper()} of {change.output} is more than "
        f"{100 * change.tolerance:.0f} % worse than when accepted."
        for change in changes
        if change.worse
    ]
    unjudged = [*examined.unjudged, *rest.unjudged]
    warnings += [*examined.warnings, *rest.warnings]
    moves = compare.moves(accepted, fit, former, examined.alone)
    new = f"new data in {count(len(blind.tables), 'table')}, " if blind else ""
    return Change(
        key=key,
        name=fit.name,
        gate=_outcome(failures, unjudged, bool(blind or rest.limits_met or found.recomputed)),
        new_rows=rest.new_rows,
        chance=blind and blind.chance,
        version=accepted.version,
        date=accepted.date,
        summary=f"Since version {accepted.version}: {new}{compare.movement(moves)}.",
        parameters=moves,
        scores=changes,
        blind=blind,
        failures=failures + unjudged,
        warnings=warnings,
    )
