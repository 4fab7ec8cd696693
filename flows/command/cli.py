"""The command line. Exit status: 0 fine, 1 a check or limit failed, 2 bad input or usage.

Each command imports what it needs when it runs, so that --help answers at once.
"""

import gc
import io
import sys
from pathlib import Path
from typing import Annotated

import typer

from ...pipeline.base.errors import InputError, nearest
from ..interrupt import end_on_signals
from .options import (
    HERE,
    Cells,
    Current,
    Dask,
    DateOrder,
    Decimal,
    Direct,
    Encoding,
    File,
    Folder,
    Gate,
    Here,
    Json,
    SameRig,
    Separator,
    Sheet,
    Studies,
    Study,
    Units,
    Workers,
    named_values,
)
from .outcome import finish, working

app = typer.Typer(
    help="From thermal and cryogenic test data to calibrated constants and a validation report.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


@app.command()
def demo(
    folder: Folder = None,
    workspace: Here = HERE,
    as_json: Json = False,
    direct: Direct = False,
    units: Units = "files",
) -> None:
    """Make a workspace with the bundled campaigns and studies, and run it."""
    from .. import api

    folder = folder or (Path("demo") if workspace == HERE else workspace)
    with working(as_json):
        api.init(folder, examples=True)
    run(folder, as_json, direct, units)


@app.command()
def init(
    folder: Folder = None,
    examples: Annotated[
        bool, typer.Option("--examples", help="Copy in the bundled campaigns and studies.")
    ] = False,
    workspace: Here = HERE,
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


@app.command()
def peek(
    file: File,
    sheet: Sheet = None,
    cells: Cells = None,
    decimal: Decimal = None,
    date_order: DateOrder = None,
    encoding: Encoding = None,
    separator: Separator = None,
    workspace: Here = HERE,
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


@app.command()
def add(
    file: Annotated[Path, typer.Argument(metavar="FILE_OR_FOLDER")],
    campaign: Annotated[str, typer.Option(help="A new or existing campaign.")],
    schema: Annotated[str | None, typer.Option(help="The kind of test, to match the columns to.")] = None,
    sheet: Sheet = None,
    cells: Cells = None,
    decimal: Decimal = None,
    date_order: DateOrder = None,
    encoding: Encoding = None,
    separator: Separator = None,
    workspace: Here = HERE,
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
            workspace=workspace,
            sheet=sheet,
            range=cells,
            decimal=decimal,
            date_order=date_order,
            encoding=encoding,
            separator=separator,
        )
    finish(as_json, result, lambda: display.draft(result))


@app.command()
def trace(
    table: Annotated[str, typer.Argument(metavar="CAMPAIGN/TABLE")],
    row: Annotated[str, typer.Argument(metavar="ROW", help="Its key, or else its number.")],
    column: Annotated[str, typer.Argument(metavar="COLUMN")],
    workspace: Here = HERE,
    as_json: Json = False,
) -> None:
    """Follow a stored value back to its file, line and text."""
    from .. import api
    from . import display

    with working(as_json):
        result = api.trace(table, row, column, workspace=workspace)
    finish(as_json, result, lambda: display.trace(result))


@app.command()
def ingest(workspace: Here = HERE, as_json: Json = False) -> None:
    """Store the raw files as Parquet, in SI."""
    from .. import api
    from . import display

    with working(as_json):
        tables = api.stored_tables(workspace)
    finish(as_json, {"tables": tables}, lambda: display.tables(tables))


@app.command()
def check(workspace: Here = HERE, as_json: Json = False) -> None:
    """Check the tables, and list the findings."""
    from .. import api
    from . import display

    with working(as_json):
        findings = api.findings(workspace)
    finish(as_json, {"findings": findings}, lambda: display.findings(findings, everything=True), findings)


@app.command()
def fit(
    studies: Studies = None,
    quick: Annotated[
        bool, typer.Option("--quick", help="Skip the profile, bootstrap and MCMC intervals.")
    ] = False,
    workspace: Here = HERE,
    as_json: Json = False,
) -> None:
    """Calibrate the studies' constants."""
    from .. import api
    from . import display

    with working(as_json):
        fits = api.fit(*studies or (), workspace=workspace, quick=quick)
        findings = api.findings(workspace, list(fits))

    def show() -> None:
        display.fits(fits.values())
        display.findings(findings)

    shown = [fit.model_dump(mode="json", exclude={"calibration"}) for fit in fits.values()]
    finish(as_json, {"studies": shown, "findings": findings}, show, findings)


@app.command()
def score(studies: Studies = None, workspace: Here = HERE, as_json: Json = False) -> None:
    """Score published, fitted and held-out predictions against the measurements."""
    from .. import api
    from . import display

    with working(as_json):
        scores = list(api.score(*studies or (), workspace=workspace).values())
        findings = api.findings(workspace, [score.name for score in scores])

    def show() -> None:
        display.scores(scores)
        display.findings(findings)

    finish(as_json, {"studies": scores, "findings": findings}, show, [*scores, *findings])


@app.command()
def report(workspace: Here = HERE, as_json: Json = False, units: Units = "files") -> None:
    """Write results/report.html, and the figures, tables and summaries beside it."""
    run(workspace, as_json, direct=True, units=units)


@app.command()
def run(
    workspace: Here = HERE,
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
        summary = api.run(workspace=workspace, direct=direct, units=units, workers=workers, dask=dask)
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


@app.command()
def watch(
    settle: Annotated[
        float, typer.Option(min=0.1, help="Seconds for which no file may change before a run starts.")
    ] = 10,
    units: Units = "files",
    workers: Workers = 1,
    dask: Dask = None,
    workspace: Here = HERE,
    as_json: Json = False,
) -> None:
    """Serve the flow as a Prefect deployment, and run it whenever the workspace changes."""
    from ..orchestration.watch import watch
    from . import display

    with working(as_json):
        if not (workspace / "raw_data").is_dir():
            raise InputError("this is no workspace. Make one with `cryoval init`.", workspace.resolve())
        options = ["--units", units, "--workers", str(workers), *(["--dask", dask] if dask else [])]
        watch(workspace, settle, options, lambda line: display.say(line, error=True))


@app.command()
def accept(
    study: Annotated[str, typer.Argument(metavar="STUDY")],
    note: Annotated[str, typer.Option(help="Why, for the record.")] = "",
    force: Annotated[bool, typer.Option("--force", help="Even if a check or limit fails.")] = False,
    workspace: Here = HERE,
    as_json: Json = False,
) -> None:
    """Record a study's constants as the ones to use, in accepted/STUDY.json."""
    from .. import api
    from . import display

    with working(as_json):
        accepted = api.accept(study, note=note, force=force, workspace=workspace)
    finish(as_json, accepted, lambda: display.accepted(accepted))


@app.command()
def diff(studies: Studies = None, gate: Gate = False, workspace: Here = HERE, as_json: Json = False) -> None:
    """Compare the current calibrations with the accepted constants."""
    from .. import api
    from . import display

    with working(as_json):
        changes = list(api.diff(*studies or (), workspace=workspace).values())
        scores = api.score(*(change.name for change in changes), workspace=workspace) if changes else {}

    def show() -> None:
        if changes:
            display.changes(changes, scores)
        else:
            display.say("No constants have been accepted. See `cryoval accept`.")

    finish(as_json, {"studies": changes}, show, changes if gate else ())


@app.command()
def predict(
    model: Annotated[str, typer.Argument(metavar="MODEL", help="See `cryoval models`.")],
    conditions: Annotated[
        list[str] | None, typer.Argument(metavar='[NAME="VALUE UNIT"]...', show_default=False)
    ] = None,
    study: Study = None,
    current: Current = False,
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
    output: Annotated[list[str] | None, typer.Option(help="Print only this output. Repeatable.")] = None,
    workspace: Here = HERE,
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
            same_rig=same_rig,
            curves=curves,
            workspace=workspace,
            **many,
        )
        for name in (name for name in output or () if name not in result.outputs):
            raise InputError(f"there is no output '{name}'. {nearest(name, result.outputs)}")
    result = result.model_copy(
        update={"outputs": {name: result.outputs[name] for name in output or result.outputs}}
    )
    finish(as_json, result, lambda: display.prediction(result))


@app.command()
def budget(
    subject: Annotated[str, typer.Argument(metavar="CAMPAIGN/TABLE | STUDY | MODEL")],
    rest: Annotated[
        list[str] | None, typer.Argument(metavar='[ROW COLUMN | NAME="VALUE UNIT"...]', show_default=False)
    ] = None,
    study: Study = None,
    current: Current = False,
    same_rig: SameRig = False,
    workspace: Here = HERE,
    as_json: Json = False,
) -> None:
    """Rank the error sources of a value in a table, of a study's constants, or of a prediction."""
    from .. import api
    from . import display

    with working(as_json):
        if rest and "=" not in rest[-1] and "/" in subject:
            if len(rest) != 2:
                raise InputError("name one row and one column after the table.")
            budgets = api.budget(subject, *rest, study=study, workspace=workspace)
        else:
            budgets = api.budget(
                subject,
                conditions=named_values(rest),
                study=study,
                current=current,
                same_rig=same_rig,
                workspace=workspace,
            )
    finish(as_json, {"budgets": budgets}, lambda: display.budgets(budgets))


@app.command()
def suggest(
    study: Annotated[str, typer.Argument(metavar="STUDY")],
    ranges: Annotated[
        list[str] | None,
        typer.Argument(metavar='[NAME="LOW to HIGH UNIT"]...', help="Others keep the range of the data."),
    ] = None,
    count: Annotated[int, typer.Option(min=1, max=100, help="How many tests.")] = 3,
    workspace: Here = HERE,
    as_json: Json = False,
) -> None:
    """Find the next tests that would narrow a study's constants most."""
    from .. import api
    from . import display

    with working(as_json):
        result = api.suggest(study, named_values(ranges), count=count, workspace=workspace)
    finish(as_json, result, lambda: display.suggestion(result))


@app.command()
def models(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", show_default=False)] = None,
    check: Annotated[
        bool, typer.Option("--check", help="Walk its whole range, for results that cannot be right.")
    ] = False,
    workspace: Here = HERE,
    as_json: Json = False,
) -> None:
    """List the models, or describe one."""
    from ...pipeline.predict.range_check import check_range
    from ...pipeline.workspace import catalogue
    from ...pipeline.workspace.workspace import Workspace
    from . import display

    with working(as_json):
        known = Workspace(workspace).models
        try:
            chosen = [catalogue.find(known, name)] if name else list(known.values())
        except ValueError as error:
            raise InputError(str(error)) from None
    if check:
        checks = []
        with working(as_json):
            for model in chosen:
                display.say(f"Checking {model.name}…", error=True)
                checks.append(check_range(model))
        finish(as_json, {"checks": checks}, lambda: display.range_checks(checks), checks)

    def show() -> None:
        if name:
            display.model(chosen[0])
        else:
            display.grid(["model", ""], [(m.name, m.title) for m in chosen])

    finish(as_json, {"models": [catalogue.described(model) for model in chosen]}, show)


def main() -> None:
    end_on_signals()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # An old console cannot show every symbol. A file can, but Windows would write it in a code page.
            stream.reconfigure(errors="replace", encoding=None if stream.isatty() else "utf-8")
    try:
        app(prog_name="cryoval", windows_expand_args=False)  # or run[1].csv would be a wildcard
    finally:
        gc.freeze()  # or Python spends a second or two on the libraries' objects before it exits
