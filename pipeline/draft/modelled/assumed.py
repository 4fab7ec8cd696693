"""What a draft takes for granted: what a column means, and when the test of a log began."""

import re
from collections.abc import Iterator

import numpy as np

from ...base.amounts import amount_in_si
from ...base.errors import InputError
from ...read.kinds import number_in
from ..guesses import BLANK, Column
from ..logs import cells_of
from ..records import Fact
from .facts import set_line
from .layouts import Layout
from .plan import LOG_TIME, START, Plan
from .unused import in_use, spare_lines

LEVEL = 0.1  # of a run's mean rate of change, below which its beginning counts as level
SHORTEST_LEAD = 0.05  # of a run's length, for a level beginning to be pointed out
MARGIN = 1e-3  # s, by which an exclusion stops short of the test's first reading


def applicable(plan: Plan, defaults: list[Fact]) -> list[Fact]:
    """Leave out the defaults that bear only on a quantity which is not in use."""
    assumptions = [x for model in in_use(plan) for x in model.drafting.assumes]
    idle = {x.settled_by for x in assumptions if x.of not in plan.route.used}
    return [default for default in defaults if default.name not in idle]


def _on_meanings(plan: Plan) -> Iterator[str]:
    for assumption in dict.fromkeys(x for model in in_use(plan) for x in model.drafting.assumes):
        column = plan.columns.get(assumption.of)
        if column is None or assumption.settled_by in plan.route.used:
            continue
        heading = f"{column.found.heading} {column.found.unit or ''}".replace("_", " ")
        if not re.search(assumption.mark, heading, re.IGNORECASE):
            unit = plan.knowledge.quantities[assumption.settled_by].unit
            line = set_line(assumption.settled_by, f"{BLANK} {unit}".strip())
            yield f"The column '{column.found.heading}' {assumption.says} Add {line} to settle this."


def _runs(layout: Layout, column: Column) -> list[np.ndarray]:
    """Give the numbers of a column of the log, run by run."""
    if layout.logs:
        return [np.array([number_in(x) for x in cells_of(file, column)]) for file in layout.files]
    numbers = np.array([number_in(cell) for cell in layout.cells(column)])
    if not layout.runs:
        return [numbers]
    names = np.array(layout.cells(layout.key[0]))
    return [numbers[names == name] for name in dict.fromkeys(names)]


def _level_until(times: np.ndarray, values: np.ndarray) -> float | None:
    """Give the time until which a run's readings hardly change, if they begin so."""
    known = np.isfinite(times) & np.isfinite(values)
    times, values = times[known], values[known]
    if len(times) < 3 or times[-1] <= times[0]:
        return None
    share = (times - times[0]) / (times[-1] - times[0])
    is_level = np.abs(values - values[0]) < LEVEL * share * abs(values[-1] - values[0])
    level = times[is_level & (share >= SHORTEST_LEAD)]
    return float(level[-1]) if len(level) else None


def _signs_of_another_start(plan: Plan, clock: Column) -> Iterator[str]:
    layout = plan.layout
    if clock.found.kind == "number":
        unit = clock.found.unit or ""
        times = _runs(layout, clock)
        first = max(np.fmin.reduce(own, initial=np.inf) for own in times)
        if first > 0 and "time" in plan.route.used:
            yield f"the clock reads {first:g} {unit}".strip() + " at the first reading"
        for name in plan.timed:
            column = plan.columns[name]
            ends = [x for x in map(_level_until, times, _runs(layout, column)) if x is not None]
            if ends:
                yield f"'{column.found.heading}' hardly changes until about {max(ends):g} {unit}".strip()
    for line in spare_lines(plan):
        try:
            amount_in_si(line.value, "s", True)
        except ValueError:
            continue
        yield f"the file states '{line.label}: {line.value}'"


def _start_and_times(plan: Plan) -> tuple[float, list[np.ndarray]]:
    """Give the start that was set, and each run's times, in seconds."""
    clock, text = plan.layout.clock, plan.facts.values[START]
    assert clock is not None
    unit = plan.facts.settings.get("time", {}).get("unit", clock.found.unit)
    if clock.found.kind != "number" or not unit:
        raise InputError(
            f"{set_line(START, text)}: the column '{clock.found.heading}' is not a number with a unit of time. "
            "Leave this out, and add a copy of the log that begins with the test."
        )
    start = amount_in_si(text, "s")
    times = [own[np.isfinite(own)] * amount_in_si(f"1 {unit}", "s") for own in _runs(plan.layout, clock)]
    if not all((own > start).any() for own in times):
        raise InputError(f"{set_line(START, text)}: a run has no reading after that. Give an earlier time.")
    return start, times


def before_the_start(plan: Plan) -> str | None:
    """Give the moment up to which the readings belong to no test, if there are any such."""
    if START not in plan.route.used:
        return None
    start, times = _start_and_times(plan)
    return f"{start - MARGIN:.3f} s" if any((own < start - MARGIN).any() for own in times) else None


def _on_start(plan: Plan) -> tuple[list[str], list[str]]:
    clock = plan.layout.clock
    if clock is None or not plan.timed:
        if LOG_TIME in plan.knowledge.quantities and (times := plan.columns.get("time")):
            about = plan.knowledge.quantities[START].about
            return [], [f"'{times.found.heading}' is taken to count from the time {about}."]
        return [], []
    if START in plan.route.used:
        start, times = _start_and_times(plan)
        is_read = all((np.abs(own - start) <= MARGIN).any() for own in times)
        firsts = [step.gives for step in plan.route.steps if step.summary == "first" and not is_read]
        return [f"No reading is at {START}, so {x} is a later one. Give it with --set." for x in firsts], []
    if "time" not in plan.route.used:
        taken = "each run's slope is taken over its whole log"
    elif clock.found.kind == "number":
        taken = f"each test begins where '{clock.found.heading}' reads zero"
    else:
        taken = "each test begins with its first reading"
    about = plan.knowledge.quantities[START].about
    if clock.found.kind == "number":
        line = set_line(START, f"{BLANK} {clock.found.unit or 's'}")
        remedy = f"add {line}, the time {about}"
    else:
        remedy = f"add a copy of the log that begins at the time {about}"
    if signs := list(_signs_of_another_start(plan, clock)):
        return [f"In this draft {taken}, but {', and '.join(signs)}. To settle this, {remedy}."], []
    return [], [f"In this draft {taken}. If the test began at another time, {remedy}."]


def assumptions_of(plan: Plan) -> tuple[list[str], list[str]]:
    """Give the warnings about assumptions that the files put in doubt, and the notes about the others."""
    warnings, notes = _on_start(plan)
    return [*_on_meanings(plan), *warnings], notes
