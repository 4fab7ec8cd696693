"""Error sources in tables. Unless a test says otherwise, its expected values are first-order propagation by hand."""

import cryoval
import numpy as np
import pytest
from helpers import case, cli, synthetic, write
from pytest import approx

PSI = 6894.757293


def first_row(root, table):
    return cryoval.table(table, workspace=root).iloc[0]


def test_a_chain_of_reductions_remembers_where_its_errors_came_from(tmp_path):
    row = first_row(case("chained", tmp_path), "c/t")
    assert row["p__u"] == approx(2 * 10 / 100 * 0.1) == row["p_direct__u"]
    root = case("correlations", tmp_path)
    row = first_row(root, "chain/t")
    assert row["P2__u"] == approx(np.hypot(0.1, 0.001)) == row["P1__u"]
    assert row["Rback__u"] == approx(0.1)
    row = first_row(root, "junction/t")
    assert row["dT__u"] == approx(0.02 * 2**0.5) and row["Tm__u"] == approx(np.hypot(0.5, 0.02 / 2**0.5))


def test_the_constant_of_a_reduction_keeps_its_error(tmp_path):
    """0.5 K at the junction, times the ratio of a type T couple's slopes at 22 and 46 °C (NIST Monograph 175)."""
    row = first_row(case("reduction-constant", tmp_path), "tc/t")
    assert row["temperature__u"] == approx(0.476, abs=1e-3) == row["temperature__u_shared"]


def test_a_barometer_keeps_its_error_and_a_share_is_of_the_gauge_reading(tmp_path):
    table = cryoval.table("c/t", workspace=case("barometer", tmp_path))
    assert table["p__u"].tolist() == approx([0.1 * PSI] * 2) == table["p__u_shared"].tolist()
    table = cryoval.table("c/t", workspace=case("gauge-percent", tmp_path))
    assert table["p__u"].tolist() == approx([0.01 * PSI, 0.1 * PSI])


def test_one_barometer_cancels_in_a_difference(tmp_path):
    gauge = 'unit = "psig", barometer = "14.7 ± 0.1 psi", uncertainty = "0.01 psi"'
    drop = 'reductions = [{ formula = "a - b", column = "drop", unit = "Pa" }]'
    root = synthetic(
        tmp_path,
        {"a": [10], "b": [4]},
        "",
        {"a": gauge, "b": gauge.replace("14.7 ± 0.1", "14.70 ± 0.10")},
        table=drop,
    )
    assert first_row(root, "lab/data")["drop__u"] == approx(2**0.5 * 0.01 * PSI)


def test_a_negative_uncertainty_is_a_finding(tmp_path):
    (finding,) = cli("check", "--json", "-w", case("negative-uncertainty", tmp_path)).json["findings"]
    assert (finding["severity"], finding["line"]) == ("error", 2)


@pytest.mark.parametrize(
    "settings, reading, u",
    [
        (
            'unit = "kPa", accuracy = "0.5 % of reading + 0.1 % of full scale", full_scale = "700 kPa"',
            200,
            1700 / 3**0.5,
        ),
        ('unit = "kPa", accuracy = "±(0.5 % rdg + 0.7 kPa)", coverage = 2', 200, 850),
        ('unit = "kPa", accuracy = "0.25 % FS", full_scale = 400, coverage = "standard"', 10, 1000),
        ('unit = "V", accuracy = "35 ppm of reading + 5 ppm of 10 V"', -8, 330e-6 / 3**0.5),
        # IEC 60584-1: 1.5 K or 0.4 %. ASTM E230: 1 K or 1.5 % below 0 °C. IEC 60751: 0.15 K + 0.2 %.
        ('unit = "degC", accuracy = "type K class 1"', 100, 1.5 / 3**0.5),
        ('unit = "degC", accuracy = "type K class 1"', 800, 3.2 / 3**0.5),
        ('unit = "K", accuracy = "type T standard limits"', 93.15, 2.7 / 3**0.5),
        ('unit = "degF", accuracy = "Pt100 class A"', 212, 0.35 / 3**0.5),
    ],
)
def test_an_accuracy_as_a_data_sheet_gives_it(tmp_path, settings, reading, u):
    row = first_row(synthetic(tmp_path, {"x": [reading]}, "", {"x": settings}), "lab/data")
    assert row["x__u"] == approx(u) == row["x__u_shared"]


