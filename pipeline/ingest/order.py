"""Which raw files are logs that are reversed or shuffled. Any other table keeps the order of its rows."""

import numpy as np

from ...models.declare import Array
from ...models.signals.holes import is_evenly_spaced
from ..reduce.reduction import follows_runs
from ..store.order import oldest_first
from ..store.table import Table
from ..workspace.campaign import TableSpec
from ..workspace.workspace import Workspace

FEWEST_EVEN = 20  # rows, for even steps to show that a column is a clock, and not the result of each test
READ_WHOLE = "a log that is not in the order of time is read whole"


def _is_log(workspace: Workspace, spec: TableSpec, table: Table, clock: str) -> bool:
    if clock in spec.key or any(spec.field_of(name) == "line" for name in spec.key):
        return True
    if any(follows_runs(reduction, workspace) for reduction in spec.reductions):
        return True
    if any((exclusion.since, exclusion.until) != (None, None) for exclusion in spec.exclusions):
        return True
    is_stamped = table.info.columns[clock].is_stamped
    is_even = len(table) >= FEWEST_EVEN and is_evenly_spaced(np.abs(np.diff(table.column(clock))))
    if len(spec.key) == 1:  # each row has a name, as a list of tests has
        return is_stamped and is_even
    return is_even or (is_stamped and not spec.key)


def order_of_log(workspace: Workspace, spec: TableSpec, table: Table) -> Array | None:
    """The order in which to take the rows of a file, or None if they stay as they are."""
    order = oldest_first(table)
    return order if order is not None and _is_log(workspace, spec, table, table.clock or "") else None
