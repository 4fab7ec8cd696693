"""Every line, reading and row is used or left out with a cause. The logs are synthetic, and the counts made by eye."""

import cryoval
import numpy as np
import pytest
from cryoval.pipeline.ingest import file as ingest_file
from cryoval.pipeline.read import find, long
from helpers import cli, write

LOGS = """\
[tables.logs]
files = "{run}.csv"
key = ["run", "time"]
columns.run = { from = "{run}" }
columns.time = { from = "time", unit = "s" }
columns.power = { from = "power", unit = "W" }
columns.wall = { from = "wall", unit = "K" }
exclusions = [%s]

[tables.runs]
summarises = "logs"
reductions = [{ summary = "mean", of = "wall", column = "mean_wall" }]
exclusions = [%s]
"""
ONE_FILE = """\
[tables.log]
file = "log.csv"
key = "time"
columns.time = { from = 1, unit = "s" }
columns.wall = { from = 2, unit = "K" }
first_line = 2
"""
STUDY = 'data = "rig/runs"\nformula = "a + b * power"\noutput = "mean_wall"\nfit = { a = {}, b = {} }\n'


def logs(root, in_logs="", in_runs="", study=""):
    """Six runs of ten readings. The wall is at 300 K + 2 K/W, but is 50 K higher from 30 to 50 s in R2."""
    files = {"raw_data/rig/campaign.toml": LOGS % (in_logs, in_runs), "models/s.toml": STUDY + study}
    for run in range(1, 7):
        wall = np.full(10, 300 + 2.0 * run + 0.01 * (run % 2))
        wall[3:6] += 50 * (run == 2)
        rows = "".join(f"{10 * n},{run},{x:.2f}\n" for n, x in enumerate(wall))
        files[f"raw_data/rig/R{run}.csv"] = f"# Rig 2\ntime,power,wall\n{rows}"
    return write(root, files)


def causes(stage):
    return {(x["cause"], x["file"].rpartition("/")[2], x["line"], x["count"]) for x in stage["left_out"]}


def test_the_report_and_its_json_follow_the_readings_from_the_files_to_the_fit(tmp_path):
    door = '{ run = "R2", from = "30 s", to = "50 s", reason = "The <door> was open" }'
    logs(
        tmp_path, door, '{ row = "R5", reason = "A leak" }', 'exclude = [{ row = "R6", reason = "Too hot" }]'
    )
    (tmp_path / "raw_data/rig/R7.csv").write_text("time,power\n0,1\n")
    ledger = cli("report", "-w", tmp_path, "--json").json["accounts"]["s"]
    assert ledger["summary"] == "7 files (6 used), 60 readings (57 used), 6 runs (5 used), 4 fitted"
    stages = {stage["stage"]: stage for stage in ledger["stages"]}
    assert (stages["reading the file"]["entered"], stages["reading the file"]["used"]) == (72, 60)
    assert causes(stages["checking the readings"]) == {("excluded: The <door> was open", "R2.csv", 6, 3)}
    assert causes(stages["checking the runs"]) == {("excluded: A leak", "R5.csv", 3, 1)}
    assert causes(stages["the study"]) == {("Too hot", "R6.csv", 3, 1)}
    page = (tmp_path / "results/report.html").read_text(encoding="utf-8")
    assert f"<summary>{ledger['summary']}</summary>" in page
    assert "The &lt;door&gt; was open" in page and "R2.csv, lines 6 to 8" in page


@pytest.mark.parametrize(
    "exclusion",
    [
        'run = "R2", from = "30 s", to = "50 s"',
        'file = "R2.csv", from = "start + 25 s", to = "end - 35 s"',
        'from = "wall > 350", to = "0.9 min"',
    ],
)
def test_a_range_of_time_is_excluded_however_it_is_named(tmp_path, exclusion):
    logs(tmp_path, f'{{ {exclusion}, reason = "Door" }}')
    assert cryoval.table("rig/runs", workspace=tmp_path)["mean_wall"][1] == pytest.approx(304)
    assert (cryoval.table("rig/logs", workspace=tmp_path)["_excluded"] != "").sum() == 3
    passed_over = ["R1", "R3", "R4", "R5", "R6"] if exclusion.startswith("from") else []
    assert list(cryoval.check(workspace=tmp_path)["row"]) == passed_over


def test_a_run_in_which_the_end_of_an_exclusion_never_comes_is_named_unless_it_is_excluded(tmp_path):
    door = '{ from = "30 s", to = "wall < 350", reason = "Door" }'
    others = ", ".join(f'{{ run = "R{run}", reason = "A leak" }}' for run in (4, 5, 6))
    findings = cryoval.check(workspace=logs(tmp_path, f"{door}, {others}"))
    assert findings[["check", "row"]].to_numpy().tolist() == [["no_event", "R1"], ["no_event", "R3"]]
    assert "'Door' takes no reading from R1, because 'wall < 350' never comes true" in findings["message"][0]


