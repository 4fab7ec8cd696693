"""A run as a Prefect flow, from the side of the command. Should Prefect fail or stall, the run goes on without it.

`prefect.py` is the other side of each exchange.
"""

import importlib
import subprocess
import time
import uuid
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from ...pipeline.base.errors import InputError, failure_of
from ...pipeline.report.records import Summary
from ...pipeline.run import Run, Step
from .. import interrupt
from ..serial import SerialSteps, run_serially, waiting, with_progress
from . import processes
from .channel import Channel
from .server import PATIENCE, STARTING, Server, ServerError

# Collecting garbage would only slow the import.
FLOW = "import gc; gc.disable(); from cryoval.flows.orchestration.prefect import main; gc.freeze(); gc.enable(); main()"
FOR_STUDIES = ("fit.stage", "fit.setup.dataset", "score.stage", "report.figures", "report.page")


class Recorded(SerialSteps):
    def __init__(self, run: Run, workers: int, dask: str | None) -> None:
        super().__init__(run.workspace)
        self.server, self.tag = Server(), f"run-{uuid.uuid4().hex[:12]}"
        self.root, self.is_spread = str(run.workspace.root.resolve()), workers > 1 or bool(dask)
        self.parameters = {"root": self.root, "units": run.units, "workers": workers, "dask": dask}
        self.process: processes.Process | None = None
        self.channel: Channel | None = None  # None while nothing is being recorded
        self.trouble, self.has_begun = "", False

    def start(self) -> None:
        try:
            self.server.connect()
        except ServerError as trouble:
            self.trouble = str(trouble)
            return
        # In Prefect's own folder, since it would take settings from a .env or pyproject.toml in the user's.
        streams = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
        self.process = processes.start(
            ["-c", FLOW], self.server.environment, cwd=self.server.home.folder, **streams
        )
        assert self.process.stdout and self.process.stdin
        self.channel = Channel(self.process.stdout, self.process.stdin)
        self._send((self.tag, self.parameters))

    def _send(self, message: object) -> None:
        if self.channel:
            self.channel.send(message)

    def _receive(self, seconds: float | None = PATIENCE) -> Any:
        """None once recording has been given up."""
        try:
            return self.channel and self.channel.receive(seconds)
        except TimeoutError:
            self.trouble = f"{self.server.name} gave no answer for {seconds:.0f} s"
        except EOFError:
            self.trouble = "the process of the flow ended early"
        except RuntimeError as error:
            self.trouble = f"{self.server.name} failed ({str(error).splitlines()[0][:200]})"
        self.abandon("CRASHED", self.trouble)
        return None

    def _begin(self) -> None:
        """While Prefect loads, so does what a study needs."""
        self.has_begun, start = True, time.monotonic()
        patience = STARTING if self.server.is_starting else 2 * PATIENCE
        if self.workspace.studies and not self.is_spread:
            for module in FOR_STUDIES:
                importlib.import_module(f"...pipeline.{module}", __package__)
            failure_of(lambda: self.workspace.models)  # a step will report it
        with waiting("Waiting for Prefect"):
            self._receive(max(patience - (time.monotonic() - start), PATIENCE))
            self._receive(None if self.is_spread else PATIENCE)  # a cluster has deadlines of its own

    def apply(self, stage: str, step: Step, names: Sequence[str]) -> list[BaseException | None]:
        if not self.has_begun:
            self._begin()
        self._receive(2 * PATIENCE if self.is_spread else PATIENCE)
        on_worker = (step, self.root, str(Path.cwd()), self.tag) if self.is_spread else None
        self._send((list(names), on_worker))
        failures = []
        for name in with_progress(names, stage):
            answer = self._receive(None if self.is_spread else PATIENCE)
            if self.is_spread and answer:
                failures.append(answer[0])
            else:
                failures.append(failure := self.attempt(step, name))
                self._send(failure and (str(failure) or repr(failure)))
        return failures

    def finish(self, summary: str, failure: str) -> None:
        self._send((summary, failure))
        with waiting("Waiting for Prefect"):
            self._receive(3 * PATIENCE if self.is_spread else PATIENCE)
        self._kill()
        self.server.release(stop=bool(self.trouble))

    def _kill(self) -> None:
        process, channel, self.process, self.channel = self.process, self.channel, None, None
        if process and channel:
            processes.kill_group(process.pid)
            with suppress(subprocess.TimeoutExpired):
                process.wait(0.5)
            channel.close()

    def abandon(self, state: str = "CANCELLED", message: str = "Interrupted.") -> None:
        if self.process:
            self._kill()
            self.server.close_runs(self.tag, state, message)
        self.server.release(stop=True)


def run_recorded(run: Run, workers: int, dask: str | None) -> Summary:
    recorded = Recorded(run, workers, dask)
    with interrupt.tidied_by(recorded.abandon):
        try:
            recorded.start()
            summary = run_serially(run, recorded)
        except Exception as error:
            recorded.finish("", str(error) if isinstance(error, InputError) else repr(error))
            raise
        problems = "\n".join(f"{problem.subject}: {problem.message}" for problem in summary.problems)
        recorded.finish((run.workspace.results / "summary.md").read_text(encoding="utf-8"), problems)
    if not recorded.trouble:
        return summary
    warning = f"The results are whole, but Prefect did not record this run in full: {recorded.trouble}."
    return summary.model_copy(update={"warnings": [*summary.warnings, warning]})
