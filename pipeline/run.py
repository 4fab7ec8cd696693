"""A whole run. What fails is set aside with its cause, and everything else goes on to the report."""

import shutil
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from . import gate, steps
from .accept.history import not_compared
from .base.account import NoSteadyPoint
from .base.errors import InputError
from .base.files import digest, file_digest, replacing
from .base.records import UnitSystem
from .report.records import NotRun, Summary
from .workspace.keys import versions
from .workspace.rig_names import unused_names
from .workspace.workspace import Workspace

Step = Callable[[Workspace, str], object]
Apply = Callable[[Step, Sequence[str]], list[BaseException | None]]
GENERATED = (
    "tables/*/*",
    "parts/*/*/*",
    "checks/*/*",
    "studies/*/*",
    "figures/*/*",
    "csv/*/*",
    "csv/*/*/*",
    ".*.tmp",
)


@dataclass
class Run:
    """`apply` runs a step on each name, here or on workers, and gives back what each one raised."""

    workspace: Workspace
    units: UnitSystem = "files"
    failed: dict[str, InputError] = field(default_factory=dict)

    def _note(self, subject: str, error: BaseException | None) -> None:
        if isinstance(error, InputError):
            self.failed[subject] = error
        elif error is not None:
            self.failed[subject] = InputError(
                f"{subject} failed unexpectedly ({type(error).__name__}: {error})."
            )

    def _each(self, kind: str, step: Step, names: Sequence[str], apply: Apply) -> None:
        names = [name for name in names if self.workspace.has_work(step, name)]
        for name, error in zip(names, apply(step, names), strict=True):
            self._note(f"{kind} {name}", error)

    @property
    def tables(self) -> list[str]:
        return [ref for ref in self.workspace.tables if f"table {ref}" not in self.failed]

    @property
    def studies(self) -> list[str]:
        return [name for name in self.workspace.studies if f"study {name}" not in self.failed]

    def ingest(self, apply: Apply) -> None:
        self.failed |= self.workspace.unreadable
        if self.workspace.model_files and self.workspace.studies:
            with suppress(InputError):  # two models of one name stop every study, and each then says so
                self.failed |= {
                    f"model file {path.name}": x for path, x in self.workspace.models.broken.items()
                }
        self._each("table", steps.check_table, self.tables, apply)

    def calibrate(self, apply: Apply) -> None:
        self._each("study", steps.fit_study, self.studies, apply)

    def validate(self, apply: Apply) -> None:
        self._each("study", Present(self.units), self.studies, apply)

    def report(self) -> Summary:
        """If nothing ran, the last report stays as it is. If part did, the last complete one is kept beside it.

        A log that gave no steady point is drawn even if nothing ran, since its labels show what to change.
        """
        from .report.accounts import ledgers
        from .report.page import write
        from .report.reduced import reduced_tables
        from .report.views import Sources

        workspace, results = self.workspace, self.workspace.results
        wanted_studies = any(subject.startswith("study") for subject in self.failed)
        has_run_nothing = self.failed and not (self.studies if wanted_studies else self.tables)
        unsettled = {
            x.labelled.table: x.labelled for x in self.failed.values() if isinstance(x, NoSteadyPoint)
        }
        problems = [
            NotRun(subject=subject, message=workspace.shortened(str(error)), status=error.status)
            for subject, error in self.failed.items()
        ]
        tables = [steps.checked_file(workspace, ref) for ref in self.tables]
        studies = [gate.present_study(workspace, name, self.units) for name in self.studies]
        findings = [f for _, checked in tables for f in checked.findings]
        findings += dict.fromkeys(f for error in self.failed.values() for f in error.findings)
        nothing_ran = InputError.joining(list(self.failed.values())) if has_run_nothing else None
        if nothing_ran:
            nothing_ran.findings = findings
            if not unsettled:
                raise nothing_ran
        _keep_last_complete(results, bool(problems))
        shown = {ref: steps.table_units(workspace, [ref], self.units) for ref in self.tables}
        shown |= {name: steps.study_units(workspace, name, self.units) for name in self.studies}
        accounts = ledgers(workspace, tables, [study.score for study in studies])
        reduced = reduced_tables(workspace, tables, shown)
        warnings = workspace.warnings
        warnings += unused_names(workspace)
        written = write(
            Sources(
                workspace,
                self.units,
                shown,
                tables,
                studies,
                findings,
                problems,
                warnings,
                accounts,
                list(unsettled.values()),
                reduced,
            )
        )
        written += [path for ref in self.tables for path in steps.table_files(workspace, ref)]
        written += [path for study in studies for path in steps.study_files(workspace, study)]
        if not problems:
            _remove_all_but(workspace, set(written))
        in_use = [
            f"{workspace.shown(path)} is out of date, and could not be changed. "
            "Close it in the program that has it open, and run again."
            for path in sorted(workspace.in_use)
        ]
        summary = Summary(
            key="" if problems or in_use else _key(workspace, self.units),
            report=workspace.shown(results / "report.html"),
            studies=[study.score for study in studies],
            changes=[study.change for study in studies if study.change]
            + not_compared(workspace, self.studies),
            findings=findings,
            problems=problems,
            warnings=warnings + in_use,
            versions=versions(),
            accounts=accounts,
            results=reduced,
            files={workspace.shown(path): file_digest(path) for path in written},
        ).save(results / "summary.json")
        if nothing_ran:
            raise nothing_ran
        return summary


@dataclass(frozen=True)
class Present:
    """The step that scores a study and draws it. It is a class so that it can be sent to a worker."""

    units: UnitSystem

    def __call__(self, workspace: Workspace, name: str) -> None:
        steps.present_study(workspace, name, self.units)


def _key(workspace: Workspace, units: UnitSystem) -> str:
    return digest(workspace.keys.whole(), units)


def _keep_last_complete(results: Path, needed: bool) -> None:
    kept, last = results / "last-complete-report.html", Summary.read(results / "summary.json")
    if not needed:
        kept.unlink(missing_ok=True)
    elif last and not last.problems and (results / "report.html").exists():
        with replacing(kept) as temporary:
            shutil.copyfile(results / "report.html", temporary)


def _remove_all_but(workspace: Workspace, current: set[Path]) -> None:
    """Results of tables and studies that are gone would otherwise pass for current ones."""
    made = {path for pattern in GENERATED for path in workspace.results.glob(pattern) if path.is_file()}
    for path in made - current:
        try:
            path.unlink()
        except PermissionError:
            if not path.name.startswith(("~", ".")):  # the mark that a spreadsheet keeps beside an open file
                workspace.in_use.add(path)
        with suppress(OSError):  # it is not empty
            path.parent.rmdir()


def finished(workspace: Workspace, units: UnitSystem) -> Summary | None:
    """The last run's summary, if nothing that it read or wrote has changed since."""
    try:
        summary = (
            None
            if workspace.unreadable
            else Summary.fresh(workspace.results / "summary.json", _key(workspace, units))
        )
    except InputError:  # the run itself will say what is wrong
        return None
    return summary if summary and workspace.intact(summary.files) else None
