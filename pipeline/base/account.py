"""The account of a stage: what went in, what was used, and what was left out, with the cause and the place.

A stage makes its account with `balanced`, which checks that these add up. A stage that makes a table hands its
account on by appending it to `table.info.accounts`, where it is stored with the table:

    left_out = table.left_out(early_rows, "still settling", run="R1") + table.left_out(spikes, "a disturbance")
    table.info.accounts.append(balanced("steady windows", "reading", len(table), len(inside), left_out))
    table.info.accounts.append(balanced("steady points", "step", len(steps), len(points), lost, gives="point"))

Count each of the three by itself. If one is worked out from the other two, the check cannot fail.
"""

from collections.abc import Iterable

from .errors import InputError
from .records import Record


class LeftOut(Record):
    """A `count` of items that were left out for one cause. They lie between `line` and `last_line` of a file."""

    cause: str
    count: int = 1
    file: str = ""
    line: int | None = None
    last_line: int | None = None
    run: str = ""


class Account(Record):
    """What one stage did with its items, such as lines, readings or steps. Make it with `balanced`.

    `gives` is what a used item is called afterwards, if that changes: a step that is used gives a point.
    """

    stage: str
    item: str
    entered: int
    used: int
    left_out: list[LeftOut]
    gives: str = ""


def balanced(
    stage: str, item: str, entered: int, used: int, left_out: Iterable[LeftOut] = (), gives: str = ""
) -> Account:
    """The account of a stage. Raises InputError unless what was used and what was left out add up to what entered."""
    entries = [entry for entry in left_out if entry.count]
    explained = sum(entry.count for entry in entries)
    if used + explained != entered or not all(entry.cause for entry in entries):
        place = next((entry.file for entry in entries if entry.file), None)
        raise InputError(
            f"the account of the stage '{stage}' does not add up: of {entered} {item}s, {used} were used and "
            f"{sum(entry.count for entry in entries if entry.cause)} were left out with a cause. No result is given. "
            "This is a fault of cryoval and not of your data. Please report it, with the files.",
            place,
            status=1,
        )
    return Account(stage=stage, item=item, entered=entered, used=used, left_out=entries, gives=gives)
