"""The commands that fit, score and accept studies."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated

import typer

from .options import (
    CURRENT_FOLDER,
    Gate,
    Json,
    Studies,
    WorkspaceFolder,
)
from .outcome import finish, working

if TYPE_CHECKING:
    from ...pipeline.base.findings import Finding


def _show_checks(own: "Sequence[Finding]", of_sources: "Sequence[Finding]") -> None:
    """All findings are counted, but only those in the studies' own tables set the exit status."""
    from . import display

    display.findings([*own, *of_sources])
    if any(x.fails for x in of_sources) and not any(x.fails for x in own):
        display.say(
            "These errors are in tables from which a study's table is made. They do not fail this command, "
            "but they fail `cryoval check` and `cryoval run`.",
            "yellow",
        )


def fit(
    studies: Studies = None,
    quick: Annotated[
        bool, typer.Option("--quick", help="Skip the profile, bootstrap and MCMC intervals.")
    ] = False,
    workspace: WorkspaceFolder = CURRENT_FOLDER,
    as_json: Json = False,
) -> None:
    """Calibrate the studies' constants."""
    from .. import api
    from ..api.data import findings_of_sources
    from . import display

    with working(as_json):
        fits = api.fit(*studies or (), workspace=workspace, quick=quick)
        findings = api.findings(workspace, list(fits))
        of_sources = findings_of_sources(workspace, list(fits))

    def show() -> None:
        display.fits(fits.values())
        _show_checks(findings, of_sources)

    shown = [fit.model_dump(mode="json", exclude={"calibration"}) for fit in fits.values()]
    finish(as_json, {"studies": shown, "findings": findings + of_sources}, show, findings)


def score(
    studies: Studies = None, workspace: WorkspaceFolder = CURRENT_FOLDER, as_json: Json = False
) -> None:
    """Score published, fitted and held-out predictions against the measurements."""
    from .. import api
    from ..api.data import findings_of_sources
    from . import display

    with working(as_json):
        scores = list(api.score(*studies or (), workspace=workspace).values())
        findings = api.findings(workspace, [score.name for score in scores])
        of_sources = findings_of_sources(workspace, [score.name for score in scores])

    def show() -> None:
        display.scores(scores)
        _show_checks(findings, of_sources)

    finish(as_json, {"studies": scores, "findings": findings + of_sources}, show, [*scores, *findings])


def accept(
    study: Annotated[str, typer.Argument(metavar="STUDY")],
    note: Annotated[str, typer.Option(help="Why, for the record.")] = "",
    force: Annotated[bool, typer.Option("--force", help="Even if a check or limit fails.")] = False,
    workspace: WorkspaceFolder = CURRENT_FOLDER,
    as_json: Json = False,
) -> None:
    """Record a study's constants as the ones to use, in accepted/STUDY.json."""
    from .. import api
    from . import display

    with working(as_json):
        accepted = api.accept(study, note=note, force=force, workspace=workspace)
    finish(as_json, accepted, lambda: display.accepted(accepted))


def diff(
    studies: Studies = None,
    gate: Gate = False,
    workspace: WorkspaceFolder = CURRENT_FOLDER,
    as_json: Json = False,
) -> None:
    """Compare the current calibrations with the accepted constants."""
    from .. import api
    from . import display

    with working(as_json):
        changes = list(api.diff(*studies or (), workspace=workspace).values())
        tested = [change.name for change in changes if change.blind]
        scores = api.score(*tested, workspace=workspace) if tested else {}

    def show() -> None:
        if changes:
            display.changes(changes, scores)
        else:
            display.say("No constants have been accepted. See `cryoval accept`.")

    finish(as_json, {"studies": changes}, show, changes if gate else ())