@pytest.mark.parametrize(
    "settings, words",
    [
        ('unit = "kPa", accuracy = "0.5 %"', "of the reading or of full scale"),
        ('unit = "kPa", accuracy = "0.5 % of full scale"', "full_scale ="),
        ('unit = "kPa", accuracy = "type K class 1"', "for a temperature"),
        ('unit = "kPa", error_source = "gauge"', "'gauge' has no size"),
        ('unit = "kPa", accuracy = 1, coverage = 95', "coverage factor such as 2"),
        ('unit = "V", accuracy = "1 % FS", full_scale = "-10 to 10 V"', "full_scale is one figure"),
        ('unit = "kPa", error_source = ["a", "a"]', "twice"),
        ('unit = "kPa", coverage = 2', "goes with accuracy"),
    ],
)
def test_a_doubtful_accuracy_is_refused_by_file_and_line(tmp_path, settings, words):
    result = cli("ingest", "-w", synthetic(tmp_path, {"x": [1]}, "", {"x": settings}))
    assert result.status == 2 and "campaign.toml, line 6" in result.err and words in result.err


def test_a_reading_beyond_its_tolerance_class_is_remarked(tmp_path):
    root = synthetic(tmp_path, {"x": [300, 77]}, "", {"x": 'unit = "K", accuracy = "type K class 1"'})
    assert cryoval.check(workspace=root)[["check", "line"]].values.tolist() == [["tolerance_class", 3]]


PAIR = """
    correlations = [{{ between = ["first", "second"], coefficient = {} }}]
    [error_sources]
    first = {{ uncertainty = 0.3 }}
    second = {{ uncertainty = 0.4 }}
    [tables.t]
    file = "t.csv"
    columns.a = {{ from = "a", error_source = "first" }}
    columns.b = {{ from = "b", error_source = "second" }}
    reductions = [{{ formula = "a - b", column = "d", unit = "1" }}]
"""


@pytest.mark.parametrize("coefficient", [-1, 0, 0.5, 0.9, 1])
def test_a_stated_correlation_reaches_the_value_and_its_budget(tmp_path, coefficient):
    write(tmp_path, {"raw_data/c/t.csv": "a,b\n5,3\n", "raw_data/c/campaign.toml": PAIR.format(coefficient)})
    variance = 0.3**2 + 0.4**2 - 2 * coefficient * 0.3 * 0.4
    (budget,) = cli("budget", "c/t", 1, "d", "--json", "-w", tmp_path).json["budgets"]
    assert budget["uncertainty"] == approx(variance**0.5) == first_row(tmp_path, "c/t")["d__u"]
    assert [(s["name"], s["contribution"], s["share"]) for s in budget["sources"]] == [
        ("second", approx(0.4), approx((0.16 - 0.12 * coefficient) / variance)),
        ("first", approx(0.3), approx((0.09 - 0.12 * coefficient) / variance)),
    ]


def test_correlations_that_cannot_all_hold_are_refused(tmp_path):
    pairs = '{ between = ["first", "third"], coefficient = 0.9 }, { between = ["second", "third"], coefficient = -0.9 }, '
    manifest = PAIR.format(0.9).replace("correlations = [", "correlations = [" + pairs)
    manifest += 'constants.c = { value = "1 ± 0.1", error_source = "third" }'
    write(tmp_path, {"raw_data/c/t.csv": "a,b\n5,3\n", "raw_data/c/campaign.toml": manifest})
    result = cli("ingest", "-w", tmp_path)
    assert result.status == 2 and "cannot all hold at once" in result.err


def test_a_budget_names_what_is_missing(tmp_path):
    root = case("two-shared-errors", tmp_path)
    for arguments, words in [
        (["c0/t"], "Name a row and a column"),
        (["c0/t", "r1"], "one row and one column"),
        (["c0/t", "r99", "k"], "no row 'r99'"),
        (["c0/t", "r1", "id"], "is text"),
        (["reduced"], "reduced0"),
    ]:
        result = cli("budget", *arguments, "-w", root)
        assert result.status == 2 and words in result.err


def test_a_formula_takes_constants_of_its_own(tmp_path):
    weight = 'reductions = [{ formula = "m * g", column = "w", unit = "N", constants.g = "9.8 ± 0.1 m/s^2" }]'
    row = first_row(synthetic(tmp_path, {"m": [2]}, "", {"m": 'unit = "kg"'}, table=weight), "lab/data")
    assert (row["w"], row["w__u_shared"]) == approx((19.6, 0.2))
