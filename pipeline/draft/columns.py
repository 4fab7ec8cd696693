"""What a column seems to hold, from its heading and its cells."""

import re
from datetime import timedelta
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from ..base.amounts import parse_cell, without_marks
from ..base.codes import is_code
from ..read.kinds import IN_BRACKETS, is_blank, is_value, undressed, unit_of
from ..read.printed_units import Printed
from ..read.times import StampError, from_serial, is_stamp, read_times
from .records import PeekedColumn

SHOWN = 20
DRESSED_NUMBER = re.compile(r"[-+]?\d[\d.,]* ?\D+")
TIME_NAME = re.compile(r"date|time|stamp|datum|zeit|epoch|^when$|^ts$", re.IGNORECASE)
SERIALS = {
    "excel": (32_874, 58_440),
    "unix": (6.3e8, 2.9e9),
    "unix_ms": (6.3e11, 2.9e12),
}  # from 1990 to 2060
ZONES = (
    "Europe/Berlin",
    "America/New_York",
    "Europe/London",
    "Europe/Helsinki",
    "Australia/Sydney",
    "Pacific/Auckland",
)
GROUPED = {",": re.compile(r"[-+]?\d{1,3}(?:\.\d{3})+"), ".": re.compile(r"[-+]?\d{1,3}(?:,\d{3}){2,}")}


def _sample(cells: list[str]) -> list[str]:
    """The first distinct cells that are not blank."""
    return [cell for cell in dict.fromkeys(cells) if not is_blank(cell)][:200]


def bare_numbers(cells: list[str]) -> tuple[list[str], str]:
    """The cells without brackets, or a unit that most of them repeat; and that unit."""
    filled = _sample(cells)
    units = {unit_of(cell) for cell in filled} - {""}
    unit = units.pop() if len(units) == 1 and 2 * sum(map(bool, map(unit_of, filled))) > len(filled) else ""
    has_plain = any(is_value(cell) for cell in filled)
    brackets = "negative" if has_plain and any("(" in cell for cell in cells) else None
    return [undressed(cell, unit, brackets) for cell in cells] if unit or brackets else cells, unit


def kind_of(cells: list[str]) -> str:
    filled = _sample(bare_numbers(cells)[0])
    if 2 * sum(map(is_stamp, filled)) > len(filled):
        return "time"
    return "number" if 2 * sum(map(is_value, filled)) >= len(filled) else "text"


def _zone(cells: list[str], order: str | None, seconds: list[float]) -> str:
    """A time zone whose change of the clocks explains every step of an hour in a log, or ""."""

    def jumps(times: list[float]) -> int:
        steps = np.diff([time for time in times if not np.isnan(time)])
        usual = np.median(steps) if len(steps) > 2 else np.nan
        return int((np.abs(np.abs(steps - usual) - 3600) <= min(usual / 2, 60)).sum())

    if not (found := jumps(seconds)):
        return ""
    return next(
        (zone for zone in ZONES if jumps(read_times(cells, order, zone=ZoneInfo(zone)).seconds) < found), ""
    )


def _times(cells: list[str], order: str | None) -> dict[str, Any]:
    try:
        times, guessed = read_times(cells, order), {}
        if times.start and not times.start.tzinfo and (zone := _zone(cells, order, times.seconds)):
            times = read_times(cells, order, zone=ZoneInfo(zone))
            guess = f"that the clocks changed during the log, as they did in {zone}"
            guessed = {"settings": {"timezone": zone}, "guesses": [guess]}
    except StampError as error:
        return {"values": cells[:SHOWN], "doubt": str(error)}
    seconds, start = [None if np.isnan(second) else second for second in times.seconds[:SHOWN]], times.start
    if start is None:
        return {"values": seconds, "unit": "s"}
    stamps = [
        None if second is None else (start + timedelta(seconds=second)).isoformat() for second in seconds
    ]
    return {"values": stamps, "unit": None, **guessed}


def _serial(printed: Printed, values: Any) -> str:
    """The kind of count that a column with no unit is, if it is named for a time and lies where such counts do."""
    is_rising = len(values) > 2 and (np.diff(values) > 0).all()
    if (
        printed.unit
        or not len(values)
        or not (TIME_NAME.search(printed.name) or (is_rising and not printed.name and values[0] > 1e8))
    ):
        return ""
    kind = next(
        (kind for kind, (low, high) in SERIALS.items() if low < values.min() <= values.max() < high), ""
    )
    # Seconds since midnight may lie where Excel's days do.
    is_date = re.search("dat|stamp", printed.name, re.IGNORECASE) or (
        np.ptp(values) < 40 and (values % 0.001).any()
    )
    return kind if kind != "excel" or is_date else ""


