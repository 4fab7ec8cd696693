"""The Dask cluster that tasks are spread over: one of the user's, or a local one on loopback."""

import logging
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from typing import Any

from prefect.states import State

from ...pipeline.base.errors import InputError
from . import tasks

NO_WORKER = 10  # seconds for a worker to come back
# Processes with one thread each: the drawing and checking libraries are not thread-safe.
LOCAL: Any = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None, "memory_limit": None}


class Cluster(ExitStack):
    """It starts with its first task. With one worker and no address, or once it is lost, it takes no task."""

    def __init__(self, workers: int, address: str | None) -> None:
        super().__init__()
        self.warnings: list[str] = []
        self._workers, self._address = workers, address
        self._runner: Any = None
        self._client: Any = None

    def _start(self) -> Any:
        try:
            from distributed import Client, LocalCluster
            from prefect_dask import DaskTaskRunner
        except ImportError:
            raise InputError('workers need the dask extra: pip install -e ".[dask]".') from None
        if (address := self._address) is None:
            local: Any = LocalCluster(
                n_workers=self._workers, processes=True, silence_logs=logging.CRITICAL, **LOCAL
            )
            address = self.enter_context(local).scheduler_address
        try:
            self._client = self.enter_context(Client(address, timeout=10, set_as_default=False))
            self._client.wait_for_workers(1, timeout=30)
        except (OSError, ValueError) as error:
            raise InputError(f"no Dask worker answers at {address} ({error}).") from None
        return self.enter_context(DaskTaskRunner(address=address))

    def submit(self, title: str, work: Callable[[], object]) -> Any:
        if self.warnings or (self._workers <= 1 and self._address is None):
            return None
        self._runner = self._runner or self._start()
        return self._runner.submit(tasks.step, {"title": title, "work": work})

    def _has_worker(self) -> bool:
        with suppress(OSError, RuntimeError):
            return self._client.status == "running" and bool(self._client.nthreads())
        return False

    def wait_for(self, future: Any, meanwhile: Callable[[], None]) -> State | None:
        """Give the task's last state, or None if the task must be done here instead."""
        if future is None:
            return None
        seen = time.monotonic()
        while not self.warnings and time.monotonic() < seen + NO_WORKER:
            future.wait(timeout=1)
            if future.wrapped_future.done():
                break
            meanwhile()
            seen = time.monotonic() if self._has_worker() else seen
        if future.wrapped_future.status == "finished":
            return future.wrapped_future.result()
        self.warnings = ["The Dask workers were lost, so the rest of the run was done without them."]
        return None
