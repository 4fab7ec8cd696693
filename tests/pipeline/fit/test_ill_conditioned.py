"""Polynomials whose terms nearly cancel. The data are synthetic.

The expected values come from least squares in a centred variable, which is well conditioned, solved by NumPy.
"""

import cryoval
import numpy as np
import pytest
from helpers import cli, synthetic
from numpy.polynomial import Polynomial
from scipy import stats

KELVINS = np.linspace(290, 310, 30).round(3)


def polynomial(degree, variable="T"):
    return " + ".join(["c0", *(f"c{power} * {variable}**{power}" for power in range(1, degree + 1))])


def study(formula, count, more=""):
    return f'formula = "{formula}"\noutput = "y"\n{more}\n' + "".join(
        f"fit.c{n} = {{}}\n" for n in range(count)
    )


def readings(seed, shift=0.0):
    return (np.exp((KELVINS - 300) / 10) + shift + np.random.default_rng(seed).normal(0, 0.001, 30)).round(5)


class Centred:
    def __init__(self, x, y, degree):
        self.domain, self.degree, self.spare = (x.min(), x.max()), degree, len(x) - degree - 1
        design = self.design(x)
        self.centred, (squares,) = np.linalg.lstsq(design, y)[:2]
        self.variance = squares / self.spare
        self.covariance = self.variance * np.linalg.inv(design.T @ design)
        powers = [Polynomial(row, self.domain).convert().coef for row in np.eye(degree + 1)]
        back = np.array([np.pad(row, (0, degree + 1 - len(row))) for row in powers]).T
        self.values, self.stderr = back @ self.centred, np.sqrt(np.diag(back @ self.covariance @ back.T))

    def design(self, x):
        return np.vander(np.interp(x, self.domain, (-1, 1)), self.degree + 1, increasing=True)

    def half_width(self, x):
        row = self.design(np.array([x]))[0]
        return stats.t.ppf(0.975, self.spare) * np.sqrt(row @ self.covariance @ row + self.variance)


def constants(fit):
    return np.array([(p["value"], p["stderr"]) for p in fit["parameters"].values()], dtype=float).T


@pytest.mark.parametrize("degree", [4, 5])
def test_a_polynomial_in_kelvins_has_its_error_bars_and_intervals(degree, tmp_path):
    y = readings(1)
    root = synthetic(
        tmp_path, {"T": KELVINS, "y": y}, study(polynomial(degree), degree + 1, "bootstrap = 20")
    )
    expected, (fit,) = Centred(KELVINS, y, degree), cli("fit", "-w", root, "--json").json["studies"]
    values, stderr = constants(fit)
    assert values == pytest.approx(expected.values, rel=1e-3)
    assert stderr == pytest.approx(expected.stderr, rel=1e-3)
    assert not [w for w in fit["warnings"] if w.startswith(("Not ", "The model is far from linear"))]
    intervals = fit["parameters"]["c0"]["intervals"]
    assert 0.4 < np.ptp(intervals["bootstrap"]) / np.ptp(intervals["covariance"]) < 2.5
    assert cli("accept", "s", "-w", root).status == 0
    low, high = cli("predict", "s", "T=301", "-w", root, "--json").json["outputs"]["y"]["interval"]
    assert (high - low) / 2 == pytest.approx(expected.half_width(301), rel=1e-3)
    (budget,) = cryoval.budget("s", conditions={"T": 301}, workspace=root)
    assert [source.share for source in budget.sources] == pytest.approx([1], abs=1e-3)


def test_the_gate_judges_such_a_polynomial(tmp_path):
    text = study(polynomial(5), 6, "bootstrap = 0\nfolds = 3")
    root = synthetic(tmp_path, {"T": KELVINS, "y": readings(1)}, text)
    cryoval.accept("s", workspace=root)
    for shift, outcome in ((0, "passed"), (0.003, "failed")):
        synthetic(root, {"T": KELVINS, "y": readings(2, shift)}, text, campaign="second")
        assert cryoval.diff(workspace=root)["s"].gate == outcome


def test_a_polynomial_in_logarithms_with_log_residuals(tmp_path):
    """This is the form of NIST's curves for cryogenic materials, which is not linear in its constants."""
    kelvins = np.geomspace(80, 300, 40).round(2)
    y = kelvins**0.7 * np.random.default_rng(3).lognormal(0, 0.01, 40)
    text = study(f"10**({polynomial(6, 'log10(T)')})", 7, 'outputs.y.residual = "log"')
    text = text.replace("= {}", "= { start = 0 }")
    fit = cryoval.fit(workspace=synthetic(tmp_path, {"T": kelvins, "y": y}, text), quick=True)["s"]
    expected, (values, stderr) = Centred(np.log10(kelvins), np.log10(y), 6), constants(fit.model_dump())
    assert values == pytest.approx(expected.values, rel=1e-3)
    assert stderr == pytest.approx(expected.stderr, rel=1e-3)


@pytest.mark.parametrize(
    "formula",
    ["c0 + c1 * T + c2 * (T - 273.15)", "c0 + c1 * c2 * T", "c0 + c1 * exp(c2 + T / 100)", "c0 + T * c1**c2"],
)
def test_constants_that_act_as_one_still_get_no_error_bar(formula, tmp_path):
    text = study(formula, 3).replace("= {}", "= { start = 0.5 }")
    fit = cryoval.fit(workspace=synthetic(tmp_path, {"T": KELVINS, "y": readings(1)}, text), quick=True)["s"]
    assert fit.parameters["c2"].stderr is None
    assert any(warning.startswith("Not identifiable") for warning in fit.warnings)


def test_terms_a_trillion_times_their_sum_still_have_error_bars(tmp_path):
    kelvins = np.linspace(328, 364, 16).round(2)
    y = (-1800 * np.log((kelvins - 298) / 66) + np.random.default_rng(0).normal(0, 8, 16)).round(1)
    root = synthetic(tmp_path, {"T": kelvins, "y": y}, study(polynomial(7), 8))
    expected, fit = Centred(kelvins, y, 7), cryoval.fit(workspace=root, quick=True)["s"]
    values, stderr = np.array([(p.value, p.stderr) for p in fit.parameters.values()], dtype=float).T
    assert stderr == pytest.approx(expected.stderr, rel=0.02)
    assert (np.abs(values - expected.values) < 0.02 * expected.stderr).all()
