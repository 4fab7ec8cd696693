"""Faults in a user's model and settings, and those of Windows as far as they can be imitated. The data are synthetic."""

import json
import os
import subprocess
import sys
from pathlib import Path

import cryoval
import pytest
from filelock import FileLock
from helpers import cli, process, rig, snapshot, synthetic, write

COLUMNS = {"x": [1, 2, 3, 4, 5, 6], "y": [2.1, 3.9, 6.2, 7.9, 10.1, 11.8]}
SLOPE = 181.4 / 91  # Σxy / Σx², by hand
MODEL = """
import sys
from pathlib import Path
from cryoval import Quantity, model

HERE = Path(__file__).parent.parent
{top}

@model("lab.line", inputs={{"x": Quantity("")}}, parameters={{"a": Quantity("", default=1)}}, outputs={{"y": Quantity("")}})
def line(x, a):
    {body}
"""


def lab(root, body="return {'y': a * x}", top="", **settings):
    synthetic(root, COLUMNS, 'model = "lab.line"\nfit.a = {}\nbootstrap = 0', **settings)
    return write(root, {"models/line.py": MODEL.format(body=body, top=top)})


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("sys.exit(0)", "lab.line tried to end the program"),
        ("return {'y': (a * x)[:-1]}", "lab.line was given 6 rows and returned 5 values of y. Return one"),
        ("return {'y': (a * x)[:, None]}", "returned 6 × 1 values"),
    ],
)
def test_a_model_that_exits_or_gives_another_shape(tmp_path, body, words):
    result = cli("fit", "-w", lab(tmp_path, body))
    assert result.status == 2 and words in result.err and "line.py" in result.err


def test_a_check_whose_min_is_above_its_max(tmp_path):
    check = 'checks = [{ name = "n", column = "y", value = "y", min = 9, max = 1 }]'
    result = cli("check", "-w", lab(tmp_path, table=check))
    assert result.status == 2 and "campaign.toml, line 4" in result.err and "Swap them" in result.err


@pytest.mark.parametrize(
    ("path", "words"),
    [(r"data\t.csv", r"\t in this file's name is a tab"), (r"C:\Users\a.csv", "not valid TOML")],
)
def test_a_backslash_in_a_path(tmp_path, path, words):
    manifest = lab(tmp_path) / "raw_data/lab/campaign.toml"
    manifest.write_text(manifest.read_text().replace("data.csv", path))
    result = cli("check", "-w", tmp_path)
    assert result.status == 2 and words in result.err and "line 3" in result.err and "with /" in result.err


def test_an_editors_hidden_copy_is_no_study(tmp_path):
    root = lab(tmp_path / ".hidden")
    write(root, {"models/.ipynb_checkpoints/s-checkpoint.toml": (root / "models/s.toml").read_text()})
    assert list(cryoval.fit(workspace=root, quick=True)) == ["s"]


@pytest.mark.parametrize("place", ["raw_data/lab/k.txt", "notes/k.txt", "models/k.toml.txt", "models/_k.txt"])
@pytest.mark.parametrize("on_import", [False, True])
def test_a_file_that_a_model_reads_counts(tmp_path, place, on_import):
    read = f"float((HERE / '{place}').read_text())"
    lab(tmp_path, f"return {{'y': a * x * {'K' if on_import else read}}}", f"K = {read}" * on_import)
    for factor in (1, 2, 4, 1):
        fit = cryoval.fit(workspace=write(tmp_path, {place: str(factor)}), quick=True)["s"]
        assert fit.parameters["a"].value == pytest.approx(SLOPE / factor)


def test_a_run_that_waits_for_another_says_so(tmp_path):
    (rig(tmp_path) / "results").mkdir()
    with FileLock(tmp_path / "results/.lock"):
        run = subprocess.Popen(
            [sys.executable, "-m", "cryoval", "ingest", "-w", tmp_path], stderr=subprocess.PIPE, text=True
        )
        assert run.stderr.readline().startswith("Waiting for another run")
    assert run.communicate(timeout=200) and run.returncode == 0


