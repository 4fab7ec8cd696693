"""The values of an output that its scores leave out, and how far off the model is on them."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from ...models.declare import Array
from ..base.account import FITTED, SCORED, Account, LeftOut, balanced
from ..fit.setup.dataset import TOTAL, Dataset
from ..fit.setup.setup import Setup


@dataclass(frozen=True)
class Omitted:
    """`causes` counts all that are left out. The arrays are of those that have a value.

    `predicted` is NaN where the model gives nothing, and `is_refused` marks what the model or a check turned away.
    """

    causes: dict[str, int]
    measured: Array
    predicted: Array
    is_refused: Array


def omitted(data: Dataset, setup: Setup, theta: Array) -> dict[str, Omitted]:
    everything, found = setup.everything, {}
    values = np.column_stack([data.numbers(data.measured_column(t.name)) for t in everything.targets])
    causes = np.where((setup.reasons != "")[:, None], setup.reasons[:, None], setup.measurements.missing)
    # Where a row measures one output, it is no loss that it lacks another.
    is_counted = ~np.isnan(values) | np.isnan(values).all(axis=1, keepdims=True)
    is_out = is_counted & (causes != "") & (causes != TOTAL)
    predicted = np.full(values.shape, np.nan)
    if is_out[setup.evaluable].any():
        predicted[setup.evaluable] = everything.take(setup.evaluable).predict(theta)
    is_excluded = (data.rows["reason"] != "").to_numpy() & ~data.failed_a_check
    is_incomplete = np.array([reason.endswith("has no value") for reason in setup.reasons])
    is_refused = ~is_excluded & ~is_incomplete
    for place, target in enumerate(everything.targets):
        rows = is_out[:, place] & ~np.isnan(values[:, place])
        counts = dict(Counter(causes[is_out[:, place], place]).most_common())
        found[target.name] = Omitted(counts, values[rows, place], predicted[rows, place], is_refused[rows])
    return found


def study_account(data: Dataset, setup: Setup) -> Account:
    """Of the rows that passed their tables' checks. A row is used if the problem has a measured value in it."""
    is_out = data.rows["sound"].to_numpy() & (setup.reasons != "")
    files, lines = (data.rows[name].to_numpy()[is_out] for name in ("file", "line"))
    places: dict[tuple[str, str], list[int]] = {}
    for cause, file, line in zip(setup.reasons[is_out], files, lines, strict=True):
        places.setdefault((cause, file), []).append(line)
    left_out = [
        LeftOut(cause=cause, count=len(own), file=file, line=min(own), last_line=max(own))
        for (cause, file), own in places.items()
    ]
    problem, entered = setup.problem, sum(len(data.sources[table.info.ref]) for table in data.tables)
    used = int(problem.observed.any(axis=1).sum())
    return balanced("the study", data.item, entered, used, left_out, FITTED if problem.free else SCORED)
