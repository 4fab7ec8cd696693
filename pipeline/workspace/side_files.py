"""The files of a workspace that its own models have been seen to read, so that a change to one is noticed."""

import functools
import importlib.util
import os
import sys
from collections.abc import Generator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any

_noting: ContextVar["SideFiles | None"] = ContextVar("side_files", default=None)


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
        with suppress(OSError, ValueError):  # it lies elsewhere, or there are no results to go stale
            if path.parent.name == "__pycache__":
                path = Path(importlib.util.source_from_cache(path))
            name = self._name(path)
            is_known = name.is_relative_to("results") or self._root / name in self.paths
            if not is_known and "site-packages" not in name.parts:
                with self._list.open("a", encoding="utf-8") as stream:
                    stream.write(f"{name.as_posix()}\n")

    def _name(self, path: Path) -> Path:
        """Within the workspace. Raises ValueError."""
        plain = Path(os.path.abspath(path))  # noqa: PTH100
        return plain.relative_to(self._root if plain.is_relative_to(self._root) else self._root.resolve())
