"""A limit is read in the unit in which it is written. Data are synthetic, with errors of a known size."""

import numpy as np
import pytest
from helpers import cli, synthetic

X = np.arange(1.0, 9)
WOBBLE = np.array([1, -1, -1, 1, 1, -1, -1, 1])


def scored(root, y, unit, formula, limit):
    study = f'formula = "{formula}"\noutput = "y"\noutputs.y.limits = {{ {limit} }}'
    synthetic(root, {"x": X, "y": y}, study, {"y": f'unit = "{unit}"'})
    return cli("score", "-w", root)


def test_a_limit_in_percent_on_an_output_in_percent_is_in_points(tmp_path):
    result = scored(tmp_path, 80 + X + 7 * WOBBLE, "%", "0.8 + x / 100", 'rmse = "1 %"')
    assert result.status == 1 and "fails its limit of 1 % on the RMSE" in result.out
    assert "rmse of y is 7.00 %" in result.out and "against 1 %" in result.out
    (limit,) = cli("score", "-w", tmp_path, "--json").json["studies"][0]["limits"]
    assert (limit["limit"], limit["value"]) == pytest.approx((0.01, 0.07))


@pytest.mark.parametrize(
    ("y", "unit", "formula", "limit", "status", "shown"),
    [
        (X - 4 + 2, "%", "(x - 4) / 100", 'bias = "1 %"', 1, "is 2.00 %"),  # it crosses zero, so has no ratio
        (X + 3 * WOBBLE, "%/K", "x / 100", 'rmse = "1 %/K"', 1, "is 3.00 %/K"),
        (X / 1.001, "W", "x", 'bias = "500 ppm"', 1, "is 0.100 %"),
        (X + 0.2, "W", "x", 'bias = "150 mW"', 1, "is 200 mW"),
        (X + WOBBLE, "degC", "x + 273.15", 'rmse = "1.5 degF"', 1, "is 1.80 °F"),
        (X + WOBBLE, "degC", "x + 273.15", 'rmse = "2 degF"', 0, "against 2 °F"),
    ],
)
def test_other_units(tmp_path, y, unit, formula, limit, status, shown):
    result = scored(tmp_path, y, unit, formula, limit)
    assert result.status == status and shown in result.out


@pytest.mark.parametrize(
    ("unit", "limit", "status", "shown"),
    [
        ("W", "bias = -2", 0, "against 2 %"),
        ("W", "bias = -0.5", 1, "against 0.5 %"),
        ("delta_K", 'bias = "-0.5 degC"', 0, "against 0.5 °C"),
        ("W", 'rmse = "-1 W"', 0, "against 1 W"),
    ],
)
def test_a_negative_limit_is_taken_by_its_size(tmp_path, unit, limit, status, shown):
    """The model is 1 % high."""
    result = scored(tmp_path, X / 1.01, unit, "x", limit)
    assert result.status == status and shown in result.out


@pytest.mark.parametrize(
    ("name", "unit", "limit", "said"),
    [
        ("rise", "delta_degC", "2", "read as a percentage"),
        ("rise", "K", "2", "read in kelvins"),
        ("rise", "delta_degC", '"2 K"', None),
        ("rise", "K", '"2 K"', None),
        ("wall", "K", "2", None),
    ],
)
def test_a_bare_bias_on_a_temperature_difference_says_how_it_was_read(tmp_path, name, unit, limit, said):
    """The model is 0.5 K high, which is within 2 K and far beyond 2 %."""
    study = f'formula = "x + 0.5"\noutput = "{name}"\noutputs.{name}.limits = {{ bias = {limit} }}'
    result = cli("score", "-w", synthetic(tmp_path, {"x": X, name: X}, study, {name: f'unit = "{unit}"'}))
    assert result.status == (said == "read as a percentage")
    assert said in result.out if said else "has no unit" not in result.out


def test_the_report_keeps_the_written_unit(tmp_path):
    scored(tmp_path, X + 10 + WOBBLE, "mm", "(x + 10) / 1000", 'rmse = "0.02 in"')
    cli("report", "-w", tmp_path, "--units", "si")
    assert "is 0.0394 in" in (tmp_path / "results/report.html").read_text(encoding="utf-8")


def test_a_percentage_is_refused_for_an_rmse_with_a_unit(tmp_path):
    result = scored(tmp_path, X, "W", "x", 'rmse = "1 %"')
    assert result.status == 2 and "limit the mape" in result.err


@pytest.mark.parametrize(
    ("name", "level", "limit", "chance"),
    [
        ("rise", 0, "10 degC", 0),
        ("rise", 0, "10 delta_degC", 0),
        ("wall_dT", 300, "500 degF", 0),
        ("rise", 0, "40 degF", 1),
        ("y", 0, "10 delta_degC", 0),
        ("y", 0, "10 degC", None),
        ("y", 280, "30 degC", 1),
        ("T_wall", 60, "0 degC", 1),
        ("T_wall", 60, "10 delta_degC", None),
    ],
)
def test_a_limit_on_a_prediction_in_kelvins(tmp_path, name, level, limit, chance):
    """The prediction is 18 K above `level`. Where no chance is given, the limit is refused."""
    study = f'formula = "{level} + r * power"\noutput = "{name}"\nfit.r = {{}}'
    columns = {"power": X, name: level + 2 * X + 0.05 * WOBBLE}
    synthetic(tmp_path, columns, study, {"power": 'unit = "W"', name: 'unit = "K"'})
    result = cli("predict", "s", "power=9 W", "--limit", f"{name} < {limit}", "-w", tmp_path, "--json")
    if chance is None:
        assert result.status == 2 and "difference" in result.out + result.err
    else:
        assert result.json["probabilities"] == {f"{name} < {limit}": pytest.approx(chance, abs=1e-3)}
