"""What goes wrong in a log: time that jumps, and sensors that stick or spike. Each gives a score by row."""

import numpy as np

from ...models.declare import Array
from ..store.table import Table

MIN_ROWS = 20
GAP = 10  # times the usual step
SPIKE = 10  # times the usual change
SAMPLE = 10_000
STUCK = 10  # equal readings, at the least


def time_column(table: Table) -> str | None:
    """The clock of a table that is a log: in seconds, and nearly always rising within a run."""
    same_run = table.continues
    for name, column in table.info.columns.items():
        is_clock = column.is_stamped or name in table.info.key_columns or name == "time"
        if (
            column.origin == "file"
            and column.unit == "s"
            and is_clock
            and (len(table) >= MIN_ROWS or column.start)
        ):
            steps = np.diff(table.column(name))[same_run]
            if (steps > 0).sum() >= max((steps < 0).sum(), 1) * (1 if column.start else 4):
                return name
    return None


def steps(values: Array, continues: Array) -> Array:
    """Each value's change from the last known one of its run. NaN where there is none."""
    if not (is_blank := np.isnan(values)).any():
        change = np.diff(values, prepend=np.nan)
        change[1:][~continues] = np.nan
        return change
    change, runs = np.full(len(values), np.nan), np.cumsum(np.append(0, ~continues))[~is_blank]
    change[~is_blank] = steps(values[~is_blank], np.diff(runs) == 0)
    return change


def median(values: Array) -> float:
    """Of the known values; of an even sample of them if there are very many."""
    known = values[np.isfinite(values)]
    return float(np.median(known[:: len(known) // SAMPLE + 1])) if len(known) else np.nan


def _stuck_lengths(change: Array) -> Array:
    """At the first row of a stretch of equal readings too long to be chance, its length. Elsewhere zero."""
    edges = np.flatnonzero(np.diff(change == 0, prepend=False, append=False))
    starts, lengths = edges[::2], edges[1::2] - edges[::2]
    found, known = np.zeros(len(change)), np.isfinite(change).sum()
    # A coarse or quiet channel repeats itself often, so each stretch is judged by the rest of the channel.
    chance = (lengths.sum() - lengths + 1) / (known - lengths + 2)
    long = np.flatnonzero(lengths + 1 >= STUCK)
    unlikely = long[known * chance[long] ** lengths[long] < 1e-3]
    found[starts[unlikely] - 1] = lengths[unlikely] + 1
    return found


def _spike_sizes(change: Array, rounding: Array) -> Array:
    """How far a lone reading stands out from both neighbours, in units of the changes around it."""
    found, size = np.zeros(len(change)), np.abs(np.concatenate([[np.nan], change, [np.nan, np.nan]]))
    typical, least = median(size), np.minimum(size[1:-2], size[2:-1])
    rows = np.flatnonzero(least[:-1] > 3 * typical)  # the others are far from being spikes
    rows = rows[change[rows] * change[rows + 1] < 0]
    usual = np.fmax.reduce([size[rows], size[rows + 3], 2 * rounding[rows], np.full(len(rows), typical)])
    with np.errstate(divide="ignore"):
        found[rows] = np.nan_to_num(least[rows] / usual)
    return found


def faults(values: Array, continues: Array, rounding: Array) -> tuple[Array, Array]:
    """By row, the length of a stuck stretch that starts there, and the size of a spike. Blanks are passed over."""
    lengths, sizes = np.zeros((2, len(values)))
    known = ~is_blank if (is_blank := np.isnan(values)).any() else slice(None)
    if len(change := steps(values, continues)[known]):
        lengths[known] = stuck = _stuck_lengths(change)
        for start in np.flatnonzero(stuck):  # or the sensor's ordinary noise would pass for spikes
            change[start + 1 : start + int(stuck[start])] = np.nan
        sizes[known] = _spike_sizes(change, rounding[known])
    return lengths, sizes
