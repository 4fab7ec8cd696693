"""Results on a terminal. Users' text is shown as it is, and cannot act as markup or control codes."""

import json
import re
import sys
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, get_args

from rich.console import Console
from rich.table import Table
from rich.text import Text

from ...pipeline.accept.records import Accepted, Change
from ...pipeline.accept.wording import blind, change_headings, change_rows, outcome
from ...pipeline.base import wording
from ...pipeline.base.budget import Budget
from ...pipeline.base.findings import Finding
from ...pipeline.base.units import pretty
from ...pipeline.draft.records import Draft, Peek
from ...pipeline.fit.records import Calibrated, Fit
from ...pipeline.predict.records import Predicted, Prediction, Suggestion
from ...pipeline.report.records import FEW, Summary, in_brief
from ...pipeline.score import wording as scored
from ...pipeline.score.records import Score, Validity
from ...pipeline.store.records import TableSummary, Trace

if TYPE_CHECKING:
    from ...models.declare import Model
    from ...pipeline.predict.records import RangeCheck


def _text(content: object, style: str = "") -> Text:
    return Text(re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", "?", str(content)), style=style)


def say(content: object = "", style: str = "", error: bool = False) -> None:
    Console(stderr=error).print(_text(content, style), soft_wrap=True)


def as_json(content: Any) -> None:
    json.dump(
        content, sys.stdout, indent=1, allow_nan=False, default=lambda record: record.model_dump(mode="json")
    )
    sys.stdout.write("\n")


def grid(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    table = Table(box=None, padding=(0, 0, 0, 2), header_style="dim")
    for heading in headings:
        table.add_column(_text(heading), overflow="fold")
    for row in rows:
        table.add_row(*map(_text, row))
    Console(width=None if sys.stdout.isatty() else 200).print(table)


def warnings(lines: Iterable[str]) -> None:
    for line in lines:
        say(f"  warning: {line}", "yellow")


def tables(stored: list[TableSummary]) -> None:
    grid(["table", "rows", "stored in"], [(f"{t.campaign}/{t.table}", t.rows, t.path) for t in stored])


def peeked(result: Peek) -> None:
    for table in result.tables:
        say(f"{table.name}: {table.rows} row(s)", "bold")
        first = [
            ", ".join(wording.NOTHING if value is None else f"{value}" for value in c.values[:5])
            for c in table.columns
        ]
        grid(
            ["column", "kind", "unit", "first values"],
            [(c.name, c.kind, c.unit or "", v) for c, v in zip(table.columns, first, strict=True)],
        )
    warnings(result.warnings)


def draft(result: Draft) -> None:
    if result.tables:
        say(
            f"Drafted {', '.join(result.tables)} in {result.manifest}"
            + "".join(f", and {study}" for study in result.studies)
        )
    for note in result.notes:
        say(f"  {note}" if result.tables else note)
    for guess in result.guesses:
        say(f"  to confirm: {guess}", "yellow")
    warnings(result.warnings)
    for kind, suited in (("models", result.models), ("schemas", result.schemas)):
        if suited:
            say(f"The columns would suit these {kind}, the best first:")
        for one in suited:
            say(f"  {one.name}: {one.title}")
            say(f"      {one.command}")
    if result.defaults:
        say("These defaults are assumed. If one does not hold, give the same command with its true value:")
    for fact in result.defaults:
        say(f"  {fact.set}   {fact.meaning}")
    if result.needs:
        say("Still needed before `cryoval run`. Give the same command with these added:", "yellow")
    for fact in result.needs:
        say(f"  {fact.meaning}")
        say("\n   or ".join([f"      {fact.set}", *fact.alternatives]))
    if result.tables and not result.needs:
        say("Check the manifest and add what you know of the uncertainties; then `cryoval run`.")


def trace(found: Trace, depth: int = 0) -> None:
    value = (
        found.value
        if isinstance(found.value, str)
        else wording.with_unit(wording.number(found.value, 6), found.unit)
    )
    value += f" ± {wording.number(found.uncertainty, 2)}" if found.uncertainty else ""
    lines = f"lines {found.line} to {found.last_line}" if found.last_line else f"line {found.line}"
    place = [
        found.file,
        found.sheet,
        found.file and (lines if found.line else "its name"),
        found.position and f"column {found.position}",
    ]
    unit = pretty(found.source_unit) if found.origin == "file" else ""
    typed = "" if found.text is None else f": '{found.text}' {unit}"
    said = f"{found.column} = {value}" if not found.last_line else f"{found.column}, {found.row}"
    say(
        "  " * depth
        + "  ".join(
            filter(None, [said, ", ".join(map(str, filter(None, place))) + typed.rstrip(), found.note])
        )
    )
    for source in found.sources:
        trace(source, depth + 1)


def findings(found: Sequence[Finding], everything: bool = False, error: bool = False) -> None:
    """Lists the errors that fail the run, or `everything`, and counts the rest."""
    for finding in (finding for finding in found if everything or finding.fails):
        note = f" Acknowledged: {finding.acknowledged}" if finding.acknowledged else ""
        style = "dim" if note else "red" if finding.fails else "yellow"
        say(f"{finding.severity}: {finding.message}{note}", style, error)
    if not error:
        errors, acknowledged = sum(f.fails for f in found), sum(bool(f.acknowledged) for f in found)
        hint = " `cryoval check` lists them." if len(found) > errors and not everything else ""
        open_warnings = len(found) - errors - acknowledged
        say(f"Checks: {errors} error(s), {open_warnings} warning(s), {acknowledged} acknowledged.{hint}")


def _constants(study: Calibrated | Score) -> None:
    if study.parameters:
        rows = [
            (
                name,
                scored.constant(p),
                wording.interval(p.interval, p.stderr),
                wording.number(p.published, 4),
                pretty(p.unit),
            )
            for name, p in study.parameters.items()
        ]
        grid(["constant", "fitted", "95 % interval", "published", "unit"], rows)


def fits(found: Iterable[Fit]) -> None:
    for fit in found:
        kind = "" if fit.evidence == "measured" else f", {fit.evidence} data"
        say(f"{fit.name} ({fit.model}, {fit.points} values, {len(fit.left_out)} left out{kind})", "bold")
        _constants(fit)
        warnings(fit.warnings)
        say()


def scores(found: Iterable[Score]) -> None:
    for score in found:
        say(f"{score.name} ({score.model})", "bold")
        say(f"  Validity: {scored.validity(score)}.")
        for output in score.outputs.values():
            say(f"  {output.answer.sentence}")
        say(f"  {score.summary}")
        _constants(score)
        for limit in score.limits:
            say(
                f"  limit {scored.outcome(limit)}: {scored.limit(limit)}",
                "" if limit.met else "red",
            )
        warnings(score.warnings)
        say()


def accepted(found: Accepted) -> None:
    say(
        f"{found.name}: version {found.version}, accepted on {found.date}, is in accepted/{found.name}.json",
        "bold",
    )
    _constants(found)
    warnings(found.warnings)


def changes(found: Iterable[Change], scores: Mapping[str, Score]) -> None:
    for change in found:
        say(f"{change.name}. {change.summary}", "bold")
        say(f"  {outcome(change)}", "red" if change.fails else "")
        if change.parameters or change.scores:
            grid([heading.lower() for heading in change_headings(change)], change_rows(change))
        if change.blind:
            say(f"  {blind(change.blind, scores[change.name])}")
        for failure in change.failures:
            say(f"  gate {change.gate}: {failure}", "red")
        warnings(change.warnings)
        say()


def problems(found: Summary) -> None:
    for problem in found.problems:
        say(f"error: {problem.subject} did not run. {problem.message}", "red", error=True)


def summary(found: Summary, report: Path) -> None:
    """A line for each study, with the failures first. A few studies are also given in full."""
    if len(found.studies) <= FEW:
        scores(found.studies)
    if found.studies:
        order = get_args(Validity)
        ordered = sorted(found.studies, key=lambda score: 0 if score.fails else order.index(score.validity))
        rows = [[*scored.overview_line(score), len(score.warnings) or ""] for score in ordered]
        grid([*(heading.lower() for heading in scored.OVERVIEW), "warnings"], rows)
        say()
    changes(found.changes, {score.name: score for score in found.studies})
    in_full, others = in_brief(found.results, len(found.studies))
    for result in in_full:
        say(result.title, "bold")
        grid(result.grid[0], result.grid[1:])
        for note in result.notes:
            say(f"  {note}")
        say()
    if others:
        say(others)
    warnings(found.warnings)
    findings(found.findings)
    say(f"Report: {report}", "bold")


def evidence(lines: list[str]) -> None:
    if lines:
        say("Evidence, for the model with its defaults", "bold")
    for line in lines:
        say(f"  {line}")


def prediction(result: Prediction) -> None:
    def cells(column: Predicted) -> list[str]:
        values: list[Any] = column.value if isinstance(column.value, list) else [column.value]
        pairs: list[Any] = (
            column.interval if isinstance(column.interval, list) else [column.interval] * len(values)
        )
        mark = "†" if column.basis == "constants" else "‡" if column.basis == "inputs" else ""
        digits = 5 if column.unit == "K" else 4
        return [
            wording.number(value, digits) + (f" ({wording.interval(ends)}){mark}" if ends else "")
            for value, ends in zip(values, pairs, strict=True)
        ]

    columns = [(name, "", texts) for name, texts in result.labels.items()]
    columns += [
        (name, pretty(column.unit), cells(column))
        for name, column in (result.inputs | result.outputs).items()
    ]
    for name, column in result.outputs.items():
        if column.curve_interval is not None:
            alone = column.model_copy(update={"interval": column.curve_interval})
            columns.append((f"{name}, fitted curve alone", pretty(column.unit), cells(alone)))
    for limit, chances in result.probabilities.items():
        listed = chances if isinstance(chances, list) else [chances]
        columns.append((f"chance of {limit}", "", list(map(wording.chance, listed))))
    say(f"{result.model}, with constants: {result.constants}. Intervals are 95 %.", "bold")
    if len(columns[-1][2]) == 1:
        grid(["output", "value", "unit"], [(name, values[0], unit) for name, unit, values in columns])
    else:
        grid(
            [f"{name}\n{unit}" for name, unit, _ in columns],
            list(zip(*(values for *_, values in columns), strict=True)),
        )
    if any(column.basis == "constants" for column in result.outputs.values()):
        say("  † The study did not measure this, so the interval leaves out the model's own error.")
    if any(column.basis == "inputs" for column in result.outputs.values()):
        say("  ‡ From the ± of the inputs alone.")
    evidence(result.evidence)
    warnings(result.warnings)


def budgets(found: Iterable[Budget]) -> None:
    for budget in found:
        say(wording.budget(budget), "bold")
        rows = [
            (
                s.name,
                wording.number(s.contribution),
                wording.percent(100 * s.share),
                "█" * round(20 * min(s.share, 1)),
            )
            for s in budget.sources
        ]
        if rows:
            grid(["source", "contribution", "share of variance", ""], rows)
        say()


def suggestion(result: Suggestion) -> None:
    headings = [f"{name}\n{pretty(result.units[name])}" for name in result.ranges]
    rows = [["now", *[""] * len(headings), *map(wording.number, result.stderr.values())]]
    for number, test in enumerate(result.tests, 1):
        conditions = [wording.number(value, 4) for value in test.conditions.values()]
        rows.append([f"test {number}", *conditions, *map(wording.number, test.stderr.values())])
    grid(["", *headings, *(f"{name}\nstandard error" for name in result.stderr)], rows)
    warnings(result.warnings)


def model(found: "Model") -> None:
    from ...pipeline.base.limits import span
    from ...pipeline.workspace.evidence import lines

    say(f"{found.name}: {found.title}", "bold")
    for line in filter(None, (found.equation, found.source, found.limits)):
        say(f"  {line}")
    evidence(lines(found.name))
    for kind, quantities in (
        ("input", found.inputs),
        ("parameter", found.parameters),
        ("curve", found.curves),
        ("output", found.outputs),
    ):
        rows = []
        for name, q in quantities.items():
            default = "" if kind == "output" else "optional" if q.optional or kind == "curve" else "required"
            if q.default is not None:
                default = str(q.default) if q.choices else f"{q.default:.4g}"
                if q.origin != "published":
                    default += f" ({q.origin})"
            rows.append(
                (
                    f"{name} (history)" if q.history else name,
                    pretty(q.unit),
                    default,
                    span(*q.valid, "") if q.valid else " | ".join(q.choices),
                    q.about,
                )
            )
        if rows:
            say()
            grid([kind, "unit", "" if kind == "output" else "default", "tested range", ""], rows)


def range_checks(checks: "list[RangeCheck]") -> None:
    for check in checks:
        counts = (
            f"{check.points} cases, of which {check.refused} are refused and {check.warned} are warned of"
        )
        say(
            f"{check.model}: {'fails' if check.fails else 'passes'}. {counts}.",
            "red" if check.fails else "green",
        )
        for fault in check.faults:
            say(f"  {fault.message} In {fault.count} case(s), such as this one in SI:")
            say(f"    {fault.case}")
        for note in check.notes:
            say(f"  {note}", "yellow")
