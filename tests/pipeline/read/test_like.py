"""`add --like` reads new files as an earlier campaign's were read. All the data are synthetic."""

import tomllib

import cryoval
import numpy as np
import pytest
from cryoval.pipeline.base.errors import InputError
from cryoval.pipeline.draft.following import writing
from helpers import cli, write

OLD = """\
Specimen mass: 12.5 g; Exotherm: Up
Flow: 2 g/s

Run,Hot (°C),Rise (°C),Power (W),Bath
1,40.0,20.0,2.0,10
2,600.0,40.0,4.0,10
3,80.0,60.0,6.0,10
"""
MANIFEST = """\
evidence = "synthetic"
correlations = [{ between = ["meter", "junction"], coefficient = 0.5 }]

[error_sources.junction]
uncertainty = "0.5 K"

[tables.runs]
title = "The tests of March"
file = "march.csv"
key = "run"
range = "A1:E7"
corrections = [{ row = "2", column = "hot", was = "600.0", value = "60.0", reason = "A slip" }]
exclusions = [{ row = "3", reason = "A draught" }]
acknowledged = [{ check = "heading", reason = "Known" }]
constants = { thickness = "20 ± 0.2 mm", mass = "12.5 g", exotherm = "up" }
reductions = [{ formula = "power * thickness / rise", column = "k", unit = "W*m/K" }]

[tables.runs.columns]
run = { from = "Run" }
flow = { from = "Flow", above = true, unit = "g/s" }
hot = { from = "Hot (°C)", unit = "degC", uncertainty = 0.9, error_source = "junction" }
rise = { from = "Rise", unit = "delta_degC", uncertainty = 0.2 }
power = { from = "Power", unit = "W", accuracy = "1 % of reading", error_source = "meter" }
bath = { from = "Bath", unit = "degC" }
"""
STUDY = """\
# The conductance, with our notes.
formula = "g * rise"
output = "power"
data = [
    "march/runs",  # the first tests
]
exclude = [{ row = "1", reason = "Not yet warm" }]
fit.g.start = 0.1
"""
# 104 °F is 40 °C, and a rise of 36 °F is one of 20 K.
NEW = """\
Flow: 180 g/min
Specimen mass: 13100 mg
Exotherm: Down

Power (mW);Rise (°F);Operator;Bath;Run;Hot (°F)
2000;36,0;AB;10;1;104,0
4000;72,0;AB;10;2;140,0
6000;108,0;AB;10;3;176,0
8000;144,0;AB;10;4;212,0
"""


@pytest.fixture
def lab(tmp_path):
    files = {"raw_data/march/march.csv": OLD, "raw_data/march/campaign.toml": MANIFEST}
    return write(tmp_path / "lab", files | {"models/g.toml": STUDY.replace("\n", "\r\n").encode()})


def like(lab, text, *more):
    write(lab.parent, {"april.csv": text})
    return cli("add", lab.parent / "april.csv", "--campaign", "april", "--like", "march", "-w", lab, *more)


def manifest(lab, campaign="april"):
    return tomllib.loads((lab / "raw_data" / campaign / "campaign.toml").read_text(encoding="utf-8"))


def files_of(lab):
    return {path: path.is_file() and path.read_bytes() for path in lab.rglob("*")}


def test_other_units_in_another_order_give_the_same_values_and_errors(lab):
    said = like(lab, NEW).out
    new, old = (cryoval.table(f"{name}/runs", workspace=lab) for name in ("april", "march"))
    assert new["hot"].to_numpy() == pytest.approx([313.15, 333.15, 353.15, 373.15])
    for column in ("rise", "power", "k"):
        assert new[column][:3].to_numpy() == pytest.approx(old[column].to_numpy())
    for column in ("hot__u", "rise__u", "power__u", "k__u"):
        assert new[column][:3].to_numpy() == pytest.approx(old[column].to_numpy(), rel=0.02)
    assert "read from 'Hot (°F)'" in said and "It was 'Hot (°C)'" in said
    assert "not read: 'Operator'" in said and "runs.bath: that it is in degC" in said
    assert 'thickness="20 ± 0.2 mm"' in said


