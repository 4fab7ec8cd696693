"""A change since acceptance for people to read, in the report and on the terminal alike."""

from collections.abc import Iterator

from ..base.wording import NOTHING, number, percent, with_unit
from ..score.records import Score
from ..score.wording import bias, headline
from .records import Blind, Change


def change_rows(change: Change) -> Iterator[tuple[str, str, str, str]]:
    """Each constant and score: its name, as accepted, as it is now, and the change."""
    for name, move in change.parameters.items():
        size = NOTHING if move.standard_errors is None else f"{move.standard_errors:+.2f} standard errors"
        yield (
            name,
            with_unit(number(move.accepted, 4), move.unit),
            with_unit(number(move.current, 4), move.unit),
            size,
        )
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
        yield f"{score.score.upper()} of {score.output}", was, now, size


def blind(found: Blind, score: Score) -> str:
    units = {name: output.unit for name, output in score.outputs.items()}
    parts = [
        f"{name} {headline(s, units[name])} with bias {bias(s, units[name])}"
        for name, s in found.outputs.items()
    ]
    tables = ", ".join(found.tables)
    said = f"Scored blind on the new data in {tables}, the accepted constants gave {'; '.join(parts)}."
    if found.chance is None and not found.contradiction:
        said += " They have no error bars, so no contradiction can be shown."
    return said
