"""A run in this process, one thing after another."""

import functools
from collections.abc import Iterator, Sequence

from rich.console import Console
from rich.progress import track

from ..pipeline.base.errors import failure_of
from ..pipeline.report.records import Summary
from ..pipeline.run import Run, Step


def with_progress(names: Sequence[str], stage: str) -> Iterator[str]:
    """A progress bar, if stderr is a terminal."""
    console = Console(stderr=True)
    return iter(track(names, stage, console=console, transient=True) if console.is_terminal else names)


def run_serially(run: Run) -> Summary:
    def apply(stage: str, step: Step, names: Sequence[str]) -> list[BaseException | None]:
        return [failure_of(functools.partial(step, run.workspace, x)) for x in with_progress(names, stage)]

    for stage in (run.ingest, run.calibrate, run.validate):
        stage(functools.partial(apply, stage.__name__))
    return run.report()
