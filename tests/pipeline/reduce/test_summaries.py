"""Summaries, steady points and reshaping. The logs are synthetic, and the expected values analytic."""

import cryoval
import numpy as np
import pytest
from helpers import synthetic
from scipy.signal import lfilter

TIME = np.arange(0.0, 600)
HEATER = 5.0 * ((TIME >= 100) & (TIME < 400))
HOT = 300 + 0.1 * np.clip(TIME - 100, 0, 300) - 0.05 * np.clip(TIME - 400, 0, None)
UNITS = {"time": 'unit = "s"', "heater": 'unit = "W"', "hot": 'unit = "K"'}
EVENTS = 'events = { on = "heater > 0", off = "heater <= 0" }\n'


def summarised(root, table, settings=None, **columns):
    columns = columns or {"time": TIME, "heater": HEATER, "hot": HOT}
    key = 'key = ["run", "time"]' if "run" in columns else ""
    synthetic(root, columns, "", UNITS | (settings or {}), table=key)
    with (root / "raw_data/lab/campaign.toml").open("a") as manifest:
        manifest.write(f'[tables.points]\nsummarises = "data"\n{table}\n')
    return cryoval.table("lab/points", workspace=root)


def one(root, keys, settings=None, **columns):
    return summarised(root, f'{EVENTS}reductions = [{{ column = "x", {keys} }}]', settings, **columns)


def lagged(levels, length, lag):
    keep = np.exp(-1 / lag)
    return 300 + lfilter([0, 1 - keep], [1, -keep], np.repeat(np.array(levels, dtype=float), length))


def noisy(values, seed=0):
    return values + np.random.default_rng(seed).normal(0, 0.02, len(values))


@pytest.mark.parametrize(
    ("keys", "value", "with_offset"),
    [
        ('summary = "first", of = "hot", from = "on + 10 s"', 301, 0.5),
        ('summary = "last", of = "hot"', 320.05, 0.5),
        ('summary = "max", of = "hot"', 330, 0.5),
        ('summary = "min", of = "hot", from = "off"', 320.05, 0.5),
        ('summary = "mean", of = "hot", from = "200 s", to = "5 min"', 315, 0.5),
        ('summary = "slope", of = "hot", from = "off", to = "end - 1 min"', -0.05, 0),
        ('summary = "integral", of = "hot", from = "100 s", to = "200 s"', 30500, 50),
        ('summary = "value_at", of = "hot", at = "150.5 s"', 305.05, 0.5),
        ('summary = "time_to", of = "hot", value = "36.9 degC"', 200.5, 5),
        ('summary = "time_to", of = "hot", value = "325 K", from = "400 s"', 100, 10),
    ],
)
def test_each_summary_of_a_ramp_and_what_an_offset_of_the_sensor_does_to_it(
    tmp_path, keys, value, with_offset
):
    found = one(tmp_path, keys, {"hot": 'unit = "K", systematic_uncertainty = 0.5'})
    assert found["x"][0] == pytest.approx(value)
    assert found.get("x__u_shared", [0])[0] == pytest.approx(with_offset, abs=1e-9)
    (readings, *_) = cryoval.trace("lab/points", "points", "x", workspace=tmp_path).sources
    assert readings.file.endswith("data.csv") and readings.line


def test_an_integral_between_events_has_the_doubt_of_when_they_happened(tmp_path):
    found = one(tmp_path, 'summary = "integral", of = "heater", from = "on", to = "off"')
    assert (found["x"][0], found["x__u"][0]) == pytest.approx((1500, 5 * np.sqrt(2 / 3)))


def test_stated_noise_and_noise_that_only_the_log_shows_give_one_uncertainty(tmp_path):
    keys, columns = 'summary = "integral", of = "hot"', {"time": TIME, "heater": HEATER, "hot": noisy(HOT)}
    stated = one(tmp_path / "a", keys, {"hot": 'unit = "K", uncertainty = 0.05'}, **columns)
    assert stated["x__u"][0] == pytest.approx(0.05 * np.sqrt(598.5))
    assert one(tmp_path / "b", keys, **columns)["x__u"][0] == pytest.approx(0.02 * np.sqrt(598.5), rel=0.15)


