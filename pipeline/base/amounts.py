"""Numbers as reports print them: 66 ± 1, 4.6 × 10⁻³, ~0.05, 0.05 - 0.07, <1e-4, --."""

import math
import re
from collections.abc import Iterable
from typing import Literal, NamedTuple

from .units import parse_unit, spread_unit, unit_for, with_carets

# What a printed ± is divided by to give a standard uncertainty (JCGM 100, 4.3.4 and 4.3.7).
COVERAGE = {"standard": 1.0, "95%": 1.96, "bounds": math.sqrt(3), "probable": 0.6745}
Flag = Literal[
    "", "approximate", "range", "trend", "upper_limit", "lower_limit", "missing", "open", "unreadable"
]
MARKS = "ᵃᵇᶜᵈᵉᶠᵍʰⁱʲᵏˡᵐⁿ*†‡§"
MISSING = re.compile(r"[-–—−‒―.…]*|\(?n\.? ?/?a\.?\)?|nan|null|none|#n/a", re.IGNORECASE)
DITTO = re.compile(r'[↓〃„″]|" ?"?|do\.|ditto', re.IGNORECASE)
DITTO_SIGNS = '↓〃„″"oO'  # whatever DITTO matches holds one of these
PAIR = re.compile(r"(.*?)\s*\(([^()]*)\)")
OPEN = re.compile(
    r"[-+]? ?(?:ovld|ovl|ovrflw|(?:over|under)(?:[ -]?(?:load|range|flow))|over|open(?: ?t/?c)?|o\.?l\.?"
    r"|burn ?out|out of range|9\.9[01]*e\+?0?37|9{9,10}(?:\.[09]*)?"
    r"|1(?:\.0*)?e\+?0?3[08]|3\.40\d*e\+?0?38|1\.79\d*e\+?308|9\.99+e\+?0?[39]\d)|\+{4,}|#{4,}",
    re.IGNORECASE,
)
NINES = 999_999_999  # the least number that is always an over-range code
PLAIN = re.compile(r"[-+]?[0-9]+(?:\.([0-9]+))?")
DIGITS = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)"
NUMBER = rf"[-+]?{DIGITS}(?:[eEdD][-+]?[0-9]{{1,3}})?"
TIMES_TEN = re.compile(r"(?:(.+?) ?[x×X*·] ?|^([<>≤≥~≈]?) ?)10 ?\^ ?[{(]?([-+]?[0-9]{1,3})[})]?")
FORMS = re.compile(rf"(<=?|>=?|[≤≥~≈∼]|ca\.)? ?({NUMBER})(?: ?(±|→|->|to|-) ?({NUMBER}))?")
GROUPED = {mark: re.compile(rf"[1-9][0-9]{{0,2}}(?:[{mark} '’][0-9]{{3}})+") for mark in ".,"}
AMOUNT = re.compile(
    rf"\s*([~≈]?\s*{NUMBER}(?:\s*(?:±|\+/?-)\s*{NUMBER})?(?:\s*[x×]\s*10(?:\^\S+|[⁻⁰¹²³⁴-⁹]+))?)\s*(.*?)\s*"
)
FRACTION = re.compile(r"\s*(?:([0-9]{1,9})[ -])?([0-9]{1,9})/([1-9][0-9]{0,8})(?![0-9.,/])\s*(.*?)\s*")
SET_DECIMAL = 'Set decimal = "." or decimal = "," for the table.'


class Cell(NamedTuple):
    """`rounding` is half the last printed digit. A limit has no value, only a `low` or a `high`."""

    value: float = math.nan
    flag: Flag = ""
    plus_minus: float = math.nan
    rounding: float = math.nan
    low: float = math.nan
    high: float = math.nan


def without_marks(text: str) -> tuple[str, str]:
    """The text, and the footnote marks on either side of it."""
    bare = text.strip(MARKS + " ")
    return (bare, "".join(text.replace(bare, "", 1).split())) if bare else (text, "")


