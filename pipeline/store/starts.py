"""Dated times on one clock, although each file counts them from its own start."""

from collections.abc import Callable
from datetime import UTC, datetime

import numpy as np

from ...models.declare import Array
from .table import Table


def _shifted(table: Table, name: str, since: Callable[[str], float]) -> Array:
    if not table.info.files:
        return table.column(name) + since(table.info.columns[name].start)
    files, rows = np.unique(table.files, return_inverse=True)
    shifts = np.array([since(table.info.files[file].starts.get(name, "")) for file in files])
    return table.column(name) + shifts[rows]


def counted_from(table: Table, name: str, origin: str) -> Array:
    """A column with its dated times counted from `origin`. One with no dates is as it was. Raises ValueError."""

    def since(start: str) -> float:
        if not start and not origin:
            return 0.0
        try:
            return (datetime.fromisoformat(start) - datetime.fromisoformat(origin)).total_seconds()
        except (ValueError, TypeError):
            raise ValueError("both times must be stamped, with a time zone in both or in neither.") from None

    return _shifted(table, name, since)


def for_finding_copies(table: Table, name: str, origin: str) -> Array:
    """The same, for files that may have no clock in common. A copy still has the stamps of its original.

    A stamp with no time zone is taken to be in UTC, and a file with no dates keeps its own times.
    """

    def moment(start: str) -> datetime:
        stamp = datetime.fromisoformat(start)
        return stamp if stamp.tzinfo else stamp.replace(tzinfo=UTC)

    def since(start: str) -> float:
        return (moment(start) - moment(origin)).total_seconds() if start and origin else 0.0

    return _shifted(table, name, since).round(6)
