"""Reductions that rounding or their own curvature would make wrong. Data are synthetic, and the values analytic."""

import cryoval
import numpy as np
import pytest
from helpers import synthetic

ENDS = {
    "a": [165.0, 112.3, 60.1, 90],
    "b": [127.4, 91.5, 40.2, 70],
    "c": [20.3, 18.6, 30.1, 20],
    "d": [57.9, 39.4, 50, 30],
}


def calculated(root, formula, columns, settings, unit="delta_K", constants=""):
    table = f'{constants}\nreductions = [{{ formula = "{formula}", column = "x", unit = "{unit}" }}]'
    synthetic(root, columns, "", dict.fromkeys(columns, settings), table=table)
    return cryoval.table("lab/data", workspace=root), cryoval.check(workspace=root)


@pytest.mark.parametrize("settings", ['unit = "degC", uncertainty = 0.1', 'unit = "degC"'])
def test_a_log_mean_of_equal_ends_is_right_or_has_no_value(tmp_path, settings):
    table, findings = calculated(tmp_path, "((a - d) - (b - c)) / log((a - d) / (b - c))", ENDS, settings)
    is_right = np.isclose(table["x"], [107.1, 72.9, 10.1, 10 / np.log(1.2)])
    assert (is_right | table["x"].isna()).all() and is_right[3]
    assert "unstable" in set(findings["check"]) <= {"unstable", "no_result"}


def test_a_division_by_a_difference_that_is_only_rounding_has_no_value(tmp_path):
    table, findings = calculated(tmp_path, "a / ((a - d) - (b - c))", ENDS, 'unit = "degC"', "1")
    assert table["x"].tolist() == pytest.approx([np.nan] * 3 + [36.315], nan_ok=True)
    assert set(findings["check"]) <= {"unstable", "no_result"}


@pytest.mark.parametrize("formula", ["abs((a - d) - (b - c))", "(a - d) - (b - c)", "max(a - d, b - c)"])
def test_a_corner_or_a_zero_is_not_unstable(tmp_path, formula):
    table, findings = calculated(tmp_path, formula, ENDS, 'unit = "degC"')
    assert table["x"].notna().all() and findings.empty


def test_a_product_of_two_zeros_has_its_sampled_uncertainty_in_the_table_and_in_its_budget(tmp_path):
    constants = 'constants = { gradient = "0 ± 2 K/m", depth = "0 ± 10 mm" }'
    columns, settings = {"bath": [300.0, 310.0]}, 'unit = "K", uncertainty = 0.002'
    table, findings = calculated(tmp_path, "bath + gradient * depth", columns, settings, "K", constants)
    assert list(findings["check"]) == ["monte_carlo"]
    assert table["x__u"].tolist() == pytest.approx([np.hypot(0.002, 2 * 0.01)] * 2, rel=0.2)
    (budget,) = cryoval.budget("lab/data", row=1, column="x", workspace=tmp_path)
    assert budget.uncertainty == pytest.approx(table["x__u"][0])


def test_a_row_in_which_no_sample_has_a_value_is_a_finding(tmp_path):
    # The root exists only where a is within 1e-6 of 5, or above 20. Only the second row lies at that island.
    formula = "sqrt(max(1e-12 - (a - 5) ** 2, a - 20))"
    table, findings = calculated(tmp_path, formula, {"a": [120.0, 5.0]}, "uncertainty = 1", "1")
    assert table["x"].tolist() == pytest.approx([10, 1e-6])
    assert findings[["check", "line"]].to_numpy().tolist() == [["monte_carlo", 3]]
    assert "could not be checked in 1 row" in findings["message"][0]


def test_the_rows_of_a_long_table_that_are_not_sampled_draw_no_finding(tmp_path):
    _, findings = calculated(tmp_path, "2 * a", {"a": np.arange(450.0)}, "uncertainty = 1", "1")
    assert findings.empty
