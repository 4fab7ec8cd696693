"""The steps of a run. Each does what it depends on first, and reuses a stored result that is up to date.

Heavy libraries are imported only once a step turns out to have work to do.
"""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from .accept.records import Change
from .base.budget import Budget
from .base.errors import InputError, each
from .base.files import digest, file_digest, replacing
from .base.records import UnitSystem
from .check.records import CheckResult
from .fit.records import Fit
from .report.records import Figures, StudyResults
from .score.records import Score
from .store.records import TableSummary
from .workspace.workspace import Workspace

if TYPE_CHECKING:
    import pandas as pd

    from .check.saved import Outcomes
    from .fit.setup.dataset import Dataset
    from .fit.setup.setup import Setup
    from .fit.solver.estimate import Estimate
    from .report.display_units import Units
    from .store.parquet import TableFile
    from .store.table import Table


def table_path(workspace: Workspace, ref: str) -> Path:
    return workspace.results / "tables" / f"{ref}.parquet"


def study_path(workspace: Workspace, name: str, file: str) -> Path:
    return workspace.results / "studies" / name / file


def _check_paths(workspace: Workspace, ref: str) -> list[Path]:
    """Give the files of a table's findings, of its suite, and of the suite's results."""
    return [workspace.results / "checks" / f"{ref}{kind}.json" for kind in ("", ".suite", ".validation")]


def _sound(workspace: Workspace, ref: str) -> "Table":
    from .check.sound import sound_rows

    return sound_rows(*checked_table(workspace, ref))


def _sound_sample(workspace: Workspace, ref: str) -> "Table | None":
    """None unless it is a very long log in one file, whose rows do not depend on each other."""
    from .check.sound import sound_rows
    from .ingest.stage import with_sources
    from .store.sample import sampled_rows

    file, checked = checked_file(workspace, ref)
    if file.info.files or (rows := sampled_rows(file)) is None:
        return None
    return sound_rows(with_sources(workspace, file.rows(rows), {}), checked, rows)


def _uncut(workspace: Workspace, ref: str, is_sampled: bool) -> "Table":
    """Give the sound rows of a log, or of its sample, together with those in excluded ranges of time."""
    from .check.sound import sound_rows
    from .ingest.exclusions import with_ranges
    from .store.sample import sampled_rows

    file, checked = checked_file(workspace, ref)
    rows = sampled_rows(file) if is_sampled else None
    table = checked_table(workspace, ref)[0] if rows is None else file.rows(rows)
    return sound_rows(with_ranges(workspace.tables[ref], table), checked, rows)


def _joined(workspace: Workspace, ref: str) -> dict[str, "Table"]:
    from .check.sound import sound_and_unsound

    source = workspace.tables[ref]
    sheet = source.spec.run_sheet.table if source.spec.run_sheet else None
    held = [join.table for join in source.spec.joins if join.method == "previous"]
    return {
        name: sound_and_unsound(*checked_table(workspace, other))
        if name == sheet or name in held
        else _sound(workspace, other)
        for name, other in source.joined.items()
    }


def _derived(workspace: Workspace, ref: str, parent: str, for_fits: bool = False) -> "Table":
    from .ingest.exclusions import exclude_rows
    from .reduce.reshape import reshape
    from .reduce.summarise import needs_only_means, summarise
    from .store.sample import sample_account

    source = workspace.tables[ref]
    sample = _sound_sample(workspace, parent) if needs_only_means(workspace, ref) else None
    rows = sample or _sound(workspace, parent)
    raised = stored_table(workspace, ref).info.sampled if for_fits else []
    rows = replace(rows, info=rows.info.model_copy(update={"sampled": list(raised)}))
    if source.spec.summarises:
        uncut = _uncut(workspace, parent, bool(sample)) if source.spec.steady and rows.info.excluded else None
        table = summarise(workspace, ref, rows, for_fits, uncut)
    else:
        table = reshape(workspace, ref, rows, for_fits)
    if sample:
        table.info.notes.append(f"The points are from a sample of {len(sample):,} rows of the log.")
        table.info.accounts.insert(0, sample_account(sample, check_table(workspace, parent).sound))
    exclude_rows(source, table)
    return table


def _blocks(workspace: Workspace, ref: str, rejected: list[int]) -> Iterable["Table"]:
    from .ingest.stage import ingest

    if parent := workspace.tables[ref].parent:
        return [_derived(workspace, ref, parent)]
    return ingest(workspace, ref, _joined(workspace, ref), rejected)


