"""Refuse new files that lack a column which a reduction or a study takes."""

import json
from collections.abc import Collection, Iterable

from ....models.declare import Model
from ...base.errors import InputError
from ...base.wording import listing
from ...workspace.study import Study
from ..campaign import Campaign
from .columns import label_of
from .constants import declared, models_of
from .other_words import is_something_else
from .studies import grouping_columns, words_in
from .tables import NAME_A_COLUMN, NewTable

USE_COLUMNS = ("key", "run_sheet", "steady", "to_rows", "events", "joins", "reductions", "checks")


def _arguments(models: Iterable[Model], present: Collection[str]) -> set[str]:
    """All that the models take, but for alternatives to what is there."""
    found = set()
    for model in models:
        others = {name for group in model.one_of if set(group) & set(present) for name in group}
        found |= model.arguments.keys() - others
    return found


def _taken_by(campaign: Campaign, study: Study, present: Collection[str]) -> set[str]:
    spec = study.spec
    own = declared(campaign, [spec.model])
    names = _arguments(own, present) | words_in(spec.formula or "")
    names = names - {*spec.fit, *spec.constants, *spec.inputs} | set(spec.inputs.values())
    names |= grouping_columns(study)
    names |= {name for x in spec.exclude if x.where and not x.table for name in words_in(x.where)}
    outputs = {output.column or name for name, output in spec.chosen_outputs.items()}
    outputs = outputs or {name for model in own for name in model.outputs}
    return names | (set() if outputs & set(present) else outputs)


def _leave_out_of_steady(campaign: Campaign, tables: list[NewTable], missing: Collection[str]) -> None:
    """A point is judged by the channels that remain."""
    for table in (table for table in tables if "steady" in table.keys and table.source.spec.steady):
        steady, judged = table.keys["steady"], table.source.spec.steady.of  # pyright: ignore[reportOptionalMemberAccess]
        kept = [name for name in judged if name not in missing]
        if kept and kept != judged:
            steady["of"] = kept
            if isinstance(steady.get("drift"), dict):
                steady["drift"] = {name: x for name, x in steady["drift"].items() if name not in missing}
            campaign.warnings.append(f"{table.name}: steadiness is now judged by {listing(kept)} alone.")


def require_columns(
    campaign: Campaign, table: NewTable, family: list[NewTable], studies: list[Study]
) -> None:
    """`family` is the table and those that are made from it, and `studies` are theirs."""
    _leave_out_of_steady(campaign, family, table.missing)
    models = [model for member in family for model in models_of(campaign, member)]
    present = {name for x in family for key in ("columns", "constants") for name in x.keys.get(key, {})}
    present |= {
        name
        for x in family
        for reduction in x.source.spec.reductions
        for name in (reduction.column or "", *(reduction.outputs or ()))
    }
    used = _arguments(models, present)
    for member in family:
        used |= words_in(json.dumps([member.keys.get(key) for key in USE_COLUMNS], ensure_ascii=False))
        used |= {x.get(key) for x in member.keys.get("columns", {}).values() for key in NAME_A_COLUMN}
        schema = campaign.workspace.schema(member.source)
        used |= (
            {name for name, quantity in schema[0].quantities.items() if quantity.required}
            if schema
            else set()
        )
    for study in studies:
        used |= _taken_by(campaign, study, present)
    if needed := [name for name in table.missing if name in used]:
        was = [f"{name} (from '{table.source.spec.columns[name].source}')" for name in needed]
        unlike = [
            x
            for x in table.spare
            if all(is_something_else(campaign.workspace, table.source, name, x) for name in needed)
        ]
        spare = listing([label_of(column) for column in table.spare if column not in unlike])
        remedy = f" This file also has {spare}." if spare else ""
        if unlike:
            study = studies[0].name if studies else "STUDY"
            remedy += (
                f" By its words, {' or '.join(map(label_of, unlike))} is another quantity. If {needed[0]} follows "
                f"from it, use --study {study} in place of --like, or give the file a column with the result."
            )
        if spare or not unlike:
            remedy += f' Name its heading with --set {needed[0]}.column="…".'
        raise InputError(
            f"{table.source.ref} has {listing(was)}, which a reduction or a study takes, and nothing here was "
            f"recognised as that.{remedy} "
            f'If it has one value throughout, add --set {needed[0]}="…".',
            table.files[0].path,
        )
    if table.missing:
        campaign.warnings.append(f"{table.name}: the new files have no {listing(table.missing)}.")
