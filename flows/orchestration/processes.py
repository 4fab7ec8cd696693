"""Our other processes. Each has a group of its own, so that a terminal's Ctrl-C reaches only the command."""

import os
import pickle
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from .. import interrupt
from .home import Home, Trouble

PATIENCE, STARTING = 30, 180  # seconds without an answer from a server, and for a temporary one to start
# Collecting garbage would only slow the imports, so it is off until the child has connected.
CHILD = "import gc; gc.disable(); from cryoval.flows.orchestration.child import main; main()"


def start(arguments: Sequence[str], environment: Mapping[str, str], **settings: Any) -> subprocess.Popen[Any]:
    """Start Python with these arguments."""
    paths = filter(None, os.environ.get("PYTHONPATH", "").split(os.pathsep))
    found_here = {"PYTHONPATH": os.pathsep.join(str(Path(path).absolute()) for path in paths)}
    if sys.platform == "win32":
        settings["creationflags"] = subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW
    else:
        settings["start_new_session"] = True
    return subprocess.Popen([sys.executable, "-P", *arguments], env={**environment, **found_here}, **settings)


def kill_group(leader: int) -> None:
    """End a process, with all that it has started."""
    if sys.platform == "win32":
        subprocess.run(["taskkill", "/F", "/T", "/PID", str(leader)], capture_output=True, check=False)
    else:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(leader, signal.SIGKILL)


class Child(ExitStack):
    """A process that does one of the jobs in `child.py`, so that nothing in Prefect can hold up the command.

    The two share a folder. The child writes its `outcome` there, and touches `answered` whenever the server
    answers. When its standard input is closed, it marks its open runs as cancelled, and ends.
    """

    def __init__(self, job: str, **settings: Any) -> None:
        super().__init__()
        home = Home()
        try:
            home.folder.mkdir(parents=True, exist_ok=True)
            self._folder = Path(tempfile.mkdtemp(prefix="job-", dir=home.folder))
            paths = [str(Path(path).absolute()) for path in sys.path]
            (self._folder / "job").write_bytes(pickle.dumps((job, settings, Path.cwd(), paths)))
            # It starts in our folder, since Prefect would take settings from a .env or pyproject.toml in the user's.
            with (home.folder / f"last-{job}.log").open("wb") as log:
                streams = {"stdin": subprocess.PIPE, "stdout": 2, "stderr": log}
                self.process = start(
                    ["-c", CHILD, str(self._folder)], home.environment(), cwd=home.folder, **streams
                )
        except OSError as error:
            raise Trouble(f"the cache folder {home.folder} cannot be used ({error})") from None
        self._log = log.name
        self.callback(self._end)
        self.enter_context(interrupt.tidied_by(self._end))

    def _end(self) -> None:
        if self.process.stdin and not self.process.stdin.closed:
            self.process.stdin.close()
            with suppress(subprocess.TimeoutExpired):
                self.process.wait(0 if (self._folder / "done").exists() else 2)
            kill_group(self.process.pid)
            with suppress(subprocess.TimeoutExpired):
                self.process.wait(0.5)
            shutil.rmtree(self._folder, ignore_errors=True)

    def require_alive(self) -> None:
        if self.process.poll() is not None:
            raise Trouble(f"its process ended early. See {self._log}")

    def outcome(self, meanwhile: Callable[[], None] = lambda: None) -> Any:
        """Wait for what the job gives. Raises what it raised, or Trouble."""
        outcome, answered = self._folder / "outcome", self._folder / "answered"
        patience, since = STARTING, time.monotonic()
        while not outcome.exists():
            self.require_alive()
            with suppress(FileNotFoundError):
                answered.unlink()
                patience, since = PATIENCE, time.monotonic()
            if time.monotonic() > since + patience:
                raise Trouble(f"the server gave no answer for {patience} s")
            meanwhile()
            time.sleep(0.02)
        if isinstance(found := pickle.loads(outcome.read_bytes()), Exception):
            raise found
        return found
