"""Dates and clock times as loggers and people write them."""

import functools
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
STAMP = re.compile(
    r"""(?P<date> \d{4}[-/.]\d\d?[-/.]\d\d? | \d\d?([-/])\d\d?\2(?:\d{4}|\d\d) | \d\d?\.\d\d?\.(?:\d{4}|\d\d(?=\s))
        | \d\d\.\d\d\.\d\d$ | \d\d?[-\s][a-z]{3,9}\.?[-\s](?:\d{4}|\d\d) | [a-z]{3,9}\.?\s\d\d?,?\s\d{4} )?
    (?: (?(date)[T\s,_]+) (?P<hour>\d{1,5}):(?P<minute>[0-5]\d) (?::(?P<second>[0-5]\d))?
        (?: [.,](?P<fraction>\d+) | :(?P<millisecond>\d{3}) )?
        \s?(?P<half>[ap])?(?(half)\.?m\.?) \s?(?P<zone>z|utc|gmt|ces?t|[ecmp][sd]t|[-+]\d\d:?\d\d)? )?""",
    re.VERBOSE | re.IGNORECASE,
)
WEEKDAY = r"(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?"
# Other ways to write a stamp, and the same as STAMP has it.
REWRITTEN = [
    (re.compile(pattern, re.IGNORECASE), form)
    for pattern, form in (
        (r"\s+", " "),
        (rf"^{WEEKDAY},? | {WEEKDAY}(?= |$)", ""),
        (r"\b([ap])\. m\.", r"\1m"),
        (r"^([a-z]{3}) (\d\d?) ([\d:.]+)( [a-z]{3,4})? (\d{4})$", r"\1 \2 \5 \3\4"),
        (r"^(\d\d?:[\d:.]+(?: ?[ap]m)?),? (\d+[-/.]\w+[-/.]\d+)$", r"\2 \1"),
        (r"^(\d{4}) ?[年년] ?(\d\d?) ?[月월] ?(\d\d?) ?[日일]", r"\1-\2-\3"),
        (r"^(\d{4})[- ]([a-z]{3})[- ](\d\d?)\b", r"\3 \2 \1"),
        (r"^([a-z]{3})[-/](\d\d?)[-/](\d{4})\b", r"\2 \1 \3"),
        (r"^(\d\d?)[./]? ?([a-z]{3})[./]? ?(\d{4})\b", r"\1 \2 \3"),
        (r"^(\d{4})_(\d\d)_(\d\d)", r"\1-\2-\3"),
        (r"^((?:19|20)\d\d)(\d\d)(\d\d)(?=[T _-]\d\d(?:\d{4}|:))", r"\1-\2-\3"),
        (r"^(\d+[-/.]\d+[-/.]\d+)[T _-]+(\d\d)([-_.]?)(\d\d)\3(\d\d)(?!\d)", r"\1 \2:\4:\5"),
        (r"^(\d+[-/.]\d+[-/.]\d+)(?: ?- ?|:| at )(?=\d\d?:)", r"\1 "),
        (
            r"(\d+) ?h ?(\d\d?) ?m(?:in)? ?(\d\d?)(\.\d+)? ?s$",
            lambda m: f"{m[1]}:{m[2]:0>2}:{m[3]:0>2}{m[4] or ''}",
        ),
        (r"(?:午前|上午|오전) ?([\d:.]+)|([\d:.]+) (?:dop|vorm)\.$", r"\1\2 am"),
        (r"(?:午後|下午|오후) ?([\d:.]+)|([\d:.]+) (?:odp|nachm)\.$", r"\1\2 pm"),
        (r"(?<=\d) ?(?:utc|gmt)(?=[-+]\d\d:?\d\d$)|(?<=:\d\d) utc(?= ?[-+])", ""),
        (r"(:\d\d(?:\.\d+)? ?[-+]\d\d)$", r"\1:00"),
        (r"^(\d+) ?(?:d|days?),? (\d\d?)(?=:\d\d:)", lambda match: str(24 * int(match[1]) + int(match[2]))),
    )
]
DIGITS_ONLY = re.compile(r"(19[89]\d|20[0-6]\d)(0[1-9]|1[0-2])([0-3]\d)([0-2]\d)([0-5]\d)([0-5]\d)")
DAY = 86400
ZONES = {
    "CET": 1, "CEST": 2, "EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7,
}  # fmt: skip


