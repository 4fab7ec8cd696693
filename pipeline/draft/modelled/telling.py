"""What `add` says of a plan: what it still needs, which defaults it takes, and what it has left unused."""

import math
import re
from collections.abc import Iterator

from ...base.amounts import amount_in_si
from ...base.limits import choice_named
from ...base.units import gauge_of, pretty
from ...base.wording import listing
from ...read.printed_units import unit_in
from ..guesses import BLANK, PLAIN_NAME, Column, is_vacuum_reading
from ..matching import is_plausible, is_ruled_out
from ..records import Fact
from ..words import word_list
from .facts import ABSOLUTE, NO_COLUMN, set_line
from .plan import Plan
from .unused import (
    further_results,
    in_use,
    may_be,
    not_given,
    quoted,
    spare_columns,
    spare_lines,
    unused_of,
    warnings_of_unused,
)

SAME_VALUE = 1e-4  # the relative rounding of a change of unit
PER_TIME = re.compile(r"_(s|sec|min|h|hr|day)$")  # the end of a heading such as "rise_psi_min"
ABOUT_KEYS = {
    "unit": "The unit of the column '{}'.",
    "barometer": "The atmospheric pressure, since the column '{}' is a gauge pressure.",
    "scale": "The number by which the figures of the column '{}' are to be multiplied.",
    "date_order": "The order of day, month and year in the column '{}': dmy, mdy or ymd.",
    "clock": "Whether the column '{}' is h:m or m:s.",
}
ABOUT_GAUGE = "The atmospheric pressure, if the column '{}' is a gauge pressure, or none if it is absolute."
ABOUT_VACUUM = (
    "The column '{}' may be read down from the atmosphere, as on a dial. If so, its readings must have a minus "
    "sign in the file, and this is the atmospheric pressure. If they are absolute pressures, give none."
)


def _meaning(plan: Plan, name: str) -> str:
    quantity = plan.knowledge.quantities[name]
    words = name.replace("_", " ").capitalize() + (f": {quantity.about}." if quantity.about else ".")
    return words + (f" It is one of {', '.join(quantity.choices)}." if quantity.choices else "")


def _stand_ins(plan: Plan, name: str) -> list[str]:
    """Give the quantities that may be given in another's place."""
    knowledge = plan.knowledge

    others = [x for model in in_use(plan) for group in model.one_of if name in group for x in group]
    others += [x for step in knowledge.derivations if step.gives == name for x in knowledge.sources(step)]
    return [x for x in dict.fromkeys(others) if x != name and x not in plan.route.missing]


def _other_ways(plan: Plan, name: str) -> str:
    """Say what may be given in a quantity's place, and what each choice of it will need."""
    others = _stand_ins(plan, name)
    words = f" It can also be worked out from {' or '.join(others)}." if others else ""
    for model in in_use(plan):
        for case, names in model.drafting.needs.items():
            if case.startswith(f"{name}=") and (lacking := [x for x in names if x not in plan.route.used]):
                words += f" With {case.partition('=')[2]}, also set {listing(lacking)}."
    return words


def _column_lines(plan: Plan, name: str, columns: list[Column]) -> list[str]:
    return [set_line(f"{name}.column", plan.assignment.label(column)) for column in columns]


def _near(plan: Plan, name: str) -> list[Column]:
    """Give the spare columns that may hold a quantity."""
    return [
        column
        for column in spare_columns(plan)
        if may_be(plan, column.found, plan.layout.cells(column) if column.found.kind == "text" else [], name)
    ]


def _missing(plan: Plan, name: str) -> Fact:
    quantity, meaning = plan.knowledge.quantities[name], _meaning(plan, name) + _other_ways(plan, name)
    if column := plan.unreadable.get(name):
        meaning += f" The column '{column.found.heading}' has none of these words."
    bare = [
        x for x in spare_columns(plan) if x.found.kind == "number" and not unit_in(x.found.heading).unread
    ]
    is_result = name in plan.knowledge.model.outputs and name not in plan.knowledge.model.arguments
    is_column = is_result or (quantity.history and name in plan.knowledge.model.inputs and not plan.channels)
    bare = [x for x in bare if not PLAIN_NAME.search(x.found.name)]
    bare = [x for x in bare if not is_ruled_out(x.found, name, plan.knowledge.specs[name])]
    near = _near(plan, name) or [x for x in bare if is_column and not x.found.unit]
    lines = _column_lines(plan, name, near)
    lines += [line for x in _stand_ins(plan, name) for line in _column_lines(plan, x, _near(plan, x))]
    stated = [x for x in spare_lines(plan) if x.is_common and may_be(plan, x.found, [x.value], name)]
    lines += [set_line(name, x.value) for x in stated if not is_column]
    if is_column:
        lines.insert(0, set_line(f"{name}.column", BLANK))
    else:
        lines.insert(0, set_line(name, f"{BLANK} {quantity.unit}".strip()))
    return Fact(name=name, meaning=meaning, unit=quantity.unit, set=lines[0], alternatives=lines[1:])


