"""The names and the manifest's keys of the columns, once a plan has said what each is for."""

import re

from ...base.errors import InputError
from ...base.limits import limits_in_si, units_that_fit
from ...base.units import gauge_of, parse_unit
from ...read.printed_units import MICRONS, unit_in
from ...read.times import read_times
from ...workspace.schema import QuantitySpec
from ..guesses import BLANK, Column, as_difference, is_vacuum_reading, number_settings, unique
from ..words import is_difference
from .assign import could_be, is_duration
from .facts import ABSOLUTE, set_line
from .plan import Plan
from .stated import barometer_in, require_one_value

CLOCK_FORM = re.compile(r"\b(h|m)(?:h|m|r|in)?:(?:m|s)", re.IGNORECASE)
PLACE = ("from", "above")  # the keys that say where a column is


def _settle_unit(column: Column, spec: QuantitySpec) -> None:
    """Draft the column's keys again, now that its quantity is known."""
    place = {key: column.settings[key] for key in PLACE if key in column.settings}
    if column.found.kind != "number" or (place and not place.get("above")):
        return
    column.settings, column.guesses = dict(column.found.settings), list(column.found.guesses)
    fitting = units_that_fit(column.found.range or (0, 0), limits_in_si(spec.min, spec.max, spec.unit), "")
    if not (spec.unit or column.found.unit) and "1" in fitting:
        column.settings["unit"] = "1"
        column.guesses += ["that this is a plain number, and not in %"] if "%" in fitting else []
    number_settings(column, spec)
    if spec.unit and not column.found.unit and unit_in(column.found.heading).unread:
        column.settings["unit"] = BLANK  # the heading has a unit, which the size of the values cannot replace
    if not spec.unit:  # as in a count of "Layers"
        column.guesses = [guess for guess in column.guesses if "the heading is the unit" not in guess]
    column.settings = place | column.settings


def _apply(column: Column, spec: QuantitySpec, settings: dict[str, object]) -> None:
    """Apply what `--set` says of a column, and spell out a unit that only a schema would make plain."""
    column.settings |= settings
    if "unit" in settings:
        column.guesses = [guess for guess in column.guesses if "unit" not in guess and "%" not in guess]
        if not could_be(column, spec):
            column.settings["ignore_heading"] = True
        if gauge_of(str(settings["unit"])):
            column.settings.setdefault("barometer", BLANK)
    column.guesses = [x for x in column.guesses if not x.startswith("fill in")]
    unit = str(column.settings.get("unit", BLANK))
    if unit in MICRONS:
        column.settings["unit"] = "mtorr" if spec.unit == "Pa" else "um"
    elif spec.unit == "delta_K" and unit != BLANK and parse_unit(unit).offset:
        column.settings["unit"] = "delta_degC" if parse_unit(unit).scale == 1 else "delta_degF"


def _settle_barometer(plan: Plan, name: str, column: Column) -> None:
    """A difference needs none. A gauge pressure takes the one that the file states, if `--set` gives none."""
    barometer, found = column.settings.get("barometer"), column.found
    if barometer is None:
        return
    is_read_down = is_vacuum_reading(found) and (found.range or (0, 0))[0] >= 0
    line = set_line(f"{name}.barometer", str(barometer))
    if is_difference(name):
        as_difference(column)
    elif barometer == ABSOLUTE:
        if gauge_of(str(column.settings.get("unit", ""))):
            raise InputError(
                f"{line}: '{found.heading}' is in the unit of a gauge pressure, which needs one."
            )
        del column.settings["barometer"]
    elif is_read_down and barometer != BLANK:
        raise InputError(
            f"{line}: a barometer is added to the readings, but those of '{found.heading}' would have to be "
            "subtracted from it. Write them in the file with a minus sign."
        )
    elif barometer == BLANK and gauge_of(found.unit or "") and (stated := barometer_in(plan.layout)):
        column.settings["barometer"] = stated.value


def _settle_duration(plan: Plan, name: str, column: Column) -> None:
    """The heading may say what the two parts of 08:00 are. No duration may be read as a clock that passes midnight."""
    if column.settings.get("clock") == BLANK and (form := CLOCK_FORM.search(column.found.heading)):
        column.settings["clock"] = "h:m" if form[1].lower() == "h" else "m:s"
    if not re.search(r"duration|elapsed", column.found.name, re.IGNORECASE):
        column.guesses.append("that these are durations, and not times of day")
    clock, cells = str(column.settings.get("clock", "h:m")), plan.layout.cells(column)
    if clock == BLANK:
        return
    together = read_times(cells, two_parts=clock).seconds
    for cell, seconds in zip(cells, together, strict=True):
        if cell and seconds > read_times([cell], two_parts=clock).seconds[0]:
            raise InputError(
                f"'{cell}' in the column '{column.found.heading}' would be read as a time of the next day. "
                f"Write {name} as a number of hours, or put the shortest test first."
            )


def name_columns(plan: Plan, reserved: set[str]) -> None:
    """Give each column in use its quantity's name. No other may keep a name that a model would take by mistake."""
    layout, found, used = plan.layout, plan.assignment, plan.columns
    columns = [*layout.rows, *layout.per_run]
    old = {id(column): column.name for column in columns}
    reserved = reserved | plan.knowledge.quantities.keys()
    taken = reserved | set(old.values())
    renamed: dict[str, str] = {}
    for column in columns:
        is_label = any(column is other for other in layout.key[:1]) and column is not layout.clock
        is_clock = column is layout.clock and "time" not in (*plan.route.used, *plan.route.missing)
        is_exempt = (is_label or is_clock) and column.name not in plan.knowledge.model.arguments
        if is_clock and "time" not in old.values() and "time" not in plan.knowledge.model.arguments:
            column.name = "time"
        elif column.name in reserved and not is_exempt:
            if column.name not in renamed:
                renamed[column.name] = unique(f"{column.name}_in_file", taken)
            column.name = renamed[column.name]
    for name, column in used.items():
        spec = plan.knowledge.specs[name]
        is_in_sheet = any(column is other for other in found.above_sheet)
        if not (is_in_sheet or any(column is other for other in found.above)):
            _settle_unit(column, spec)
        if column.settings.get("above"):
            require_one_value(layout, column, is_in_sheet)
        if layout.sheet and is_in_sheet:
            layout.sheet.columns.append(column)
        _apply(column, spec, plan.facts.settings.get(name, {}))
        _settle_barometer(plan, name, column)
        if is_duration(layout, column):
            _settle_duration(plan, name, column)
        column.guesses += [found.guesses[name]] if name in found.guesses and old[id(column)] != name else []
        is_raw = name in plan.averaged or (name == "time" and plan.counts_from_first)
        column.name = unique(f"{name}_in_log", taken) if is_raw else name
    for name in plan.facts.settings.keys() - used.keys() - plan.questions.keys():
        key, value = next(iter(plan.facts.settings[name].items()))
        raise InputError(f"{set_line(f'{name}.{key}', str(value))}: no column is used as {name}.")
    now = {old[id(column)]: column.name for column in layout.rows}
    for column in layout.rows:
        column.settings |= {k: now[str(x)] for k, x in column.settings.items() if k.endswith("_column")}
