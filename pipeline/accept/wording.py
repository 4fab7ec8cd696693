"""A change since acceptance for people to read, in the report and on the terminal alike."""

from collections.abc import Iterator

from ..base.wording import NOTHING, count, number, percent, plus_minus, to_match, with_unit
from ..score.records import Score
from ..score.wording import bias, headline
from .records import Blind, Change

SMALLEST_CHANCE = 1e-99


def evidence(change: Change) -> str:
    """The number of new rows, the chance that was found for them, and its threshold."""
    rows = count(change.new_rows, "new row")
    if change.chance is None:
        return f"{rows}, no chance computed, threshold {change.threshold:g}"
    chance = f"below {SMALLEST_CHANCE:g}" if change.chance < SMALLEST_CHANCE else number(change.chance, 2)
    return f"{rows}, chance {chance}, threshold {change.threshold:g}"


def outcome(change: Change) -> str:
    return f"Gate: {change.gate} ({evidence(change)})."


def _has_alone(change: Change) -> bool:
    return any(move.alone is not None for move in change.parameters.values())


def change_headings(change: Change) -> list[str]:
    return ["", "Accepted", *(["New data alone"] if _has_alone(change) else []), "Now", "Change"]


def change_rows(change: Change) -> Iterator[list[str]]:
    """Each constant and score, under `change_headings`."""
    has_alone = _has_alone(change)
    for name, move in change.parameters.items():
        size = NOTHING if move.standard_errors is None else f"{move.standard_errors:+.2f} standard errors"
        values = [
            plus_minus(move.accepted, move.accepted_stderr),
            *([plus_minus(move.alone, move.alone_stderr)] if has_alone else []),
            to_match(move.current, move.accepted_stderr),
        ]
        yield [name, *(with_unit(value, move.unit) for value in values), size]
    for score in change.scores:
        was, now = (
            percent(x) if score.score == "mape" else with_unit(number(x), score.unit)
            for x in (score.accepted, score.current)
        )
        size = (
            f"{100 * (score.current / score.accepted - 1):+.0f} %"
            if score.accepted and score.current is not None
            else NOTHING
        )
        yield [f"{score.score.upper()} of {score.output}", was, *([NOTHING] if has_alone else []), now, size]


def blind(found: Blind, score: Score) -> str:
    units = {name: output.unit for name, output in score.outputs.items()}
    parts = [
        f"{name} {headline(s, units[name])} with bias {bias(s, units[name])}"
        for name, s in found.outputs.items()
    ]
    tables = ", ".join(found.tables)
    return f"Scored blind on the new data in {tables}, the accepted constants gave {'; '.join(parts)}."
