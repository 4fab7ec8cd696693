"""The steps as Python functions. The command line calls the same ones.

Bad input raises InputError. A failed check does not: it is among the findings that are returned.
"""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..pipeline import steps
from ..pipeline.accept.records import Accepted, Change
from ..pipeline.base.budget import Budget
from ..pipeline.base.errors import InputError
from ..pipeline.base.findings import Finding
from ..pipeline.base.records import ByStudy, UnitSystem
from ..pipeline.draft.records import Draft, Peek
from ..pipeline.fit.records import Calibrated, Fit
from ..pipeline.predict.records import Prediction, Suggestion
from ..pipeline.report.records import Summary
from ..pipeline.score.records import Score
from ..pipeline.store.records import TableSummary, Trace
from ..pipeline.workspace.create import create
from ..pipeline.workspace.workspace import Workspace

if TYPE_CHECKING:
    import pandas as pd

Folder = str | PathLike[str]


def _frame(records: Sequence[Any], kind: Any) -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame([record.model_dump() for record in records], columns=list(kind.model_fields))


def stored_tables(workspace: Folder) -> list[TableSummary]:
    with Workspace(workspace).locked() as opened:
        return opened.each_table(lambda ref: steps.ingest_table(opened, ref))


def findings(workspace: Folder, studies: Sequence[str] | None = None) -> list[Finding]:
    """Of every table, or of those behind the given studies."""
    with Workspace(workspace).locked() as opened:
        if studies is None:
            results = opened.each_table(lambda ref: steps.check_table(opened, ref))
        else:
            refs = dict.fromkeys(
                ref for name in studies for ref in opened.tables_behind(opened.studies[name])
            )
            results = [steps.check_table(opened, ref) for ref in refs]
    return [finding for result in results for finding in result.findings]


def init(folder: Folder, *, examples: bool = False) -> Path:
    """Make a workspace, with the bundled campaigns and studies if `examples`. No file is replaced."""
    create(Path(folder), examples)
    return Path(folder)


def peek(file: Folder, **settings: str | None) -> Peek:
    """How a file reads. The settings are a manifest's sheet, range, encoding, separator, decimal and date_order."""
    from ..pipeline.draft.peek import Settings, peek

    return peek(Path(file), Settings(**settings))


def add(
    file: Folder, campaign: str, *, schema: str | None = None, workspace: Folder = ".", **settings: str | None
) -> Draft:
    """Copy a file or a folder into a campaign, and draft its manifest and a first study, with `peek`'s settings."""
    from ..pipeline.draft.add import add
    from ..pipeline.draft.peek import Settings

    return add(Workspace(workspace), Path(file), campaign, schema, Settings(**settings))


def trace(table: str, row: str | int, column: str, *, workspace: Folder = ".") -> Trace:
    """Where a stored value came from. A row goes by its key, or else by its number from 1."""
    from ..pipeline.store.trace import trace

    with Workspace(workspace).locked() as opened:
        return trace(
            opened, lambda ref: steps.stored_table(opened, ref), opened.choose_table(table), str(row), column
        )


def ingest(*, workspace: Folder = ".") -> "pd.DataFrame":
    """Store every table as Parquet, and list them."""
    return _frame(stored_tables(workspace), TableSummary)


def table(
    name: str, *, values_only: bool = False, units: Mapping[str, str] | None = None, workspace: Folder = "."
) -> "pd.DataFrame":
    """The stored table "campaign/table", in SI.

    With `values_only`, or with `units` for some of its columns, it holds just the values that a fit would use.
    """
    with Workspace(workspace).locked() as opened:
        ref = opened.choose_table(name)
        if values_only or units:
            return steps.table_values(opened, ref, units or {})
        return steps.stored_table(opened, ref).as_frame()


def check(*, workspace: Folder = ".") -> "pd.DataFrame":
    """The findings of every table's checks."""
    return _frame(findings(workspace), Finding)