class StampError(ValueError):
    def __init__(self, message: str, row: int) -> None:
        super().__init__(message)
        self.row = row


@dataclass(frozen=True)
class Times:
    """Seconds since `start`, NaN where a cell is no time. Times with no date have no start."""

    seconds: list[float]
    start: datetime | None


def stamp(cell: str) -> re.Match[str] | None:
    if not 3 < len(cell) < 60:
        return None
    if len(cell) == 14 and (parts := DIGITS_ONLY.fullmatch(cell)):
        cell = "{}-{}-{} {}:{}:{}".format(*parts.groups())
    if (match := STAMP.fullmatch(cell)) or len(re.findall(r"\d+", cell)) < 2 + ("." in cell):
        return match
    for pattern, form in REWRITTEN:
        cell = pattern.sub(form, cell)
    return STAMP.fullmatch(cell)


def is_stamp(cell: str) -> bool:
    return stamp(cell) is not None


def _with_points(dates: dict[str, int], has_clock: bool) -> str:
    """Points mean that the day comes first, unless the dates show otherwise."""
    pairs = {(int(m[1]), int(m[2])): date for date in dates if (m := re.match(r"(\d\d?)\.(\d\d?)\.", date))}
    if any(first > 12 for first, _ in pairs):
        return "dmy"
    if any(second > 12 for _, second in pairs):
        return "mdy"
    for (first, second), date in pairs.items() if has_clock else ():
        if (first, second - 1) in pairs and not any((first + step, second) in pairs for step in (-1, 1)):
            cause = f"'{date}' follows '{pairs[first, second - 1]}' by a day or by a month"
            raise StampError(f'{cause}. Set date_order = "mdy" or "dmy".', dates[date])
    return "dmy"


def _order(dates: dict[str, int], stated: str | None, has_clock: bool) -> str:
    """Whether the day or the month comes first, where both are numbers."""
    short = {date: row for date, row in dates.items() if re.fullmatch(r"\d\d\D\d\d?\D\d\d", date)}
    # A log's day changes more often than its year.
    if not stated and len({date[-2:] for date in short}) > len({date[:2] for date in short}):
        first = min(short, key=short.__getitem__)
        cause = f"'{first}' may have the year first or last"
        raise StampError(f'{cause}. Set date_order = "ymd", "dmy" or "mdy".', short[first])
    pairs = [match for date in dates if (match := re.match(r"(\d\d?)[-/](\d\d?)[-/]", date))]
    if stated or not pairs:
        return stated or _with_points(dates, has_clock)
    day_first, month_first = (any(int(match[place]) > 12 for match in pairs) for place in (1, 2))
    doubtful = [match.string for match in pairs if int(match[1]) != int(match[2])]
    if day_first == month_first and doubtful:
        cause = (
            "some dates have the day first and some the month"
            if day_first
            else f"'{doubtful[0]}' may have the day or the month first"
        )
        raise StampError(f'{cause}. Set date_order = "dmy" or "mdy".', dates[doubtful[0]])
    return "mdy" if month_first else "dmy"


@functools.lru_cache(maxsize=1024)
def _day(date: str, order: str) -> datetime:
    a, b, c = re.findall(r"\d+|[a-z]+", date.lower())
    if a.isdigit() and (len(a) == 4 or (order == "ymd" and len(c) < 4)):
        year, month, day = a, b, c
    else:
        year, (month, day) = c, (a, b) if a.isalpha() or (order == "mdy" and b.isdigit()) else (b, a)
    number = int(month) if month.isdigit() else MONTHS.index(month[:3]) + 1
    return datetime(int(year) if len(year) == 4 else datetime.strptime(year, "%y").year, number, int(day))


def _clock(match: re.Match[str], two_parts: str | None, row: int) -> float:
    hour, minute, second = (int(match[name] or 0) for name in ("hour", "minute", "second"))
    fraction = float(f"0.{match['fraction'] or match['millisecond'] or 0}")
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"].lower() == "p")
    elif match["hour"] and not (match["second"] or match["date"]):
        if two_parts is None and not match["fraction"]:
            raise StampError(f'\'{match.string}\' may be hours or minutes. Set clock = "h:m" or "m:s".', row)
        if two_parts != "h:m":
            return 60 * hour + minute + fraction
    return 3600 * hour + 60 * minute + second + fraction


