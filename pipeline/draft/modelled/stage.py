"""Draft a campaign for a model: plan it, and then write its tables and its study."""

import re
from dataclasses import replace
from pathlib import Path

from ...base.errors import InputError, nearest
from ...base.wording import count
from ...workspace.document import name_among
from ...workspace.workspace import Workspace
from ..campaign import Campaign
from ..manifest import Schema, model_study
from ..records import Draft
from ..request import Request
from .assign import is_duration
from .assumed import applicable, assumptions_of
from .facts import RUN, facts_of, set_line
from .knowledge import Knowledge, knowledge_of
from .layouts import layouts_of
from .naming import name_columns
from .plan import Plan, best_plan
from .redraft import completed, reader_of, require_same_files, take_back, write_note
from .tables import add_tables
from .telling import defaults_of, needs_of, notes_of, warnings_of
from .unused import unused_of
from .whole import lost_tests, require_whole

MOST_NAMED = 5  # files that are left out


def _unread(workspace: Workspace, request: Request, knowledge: Knowledge) -> Campaign:
    """Give the campaign without reading its manifest, which may be an earlier draft with blanks.

    Its schema is the one that was asked for, or else the model's own.
    """
    name = request.schema or knowledge.model.drafting.schema
    try:
        name_among(request.campaign, workspace.root / "raw_data")
        schema = (name, workspace.schema_named(name)[0]) if name else None
    except ValueError as error:
        raise InputError(str(error)) from None
    return Campaign(workspace, request.campaign, schema, "", {}, set())


def on_runs(plan: Plan) -> list[str]:
    """Check the run that was chosen. If none was, point out that every run of one file gets the same facts."""
    layout, run = plan.layout, plan.facts.run
    if run is not None and run not in layout.runs:
        raise InputError(f"{set_line(RUN, run)}: there is no such run. {nearest(run, layout.runs)}")
    if run is None and len(layout.runs) > 1 and not (layout.sheet or layout.logs):
        runs = count(len(layout.runs), "run")
        line = set_line(RUN, layout.runs[0])
        return [f"The file has {runs}, and each --set holds for all of them. To use only one, add {line}."]
    return []


def left_out(plan: Plan, names: dict[str, str]) -> list[str]:
    """Name the files, and the other tables of a workbook, that the plan does not read."""
    layout = plan.layout
    read = {file.name for file in layout.all_files}
    others = [x for x in names if x not in read and not re.search("readme|licen[cs]e", x, re.IGNORECASE)]
    warnings = [f"{name} was left out: {names[name]}" for name in others if names[name]]
    unused = [name for name in others if not names[name]]
    entries = [*(file.entry for file in layout.files), *([layout.sheet.entry] if layout.sheet else [])]
    if not (layout.logs or layout.files[0].channels):
        own = layout.files[0].entries
        unused += [f"the table '{x.table.name}'" for x in own if not any(x is other for other in entries)]
    if unused:
        more = f" and {len(unused) - MOST_NAMED} more" if len(unused) > MOST_NAMED else ""
        warnings.append(
            f"Left out, since the draft for {plan.knowledge.model.name} takes nothing from there: "
            f"{', '.join(unused[:MOST_NAMED])}{more}."
        )
    own = [layout.files[0], *([layout.sheet.file] if layout.sheet else [])]
    labels = tuple(f"{column.found.name}: " for column in layout.key[:1])  # names need not be numbers
    labels += tuple(
        f"{x.found.name}: " for x in plan.columns.values() if is_duration(layout, x)
    )  # asked elsewhere
    of_files = (f"{x.path.name}: {text}" for x in own for text in x.warnings if not text.startswith(labels))
    return warnings + list(dict.fromkeys(of_files))


def _fitted(plan: Plan, campaign: Campaign, schema: Schema) -> list[str]:
    """Give the constants to fit: fewer than there are measurements, as far as their defaults allow."""
    layout, model, fit = plan.layout, plan.knowledge.model, list(plan.fit)
    if schema and (starter := schema[1].starter) and starter.model == model.name and starter.fit:
        required = [name for name in fit if model.parameters[name].required]
        fit = [name for name in dict.fromkeys([*starter.fit, *required]) if name not in plan.route.used]
    rows = sum(file.entry.table.rows for file in layout.files)
    points = rows if plan.points != "runs" else 1 if plan.facts.run else max(len(layout.runs), 1)
    while len(fit) > 1 and len(fit) >= points * len(plan.outputs) and not model.parameters[fit[-1]].required:
        campaign.notes.append(f"{fit.pop()} keeps its default, since there are too few tests to fit it too.")
    return fit


def add_for_model(workspace: Workspace, path: Path, request: Request) -> Draft:
    """Nothing is written, and no earlier draft is taken back, unless the request is sound."""
    assert request.model is not None
    knowledge = knowledge_of(workspace, request.model)
    facts = facts_of(request.facts, workspace.rig(request.rig).texts if request.rig else {}, knowledge)
    campaign = _unread(workspace, request, knowledge)
    schema = campaign.schema
    layouts, names = layouts_of(replace(campaign, schema=None), path, request.settings)
    plan = best_plan(knowledge, facts, layouts)
    require_whole(plan, layouts, names, path)
    doubts, assumed = assumptions_of(plan)
    warnings = [*on_runs(plan), *doubts, *warnings_of(plan), *lost_tests(plan), *left_out(plan, names)]
    name_columns(plan, {x for x, q in schema[1].quantities.items() if not q.text} if schema else set())
    needs = needs_of(plan)

    places = {plan.layout.place_of(file) for file in plan.layout.files}
    require_same_files(campaign, {plan.layout.place_of(file): file.path for file in plan.layout.all_files})
    is_redrafted = take_back(campaign, path, request.settings)
    if not is_redrafted and (table := reader_of(campaign, request.settings, places)):
        return completed(campaign, table, request.facts, facts.values, needs)
    campaign = Campaign.open(workspace, request.campaign, request.schema)
    campaign.notes += ["This replaces the earlier draft, which had not been edited."] if is_redrafted else []
    campaign.warnings += warnings
    table = add_tables(
        campaign, plan, needs, schema, {"rig": request.rig} if request.rig else {}, request.settings
    )
    campaign.notes += [*notes_of(plan), *assumed]
    if not plan.reduces:
        outputs = plan.outputs or [knowledge.measured[0][0]]
        fit = _fitted(plan, campaign, schema)
        campaign.add_study(table, model_study(knowledge.model, f"{campaign.name}/{table}", fit, outputs))
    draft = campaign.write()
    write_note(campaign, path, request.settings)
    defaults = applicable(plan, defaults_of(plan))
    return draft.model_copy(update={"needs": needs, "defaults": defaults, "unused": unused_of(plan)})
