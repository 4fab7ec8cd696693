"""A shared offset beside relative noise widens the constant that takes it up, and moves nothing. The data are synthetic."""

import cryoval
import lmfit
import numpy as np
import pandas as pd
import pytest
from helpers import synthetic

X = np.geomspace(1, 1000, 15)
LINE = 'formula = "a * x + b"\noutput = "y"\nfit = { a = {}, b = {} }\n'


def by_lmfit(model, y, noise, **starts):
    """Plain least squares of the logarithms, with the noise taken as known."""
    return lmfit.minimize(
        lambda p: np.log(model(**p.valuesdict()) / y) / noise,
        lmfit.create_params(**starts),
        scale_covar=False,
    ).params


def line(seed):
    """The readings scatter less than the 0.1 % that is stated, so that the fit adds no scatter of its own."""
    y = 2 * X * (1 + np.random.default_rng(seed).normal(0, 0.0005, len(X)))
    return y, by_lmfit(lambda a, b: a * X + b, y, 0.001, a=2, b=0.01)


@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize("column", ["x", "y"])
def test_an_offset_in_the_input_or_the_output_goes_into_the_intercept(tmp_path, column, seed):
    y, plain = line(seed)
    settings = {"y": "relative_uncertainty = 0.001"}
    settings[column] = (
        "systematic_uncertainty = 0.25" if column == "x" else f"{settings['y']}, systematic_uncertainty = 0.5"
    )
    root = synthetic(tmp_path, {"x": X, "y": y}, LINE, settings)
    b = cryoval.fit(workspace=root, quick=True)["s"].parameters["b"]
    assert b.value == pytest.approx(plain["b"].value, abs=1e-3)
    assert b.stderr == pytest.approx(np.hypot(0.5, plain["b"].stderr), rel=0.01)


def test_the_profile_and_the_bootstrap_show_the_whole_offset(tmp_path):
    y, plain = line(1)
    settings = {"y": "relative_uncertainty = 0.001, systematic_uncertainty = 0.5"}
    fit = cryoval.fit(workspace=synthetic(tmp_path, {"x": X, "y": y}, LINE, settings))["s"]
    b, exact = fit.parameters["b"], plain["b"].value + np.array([-0.98, 0.98])
    assert b.intervals["profile"] == pytest.approx(exact, abs=0.02)
    assert b.intervals["bootstrap"] == pytest.approx(exact, abs=0.2)


def test_a_cooling_curve_keeps_its_constants():
    t = np.linspace(0, 3000, 40)
    rise = (8 + 50 * np.exp(-t / 1800)) * (1 + np.random.default_rng(3).normal(0, 0.015, len(t)))
    plain = by_lmfit(lambda c, A, tau: c + A * np.exp(-t / tau), rise, 0.02, c=8, A=50, tau=1800)
    fit = cryoval.calibrate(
        pd.DataFrame({"t": t, "rise": rise}),
        "c + A * exp(-t / tau)",
        "rise",
        units={"t": "s", "rise": "delta_K"},
        uncertainties={"rise": {"relative_uncertainty": 0.02, "systematic_uncertainty": 2}},
    )
    for name, expected in plain.items():
        assert fit.parameters[name].value == pytest.approx(expected.value, rel=1e-3)
    assert fit.parameters["c"].stderr == pytest.approx(np.hypot(2, plain["c"].stderr), rel=0.01)
