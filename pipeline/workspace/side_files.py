"""The files that a workspace's own models have been seen to read, so that a change to one is noticed."""

import functools
import importlib.util
import os
import sys
import sysconfig
from collections.abc import Generator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any

_noting: ContextVar["SideFiles | None"] = ContextVar("side_files", default=None)


SYSTEM = ("/proc", "/sys", "/dev", "/etc", "/usr/share", "/usr/lib")
PACKAGE = Path(__file__).resolve().parents[2]


def is_library(path: Path) -> bool:
    """Whether a file belongs to Python, to an installed package, to cryoval or to the system."""
    folders = [
        *SYSTEM,
        sysconfig.get_path("stdlib"),
        sysconfig.get_path("platstdlib"),
        PACKAGE / "__init__.py",
    ]
    folders += [PACKAGE / name for name in ("models", "pipeline", "flows", "version.py")]
    is_installed = bool({"site-packages", "dist-packages"} & set(path.parts))
    return is_installed or any(
        own.is_relative_to(folder) for own in (path, path.resolve()) for folder in folders
    )


def _on_open(event: str, arguments: tuple[Any, ...]) -> None:
    if event != "open" or (files := _noting.get()) is None:
        return
    path, _, flags = arguments
    if not isinstance(path, int) and not flags & (os.O_WRONLY | os.O_RDWR):
        files.note(Path(os.fsdecode(path)))


@functools.cache
def _listen() -> None:
    sys.addaudithook(_on_open)  # it cannot be removed, so it is added once


class SideFiles:
    def __init__(self, root: Path) -> None:
        self._root = Path(os.path.abspath(root))  # noqa: PTH100 - resolve() would follow a link out of the workspace
        self._list = self._root / "results" / "read-by-models.txt"
        self._seen: set[Path] = set()

    @property
    def paths(self) -> list[Path]:
        try:
            names = self._list.read_text(encoding="utf-8").splitlines()
        except (OSError, ValueError):
            return []
        return [self._root / name for name in sorted(set(names))]

    @contextmanager
    def noting(self) -> Generator[None]:
        """Whatever Python opens for reading in the block."""
        _listen()
        before = _noting.set(self)
        try:
            yield
        finally:
            _noting.reset(before)

    def note(self, path: Path) -> None:
        if path in self._seen:
            return
        self._seen.add(path)
        with suppress(OSError, ValueError):  # there are no results to go stale
            if path.parent.name == "__pycache__":
                path = Path(importlib.util.source_from_cache(path))
            name = self._name(path)
            is_known = name.is_relative_to("results") or self._root / name in self.paths
            is_cache = name.is_absolute() and any(part in (".cache", ".config") for part in name.parts)
            if not (is_known or is_cache or is_library(self._root / name)):
                with self._list.open("a", encoding="utf-8") as stream:
                    stream.write(f"{name.as_posix()}\n")

    def _name(self, path: Path) -> Path:
        """From the workspace's root, or in full if it lies elsewhere."""
        plain = Path(os.path.abspath(path))  # noqa: PTH100
        roots = (root for root in (self._root, self._root.resolve()) if plain.is_relative_to(root))
        return next((plain.relative_to(root) for root in roots), plain)
