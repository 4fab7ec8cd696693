"""The checks on logs. Logs are synthetic."""

import re

import cryoval
import numpy as np
import pytest
from cryoval.models.signals.summaries import Burst, burst_at
from cryoval.pipeline.check.signals import faults
from cryoval.pipeline.read.times import StampError, read_times
from helpers import MANIFEST, RUNS, cli, rig, synthetic, write
from scipy.signal import lfilter

NOISE = np.random.default_rng(6).normal(0, 0.1, 500)


def findings(root, time, temperature):
    synthetic(root, {"time": time, "t": temperature}, "", {"time": 'unit = "s"', "t": 'unit = "K"'})
    return [(finding.check, int(finding.row)) for finding in cryoval.check(workspace=root).itertuples()]


def test_a_sound_log_is_quiet_even_with_a_step_or_a_coarse_channel(tmp_path):
    time = np.arange(500.0)
    assert findings(tmp_path, time, (80 + NOISE + 50 * (time > 200)).round(3)) == []
    assert findings(tmp_path, time, (80 + time / 100).round()) == []


def stuck_at(values):
    """The rows from which a thermometer that is rounded to 0.1 °C is called stuck."""
    kelvin, count = values.round(1) + 273.15, len(values)
    return np.flatnonzero(faults(kelvin, np.full(count - 1, True), np.full(count, 0.05))[0]).tolist()


@pytest.mark.parametrize("noise", [0.02, 0.06, 0.08])
def test_a_steady_sensor_that_is_rounded_is_not_stuck(noise):
    generator, keep = np.random.default_rng(0), np.exp(-1 / 2)
    stairs = lfilter([1 - keep], [1, -keep], np.repeat(10.0 * np.arange(8), 30))
    alarms = [
        stuck_at(20 + generator.random() + generator.normal(signal, noise))
        for signal in (np.zeros(3000), stairs) * 25
    ]
    assert sum(map(bool, alarms)) <= 1


@pytest.mark.parametrize(("rate", "noise"), [(0, 0.3), (0.15, 0.02)])
def test_a_rounded_sensor_that_freezes_in_noise_or_on_a_ramp_is_stuck(rate, noise):
    values = np.random.default_rng(0).normal(20 + rate * np.arange(600), noise)
    values[300:330] = values[300]
    assert stuck_at(values) == [300]


def test_a_logs_faults_are_found(tmp_path):
    time, temperature = np.arange(500.0), (80 + NOISE).round(3)
    time[300:] += 100
    time[400:] -= 5
    temperature[50], temperature[100:130], temperature[200] = 95, 80.1, 9.9e37
    assert findings(tmp_path, time, temperature) == [
        ("spike", 51),
        ("stuck_sensor", 101),
        ("open_sensor", 201),
        ("gap", 301),
        ("time_backwards", 401),
    ]


def test_a_likely_wrong_unit_is_named(tmp_path):
    runs = re.sub(r"(?m)^(\d+),(\d+),", lambda match: f"{match[1]},{int(match[2]) * 1.8 + 32:.0f},", RUNS)
    result = cli("check", "-w", rig(tmp_path, runs, MANIFEST.replace('"degC"', '"K"', 1)))
    assert result.status == 1 and "These values fit °F, not K" in result.err


def test_a_clock_with_no_date_is_checked_whatever_its_name(tmp_path):
    rows = "".join(f"{minute % 60}:00.0,{minute}\n" for minute in range(45, 70))
    cryoval.add(write(tmp_path, {"f.csv": f"Zeit,T (K)\n{rows}"}) / "f.csv", "c", workspace=tmp_path)
    assert cryoval.check(workspace=tmp_path)[["check", "line"]].to_numpy().tolist() == [
        ["time_backwards", 17]
    ]


def test_a_two_digit_year_that_may_come_first_is_asked_about():
    stamps = ["24/03/14 23:59:00", "24/03/15 00:01:00"]
    with pytest.raises(StampError, match="year first or last"):
        read_times(stamps)
    assert read_times(stamps, "ymd").seconds == [0, 120]
    assert read_times(["31/12/23 23:59:00", "01/01/24 00:01:00"]).seconds == [0, 120]


def test_a_table_of_separate_runs_with_a_time_for_each_is_no_log(tmp_path):
    minutes = [60, 90, 120, 150, 180] * 2 + [10, 30, 55, 10, 20, 30, 45, 90, 10, 15, 35, 60, 90]
    synthetic(
        tmp_path,
        {"time": minutes, "y": range(23)},
        'formula = "time"\noutput = "y"',
        {"time": 'unit = "min"'},
    )
    assert cryoval.check(workspace=tmp_path).empty


def found_in(kelvin, is_temperature=True):
    """The rows at which a stuck stretch starts, and those of spikes."""
    count = len(kelvin)
    lengths, sizes = faults(kelvin, np.full(count - 1, True), np.full(count, 0.005), is_temperature)
    return np.flatnonzero(lengths).tolist(), np.flatnonzero(sizes > 10).tolist()


COARSE = 334.15 + 0.55 * (NOISE[:300] / 0.1).round()
SCANNED = np.repeat(295 + NOISE[:100].round(2), 3)


@pytest.mark.parametrize(
    ("live", "rows", "dead"),
    [
        (COARSE, slice(290, 300), 273.15),
        (COARSE, slice(286, 300), 146.15),
        (COARSE, slice(297, 300), 146.15),
        (COARSE, slice(288, 300), 1643.15),
        (COARSE, slice(0, 12), 358.15),
        (COARSE, slice(100, 112), 200),
        (SCANNED, slice(285, 300), 0),
    ],
)
def test_a_sensor_that_jumps_to_one_value_for_a_few_readings_is_stuck(live, rows, dead):
    values = live.copy()
    values[rows] = dead
    assert found_in(live) == ([], [])
    assert found_in(values)[0] == [rows.start]


def test_a_thermometer_that_dies_at_the_end_is_named_and_a_heater_or_a_set_point_is_not(tmp_path):
    is_last = np.arange(300) >= 288
    columns = {
        "time": np.arange(300),
        "wall": np.where(is_last, 0, COARSE - 273.15).round(2),
        "power": np.where(is_last, 0, 50 + NOISE[:300]).round(2),
        "set_point": np.where(is_last, 0, 20 + np.arange(300) / 7).round(2),
    }
    units = {"time": "s", "wall": "degC", "power": "W", "set_point": "degC"}
    synthetic(tmp_path, columns, "", {name: f'unit = "{unit}"' for name, unit in units.items()})
    found = cryoval.check(workspace=tmp_path)[["check", "column", "line"]]
    assert found.to_numpy().tolist() == [["stuck_sensor", "wall", 290]]


def test_the_noise_of_a_scanner_that_repeats_its_readings_has_no_spike_or_burst():
    generator = np.random.default_rng(1)
    values = np.repeat(generator.normal(3, 0.02, 400).round(5), generator.choice([1, 3, 3, 4], 400))
    assert found_in(values) == ([], [])
    assert not any(burst_at(values, place) for place in range(0, len(values), 3))
    values[500] += 1
    assert found_in(values) == ([], [500])
    assert burst_at(values, 500) == Burst(500, 501, is_pulse=False)


def test_a_quiet_rounded_sensor_that_steps_at_once_to_a_level_is_not_dead():
    generator = np.random.default_rng(0)
    logs = [generator.normal(np.repeat(generator.uniform(20, 80, 8), 40), 0.01) for _ in range(60)]
    assert not any(map(stuck_at, logs))
