"""Accept a study, and judge it later. Unlike the steps, these look at the whole workspace and not only at the study."""

from dataclasses import replace

from . import steps
from .accept import arrivals, history
from .accept.no_rows import giving_no_row, with_lost_data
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


def _findings(workspace: Workspace, name: str) -> list[Finding]:
    """Give those of the study's tables, and of the tables from which they are made."""
    own = workspace.tables_behind(workspace.studies[name])
    refs = dict.fromkeys(behind for ref in own for behind in workspace.made_from(ref))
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
    passed_over = []
    if earlier and earlier.other_tables is not None:
        passed_over = arrivals.overlooked(_arrivals(workspace, name, earlier), data, setup)
    found += [f"the new table {ref} holds its inputs and outputs, and is in no study" for ref in passed_over]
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
        lost_data=sum(x.count for x in giving_no_row(_findings(workspace, name))),
        has_arrivals=bool(passed_over),
    )


def _with_arrivals(workspace: Workspace, change: Change, accepted: Accepted) -> Change:
    """A table that the study could use and does not is a reason not to pass it, if the table is known to be new."""
    found = _arrivals(workspace, change.name, accepted)
    if not (found.tables or found.unreadable):
        return change
    said = list(arrivals.sentences(found, *steps.set_up_study(workspace, change.name), accepted))
    if not said or accepted.other_tables is None:
        return change.model_copy(update={"warnings": change.warnings + said})
    gate = "failed" if change.gate == "failed" else "not judged"
    return change.model_copy(update={"gate": gate, "failures": change.failures + said})


def _with_the_rest(workspace: Workspace, change: Change | None) -> Change | None:
    """Add to the comparison of a study's rows what has arrived and is not among them."""
    if change is None or (accepted := history.latest(workspace.accepted_path(change.name))) is None:
        return None
    change = with_lost_data(change, accepted, giving_no_row(_findings(workspace, change.name)))
    return _with_arrivals(workspace, change, accepted)


def judge_study(workspace: Workspace, name: str) -> Change | None:
    """The gate's outcome, or None if no constants have been accepted."""
    return _with_the_rest(workspace, steps.compare_study(workspace, name))


def present_study(workspace: Workspace, name: str, units: UnitSystem) -> StudyResults:
    """All that the report shows of a study, with the gate's outcome."""
    results = steps.present_study(workspace, name, units)
    return replace(results, change=_with_the_rest(workspace, results.change))
