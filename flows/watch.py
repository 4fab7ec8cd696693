"""Serve the run as a Prefect deployment, and start it whenever the workspace has changed and settled."""

import contextvars
import os
import re
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path

from ..pipeline.base.files import digest
from ..pipeline.base.records import UnitSystem

WATCHED = ("raw_data", "models", "schemas", "accepted")
Listing = frozenset[tuple[Path, int, int]]


def listing(root: Path) -> Listing:
    found = set()
    for path in (
        path
        for folder in WATCHED
        for path in (root / folder).rglob("[!.~]*")
        if "__pycache__" not in path.parts
    ):
        with suppress(OSError):  # it may have gone since it was listed
            if path.is_file():
                found.add((path, path.stat().st_size, path.stat().st_mtime_ns))
    return frozenset(found)


def settled_changes(root: Path, settle: float, wait: Callable[[float], None] = time.sleep) -> Iterator[None]:
    """Yields at the start and after each change, once nothing has been written for `settle` seconds."""
    done, seen, quiet, step = None, listing(root), 0.0, min(settle / 4, 1.0)
    while True:
        wait(step)
        now = listing(root)
        seen, quiet = now, quiet + step if now == seen else 0.0
        if quiet >= settle and now != done:
            done, quiet = now, 0.0
            yield


def watch(
    root: Path, settle: float, units: UnitSystem, workers: int, dask: str | None, say: Callable[[str], None]
) -> None:
    """Runs until it is interrupted."""
    from . import prefect as flows
    from . import server

    # isort: split
    from prefect.deployments import run_deployment
    from prefect.exceptions import ObjectNotFound
    from prefect.settings import get_current_settings
    from prefect.types.entrypoint import EntrypointType

    root = root.resolve()
    name = f"{re.sub(r'[^A-Za-z0-9]+', '-', root.name).strip('-')}-{digest(str(root))[:6]}"

    def start_runs() -> None:
        for _ in settled_changes(root, settle):
            while True:
                try:
                    state = getattr(
                        run_deployment(f"{flows.served.name}/{name}", poll_interval=1), "state", None
                    )
                    break
                except ObjectNotFound:  # the deployment is still being registered
                    time.sleep(1)
                except Exception as error:
                    say(f"The run could not be started ({error!r}). Trying again in 30 s.")
                    time.sleep(30)
            outcome = "done" if state and state.is_completed() else f"failed: {state and state.message}"
            say(f"{time.strftime('%Y-%m-%d %H:%M:%S')} run {outcome}")

    with server.recording():
        os.environ["PREFECT_API_URL"] = str(
            get_current_settings().api.url
        )  # for the processes that the runs get
        say(f"Watching {root} as deployment {flows.served.name}/{name}. Stop with Ctrl-C.")
        threading.Thread(target=contextvars.copy_context().run, args=(start_runs,), daemon=True).start()
        parameters = {"root": str(root), "units": units, "workers": workers, "dask": dask}
        flows.served.serve(
            name,
            parameters=parameters,
            limit=1,
            print_starting_message=False,
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
