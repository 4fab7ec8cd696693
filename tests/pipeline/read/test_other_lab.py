"""`add --study` puts another laboratory's files into a study. All the data are synthetic."""

import re
import shutil
import tomllib

import cryoval
import pytest
from helpers import REPOSITORY, cli, write

# Both laboratories measure a foam with k = 0.03 W/(m K), by Fourier's law.
FIRST = """\
Test,Specimen,Hot face (°C),Cold face (°C),Power (W),Draught
1,S1,30.0,10.0,0.300,0
2,S1,50.0,10.0,0.600,0
3,S2,70.0,10.0,0.900,0
4,S2,90.0,10.0,1.200,0
5,S2,90.0,10.0,9.000,1
6,S2,90.0,10.0,9.000,0
"""
MANIFEST = """\
evidence = "synthetic"

[tables.runs]
file = "runs.csv"
key = "test"
constants = { thickness = "20 ± 0.2 mm", area = "0.01 m^2" }
reductions = [{ formula = "power / area", column = "flux", unit = "W/m^2" }]
columns.test = { from = "Test" }
columns.specimen = { from = "Specimen", text = true }
columns.hot = { from = "Hot face", unit = "degC" }
columns.cold = { from = "Cold face", unit = "degC" }
columns.power = { from = "Power", unit = "W", accuracy = "1 % of reading" }
columns.draught = { from = "Draught" }
"""
SHARED = """\
data = "first/runs"
bootstrap = 0
exclude = [{ where = "draught > 0", reason = "A draught" }, { row = "6", reason = "A slip" }]
"""
FORMULA = SHARED + 'formula = "k * (hot - cold) / thickness"\noutput = "flux"\nfit.k.unit = "W/(m*K)"\n'
MODEL = """\
from cryoval import Quantity, model


@model(
    "lab.slab",
    inputs={
        "warm_side": Quantity("K"),
        "cold_side": Quantity("K"),
        "thickness": Quantity("m"),
        "contact": Quantity("m", default=0),
    },
    parameters={"k": Quantity("W/(m*K)", default=0.02)},
    outputs={"heat_flux": Quantity("W/m^2")},
)
def slab(warm_side, cold_side, thickness, contact, k):
    "Steady conduction."
    return {"heat_flux": k * (warm_side - cold_side) / (thickness + contact)}
"""
DECLARED = f"""{SHARED}model = "lab.slab"
inputs = {{ warm_side = "hot", cold_side = "cold" }}
outputs.heat_flux.column = "flux"
fit.k = {{}}
"""
# 25 mm and 200 cm². 104 °F is 40 °C, and 50 °F is 10 °C.
SECOND = """\
No.,Heater power (mW),T cold (°F),T hot (°F),Specimen ID
5,720,50.0,104.0,S2
6,1200,50.0,140.0,S7
7,1680,50.0,176.0,S7
"""
FACTS = ("--set", "thickness=25 mm", "--set", "area=200 cm^2")


def lab_with(tmp_path, study, manifest=MANIFEST):
    files = {"raw_data/first/runs.csv": FIRST, "raw_data/first/campaign.toml": manifest}
    return write(tmp_path / "lab", files | {"models/s.toml": study, "models/slab.py": MODEL})


def add(lab, *more, text=SECOND):
    write(lab.parent, {"tests.csv": text})
    result = cli("add", lab.parent / "tests.csv", "--campaign", "second", "--study", "s", "-w", lab, *more)
    result.said = " ".join((result.out + result.err).split())
    return result


@pytest.mark.parametrize("study", [FORMULA, DECLARED], ids=["formula", "model"])
def test_the_new_table_gets_the_studys_names_and_reductions_but_its_own_geometry(tmp_path, study):
    lab = lab_with(tmp_path, study)
    result = add(lab, *FACTS)
    assert result.status == 0, result.said
    new = cryoval.table("second/tests", workspace=lab)
    assert new["flux"].to_numpy() == pytest.approx([36, 60, 84])
    assert "accuracy" not in (lab / "raw_data/second/campaign.toml").read_text(encoding="utf-8")
    assert cryoval.fit("s", workspace=lab)["s"].parameters["k"].value == pytest.approx(0.03, rel=1e-4)
    written = tomllib.loads((lab / "models/s.toml").read_text(encoding="utf-8"))
    assert written["data"] == ["first/runs", "second/tests"]
    assert [exclusion["table"] for exclusion in written["exclude"]] == ["first/runs"] * 2


def test_the_first_laboratorys_geometry_is_asked_for_and_nothing_is_written(tmp_path):
    lab = lab_with(tmp_path, FORMULA)
    result = add(lab)
    assert (
        result.status == 2 and '--set thickness="? m"' in result.said and '--set area="? m^2"' in result.said
    )
    assert not (lab / "raw_data/second").exists()
    assert (lab / "models/s.toml").read_text(encoding="utf-8") == FORMULA


def test_a_column_that_is_not_recognised_is_offered(tmp_path):
    lab, text = lab_with(tmp_path, FORMULA), SECOND.replace("Heater power", "Ch 3")
    assert '--set power.column="Ch 3 (mW)"' in add(lab, *FACTS, text=text).said
    assert add(lab, *FACTS, "--set", "power.column=Ch 3 (mW)", text=text).status == 0


def test_a_rig_gives_the_facts(tmp_path):
    lab = write(lab_with(tmp_path, FORMULA), {"rigs/b.toml": 'thickness = "25 mm"\narea = "200 cm^2"\n'})
    assert add(lab, "--rig", "b").status == 0
    assert cryoval.table("second/tests", workspace=lab)["flux"][0] == pytest.approx(36)