def _write_and_check(
    workspace: Workspace, ref: str, path: Path, in_full: bool
) -> tuple["TableFile", CheckResult, "Outcomes"]:
    """Checks follow the calculations, so a table is made again if a row that fails one may have reached others.

    A row that then no longer fails is taken back, or it would be missing with no finding.
    """
    from .check.stage import check_and_mark
    from .ingest.stage import rejected_inputs
    from .store.parquet import open_table, write_table

    def made_without(rows: list[int]) -> tuple["TableFile", CheckResult, "Outcomes"]:
        write_table(_blocks(workspace, ref, rows), path)
        file = open_table(path)
        assert file is not None
        return file, *check_and_mark(workspace, file, in_full)

    left_out: list[int] = []
    file, result, outcomes = made_without(left_out)
    rejected = rejected_inputs(workspace, file.info, outcomes.rejected)
    while rejected != left_out and len(rejected) < len(file):
        left_out = rejected
        file, result, outcomes = made_without(left_out)
        rejected = sorted(
            set(left_out).intersection(rejected_inputs(workspace, file.info, outcomes.rejected))
        )
    return file, result, outcomes


def stored_table(workspace: Workspace, ref: str, check: bool = False) -> "TableFile":
    """A new table takes the place of the old only if it is not refused."""
    from .store.parquet import open_table

    path = table_path(workspace, ref)
    file = open_table(path)
    if (
        file
        and file.info.key == workspace.keys.table(ref)
        and (ref in workspace.verified or file.is_intact())
    ):
        workspace.verified.add(ref)
        return file
    workspace.start_work()
    from .check.stage import refuse_if_unusable

    with replacing(path) as temporary:
        file, result, outcomes = _write_and_check(workspace, ref, temporary, in_full=check)
        refuse_if_unusable(workspace, file, result, keys_only=not check)
    workspace.verified.add(ref)
    file = replace(file, path=path)
    if check:
        _save_check(workspace, file, result, outcomes)
    return file


def _save_check(
    workspace: Workspace, file: "TableFile", result: CheckResult, outcomes: "Outcomes"
) -> CheckResult:
    from .check.account import rows_account
    from .check.stage import with_suite_saved

    path, *saved = _check_paths(workspace, ref := file.info.ref)
    result = result.model_copy(update={"account": rows_account(workspace.tables[ref], file, result)})
    return with_suite_saved(workspace, result, outcomes, *saved).save(path)


def _check(workspace: Workspace, file: "TableFile") -> CheckResult:
    stored = CheckResult.fresh(_check_paths(workspace, file.info.ref)[0], file.info.key)
    if stored and workspace.intact(stored.files):
        return stored
    workspace.start_work()
    from .check.stage import check_and_mark, refuse_if_unusable

    result, outcomes = check_and_mark(workspace, file, in_full=True)
    refuse_if_unusable(workspace, file, result, keys_only=False)
    return _save_check(workspace, file, result, outcomes)


def ingest_table(workspace: Workspace, ref: str) -> TableSummary:
    file = stored_table(workspace, ref)
    return TableSummary(
        campaign=file.info.campaign, table=file.info.table, rows=len(file), path=workspace.shown(file.path)
    )


def checked_file(workspace: Workspace, ref: str) -> tuple["TableFile", CheckResult]:
    file = stored_table(workspace, ref, check=True)
    return file, _check(workspace, file)


def checked_table(workspace: Workspace, ref: str) -> tuple["Table", CheckResult]:
    """The whole table, with its error sources."""
    from .ingest.stage import with_sources

    file, checked = checked_file(workspace, ref)
    if (table := workspace.with_sources.get(ref)) is None:
        if parent := workspace.tables[ref].parent:
            table = replace(file.whole(), effects=_derived(workspace, ref, parent, for_fits=True).effects)
        else:
            table = with_sources(workspace, file.whole(), _joined(workspace, ref))
        if not file.is_long:
            workspace.with_sources[ref] = table
    return table, checked


def table_values(workspace: Workspace, ref: str, units: Mapping[str, str]) -> "pd.DataFrame":
    from .check.sound import sound_rows
    from .store.values import values_of

    file, checked = checked_file(workspace, ref)
    return values_of(sound_rows(file.whole(), checked), units)


def value_budget(workspace: Workspace, ref: str, row: str, column: str) -> Budget:
    from .store.budget import value_budget
    from .store.trace import find_value

    file = stored_table(workspace, ref)
    place = find_value(file, row, column)
    if file.info.columns[column].text:
        raise InputError(f"{column} is text, which has no uncertainty. Name a numeric column.")
    return value_budget(checked_table(workspace, ref)[0], place, column)


def check_table(workspace: Workspace, ref: str) -> CheckResult:
    return checked_file(workspace, ref)[1]


def set_up_study(workspace: Workspace, name: str) -> tuple["Dataset", "Setup"]:
    workspace.start_work()
    from .fit.setup.dataset import dataset
    from .fit.setup.setup import set_up

    study = workspace.studies[name]
    refs = workspace.tables_behind(study)
    checked = dict(zip(refs, each(lambda ref: checked_table(workspace, ref), refs), strict=True))
    data = dataset(workspace, study, checked)
    return data, set_up(data, workspace.models)


