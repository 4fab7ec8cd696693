"""Tables that name a rig. The data are synthetic, and the expected values follow from k = P x / (A ΔT)."""

import re

import cryoval
import numpy as np
import pytest
from cryoval.flows.watch import listing
from cryoval.pipeline.workspace.rig_names import unused_names
from cryoval.pipeline.workspace.workspace import Workspace
from helpers import cli, write

RIG = """\
title = "Guarded plate"
thickness = "20 ± 0.2 mm"
area = "0.01 m^2"
wall_material = "ss304"

[instruments.wattmeter]
measures = "power"
relative_uncertainty = 0.02
model = "WT <310>"
serial = "91K-0042"
"""
RUNS = "run,power (W),drop (K)\n1,0.301,20\n2,0.598,40\n3,0.902,60\n4,1.199,80\n"
TABLE = """\
evidence = "synthetic"
[tables.runs]
file = "runs.csv"
rig = "plate"
key = "run"
columns.run = { from = "run" }
columns.power = { from = "power", unit = "W", uncertainty = "2 mW" }
columns.drop = { from = "drop", unit = "delta_K" }
reductions = [{ formula = "power * thickness / (area * drop)", column = "k", unit = "W/(m*K)", draws = 0 }]
"""
STUDY = (
    'data = "*/runs"\nformula = "k0 * area * drop / thickness"\noutput = "power"\nfit.k0.unit = "W/(m*K)"\n'
)
LOGS = {
    "rigs/plate.toml": RIG,
    "raw_data/a/sheet.csv": "run,drop (K)\nr1,20\nr2,40\n",
    "raw_data/a/r1.csv": "t (s),power (W)\n0,0.3\n1,0.3\n2,0.3\n",
    "raw_data/a/r2.csv": "t (s),power (W)\n0,0.6\n1,0.6\n2,0.6\n",
}
LOG_TABLES = """\
[tables.sheet]
file = "sheet.csv"
key = "run"
columns = { run = { from = "run", text = true }, drop = { from = "drop", unit = "delta_K" } }
[tables.logs]
files = "r{number}.csv"
key = ["run", "time"]
run_sheet = { table = "sheet", on = "run" }
columns.run = { from = "{run}", text = true }
columns.time = { from = "t", unit = "s" }
columns.power = { from = "power", unit = "W" }
[tables.runs]
summarises = "logs"
reductions = [
    { summary = "mean", of = "power", column = "heat" },
    { formula = "heat * thickness / (area * drop)", column = "k", unit = "W/(m*K)", draws = 0 },
]
""".replace("r{number}", "{run}")


def plate(root, rig=RIG, table=TABLE):
    return write(
        root, {"rigs/plate.toml": rig, "raw_data/a/runs.csv": RUNS, "raw_data/a/campaign.toml": table}
    )


def shares(budget):
    return {source.name: source.contribution / budget.value for source in budget.sources}


@pytest.mark.parametrize("heading", ["", "[constants]\n", "[geometry]\n"])
def test_a_table_gets_the_facts_and_the_accuracies_of_its_rig(tmp_path, heading):
    root = plate(tmp_path, RIG.replace("thickness", heading + "thickness"))
    (budget,) = cryoval.budget("a/runs", 1, "k", workspace=root)
    assert budget.value == pytest.approx(0.0301)
    found = shares(budget)
    assert (found["thickness of plate"], found["wattmeter of plate in a"]) == pytest.approx(
        (0.01, 0.02), 1e-3
    )
    traced = cryoval.trace("a/runs", 1, "thickness", workspace=root)
    assert (traced.file, traced.line, traced.text) == ("rigs/plate.toml", 2 + bool(heading), "20 ± 0.2 mm")


@pytest.mark.parametrize("table", ["sheet", "logs", "runs"])
def test_a_log_its_run_sheet_or_its_summary_may_name_the_rig(tmp_path, table):
    manifest = LOG_TABLES.replace(f"[tables.{table}]\n", f'[tables.{table}]\nrig = "plate"\n')
    root = write(tmp_path, LOGS | {"raw_data/a/campaign.toml": manifest})
    (budget,) = cryoval.budget("a/runs", "r2", "k", workspace=root)
    assert (budget.value, budget.uncertainty) == pytest.approx((0.03, 0.03 * np.hypot(0.01, 0.02)), 1e-3)
    assert cryoval.check(workspace=root).empty
    write(root, {"rigs/plate.toml": RIG.replace("0.02", "0.05")})
    (budget,) = cryoval.budget("a/runs", "r2", "k", workspace=root)
    assert budget.uncertainty == pytest.approx(0.03 * np.hypot(0.01, 0.05), 1e-3)


