"""Holes, the ends of windows, and events. The logs are synthetic, and the expected values analytic."""

import cryoval
import numpy as np
import pytest
from helpers import synthetic

UNITS = {"time": 'unit = "s"', "power": 'unit = "W"', "wall": 'unit = "degC"', "room": 'unit = "degC"'}
TIME = np.arange(0.0, 605, 5)


def reduced(root, reductions, settings=None, table="", **columns):
    """The one row of results, and the findings by check. A NaN is written as an empty cell."""
    cells = {name: ["" if x != x else x for x in np.asarray(own).tolist()] for name, own in columns.items()}
    synthetic(
        root,
        {n: np.array(x, dtype=object) for n, x in cells.items()},
        "",
        UNITS | (settings or {}),
        table=table,
    )
    entries = ", ".join(f'{{ column = "{name}", {keys} }}' for name, keys in reductions.items())
    with (root / "raw_data/lab/campaign.toml").open("a") as manifest:
        manifest.write(f'[tables.points]\nsummarises = "data"\nreductions = [{entries}]\n')
    findings = cryoval.check(workspace=root).query("table == 'points'")
    return cryoval.table("lab/points", workspace=root).iloc[0], findings


def noisy(values, size=0.05, seed=0):
    return (values + np.random.default_rng(seed).normal(0, size, len(values))).round(3)


def without(values, start, end):
    return np.where((start < TIME) & (end > TIME), np.nan, values)


def pulse(width):
    return 100 * np.exp(-(((TIME - 300) / width) ** 2))


@pytest.mark.parametrize("way", ["blank cells", "no rows", "rejected readings"])
def test_a_pulse_in_a_hole_gives_no_result(tmp_path, way):
    time, power = TIME, without(noisy(pulse(60)), 220, 380)
    if way == "no rows":
        time, power = TIME[~np.isnan(power)], power[~np.isnan(power)]
    elif way == "rejected readings":
        power = np.nan_to_num(power, nan=-9999)
    kinds = {kind: f'summary = "{kind}", of = "power"' for kind in ("integral", "max", "mean", "std")}
    found, findings = reduced(tmp_path, kinds, time=time, power=power, room=noisy(20 + 0 * time))
    assert found[list(kinds)].isna().all() and set(findings["check"]) == {"no_result"}
    assert "from 220 to 380 s, so 74 % of the window has data" in findings["message"].iloc[0]


@pytest.mark.parametrize(("start", "end"), [(280, 320), (200, 245), (330, 360)])
def test_a_short_hole_in_a_pulse_is_a_finding_and_the_uncertainty_covers_it(tmp_path, start, end):
    power = without(noisy(pulse(60)), start, end)
    found, findings = reduced(tmp_path, {"x": 'summary = "integral", of = "power"'}, time=TIME, power=power)
    assert list(findings["check"]) == ["hole"]
    assert abs(found["x"] - 6000 * np.sqrt(np.pi)) < 2 * found["x__u"] < 0.15 * found["x"]


def test_a_hole_in_a_ramp_biases_the_mean_of_the_readings_and_not_the_mean_in_time(tmp_path):
    kinds = {kind: f'summary = "{kind}", of = "power"' for kind in ("mean", "time_mean")}
    found, findings = reduced(tmp_path, kinds, time=TIME, power=without(noisy(TIME / 10), 50, 95))
    assert found["time_mean"] == pytest.approx(30, abs=0.02) and findings.empty
    assert 1 < found["mean"] - 30 < 2 * found["mean__u"]


@pytest.mark.parametrize(
    "log",
    [
        {"time": TIME, "power": without(noisy(5 + 0 * TIME), 100, 130)},
        {"time": TIME, "power": np.where(TIME % 30 == 0, noisy(pulse(100)), np.nan)},
        {
            "time": np.append(np.arange(0.0, 100), np.arange(100.0, 3000, 60)),
            "power": noisy(np.sqrt(np.arange(149))),
        },
        {"time": [0, 1, 2, 5, 10, 20, 50, 100], "power": [0, 3, 5, 8, 9, 9.5, 9.8, 9.9]},
    ],
    ids=["a short hole in a quiet signal", "a slower channel", "two rates", "readings by hand"],
)
def test_a_healthy_log_draws_no_finding(tmp_path, log):
    kinds = {
        kind: f'summary = "{kind}", of = "power"' for kind in ("integral", "max", "mean", "last", "slope")
    }
    found, findings = reduced(tmp_path, kinds, **log)
    assert found[list(kinds)].notna().all() and findings.empty


