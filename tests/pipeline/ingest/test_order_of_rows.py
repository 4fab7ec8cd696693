"""Logs whose rows are not in the order of time, and logs whose clock has no date. All are synthetic."""

import cryoval
import numpy as np
import pandas as pd
import pytest
from cryoval.pipeline.read import long
from helpers import write

TIME = 60.0 * np.arange(240)
NOISE = np.random.default_rng(3).normal(0, 1, len(TIME))
WALL = (300 - 20 * np.exp(-TIME / 600) + 0.02 * NOISE).round(3)
MASS = (20 - 1.5e-4 * TIME + 1e-4 * NOISE).round(5)
# The night in which Berlin's clocks went back.
MOMENTS = pd.Timestamp("2023-10-28 23:30", tz="Europe/Berlin") + pd.to_timedelta(TIME, unit="s")
CLOCKS = {
    "elapsed": (TIME, 'unit = "s"'),
    "dated": (MOMENTS.strftime("%Y-%m-%d %H:%M:%S"), 'timestamp = true, timezone = "Europe/Berlin"'),
    "past midnight": (MOMENTS.tz_convert("UTC").strftime("%H:%M:%S"), "timestamp = true"),
}
MANIFEST = """\
[tables.log]
file = "log.csv"
{key}
columns.time = {{ from = "time", {clock} }}
columns.wall = {{ from = "wall", unit = "K", uncertainty = 0.02 }}
columns.mass = {{ from = "mass", unit = "kg" }}
[tables.run]
summarises = "log"
reductions = [
    {{ summary = "first", of = "wall", column = "first" }},
    {{ summary = "integral", of = "wall", column = "area" }},
    {{ summary = "time_to", of = "wall", value = "290 K", column = "half" }},
    {{ summary = "mean", of = "wall", from = "wall > 295 K", to = "end - 1 h", column = "late" }},
]
[tables.point]
summarises = "log"
steady = {{ of = ["wall"] }}
[tables.boil]
summarises = "log"
constants = {{ fluid = "nitrogen", pressure = "1 atm", vapor_correction = "applied" }}
reductions = [{{ model = "insulation.boiloff_log" }}]
"""


def csv(step, **columns):
    return pd.DataFrame(columns)[::step].to_csv(index=False, lineterminator="\n")


def numbers(root, ref):
    return cryoval.table(ref, workspace=root).select_dtypes(float)


@pytest.mark.parametrize(
    ("clock", "key"), [("elapsed", ""), ("dated", ""), ("past midnight", 'key = "time"')]
)
def test_a_log_with_its_newest_row_first_reads_as_the_same_log_in_order(tmp_path, clock, key):
    stamps, settings = CLOCKS[clock]
    manifest = MANIFEST.format(key=key, clock=settings)
    for name, step in (("rising", 1), ("falling", -1)):
        log = csv(step, time=stamps, wall=WALL, mass=MASS)
        write(tmp_path / "raw_data" / name, {"log.csv": log, "campaign.toml": manifest})
    assert cryoval.check(workspace=tmp_path).empty
    for table in ("log", "run", "point", "boil"):
        pd.testing.assert_frame_equal(*(numbers(tmp_path, f"{x}/{table}") for x in ("rising", "falling")))
    run = numbers(tmp_path, "falling/run").iloc[0]
    assert run["area"] == pytest.approx(np.trapezoid(WALL, TIME))
    assert run["half"] == pytest.approx(600 * np.log(2), abs=3)
    assert cryoval.table("falling/log", workspace=tmp_path)["_line"][0] == len(TIME) + 1


def test_one_reversed_file_of_a_folder_is_turned_round_and_its_faults_keep_their_lines(tmp_path):
    manifest = """\
        [tables.log]
        files = "{run}.csv"
        key = ["run", "time"]
        columns = { run.from = "{run}", time = { from = "time", unit = "s" }, wall = { from = "wall", unit = "K" } }
        [tables.run]
        summarises = "log"
        reductions = [{ summary = "last", of = "wall", column = "last" }]
        """
    files = {"A.csv": csv(1, time=TIME, wall=WALL), "campaign.toml": manifest}
    files["B.csv"] = csv(-1, time=np.where(TIME[200] == TIME, 30, TIME), wall=(WALL + 1).round(3))
    write(tmp_path / "raw_data/c", files)
    assert cryoval.check(workspace=tmp_path)[["check", "line"]].to_numpy().tolist() == [
        ["gap", 40],
        ["time_backwards", 41],
    ]
    assert list(numbers(tmp_path, "c/run")["last"]) == pytest.approx([WALL[-1], WALL[-1] + 1])


