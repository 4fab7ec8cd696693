"""What goes wrong in a log: time that jumps, and sensors that stick or spike. Each gives a score by row."""

import numpy as np

from ...models.declare import Array
from ...models.signals.summaries import RENEWED
from ..store.table import Table

MIN_ROWS = 20
GAP = 10  # times the usual step
SPIKE = 10  # times the usual change
SAMPLE = 10_000
AROUND = 12  # readings that show what a channel is like beside a stretch
NEARBY = 40  # readings on each side that show the noise beside a spike
STUCK = 10  # equal readings, at the least
BY_CHANCE = (
    1e-7  # the chance of so many equal readings from a healthy sensor, above which they are no finding
)
CATCHING_UP = 5  # times the usual change, by which a sensor jumps when it works again
DYING = 20  # times the largest change beside it, by which a sensor jumps when it dies
BY_CHANCE_AFTER_A_JUMP = 1e-3  # as BY_CHANCE; few stretches begin or end with such a jump
SIGNS_OF_LIFE = 3  # changes of direction, or sizes of change, above which a channel is no set point
DEAD_THERMOMETER = np.array(
    [0, 146.15, 273.15, 358.15]
)  # K; 0 K, and the −127, 0 and 85 °C of digital sensors
LAGGING = 3  # times its second change, below which the first change of a step is that of a lag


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
            if (steps > 0).sum() >= max((steps < 0).sum(), 1) * (1 if column.start else 8):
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


def usual_steps(step: Array, continues: Array) -> Array:
    """By row, the median step of the clock in its run, since runs may be logged at different rates.

    A run too short to show its own has that of the table.
    """
    usual = np.full(len(step), median(step[step > 0]) if (step > 0).any() else 1e299)
    edges = np.flatnonzero(np.concatenate([[True], ~continues, [True]]))
    for run in (
        slice(*ends) for ends in zip(edges[:-1], edges[1:], strict=True) if ends[1] - ends[0] >= MIN_ROWS
    ):
        if run.stop - run.start < len(step) and (step[run] > 0).any():
            usual[run] = median(step[run][step[run] > 0])
    return usual


def _chance_of_repeats(change: Array, start: int, length: int) -> float:
    """That a healthy sensor repeats its reading `length` times, going by how often it does on either side.

    With normal noise, a rounded reading takes its likeliest value up to √2 times as often as it repeats.
    """
    stop = start + length
    beside = np.append(change[max(start - NEARBY, 0) : start], change[stop : stop + NEARBY])
    repeats = ((beside == 0).sum() + 1) / (np.isfinite(beside).sum() + 2)  # Laplace's rule of succession
    return min(np.sqrt(2) * repeats, 1.0) ** length


def _is_frozen(change: Array, start: int, length: int, digit: float) -> bool:
    """On either side the channel is noisy, or else it moves on both and catches up at the end.

    A coarse channel that creeps or flickers, a lag that rests between two steps, and a setting that ramps to a hold
    are neither.
    """
    before, after = (
        change[max(start - AROUND, 0) : start],
        change[start + length + 1 : start + length + 1 + AROUND],
    )
    sides = [side for side in (before[np.isfinite(before)], after[np.isfinite(after)]) if len(side) > 3]
    if not sides or any(np.median(np.abs(side)) == 0 for side in sides):
        return False
    if _chance_of_repeats(change, start, length) > BY_CHANCE:
        return False
    if all(
        np.median(np.abs(np.diff(side))) > 1.5 * digit and (side[1:] * side[:-1] < 0).any() for side in sides
    ):
        return True
    if len(sides) < 2:
        return False
    usual = max(np.median(np.abs(side)) for side in sides)
    return abs(change[start + length]) > max(CATCHING_UP * usual, LAGGING * abs(sides[1][0]))


def _jumps_from_life(jump: float, side: Array, digit: float) -> bool:
    """Whether a jump is far beyond the changes beside it, which are a sensor's. `side` leads away from the jump."""
    side = side[: np.flatnonzero(np.isnan(side)).min(initial=len(side))]  # another run says nothing
    moves = side[side != 0]
    if len(moves) <= SIGNS_OF_LIFE or not abs(jump) > DYING * max(np.abs(side[:AROUND]).max(), digit):
        return False
    turns, sizes = (moves[1:] * moves[:-1] < 0).sum(), len(np.unique(np.abs(moves).round(9)))
    return max(turns, sizes) > SIGNS_OF_LIFE


