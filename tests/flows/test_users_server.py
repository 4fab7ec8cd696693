"""The flows as a user of Prefect meets them, on a real server with CSRF protection. All is on loopback."""

import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import suppress

import httpx
import pytest
from helpers import RUNS, STUDY, cli, process, rig, snapshot, write
from servers import BIN, eventually, free_port, marked, running, with_waiting_model

pytestmark = pytest.mark.xdist_group("user's server")
MISPRINT = RUNS.replace("9,16,100", "9,160,100")
FINDING = "raw_data/rig/runs.csv, line 3: test 9, air_temperature (column 2) is '160'"
QUIET_DASK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Server:
    def __init__(self, url, environment):
        self.url, self.environment = url, environment

    def ask(self, path, content=None):
        with httpx.Client(base_url=self.url, trust_env=False, timeout=60) as client:
            token = client.get("csrf-token", params={"client": "test"}).json()["token"]
            headers = {"Prefect-Csrf-Token": token, "Prefect-Csrf-Client": "test"}
            return client.post(path, json=content or {}, headers=headers).raise_for_status().json()

    def runs(self, workspace):
        """Those on this workspace, in order, each with the name of its `flow`."""
        names = {flow["id"]: flow["name"] for flow in self.ask("flows/filter")}
        runs = self.ask("flow_runs/filter", {"sort": "EXPECTED_START_TIME_ASC"})
        return [
            x | {"flow": names[x["flow_id"]]}
            for x in runs
            if x["parameters"].get("workspace") == str(workspace)
        ]

    def states(self, workspace):
        return [(run["flow"].removeprefix("cryoval-"), run["state_type"]) for run in self.runs(workspace)]

    def of(self, run, kind):
        if kind == "task_runs":
            return self.ask("task_runs/filter", {"flow_runs": {"id": {"any_": [run["id"]]}}})
        return self.ask(f"{kind}/filter", {kind: {"flow_run_id": {"any_": [run["id"]]}}})

    def log(self, run):
        return "\n".join(line["message"] for line in self.of(run, "logs"))

    def python(self, folder, script):
        command = [sys.executable, write(folder, {"script.py": script}) / "script.py"]
        done = subprocess.run(
            command, env=os.environ | self.environment, capture_output=True, text=True, timeout=400
        )
        assert done.returncode == 0, done.stderr
        return done.stdout


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder, port = tmp_path_factory.mktemp("server"), free_port()
    url = f"http://127.0.0.1:{port}/api"
    environment = {
        "PREFECT_HOME": str(folder),
        "XDG_CACHE_HOME": str(folder / "cache"),
        "NO_PROXY": "127.0.0.1",
    }
    settings = {"PREFECT_SERVER_API_CSRF_PROTECTION_ENABLED": "true", "PREFECT_UI_ENABLED": "false"}

    def is_up():
        with suppress(httpx.TransportError):
            return httpx.get(f"{url}/health", trust_env=False).is_success

    with running(
        BIN / "prefect", "server", "start", "--host", "127.0.0.1", "--port", port, **environment, **settings
    ):
        eventually(is_up)
        yield Server(url, environment | {"PREFECT_API_URL": url})


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    root = rig(tmp_path_factory.mktemp("finished"))
    assert cli("report", "-w", root).status == 0
    return root


@pytest.fixture
def workspace(finished, tmp_path):
    """A finished one, whose study has since been edited."""
    return rig(shutil.copytree(finished, tmp_path / "w"), study=STUDY.replace("3.0", "2.9"))


