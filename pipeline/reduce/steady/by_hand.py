"""The readings of the windows that a manifest sets by hand."""

import numpy as np

from ....models.declare import Array
from ...store.records import Remark
from ...workspace.derived import SteadySpec
from ..moments import Moments, NotInRun
from .records import Plateau
from .remarks import Remarks


def set_by_hand(say: Remarks, run: str, spec: SteadySpec, moments: Moments, rows: Array) -> list[Array]:
    """The rows of each window that the manifest sets in this run. One that lies outside it gets a remark."""
    table, windows = say.table, []
    for window in [x for x in spec.windows if x.run == run] or [x for x in spec.windows if x.run is None]:
        try:
            if not np.isin(inside := moments.stretch(window, rows).rows, say.rows).any():
                raise NotInRun("it has no readings")
            windows.append(inside)
        except NotInRun as cause:
            message = f"{say.label} gives no point for a window that is set by hand: {cause}"
            file = table.place(rows[0])[0]
            table.info.remarks.append(
                Remark(check="no_result", file=file, line=None, row=say.label, message=message)
            )
            windows.append(rows[:0])
    return windows


def unshared(say: Remarks, name: str, window: Array, earlier: list[Plateau], searched: set[str]) -> Array:
    """The places of a window, less those of the `earlier` ones, of which the search found those named in `searched`.

    Two windows that are both set by hand may meet in one reading.
    """
    is_taken = np.zeros(len(window), dtype=bool)
    for other in earlier:
        is_shared = np.isin(say.rows[window], other.rows)
        is_found = other.name in searched
        if is_shared.sum() > (0 if is_found else 1) or is_shared.all():
            shared = window[is_shared]
            is_taken |= (window >= shared[0]) & (window <= shared[-1])
            say.shared(name, other.name, shared, is_lost=bool(is_taken.all()), is_found=is_found)
    return window[~is_taken]
