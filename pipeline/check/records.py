"""What the checks of one table found."""

from typing import Any

from ..base.account import Account
from ..base.findings import Finding
from ..base.stored import Stored


class CheckResult(Stored):
    """`kept_out` lists stretches of rows in order: the first, the one after the last, and why.

    `sound` counts the rows that can be fitted. `files` holds the hashes of the saved suite and its results.
    """

    sound: int
    checks: int
    findings: list[Finding]
    kept_out: list[tuple[int, int, str]]
    suite: dict[str, Any]
    files: dict[str, str] = {}
    account: Account | None = None
