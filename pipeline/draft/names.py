"""The pattern that the names of some files follow, and what its fields seem to be."""

import re
from collections import Counter
from dataclasses import dataclass
from pathlib import PurePosixPath

from ..base.units import gauge_of, parse_unit
from ..read.printed_units import read_unit
from ..workspace.pattern import MOST_OPEN, NUMBER, UNIT, Pattern, literal

DATE = r"(?<!\d)(?:19|20)\d\d[-_.]\d\d[-_.]\d\d(?:[-_ T]\d\d[-_.]\d\d(?:[-_.]\d\d)?(?![\d%a-zA-Z]))?"
AMOUNT = re.compile(rf"([^\W\d_]*=?)({NUMBER})({UNIT})?")
MEASURED = {
    "W": "power",
    "K": "temperature",
    "Pa": "pressure",
    "s": "duration",
    "m": "length",
    "kg": "mass",
    "V": "voltage",
    "A": "current",
    "N": "force",
    "m/s": "speed",
    "m^3/s": "flow",
    "kg/s": "mass flow",
    "1/s": "frequency",
}
DOUBTFUL = {
    "deg": "an angle",
    "°": "an angle",
    "A": "amperes",
    "m": "metres",
    "d": "days",
    "R": "degrees Rankine",
}
NO_MINUS = "that the - before it is no minus sign"
USUAL = 0.6  # of the files, at the least, must follow a pattern


@dataclass
class NameField:
    """`unit` is None for a label. `before` and `after` are the fixed text beside it."""

    name: str
    before: str = ""
    after: str = ""
    unit: str | None = None
    guess: str = ""
    is_digits: bool = False  # up to three, which could be either side of a decimal point


@dataclass(frozen=True)
class Naming:
    parts: list[str | NameField]

    @property
    def fields(self) -> list[NameField]:
        return [part for part in self.parts if isinstance(part, NameField)]

    @property
    def pattern(self) -> Pattern:
        texts = (
            x if isinstance(x, str) else f"{literal(x.before)}{{{x.name}}}{literal(x.after)}"
            for x in self.parts
        )
        return Pattern(
            "".join(texts), frozenset(field.name for field in self.fields if field.unit is not None)
        )


def _split(stem: str, at_hyphens: bool) -> list[str]:
    """Words and what parts them, by turns. A hyphen that starts a word is a minus sign."""
    hyphen = r"|(?<=[^-_ /=])-" if at_hyphens else r"|(?<=[^-_ /=])-(?!\d)"
    hidden = re.sub(DATE, lambda date: "0" * len(date[0]), stem)
    edges = [
        0,
        *(end for gap in re.finditer(rf" - |[_ /]+{hyphen}", hidden) for end in gap.span()),
        len(stem),
    ]
    return [stem[start:end] for start, end in zip(edges, edges[1:], strict=False)]


def _unit(text: str) -> tuple[str, str, str] | None:
    """The unit that ends a word, what it measures, and whatever is in doubt about it."""
    if text in ("deg", "°"):
        return "deg", "angle", f"that {text} is {DOUBTFUL[text]}"
    if text in ("RH", "rh", "%RH", "%rh", "pct"):
        return "%", "percent" if text == "pct" else "humidity", ""
    if not (read := read_unit(text)):
        return None
    guess = (
        f"that {text} is {DOUBTFUL[text]}"
        if text in DOUBTFUL
        else ""
        if read[1]
        else f"that {text} stands for {read[0]}"
    )
    si = "m" if read[0].startswith("micron") else parse_unit(gauge_of(read[0]) or read[0]).si
    return read[0], MEASURED.get(si, "percent" if text == "%" else "value"), guess


