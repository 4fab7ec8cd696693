"""Our own folder for Prefect's temporary server. Nothing here imports Prefect."""

import os
import re
import sqlite3
from collections.abc import Generator
from contextlib import closing, contextmanager
from importlib.metadata import version

import platformdirs
from filelock import FileLock

USERS_STORAGE = re.compile(r"PREFECT_.*(DATABASE|MEMO_STORE)", re.IGNORECASE)


class Trouble(Exception):
    """Why Prefect cannot record a run."""


class Home:
    """A server migrates its database, which an older Prefect then refuses. So each version has a folder."""

    def __init__(self) -> None:
        self.folder = platformdirs.user_cache_path("cryoval").absolute() / f"prefect-{version('prefect')}"
        self.database = self.folder / "prefect.db"

    def environment(self) -> dict[str, str]:
        """Give the user's environment, in which no server can open any database but ours."""
        bypassed = filter(
            None, [os.environ.get("NO_PROXY"), os.environ.get("no_proxy"), "127.0.0.1,localhost"]
        )
        ours: dict[str, str] = dict.fromkeys(("NO_PROXY", "no_proxy"), ",".join(bypassed))
        for name in ("PREFECT_SERVER_DATABASE_CONNECTION_URL", "PREFECT_API_DATABASE_CONNECTION_URL"):
            ours[name] = f"sqlite+aiosqlite:///{self.database}"
        ours["PREFECT_SERVER_MEMO_STORE_PATH"] = str(self.folder / "memo_store.toml")
        defaults = {"PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "ERROR", "PREFECT_RUNNER_POLL_FREQUENCY": "2"}
        return defaults | {name: x for name, x in os.environ.items() if not USERS_STORAGE.match(name)} | ours

    def _require_sound_database(self) -> None:
        try:
            with closing(sqlite3.connect(self.database, timeout=5)) as database:
                database.execute("begin immediate")
        except sqlite3.Error as error:
            if "locked" in str(error):
                raise Trouble(f"{self.database} is locked. Close the program that holds it") from None
            raise Trouble(
                f"{self.database} is damaged ({error}). Delete it: it holds only past runs"
            ) from None

    @contextmanager
    def starting(self) -> Generator[bool]:
        """Say if the database is new. One server at a time may make it, and one left half made would never open."""
        unfinished = self.folder / "database-unfinished"
        with FileLock(self.folder / "start.lock"):
            if unfinished.exists() or not self.database.exists():
                unfinished.touch()
                for ending in ("", "-wal", "-shm"):
                    self.database.with_name(self.database.name + ending).unlink(missing_ok=True)
                yield True
                unfinished.unlink()
                return
        self._require_sound_database()
        yield False
