"""Errors that add give an even interval, and those that multiply a skewed one. The data are synthetic."""

import cryoval
import lmfit
import numpy as np
import pandas as pd
import pytest
from helpers import synthetic
from scipy import stats

X = np.geomspace(1, 1000, 15)
ENDS = stats.norm.ppf([0.025, 0.975])
WOBBLE = 1 + 0.0002 * np.cos(7 * np.arange(len(X)))


@pytest.mark.parametrize(
    "uncertainties",
    [
        {"y": {"relative_uncertainty": 0.001, "systematic_uncertainty": 0.5}},
        {"y": "0.1 %", "x": {"systematic_uncertainty": 0.25}},
    ],
)
def test_a_shared_offset_stays_a_fixed_amount(uncertainties):
    data = pd.DataFrame({"x": X, "y": 2 * X * WOBBLE})
    fit = cryoval.calibrate(data, "a * x", "y", units={"y": "W"}, uncertainties=uncertainties)
    found = fit.predict({"x": 1}, limits=["y < 1.2 W"])
    assert found.outputs["y"].interval == pytest.approx(2 + 0.5 * ENDS, abs=0.005)
    assert found.probabilities["y < 1.2 W"] == pytest.approx(stats.norm.cdf(-1.6), abs=0.001)


def test_an_offset_that_a_constant_took_up_gives_an_even_band():
    data = pd.DataFrame({"x": X, "y": 2 * X * WOBBLE})
    stated = {"y": {"relative_uncertainty": 0.001, "systematic_uncertainty": 0.5}}
    found = cryoval.calibrate(data, "a * x + b", "y", uncertainties=stated).predict({"x": 1}).outputs["y"]
    assert found.curve_interval == pytest.approx(2 + 0.5 * ENDS, abs=0.005)
    assert found.interval == pytest.approx(2 + 0.5 * np.sqrt(2) * ENDS, abs=0.005)


@pytest.mark.parametrize("x", [2, 4, 6])
def test_a_straight_line_is_straight_in_its_input(x):
    data = pd.DataFrame({"x": X, "y": 2 * X * WOBBLE})
    found = cryoval.calibrate(data, "a * x", "y", uncertainties={"y": "0.1 %"}).predict({"x": f"{x} ± 1"})
    assert found.outputs["y"].interval == pytest.approx(2 * (x + ENDS), abs=0.005)
    assert not [warning for warning in found.warnings if "bends" in warning or "not linear" in warning]


def test_an_exponential_is_lognormal_in_its_input():
    x = np.linspace(0, 6, len(X))
    data = pd.DataFrame({"x": x, "y": 2 * np.exp(x) * WOBBLE})
    found = cryoval.calibrate(data, "a * exp(x)", "y", uncertainties={"y": "0.1 %"}).predict({"x": "3 ± 0.5"})
    assert found.outputs["y"].interval == pytest.approx(2 * np.exp(3 + 0.5 * ENDS), rel=0.002)


def test_noise_that_multiplies_and_an_input_that_adds_match_monte_carlo():
    data = pd.DataFrame({"x": X, "y": 2 * X * WOBBLE})
    found = cryoval.calibrate(data, "a * x", "y", uncertainties={"y": "15 %"}).predict({"x": "6 ± 1"})
    of_input, of_noise = np.random.default_rng(0).normal(size=(2, 200_000))
    drawn = 2 * (6 + of_input) * np.exp(0.15 * np.sqrt(1 + 1 / len(X)) * of_noise)
    assert found.outputs["y"].interval == pytest.approx(np.quantile(drawn, [0.025, 0.975]), rel=0.02)


def test_a_measurement_of_a_new_member_is_known_no_better_than_its_curve(tmp_path):
    """Two members that lie 1 apart give a third the deviation √(0.5 × 1.5), with one degree of freedom."""
    x = np.tile(np.arange(10.0), 2)
    columns = {"x": x, "member": np.repeat([0, 1], 10), "y": x + np.repeat([0, 1], 10) + 0.5 * np.cos(7 * x)}
    study = 'formula = "a + b * x"\noutput = "y"\nfit = { a = { per = "member" }, b = {} }\n'
    root = synthetic(tmp_path, columns, study)
    found = cryoval.predict("s", conditions={"x": 4.5}, workspace=root).outputs["y"]
    assert found.interval[0] <= found.curve_interval[0] + 1e-6
    assert found.interval[1] >= found.curve_interval[1] - 1e-6
    assert np.ptp(found.interval) / 2 == pytest.approx(stats.t.ppf(0.975, 1) * np.sqrt(0.75), rel=0.1)


@pytest.mark.parametrize(
    ("name", "is_cut"), [("T", True), ("stage_temperature", True), ("dT", False), ("T_offset", False)]
)
def test_a_temperature_is_never_below_absolute_zero_but_a_difference_may_be(name, is_cut):
    power, kelvins = np.array([0.1, 1, 2, 3, 4, 5]), np.array([0.06, 0.2, 0.45, 0.58, 0.86, 0.99])
    line = lmfit.models.LinearModel().fit(kelvins, x=power)
    deviation = np.sqrt(np.array([0.1, 1]) @ line.covar @ [0.1, 1] + line.redchi)
    low, high = line.eval(x=0.1) + stats.t.ppf([0.025, 0.975], 4) * deviation
    fit = cryoval.calibrate(pd.DataFrame({"P": power, name: kelvins}), "a + b * P", name, units={name: "K"})
    found = fit.predict({"P": 0.1})
    assert low < 0
    assert found.outputs[name].interval == pytest.approx([0 if is_cut else low, high], abs=1e-4)
    assert any("cut off" in warning for warning in found.warnings) == is_cut
