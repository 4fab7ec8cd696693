"""The command that lists, searches and describes the models and the schemas."""

from typing import TYPE_CHECKING, Annotated

import typer

from ...pipeline.base.errors import InputError, nearest
from .options import CURRENT_FOLDER, Json, WorkspaceFolder
from .outcome import finish, working

if TYPE_CHECKING:
    from ...models.declare import Model
    from ...pipeline.workspace.schema import SchemaSpec
    from ...pipeline.workspace.workspace import Workspace


def _chosen(workspace: "Workspace", query: str) -> tuple[list["Model"], dict[str, "SchemaSpec"]]:
    """Give everything, or what has this name together with what serves it, or what has these words."""
    from ...pipeline.workspace import catalogue

    catalogue.require_whole(known := workspace.models)
    schemas = workspace.schemas
    if not query:
        return list(known.values()), schemas
    if query in known:
        return [known[query]], {name: schema for name, schema in schemas.items() if query in schema.served}
    if query in schemas:
        return [known[name] for name in schemas[query].served if name in known], {query: schemas[query]}
    names, kinds = catalogue.search(known, schemas, query)
    if not names and not kinds:
        raise InputError(f"there is no model '{query}'. {nearest(query, [*known, *schemas])}")
    return [known[name] for name in names], {name: schemas[name] for name in kinds}


def _show_schema(name: str, schema: "SchemaSpec") -> None:
    from ...pipeline.base.units import pretty
    from . import display

    display.say(f"{name}: {schema.title}", "bold")
    if schema.served:
        display.say(f"  Its tables feed {', '.join(schema.served)}.")
    if schema.checks:
        display.say(
            f"  Beside each range, it checks {', '.join(dict.fromkeys(x.name for x in schema.checks))}."
        )
    display.say()
    rows = [
        (
            own,
            "text" if q.text else pretty(q.unit),
            "required" if q.required else "",
            *("" if end is None else end if isinstance(end, str) else f"{end:g}" for end in (q.min, q.max)),
            q.about,
        )
        for own, q in schema.quantities.items()
    ]
    display.grid(["quantity", "unit", "", "least", "most", ""], rows)


def models(
    name: Annotated[list[str] | None, typer.Argument(metavar="[NAME_OR_WORDS]", show_default=False)] = None,
    check: Annotated[
        bool, typer.Option("--check", help="Walk its whole range, for results that cannot be right.")
    ] = False,
    workspace: WorkspaceFolder = CURRENT_FOLDER,
    as_json: Json = False,
) -> None:
    """List the models and the schemas, search them by word, or describe one."""
    from ...pipeline.predict.range_check import check_range
    from ...pipeline.workspace import catalogue
    from ...pipeline.workspace.workspace import Workspace
    from . import display

    query = " ".join(name or ())
    with working(as_json):
        chosen, schemas = _chosen(Workspace(workspace), query)
        if check and not chosen:
            raise InputError(f"'{query}' names no model, so there is nothing to check.")
    if check:
        checks = []
        with working(as_json):
            for model in chosen:
                display.say(f"Checking {model.name}…", error=True)
                checks.append(check_range(model))
        finish(as_json, {"checks": checks}, lambda: display.range_checks(checks), checks)

    def show() -> None:
        if chosen and query == chosen[0].name:
            display.model(chosen[0])
        elif query in schemas:
            _show_schema(query, schemas[query])
        else:
            if chosen:
                display.grid(["model", ""], [(model.name, model.title) for model in chosen])
                display.say()
            if schemas:
                display.grid(["schema", ""], [(own, schema.title) for own, schema in schemas.items()])

    described = [
        {"name": own, "models": schema.served} | schema.model_dump(include={"title", "quantities", "checks"})
        for own, schema in schemas.items()
    ]
    finish(as_json, {"models": [catalogue.described(model) for model in chosen], "schemas": described}, show)
