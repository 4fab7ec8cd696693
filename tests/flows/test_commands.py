"""The command line, as a user meets it."""

import json
import re
import shutil
from xml.etree import ElementTree

import cryoval
import pytest
from cryoval.pipeline.report.exports import markdown
from cryoval.pipeline.report.records import NotRun
from helpers import MANIFEST, RUNS, STUDY, cli, reference, rig, snapshot, synthetic, write

WEATHER = ["air_temperature=57.2 degF", "relative_humidity=100 %", "foam_thickness=0.5 in"]


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    root = rig(tmp_path_factory.mktemp("finished"))
    assert cli("report", "-w", root).status == 0
    return root


@pytest.fixture
def workspace(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "copy")


def test_the_example_workspace_runs_unchanged(tmp_path):
    root = shutil.copytree(
        reference().parent / "example-workspace", tmp_path / "w", copy_function=shutil.copyfile
    )
    root.chmod(0o755)
    result = cli("run", "--direct", "-w", root, "--json")
    line, transfer = result.json["studies"]
    assert result.status == 0 and result.json["findings"] == []
    # Ordinary least squares on its four points, worked by hand: the slope is 211/62.
    assert line["parameters"]["b"]["value"] == pytest.approx(211 / 62)
    assert {"mape", "rmse", "bias"} <= transfer["outputs"]["frost_mass_rate"]["held_out"].keys()
    assert json.loads((root / "results/summary.json").read_text()) == result.json


@pytest.mark.parametrize(
    ("change", "status", "words"),
    [
        (
            {"manifest": MANIFEST.replace('"degC"', '"kg"', 1)},
            2,
            r"campaign.toml, line 8.*'kg'.*convert to K",
        ),
        (
            {"manifest": MANIFEST.replace('"degC"', '"degQ"', 1)},
            2,
            r"campaign.toml, line 8.*not a known unit",
        ),
        ({"manifest": MANIFEST.replace('"degC"', '"K"', 1)}, 1, r"runs.csv: every row fails.*wrong unit"),
        ({"runs": RUNS.replace("Surface", "Surfce")}, 2, r"runs.csv, line 1.*no column 'Surface'.*'Surfce'"),
        ({"runs": RUNS.splitlines()[0]}, 2, r"runs.csv.*empty"),
        ({"runs": ""}, 2, r"runs.csv.*empty"),
        ({"runs": RUNS.replace("\n13,", "\n9,")}, 1, r"runs.csv, line 5.*line 3 has the same"),
        (
            {"manifest": MANIFEST.replace('key = "test"', "key = test")},
            2,
            r"campaign.toml, line 4.*not valid TOML",
        ),
        (
            {"manifest": MANIFEST.replace("uncertainty = 3", "uncertanty = 3")},
            2,
            r"line 9.*Did you mean 'uncertainty'",
        ),
        ({"manifest": MANIFEST.replace("runs.csv", "gone.csv")}, 2, r"gone.csv: cannot be read"),
        (
            {"manifest": MANIFEST.replace("tables.runs", 'tables."../x"')},
            2,
            r"campaign.toml.*cannot be a name",
        ),
        ({"manifest": "format = 2\n" + MANIFEST}, 2, r"campaign.toml, line 1.*Upgrade"),
        (
            {"study": STUDY.replace("heat_balance", "heat_balanse")},
            2,
            r"rate.toml, line 1.*'frost.heat_balance'",
        ),
        (
            {"study": STUDY.replace("mass_transfer", "mas_transfer")},
            2,
            r"rate.toml, line 5.*'mass_transfer_factor'",
        ),
        ({"study": STUDY.replace("rig/runs", "rig/run")}, 2, r"rate.toml, line 2.*'rig/runs'"),
    ],
    ids=range(15),
)
def test_a_mistake_gets_a_message_and_leaves_the_results_alone(workspace, change, status, words):
    before = snapshot(workspace)
    result = cli("run", "--direct", "-w", rig(workspace, **change))
    assert result.status == status
    assert re.search(words, result.err), result.err
    assert snapshot(workspace) == before


def test_only_what_changed_runs_again(workspace):
    def stamps():
        return {
            path.relative_to(workspace).as_posix(): path.stat().st_mtime_ns for path in snapshot(workspace)
        }

    write(
        workspace,
        {"models/other.toml": 'formula = "a"\noutput = "frost_density"\ndata = "rig/runs"\nfit.a = {}'},
    )
    before = stamps()
    assert cli("report", "-w", workspace).status == 0
    changed = {name for name, stamp in stamps().items() if before.get(name) != stamp}
    assert "results/report.html" in changed and not any(
        re.search("/(rate|tables|checks)/", name) for name in changed
    )


