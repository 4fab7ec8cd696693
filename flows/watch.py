"""Run a workspace whenever it has changed and settled, and again after a failure."""

import json
import math
import os
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from ..pipeline.base.errors import InputError
from ..pipeline.workspace.contents import Contents
from ..pipeline.workspace.side_files import SideFiles
from . import interrupt
from .orchestration import processes
from .orchestration.deployment import Deployment

WATCHED = ("raw_data", "models", "schemas", "rigs", "accepted")
IGNORED = (".", "~", "__pycache__")  # how the names of editors' and Python's own files begin
LONGEST_DELAY = 3600  # seconds before a failed run is tried again
Listing = frozenset[tuple[Path, int, int, int]]


def _files_below(folder: Path) -> Iterator[Path]:
    """Linked folders are entered, as a run enters them, but each only once."""
    entered = set()
    for parent, folders, files in os.walk(folder, followlinks=True):
        is_new = (place := Path(parent).resolve()) not in entered
        entered.add(place)
        folders[:] = sorted(name for name in folders if is_new and not name.startswith(IGNORED))
        yield from (Path(parent, name) for name in files if not name.startswith(IGNORED))


def _named_files(root: Path) -> Iterator[Path]:
    """A manifest may name files that lie outside the workspace."""
    contents = Contents(root)
    for table in contents.tables.values():
        with suppress(InputError, OSError):  # the run will say what is wrong
            yield from table.files
            yield from (path for path, _ in contents.suites(table))


def listing(root: Path) -> Listing:
    paths = {path for folder in WATCHED for path in _files_below(root / folder)}
    paths.update(_named_files(root), SideFiles(root).paths)
    found = set()
    for path in paths:
        with suppress(OSError):  # it may have gone since it was listed
            if path.is_file():
                state = path.stat()  # a copy may keep the old time of modification, but not that of change
                found.add((path, state.st_size, state.st_mtime_ns, state.st_ctime_ns))
    return frozenset(found)


def settled_changes(root: Path, settle: float, wait: Callable[[float], None] = time.sleep) -> Iterator[bool]:
    """Yields whenever nothing has been written for `settle` seconds: True at the start and after each change."""
    done, seen, quiet, step = None, listing(root), 0.0, min(settle / 4, 1.0)
    while True:
        wait(step)
        now = listing(root)
        seen, quiet = now, quiet + step if now == seen else 0.0
        if quiet >= settle:
            yield now != done
            done = now


class Outcome(NamedTuple):
    """A run `is_whole` if trying again could add nothing, even where a check has failed."""

    failure: str
    warnings: list[str]
    is_whole: bool


def _run(arguments: Sequence[str], say: Callable[[str], None]) -> Outcome:
    """In a process of its own, so that nothing stays in memory, and a crash does not end the watch."""
    command, last_words = ["-m", "cryoval", "run", "--gate", "--json", *arguments], ""

    def stop() -> None:
        process.terminate()
        with suppress(subprocess.TimeoutExpired):
            process.wait(2.3)
        processes.kill_group(process.pid)

    with tempfile.TemporaryFile() as output:
        streams = {"stdin": subprocess.DEVNULL, "stdout": output, "stderr": subprocess.PIPE}
        process = processes.start(command, os.environ, **streams)
        with interrupt.tidied_by(stop):
            for line in process.stderr or ():
                last_words = line.decode(errors="replace").strip()
                if last_words.startswith("Waiting"):
                    say(last_words)
            process.wait()
        output.seek(0)
        printed = output.read()
    try:
        summary = json.loads(printed)
    except ValueError:
        return Outcome(f"the run crashed, with status {process.returncode}. {last_words}".strip(), [], False)
    problems = [f"{problem['subject']}: {problem['message']}" for problem in summary.get("problems", ())]
    judged = "a check, an acceptance limit or the gate failed. See the report." if process.returncode else ""
    return Outcome(
        summary.get("error") or "\n".join(problems) or judged,
        summary.get("warnings", []),
        bool(summary.get("key")),
    )


def _outcome(
    deployment: Deployment, root: Path, settings: dict[str, Any], say: Callable[[str], None]
) -> Outcome:
    """A direct run follows a served one. It reuses the results of that, and does whatever Prefect failed to do."""
    arguments = ["--workspace", str(root), "--units", settings["units"]]
    if not deployment.has_server:  # each run is then a flow on a temporary server
        dask = ["--dask", settings["dask"]] if settings["dask"] else []
        return _run([*arguments, "--workers", str(settings["workers"]), *dask], say)
    if deployment.run() == "CANCELLED":
        return Outcome("it was cancelled in Prefect.", [], True)
    return _run([*arguments, "--direct"], say)


def watch(root: Path, settle: float, settings: dict[str, Any], say: Callable[[str], None]) -> None:
    """Run until interrupted. `settings` holds the `units`, `workers` and `dask` of each run."""
    root, delay, next_try = root.resolve(), 0.0, math.inf
    say(f"Watching {root}. Stop with Ctrl-C.")
    with Deployment(root, settings, say) as deployment:
        for has_changed in settled_changes(root, settle):
            deployment.serve()
            if not (has_changed or time.monotonic() >= next_try):
                continue
            outcome = _outcome(deployment, root, settings, say)
            delay = min(max(3 * settle, 0 if has_changed else 2 * delay), LONGEST_DELAY)
            next_try = math.inf if outcome.is_whole else time.monotonic() + delay
            ending = f"failed: {outcome.failure}" if outcome.failure else "done."
            again = "" if outcome.is_whole else f" Trying again in {delay:.0f} s."
            say(f"{time.strftime('%Y-%m-%d %H:%M:%S')} run {ending}{again}")
            for warning in outcome.warnings:
                say(f"  warning: {warning}")
