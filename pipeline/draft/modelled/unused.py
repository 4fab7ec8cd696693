"""The account of the columns and the stated facts that a plan does not use, and of what they may be."""

from collections.abc import Iterator

from ....models.declare import Model
from ...base.limits import choice_named, limits_in_si, units_that_fit
from ...base.wording import listing
from ...read.printed_units import unit_in
from ...workspace.schema import QuantitySpec
from ..guesses import PLAIN_NAME, PLAIN_UNIT, Column
from ..matching import Fit, fit_of, has_dimension, is_plausible, is_ruled_out
from ..records import PeekedColumn
from ..words import boiling_points, is_known_by_name_only
from .assign import offered
from .facts import set_line
from .plan import Plan
from .stated import Stated, barometer_in, stated_in
from .uncertainties import uncertainties_in_use

MOST_NAMED = 8  # in one line
MOST_OFFERED = 3  # quantities that one column may be
SAME_TEMPERATURE = 0.02  # the share by which a default may differ from a cryogen's boiling point


def in_use(plan: Plan) -> list[Model]:
    return [plan.knowledge.model, *(plan.knowledge.models[x.model] for x in plan.route.steps if x.model)]


def not_given(plan: Plan) -> dict[str, Model]:
    """Give the arguments that are left to their defaults, or left out, each with a model that takes it."""
    given = {*plan.route.used, *plan.route.missing, *plan.fit, *(step.gives for step in plan.route.steps)}
    return {name: x for x in in_use(plan)[::-1] for name in x.arguments if name not in given}


def _busy(plan: Plan) -> list[Column]:
    """Give the columns that are in use, or of which `add` speaks elsewhere."""
    columns = plan.assignment.columns
    busy = [columns[name] for name in plan.route.used if name in columns]
    busy += [column for candidates in plan.questions.values() for column in candidates]
    busy += [column for name, column in plan.assignment.seconds.items() if name in plan.route.used]
    return [*busy, *plan.unreadable.values()]


def spare_columns(plan: Plan) -> list[Column]:
    busy = _busy(plan) + uncertainties_in_use(plan)
    return [column for column in offered(plan.layout) if not any(column is other for other in busy)]


def spare_lines(plan: Plan) -> list[Stated]:
    """Give the stated facts that have not become a column, or the barometer of one."""
    layout = plan.layout
    labels = {x.settings["from"] for x in (*layout.labels, *_busy(plan)) if x.settings.get("above")}
    if any("barometer" in x.settings for x in plan.columns.values()) and (line := barometer_in(layout)):
        labels.add(line.label)
    return [line for line in stated_in(layout) if line.label not in labels]


def unused_of(plan: Plan) -> list[str]:
    """Give the headings of the columns of numbers, and the labels of the stated facts, that nothing uses."""
    numbers = [column for column in spare_columns(plan) if column.found.kind == "number"]
    return [*map(plan.assignment.label, numbers), *(line.label for line in spare_lines(plan))]


def quoted(names: list[str]) -> str:
    more = [f"{len(names) - MOST_NAMED} more"] if len(names) > MOST_NAMED else []
    return listing([*(f"'{name}'" for name in names[:MOST_NAMED]), *more])


def _has_kind(found: PeekedColumn, spec: QuantitySpec) -> bool:
    """A heading whose unit cannot be read may have any dimension. One with no unit is a plain number."""
    if spec.text or found.kind == "text":
        return spec.text and found.kind == "text"
    if found.unit or found.kind == "time":
        return has_dimension(found, spec)
    unread = unit_in(found.heading).unread
    if unread and not PLAIN_UNIT.fullmatch(unread):
        return bool(spec.unit)
    limits = limits_in_si(spec.min, spec.max, spec.unit)
    return not spec.unit and bool(units_that_fit(found.range or (0, 0), limits, ""))


def may_be(plan: Plan, found: PeekedColumn, cells: list[str], name: str) -> bool:
    """Tell whether a column or a line could hold a quantity, by its dimension, its words and its choices."""
    spec, choices = plan.knowledge.specs[name], plan.knowledge.quantities[name].choices
    if not _has_kind(found, spec) or is_ruled_out(found, name, spec):
        return False
    if choices:
        return any(choice_named(cell, choices) for cell in set(cells))
    if fit_of(found, name, spec):
        return True
    return bool(found.unit) or not PLAIN_NAME.search(found.name)


def further_results(plan: Plan) -> dict[str, Column]:
    """Give the spare columns that have the name of an output which is compared only if the user asks."""
    knowledge = plan.knowledge
    taken = {*knowledge.sought, *plan.route.used, *plan.facts.columns}
    names = [x for x in knowledge.model.outputs if x in knowledge.specs and x not in taken]
    return {
        name: column
        for column in (() if plan.reduces else spare_columns(plan))
        for name in names
        if fit_of(column.found, name, knowledge.specs[name]) >= Fit.ALIAS
    }


def _left_to_default(plan: Plan) -> dict[str, bool]:
    """Give the arguments that nothing gives, and whether a column needs one of their names to be taken for them."""
    groups = [group for model in in_use(plan) for group in model.one_of if set(group) & {*plan.route.used}]
    quantities = plan.knowledge.quantities
    return {
        name: name not in model.inputs
        or is_known_by_name_only(name)
        or not (quantities[name].unit or quantities[name].choices)
        for name, model in not_given(plan).items()
        if name not in plan.facts.columns
        and name not in plan.unreadable
        and (quantities[name].adds or not any(name in group for group in groups))
    }