def part_of(text: str, part: int | None) -> str:
    """Of "501 (279)", part 1 is 501 and part 2 is 279. A cell with no brackets has only the first."""
    if part is None:
        return text
    pair = PAIR.fullmatch(without_marks(text)[0])
    return pair[part] if pair and pair[1] else text if part == 1 else ""


def _with_point(text: str, decimal: str) -> str:
    """Rewrite each number with a decimal point and no thousands marks. A misplaced mark spoils it."""

    def rewrite(match: re.Match[str]) -> str:
        whole, mark, fraction = match[0].partition(decimal)
        if GROUPED["," if decimal == "." else "."].fullmatch(whole):
            whole = re.sub(r"\D", "", whole)
        if not re.fullmatch(r"[0-9]*", whole + fraction):
            return "?"
        return f"{whole}.{fraction}" if mark else whole

    return re.sub(r"[.,]?[0-9]+(?:[.,][0-9]*|[ '’][0-9]{3}(?![0-9]))*", rewrite, text)


def _number(text: str, power: int) -> tuple[float, float]:
    digits, _, exponent = text.lower().replace("d", "e").partition("e")
    power += int(exponent or 0)
    return float(f"{digits}e{power}"), float(f"0.5e{power - len(digits.partition('.')[2])}")


def _tidied(text: str) -> str:
    return " ".join(without_marks(text)[0].split())


def is_missing(text: str) -> bool:
    return bool(MISSING.fullmatch(_tidied(text)))


def parse_cell(text: str, decimal: str = ".") -> Cell:
    """Read one cell. A range gives its middle; a trend ("0.1 → 0.06") gives where it ends."""
    if decimal == "." and len(text) < 40 and "999999999" not in text and (plain := PLAIN.fullmatch(text)):
        return Cell(float(text), rounding=float(f"0.5e-{len(plain[1] or '')}"))
    text = _tidied(text)
    if MISSING.fullmatch(text):
        return Cell(flag="missing")
    if OPEN.fullmatch(text.replace(",", ".")):
        return Cell(flag="open")
    if len(text) > 100:
        return Cell(flag="unreadable")
    text = with_carets(text)
    text = _with_point(re.sub(r"\+/?-", "±", text.replace("–", "-")), decimal)
    text = re.sub(r"^([-+]) ", r"\1", text)
    text = re.sub(rf"^({DIGITS})-$", r"-\1", text)  # as accounting programs print it
    power = 0
    if scaled := TIMES_TEN.fullmatch(text):
        text, power = (scaled[1] or f"{scaled[2]}1").strip(), int(scaled[3])
        text = text[1:-1].strip() if text[0] + text[-1] == "()" else text
    if not (match := FORMS.fullmatch(text)):
        return Cell(flag="unreadable")
    cell = _combine(match[1] or "", _number(match[2], power), match[3], _number(match[4] or "0", power))
    # In "2-3e-5" the exponent may belong to both ends or to one, and "2024-03" is no range.
    lopsided = cell.flag in ("range", "trend") and "e" in match[4].lower() and "e" not in match[2].lower()
    lopsided = lopsided or (match[3] == "-" and " " not in text and cell.low < _number(match[2], power)[0])
    return Cell(flag="unreadable") if lopsided or any(map(math.isinf, cell[:1] + cell[2:])) else cell


def _combine(prefix: str, first: tuple[float, float], joint: str | None, second: tuple[float, float]) -> Cell:
    (a, rounding), (b, second_rounding) = first, second
    if prefix[:1] in ("<", "≤", ">", "≥"):
        if joint:
            return Cell(flag="unreadable")
        return Cell(flag="upper_limit", high=a) if prefix[0] in "<≤" else Cell(flag="lower_limit", low=a)
    if joint in ("→", "->"):
        return Cell(b, "trend", rounding=second_rounding, low=min(a, b), high=max(a, b))
    if joint in ("-", "to"):
        return Cell(
            (a + b) / 2, "range", rounding=min(rounding, second_rounding), low=min(a, b), high=max(a, b)
        )
    if b < 0:
        return Cell(flag="unreadable")
    return Cell(a, "approximate" if prefix else "", b if joint else math.nan, rounding)


