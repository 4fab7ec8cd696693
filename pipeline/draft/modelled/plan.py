"""A plan for one layout: its columns, its reductions, and the rows that a study of it compares."""

import re
from dataclasses import dataclass, replace
from typing import Literal

from ....models.declare import Derivation
from ...base.errors import InputError
from ...base.limits import choice_named
from ...read.kinds import is_blank
from ..guesses import Column
from .assign import Assignment, assigned
from .facts import Facts
from .knowledge import Knowledge
from .layouts import Layout
from .search import Route, Search

Points = Literal["rows", "runs", "steady"]
START = "start_time"  # a model declares this if its test may begin after its log does
LOG_TIME = "log_time"  # and this too if its `time` counts from that start
MOST_BLANK = 0.5  # of a column, beyond which its quantity's default may be the better choice


@dataclass(frozen=True)
class Plan:
    """`outputs` are compared in a study, unless the model `reduces`. `points` says what each compared row is.

    `channels` are the quantities in use that change within a run. Those that are `averaged` are needed as one
    value for each run. A column whose text is none of a quantity's choices is `unreadable`.
    The channels that are `timed` give a result which depends on when the test began.
    """

    knowledge: Knowledge
    facts: Facts
    layout: Layout
    assignment: Assignment
    route: Route
    outputs: list[str]
    fit: list[str]
    reduces: str | None
    points: Points
    channels: list[str]
    averaged: list[str]
    unreadable: dict[str, Column]
    lacks_results: bool
    timed: tuple[str, ...] = ()

    @property
    def columns(self) -> dict[str, Column]:
        """The columns in use, by quantity. A value from `--set` takes the place of a column."""
        return {
            name: column
            for name, column in self.assignment.columns.items()
            if name in self.route.used and name not in self.facts.values
        }

    @property
    def questions(self) -> dict[str, list[Column]]:
        return {
            name: columns
            for name, columns in self.assignment.questions.items()
            if name in self.route.used and name not in (*self.facts.values, *self.facts.of_rig)
        }

    @property
    def lasts_the_log(self) -> bool:
        """Whether each run has one result, whose time is the length of its log."""
        return self.layout.averaged and self.columns.get("time") is self.layout.clock

    @property
    def counts_from_first(self) -> bool:
        """Whether the time since each run began must be worked out, as when one file has the stamps of several."""
        if self.lasts_the_log:
            return True
        layout, clock = self.layout, self.columns.get("time")
        is_stamped = clock is not None and clock.found.kind == "time" and len(layout.runs) > 1
        return is_stamped and not layout.logs and "time" in self.knowledge.model.inputs and not self.reduces

    @property
    def rank(self) -> tuple[bool, int, int]:
        """The least is the best. It has results, lacks the least, and uses the most columns that are certain."""
        certain = self.columns.keys() - self.assignment.guesses.keys()
        return self.lacks_results, len(self.route.missing) + len(self.questions), -len(certain)


def _choices_in(knowledge: Knowledge, layout: Layout, name: str, column: Column) -> set[str]:
    """Give the choices of a quantity that a column names, in lower case."""
    choices = knowledge.quantities[name].choices
    return {choice.lower() for cell in set(layout.cells(column)) if (choice := choice_named(cell, choices))}


def _search(knowledge: Knowledge, facts: Facts, layout: Layout, found: Assignment) -> Search:
    values = {**facts.of_rig, **facts.values}
    columns = {name: column for name, column in found.columns.items() if name not in facts.values}
    asked = {name: candidates for name, candidates in found.questions.items() if name not in values}
    choices = {name: {text.lower()} for name, text in values.items()}
    choices |= {
        name: _choices_in(knowledge, layout, name, column)
        for name, column in columns.items()
        if knowledge.quantities[name].choices
    }
    candidates = {name: [column] for name, column in columns.items()} | asked
    channels = {name for name, own in candidates.items() if any(map(layout.is_channel, own))}
    is_log = layout.is_long or bool(layout.runs)
    return Search(knowledge, {*values, *candidates}, set(asked), channels, choices, is_log)


def _tell_apart(knowledge: Knowledge, facts: Facts, found: Assignment) -> None:
    """Of quantities that are easily confused, a column is the one whose mark its heading has, or else a question."""
    marks = {name: x for model in knowledge.models.values() for name, x in model.drafting.marks.items()}
    for name in [name for name in marks if name in found.columns and name not in facts.columns]:
        column = found.columns[name]
        unit = knowledge.quantities[name].unit
        others = [x for x in marks if x not in (*found.columns, *found.questions, *facts.columns)]
        names = [name, *(x for x in others if knowledge.quantities[x].unit == unit)]
        heading = f"{column.found.heading} {column.found.unit or ''}".replace("_", " ")
        marked = [x for x in names if re.search(marks[x], heading, re.IGNORECASE)]
        if marked == [name]:
            continue
        del found.columns[name]
        found.guesses.pop(name, None)
        if len(marked) == 1:
            found.columns[marked[0]] = column
            found.guesses[marked[0]] = f"that this is {marked[0]}"
        else:
            found.questions[name] = [column]
            found.rivals[name] = names[1:]


def blank_rows(layout: Layout, column: Column) -> tuple[int, int]:
    """Give the number of tests that have no value in a column, and the number of all. A log's gaps do not count."""
    is_in_table = not layout.clock and any(column is other for other in layout.rows)
    is_in_sheet = layout.sheet and any(column is other for other in layout.sheet.columns)
    cells = layout.cells(column) if is_in_table or is_in_sheet else []
    return sum(map(is_blank, cells)), len(cells)