def test_a_failed_check_fails_the_run_on_the_server_that_a_profile_names(server, workspace, tmp_path):
    environment = server.environment | {"PREFECT_HOME": str(tmp_path / "home")}
    setting = f"PREFECT_API_URL={environment.pop('PREFECT_API_URL')}"
    subprocess.run([BIN / "prefect", "config", "set", setting], env=os.environ | environment, check=True)
    result = process("run", "--gate", "--json", "-w", rig(workspace, MISPRINT), **environment)
    assert (result.returncode, json.loads(result.stdout)["warnings"]) == (1, [])
    assert server.states(workspace) == [
        ("run", "FAILED"),
        ("ingest", "FAILED"),
        ("calibrate", "COMPLETED"),
        ("validate", "FAILED"),
    ]
    run = server.runs(workspace)[0]
    log = server.log(run)
    assert FINDING in run["state"]["message"] and FINDING in log
    assert "rate. Validity: " in log and "Traceback" not in log
    artifacts = {artifact["key"]: artifact["data"] for artifact in server.of(run, "artifacts")}
    assert (
        "| rate |" in artifacts["cryoval-summary"]
        and json.loads(artifacts["cryoval-studies"])[0]["Study"] == "rate"
    )
    assert (workspace / "results/report.html").as_uri() in artifacts["cryoval-report"]


def test_the_flows_nest_in_a_users_flow_and_each_can_be_called_alone(server, workspace, tmp_path):
    """The gate is then failed by data whose rates are three times the accepted ones."""
    tripled = RUNS + "21,18,66,-8,20.4,0.08\n22,16,100,-3,27.6,0.06\n23,9,100,-12,14.7,0.03\n"
    script = f"""
        import pathlib, shutil, cryoval
        from prefect import flow

        root = pathlib.Path({str(workspace)!r})

        @flow
        def nightly():
            print(cryoval.flows.ingest(root), list(cryoval.flows.calibrate(root)))
            print(cryoval.flows.validate(root).report, cryoval.flows.run(root).studies[0].name)

        nightly()
        cryoval.accept("rate", workspace=root)
        (root / "raw_data/rig/runs.csv").write_text({tripled!r})
        print(cryoval.flows.run(root, return_state=True).name)
        try:
            cryoval.flows.run(root, gate=True)
        except cryoval.InputError as error:
            print(error.status, error.summary.changes[0].fails, "rate does not pass the gate" in str(error))
        shutil.copytree(root / "raw_data/rig", root / "raw_data/in_no_study")
        (root / "raw_data/in_no_study/runs.csv").write_text({MISPRINT!r})
        print(cryoval.flows.calibrate(root, return_state=True).name)
        (root / "raw_data/rig/runs.csv").write_text({MISPRINT!r})
        print(cryoval.flows.calibrate(root, return_state=True).name)
    """
    printed = server.python(tmp_path, script).splitlines()
    assert printed == [
        "[] ['rate']",
        "results/report.html rate",
        "Completed",
        "1 True True",
        "Completed",
        "Failed",
    ]
    assert server.states(workspace)[:4] == [
        (x, "COMPLETED") for x in ("ingest", "calibrate", "validate", "run")
    ]
    assert all(run["parent_task_run_id"] for run in server.runs(workspace)[:4])


def test_a_task_is_tried_again_after_a_locked_file_and_never_after_bad_input(server, workspace):
    model = f"""
        import errno, pathlib, cryoval

        @cryoval.model("lab.locked", inputs={{}}, outputs={{"frost_density": cryoval.Quantity("kg/m^3")}})
        def locked():
            if not (tried := pathlib.Path({str(workspace / "tried")!r})).exists():
                tried.touch()
                raise PermissionError(errno.EACCES, "Another program has the file open")
            return {{"frost_density": 50.0}}
    """
    studies = {
        "models/locked.toml": 'model = "lab.locked"\ndata = "rig/runs"',
        "models/bad.toml": 'formula = "a*tmperature"\noutput = "frost_density"\ndata = "rig/runs"\nfit.a = {}',
    }
    result = process(
        "run", "--json", "-w", write(workspace, studies | {"models/m.py": model}), **server.environment
    )
    assert result.returncode == 2 and [x["subject"] for x in json.loads(result.stdout)["problems"]] == [
        "study bad"
    ]
    tasks = {
        x["name"]: (x["state_type"], x["run_count"])
        for x in server.of(server.runs(workspace)[2], "task_runs")
    }
    assert tasks == {"fit bad": ("FAILED", 1), "fit locked": ("COMPLETED", 2), "fit rate": ("COMPLETED", 1)}


