"""Runs and rows that find no partner in a join, and the ways in which a join may go. Data are synthetic."""

import cryoval
import numpy as np
import pytest
from helpers import synthetic, write

TWO_LOGS = """\
[tables.fast]
file = "fast.csv"
key = ["run", "time"]
columns.run = { from = "run" }
columns.time = { from = "time", unit = "s"%s }
joins = [{ table = "slow", on = "time", columns = ["p"]%s }]

[tables.slow]
file = "slow.csv"
key = ["run", "time"]
columns.run = { from = "run" }
columns.time = { from = "time", unit = "s" }
columns.p = { from = "p", unit = "Pa"%s }
"""
SHEET = """\
[tables.sheet]
file = "sheet.csv"
key = "run"
columns.run = { from = "run", text = true }
columns.depth = { from = "depth", unit = "m" }

[tables.logs]
files = "logs/{run}.csv"
key = ["run", "time"]
run_sheet = { table = "sheet", on = ["run"] }
columns.run = { from = "{run}" }
columns.time = { from = "time", unit = "s" }
"""


def joined(root, fast, slow, keys="", on_time="", on_p=""):
    files = {
        "campaign.toml": TWO_LOGS % (on_time, keys, on_p),
        "fast.csv": "run,time\n" + "".join(f"{run},{time}\n" for run, time in fast),
        "slow.csv": "run,time,p\n" + "".join(f"{run},{time},{p}\n" for run, time, p in slow),
    }
    write(root / "raw_data/c", files)
    return cryoval.table("c/fast", workspace=root), cryoval.check(workspace=root)


def test_a_run_that_is_spelled_otherwise_is_matched_and_one_that_is_absent_is_named(tmp_path):
    fast = [(run, time) for run in ("R1", "R2", "R3") for time in (0, 5)]
    slow = [(run, time, p + time) for run, p in (("R1", 100), ("r2", 200), ("R4", 300)) for time in (0, 10)]
    table, findings = joined(tmp_path, fast, slow)
    assert table["p"].tolist() == pytest.approx([100, 105, 200, 205, np.nan, np.nan], nan_ok=True)
    assert findings[["check", "row", "line"]].values.tolist() == [
        ["no_partner", "R3", 6],
        ["no_partner", "R4", 6],
    ]


def test_rows_beyond_the_other_log_are_named_unless_they_are_within_its_step(tmp_path):
    fast = [("a", time) for time in (0, 5, 15, 22)] + [("b", time) for time in (0, 5, 40, 50)]
    _, findings = joined(tmp_path, fast, [(run, time, 1) for run in "ab" for time in (1, 11, 21)])
    (message,) = findings["message"]
    assert "fast.csv, line 8: 2 rows of run b, up to line 9, have no p: beyond the ends of slow" in message
    stages = cryoval.run(workspace=tmp_path, direct=True).accounts["c/fast"].stages
    assert [(stage.entered, stage.used) for stage in stages if stage.column == "p"] == [(8, 3)]


def test_a_join_across_a_hole_is_a_finding(tmp_path):
    slow = [("a", time, "" if 30 < time < 70 else time) for time in range(100)]
    _, findings = joined(tmp_path, [("a", time) for time in (10, 50, 90)], slow)
    assert list(findings["check"]) == ["hole"] and "hole of 40 s" in findings["message"][0]


@pytest.mark.parametrize(
    ("method", "curve", "slope"),
    [
        ("log_y", lambda x: np.exp(x / 10), lambda x: np.exp(x / 10) / 10),
        ("log_x", lambda x: 3 * np.log(x) + 1, lambda x: 3 / x),
        ("log_log", lambda x: x**1.5, lambda x: 1.5 * np.sqrt(x)),
    ],
)
def test_a_logarithmic_join_is_exact_on_its_own_kind_of_curve(tmp_path, method, curve, slope):
    slow, at = [("a", x, curve(x)) for x in (1, 10, 100)], np.array([2.0, 30])
    gain = ", relative_systematic_uncertainty = 0.01"
    table, _ = joined(
        tmp_path, [("a", x) for x in at], slow, f', method = "{method}"', ", uncertainty = 0.1", gain
    )
    assert table["p"].tolist() == pytest.approx(curve(at))
    assert table["p__u"].tolist() == pytest.approx(np.hypot(0.1 * slope(at), 0.01 * curve(at)))


