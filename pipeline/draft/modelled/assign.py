"""Which column holds which quantity: as the user says, or else as the headings suggest."""

import re
from collections import Counter
from dataclasses import dataclass, field

from ...base.errors import InputError, nearest
from ...read.header import positions, split_heading
from ...read.preamble import settings_above
from ...workspace.schema import QuantitySpec
from ..fields import facts_above
from ..guesses import BLANK, Column
from ..matching import Matches, has_dimension, is_plausible, match_columns
from .facts import NO_COLUMN, Facts, set_line
from .knowledge import Knowledge
from .layouts import Layout

DURATION = re.compile(r"\d+:\d\d(?::\d\d)?(?:\.\d+)?")


@dataclass
class Assignment:
    """`guesses` says of a doubtful match what was guessed. `questions` has the candidates for a quantity.

    `seconds` are further columns that match a quantity, as when both the log and its sheet give a temperature.
    `rivals` has the other quantities that a question's only candidate could be.
    `labels` gives, by a column's id, the words by which `--set` names it.
    """

    columns: dict[str, Column] = field(default_factory=dict)
    guesses: dict[str, str] = field(default_factory=dict)
    questions: dict[str, list[Column]] = field(default_factory=dict)
    seconds: dict[str, Column] = field(default_factory=dict)
    rivals: dict[str, list[str]] = field(default_factory=dict)
    above: list[Column] = field(default_factory=list)
    above_sheet: list[Column] = field(default_factory=list)
    labels: dict[int, str] = field(default_factory=dict)

    def label(self, column: Column) -> str:
        return self.labels.get(id(column), column.found.heading)


def is_duration(layout: Layout, column: Column) -> bool:
    """Tell whether a list of tests has hours and minutes with no date in this column, such as 08:00."""
    if column.found.kind != "time" or layout.clock or "date_column" in column.settings:
        return False
    return all(DURATION.fullmatch(cell) for cell in layout.cells(column) if cell)


def offered(layout: Layout) -> list[Column]:
    """Give the columns that may hold a quantity. Those that name the runs and the clock do not."""
    joining = [pair.ours.column for pair in layout.sheet.match.pairs] if layout.sheet else []
    own = [*layout.key, *joining, layout.clock]
    names = [pair.theirs.column for pair in layout.sheet.match.pairs] if layout.sheet else []
    own += [column for column in names if column.found.kind == "text"]
    return [
        column
        for column in (*layout.rows, *layout.per_run)
        if (column.found.kind != "time" or is_duration(layout, column))
        and not any(column is other for other in own)
    ]


def could_be(column: Column, spec: QuantitySpec) -> bool:
    """Whether a column has the quantity's dimension. One of numbers with no unit may have any."""
    if spec.text or column.found.kind == "text":
        return spec.text and column.found.kind == "text"
    return has_dimension(column.found, spec)


def _chosen(
    name: str, text: str, columns: list[Column], found: Assignment, spec: QuantitySpec, has_unit: bool
) -> Column:
    """If the user `has_unit` to give, the heading's own does not matter."""
    labels = [found.label(column) for column in columns]
    places = [place for place, label in enumerate(labels) if label == text] or positions(labels, text)
    places = places or [place for place, column in enumerate(columns) if column.name == text]
    line = set_line(f"{name}.column", text)
    if len(places) != 1:
        raise InputError(f"{line}: no one column has this heading. {nearest(text, labels)}")
    column = columns[places[0]]
    if not (could_be(column, spec) or (has_unit and column.found.kind == "number")):
        kind = "text" if spec.text else f"in a unit like {spec.unit}" if spec.unit else "a plain number"
        remedy = f" If its heading misleads, add {set_line(f'{name}.unit', BLANK)}."
        remedy = remedy if column.found.unit and not spec.text else ""
        raise InputError(f"{line}: {name} must be {kind}, and this column is not.{remedy}")
    if other := next((other for other, taken in found.columns.items() if taken is column), None):
        raise InputError(f"{line}: this column is {other} already.")
    return column


def _matches(pool: list[Column], wanted: dict[str, QuantitySpec]) -> Matches:
    """The positions are places in the pool, whose columns may come from several files.

    Its only times are durations, which are matched as numbers of seconds would be.
    """
    as_seconds = {"kind": "number", "unit": "s"}
    columns = [
        column.found.model_copy(
            update={"position": place} | (as_seconds if column.found.kind == "time" else {})
        )
        for place, column in enumerate(pool)
    ]
    return match_columns(columns, wanted)


