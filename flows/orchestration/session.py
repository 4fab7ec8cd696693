"""What a flow and its subflows share: the workspace and its lock, what has failed so far, and the workers."""

import functools
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from contextvars import ContextVar
from pathlib import Path
from typing import Any
from uuid import UUID, uuid4

from prefect import get_client, get_run_logger
from prefect.runtime import flow_run
from prefect.states import Cancelled, Failed

from ...pipeline.base.errors import InputError
from ...pipeline.base.records import UnitSystem
from ...pipeline.report.records import Summary
from ...pipeline.run import Run, Step, finished
from ...pipeline.workspace.workspace import Workspace
from ..serial import with_progress
from . import tasks
from .cluster import Cluster

RECORDING = 10  # seconds for the states of tasks to reach the server
_current: ContextVar["Session | None"] = ContextVar("session", default=None)


class _Stopped(Exception):
    """A flow has been cancelled."""


class Session:
    def __init__(self, run: Run, cluster: Cluster) -> None:
        self.run, self.cluster, self.id = run, cluster, uuid4().hex
        self.summary: Summary | None = None
        self.open_flows: list[UUID] = []
        self._has_ingested = False
        self._tasks: list[UUID] = []  # the flow run of each

    def is_finished(self) -> bool:
        self.summary = finished(self.run.workspace, self.run.units)
        if self.summary:
            get_run_logger().info("Nothing has changed since the last run, so its results stand.")
        return bool(self.summary)

    def nest(self, subflow: Any, **settings: Any) -> None:
        """The next stage goes on after bad input, which the run has set aside, unless nothing could be run."""
        state = subflow(str(self.run.workspace.root), **settings, return_state=True)
        if state.is_cancelled():
            raise _Stopped
        if not state.is_completed() and not isinstance(state.result(raise_on_failure=False), Judged):
            state.result()

    def _stop_if_cancelled(self) -> None:
        """Prefect ends the process of a deployed flow, but a flow that was simply called must look for itself."""
        with get_client(sync_client=True) as client:
            states = [client.read_flow_run(flow).state for flow in self.open_flows]
        if any(state and (state.is_cancelling() or state.is_cancelled()) for state in states):
            raise _Stopped

    def _here(self, title: str, work: Callable[[], Any]) -> Any:
        """Give the result of a task, or what it raised."""
        self._stop_if_cancelled()
        self._tasks.append(self.open_flows[-1])
        return tasks.step(title, work, return_state=True).result(raise_on_failure=False)

    def _apply(self, verb: str, step: Step, names: Sequence[str]) -> list[BaseException | None]:
        workspace, failures = self.run.workspace, []
        place = workspace.root.resolve(), self.id, Path.cwd()
        futures = {
            name: self.cluster.submit(
                f"{verb} {name}", functools.partial(tasks.on_worker, step, name, *place)
            )
            for name in names
        }
        for name in with_progress(names, verb):
            if state := self.cluster.wait_for(futures[name], self._stop_if_cancelled):
                self._tasks.append(self.open_flows[-1])
                outcome = state.result(raise_on_failure=False)
            else:
                outcome = self._here(f"{verb} {name}", functools.partial(step, workspace, name))
            failures.append(outcome if isinstance(outcome, BaseException) else None)
        return failures

    def ingest(self) -> Run:
        if not self._has_ingested:
            self.run.ingest(functools.partial(self._apply, "ingest"))
        self._has_ingested = True
        return self.run

    def calibrate(self) -> Run:
        self.ingest().calibrate(functools.partial(self._apply, "fit"))
        return self.run

    def validate(self) -> Summary:
        self.ingest().validate(functools.partial(self._apply, "score"))
        summary = self._here("write the report", self.run.report)
        if isinstance(summary, BaseException):
            raise summary
        summary = self.summary = summary.model_copy(
            update={"warnings": summary.warnings + self.cluster.warnings}
        )
        return summary

    def await_records(self) -> None:
        """The states of tasks reach the server in the background, and are lost if a process ends first."""
        deadline = time.monotonic() + RECORDING
        ended = {"state": {"type": {"any_": ["COMPLETED", "FAILED", "CRASHED", "CANCELLED"]}}}
        query = {"flow_runs": {"id": {"any_": list({str(x) for x in self._tasks})}}, "task_runs": ended}
        with get_client(sync_client=True) as client:
            while client.request("POST", "/task_runs/count", json=query).json() < len(self._tasks):
                if time.monotonic() > deadline:
                    get_run_logger().warning(
                        "Some tasks have ended that the server does not yet show as ended."
                    )
                    break
                time.sleep(0.1)


class Judged(InputError):
    """A flow did its work, and found that the data or a model fail. `summary` is that of its report, if any."""

    summary: Summary | None = None


def conduct(
    workspace: str | Path,
    work: Callable[[Session], Any],
    units: UnitSystem = "files",
    workers: int = 1,
    dask: str | None = None,
) -> Any:
    """Do the work of a flow, in the session of its parent or in a new one, and give its result or its state."""
    try:
        with ExitStack() as stack:
            if (session := _current.get()) is None:
                opened = stack.enter_context(Workspace(workspace).locked())
                session = Session(Run(opened, units), stack.enter_context(Cluster(workers, dask)))
                stack.callback(_current.reset, _current.set(session))
                stack.callback(session.await_records)
            session.open_flows.append(UUID(flow_run.id))
            stack.callback(session.open_flows.pop)
            return work(session)
    except _Stopped:
        return Cancelled(message="The run was cancelled. What was finished is kept.")
    except InputError as error:
        if not isinstance(error, Judged):
            for line in (*(finding.message for finding in error.findings if finding.fails), str(error)):
                get_run_logger().error("%s", line)
        return Failed(message=str(error), data=error)
