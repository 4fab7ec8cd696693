"""The words of a heading, read with the vocabulary that is kept beside the bundled schemas."""

import fnmatch
import functools
import re
import tomllib
import unicodedata
from collections.abc import Sequence
from typing import Any

from ..base.units import parse_unit
from ..workspace.contents import PACKAGE

Word = frozenset[str]  # all that one word of a heading may mean: "Tw" is the wall or the warm side
SYMBOLS = (
    (r"[±σ]|\+/-|^[uU]c?(?=[ _(]+\w)", " uncertainty "),
    (r"[Δ∆]|δ(?=[TPp])", " delta "),
    ("δ", " thickness "),
    ("[φϕ]", " rh "),
    (r"(?<![A-Za-z])TC(?![A-Za-z])", " thermocouple "),
    (r"[×x*] ?10\S+", " "),  # a scale, which is asked for when the column is drafted
    (r"^\(?T[ _]?\w* ?[-−] ?T(?=[ _\d]|[a-z]{1,4}\b)", " delta "),
    ("ρ", " rho "),
    ("λ", " lambda "),
    ("ṁ", " mdot "),
    ("∞", " inf "),
    ("#", " number "),
)
SHORTEST_PART = 3  # letters of a word that is written on to a symbol or another word, as in "Tamb"


@functools.cache
def _vocabulary() -> dict[str, Any]:
    return tomllib.loads((PACKAGE / "schemas" / "words" / "vocabulary.toml").read_text(encoding="utf-8"))


def _listed(text: str) -> list[str]:
    return [part.strip() for part in text.split(",") if part.strip()]


@functools.cache
def neutral_words() -> frozenset[str]:
    return frozenset(_vocabulary()["neutral"].split())


@functools.cache
def marks() -> frozenset[str]:
    """Give the words that make a heading another quantity, such as "predicted"."""
    return frozenset(_vocabulary()["marks"].split())


@functools.cache
def places() -> frozenset[str]:
    """Give the words that say where a quantity is measured, such as "wall"."""
    return frozenset(_vocabulary()["places"].split())


@functools.cache
def word_list(name: str) -> frozenset[str]:
    """Give one of the vocabulary's lists under [offers]."""
    return frozenset(_vocabulary()["offers"][name].split())


def is_known_by_name_only(name: str) -> bool:
    return name in word_list("by_name_only")


def never_said_of(name: str) -> frozenset[str]:
    """Give the words that show a heading not to be this quantity."""
    return frozenset(_vocabulary()["never"].get(name, "").split())


def unlike(name: str) -> frozenset[str]:
    """Give the words that keep a heading from being offered as this quantity."""
    return frozenset(_vocabulary()["unlike"].get(name, "").split())


def boiling_points(name: str) -> dict[str, float]:
    """Give the temperature in K that each cryogen's name stands for, if the quantity is a cryogen's temperature."""
    return _vocabulary()["boiling_points"] if name in word_list("of_a_cryogen") else {}


@functools.cache
def implied_by(unit: str) -> frozenset[str]:
    """Give the words that a unit makes needless, such as "temperature" for K."""
    dimensions = parse_unit(unit).dimensions
    implied = _vocabulary()["implied"].items()
    return frozenset(
        " ".join(words for own, words in implied if parse_unit(own).dimensions == dimensions).split()
    )


def aliases_of(name: str) -> list[str]:
    """Give the other names that a quantity has wherever it occurs."""
    return _listed(_vocabulary()["aliases"].get(name, ""))


def aliases_in(models: Sequence[str], name: str) -> list[str]:
    """Give the other names that a quantity has in these models only."""
    return [
        alias
        for family in _vocabulary()["families"]
        if any(fnmatch.filter(models, pattern) for pattern in family["models"])
        for alias in _listed(family["aliases"].get(name, ""))
    ]


@functools.cache
def _meanings() -> dict[str, Word]:
    """Map every spelling that the vocabulary knows to the words that it may stand for."""
    vocabulary = _vocabulary()
    found: dict[str, set[str]] = {}
    for word, spellings in vocabulary["spellings"].items():
        for spelling in (word, *_listed(spellings)):
            found.setdefault(spelling, set()).add(word)
    for word in neutral_words():
        found.setdefault(word, set()).add(word)
    aliases = [vocabulary["aliases"], *(family["aliases"] for family in vocabulary["families"])]
    others = [
        *marks(),
        *places(),
        *word_list("measures"),
        *vocabulary["implied"].values(),
        *(f"{a} {b}" for own in aliases for a, b in own.items()),
    ]
    for word in re.findall("[a-z]+", " ".join(others)):
        if word.removesuffix("s") not in found:
            found.setdefault(word, {word})
    return {spelling: frozenset(words) for spelling, words in found.items()}


def is_known(word: Word) -> bool:
    return any(meaning in _meanings() for meaning in word)


def _read(text: str) -> list[Word]:
    """Read one run of letters and digits, which may be several words: "GHe", "AirTemp", "Tamb" or "WBT2"."""
    meanings, lower = _meanings(), text.lower()
    for spelling in (lower, lower.removesuffix("s") if len(lower) > SHORTEST_PART else lower):
        if spelling in meanings:
            return [meanings[spelling]]
    for cut in range(1, len(lower) - SHORTEST_PART + 1):
        if (cut >= SHORTEST_PART or lower[:cut] in ("t", "p", "q", "m", "rh")) and (
            lower[:cut] in meanings and lower[cut:] in meanings
        ):
            return [meanings[lower[:cut]], meanings[lower[cut:]]]
    if len(parts := re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+", text)) > 1:
        return [word for part in parts for word in _read(part)]
    return [frozenset([lower])]


@functools.lru_cache(maxsize=4096)
def words_in(heading: str) -> tuple[Word, ...]:
    for symbol, word in SYMBOLS:
        heading = re.sub(symbol, word, heading)
    texts = re.findall(r"[^\W_]+", re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", heading)))
    words: list[Word] = []
    while texts:
        pair = " ".join(texts[:2]).lower()
        if len(texts) > 1 and len(texts[0]) == len(texts[1]) == 1:  # a symbol and its subscript, as in "T_w"
            pair = pair.replace(" ", "")
        is_pair = len(texts) > 1 and pair in _meanings()
        words += [_meanings()[pair]] if is_pair else _read(texts[0])
        texts = texts[2 if is_pair else 1 :]
    return tuple(words)


def is_difference(name: str) -> bool:
    """Tell whether a quantity's name makes it a difference, as that of pressure_rise does."""
    return any(word == {"difference"} for word in words_in(name))
