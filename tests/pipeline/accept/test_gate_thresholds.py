"""Where the gate draws its lines, against closed forms. Data are synthetic."""

import cryoval
import numpy as np
import pytest
from helpers import synthetic, write
from scipy import stats

MEAN = 'formula = "a"\noutput = "y"\nfit.a = { start = 1 }\nscatter = false\nbootstrap = 0\n'
OLD = 10 + np.array([0.1, -0.1, 0.05, -0.05])
MODEL = """
from cryoval import Quantity, model

@model("line", inputs={"x": Quantity()}, parameters={"a": Quantity(default=1)}, outputs={"y": Quantity()})
def line(x, a):
    return {"y": FACTOR * a * x}
"""


@pytest.mark.parametrize("shared", ["", ", systematic_uncertainty = 0.5"], ids=["noise", "one meter"])
def test_the_chance_of_a_bias_is_that_of_the_two_sample_z_test(tmp_path, shared):
    """Two means differ by u √(1/n + 1/m), and an offset of their one meter cancels.

    The test is two-sided. The bias has four fifths of the alarms, so its chance is divided by 0.8.
    """
    stated = {"y": "uncertainty = 0.2" + shared}
    cryoval.accept("s", workspace=synthetic(tmp_path, {"y": OLD}, MEAN, stated))
    for z, contradicts in ((2.2, False), (-2.45, True)):  # the line is at 2.33
        new = 10 + z * 0.2 * np.sqrt(1 / 4 + 1 / 6) + np.linspace(-0.1, 0.1, 6)
        synthetic(tmp_path, {"y": np.append(OLD, new)}, MEAN, stated)
        blind = cryoval.diff(workspace=tmp_path)["s"].blind
        assert blind.chance == pytest.approx(2 * stats.norm.sf(abs(z)) / 0.8, rel=1e-3)
        assert bool(blind.contradiction) == contradicts


def test_accepted_constants_are_refused_once_the_model_moves_by_a_thousandth(tmp_path):
    """Accepted constants are to give the same predictions within 0.1 %. The data lie on y = 2x."""

    def with_factor(factor):
        return write(tmp_path, {"models/line.py": MODEL.replace("FACTOR", str(factor))})

    x = np.arange(1.0, 5)
    synthetic(tmp_path, {"x": x, "y": 2 * x}, 'model = "line"\nfit.a = {}', {"y": "uncertainty = 0.1"})
    cryoval.accept("s", workspace=with_factor(1))
    predicted = cryoval.predict("s", {"x": 3}, study="s", workspace=with_factor(1.0008))
    assert predicted.outputs["y"].value == pytest.approx(6, rel=1e-3)
    with pytest.raises(cryoval.InputError, match="now gives"):
        cryoval.predict("s", {"x": 3}, study="s", workspace=with_factor(1.00125))


@pytest.mark.parametrize(("points", "allowed"), [(4, 1.0), (16, 0.5), (100, 0.25)])
def test_a_score_may_worsen_by_the_share_that_the_manual_states(tmp_path, points, allowed):
    """That is 2/√n, and at least a quarter."""
    synthetic(tmp_path, {"y": 10 + np.sin(np.arange(points)) / 10}, MEAN, {"y": "uncertainty = 0.2"})
    cryoval.accept("s", workspace=tmp_path)
    assert cryoval.diff(workspace=tmp_path)["s"].scores[0].tolerance == pytest.approx(allowed)


def test_a_changed_fixed_constant_fails_the_gate_however_little_it_moves_the_fit(tmp_path):
    study = MEAN.replace('"a"', '"a + b"') + "constants.b = "
    cryoval.accept("s", workspace=synthetic(tmp_path, {"y": OLD}, study + "0.001"))
    synthetic(tmp_path, {"y": OLD}, study + "0.002")
    assert "no longer those that were accepted" in cryoval.diff(workspace=tmp_path)["s"].failures[0]