def fit(*studies: str, workspace: Folder = ".", quick: bool = False) -> ByStudy[Fit]:
    """Calibrate the named studies, or all. `quick` skips the profile, bootstrap and MCMC intervals."""
    with Workspace(workspace).locked() as opened:
        fits = opened.each_study(lambda name: steps.fit_study(opened, name, quick), studies)
    return ByStudy({fit.name: fit for fit in fits})


def score(*studies: str, workspace: Folder = ".") -> ByStudy[Score]:
    """Score the named studies, or all."""
    with Workspace(workspace).locked() as opened:
        scores = opened.each_study(lambda name: steps.score_study(opened, name), studies)
    return ByStudy({score.name: score for score in scores})


def accept(study: str, *, note: str = "", force: bool = False, workspace: Folder = ".") -> Accepted:
    """Record a study's constants and scores in accepted/<study>.json, as a new version."""
    with Workspace(workspace).locked() as opened:
        return steps.accept_study(opened, opened.choose_study(study), note, force)


def diff(*studies: str, workspace: Folder = ".") -> ByStudy[Change]:
    """How the named studies, or all, differ from their accepted constants. Those with none are left out."""
    with Workspace(workspace).locked() as opened:
        changes = opened.each_study(lambda name: steps.compare_study(opened, name), studies)
    return ByStudy({change.name: change for change in changes if change})


def run(
    *,
    workspace: Folder = ".",
    direct: bool = False,
    units: UnitSystem = "si",
    workers: int = 1,
    dask: str | None = None,
) -> Summary:
    """Every step, ending in results/report.html: as a Prefect flow, or with no server if `direct`.

    A table or study that cannot be run is among the summary's `problems`. InputError is raised if none can.
    """
    from ..pipeline.run import Run, finished

    if units not in ("files", "si", "us") or (direct and (workers > 1 or dask)):
        raise InputError(
            "units is files, si or us, and workers need the Prefect flow, so they do not go with direct."
        )
    with Workspace(workspace).locked() as opened:
        if summary := finished(opened, units):
            return summary
        if direct:
            from .serial import run_serially

            return run_serially(Run(opened, units))
        from .orchestration.recorded import run_recorded

        return run_recorded(Run(opened, units), workers, dask)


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
    same_rig: bool = False,
    curves: Folder | None = None,
    workspace: Folder = ".",
) -> Prediction:
    """Evaluate a model. A condition is text with a unit ("14 degC"), or a number, list or array in SI.

    A study's accepted constants are used if it has any, unless `current` asks for its latest fit. The interval
    is that of a new measurement with instruments like the study's, or with the very same if `same_rig`.
    """
    from ..pipeline.predict.stage import Request, predict

    opened, path = Workspace(workspace), None if table is None else Path(table)
    if study is None and model not in opened.models and model in opened.studies:
        study = model
    request = Request(
        conditions or {}, path, sweep or {}, steps, limits, same_rig, None if curves is None else Path(curves)
    )
    return predict(model, opened.models, request, _constants(study, current, workspace))


def _constants(study: str | None, current: bool, workspace: Folder) -> Calibrated | None:
    from ..pipeline.accept.history import latest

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
    same_rig: bool = False,
    workspace: Folder = ".",
) -> list[Budget]:
    """What each error source adds to an uncertainty, largest first.

    That is of a value in the table "campaign/table", given its `row` and `column`; of a study's constants; or,
    with `conditions`, of what a study or a model predicts. The other arguments are those of `predict`.
    """
    opened = Workspace(workspace)
    if row is not None or column is not None:
        if row is None or column is None or conditions or study:
            raise InputError("a value in a table goes by its row and column, and by nothing else.")
        with opened.locked():
            return [steps.value_budget(opened, opened.choose_table(subject), str(row), column)]
    if conditions or study:
        from ..pipeline.predict.stage import Request, budgets

        study = study or (None if subject in opened.models else subject)
        request = Request(conditions or {}, same_rig=same_rig)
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
    """The next tests that would narrow the constants most. A range is "0 to 20 degC", or a pair in SI."""
    from ..pipeline.predict.suggest import suggest

    with Workspace(workspace).locked() as opened:
        data, _, estimate = steps.estimate_once(opened, opened.choose_study(study))
        return suggest(data, estimate, ranges or {}, count)
