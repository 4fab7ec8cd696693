"""Finding the model for a test: by word, and from the columns of a file. All values are made up."""

import shlex
import tomllib
from pathlib import Path

import cryoval
import pytest
from cryoval.pipeline.workspace.workspace import Workspace
from helpers import cli, write


def names(*words):
    found = cli("models", *words, "--json").json
    return [[entry["name"] for entry in found[kind]] for kind in ("models", "schemas")]


def test_models_and_schemas_are_found_by_word():
    models, schemas = names("Frost")
    assert set(models) == {name for name in names()[0] if name.startswith("frost.")}
    assert schemas == ["frost_chamber", "frost_comparison", "frost_plate"]
    assert names("boil-off") == names("boiloff")
    assert {"insulation.boiloff_log", "insulation.gas_pressure"} <= set(names("boil-off")[0])
    assert names("heat", "pipe")[1] == ["structure_dryout"]
    assert "insulation.gas_pressure" in names("accommodation")[0]


def test_an_exact_name_gives_that_alone_and_a_slip_is_an_error():
    assert names("frost.density")[0] == ["frost.density"]
    assert names("frost_plate")[1] == ["frost_plate"]
    assert "plate_temperature" in cli("models", "frost_plate").out
    slip = cli("models", "frost.densty")
    assert slip.status == 2
    assert "frost.density" in slip.err


def test_a_workspaces_own_schema_is_listed(tmp_path):
    (tmp_path / "schemas").mkdir()
    (tmp_path / "schemas/rig.toml").write_text(
        'title = "Our centrifuge"\n[quantities]\nlevel = { unit = "m" }\n'
    )
    assert names("centrifuge", "-w", tmp_path) == [[], ["rig"]]


def test_each_bundled_schema_serves_models_that_share_its_quantities(tmp_path):
    workspace = Workspace(tmp_path)
    assert len(workspace.schemas) == len(list(Path(cryoval.__file__).parent.glob("schemas/*.toml")))
    for schema in workspace.schemas.values():
        for model in (workspace.models[name] for name in schema.served):
            declared = {**model.inputs, **model.outputs}
            shared = declared.keys() & schema.quantities.keys()
            assert shared, model.name
            assert all(declared[name].unit == schema.quantities[name].unit for name in shared), model.name


def added(tmp_path, text):
    (tmp_path / "runs.csv").write_text(text, encoding="utf-8")
    return cli("add", tmp_path / "runs.csv", "--campaign", "c", "-w", tmp_path / "lab", "--json").json


@pytest.mark.parametrize(
    "text",
    [
        "T (K),k (W/m-K)\n10,1\n20,2\n30,3.1\n",
        "Run,Date,T (K),Length (mm),k (W/m-K),u(k) (W/m-K)\n"
        "1,2026-03-13,10,5,1,0.1\n2,2026-03-14,20,5,2,0.2\n3,2026-03-15,30,5,3.1,0.3\n",
    ],
)
def test_two_quantities_that_vary_get_a_straight_line(tmp_path, text):
    study = tomllib.loads(Path(added(tmp_path, text)["studies"][0]).read_text())
    assert (study["formula"], study["output"]) == ("intercept + slope * t", "k")


@pytest.mark.parametrize(
    "text",
    [
        "Date,k (W/m-K)\n2026-03-13,1\n2026-03-14,2\n2026-03-15,3\n",
        "Run,k (W/m-K)\n1,1\n1,2\n2,3\n",
        "Index,k (W/m-K)\n1,1\n2,2\n3,3\n",
        "T (K),P (bar),k (W/m-K)\n10,1,1\n20,3,2\n30,2,3\n",
    ],
)
def test_no_straight_line_is_drafted_where_it_would_mean_nothing(tmp_path, text):
    draft = added(tmp_path, text)
    assert draft["studies"] == []
    assert draft["notes"][0].startswith("No study was drafted, since")


CHAMBER = """\
Run No.,Date,Dry bulb (°F),RH (%),Foam thk (in),Frosting rate (lb/hr-ft2)
1,03/13/2026,45,92,0.5,0.0115
2,03/14/2026,50,84,0.5,0.0136
3,03/15/2026,55,75,0.5,0.0132
"""


@pytest.mark.parametrize(("kind", "best"), [("models", "frost.heat_balance"), ("schemas", "frost_chamber")])
def test_add_names_what_the_columns_suit_with_a_command_that_works(tmp_path, kind, best):
    (folder := tmp_path / "my tests").mkdir()
    draft = added(folder, CHAMBER)
    assert (draft["studies"], draft[kind][0]["name"]) == ([], best)
    again = cli(*shlex.split(draft[kind][0]["command"])[1:], "--json").json
    assert again["tables"] == draft["tables"]
    assert tomllib.loads(Path(again["studies"][0]).read_text())["model"] == "frost.heat_balance"


def test_the_terminal_shows_the_command(tmp_path):
    (tmp_path / "runs.csv").write_text(CHAMBER, encoding="utf-8")
    said = cli("add", tmp_path / "runs.csv", "--campaign", "c", "-w", tmp_path / "lab").out
    assert "--campaign c --model frost.heat_balance -w" in said


def test_columns_of_another_field_suit_nothing(tmp_path):
    draft = added(tmp_path, "Speed (rpm),Torque (N*m),Oil (°C)\n100,5,40\n200,6,45\n300,8,50\n")
    assert (draft["models"], draft["schemas"]) == ([], [])


def test_logs_are_not_fitted_against_the_date_in_their_run_sheet(tmp_path):
    logs = {
        f"day/R{run}.csv": "Time (s),Plate (K)\n"
        + "".join(f"{t},{300 + 5 * run}.{t % 3}\n" for t in range(60))
        for run in (1, 2, 3)
    }
    sheet = "Run,Date,Load (W)\nR1,2026-03-13,1\nR2,2026-03-14,2\nR3,2026-03-15,3\n"
    write(tmp_path, logs | {"day/sheet.csv": sheet})
    draft = cryoval.add(tmp_path / "day", "c", workspace=tmp_path / "lab")
    assert tomllib.loads(Path(draft.studies[0]).read_text())["formula"] == "intercept + slope * load"


def test_a_faulty_schema_or_model_of_the_users_does_not_stop_add(tmp_path):
    own = {
        "schemas/unit.toml": '[quantities]\nrun = { unit = "furlong per" }\n',
        "schemas/syntax.toml": "[quantities",
        "models/broken.py": "raise SystemExit",
    }
    write(tmp_path / "lab", own)
    assert added(tmp_path, CHAMBER)["models"][0]["name"] == "frost.heat_balance"