def test_a_work_pool_runs_the_deployed_flow_and_a_bad_campaign_fails_it(server, workspace, tmp_path):
    server.ask("work_pools/", {"name": "lab", "type": "process"})
    script = f"""
        from cryoval.flows import run
        from prefect import flow

        if __name__ == "__main__":
            deployed = flow.from_source(source={str(tmp_path)!r}, entrypoint="script.py:run")
            parameters = {{"workspace": {str(workspace)!r}, "gate": True}}
            print(deployed.deploy("nightly", work_pool_name="lab", parameters=parameters, print_next_steps=False))
    """
    deployment = server.python(tmp_path, script).split()[-1]
    shutil.copytree(workspace / "raw_data/rig", workspace / "raw_data/today")
    write(workspace, {"raw_data/today/runs.csv": MISPRINT.replace("0.0", "0.1")})
    server.ask(f"deployments/{deployment}/create_flow_run")
    worker = [BIN / "prefect", "worker", "start", "--pool", "lab", "--run-once"]
    subprocess.run(
        worker, env=os.environ | server.environment, cwd=tmp_path, capture_output=True, timeout=400
    )
    run = server.runs(workspace)[0]
    assert run["state_type"] == "FAILED" and FINDING.replace("rig", "today") in server.log(run)


def test_a_user_can_serve_the_flow_on_a_schedule(server, finished, tmp_path):
    script = f"""
        import cryoval

        if __name__ == "__main__":
            cryoval.flows.run.serve("often", interval=5, limit=1, parameters={{"workspace": {str(finished)!r}}})
    """
    command = ["env", "-C", write(tmp_path, {"serve.py": script}), sys.executable, "serve.py"]
    with running(
        *command, PREFECT_RUNNER_POLL_FREQUENCY="1", PREFECT_LOGGING_LEVEL="ERROR", **server.environment
    ):
        eventually(lambda: ("run", "COMPLETED") in server.states(finished))


@pytest.mark.parametrize("stop", ["cancel", "ctrl-c"])
def test_a_run_stops_in_the_middle_of_a_task(server, workspace, stop):
    command = [BIN / "cryoval", "run", "-w", with_waiting_model(workspace)]
    with running(*command, TEST_MARK=str(workspace), **server.environment) as started:
        eventually((workspace / "busy").exists)
        if stop == "cancel":
            server.ask(
                f"flow_runs/{server.runs(workspace)[0]['id']}/set_state", {"state": {"type": "CANCELLING"}}
            )
        else:
            os.killpg(started.pid, signal.SIGINT)
        (said,) = started.communicate(timeout=60)[1].splitlines()
    assert (started.returncode, "cancelled" in said) == ((1, True) if stop == "cancel" else (130, False))
    assert server.states(workspace) == [
        ("run", "CANCELLED"),
        ("ingest", "COMPLETED"),
        ("calibrate", "CANCELLED"),
    ]
    assert not marked(workspace)


def test_watch_serves_the_flow_tries_a_failed_run_again_and_keeps_its_schedule(server, workspace, tmp_path):
    def ended():
        return [
            run["state_type"] for run in server.runs(workspace) if run["deployment_id"] and run["end_time"]
        ]

    def deployment():
        (found,) = server.ask("deployments/filter", {"flows": {"name": {"any_": ["cryoval-watch"]}}})
        return found

    # The model fails at first, as one on a network drive might. No file that is watched changes.
    once = f"import os\nif not os.path.exists({str(tmp_path / 'mended')!r}):\n    1 / 0"
    command = [BIN / "cryoval", "watch", "--settle", 0.5, "-w", write(workspace, {"models/once.py": once})]
    with running(*command, TEST_MARK=str(workspace), **server.environment) as started:
        eventually(lambda: "FAILED" in ended())
        started.stderr.readline(), started.stderr.readline()
        assert "Trying again" in started.stderr.readline()
        (tmp_path / "mended").touch()
        eventually(lambda: "COMPLETED" in ended())
        server.ask(f"deployments/{deployment()['id']}/schedules", [{"schedule": {"cron": "0 3 1 1 *"}}])
    eventually(lambda: not marked(workspace), 10)
    with running(*command, **server.environment):
        eventually(lambda: ended().count("COMPLETED") == 2)
    (schedule,) = deployment()["schedules"]
    assert (schedule["schedule"]["cron"], schedule["active"], deployment()["paused"]) == (
        "0 3 1 1 *",
        True,
        False,
    )