def _text(printed: Printed, cells: list[str]) -> dict[str, Any]:
    filled, doubt = list(filter(None, cells)), ""
    if 2 * len(dressed := list(filter(DRESSED_NUMBER.fullmatch, filled))) > len(cells) and (
        printed.unit or " " in dressed[0]
    ):
        doubt = f"cells such as '{dressed[0][:50]}' are not plain numbers, so this is text."
    elif (
        TIME_NAME.search(printed.name)
        and filled
        and all(len(re.findall(r"\d", cell)) > 3 for cell in filled[:SHOWN])
    ):
        doubt = f"'{filled[0][:50]}' is not read as a timestamp, so this is text. Write it as 2024-03-14 09:00:00."
    return {"values": [without_marks(cell)[0] or None for cell in cells[:SHOWN]], "doubt": doubt}


def _numbers(printed: Printed, cells: list[str], decimal: str) -> dict[str, Any]:
    bare, unit = bare_numbers(cells)
    parsed = [parse_cell(cell, decimal) for cell in bare]
    values = np.array([cell.value for cell in parsed])
    if serial := _serial(printed, values[~np.isnan(values)]):
        guess = f"that these are dates, as {'Excel' if serial == 'excel' else 'Unix'} counts them"
        stamps = _times([from_serial(cell, serial) for cell in cells], None) | {
            "name": printed.name or "time"
        }
        return stamps | {"kind": "time", "settings": {"serial": serial}, "guesses": [guess]}
    unread = [cell for cell, found in zip(cells, parsed, strict=True) if found.flag == "unreadable"]
    doubts = [f"{len(unread)} cell(s) are not numbers, such as '{cell[:50]}'." for cell in unread[:1]]
    guesses, settings = [printed.guess] if printed.guess and not unit else [], {}
    if printed.typed and not unit:
        settings["unit"] = printed.unit
    codes = list(dict.fromkeys(np.array(cells, dtype=object)[coded := is_code(values)]))
    if codes:
        doubts.append(f'{codes[0]} is taken to mean no reading, as missing = ["{codes[0]}"] would have it.')
        guesses.append(f"that {' and '.join(codes)} means no reading")
        values[coded] = np.nan
    if bracketed := next(
        (
            cell
            for cell, plain in zip(cells, bare, strict=True)
            if cell != plain and IN_BRACKETS.fullmatch(cell)
        ),
        "",
    ):
        settings["brackets"] = "negative"
        guesses.append(f"that {bracketed} is negative")
    if (grouped := next(filter(GROUPED[decimal].fullmatch, cells), "")) and not any(
        decimal in cell for cell in cells
    ):
        doubts.append(
            f"'{grouped}' is read with marks for thousands. A spreadsheet may have lost its decimal point."
        )
        guesses.append(f"that '{grouped}' has marks for thousands, and has not lost its decimal point")
    known = values[~np.isnan(values)]
    return {
        "unit": unit or printed.typed or printed.unit or None,
        "values": [None if np.isnan(value) else value for value in values[:SHOWN]],
        "texts": cells[:SHOWN],
        "flags": [cell.flag for cell in parsed[:SHOWN]],
        "uncertainties": [cell.plus_minus for cell in parsed[:SHOWN]],
        "range": (known.min(), known.max()) if len(known) else None,
        "doubt": " ".join(doubts),
        "guesses": guesses,
        "settings": settings,
        "codes": codes,
    }


def peeked(
    place: int, heading: str, printed: Printed, cells: list[str], kind: str, decimal: str, order: str | None
) -> PeekedColumn:
    about = {
        "name": printed.name or ("time" if kind == "time" else f"column {place + 1}"),
        "heading": heading,
        "position": place + 1,
        "kind": kind,
        "unit": printed.unit or None,
    }
    if kind == "time":
        return PeekedColumn.model_validate(about | _times(cells, order))
    return PeekedColumn.model_validate(
        about | (_text(printed, cells) if kind == "text" else _numbers(printed, cells, decimal))
    )
