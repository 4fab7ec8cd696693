"""The commands that use models and their constants."""

from pathlib import Path
from typing import Annotated

import typer

from ...pipeline.base.errors import InputError, nearest
from .options import (
    CURRENT_FOLDER,
    Current,
    Json,
    Rig,
    SameRig,
    Study,
    WorkspaceFolder,
    named_values,
)
from .outcome import finish, working


def predict(
    model: Annotated[str, typer.Argument(metavar="MODEL", help="See `cryoval models`.")],
    conditions: Annotated[
        list[str] | None, typer.Argument(metavar='[NAME="VALUE UNIT"]...', show_default=False)
    ] = None,
    study: Study = None,
    current: Current = False,
    rig: Rig = None,
    same_rig: SameRig = False,
    table: Annotated[
        Path | None, typer.Option(help="A file of conditions, with units in its headings.")
    ] = None,
    curves: Annotated[
        Path | None, typer.Option(help="A file of the model's curves, such as a wall's layers.")
    ] = None,
    sweep: Annotated[
        list[str] | None, typer.Option(help='Such as air_temperature="0 to 20 degC". Repeatable.')
    ] = None,
    steps: Annotated[int, typer.Option(help="Of each sweep.")] = 11,
    limit: Annotated[
        list[str] | None, typer.Option(help='Give the chance of "surface_temperature < 0 degC".')
    ] = None,
    plus_minus: Annotated[
        str, typer.Option(help="What a ± on an input is: standard, 95%, probable or bounds.")
    ] = "standard",
    output: Annotated[list[str] | None, typer.Option(help="Print only this output. Repeatable.")] = None,
    workspace: WorkspaceFolder = CURRENT_FOLDER,
    as_json: Json = False,
) -> None:
    """Evaluate a model."""
    from .. import api
    from . import display

    with working(as_json):
        many = {"table": table, "sweep": named_values(sweep), "steps": steps, "limits": limit or ()}
        result = api.predict(
            model,
            named_values(conditions),
            study=study,
            current=current,
            rig=rig,
            same_rig=same_rig,
            curves=curves,
            plus_minus=plus_minus,
            workspace=workspace,
            **many,
        )
        for name in (name for name in output or () if name not in result.outputs):
            raise InputError(f"there is no output '{name}'. {nearest(name, result.outputs)}")
    result = result.model_copy(
        update={"outputs": {name: result.outputs[name] for name in output or result.outputs}}
    )
    finish(as_json, result, lambda: display.prediction(result))


def budget(
    subject: Annotated[str, typer.Argument(metavar="CAMPAIGN/TABLE | STUDY | MODEL")],
    rest: Annotated[
        list[str] | None, typer.Argument(metavar='[ROW COLUMN | NAME="VALUE UNIT"...]', show_default=False)
    ] = None,
    study: Study = None,
    current: Current = False,
    rig: Rig = None,
    same_rig: SameRig = False,
    workspace: WorkspaceFolder = CURRENT_FOLDER,
    as_json: Json = False,
) -> None:
    """Rank the error sources of a value in a table, of a study's constants, or of a prediction."""
    from .. import api
    from . import display

    with working(as_json):
        if rest and "=" not in rest[-1] and "/" in subject:
            if len(rest) != 2:
                raise InputError("name one row and one column after the table.")
            budgets = api.budget(subject, *rest, study=study, rig=rig, workspace=workspace)
        else:
            budgets = api.budget(
                subject,
                conditions=named_values(rest),
                study=study,
                current=current,
                rig=rig,
                same_rig=same_rig,
                workspace=workspace,
            )
    finish(as_json, {"budgets": budgets}, lambda: display.budgets(budgets))


def suggest(
    study: Annotated[str, typer.Argument(metavar="STUDY")],
    ranges: Annotated[
        list[str] | None,
        typer.Argument(metavar='[NAME="LOW to HIGH UNIT"]...', help="Others keep the range of the data."),
    ] = None,
    count: Annotated[int, typer.Option(min=1, max=100, help="How many tests.")] = 3,
    workspace: WorkspaceFolder = CURRENT_FOLDER,
    as_json: Json = False,
) -> None:
    """Find the next tests that would narrow a study's constants most."""
    from .. import api
    from . import display

    with working(as_json):
        result = api.suggest(study, named_values(ranges), count=count, workspace=workspace)
    finish(as_json, result, lambda: display.suggestion(result))