def test_what_belongs_to_the_earlier_data_stays_with_them(lab):
    said = like(lab, NEW).out
    keys = manifest(lab)["tables"]["runs"]
    assert not keys.keys() & {"corrections", "exclusions", "acknowledged", "range", "title"}
    assert "corrections, exclusions and acknowledged" in said and keys["evidence"] == "synthetic"
    assert keys["constants"]["exotherm"] == "Down"
    new = cryoval.table("april/runs", values_only=True, workspace=lab)
    assert (
        len(new) == 4 and new["flow"][0] == pytest.approx(0.003) and new["mass"][0] == pytest.approx(0.0131)
    )


def test_the_study_keeps_its_comments_its_line_endings_and_the_meaning_of_its_exclusion(lab):
    like(lab, NEW)
    expected = STUDY.replace("tests\n]", 'tests\n    "april/runs",\n]').replace(
        " }]", ', table = "march/runs" }]'
    )
    assert (lab / "models/g.toml").read_bytes() == expected.replace("\n", "\r\n").encode()
    fit = cryoval.fit("g", workspace=lab)["g"]
    assert fit.parameters["g"].value == pytest.approx(0.1, rel=1e-3)


def test_named_errors_are_drawn_anew_with_their_sizes_and_correlations(lab):
    like(lab, NEW)
    written = manifest(lab)
    assert written["error_sources"] == {"junction in april": {"uncertainty": "0.5 K"}}
    assert written["correlations"] == [
        {"between": ["meter in april", "junction in april"], "coefficient": 0.5}
    ]
    assert written["tables"]["runs"]["columns"]["power"]["error_source"] == "meter in april"


def test_set_changes_a_constant_and_keeps_its_uncertainty(lab):
    assert 'thickness="20' not in like(lab, NEW, "--set", "thickness=1 in").out
    new = cryoval.table("april/runs", workspace=lab)
    assert (new["thickness"][0], new["thickness__u"][0]) == pytest.approx((0.0254, 0.0002))


@pytest.mark.parametrize(
    ("change", "more", "cause"),
    [
        (("Hot (°F)", "Hot (psi)"), (), "Its unit is of another kind"),
        (("Hot (°F)", "Hot"), (), "--set hot.unit="),
        (("Rise (°F)", "Lift (m)"), (), "rise (from 'Rise'), which a reduction or a study takes"),
        (("", ""), ("--set", "thicknes=1 in"), "thickness"),
        (("", ""), ("--set", "thickness=25"), "of the same kind"),
        (("", ""), ("--set", "power=1 W"), "is read from the files"),
        (("Power (mW);Rise (°F);Operator;Bath", "Q (mW);dT (°F);Operator;B"), (), "use --study"),
    ],
)
def test_a_refusal_names_its_cause_and_leaves_the_workspace_as_it_was(lab, change, more, cause):
    before = files_of(lab)
    result = like(lab, NEW.replace(*change), *more)
    assert result.status == 2 and cause in " ".join(result.err.split())
    assert files_of(lab) == before


def test_set_gives_a_unit_that_the_heading_has_lost_and_names_a_column(lab):
    text = NEW.replace("Hot (°F)", "Hot").replace("Rise (°F)", "Ch 4 (°F)")
    like(lab, text, "--set", "hot.unit=degF", "--set", "rise.column=Ch 4")
    new = cryoval.table("april/runs", workspace=lab)
    assert (new["hot"][0], new["rise"][0]) == pytest.approx((313.15, 20))


