"""Faults that an unattended run meets. Each must leave the last good results whole, for the next run to mend."""

import errno
import json
import os
import shutil
import subprocess
import sys

import pytest
from cryoval.pipeline.ingest import file as ingest
from helpers import MANIFEST, RUNS, STUDY, cli, rig, snapshot, write

OTHER = {
    "raw_data/other/runs.csv": RUNS,
    "raw_data/other/campaign.toml": MANIFEST,
    "models/line.toml": 'formula = "a"\noutput = "frost_density"\ndata = "other/runs"\nfit.a = {}',
}
CHANGED = RUNS.replace("6.8", "7.0")


@pytest.fixture(scope="module")
def states(tmp_path_factory):
    """A finished workspace, and what its results become once a raw file has changed."""
    before = write(rig(tmp_path_factory.mktemp("before")), OTHER)
    after = write(rig(tmp_path_factory.mktemp("after"), CHANGED), OTHER)
    assert cli("report", "-w", before).status == cli("report", "-w", after).status == 0
    return before, results(after)


def results(root):
    return {
        path.relative_to(root): content
        for path, content in snapshot(root).items()
        if not path.name.startswith(".")
    }


@pytest.fixture
def workspace(states, tmp_path):
    return shutil.copytree(states[0], tmp_path / "w")


def assert_whole_and_mended(root, states):
    old, new = results(states[0]), states[1]
    assert all(content in (old.get(path), new.get(path)) for path, content in results(root).items())
    assert old.keys() <= results(root).keys()
    assert cli("report", "-w", root).status == 0
    assert results(root) == new and not list(root.rglob("*.tmp"))


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork")
@pytest.mark.parametrize(
    "moment", ["runs.parquet", "fit.json", "points.parquet", "parity.svg", "report.html", "summary.json"]
)
def test_a_kill_while_any_kind_of_file_is_being_written(workspace, states, moment):
    rig(workspace, CHANGED)
    if (child := os.fork()) == 0:
        sys.addaudithook(
            lambda event, args: (
                event == "os.rename" and str(args[1]).endswith(moment) and os.kill(os.getpid(), 9)
            )
        )
        try:
            cli("report", "-w", workspace)
        finally:
            os._exit(0)
    assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == -9
    assert_whole_and_mended(workspace, states)


def test_a_full_disk(workspace, states, monkeypatch):
    def full(_descriptor):
        raise OSError(errno.ENOSPC, "full")

    with monkeypatch.context() as patched:
        patched.setattr(os, "fsync", full)  # where a full disk shows last, after the data seemed written
        result = cli("report", "-w", rig(workspace, CHANGED))
    assert result.status == 2 and "No space left on device" in result.err
    assert_whole_and_mended(workspace, states)


def test_two_runs_at_once_in_one_workspace(workspace, states):
    command = [sys.executable, "-m", "cryoval", "report", "-w", rig(workspace, CHANGED)]
    runs = [subprocess.Popen(command, stdout=subprocess.DEVNULL) for _ in range(2)]
    assert [run.wait(300) for run in runs] == [0, 0] and results(workspace) == states[1]


def test_a_raw_file_that_changes_during_ingest(workspace, states, monkeypatch):
    def read_then_change(source, file, why_whole, read=ingest.read_layouts):
        for layout in read(source, file, why_whole):
            rig(workspace, CHANGED)
            yield layout

    with monkeypatch.context() as patched:
        patched.setattr(ingest, "read_layouts", read_then_change)
        cli("report", "-w", rig(workspace, RUNS.replace("6.8", "6.9")))
    assert cli("report", "-w", workspace).status == 0 and results(workspace) == states[1]


def test_a_deleted_campaign(workspace):
    shutil.rmtree(workspace / "raw_data/other")
    result = cli("report", "-w", workspace)
    assert result.status == 2 and "there is no table 'other/runs'" in result.err
    assert (workspace / "results/tables/other/runs.parquet").exists()
    (workspace / "models/line.toml").unlink()
    assert cli("report", "-w", workspace).status == 0 and not list((workspace / "results").rglob("*other*"))


@pytest.mark.parametrize(
    ("change", "subject"),
    [
        ({"manifest": "[tables"}, "campaign rig"),
        ({"runs": ""}, "table rig/runs"),
        ({"study": STUDY + "[outputs.frost_mass_rate]\ncolumn = 'none'"}, "study rate"),
    ],
    ids=range(3),
)
def test_one_bad_campaign_or_study_does_not_stop_the_others(workspace, change, subject):
    before = results(workspace)
    result = cli("report", "-w", rig(workspace, **change), "--json")
    assert result.status == 2 and [study["name"] for study in result.json["studies"]] == ["line"]
    assert subject in [problem["subject"] for problem in result.json["problems"]]
    page = (workspace / "results/report.html").read_text(encoding="utf-8")
    assert f"{subject} did not run" in page and str(workspace) not in page
    after = {path.as_posix(): content for path, content in results(workspace).items()}
    for path, content in before.items():
        assert path.parts[1] not in ("tables", "studies") or after[path.as_posix()] == content
        assert path.name != "report.html" or after["results/last-complete-report.html"] == content
    assert cli("report", "-w", rig(workspace)).status == 0 and results(workspace) == before


def test_a_model_file_that_cannot_be_run_stops_only_the_studies_that_need_it(workspace):
    model = """
        import cryoval
        from _lab_constants import DENSITY

        @cryoval.model("lab.flat", inputs={}, outputs={"frost_density": cryoval.Quantity("kg/m^3")})
        def flat():
            return {"frost_density": DENSITY}
    """
    write(workspace, {"models/m.py": model, "models/flat.toml": 'model = "lab.flat"\ndata = "rig/runs"'})
    result = cli("report", "-w", workspace, "--json")
    assert result.status == 2 and [study["name"] for study in result.json["studies"]] == ["line", "rate"]
    problems = {x["subject"]: "m.py, line 3" in x["message"] for x in result.json["problems"]}
    assert problems == {"model file m.py": True, "study flat": True}
    assert cli("models", "-w", workspace).status == 2
    assert cli("report", "-w", write(workspace, {"models/_lab_constants.py": "DENSITY = 50.0"})).status == 0


def test_studies_in_a_linked_folder_are_not_passed_over_in_silence(workspace, tmp_path_factory):
    (workspace / "models/more").symlink_to(write(tmp_path_factory.mktemp("more"), {"s.toml": STUDY}))
    assert "models/more is a link" in cli("report", "-w", workspace, "--json").json["warnings"][0]


def test_a_study_of_every_campaign_does_not_quietly_go_without_a_broken_one(workspace):
    write(
        rig(workspace, manifest="[tables"),
        {"models/line.toml": OTHER["models/line.toml"].replace("other/", "*/")},
    )
    result = cli("fit", "line", "-w", workspace)
    assert result.status == 2 and "rig/campaign.toml" in result.err
    assert json.loads((workspace / "results/studies/line/fit.json").read_text())["points"] == 4
