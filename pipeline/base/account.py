"""The account of a stage: what went in, what was used, and what was left out, with the cause and the place.

A stage makes its account with `balanced`, which checks that these add up. A stage that makes a table hands its
account on by appending it to `table.info.accounts`, where it is stored with the table:

    left_out = table.left_out(early_rows, "still settling", run="R1") + table.left_out(spikes, "a disturbance")
    table.info.accounts.append(balanced("steady windows", "reading", len(table), len(inside), left_out))
    table.info.accounts.append(balanced("steady points", "step", len(steps), len(points), lost, gives="point"))

Count each of the three by itself. If one is worked out from the other two, the check cannot fail.
"""

from collections.abc import Iterable
from typing import Literal

from .errors import InputError
from .records import Record

FITTED = "fitted"
SCORED = "scored"


class LeftOut(Record):
    """A `count` of items that were left out for one cause. They lie between `line` and `last_line` of a file."""

    cause: str
    count: int = 1
    file: str = ""
    line: int | None = None
    last_line: int | None = None
    run: str = ""


Label = Literal["settled", "still settling", "too short", "a disturbance", "no data", "set by hand"]


class Stretch(Record):
    """A labelled part of one run, along `x`. Its readings went into a `point`, or else into none for a `cause`."""

    run: str
    label: Label
    x: str
    start: float
    end: float
    readings: int
    point: str = ""
    cause: str = ""


class LabelledLog(Record):
    """The `stretches` of a `log` in which the `table` found no steady point, and the `channels` that it judged."""

    table: str
    log: str
    channels: list[str]
    stretches: list[Stretch]


class NoSteadyPoint(InputError):
    """The refusal of a table that would have no row. It carries the log's labels, so that the report can draw them."""

    labelled: LabelledLog

    def __reduce__(self) -> tuple[object, ...]:
        return NoSteadyPoint, self.args, vars(self)  # so that it comes back whole from a worker


class Account(Record):
    """What one stage did with its items, such as lines, readings or steps. Make it with `balanced`.

    `gives` is what a used item is called afterwards, if that changes: a step that is used gives a point.
    An account with a `column` is of what went into that one column, and the table loses no row by it.
    That of steady windows also has the labelled `stretches` of the log.
    """

    stage: str
    item: str
    entered: int
    used: int
    left_out: list[LeftOut]
    gives: str = ""
    column: str = ""
    stretches: list[Stretch] = []


def balanced(
    stage: str,
    item: str,
    entered: int,
    used: int,
    left_out: Iterable[LeftOut] = (),
    gives: str = "",
    column: str = "",
    stretches: Iterable[Stretch] = (),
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
    return Account(
        stage=stage,
        item=item,
        entered=entered,
        used=used,
        left_out=entries,
        gives=gives,
        column=column,
        stretches=list(stretches),
    )


def stretches_of(accounts: Iterable[Account]) -> list[Stretch]:
    return [stretch for account in accounts for stretch in account.stretches]


def tallied(entries: Iterable[LeftOut]) -> list[LeftOut]:
    """One entry for each cause in each run of each file, in the order of their places."""
    groups: dict[tuple[str, str, str], list[LeftOut]] = {}
    for entry in entries:
        groups.setdefault((entry.cause, entry.file, entry.run), []).append(entry)
    found = []
    for group in groups.values():
        lines = [line for entry in group for line in (entry.line, entry.last_line) if line]
        place = {"line": min(lines, default=None), "last_line": max(lines, default=None)}
        found.append(group[0].model_copy(update={"count": sum(entry.count for entry in group), **place}))
    return sorted(found, key=lambda entry: (entry.file, entry.line or 0, entry.cause))


def combined(accounts: Iterable[Account]) -> list[Account]:
    """One account for each stage, from those of several blocks, files or tables."""
    groups: dict[tuple[str, str, str, str], list[Account]] = {}
    for account in accounts:
        groups.setdefault((account.stage, account.item, account.gives, account.column), []).append(account)
    return [
        balanced(
            stage,
            item,
            sum(account.entered for account in group),
            sum(account.used for account in group),
            tallied(entry for account in group for entry in account.left_out),
            gives,
            column,
            (stretch for account in group for stretch in account.stretches),
        )
        for (stage, item, gives, column), group in groups.items()
    ]


def in_one_line(accounts: Iterable[Account]) -> str:
    """The stages in a few words, such as "4,210 readings (2,050 used), 6 steps, 5 points, 5 fitted"."""
    entered: dict[str, int] = {}
    used: dict[str, int] = {}
    ending = []
    for account in (account for account in accounts if not account.column and account.item != "line"):
        entered.setdefault(account.item, account.entered)
        if account.gives in (FITTED, SCORED):
            ending.append(f"{account.used:,} {account.gives}")
        elif account.gives:
            entered.setdefault(account.gives, account.used)
        elif account.left_out:
            used[account.item] = account.used
    terms = [
        f"{count:,} {item}{'s' * (count != 1)}" + (f" ({used[item]:,} used)" if item in used else "")
        for item, count in entered.items()
    ]
    return ", ".join(terms + ending)