def test_other_words_and_a_column_for_what_was_a_constant_are_marked_guesses(lab):
    text = (
        NEW.replace("Hot (°F)", "Hot plate (°F)").replace("Operator", "Thickness (in)").replace("AB", "1,0")
    )
    said = like(lab, text).out
    new = cryoval.table("april/runs", workspace=lab)
    assert (new["hot"][0], new["thickness"][0]) == pytest.approx((313.15, 0.0254))
    assert new["thickness__u"][0] == pytest.approx(0.0002)
    assert "that this is hot" in said and "that it is 'Thickness (in)'. It was 20 ± 0.2 mm" in said


def test_an_absent_column_is_named_or_may_be_set(lab):
    lacking = NEW.replace("Bath;", "").replace("AB;10;", "AB;")
    assert "the new files have no bath" in like(lab, lacking).out
    cryoval.add(lab.parent / "april.csv", "may", like="march", set={"bath": "5 degC"}, workspace=lab)
    assert cryoval.table("may/runs", workspace=lab)["bath"][0] == pytest.approx(278.15)


def test_the_command_may_be_given_again_with_a_fact_until_the_draft_is_edited(lab):
    like(lab, NEW)
    study, drafted = (lab / "models/g.toml").read_bytes(), manifest(lab)
    assert like(lab, NEW, "--set", "thickness=25").status == 2
    assert manifest(lab) == drafted and (lab / "models/g.toml").read_bytes() == study
    assert "replaces the earlier draft" in like(lab, NEW, "--set", "thickness=25 ± 1 mm").out
    assert manifest(lab)["tables"]["runs"]["constants"]["thickness"] == "25 ± 1 mm"
    assert list(manifest(lab)["tables"]) == ["runs"] and (lab / "models/g.toml").read_bytes() == study
    with (lab / "raw_data/april/campaign.toml").open("a", encoding="utf-8") as file:
        file.write("# Checked.\n")
    assert "reads april.csv already" in like(lab, NEW).err


def test_all_is_put_back_if_a_study_cannot_be_written(lab, monkeypatch):
    def refuse(path, content):
        if content != path.read_bytes():
            raise InputError("cannot be replaced.", path)

    before = files_of(lab)
    monkeypatch.setattr(writing, "write_bytes", refuse)
    assert like(lab, NEW).status == 2 and files_of(lab) == before


def test_a_value_that_the_study_fixes_is_confirmed_and_cannot_differ(lab):
    write(lab, {"models/g.toml": STUDY.replace("g * rise", "g * rise * area") + 'constants.area = "1 m^2"\n'})
    assert "Move it to the constants" in " ".join(like(lab, NEW, "--set", "area=2 m^2").err.split())
    assert 'true of the new data too: area="1 m^2"' in like(lab, NEW).out


def test_the_rig_is_kept_unless_another_is_named(lab):
    rigs = {
        "rigs/old.toml": 'thickness = "20 ± 0.2 mm"',
        "rigs/new.toml": 'thickness = "30 mm"\nmass = "1 g"',
    }
    earlier = MANIFEST.replace('thickness = "20 ± 0.2 mm", ', "").replace(
        'key = "run"', 'key = "run"\nrig = "old"'
    )
    write(lab, rigs | {"raw_data/march/campaign.toml": earlier})
    assert "that the rig is still old" in like(lab, NEW).out
    file = lab.parent / "april.csv"
    cryoval.add(file, "may", like="march", rig="new", workspace=lab)
    cryoval.add(file, "june", like="march", set={"thickness": "25 mm"}, workspace=lab)
    april, may, june = (cryoval.table(f"{name}/runs", workspace=lab) for name in ("april", "may", "june"))
    assert [table["thickness"][0] for table in (april, may, june)] == pytest.approx([0.02, 0.03, 0.025])
    assert may["mass"][0] == pytest.approx(0.001)


