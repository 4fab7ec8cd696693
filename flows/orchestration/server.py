"""The Prefect server that records runs: the one at PREFECT_API_URL, or our own, which is kept warm.

Nothing here imports Prefect, so nothing that goes wrong with Prefect can stop the command.
"""

import functools
import json
import os
import re
import sqlite3
import subprocess
import time
import uuid
from contextlib import closing, suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import httpx
import platformdirs
from filelock import FileLock, Timeout

from . import processes

LOOPBACK = ("127.0.0.1", "localhost", "::1")
PATIENCE, STARTING = 15, 90  # seconds for an answer, and for a server to start
BUSY = 503  # while another request holds its database
OPEN = ("SCHEDULED", "PENDING", "RUNNING")
USERS_STORAGE = re.compile(r"PREFECT_.*(DATABASE|PROFILE|MEMO_STORE)", re.IGNORECASE)
_started: list[processes.Process] = []  # or Python would warn that they outlive us


class ServerError(Exception):
    """Why a run cannot be recorded."""


def is_held(lock: Path) -> bool:
    try:
        with FileLock(lock, timeout=0):
            return False
    except Timeout:
        return True


class Home:
    """Our own folder for Prefect, never the user's. A server migrates its database, so each version has one."""

    def __init__(self) -> None:
        self.folder = platformdirs.user_cache_path("cryoval").absolute() / f"prefect-{version('prefect')}"
        self.database = self.folder / "prefect.db"
        self.address = self.folder / "server.json"  # our server stops when this is deleted
        self.alive = self.folder / "server.lock"
        self.users = self.folder / "users"  # a lock for each process that needs the server

    def running(self) -> dict[str, Any] | None:
        """The address of our server, its password, and whether it is ready."""
        try:
            return json.loads(self.address.read_bytes()) if is_held(self.alive) else None
        except (OSError, ValueError):
            return None

    @property
    def is_used(self) -> bool:
        return any(map(is_held, self.users.glob("*.lock")))

    def require_sound_database(self) -> None:
        try:
            if self.database.exists():
                with closing(sqlite3.connect(self.database, timeout=5)) as database:
                    database.execute("begin immediate")
        except sqlite3.Error as error:
            is_locked = "locked" in str(error)
            remedy = (
                "Close the program that holds it"
                if is_locked
                else "Delete it: it holds only the history of runs"
            )
            raise ServerError(
                f"{self.database} is {'locked' if is_locked else f'damaged ({error})'}. {remedy}"
            ) from None

    def stop(self, seconds: float) -> None:
        self.address.unlink(missing_ok=True)
        with suppress(Timeout), FileLock(self.alive, timeout=seconds):
            pass