@pytest.mark.parametrize(
    ("in_logs", "in_runs", "words"),
    [
        ('{ run = "r2", reason = "x" }', "", "no run 'r2'. Did you mean 'R2'"),
        ('{ from = "2 h", reason = "x" }', "", "no reading in this range"),
        ('{ run = "R2", line = 4, reason = "x" }', "", "either row or line"),
        ("", '{ row = "R9", reason = "x" }', "no row 'R9'"),
        ("", '{ from = "10 s", reason = "x" }', "is excluded in tables.logs"),
    ],
)
def test_an_exclusion_that_picks_nothing_is_refused(tmp_path, in_logs, in_runs, words):
    with pytest.raises(cryoval.InputError, match=f"campaign.toml, line .*{words}"):
        cryoval.table("rig/runs", workspace=logs(tmp_path, in_logs, in_runs))


@pytest.mark.parametrize(("nothing", "key"), [("", True), ("NaN", True), ("", False)])
def test_the_empty_tail_of_the_shorter_of_two_runs_is_no_row(tmp_path, nothing, key):
    rows = [
        f"{n},{300 - n},{n},{320 - n}" if n < 5 else f"{nothing},{nothing},{n},{320 - n}" for n in range(8)
    ]
    manifest = ONE_FILE if key else ONE_FILE.replace('key = "time"\n', "")
    files = {"raw_data/c/log.csv": "\n".join(["tA,A,tB,B", *rows]), "raw_data/c/campaign.toml": manifest}
    summary = cli("report", "-w", write(tmp_path, files), "--json").json
    assert summary["accounts"]["c/log"]["summary"] == "5 readings" and not summary["findings"]
    lines = summary["accounts"]["c/log"]["stages"][0]
    assert ("empty in every column of this table", "log.csv", 7, 3) in causes(lines)


def test_a_long_file_that_is_read_in_blocks_has_the_account_of_one_that_is_read_whole(tmp_path, monkeypatch):
    rows = [f"{n},{300 + np.sin(n):.3f}" for n in range(4000)]
    rows[2500:2500] = ["# the pump was changed"]
    exclusion = 'exclusions = [{ from = "900 s", to = "3000 s", reason = "Door" }]'
    files = {
        "raw_data/c/log.csv": "\n".join(["t,T", *rows, ""]),
        "raw_data/c/campaign.toml": ONE_FILE + exclusion,
    }
    whole = cryoval.run(workspace=write(tmp_path / "a", files), direct=True).accounts["c/log"]
    monkeypatch.setattr(long, "LONG", 10_000)
    monkeypatch.setattr(long, "BLOCK", 10_000)
    assert cryoval.run(workspace=write(tmp_path / "b", files), direct=True).accounts["c/log"] == whole
    assert whole.summary == "4,000 readings (1,899 used)" and whole.stages[0].entered == 4002


@pytest.mark.parametrize("fault", ["reader", "table"])
def test_a_stage_that_loses_a_row_stops_the_run(tmp_path, monkeypatch, fault):
    sort_lines, add_columns = find.sort_lines, ingest_file._add_columns

    def lose_a_row(source, named, table, *others):
        add_columns(source, named, table, *others)
        table.arrays.update(table.take(np.arange(1, len(table))).arrays)

    if fault == "reader":
        monkeypatch.setattr(
            find, "sort_lines", lambda grid, records, *x, **y: sort_lines(grid, records[1:], *x, **y)
        )
    else:
        monkeypatch.setattr(ingest_file, "_add_columns", lose_a_row)
        monkeypatch.setattr(ingest_file, "empty_rows", lambda *_: np.zeros(2, dtype=bool))
    write(
        tmp_path, {"raw_data/c/log.csv": "t,T\n0,300\n1,301\n2,302\n", "raw_data/c/campaign.toml": ONE_FILE}
    )
    with pytest.raises(cryoval.InputError, match="of 4 lines, 2 were used and 1 were left out"):
        cryoval.ingest(workspace=tmp_path)


@pytest.mark.parametrize("second", ["A,1", "R1,1"])
def test_a_first_row_that_could_be_read_as_units_is_a_row_if_it_is_like_the_next(tmp_path, second):
    manifest = '[tables.t]\nfile = "t.csv"\ncolumns = { run.from = "run", x.from = "x" }'
    write(tmp_path / "raw_data/c", {"t.csv": f"run,x\n{second}\nB,2\nC,3\n", "campaign.toml": manifest})
    assert len(cryoval.table("c/t", workspace=tmp_path)) == 3
