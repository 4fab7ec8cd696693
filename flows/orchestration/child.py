"""The jobs that the command gives to a process of its own: run the flow, serve it, or ask for a served run."""
# pyright: reportArgumentType=false

import contextvars
import gc
import logging
import os
import pickle
import secrets
import shutil
import sys
import threading
import time
from collections.abc import Callable, Generator
from contextlib import ExitStack, contextmanager, redirect_stderr, suppress
from importlib import import_module
from pathlib import Path
from typing import Any
from uuid import uuid4

from prefect import get_client, serve, settings
from prefect.client.schemas.actions import DeploymentScheduleCreate
from prefect.client.schemas.filters import FlowRunFilter, TaskRunFilter
from prefect.deployments import run_deployment
from prefect.exceptions import ObjectNotFound
from prefect.states import Cancelled
from prefect.types.entrypoint import EntrypointType

from ...pipeline.base.errors import InputError
from . import definitions
from .home import Home, Trouble
from .processes import STARTING, kill_group
from .session import Judged

FOR_STUDIES = ("fit.stage", "fit.setup.dataset", "score.stage", "report.figures", "report.page")
OPEN = ("PENDING", "RUNNING", "CANCELLING")
KEPT = {"schedule", "active", "parameters", "slug"}  # of each schedule
CANCELLED = InputError("the run was cancelled in Prefect. What was finished is kept.", status=1)


def _in_thread(work: Callable[[], object]) -> threading.Thread:
    """With the settings that are in force here."""
    thread = threading.Thread(target=contextvars.copy_context().run, args=(work,), daemon=True)
    thread.start()
    return thread


@contextmanager
def _temporary_server() -> Generator[None]:
    """Prefect's own, on our database and behind a password. The pipeline is imported while it starts."""
    password, home = f"cryoval:{secrets.token_hex()}", Home()
    ours: Any = {
        "home": home.folder,
        "api.auth_string": password,
        "server.api.auth_string": password,
        "server.ephemeral.enabled": True,
        "server.ephemeral.startup_timeout_seconds": STARTING,
        "server.register_blocks_on_start": False,
    }
    import_module("prefect.server.api.server")  # first, or our own imports would hold up its start
    importing = _in_thread(lambda: [import_module(f"cryoval.pipeline.{x}") for x in FOR_STUDIES])
    with ExitStack() as stack:
        with home.starting() as is_new:
            stack.enter_context(
                settings.temporary_settings(ours | {"server.database.migrate_on_start": is_new})
            )
            address = str(get_client(sync_client=True).api_url).rstrip("/")
        importing.join()
        with settings.temporary_settings({"api.url": address}):  # or each Dask worker would start another
            yield


