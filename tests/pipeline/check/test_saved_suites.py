"""What a user of plain Great Expectations and pandas finds in results/. The faults are planted in synthetic data."""

import json
import subprocess
import sys

import cryoval
import great_expectations as gx
import great_expectations.expectations as gxe
import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
from cryoval.pipeline.check import stretches
from cryoval.pipeline.read import long
from great_expectations.expectations.row_conditions import Column
from helpers import cli, rig, write

TABLE = """\
run,hot,hot F,cold,drop,flow
a,50.0,122.0,20.0,30.0,1.0
b,-9999,,20.0,30.0,2.0
c,60.0,145.0,20.0,40.0,3.0
d,70.0,158.0,20.0,55.0,4.0
e,80.0,176.0,,60.0,5.0
f,90.0,194.0,20.0,70.0,broken
g,500.0,932.0,20.0,480.0,7.0
h,900.0,0.0,20.0,1.0,8.0
i,55.0,131.0,20.0,35.0,9.0
all,,,,,39.0
"""
MANIFEST = """\
evidence = "synthetic"
[tables.t]
file = "t.csv"
schema = "slab"
key = "run"
exclusions = [{ row = "h", reason = "The heater failed." }]
totals = [{ row = "all", of = ["a", "b"], columns = ["flow"] }]
checks = [{ name = "drop", column = "drop", equals = "hot - cold", severity = "warning" }]
SUITE
[tables.t.columns]
run = { from = "run", text = true }
hot = { from = "hot", unit = "degC" }
hot_f = { from = "hot F", unit = "degF", same_as = "hot" }
cold = { from = "cold", unit = "degC" }
drop = { from = "drop", unit = "delta_K" }
flow = { from = "flow", unit = "g/s" }
"""
SCHEMA = """\
[quantities]
hot = { unit = "K", min = 250, max = 400 }
cold = { unit = "K", required = true }
absent = { unit = "K" }
"""
PLAIN = """
import json, sys
import great_expectations as gx, pandas as pd

asset = gx.get_context(mode="ephemeral").data_sources.add_pandas("p").add_dataframe_asset("t")
batch = asset.add_batch_definition_whole_dataframe("all").get_batch({"dataframe": pd.read_parquet(sys.argv[1])})
results = batch.validate(gx.ExpectationSuite(**json.load(open(sys.argv[2]))), result_format="COMPLETE")
assert "cryoval" not in sys.modules
json.dump(results.to_json_dict(), open(sys.argv[3], "w"))
"""


def slab(root, suite="", schema_suite=""):
    manifest = MANIFEST.replace("SUITE", suite)
    files = {"raw_data/c/t.csv": TABLE, "raw_data/c/campaign.toml": manifest}
    return write(root, files | {"schemas/slab.toml": schema_suite + SCHEMA})


def failures(validation, lines, listed):
    found = set()
    for result in validation["results"]:
        settings, rows = result["expectation_config"], result["result"].get(listed, [])
        assert result["success"] == (not rows), result
        check = (settings.get("meta") or {}).get("check", settings["type"])
        found |= {(check, settings["severity"].replace("critical", "error"), lines[row]) for row in rows}
    return found


def found_three_ways(root):
    """By cryoval, in the saved results, and by Great Expectations in a process that never imports cryoval."""
    ours = {(f.check, f.severity, f.line) for f in cryoval.check(workspace=root).itertuples()}
    table, saved = root / "results/tables/c/t.parquet", root / "results/checks/c"
    command = [sys.executable, "-c", PLAIN, table, saved / "t.suite.json", root / "plain.json"]
    subprocess.run(command, check=True, capture_output=True)
    lines = pd.read_parquet(table)["_line"]
    plain, kept = (
        json.loads(path.read_text()) for path in (root / "plain.json", saved / "t.validation.json")
    )
    assert kept["statistics"] == plain["statistics"]
    assert gx.core.ExpectationSuiteValidationResult(**kept).success == plain["success"]
    return (
        ours,
        failures(kept, lines, "partial_unexpected_index_list"),
        failures(plain, lines, "unexpected_index_list"),
    )


def own_suite(*expectations):
    return json.dumps(gx.ExpectationSuite(name="own", expectations=expectations).to_json_dict(), indent=1)


