"""Use a model and its constants."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ...pipeline import steps
from ...pipeline.base.budget import Budget
from ...pipeline.base.errors import InputError
from ...pipeline.fit.records import Calibrated
from ...pipeline.predict.records import Prediction, Suggestion
from ...pipeline.workspace.rig import Rig
from ...pipeline.workspace.rig_names import unused_facts
from ...pipeline.workspace.workspace import Workspace
from .data import Folder
from .studies import fit


def predict(
    model: str,
    conditions: Mapping[str, Any] | None = None,
    *,
    study: str | None = None,
    current: bool = False,
    table: Folder | None = None,
    sweep: Mapping[str, str] | None = None,
    steps: int = 11,
    limits: Sequence[str] = (),
    rig: str | None = None,
    same_rig: bool = False,
    curves: Folder | None = None,
    plus_minus: str = "standard",
    workspace: Folder = ".",
) -> Prediction:
    """Evaluate a model, with its published constants or with those of a study.

    Args:
        model: The name of a model, such as "frost.density", or that of a study.
        conditions: The inputs by name. Each is text with a unit, such as "14 ± 1 degC", or else a number,
            a list or an array in SI.
        table: The path of a file of conditions, whose headings are the inputs with their units.
        sweep: A range for some inputs, such as {"shields": "10 to 40"}. Every combination is evaluated.
        steps: The number of points in each sweep.
        limits: Conditions such as "surface_temperature < 0 degC", for which to give the probability.
        curves: The path of a file that holds the model's curves, such as the layers of a wall.
        plus_minus: What a ± on an input is: "standard", "95%", "probable", or "bounds", which are sampled
            as rectangular.
        study: The study whose constants are used: those that were accepted, or else its latest fit.
        current: Use the study's latest fit even though constants have been accepted.
        rig: The article to predict for, as `rigs/<rig>.toml` describes it. None of the tested article's
            geometry or conditions is then taken. A condition comes before a fact of the rig.
        same_rig: Give the interval for a measurement with the study's own instruments, whose shared
            errors then largely cancel. By default it is for new instruments of the same quality.
        workspace: The folder of the workspace, which holds `raw_data/` and `models/`.

    Returns:
        The prediction. Each of its `outputs` has a `value` and a 95 % `interval` in SI, and the
            `curve_interval` of the fitted curve alone. It also has the `probabilities` of the limits, from
            0 to 1, and `warnings`.
    """
    from ...pipeline.predict.stage import Request, predict

    opened, path = Workspace(workspace), None if table is None else Path(table)
    if study is None and model not in opened.models and model in opened.studies:
        study = model
    request = Request(
        conditions or {},
        path,
        sweep or {},
        steps,
        limits,
        same_rig,
        None if curves is None else Path(curves),
        plus_minus,
        _rig(opened, rig, study if same_rig else None),
    )
    result = predict(model, opened.models, request, _constants(study, current, workspace))
    if request.rig:
        result.warnings.extend(unused_facts(opened, request.rig))
    return result


def _rig(opened: Workspace, name: str | None, same_as: str | None) -> Rig | None:
    """`same_as` is the study whose own instruments are to be used, if any."""
    if name is None:
        return None
    rig = opened.rig(name)
    if same_as is not None:
        tables = opened.tables_behind(opened.studies[opened.choose_study(same_as)])
        if not any(opened.tables[ref].rig == rig for ref in tables):
            raise InputError(
                f"--same-rig is for a test with the instruments of study {same_as}, and none of its tables names "
                f"the rig {name}. Leave out --same-rig or --rig."
            )
    return rig


def _constants(study: str | None, current: bool, workspace: Folder) -> Calibrated | None:
    from ...pipeline.accept.history import latest

    if study is None:
        return None
    accepted = None if current else latest(Workspace(workspace).accepted_path(study))
    return accepted or fit(study, workspace=workspace, quick=True)[study]


def budget(
    subject: str,
    row: str | int | None = None,
    column: str | None = None,
    *,
    conditions: Mapping[str, Any] | None = None,
    study: str | None = None,
    current: bool = False,
    rig: str | None = None,
    same_rig: bool = False,
    workspace: Folder = ".",
) -> list[Budget]:
    """List what each error source adds to an uncertainty, the largest first.

    Args:
        subject: A table as "campaign/table", for one of its values; a study, for its constants; or a
            study or a model together with `conditions`, for a prediction.
        row: The key or the number of the value's row in the table.
        column: The name of the value's column in the table.
        conditions: The inputs of the prediction, as for `predict`.
        study: The study whose constants are used: those that were accepted, or else its latest fit.
        current: Use the study's latest fit even though constants have been accepted.
        rig: The article to predict for, as `rigs/<rig>.toml` describes it. None of the tested article's
            geometry or conditions is then taken. A condition comes before a fact of the rig.
        same_rig: Give the interval for a measurement with the study's own instruments, whose shared
            errors then largely cancel. By default it is for new instruments of the same quality.
        workspace: The folder of the workspace, which holds `raw_data/` and `models/`.

    Returns:
        A budget for each value, constant or output. It has the `value` and its standard `uncertainty` in
            SI, and the `sources`, each with its `contribution` and its `share`.
    """
    opened = Workspace(workspace)
    if row is not None or column is not None:
        if row is None or column is None or conditions or study or rig:
            raise InputError("a value in a table goes by its row and column, and by nothing else.")
        with opened.locked():
            return [steps.value_budget(opened, opened.choose_table(subject), str(row), column)]
    if conditions or study or rig:
        from ...pipeline.predict.stage import Request, budgets

        study = study or (None if subject in opened.models else subject)
        request = Request(
            conditions or {}, same_rig=same_rig, rig=_rig(opened, rig, study if same_rig else None)
        )
        return budgets(subject, opened.models, request, _constants(study, current, workspace))
    if "/" in subject and subject in opened.tables:
        raise InputError(f"{subject} is a table. Name a row and a column after it.")
    if not (found := fit(subject, workspace=workspace, quick=True)[subject].budgets):
        raise InputError(f"{subject} fits no constant. For the budget of a prediction, give its conditions.")
    return found


def suggest(
    study: str,
    ranges: Mapping[str, str | tuple[float, float]] | None = None,
    *,
    count: int = 3,
    workspace: Folder = ".",
) -> Suggestion:
    """Find the next tests that would narrow a study's constants most.

    Args:
        study: The name of the study.
        ranges: Where tests are possible, by the name of the input. Each is text such as "0 to 20 degC",
            or a pair of numbers in SI. Other inputs keep the range of the data.
        count: The number of tests to find.
        workspace: The folder of the workspace, which holds `raw_data/` and `models/`.

    Returns:
        The `tests`, each with its `conditions` and the standard errors that the constants should then
            have, all in SI.
    """
    from ...pipeline.predict.suggest import suggest

    with Workspace(workspace).locked() as opened:
        data, _, estimate = steps.estimate_once(opened, opened.choose_study(study))
        return suggest(data, estimate, ranges or {}, count)
