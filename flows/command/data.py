"""The commands that bring data in and look at them."""

from pathlib import Path
from typing import Annotated

import typer

from .options import (
    CURRENT_FOLDER,
    Cells,
    DateOrder,
    Decimal,
    Encoding,
    File,
    Folder,
    Json,
    Separator,
    Sheet,
    WorkspaceFolder,
    named_values,
)
from .outcome import finish, working


def init(
    folder: Folder = None,
    examples: Annotated[
        bool, typer.Option("--examples", help="Copy in the bundled campaigns and studies.")
    ] = False,
    workspace: WorkspaceFolder = CURRENT_FOLDER,
    as_json: Json = False,
) -> None:
    """Make a workspace. No file is replaced."""
    from .. import api
    from . import display

    with working(as_json):
        made = api.init(folder or workspace, examples=examples)
    following = "" if examples else f"`cryoval add FILE --campaign NAME -w {made}`, then "
    finish(
        as_json,
        {"workspace": str(made)},
        lambda: display.say(f"Workspace ready. Next, {following}`cryoval run -w {made}`."),
    )


def peek(
    file: File,
    sheet: Sheet = None,
    cells: Cells = None,
    decimal: Decimal = None,
    date_order: DateOrder = None,
    encoding: Encoding = None,
    separator: Separator = None,
    workspace: WorkspaceFolder = CURRENT_FOLDER,
    as_json: Json = False,
) -> None:
    """Show how a file reads. It needs no workspace."""
    from .. import api
    from . import display

    with working(as_json):
        result = api.peek(
            file,
            sheet=sheet,
            range=cells,
            decimal=decimal,
            date_order=date_order,
            encoding=encoding,
            separator=separator,
        )
    finish(as_json, result, lambda: display.peeked(result))


def add(
    file: Annotated[Path, typer.Argument(metavar="FILE_OR_FOLDER")],
    campaign: Annotated[str, typer.Option(help="A new or existing campaign.")],
    schema: Annotated[str | None, typer.Option(help="The kind of test, to match the columns to.")] = None,
    model: Annotated[
        str | None, typer.Option(help="Draft the columns, reductions and study for this model.")
    ] = None,
    like: Annotated[
        str | None,
        typer.Option(metavar="CAMPAIGN", help="Read the files as its were, and add them to its studies."),
    ] = None,
    rig: Annotated[
        str | None, typer.Option(metavar="NAME", help="Take facts and accuracies from rigs/NAME.toml.")
    ] = None,
    study: Annotated[
        str | None, typer.Option(help="Draft what this study needs from the files, and add them to it.")
    ] = None,
    facts: Annotated[
        list[str] | None,
        typer.Option(
            "--set", metavar="NAME=VALUE", help='A fact that the files lack, as in diameter="167 mm".'
        ),
    ] = None,
    sheet: Sheet = None,
    cells: Cells = None,
    decimal: Decimal = None,
    date_order: DateOrder = None,
    encoding: Encoding = None,
    separator: Separator = None,
    workspace: WorkspaceFolder = CURRENT_FOLDER,
    as_json: Json = False,
) -> None:
    """Copy a file or a folder of logs into a campaign, and draft its manifest and a first study."""
    from .. import api
    from . import display

    with working(as_json):
        result = api.add(
            file,
            campaign,
            schema=schema,
            model=model,
            like=like,
            study=study,
            rig=rig,
            set=named_values(facts),
            workspace=workspace,
            sheet=sheet,
            range=cells,
            decimal=decimal,
            date_order=date_order,
            encoding=encoding,
            separator=separator,
        )
    finish(as_json, result, lambda: display.draft(result))


def trace(
    table: Annotated[str, typer.Argument(metavar="CAMPAIGN/TABLE")],
    row: Annotated[str, typer.Argument(metavar="ROW", help="Its key, or else its number.")],
    column: Annotated[str, typer.Argument(metavar="COLUMN")],
    workspace: WorkspaceFolder = CURRENT_FOLDER,
    as_json: Json = False,
) -> None:
    """Follow a stored value back to its file, line and text."""
    from .. import api
    from . import display

    with working(as_json):
        result = api.trace(table, row, column, workspace=workspace)
    finish(as_json, result, lambda: display.trace(result))


def ingest(workspace: WorkspaceFolder = CURRENT_FOLDER, as_json: Json = False) -> None:
    """Store the raw files as Parquet, in SI."""
    from .. import api
    from . import display

    with working(as_json):
        tables = api.stored_tables(workspace)
    finish(as_json, {"tables": tables}, lambda: display.tables(tables))


def check(workspace: WorkspaceFolder = CURRENT_FOLDER, as_json: Json = False) -> None:
    """Check the tables, and list the findings."""
    from .. import api
    from . import display

    with working(as_json):
        findings = api.findings(workspace)
    finish(as_json, {"findings": findings}, lambda: display.findings(findings, everything=True), findings)
