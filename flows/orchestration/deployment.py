"""The flow, served for `watch` on the user's Prefect server."""

import math
import re
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from ...pipeline.base.files import digest
from .home import Trouble
from .processes import Child

FLOW = "cryoval-watch"
PAUSE = 60  # seconds before a server that has failed is tried again


class Deployment(ExitStack):
    """No method fails. Trouble with Prefect is said, and the watch goes on without it."""

    def __init__(self, root: Path, parameters: dict[str, Any], say: Callable[[str], None]) -> None:
        super().__init__()
        self._name = f"{re.sub(r'[^A-Za-z0-9]+', '-', root.name).strip('-')}-{digest(str(root))[:6]}"
        self._parameters = {"workspace": str(root), "gate": True, **parameters}
        self._say, self._said, self._next_try = say, "", 0.0
        self._child: Child | None = None
        self.has_server = True

    def _stop(self, trouble: Trouble | None) -> None:
        self.close()
        self._child, self._next_try = None, time.monotonic() + (PAUSE if trouble else math.inf)
        if trouble and str(trouble) != self._said:
            self._say(f"Runs go on, but Prefect does not record them: {trouble}.")
        self._said = str(trouble)

    def serve(self) -> None:
        """Start to serve it, unless it is being served, or has just failed, or no server is configured."""
        try:
            if self._child:
                self._child.require_alive()
            elif time.monotonic() >= self._next_try:
                self._child = self.enter_context(
                    Child("serve", flow=FLOW, name=self._name, **self._parameters)
                )
                self.has_server = bool(self._child.outcome())
                if not self.has_server:
                    return self._stop(None)
                self._say(f"It is served as the deployment {FLOW}/{self._name}.")
        except Trouble as trouble:
            self._stop(trouble)

    def run(self) -> str:
        """Ask for a run, and give the type of its last state, or "" if there was none."""
        try:
            if self._child:
                with Child("ask", deployment=f"{FLOW}/{self._name}") as asking:
                    return asking.outcome(self._child.require_alive)
        except Trouble as trouble:
            self._stop(trouble)
        return ""
