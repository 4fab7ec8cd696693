"""Steady points of logs whose channels fail, and of healthy logs that look like them.

The logs are synthetic: steps of 2, 4 and 6 W, which raise `hot` by 5 K a watt and `cold` by 1 K a watt from 20 °C.
The expected values are those that they were made with.
"""

import pickle

import cryoval
import numpy as np
import pandas as pd
import pytest
from cryoval.models.signals.faults import breaks, stopped_at
from cryoval.pipeline.store.parquet import open_table
from helpers import cli, write
from scipy.signal import lfilter

MANIFEST = """
evidence = "synthetic"
[tables.logs]
files = "{run}.csv"
key = ["run", "time"]
columns.run = { from = "{run}", text = true }
columns.time = { from = "time", unit = "s" }
columns.power = { from = "power", unit = "W" }
columns.hot = { from = "hot", unit = "degC" }
columns.cold = { from = "cold", unit = "degC" }
columns.room = { from = "room", unit = "degC" }
columns.flow = { from = "flow", unit = "g/s" }
%s
[tables.points]
summarises = "logs"
steady = { of = ["hot", "cold"], by_step = true%s }
%s
"""


def log(seed=0, delay=0, length=300):
    """A reading every 10 s, with a lead-in of 300 s. The thermometers answer `delay` readings late."""
    generator = np.random.default_rng(seed)
    power = np.repeat([0.0, 2, 4, 6], [30, length, length, length])
    keep = np.exp(-1 / 15)
    rise = lfilter([0] * (1 + delay) + [1 - keep], [1, -keep], power)
    noise = generator.normal(size=(5, len(power)))
    columns = {
        "power": power + 0.002 * noise[0] * (power > 0),
        "hot": 20 + 5 * rise + 0.02 * noise[1],
        "cold": 20 + rise + 0.02 * noise[2],
        "room": 20 + 0.1 * noise[3].cumsum(),
        "flow": 3 + 0.01 * noise[4],
    }
    return pd.DataFrame(columns, index=pd.Index(10 * np.arange(len(power)), name="time")).round(3)


def changed(name, start, end, value, **options):
    frame = log(**options)
    frame.loc[start:end, name] = value
    return frame


def reduced(root, runs, of_logs="", of_steady="", of_points=""):
    """The points by name, and the check, the row and the column of every remark with its message."""
    (folder := root / "raw_data/c").mkdir(parents=True)
    (folder / "campaign.toml").write_text(MANIFEST % (of_logs, of_steady, of_points))
    for run, frame in runs.items():
        frame.to_csv(folder / f"{run}.csv")
    points = cryoval.table("c/points", workspace=root).set_index("_row")
    remarks = open_table(root / "results/tables/c/points.parquet").info.remarks
    return points, {(x.check, x.row, x.column): x.message for x in remarks}


def test_a_point_never_takes_the_power_of_the_next_step(tmp_path):
    on_change = log(delay=2)
    on_change["power"] = on_change["power"].round().where(lambda x: x.diff() != 0)
    runs = {"A": on_change, "B": changed("power", 4500, 6290, np.nan, seed=1, delay=3)}
    points, said = reduced(tmp_path, runs)
    blank = ["A", "A (2)", "A (3)", "B (2)"]
    assert points["power"].dropna().to_dict() == pytest.approx({"B": 2, "B (3)": 6}, abs=0.001)
    assert said.keys() == {("no_data", name, "power") for name in blank}


def test_a_channel_that_is_blank_in_much_of_a_window_or_of_a_run_is_named(tmp_path):
    runs = {"A": changed("flow", 5200, 6200, np.nan), "B": changed("cold", 0, 9300, np.nan, seed=1)}
    _, said = reduced(tmp_path, runs)
    assert said.keys() == {("no_data", "A (2)", "flow"), ("no_data", "B", "cold")}