def test_damaged_results_are_made_again_and_stale_ones_removed(workspace):
    whole = snapshot(workspace)
    (workspace / "results/tables/rig/runs.parquet").write_bytes(b"PAR1")
    (workspace / "results/report.html").unlink()
    assert cli("report", "-w", workspace).status == 0
    assert snapshot(workspace) == whole
    (workspace / "models/rate.toml").unlink()
    assert cli("report", "-w", workspace, "--json").json["studies"] == []
    assert not list((workspace / "results").rglob("rate*"))


def test_the_report_stands_alone_and_keeps_users_text_as_text(tmp_path):
    hostile = "<script>$x$</script>"
    columns = {"name": [hostile, "=1+1", "c"], "x": [1, 2, 3], "y": [2.1, 3.9, 6.2]}
    study = f'title = "{hostile}"\nformula = "a*x"\noutput = "y"\nfit.a = {{}}\nbaseline = "{hostile}"\nrivals."{hostile}".printed.y = "x"'
    assert cli("report", "-w", synthetic(tmp_path, columns, study, table='key = "name"')).status == 0
    page = (tmp_path / "results/report.html").read_text()
    assert "<script>$" not in page and "&lt;script&gt;$x$" in page
    assert "raw_data/lab/data.csv, line 3</title>" in page and "Synthetic data" in page
    assert not re.search(r'(src|href)="(?!#|data:)', page)
    for figure in (tmp_path / "results/figures").rglob("*.svg"):
        assert not list(ElementTree.parse(figure).iter("{http://www.w3.org/2000/svg}script"))
    assert "'=1+1" in (tmp_path / "results/csv/points/s.csv").read_text(encoding="utf-8")
    assert "\\[a\\]\\(b\\)" in markdown([], {}, [], [NotRun(subject="s", message="[a](b)", status=2)])


def test_predict_takes_units_and_gives_si():
    result = cli("predict", "frost.heat_balance", *WEATHER, "--json").json
    assert result["outputs"]["surface_temperature"]["value"] == pytest.approx(
        287.15 - 21.7, abs=0.8
    )  # Table 3
    assert result["outputs"]["frost_mass_rate"]["unit"] == "kg/(m^2*s)" and result["warnings"] == []
    tall = cli("predict", "frost.heat_balance", *WEATHER, "height=30 m", "--json").json["warnings"]
    assert any("height is outside" in text for text in tall) and any(
        "assumed turbulent_constant" in text for text in tall
    )


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["air_temperature=14", *WEATHER[1:]], "needs a unit"),
        (["air_temperature=14 K", *WEATHER[1:]], "must be 200 to 332 K"),
        ([WEATHER[0], "relative_humidity=66", WEATHER[2]], "add % for a percentage"),
        (WEATHER[::2], "relative_humidity or dew_point"),
        ([*WEATHER, "wind=2 m/s"], "wind_speed"),
        ([*WEATHER, "convection=fast"], "convection cannot be"),
        (["air_temperature=14", "degC"], "Quote a value"),
    ],
)
def test_predict_refuses_what_it_would_have_to_guess(arguments, words):
    result = cli("predict", "frost.heat_balance", *arguments)
    assert result.status == 2 and words in result.err


def test_predict_with_a_study_and_a_table(workspace):
    write(workspace, {"weather.csv": "hour,air_temperature (°C),relative_humidity (%)\n1,14,100\n2,30,20\n"})
    common = ["predict", "frost.heat_balance", "--study", "rate", "-w", workspace, "--json"]
    one, table = (
        cli(*common, *WEATHER).json,
        cli(*common, WEATHER[2], "--table", workspace / "weather.csv").json,
    )
    rate = one["outputs"]["frost_mass_rate"]
    assert rate["interval"][0] < rate["value"] < rate["interval"][1]
    assert table["outputs"]["frost_mass_rate"]["interval"] == [pytest.approx(rate["interval"]), None]
    assert any("calibrated range" in text and "1 of 2 rows" in text for text in table["warnings"])


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["ingest"], "results/tables/rig/runs.parquet"),
        (["check"], "0 error(s)"),
        (["fit"], "mass_transfer_factor"),
        (["score", "rate"], "held out"),
        (["suggest", "rate", "air_temperature=0 to 20 degC"], "test 3"),
        (["models"], "frost.growth"),
        (["models", "frost.heat_balance"], "tested range"),
        (["predict", "frost.heat_balance", *WEATHER], "latent_flux"),
        (["init"], "Workspace ready"),
    ],
)
def test_each_command_prints_for_people_and_as_json(workspace, arguments, words):
    assert words in cli(*arguments, "-w", workspace).out
    assert cli(*arguments, "-w", workspace, "--json").json


def test_init_never_replaces_a_file(tmp_path):
    mine = write(tmp_path, {"models/frost/frost-density.toml": "mine"}) / "models/frost/frost-density.toml"
    cryoval.init(tmp_path, examples=True)
    assert mine.read_text() == "mine" and (tmp_path / "raw_data/bott-1983/table1.tsv").exists()
