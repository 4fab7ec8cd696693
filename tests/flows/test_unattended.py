"""Real Prefect servers and Dask clusters, all on loopback."""

import json
import os
import shutil
import signal
import socket
import sqlite3
import subprocess
import sys
import textwrap
import threading
import time
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import httpx
import pytest
from cryoval.flows.orchestration.server import Home, Server
from cryoval.flows.orchestration.watch import settled_changes
from cryoval.pipeline.fit import stage
from helpers import RUNS, STUDY, cli, process, rig, snapshot, write

pytestmark = pytest.mark.xdist_group("server")
BIN = Path(sys.executable).parent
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


@pytest.fixture(scope="module")
def first_runs(tmp_path_factory):
    """Two at once, with no server yet, behind a proxy at which nothing listens."""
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
        "SOCKET_LOG": str(folder / "log"),
        "PYTHONPATH": os.pathsep.join(paths),
    }
    # Prefect would crash on the first, and send the run elsewhere for the second.
    write(
        folder, {".env": "A=1".encode("utf-16"), "pyproject.toml": f'[tool.prefect]\napi.url = "{proxy}/api"'}
    )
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
    yield folder, [(*run.communicate(timeout=400), run.returncode) for run in runs]
    for address in folder.glob("cache/cryoval/*/server.json"):
        address.unlink()


@pytest.fixture
def home(first_runs, monkeypatch):
    """That of the server which the first runs left warm."""
    monkeypatch.setenv("XDG_CACHE_HOME", str(first_runs[0] / "cache"))
    monkeypatch.delenv("PREFECT_API_URL", raising=False)
    return Home()


@pytest.fixture
def server(home):
    """The same server, as if it were the user's own."""
    address = home.running()
    return {"PREFECT_API_URL": address["url"], "PREFECT_API_AUTH_STRING": address["password"]}


@pytest.fixture
def workspace(first_runs, tmp_path):
    """A finished one, whose study has since been edited."""
    return rig(shutil.copytree(first_runs[0] / "a", tmp_path / "w"), study=STUDY.replace("3.0", "2.9"))


def ask(server, path, content=None):
    auth = tuple(server["PREFECT_API_AUTH_STRING"].split(":"))
    return httpx.post(
        f"{server['PREFECT_API_URL']}/{path}", json=content, auth=auth, trust_env=False, timeout=60
    ).json()


def recorded(home, table):
    with closing(sqlite3.connect(home.database, timeout=30)) as database:
        return database.execute(f"select name, state_type from {table} order by created").fetchall()


def marked(mark):
    """The processes that were started with this in their environment."""
    found = []
    for path in Path("/proc").glob("[0-9]*/environ"):
        with suppress(OSError):
            found += [path.parent.name] * (f"TEST_MARK={mark}\0".encode() in path.read_bytes())
    return found


def test_a_file_that_is_being_written_is_left_until_it_settles(tmp_path):
    ticks = []

    def wait(_seconds):
        ticks.append(None)
        if len(ticks) <= 10 or len(ticks) == 30:
            write(tmp_path, {"raw_data/c/log.csv": "x" * len(ticks)})
        write(tmp_path, {"models/.ipynb_checkpoints/s.toml": "x" * len(ticks)})

    changes = filter(None, settled_changes(tmp_path, 4, wait))
    assert [next(changes) and len(ticks) for _ in range(2)] == [14, 34]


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
    assert httpx.post(f"{home.running()['url']}/flow_runs/filter", trust_env=False).status_code == 401


def test_the_next_run_finds_the_server_warm_and_records_its_failure(home, workspace):
    before, result = home.running(), cli("run", "-w", rig(workspace, runs=""))
    assert result.status == 2 and "runs.csv" in result.err and home.running() == before
    assert ("ingest rig/runs", "FAILED") in recorded(home, "task_run")
    assert recorded(home, "flow_run")[-4][1] == "FAILED"


def test_watch_serves_a_deployment_and_tries_a_failed_run_again(server, workspace, tmp_path):
    def ended():
        runs = ask(server, "flow_runs/filter", {"sort": "EXPECTED_START_TIME_ASC"})
        return [run["state_type"] for run in runs if run["deployment_id"] and run["end_time"]]

    # The model fails at first, as one on a network drive might. No file that is watched changes.
    once = f"import os\nif not os.path.exists({str(tmp_path / 'mended')!r}):\n    1 / 0"
    with running(
        BIN / "cryoval", "watch", "--settle", 1, "-w", write(workspace, {"models/once.py": once}), **server
    ):
        eventually(lambda: "FAILED" in ended())
        (tmp_path / "mended").touch()
        eventually(lambda: "COMPLETED" in ended())
        (deployment,) = ask(server, "deployments/filter")
        ask(server, f"deployments/{deployment['id']}/create_flow_run", {"state": {"type": "SCHEDULED"}})
        eventually(lambda: ended().count("COMPLETED") == 2)
    assert any("| rate |" in artifact["data"] for artifact in ask(server, "artifacts/filter"))


