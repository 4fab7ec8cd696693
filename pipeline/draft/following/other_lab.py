"""Add files with other headings to an existing study. They take nothing from its earlier tables unasked."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path

from ...base.errors import InputError
from ...base.wording import listing
from ...workspace.workspace import Workspace
from ..campaign import Campaign
from ..guesses import Column
from ..modelled.assign import could_be, offered
from ..modelled.facts import facts_of, set_line
from ..modelled.layouts import layouts_of
from ..modelled.naming import name_columns
from ..modelled.plan import Plan, best_plan
from ..modelled.stage import left_out, on_runs
from ..modelled.tables import add_tables
from ..modelled.telling import defaults_of, needs_of, notes_of, warnings_of
from ..modelled.unused import unused_of
from ..records import Draft, Fact
from ..request import Request
from .constants import is_same
from .fixed import check_files, check_fixed_values
from .labels import under_the_studys_names, with_labels
from .read_back import Store, read_back, stored_in
from .studies import require_unread, with_tables
from .wanted import Wanted, knowledge_for, wanted_by
from .whole import refusal_of_parts
from .writing import write_all


def _by_the_models_names(wanted: Wanted, facts: Mapping[str, str]) -> dict[str, str]:
    """A fact may go by the study's name for it too. The labels of groups are dealt with apart."""
    own = {}
    for label, text in facts.items():
        name, point, key = label.partition(".")
        if name in wanted.study.spec.fit:
            raise InputError(
                f"{set_line(label, text)}: {wanted.study.name} fits {name}, so it cannot be set."
            )
        if name not in wanted.labels:
            own[wanted.own_name(name) + point + key] = text
    return own


def _candidates(plan: Plan, wanted: Wanted) -> dict[str, list[Column]]:
    """For each quantity that the earlier files have and these seem to lack, the free columns of its dimension."""
    found, facts = plan.assignment, plan.facts
    free = [
        x for x in offered(plan.layout) if x.found.unit and all(x is not y for y in found.columns.values())
    ]
    read = [wanted.own_name(name) for name, column in wanted.behind.items() if column.origin == "file"]
    settled = {*found.columns, *found.questions, *facts.values, *facts.columns, *facts.of_rig}
    lacking = [name for name in read if name in plan.knowledge.sought and name not in settled]
    return {
        name: [column for column in free if could_be(column, plan.knowledge.specs[name])] for name in lacking
    }


def _refusal(plan: Plan, wanted: Wanted, needs: list[Fact], path: Path) -> InputError:
    lines = [
        f"{wanted.study.name} needs more than these files give, so nothing was added. Add these options:"
    ]
    for need in needs:
        lines += [f"  {need.meaning}", f"    {need.set}"]
        lines += [f"    or {line}" for line in need.alternatives]
    for name, columns in _candidates(plan, wanted).items():
        for option in (set_line(f"{name}.column", plan.assignment.label(column)) for column in columns):
            if not any(option in line for line in lines):
                lines.append(f"  The earlier tables have {name}. If these files have it too, try {option}")
    return InputError("\n".join(lines), path)


def _values_of(plan: Plan, fixed: Mapping[str, str]) -> dict[str, str]:
    """What the new data say of each quantity that the study sets. A column gives any value that differs."""
    values = {**plan.facts.of_rig, **plan.facts.values}
    for name, column in ((name, column) for name, column in plan.columns.items() if name in fixed):
        unit = column.settings.get("unit", "")
        own = [f"{end:.12g} {unit}".strip() for end in column.found.range or ()]
        own = own or [cell.strip() for cell in plan.layout.cells(column) if cell.strip()]
        values[name] = next((text for text in own if not is_same(text, fixed[name])), fixed[name])
    return values


def _require_all_read(plan: Plan) -> None:
    """Another table of the same file with the same headings holds more tests."""
    for file in (file for file in plan.layout.files if file.entry.grid.header and not file.channels):
        alike = [entry for entry in file.entries if entry.grid.header == file.entry.grid.header]
        if len(alike) > 1:
            raise refusal_of_parts([replace(file, entry=entry) for entry in alike])


def _check_files(campaign: Campaign, plan: Plan, wanted: Wanted, given: Mapping[str, str]) -> None:
    layout = plan.layout
    sheets = [replace(layout.sheet.file, entry=layout.sheet.entry)] if layout.sheet else []
    read = {column.found.heading: name for name, column in plan.columns.items()}
    settled = {label.removesuffix(".column") for label in given}
    check_files(campaign, wanted.study, [*layout.files, *sheets], read, settled)