@pytest.mark.parametrize(("extra", "meter"), [("", 0.02 / 2**0.5), ("across_campaigns = true\n", 0.02)])
def test_two_campaigns_share_a_fact_and_draw_an_instrument_afresh(tmp_path, extra, meter):
    second = {"raw_data/b/runs.csv": RUNS.replace("0.301", "0.299"), "raw_data/b/campaign.toml": TABLE}
    root = write(plate(tmp_path, RIG + extra), second | {"models/s.toml": STUDY})
    k = cryoval.fit("s", workspace=root, quick=True)["s"].parameters["k0"]
    assert k.stderr / k.value == pytest.approx(np.hypot(0.01, meter), rel=0.03)


def test_an_edit_of_the_rig_wakes_watch_and_fails_the_gate(tmp_path):
    root = write(plate(tmp_path), {"models/s.toml": STUDY})
    cryoval.accept("s", workspace=root)
    before = listing(root)
    write(root, {"rigs/plate.toml": RIG.replace("20 ±", "25 ±")})
    assert listing(root) != before
    result = cli("run", "--direct", "--gate", "--json", "-w", root)
    assert (result.status, result.json["changes"][0]["gate"]) == (1, "failed")
    assert result.json["studies"][0]["parameters"]["k0"]["value"] == pytest.approx(0.0375, rel=0.003)


def test_what_a_table_states_itself_comes_first_with_a_finding(tmp_path):
    table = TABLE.replace('uncertainty = "2 mW"', 'accuracy = "1 mW"') + 'constants.area = "0.02 m^2"\n'
    root = plate(tmp_path, 'drop = "1 K"\n' + RIG, table)
    (budget,) = cryoval.budget("a/runs", 1, "k", workspace=root)
    assert budget.value == pytest.approx(0.01505)
    assert not any("wattmeter" in name for name in shares(budget))
    found = cryoval.check(workspace=root)
    assert found[["check", "file", "line", "column"]].values.tolist() == [
        ["rig", "rigs/plate.toml", line, column] for line, column in ((1, "drop"), (4, "area"), (7, "power"))
    ]


@pytest.mark.parametrize(
    ("rig", "table", "message"),
    [
        (RIG.replace("thickness", "thikness"), TABLE, r"plate.toml, line 2: thikness: .*mean 'thickness'"),
        (
            RIG,
            TABLE.replace('"plate"', '"plat"'),
            r"campaign.toml, line 4: .*no rig 'plat'. Did you mean 'plate'",
        ),
        (RIG.replace("0.01 m^2", "0.01 sqm2"), TABLE, r"plate.toml, line 3: area"),
        (RIG + '[constants]\narea = "1 m^2"\n', TABLE, r"line 12: constants.area: this fact is given twice"),
        (RIG.replace("instruments.", "instrument."), TABLE, r"no heading of a rig.*mean 'instruments'"),
        (RIG.replace("serial", "serial_no"), TABLE, r"line 10: .*mean 'serial'"),
        (RIG.replace("relative_uncertainty = 0.02", 'accuracy = "1 K"'), TABLE, r"plate.toml, line 6"),
    ],
)
def test_a_fault_is_named_with_its_line(tmp_path, rig, table, message):
    with pytest.raises(cryoval.InputError, match=message):
        cryoval.table("a/runs", workspace=plate(tmp_path, rig, table))


@pytest.mark.parametrize(
    ("options", "inches"),
    [
        (("--schema", "frost_chamber"), 0.5),
        (("--model", "frost.heat_balance"), 0.5),
        (("--model", "frost.heat_balance", "--set", "foam_thickness=1 in"), 1),
    ],
)
def test_add_names_the_rig_and_asks_for_none_of_its_facts(tmp_path, options, inches):
    runs = "Test,Air temperature (degC),Relative humidity (%),Frost mass rate (mg/(cm^2*h))\n1,18,66,7\n2,9,90,5\n"
    root = write(tmp_path, {"rigs/box.toml": 'foam_thickness = "0.5 in"', "runs.csv": runs})
    draft = cli(
        "add", root / "runs.csv", "--campaign", "c", "--rig", "box", *options, "-w", root, "--json"
    ).json
    assert draft["studies"] and "foam_thickness" not in str(draft["guesses"])
    assert cryoval.trace("c/runs", 1, "foam_thickness", workspace=root).value == pytest.approx(
        0.0254 * inches
    )
    findings = cli("check", "-w", root, "--json").json["findings"]
    assert [x for x in findings if x["check"] != "guessed" and not x["acknowledged"]] == []


