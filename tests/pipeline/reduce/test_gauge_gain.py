"""A gauge's gain acts on what it reads, and not on the atmosphere. Data are synthetic."""

import cryoval
import numpy as np
import pytest
from helpers import synthetic
from scipy.constants import psi


@pytest.mark.parametrize(
    "stated",
    ["relative_systematic_uncertainty = 0.01", 'accuracy = "1 % of reading", coverage = "standard"'],
    ids=["share", "data sheet"],
)
def test_a_shared_percentage_of_a_gauge_pressure_is_of_the_gauge_reading(tmp_path, stated):
    """JCGM 100, 5.1.2: in p = barometer + gain × reading, the slope in the gain is the reading."""
    readings = np.array([1.0, 10.0])
    synthetic(tmp_path, {"p": readings}, "", {"p": f'unit = "psig", barometer = "14.7 psi", {stated}'})
    table = cryoval.table("lab/data", workspace=tmp_path)
    assert table["p"].tolist() == pytest.approx((readings + 14.7) * psi)
    assert table["p__u_shared"].tolist() == pytest.approx(0.01 * readings * psi)