def test_plain_great_expectations_finds_what_we_found_with_the_same_severities(tmp_path):
    suite = own_suite(gxe.ExpectColumnValuesToBeBetween(column="flow", max_value=0.0075, severity="warning"))
    write(tmp_path, {"raw_data/c/own.json": suite})
    planted = {
        ("range", "error", 3),
        ("drop", "warning", 3),
        ("two_units", "error", 4),
        ("drop", "warning", 5),
        ("presence", "error", 6),
        ("type", "error", 7),
        ("range", "error", 8),
        ("expect_column_values_to_be_between", "warning", 10),
        ("total", "error", 11),
    }
    assert found_three_ways(slab(tmp_path, 'suite = "own.json"')) == (planted, planted, planted)


def test_so_it_does_in_a_long_log(tmp_path, monkeypatch):
    for module, sizes in (
        (long, {"LONG": 1000, "BLOCK": 8000, "HEAD": 60}),
        (stretches, {"ROWS": 900, "MARGIN": 50}),
    ):
        for name, size in sizes.items():
            monkeypatch.setattr(module, name, size)
    hot = 300 + np.random.default_rng(0).normal(size=3000) / 10
    hot[[1500, 2500]] = 320, 500
    log = "time,hot\n" + "".join(f"{time},{value:.2f}\n" for time, value in enumerate(hot))
    manifest = """
        [tables.t]
        file = "t.csv"
        schema = "log"
        key = "time"
        exclusions = [{ line = 2900, reason = "The door was open." }]
        columns = { time = { from = "time", unit = "s" }, hot = { from = "hot", unit = "K" } }
    """
    schema = '[quantities]\nhot = { unit = "K", max = 400 }'
    write(
        tmp_path, {"raw_data/c/t.csv": log, "raw_data/c/campaign.toml": manifest, "schemas/log.toml": schema}
    )
    planted = {("spike", "warning", 1502), ("spike", "warning", 2502), ("range", "error", 2502)}
    assert found_three_ways(tmp_path) == (planted, planted, planted)
    stored = pq.ParquetFile(tmp_path / "results/tables/c/t.parquet")
    kept_out = stored.read().to_pandas().set_index("_line")["_kept_out"].dropna()
    assert stored.num_row_groups > 1
    assert kept_out.to_dict() == {2502: "fails the range check on hot", 2900: "The door was open."}


@pytest.mark.parametrize("command", ["ingest", "check"])
def test_one_filter_gives_the_rows_that_are_used(tmp_path, command):
    cli(command, "-w", slab(tmp_path))
    stored = pd.read_parquet(tmp_path / "results/tables/c/t.parquet").set_index("run")
    assert stored.index[stored["_kept_out"].isna()].tolist() == ["a", "d", "i"]
    assert stored.loc[["b", "h", "all"], "_kept_out"].tolist() == [
        "fails the range check on hot",
        "The heater failed.",
        "is a total",
    ]
    assert cryoval.table("c/t", workspace=tmp_path, values_only=True)["hot"].tolist() == [
        323.15,
        343.15,
        328.15,
    ]
    assert cryoval.table("c/t", workspace=tmp_path)["_kept_out"].isna().sum() == 3


