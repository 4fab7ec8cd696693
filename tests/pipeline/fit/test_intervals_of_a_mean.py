"""Intervals of a mean, which are known in closed form. Data are synthetic."""

import cryoval
import numpy as np
import pytest
from helpers import synthetic
from scipy import stats

Y = np.array([1.0, 1.6, 0.7, 1.3])


def test_a_profile_interval_follows_the_model_where_it_bends(tmp_path):
    """A likelihood interval does not depend on how a constant is written, so that of a is the log of the mean's."""
    study = 'formula = "exp(a)"\noutput = "y"\nfit.a = { start = 0.1 }\nscatter = false\nbootstrap = 0'
    found = cryoval.fit(workspace=synthetic(tmp_path, {"y": Y}, study, {"y": "uncertainty = 0.6"}))["s"]
    expected = np.log(stats.norm.interval(0.95, Y.mean(), 0.6 / 2))
    assert found.parameters["a"].intervals["profile"] == pytest.approx(expected, abs=3e-3)


def test_a_prediction_from_four_values_has_students_factor(tmp_path):
    """The textbook prediction interval: the mean ± t s √(1 + 1/n), with three degrees of freedom."""
    synthetic(tmp_path, {"y": Y}, 'formula = "a"\noutput = "y"\nfit.a = { start = 1 }')
    found = cryoval.predict("s", {}, workspace=tmp_path).outputs["y"].interval
    assert found == pytest.approx(
        stats.t.interval(0.95, 3, Y.mean(), Y.std(ddof=1) * np.sqrt(1.25)), abs=2e-3
    )
