"""The task that does one step for one table or study. The pipeline keeps its results, so Prefect's cache is off."""

import errno
import functools
from collections.abc import Callable
from contextlib import chdir, nullcontext
from pathlib import Path
from typing import Any

from prefect import get_run_logger, task
from prefect.cache_policies import NO_CACHE
from prefect.states import Failed, State

from ...pipeline.base.errors import InputError
from ...pipeline.base.files import InUse
from ...pipeline.run import Step
from ...pipeline.workspace.workspace import Workspace

RETRY_AFTER = [1, 3, 8]  # seconds
# Windows refuses access to a file that another program has open, and a network drive may give any of the rest.
PASSING = (errno.EACCES, errno.EAGAIN, errno.EBUSY, errno.EIO, errno.ESTALE, errno.ETIMEDOUT)


def may_pass(error: BaseException | None) -> bool:
    """Say whether a second try could succeed, by looking through the causes of the error."""
    while error:
        if isinstance(error, InUse | ConnectionError | TimeoutError) or getattr(error, "errno", 0) in PASSING:
            return True
        error = error.__context__
    return False


def _should_retry(task: Any, task_run: Any, state: State) -> bool:
    return may_pass(state.result(raise_on_failure=False))


@task(
    name="cryoval-step",
    task_run_name="{title}",
    retries=len(RETRY_AFTER),
    retry_delay_seconds=list(map(float, RETRY_AFTER)),
    retry_condition_fn=_should_retry,
    cache_policy=NO_CACHE,
    persist_result=False,
)
def step(title: str, work: Callable[[], Any]) -> Any:
    """Bad input is no fault of the program, so it is logged as a message and not as a traceback."""
    try:
        return work()
    except InputError as error:
        if may_pass(error):
            raise
        get_run_logger().error("%s", error)
        return Failed(message=str(error), data=error)


@functools.lru_cache(maxsize=1)
def _opened(root: Path, _session: str) -> Workspace:
    return Workspace(root)


def on_worker(step: Step, name: str, root: Path, session: str, folder: Path) -> None:
    """A worker reads the workspace once in each session. `folder` is where the user's models expect to be."""
    with chdir(folder) if folder.is_dir() else nullcontext():
        step(_opened(root, session), name)
