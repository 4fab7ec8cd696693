"""ASME V&V 20: u_val² = u_num² + u_input² + u_D². Data are synthetic, and expected values analytic."""

import cryoval
import numpy as np
import pytest
from helpers import synthetic, write
from scipy import stats

MODEL = """
from cryoval import Quantity, model

@model("coarse", inputs={"x": Quantity()}, outputs={"y": Quantity(numerical=SHARE)})
def coarse(x):
    return {"y": 2 * x}
"""


def scored(root, x, y, numerical, settings, study=""):
    write(root, {"models/coarse.py": MODEL.replace("SHARE", str(numerical))})
    synthetic(root, {"x": x, "y": y}, 'model = "coarse"\n' + study, settings)
    return cryoval.score(workspace=root)["s"].outputs["y"]


@pytest.mark.parametrize(("numerical", "validity"), [(0, "disagrees"), (0.03, "agrees")])
def test_the_discretisation_error_adds_to_those_of_input_and_measurement(tmp_path, numerical, validity):
    found = scored(tmp_path, [52], [100], numerical, {"x": "uncertainty = 0.5", "y": "uncertainty = 1.2"})
    u_val = np.sqrt((numerical * 100) ** 2 + (2 * 0.5) ** 2 + 1.2**2)
    assert found.published.validation.uncertainty == pytest.approx(u_val)
    assert found.answer.uncertainty == pytest.approx(u_val)  # in % of 100
    assert found.answer.chance == pytest.approx(2 * stats.norm.sf(4 / u_val))
    assert found.answer.validity == validity


def test_with_log_residuals_it_adds_as_a_share(tmp_path):
    found = scored(
        tmp_path, [27], [50], 0.03, {"y": "relative_uncertainty = 0.04"}, 'outputs.y.residual = "log"'
    )
    assert found.published.validation.uncertainty == pytest.approx(0.05 * 50)
    assert found.answer.uncertainty == pytest.approx(5)
    assert found.answer.chance == pytest.approx(2 * stats.norm.sf(np.log(54 / 50) / 0.05))


@pytest.mark.parametrize("signs", [1, (-1) ** np.arange(12)], ids=["alike", "alternating"])
@pytest.mark.parametrize(("error", "validity"), [(0.03, "agrees"), (0.12, "disagrees")])
def test_it_explains_errors_of_its_own_size_whatever_their_pattern(tmp_path, signs, error, validity):
    """The errors are one and four times u_num, and at least six times the measurement's uncertainty."""
    y = np.linspace(100, 111, 12)
    found = scored(tmp_path, y * (1 + error * signs) / 2, y, 0.03, {"y": "uncertainty = 0.5"})
    assert found.answer.validity == validity
