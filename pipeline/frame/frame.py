"""A DataFrame as a campaign: a CSV file, and the manifest that reads it."""

import csv
import io
import re
from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..base.errors import InputError, nearest
from ..base.units import parse_unit
from ..check.labels import is_whole, numbered
from ..draft.guesses import formula_name, unique
from ..ingest.headings import POWER_OF_TEN
from ..read.header import split_heading
from ..read.printed_units import DIFFERENCE, MAY_BE_DIFFERENCE, unit_in

TABLE = "data"


@dataclass(frozen=True)
class FrameColumn:
    label: Hashable
    name: str
    unit: str | None
    doubt: str  # about the unit in its label

    def goes_by(self, given: Hashable) -> bool:
        return given in (self.label, self.name)


def _named(label: Hashable) -> FrameColumn:
    """ "Wall T (°C)" is Wall_T, in °C. Only brackets give a unit, so p_kPa is a plain number."""
    words, bracketed = split_heading(str(label))
    name = formula_name("_".join(re.findall(r"[^\W_]+", words)) or "column")
    printed = unit_in(str(label))
    if not bracketed or bracketed in ("-", "1"):
        return FrameColumn(label, name, "1" if bracketed else None, "")
    if printed.unit and not printed.guess:
        return FrameColumn(label, name, printed.unit, "")
    return FrameColumn(label, name, None, f"'{bracketed}' is not surely a unit")


def _checked_unit(column: FrameColumn, given: str | None) -> str | None:
    """The unit that is given, else that of the label, unless the label speaks against it. Raises ValueError."""
    if column.doubt and given is None:
        raise ValueError(f"{column.doubt}. Give its unit under units, or '1' for none.")
    if (unit := column.unit if given is None else given) is None:
        return None
    parsed, printed = parse_unit(unit), unit_in(str(column.label))
    if given and printed.unit and not printed.guess and printed.is_plain:
        shown = parse_unit(printed.unit)
        if not parsed.same_as(shown.as_difference() if parsed.kind == "difference" else shown):
            raise ValueError(f"the label contradicts the unit {given}. Correct one of them.")
    if POWER_OF_TEN.search(str(column.label)):
        raise ValueError("the label has a power of ten. Multiply the column out, and rename it.")
    if parsed.offset and DIFFERENCE.search(printed.words):
        raise ValueError("this names a difference. Give its unit as delta_degC or delta_degF, or rename it.")
    if parsed.offset and given is None and MAY_BE_DIFFERENCE.search(printed.words):
        raise ValueError(
            f"this may be a difference. Give its unit under units: delta_degC, delta_degF or {unit}."
        )
    return unit


class Frame:
    """A user's DataFrame. A column goes by its label, or by the name that a formula can use."""

    def __init__(self, data: Any, units: Mapping[str, str]) -> None:
        try:
            self.data = pd.DataFrame(data)
        except (TypeError, ValueError) as error:
            raise InputError(f"data must be a DataFrame, or columns by name ({error}).") from None
        if self.data.empty:
            raise InputError("data has no rows.")
        self.all = [_named(label) for label in self.data.columns]
        self.units = {self.column(given, "units").name: unit for given, unit in units.items()}

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.all]

    def column(self, given: Hashable, argument: str) -> FrameColumn:
        found = [column for column in self.all if column.goes_by(given)]
        if not found:
            raise InputError(f"{argument}: there is no column '{given}'. {nearest(str(given), self.names)}")
        if len(twins := [str(column.label) for column in self.all if column.name == found[0].name]) > 1:
            raise InputError(f"the columns {' and '.join(twins)} would both be {found[0].name}. Rename one.")
        return found[0]

    def unit(self, name: str) -> str | None:
        column = self.column(name, "data")
        try:
            return _checked_unit(column, self.units.get(name))
        except ValueError as error:
            raise InputError(f"units: {column.label}: {error}") from None

    def values(self, name: str) -> pd.Series:
        return self.data.iloc[:, self.all.index(self.column(name, "data"))]

    def labels(self) -> list[str]:
        """Return the columns that may name runs: those with a few texts, or a few whole numbers and no unit."""
        found = []
        for place, column in enumerate(self.all):
            values = self.data.iloc[:, place]
            if self.names.count(column.name) > 1 or self.units.get(column.name, column.unit):
                continue
            if values.dtype.kind == "f" and not is_whole(values.to_numpy(float, na_value=np.nan)):
                continue
            if numbered(values.astype(str).to_numpy(object)) is not None:
                found.append(column.name)
        return found

    def in_si(self, name: str, unit: str | None) -> Any:
        """The column as conditions to predict at. `unit` holds where it states none."""
        try:
            numbers = np.asarray(pd.to_numeric(self.values(name).astype(object)), dtype=float)
        except (TypeError, ValueError):
            return self.values(name).tolist()  # a choice, or text with its own unit
        if not np.isfinite(numbers).all():
            row = self.data.index[np.argmin(np.isfinite(numbers))]
            raise InputError(f"{name} has no number in the row of index {row}. Fill that row in, or drop it.")
        return parse_unit(self.unit(name) or unit or "").to_si(numbers)