def test_a_list_of_tests_keeps_its_order_and_is_still_summarised_along_its_time(tmp_path):
    manifest = """\
        [tables.tests]
        file = "tests.csv"
        columns = { time = { from = "time", unit = "s" }, power = { from = "power", unit = "W" } }
        [tables.all]
        summarises = "tests"
        reductions = [{ summary = "integral", of = "power", column = "energy" }]
        """
    files = {"tests.csv": "time,power\n30,1\n20,2\n10,4\n", "campaign.toml": manifest}
    write(tmp_path / "raw_data/c", files)
    assert list(numbers(tmp_path, "c/tests")["time"]) == [30, 20, 10]
    assert numbers(tmp_path, "c/all")["energy"][0] == pytest.approx(10 * 3 + 10 * 1.5)


@pytest.mark.parametrize("step", [1, -1])
def test_a_long_log_of_several_days_may_have_its_clock_time_as_the_key(tmp_path, monkeypatch, step):
    for name, size in {"LONG": 1000, "BLOCK": 1000, "HEAD": 60, "MAX_CUT": 40}.items():
        monkeypatch.setattr(long, name, size)
    time = 12 * 3600 + 1200.0 * np.arange(len(WALL))
    manifest = """\
        [tables.log]
        file = "log.csv"
        key = "time"
        columns = { time = { from = "time", timestamp = true }, wall = { from = "wall", unit = "K" } }
        exclusions = [{ row = "13:00:00", reason = "One" }, { row = "14:00:00 (day 3)", reason = "Another" }]
        """
    log = csv(step, time=pd.to_datetime(time, unit="s").strftime("%H:%M:%S"), wall=WALL)
    write(tmp_path / "raw_data/c", {"log.csv": log, "campaign.toml": manifest})
    assert cryoval.check(workspace=tmp_path).empty
    table = cryoval.table("c/log", workspace=tmp_path)
    assert list(table["time"]) == list(time)
    assert list(table["time"][table["_excluded"] != ""] / 3600) == [13, 48 + 14]


def test_add_drafts_the_steady_points_of_logs_with_their_newest_rows_first(tmp_path):
    logs = {f"run{n}.csv": csv(-1, **{"Time (s)": TIME, "Wall (K)": (WALL + n).round(3)}) for n in (1, 2)}
    cryoval.add(write(tmp_path / "logs", logs), "c", workspace=tmp_path)
    assert list(numbers(tmp_path, "c/steady")["wall"]) == pytest.approx([301, 302], abs=0.01)


ROWS = np.arange(len(TIME))
SHUFFLED = np.random.default_rng(4).permutation(ROWS)
DISORDERS = {
    "shuffled": SHUFFLED,
    "sorted by another column": np.argsort(NOISE.round()),
    "pieces in the order of their names": np.concatenate([ROWS[100:], ROWS[30:100], ROWS[:30]]),
}
KEPT = 'acknowledged = [{ check = "time_backwards", reason = "Joined by name", keep_row = true }]'


@pytest.mark.parametrize(
    ("disorder", "clock", "key"),
    [
        ("shuffled", "dated", ""),
        ("shuffled", "elapsed", ""),
        ("sorted by another column", "elapsed", 'key = "time"'),
        ("pieces in the order of their names", "elapsed", KEPT),
    ],
)
def test_a_log_that_is_out_of_order_gives_the_results_of_the_log_in_order(tmp_path, disorder, clock, key):
    stamps, settings = CLOCKS[clock]
    if clock == "dated":
        stamps, settings = MOMENTS.tz_convert("UTC").strftime("%Y-%m-%d %H:%M:%S"), "timestamp = true"
    for name, rows in (("rising", ROWS), ("mixed", DISORDERS[disorder])):
        log = csv(1, time=np.asarray(stamps)[rows], wall=WALL[rows], mass=MASS[rows])
        manifest = MANIFEST.format(key=key, clock=settings)
        write(tmp_path / "raw_data" / name, {"log.csv": log, "campaign.toml": manifest})
    for table in ("run", "boil"):
        pd.testing.assert_frame_equal(*(numbers(tmp_path, f"{x}/{table}") for x in ("rising", "mixed")))
    assert numbers(tmp_path, "mixed/run")["area"][0] == pytest.approx(np.trapezoid(WALL, TIME))


