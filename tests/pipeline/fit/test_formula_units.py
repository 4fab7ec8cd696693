"""The units of a formula. Each expected unit is from dimensional analysis on paper."""

import cryoval
import pytest
from helpers import synthetic

UNITS = {"T": "K", "L": "mm", "q": "W/m^2", "k": "mW/(m*K)", "p": "kPa", "share": "%", "n": None}
COLUMNS = {name: [2.0 + row + 0.1 * row**2 * place for row in range(6)] for place, name in enumerate(UNITS)}
SETTINGS = {name: f'unit = "{unit}"' for name, unit in UNITS.items() if unit}


def fitted(root, output, formula, constants):
    study = f'formula = "{formula}"\noutput = "{output}"\nstarts = 1\n[fit]\n' + "".join(
        f"{name} = {{}}\n" for name in constants
    )
    return cryoval.fit(workspace=synthetic(root, COLUMNS, study, SETTINGS), quick=True)["s"]


@pytest.mark.parametrize(
    "output, formula, units",
    [
        ("q", "a * T / L", {"a": "W/(m*K)"}),
        ("k", "a * (1 + b * (T - 273.15))", {"a": "W/(m*K)", "b": "1/K"}),
        ("q", "a * sqrt(T) + b", {"a": "kg/(s^3*K^0.5)", "b": "W/m^2"}),
        ("p", "a * exp(-b / T)", {"a": "Pa", "b": "kelvin"}),
        ("p", "exp(a - b / T)", {"a": "", "b": "kelvin"}),
        ("k", "a * (T / 300) ** b", {"a": "W/(m*K)", "b": ""}),
        ("q", "a + b * share", {"a": "W/m^2", "b": "W/m^2"}),
        ("k", "a + b * log10(T)", {"a": "W/(m*K)", "b": "W/(m*K)"}),
        # A power that is fitted, a number that may hide a unit, or a column with none, leaves the unit open.
        ("k", "a * T ** b", {"a": "", "b": ""}),
        ("q", "a * 5.67e-8 * T ** 4", {"a": ""}),
        ("q", "a + b * n", {"a": "W/m^2", "b": ""}),
    ],
)
def test_a_constant_gets_the_unit_that_its_formula_needs(tmp_path, output, formula, units):
    fit = fitted(tmp_path, output, formula, units)
    assert {name: p.unit for name, p in fit.parameters.items()} == units
    assert "disagree" not in " ".join(fit.warnings)


@pytest.mark.parametrize(
    "formula, words",
    [
        ("a * (T + L)", "T is in K, and L is in m"),
        ("a * exp(L)", "L is in m, and what exp takes is a plain number"),
        ("a * T + a * L", "no units of the constants make a * T agree with a * L"),
        ("2 * k * T + a", "the formula is in W/m, and q is in W/m²"),
    ],
)
def test_units_that_disagree_are_a_warning(tmp_path, formula, words):
    (warning,) = [text for text in fitted(tmp_path, "q", formula, "a").warnings if "disagree" in text]
    assert words in warning


@pytest.mark.parametrize(
    "formula, is_wrong", [("q * L / T", False), ("q / L / T", True), ("0.0254 * q / T", False)]
)
def test_the_units_of_a_reduction_are_checked(tmp_path, formula, is_wrong):
    reduction = f'reductions = [{{ formula = "{formula}", column = "found", unit = "W/(m*K)" }}]'
    root = synthetic(tmp_path, COLUMNS, 'formula = "k"\noutput = "found"', SETTINGS, table=reduction)
    assert ("formula_units" in set(cryoval.check(workspace=root)["check"])) == is_wrong


def test_a_report_in_us_units_does_not_take_a_difference_for_a_temperature(tmp_path):
    value = fitted(tmp_path, "T", "a * share", "a").parameters["a"].value
    cryoval.run(workspace=tmp_path, direct=True, units="us")
    (row,) = (
        line for line in (tmp_path / "results/csv/constants.csv").read_text().splitlines() if "kelvin" in line
    )
    assert any(cell[:1].isdigit() and float(cell) == pytest.approx(value) for cell in row.split(","))
