"""Calorimeter reductions, against printed figures, closed forms and a synthetic tank."""

import boiloff_simulation as tank
import cryoval
import numpy as np
import pytest
from cryoval.models.customary import BTU, HOUR, POUND
from cryoval.models.insulation.boiloff import boiloff, boiloff_log
from cryoval.models.insulation.calorimeter import heated_calorimeter, performance

SETTINGS = {"fluid": "nitrogen", "vapor_correction": "applied", "parasitic_heat": tank.PARASITIC}
SETTINGS |= {"liquid_mass": 35.6, "ullage_volume": 0.016, "cross_section": tank.AREA}


def reduced(log, signal, **changes):
    given = {name: log[name] for name in ("time", "pressure", signal)} | SETTINGS | changes
    return {name: values[0] for name, values in boiloff_log(**given).items()}


def test_the_25_inch_tank_and_the_vapour_that_stays_behind():
    result = boiloff(
        fluid="parahydrogen",
        pressure=101325,
        mass_flow=0.024 * POUND / HOUR,
        vapor_correction=["ignored", "applied"],
    )
    assert result["heat_leak"][0] * HOUR / BTU == pytest.approx(
        4.6, abs=0.01
    )  # NASA CR-134747, Leonhard's Fig. 3
    assert result["heat_leak"][1] / result["heat_leak"][0] == pytest.approx(
        70.83 / (70.83 - 1.339), rel=1e-4
    )  # NIST densities, second-hand


def test_a_standard_flow_needs_its_standard_state_and_loses_its_tare():
    flow = {
        "fluid": "nitrogen",
        "pressure": 101325,
        "vapor_correction": "ignored",
        "standard_flow": 1.1e-5,
        "standard_flow_tare": 1e-6,
    }
    assert boiloff(**flow, standard_temperature=273.15)["heat_leak"] == pytest.approx(
        1e-5 * 1.2504 * 199.18e3, rel=1e-3
    )
    with pytest.raises(cryoval.Impossible, match="standard_temperature"):
        boiloff(**flow)


def test_a_tare_for_another_meter_is_refused_and_a_negative_heat_leak_is_warned_of():
    tank = {"fluid": "nitrogen", "vapor_correction": "applied"}
    with pytest.raises(cryoval.Impossible, match="standard_flow_tare"):
        boiloff(**tank, pressure=101325, mass_flow=1e-5, standard_flow_tare=1e-6)
    given = {"pressure": "1 atm", "mass_flow": "0.01 g/s", "parasitic_heat": "5 W"}  # it boils off 2 W
    assert "heat_leak is outside" in cryoval.predict("insulation.boiloff", tank | given).warnings[0]


def test_curved_calorimeters_give_back_their_conductivity():
    common = {
        "diameter": 0.2,
        "length": 1,
        "thickness": 0.05,
        "warm_temperature": 300,
        "cold_temperature": 100,
        "density": 30,
    }
    heats = [
        2 * np.pi * 0.01 * 200 / np.log(1.5),
        4 * np.pi * 0.01 * 200 / (1 / 0.1 - 1 / 0.15),
    ]  # Fourier's law
    result = performance(shape=["cylinder", "sphere"], heat_leak=heats, **common)
    assert result["conductivity"] == pytest.approx([0.01, 0.01]) and result[
        "density_conductivity"
    ] == pytest.approx([0.3, 0.3])
    assert result["effective_emittance"] == pytest.approx([40 / (5.670374e-8 * 80e8)] * 2)


def test_a_heated_calorimeter_takes_off_its_losses():  # by hand: 1 − 0.02 − 0.1 − 0.05
    given = {
        "voltage": 10,
        "current": 0.1,
        "lead_resistance": 2,
        "parasitic_heat": 0.1,
        "heat_capacity": 500,
        "temperature_drift": 1e-4,
    }
    assert heated_calorimeter(**given)["heat_leak"] == pytest.approx(0.83)


@pytest.mark.parametrize("signal", ["mass_flow", "mass", "level"])
def test_a_log_gives_back_its_true_heat_leak_within_the_stated_uncertainty(signal):
    results = [reduced(tank.log(seed), signal) for seed in range(60)]
    errors, u = (np.array([result[key] for result in results]) for key in ("heat_leak", "heat_leak__u"))
    print(
        signal,
        "error",
        errors.std(),
        "stated",
        np.median(u),
        "within 2u",
        np.mean(np.abs(errors - tank.HEAT) <= 2 * u),
    )
    assert np.mean(np.abs(errors - tank.HEAT) <= 2 * u) >= 0.9
    assert np.median(u) < 0.02 * tank.HEAT
    assert (
        np.median([result["window_start"] for result in results]) > 4 * 9000
    )  # the cool-down's time constant


def test_the_drift_correction_is_exact_and_matters():
    window = {"steady_from": 30 * 3600, "steady_until": 48 * 3600}
    for signal in ("mass_flow", "mass", "level"):
        assert reduced(tank.truth(), signal, **window)["heat_leak"] == pytest.approx(tank.HEAT, rel=0.003)
    ignored = reduced(tank.truth(), "mass", liquid_mass=0, ullage_volume=0, **window)
    assert ignored["heat_leak"] > 1.05 * tank.HEAT and ignored["window_start"] == 30 * 3600
    with pytest.raises(cryoval.Impossible, match="needs liquid_mass"):
        reduced(tank.truth(), "mass", liquid_mass=np.nan)


def test_a_refill_at_the_end_is_left_out_and_a_cool_down_alone_is_refused():
    log = tank.log(1)
    log["mass"] = log["mass"] + 5 * (log["time"] > 45 * 3600)
    result = reduced(log, "mass")
    assert result["window_end"] <= 45 * 3600 and result["heat_leak"] == pytest.approx(tank.HEAT, abs=0.02)
    with pytest.raises(cryoval.Impossible, match="never becomes steady"):
        reduced({name: values[:60] for name, values in tank.log(1).items()}, "mass_flow")


def test_the_bundled_log_reduces_through_the_pipeline(examples):
    (row,) = cryoval.table("synthetic-boiloff/heat", workspace=examples).to_dict("records")
    assert row["heat_leak"] == pytest.approx(tank.HEAT, abs=row["heat_leak__u"])
    assert row["heat_leak__u_shared"] == pytest.approx(
        np.hypot(0.01, 0.0063), rel=0.05
    )  # the parasitic heat, and 1 % of the flow
    assert row["conductivity__u_monte_carlo"] == pytest.approx(row["conductivity__u"], rel=0.15)
