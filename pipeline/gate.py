"""Accept a study, and judge it later. Unlike the steps, these look at the whole workspace and not only at the study."""

from dataclasses import replace

from . import steps
from .accept import arrivals, history, unread
from .accept.no_rows import lost_data, with_lost_data
from .accept.records import Accepted, Change
from .base.errors import InputError
from .base.findings import Finding
from .base.records import UnitSystem
from .report.records import StudyResults
from .workspace.keys import versions
from .workspace.workspace import Workspace


def _arrivals(workspace: Workspace, name: str, accepted: Accepted) -> arrivals.Arrivals:
    study = workspace.studies[name]
    return arrivals.arrivals(workspace, study, accepted, lambda ref: steps.stored_table(workspace, ref).info)


def _raw_data(workspace: Workspace, name: str) -> unread.RawData:
    return unread.RawData(
        workspace, workspace.studies[name], lambda ref: steps.stored_table(workspace, ref).info
    )


def _unused(workspace: Workspace, name: str, accepted: Accepted) -> tuple[list[str], list[str]]:
    """Say what has arrived and is in no study: first what is plainly data for this one, and then the rest."""
    tables, raw = _arrivals(workspace, name, accepted), _raw_data(workspace, name)
    files = raw.arrived(accepted, tables.unreadable)
    if not (tables.tables or tables.unreadable or files):
        return [], []
    data, setup = steps.set_up_study(workspace, name)
    plain, others = raw.sorted_out(files, accepted, data, setup)
    undecided = [
        *arrivals.sentences(tables, data, setup, accepted),
        *unread.sentences(plain, raw.study, accepted),
    ]
    if accepted.other_tables is None:  # the rest may have been there all along
        return undecided, []
    others = [f"the table {ref}" for ref in arrivals.of_other_things(tables, data, setup)] + others
    return undecided, unread.notice(others, raw.study)


def _findings(workspace: Workspace, name: str) -> list[Finding]:
    """Give those of the study's tables, and of the tables from which they are made."""
    refs = workspace.with_their_sources(workspace.tables_behind(workspace.studies[name]))
    return [finding for ref in refs for finding in steps.check_table(workspace, ref).findings]


def accept_study(workspace: Workspace, name: str, note: str, force: bool) -> Accepted:
    from .accept.content import recorded
    from .accept.reference_outputs import reference_outputs

    fit, score = steps.fit_study(workspace, name, quick=True), steps.score_study(workspace, name)
    refs = workspace.tables_behind(workspace.studies[name])
    objections = {
        "the fit did not converge": not fit.converged,
        "an acceptance limit is missed": score.fails,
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
    raw, has_arrivals = _raw_data(workspace, name), False
    if earlier and earlier.other_tables is not None:
        new = _arrivals(workspace, name, earlier)
        files = raw.arrived(earlier, new.unreadable)
        has_arrivals = bool(new.tables or new.unreadable or files)
        found += [
            f"the new table {ref} holds its inputs and outputs, and is in no study"
            for ref in arrivals.overlooked(new, data, setup)
        ]
        found += [f"{x.place} {x.cause}" for x in raw.sorted_out(files, earlier, data, setup)[0]]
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
        lost_data=lost_data(workspace, _findings(workspace, name)),
        raw_files=raw.held(),
        has_arrivals=has_arrivals,
    )


def _with_arrivals(workspace: Workspace, change: Change, accepted: Accepted) -> Change:
    """Data that the study could use and does not are a reason not to pass it, if they are known to be new."""
    undecided, others = _unused(workspace, change.name, accepted)
    if not undecided or accepted.other_tables is None:
        return change.model_copy(update={"warnings": change.warnings + undecided + others})
    gate = "failed" if change.gate == "failed" else "not judged"
    return change.model_copy(
        update={"gate": gate, "failures": change.failures + undecided, "warnings": change.warnings + others}
    )


def _with_the_rest(workspace: Workspace, change: Change | None) -> Change | None:
    """Add to the comparison of a study's rows what has arrived and is not among them."""
    if change is None or (accepted := history.latest(workspace.accepted_path(change.name))) is None:
        return None
    change = with_lost_data(change, accepted, lost_data(workspace, _findings(workspace, change.name)))
    return _with_arrivals(workspace, change, accepted)


def judge_study(workspace: Workspace, name: str) -> Change | None:
    """The gate's outcome, or None if no constants have been accepted."""
    return _with_the_rest(workspace, steps.compare_study(workspace, name))


def present_study(workspace: Workspace, name: str, units: UnitSystem) -> StudyResults:
    """All that the report shows of a study, with the gate's outcome."""
    results = steps.present_study(workspace, name, units)
    return replace(results, change=_with_the_rest(workspace, results.change))
