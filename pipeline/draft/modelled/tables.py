"""A plan as the tables of a manifest."""

from collections.abc import Collection, Iterable, Mapping
from pathlib import Path

from ....models.declare import Derivation, Model
from ...workspace.schema import SchemaSpec
from ..alike import decimal_key
from ..campaign import Campaign
from ..guesses import BLANK, Column
from ..manifest import as_toml, entries, table_text
from ..peek import Settings
from ..records import Fact
from .assumed import before_the_start
from .facts import set_line
from .layouts import sheet_key
from .plan import LOG_TIME, START, Plan
from .uncertainties import pair_uncertainties

DRAWS_OF_A_LOG = 20  # of the Monte Carlo check, each of which reduces every log again
EVENTS = {"settled": "time >= window_start"}


def is_open(column: Column) -> bool:
    return BLANK in column.settings.values()


def _kept(plan: Plan, campaign: Campaign, columns: list[Column]) -> list[Column]:
    """A column that is not in use is stored too, unless something about it would have to be filled in."""
    layout = plan.layout
    pairs = [*layout.sheet.match.pairs, *layout.sheet.match.repeated] if layout.sheet else []
    needed = [*plan.columns.values(), *layout.key, layout.clock]
    needed += [values.column for pair in pairs for values in (pair.ours, pair.theirs)]
    kept = []
    for column in columns:
        is_needed = any(column is other for other in needed)
        if is_needed or not is_open(column):
            column.guesses = column.guesses if is_needed else []
            kept.append(column)
        else:
            campaign.notes.append(
                f"The column '{column.found.heading}' is not stored, since nothing uses it yet."
            )
            column.guesses = []
    campaign.warnings += pair_uncertainties(plan, kept)
    return kept


def _by_model(model: Model, outputs: Iterable[str]) -> dict[str, object]:
    keys: dict[str, object] = {"model": model.name, "outputs": {name: name for name in outputs}}
    return keys | ({"draws": DRAWS_OF_A_LOG} if model.by_run else {})


def _reduction(plan: Plan, step: Derivation) -> dict[str, object]:
    if step.model:
        return _by_model(plan.knowledge.models[step.model], [step.gives])
    if step.summary:
        window = {"from": plan.facts.values[START]} if before_the_start(plan) else {}
        return {"summary": step.summary, "of": step.of, "column": step.gives, **window}
    unit = plan.knowledge.quantities[step.gives].unit or "1"
    return {"formula": step.formula, "column": step.gives, "unit": unit}


def _reductions(plan: Plan) -> tuple[list[dict[str, object]], bool]:
    """Give the reductions, and whether any mean is taken over the window that a reduction has found."""
    knowledge = plan.knowledge
    steps = [_reduction(plan, step) for step in plan.route.steps]
    if plan.lasts_the_log:
        clock = plan.columns["time"].name
        steps[:0] = [
            {"summary": "min", "of": clock, "column": "run_start"},
            {"summary": "max", "of": clock, "column": "run_end"},
            {"formula": "run_end - run_start", "column": "time", "unit": "s"},
        ]
    elif plan.counts_from_first:
        clock = plan.columns["time"].name
        steps.insert(0, {"summary": "first", "of": clock, "column": "run_start"})
        steps.insert(1, {"formula": f"{clock} - run_start", "column": "time", "unit": "s"})
    if plan.reduces:
        steps.append(_by_model(knowledge.model, plan.outputs))
    means: dict[str, dict[str, object]] = {
        name: {"summary": "mean", "of": plan.columns[name].name, "column": name}
        for name in plan.averaged
        if name in plan.columns
    }
    first = knowledge.models.get(str(steps[0].get("model"))) if steps else None
    if first is None or "window_start" not in first.outputs or "time" not in plan.columns:
        return [*means.values(), *steps], False
    before = [mean for name, mean in means.items() if name in first.arguments]
    after = [mean | {"from": "settled"} for name, mean in means.items() if name not in first.arguments]
    return [*before, steps[0], *after, *steps[1:]], bool(after)