def thermocouple(root, accuracy, unit="degC", reading=30):
    return write(
        root,
        {
            "rigs/r.toml": f'[instruments.hot]\naccuracy = "{accuracy}"\ncoverage = "standard"\n',
            "raw_data/a/t.csv": f"T\n{reading}\n",
            "raw_data/a/campaign.toml": '[tables.t]\nfile = "t.csv"\nrig = "r"\n'
            f'columns.hot = {{ from = "T", unit = "{unit}" }}\n',
        },
    )


@pytest.mark.parametrize(("unit", "reading"), [("degC", 30), ("K", 303.15), ("degF", 86)])
@pytest.mark.parametrize(("scale", "kelvins"), [("°C", 30), ("K", 303.15), ("degF", 86 / 1.8)])
def test_a_share_of_a_temperature_is_on_the_scale_that_it_names(tmp_path, unit, reading, scale, kelvins):
    root = thermocouple(tmp_path, f"±(0.75 % of reading in {scale} + 0.1 K)", unit, reading)
    assert cryoval.table("a/t", workspace=root)["hot__u"][0] == pytest.approx(0.0075 * kelvins + 0.1)


@pytest.mark.parametrize(
    ("accuracy", "message"),
    [
        ("±(0.75 % rdg + 0.1 K)", r'line 1: .*"±\(0.75 % rdg in degC \+ 0.1 K\)"'),
        ("0.75 % of reading in degC + 0.1", "bare number"),
        ("0.75 % of reading in W", "right kind"),
        ("0.75 % of reading in K + 1 % of reading in degC", "different scales"),
    ],
)
def test_an_instrument_whose_accuracy_would_depend_on_the_file_is_refused(tmp_path, accuracy, message):
    with pytest.raises(cryoval.InputError, match=message):
        cryoval.table("a/t", workspace=thermocouple(tmp_path, accuracy))


@pytest.mark.parametrize("measures", ['"k"', '"heat"', '["power", "heat", "k"]', '["power", "heat_leak"]'])
def test_an_instrument_of_a_calculated_column_is_counted_once(tmp_path, measures):
    manifest = LOG_TABLES.replace("[tables.logs]\n", '[tables.logs]\nrig = "plate"\n')
    rig = RIG.replace('"power"', measures)
    root = write(tmp_path, LOGS | {"raw_data/a/campaign.toml": manifest, "rigs/plate.toml": rig})
    (budget,) = cryoval.budget("a/runs", "r2", "k", workspace=root)
    assert budget.uncertainty == pytest.approx(0.03 * np.hypot(0.01, 0.02), 1e-3)
    assert unused_names(Workspace(root)) == []


def test_an_instrument_that_reaches_no_column_of_a_campaign_is_warned_of(tmp_path):
    runs = "Test,Air temperature (degC),Dew point (degC),Frost mass rate (mg/(cm^2*h))\n1,18,6,7\n2,9,5,5\n"
    rig = 'foam_thickness = "0.5 in"\n[instruments.h]\nmeasures = "relative_humidity"\naccuracy = "2 % of reading"'
    other = runs.replace("Dew point (degC)", "Relative humidity (%)")
    root = write(tmp_path, {"rigs/box.toml": rig, "a.csv": other, "b.csv": runs})
    a, b = (
        cryoval.add(root / f"{x}.csv", campaign=x, model="frost.heat_balance", rig="box", workspace=root)
        for x in "ab"
    )
    (warning,) = unused_names(Workspace(root))
    assert "line 2: no table has a column 'relative_humidity' from this rig in campaign b" in warning
    assert warning in b.warnings and "relative_humidity" not in str(a.warnings)


@pytest.mark.parametrize("command", [("fit", "--quick"), ("score",)])
def test_fit_and_score_report_the_findings_of_a_log_and_keep_their_status(tmp_path, command):
    manifest = LOG_TABLES.replace("[tables.logs]\n", '[tables.logs]\nrig = "plate"\n')
    files = {
        "raw_data/a/campaign.toml": manifest.replace('"delta_K"', '"delta_K", guessed = "the unit"'),
        "raw_data/a/r2.csv": "t (s),power (W)\n0,0.6\n1,0.6\n2,0.6\n3,0.6x\n",
        "models/s.toml": STUDY.replace('"power"', '"heat"'),
    }
    root = write(tmp_path, LOGS | files)
    checked, result = cli("check", "-w", root), cli(*command, "-w", root)
    counts = re.search(r"Checks: 1 error\(s\), [1-9] warning", checked.out)
    assert (
        counts and counts[0] in result.out and "They do not fail this command" in " ".join(result.out.split())
    )
    assert (checked.status, result.status) == (1, 0)
