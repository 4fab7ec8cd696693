"""`run` and `watch` with no Prefect server configured, and with one that gives trouble."""

import json
import os
import shutil
import signal
import socket
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest
from cryoval.flows.orchestration.home import Home
from cryoval.flows.watch import listing, settled_changes
from helpers import MANIFEST, RUNS, STUDY, cli, rig, snapshot, write
from servers import BIN, eventually, free_port, marked, running, with_waiting_model

pytestmark = pytest.mark.xdist_group("temporary server")
USERS_FILES = {"prefect.db": b"work pools", "database-unfinished": b"", "named.db": b""}
# Python runs this at the start of every process, the embedded server's included.
SPY = """
import os, sys

def note(event, arguments):
    if event in ("socket.connect", "socket.bind", "socket.sendto", "socket.getaddrinfo"):
        address = arguments[0] if event == "socket.getaddrinfo" else arguments[1]
        with open(os.environ["SOCKET_LOG"], "a") as log:
            print(address[0] if isinstance(address, tuple) else address, file=log)

sys.addaudithook(note)
"""


@pytest.fixture(scope="module")
def first_runs(tmp_path_factory):
    """Two at once, after one that was interrupted while it made the database, behind a proxy at which nothing listens."""
    folder, proxy = tmp_path_factory.mktemp("first"), f"http://127.0.0.1:{free_port()}"
    environment = {
        name: value
        for name, value in os.environ.items()
        if name.lower() not in ("no_proxy", "prefect_api_url")
    }
    environment |= dict.fromkeys(("HTTP_PROXY", "http_proxy", "HTTPS_PROXY", "https_proxy"), proxy)
    paths = [
        str(write(folder / "spy", {"sitecustomize.py": SPY})),
        *filter(None, [os.environ.get("PYTHONPATH")]),
    ]
    environment |= {
        "XDG_CACHE_HOME": str(folder / "cache"),
        "PREFECT_HOME": str(write(folder / "users", USERS_FILES)),
        "PREFECT_API_DATABASE_CONNECTION_URL": f"sqlite+aiosqlite:///{folder / 'users/named.db'}",
        "TEST_MARK": str(folder),
        "SOCKET_LOG": str(folder / "log"),
        "PYTHONPATH": os.pathsep.join(paths),
    }
    # Prefect would crash on the first, and send the run elsewhere for the second.
    write(
        folder, {".env": "A=1".encode("utf-16"), "pyproject.toml": f'[tool.prefect]\napi.url = "{proxy}/api"'}
    )
    with running(BIN / "cryoval", "run", "-w", rig(folder / "a"), **environment) as interrupted:
        eventually(lambda: list(folder.glob("cache/cryoval/*/prefect.db")))
        os.killpg(interrupted.pid, signal.SIGINT)
        assert interrupted.wait(60) == 130
    runs = [
        subprocess.Popen(
            [sys.executable, "-m", "cryoval", "run", "--json", "-w", root],
            env=environment,
            cwd=folder,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )
        for root in (rig(folder / "a"), rig(folder / "b", RUNS, study=None))
    ]
    return folder, [(*run.communicate(timeout=400), run.returncode) for run in runs]


@pytest.fixture
def home(first_runs, monkeypatch):
    """That in which the first runs made the database."""
    monkeypatch.setenv("XDG_CACHE_HOME", str(first_runs[0] / "cache"))
    monkeypatch.setenv("PREFECT_HOME", str(first_runs[0] / "users"))
    monkeypatch.delenv("PREFECT_API_URL", raising=False)
    return Home()


@pytest.fixture
def workspace(first_runs, tmp_path):
    """A finished one, whose study has since been edited."""
    return rig(shutil.copytree(first_runs[0] / "a", tmp_path / "w"), study=STUDY.replace("3.0", "2.9"))


def recorded(home, table):
    with closing(sqlite3.connect(home.database, timeout=30)) as database:
        return database.execute(f"select name, state_type from {table} order by created").fetchall()


def test_a_file_that_is_being_written_is_left_until_it_settles(tmp_path):
    ticks = []

    def wait(_seconds):
        ticks.append(None)
        if len(ticks) <= 10 or len(ticks) == 30:
            write(tmp_path, {"raw_data/c/log.csv": "x" * len(ticks)})
        write(tmp_path, {"models/.ipynb_checkpoints/s.toml": "x" * len(ticks)})

    changes = filter(None, settled_changes(tmp_path, 4, wait))
    assert [next(changes) and len(ticks) for _ in range(2)] == [14, 34]