def _is_dead(change: Array, start: int, length: int, digit: float, is_code: bool) -> bool:
    """A live sensor jumps to one value, or from it. This needs only one side, so it serves at the ends of a run."""
    stop = start + length
    before, after = change[max(start - 1 - NEARBY, 0) : start][::-1], change[stop : stop + 1 + NEARBY]
    live = [side[1:] for side in (before, after) if len(side) and _jumps_from_life(side[0], side[1:], digit)]
    if is_code or not live:
        return bool(live)
    # A sensor that only flickers between two digits may well rest on one at another level.
    is_noisy = any(np.ptp(np.nancumsum(np.append(0, side[:AROUND]))) > 1.5 * digit for side in live)
    return is_noisy and _chance_of_repeats(change, start, length) <= BY_CHANCE_AFTER_A_JUMP


def _stuck_lengths(values: Array, change: Array, digit: float, is_temperature: bool) -> Array:
    """At the first row of a stretch of equal readings that the sensor cannot have meant, its length. Elsewhere zero."""
    edges = np.flatnonzero(np.diff(change == 0, prepend=False, append=False))
    starts, lengths, found = edges[::2], edges[1::2] - edges[::2], np.zeros(len(change))
    is_code = np.isin(values[starts].round(6), DEAD_THERMOMETER) & is_temperature
    is_long = (lengths + 1 >= STUCK) & (values[starts] != 0)  # at zero something is switched off
    ends_run = np.isnan(np.append(change, np.nan)[starts + lengths])
    for number in np.flatnonzero(is_long | (is_code & (ends_run | (lengths + 1 >= STUCK)))):
        start, length = starts[number], lengths[number]
        is_frozen = is_long[number] and _is_frozen(change, start, length, digit)
        if is_frozen or _is_dead(change, start, length, digit, is_code[number]):
            found[start - 1] = length + 1
    return found


def _usual_changes(size: Array, rows: Array, runs: Array) -> Array:
    """The median change on the noisier side of each of these rows, within its run, without a scanner's repeats."""
    found = np.zeros(len(rows))
    for side in (np.arange(-NEARBY, 0), np.arange(2, NEARBY + 2)):
        near = rows[:, None] + side
        is_inside = (near >= 0) & (near < len(size))
        near = near * is_inside
        sizes = np.sort(np.where(is_inside & (runs[near] == runs[rows, None]), size[near], np.nan), axis=1)
        known, repeats = np.isfinite(sizes).sum(axis=1), (sizes == 0).sum(axis=1)
        repeats *= known - repeats >= RENEWED * NEARBY
        found = np.fmax(found, sizes[np.arange(len(rows)), (known + repeats) // 2])
    return found


def _spike_sizes(change: Array, rounding: Array, runs: Array) -> Array:
    """How far a lone reading stands out from both neighbours, in units of the changes around it.

    Those are its own run's, and near it, since noise differs between runs and grows with the reading.
    """
    found, size = np.zeros(len(change)), np.abs(np.concatenate([[np.nan], change, [np.nan, np.nan]]))
    least, beside = np.minimum(size[1:-2], size[2:-1]), np.fmax(size[:-3], size[3:])
    rows = np.flatnonzero(
        least[:-1] > SPIKE / 2 * np.nan_to_num(beside[:-1])
    )  # the others are far from being spikes
    rows = rows[change[rows] * change[rows + 1] < 0]
    rows = rows[least[rows] > SPIKE * rounding[rows]]
    usual = np.fmax.reduce([beside[rows], 2 * rounding[rows], _usual_changes(size[1:-2], rows, runs)])
    with np.errstate(divide="ignore"):
        found[rows] = np.nan_to_num(least[rows] / usual)
    return found


def faults(
    values: Array, continues: Array, rounding: Array, is_temperature: bool = False
) -> tuple[Array, Array]:
    """By row, the length of a stuck stretch that starts there, and the size of a spike. Blanks are passed over."""
    lengths, sizes = np.zeros((2, len(values)))
    known = ~is_blank if (is_blank := np.isnan(values)).any() else slice(None)
    if len(change := steps(values, continues)[known]):
        # A converter's step may be far coarser than the last printed digit.
        digit = float(np.abs(change[np.abs(change) > 0]).min(initial=np.inf))
        digit = digit if (np.abs(change) < 1.01 * digit).sum() > 2 else 0.0
        lengths[known] = stuck = _stuck_lengths(values[known], change, digit, is_temperature)
        for start in np.flatnonzero(stuck):  # or the sensor's ordinary noise would pass for spikes
            change[start + 1 : start + int(stuck[start])] = np.nan
        runs = np.cumsum(np.append(0, ~continues))[known]
        sizes[known] = _spike_sizes(change, np.maximum(rounding[known], digit / 2), runs)
    return lengths, sizes