def test_a_clock_is_shifted_with_the_error_of_the_shift(tmp_path):
    slow = [("a", time, 2 * time) for time in (0, 100, 200)]
    table, _ = joined(tmp_path, [("a", 70)], slow, ', shift = "1 ± 0.05 min"')
    assert (table["p"][0], table["p__u"][0]) == pytest.approx((20, 6))


def test_a_tolerance_takes_only_a_reading_that_is_near(tmp_path):
    fast, slow = [("a", time) for time in (-1, 9, 15, 21)], [("a", time, time) for time in (0, 10, 20)]
    table, findings = joined(tmp_path, fast, slow, ', method = "nearest", tolerance = "2 s"')
    assert table["p"].tolist() == pytest.approx([0, 10, np.nan, 20], nan_ok=True)
    assert findings[["check", "line"]].values.tolist() == [["no_partner", 4]]


@pytest.mark.parametrize(
    ("logs", "sheet", "depths"),
    [
        (["T-10", "T20"], ["T10", "T20"], [np.nan, 1]),
        (["T-10", "T-20"], ["T10", "T20"], [np.nan, np.nan]),
        (["T-10", "T10"], ["t10", "t-10"], [1, 0]),
        (["A-09", "A-10"], ["A9", "A10"], [0, 1]),
        (["A144", "A151"], ["A-144", "A-151"], [0, 1]),
    ],
)
def test_a_minus_sign_tells_runs_apart_and_a_hyphen_does_not(tmp_path, logs, sheet, depths):
    files = {f"logs/{run}.csv": "time,other\n0,1\n" for run in logs}
    files["sheet.csv"] = "run,depth\n" + "".join(f"{run},{row}\n" for row, run in enumerate(sheet))
    write(tmp_path / "raw_data/c", files | {"campaign.toml": SHEET})
    table = cryoval.table("c/logs", workspace=tmp_path).set_index("run")
    assert table["depth"][logs].tolist() == pytest.approx(depths, nan_ok=True)
    lost = int(np.isnan(depths).sum())
    assert sorted(cryoval.check(workspace=tmp_path)["check"]) == ["no_log"] * lost + ["no_run"] * lost


def test_a_studys_join_names_the_rows_that_found_no_partner(tmp_path):
    study = 'join = "lab/more"\nformula = "a * x * z"\noutput = "y"\nfit.a = {}'
    synthetic(
        tmp_path,
        {"run": ["R1", "R2", "R3", "R4"], "x": [1, 2, 3, 4], "y": [2.1, 3.9, 6.2, 8]},
        study,
        table='key = "run"',
    )
    with (tmp_path / "raw_data/lab/campaign.toml").open("a") as manifest:
        manifest.write(
            '[tables.more]\nfile = "more.csv"\nkey = "run"\ncolumns = { run.from = "run", z.from = "z" }'
        )
    write(tmp_path, {"raw_data/lab/more.csv": "run,z\nR1,1\nR2,1\nR3,1\nR5,1\n"})
    warnings = cryoval.fit(workspace=tmp_path, quick=True)["s"].warnings
    assert "These rows of lab/data have no partner in lab/more: R4." in warnings
    assert "These rows of lab/more are joined to nothing: R5." in warnings


def test_two_logs_that_take_one_row_and_a_log_whose_row_is_excluded_are_named(tmp_path):
    files = {f"logs/{run}.csv": "time,other\n0,1\n" for run in ("R1", "R01", "R2", "R3")}
    files["sheet.csv"] = "run,depth\nR1,1\nR2,2\nR3,3\n"
    manifest = SHEET.replace('key = "run"', 'key = "run"\nexclusions = [{ row = "R3", reason = "A leak" }]')
    write(tmp_path / "raw_data/c", files | {"campaign.toml": manifest})
    findings = cryoval.check(workspace=tmp_path).set_index("row")
    assert findings["check"].to_dict() == {"R1": "shared_row", "R01": "shared_row", "R3": "no_run"}
    assert "is excluded: A leak" in findings["message"]["R3"]
    remedy = 'exclusions = [{ run = "R3", reason = "A leak" }, { run = "R01", reason = "A false start" }]'
    write(tmp_path / "raw_data/c", {"campaign.toml": manifest + remedy})
    assert cryoval.check(workspace=tmp_path).empty