def test_a_zero_removes_an_offset_and_an_average_is_its_formula(tmp_path):
    reductions = """reductions = [
        { zero = "hot", to = "on", column = "rise" },
        { average = ["hot", "other"], column = "both" },
        { summary = "max", of = "rise", column = "x" },
        { summary = "max", of = "both", column = "y" },
    ]"""
    settings = dict.fromkeys(("hot", "other"), 'unit = "K", systematic_uncertainty = 0.5')
    found = summarised(
        tmp_path, EVENTS + reductions, settings, time=TIME, heater=HEATER, hot=HOT, other=HOT + 2
    )
    assert found[["x", "y", "y__u"]].iloc[0].tolist() == pytest.approx([30, 331, 0.5 / np.sqrt(2)])
    assert found.get("x__u", [0])[0] < 1e-9


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ('summary = "time_to", of = "hot", value = "400 K"', "hot never reaches 400 K"),
        ('summary = "mean", of = "hot", to = "20 min"', "the log from 0 to 599 s"),
        ('summary = "mean", of = "hot", from = "heater > 9"', "never comes true"),
        ('summary = "value_at", of = "hot", at = "1 h"', "do not reach 1 h"),
    ],
)
def test_a_run_that_lacks_what_a_summary_needs_gives_a_finding_and_no_number(tmp_path, keys, words):
    assert one(tmp_path, keys)["x"].isna().all()
    (message,) = cryoval.check(workspace=tmp_path).query("check == 'no_result'")["message"]
    assert words in message


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ('summary = "value_at", of = "hot"', "Add at"),
        ('summary = "mean", of = "hot", from = "onn"', "Did you mean 'on'"),
        ('summary = "mean", of = "hot", from = 60', "needs a unit"),
        ('zero = "hot"', "where the quiet stretch is"),
        ('average = ["hot", "heater"]', "hot changes within a run"),
    ],
)
def test_a_fault_in_a_summary_names_its_line(tmp_path, keys, words):
    with pytest.raises(cryoval.InputError, match=f"campaign.toml, line .*{words}"):
        one(tmp_path, keys)


@pytest.mark.parametrize(
    ("levels", "lengths", "expected", "unsettled"),
    [
        ([5, 10, 15, 10, 5], 300, [5, 10, 15, 10, 5], 0),
        ([5, 12, 30, 33], [200, 900, 400, 250], [5, 12, 30, 33], 0),
        ([0, 20, 40], [40, 400, 400], [20, 40], 0),  # a lead-in
        ([0, 20, 0], [300, 400, 400], [20], 0),  # at rest before and after
        ([10, 20, 0], [400, 400, 50], [10, 20], 0),  # the log runs on into the cool-down
        ([10, 20, 30], [250, 60, 250], [10, 30], 1),
    ],
)
def test_each_plateau_of_a_stepped_log_is_a_point(tmp_path, levels, lengths, expected, unsettled):
    hot = noisy(lagged(levels, lengths, 18))
    found = summarised(tmp_path, "steady = {}", time=10 * np.arange(len(hot)), hot=hot)
    assert len(found) == len(expected) and (abs(found["hot"] - 300 - expected) < 4 * found["hot__u"]).all()
    assert (found["hot__u"] < 0.01).all()
    assert (cryoval.check(workspace=tmp_path)["check"] == "unsettled").sum() == unsettled


