"""The channels of a log, and what the manifest asks of each before it counts as steady."""

from typing import Any

import numpy as np

from ....models.declare import Array
from ....models.signals.steps import one_count
from ...base.amounts import amount_in_si, split_amount
from ...base.errors import nearest
from ...base.units import parse_unit, spread_unit
from ...store.table import Table
from ...workspace.derived import SteadySpec
from ..propagate import is_steady
from ..summaries import Runs

SETTINGS = ("W", "V", "A")  # the units of a channel that drives the rig


def is_setting(table: Table, name: str) -> bool:
    dimensions = parse_unit(table.info.columns[name].unit).dimensions
    return any(dimensions == parse_unit(unit).dimensions for unit in SETTINGS)


def clock_of(table: Table) -> str:
    """Raises ValueError."""
    if (clock := table.clock) is None:
        raise ValueError("steady points need a log. Call its column of times `time`, and give that a unit.")
    return clock


def channels_of(table: Table, runs: Runs) -> list[str]:
    """The readings that change within a run."""
    return [
        name
        for name, column in table.info.columns.items()
        if name in table.arrays  # the windows of a log share its columns, and may have added some
        and not (column.text or column.is_stamped or name in (*table.info.key_columns, table.clock))
        and not is_steady(table.column(name), runs.of_row)
    ]


def _digit(table: Table, name: str) -> float:
    """The largest change that may be one count: the last printed digit, and for a thermometer up to a degree."""
    printed = 2 * float(np.nanmax(table.part(name, "rounding"), initial=0))
    return max(printed, 1.0) if table.info.columns[name].unit == "K" else printed


def count_of(table: Table, name: str, rows: Array) -> float:
    """The step in which a coarse channel moves in these rows, or zero."""
    values = table.column(name)[rows]
    return one_count(values[~np.isnan(values)], _digit(table, name)) if not np.isnan(values).all() else 0.0


def criteria_of(table: Table, spec: SteadySpec, names: list[str]) -> dict[str, dict[str, Any]]:
    """For each channel, the limit on its drift or the share of its step. Raises ValueError."""
    units = {
        name: parse_unit(spread_unit(table.info.columns[name].unit)).times(parse_unit("s"), -1)
        for name in names
    }
    stated = spec.drift if isinstance(spec.drift, dict) else {}
    if isinstance(spec.drift, str):
        unit = split_amount(spec.drift)[1]
        stated = {
            n: spec.drift for n in names if unit == "%" or parse_unit(unit).dimensions == units[n].dimensions
        }
        if not stated:
            raise ValueError(
                f'no channel drifts in {unit or "plain numbers"}. Write a rate, such as "0.1 K/h", or "0.5 %".'
            )
    criteria: dict[str, dict[str, Any]] = {
        name: {"digit": _digit(table, name), "is_setting": is_setting(table, name)} for name in names
    }
    for name, given in stated.items():
        if name not in names:
            raise ValueError(
                f"drift names '{name}', which is not among the channels in of. {nearest(name, names)}"
            )
        is_share = split_amount(given)[1] == "%"
        if not (size := amount_in_si(given, "" if is_share else units[name].si, strict=True)) > 0:
            raise ValueError(f"a limit on drift must be above zero, and this is {given}.")
        criteria[name] |= {"share" if is_share else "limit": size}
    return criteria