def test_watch_sees_into_linked_folders_and_the_files_that_a_manifest_names_elsewhere(tmp_path):
    manifest = MANIFEST.replace('"runs.csv"', '"../../../elsewhere/runs.csv"')
    root = rig(write(tmp_path, {"share/a.csv": "1", "elsewhere/runs.csv": RUNS}) / "w", manifest=manifest)
    (root / "raw_data/linked").symlink_to(tmp_path / "share")
    (tmp_path / "share/circle").symlink_to(tmp_path / "share")
    for name, is_seen in (("share/b.csv", True), ("elsewhere/runs.csv", True), ("elsewhere/b.csv", False)):
        before = listing(root)
        write(tmp_path, {name: "2"})
        assert (listing(root) != before) == is_seen


def test_first_runs_stay_on_loopback_whatever_the_proxy_and_the_folders_settings(first_runs):
    folder, runs = first_runs
    for out, err, status in runs:
        assert (status, err) == (0, "") and json.loads(out)["problems"] == json.loads(out)["warnings"] == []
    addresses = {line.strip("b'") for line in (folder / "log").read_text().split()}
    assert "127.0.0.1" in addresses and addresses <= {"127.0.0.1", "::1", "localhost"}


def test_a_database_in_the_users_prefect_home_or_one_that_they_name_is_never_opened(first_runs):
    assert {path.name: path.read_bytes() for path in (first_runs[0] / "users").iterdir()} == USERS_FILES


def test_run_is_a_prefect_flow_with_every_task_recorded(home):
    assert [state for _, state in recorded(home, "flow_run")] == ["COMPLETED"] * 8
    assert {(name, "COMPLETED") for name in ("ingest rig/runs", "fit rate", "score rate")} <= set(
        recorded(home, "task_run")
    )


def test_no_server_outlives_the_command(first_runs):
    assert not marked(first_runs[0])


def test_a_locked_database_costs_no_result(home, workspace):
    with closing(sqlite3.connect(home.database, timeout=30)) as database:
        database.execute("begin exclusive")
        result = cli("run", "-w", workspace, "--json")
    assert (
        result.status == 0 and result.json["studies"] and "prefect.db is locked" in result.json["warnings"][0]
    )


@pytest.mark.parametrize(
    ("trouble", "words"),
    [("damaged", "Delete it"), ("gone", "failed"), ("silent", "no answer"), ("file", "cannot be used")],
)
def test_nor_does_other_trouble_of_prefects(workspace, tmp_path, monkeypatch, trouble, words):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    write(tmp_path, {Home().folder if trouble == "file" else Home().database: b"no database" * 100})
    with socket.create_server(("127.0.0.1", 0)) as silent:
        ports = {"silent": silent.getsockname()[1], "gone": free_port()}
        monkeypatch.setenv(
            "PREFECT_API_URL", f"http://127.0.0.1:{ports[trouble]}/api" if trouble in ports else ""
        )
        monkeypatch.setattr(
            "cryoval.flows.orchestration.processes.PATIENCE", 1 if trouble == "silent" else 30
        )
        result = cli("run", "-w", workspace, "--json")
    assert result.status == 0 and result.json["studies"] and words in result.json["warnings"][0]
    assert cli("run", "-w", workspace, "--json").json["warnings"] == []  # nothing is left to do


@pytest.mark.skipif(not Path("/proc/self/environ").exists(), reason="needs /proc")
def test_ctrl_c_leaves_one_line_no_process_no_open_run_and_the_last_results(home, workspace):
    """`watch` starts `run`, so this interrupts both."""
    before, earlier = snapshot(workspace), len(recorded(home, "flow_run"))
    command = [BIN / "cryoval", "watch", "--settle", 0.2, "-w", with_waiting_model(workspace)]
    with running(*command, TEST_MARK=str(workspace)) as started:
        eventually((workspace / "busy").exists)
        os.killpg(started.pid, signal.SIGINT)
        said = started.communicate(timeout=60)[1].splitlines()
    assert started.returncode == 130 and [line.split()[0] for line in said] == ["Watching", "Interrupted."]
    eventually(lambda: not marked(workspace), 10)
    assert {state for _, state in recorded(home, "flow_run")[earlier:]} == {"COMPLETED", "CANCELLED"}
    assert all(
        path.read_bytes() == content for path, content in before.items() if path.parent.name == "results"
    )
