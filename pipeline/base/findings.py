"""Something that a check found in the data."""

from typing import Literal

from .records import Record

Severity = Literal["error", "warning"]


class Finding(Record):
    """`row` is the row's key, or its number in a table with no key. `acknowledged` is the manifest's reason.

    One finding may stand for a `count` of them that have one cause, and is then placed at the first.
    """

    campaign: str
    table: str
    row: str | None = None
    column: str | None = None
    severity: Severity
    check: str
    message: str
    file: str
    line: int | None
    value: str | None = None
    expected: str | None = None
    acknowledged: str = ""
    count: int = 1

    @property
    def fails(self) -> bool:
        return self.severity == "error" and not self.acknowledged
