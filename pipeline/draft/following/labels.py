"""Give a new table the columns that a study knows under names of its own: its labels, and what it renames."""

from collections.abc import Mapping
from dataclasses import replace

from ....models.declare import Derivation
from ...base.errors import InputError, nearest
from ...base.wording import listing
from ...read.header import positions
from ...read.printed_units import unit_in
from ...workspace.schema import QuantitySpec
from ..campaign import Campaign
from ..guesses import Column
from ..matching import Fit, match_columns
from ..modelled.plan import Plan
from ..modelled.search import Route
from .columns import label_of
from .studies import Stored
from .wanted import Wanted

MOST_NAMED = 5  # labels that the earlier tables have too


def _with_constant(plan: Plan, name: str, text: str) -> Plan:
    facts = replace(plan.facts, values=plan.facts.values | {name: text})
    return replace(plan, facts=facts, route=plan.route + Route(used=(name,)))


def _add_copy(plan: Plan, column: Column, name: str, guesses: list[str]) -> None:
    """Read a column once more, as text, under this name."""
    layout = plan.layout
    place = {key: column.settings[key] for key in ("from", "above") if key in column.settings}
    pools = (layout.labels, layout.sheet.columns if layout.sheet else [], layout.rows)
    pool = next((pool for pool in pools if any(column is other for other in pool)), layout.rows)
    pool.append(Column(name, column.found, place | {"text": True}, guesses))


def under_the_studys_names(plan: Plan, wanted: Wanted) -> Plan:
    """The columns must have been named. Each keeps the model's name too, since the reductions use that."""
    given = {*plan.route.used, *(step.gives for step in plan.route.steps)}
    for name, column in wanted.called.items():
        if name not in given or column in given:
            continue
        quantity = plan.knowledge.quantities[name]
        if not quantity.choices:
            knowledge = replace(plan.knowledge, quantities=plan.knowledge.quantities | {column: quantity})
            plan = replace(plan, knowledge=knowledge, route=plan.route + Route((Derivation(column, name),)))
        elif name in plan.columns:
            _add_copy(plan, plan.columns[name], column, [])
        else:
            plan = _with_constant(plan, column, {**plan.facts.of_rig, **plan.facts.values}[name])
    return plan


def _label_column(plan: Plan, wanted: Wanted, name: str, heading: str | None) -> Column | None:
    columns = [*plan.layout.rows, *plan.layout.per_run]
    headings = [column.found.heading for column in columns]
    if heading is not None:
        if len(places := positions(headings, heading)) != 1:
            raise InputError(
                f"--set {name}.column: no one column is '{heading}'. {nearest(heading, headings)}"
            )
        return columns[places[0]]
    spec = QuantitySpec(text=True, aliases=list(filter(None, [unit_in(wanted.columns[name].heading).name])))
    numbered = [column.found.model_copy(update={"position": place}) for place, column in enumerate(columns)]
    place = match_columns(numbered, {name: spec}, Fit.PARTIAL).found.get(name)
    if place is None and name in wanted.keys:
        return next(iter(plan.layout.key), None)
    return None if place is None else columns[place]


def _warn_of_shared_labels(
    campaign: Campaign, wanted: Wanted, name: str, own: set[str], stored: Stored
) -> None:
    tables = [stored(ref) for ref in campaign.workspace.tables_of(wanted.study, "data")]
    earlier = {x for table in tables if name in table.labels for x in table.whole([name]).column(name)}
    if shared := sorted(own & earlier)[:MOST_NAMED]:
        campaign.warnings.append(
            f"The earlier tables also have the {name} {listing(shared)}. {wanted.study.name} takes rows with "
            f"one {name} to belong together, whatever their campaign."
        )


def with_labels(
    campaign: Campaign, plan: Plan, wanted: Wanted, facts: Mapping[str, str], stored: Stored
) -> Plan:
    """Where the files have no column for a label by which the study groups, all their rows are one new group."""
    for name in (
        name for name in wanted.labels if name not in plan.route.used and name not in plan.facts.of_rig
    ):
        column = None if name in facts else _label_column(plan, wanted, name, facts.get(f"{name}.column"))
        if column is None:
            text = facts.get(name) or (
                campaign.name if campaign.name[0].isalpha() else f"{name} {campaign.name}"
            )
            plan, own = _with_constant(plan, name, text), {text}
            if name not in facts:
                campaign.guesses.append(
                    f'that all the new rows have one {name}, "{text}", since {wanted.study.name} groups by that. '
                    f'Otherwise use --set {name}.column="…"'
                )
        else:
            own = {cell.strip() for cell in plan.layout.cells(column)}
            campaign.notes.append(f"{name} is {label_of(column)}.")
            if column.name != name:
                _add_copy(plan, column, name, [] if f"{name}.column" in facts else [f"that this is {name}"])
        _warn_of_shared_labels(campaign, wanted, name, own, stored)
    return plan