OF_RUNS = """\
[tables.log]
file = "log.csv"
key = ["run", "line"]
columns.run = { from = "run", text = true }
columns.line = { from = "line", unit = "1" }
columns.time = { from = "time", unit = "s" }
columns.wall = { from = "wall", unit = "K" }
acknowledged = [{ check = "time_backwards", reason = "Seen", keep_row = true }]
[tables.runs]
summarises = "log"
reductions = [
    { summary = "integral", of = "wall", column = "area" },
    { summary = "mean", of = "wall", from = "wall > 281 K", column = "late" },
    { summary = "max", of = "wall", column = "peak" },
    { model = "lab.rise" },
]
"""
RISE = """\
from cryoval import Quantity, model

HISTORIES = {"time": Quantity("s", history=True), "wall": Quantity("K", history=True)}


@model("lab.rise", inputs=HISTORIES, outputs={"rise": Quantity("delta_K")}, equation="", source="")
def rise(time, wall):
    return {"rise": wall[-1] - wall[0]}


@model(
    "lab.ramp",
    inputs={"time": HISTORIES["time"]},
    parameters={"rate": Quantity("K/s", default=1)},
    outputs={"wall": Quantity("K")},
    equation="",
    source="",
)
def ramp(time, rate):
    return {"wall": 280 + rate * (time - time[0])}
"""
# Each is a run of 14 readings. Only the first two show their order.
TIMES = {
    "in order": np.arange(14.0),
    "swapped": np.array([0, 1, 2, 8, 9, 10, 3, 4, 5, 6, 7, 11, 12, 13.0]),
    "restarted": np.append(np.arange(8), np.arange(6)),
    "restarted between readings": np.append(np.arange(8), np.arange(6) + 0.5),
    "reset": np.append(500 + np.arange(8), np.arange(6)),
    "mistyped": np.where(np.arange(14) == 5, 500, np.arange(14)),
}


def runs_of_all_kinds(root):
    time = np.concatenate(list(TIMES.values()))
    log = csv(1, run=np.repeat(list(TIMES), 14), line=range(len(time)), time=time, wall=280 + time / 2)
    files = {"raw_data/c/log.csv": log, "raw_data/c/campaign.toml": OF_RUNS, "models/lab.py": RISE}
    return write(root, files)


def test_a_run_whose_order_is_not_known_gives_only_what_needs_no_order(tmp_path):
    runs = cryoval.table("c/runs", workspace=runs_of_all_kinds(tmp_path)).set_index("run")
    known, unknown = list(TIMES)[:2], list(TIMES)[2:]
    for run in known:  # of the straight line 280 + t / 2, from 0 to 13 s
        assert list(runs.loc[run, ["area", "late", "rise"]]) == pytest.approx([13 * 283.25, 284, 6.5])
    assert runs.loc[unknown, ["area", "late", "rise"]].isna().all(axis=None)
    assert list(runs["peak"]) == [280 + time.max() / 2 for time in TIMES.values()]
    said = cryoval.check(workspace=tmp_path).query("check == 'no_result'")
    assert said.groupby("column")["count"].sum().to_dict() == dict.fromkeys(["area", "late", "rise"], 4)
    assert said["message"].str.contains("time goes back from 7 to 0 s at line 38").all()


def test_a_fit_does_not_follow_a_history_backwards(tmp_path):
    study = 'data = "c/log"\nmodel = "lab.ramp"\nfit.rate = {}'
    write(runs_of_all_kinds(tmp_path), {"models/s.toml": study})
    fit = cryoval.fit(workspace=tmp_path, quick=True)["s"]
    assert fit.parameters["rate"].value == pytest.approx(0.5)
    assert sum("follows the rows in their order" in warning for warning in fit.warnings) == len(TIMES) - 1


def test_an_exclusion_finds_its_event_in_the_order_of_time(tmp_path):
    manifest = """\
        [tables.log]
        file = "log.csv"
        columns = { time = { from = "time", unit = "s" }, wall = { from = "wall", unit = "K" } }
        exclusions = [{ from = "wall > 282 K", reason = "Too warm" }]
        """
    for name in ("swapped", "restarted"):
        log = csv(1, time=TIMES[name], wall=280 + TIMES[name] / 2)
        write(tmp_path / name / "raw_data/c", {"log.csv": log, "campaign.toml": manifest})
    table = cryoval.table("c/log", workspace=tmp_path / "swapped")
    assert sorted(table["time"][table["_excluded"] == ""]) == [0, 1, 2, 3, 4]
    with pytest.raises(cryoval.InputError, match="goes back from 7 to 0 s at line 10"):
        cryoval.table("c/log", workspace=tmp_path / "restarted")
