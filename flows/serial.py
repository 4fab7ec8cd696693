"""A run in this process, one thing after another."""

import functools
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext

from rich.console import Console
from rich.progress import track

from ..pipeline.base.errors import failure_of
from ..pipeline.report.records import Summary
from ..pipeline.run import Run, Step
from ..pipeline.workspace.workspace import Workspace


def with_progress(names: Sequence[str], stage: str) -> Iterator[str]:
    """A progress bar, if stderr is a terminal."""
    console = Console(stderr=True)
    return iter(track(names, stage, console=console, transient=True) if console.is_terminal else names)


def waiting(words: str) -> AbstractContextManager[object]:
    """A spinner, if stderr is a terminal."""
    console = Console(stderr=True)
    return console.status(words) if console.is_terminal else nullcontext()


class SerialSteps:
    """Does a stage's step for each table or study, and gives back what each one raised."""

    def __init__(self, workspace: Workspace) -> None:
        self.workspace = workspace

    def attempt(self, step: Step, name: str) -> BaseException | None:
        return failure_of(lambda: step(self.workspace, name))

    def apply(self, stage: str, step: Step, names: Sequence[str]) -> list[BaseException | None]:
        return [self.attempt(step, name) for name in with_progress(names, stage)]


def run_serially(run: Run, steps: SerialSteps | None = None) -> Summary:
    for stage in (run.ingest, run.calibrate, run.validate):
        stage(functools.partial((steps or SerialSteps(run.workspace)).apply, stage.__name__))
    return run.report()