class Job:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.own_runs: Any = {"id": {"any_": [uuid4()]}}  # a filter, which picks none as yet
        self.client: Any = None

    def give(self, outcome: object) -> None:
        (self.folder / "writing").write_bytes(pickle.dumps(outcome))
        (self.folder / "writing").replace(self.folder / "outcome")

    def _flows(self, *states: str) -> list[Any]:
        """Give this job's runs and their subflows, if they are in one of these states."""
        wanted = FlowRunFilter(**self.own_runs, state={"type": {"any_": states}})
        parents = self.client.read_flow_runs(flow_run_filter=wanted)
        below = {"any_": [run.id for run in parents] or [uuid4()]}  # an empty list would pick every run
        wanted = FlowRunFilter(parent_flow_run_id=below, state={"type": {"any_": states}})
        return parents + self.client.read_flow_runs(flow_run_filter=wanted)

    def _cancel(self, *states: str) -> None:
        with suppress(Exception):
            flows = [flow.id for flow in self._flows(*states)]
            for flow in flows:
                self.client.set_flow_run_state(flow, Cancelled(message="Interrupted."), force=True)
            running = TaskRunFilter(flow_run_id={"any_": flows}, state={"type": {"any_": OPEN}})
            for run in self.client.read_task_runs(task_run_filter=running) if flows else ():
                self.client.set_task_run_state(run.id, Cancelled(), force=True)

    def end_with_the_command(self) -> None:
        os.read(0, 1)
        _in_thread(lambda: self._cancel(*OPEN)).join(1.9)
        shutil.rmtree(self.folder, ignore_errors=True)
        kill_group(os.getpid())

    def _keep_asking(self, obeys: bool) -> None:
        """Show the command that the server still answers. If the job `obeys`, end it when a run is cancelled."""
        while True:
            with suppress(Exception):  # the command sees the silence
                states = {run.state_type.value for run in self._flows(*OPEN, "CANCELLED")}
                (self.folder / "answered").touch()
                if obeys and states & {"CANCELLING", "CANCELLED"}:
                    self._cancel(*OPEN, "CANCELLED")
                    self.give(CANCELLED)
            time.sleep(1)

    def connect(self, folder: Path, obeys: bool = False) -> None:
        """`folder` is the command's, where a user's model expects to be."""
        (self.folder / "answered").touch()
        self.client = get_client(sync_client=True)
        if failure := self.client.api_healthcheck():
            raise Trouble(f"the server at {self.client.api_url.host} failed ({type(failure).__name__})")
        _in_thread(lambda: self._keep_asking(obeys))
        os.chdir(folder)
        gc.freeze()
        gc.enable()

    def run(self, folder: Path, **parameters: Any) -> Any:
        """Give the summary. What a user's model prints, and the progress, go to the command's stderr."""
        if not settings.get_current_settings().api.url:
            with _temporary_server():
                return self.run(folder, **parameters)
        name = f"{Path(parameters['workspace']).name}-{uuid4().hex[:8]}"
        self.own_runs = {"name": {"any_": [name]}}
        self.connect(folder, obeys=True)
        with redirect_stderr(sys.stdout):
            state = definitions.run.with_options(flow_run_name=lambda: name)(**parameters, return_state=True)
        logging.shutdown()  # which sends the rest of the log
        if state.is_cancelled() or state.is_cancelling():
            self._cancel(*OPEN, "CANCELLED")
            return CANCELLED
        outcome = state.result(raise_on_failure=False)
        return outcome.summary if isinstance(outcome, Judged) else outcome

    def serve(self, folder: Path, flow: str, name: str, **parameters: Any) -> None:
        """Give True and go on serving the flow, or give None if there is no server to serve it on."""
        if not settings.get_current_settings().api.url:
            return
        self.connect(folder)
        kept: Any = {}
        with suppress(ObjectNotFound):
            known = self.client.read_deployment_by_name(f"{flow}/{name}")
            schedules = [DeploymentScheduleCreate(**x.model_dump(include=KEPT)) for x in known.schedules]
            kept = {"tags": known.tags, "schedules": schedules, "paused": known.paused}
        deployment: Any = definitions.run.with_options(name=flow).to_deployment(
            name, parameters=parameters, entrypoint_type=EntrypointType.MODULE_PATH, **kept
        )
        self.own_runs = {"deployment_id": {"any_": [deployment.apply()]}}
        self.give(True)
        serve(deployment, pause_on_shutdown=False, print_starting_message=False, limit=1)

    def ask(self, folder: Path, deployment: Any) -> Any:
        """Have the deployment run, and give the type of its last state."""
        self.connect(folder)
        flow_run: Any = run_deployment(deployment, poll_interval=0.5)
        return flow_run.state.type.value


def main() -> None:
    job = Job(Path(sys.argv[1]))
    _in_thread(job.end_with_the_command)
    name, parameters, folder, paths = pickle.loads((job.folder / "job").read_bytes())
    sys.path += [path for path in paths if path not in sys.path]  # for what the user's models import
    try:
        outcome = getattr(job, name)(folder, **parameters)
    except Exception as error:
        outcome = error
    if isinstance(outcome, BaseException) and not isinstance(outcome, InputError | Trouble):
        outcome = Trouble(f"it failed ({type(outcome).__name__}: {str(outcome).partition(chr(10))[0][:200]})")
    sys.stdout.flush()
    (job.folder / "done").touch()
    job.give(outcome)
    threading.Event().wait()  # the command ends the whole group, with any server or worker in it
