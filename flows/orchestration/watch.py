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
from typing import NamedTuple

from ...pipeline.workspace.side_files import SideFiles
from .. import interrupt
from . import processes
from .deployment import FLOW, Deployment

WATCHED = ("raw_data", "models", "schemas", "accepted")
LONGEST_DELAY = 3600  # seconds before a failed run is tried again
POLL = 2  # seconds between questions to the server
Listing = frozenset[tuple[Path, int, int]]


def listing(root: Path) -> Listing:
    paths = [
        path
        for folder in WATCHED
        for path in (root / folder).rglob("*")
        if not any(part.startswith((".", "~", "__pycache__")) for part in path.relative_to(root).parts)
    ]
    found = set()
    for path in paths + SideFiles(root).paths:
        with suppress(OSError):  # it may have gone since it was listed
            if path.is_file():
                found.add((path, path.stat().st_size, path.stat().st_mtime_ns))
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
            process.wait(2)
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


def watch(root: Path, settle: float, options: Sequence[str], say: Callable[[str], None]) -> None:
    """Runs until it is interrupted. `options` are those of `cryoval run`."""
    root = root.resolve()
    deployment, delay, next_try, next_poll = Deployment(root, say), 0.0, math.inf, 0.0
    say(f"Watching {root} as deployment {FLOW}/{deployment.name}. Stop with Ctrl-C.")
    with interrupt.tidied_by(deployment.close):
        for has_changed in settled_changes(root, settle):
            asked_for = ""
            if time.monotonic() >= next_poll:
                asked_for, next_poll = deployment.asked_for(), time.monotonic() + POLL
            if not (has_changed or asked_for or time.monotonic() >= next_try):
                continue
            deployment.begin(asked_for)
            outcome = _run([*options, "--workspace", str(root)], say)
            deployment.end("FAILED" if outcome.failure else "COMPLETED", outcome.failure)
            delay = (
                0
                if outcome.is_whole
                else min(max(3 * settle, 0 if has_changed else 2 * delay), LONGEST_DELAY)
            )
            next_try = time.monotonic() + (delay or math.inf)
            ending = f"failed: {outcome.failure}" if outcome.failure else "done."
            say(
                f"{time.strftime('%Y-%m-%d %H:%M:%S')} run {ending}"
                + (f" Trying again in {delay:.0f} s." if delay else "")
            )
            for warning in outcome.warnings:
                say(f"  warning: {warning}")
