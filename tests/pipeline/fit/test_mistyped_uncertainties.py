"""An uncertainty that is True or False is refused, in whatever form it is given. The data are synthetic."""

import cryoval
import numpy as np
import pandas as pd
import pytest

DATA = pd.DataFrame({"x": [1.0, 2, 3], "y": [2.1, 3.9, 6.0]})


@pytest.mark.parametrize(
    "given", [True, False, np.True_, [0.1, True, 0.1], DATA["y"] > 0, {"systematic_uncertainty": True}]
)
def test_a_truth_value_is_no_uncertainty(given):
    with pytest.raises(cryoval.InputError, match="True or False"):
        cryoval.calibrate(DATA, "a * x", "y", uncertainties={"y": given})
