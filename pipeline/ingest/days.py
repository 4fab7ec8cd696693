"""Labels for the rows of a log whose key is a clock time with no date, which comes round again each day."""

import numpy as np
import pyarrow as pa

from ..read.arrays import Strings, pc
from ..read.times import DAY
from ..store.table import Table


class DailyLabels:
    """Sees a file one block after another. A label that an earlier day has too becomes "12:00:00 (day 2)"."""

    def __init__(self) -> None:
        self._seen: list[tuple[float, Strings]] = []

    def of(self, table: Table, labels: Strings) -> Strings:
        if (clock := table.clock) is None or clock not in table.info.key_columns:
            return labels
        if table.info.columns[clock].start or not table.info.columns[clock].is_stamped:
            return labels
        days, found = np.floor(table.column(clock) / DAY), labels
        for day in np.unique(days[~np.isnan(days)]):
            is_new = days == day
            if earlier := [own for other, own in self._seen if other < day]:
                is_repeated = is_new & pc.is_in(labels, pa.concat_arrays(earlier)).to_numpy(False)
                numbered = pc.binary_join_element_wise(labels, f"(day {day + 1:.0f})", " ")
                found = pc.if_else(is_repeated, numbered, found)
                is_new &= ~is_repeated
            self._seen.append((day, labels.filter(is_new)))
        return found