def test_results_that_are_open_in_excel_are_named_and_the_rest_written(tmp_path, monkeypatch):
    root, held = (
        lab(tmp_path),
        ["csv/points/s.csv", "csv/constants.csv", "report.xlsx", "csv/points/gone.csv"],
    )
    write(root, {"models/gone.toml": (root / "models/s.toml").read_text()})
    assert cli("report", "-w", root).status == 0
    (root / "models/gone.toml").unlink()
    before = snapshot(lab(root, "return {'y': 2 * a * x + 1}"))

    def refusing(act):
        def guarded(*paths, **settings):
            if any(Path(path).as_posix().endswith(tuple(held)) for path in paths):
                raise PermissionError(13, "Access is denied")
            return act(*paths, **settings)

        return guarded

    with monkeypatch.context() as patched:
        for name in ("replace", "unlink"):
            patched.setattr(os, name, refusing(getattr(os, name)))
        result = cli("report", "-w", root, "--json")
    assert result.status == 0 and {text.split()[0] for text in result.json["warnings"]} == {
        f"results/{x}" for x in held
    }
    assert (root / "results/report.html").read_bytes() != before[root / "results/report.html"]
    assert cli("report", "-w", root, "--json").json["warnings"] == []
    assert all(
        snapshot(root).get(root / "results" / name) != before[root / "results" / name] for name in held
    )


def test_names_that_windows_cannot_keep(tmp_path):
    file = write(tmp_path, {"AUX.csv": "x (m),y (m)\n1,2\n2,4\n"}) / "AUX.csv"
    assert cryoval.add(file, "rig", workspace=tmp_path).tables == ["rig/aux-data"]
    for name, words in [
        ("com3", "cannot name a file"),
        ("Nul.old", "cannot name a file"),
        ("Rig", "one folder"),
    ]:
        with pytest.raises(cryoval.InputError, match=words):
            cryoval.add(file, name, workspace=tmp_path)


def test_such_names_still_open_where_they_can(tmp_path):
    for name in ("aux", "Lab", "lab"):
        synthetic(tmp_path, COLUMNS, "", campaign=name).joinpath("models/s.toml").unlink()
    if len(list(tmp_path.glob("raw_data/*"))) < 3:
        pytest.skip("these are one folder here")
    result = cli("report", "-w", tmp_path, "--json")
    assert result.status == 0 and ["Windows" in text for text in result.json["warnings"]] == [True, True]


def test_redirected_output_keeps_its_symbols(tmp_path):
    file = write(tmp_path, {"a.csv": "ΔT (K),R (µΩ)\n1,2\n2,4\n"}) / "a.csv"
    assert "ΔT" in process("peek", file, PYTHONIOENCODING="cp1252").stdout


def test_brackets_in_a_name_are_no_wildcard(tmp_path):
    write(tmp_path, {"run[1].csv": "wanted (m)\n1\n2\n", "run1.csv": "other (m)\n1\n2\n"})
    as_on_windows = (
        "import os, sys, types; from cryoval.flows.command import cli\n"
        "for name, module in list(sys.modules.items()):\n"
        "    if name in ('typer.core', 'click.core', 'typer._click.core'):\n"
        "        module.os = types.SimpleNamespace(**vars(os) | {'name': 'nt'})\n"
        "cli.main()"
    )
    shown = subprocess.check_output(
        [sys.executable, "-c", as_on_windows, "peek", "run[1].csv", "--json"], cwd=tmp_path
    )
    assert json.loads(shown)["tables"][0]["columns"][0]["name"].startswith("wanted")


def test_a_workspace_named_like_part_of_a_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(
        lab(Path("data")),
        {"raw_data/d/campaign.toml": "[tables", "models/s.toml": 'data = "lab/data"\nmodel = "lab.line"'},
    )
    assert (
        cli("report", "-w", "data", "--json")
        .json["problems"][0]["message"]
        .startswith("raw_data/d/campaign.toml")
    )


def test_a_blank_line_in_a_toa5_header(tmp_path):
    content = '"TOA5","a"\n\n"TS","Deg C"\n"","Avg"\n"2024-01-01 00:00:00",2.5\n'
    result = cli("peek", write(tmp_path, {"a.dat": content}) / "a.dat")
    assert result.status == 2 and "line 2" in result.err and "blank line" in result.err


def test_a_difference_that_is_named_in_camel_case_is_warned_of(tmp_path):
    synthetic(tmp_path, {"tempRise": [1.5, 2.5]}, "", {"tempRise": 'unit = "degC"'})
    assert cryoval.check(workspace=tmp_path)["check"].tolist() == ["heading"]
