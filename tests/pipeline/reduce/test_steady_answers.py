"""Steady points that the search alone would get wrong, and findings that must speak only of windows that exist.

The logs are synthetic, with a reading a second. The expected values are those that they were made with.
"""

import cryoval
import numpy as np
import pandas as pd
import pytest
from cryoval.pipeline.base.account import stretches_of
from cryoval.pipeline.store.parquet import open_table
from helpers import write
from scipy.signal import lfilter

MANIFEST = """
evidence = "synthetic"
[tables.sheet]
file = "sheet.csv"
key = "run"
columns.run = { from = "run", text = true }
columns.mass = { from = "mass", unit = "g" }
[tables.logs]
files = "logs/{run}.csv"
key = ["run", "time"]
run_sheet = { table = "sheet", on = ["run"] }
columns.run = { from = "{run}", text = true }
columns.time = { from = "time", unit = "s" }
%s
[tables.points]
summarises = "logs"
steady = { of = ["wall"], by_step = true%s }
"""
UNITS = {"wall": "K", "power": "W", "flow": "g/s"}


def lagged(rises, lengths, lag, noise=0.02, seed=0):
    keep = np.exp(-1 / lag)
    rise = lfilter([0, 1 - keep], [1, -keep], np.repeat(np.array(rises, dtype=float), lengths))
    return 300 + rise + np.random.default_rng(seed).normal(0, noise, len(rise))


def reduced(root, runs, steady=""):
    """The points by name, and what is stored with them. `runs` holds the channels of each run."""
    frames = {run: pd.DataFrame(channels).rename_axis("time").round(3) for run, channels in runs.items()}
    columns = [f'columns.{x} = {{ from = "{x}", unit = "{UNITS[x]}" }}' for x in next(iter(frames.values()))]
    files = {f"logs/{run}.csv": frame.to_csv() for run, frame in frames.items()}
    files["sheet.csv"] = "run,mass\n" + "".join(f"{run},{20 + n}\n" for n, run in enumerate(runs))
    files["campaign.toml"] = MANIFEST % ("\n".join(columns), steady)
    write(root, {f"raw_data/c/{name}": text for name, text in files.items()})
    points = cryoval.table("c/points", workspace=root).set_index("_row")
    return points, open_table(root / "results/tables/c/points.parquet").info


def said(info):
    return [(x.check, x.row, x.column) for x in info.remarks]


def test_the_cool_down_after_a_small_step_is_no_point(tmp_path):
    """The thermometer reads whole degrees, and the rig does not come all the way back."""
    shapes = [(5, 0.5), (6, 2.2), (-5, -0.5)] * 4
    walls = [lagged([0, *rises], [75, 145, 75], 1.5, 0.6, n // 3).round() for n, rises in enumerate(shapes)]
    points, _ = reduced(tmp_path, {f"r{n}": {"wall": wall} for n, wall in enumerate(walls)})
    expected = {f"r{n}": 300 + rise for n, (rise, _) in enumerate(shapes)}
    assert points["wall"].to_dict() == pytest.approx(expected, abs=0.3)


def test_a_last_step_with_its_heater_on_is_no_cool_down(tmp_path):
    wall = lagged([0, 6, 2.2], [75, 145, 75], 1.5, 0.6, 5).round()
    points, _ = reduced(tmp_path, {"A": {"wall": wall, "power": np.repeat([0, 6, 2.2], [75, 145, 75])}})
    assert points["power"].tolist() == pytest.approx([6, 2.2])


def test_a_level_after_an_overshoot_or_a_peak_is_no_cool_down(tmp_path):
    time = np.arange(600)
    peak = lagged([0], 600, 1) + 3 * -np.expm1(-time / 10) + 30 * (np.exp(-time / 30) - np.exp(-time / 10))
    points, _ = reduced(tmp_path, {"A": {"wall": lagged([12, 10], [60, 540], 20)}, "B": {"wall": peak}})
    assert points.groupby("run")["wall"].last().to_dict() == pytest.approx({"A": 310, "B": 303}, abs=0.02)


def test_the_last_readings_of_a_hold_are_no_point_of_their_own(tmp_path):
    """A controller holds the wall within one digit, and then ramps the heater, which the wall answers late."""
    runs, time = {}, np.arange(4500)
    for end, rate, lag in ((1155, 0.15, 10), (897, 0.22, 30), (828, 0.04, 30)):
        ramp = lfilter([1 / lag], [1, 1 / lag - 1], rate * np.clip(time - end, 0, 1000))
        wall = np.interp(time, [0, 400], [300, 770]) + ramp
        runs[f"r{end}"] = {"wall": wall.round(1), "power": np.interp(time, [end - 10, end + 5], [400, 700])}
    points, _ = reduced(tmp_path, runs)
    expected = {"r1155": 770, "r1155 (2)": 920, "r897": 770, "r897 (2)": 990, "r828": 770, "r828 (2)": 810}
    assert points["wall"].to_dict() == pytest.approx(expected, abs=0.1)
    assert points["power"][["r1155", "r897", "r828"]].tolist() == pytest.approx([400] * 3)


def test_a_heater_that_ramps_across_a_window_has_a_warning(tmp_path):
    wall, noise = lagged([10], 400, 10), np.random.default_rng(1).normal(0, 0.5, 400)
    powers = {"ramp": np.linspace(40, 60, 400), "creep": np.linspace(50, 51, 400), "level": 50}
    powers["pulses"] = 100.0 * (np.arange(400) % 20 < 10)
    runs = {run: {"wall": wall + n, "power": x + noise} for n, (run, x) in enumerate(powers.items())}
    assert said(reduced(tmp_path, runs)[1]) == [("unsteady_window", "ramp", "power")]


def test_a_dropout_is_named_only_in_a_window_that_gives_a_point(tmp_path):
    """The last step is short and noisy, so that in some runs it gets a window which then fails the test."""
    flow = np.where(np.arange(460) == 452, 0.0, 3.0)
    walls = {f"r{n}": lagged([30, 25], [400, 60], 25, 0.6, n) for n in (0, 1, 3, 4)}
    points, info = reduced(tmp_path, {run: {"wall": wall, "flow": flow} for run, wall in walls.items()})
    settled = set(points["run"][(points["window_start"] < 452) & (points["window_end"] > 452)])
    assert set() < settled < set(walls)
    assert {row for check, row, _ in said(info) if check == "dropout"} == settled
    assert {x.run for x in stretches_of(info.accounts) if x.label == "a disturbance"} == settled


@pytest.mark.parametrize(
    ("start", "end", "own", "neighbour"), [(100, 600, "A", "A (2)"), (250, 790, "A (2)", "A")]
)
def test_a_window_that_is_set_by_hand_takes_no_readings_of_one_that_was_found(
    tmp_path, start, end, own, neighbour
):
    runs = {"A": {"wall": lagged([10, 10.5, 11], 400, 3)}}
    found, _ = reduced(tmp_path / "a", runs)
    points, info = reduced(tmp_path / "b", runs, f', windows = [{{ from = "{start} s", to = "{end} s" }}]')
    assert ("duplicate", own, None) in said(info)
    assert points["wall"][neighbour] == found["wall"][neighbour]
    assert (points["window_start"].to_numpy()[1:] > points["window_end"].to_numpy()[:-1]).all()
