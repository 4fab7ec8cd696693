"""What `watch` shows of itself on the Prefect server: a deployment, whose runs can also be asked for there."""

import re
import time
from collections.abc import Callable, Generator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path

from ...pipeline.base.files import digest
from .server import STARTING, Server, ServerError

FLOW = "cryoval-watch"
PAUSE = 60  # seconds before a server that has failed is tried again


class Deployment:
    """No method fails. Trouble with the server is said, and the watch goes on without it."""

    def __init__(self, root: Path, say: Callable[[str], None]) -> None:
        self.name = f"{re.sub(r'[^A-Za-z0-9]+', '-', root.name).strip('-')}-{digest(str(root))[:6]}"
        self._say, self._server, self._id = say, Server(), ""
        self._next_try, self._said, self._current = 0.0, "", ""

    @contextmanager
    def _trying(self) -> Generator[None]:
        try:
            yield
        except ServerError as trouble:
            self._id, self._next_try = "", time.monotonic() + PAUSE
            if str(trouble) != self._said:
                self._say(f"Runs go on, but Prefect does not record them: {trouble}.")
            self._said = str(trouble)

    def _is_served(self) -> bool:
        if not self._id and time.monotonic() >= self._next_try:
            self._server.connect()
            flow = self._server.ask("flows/", {"name": FLOW}, STARTING)
            self._id = self._server.ask(
                "deployments/", {"name": self.name, "flow_id": flow["id"], "paused": False}
            )["id"]
            self._said = ""
        return bool(self._id)

    def asked_for(self) -> str:
        """A run that is due on the server, if there is one."""
        with self._trying():
            if self._is_served():
                due = {
                    "deployment_ids": [self._id],
                    "scheduled_before": datetime.now(UTC).isoformat(),
                    "limit": 1,
                }
                for run in self._server.ask("deployments/get_scheduled_flow_runs", due):
                    return run["id"]
        return ""

    def begin(self, asked_for: str) -> None:
        with self._trying():
            if self._is_served():
                new = f"deployments/{self._id}/create_flow_run", {"state": {"type": "PENDING"}}
                self._current = asked_for or self._server.ask(*new)["id"]
                self._server.set_state(self._current, "RUNNING")

    def end(self, state: str, message: str) -> None:
        run, self._current = self._current, ""
        with self._trying():
            if run:
                self._server.set_state(run, state, message)

    def close(self) -> None:
        with suppress(ServerError):
            if self._current:
                self._server.set_state(self._current, "CANCELLED", "Interrupted.")
            if self._id:
                self._server.ask(f"deployments/{self._id}/pause_deployment")
        self._server.release(stop=True)