def test_a_users_suite_gives_findings_with_file_and_line_and_follows_its_edits(tmp_path):
    def found(*expectations):
        write(tmp_path, {"schemas/own.json": own_suite(*expectations)})
        findings = cryoval.check(workspace=slab(tmp_path, schema_suite='suite = "own.json"\n'))
        return findings[findings["check"].str.startswith("expect_")]

    rows, mean, unknown = found(
        gxe.ExpectColumnValuesToBeBetween(column="flow", min_value=0.0015),
        gxe.ExpectColumnMaxToBeBetween(column="flow", max_value=0.008, severity="info"),
        gxe.ExpectColumnValuesToNotBeNull(column="absent"),  # a table need not have it
        gxe.ExpectColumnValuesToNotBeNull(column="flwo", severity="warning"),
        gxe.ExpectColumnValuesToNotBeNull(column="cold", mostly=0.8),
    ).itertuples()
    assert (rows.file, rows.line, rows.severity, rows.value) == ("raw_data/c/t.csv", 2, "error", "1.0")
    assert "min_value = 0.0015; the stored values are in kg/s" in rows.message
    suite = (tmp_path / "schemas/own.json").read_text().splitlines()
    assert (mean.file, mean.severity) == ("schemas/own.json", "warning")
    assert "max_to_be" in suite[int(mean.line) - 1] and "It is 0.009" in mean.message  # the total is no datum
    assert unknown.severity == "error" and '"flwo"' in unknown.message
    assert len(cryoval.table("c/t", workspace=tmp_path, values_only=True)) == 2
    assert found(gxe.ExpectColumnValuesToBeBetween(column="flow", min_value=0)).empty


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (None, "own.json: the suite cannot be read"),
        ('{\n"expectations": [,]}', "own.json, line 2: this is not JSON"),
        ('{"expectations": []}', "holds no list of expectations"),
        ('{"expectations": [\n{"type": "expect_miracles", "kwargs": {}}]}', "own.json, line 2: Great Exp"),
    ],
)
def test_a_suite_that_cannot_be_used_is_refused(tmp_path, content, words):
    write(slab(tmp_path, 'suite = "own.json"'), {"raw_data/c/own.json": content} if content else {})
    result = cli("check", "-w", tmp_path)
    assert result.status == 2 and words in result.err


def test_a_deleted_suite_is_saved_again(tmp_path):
    cryoval.check(workspace=slab(tmp_path))
    before = {path: path.read_bytes() for path in tmp_path.glob("results/*/c/*")}
    (tmp_path / "results/checks/c/t.suite.json").unlink()
    cryoval.check(workspace=tmp_path)
    assert {path: path.read_bytes() for path in before} == before


def test_the_points_have_their_units(tmp_path):
    one_output = 'formula = "a*air_temperature"\noutput = "frost_density"\ndata = "rig/runs"\nfit.a = {}'
    cryoval.score(workspace=write(rig(tmp_path), {"models/one.toml": one_output}))
    several, one = (pq.read_table(tmp_path / f"results/studies/{x}/points.parquet") for x in ("rate", "one"))
    assert dict(zip(several["output"].to_pylist(), several["unit"].to_pylist(), strict=True)) == {
        "frost_mass_rate": "kg/(m^2*s)",
        "surface_temperature": "K",
    }
    assert several.schema.field("measured").metadata is None
    units = {field.name: (field.metadata or {}).get(b"unit") for field in one.schema}
    assert units["measured"] == units["held_out"] == units["u"] == b"kg/m^3"
    assert units["input.air_temperature"] == b"K" and units["weight"] is None


OPERATORS = "run,who,power\n1,ann,1.0\n2,ann,1.2\n3,ann,140\n4,,1.2\n5,,3\n"
ANN = Column("who") == "ann"


def operators(root, suite, table=OPERATORS, settings=""):
    manifest = f"""
        [tables.t]
        file = "t.csv"
        suite = "own.json"
        exclusions = [{{ line = 4, reason = "A misprint." }}]
        columns = {{ run = {{ from = "run" }}, who = {{ from = "who", text = true }}, power = {{ from = "power" }} }}
        {settings}
    """
    return write(
        root, {"raw_data/c/t.csv": table, "raw_data/c/campaign.toml": manifest, "raw_data/c/own.json": suite}
    )


def test_a_users_conditions_skip_exclusions_too_and_blank_text_is_null(tmp_path):
    """Each of the first three is met by one of Ann's two sound rows, and by two of three with her excluded one."""
    conditions = [
        {"row_condition": ANN},
        {"row_condition": ANN | (Column("run") > 10)},
        {"row_condition": "who == 'ann'", "condition_parser": "pandas"},
    ]
    suite = own_suite(
        gxe.ExpectColumnValuesToBeBetween(column="power", min_value=1.1, mostly=0.6, **conditions[0]),
        gxe.ExpectColumnValuesToNotBeInSet(column="power", value_set=[1.0], mostly=0.6, **conditions[1]),
        gxe.ExpectColumnValuesToBeInSet(column="power", value_set=[1.2, 140], mostly=0.6, **conditions[2]),
        gxe.ExpectColumnValuesToNotBeNull(column="who", severity="warning"),
        gxe.ExpectColumnValuesToMatchRegex(column="who", regex="^ann$"),
    )
    planted = {
        (f"expect_column_values_to_{x}", "error", 2) for x in ("be_between", "not_be_in_set", "be_in_set")
    }
    planted |= {("expect_column_values_to_not_be_null", "warning", line) for line in (5, 6)}
    assert found_three_ways(operators(tmp_path, suite)) == (planted, planted, planted)