def _sections(name: str, constants: Mapping[str, str], reductions: Iterable[Mapping[str, object]]) -> str:
    """`constants` has each one's line."""
    lines = [f"\n[tables.{name}.constants]", *constants.values()] if constants else []
    for reduction in reductions:
        lines += [f"\n[[tables.{name}.reductions]]", *entries(reduction)]
    return "".join(f"{line}\n" for line in lines)


def _set_over_the_rig(plan: Plan, name: str, constants: Collection[str]) -> str:
    """A value that was given in place of the rig's is meant, so its finding is acknowledged."""
    lines = []
    for fact, text in plan.facts.values.items():
        if fact in constants and plan.facts.of_rig.get(fact, text) != text:
            keys = {"check": "rig", "column": fact, "reason": "Given with --set"}
            lines += [f"\n[[tables.{name}.acknowledged]]", *entries(keys)]
    return "".join(f"{line}\n" for line in lines)


def _constants(plan: Plan, needs: list[Fact]) -> dict[str, str]:
    """A fact that is still needed is a blank, which stops `run` until it is filled in."""
    lines = {
        name: f"{name} = {as_toml(text)}"
        for name, text in plan.facts.values.items()
        if name in plan.route.used
    }
    for need in (need for need in needs if "." not in need.name):
        lines[need.name] = f'{need.name} = "{BLANK}"  # {" ".join(need.meaning.split())}'
    return lines


def _suits(schema: SchemaSpec, names: Iterable[str]) -> bool:
    return {name for name, quantity in schema.quantities.items() if quantity.required} <= set(names)


def _add_sheet(campaign: Campaign, plan: Plan, settings: Settings) -> dict[str, object]:
    """Add the run sheet, and give the keys by which the main table joins it."""
    layout, sheet = plan.layout, plan.layout.sheet
    if sheet is None:
        return {}
    file = sheet.file
    name = campaign.new_name(sheet.entry.table.name if len(file.entries) > 1 else file.path.stem)
    place = {"file": layout.place_of(file)} | ({"sheet": sheet.entry.sheet.name} if sheet_key(file) else {})
    columns = _kept(plan, campaign, sheet.columns)
    campaign.copy(file.path, place["file"])
    campaign.add_table(
        name, table_text(name, place | decimal_key([file]), sheet.entry, columns, None, settings)
    )
    campaign.guesses += [f"{name}.{column.name}: {guess}" for column in columns for guess in column.guesses]
    by = " and ".join(pair.theirs.column.name for pair in sheet.match.pairs)
    campaign.notes.append(f"{name}: the run sheet, from {file.path}, joined by {by}.")
    campaign.guesses += [f"run_sheet: {guess}" for guess in [sheet.keys.get("guessed")] if guess]
    keys: dict[str, object] = {"run_sheet": {"table": name} | sheet.keys}
    return keys | ({"checks": sheet.checks} if sheet.checks else {})


def _place(campaign: Campaign, plan: Plan) -> tuple[str, dict[str, object]]:
    """Copy the main table's files, and give its name and the keys that say where it is."""
    layout, file = plan.layout, plan.layout.files[0]
    for each in layout.files:
        campaign.copy(each.path, layout.place_of(each))
    place: dict[str, object]
    if layout.logs:
        pattern = layout.logs.naming.pattern.text
        own = Path(layout.prefix, file.name).parent.name
        name = campaign.new_name(own if own and f"{own}/" in pattern else "logs")
        place = {"files": pattern}
        place |= sheet_key(file) if {x.sheet for x in layout.files} == {file.sheet} else {}
        campaign.warnings += layout.logs.warnings
    else:
        name = campaign.new_name(file.entry.table.name if len(file.entries) > 1 else file.path.stem)
        place = {"file": layout.place_of(file)} | sheet_key(file)
    clock = [LOG_TIME] if LOG_TIME in plan.columns else []  # unless it is a key, only `time` is a clock
    if key := [column.name for column in layout.key] or clock:
        place["key"] = key if len(key) > 1 else key[0]
    return name, place | decimal_key(layout.files) | ({"channels": file.channels} if file.channels else {})


