"""The user's own modules that a model imports. Python would go on using them as they were when first imported."""

import ast
import importlib
import importlib.util
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from .side_files import is_library

_of_any_workspace: set[Path] = set()  # helpers seen so far, lest one stand in for another of its name


def _imported_by(path: Path) -> Iterator[str]:
    """The top-level names in a file's import statements, wherever those stand."""
    with suppress(OSError, SyntaxError, ValueError):  # the import itself will say what is wrong
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                yield from (alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
                yield node.module.partition(".")[0]


def _own_modules(package: str) -> dict[str, Path | None]:
    """The loaded modules of a package, unless it is a library or holds compiled code, which cannot be loaded twice."""
    found = {}
    for name, module in list(sys.modules.items()):
        if name.partition(".")[0] == package != "__main__":
            file = getattr(module, "__file__", None)
            if file and (not file.endswith(".py") or is_library(Path(file))):
                return {}
            found[name] = Path(file) if file else None
    return found if any(found.values()) else {}


def forget_helpers(models: list[Path], seen: Iterable[Path]) -> None:
    """Make the next import read them afresh. `seen` holds the files that these models are known to have read."""
    beside = [path for folder in {model.parent for model in models} for path in folder.rglob("*.py")]
    sources = {*beside, *(path for path in seen if path.suffix == ".py")}
    waiting, done = [name for path in sources for name in _imported_by(path)], set()
    # A module may also have been imported by a name that is put together as the model runs.
    _of_any_workspace.update(sources)
    waiting += [
        path.stem
        for path in list(_of_any_workspace)
        if getattr(sys.modules.get(path.stem), "__file__", "") == str(path)
    ]
    while waiting:
        if (package := waiting.pop()) in done:
            continue
        done.add(package)
        for name, path in _own_modules(package).items():
            del sys.modules[name]
            if path:
                sources.add(path)
                waiting += _imported_by(path)
    # Python takes compiled code to be current if its source has the same length and the same second of change.
    for path in sources:
        with suppress(OSError):
            Path(importlib.util.cache_from_source(str(path))).unlink()
    importlib.invalidate_caches()