@pytest.mark.parametrize(
    ("steady", "rows"),
    [
        ("{}", ["fast"]),
        ('{ drift = "30 K/h" }', ["fast", "slow", "creep"]),
        ('{ drift = { hot = "10 %" }, lasting = "1 min" }', ["fast", "creep"]),
        ('{ windows = [{ run = "slow", from = "end - 100 s" }] }', ["fast", "slow"]),
    ],
)
def test_the_criterion_and_a_window_can_be_set(tmp_path, steady, rows):
    shapes = {
        "fast": lagged([10], 600, 30),
        "slow": lagged([10], 600, 400),
        "creep": lagged([10], 600, 30) + TIME / 500,
    }
    columns = {
        "run": np.repeat(list(shapes), 600),
        "time": np.tile(TIME, 3),
        "hot": noisy(np.hstack(list(shapes.values()))),
    }
    found = summarised(tmp_path, f"steady = {steady}", **columns).set_index("_row")
    assert found.index.tolist() == rows
    assert "creep" not in rows or found["hot_drift"]["creep"] == pytest.approx(1 / 500, rel=0.2)
    assert "windows" not in steady or found["window_start"]["slow"] == 499


def test_sensors_in_columns_fit_as_they_do_in_rows(tmp_path):
    # Three sensors, each ± 0.1 K, and all of them ± 0.5 K together. A slope through them has only the first.
    depths, settings = (
        np.array([0.01, 0.02, 0.04]),
        'unit = "K", uncertainty = 0.1, error_source = "junction"',
    )
    columns = {"run": [1, 2], **{f"tc{n}": 300 - 200 * depth + np.zeros(2) for n, depth in enumerate(depths)}}
    synthetic(tmp_path, columns, "", {f"tc{n}": settings for n in range(3)}, table='key = "run"')
    with (tmp_path / "raw_data/lab/campaign.toml").open("a") as manifest:
        manifest.write(
            '[error_sources.junction]\nuncertainty = "0.5 K"\n[tables.rows]\nreshapes = "data"\n'
            'to_rows = { column = "t", by = "depth", of = { tc0 = "10 mm", tc1 = "2 cm", tc2 = "40 mm" } }'
        )
    (tmp_path / "models/s.toml").write_text(
        'data = "lab/rows"\nformula = "a + b * depth"\noutput = "t"\nscatter = false\nfit = { a.start = 290, b.start = -100 }'
    )
    slope = cryoval.fit(workspace=tmp_path, quick=True)["s"].parameters["b"]
    assert (slope.value, slope.stderr) == pytest.approx((-200, 0.1 / np.sqrt(2 * 3 * depths.var())), rel=1e-3)
    cell = cryoval.trace("lab/rows", "2 / tc1", "t", workspace=tmp_path)
    assert (cell.line, cell.position) == (3, 3)


def test_a_coarse_thermometers_counts_are_no_plateaus_and_are_in_the_uncertainty(tmp_path):
    found = summarised(tmp_path, "steady = {}", time=10 * TIME, hot=np.round(lagged([1.03], 600, 60), 1))
    assert found["hot"].tolist() == pytest.approx([301]) and found["hot__u"][0] == pytest.approx(
        0.1 / np.sqrt(12)
    )


def test_a_window_ends_before_a_setting_is_switched(tmp_path):
    columns = {
        "time": TIME,
        "heater": np.repeat([5, 10, 15], 200),
        "hot": noisy(lagged([5, 10, 15], 200, 10)),
    }
    assert summarised(tmp_path, 'steady = { of = ["hot"] }', **columns)["heater"].tolist() == [5, 10, 15]


def test_dropouts_and_a_dead_sensor_are_named_and_are_in_no_mean(tmp_path):
    good = noisy(lagged([10], 600, 20))
    hot = np.append(
        np.where(np.isin(TIME, (400, 450, 500)), 146.15, good), np.where(TIME < 300, good, 273.15)
    )
    found = summarised(
        tmp_path, "steady = {}", run=np.repeat(["a", "b"], 600), time=np.tile(TIME, 2), hot=hot
    )
    assert found["hot"].tolist() == pytest.approx([310, 310], abs=0.01)
    dropouts = cryoval.check(workspace=tmp_path).query("check == 'dropout'")
    assert dropouts["row"].tolist() == ["a", "b"]
    # Run b has its point, so the message must speak only of the dead stretch.
    assert "to 599 s, as a dead sensor would, so that stretch is not used" in dropouts["message"].iloc[1]