def _cell(value: Any) -> str:
    if pd.isna(value):
        return ""
    return str(int(value)) if isinstance(value, bool | np.bool_) else " ".join(str(value).split())


def _has_truth_values(given: Any) -> bool:
    """Python would take True for an uncertainty of one."""
    if isinstance(given, Mapping):
        return any(_has_truth_values(value) for key, value in given.items() if "uncertainty" in str(key))
    return any(isinstance(value, bool | np.bool_) for value in np.array(given, dtype=object).ravel())


def _uncertainty(frame: Frame, name: str, given: Any) -> tuple[dict[str, Any], Any]:
    """The manifest's keys for it, and its values if each row has its own."""
    if _has_truth_values(given):
        raise InputError(
            f"uncertainties: {name} is given as True or False, which is no size. "
            'Give a number, text such as "2 %", a column or an array.'
        )
    if isinstance(given, Mapping):
        keys = dict(given)
        column = keys.pop("uncertainty_column", None)
        return keys, column and _uncertainty(frame, name, frame.column(column, "uncertainties").name)[1]
    if isinstance(given, str) and any(column.goes_by(given) for column in frame.all):
        spread, own = frame.column(given, "uncertainties"), frame.unit(name) or ""
        other = frame.units.get(spread.name, spread.unit) if not spread.doubt else frame.unit(spread.name)
        if other == "%" and "%" not in own and not parse_unit(own).offset:
            shares = _numbers(frame, name, frame.values(spread.name)) / 100
            return {}, shares * np.abs(_numbers(frame, name, frame.values(name)))
        try:
            ratio = 1.0 if other is None else _ratio(other, own)
        except ValueError as error:
            raise InputError(f"uncertainties: {given} for {name}: {error}") from None
        return {}, _numbers(frame, name, frame.values(spread.name)) * ratio
    if isinstance(given, str) and (percent := re.fullmatch(r"\s*(\d*\.?\d+)\s*%\s*", given)):
        if "%" in (frame.unit(name) or ""):
            raise InputError(
                f"uncertainties: {name} is itself in %, so '{given}' may mean two things. "
                "Give a number for percentage points, or {'relative_uncertainty': 0.02} for a share."
            )
        return {"relative_uncertainty": float(percent[1]) / 100}, None
    if np.ndim(given):
        return {}, _numbers(frame, name, given)
    try:
        return {"uncertainty": given if isinstance(given, str) else float(given)}, None
    except (TypeError, ValueError):
        raise InputError(
            f'uncertainties: {name} needs a number, text such as "2 %", a column or an array.'
        ) from None


def _ratio(unit: str, to: str) -> float:
    if parse_unit(unit).dimensions != parse_unit(to).dimensions or ("%" in unit) != ("%" in to):
        raise ValueError(
            f"'{unit}' does not convert to '{to}'. Give the uncertainties in the column's own unit."
        )
    return parse_unit(unit).scale / parse_unit(to).scale


def _numbers(frame: Frame, name: str, given: Any) -> Any:
    """A Series goes by its index, as it does in pandas."""
    try:
        return pd.Series(given, index=frame.data.index).to_numpy(dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"uncertainties: {name} needs one number for each row of the data.") from None


def as_table(
    frame: Frame, numbers: Collection[str], texts: Collection[str], uncertainties: Mapping[str, Any]
) -> tuple[str, dict[str, Any]]:
    """The CSV text of these columns, and the table's keys in a manifest. Its rows are numbered from 1."""
    taken = {*frame.names}
    key = unique("row", taken)
    cells: dict[str, Any] = {key: range(1, len(frame.data) + 1)}
    columns: dict[str, dict[str, Any]] = {key: {}}
    for name in (name for name in frame.names if name in {*numbers, *texts}):
        cells[name] = values = frame.values(name)
        if name not in numbers:
            columns[name] = {"text": True}
        elif values.dtype.kind in "Mmc":
            raise InputError(f"{name} holds {values.dtype}, and numbers are needed. Give a time in seconds.")
        else:
            unit = frame.unit(name)
            columns[name] = {"unit": unit, "ignore_heading": True}  # the label has been held against the unit
    for label, given in uncertainties.items():
        if (name := frame.column(label, "uncertainties").name) not in numbers:
            raise InputError(f"uncertainties: no model uses {name}. Remove it.")
        keys, by_row = _uncertainty(frame, name, given)
        if by_row is not None:
            keys["uncertainty_column"] = own = unique(f"u_{name}", taken)
            cells[own], columns[own] = by_row, {"ignore_heading": True}
            if unit := frame.unit(name):
                columns[own]["unit"] = _as_difference(unit)
        columns[name] |= keys
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerows([list(cells), *zip(*(map(_cell, values) for values in cells.values()), strict=True)])
    columns = {name: {"from": name} | keys for name, keys in columns.items()}
    table = {"file": f"{TABLE}.csv", "separator": ",", "decimal": ".", "key": key, "columns": columns}
    return text.getvalue(), table


def _as_difference(unit: str) -> str:
    parsed = parse_unit(unit)
    return {1: "delta_K", 5 / 9: "delta_degF"}.get(parsed.scale, unit) if parsed.kind else unit
