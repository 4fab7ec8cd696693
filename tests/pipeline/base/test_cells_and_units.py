"""Cells, units and formulas as people write them. Conversion factors are those of NIST SP 811."""

import math

import numpy as np
import pytest
from cryoval.pipeline.base.amounts import amount_in_si, decimal_mark, parse_cell, uncertainty_in_si
from cryoval.pipeline.base.formula import Formula
from cryoval.pipeline.base.units import parse_unit, unit_for
from hypothesis import given
from hypothesis import strategies as st

NAN = math.nan


@pytest.mark.parametrize(
    ("text", "value", "flag", "plus_minus", "rounding"),
    [
        ("0.080", 0.08, "", NAN, 0.0005),
        ("−8.5", -8.5, "", NAN, 0.05),
        ("66 ± 1", 66, "", 1, 0.5),
        ("66+/-1", 66, "", 1, 0.5),
        ("4 ± 1 × 10⁻³", 4e-3, "", 1e-3, 5e-4),
        ("(4.0 ± 0.2)x10^-3", 4e-3, "", 2e-4, 5e-5),
        ("4.6×10^{-3}", 4.6e-3, "", NAN, 5e-5),
        ("10⁻⁶", 1e-6, "", NAN, 5e-7),
        ("15.00E0", 15, "", NAN, 0.005),
        ("~0.05 ± 0.01", 0.05, "approximate", 0.01, 0.005),
        ("0.05 - 0.07", 0.06, "range", NAN, 0.005),
        ("-7 to -8", -7.5, "range", NAN, 0.5),
        ("0.1 → 0.06", 0.06, "trend", NAN, 0.005),
        ("<1e-4", NAN, "upper_limit", NAN, NAN),
        ("12.5ᵃ", 12.5, "", NAN, 0.05),
        ("1,250.5", 1250.5, "", NAN, 0.05),
        ("--", NAN, "missing", NAN, NAN),
    ],
)
def test_a_cell_reads_as_printed(text, value, flag, plus_minus, rounding):
    cell = parse_cell(text)
    assert cell.flag == flag
    assert (cell.value, cell.plus_minus, cell.rounding) == pytest.approx(
        (value, plus_minus, rounding), nan_ok=True
    )


@pytest.mark.parametrize(
    "text",
    ["0.1 + 0.06", "1 7 61", "4.6²", "1,5", "1.2.3", "inf", "1e999", "12 kg", "2-3e-5", "2024-03", "1_000"],
)
def test_a_doubtful_cell_is_never_a_number(text):
    assert parse_cell(text).flag == "unreadable"


@given(st.floats(-1e12, 1e12), st.sampled_from(["{:.3f}", "{:,.2f}", "{:.6e}", "{!r}"]))
def test_a_number_survives_any_format_and_decimal_mark(number, form):
    text = form.format(number)
    expected = float(text.replace(",", ""))
    assert parse_cell(text).value == expected
    assert parse_cell(text.translate(str.maketrans(".,", ",.")), ",").value == expected


@given(st.text("0123456789.,-+eE×x^ ±~<>()⁻³", max_size=12), st.sampled_from(".,"))
def test_no_cell_breaks_the_reader(text, mark):
    cell = parse_cell(text, mark)
    assert math.isfinite(cell.value) == (cell.flag in ("", "approximate", "range", "trend"))


def test_the_decimal_mark_comes_from_the_cells_or_is_asked_for():
    assert decimal_mark(["1,250", "7,5"], ";") == ","
    assert decimal_mark(["1,250", "7.5"], "\t") == "."
    with pytest.raises(ValueError, match="may be 1.25 or 1250"):
        decimal_mark(["1,250", "2,375"], ";")
    with pytest.raises(ValueError, match="decimal comma"):
        decimal_mark(["7,5", "7.5"], ";")


@pytest.mark.parametrize(
    ("amount", "target", "expected"),
    [
        ("32 °F", "K", 273.15),
        ("32 deg F", "K", 273.15),
        ("491.67 R", "K", 273.15),
        ("0 C", "K", 273.15),
        ("9 degF", "delta_K", 5),
        ("1 Btu/hr-ft2-F", "W/(m^2*K)", 5.678263),
        ("1 Btu·in/(h·ft²·°F)", "W/(m*K)", 0.1442279),
        ("1 W/m2K", "W/(m^2*K)", 1),
        ("1 W/m K", "W/(m*K)", 1),
        ("1 W m-2 K-1", "W/(m^2*K)", 1),
        ("3600 °F/hr", "K/s", 5 / 9),
        ("1 g/cm²-hr", "kg/(m^2*s)", 10 / 3600),
        ("1 psia", "Pa", 6894.757),
        ("1 mil", "m", 2.54e-5),
        ("1 layers/in", "1/m", 39.37008),
        ("0.063 in./hr", "m/s", 4.445e-7),
        ("66 %", "", 0.66),
    ],
)
def test_units_as_engineers_write_them(amount, target, expected):
    assert amount_in_si(amount, target) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    "text", ["W/m*K", "W/mK", "W/(mK)", "furlongs per", "m^", "(m", "10 m", "dB", "m^(1/0)"]
)
def test_a_doubtful_unit_is_refused(text):
    with pytest.raises(ValueError, match="cannot read the unit"):
        parse_unit(text)


def test_a_difference_is_not_a_temperature():
    assert uncertainty_in_si("1.8 degF", "K") == pytest.approx(1)
    with pytest.raises(ValueError, match="difference"):
        unit_for("delta_degC", "K")


@given(st.text("mKsWft2^*/-·() °F1.", max_size=10))
def test_a_unit_is_read_or_refused_and_its_si_name_reads_back(text):
    try:
        unit = parse_unit(text)
    except ValueError:
        return
    named = parse_unit(unit.si)
    assert named.dimensions == unit.dimensions and named.scale == pytest.approx(1)


def test_a_formula_knows_its_functions():
    formula = Formula("exp(log(x)) + log10(100) * sqrt(x) ** 2 - sin(pi/2) + cos(0) + arctan(1) * 4/pi")
    assert formula.names == ["x"]
    assert formula({"x": np.array([1.0, 4.0])}) == pytest.approx([4, 13])
    assert Formula("9**9**9**9")({}) == np.inf


@pytest.mark.parametrize(
    "text",
    [
        "__import__('os')",
        "x.real",
        "open('f')",
        "x[0]",
        "lambda: 1",
        "[x for x in y]",
        "'a' * 9",
        "x ^ 2",
        "-" * 1900 + "x",
    ],
)
def test_a_formula_can_only_calculate(text):
    with pytest.raises(ValueError):
        Formula(text)


@pytest.mark.parametrize("unit", ["S", "W/M2", "MM", "PA", "pa", "c", "k"])
def test_a_unit_in_the_wrong_case_is_not_read_as_another(unit):
    with pytest.raises(ValueError, match="Check its capitals"):
        parse_unit(unit)
