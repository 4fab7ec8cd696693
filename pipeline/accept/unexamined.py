"""Account for the rows that the gate could not examine: new ones that are left out, and accepted ones that are gone."""

from dataclasses import dataclass

import numpy as np

from ...models.declare import Array
from ..base.wording import count, listing
from ..fit.setup.dataset import Dataset
from ..fit.setup.setup import Setup
from .recognise import Recognised
from .records import Accepted

BLANK = ("has no value", "there is no value for", "is only a limit")  # in the reason for leaving out a row


@dataclass(frozen=True)
class Unexamined:
    """`new_rows` counts all the new rows, examined or not, but for those that the user has excluded."""

    new_rows: int
    unjudged: list[str]
    warnings: list[str]


def _is_blank(reasons: Array) -> Array:
    return np.isin(reasons, [why for why in set(reasons.ravel()) if any(words in why for words in BLANK)])


def _described(data: Dataset, rows: Array, reasons: Array) -> str:
    first = data.rows[rows].iloc[0]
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


def unexamined(data: Dataset, setup: Setup, accepted: Accepted, found: Recognised) -> Unexamined:
    refs, given = data.rows["table"].to_numpy(), data.rows["reason"].to_numpy()
    is_used = setup.reasons == ""
    is_tested = is_used & ~found.was_fitted
    is_excluded = (given != "") & ~data.failed_a_check & (given != f"{data.study.spec.group} has no value")
    is_left = ~is_used & ~found.was_there & ~is_excluded
    # A row may be used though one of its values is refused, as one that has no logarithm is.
    missing = setup.measurements.missing
    refusals = np.where(_is_blank(missing), "", missing).max(axis=1)
    reasons = np.where(is_used, refusals, setup.reasons)
    # A few blanks are no sign of trouble in a table whose other new rows were tested.
    is_spared = is_left & _is_blank(reasons) & np.isin(refs, np.unique(refs[is_tested]))
    is_refused = (is_left & ~is_spared) | (is_tested & (refusals != ""))
    is_unknown = np.zeros(len(refs), dtype=bool)
    if accepted.other_tables is None:
        earlier = [*(table.table for table in accepted.data), *np.unique(refs[found.was_fitted])]
        is_unknown = is_left & np.isin(refs, earlier)
    unjudged, warnings = [], []
    if (rows := is_refused & ~is_unknown).any():
        unjudged.append(
            f"{count(rows.sum(), 'new row')} could not be tested {_described(data, rows, reasons)}. Correct the "
            'data, or leave them out in the study: exclude = [{ row = "…", reason = "…" }].'
        )
    if (rows := is_spared & ~is_unknown).any():
        warnings.append(
            f"{count(rows.sum(), 'new row')} could not be tested for want of a value "
            f"{_described(data, rows, reasons)}."
        )
    if is_unknown.any():
        warnings.append(
            f"{count(is_unknown.sum(), 'row')} could not be tested {_described(data, is_unknown, reasons)}. The "
            "accepted file is of an older format, which does not record whether they are new."
        )
    if accepted.other_tables is not None and (rows := is_excluded & ~found.was_there).any():
        warnings.append(
            f"The gate passed over {count(rows.sum(), 'new row')} {_described(data, rows, given)}."
        )
    warnings += _on_lost_rows(accepted, found, bool(is_tested.any())) + _on_older_format(data, accepted)
    warnings += _on_exchanged_names(data, accepted, found)
    return Unexamined(int((is_tested | (is_left & ~is_unknown)).sum()), unjudged, warnings)
