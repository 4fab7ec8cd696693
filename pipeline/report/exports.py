"""The report's tables as CSV, and its summary as Markdown. Users' text stays text in both."""

import csv
import io
import math
import re
from collections.abc import Iterable, Sequence

import pandas as pd

from ..accept.records import Change
from ..accept.wording import outcome
from ..base.findings import Finding
from ..fit.records import Fit
from ..score.records import Score
from ..score.wording import OVERVIEW, overview_line, shortfall
from .records import NotRun, ReducedTable, in_brief

SCORES = ("n", "mape", "rmse", "bias", "bias_kind", "scatter", "bias_factor", "relative_scatter", "coverage")
LIKE_A_FORMULA = r"(?![+-][\d.,]+(?:[eE][+-]?\d+)?\Z)\s*[=+\-@]|[\t\r]"  # a signed number is none


def _cell(value: object) -> object:
    if isinstance(value, str):  # a spreadsheet would run text that starts like a formula
        return f"'{value}" if re.match(LIKE_A_FORMULA, value) else value
    return None if isinstance(value, float) and math.isnan(value) else value


def as_csv(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """With a byte-order mark, without which Excel misreads the encoding."""
    csv.writer(stream := io.StringIO()).writerows(list(map(_cell, row)) for row in (headings, *rows))
    return "\ufeff" + stream.getvalue()


def frame_csv(frame: pd.DataFrame) -> str:
    return as_csv(list(frame.columns), frame.itertuples(index=False))


def constants_csv(fits: list[Fit]) -> str:
    rows = (
        (fit.name, name, p.unit, p.published, p.value, p.stderr, *(p.interval or (None, None)), p.note)
        for fit in fits
        for name, p in fit.parameters.items()
    )
    return as_csv(("study", "constant", "unit", "published", "fitted", "stderr", "low", "high", "note"), rows)


def scores_csv(scores: list[Score]) -> str:
    rows = (
        (
            score.name,
            score.evidence,
            score.verdict,
            name,
            output.unit,
            kind,
            *(getattr(found, key) for key in SCORES),
            output.left_out,
            output.answer.validity,
        )
        for score in scores
        for name, output in score.outputs.items()
        for kind in ("published", "fitted", "held_out")
        if (found := getattr(output, kind))
    )
    return as_csv(
        ("study", "evidence", "verdict", "output", "unit", "constants", *SCORES, "left_out", "validity"), rows
    )


def findings_csv(findings: list[Finding]) -> str:
    return as_csv(list(Finding.model_fields), (list(finding.model_dump().values()) for finding in findings))


def _plain(text: str) -> str:
    return re.sub(r"([\\`*_{}\[\]<>()#+!|~&$@])", r"\\\1", " ".join(text.split()))


def markdown(
    scores: list[Score],
    changes: dict[str, Change],
    findings: list[Finding],
    problems: list[NotRun],
    results: Sequence[ReducedTable] = (),
) -> str:
    lines = ["## Validation summary", ""]
    lines += [f"- **Not run:** {_plain(problem.subject)}: {_plain(problem.message)}" for problem in problems]
    lines += [
        f"- **Gate {c.gate}:** {_plain(name)}: {_plain(why)}"
        for name, c in changes.items()
        for why in c.failures
    ]
    lines += [
        f"- **{shortfall(score).capitalize()}:** {_plain(score.name)}" for score in scores if score.fails
    ]
    errors, open_ = sum(f.fails for f in findings), sum(not f.acknowledged for f in findings)
    lines += [f"- Data checks: {errors} error(s) and {open_ - errors} warning(s) open.", ""]
    in_full, others = in_brief(results, len(scores))
    for result in in_full:
        headings, *rows = ("| " + " | ".join(map(_plain, row)) + " |" for row in result.grid)
        lines += [f"**{_plain(result.title)}**", "", headings, "|---" * len(result.grid[0]) + "|", *rows, ""]
        lines += [_plain(" ".join(result.notes)), ""]
    if others:
        lines += [_plain(others), ""]
    if scores:
        lines += [f"| {' | '.join(OVERVIEW)} | Accepted constants |", "|---" * (len(OVERVIEW) + 1) + "|"]
    for score in scores:
        since = f"{outcome(change)} {change.summary}" if (change := changes.get(score.name)) else ""
        lines.append("| " + " | ".join(map(_plain, [*overview_line(score), since])) + " |")
    return "\n".join(lines) + "\n"
