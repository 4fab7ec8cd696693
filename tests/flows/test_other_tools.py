"""A workspace under Git, on a read-only disk, and in a spreadsheet."""

import csv
import json
import os
import subprocess
import sys

import cryoval
import pytest
from cryoval.pipeline.workspace import keys
from helpers import RUNS, STUDY, cli, process, rig, write

IDENTITY = ["-c", "user.name=Test", "-c", "user.email=test@example.invalid"]


@pytest.mark.parametrize("own", [{}, {".gitattributes": "* text=auto\n"}], ids=["new", "with its own rules"])
def test_a_clone_that_converts_line_endings_has_the_same_raw_files(tmp_path, own):
    root = rig(cryoval.init(write(tmp_path / "w", own)))
    for arguments in (["init"], ["add", "."], [*IDENTITY, "commit", "-m", "Add a campaign"]):
        subprocess.run(["git", *arguments], cwd=root, check=True, capture_output=True)
    clone = ["git", "clone", "-c", "core.autocrlf=true", root, tmp_path / "clone"]
    subprocess.run(clone, check=True, capture_output=True)
    assert b"\r\n" in (tmp_path / "clone/models/rate.toml").read_bytes()
    assert (tmp_path / "clone/raw_data/rig/runs.csv").read_bytes() == RUNS.encode()
    assert all((root / name).read_text() == text for name, text in own.items())


def test_results_that_are_up_to_date_can_be_read_from_a_read_only_disk(tmp_path):
    def read_only(*arguments):
        """The folder is mounted read-only for this one process."""
        script = 'mount --bind "$0" "$0" && mount -o remount,bind,ro "$0" && exec "$@"'
        return subprocess.run(
            ["unshare", "-rm", "sh", "-c", script, tmp_path, *arguments], capture_output=True
        )

    if sys.platform != "linux" or os.system("command -v unshare >/dev/null") or read_only("true").returncode:
        pytest.skip("This needs a mount namespace.")
    cryoval.accept("rate", workspace=rig(tmp_path))
    cli("report", "-w", tmp_path)
    for command in (["trace", "rig/runs", "8", "frost_density"], ["score"], ["diff"], ["run"]):
        result = read_only(sys.executable, "-m", "cryoval", *command, "--json", "-w", tmp_path)
        assert (result.returncode, json.loads(result.stdout)) == (
            0,
            cli(*command, "--json", "-w", tmp_path).json,
        )
    stale = read_only(
        sys.executable, "-m", "cryoval", "score", "-w", rig(tmp_path, study=STUDY.replace("3.0", "2.9"))
    )
    assert stale.returncode == 2 and b"cannot be written (Read-only file system)" in stale.stderr


def test_signed_numbers_stay_numbers_in_a_csv_file_and_formulas_stay_text(tmp_path):
    cells = ["+2.310E+01", "-1.5e-3", "-.5", "+1+1", "-2e3*A1", "=1"]
    manifest = (
        '[tables.t]\nfile = "t.csv"\ncolumns.x = { from = "x", text = true }\ncolumns.n = { from = "n" }'
    )
    table = "n,x\n" + "".join(f"{n},{cell}\n" for n, cell in enumerate(cells))
    cli("report", "-w", write(tmp_path, {"raw_data/c/t.csv": table, "raw_data/c/campaign.toml": manifest}))
    (path,) = tmp_path.glob("results/csv/**/c/t.csv")
    with path.open(encoding="utf-8-sig") as stream:
        exported = [row["x"] for row in csv.DictReader(stream)]
    assert exported == [*cells[:3], *(f"'{cell}" for cell in cells[3:])]


@pytest.mark.parametrize(("library", "is_reused"), [("prefect", True), ("lmfit", False)])
def test_results_are_reused_under_another_version_of_prefect(tmp_path, monkeypatch, library, is_reused):
    before, versions = cryoval.fit(workspace=rig(tmp_path), quick=True)["rate"].key, keys.versions()
    monkeypatch.setattr(keys, "versions", lambda: versions | {library: "0.0.1"})
    monkeypatch.setattr(keys, "_code_key", keys._code_key.__wrapped__)
    assert (cryoval.fit(workspace=tmp_path, quick=True)["rate"].key == before) == is_reused


def test_what_a_c_library_prints_stays_out_of_the_json(tmp_path):
    result = process(
        "models", "--json", "-w", write(rig(tmp_path), {"models/m.py": "import os\nos.write(1, b'noise')"})
    )
    assert json.loads(result.stdout)["models"] and result.stderr == "noise"
