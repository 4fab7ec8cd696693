"""Processes and servers for the tests of the flows. Everything listens on loopback."""

import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

from helpers import write

BIN = Path(sys.executable).parent
WAITING_MODEL = """
import os, pathlib, time
import cryoval

@cryoval.model("lab.waiting", inputs={}, outputs={"frost_density": cryoval.Quantity("kg/m^3")})
def waiting():
    root = pathlib.Path(__file__).parent.parent
    if not (root / "go").exists():
        (root / "busy").write_text(str(os.getpid()))
    while not (root / "go").exists():
        time.sleep(0.1)
    return {"frost_density": 50.0}
"""


def free_port():
    with socket.socket() as listener:
        listener.bind(("127.0.0.1", 0))
        return listener.getsockname()[1]


def eventually(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.2)
    return found


@contextmanager
def running(*command, **environment):
    """In a process group of its own, as a terminal would start it."""
    started = subprocess.Popen(
        list(map(str, command)),
        env=os.environ | environment,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job ignores it
    )
    with started:
        try:
            yield started
        finally:
            started.terminate()


def marked(mark):
    """The processes that were started with this in their environment."""
    found = []
    for path in Path("/proc").glob("[0-9]*/environ"):
        with suppress(OSError):
            found += [path.parent.name] * (f"TEST_MARK={mark}\0".encode() in path.read_bytes())
    return found


def with_waiting_model(root):
    """Its study writes the process's id to `busy`, and then waits for a file `go`."""
    return write(
        root,
        {"models/waiting.py": WAITING_MODEL, "models/a.toml": 'model = "lab.waiting"\ndata = "rig/runs"'},
    )