def test_a_log_whose_row_fails_a_check_is_told_which(tmp_path):
    files = {f"logs/{run}.csv": "time,other\n0,1\n" for run in ("R1", "R2", "R3", "R4")}
    write(
        tmp_path / "raw_data/c",
        files | {"sheet.csv": "run,depth\nR1,1\nR2,2\nR3,deep\nR4,4\n", "campaign.toml": SHEET},
    )
    (message,) = cryoval.check(workspace=tmp_path).query("check == 'no_run'")["message"]
    assert "sheet.csv, fails the type check on depth. The log" in message


def held(root, times, values, exclusion=""):
    """A log with a row every 10 s, which takes the value of p that is in force."""
    files = {
        "campaign.toml": TWO_LOGS % ("", ', method = "previous"', "") + f"exclusions = [{exclusion}]",
        "fast.csv": "run,time\n" + "".join(f"A,{time}\n" for time in range(0, 1000, 10)),
        "slow.csv": "run,time,p\n" + "".join(f"A,{t},{p}\n" for t, p in zip(times, values, strict=True)),
    }
    write(root / "raw_data/c", files)
    findings = cryoval.check(workspace=root).query("table == 'fast'")
    return cryoval.table("c/fast", workspace=root).set_index("time")["p"], list(findings["check"])


SCANS = np.arange(0, 1001, 10)
NOISY = np.random.default_rng(0).normal(500, 1, len(SCANS)).round(2)
ON_CHANGE = ([0, 30, 400, 420, 700, 1000], [1, 2, 3, 4, 5, 6])


@pytest.mark.parametrize(
    ("log", "empty"), [((SCANS, NOISY), range(300, 510, 10)), (ON_CHANGE, range(400, 700, 10))]
)
def test_no_value_is_held_from_an_excluded_range_until_the_next_reading(tmp_path, log, empty):
    p, checks = held(tmp_path, *log, '{ from = "300 s", to = "500 s", reason = "Unplugged" }')
    assert list(p.index[p.isna()]) == list(empty)
    assert checks == ["no_partner"]


@pytest.mark.parametrize(
    ("times", "values", "exclusion", "expected"),
    [
        (SCANS, np.where(abs(SCANS - 500) < 200, "", NOISY.astype(str)), "", ["hole"]),
        (np.delete(SCANS, range(30, 70)), np.delete(SCANS, range(30, 70)), "", ["hole"]),
        (*ON_CHANGE, '{ line = 5, reason = "Mistyped" }', ["hole"]),
        (ON_CHANGE[0], [1, 2, 3, "ERR", 5, 6], "", ["hole"]),
        (*ON_CHANGE, "", []),
        (np.delete(SCANS, range(30, 70)), range(61), "", []),
        (SCANS, NOISY, '{ line = 50, reason = "A spike" }', []),
    ],
    ids=[
        "blank",
        "no rows",
        "excluded change",
        "unreadable change",
        "on change",
        "ramps and a hold",
        "one scan",
    ],
)
def test_a_value_that_is_held_across_lost_readings_is_a_finding(tmp_path, times, values, exclusion, expected):
    assert held(tmp_path, times, values, exclusion)[1] == expected


@pytest.mark.parametrize(
    ("column", "names", "said"),
    [
        ('{ from = "{run}" }', ["1", "02"], ["run 3 has no log that could be read"]),
        ('{ from = "{run}", unit = "mW" }', ["1000", "2000mW"], ["run 3 has no log that could be read"]),
        ('{ from = "other", text = true }', ["a", "b"], ["among those excluded (logs/b.csv)"] * 2),
    ],
    ids=["by name", "by a number in another unit", "by a column"],
)
def test_a_log_that_is_excluded_is_not_called_unreadable(tmp_path, column, names, said):
    manifest = SHEET.replace('{ from = "{run}" }', column)
    if "mW" in column:
        manifest = manifest.replace('from = "run", text = true', 'from = "run", unit = "W"')
    if "other" in column:
        manifest = manifest.replace("{run}.csv", "*.csv")
    files = {f"logs/{name}.csv": f"time,other\n0,{run}\n" for run, name in enumerate(names, 1)}
    files["campaign.toml"] = manifest + f'exclusions = [{{ file = "{names[1]}.csv", reason = "A leak" }}]'
    write(tmp_path / "raw_data/c", files | {"sheet.csv": "run,depth\n1,5\n2,6\n3,7\n"})
    messages = cryoval.check(workspace=tmp_path)["message"]
    assert all(words in message for words, message in zip(said, messages, strict=True))
