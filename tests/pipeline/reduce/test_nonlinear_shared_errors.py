"""What first order misses of a shared error is shared too, and what it misses of noise is noise. The data are synthetic.

For a normal angle of deviation s about zero, the cosine has the deviation (1 − exp(−s²))/√2.
"""

import cryoval
import numpy as np
import pytest
from helpers import synthetic

OF_COSINE = (1 - np.exp(-(0.2**2))) / np.sqrt(2)
STUDY = 'offsets = false\nformula = "a * x"\noutput = "Q"\nfit.a = {}\n'


def fitted(root, x, formula, constants="", **columns):
    table = (
        f'constants = {{ {constants} }}\nreductions = [{{ formula = "{formula}", column = "Q", unit = "1" }}]'
    )
    settings = {"P": "uncertainty = 0.001", "angle": "uncertainty = 0.2"}
    root = synthetic(root, {"x": x, "P": 2 * x, **columns}, STUDY, settings, table=table)
    return cryoval.fit(workspace=root, quick=True)["s"].parameters["a"]


@pytest.mark.parametrize("x", [np.linspace(1, 10, 40), np.random.default_rng(0).uniform(-10, 10, 450)])
def test_more_rows_do_not_reduce_the_error_of_one_angle(tmp_path, x):
    a = fitted(tmp_path, x, "P * cos(tilt)", 'tilt = "0 ± 0.2"')
    assert a.value == pytest.approx(2, abs=1e-3)
    assert a.stderr == pytest.approx(2 * OF_COSINE, rel=0.15)


def test_a_product_of_two_shared_errors_near_zero(tmp_path):
    a = fitted(tmp_path, np.linspace(1, 10, 40), "P * (1 + g * h)", 'g = "0 ± 0.2", h = "0 ± 0.1"')
    assert a.stderr == pytest.approx(2 * 0.2 * 0.1, rel=0.15)


def test_an_angle_that_is_set_afresh_averages_out(tmp_path):
    a = fitted(tmp_path, np.linspace(1, 10, 40), "P * cos(angle)", angle=np.zeros(40))
    assert a.stderr == pytest.approx(2 * OF_COSINE / np.sqrt(40), rel=0.15)
