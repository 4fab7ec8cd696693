"""Copy a file or a folder into a campaign, and draft its manifest and a first study. Every guess is marked."""

from pathlib import Path

from ..base.errors import InputError
from ..base.files import file_digest
from ..workspace.workspace import Workspace
from .campaign import Campaign
from .fields import required_from_above
from .folder import add_folder, place_among_others
from .guesses import drafted_columns
from .manifest import first_study, table_text, varied_quantities
from .modelled.redraft import take_back, write_note
from .modelled.stage import add_for_model
from .modelled.suited import suited_models, suited_schemas
from .peek import Settings, has_several_sheets, tables_in
from .records import Draft
from .request import Request

MOST_NAMED = 6  # quantities in a note


def _add_file(campaign: Campaign, path: Path, settings: Settings) -> None:
    found, warnings = tables_in(path, settings)
    if place_among_others(campaign, path, found):
        return
    campaign.copy(path, path.name)
    if any(
        (x.file, x.sheet, x.range) == (path.name, settings.sheet, settings.range)
        for x in campaign.tables.values()
    ):
        raise InputError(f"{path.name} has been added already.", campaign.manifest)
    campaign.warnings += warnings
    schema = campaign.schema
    for entry in found:
        name = campaign.new_name(entry.table.name if len(found) > 1 else path.stem)
        if not (columns := drafted_columns(entry, schema and schema[1], settings)):
            continue
        columns += required_from_above(entry.grid, columns, schema and schema[1])
        place = {"file": path.name}
        place |= (
            {"sheet": entry.sheet.name} if entry.sheet.name and has_several_sheets(found, warnings) else {}
        )
        campaign.add_table(name, table_text(name, place, entry, columns, schema, settings))
        campaign.note_guesses(name, entry, columns, schema)
        campaign.add_study(
            name, first_study(campaign.workspace, campaign.refs[-1], columns, schema and schema[1])
        )


def _why_no_study(campaign: Campaign, has_models: bool) -> str:
    varied = list(dict.fromkeys(name for columns in campaign.seen for name in varied_quantities(columns)))
    named = ", ".join(varied[:MOST_NAMED]) + (" and others" if varied[MOST_NAMED:] else "")
    cause = (
        f"the data do not say which of {named} depends on which"
        if len(varied) > 1
        else "fewer than two quantities vary, apart from dates and run numbers"
    )
    remedy = (
        "Use one of the commands below" if has_models else "Add --model with a name from `cryoval models`"
    )
    return (
        f"No study was drafted, since {cause}. {remedy}, or write a study in models/ with a `formula`, its "
        f'`output`, and data = ["{campaign.refs[-1]}"].'
    )


def _is_drafted_without_schema(campaign: Campaign, path: Path) -> bool:
    """Tell whether these very files have been copied in, and no table has the schema that is now asked for."""
    if not campaign.schema or any(x.schema_name == campaign.schema[0] for x in campaign.tables.values()):
        return False
    top = campaign.folder / path.resolve().name
    pairs = [(copy, path / copy.relative_to(top)) for copy in (top, *top.rglob("*")) if copy.is_file()]
    return bool(pairs) and all(file_digest(copy) == file_digest(original) for copy, original in pairs)


def add(workspace: Workspace, path: Path, request: Request) -> Draft:
    """Nothing that a user has written or edited is replaced."""
    if request.model:
        return add_for_model(workspace, path, request)
    if request.facts:
        raise InputError("--set gives a fact by the name of a model's input. Name the model with --model.")
    opened = Campaign.open(workspace, request.campaign, request.schema)
    if _is_drafted_without_schema(opened, path) and take_back(opened, path, request.settings):
        opened = Campaign.open(workspace, request.campaign, request.schema)
        opened.notes.append("This replaces the earlier draft, which had not been edited.")
    opened.rig = workspace.rig(request.rig) if request.rig else None
    (add_folder if path.is_dir() else _add_file)(opened, path, request.settings)
    if not opened.refs:
        return opened.write()
    tables = [[column.found for column in columns] for columns in opened.seen]
    models = suited_models(workspace, path, request, tables)
    schemas = [] if request.schema else suited_schemas(workspace, path, request, tables, models)
    if models and opened.is_study_doubtful:
        opened.studies.clear()
    if not opened.studies:
        opened.notes.append(_why_no_study(opened, bool(models)))
    draft = opened.write()
    write_note(opened, path, request.settings)
    return draft.model_copy(update={"models": models, "schemas": schemas})