def decimal_mark(cells: Iterable[str], separator: str, evidence: dict[str, str] | None = None) -> str:
    """The decimal mark that these cells use. Raises ValueError(message, cell) if they leave it open.

    `evidence` holds a cell that shows each mark, and carries that from one block of a file to the next.
    """
    evidence, open_question = {} if evidence is None else evidence, ""
    for cell in cells:
        if "," not in cell and ("." not in cell or "." in evidence):
            continue
        readable = [
            mark for mark in ".," if parse_cell(cell, mark).flag not in ("unreadable", "missing", "open")
        ]
        if len(readable) == 1:
            evidence.setdefault(readable[0], cell)
        elif readable and ("," in cell or separator == ";"):
            open_question = open_question or cell
    if len(evidence) == 2:
        message = (
            f"'{evidence[',']}' has a decimal comma and '{evidence['.']}' a decimal point. {SET_DECIMAL}"
        )
        raise ValueError(message, evidence[list(evidence)[-1]])
    if open_question and not evidence:
        low, high = sorted(parse_cell(open_question, mark).value for mark in ".,")
        raise ValueError(f"'{open_question}' may be {low:g} or {high:g}. {SET_DECIMAL}", open_question)
    return next(iter(evidence), ".")


def split_amount(given: str | float) -> tuple[Cell, str]:
    """ "0.5 ± 0.03 in" as a cell and a unit. Raises ValueError."""
    if not isinstance(given, str):
        if not math.isfinite(given):
            raise ValueError(f"{given} is not a finite number.")
        return Cell(float(given), rounding=0.0), ""
    if fraction := FRACTION.fullmatch(given):  # as in "5/16 in" or "1 1/2 in"
        whole, above, below, unit = fraction.groups()
        cell, unit = split_amount(f"{int(whole or 0) + int(above) / int(below)!r} {unit}")
        return cell._replace(rounding=0.0), unit
    match = AMOUNT.fullmatch(given.replace("−", "-"))
    if (
        not match
        or re.match(r"[,.\d]", match[2].removeprefix("1/"))
        or (cell := parse_cell(match[1])).flag == "unreadable"
    ):
        raise ValueError(
            f"'{given}' is not a number with a unit. Write it like \"0.5 in\", with a decimal point."
        )
    if cell.plus_minus > 0 and re.match(r"%\s*[^/\s]", match[2]):
        raise ValueError(f"'{given}' has its ± in percent. Give it in the value's unit, as in \"20 ± 1 mm\".")
    if match[2] == "%" and cell.plus_minus > abs(cell.value) > 0:
        raise ValueError(
            f'in \'{given}\' the % applies to both numbers. Write it like "80 ± 4 %" or "0.8 ± 0.04".'
        )
    return cell, f"1{match[2]}" if match[2].startswith("/") else match[2]


def amount_in_si(given: str | float, target: str, strict: bool = False) -> float:
    """A number with a unit, in the SI unit `target`. Raises ValueError.

    A bare number is taken as SI, unless `strict` asks that a quantity with a dimension state its unit.
    """
    cell, unit = split_amount(given)
    if not unit and strict and parse_unit(target).dimensions:
        raise ValueError(f'{given} needs a unit, as in "{given} {target}".')
    return unit_for(unit, target).to_si(cell.value) if unit else cell.value


def uncertainty_in_si(given: str | float, target: str, bare: float = 1.0) -> float:
    """An uncertainty in a quantity whose SI unit is `target`. A bare number is multiplied by `bare`."""
    cell, unit = split_amount(given)
    if unit == "%" and parse_unit(target).dimensions:
        raise ValueError(
            "a percentage of the value is a relative uncertainty. Give it as a fraction under that key."
        )
    if not cell.value > 0:
        raise ValueError(f"an uncertainty must be above zero, and this is {given}.")
    return cell.value * (unit_for(unit, spread_unit(target)).scale if unit else bare)