def test_workers_give_the_results_of_a_serial_run_even_from_a_script_with_no_guard(
    server, workspace, tmp_path
):
    def results(root):
        return {path.relative_to(root): content for path, content in snapshot(root).items()}

    write(
        workspace,
        {"models/line.toml": 'formula = "a"\noutput = "frost_density"\ndata = "rig/runs"\nfit.a = {}'},
    )
    cluster, local = (shutil.copytree(workspace, tmp_path / name) for name in ("cluster", "local"))
    assert cli("report", "-w", workspace).status == 0
    port, quiet = free_port(), ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    address, server = f"tcp://127.0.0.1:{port}", server | {"DASK_LOGGING__DISTRIBUTED": "critical"}
    with (
        running(BIN / "dask", "scheduler", "--port", port, *quiet, **server),
        running(BIN / "dask", "worker", address, "--nthreads", 1, "--no-nanny", *quiet, **server),
    ):
        result = process("run", "--dask", address, "-w", cluster, "--json", **server)
    assert (result.returncode, result.stderr, json.loads(result.stdout)["warnings"]) == (0, "", [])
    script = (
        f"import cryoval\nprint(cryoval.run(workspace={str(local)!r}, units='files', workers=2).warnings)"
    )
    command = [sys.executable, write(tmp_path, {"script.py": script}) / "script.py"]
    assert subprocess.check_output(command, env=os.environ | server, text=True, timeout=300) == "[]\n"
    assert results(cluster) == results(local) == results(workspace)


def test_a_locked_database_costs_no_result(home, workspace):
    in_use = Server()  # or the server would be stopped after the trouble
    in_use.connect()
    with closing(sqlite3.connect(home.database, timeout=30)) as database:
        database.execute("begin exclusive")
        result = cli("run", "-w", workspace, "--json")
    in_use.release()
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
        monkeypatch.setattr("cryoval.flows.orchestration.recorded.PATIENCE", 1 if trouble == "silent" else 30)
        result = cli("run", "-w", workspace, "--json")
    assert result.status == 0 and result.json["studies"] and words in result.json["warnings"][0]
    assert cli("run", "-w", workspace, "--json").json["warnings"] == []  # nothing is left to do


def test_nor_does_a_server_that_goes_away_in_the_middle(home, server, workspace, monkeypatch):
    """The run reaches the server through a relay, which is cut during the fit."""
    links, target = (
        [socket.create_server(("127.0.0.1", 0))],
        ("127.0.0.1", httpx.URL(home.running()["url"]).port),
    )

    def pump(source, sink):
        with suppress(OSError):
            while data := source.recv(65536):
                sink.sendall(data)

    def relay():
        with suppress(OSError):
            while True:
                links.extend(pair := (links[0].accept()[0], socket.create_connection(target)))
                for ends in (pair, pair[::-1]):
                    threading.Thread(target=pump, args=ends, daemon=True).start()

    def cut_then_fit(*arguments, fit=stage.calibrate):
        for link in links:
            with suppress(OSError), link:
                link.shutdown(socket.SHUT_RDWR)
        return fit(*arguments)

    threading.Thread(target=relay, daemon=True).start()
    monkeypatch.setenv("PREFECT_API_URL", f"http://127.0.0.1:{links[0].getsockname()[1]}/api")
    monkeypatch.setenv("PREFECT_API_AUTH_STRING", server["PREFECT_API_AUTH_STRING"])
    monkeypatch.setattr(stage, "calibrate", cut_then_fit)
    result = cli("run", "-w", workspace, "--json")
    assert result.status == 0 and result.json["studies"] and "did not record" in result.json["warnings"][0]


@pytest.mark.skipif(not Path("/proc/self/environ").exists(), reason="needs /proc")
@pytest.mark.parametrize("command", [["watch", "--settle", 0.2], ["run"]], ids=["watch", "run"])
def test_ctrl_c_leaves_one_line_no_process_no_open_run_and_the_last_results(
    home, workspace, tmp_path, command
):
    """This comes last, since the interrupted run stops the server that nothing else is using."""
    busy = f"import time\nopen({str(tmp_path / 'busy')!r}, 'w').close()\n"
    model = '@cryoval.model("lab.slow", inputs={}, outputs={"frost_density": cryoval.Quantity("kg/m^3")})\n'
    model += "def slow():\n" + textwrap.indent(busy + "time.sleep(600)", "    ")
    write(
        workspace,
        {
            "models/slow.py": f"import cryoval\n{model}",
            "models/a.toml": 'model = "lab.slow"\ndata = "rig/runs"',
        },
    )
    before, earlier, in_use = snapshot(workspace), len(recorded(home, "flow_run")), Server()
    if command[0] == "watch":
        in_use.connect()
    with running(BIN / "cryoval", *command, "-w", workspace, TEST_MARK=str(tmp_path)) as started:
        eventually((tmp_path / "busy").exists)
        os.killpg(started.pid, signal.SIGINT)
        said = started.communicate(timeout=60)[1].splitlines()
    in_use.release()
    assert started.returncode == 130 and [line.split()[0] for line in said if "Watching" not in line] == [
        "Interrupted."
    ]
    assert not marked(tmp_path) and bool(home.running()) == (command[0] == "watch")
    assert {state for _, state in recorded(home, "flow_run")[earlier:]} == {"COMPLETED", "CANCELLED"}
    assert all(
        path.read_bytes() == content for path, content in before.items() if path.parent.name == "results"
    )
