"""The name and the manifest's keys for each column of a new table. Every guess is marked."""

import keyword
import re
import unicodedata
from dataclasses import dataclass, field

from ..base.limits import limits_in_si, units_that_fit
from ..base.units import gauge_of, parse_unit
from ..ingest.headings import POWER_OF_TEN
from ..read.printed_units import DIFFERENCE, MAY_BE_DIFFERENCE, MICRONS, unit_in
from ..read.times import stamp
from ..workspace.schema import QuantitySpec, SchemaSpec
from .matching import Fit, match_columns, quantities_in
from .peek import Found, Settings
from .records import PeekedColumn

BLANK = "?"  # in a manifest it stops the run until it is filled in

PLAIN_NAME = re.compile(
    r"^(?:#|n|i|sample|scan|record|row|point|step|segment|run|test)\.?$"
    r"|\b(?:index|no|nr|number|id|count|status|flag|code|alarm|mode|state)\b",
    re.IGNORECASE,
)
MILLISECONDS = re.compile(r"\W*(?:ms|msec|milli ?sec\w*)\W*", re.IGNORECASE)
DIAL_UNIT = re.compile(r"in\.? ?Hg|psi|bar|[kM]Pa|[cm]m ?Hg")
HALF_AN_ATMOSPHERE = 50e3  # Pa; nobody would call a greater absolute pressure a vacuum
PRESSURE_DIFFERENCE = re.compile(
    r"[Δ∆]|\b(?:delta|dp|diff\w*)\b|\b(?:rise|drop|increase|change)$", re.IGNORECASE
)
RATIO = re.compile(r"\b(?:ratio|fraction|emissivity|emittance)\b", re.IGNORECASE)
PLAIN_UNIT = re.compile(r"1|-+|#|code|factor|none|unitless|dimensionless", re.IGNORECASE)


@dataclass
class Column:
    name: str
    found: PeekedColumn
    settings: dict[str, object] = field(default_factory=dict)
    guesses: list[str] = field(default_factory=list)


def words_of(text: str) -> list[str]:
    return re.findall(r"[a-z0-9]+", unicodedata.normalize("NFKD", text.replace("Δ", "delta ")).lower())


def formula_name(name: str) -> str:
    """With a prefix, if a formula could not use it as it is."""
    return name if name.isidentifier() and not keyword.iskeyword(name) and name != "pi" else f"c_{name}"


def unique(name: str, taken: set[str], joint: str = "_") -> str:
    found = next(
        option
        for n in range(1, len(taken) + 2)
        if (option := f"{name}{joint}{n}" if n > 1 else name) not in taken
    )
    taken.add(found)
    return found


def _named(columns: list[PeekedColumn], schema: SchemaSpec | None, least: Fit) -> list[Column]:
    quantities = quantities_in(schema)
    matches = match_columns(columns, quantities, least)
    names = {position: name for name, position in matches.found.items()}
    taken, drafted = set(quantities), []
    for found in columns:
        plain = formula_name("_".join(words_of(found.name))[:60].strip("_") or "column")
        column = Column(
            names.get(found.position) or unique(plain, taken), found, dict(found.settings), [*found.guesses]
        )
        if column.name in matches.guessed and column.name != plain:
            doubt = matches.doubts.get(column.name)
            column.guesses.append(f"that this is {column.name}" + (f", although {doubt}" if doubt else ""))
        if asked := [name for name, positions in matches.questions.items() if found.position in positions]:
            column.guesses.append(f"that this is not {' or '.join(asked)}. If it is, give it that name")
        drafted.append(column)
    return drafted


def _is_called_gauge(name: str, unit: str) -> bool:
    """Unlike the reading of a vacuum gauge, or of gauge 2."""
    is_called = re.search(
        r"(?<!ion )\bgau?ge press|press\w* \(?(?:gau?ge|rel)\w*\)?$|overpress", name, re.IGNORECASE
    )
    return (
        bool(is_called)
        and parse_unit(unit).si == "Pa"
        and not re.search(r"torr|mbar|a$", unit.replace("Pa", "").lower())
    )


def is_vacuum_reading(found: PeekedColumn) -> bool:
    """Tell whether a vacuum may be read down from the atmosphere, as on a dial in inHg, and not up from zero."""
    unit, words = found.unit or "", unit_in(found.heading).words
    if not (found.range and re.search(r"\bvac", words, re.IGNORECASE)) or re.search(
        r"\babs", found.heading.lower()
    ):
        return False
    if not DIAL_UNIT.fullmatch(unit):
        return False
    low = found.range[0] * parse_unit(unit).scale
    return low < 0 or low > HALF_AN_ATMOSPHERE or unit.startswith(("in", "psi"))


def as_difference(column: Column) -> None:
    """The barometer cancels in a difference of two gauge pressures."""
    column.settings.pop("barometer", None)
    column.guesses = [guess for guess in column.guesses if "barometer" not in guess]
    if gauge_of(column.found.unit or ""):
        unit = str(column.settings.get("unit", column.found.unit))
        column.settings |= {"unit": gauge_of(unit) or unit, "ignore_heading": True}


