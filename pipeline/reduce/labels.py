"""The names of runs in two tables, in a form in which the same run has the same name."""

import re
from collections.abc import Sequence

HYPHENATED = re.compile(r"(.*[a-z])-(\d+)")
TEMPERATURE = re.compile(r"(?:.*[^a-z])?(?:t|temp|temperature)")


def as_label(text: str) -> str:
    """Without what does not tell runs apart: case, spacing, leading zeros, "run", and a file's folder and suffix."""
    text = "".join(text.casefold().split())
    text = re.sub(r"^(?:.*[/\\])?(.+)\.(?:csv|tsv|txt|dat|log|xlsx?|lvm|tdms)$", r"\1", text)
    text = re.sub(r"^(?:run|test|trial|no\.?|#)[-_#]?(?=\d)|(?<=[a-z])_(?=\d+$)", "", text)
    return re.sub(r"(?<![\d.,])0+(?=\d)", "", text)


def _is_separator(prefix: str, own: set[str], other: set[str]) -> bool:
    """Whether the hyphen after this prefix in `own` only parts it from a number, and is no minus sign.

    It is a sign if that side also has names without one, or if the numbers look like settings and not like a count.
    """

    def numbers(labels: set[str], joint: str) -> list[int]:
        found = (re.fullmatch(rf"{re.escape(prefix)}{joint}(\d+)", label) for label in labels)
        return [int(match[1]) for match in found if match]

    if numbers(own, "") or numbers(other, "-"):
        return False
    every = {*numbers(own, "-"), *numbers(other, "")}
    is_counted = any(number + 1 in every for number in every)
    return is_counted or not (TEMPERATURE.fullmatch(prefix) or all(number % 5 == 0 for number in every))


def matching_labels(ours: Sequence[str], theirs: Sequence[str]) -> tuple[list[str], list[str]]:
    """Both lists as labels. A-1 is the A1 of the other side, but T-10 is not its T10.

    >>> matching_labels(["A-1", "A-2", "T-10"], ["a1", "a2", "T10"])
    (['a1', 'a2', 't-10'], ['a1', 'a2', 't10'])
    """
    sides = [{text: as_label(text) for text in set(side)} for side in (ours, theirs)]
    labels = [set(side.values()) for side in sides]
    for side, own, other in zip(sides, labels, labels[::-1], strict=True):
        hyphenated = {text: match for text, label in side.items() if (match := HYPHENATED.fullmatch(label))}
        prefixes = {match[1] for match in hyphenated.values()}
        parted = {prefix for prefix in prefixes if _is_separator(prefix, own, other)}
        side |= {text: match[1] + match[2] for text, match in hyphenated.items() if match[1] in parted}
    return [sides[0][text] for text in ours], [sides[1][text] for text in theirs]
