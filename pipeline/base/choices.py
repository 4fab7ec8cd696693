"""The words by which laboratories write the choices of a model's text inputs."""

import re
from collections.abc import Iterable

SPELLINGS = {
    "nitrogen": "n2 ln2 gn2 lin gan liquidnitrogen",
    "oxygen": "o2 lo2 go2 lox gox liquidoxygen",
    "hydrogen": "h2 lh2 gh2 liquidhydrogen",
    "parahydrogen": "ph2 parah2",
    "helium": "he lhe ghe liquidhelium",
    "argon": "ar lar gar liquidargon",
    "methane": "ch4 lch4 gch4 liquidmethane",
    "spheroid": "sphere spherical",
    "sphere": "spherical",
    "cylinder": "cylindrical",
    "flat": "flatplate",
    "ss304": "304 304l 304ss 304lss ss304l 304stainless 304stainlesssteel",
    "ss316": "316 316l 316ss 316lss ss316l 316stainless 316stainlesssteel",
    "al6061": "6061 6061t6 al6061t6 6061al",
    "al5083": "5083 5083al",
    "al2219": "2219 2219t87 al2219t87 2219al",
    "copper": "cu",
}


def choice_named(text: str, choices: Iterable[str]) -> str | None:
    """Give the choice that a text names, as "LN2" does nitrogen. Capitals, blanks and hyphens do not matter."""
    by_word = {choice.lower(): choice for choice in choices}
    if text.strip().lower() in by_word:
        return by_word[text.strip().lower()]
    word = re.sub(r"[\s-]", "", text.lower().replace("₂", "2").replace("₄", "4"))
    return next(
        (choice for own, choice in by_word.items() if word in (own, *SPELLINGS.get(own, "").split())), None
    )
