"""A study held against its accepted constants."""

from collections.abc import Mapping

from ...models.declare import Model
from ..fit.records import Fit
from ..fit.setup.dataset import Dataset
from ..fit.setup.setup import Setup, set_up
from ..fit.stage import calibrate, estimate_study
from ..score.records import Score
from ..score.stage import score
from .blind import blind
from .compare import compare
from .defaults import as_accepted, newer_form
from .records import Accepted, Change
from .reference_outputs import why_unfit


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
    tolerance = data.study.spec.tolerance
    change = compare(key, accepted, fit, scored, tolerance, unfit, lambda: blind(data, setup, accepted))
    return change.model_copy(update={"warnings": warnings})
