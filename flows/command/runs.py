"""The commands that do every step."""

from pathlib import Path
from typing import Annotated

import typer

from ...pipeline.base.errors import InputError
from .options import (
    CURRENT_FOLDER,
    Dask,
    Direct,
    Folder,
    Gate,
    Json,
    Units,
    Workers,
    WorkspaceFolder,
)
from .outcome import working


def demo(
    folder: Folder = None,
    workspace: WorkspaceFolder = CURRENT_FOLDER,
    as_json: Json = False,
    direct: Direct = False,
    units: Units = "files",
) -> None:
    """Make a workspace with the bundled campaigns and studies, and run it."""
    from .. import api

    folder = folder or (Path("demo") if workspace == CURRENT_FOLDER else workspace)
    with working(as_json):
        api.init(folder, examples=True)
    run(folder, as_json, direct, units)


def report(
    workspace: WorkspaceFolder = CURRENT_FOLDER, as_json: Json = False, units: Units = "files"
) -> None:
    """Write results/report.html, and the figures, tables and summaries beside it."""
    run(workspace, as_json, direct=True, units=units)


def run(
    workspace: WorkspaceFolder = CURRENT_FOLDER,
    as_json: Json = False,
    direct: Direct = False,
    units: Units = "files",
    gate: Gate = False,
    workers: Workers = 1,
    dask: Dask = None,
) -> None:
    """Do every step, as a Prefect flow. Only what has changed runs again."""
    from .. import api
    from . import display

    with working(as_json):
        summary = api.run(
            workspace=workspace, direct=direct, units=units, workers=workers, dask=dask, gate=gate
        )
    display.problems(summary)
    if gate and not summary.changes:
        display.say(
            "warning: no constants have been accepted, so the gate has nothing to compare.",
            "yellow",
            error=True,
        )
    if as_json:
        display.as_json(summary)
    else:
        display.summary(summary, (workspace / summary.report).resolve())
    raise typer.Exit(summary.status(gate))


def watch(
    settle: Annotated[
        float, typer.Option(min=0.1, help="Seconds for which no file may change before a run starts.")
    ] = 10,
    units: Units = "files",
    workers: Workers = 1,
    dask: Dask = None,
    workspace: WorkspaceFolder = CURRENT_FOLDER,
    as_json: Json = False,
) -> None:
    """Serve the flow as a Prefect deployment, and run it whenever the workspace changes."""
    from ..watch import watch
    from . import display

    with working(as_json):
        if not (workspace / "raw_data").is_dir():
            raise InputError("this is no workspace. Make one with `cryoval init`.", workspace.resolve())
        settings = {"units": units, "workers": workers, "dask": dask}
        watch(workspace, settle, settings, lambda line: display.say(line, error=True))
