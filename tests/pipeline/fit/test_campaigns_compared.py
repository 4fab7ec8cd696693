"""A fit says which campaigns it could not compare with the others. The data are synthetic."""

import numpy as np
import pytest
from helpers import cli, synthetic

LINE = 'formula = "a + b * x"\noutput = "y"\nbootstrap = 0\nfit = { a = {}, b = {} }\n'
X = np.linspace(1, 10, 12)


def fitted(root, x, study=LINE, settings=None):
    noise = np.random.default_rng(0).normal(0, 0.1, 24)
    synthetic(root, {"x": X, "y": 1 + 2 * X + noise[:12]}, study, settings)
    synthetic(root, {"x": x, "y": 1 + 2 * np.array(x) + noise[-len(x) :]}, study, settings, campaign="day2")
    (fit,) = cli("fit", "-w", root, "--json").json["studies"]
    return fit["not_compared"], [warning for warning in fit["warnings"] if warning.startswith("Not compared")]


@pytest.mark.parametrize(
    ("x", "settings", "cause"),
    [
        ([2, 9], None, "no error bars"),
        ([2, 9], {"y": "uncertainty = 0.1"}, "too few points"),
        ([5, 5, 5, 5], None, "does not determine a and b"),
    ],
)
def test_a_campaign_that_was_not_compared_is_named(x, settings, cause, tmp_path):
    causes, (warning,) = fitted(tmp_path, x, settings=settings)
    assert list(causes) == ["day2"]
    assert "day2" in warning
    assert cause in warning


def test_nothing_is_said_if_all_were_compared_or_none_was_meant_to_be(tmp_path):
    assert fitted(tmp_path, X) == ({}, [])
    assert fitted(tmp_path, [2, 9], LINE.replace("= {}", '= { per = "campaign" }')) == ({}, [])