def _question(plan: Plan, name: str, columns: list[Column]) -> Fact:
    names = [name, *plan.assignment.rivals.get(name, ())]
    lines = [line for x in names for line in _column_lines(plan, x, columns)]
    lines.append(set_line(f"{name}.column", NO_COLUMN))
    asked = (
        "Which column is it?" if len(columns) > 1 else "Is it this column, or is the column something else?"
    )
    if not any(is_plausible(column.found, plan.knowledge.specs[name]) for column in columns):
        asked += " Its values are not plausible for this quantity."
        lines.insert(0, lines.pop())
    unit = plan.knowledge.quantities[name].unit
    return Fact(
        name=name, meaning=f"{_meaning(plan, name)} {asked}", unit=unit, set=lines[0], alternatives=lines[1:]
    )


def needs_of(plan: Plan) -> list[Fact]:
    """The columns must have been named."""
    needs = []
    if plan.lacks_results:
        first, *others = [name for group in plan.knowledge.measured for name in group]
        need = _missing(plan, first)
        meaning = f"{need.meaning} No column was recognised as a result to compare with the model."
        lines = [line for name in others for line in _column_lines(plan, name, _near(plan, name))]
        rates = [name for name in others if plan.knowledge.quantities[name].unit.endswith("/s")]
        bare = [x for x in spare_columns(plan) if not x.found.unit and PER_TIME.search(x.found.heading)]
        lines = [
            *(line for name in rates for line in _column_lines(plan, name, bare)),
            *need.alternatives,
            *lines,
        ]
        for name, column in further_results(plan).items():
            meaning += f" '{column.found.heading}' seems to be another result. {_meaning(plan, name)}"
            wrong = [line for x in (first, *others) for line in _column_lines(plan, x, [column])]
            lines = _column_lines(plan, name, [column]) + [line for line in lines if line not in wrong]
        needs.append(need.model_copy(update={"meaning": meaning, "alternatives": lines}))
    needs += [_question(plan, name, columns) for name, columns in plan.questions.items()]
    needs += [_missing(plan, name) for name in plan.route.missing]
    others = {column.name: column for column in (*plan.layout.key, plan.layout.clock) if column}
    for name, column in (others | plan.columns).items():
        for key in (key for key, value in column.settings.items() if value == BLANK):
            line = set_line(f"{name}.{key}", f"{BLANK} Pa" if key == "barometer" else BLANK)
            meaning = ABOUT_KEYS[key].format(column.found.heading)
            may_be_absolute = key == "barometer" and not gauge_of(str(column.settings.get("unit", "")))
            if may_be_absolute:
                meaning = ABOUT_VACUUM if is_vacuum_reading(column.found) else ABOUT_GAUGE
                meaning = meaning.format(column.found.heading)
            needs.append(
                Fact(
                    name=f"{name}.{key}",
                    meaning=meaning,
                    set="--date-order ?" if key == "date_order" else line,
                    alternatives=[set_line(f"{name}.{key}", ABSOLUTE)] if may_be_absolute else [],
                )
            )
    return needs


def defaults_of(plan: Plan) -> list[Fact]:
    found, left = {}, not_given(plan)
    for model in in_use(plan):
        declared = model.drafting.confirm
        tares = [f"{name}_tare" for name in plan.route.used if f"{name}_tare" in model.arguments]
        for name in (*(model.inputs if declared is None else declared), *tares):
            quantity = model.arguments[name]
            if name in left and quantity.default is not None and name not in found:
                value = quantity.default if quantity.choices else f"{quantity.default:g} {quantity.unit}"
                line = set_line(name, str(value).strip())
                found[name] = Fact(name=name, meaning=_meaning(plan, name), unit=quantity.unit, set=line)
    return list(found.values())


