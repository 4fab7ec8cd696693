"""Real Prefect servers and Dask clusters, all on loopback."""

import json
import os
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import httpx
import pytest
from cryoval.flows.watch import settled_changes
from helpers import RUNS, cli, process, rig, snapshot, write

BIN = Path(sys.executable).parent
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
        time.sleep(0.5)
    return found


@contextmanager
def running(*command, **environment):
    started = subprocess.Popen(
        list(map(str, command)),
        env=os.environ | environment,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    try:
        yield started
    finally:
        started.terminate()  # as a service manager does; a background job ignores Ctrl-C
        try:
            started.wait(30)
        finally:
            started.kill()


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    port, home = free_port(), {"PREFECT_HOME": str(tmp_path_factory.mktemp("prefect"))}
    url = f"http://127.0.0.1:{port}/api"
    with running(
        BIN / "prefect", "server", "start", "--host", "127.0.0.1", "--port", port, "--no-ui", **home
    ):
        eventually(lambda: socket.socket().connect_ex(("127.0.0.1", port)) == 0)
        yield home | {"PREFECT_API_URL": url}


def listed(server, kind):
    return httpx.post(f"{server['PREFECT_API_URL']}/{kind}/filter", trust_env=False, timeout=60).json()


def test_a_file_that_is_being_written_is_left_until_it_settles(tmp_path):
    ticks = []

    def wait(_seconds):
        ticks.append(None)
        if len(ticks) <= 10 or len(ticks) == 30:
            write(tmp_path, {"raw_data/c/log.csv": "x" * len(ticks)})

    changes = settled_changes(tmp_path, 4, wait)
    assert [next(changes) or len(ticks) for _ in range(2)] == [14, 34]


@pytest.mark.xdist_group("server")
def test_watch_serves_a_deployment_whose_runs_artifacts_and_failures_show(server, tmp_path):
    def finished():
        return [
            run["state_type"]
            for run in listed(server, "flow_runs")
            if run["deployment_id"] and run["end_time"]
        ]

    def steps_run():
        return sum(task["task_key"].startswith("step_task") for task in listed(server, "task_runs"))

    with running(BIN / "cryoval", "watch", "--settle", 1, "-w", rig(tmp_path), **server):
        assert eventually(finished) == ["COMPLETED"]
        assert "| rate |" in listed(server, "artifacts")[0]["data"]
        # The server refuses large parameters, which a workspace of real size would make.
        assert all(len(json.dumps(run["parameters"])) < 500 for run in listed(server, "flow_runs"))
        before = steps_run()
        write(tmp_path, {"raw_data/new/campaign.toml": "[tables"})
        eventually(lambda: "FAILED" in finished())
        assert steps_run() == before > 0  # nothing that was up to date ran again
    assert "campaign new did not run" in (tmp_path / "results/report.html").read_text(encoding="utf-8")


@pytest.mark.xdist_group("server")
def test_a_dask_cluster_gives_the_results_of_a_serial_run(server, tmp_path):
    def workspace(name):
        line = 'formula = "a"\noutput = "frost_density"\ndata = "rig/runs"\nfit.a = {}'
        return write(rig(tmp_path / name), {"models/line.toml": line})

    def results(name):
        return {
            path.relative_to(tmp_path / name): content for path, content in snapshot(tmp_path / name).items()
        }

    assert cli("report", "-w", workspace("serial")).status == 0
    address, quiet = (
        f"tcp://127.0.0.1:{(port := free_port())}",
        ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"],
    )
    with (
        running(BIN / "dask", "scheduler", "--port", port, *quiet, **server),
        running(BIN / "dask", "worker", address, "--nworkers", 2, "--nthreads", 1, *quiet, **server),
    ):
        result = process("run", "--dask", address, "-w", workspace("cluster"), **server)
    assert (result.returncode, result.stderr) == (0, "") and results("cluster") == results("serial")
    result = process("run", "--workers", 2, "-w", workspace("local"), **server)
    assert (result.returncode, result.stderr) == (0, "") and results("local") == results("serial")


def test_three_first_runs_at_once_behind_a_proxy_stay_on_loopback(tmp_path):
    proxy = f"http://127.0.0.1:{free_port()}"  # nothing listens there, so using it would fail the run
    environment = {
        name: value
        for name, value in os.environ.items()
        if name.lower() not in ("no_proxy", "prefect_api_url")
    }
    environment |= dict.fromkeys(("HTTP_PROXY", "http_proxy", "HTTPS_PROXY", "https_proxy"), proxy)
    paths = [
        str(write(tmp_path / "spy", {"sitecustomize.py": SPY})),
        *filter(None, [os.environ.get("PYTHONPATH")]),
    ]
    environment |= {
        "PREFECT_HOME": str(tmp_path / "home"),
        "SOCKET_LOG": str(tmp_path / "log"),
        "PYTHONPATH": os.pathsep.join(paths),
    }
    commands = [
        [sys.executable, "-m", "cryoval", "run", "--json", "-w", rig(tmp_path / name, RUNS, study=None)]
        for name in "abc"
    ]
    runs = [
        subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
        for command in commands
    ]
    for run in runs:
        out, err = run.communicate(timeout=400)
        assert (run.returncode, err) == (0, "") and json.loads(out)["problems"] == []
    addresses = {line.strip("b'") for line in (tmp_path / "log").read_text().split()}
    assert "127.0.0.1" in addresses and addresses <= {"127.0.0.1", "::1", "localhost"}