def _say_what_differs(campaign: Campaign, plan: Plan, wanted: Wanted, present: Collection[str]) -> None:
    study, model = wanted.study, plan.knowledge.model
    alternatives = {name for group in model.one_of for name in group}
    for name in (name for name in model.arguments if name in wanted.columns and name not in present):
        if name not in (*alternatives, *study.spec.constants):
            campaign.warnings.append(
                f"The earlier tables give {name}, and the new one does not, so the model's default is used for it. "
                f'If that is wrong, add it with --set {name}="…".'
            )
    if lacking := [name for (name,) in plan.knowledge.measured if name not in plan.outputs]:
        campaign.warnings.append(f"The earlier tables also measure {listing(lacking)}. The new one does not.")
    for name in (name for name in plan.outputs if name in study.spec.outputs):
        keys = study.spec.outputs[name].model_dump(exclude_unset=True)
        if sizes := [f"{key} = {value}" for key, value in keys.items() if key.endswith("uncertainty")]:
            campaign.guesses.append(
                f"{study.name}: that the {listing(sizes)} which it assumes for {name} suits the new data too"
            )
    campaign.notes.append(
        "No constant or accuracy is taken from the earlier tables. "
        'A rig can state the accuracies, or an option such as --set NAME.accuracy="1 % of reading".'
    )


def add_to_study(workspace: Workspace, path: Path, request: Request, name: str, store: Store) -> Draft:
    """Nothing is written until every fact is known, since a blank in the new table would stop the study."""
    study = workspace.studies[workspace.choose_study(name)]
    if request.model not in (None, study.spec.model):
        raise InputError(f"--study takes the model from {study.name}. Leave out --model.")
    stored = stored_in(workspace, store)
    wanted = wanted_by(workspace, study, stored)
    knowledge = knowledge_for(workspace, wanted)
    given = _by_the_models_names(wanted, request.facts)
    fixed = {name: str(constant.value) for name, constant in study.spec.constants.items()}
    own = {key: text for key, text in given.items() if key in knowledge.quantities or key not in fixed}
    of_rig = workspace.rig(request.rig).texts if request.rig else {}
    campaign = Campaign.open(workspace, request.campaign, request.schema)
    layouts, files = layouts_of(replace(campaign, schema=None), path, request.settings)
    plan = best_plan(knowledge, facts_of(own, of_rig, knowledge), layouts)
    require_unread(
        campaign,
        [plan.layout.place_of(file) for file in plan.layout.files],
        plan.layout.files[0].sheet,
        request.settings.range,
    )
    _require_all_read(plan)
    schema = (
        campaign.schema or Campaign.open(workspace, request.campaign, knowledge.model.drafting.schema).schema
    )
    campaign.warnings += [*on_runs(plan), *warnings_of(plan), *left_out(plan, files)]
    reserved = {x for x, quantity in schema[1].quantities.items() if not quantity.text} if schema else set()
    name_columns(plan, reserved | {*wanted.called.values(), *wanted.labels})
    if needs := needs_of(plan):
        raise _refusal(plan, wanted, needs, path)
    check_fixed_values(campaign, study, given | _values_of(plan, fixed))
    _check_files(campaign, plan, wanted, given)
    campaign.notes += notes_of(plan)
    plan = with_labels(campaign, under_the_studys_names(plan, wanted), wanted, request.facts, stored)
    table = add_tables(
        campaign, plan, [], schema, {"rig": request.rig} if request.rig else {}, request.settings
    )
    present = {*plan.route.used, *(step.gives for step in plan.route.steps), *wanted.labels}
    _say_what_differs(campaign, plan, wanted, present)
    edits = with_tables(
        campaign, study, {"data": [f"{campaign.name}/{table}"]}, stored, wanted.columns.keys() - present
    )
    earlier = workspace.tables_of(study, "data")
    write_all(
        campaign,
        edits,
        {study.name: [f"{campaign.name}/{table}"]},
        path,
        request,
        lambda: read_back(campaign, store, earlier),
    )
    return campaign.write().model_copy(update={"defaults": defaults_of(plan), "unused": unused_of(plan)})
