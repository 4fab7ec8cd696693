"""Our other processes. Each has a group of its own, so that a terminal's Ctrl-C reaches only the command."""

import os
import signal
import subprocess
import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

Process = subprocess.Popen[Any]


def start(arguments: Sequence[str], environment: Mapping[str, str], **settings: Any) -> Process:
    """Python, with these arguments."""
    paths = filter(None, os.environ.get("PYTHONPATH", "").split(os.pathsep))
    found_here = {"PYTHONPATH": os.pathsep.join(str(Path(path).absolute()) for path in paths)}
    if sys.platform == "win32":
        settings["creationflags"] = subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW
    else:
        settings["start_new_session"] = True
    return subprocess.Popen([sys.executable, "-P", *arguments], env={**environment, **found_here}, **settings)


def kill_group(leader: int) -> None:
    """With all that it has started."""
    if sys.platform == "win32":
        subprocess.run(["taskkill", "/F", "/T", "/PID", str(leader)], capture_output=True, check=False)
    else:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(leader, signal.SIGKILL)
