"""A short form of benchmarks/interval_coverage.py. The limits are about three standard deviations of its figures."""

import numpy as np
import pytest
from interval_coverage import SHAPES, trial


@pytest.mark.parametrize(
    "name", ["± 5 % in each cell", "Two shared errors, through a reduction", "Mean of one wandering log"]
)
def test_intervals_cover_in_a_short_simulation(name):
    number = [shape.name for shape in SHAPES].index(name)
    constant, prediction, _ = np.mean([trial(number, (5, index)) for index in range(40)], axis=0)
    assert constant >= 0.85 and 0.9 < prediction < 0.99