def _ask_of_sparse(knowledge: Knowledge, facts: Facts, layout: Layout, found: Assignment) -> None:
    """A column that is mostly blank would lose most of the tests, which its quantity's default would keep."""
    for name, column in list(found.columns.items()):
        if knowledge.quantities[name].default is not None and name not in (*facts.columns, *facts.values):
            blank, count = blank_rows(layout, column)
            if blank > MOST_BLANK * count:
                found.questions[name] = [found.columns.pop(name)]


def _time_of_results(knowledge: Knowledge, facts: Facts, layout: Layout, found: Assignment) -> None:
    """Where nothing says how long a test with one result lasted, its log does."""
    said = (*found.columns, *found.questions, *facts.values, *facts.of_rig, *facts.columns)
    if layout.averaged and layout.clock and "time" in knowledge.sought and "time" not in said:
        found.columns["time"] = layout.clock


def _unreadable(knowledge: Knowledge, layout: Layout, found: Assignment) -> dict[str, Column]:
    """Take out the columns of text that has none of the words which the model knows."""
    unreadable = {}
    for name, column in list(found.columns.items()):
        if knowledge.quantities[name].choices and not _choices_in(knowledge, layout, name, column):
            unreadable[name] = found.columns.pop(name)
    return unreadable


def _points(knowledge: Knowledge, layout: Layout, route: Route, reduces: str | None, varies: bool) -> Points:
    model = knowledge.model
    if layout.averaged or reduces == "runs":
        return "runs"
    if model.by_run or "time" in model.inputs:
        return "rows"
    if any(map(knowledge.takes_runs, route.steps)):
        return "runs"
    return "steady" if varies and layout.is_long and not reduces else "rows"


def _with_start(plan: Plan) -> Plan:
    """Find the channels that are timed, and count the model's time from the start, if that was set."""
    knowledge, layout, route = plan.knowledge, plan.layout, plan.route
    if START not in knowledge.quantities or not layout.clock or layout.averaged:
        return plan
    counts = LOG_TIME in knowledge.quantities and plan.columns.get("time") is layout.clock
    slopes = [step.of for step in route.steps if step.summary == "slope"]
    results = [x for x in plan.channels if counts and x in knowledge.model.outputs]
    timed = tuple(name for name in (*slopes, *results) if name in plan.columns)
    if START in plan.facts.values and counts:
        plan.assignment.columns[LOG_TIME] = plan.assignment.columns.pop("time")
        used = (*(LOG_TIME if name == "time" else name for name in route.used), START)
        route = Route((*route.steps, Derivation("time", f"{LOG_TIME} - {START}")), used, route.missing)
    elif START in plan.facts.values and timed:
        route += Route(used=(START,))
    return replace(plan, route=route, timed=timed)


def _planned(knowledge: Knowledge, facts: Facts, layout: Layout) -> Plan | None:
    model, found = knowledge.model, assigned(layout, knowledge, facts)
    unreadable = _unreadable(knowledge, layout, found)
    _tell_apart(knowledge, facts, found)
    _ask_of_sparse(knowledge, facts, layout, found)
    _time_of_results(knowledge, facts, layout, found)
    search = _search(knowledge, facts, layout, found)
    chosen = [name for name in model.outputs if name in facts.columns and name not in knowledge.sought]
    groups = [*knowledge.measured, *((name,) for name in chosen)]
    results = {} if model.drafting.reduces else search.outputs(groups)
    is_plain = not (results or model.parameters or model.drafting.measured or model.drafting.derivations)
    reduces = (
        model.drafting.reduces or ("both" if model.by_run else "rows") if is_plain else model.drafting.reduces
    )
    fitted = model.drafting.fit or [name for name, quantity in model.parameters.items() if quantity.required]
    fit = [] if reduces else [name for name in fitted if name not in search.at_hand]
    measuring = sum(results.values(), Route())
    if layout.sheet and layout.clock and results:
        if layout.averaged == bool(search.channels.intersection(measuring.used) - {"time"}):
            return None
    elif layout.averaged:
        return None
    route = measuring + search.feeding(model, [*fit, *results])
    further = [x for name, names in model.drafting.fit_with.items() if name in route.used for x in names]
    fit += [name for name in further if fit and name not in search.at_hand]
    channels = [name for name in route.used if name in search.channels and name != "time"]
    points = _points(knowledge, layout, route, reduces, bool(channels))
    in_use = [model, *(knowledge.models[x.model] for x in route.steps if x.model)]
    histories = {name for x in in_use for name, quantity in x.inputs.items() if quantity.history}
    histories |= {x.of for x in route.steps if x.summary}
    if points == "runs":
        averaged = [name for name in channels if name not in histories]
    else:
        averaged = [x for x in channels if model.by_run and x in model.arguments and x not in histories]
    outputs = [name for group in knowledge.measured for name in group] if reduces else list(results)
    plan = Plan(
        knowledge=knowledge,
        facts=facts,
        layout=layout,
        assignment=found,
        route=route,
        outputs=outputs,
        fit=fit,
        reduces=reduces,
        points=points,
        channels=channels,
        averaged=averaged,
        unreadable=unreadable,
        lacks_results=not (results or reduces),
    )
    return _with_start(plan)


def best_plan(knowledge: Knowledge, facts: Facts, layouts: list[Layout]) -> Plan:
    """Among plans that are equally good, that of the earliest layout is taken."""
    plans, errors = [], []
    for layout in layouts:
        try:
            plans += filter(None, [_planned(knowledge, facts, layout.afresh())])
        except InputError as error:  # a column that was chosen is not in this layout
            errors.append(error)
    if not plans:
        raise errors[-1]
    return min(plans, key=lambda plan: plan.rank)