def results(root):
    return {path.relative_to(root): content for path, content in snapshot(root).items()}


def test_local_workers_give_the_results_of_a_serial_run_even_from_a_script_with_no_guard(
    server, workspace, tmp_path
):
    write(
        workspace,
        {"models/line.toml": 'formula = "a"\noutput = "frost_density"\ndata = "rig/runs"\nfit.a = {}'},
    )
    spread = shutil.copytree(workspace, tmp_path / "spread")
    script = (
        f"import cryoval\nprint(cryoval.run(workspace={str(spread)!r}, units='files', workers=2).warnings)"
    )
    assert server.python(tmp_path, script) == "[]\n"
    assert cli("report", "-w", workspace).status == 0 and results(spread) == results(workspace)


def test_a_run_finishes_with_a_warning_when_the_only_dask_worker_dies(server, workspace):
    port, quiet = free_port(), server.environment | {"DASK_LOGGING__DISTRIBUTED": "critical"}
    address = f"tcp://127.0.0.1:{port}"
    with (
        running(BIN / "dask", "scheduler", "--port", port, *QUIET_DASK, **quiet),
        running(
            BIN / "dask", "worker", address, "--nthreads", 1, "--no-nanny", *QUIET_DASK, **quiet
        ) as worker,
    ):

        def kill_when_busy():
            if eventually(lambda: (workspace / "busy").exists() and (workspace / "busy").read_text()) == str(
                worker.pid
            ):
                worker.kill()
            (workspace / "go").touch()

        threading.Thread(target=kill_when_busy, daemon=True).start()
        result = process("run", "--dask", address, "--json", "-w", with_waiting_model(workspace), **quiet)
    summary = json.loads(result.stdout)
    assert (
        result.returncode == 0
        and len(summary["studies"]) == 2
        and "workers were lost" in summary["warnings"][0]
    )


def test_a_server_that_goes_away_in_the_middle_costs_no_result(server, workspace, monkeypatch):
    """The run reaches the server through a relay, which is cut during a fit."""
    links = [socket.create_server(("127.0.0.1", 0))]

    def pump(source, sink):
        with suppress(OSError):
            while data := source.recv(65536):
                sink.sendall(data)
            sink.shutdown(socket.SHUT_RDWR)

    def relay():
        with suppress(OSError):
            while True:
                pair = (
                    links[0].accept()[0],
                    socket.create_connection(("127.0.0.1", httpx.URL(server.url).port)),
                )
                links.extend(pair)
                for ends in (pair, pair[::-1]):
                    threading.Thread(target=pump, args=ends, daemon=True).start()

    def cut_when_busy():
        eventually((workspace / "busy").exists)
        monkeypatch.setattr("cryoval.flows.orchestration.processes.PATIENCE", 3)
        time.sleep(2)  # the command takes up the shorter patience with the server's next answer
        for link in links:
            with suppress(OSError), link:
                link.shutdown(socket.SHUT_RDWR)
        (workspace / "go").touch()

    for name, value in server.environment.items():
        monkeypatch.setenv(name, value)
    monkeypatch.setenv("PREFECT_API_URL", f"http://127.0.0.1:{links[0].getsockname()[1]}/api")
    for work in (relay, cut_when_busy):
        threading.Thread(target=work, daemon=True).start()
    result = cli("run", "-w", with_waiting_model(workspace), "--json")
    assert (
        result.status == 0
        and len(result.json["studies"]) == 2
        and "did not record" in result.json["warnings"][0]
    )
