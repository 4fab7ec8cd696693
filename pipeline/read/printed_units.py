"""The unit that a heading shows. It is made of known words only, and any doubt about it is put in words."""

import functools
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from ..base.amounts import without_marks
from ..base.units import TEMPERATURE, gauge_of, listed, parse_unit, tokens_of
from ..base.vocabulary import SLIPS, WORDS, in_other_capitals

BRACKETS = re.compile(r"\(((?:[^()]|\([^()]*\))*)\)|\[([^\[\]]*)\]|\{([^{}]*)\}|<([^<>]*)>")
MICRONS = ("micron", "microns", "µ", "μ")
# How a degree sign comes through the wrong code page, and a divisor that people leave without its brackets.
MENDED = (
    (r"^(?:Â°|ï¿½|[?'*]|(?![Δ∆µμ°º˚])[^\0-\x7f]{1,2})([CF])\b|^([CF])°$", r"°\1\2"),
    (r"Â(?=[°µ²³])", ""),
    (r"^°$", "deg"),
    (r"^(\w?[WJ]|\w?cal)/\(?([ck]?m|[km]?g|mol|m\^?2|m²)[*·]?(K|°C)\)?$", r"\1/(\2*\3)"),
)
# Units that are as often a label or a word: an inlet, a minimum, sensor A, a mean (T bar).
ALSO_WORDS = re.compile(r"(?i:min|in|bar|lbs?|amp|cal|sec|second|day|count)|mS|[^\W\d]")
# A digit straight after a word is a power only where engineers write one. Anywhere else it numbers a channel.
LENGTH = r"(?i:[kdcmuµμns]?m|\w*met(?:er|re)s?|in|inch(?:es)?|ft|foot|feet|yd|mi)"
POWERS_ALONE = re.compile(
    rf"{LENGTH}(?:-[123]|[234])|(?:s|sec|min|h|hr|d|day|yr|K|°[CF]|deg[CF]|[kMG]?Pa|bar|psi|k?g|mol)-1"
)
POWERS_IN_A_COMPOUND = re.compile(rf"{LENGTH}[2-6]|(?i:s|sec|h|hr)[23]|[KRCF][24]|\w?[gVAW]2|\w+-[1-4]")
NUMBERED = re.compile(r"°?[^\W\d]+-?[0-9](?!\w)")
HYPHENATED_LETTERS = re.compile(r"[^\W\d](?:-(?:[^\W\d]|in|min))+")
HYPHENATED_UNITS = re.compile(r"N-m|[WANVJ]-s|[WA]-h|[WA]-min|V-A|Ω-m|Ω-in")
PARTNERS = {"in": "out", "min": "max", "a": "b", "c": "b", "l": "r", "r": "l", "n": "e", "f": "b"}
# What the words of a name say that it measures, and what a doubtful unit then stands for.
QUANTITIES = (
    (r"accel|\bacc\b|vibrat|^a_?[xyz]$", "m/s^2", {"g": "standard_gravity"}),
    (r"\btemp|(?-i:^T\d*\b)|dew ?p|thermoc", "K", {}),
    (r"\bpress(?!urant)|vacuum|^p\d*\b", "Pa", {"lb": "psi", "lbs": "psi"}),
    (r"\btime\b|elapsed|duration", "s", {"m": "min", "mS": "ms"}),
    (r"\bforce|thrust", "N", {"lb": "lbf", "lbs": "lbf"}),
    (r"\bcharge|^\W*d?Q\b", "A*s", {"C": "coulomb"}),
    (r"field|magnet", "T", {"g": "gauss"}),
    (r"capacitance", "A*s/V", {"F": "farad"}),
    (r"resistance", "ohm", {"R": "ohm", "K": "kohm"}),
)
# After these words "(in)" is an inlet and "(min)" a minimum.
NO_LENGTH_OR_TIME = re.compile(
    r"(?:volt(?:age)?|current|power|flow(?: ?rate)?|humidity|\bRH|mass|weight|speed|velocity|resistance)\W*$",
    re.IGNORECASE,
)
DIFFERENCE = re.compile(
    r"Δ|∆|\bdelta|\bdT\b|\bdiff|\bdrop\b|\brise\b|(?-i:^T[ \d]\w* ?[-−] ?T[ \d])"
    r"|^[±σ]|^u ?\(|\buncert|\bst(?:andar)?d?\.? ?dev",
    re.IGNORECASE,
)
MAY_BE_DIFFERENCE = re.compile(
    r"err(?:or)?s?\b|(?:sub|super|under)[- ]?(?:cool|heat)"
    r"|\b(?:dev(?:iation)?|sigma|std|sd|sem|rms|unc|u[ac]?|dta|lmtd)\b"
    r"|noise|resid|offset|\bbias|toleran|accura|precis|increase|decrease|change|spread|\bspan|amplit|approach|correction"
    r"|\bminus\b|gradient|drift|excess|depression|anomal|hysteres"
    r"|±|\+/-|\bdT\w|\bd_?temp|\bT\w* ?[-−] ?T(?:[a-z]{0,4}\d*)\b",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Printed:
    """`unit` is as a manifest would have it, or "". `guess` says what is in doubt, and `unread` looked like a unit.

    It `is_plain` if it stands in brackets at the end, or as a short ending, in a spelling that needs no mending.
    """

    name: str
    unit: str = ""
    guess: str = ""
    unread: str = ""
    is_plain: bool = False
    typed: str = ""  # where the name gives the unit another meaning

    @property
    def words(self) -> str:
        return re.sub(r"_|(?<=[a-z]{2})(?=[A-Z])", " ", self.name)


def _spelled(word: str) -> tuple[str, bool] | None:
    """A word as the vocabulary has it, and whether that is sure."""
    if word in SLIPS:
        return SLIPS[word], False
    if TEMPERATURE.fullmatch(word) or listed(word) in WORDS:
        return word, True
    if degrees := re.fullmatch(r"(?:°|deg_?)([cfk])", word, re.IGNORECASE):
        return f"°{degrees[1].upper()}", True
    alike = in_other_capitals(word) if len(word) > 1 else []
    return (alike[0], len(alike) == 1 and word[0] not in "mM") if alike else None


def _is_channel_name(text: str) -> bool:
    """Whether it is a name such as "T2", "d1-T1" or "T-in", which the grammar would take for powers and products."""
    if HYPHENATED_LETTERS.fullmatch(text):
        return not HYPHENATED_UNITS.fullmatch(text)
    # The digits of "mm H2O" and "W/m2K" are followed by a letter, and so are not looked at.
    is_compound = re.search(r"[/*·⋅. ]", text.strip())
    powers = POWERS_IN_A_COMPOUND if is_compound else POWERS_ALONE
    return not all(
        powers.fullmatch(word.lstrip("°") if is_compound else word) for word in NUMBERED.findall(text)
    )


@functools.lru_cache(maxsize=4096)
def read_unit(text: str) -> tuple[str, bool] | None:
    """The text as a unit, and whether that is sure. None if it is none."""
    if gauge_of(text) or text in MICRONS:
        return text, True
    if re.fullmatch(r"[kKmMµ] [^\W\d]+", text) and (joined := read_unit(text.replace(" ", ""))):
        return joined[0], False  # a prefix that stands apart
    for pattern, spelling in MENDED:
        text = re.sub(pattern, spelling, text)
    if _is_channel_name(text):
        return None
    try:
        tokens = tokens_of(text) if 0 < len(text) <= 40 else []
        spelled = {token: _spelled(token) for token in tokens if token[0] not in "()/*·^1"}
        known = {word: found for word, found in spelled.items() if found}
        if not known or len(known) < len(spelled):
            return None
        if any(word != found[0] for word, found in known.items()):
            text = "".join(known[token][0] if token in known else token for token in tokens)
        parse_unit(text)
    except ValueError:
        return None
    return text, all(is_sure for _, is_sure in known.values())


def _bracketed(heading: str) -> Iterator[tuple[str, str, bool]]:
    """Each way to take a name and a unit from brackets, the last first, and whether the heading ends there."""
    for match in reversed(list(BRACKETS.finditer(heading))):
        inside, rest = match[match.lastindex or 0].strip(), heading[match.end() :]
        name = f"{heading[: match.start()].rstrip(' /_')} {rest.strip(' _')}".strip()
        yield name, inside, not rest
        yield from ((name, part.strip(), False) for part in re.split("[,;]", inside) if len(part.strip()) > 1)


def _unknown_rate(heading: str) -> str:
    """The end of "Flow xyz/min", whose first part may be a unit that is not known. That is then no time in minutes."""
    match = re.search(r"(?<= )([^\W\d]{2,4}\d?)/(?:s|sec|min|h|hr|[cm]?m\^?[23²³]?|k?g|mol|m?[lL])$", heading)
    is_a_word = match and re.fullmatch(
        r"time|zeit|mass|area|size|gap|loss|gain|rise|age|pos|dia", match[1], re.IGNORECASE
    )
    return match[0] if match and not is_a_word else ""


def _endings(heading: str) -> Iterator[tuple[str, str, bool]]:
    """The same for a heading with no brackets, and whether the way in which it is set off leaves no doubt."""
    for match in re.finditer(r", ?| in | / | - |: ", heading):
        ending = heading[match.end() :]
        yield (
            heading[: match.start()],
            ending,
            match[0] == " in " or (match[0] != " - " and not ALSO_WORDS.fullmatch(ending)),
        )
    for match in re.finditer(r"(?<=\S) +|(?<=\w)(?=°)", heading):
        above, _, below = (ending := heading[match.end() :]).partition("/")
        # In "Sample T/K" the letter is a symbol, and in "Speed m/s" a unit.
        is_symbol = below and len(above) == 1 and above not in "WJgN" and below not in ("s", "min", "h", "hr")
        # "Zone 1 A" ends in a label, and "k at 70 °F" in a condition.
        number = re.search(r"(\bat|@|=|\bfor|\bof)? ?(?<![\w#])[-+]?\d[\d.]*$", heading[: match.start()])
        is_label = (heading[match.start() - 1].isdigit() and len(ending) == 1) or (number and number[1])
        is_a_word = (
            re.match(r"(?i:min|in|amp|cal|second|day|count|sec|[^\W\d])\.?[ -]\w", ending)
            and "-1" not in ending
        )
        if not (is_symbol or is_label or is_a_word or "/" in heading[: match.start()].strip("/")[-2:]):
            yield heading[: match.start()], ending, not (number or ALSO_WORDS.fullmatch(ending))
    name, _, ending = heading.partition("/")
    if _unknown_rate(heading) or (len(name) > 1 and read_unit(heading) == (heading, True)):
        return
    if ending and not (
        len(name) < 2 and len(ending) < 2 and name.islower() and ending != "s"
    ):  # "k/T" is a ratio
        yield name.strip(), ending.strip(), not ALSO_WORDS.fullmatch(ending) or ending == "min"
    parts = heading.replace("_per_", "_").replace("_deg_", "_deg").split("_")
    for start in range(max(len(parts) - 3, 1), len(parts)):
        above, *below = parts[start:]
        if not below or re.fullmatch(r"\w?[WJgLlm]\d?|K|C|degC|lbm?|Btu|mol|\w?Pa", above):
            unit = f"{above}/({'*'.join(below)})" if len(below) > 1 else "/".join(parts[start:])
            yield heading, re.sub(r"/mK$", "/(m*K)", unit), not below and not ALSO_WORDS.fullmatch(above)


def _may_end(name: str, ending: str) -> bool:
    """Few letters are units at the end of a name, and "in" is one only after a length."""
    if ending.lower().rstrip("s") in ("count", "layer", "cal", "amp") and ending != "Amps":
        return False
    if ending == "in":
        return bool(
            re.search(
                r"thick|length|height|depth|width|dia|level|gap|radius|pos|dist|^[xyzr][ _]", name.lower()
            )
        )
    return len(ending) > 1 or ending in "KCFRWJVAmgsh%" or (ending in "cfk" and "temp" in name.lower())


def _against_its_name(found: Printed, is_bracketed: bool) -> Printed:
    """A unit that may be a mere word, or that only ends a name, must suit what the name says is measured."""
    is_vacuum = re.search(r"vac|press|pirani|\bcvp\b", found.name, re.IGNORECASE)
    is_no_unit = replace(
        found, unit="", guess=f"that '{found.unit}' is no unit here, and this is a plain number"
    )
    if found.unit in MICRONS:
        return replace(found, unit="mtorr", guess="that these are microns of mercury") if is_vacuum else found
    if found.unit == "mT" and is_vacuum:
        return replace(found, unit="mtorr", typed="mT", guess="that mT stands for mtorr")
    if found.unit in ("in", "min") and NO_LENGTH_OR_TIME.search(found.words):
        return is_no_unit
    if gauge_of(found.unit) or (is_bracketed and not ALSO_WORDS.fullmatch(found.unit) and not found.guess):
        return found
    said = [entry for entry in QUANTITIES if re.search(entry[0], found.words, re.IGNORECASE)]
    kind = parse_unit(found.unit).dimensions
    kinds = [unit for _, unit, _ in said] + (["s"] if found.name == "T" else [])
    if not said or any(kind == parse_unit(unit).dimensions for unit in kinds):
        return found
    if meant := next((others[found.unit] for _, _, others in said if found.unit in others), None):
        return replace(found, unit=meant, typed=found.unit, guess=f"that {found.unit} stands for {meant}")
    # A temperature's column may hold a sensor's signal, a heater's power or its own time.
    if not ALSO_WORDS.fullmatch(found.unit) or found.unit in ("VWJshKm" if is_bracketed else "VWJ"):
        return found
    return is_no_unit


@functools.lru_cache(maxsize=4096)
def unit_in(heading: str) -> Printed:
    heading = re.sub(r"^<(.*)>$", r"\1", without_marks(heading)[0])
    bare = " ".join(BRACKETS.sub("", heading).split())
    name, _, last = heading.rpartition(" ")
    options = [(name, last, True, True)] if gauge_of(last) else []  # "bar(g)" is no gram
    options += [(*option, True) for option in _bracketed(heading)]
    options += [
        (*option, False) for option in _endings(bare) if f" in {option[1]}" in bare or _may_end(*option[:2])
    ]
    for name, text, is_set_off, is_bracketed in options:
        if (name or is_bracketed) and (read := read_unit(text)):
            guess = "" if is_bracketed or is_set_off else "the unit, from the heading's ending"
            guess = guess if read[1] else f"that {text} stands for {read[0]}"
            if heading.isupper() and len(name) > 2 and re.fullmatch(r"M[WJN](?:/.*)?", read[0]):
                read, guess = (
                    (f"m{read[0][1:]}", False),
                    f"that {text}, all in capitals, is milli and not mega",
                )
            is_plain = (
                is_set_off and read[0] == text and (is_bracketed or (heading == bare and "/" not in text))
            )
            name = (
                heading
                if not is_bracketed and not is_set_off and " " in heading and bare == heading
                else name
            )
            return _against_its_name(Printed(name, read[0], guess, is_plain=is_plain), is_bracketed)
    name, inside, is_last = next(_bracketed(heading), (heading, "", False))
    if (
        len(bare) > 1
        and bare == heading
        and not (ALSO_WORDS.fullmatch(bare) or re.fullmatch(r"N layers?", bare))
        and (read := read_unit(bare))
        and (len(bare) > 2 or bare != bare.capitalize())
        and read[1]
    ):
        return Printed(heading, read[0], "that the heading is the unit")
    is_kept = inside and (not is_last or re.fullmatch(r"[\d, ]+", inside))  # such as "TC(2)"
    return Printed(heading if is_kept else name or heading, unread=inside or _unknown_rate(heading))


def _is_one_of_a_series(heading: str, header: Sequence[str]) -> bool:
    """Whether it ends in a number, and another heading differs only in that number, as "Mass m1" and "Mass m2" do."""
    stem = heading.rstrip("0123456789")
    return stem != heading and any(
        other != heading and re.fullmatch(rf"{re.escape(stem)}\d+", other) for other in header
    )


def units_in(header: Sequence[str]) -> list[Printed]:
    """With each heading seen beside the others: "(in)" is no inch where another has "(out)"."""
    found, units = (
        list(map(unit_in, header)),
        [None if " (" in heading else read_unit(heading) for heading in header if heading],
    )
    if (
        len(units) > 1
        and all(unit and unit[1] for unit in units)
        and not all(map(ALSO_WORDS.fullmatch, filter(None, header)))
    ):
        return [
            Printed(name, read[0], "that the heading is the unit")
            if (read := read_unit(name))
            else Printed("")
            for name in header
        ]
    has_accelerations = any(
        re.fullmatch(r"standard_gravity|m/s(?:ec)?(?:\^?2|²)", printed.unit) for printed in found
    )
    for place, (heading, printed) in enumerate(zip(header, found, strict=True)):
        if (
            printed.unit == "g"
            and has_accelerations
            and not re.search(r"mass|weigh|^[mw]$", printed.name.lower())
        ):
            found[place] = replace(
                printed, unit="standard_gravity", typed="g", guess="that g stands for standard_gravity"
            )
        if printed.unit[-1:].isdigit() and _is_one_of_a_series(heading, header):
            found[place] = Printed(heading)
        before, _, after = heading.rpartition(printed.unit or "?")
        partner = PARTNERS.get(printed.unit.lower())
        if partner and f"{before}{partner}{after}".lower() in map(str.lower, header):
            found[place] = Printed(
                heading, guess=f"that '{printed.unit}' is a label, and this is a plain number"
            )
    return found