def test_a_header_that_was_of_no_use_is_passed_over_again_and_a_total_stays_one(tmp_path):
    keys = 'first_line = 2\nkey = "part"\ntotals = [{ row = "All" }]\ncolumns.part.from = 1\n'
    earlier = f'[tables.t]\nfile = "t.csv"\n{keys}columns.mass = {{ from = 2, unit = "g" }}\n'
    text = "Part,Mass (kg)\nLid,1.5\nWall,2.5\nAll,4.0\n"
    write(
        tmp_path, {"raw_data/a/t.csv": text, "raw_data/a/campaign.toml": earlier, "u.csv": f"Later\n\n{text}"}
    )
    cryoval.add(tmp_path / "u.csv", "b", like="a", workspace=tmp_path)
    assert list(cryoval.table("b/t", values_only=True, workspace=tmp_path)["mass"]) == [0.0015, 0.0025]


LOGS = """\
[tables.sheet]
file = "sheet.csv"
key = "test"
columns.test = { from = "Test", text = true }
columns.depth = { from = "Depth (mm)", unit = "mm" }

[tables.logs]
files = "logs/{run}_{power}W.csv"
key = ["run", "time"]
run_sheet = { table = "sheet", on = { run = "test" } }
exclusions = [{ run = "A1", from = "0 s", to = "60 s", reason = "The door was open" }]
columns.run = { from = "{run}" }
columns.power = { from = "{power}", unit = "W", uncertainty = 0.01 }
columns.time = { from = "Time", timestamp = true }
columns.wall = { from = "Wall (°C)", unit = "degC" }

[tables.points]
summarises = "logs"
steady = { of = "wall", windows = [{ run = "A2", from = "2 min" }] }
"""


def log(day, level, heading="Wall (°C)"):
    noise = np.random.default_rng(1).normal(0, 0.01, 50)
    return f"Time,{heading}\n" + "".join(f"{day} 09:{n:02}:00,{level + x:.3f}\n" for n, x in enumerate(noise))


@pytest.mark.parametrize("names", [("B1_3W", "B2_4W"), ("heater 3000mW B1", "heater 4000mW B2")])
def test_logs_with_other_names_take_their_own_run_sheet_and_the_earlier_order_of_dates(tmp_path, names):
    sheet = "Test,Depth (mm)\nA1,1\nA2,2\n"
    old = {f"logs/A{n}_{n}W.csv": log("25/03/2024", 20 + n) for n in (1, 2)}
    lab = tmp_path / "lab"
    write(lab / "raw_data/march", old | {"sheet.csv": sheet, "campaign.toml": LOGS})
    new = {f"april 2/{name}.csv": log("02/04/2024", 86 + 9 * n, "Wall (°F)") for n, name in enumerate(names)}
    write(tmp_path, new | {"old sheet.csv": sheet, "plan.csv": "Depth (cm),Test\n0.3,B1\n0.4,B2\n"})
    draft = cryoval.add(tmp_path / "april 2", "april", like="march", workspace=lab)
    points = cryoval.table("april/points", workspace=lab)
    assert points["wall"].to_numpy() == pytest.approx([303.15, 308.15], abs=0.01)
    assert points["power"].to_numpy() == pytest.approx([3, 4])
    assert cryoval.table("april/logs", workspace=lab)["power__u"][0] == pytest.approx(0.01)
    assert points["depth"].to_numpy() == pytest.approx([0.003, 0.004])
    assert manifest(lab)["tables"]["points"]["steady"] == {"of": "wall"}
    assert manifest(lab)["tables"]["logs"]["files"].startswith("april 2/")
    assert any("dates are dmy" in guess for guess in draft.guesses)


def test_the_earlier_run_sheet_is_never_taken_for_the_new_logs(tmp_path):
    sheet = "Test,Depth (mm)\nA1,1\nA2,2\n"
    logs = {f"logs/A{n}_{n}W.csv": log("25/03/2024", 20 + n) for n in (1, 2)}
    write(tmp_path / "lab/raw_data/march", logs | {"sheet.csv": sheet, "campaign.toml": LOGS})
    write(tmp_path, logs | {"sheet.csv": sheet})
    with pytest.raises(InputError, match="takes columns from sheet.csv"):
        cryoval.add(tmp_path / "logs", "april", like="march", workspace=tmp_path / "lab")
