"""The report as one HTML file that needs nothing else. The templates escape all text."""

import base64
import hashlib
from pathlib import Path
from typing import Any

import jinja2

from ..accept import wording as change_wording
from ..accept.history import not_compared
from ..accept.records import Change
from ..base import wording
from ..base.files import file_digest, write_text
from ..base.limits import span
from ..base.units import pretty
from ..check.sound import why_out
from ..score import wording as score_wording
from ..workspace import evidence
from ..workspace.keys import versions
from . import exports
from .display_units import Units
from .records import FEW
from .views import Sources, StudyView, TableView, by_family, study_view, table_view
from .workbook import write_workbook

MAX_EXPORTED = 100_000  # rows; a longer table is left to its Parquet file


def _not_compared(sources: Sources) -> list[Change]:
    return not_compared(sources.workspace, [study.fit.name for study in sources.studies])


def _html(sources: Sources, studies: list[StudyView], tables: list[TableView]) -> str:
    workspace, folder = sources.workspace, Path(__file__).parent / "templates"
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(folder),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    shared: Any = {"say": wording, "pretty": pretty, "span": span, "evidence_of": evidence.lines}
    environment.globals.update(
        shared, scored=score_wording, changed=change_wording, max_exported=MAX_EXPORTED, few=FEW
    )
    campaigns: dict[str, list[TableView]] = {}
    for view in tables:
        campaigns.setdefault(view.source.campaign, []).append(view)
    infos, script = [view.table.info for view in tables], (folder / "script.js").read_text(encoding="utf-8")
    inputs = {
        name: file.sha256 for info in infos for name, file in (info.files or {info.file: info}).items()
    } | {i.second_file: i.second_sha256 for i in infos if i.second_file}
    return environment.get_template("report.html").render(
        vars(sources),
        studies=studies,
        not_compared=_not_compared(sources),
        families=by_family(studies),
        campaigns=campaigns,
        rigs=[
            (rig, [table for table in workspace.tables.values() if table.rig == rig])
            for rig in workspace.rigs_in_use.values()
        ],
        inputs=dict(
            sorted(
                (
                    inputs | {workspace.shown(path): file_digest(path) for path in workspace.settings_files}
                ).items()
            )
        ),
        versions=versions(),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _data_csv(view: TableView, units: Units) -> str:
    """Every row: cells as they were typed or corrected, and calculated values with their uncertainties."""
    table = view.file.whole()
    columns: dict[str, Any] = {"file": table.files} if table.info.files else {}
    columns["line"] = table.column("_line").tolist()
    for name in view.columns:
        if (about := table.info.columns[name]).origin == "file":
            scale = f"× {about.scale:g} " if about.scale != 1 else ""
            columns[_headed(name, scale + (about.source_unit or ""))] = table.reading(name)
            continue
        if about.text:
            columns[name] = table.column(name)
            continue
        unit = units.name(about.unit)
        columns[_headed(name, unit)] = units.value(table.column(name), about.unit).tolist()
        columns[_headed(f"u({name})", unit)] = units.size(table.part(name, "u"), about.unit).tolist()
    columns["kept out"] = why_out(table, view.checked)
    return exports.as_csv(list(columns), zip(*columns.values(), strict=True))


def _headed(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


def write(sources: Sources) -> list[Path]:
    """Write the report and what goes beside it, and list the files."""
    studies = [study_view(sources, study, sources.shown[study.fit.name]) for study in sources.studies]
    tables, plain = [table_view(sources, *pair) for pair in sources.tables], Units(sources.units).for_programs
    files = {
        f"csv/data/{view.source.ref}.csv": _data_csv(view, plain)
        for view in tables
        if len(view.file) <= MAX_EXPORTED
    }
    for view in tables:
        for number, picture in enumerate(view.pictures, 1):
            files[f"figures/{view.source.campaign}/{view.source.name}-window-{number}.svg"] = picture.svg
    ordered = [view for family in by_family(studies).values() for view in family]
    changes = {view.fit.name: view.change for view in studies if view.change}
    changes |= {change.name: change for change in _not_compared(sources)}
    files |= {
        "csv/constants.csv": exports.constants_csv([plain.fit(study.fit) for study in sources.studies]),
        "csv/scores.csv": exports.scores_csv([plain.score(study.score) for study in sources.studies]),
        "csv/findings.csv": exports.findings_csv(sources.findings),
        "summary.md": exports.markdown(
            [view.score for view in ordered], changes, sources.findings, sources.problems, sources.results
        ),
    }
    for name, text in files.items():
        sources.workspace.export(sources.workspace.results / name, text)
    write_text(sources.workspace.results / "report.html", _html(sources, studies, tables))
    write_workbook(sources.workspace.results / "report.xlsx", sources, ordered, tables)
    return [sources.workspace.results / name for name in (*files, "report.html", "report.xlsx")]
