"""Refills in a boil-off log: many of them, slow ones, and those that no reading shows.

The logs are synthetic. The tank loses 0.15 g/s of nitrogen, whose latent heat at 1 atm is 199.18 kJ/kg.
"""

import cryoval
import numpy as np
import pandas as pd
import pytest
from helpers import write

RATE = 1.5e-4
HEAT = RATE * 199_180
TIME = np.arange(0, 54_000, 90.0)
MANIFEST = """
evidence = "synthetic"
[tables.log]
file = "log.csv"
key = "time"
columns.time = {{ from = "time", unit = "s" }}
columns.{signal} = {{ from = "signal", unit = "{unit}" }}
{log}
[tables.heat]
summarises = "log"
constants = {{ fluid = "nitrogen", pressure = "1 atm", vapor_correction = "ignored"{constants} }}
reductions = [{{ model = "insulation.boiloff_log", outputs = {{ heat = "heat_leak" }} }}]
"""


def reduced(root, time, values, signal="mass", log="", constants=""):
    """The heat leak, its uncertainty, and the checks of the findings about it."""
    unit = "kg" if signal == "mass" else "kg/s"
    manifest = MANIFEST.format(signal=signal, unit=unit, log=log, constants=constants)
    readings = pd.DataFrame({"time": time, "signal": values}).to_csv(index=False)
    write(root, {"raw_data/lab/campaign.toml": manifest, "raw_data/lab/log.csv": readings})
    (row,) = cryoval.table("lab/heat", workspace=root).to_dict("records")
    return (
        row["heat"],
        row["heat__u"],
        cryoval.check(workspace=root).query("table == 'heat'")["check"].tolist(),
    )


def mass(time, refills=(), size=1.5, lasting=270, noise=0.003):
    added = sum(size * np.clip((time - at) / lasting, 0, 1) for at in refills)
    return 40 - RATE * time + added + np.random.default_rng(0).normal(0, noise, len(time))


def evenly(count):
    return np.linspace(0, TIME[-1], count + 2)[1:-1]


@pytest.mark.parametrize("count", [4, 8, 20])
def test_regular_refills_are_cut_out_of_a_log_of_mass(tmp_path, count):
    heat, u, checks = reduced(tmp_path, TIME, mass(TIME, evenly(count), 8 / count))
    assert abs(heat - HEAT) < 3 * u < 0.03 * HEAT and checks == ["disturbance"]


def test_regular_refills_are_cut_out_of_a_log_of_flow(tmp_path):
    surges = sum(3 * (at <= TIME) * np.exp(-np.abs(TIME - at) / 220) for at in evenly(5))
    flow = RATE * (surges + np.random.default_rng(0).normal(1, 0.003, len(TIME)))
    heat, _, checks = reduced(tmp_path, TIME, flow, "mass_flow")
    assert heat == pytest.approx(HEAT, rel=0.002) and checks == ["disturbance"]


@pytest.mark.parametrize("count", [0, 1, 5])
def test_a_refill_that_is_lost_in_the_noise_between_two_readings_is_cut_out(tmp_path, count):
    time = np.arange(0, 54_000, 5.0)
    heat, _, checks = reduced(tmp_path, time, mass(time, evenly(count), lasting=900))
    assert heat == pytest.approx(HEAT, rel=0.005) and checks == ["disturbance"] * bool(count)


@pytest.mark.parametrize("count", [0, 4])
def test_the_bursts_of_a_relief_valve_are_kept_and_refills_between_them_are_not(tmp_path, count):
    vented_until = 1800 * (TIME // 1800 + np.clip((TIME % 1800 - 1530) / 270, 0, 1))
    values = mass(TIME, 400 + 10_800 * np.arange(1, count + 1)) + RATE * (TIME - vented_until)
    heat, _, checks = reduced(tmp_path, TIME, values)
    assert heat == pytest.approx(HEAT, rel=0.04) and ("disturbance" in checks) == bool(count)


@pytest.mark.parametrize("size", [0.75, 0.05, -0.3])
@pytest.mark.parametrize("is_logged", [True, False])
def test_what_happens_in_a_hole_or_an_excluded_range_is_not_boil_off(tmp_path, size, is_logged):
    time = TIME if is_logged else TIME[(TIME < 34_000) | (TIME > 39_000)]
    log = 'exclusions = [{ from = "34000 s", to = "39000 s", reason = "A refill" }]' * is_logged
    heat, u, checks = reduced(tmp_path, time, mass(time, [36_000], size), log=log)
    assert abs(heat - HEAT) < 3 * u < 0.01 * HEAT and not checks


def test_a_tank_that_is_weighed_only_by_day_keeps_what_it_lost_at_night(tmp_path):
    """Without the nights, a noise of 0.2 kg would leave the rate in doubt by 3 %."""
    time = 3600.0 * (24 * np.arange(5)[:, None] + np.arange(9)).ravel()
    heat, u, _ = reduced(tmp_path, time, 60 + mass(time, noise=0.2))
    assert abs(heat - HEAT) < 3 * u < 0.025 * HEAT


@pytest.mark.parametrize(("until", "checks"), [("30 h", ["short_window"]), ("15 h", [])])
def test_a_window_that_reaches_beyond_the_log_has_a_warning(tmp_path, until, checks):
    window = f', steady_from = "10 h", steady_until = "{until}"'
    heat, _, found = reduced(tmp_path, TIME, mass(TIME), constants=window)
    assert heat == pytest.approx(HEAT, rel=0.002) and found == checks