def test_a_channel_that_dies_has_no_last_value_and_one_that_is_never_read_is_named(tmp_path):
    kinds = {"x": 'summary = "last", of = "power"', "y": 'summary = "first", of = "power"'}
    kinds["z"] = 'summary = "mean", of = "wall"'
    found, findings = reduced(
        tmp_path, kinds, time=TIME, power=without(TIME / 10, 400, 700), wall=np.nan * TIME
    )
    assert found["y"] == 0 and list(findings["column"]) == ["x", "z"] and found[["x", "z"]].isna().all()


def test_the_ends_of_a_window_are_interpolated(tmp_path):
    kinds = {
        "energy": 'summary = "integral", of = "power", from = "10 s", to = "180 s"',
        "between": 'summary = "integral", of = "power", from = "70 s", to = "100 s"',
        "mean": 'summary = "time_mean", of = "power", from = "10 s", to = "200 s"',
        "delay": 'summary = "time_to", of = "power", from = "70 s", value = "15 W"',
        "value": 'summary = "value_at", of = "power", from = "70 s", at = "90 s"',
    }
    time = np.arange(0.0, 660, 60)
    found, findings = reduced(
        tmp_path, kinds, {"power": 'unit = "W", uncertainty = 1'}, time=time, power=time / 6
    )
    assert found[list(kinds)].tolist() == pytest.approx([(180**2 - 10**2) / 12, 425, 17.5, 20, 15])
    # Over 30 s whose middle is 5/12 of the way from one reading to the next.
    assert found["between__u"] == pytest.approx(30 * np.hypot(7 / 12, 5 / 12)) and findings.empty


def test_a_channel_that_is_logged_on_change_holds_each_value(tmp_path):
    power = np.full(len(TIME), np.nan)
    power[[0, 20, 100]] = 2, 5, 0
    held = 'of = "power", method = "previous", from = "50 s"'
    kinds = {kind: f'summary = "{kind}", {held}' for kind in ("integral", "time_mean")}
    kinds["value"] = f'summary = "value_at", {held}, at = "499 s"'
    found, findings = reduced(tmp_path, kinds, time=TIME, power=power)
    assert found[list(kinds)].tolist() == pytest.approx([2100, 2100 / 550, 5]) and findings.empty


def test_a_standard_deviation_is_a_difference_and_has_the_uncertainty_of_normal_noise(tmp_path):
    time = np.arange(2000.0)
    wall = noisy(20 + 0 * time, 0.3)
    settings = {"wall": 'unit = "degC", systematic_uncertainty = 2'}
    found, _ = reduced(tmp_path, {"x": 'summary = "std", of = "wall"'}, settings, time=time, wall=wall)
    assert found["x"] == pytest.approx(wall.std(ddof=1))
    assert found["x__u"] == pytest.approx(0.3 / np.sqrt(2 * 1999), rel=0.35)  # JCGM 100, E.4.3


@pytest.mark.parametrize(
    ("keys", "value", "shared"),
    [
        ('summary = "integral", of = "power", to = "wall >= 30 degC"', 2000, 200),
        ('summary = "integral", of = "power", from = "wall - room >= 18 degF"', 2000, 200),
        ('summary = "integral", of = "power", from = "wall >= 25 degC", to = "303.1499 <= wall"', 1000, 0),
        (
            'summary = "time_to", of = "time", value = "300 s", from = "(wall >= 30 °C and power > 1 W)"',
            100,
            20,
        ),
        ('summary = "value_at", of = "wall", at = "wall >= 86 degF"', 303.15, 0),
        ('summary = "mean", of = "time", to = "wall >= 30 degC"', 99.5, 10),
    ],
)
def test_an_event_carries_the_error_of_the_sensor_that_marks_it(tmp_path, keys, value, shared):
    # The wall warms by 0.05 K/s, so an offset of 1 K moves each event by 20 s.
    time, settings = np.arange(401.0), {"wall": 'unit = "degC", systematic_uncertainty = 1'}
    log = {
        "time": time,
        "power": 10 + 0 * time,
        "wall": (20.00001 + time / 20).round(5),
        "room": 20 + 0 * time,
    }
    found, findings = reduced(tmp_path, {"x": keys}, settings, **log)
    assert found["x"] == pytest.approx(value) and findings.empty
    assert found.get("x__u_shared", 0) == pytest.approx(shared, rel=0.01, abs=1e-4)