def _agrees(plan: Plan, name: str, column: Column) -> bool:
    """Tell whether a column says just what `--set` says."""
    quantity, text, found = plan.knowledge.quantities[name], plan.facts.values[name], column.found
    if quantity.choices:
        return all(choice_named(cell, quantity.choices) == text for cell in set(plan.layout.cells(column)))
    try:
        ends = [
            amount_in_si(f"{float(end)!r} {found.unit or ''}", quantity.unit, True)
            for end in found.range or ()
        ]
    except ValueError:  # it has no unit, or that of a gauge pressure
        return False
    value = amount_in_si(text, quantity.unit)
    return bool(ends) and all(math.isclose(end, value, rel_tol=SAME_VALUE) for end in ends)


def warnings_of(plan: Plan) -> Iterator[str]:
    found, used = plan.assignment, plan.route.used
    for name, text in plan.facts.values.items():
        column = found.columns.get(name)
        if name not in used:
            yield f"{set_line(name, text)} is not used: nothing that was drafted takes {name}."
        elif column and not _agrees(plan, name, column):
            yield f"{set_line(name, text)} takes the place of the column '{found.label(column)}'."
    for name, text in plan.facts.columns.items():
        if name not in used and text != NO_COLUMN and name not in plan.unreadable:
            yield f"{set_line(f'{name}.column', text)} is not used: nothing that was drafted takes {name}."
    for name, column in plan.unreadable.items():
        if name not in plan.route.missing:
            choices = ", ".join(plan.knowledge.quantities[name].choices)
            yield f"The column '{found.label(column)}' is not used as {name}, which is one of {choices}."
    clock = plan.columns.get("time")
    if clock and clock.found.kind == "number" and (clock.found.range or (0, 0))[0] > 0:
        for name in (step.gives for step in plan.route.steps if step.summary == "first"):
            yield f"The times do not begin at zero, yet {name} is taken from the first reading. Give it with --set."
    yield from warnings_of_unused(plan)


def _on_noise(plan: Plan) -> Iterator[str]:
    """A summary carries the noise of its log, against which a study would judge the model if nothing else is stated."""
    for step in plan.route.steps:
        if (
            step.summary
            and step.summary != "first"
            and step.of not in plan.facts.settings
            and not plan.facts.of_rig
        ):
            line = set_line(f"{step.of}.accuracy", BLANK)
            yield f"Only the noise of {step.of} is known, so the verdict may be too strict. Add {line} if you can."


def _on_mistaken(plan: Plan) -> Iterator[str]:
    """Say what a result means, where its heading could as well be that of another."""
    outputs = {x: own for x, own in plan.knowledge.model.outputs.items() if x in word_list("mistaken")}
    for name in (x for x in outputs if x in plan.columns and x not in plan.facts.columns):
        if others := [f"{x} ({outputs[x].about})" for x in outputs if x not in plan.columns]:
            label = plan.assignment.label(plan.columns[name])
            line = set_line(f"{next(x for x in outputs if x not in plan.columns)}.column", label)
            taken = f"'{label}' is taken as {name} ({outputs[name].about})."
            yield f"{taken} If it is {' or '.join(others)}, say so, as in {line}."


def notes_of(plan: Plan) -> Iterator[str]:
    """Say where each quantity comes from, so that a wrong match is seen at once."""
    found = plan.assignment
    for name, column in plan.columns.items():
        note = f"{name} is {'the mean of ' if name in plan.averaged else ''}'{column.found.heading}'"
        if second := found.seconds.get(name):
            place = "the log" if any(second is other for other in plan.layout.rows) else "the run sheet"
            note += f". To take it from {place} instead, use {_column_lines(plan, name, [second])[0]}"
        if (barometer := column.settings.get("barometer", BLANK)) != BLANK:
            note += f", with a barometer of {barometer}"
        yield note + "."
    for step in plan.route.steps:
        unit = pretty(plan.knowledge.quantities[step.gives].unit)
        how = step.formula or (
            f"from {step.model}" if step.model else f"the {step.summary} of {step.of} in each run"
        )
        yield f"{step.gives} is {how}" + (f", in {unit}." if step.formula and unit else ".")
    if unused := unused_of(plan):
        yield f"Not used: {quoted(unused)}."
    for name, column in further_results(plan).items():
        yield f"To compare {name} with the model, add {_column_lines(plan, name, [column])[0]}."
    yield from _on_mistaken(plan)
    yield from _on_noise(plan)
