"""A run in this process, one thing after another."""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from rich.console import Console
from rich.progress import track

from ..pipeline.report.records import Summary
from ..pipeline.run import Run, Step

Item = TypeVar("Item")


def with_progress(items: Sequence[Item], stage: str) -> Iterator[Item]:
    """A progress bar, if stderr is a terminal."""
    console = Console(stderr=True)
    return iter(track(items, stage, console=console, transient=True) if console.is_terminal else items)


def failure_of(work: Callable[[], object]) -> BaseException | None:
    try:
        work()
    except Exception as error:  # whatever it is, the other tables and studies go on
        return error
    return None


def run_here(run: Run) -> Summary:
    for stage in (run.ingest, run.calibrate, run.validate):

        def apply(
            step: Step, names: Sequence[str], title: str = stage.__name__
        ) -> list[BaseException | None]:
            return [
                failure_of(lambda name=name: step(run.workspace, name))
                for name in with_progress(names, title)
            ]

        stage(apply)
    return run.report()
