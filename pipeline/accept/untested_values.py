"""New values of an output that the blind test did not see: blanks, absent columns, and limits such as ">5".

One rule covers them. Each table and each file must give about as many of its new rows a tested value of each output
as the accepted data did. A limit counts as tested if the model agrees with it.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from ...models.declare import Array
from ..fit.setup.dataset import Dataset
from ..fit.setup.setup import Setup
from ..workspace.contents import matches
from .recognise import Recognised
from .records import ALARM

FEW_BLANKS = 2  # values that a table or a file may always lack
BLANK_SHARE = 0.2  # of the values that are expected; a longer table may lack so many


@dataclass(frozen=True)
class Limits:
    """Arrays of (rows, outputs), which are true for a limit that the model `meets`, and for one that it `misses`."""

    meets: Array
    misses: Array


def _predicted_range(setup: Setup, found: Recognised, theta: Array, count: int) -> tuple[Array, Array]:
    """Give the range of each value, so wide that `count` values seldom leave it. It is NaN where it is not known."""
    problem = setup.everything
    predicted = np.full(problem.measured.shape, np.nan)
    predicted[setup.evaluable] = problem.take(setup.evaluable).predict(theta)
    response = problem.scaled(predicted)
    errors = response - problem.scaled(problem.measured)
    stated = setup.measurements.u / np.where(problem.log, problem.measured, 1)
    margins = np.zeros(len(problem.targets))
    for place in range(len(margins)):
        rows = (setup.reasons == "") & np.isfinite(errors[:, place])
        if (rows & found.was_fitted).any():
            rows &= found.was_fitted
        if rows.any():
            freedom = max(rows.sum() - len(theta), 1)
            spread = max(
                math.sqrt((errors[rows, place] ** 2).sum() / freedom), np.median(stated[rows, place])
            )
            margins[place] = spread * stdtrit(freedom, 1 - ALARM / 2 / count)
    return problem.unscaled(response - margins), problem.unscaled(response + margins)


def limits(data: Dataset, setup: Setup, found: Recognised, theta: Array) -> Limits:
    """Compare each measured value that is only a limit with what the constants `theta` give."""
    columns = [data.measured_column(target.name) for target in setup.everything.targets]
    least, most = (
        np.column_stack([np.concatenate([table.part(x, part) for table in data.tables]) for x in columns])
        for part in ("low", "high")
    )
    is_limit = np.isnan(setup.everything.measured) & (np.isnan(least) != np.isnan(most))
    is_limit &= (setup.evaluable & (data.rows["reason"].to_numpy() == ""))[:, None]
    if not is_limit.any():
        return Limits(is_limit, is_limit)
    low, high = _predicted_range(setup, found, theta, max(is_limit[~found.was_there].sum(), 1))
    misses = is_limit & ((least > high) | (most < low))
    return Limits(is_limit & np.isfinite(low) & ~misses, misses)


def declined(data: Dataset, output: str | None = None) -> Array:
    """For each row, whether the study declines this output of its table or its file, or with None all of that."""
    outputs = (output, output and data.measured_column(output))
    patterns = [x.table.removeprefix("raw_data/") for x in data.study.spec.decline if x.output in outputs]

    def is_named(name: str) -> bool:
        return any(matches(name.removeprefix("raw_data/"), pattern) for pattern in patterns)

    found = np.zeros(len(data.rows), dtype=bool)
    for names in (data.rows["table"], data.rows["file"]) if patterns else ():
        found |= names.isin([name for name in set(names) if is_named(name)]).to_numpy()
    return found


def batches(data: Dataset) -> Iterator[dict[str, Array]]:
    """Give the places of the rows of each table by its name, and then those of each file."""
    yield {
        str(name): np.asarray(rows) for name, rows in data.rows.groupby("table", sort=False).indices.items()
    }
    files = data.rows.groupby(["table", "file"], sort=False).indices.values()
    yield {
        f"{data.rows['file'].iat[rows[0]]} of {data.rows['table'].iat[rows[0]]}": np.asarray(rows)
        for rows in files
    }


def _falls_short(examined: Array, shares: Array, has_none: Array) -> Array:
    """For each output, whether far fewer of these rows were `examined` than the accepted `shares` would have it."""
    expected = len(examined) * shares
    by_chance = 2 * np.sqrt(expected * (1 - shares))
    allowed = np.maximum(FEW_BLANKS, BLANK_SHARE * expected) + by_chance
    return (expected - examined.sum(axis=0) > allowed) | (has_none & (shares > 0))


def other_name(data: Dataset, row: int, output: str) -> str | None:
    """Give the name under which this row's table stores the heading of an output that it lacks."""
    column, ref = data.measured_column(output), data.rows["table"].iat[row]
    own = next(table.info.columns for table in data.tables if table.info.ref == ref)
    headings = {table.info.columns[column].heading for table in data.tables if column in table.info.columns}
    if column in own:
        return None
    # A heading may serve another column in the accepted tables too.
    known = {name for table in data.tables if column in table.info.columns for name in table.info.columns}
    return next((name for name, x in own.items() if x.heading in headings - {""} and name not in known), None)


@dataclass(frozen=True)
class Shortfall:
    """Of the `new` rows of a table or a file, these `rows` have no tested value of the output at `place`."""

    batch: str
    place: int
    new: int
    rows: Array


def shortfalls(
    data: Dataset, outputs: list[str], examined: Array, is_new: Array, is_old: Array
) -> list[Shortfall]:
    """`examined` says which values could be tested, for the rows that are new and for those that were accepted.

    New rows are compared with the accepted rows of their own table or file. A new table or file is compared with
    the accepted one that it is most like, so tables may go on differing in their outputs as they did.
    """
    found: list[Shortfall] = []
    is_named = np.zeros(examined.shape, dtype=bool)
    is_settled = examined | np.column_stack([declined(data, output) & is_new for output in outputs])
    for level, named in enumerate(batches(data)):
        accepted = {
            name: examined[old].mean(axis=0)
            for name, rows in named.items()
            if examined[old := rows[is_old[rows]]].any()
        }
        for name, rows in named.items():
            if not len(new := rows[is_new[rows]]):
                continue
            # A file may be a single steady point, whose blank is one cell of its table.
            has_none = (is_settled[rows].sum(axis=0) == 0) & (level == 0 or len(rows) > FEW_BLANKS)
            patterns = (
                [accepted[name]] if name in accepted else [*accepted.values()] or [np.ones(len(outputs))]
            )
            lacking = min((_falls_short(is_settled[new], x, has_none) for x in patterns), key=np.sum)
            lacking |= has_none & np.array([bool(other_name(data, new[0], x)) for x in outputs])
            for place in np.flatnonzero(lacking).tolist():
                untested = new[~is_settled[new, place]]
                if not is_named[untested, place].all():
                    is_named[untested, place] = True
                    found.append(Shortfall(name, place, len(new), untested))
    return found