def _in_utc(
    wall: datetime, offset: str | None, zone: ZoneInfo | None, previous: datetime | None, hourly: bool
) -> datetime:
    """When clocks go back an hour passes twice; the log's order tells which time it is.

    A stamp that is repeated is an hour later only in an `hourly` log.
    """
    if offset and offset.upper() in ZONES:
        return (wall - timedelta(hours=ZONES[offset.upper()])).replace(tzinfo=UTC)
    if offset:
        digits = re.sub(r"\D", "", offset) or "0000"
        shift = timedelta(hours=int(digits[:2]), minutes=int(digits[2:]))
        return (wall + shift if offset[0] == "-" else wall - shift).replace(tzinfo=UTC)
    if zone is None:
        return wall
    first, second = (wall.replace(tzinfo=zone, fold=fold).astimezone(UTC) for fold in (0, 1))
    is_back = previous and (first < previous or (hourly and first == previous))
    return second if is_back and first < second else first


@dataclass
class Clock:
    """Reads a column of stamps, in as many blocks as it comes in."""

    order: str | None = None
    two_parts: str | None = None
    zone: ZoneInfo | None = None
    start: datetime | None = None
    _previous: datetime | None = None
    _dates: dict[str, int] = field(default_factory=dict)
    _minutes: set[str] = field(default_factory=set)
    _days: int = 0
    _before: float = 0.0

    def read(self, cells: Sequence[str]) -> list[float]:
        """Seconds since `start`, NaN where a cell is no time. Raises StampError for what could be read two ways."""
        matches = {row: match for row, cell in enumerate(cells) if (match := stamp(cell))}
        dates = {match["date"]: row for row, match in reversed(matches.items()) if match["date"]}
        self._dates = dict.fromkeys(self._dates, 0) | dates
        self._minutes |= {match["minute"] for match in matches.values()}
        has_clock = len({(match["hour"], match["minute"], match["second"]) for match in matches.values()}) > 1
        order, seconds = _order(self._dates, self.order, has_clock), [float("nan")] * len(cells)
        for row, match in matches.items():
            seconds[row] = self._dated(match, order, row) if self._dates else self._undated(match, row)
        return seconds

    def _undated(self, match: re.Match[str], row: int) -> float:
        now = _clock(match, self.two_parts, row)
        self._days += self._before - now > DAY / 2 and self._before < DAY  # past midnight
        self._before = now
        return now + self._days * DAY

    def _dated(self, match: re.Match[str], order: str, row: int) -> float:
        clock = _clock(match, self.two_parts, row)
        if clock > DAY or not match["date"]:
            return float("nan")
        try:
            wall = _day(match["date"], order) + timedelta(seconds=clock)
        except (ValueError, OverflowError):
            return float("nan")  # such as 31 February
        previous = self._previous if self._previous and self._previous.tzinfo else None
        self._previous = now = _in_utc(wall, match["zone"], self.zone, previous, len(self._minutes) == 1)
        self.start = self.start or now
        if (self.start.tzinfo is None) != (now.tzinfo is None):
            raise StampError(
                'some times state their zone and some do not. Set timezone for the rest, such as "UTC".', row
            )
        return (now - self.start).total_seconds()


def read_times(
    cells: Sequence[str], order: str | None = None, two_parts: str | None = None, zone: ZoneInfo | None = None
) -> Times:
    """Raises StampError for what could be read two ways."""
    clock = Clock(order, two_parts, zone)
    return Times(clock.read(cells), clock.start)


SERIALS = {
    "excel": (datetime(1899, 12, 30), DAY),
    "unix": (datetime(1970, 1, 1), 1),
    "unix_ms": (datetime(1970, 1, 1), 1e-3),
}


def from_serial(cell: str, kind: str) -> str:
    """A count of days or seconds as a stamp, to the millisecond. Any other cell is left as it is."""
    epoch, step = SERIALS[kind]
    try:
        moment = epoch + timedelta(seconds=round(float(cell.replace(",", ".")) * step, 3))
    except (ValueError, OverflowError):
        return cell
    return moment.isoformat() + ("" if kind == "excel" else "Z")