def _defaults_it_may_be(plan: Plan, found: PeekedColumn, cells: list[str]) -> list[str]:
    """If its words fit some of them, give those alone."""
    specs = plan.knowledge.specs
    fits = {
        name: fit
        for name, needs_name in _left_to_default(plan).items()
        if may_be(plan, found, cells, name)
        and (fit := fit_of(found, name, specs[name])) >= (Fit.PARTIAL if needs_name else Fit.NONE)
        and (fit or (found.kind == "number" and is_plausible(found, specs[name])))
    }
    best = max(fits.values(), default=Fit.NONE)
    return [name for name, fit in fits.items() if fit == best or best < Fit.PARTIAL][:MOST_OFFERED]


def _input_it_rivals(plan: Plan, found: PeekedColumn) -> str | None:
    """Give a quantity in use which this may be, or to which it may add, as a heater does to a heat leak."""
    for name, column in plan.columns.items():
        spec = plan.knowledge.specs[name]
        is_alike = bool(found.unit and spec.unit) and name != "time" and _has_kind(found, spec)
        is_twin = found.name == column.found.name and found.unit != column.found.unit
        is_possible = is_alike and not is_twin and is_plausible(found, spec)
        if is_possible and not is_ruled_out(found, name, spec, strictly=True):
            return name
    return None


def _on_cryogen(plan: Plan, subject: str, found: PeekedColumn, cells: list[str]) -> Iterator[str]:
    """The name of a cryogen says what its temperature is."""
    for name in _left_to_default(plan) if found.kind == "text" else ():
        points, default = boiling_points(name), plan.knowledge.quantities[name].default
        named = filter(None, (choice_named(cell, points) for cell in dict.fromkeys(cells)))
        for fluid in dict.fromkeys(named) if isinstance(default, int | float) else ():
            if abs(points[fluid] - float(default or 0)) > SAME_TEMPERATURE * points[fluid]:
                line = set_line(name, f"{points[fluid]} K")
                yield (
                    f"{subject} names {fluid}, but {name} is left at {default:.4g} K. "
                    f"If that is the cryogen of every test, and it boils at one atmosphere, add {line}."
                )


def _beside(plan: Plan, name: str, found: PeekedColumn, line: str) -> str:
    """Say what is used in its place. What has the name of another quantity is not offered as this one."""
    words = f"{name} is taken from '{plan.assignment.label(plan.columns[name])}' alone."
    others = (
        x for x, spec in plan.knowledge.specs.items() if x != name and fit_of(found, x, spec) >= Fit.ALIAS
    )
    words += "" if any(others) else f" To take this instead, use {line}."
    return f"{words} If one must be added to the other or subtracted, give the file a column with the result."


def _on_columns(plan: Plan) -> Iterator[str]:
    """Columns that may be the same quantities, as a row of sensors may, share one warning."""
    groups: dict[tuple[str, ...], list[Column]] = {}
    for column in spare_columns(plan):
        found = column.found
        cells = plan.layout.cells(column) if found.kind == "text" else []
        yield from _on_cryogen(plan, f"The column '{plan.assignment.label(column)}'", found, cells)
        if names := _defaults_it_may_be(plan, found, cells) or [
            *filter(None, [_input_it_rivals(plan, found)])
        ]:
            groups.setdefault(tuple(names), []).append(column)
    for names, columns in groups.items():
        labels = [plan.assignment.label(column) for column in columns]
        subject = (
            f"The column {quoted(labels)} is" if len(labels) == 1 else f"The columns {quoted(labels)} are"
        )
        line = set_line(f"{names[0]}.column", labels[0])
        if names[0] in plan.columns:
            yield f"{subject} not used, and {_beside(plan, names[0], columns[0].found, line)}"
        else:
            which = "it" if len(labels) == 1 else "one"
            yield f"{subject} not used. If {which} is {' or '.join(names)}, say so, as in {line}."


def _on_lines(plan: Plan) -> Iterator[str]:
    for line in spare_lines(plan):
        subject = f"'{line.label}: {line.value}' (line {line.line} of {line.file})"
        caution = "" if line.is_common else " Not every test states this value, so a column may serve better."
        yield from _on_cryogen(plan, subject, line.found, [line.value])
        if names := _defaults_it_may_be(plan, line.found, [line.value]):
            option = set_line(names[0], line.value)
            yield f"{subject} is not used. If it is {' or '.join(names)}, add {option}.{caution}"
        elif name := _input_it_rivals(plan, line.found):
            yield f"{subject} is not used, and {_beside(plan, name, line.found, set_line(name, line.value))}"
        elif not line.is_common:
            specs = plan.knowledge.specs
            for name in (x for x in plan.facts.values if fit_of(line.found, x, specs[x]) >= Fit.ALIAS):
                option = set_line(name, plan.facts.values[name])
                yield f"{option} holds for every test, although the files state '{line.label}' test by test."


def warnings_of_unused(plan: Plan) -> Iterator[str]:
    yield from _on_columns(plan)
    yield from _on_lines(plan)
