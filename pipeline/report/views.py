"""What the report shows of each study and table, in its units."""

import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import get_args

import numpy as np

from ...models.declare import Model
from ..accept.records import Change
from ..base import wording
from ..base.account import LabelledLog, stretches_of
from ..base.budget import Budget
from ..base.findings import Finding
from ..base.records import UnitSystem
from ..check.records import CheckResult
from ..check.sound import why_out
from ..fit.records import Fit
from ..score.records import Score, Validity
from ..store.parquet import TableFile
from ..store.sample import sampled_rows
from ..store.table import Table
from ..store.trace import spans_of
from ..workspace.campaign import TableSource
from ..workspace.study import Study
from ..workspace.workspace import Workspace
from .canvas import Picture
from .display_units import Units
from .records import Ledger, NotRun, ReducedTable, StudyResults
from .windows import unsettled_runs, windows

MAX_ROWS = 60  # a longer table shows its first ten, and those that have findings


@dataclass(frozen=True)
class Sources:
    """`shown` has the units of each table and study, by its name. The `unsettled` logs gave no steady point."""

    workspace: Workspace
    units: UnitSystem
    shown: dict[str, Units]
    tables: list[tuple[TableFile, CheckResult]]
    studies: list[StudyResults]
    findings: list[Finding]
    problems: list[NotRun]
    warnings: list[str]
    accounts: dict[str, Ledger]
    unsettled: list[LabelledLog]
    results: list[ReducedTable]


@dataclass(frozen=True)
class Figure:
    caption: str
    svgs: list[str]


def _figures(pictures: Iterable[Picture]) -> list[Figure]:
    return [
        Figure(caption, [x.svg for x in own])
        for caption, own in itertools.groupby(pictures, lambda x: x.caption)
    ]


@dataclass(frozen=True)
class StudyView:
    """`opening` has the figures that each output opens with, and `findings` the open ones in the study's data."""

    study: Study
    family: str
    model: Model | None
    fit: Fit
    score: Score
    change: Change | None
    findings: list[Finding]
    opening: dict[str, list[Figure]]
    figures: list[Figure]
    thumbnail: str

    @property
    def urgency(self) -> int:
        """The lower, the sooner it needs a look."""
        has_failed = (
            self.score.fails or (self.change and self.change.fails) or any(x.fails for x in self.findings)
        )
        return 0 if has_failed else get_args(Validity).index(self.score.validity)


@dataclass(frozen=True)
class CellView:
    text: str
    corrected: str
    findings: list[Finding]


@dataclass(frozen=True)
class RowView:
    file: str  # where the table has several
    line: int
    cells: list[CellView]
    note: str


@dataclass(frozen=True)
class TableView:
    source: TableSource
    file: TableFile
    table: Table  # the rows that are shown
    checked: CheckResult
    columns: list[str]
    rows: list[RowView]
    budgets: list[Budget]
    pictures: list[Picture]
    units: Units

    @property
    def figures(self) -> list[Figure]:
        return _figures(self.pictures)


def study_view(sources: Sources, shown: StudyResults, units: Units) -> StudyView:
    workspace, figures = sources.workspace, shown.figures
    study = workspace.studies[shown.fit.name]
    refs = set(workspace.with_their_sources(workspace.tables_behind(study)))
    folders = study.document.path.relative_to(workspace.root / "models").parts[:-1]

    def of(output: str | None) -> list[Figure]:
        files = (file for file in figures.captions if figures.opens.get(file) == output)
        return _figures(
            Picture("", figures.captions[x], (workspace.root / x).read_text(encoding="utf-8")) for x in files
        )

    return StudyView(
        study=study,
        family=folders[0] if folders else shown.fit.model.rpartition(".")[0] or "other",
        model=workspace.models.get(shown.fit.model),
        fit=units.fit(shown.fit),
        score=units.score(shown.score),
        change=shown.change and units.change(shown.change, shown.score),
        findings=[f for f in sources.findings if not f.acknowledged and f"{f.campaign}/{f.table}" in refs],
        opening={output: of(output) for output in shown.score.outputs},
        figures=of(None),
        thumbnail=figures.thumbnail,
    )


def by_family(views: list[StudyView]) -> dict[str, list[StudyView]]:
    """With the failures first: among the families, and within each."""
    families: dict[str, list[StudyView]] = {}
    for view in sorted(views, key=lambda view: (view.urgency, view.score.evidence != "measured")):
        families.setdefault(view.family, []).append(view)
    return families


def _calculated(table: Table, name: str, units: Units) -> list[str]:
    if table.info.columns[name].text:
        return list(table.column(name))
    unit = table.info.columns[name].unit
    pairs = zip(
        units.value(table.column(name), unit, name),
        units.size(table.part(name, "u"), unit, name),
        strict=True,
    )
    return [
        f"{wording.to_match(value, u)} ± {wording.number(u, 2)}"
        if math.isfinite(value + u) and u > 0
        else wording.number(value, 5)
        for value, u in pairs
    ]


def table_view(sources: Sources, file: TableFile, checked: CheckResult) -> TableView:
    info, units = file.info, sources.shown[file.info.ref]
    columns = [name for name, column in info.columns.items() if column.origin != "constant"]
    by_cell: dict[tuple[str, int | None, str | None], list[Finding]] = {}
    for finding in checked.findings:
        by_cell.setdefault((finding.file, finding.line, finding.column), []).append(finding)
    places = {(x.file or info.file, x.line) for x in (*checked.findings, *info.corrections) if x.line}
    marked = file.find("_line", [line for _, line in places])
    if info.files:
        some = file.rows(marked, ["_file", "_line"])
        marked = marked[[some.place(row) in places for row in range(len(some))]]
    shown = np.union1d(np.arange(len(file) if len(file) <= MAX_ROWS else 10), marked[: 5 * MAX_ROWS])
    some = file.rows(shown)
    texts = {
        name: some.part(name, "text")
        if info.columns[name].origin == "file"
        else _calculated(some, name, units)
        for name in columns
    }
    corrected, rows = {name: some.part(name, "corrected") for name in columns}, []
    for place, (line, note, out) in enumerate(
        zip(some.column("_line").tolist(), some.column("_note"), why_out(some, checked, shown), strict=True)
    ):
        cells = [
            CellView(
                texts[name][place], corrected[name][place], by_cell.get((*some.place(place, name), name), [])
            )
            for name in columns
        ]
        rows.append(
            RowView(
                some.files[place].rpartition("/")[2] if info.files else "",
                line,
                cells,
                " ".join(filter(None, [note, out and f"Kept out of fits: {out}."])),
            )
        )
    source = sources.workspace.tables[info.ref]
    spans = spans_of(file.whole()) if info.windows and source.parent else info.spans
    logs = [
        log
        for log, _ in sources.tables
        if log.info.ref == (source.parent if source.spec.summarises else info.ref)
    ]
    drawn = {name for span in spans for name in (span.x, *span.y)}
    pictures = (
        windows(logs[0].channels(drawn, sampled_rows(logs[0])), spans, stretches_of(info.accounts), units)
        if logs and spans
        else []
    )
    for labelled in (x for x in sources.unsettled if x.log == info.ref):
        names = {*labelled.channels, *(stretch.x for stretch in labelled.stretches)}
        pictures += unsettled_runs(file.channels(names, sampled_rows(file)), labelled, units)
    budgets = [units.budget(budget) for budget in info.budgets.values()]
    return TableView(source, file, some, checked, columns, rows, budgets, pictures, units)