def test_a_bare_number_that_is_plainly_not_in_si_is_a_finding(tmp_path):
    kinds = {"x": 'summary = "mean", of = "power", from = "wall > 30"'}
    kinds["y"] = 'summary = "mean", of = "power", from = "wall > 303 and power > 0"'
    _, findings = reduced(tmp_path, kinds, time=TIME, power=5 + 0 * TIME, wall=20 + TIME / 20)
    (message,) = findings["message"]
    assert "If you mean °C, write 30 degC" in message


def test_a_condition_in_a_unit_of_another_kind_is_refused(tmp_path):
    with pytest.raises(cryoval.InputError, match="'W' is not a unit of the right kind"):
        reduced(tmp_path, {"x": 'summary = "mean", of = "wall", from = "wall > 30 W"'}, time=TIME, wall=TIME)


def test_a_dated_log_takes_a_date_for_a_window_and_for_an_exclusion(tmp_path):
    stamps = [f"2024-03-14 09:{minute:02}:00" for minute in range(60)]
    door = 'exclusions = [{ from = "2024-03-14 09:40", to = "2024-03-14 09:49", reason = "Door" }]'
    power = np.where((np.arange(60) >= 40) & (np.arange(60) < 50), 99, np.arange(60) // 30)
    keys = {"x": 'summary = "mean", of = "power", from = "2024-03-14 09:30"'}
    found, findings = reduced(tmp_path, keys, {"time": "timestamp = true"}, door, time=stamps, power=power)
    assert found["x"] == 1 and findings.empty


HEATER = np.where((TIME >= 50) & (TIME < 300), 10.0, 0)  # 2500 J
ENERGY = 'summary = "integral", of = "power"'
WHILE_ON = f'{ENERGY}, from = "power > 0", to = "power <= 0"'


def excluding(ends):
    return f'exclusions = [{{ {ends}, reason = "Door" }}]'


@pytest.mark.parametrize("start", [70, 150])
@pytest.mark.parametrize("way", ["blank", "excluded"])
def test_an_event_in_a_hole_at_the_start_of_a_run_is_not_exact(tmp_path, way, start):
    power = without(HEATER, -1, start) if way == "blank" else HEATER
    table = excluding(f'to = "{start - 5} s"') * (way == "excluded")
    found, findings = reduced(tmp_path, {"x": WHILE_ON}, None, table, time=TIME, power=power, room=TIME)
    assert list(findings["check"]) == ["hole"]
    assert abs(found["x"] - 2500) < 2 * found["x__u"]


def test_a_second_pulse_is_not_taken_for_the_first_without_a_finding(tmp_path):
    power = without(HEATER + 10 * ((TIME >= 400) & (TIME < 500)), -1, 150)
    _, findings = reduced(tmp_path, {"x": WHILE_ON}, time=TIME, power=power, room=TIME)
    assert list(findings["check"]) == ["hole"]


def test_a_heater_that_is_on_from_the_first_row_draws_no_finding(tmp_path):
    found, findings = reduced(tmp_path, {"x": WHILE_ON}, time=TIME, power=10.0 * (TIME < 300))
    assert found["x"] == pytest.approx(3000) and findings.empty


@pytest.mark.parametrize("ends", ['from = "200 s"', 'to = "100 s"', 'from = "200 s", to = "400 s"'])
@pytest.mark.parametrize("keys", [ENERGY, f'{ENERGY}, method = "previous"'])
def test_an_exclusion_does_not_cut_an_integral_short(tmp_path, ends, keys):
    _, findings = reduced(tmp_path, {"x": keys}, None, excluding(ends), time=TIME, power=HEATER)
    assert list(findings["check"]) in (["no_result"], ["hole"])


def test_an_excluded_peak_is_a_hole_for_the_highest_reading_and_not_for_the_mean(tmp_path):
    kinds = {kind: f'summary = "{kind}", of = "power"' for kind in ("max", "mean")}
    table = excluding('from = "260 s", to = "340 s"')
    _, findings = reduced(tmp_path, kinds, None, table, time=TIME, power=noisy(pulse(60)))
    assert list(findings["column"]) == ["max"]


def test_an_exclusion_does_not_move_the_start_of_a_run(tmp_path):
    kinds = {
        "value": 'summary = "value_at", of = "power", at = "start + 300 s"',
        "delay": 'summary = "time_to", of = "power", value = "50 W"',
        "mean": 'summary = "mean", of = "power"',
        "max": 'summary = "max", of = "power"',
        "energy": f'{ENERGY}, from = "100 s"',
    }
    found, findings = reduced(tmp_path, kinds, None, excluding('to = "25 s"'), time=TIME, power=TIME / 10)
    assert found[list(kinds)].tolist() == pytest.approx([30, 500, 31.5, 60, 17500]) and findings.empty


WARMING = noisy(20 + TIME / 20)


def with_fault(values, start, count, value):
    return np.where((start <= TIME) & (start + 5 * count > TIME), value, values)


@pytest.mark.parametrize("count", [1, 3])
@pytest.mark.parametrize(
    ("keys", "column", "values", "start", "value"),
    [
        (WHILE_ON, "power", HEATER, 150, 0),
        (WHILE_ON, "power", HEATER, 10, 10),
        (f'{ENERGY}, from = "power > 0"', "power", 10.0 * (TIME < 300), 150, 0),
        ('summary = "max", of = "wall"', "wall", WARMING, 100, 85),
        ('summary = "time_to", of = "wall", value = "40 degC"', "wall", WARMING, 100, 85),
        ('summary = "mean", of = "time", from = "wall > 60 degC"', "wall", WARMING, 100, 85),
    ],
    ids=["off too soon", "on too soon", "on again", "a peak", "a crossing", "an event that never happens"],
)
def test_a_few_stray_readings_that_decide_a_result_are_a_finding(
    tmp_path, keys, column, values, start, value, count
):
    _, findings = reduced(
        tmp_path, {"x": keys}, time=TIME, **{column: with_fault(values, start, count, value)}
    )
    assert list(findings["check"]) == ["spike"]
    assert f"of {column} at {start} s" in findings["message"].iloc[0]


def test_noise_at_a_threshold_a_flickering_digit_and_a_short_pulse_are_not_stray_readings(tmp_path):
    kinds = {
        "noise": 'summary = "mean", of = "time", from = "wall > 20.3 degC"',
        "digit": 'summary = "max", of = "room"',
        "pulse": WHILE_ON,
        "height": 'summary = "max", of = "power"',
    }
    log = {
        "wall": noisy(20 + TIME / 1000, 0.1),
        "room": with_fault(20 + 0 * TIME, 100, 1, 20.5),
        "power": with_fault(0 * TIME, 100, 2, 10),
    }
    found, findings = reduced(tmp_path, kinds, time=TIME, **log)
    assert found["pulse"] == pytest.approx(100) and findings.empty


ON = 10.0 * (TIME >= 200)


@pytest.mark.parametrize(
    ("keys", "wall", "is_blank_too", "true"),
    [
        ('"max", from', 20 + 100 * np.exp(-(((TIME - 230) / 15) ** 2)), False, 120),
        ('"max", to', 20 + 30.0 * ((TIME >= 230) & (TIME < 270)), False, 20),
        ('"min", from', 20 + 30.0 * (TIME > 220), False, 20),
        ('"min", from', 20 + 30.0 * (TIME > 220), True, 20),
        ('"first", from', 20 + 30.0 * (TIME > 220), True, 20),
        ('"mean", from', 20 + 300.0 * ((TIME >= 230) & (TIME < 250)), False, 20 + 300 * 4 / 81),
    ],
)
def test_a_window_that_ends_at_an_event_in_a_hole_has_no_confident_value(
    tmp_path, keys, wall, is_blank_too, true
):
    """The heater comes on at 200 s, and is not logged from 180 to 300 s."""
    wall = without(noisy(wall), 180, 300) if is_blank_too else noisy(wall)
    summary = {"x": f'of = "wall", summary = {keys} = "power > 0"'}
    found, findings = reduced(tmp_path, summary, time=TIME, power=without(ON, 180, 300), wall=wall)
    assert list(findings["check"]) == ["hole"]
    assert abs(found["x"] - 273.15 - true) < 2 * found["x__u"]


def test_an_event_in_a_hole_draws_no_finding_where_it_cannot_matter(tmp_path):
    kinds = {kind: f'summary = "{kind}", of = "wall", from = "power > 0"' for kind in ("min", "max", "first")}
    wall = noisy(20 + 30 * np.exp(-(((TIME - 450) / 30) ** 2)))
    found, findings = reduced(tmp_path, kinds, time=TIME, power=without(ON, 180, 300), wall=wall)
    assert findings.empty and found["max__u"] < 0.5
