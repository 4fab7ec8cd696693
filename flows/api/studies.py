"""Fit, score and accept studies, or do every step."""

from ...pipeline import gate, steps
from ...pipeline.accept.history import not_compared
from ...pipeline.accept.records import Accepted, Change
from ...pipeline.base.errors import InputError
from ...pipeline.base.records import ByStudy, UnitSystem
from ...pipeline.fit.records import Fit
from ...pipeline.report.records import Summary
from ...pipeline.score.records import Score
from ...pipeline.workspace.workspace import Workspace
from .data import Folder


def fit(*studies: str, workspace: Folder = ".", quick: bool = False) -> ByStudy[Fit]:
    """Fit the constants of some studies.

    Args:
        *studies: The names of the studies. With none, every study is taken.
        workspace: The folder of the workspace, which holds `raw_data/` and `models/`.
        quick: Skip the profile, bootstrap and MCMC intervals. The constants and their standard errors are
            the same.

    Returns:
        A dictionary of fits by the name of the study. Each has its `parameters`, with a `value`, a
            `stderr` and a 95 % `interval` in SI, and its `warnings`. `to_frame()` gives them as a table.
    """
    with Workspace(workspace).locked() as opened:
        fits = opened.each_study(lambda name: steps.fit_study(opened, name, quick), studies)
    return ByStudy({fit.name: fit for fit in fits})


def score(*studies: str, workspace: Folder = ".") -> ByStudy[Score]:
    """Compare the predictions of some studies with their measurements.

    Args:
        *studies: The names of the studies. With none, every study is taken.
        workspace: The folder of the workspace, which holds `raw_data/` and `models/`.

    Returns:
        A dictionary of scores by the name of the study. Each has a `validity`, a `verdict` and its
            `outputs`, with the errors of the published, the fitted and the held-out predictions. A MAPE
            is in percent, and an RMSE is in the SI unit of the output.
    """
    with Workspace(workspace).locked() as opened:
        scores = opened.each_study(lambda name: steps.score_study(opened, name), studies)
    return ByStudy({score.name: score for score in scores})


def accept(study: str, *, note: str = "", force: bool = False, workspace: Folder = ".") -> Accepted:
    """Record a study's constants as the ones to use, as a new version in accepted/<study>.json.

    Args:
        study: The name of the study.
        note: Why they are accepted, for the record.
        force: Accept them even if a check or an acceptance limit fails. Predictions then say so.
        workspace: The folder of the workspace, which holds `raw_data/` and `models/`.

    Returns:
        The accepted `version`, with its `parameters` in SI, its `scores` and the hashes of its `data`.

    Raises:
        InputError: The fit did not converge, or a check or a limit fails, and `force` is not set.
    """
    with Workspace(workspace).locked() as opened:
        return gate.accept_study(opened, opened.choose_study(study), note, force)


def diff(*studies: str, workspace: Folder = ".") -> ByStudy[Change]:
    """Compare the present fits of some studies with their accepted constants.

    Args:
        *studies: The names of the studies. With none, every study is taken.
        workspace: The folder of the workspace, which holds `raw_data/` and `models/`.

    Returns:
        A dictionary of changes by the name of the study. Each gives how far the `parameters` (in SI) and
            the `scores` have moved. Its `gate` is "passed", "failed", "not judged" or "nothing new", and
            `failures` has the reasons for "failed" and "not judged". A study with no accepted constants is
            left out.
    """
    with Workspace(workspace).locked() as opened:
        changes = opened.each_study(lambda name: gate.judge_study(opened, name), studies)
        changes += [] if studies else not_compared(opened, opened.studies)
    return ByStudy({change.name: change for change in changes if change})


def run(
    *,
    workspace: Folder = ".",
    direct: bool = False,
    units: UnitSystem = "si",
    workers: int = 1,
    dask: str | None = None,
    gate: bool = False,
) -> Summary:
    """Do every step, and write results/report.html. Only what has changed is computed again.

    Args:
        workspace: The folder of the workspace, which holds `raw_data/` and `models/`.
        direct: Run without Prefect. By default the run is a Prefect flow.
        units: The units of the report: "si", "us", or "files" for those of your raw files.
        workers: The number of local Dask workers over which to spread the tables and studies.
        dask: The address of your own Dask cluster, to use in place of local workers.
        gate: Have Prefect record the run as failed if a study does not pass its gate. The summary is the same.

    Returns:
        The summary, with the `studies`, the `changes`, the `findings` and the path of the `report`. Its
            values are in SI. A table or a study that could not be run is among its `problems`, so look at
            those.

    Raises:
        InputError: Nothing could be run.
    """
    from ...pipeline.run import Run, finished

    if units not in ("files", "si", "us") or (direct and (workers > 1 or dask)):
        raise InputError(
            "units is files, si or us, and workers need the Prefect flow, so they do not go with direct."
        )
    with Workspace(workspace).locked() as opened:
        if summary := finished(opened, units):
            return summary
        if direct:
            from ..serial import run_serially

            return run_serially(Run(opened, units))
    from ..orchestration.home import Trouble
    from ..orchestration.processes import Child

    try:
        root = str(opened.root.resolve())
        with Child("run", workspace=root, gate=gate, units=units, workers=workers, dask=dask) as child:
            return child.outcome()
    except Trouble as trouble:
        warning = f"The results are whole, but Prefect did not record this run in full: {trouble}."
    summary = run(workspace=workspace, direct=True, units=units)  # what the flow has finished is reused
    return summary.model_copy(update={"warnings": [*summary.warnings, warning]})