def number_settings(column: Column, quantity: QuantitySpec | None) -> None:
    found, printed = column.found, unit_in(column.found.heading)
    unit = found.settings.get("unit", found.unit)
    if unit is None and quantity and not quantity.text and found.range:
        fitting = units_that_fit(
            found.range, limits_in_si(quantity.min, quantity.max, quantity.unit), quantity.unit
        )
        unit = fitting[0] if len(fitting) == 1 else BLANK
        column.guesses.append(
            "the unit, from the size of the values" if len(fitting) == 1 else "fill in the unit"
        )
    elif (
        unit is None
        and not quantity
        and re.search("[/°]", printed.unread)
        and not re.search("[:=]", printed.unread)
    ):
        unit = BLANK
        column.guesses.append(f"fill in the unit, since '{printed.unread}' could not be read")
    elif unit is None and not (quantity and quantity.text) and not column.guesses:
        is_count = PLAIN_NAME.search(printed.words) and not any(
            re.search(r"[.,]0*[1-9]", text) for text in found.texts
        )
        is_plain = is_count or RATIO.search(printed.words) or PLAIN_UNIT.fullmatch(printed.unread)
        column.guesses += [] if is_plain else ["that this is a plain number"]
    if (
        unit
        and unit != BLANK
        and unit not in MICRONS
        and (gauge_of(unit) or _is_called_gauge(printed.words, unit) or is_vacuum_reading(found))
    ):
        column.settings["barometer"] = BLANK
        column.guesses.append(
            "fill in the barometer" + ("" if gauge_of(unit) else ", or remove it if this is absolute")
        )
    elif unit in MICRONS and not quantity:
        unit = BLANK
        column.guesses.append("fill in mtorr or um for the microns")
    elif unit and unit != BLANK and not quantity and parse_unit(unit).kind == "temperature":
        is_said = DIFFERENCE.search(printed.words) or MAY_BE_DIFFERENCE.search(printed.words)
        if is_said and parse_unit(unit).offset:
            unit = "delta_degC" if parse_unit(unit).scale == 1 else "delta_degF"
            column.guesses.append("that this is a difference")
    if unit is None and printed.unit and column.guesses:  # its neighbours show it to be a label
        unit = "1"
    if POWER_OF_TEN.search(found.heading):
        column.settings["scale"] = BLANK
        column.guesses.append("fill in what the figures are to be multiplied by")
    column.settings = ({"unit": unit} if unit else {}) | column.settings
    if "barometer" in column.settings and PRESSURE_DIFFERENCE.search(printed.words):
        as_difference(column)


def _date_and_clock(entry: Found, columns: list[Column]) -> tuple[Column | None, Column | None]:
    """The two columns that make one stamp, if one has only dates and another only times of day."""
    dates, clocks = [], []
    for column in (column for column in columns if column.found.kind == "time"):
        cells = (cell.removesuffix("T00:00:00") for cell in entry.cells(column.found))
        stamps = [match for cell in cells if (match := stamp(cell))]
        dates += [column] if stamps and not any(match["hour"] for match in stamps) else []
        clocks += [column] if stamps and not any(match["date"] for match in stamps) else []
    return (dates[0], clocks[0]) if dates and clocks else (None, None)


def _milliseconds(entry: Found, time: Column, columns: list[Column]) -> Column | None:
    """A column that holds the milliseconds which the stamps lack."""
    rows = [row.cells for row in entry.grid.rows[:200]]
    stamps = [match for cells in rows if (match := stamp(cells[time.found.position - 1]))]
    if any(match["fraction"] or match["millisecond"] for match in stamps):
        return None
    named = (column for column in columns if MILLISECONDS.fullmatch(column.found.name))
    return next(
        (c for c in named if all(re.fullmatch(r"\d{0,3}", cells[c.found.position - 1]) for cells in rows)),
        None,
    )


def drafted_columns(
    entry: Found, schema: SchemaSpec | None, settings: Settings, least: Fit = Fit.LOOSE
) -> list[Column]:
    is_whole = entry.table.rows == len(entry.grid.rows)  # or an empty column may fill further down
    filled = [c for c in entry.table.columns if c.kind != "number" or c.range or not is_whole]
    columns = _named(filled, schema, least)
    date, clock = _date_and_clock(entry, columns)
    for column in columns:
        if column.found.kind == "number":
            number_settings(column, schema.quantities.get(column.name) if schema else None)
        elif column.found.kind == "text" or column is date:
            column.settings, column.guesses = {"text": True}, []
            is_doubted = column is not date and (column.found.doubt or unit_in(column.found.heading).is_plain)
            column.guesses += ["that this is text"] if is_doubted else []
        else:
            column.settings["timestamp"], doubt = True, column.found.doubt
            if milliseconds := _milliseconds(entry, column, columns):
                column.settings["millisecond_column"] = milliseconds.name
            if date and column is clock:
                column.settings["date_column"], doubt = date.name, date.found.doubt
            for key in (key for key in ("date_order", "clock") if key in doubt):
                column.settings[key] = BLANK
                column.guesses.append(f"fill in {key}")
            column.settings |= {"date_order": settings.date_order} if settings.date_order else {}
    return columns