def test_a_label_by_which_the_study_groups_is_found_and_a_shared_one_is_named(tmp_path):
    lab = lab_with(tmp_path, FORMULA + 'fit.k.per = "specimen"\n')
    assert "The earlier tables also have the specimen S2." in add(lab, *FACTS).said
    assert list(cryoval.table("second/tests", workspace=lab)["specimen"]) == ["S2", "S7", "S7"]


def test_files_with_no_such_label_are_one_new_group(tmp_path):
    lab = lab_with(tmp_path, 'group = "specimen"\n' + FORMULA)
    text = "".join(line.rpartition(",")[0] + "\n" for line in SECOND.splitlines())
    assert 'all the new rows have one specimen, "second"' in add(lab, *FACTS, text=text).said
    assert set(cryoval.table("second/tests", workspace=lab)["specimen"]) == {"second"}


def test_a_value_that_the_study_sets_must_be_confirmed_and_cannot_differ(tmp_path):
    lab = lab_with(tmp_path, DECLARED + 'constants.thickness = "20 mm"\n')
    with_column = SECOND.replace("Specimen ID", "Thickness (in)").replace("S2", "1.0").replace("S7", "1.0")
    for refused in (add(lab, *FACTS), add(lab, *FACTS[2:], text=with_column)):
        assert refused.status == 2 and "the study sets this to 20 mm for all its tables" in refused.said
    assert 'true of the new data too: thickness="20 mm"' in add(lab, *FACTS[2:]).said


def test_an_input_that_only_the_earlier_tables_give_is_named(tmp_path):
    lab = lab_with(tmp_path, DECLARED, MANIFEST.replace("{ thickness", '{ contact = "1 mm", thickness'))
    assert "The earlier tables give contact, and the new one does not" in add(lab, *FACTS).said
    assert "The earlier tables give" not in add(lab, *FACTS, "--set", "contact=2 mm").said
    assert cryoval.table("second/tests", workspace=lab)["contact"][0] == pytest.approx(0.002)


def test_a_condition_on_the_inputs_holds_for_the_new_rows_too(tmp_path):
    lab = lab_with(tmp_path, FORMULA.replace("draught > 0", "hot > 85 degC"))
    assert "that new rows with hot > 85 degC are left out too" in add(lab, *FACTS).said


def test_a_condition_is_tied_to_each_of_several_earlier_tables(tmp_path):
    lab = lab_with(
        tmp_path, FORMULA.replace("first/runs", "*/runs").replace(', { row = "6", reason = "A slip" }', "")
    )
    write(
        lab,
        {
            "raw_data/more/runs.csv": FIRST.replace("0,10.0", "0,11.0"),
            "raw_data/more/campaign.toml": MANIFEST,
        },
    )
    add(lab, *FACTS)
    written = tomllib.loads((lab / "models/s.toml").read_text(encoding="utf-8"))
    assert [(x["where"], x["table"]) for x in written["exclude"]] == [
        ("draught > 0", "first/runs"),
        ("draught > 0", "more/runs"),
    ]


def test_the_gates_advice_on_a_folder_with_no_manifest_can_be_followed(tmp_path):
    lab = lab_with(tmp_path, FORMULA)
    cryoval.accept("s", workspace=lab)
    folder = write(lab / "raw_data/second", {"tests.csv": SECOND})
    assert "--like CAMPAIGN or --study s" in " ".join(cli("diff", "s", "--gate", "-w", lab).out.split())
    assert cli("add", folder, "--campaign", "second", "--study", "s", *FACTS, "-w", lab).status == 0
    assert "Gate: passed (3 new rows" in cli("diff", "s", "--gate", "-w", lab).out


# Made with frost.heat_balance and a mass_transfer_factor of 1.062, which is 1.2 times that of Bott's tests.
CHAMBER = """\
Icing Chamber B - SOFI panel frost tests (MADE UP)
Test article: panel SN-004

Run No.,Date,Chamber Air (°F),RH (%),SOFI Thk (in),Panel Surf (°F),Frost Accum (lb/hr-ft2),Notes
F-101,03/13/2026,45.0,92,0.50,2.9,0.01154,
F-102,03/14/2026,49.9,84,0.50,8.5,0.01357,
F-103,03/15/2026,54.9,75,0.50,13.7,0.01323,
F-104,03/16/2026,58.0,94,0.50,19.6,0.01871,
F-105,03/17/2026,61.6,70,0.50,19.2,0.01388,door opened briefly
F-106,03/18/2026,63.4,60,0.50,20.5,0.01306,
F-107,03/19/2026,42.0,95,0.75,10.2,0.00847,
F-108,03/20/2026,48.0,80,0.75,16.6,0.00818,
F-109,03/21/2026,51.7,89,0.75,24.6,0.01038,
F-110,03/22/2026,44.0,89,0.90,18.1,0.00718,
"""


def test_another_chamber_fails_the_gate_of_botts_accepted_study(tmp_path):
    name = "frost-mass-transfer"
    shutil.copytree(REPOSITORY / "raw_data/bott-1983", tmp_path / "raw_data/bott-1983")
    study = (REPOSITORY / f"models/frost/{name}.toml").read_text(encoding="utf-8")
    write(tmp_path, {f"models/{name}.toml": f"bootstrap = 0\n{study}", "chamber.csv": CHAMBER})
    cryoval.accept(name, workspace=tmp_path)
    cryoval.add(tmp_path / "chamber.csv", "b", study=name, workspace=tmp_path)
    result = cli("diff", name, "--gate", "-w", tmp_path)
    assert result.status == 1 and "Gate: failed (10 new rows" in result.out
    accepted, alone = re.search(r"mass_transfer_factor +(\S+) ± \S+ +(\S+) ±", result.out).groups()
    assert (float(accepted), float(alone)) == pytest.approx((0.885, 1.062), abs=0.02)
