"""The Prefect server that records a run: the one at PREFECT_API_URL, or an embedded one on loopback."""

import os
import time
from collections.abc import Generator
from contextlib import contextmanager, suppress
from pathlib import Path

import platformdirs
from filelock import FileLock

from ..pipeline.base.errors import InputError

DIRECT = "Run with --direct to work without a server."
_expected: dict[str, int] = {}  # how many tasks each flow run has started


def configure() -> None:
    """Call before importing Prefect, which reads its settings once."""
    if not os.environ.get("PREFECT_API_URL"):
        os.environ.pop("PREFECT_API_URL", None)  # Prefect takes an empty one for an address
    # A home of our own, because the profile in the user's may point at a server elsewhere.
    os.environ.setdefault("PREFECT_HOME", str(platformdirs.user_cache_path("cryoval") / "prefect"))
    with suppress(OSError):  # reported when the server starts
        Path(os.environ["PREFECT_HOME"]).mkdir(parents=True, exist_ok=True)
    os.environ.setdefault("PREFECT_SERVER_ALLOW_EPHEMERAL_MODE", "true")
    os.environ.setdefault("PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS", "180")
    os.environ.setdefault("PREFECT_RUNNER_POLL_FREQUENCY", "2")
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    bypassed = ",".join(
        filter(None, [os.environ.get("NO_PROXY"), os.environ.get("no_proxy"), "127.0.0.1,localhost"])
    )
    os.environ["NO_PROXY"] = os.environ["no_proxy"] = ",".join(dict.fromkeys(bypassed.split(",")))


def expect_tasks(flow_run: str, count: int) -> None:
    _expected[flow_run] = count


def await_records(seconds: float = 30) -> None:
    """Task states reach the server in the background, and are lost if it or a worker stops first."""
    from prefect.client.orchestration import get_client

    deadline = time.monotonic() + seconds
    with get_client(sync_client=True) as client:
        while _expected and time.monotonic() < deadline:
            flow_run, count = next(iter(_expected.items()))
            final = {"state": {"type": {"any_": ["COMPLETED", "FAILED", "CRASHED", "CANCELLED"]}}}
            query = {"flow_runs": {"id": {"any_": [flow_run]}}, "task_runs": final}
            if client.request("POST", "/task_runs/count", json=query).json() >= count:
                del _expected[flow_run]
            else:
                time.sleep(0.1)
    _expected.clear()


@contextmanager
def recording() -> Generator[None]:
    """Have a server for the block."""
    from prefect.client.orchestration import get_client
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker
    from prefect.settings import PREFECT_API_URL, get_current_settings, temporary_settings

    url, home = get_current_settings().api.url, Path(get_current_settings().home)
    try:
        # Two first starts would race to create the database.
        with FileLock(home / "start.lock"), get_client(sync_client=True) as client:
            if failure := client.api_healthcheck():
                raise failure
            address = str(client.api_url)
    except Exception as error:
        server = (
            f"the Prefect server at {url} does not answer"
            if url
            else "the embedded Prefect server did not start"
        )
        raise InputError(f"{server} ({error}). {DIRECT}") from None
    try:
        # A worker that is not handed the server would start one of its own.
        with temporary_settings({PREFECT_API_URL: address}):
            yield
    finally:
        await_records()
        EventsWorker.drain_all()
        APILogWorker.drain_all()
        if not url:
            from prefect.server.api.server import SubprocessASGIServer

            SubprocessASGIServer().stop()