def test_a_thermometer_that_stops_gives_no_point(tmp_path):
    frozen, clipped, coarse = log(0), log(1), log(2)
    frozen.loc[3600:, "hot"] = frozen["hot"][3600]
    clipped["hot"] = clipped["hot"].clip(upper=45)
    coarse["hot"] = (8 * coarse["hot"]).round() / 8
    coarse.loc[6550:, "hot"] = coarse["hot"][6550]
    points, said = reduced(tmp_path, {"A": frozen, "B": clipped, "C": coarse})
    assert points.index.tolist() == ["A", "B", "B (2)", "C", "C (2)"]
    assert said.keys() == {("dropout", run, "hot") for run in "ABC"}


@pytest.mark.parametrize("count", [0.01, 0.1, 0.32, 1])
def test_a_coarse_sensor_that_comes_to_rest_and_a_set_point_have_not_stopped(count):
    generator, time = np.random.default_rng(0), np.arange(900.0)
    for _ in range(100):
        rise, lag = generator.uniform(1, 80), generator.uniform(1, 80)
        shapes = (
            -np.expm1(-time / lag),
            1 - (1 + time / lag) * np.exp(-time / lag),
            np.minimum(time / (6 * lag), 1),
        )
        for shape in shapes:
            noise = generator.normal(0, generator.choice([0, 0.1, 0.2]), len(time))
            values = count * np.round(rise * shape / count + noise)
            assert stopped_at(time, values, slice(600, 900)) is None
        set_point = np.interp(time, [0, lag, 5 * lag], [0, generator.uniform(0.5, 1) * rise, rise])
        assert stopped_at(time, count * np.round(set_point / count), slice(600, 900)) is None


def test_a_channel_that_is_not_judged_may_not_jump_unnoticed(tmp_path):
    guarded = log(2).assign(hot=log(3)["flow"] + 37, cold=log(4)["flow"] + 17)
    runs = {"A": changed("power", 5500, 6000, 0), "B": changed("flow", 5600, 9300, 0, seed=1), "C": guarded}
    _, said = reduced(tmp_path, runs)
    expected = [("A (2)", "power"), ("B (2)", "flow"), ("C", "power")]
    assert said.keys() == {("unsteady_window", *x) for x in expected}


def test_pulses_of_unequal_length_are_no_jump():
    lengths = [2, 3, 3, 2, 5, 3, 2, 3, 3, 2]
    assert breaks(np.concatenate([10.0 * (np.arange(40) < on) for on in lengths]), 0.0) == []


def test_pulses_that_are_logged_unevenly_are_averaged_over_time(tmp_path):
    """The heater gives 10 W for a fifth of the time. It is logged in every row while it is on."""
    frame = log().assign(hot=log(1)["flow"] + 27, cold=log(2)["flow"] + 19)
    beat = np.arange(len(frame)) % 20
    frame["power"] = 10.0 * (beat < 4)
    runs = {"A": frame[(beat < 5) | (beat % 5 == 4)], "B": frame}
    runs["C"] = frame[(beat < 4) | (beat % 8 == 3)]
    points, said = reduced(tmp_path, runs)
    assert len(points) == 3 and ((points["power"] - 2).abs() < 2 * points["power__u"]).all()
    assert points["power"]["A"] == pytest.approx(2, abs=0.1)
    assert {(check, row[0]) for check, row, _ in said} == {("uneven_readings", "C")}


def test_healthy_logs_have_no_remark(tmp_path):
    """The room wanders in each. One has a slow meter, one coarse thermometers, and one a ramped set point."""
    runs = {name: log(seed, delay=seed) for seed, name in enumerate("ABCD")}
    runs["B"]["power"] = runs["B"]["power"].where(runs["B"].index % 300 == 0)
    runs["C"][["hot", "cold", "room"]] = (2 * runs["C"][["hot", "cold", "room"]]).round() / 2
    runs["D"]["room"] = np.interp(runs["D"].index, [0, 1000], [20, 25]).round(2)
    points, said = reduced(tmp_path, runs)
    assert points["power"].tolist() == pytest.approx([2, 4, 6] * 4, abs=0.005) and not said


def test_a_real_setting_is_not_called_a_code_for_no_reading(tmp_path):
    runs = {"A": log(), "B": changed("flow", 5800, 5800, 999, seed=1)}
    _, said = reduced(tmp_path, runs, of_steady=', windows = [{ from = "5000 s", to = "6300 s" }]')
    assert "missing" not in said["dropout", "A", "power"]
    assert 'missing = ["999.0"]' in said["dropout", "B", "flow"]