def _amounts(words: list[str]) -> NameField | None:
    """If nearly all are a number, with one text before it and one kind of unit after."""
    found = [match for word in words if (match := AMOUNT.fullmatch(word))]
    if len(found) < 0.8 * len(words) or len({match[1] for match in found}) > 1:
        return None
    before, endings = found[0][1], Counter(match[3] or "" for match in found)
    after = endings.most_common(1)[0][0]
    if not after:
        is_measured = any(not match[2].lstrip("-").isdigit() for match in found) or "=" in before
        return (
            NameField(before.strip("=") or "value", before, "", "")
            if is_measured and len(endings) == 1
            else None
        )
    if not (unit := _unit(after)) or (len(after) == 1 and any(len(x) == 1 and x != after for x in endings)):
        return None
    name, guess = unit[1] if before in ("", "T", "P") else before.strip("="), unit[2]
    if before[-1:].isalpha() and all(match[2].startswith("-") for match in found):
        name, before = unit[1], f"{before}-"
        guess = guess or (NO_MINUS if unit[1] == "temperature" else "")
    return NameField(name, before, after if len(endings) == 1 else "", unit[0], guess)


def _part(words: list[str], joint: str, bare_numbers: bool) -> str | NameField:
    if field := _amounts(words):
        is_unsigned = joint == "-" and not field.before and field.name == "temperature"
        field.guess = field.guess or (NO_MINUS if is_unsigned else "")
        return field
    if len(set(words)) == 1 and (not words[0] or (len(words) > 1 and not re.search(r"\d", words[0]))):
        return literal(words[0])
    if all(re.fullmatch(DATE, word) for word in words):
        return NameField("date")
    starts = {word.rstrip("0123456789") for word in words}
    is_numbered = bare_numbers and len(starts) == 1 and not starts & set(words)
    return NameField("label", starts.pop() if is_numbered else "")


def naming_of(folder: str, names: list[str], bare_numbers: bool = False) -> Naming:
    """`names` are paths within `folder`. With `bare_numbers`, R07 is the label 07 and not R07."""
    suffix = Counter(PurePosixPath(name).suffix.lower() for name in names).most_common(1)[0][0]
    own = [name for name in names if PurePosixPath(name).suffix.lower() == suffix]
    stems, suffix = [name[: len(name) - len(suffix)] for name in own], PurePosixPath(own[0]).suffix
    depth = Counter(stem.count("/") for stem in stems).most_common(1)[0][0]
    options = []
    for at_hyphens in (False, True):
        split = [_split(stem, at_hyphens) for stem in stems]
        joints = Counter(tuple(parts[1::2]) for parts in split).most_common(1)[0][0]
        columns = list(
            map(list, zip(*(parts[::2] for parts in split if tuple(parts[1::2]) == joints), strict=True))
        )
        parts: list[str | NameField] = [literal(folder)]
        for joint, words in zip(("", *joints), columns, strict=True):
            if isinstance(part := _part(words, joint, bare_numbers), NameField):
                digits = rf"\d{{1,2}}(?:{UNIT})" if part.unit else r"\d{1,3}"
                part.is_digits = all(re.fullmatch(digits, word) for word in words)
            parts += [joint, part]
        naming = Naming([*parts, literal(suffix)])
        options.append((len(columns[0]), sum(bool(field.unit) for field in naming.fields), naming))
    count, measured, naming = max(options, key=lambda option: option[:2])
    is_usual = count == len(stems) or (measured and count >= USUAL * len(stems))
    if not is_usual or not 0 < len(naming.fields) <= MOST_OPEN:
        return Naming([literal(folder), "*/" * depth, "*", literal(suffix)])
    for before, joint, field in zip(naming.parts, naming.parts[1:], naming.parts[2:], strict=False):
        if (
            isinstance(before, NameField)
            and isinstance(field, NameField)
            and before.is_digits
            and field.is_digits
            and field.unit
            and joint in ("_", "-")
        ):
            field.guess = (
                f"that the {joint} before it is no decimal point. If it is, rename the files, as in 1p5"
            )
    for number, field in enumerate(naming.fields):
        field.name = f"{field.name}_{number}".replace(
            " ", "_"
        )  # apart from each other, until they get their names
    return naming
