"""What `--set` says: the value of a quantity, the column that holds it, or something about that column."""

import re
import shlex
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from ...base.accuracy import parse_accuracy
from ...base.amounts import split_amount, uncertainty_in_si
from ...base.errors import InputError, each, nearest
from ...base.limits import argument_value, choice_named
from ...base.units import gauge_of, parse_unit, unit_for
from ..guesses import BLANK
from ..words import is_difference
from .knowledge import Knowledge

RUN = "run"  # `--set run=NAME` keeps one run of several
NO_COLUMN = "none"
ABSOLUTE = "none"  # as the barometer of a column
NUMBER_KEYS = ("scale", "relative_uncertainty")
TEXT_KEYS = ("unit", "barometer", "accuracy", "full_scale", "uncertainty", "date_order", "clock")


@dataclass(frozen=True)
class Facts:
    """`values` are written as constants. `columns` has the heading that was chosen for a quantity.

    `settings` has the manifest's keys for a quantity's column. `of_rig` are the values that a rig supplies.
    """

    values: dict[str, str] = field(default_factory=dict)
    columns: dict[str, str] = field(default_factory=dict)
    settings: dict[str, dict[str, object]] = field(default_factory=dict)
    of_rig: Mapping[str, str] = field(default_factory=dict)
    run: str | None = None


def set_line(name: str, value: str) -> str:
    """Write the option as it would be typed in a shell."""
    quoted = shlex.quote(value) if re.search(r'["$`\\!]', value) else f'"{value}"'
    return f"--set {name}={quoted}"


def _value(knowledge: Knowledge, name: str, text: str) -> str:
    """Check a value against every model that takes it, and give it as a constant. Raises ValueError."""
    quantity, model = knowledge.quantities[name], knowledge.model
    if name in model.outputs and name not in model.arguments:
        raise ValueError(f"{name} is a result of {model.name}. To name its column, use {name}.column.")
    if text.startswith(BLANK) or not text:
        raise ValueError(f"put the value of {name} in place of the {BLANK}." if text else "give a value.")
    text = choice_named(text, quantity.choices) or text
    argument_value(replace(model, inputs={name: quantity}, parameters={}), name, text)
    for taker in knowledge.models.values():
        if name in taker.arguments and taker.arguments[name].unit == quantity.unit:
            argument_value(taker, name, text)
    if quantity.unit == "delta_K" and parse_unit(split_amount(text)[1]).offset:
        raise ValueError(f"{name} is a difference. Write it in K, delta_degC or delta_degF.")
    return text


def _setting(knowledge: Knowledge, name: str, key: str, text: str) -> object:
    """Raises ValueError."""
    if key not in (*NUMBER_KEYS, *TEXT_KEYS):
        raise ValueError(
            f"a column has no '{key}' to set. {nearest(key, ['column', *TEXT_KEYS, *NUMBER_KEYS])}"
        )
    if text.startswith(BLANK) or not text:
        raise ValueError(f"give the {key} of {name}.")
    if key == "unit":
        unit_for(gauge_of(text) or text, knowledge.quantities[name].unit)
    if key == "uncertainty":
        uncertainty_in_si(text, knowledge.quantities[name].unit)
    if key == "barometer" and is_difference(name):
        raise ValueError(f"{name} is a difference, in which the barometer cancels. Leave this out.")
    if key == "barometer" and text != ABSOLUTE:
        unit_for(split_amount(text)[1], "Pa")
    if key in NUMBER_KEYS:
        cell, unit = split_amount(text)
        return unit_for(unit, "").to_si(cell.value)
    return text


def facts_of(given: Mapping[str, str], of_rig: Mapping[str, str], knowledge: Knowledge) -> Facts:
    """Every faulty `--set` is reported at once."""
    known = [name for name in knowledge.quantities if "__" not in name]
    facts = Facts(of_rig=of_rig, run=None if RUN in known else given.get(RUN))

    def read(label: str) -> None:
        name, _, key = label.strip().partition(".")
        text = given[label].strip()
        try:
            if name not in known:
                raise ValueError(
                    f"{knowledge.model.name} and its reductions take no '{name}'. {nearest(name, known)}"
                )
            if key == "column":
                facts.columns[name] = text
            elif key:
                facts.settings.setdefault(name, {})[key] = _setting(knowledge, name, key, text)
                if key == "accuracy":
                    unit = parse_unit(knowledge.quantities[name].unit)
                    parse_accuracy(text, given.get(f"{name}.full_scale"), unit, 1.0)
            else:
                facts.values[name] = _value(knowledge, name, text)
            if name in facts.values and facts.columns.get(name, NO_COLUMN) != NO_COLUMN:
                raise ValueError(f"{name} is given both a value and a column. Remove one.")
        except ValueError as error:
            raise InputError(f"{set_line(label, text)}: {error}") from None

    each(read, [label for label in given if label != RUN or facts.run is None])
    return facts
