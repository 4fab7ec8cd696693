"""What the checks find, and what a finding does to the fits."""

import json

import cryoval
import pytest
from helpers import MANIFEST, RUNS, cli, rig, synthetic


def found(root):
    return [(f.check, f.row, f.column) for f in cryoval.check(workspace=root).itertuples()]


@pytest.mark.parametrize(
    ("change", "check", "column", "expected"),
    [
        (("9,16,100", "9,16,140"), "range", "relative_humidity", "1 to 100 %"),
        (("9,16,100", "9,,100"), "presence", "air_temperature", "a value"),
        (("9.2", "9.2.1"), "type", "frost_mass_rate", "a number"),
    ],
)
def test_an_error_names_its_cell_and_keeps_the_row_out(tmp_path, change, check, column, expected):
    result = cli("fit", "--quick", "-w", rig(tmp_path, RUNS.replace(*change)), "--json")
    (finding,), (study,) = result.json["findings"], result.json["studies"]
    assert result.status == 1
    assert (finding["check"], finding["row"], finding["column"], finding["line"]) == (check, "9", column, 3)
    assert all(
        part in finding["message"] for part in ("runs.csv, line 3", column, expected, "kept out of fits")
    )
    assert study["points"] == 6 and [entry["row"] for entry in study["left_out"]] == ["9"]


def test_a_warning_keeps_its_row_and_an_acknowledged_error_passes(tmp_path):
    rule = '[[tables.runs.checks]]\nname = "cold"\ncolumn = "surface_temperature"\nvalue = "surface_temperature"\nunit = "degC"\nmax = -5\n'
    known = '[[tables.runs.acknowledged]]\ncheck = "cold"\nrow = "9"\nreason = "r"\n'
    for added, status, points in [
        (rule, 1, 6),
        (rule + 'severity = "warning"', 0, 8),
        (rule + known, 0, 6),
        (rule + known + "keep_row = true", 0, 8),
    ]:
        result = cli("fit", "--quick", "-w", rig(tmp_path, manifest=MANIFEST + added), "--json")
        assert (result.status, result.json["studies"][0]["points"], len(result.json["findings"])) == (
            status,
            points,
            1,
        )


def test_two_units_may_differ_by_rounding_and_no_more(tmp_path):
    # 64 °F is 17.8 °C, and 63.5 °F is 17.5 °C, which prints as 18; 66 °F is 18.9 °C.
    columns = {"c": ["18", "18", "18", "18.0"], "f": ["64", "63.5", "66", "63.5"]}
    settings = {"c": 'unit = "degC"', "f": 'unit = "degF", same_as = "c"'}
    assert found(synthetic(tmp_path, columns, "", settings)) == [
        ("two_units", "3", "f"),
        ("two_units", "4", "f"),
    ]


@pytest.mark.parametrize(("total", "findings"), [("3.4", []), ("3.6", [("total", "all", "w")])])
def test_parts_are_checked_against_their_total(tmp_path, total, findings):
    columns = {"part": ["a", "b", "c", "all"], "w": ["1.1", "1.1", "1.1", total]}
    assert (
        found(synthetic(tmp_path, columns, "", table='key = "part"\ntotals = [{ row = "all" }]')) == findings
    )


def test_every_failing_row_is_kept_out_even_if_not_listed(tmp_path):
    columns = {"x": range(1000), "y": ["?"] * 900 + list(range(100))}
    result = cli(
        "fit",
        "--quick",
        "-w",
        synthetic(tmp_path, columns, 'formula = "a*x"\noutput = "y"\nfit.a = {}'),
        "--json",
    )
    assert result.json["studies"][0]["points"] == 100 and len(result.json["studies"][0]["left_out"]) == 900
    assert any("700 more rows" in finding["message"] for finding in result.json["findings"])


def test_what_the_reader_passed_over_is_reported(tmp_path):
    runs = RUNS.replace("\n10,", "\nsecond day\n10,").replace("Air", "Air (°C)").encode("cp1252")
    assert {check for check, _, _ in found(rig(tmp_path, runs))} == {"encoding", "skipped_line"}


def test_the_frost_campaign_keeps_its_misprints_and_passes(examples):
    """The disagreements between the two readings of Table 2 were listed by comparing the files."""
    findings = cryoval.check(workspace=examples).query("campaign == 'bott-1983'")
    assert set(findings["severity"]) == {"warning"}
    by_check = {
        check: list(zip(rows["row"], rows["column"], strict=True))
        for check, rows in findings.groupby("check")
    }
    assert by_check["dew_point_identity"] == [("13", "relative_humidity")]
    assert [row for row, _ in by_check["density_identity"]] == ["8", "9", "11", "12"]
    assert by_check["implied_density"] == [("23", "frost_thickness")]
    assert sorted(by_check["second_reading"]) == sorted(
        [("18", name) for name in ("air_temperature", "frost_mass_rate", "frost_depth_rate", "frost_density")]
        + [("18", "surface_temperature_f"), ("19", "frost_density")]
        + [(row, "test") for row in ("19A", "19", "21")]
        + [(row, "relative_humidity") for row in ("19A", "19", "20")]
    )
    suite = json.loads((examples / "results/checks/bott-1983/table1.json").read_text())["suite"]
    assert {"expect_column_values_to_be_unique", "expect_column_values_to_be_between"} <= {
        e["type"] for e in suite["expectations"]
    }