def _other_runs(plan: Plan, name: str) -> str:
    """Exclude every run but the one that was chosen."""
    others = [run for run in plan.layout.runs if plan.facts.run not in (None, run)]
    reason = f"Only run {plan.facts.run} was asked for"
    blocks = [[f"\n[[tables.{name}.exclusions]]", *entries({"run": run, "reason": reason})] for run in others]
    return "".join(f"{line}\n" for block in blocks for line in block)


def _lead_in(plan: Plan, name: str) -> str:
    """Exclude the readings from before the test began."""
    if (end := before_the_start(plan)) is None:
        return ""
    keys = {"to": end, "reason": f"Before {START}"}
    return "".join(f"{line}\n" for line in [f"\n[[tables.{name}.exclusions]]", *entries(keys)])


def add_tables(
    campaign: Campaign,
    plan: Plan,
    needs: list[Fact],
    schema: tuple[str, SchemaSpec] | None,
    keys: Mapping[str, object],
    settings: Settings,
) -> str:
    """Draft the tables, and give the name of the one that has the results. `keys` go into the main table."""
    layout, constants = plan.layout, _constants(plan, needs)
    reductions, has_window = _reductions(plan)
    joining = _add_sheet(campaign, plan, settings)
    name, place = _place(campaign, plan)
    above = [x for x in plan.assignment.above if any(x is other for other in plan.columns.values())]
    rows = _kept(plan, campaign, layout.rows)
    columns = [*_kept(plan, campaign, layout.labels), *rows, *above]
    for label in layout.key[:1] if not layout.logs else ():
        label.guesses = []
    is_apart = plan.points != "rows"
    if schema and _suits(schema[1], [*(column.name for column in columns), *constants, *plan.facts.of_rig]):
        place["schema"] = schema[0]
    elif schema and campaign.schema:
        campaign.warnings.append(
            f"The schema {schema[0]} is not used, since the table lacks what it requires."
        )
    required = {x for x, quantity in schema[1].quantities.items() if quantity.required} if schema else set()
    own = {x: line for x, line in constants.items() if not is_apart or x in required}
    totals = {layout.place_of(file): file.entry for file in layout.files} if layout.logs else None
    text = table_text(
        name, place | joining | dict(keys), layout.files[0].entry, columns, None, settings, totals
    )
    text += _other_runs(plan, name) + _lead_in(plan, name) + _set_over_the_rig(plan, name, own)
    campaign.add_table(name, text + _sections(name, own, [] if is_apart else reductions))
    campaign.note_guesses(name, layout.files[0].entry, [*layout.labels, *layout.rows, *above], None)
    if plan.lasts_the_log and "time" not in plan.facts.columns:
        line = set_line("time", f"{BLANK} s")
        campaign.guesses.append(f"{name}: that each test lasted just as long as its log. If not, add {line}")
    if not (is_apart or plan.reduces == "both"):
        return name
    summary: dict[str, object] = {"summarises": name}
    if plan.points == "steady":
        summary["steady"] = {"of": [x for x in plan.channels if x in plan.columns], "by_step": True}
    summary |= {"events": EVENTS} if has_window and is_apart else {}
    results = campaign.new_name("steady" if plan.points == "steady" else "results")
    text = "\n".join([f"\n[tables.{results}]", *entries(summary), ""])
    others = {x: line for x, line in constants.items() if x not in own}
    text += _set_over_the_rig(plan, results, others)
    campaign.add_table(results, text + _sections(results, others, reductions if is_apart else []))
    return results