def estimate_once(workspace: Workspace, name: str) -> tuple["Dataset", "Setup", "Estimate"]:
    """A study is estimated once, for all the steps that need its minimum."""
    data, setup = set_up_study(workspace, name)
    from .fit.solver.estimate_file import load_estimate, save_estimate
    from .fit.stage import estimate_study

    key, path = workspace.keys.study(name), study_path(workspace, name, "estimate.npz")
    if (estimate := load_estimate(setup.problem, key, path)) is None:
        save_estimate(estimate := estimate_study(data, setup), key, path)
    return data, setup, estimate


def fit_study(workspace: Workspace, name: str, quick: bool = False) -> Fit:
    path = study_path(workspace, name, "fit.json")
    stored = Fit.fresh(path, workspace.keys.study(name))
    if stored and (quick or not stored.quick):
        return stored
    data, setup, estimate = estimate_once(workspace, name)
    from .fit.stage import calibrate

    return calibrate(data, setup, estimate, workspace.keys.study(name), quick).save(path)


def score_study(workspace: Workspace, name: str) -> Score:
    fit = fit_study(workspace, name, quick=True)
    path, points = (study_path(workspace, name, file) for file in ("score.json", "points.parquet"))
    stored = Score.fresh(path, fit.key)
    if stored and stored.points_sha256 == file_digest(points):
        current = stored.model_copy(update={"parameters": fit.parameters, "warnings": fit.warnings})
        return stored if current == stored else current.save(path)
    from .score.stage import score

    return score(*estimate_once(workspace, name), workspace.models, fit, points).save(path)


def compare_study(workspace: Workspace, name: str) -> Change | None:
    """On the study's own data, to which `gate.judge_study` adds the rest. None if nothing has been accepted."""
    from .accept import history

    if (accepted := history.latest(workspace.accepted_path(name))) is None:
        return None
    key, path = (
        digest(workspace.keys.study(name), accepted.model_dump_json()),
        study_path(workspace, name, "change.json"),
    )
    if stored := Change.fresh(path, key):
        return stored
    from .accept.stage import change_since

    fit, score = fit_study(workspace, name, quick=True), score_study(workspace, name)
    return change_since(accepted, key, *set_up_study(workspace, name), workspace.models, fit, score).save(
        path
    )


def table_units(
    workspace: Workspace, refs: Iterable[str], system: UnitSystem, columns: Mapping[str, str] | None = None
) -> "Units":
    """Those in which to show these tables, and what is made from them."""
    from .report.display_units import Units

    behind = workspace.with_their_sources(refs)
    return Units.of(system, (stored_table(workspace, ref).info for ref in behind), columns)


def study_units(workspace: Workspace, name: str, system: UnitSystem) -> "Units":
    spec = (study := workspace.studies[name]).spec
    columns = spec.inputs | {output: own.column for output, own in spec.outputs.items() if own.column}
    return table_units(workspace, workspace.tables_behind(study), system, columns)


def draw_study(workspace: Workspace, fit: Fit, units: UnitSystem) -> Figures:
    name, score = fit.name, score_study(workspace, fit.name)
    key, path = digest(fit.key, units, str(fit.quick)), study_path(workspace, name, "figures.json")
    if (figures := Figures.fresh(path, key)) and workspace.intact(figures.files):
        return figures
    workspace.start_work()
    from .report.figures import Drawing, draw

    drawing = Drawing(*estimate_once(workspace, name), fit, score, study_units(workspace, name, units))
    return draw(workspace, key, drawing, study_path(workspace, name, "points.parquet")).save(path)


def present_study(workspace: Workspace, name: str, units: UnitSystem) -> StudyResults:
    fit, score = fit_study(workspace, name), score_study(workspace, name)
    figures, points = draw_study(workspace, fit, units), study_path(workspace, name, "points.parquet")
    return StudyResults(fit, score, compare_study(workspace, name), figures, points)


def table_files(workspace: Workspace, ref: str) -> list[Path]:
    source = workspace.tables[ref]
    parts = (
        [workspace.part_path(ref, file.name) for file in source.listing.files] if source.spec.files else []
    )
    return [table_path(workspace, ref), *_check_paths(workspace, ref), *filter(Path.exists, parts)]


def study_files(workspace: Workspace, study: StudyResults) -> list[Path]:
    files = ["estimate.npz", "fit.json", "score.json", "points.parquet", "figures.json"]
    if study.change:
        files.append("change.json")
    return [study_path(workspace, study.fit.name, file) for file in files] + [
        workspace.root / f for f in study.figures.files
    ]
