"""Accept a study, and judge it later. Unlike the steps, these look at the whole workspace and not only at the study."""

import functools
from dataclasses import dataclass, field, replace

from ..models.declare import Array
from . import steps
from .accept import arrivals, history, unread
from .accept.no_rows import Loss, departures, losses, with_lost_data
from .accept.records import Accepted, Change
from .base.errors import InputError
from .base.records import UnitSystem
from .fit.records import Fit
from .report.records import StudyResults
from .workspace.keys import versions
from .workspace.workspace import Workspace


def _raw_data(workspace: Workspace, name: str) -> unread.RawData:
    return unread.RawData(
        workspace, workspace.studies[name], lambda ref: steps.stored_table(workspace, ref).info
    )


@dataclass(frozen=True)
class Unused:
    """What has arrived since acceptance and is in no study.

    `undecided` asks about what is plainly data for this study, and `causes` names the same things in a few words.
    `notice` is the warning for the rest.
    """

    undecided: list[str] = field(default_factory=list)
    causes: list[str] = field(default_factory=list)
    notice: list[str] = field(default_factory=list)
    has_arrivals: bool = False


def _unused(workspace: Workspace, name: str, accepted: Accepted) -> Unused:
    raw = _raw_data(workspace, name)
    tables = arrivals.arrivals(workspace, raw.study, accepted, raw.read)
    files = raw.arrived(accepted, tables.unreadable)
    if not (tables.tables or tables.unreadable or files):
        return Unused()

    def values(ref: str, column: str) -> Array:
        return steps.stored_table(workspace, ref).whole([column]).column(column)

    data, setup = steps.set_up_study(workspace, name)
    usable, other_tables = arrivals.sorted_out(tables, data, setup, values)
    plain, other_files = raw.sorted_out(files, accepted, data, setup)
    elsewhere = [
        arrivals.on_table_elsewhere(ref, usable.pop(ref), other, raw.study)
        for ref, other in tables.elsewhere.items()
        if ref in usable
    ]
    unrelated = [x for x in tables.unreadable if raw.is_unrelated(x.partition("/")[0], data, setup)]
    others = [
        *(f"the table {ref}" for ref in other_tables if ref not in tables.elsewhere),
        *(f"{x} (which cannot be read)" for x in unrelated),
        *other_files,
    ]
    if not (usable or elsewhere or tables.unreadable or plain or others):
        return Unused()
    return Unused(
        undecided=[
            *arrivals.sentences(
                usable, [x for x in tables.unreadable if x not in unrelated], raw.study, accepted
            ),
            *unread.sentences(plain, raw.study, accepted),
        ],
        causes=[
            *(f"the new table {ref} {sign}, and is in no study" for ref, sign in usable.items()),
            *(f"{x.place} {x.cause}" for x in plain),
        ],
        notice=elsewhere + unread.notice(others, raw.study),
        has_arrivals=True,
    )


def _losses(workspace: Workspace, name: str) -> list[Loss]:
    """Give those of the study's tables, and of the tables from which they are made."""
    refs = workspace.with_their_sources(workspace.tables_behind(workspace.studies[name]))
    findings = [finding for ref in refs for finding in steps.check_table(workspace, ref).findings]
    accounts = [account for ref in refs for account in steps.stored_table(workspace, ref).info.accounts]
    stored = functools.partial(steps.stored_table, workspace)
    left_steady = [loss for ref in refs for loss in departures(workspace, ref, stored)]
    return losses(workspace, findings, accounts) + left_steady


def _overruled(workspace: Workspace, name: str, earlier: Accepted, fit: Fit) -> list[str]:
    """Say what the gate holds against the study's own data.

    A study whose model or constants were changed fails only until it is accepted, so that is not worth a record.
    """
    from .accept.compare import incomparable

    if incomparable(earlier, fit, "") or (change := steps.compare_study(workspace, name)) is None:
        return []
    change = with_lost_data(change, earlier, _losses(workspace, name))
    if not change.fails:
        return []
    cause = change.failures[0].partition(". ")[0].rstrip(".")
    outcome = "had failed" if change.gate == "failed" else "could not judge the new data"
    return [f"the gate {outcome} against version {earlier.version}. {cause}"]


def accept_study(workspace: Workspace, name: str, note: str, force: bool) -> Accepted:
    from .accept.content import recorded
    from .accept.reference_outputs import reference_outputs

    fit, score = steps.fit_study(workspace, name, quick=True), steps.score_study(workspace, name)
    refs = workspace.tables_behind(workspace.studies[name])
    objections = {
        "the fit did not converge": not fit.converged,
        "an acceptance limit is not met": score.fails,
        "its data fail a check": any(
            f.fails for ref in refs for f in steps.check_table(workspace, ref).findings
        ),
    }
    found = [objection for objection, holds in objections.items() if holds]
    if found and not force:
        raise InputError(
            f"{name} was not accepted: {', and '.join(found)}. Mend that, or use --force.", status=1
        )
    data, setup = steps.set_up_study(workspace, name)
    earlier = history.latest(path := workspace.accepted_path(name))
    overruled = _overruled(workspace, name, earlier, fit) if earlier else []
    unused = _unused(workspace, name, earlier) if earlier and earlier.other_tables is not None else Unused()
    found += overruled + unused.causes
    fit = fit.model_copy(
        update={"warnings": [*fit.warnings, *(f"It was accepted though {x}." for x in found)]}
    )
    columns, tables = recorded(data, setup)
    return history.accept(
        path,
        fit,
        score,
        tables,
        reference_outputs(setup.problem, fit),
        note,
        software=f"cryoval {versions()['cryoval']}",
        columns=columns,
        other_tables=arrivals.other_tables(workspace, data.study),
        lost_data=[loss.record for loss in _losses(workspace, name)],
        raw_files=_raw_data(workspace, name).held(),
        conditions=[rule.where for rule in data.study.spec.exclude if rule.where],
        is_decision=unused.has_arrivals or bool(overruled),
    )


def _with_the_rest(workspace: Workspace, change: Change | None) -> Change | None:
    """Add to the comparison of a study's rows what has arrived and is not among them."""
    if change is None or (accepted := history.latest(workspace.accepted_path(change.name))) is None:
        return None
    change = with_lost_data(change, accepted, _losses(workspace, change.name))
    unused = _unused(workspace, change.name, accepted)
    if accepted.other_tables is None:  # any of it may have been there all along
        return change.with_more([], unused.undecided)
    return change.with_more(unused.undecided, unused.notice)


def judge_study(workspace: Workspace, name: str) -> Change | None:
    """The gate's outcome, or None if no constants have been accepted."""
    return _with_the_rest(workspace, steps.compare_study(workspace, name))


def present_study(workspace: Workspace, name: str, units: UnitSystem) -> StudyResults:
    """All that the report shows of a study, with the gate's outcome."""
    results = steps.present_study(workspace, name, units)
    return replace(results, change=_with_the_rest(workspace, results.change))
