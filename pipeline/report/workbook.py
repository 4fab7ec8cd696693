"""The report as a workbook: numbers as numbers, each with its unit beside it. Users' text is never run as a formula."""

import io
import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

import pandas as pd
import xlsxwriter

from ..base.units import pretty
from .views import Sources, StudyView, TableView

MAX_ROWS = 200_000  # in a sheet
Row = dict[str, Any]
POINTS = {"measured": "measured", "u": "uncertainty", "published": "published", "fitted": "fitted"}
POINTS |= {"held_out": "held out", "held_out_low": "95 % low", "held_out_high": "95 % high"}


def _summary(views: list[StudyView]) -> Iterator[Row]:
    for score, family in ((view.score, view.family) for view in views):
        for name, output in score.outputs.items():
            answer, is_mape = output.answer, output.answer.score == "mape"
            low, high = answer.interval or (None, None)
            yield {
                "study": score.name,
                "family": family,
                "evidence": score.evidence,
                "output": name,
                "validity": answer.validity,
                "score": answer.score.upper(),
                "error": answer.error,
                "95 % low": low,
                "95 % high": high,
                "published error": output.published and getattr(output.published, answer.score),
                "uncertainty": answer.uncertainty,
                "tightest limit met": answer.tightest_limit,
                "unit": "%" if is_mape else pretty(output.unit),
                "tests": answer.tests,
                "values": output.n,
                "left out": output.left_out,
                "verdict": score.verdict,
                "in words": answer.sentence,
            }


def _constants(views: list[StudyView]) -> Iterator[Row]:
    for fit in (view.fit for view in views):
        for name, p in fit.parameters.items():
            low, high = p.interval or (None, None)
            figures = {"value": p.value, "standard error": p.stderr, "95 % low": low, "95 % high": high}
            about = {
                "published": p.published,
                "unit": pretty(p.unit),
                "evidence": fit.evidence,
                "note": p.note,
            }
            yield {"study": fit.name, "constant": name} | figures | about


def _points(sources: Sources) -> Iterator[Row]:
    for study in sources.studies:
        units, si = sources.shown[study.fit.name], study.figures.si
        frame = units.points(pd.read_parquet(study.points), study.score, si)
        inputs = {x: name for x in map(str, frame) if (name := x.removeprefix("input.")) != x}
        inputs = {
            x: f"{name} ({unit})" if (unit := pretty(units.name(si[name], name))) else f"{name} (1)"
            for x, name in inputs.items()
        }
        for row in frame.head(MAX_ROWS).to_dict("records"):
            place = {"study": study.fit.name} | {
                key: row[key] for key in ("table", "row", "file", "line", "output")
            }
            about = {
                "unit": pretty(row["unit"]),
                "evidence": study.score.evidence,
                "left out because": row["reason"],
            }
            yield (
                place
                | {label: row[key] for key, label in POINTS.items()}
                | about
                | {label: row[key] for key, label in inputs.items()}
            )


def _budgets(views: list[StudyView], tables: list[TableView]) -> Iterator[Row]:
    holders = [
        *((view.fit.name, view.fit.budgets) for view in views),
        *((x.source.ref, x.budgets) for x in tables),
    ]
    for holder, budget in ((holder, budget) for holder, budgets in holders for budget in budgets):
        for source in budget.sources:
            yield {
                "study or table": holder,
                "of": budget.name,
                "value": budget.value,
                "uncertainty": budget.uncertainty,
                "source": source.name,
                "contribution": source.contribution,
                "unit": pretty(budget.unit),
                "share of variance (%)": 100 * source.share,
            }


def _add_sheet(book: Any, name: str, rows: Iterable[Row], least: Sequence[str]) -> None:
    """`least` are the headings of a sheet that has no rows."""
    rows = list(itertools.islice(rows, MAX_ROWS + 1))
    if len(rows) > MAX_ROWS:
        rows[-1] = {next(iter(rows[0])): "The rest is in results/csv."}
    headings = list(dict.fromkeys(key for row in rows for key in row)) or least
    sheet, places = book.add_worksheet(name), {heading: place for place, heading in enumerate(headings)}
    bold = book.add_format({"bold": True, "bottom": 1})
    for heading, place in places.items():
        sheet.write_string(0, place, heading, bold)
        longest = max((len(x) for row in rows[:500] if isinstance(x := row.get(heading), str)), default=10)
        sheet.set_column(place, place, min(max(longest, len(heading) + 2) + 1, 70))
    for number, row in enumerate(rows, 1):
        for heading, value in row.items():
            if isinstance(value, str) and value:
                sheet.write_string(number, places[heading], value)
            elif isinstance(value, int | float) and math.isfinite(value):
                sheet.write_number(number, places[heading], value)
    sheet.freeze_panes(1, 1)
    sheet.autofilter(0, 0, len(rows), len(headings) - 1)


def write_workbook(path: Path, sources: Sources, studies: list[StudyView], tables: list[TableView]) -> None:
    with xlsxwriter.Workbook(stream := io.BytesIO(), {"in_memory": True}) as book:
        book.set_properties({"created": datetime(2000, 1, 1)})  # so that the same results give the same bytes
        _add_sheet(book, "Summary", _summary(studies), ["study"])
        _add_sheet(book, "Constants", _constants(studies), ["study"])
        _add_sheet(book, "Points", _points(sources), ["study"])
        _add_sheet(book, "Budgets", _budgets(studies, tables), ["study or table"])
        _add_sheet(book, "Findings", (finding.model_dump() for finding in sources.findings), ["campaign"])
    sources.workspace.export(path, stream.getvalue())