def test_a_lead_in_gives_no_point_when_later_steps_fail(tmp_path):
    runs = {"A": changed("cold", 3000, 9300, 85), "B": changed("cold", 3000, 9300, 0, seed=1)}
    points, said = reduced(tmp_path, runs | {"C": log(2, length=60)})
    assert points["power"].to_dict() == pytest.approx({"A": 2, "B": 2}, abs=0.001)
    assert {check for check, _, _ in said} == {"dropout", "unsettled"}


def test_the_error_that_there_is_no_point_accounts_for_every_run(tmp_path):
    with pytest.raises(cryoval.InputError, match="no run has a steady point") as error:
        reduced(tmp_path, {f"r{seed}": log(seed, length=40)[30:] for seed in range(6)})
    assert all(f"r{seed}" in str(error.value) for seed in range(6))
    assert pickle.loads(pickle.dumps(error.value)).labelled == error.value.labelled  # as from a worker


@pytest.mark.parametrize("has_study", [False, True])
def test_the_report_draws_the_labelled_runs_of_a_table_that_has_no_point(tmp_path, has_study):
    files = {f"raw_data/c/r{seed}.csv": log(seed, length=40)[30:].to_csv() for seed in range(2)}
    files["raw_data/c/campaign.toml"] = MANIFEST % ("", "", "")
    if has_study:
        files["models/s.toml"] = 'data = "c/points"\nformula = "a * power"\noutput = "hot"\nfit.a = {}'
    result = cli("run", "--direct", "-w", write(tmp_path, files))
    assert result.status == 2 and "no run has a steady point" in " ".join(result.err.split())
    page = (tmp_path / "results/report.html").read_text(encoding="utf-8")
    assert all(f"r{seed}: it gives c/points no steady point." in page for seed in range(2))
    assert any("still settling" in svg.partition("</svg>")[0] for svg in page.split("<svg")[1:])
    assert not (tmp_path / "results/tables/c/points.parquet").exists()


def test_excluding_a_range_of_time_renames_no_point(tmp_path):
    ranges = {"A": (3300, 6300), "B": (3800, 6250), "C": (0, 3300), "D": (5000, 5200)}
    of_logs = ", ".join(
        f'{{ run = "{run}", from = "{start} s", to = "{end} s", reason = "A door" }}'
        for run, (start, end) in ranges.items()
    )
    runs = {run: log(seed) for seed, run in enumerate(ranges)}
    of_points = 'exclusions = [{ row = "A (3)", reason = "A bad point" }]'
    points, _ = reduced(tmp_path, runs, f"exclusions = [{of_logs}]", of_points=of_points)
    expected = {
        "A": 2,
        "A (3)": 6,
        "B": 2,
        "B (3)": 6,
        "C (2)": 4,
        "C (3)": 6,
        "D": 2,
        "D (2)": 4,
        "D (3)": 6,
    }
    assert points["power"].to_dict() == pytest.approx(expected, abs=0.001)
    assert points["_kept_out"].dropna().index.tolist() == ["A (3)"]


@pytest.mark.parametrize("reason", ["A door", "A glitch"])
@pytest.mark.parametrize("start", [1500, 5000])
def test_rows_that_are_excluded_by_line_never_count_as_a_step(tmp_path, reason, start):
    """They read as a step of their own, and lie outside or inside the excluded range, with or without its reason."""
    frame = log()
    frame.loc[1510:1900, "hot"] += 7
    lines = [f'{{ file = "A.csv", line = {line}, reason = "{reason}" }}' for line in range(153, 193)]
    door = f'{{ from = "{start} s", to = "{start + 410} s", reason = "A door" }}'
    frame.loc[1510:1900, "power"] = 3
    points, _ = reduced(tmp_path, {"A": frame}, f"exclusions = [{', '.join([*lines, door])}]")
    assert points["power"].to_dict() == pytest.approx({"A": 2, "A (2)": 4, "A (3)": 6}, abs=0.002)