def _environment(home: Home) -> dict[str, str]:
    bypassed = ",".join(filter(None, [os.environ.get("NO_PROXY"), os.environ.get("no_proxy"), *LOOPBACK[:2]]))
    ours = {
        "PREFECT_HOME": str(home.folder),
        "PREFECT_SERVER_DATABASE_CONNECTION_URL": f"sqlite+aiosqlite:///{home.database}",
        "NO_PROXY": bypassed,
        "no_proxy": bypassed,
    }
    inherited = {name: value for name, value in os.environ.items() if not USERS_STORAGE.match(name)}
    return {"PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "ERROR", **inherited, **ours}


def _start(home: Home) -> dict[str, Any]:
    home.stop(5)
    with (home.folder / "server.log").open("wb") as log:
        streams = {"stdin": subprocess.DEVNULL, "stdout": log, "stderr": log}
        _started.append(
            processes.start(
                ["-m", "cryoval.flows.orchestration.warm"], _environment(home), cwd=home.folder, **streams
            )
        )
    deadline = time.monotonic() + PATIENCE
    while not (home.address.exists() and (found := home.running())):
        if _started[-1].poll() is not None or time.monotonic() > deadline:
            processes.kill_group(_started[-1].pid)
            raise ServerError(f"the server did not start. See {home.folder / 'server.log'}")
        time.sleep(0.02)
    return found


class Server:
    """Ours stays up until this is released, and for a while after."""

    def __init__(self) -> None:
        self.home = Home()
        self.environment = _environment(self.home)
        self.is_ours = not self.environment.get("PREFECT_API_URL")
        self._lease = FileLock(self.home.users / f"{uuid.uuid4().hex}.lock", thread_local=False)

    def connect(self) -> None:
        """Ours may still be starting when this returns. Its socket holds requests until it is ready."""
        try:
            self.home.users.mkdir(parents=True, exist_ok=True)
            if not self.is_ours:
                return
            self._lease.acquire()
            with FileLock(self.home.folder / "start.lock", timeout=2 * PATIENCE):
                if (found := self.home.running()) is None or found["ready"]:
                    self.home.require_sound_database()
                found = found or _start(self.home)
        except OSError as error:
            raise ServerError(f"the cache folder {self.home.folder} cannot be used ({error})") from None
        self.environment |= {"PREFECT_API_URL": found["url"], "PREFECT_API_AUTH_STRING": found["password"]}
        self.environment.pop("PREFECT_API_KEY", None)

    @property
    def name(self) -> str:
        if self.is_ours:
            return f"the server in {self.home.folder}"
        return f"the server at {urlsplit(self.environment['PREFECT_API_URL']).netloc.rpartition('@')[2]}"

    @property
    def is_starting(self) -> bool:
        return self.is_ours and not (self.home.running() or {"ready": True})["ready"]

    def ask(self, path: str, content: Any = None, seconds: float = PATIENCE) -> Any:
        """Post to its REST API."""
        url, key = self.environment.get("PREFECT_API_URL", ""), self.environment.get("PREFECT_API_KEY")
        user, _, password = self.environment.get("PREFECT_API_AUTH_STRING", "").partition(":")
        post = functools.partial(
            httpx.post,
            f"{url.rstrip('/')}/{path}",
            json=content,
            auth=(user, password) if user else None,
            headers={"Authorization": f"Bearer {key}"} if key else {},
            timeout=seconds,
            trust_env=urlsplit(url).hostname not in LOOPBACK,
            verify=url.startswith("https"),  # loading the certificates takes time
        )
        deadline = time.monotonic() + seconds
        try:
            while (answer := post()).status_code == BUSY and time.monotonic() < deadline:
                time.sleep(0.1)
            return answer.raise_for_status().json() if answer.content or answer.is_error else None
        except httpx.HTTPStatusError as error:
            raise ServerError(
                f"{self.name} refuses {path} with status {error.response.status_code}"
            ) from None
        except (httpx.HTTPError, httpx.InvalidURL, ValueError) as error:
            raise ServerError(f"{self.name} does not answer ({type(error).__name__})") from None

    def set_state(self, run: str, state: str, message: str = "", kind: str = "flow_runs") -> None:
        self.ask(f"{kind}/{run}/set_state", {"state": {"type": state, "message": message}, "force": True})

    def close_runs(self, tag: str, state: str, message: str) -> None:
        """Those that a killed process has left open."""
        wanted = {"tags": {"all_": [tag]}, "state": {"type": {"any_": OPEN}}}
        with suppress(ServerError):
            for kind in () if self.is_starting else ("flow_runs", "task_runs"):
                for run in self.ask(f"{kind}/filter", {kind: wanted}, seconds=2):
                    self.set_state(run["id"], state, message, kind)

    def release(self, stop: bool = False) -> None:
        """With `stop`, ours does not stay up unless another process needs it."""
        with suppress(OSError):
            if self._lease.is_locked:
                self._lease.release(force=True)
                Path(self._lease.lock_file).unlink(missing_ok=True)
                if stop and not self.home.is_used:
                    if _started and _started[-1].poll() is None and not self.home.address.exists():
                        processes.kill_group(_started[-1].pid)  # it is too young to have an address
                    self.home.stop(1)
