"""What a flow tells Prefect of its results: the lines of its log, its artifacts, and whether it has failed."""

from collections.abc import Iterable, Sequence
from typing import Any

from prefect import get_run_logger
from prefect.artifacts import create_link_artifact, create_markdown_artifact, create_table_artifact

from ...pipeline import steps
from ...pipeline.base.findings import Finding
from ...pipeline.base.records import ByStudy
from ...pipeline.report.records import Summary
from ...pipeline.run import Run
from ...pipeline.score import wording
from .session import Judged, Session

LOGGED = 100  # errors, and as many warnings. The report has them all


def _judge(
    run: Run,
    kinds: tuple[str, ...],
    findings: list[Finding],
    failures: Sequence[str] = (),
    summary: Summary | None = None,
) -> None:
    """Log all that is wrong, and raise Judged if any of it fails. `kinds` are the subjects that this flow ran."""
    log, not_run = get_run_logger(), {x: error for x, error in run.failed.items() if x.startswith(kinds)}
    errors = [f"{subject} did not run. {run.workspace.shortened(str(x))}" for subject, x in not_run.items()]
    errors += [*failures, *(finding.message for finding in findings if finding.fails)]
    warnings = [finding.message for finding in findings if not (finding.fails or finding.acknowledged)]
    for write, messages in ((log.warning, warnings), (log.error, errors)):
        for message in messages[:LOGGED]:
            write("%s", message)
        if len(messages) > LOGGED:
            write("There are %d more, which `cryoval check` lists.", len(messages) - LOGGED)
    if errors:
        more = f" The log has {len(errors) - 1} more failure(s)." if len(errors) > 1 else ""
        error = Judged(errors[0] + more, status=max([1, *(x.status for x in not_run.values())]))
        error.findings, error.summary = findings, summary
        raise error


def _findings(run: Run, refs: Iterable[str]) -> list[Finding]:
    return [finding for ref in refs for finding in steps.check_table(run.workspace, ref).findings]


def of_checks(run: Run) -> list[Finding]:
    findings = _findings(run, run.tables)
    findings += dict.fromkeys(finding for error in run.failed.values() for finding in error.findings)
    _judge(run, ("campaign", "table"), findings)
    return findings


def of_fits(run: Run, is_alone: bool) -> ByStudy[Any]:
    """Called alone, it also answers for the checks of the tables that the studies use, as `cryoval fit` does."""
    workspace = run.workspace
    behind = dict.fromkeys(ref for x in run.studies for ref in workspace.tables_behind(workspace.studies[x]))
    sources = [ref for ref in workspace.with_their_sources(behind) if ref not in behind] if is_alone else []
    for finding in [x for x in _findings(run, sources) if not x.acknowledged][:LOGGED]:
        get_run_logger().warning("%s", finding.message)
    _judge(run, ("study", "model file"), _findings(run, behind) if is_alone else [])
    return ByStudy({name: steps.fit_study(workspace, name) for name in run.studies})


def of_summary(session: Session, summary: Summary, gate: bool) -> Summary:
    log, workspace, failures = get_run_logger(), session.run.workspace, []
    for score in summary.studies:
        log.info("%s. Validity: %s. %s", score.name, wording.validity(score), score.summary)
        failures += [f"{score.name} misses a limit: {wording.limit(x)}" for x in score.limits if not x.met]
    for change in summary.changes:
        log.info("%s. %s", change.name, change.summary)
        failures += [f"{change.name} does not pass the gate: {why}" for why in change.failures if gate]
    if gate and not summary.changes:
        log.warning("No constants have been accepted, so the gate has nothing to compare.")
    for warning in summary.warnings:
        log.warning("%s", warning)
    if len(session.open_flows) == 1:
        log.info("The report is %s", report := (workspace.root / summary.report).resolve())
        create_link_artifact(report.as_uri(), "The report", "cryoval-report", f"`{report}`")
        create_markdown_artifact((workspace.results / "summary.md").read_text("utf-8"), "cryoval-summary")
        rows = (zip(wording.OVERVIEW, wording.overview_line(x), strict=True) for x in summary.studies)
        create_table_artifact([{str(name): x for name, x in row} for row in rows], "cryoval-studies")
    _judge(session.run, ("",), summary.findings, failures, summary)
    return summary
