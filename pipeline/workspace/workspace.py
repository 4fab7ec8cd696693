"""A workspace as a run holds it: its contents, their keys, and the folder of results."""

import errno
import hashlib
import logging
from collections.abc import Callable, Generator, Mapping
from contextlib import contextmanager, nullcontext
from os import PathLike
from pathlib import Path
from typing import Any

from ..base.errors import InputError
from ..base.files import InUse, digest, file_digest, write_bytes
from .contents import Contents
from .keys import Keys
from .rig import Rig, load_rig
from .rig_names import require_spelling

READ_ONLY = (errno.EROFS, errno.EACCES, errno.EPERM)


class _HasWork(Exception):
    """Ends a step that was only being asked whether it has anything to do."""


class Workspace(Contents):
    def __init__(self, root: str | PathLike[str]) -> None:
        super().__init__(root)
        self.results = self.root / "results"
        self.keys = Keys(self)
        self.verified: set[str] = set()  # stored tables that have been found whole
        self.with_sources: dict[str, Any] = {}  # short tables whose error sources have been worked out
        self.in_use: set[Path] = set()  # results that another program has kept from being changed
        self._is_asking = False
        self._unwritable: InputError | None = None

    def rig(self, name: str) -> Rig:
        """Read rigs/<name>.toml, and refuse a misspelt fact."""
        require_spelling(self, rig := load_rig(self.root, name))
        return rig

    def start_work(self) -> None:
        """A step calls this once it has found that its stored result will not do."""
        if self._is_asking:
            raise _HasWork
        if self._unwritable:
            raise self._unwritable

    def has_work(self, step: Callable[["Workspace", str], object], name: str) -> bool:
        self._is_asking = True
        try:
            step(self, name)
        except Exception:  # a failure is left for the real attempt to report
            return True
        finally:
            self._is_asking = False
        return False

    @contextmanager
    def locked(self) -> Generator["Workspace"]:
        """Hold the workspace for writing. A second run waits for the first.

        On a read-only disk no lock is taken, and only results that are up to date can be used.
        """
        from filelock import FileLock, Timeout

        if not self.tables and not self.unreadable:
            remedy = "Use `cryoval add`, name another workspace with -w, or try `cryoval demo DIR`."
            raise InputError(f"there is no campaign here. {remedy}", self.root.resolve())
        try:
            self.results.mkdir(exist_ok=True)
            lock = FileLock(self.results / ".lock")
            try:
                held = lock.acquire(timeout=0.5)
            except Timeout:
                logging.getLogger("cryoval").warning(
                    "Waiting for another run in %s to end.", self.root.resolve()
                )
                held = lock.acquire()
        except OSError as error:
            self._unwritable = InputError(f"cannot be written ({error.strerror}).", self.results)
            if error.errno not in READ_ONLY or not self.results.is_dir():
                raise self._unwritable from None
            held = nullcontext()
        with held:
            yield self

    def part_path(self, ref: str, file: str) -> Path:
        """Where one of a table's several files is stored by itself."""
        return self.results / "parts" / ref / f"{digest(file)[:16]}.parquet"

    def export(self, path: Path, content: str | bytes) -> str:
        """Write a result that nothing else is made from, unless it is in use. Gives the hash that it should have."""
        content = content.encode() if isinstance(content, str) else content
        try:
            write_bytes(path, content)
            self.in_use.discard(path)
        except InUse:
            self.in_use.add(path)
        return hashlib.sha256(content).hexdigest()

    def intact(self, files: Mapping[str, str]) -> bool:
        return all(file_digest(self.root / path) == sha256 for path, sha256 in files.items())