def _take(
    name: str,
    knowledge: Knowledge,
    facts: Facts,
    offers: list[tuple[list[Column], Matches]],
    found: Assignment,
) -> None:
    """Take a certain match before a guess, and a guess before a question. Earlier offers are preferred.

    A column with no plausible value is a question too, unless the user has said how to read it.
    """
    quantity = knowledge.quantities[name]
    matched = [(pool, matches) for pool, matches in offers if name in matches.found]
    matched.sort(key=lambda offer: name not in offer[1].certain)
    if matched:
        pool, matches = matched[0]
        column = pool[matches.found[name]]
        is_doubted = name in matches.doubts and name not in facts.settings
        if is_doubted and not is_plausible(column.found, knowledge.specs[name]):
            found.questions[name] = [column]
            return
        found.columns[name] = column
        if name in matches.guessed:
            doubt = matches.doubts.get(name)
            meaning = f" ({quantity.about})" if quantity.about else ""
            found.guesses[name] = f"that this is {name}{meaning}" + (f", although {doubt}" if doubt else "")
        for pool, matches in matched[1:]:
            found.seconds[name] = pool[matches.found[name]]
    elif asked := [pool[place] for pool, matches in offers for place in matches.questions.get(name, ())]:
        found.questions[name] = asked


def _thin_questions(found: Assignment, facts: Facts) -> None:
    """Ask nothing of a column that is taken, and ask only once of a column that could be several quantities."""
    questions, found.questions = found.questions, {}
    for name, candidates in questions.items():
        left = [c for c in candidates if not any(c is x for x in found.columns.values())]
        if not left or name in facts.values or name in facts.of_rig:
            continue
        twins = (x for x, own in found.questions.items() if len(own) == len(left) == 1 and own[0] is left[0])
        if twin := next(twins, None):
            found.rivals.setdefault(twin, []).append(name)
        else:
            found.questions[name] = left


def _take_from_above(layout: Layout, wanted: dict[str, QuantitySpec], found: Assignment) -> None:
    """Take the facts above the header of every file, and then those above the header of their run sheet."""
    grids = [file.entry.grid for file in layout.files]
    each = [{split_heading(x.heading)[0] for x in settings_above(grid)} for grid in grids]
    labels = each[0].intersection(*each) - {str(x.settings["from"]) for x in layout.labels}
    above = facts_above(grids[0], wanted, labels)
    found.columns |= above
    found.above = list(above.values())
    if layout.sheet:
        above = facts_above(layout.sheet.entry.grid, {x: wanted[x] for x in wanted if x not in above})
        found.columns |= above
        found.above_sheet = list(above.values())


def assigned(layout: Layout, knowledge: Knowledge, facts: Facts) -> Assignment:
    found, columns = Assignment(), offered(layout)
    headings = Counter(column.found.heading for column in columns)
    for column in columns:
        is_plain = headings[column.found.heading] == 1 and column.found.heading
        found.labels[id(column)] = column.found.heading if is_plain else column.name
    for name, text in facts.columns.items():
        if text != NO_COLUMN:
            is_clock = layout.clock and text in (layout.clock.found.heading, layout.clock.name)
            has_unit = "unit" in facts.settings.get(name, {})
            among = [layout.clock] if layout.clock and is_clock else columns
            found.columns[name] = (
                among[0] if is_clock else _chosen(name, text, among, found, knowledge.specs[name], has_unit)
            )
    wanted = {name: knowledge.specs[name] for name in knowledge.sought if name not in facts.columns}
    if layout.clock and not layout.averaged and not any(x is layout.clock for x in found.columns.values()):
        if "time" in wanted:
            found.columns["time"] = layout.clock
            del wanted["time"]
        elif layout.clock.found.kind == "number":
            columns.append(layout.clock)
    free = [column for column in columns if not any(column is other for other in found.columns.values())]
    in_rows = [column for column in free if any(column is other for other in layout.rows)]
    per_run = [column for column in free if not any(column is other for other in in_rows)]
    offers = [(pool, _matches(pool, wanted)) for pool in (in_rows, per_run)]
    results = {*knowledge.model.outputs} - {*knowledge.model.inputs}
    for name in wanted:
        is_reading = (
            knowledge.is_history(name) or name in results or not layout.clock
        ) and not layout.averaged
        _take(name, knowledge, facts, offers if is_reading else offers[::-1], found)
    _thin_questions(found, facts)
    lacking = wanted.keys() - {*found.columns, *found.questions, *results, "time"}
    _take_from_above(layout, {x: wanted[x] for x in wanted if x in lacking}, found)
    return found
