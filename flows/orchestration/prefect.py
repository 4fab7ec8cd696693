"""The Prefect flows: ingest, calibrate, validate, and the whole run. They have a process to themselves.

A task is one table or one study. It has the command do its step, or does it on a Dask worker. The pipeline keeps
its own results by content, so Prefect's cache is off. `recorded.py` is the other side of each exchange.
"""

import functools
import os
import sys
import time
from contextlib import chdir, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from prefect import flow, tags, task
from prefect.artifacts import create_markdown_artifact
from prefect.cache_policies import NO_CACHE
from prefect.client.orchestration import get_client
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker

from ...pipeline.base.errors import InputError, failure_of
from . import processes
from .channel import Channel
from .cluster import task_runner

if TYPE_CHECKING:
    from ...pipeline.workspace.workspace import Workspace


class Command:
    """The process that we work for. As a variable this would be pickled with the flows; a class goes by its name."""

    channel: ClassVar[Channel]
    tag: ClassVar[str]
    tasks: ClassVar[int] = 0


class Failed(Exception):
    """Marks a task or the flow as failed. The command already knows."""


@functools.lru_cache(maxsize=1)
def _opened(root: str, tag: str) -> "Workspace":
    """Each worker reads the workspace once for each run, which the tag stands for."""
    from ...pipeline.workspace.workspace import Workspace

    return Workspace(root)


@task(name="cryoval-step", task_run_name="{stage} {name}", cache_policy=NO_CACHE, persist_result=False)
def step_task(stage: str, name: str, on_worker: Any = None) -> None:
    if on_worker is None:
        Command.channel.send("task")
        if failure := Command.channel.receive():
            raise Failed(failure)
        return
    step, root, folder, tag = on_worker
    with chdir(folder) if Path(folder).is_dir() else nullcontext():  # where a user's model expects to be
        step(_opened(root, tag), name)


def _stage(stage: str) -> None:
    Command.channel.send("stage")
    names, on_worker = Command.channel.receive()
    Command.tasks += len(names)
    if on_worker is None:
        for name in names:
            step_task(stage, name, return_state=True)
        return
    for future in [step_task.submit(stage, name, on_worker) for name in names]:
        error = failure_of(future.result)
        Command.channel.send(
            [error if error is None or isinstance(error, InputError) else RuntimeError(repr(error))]
        )


@flow(name="cryoval-ingest")
def ingest() -> None:
    """Read and check every table."""
    _stage("ingest")


@flow(name="cryoval-calibrate")
def calibrate() -> None:
    """Fit every study."""
    _stage("fit")


@flow(name="cryoval-validate")
def validate() -> None:
    """Score and draw every study, and hold it against its accepted constants."""
    _stage("score")


def _await_tasks(seconds: float = 10) -> None:
    """Their states reach the server in the background, and are lost if a worker stops first."""
    ended = {"type": {"any_": ["COMPLETED", "FAILED", "CRASHED", "CANCELLED"]}}
    query = {"flow_runs": {"tags": {"all_": [Command.tag]}}, "task_runs": {"state": ended}}
    deadline = time.monotonic() + seconds
    with get_client(sync_client=True) as client:
        while time.monotonic() < deadline:
            if client.request("POST", "/task_runs/count", json=query).json() >= Command.tasks:
                return
            time.sleep(0.1)


@flow(name="cryoval-run", persist_result=False)
def run(root: str, units: str, workers: int, dask: str | None) -> None:
    """From raw files to the report. The command holds the workspace's lock."""
    Command.channel.send("flow")
    with task_runner(workers, dask) as runner:
        Command.channel.send("workers")
        for subflow in (ingest, calibrate, validate):
            (subflow if runner is None else subflow.with_options(task_runner=runner))()
        _await_tasks()
    summary, failure = Command.channel.receive()
    if summary:
        create_markdown_artifact(summary, key="cryoval-summary")
    if failure:
        raise Failed(failure)


def _leave() -> None:
    """The command has gone. The flow has a moment to record that."""
    time.sleep(5)
    processes.kill_group(os.getpid())


def main() -> None:
    outward = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever else is printed must stay out of the channel
    Command.channel = channel = Channel(os.fdopen(os.dup(sys.stdin.fileno()), "rb"), outward, _leave)
    try:
        Command.tag, parameters = channel.receive()
        with get_client(sync_client=True) as client:
            if failure := client.api_healthcheck():
                raise failure
        with tags(Command.tag):
            run(**parameters)
    except Failed:
        pass
    except Exception as error:
        channel.send(
            error if isinstance(error, InputError) else RuntimeError(f"{type(error).__name__}: {error}")
        )
    EventsWorker.drain_all()
    APILogWorker.drain_all()
    channel.send("end")
