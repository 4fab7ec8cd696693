"""Account for the rows that the gate could not examine: new ones that are left out, and accepted ones that are gone."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...models.declare import Array
from ..base.wording import count, listing
from ..fit.setup.dataset import Dataset
from ..fit.setup.setup import Setup
from .recognise import Recognised
from .records import Accepted
from .untested_values import FEW_BLANKS, Shortfall, batches, declined, limits, other_name, shortfalls

BLANK = ("has no value", "there is no value for", "is only a limit")  # in the reason for leaving out a row
DILUTING = (
    0.1  # of the accepted rows; where so many have gone and as many have come, they may be the same rows
)
HOW_TO_EXCLUDE = 'leave them out in the study: exclude = [{ row = "…", reason = "…" }]'


@dataclass(frozen=True)
class Unexamined:
    """`new_rows` counts all the new rows, examined or not, but for those that the user has excluded.

    `limits_met` counts the new values that are only a limit, and agree with the accepted constants.
    """

    new_rows: int
    limits_met: int
    unjudged: list[str]
    warnings: list[str]


def _is_blank(reasons: Array) -> Array:
    return np.isin(reasons, [why for why in set(reasons.ravel()) if any(words in why for words in BLANK)])


def _is_planned(data: Dataset, setup: Setup, found: Recognised) -> Array:
    """Whether each row stands in an accepted table, with nothing written yet in the cells of its outputs."""
    columns = [data.measured_column(target.name) for target in setup.everything.targets]
    parts = []
    for table in data.tables:
        is_empty = np.full(len(table), table.info.ref in found.tables)
        for column in (column for column in columns if column in table.info.columns):
            is_empty &= table.info.columns[column].origin == "file"
            is_empty &= np.isnan(table.column(column)) & (table.reading(column) == "")
        parts.append(is_empty)
    return np.concatenate(parts)


def _described(data: Dataset, rows: Array, reasons: Array) -> str:
    first = data.rows.iloc[rows].iloc[0]
    causes = "; ".join(list(dict.fromkeys(reasons[rows]))[:3])
    return f"({causes}), the first at {first['file']}, line {first['line']}"


def _on_lost_rows(accepted: Accepted, found: Recognised, has_new_rows: bool) -> list[str]:
    if not found.lost:
        return []
    how_many = "Some" if accepted.other_tables is None else f"{found.lost}"
    said = f"{how_many} of the accepted rows have been changed, removed or left out."
    if has_new_rows and not found.allows_rounding:
        said += (
            " Any that were only rounded or renumbered now count as new, which makes the test less strict."
        )
    return [said]


def _on_older_format(data: Dataset, accepted: Accepted) -> list[str]:
    spec = data.study.spec
    names = dict.fromkeys(filter(None, [spec.group, *(free.per for free in spec.fit.values())]))
    labels = [name for name in names if any(name in table.info.columns for table in data.tables)]
    if accepted.other_tables is not None or not labels:
        return []
    return [
        f"The accepted file is of an older format, which does not record each row's {listing(labels)}, so a "
        "change there is noticed only if it moves the constants. Accept the study again to record it."
    ]


def _on_exchanged_names(data: Dataset, accepted: Accepted, found: Recognised) -> list[str]:
    """With a file of an older format a constant follows its rows, even to the name of another member."""
    members = dict.fromkeys(free.per for free in data.study.spec.fit.values() if free.per)
    return [
        f"{name} now has the rows that were accepted as {was}, and is compared with the constants of {was}, "
        "since the accepted file is of an older format. Check the names, and accept the study again."
        for column in members
        for name, was in found.labels.get(column, {}).items()
        if name != was and {name, was} <= set(accepted.calibration.levels)
    ]


def _on_diluted_test(accepted: Accepted, found: Recognised, is_tested: Array) -> list[str]:
    """Accepted rows that count as new agree with the constants, and could hide the rows that do not."""
    if accepted.other_tables is None or found.allows_rounding:
        return []
    total = found.lost - found.copies + (found.was_fitted & ~is_tested).sum()
    if min(found.gone, is_tested.sum()) < max(DILUTING * total, 1):
        return []
    return [
        f"{found.gone} of the accepted rows have gone, and {is_tested.sum()} others have come. In a study as long as "
        "this, rows that were only converted or rounded count as new, and could hide the rows that really are. "
        "Restore the accepted rows as they were, or look at the fit and accept the study again."
    ]


def _how_to_decline(data: Dataset, rows: Array, output: str = "") -> str:
    """Name a file if the rows are all from one of the several that their table has."""
    refs, files = data.rows["table"].to_numpy(), data.rows["file"].to_numpy()
    name = refs[rows[0]]
    if len(set(files[rows])) == 1 and len(set(files[refs == name])) > 1:
        name = str(files[rows[0]]).removeprefix("raw_data/")
    which = f' output = "{output}",' if output else ""
    return f'write decline = [{{ table = "{name}",{which} reason = "…" }}] in {data.study.document.path.name}'


def _on_shortfall(data: Dataset, short: Shortfall, output: str, reasons: Array) -> str:
    ref, column = data.rows["table"].iat[short.rows[0]], data.measured_column(output)
    cause, remedy = _described(data, short.rows, reasons), "Correct the data"
    if name := other_name(data, short.rows[0], output):
        cause, remedy = f"(its heading is stored as {name})", f"Name that column {column} in the manifest"
    elif not any(table.info.ref == ref and column in table.info.columns for table in data.tables):
        cause, remedy = f"(the table has no column {column})", "Add the column to the manifest"
    return (
        f"{output} was not tested in {len(short.rows)} of the {count(short.new, 'new row')} of {short.batch} {cause}. "
        f"{remedy}. If it was not measured, {_how_to_decline(data, short.rows, output)}."
    )


def _on_missed_limits(data: Dataset, output: str, rows: Array) -> str:
    first = data.rows[rows].iloc[0]
    return (
        f"{output} is only a limit in {count(rows.sum(), 'new row')} where the accepted constants give a value far on "
        f"the other side of it, the first at {first['file']}, line {first['line']}. If the limits are true, the "
        f"constants do not hold. Otherwise correct them, or {HOW_TO_EXCLUDE}."
    )


def _removed_by_old_rules(data: Dataset, accepted: Accepted, is_unseen: Array) -> Iterator[tuple[str, Array]]:
    """Give each new table or file of which a `where` leaves nothing, though it was written for other data."""
    rules = data.study.spec.exclude
    old = [x for x in rules if x.where and (accepted.conditions is None or x.where in accepted.conditions)]
    rows = data.rows
    is_removed = rows["reason"].isin([rule.reason for rule in old]).to_numpy() & ~declined(data)
    for rule in (rule for rule in rules if rule.row is not None):
        is_removed &= ~(
            (rows["row"] == rule.row) & (rows["table"] == (rule.table or rows["table"]))
        ).to_numpy()
    for rule in (rule for rule in rules if rule.where and rule not in old):
        is_removed &= ~((rows["reason"] == rule.reason) & (rows["table"] == rule.table)).to_numpy()
    is_kept = (rows["reason"] == "").to_numpy()
    for level, named in enumerate(batches(data)):
        for name, places in named.items():
            removed = places[is_removed[places]]
            if len(removed) > level * FEW_BLANKS and is_unseen[places].all() and not is_kept[places].any():
                is_removed[places] = False
                yield name, removed


def unexamined(
    data: Dataset, setup: Setup, accepted: Accepted, found: Recognised, theta: Array
) -> Unexamined:
    """`theta` holds the accepted constants, in the order of today's study."""
    refs, given = data.rows["table"].to_numpy(), data.rows["reason"].to_numpy()
    outputs = [target.name for target in setup.everything.targets]
    is_older_format = accepted.other_tables is None
    is_used = setup.reasons == ""
    is_tested = is_used & ~found.was_fitted
    is_excluded = (given != "") & ~data.failed_a_check & (given != f"{data.study.spec.group} has no value")
    is_left = ~is_used & ~found.was_there & ~is_excluded
    is_unknown = np.zeros(len(refs), dtype=bool)
    if is_older_format:
        earlier = [*(table.table for table in accepted.data), *np.unique(refs[found.was_fitted])]
        is_unknown = is_left & np.isin(refs, earlier)
    is_new = is_tested | (is_left & ~is_unknown)
    # A row may be used though one of its values is refused, as one that has no logarithm is.
    missing = setup.measurements.missing
    refusals = np.where(_is_blank(missing), "", missing).max(axis=1)
    reasons = np.where(is_used, refusals, setup.reasons)
    is_refused = is_new & (reasons != "") & ~_is_blank(reasons)
    bounds = limits(data, setup, found, theta)
    examined = (is_used[:, None] & (missing == "")) | bounds.meets | bounds.misses

    unjudged, warnings = [], []
    if is_refused.any():
        unjudged.append(
            f"{count(is_refused.sum(), 'new row')} could not be tested {_described(data, is_refused, reasons)}. "
            f"Correct the data, or {HOW_TO_EXCLUDE}."
        )
    for output, rows in zip(outputs, bounds.misses.T & is_new, strict=True):
        if rows.any():
            unjudged.append(_on_missed_limits(data, output, rows))
    is_old = found.was_there & ~is_new & ~is_excluded
    is_spared = is_new & ~is_refused & ~examined.any(axis=1)
    for short in shortfalls(data, outputs, examined, is_new & ~is_refused, is_old):
        causes = np.where(missing[:, short.place] != "", missing[:, short.place], setup.reasons)
        unjudged.append(_on_shortfall(data, short, outputs[short.place], causes))
        is_spared[short.rows] = False
    is_declined = np.all([declined(data, output) for output in outputs], axis=0)
    if (rows := is_spared & ~is_declined).any():
        said = (
            f"{count(rows.sum(), 'new row')} could not be tested for want of a value "
            f"{_described(data, rows, reasons)}."
        )
        if examined[is_new].any():
            warnings.append(said)
        elif _is_planned(data, setup, found)[rows].all():
            warnings.append(said)
            is_new &= ~rows
        elif not unjudged:
            unjudged.append(f"{said} Correct the data, or {HOW_TO_EXCLUDE}.")
    unjudged += _on_diluted_test(accepted, found, is_tested)

    is_left_out = is_excluded & ~found.was_there
    for name, rows in _removed_by_old_rules(data, accepted, ~found.was_there & ~is_unknown):
        is_left_out[rows] = False
        (warnings if is_older_format else unjudged).append(
            f"No row of {name} was tested, because a `where` in the study's exclude removes them "
            f"{_described(data, rows, given)}. Check the units of the data and of that rule. If they are right, "
            f"{_how_to_decline(data, rows)}."
        )
    if limits_met := int(bounds.meets[is_new].sum()):
        warnings.append(
            f"The gate found {count(limits_met, 'new value')} to be only a limit. The accepted constants agree with "
            "each, but the chance does not include them."
        )
    if is_unknown.any():
        warnings.append(
            f"{count(is_unknown.sum(), 'row')} could not be tested {_described(data, is_unknown, reasons)}. The "
            "accepted file is of an older format, which does not record whether they are new."
        )
    if not is_older_format and is_left_out.any():
        warnings.append(
            f"The gate did not test {count(is_left_out.sum(), 'new row')} that you have excluded "
            f"{_described(data, is_left_out, given)}."
        )
    warnings += _on_lost_rows(accepted, found, bool(is_tested.any())) + _on_older_format(data, accepted)
    if found.copies:
        warnings.append(
            f"The gate did not take {count(found.copies, 'row')} as new, since the same values were accepted before. "
            "Copies count twice in the fit, so remove or exclude them."
        )
    warnings += _on_exchanged_names(data, accepted, found)
    return Unexamined(int(is_new.sum()), limits_met, unjudged, warnings)