def test_a_suites_parameters_are_used_and_the_columns_that_it_counts_are_the_users_own(tmp_path):
    most = {
        "type": "expect_column_values_to_be_between",
        "kwargs": {"column": "power", "max_value": {"$PARAMETER": "most"}},
    }
    counts = [{"type": "expect_table_column_count_to_equal", "kwargs": {"value": n}} for n in (3, 4)]
    operators(tmp_path, json.dumps({"expectations": [most, *counts], "suite_parameters": {"most": 2}}))
    found = cli("check", "--json", "-w", tmp_path).json["findings"]
    assert {(x["column"], x["line"] == 6) for x in found} == {("power", True), (None, False)} and len(
        found
    ) == 2
    result = cli("check", "-w", operators(tmp_path, json.dumps({"expectations": [most]})))
    assert result.status == 2 and "own.json, line 1" in result.err


def test_a_limit_that_lies_wholly_outside_a_range_fails_it(tmp_path):
    table = "run,who,power\n1,a,>140\n2,a,>2\n3,a,1\n4,a,<-1\n5,a,<140\n"
    operators(tmp_path, own_suite(gxe.ExpectColumnToExist(column="run")), table, 'schema = "s"')
    write(tmp_path, {"schemas/s.toml": "quantities.power = { min = 0, max = 5 }"})
    assert cryoval.check(workspace=tmp_path)[["check", "line"]].to_numpy().tolist() == [
        ["range", 2],
        ["range", 5],
    ]


@pytest.mark.parametrize(
    ("condition", "lines"),
    [
        ({"row_condition": Column("who") == "bob"}, [3]),
        ({"row_condition": "who == 'bob'", "condition_parser": "pandas"}, [3]),
        ({"row_condition": (Column("who") == "bob") & (Column("bob") > 1)}, []),
    ],
)
def test_a_schemas_suite_skips_only_what_reads_an_absent_quantity(tmp_path, condition, lines):
    """The table lacks the quantity `bob`, and has that word in its column `who`."""
    suite = own_suite(gxe.ExpectColumnValuesToBeBetween(column="power", max_value=5, **condition))
    operators(tmp_path, "", "run,who,power\n1,ann,9\n2,bob,9\n3,ann,1\n")
    manifest = tmp_path / "raw_data/c/campaign.toml"
    manifest.write_text(manifest.read_text().replace('suite = "own.json"', 'schema = "s"'))
    write(
        tmp_path,
        {"schemas/s.toml": 'suite = "own.json"\nquantities.bob = { unit = "K" }', "schemas/own.json": suite},
    )
    assert [x["line"] for x in cli("check", "--json", "-w", tmp_path).json["findings"]] == lines


def test_a_suite_numbers_the_users_own_columns_and_names_the_line_of_a_field(tmp_path):
    """The pattern also matches c.csv, which another table reads in the same way."""
    manifest = """
        [tables.one]
        file = "c.csv"
        columns.x = { from = "x" }
        [tables.t]
        files = "{run}.csv"
        key = ["run", "n"]
        suite = "own.json"
        columns = { run = { from = "{run}", text = true }, x = { from = "x" }, n = { from = "{line}" } }
    """
    suite = own_suite(
        gxe.ExpectColumnToExist(column="x", column_index=1),
        gxe.ExpectColumnValuesToBeInSet(column="run", value_set=["a"], row_condition=Column("x") > 1),
    )
    files = {"campaign.toml": manifest, "own.json": suite} | {
        f"{run}.csv": "x,y\n1,5\n2,6\n" for run in "abc"
    }
    found = cli("check", "--json", "-w", write(tmp_path / "raw_data/c", files).parents[1]).json["findings"]
    assert {(x["check"], x["file"], x["line"]) for x in found if x["check"] != "duplicate"} == {
        ("expect_column_values_to_be_in_set", "raw_data/c/b.csv", 3),
        ("different_file", "raw_data/c/c.csv", None),
    }
