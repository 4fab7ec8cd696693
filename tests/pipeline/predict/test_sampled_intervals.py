"""Intervals where first-order propagation fails, and that of the fitted curve. The data are synthetic."""

import cryoval
import lmfit
import numpy as np
import pytest
from helpers import cli, synthetic, write
from scipy import integrate, optimize, special, stats

MODELS = '''
from cryoval import Quantity, model


@model(
    "lab.probe",
    inputs={"bath": Quantity("K"), "gradient": Quantity("K/m"), "misplacement": Quantity("m")},
    outputs={"probe": Quantity("K")},
)
def probe(bath, gradient, misplacement):
    """A probe that is not quite where it should be."""
    return {"probe": bath + gradient * misplacement}


@model("lab.heater", inputs={"current": Quantity("A")}, outputs={"power": Quantity("W")})
def heater(current):
    """A heater of one ohm."""
    return {"power": current**2}
'''
PROBE = {"bath": "300 ± 0.002 K", "gradient": "0 ± 2 K/m", "misplacement": "0 ± 10 mm"}
LINE = 'formula = "a + b * x"\noutput = "y"\nfit = { a = {}, b = {} }\n'


@pytest.fixture
def lab(tmp_path):
    return write(cryoval.init(tmp_path), {"models/own.py": MODELS})


def test_a_product_of_two_inputs_near_zero(lab):
    """The product of two standard normal variables has the variance 1 and the density K₀(|z|)/π."""
    given = [f"{name}={value}" for name, value in PROBE.items()]
    found = cli("predict", "lab.probe", *given, "--limit", "probe < 300.02 K", "-w", lab, "--json").json

    def below(z):
        return 0.5 + integrate.quad(special.k0, 0, z)[0] / np.pi

    half = 0.02 * optimize.brentq(lambda z: below(z) - 0.975, 1, 5)
    assert np.array(found["outputs"]["probe"]["interval"]) - 300 == pytest.approx([-half, half], rel=0.04)
    assert found["probabilities"]["probe < 300.02 K"] == pytest.approx(below(1), abs=0.005)
    assert any("sampling" in warning for warning in found["warnings"])
    (budget,) = cryoval.budget("lab.probe", conditions=PROBE, workspace=lab)
    assert budget.uncertainty == pytest.approx(np.hypot(0.02, 0.002), rel=0.02)


def test_only_the_conditions_that_need_it_are_sampled(lab):
    """The square of a standard normal variable is χ² with one degree of freedom."""
    write(lab, {"cases.csv": "case,current (A)\n1,0 ± 1\n2,100 ± 1\n"})
    near, far = (
        cryoval.predict("lab.heater", table=lab / "cases.csv", workspace=lab).outputs["power"].interval
    )
    assert near == pytest.approx(stats.chi2.ppf([0.025, 0.975], 1), rel=0.05)
    assert far == pytest.approx(1e4 + 200 * stats.norm.ppf([0.025, 0.975]))


def test_a_fitted_slope_near_zero_times_an_input_near_zero(tmp_path):
    x = np.linspace(-1, 1, 21)
    root = synthetic(tmp_path, {"x": x, "y": 5 + 0.1 * np.cos(40 * x)}, LINE)
    fit = cryoval.fit(workspace=root, quick=True)["s"]
    (budget,) = cryoval.budget("s", conditions={"x": "0 ± 20"}, workspace=root)
    parts = (fit.parameters["a"].stderr, 20 * fit.parameters["b"].stderr, fit.scatter["y"].between_rows)
    assert budget.uncertainty == pytest.approx(np.linalg.norm(parts), rel=0.02)


def test_bounds_on_an_input_are_rectangular(lab):
    given = PROBE | {"gradient": "0 K/m", "bath": "300 ± 1 K"}
    words = [f"{name}={value}" for name, value in given.items()]
    found = cli("predict", "lab.probe", *words, "--plus-minus", "bounds", "-w", lab, "--json").json
    assert found["outputs"]["probe"]["interval"] == pytest.approx((299.05, 300.95), abs=0.005)
    with pytest.raises(cryoval.InputError, match="Did you mean 'bounds'"):
        cryoval.predict("lab.probe", given, plus_minus="bonds", workspace=lab)


@pytest.mark.parametrize(
    ("cell", "settings", "table"),
    [
        ("0", "accuracy = 1", ""),
        ("0 ± 1", None, 'plus_minus = "bounds"'),
    ],
)
def test_a_reduction_samples_bounds_as_rectangular(cell, settings, table, tmp_path):
    """For x uniform between -1 and 1, x² has the variance 4/45. A normal x of that variance would give 2/9."""
    table += '\nreductions = [{ formula = "x**2", column = "square", unit = "1", draws = 4000 }]'
    root = synthetic(tmp_path, {"n": [1, 2], "x": [cell] * 2}, LINE, {"x": settings}, table=table)
    found = cryoval.budget("lab/data", 1, "square", workspace=root)[0]
    assert found.uncertainty == pytest.approx(np.sqrt(4 / 45), rel=0.03)


def test_the_band_of_the_curve_is_that_of_lmfit(tmp_path):
    x = np.linspace(1, 10, 12)
    y = np.random.default_rng(0).normal(1 + 2 * x, 0.5)
    root, at = synthetic(tmp_path, {"x": x, "y": y}, LINE), np.array([2.0, 15.0])
    half = lmfit.models.LinearModel().fit(y, x=x).eval_uncertainty(x=at, sigma=0.95)
    frame = cryoval.predict("s", {"x": at}, workspace=root).to_frame(curve=True)
    assert (frame["y__curve_high"] - frame["y"]).to_numpy() == pytest.approx(half, rel=1e-3)
    assert (frame["y__high"] > frame["y__curve_high"]).all()
    assert "fitted curve alone" in cli("predict", "s", "x=2", "-w", root).out
