"""`add --model`. The data are synthetic, except in the last tests, which need the reference data."""

import csv
import shlex
import tomllib
from pathlib import Path

import cryoval
import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI
from cryoval import InputError
from cryoval.pipeline.draft.modelled.knowledge import knowledge_of
from cryoval.pipeline.workspace.catalogue import bundled
from cryoval.pipeline.workspace.workspace import Workspace
from helpers import cli, reference, write

FOAM = """\
Specimen,Hot face (°C),Cold face (K),Heat leak (mW)
F1,20,80,4260
F2,0,80,3860
F3,-20,100,3060
F4,-40,120,2260
"""  # a slab of 20 mm and 0.02 m², with k = 0.02 W/(m·K)
SLAB = {"thickness": "20 mm", "shape": "flat", "area": "200 cm^2"}
OWN_MODEL = """
from cryoval import Derivation, Drafting, Quantity, model

@model(
    "lab.strap",
    inputs={"drop": Quantity("delta_K"), "preload": Quantity("N", default=100.0)},
    parameters={"conductance": Quantity("W/K", bounds=(0, 10))},
    outputs={"power": Quantity("W")},
    typical={"conductance": 1},
    drafting=Drafting(
        fit=("conductance",),
        derivations=(Derivation("drop", "hot - cold"), Derivation("power", "voltage * current")),
        quantities={"hot": Quantity("K"), "cold": Quantity("K"), "voltage": Quantity("V"), "current": Quantity("A")},
    ),
)
def strap(drop, preload, conductance):
    return {"power": conductance * drop}
"""


def table_of(rows):
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def add(root, files, model, facts=None, **keys):
    """Add the file, or the folder if there are several."""
    write(root / "in", files)
    source = root / "in" / (next(iter(files)) if len(files) == 1 else "")
    return cryoval.add(source, "c", model=model, set=facts, workspace=root / "lab", **keys)


def values(root, draft):
    return cryoval.table(draft.tables[-1], values_only=True, workspace=root / "lab")


def study(draft):
    return tomllib.loads(Path(draft.studies[0]).read_text())


def fitted(root, draft):
    name = Path(draft.studies[0]).stem
    return cryoval.fit(name, workspace=root / "lab")[name].parameters


def facts_in(*lines):
    return dict(shlex.split(line)[1].split("=", 1) for line in lines)


def test_every_bundled_declaration_is_sound(tmp_path):
    workspace = Workspace(tmp_path)
    for name, model in bundled().items():
        assert knowledge_of(workspace, name).model is model
        assert all(model.parameters[x].default is not None or x in model.typical for x in model.drafting.fit)
        assert not model.drafting.schema or workspace.schema_named(model.drafting.schema)


@pytest.mark.parametrize("is_dew_point", [False, True])
def test_a_chamber_gives_its_factor_whatever_its_headings(tmp_path, is_dew_point):
    air, dew = np.linspace(280, 290, 14), np.linspace(277, 284, 14)
    foam = np.resize([0.0127, 0.019], 14)
    humidity = bundled()["properties.relative_humidity"](air_temperature=air, dew_point=dew)[
        "relative_humidity"
    ]
    conditions = {"air_temperature": air, "dew_point": dew, "foam_thickness": foam}
    rate = bundled()["frost.heat_balance"](**conditions, mass_transfer_factor=1.2)["frost_mass_rate"]
    columns = {"Date": [f"2026-03-{day:02}" for day in range(1, 15)], "Foam (mm)": 1000 * foam}
    if is_dew_point:
        columns |= {"Dew pt [K]": dew, "Frost mass (g)": rate * 7200 * 50, "T_amb [K]": air}
    else:
        columns |= {
            "Air (°F)": 1.8 * air - 459.67,
            "RH (%)": 100 * humidity,
            "Frost rate (g/m2/s)": 1000 * rate,
        }
    facts = {"area": "500 cm^2", "time": "2 h"} if is_dew_point else {}
    text = table_of([columns, *zip(*columns.values(), strict=True)])
    draft = add(tmp_path, {"frost.csv": text}, "frost.heat_balance", facts)
    assert (draft.needs, draft.warnings) == ([], [])
    assert fitted(tmp_path, draft)["mass_transfer_factor"].value == pytest.approx(1.2, rel=1e-3)
    assert '--set wind_speed="0 m/s"' in [fact.set for fact in draft.defaults]


def test_the_needs_are_listed_and_the_same_command_completes_the_draft(tmp_path):
    write(tmp_path, {"foam.csv": FOAM})
    command = [
        "add",
        tmp_path / "foam.csv",
        "--campaign",
        "c",
        "--model",
        "insulation.foam",
        "-w",
        tmp_path / "lab",
    ]
    said = cli(*command).out
    assert '--set thickness="? m"' in said and "With flat, also set area." in said
    assert 'is still "?"' in cli("ingest", "-w", tmp_path / "lab").err
    command += ["--set", "thickness=20 mm", "--set", "shape=Flat"]
    assert [need["set"] for need in cli(*command, "--json").json["needs"]] == ['--set area="? m^2"']
    assert cli(*command, "--set", "area=200 cm^2", "--json").json["needs"] == []
    found = cryoval.table("c/foam", workspace=tmp_path / "lab")
    assert list(found["heat_flux"]) == pytest.approx([213, 193, 153, 113])


@pytest.mark.parametrize("edited", ["raw_data/c/campaign.toml", "models/c-foam.toml"])
def test_an_edited_draft_only_has_its_blanks_filled(tmp_path, edited):
    add(tmp_path, {"foam.csv": FOAM}, "insulation.foam", {"shape": "flat"})
    path = tmp_path / "lab" / edited
    path.write_text(text := path.read_text() + "# mine\n")
    with pytest.raises(InputError, match="That draft is kept"):
        add(tmp_path, {"foam.csv": FOAM}, "insulation.foam", SLAB | {"cold_temperature": "77 K"})
    assert path.read_text() == text
    assert add(tmp_path, {"foam.csv": FOAM}, "insulation.foam", SLAB).needs == []
    assert path.read_text().endswith("# mine\n")
    assert cryoval.table("c/foam", workspace=tmp_path / "lab")["heat_flux"][0] == pytest.approx(213)


def test_a_plain_draft_is_replaced_and_earlier_tables_stay(tmp_path):
    add(tmp_path, {"first.csv": FOAM}, "insulation.foam", SLAB)
    manifest = tmp_path / "lab/raw_data/c/campaign.toml"
    manifest.write_bytes(before := manifest.read_bytes() + b"# mine\n")
    add(tmp_path, {"second.csv": FOAM}, None)
    draft = add(tmp_path, {"second.csv": FOAM}, "insulation.foam", SLAB)
    assert draft.tables == ["c/second"] and manifest.read_bytes().startswith(before)
    assert sorted(x.name for x in (tmp_path / "lab/models").iterdir()) == ["c-first.toml", "c-second.toml"]


@pytest.mark.parametrize(
    ("fact", "message"),
    [
        ({"thicknes": "20 mm"}, "Did you mean 'thickness'"),
        ({"thickness": "20 K"}, "not a unit of the right kind"),
        ({"thickness": "20"}, "needs a unit"),
        ({"thickness": "20 m"}, "must be 1e-05 to 5 m"),
        ({"thickness": "? m"}, "in place of the ?"),
        ({"shape": "falt"}, "Did you mean 'flat'"),
        ({"heat_flux": "3 W/m^2"}, "is a result"),
        ({"heat_leak.column": "Heat leek (mW)"}, "Did you mean 'Heat leak"),
        ({"heat_leak.column": "Cold face (K)"}, "must be in a unit like W"),
        ({"heat_leak.acuracy": "1 %"}, "Did you mean 'accuracy'"),
        ({"heat_leak.accuracy": "rather good"}, "rather good"),
        ({"area.unit": "m^2"}, "no column is used as area"),
        ({"run": "F9"}, "no such run"),
    ],
)
def test_a_faulty_fact_is_refused_and_nothing_is_written(tmp_path, fact, message):
    with pytest.raises(InputError, match=message):
        add(tmp_path, {"foam.csv": FOAM}, "insulation.foam", SLAB | fact)
    assert not (tmp_path / "lab/raw_data").exists()


def test_a_fact_that_clashes_or_is_not_used_gets_a_warning(tmp_path):
    facts = SLAB | {"cold_temperature": "77 K", "diameter": "1 m", "fluid": "nitrogen"}
    draft = add(tmp_path, {"foam.csv": FOAM}, "insulation.foam", facts)
    clash, *unused = draft.warnings
    assert "takes the place of the column 'Cold face (K)'" in clash
    assert ["is not used" in warning for warning in unused] == [True, True]
    assert set(values(tmp_path, draft)["cold_temperature"]) == {77}


def test_a_question_is_answered_with_its_own_line(tmp_path):
    text = "Hot 1 (K),Hot 2 (K),Cold (K),k (mW/m-K)\n290,291,80,20\n270,272,80,19\n250,253,80,18\n"
    (need,) = add(tmp_path, {"k.csv": text}, "insulation.foam", {"thickness": "2 cm"}).needs
    assert need.set == '--set warm_temperature.column="Hot 1 (K)"'
    facts = {"thickness": "2 cm", "conductivity.accuracy": "3 % of reading"} | facts_in(need.alternatives[0])
    draft = add(tmp_path, {"k.csv": text}, "insulation.foam", facts)
    found = cryoval.table(draft.tables[0], workspace=tmp_path / "lab")
    assert list(found["warm_temperature"]) == [291, 272, 253]
    assert found["conductivity__u"][0] == pytest.approx(0.03 * 0.02 / 3**0.5)


def test_a_unit_that_cannot_be_read_and_a_barometer_are_asked_for(tmp_path):
    text = "Test,Tank (psig),Inlet (kelvs),Helium (kg)\nA,20,290,3\nB,30,280,4\n"
    facts = {"inlet_temperature.column": "Inlet (kelvs)"}
    needs = {need.name: need.set for need in add(tmp_path, {"a.csv": text}, "tank.expulsion", facts).needs}
    assert needs["pressure.barometer"] == '--set pressure.barometer="? Pa"'
    assert needs["inlet_temperature.unit"] == '--set inlet_temperature.unit="?"'


def test_a_column_that_could_be_an_optional_input_is_pointed_out(tmp_path):
    text = "Air (K),RH (%),Foam (mm),Xq (m/s),Frost rate (g/m2/s)\n285,80,12,1.5,0.02\n288,70,12,2,0.03\n"
    files = {"a.csv": text}
    draft = add(tmp_path, files, "frost.heat_balance", {"wind_speed.column": "none"})
    assert not draft.warnings and "wind_speed" not in values(tmp_path, draft)
    files = {"b.csv": text.replace("Xq", "Pump")}
    (warning,) = add(tmp_path, files, "frost.heat_balance").warnings
    assert '--set wind_speed.column="Pump (m/s)"' in warning


def test_no_result_is_a_need(tmp_path):
    draft = add(tmp_path, {"foam.csv": FOAM.replace("Heat leak (mW)", "Cost")}, "insulation.foam")
    assert "No column was recognised as a result" in draft.needs[0].meaning
    assert cli("run", "--direct", "-w", tmp_path / "lab").status == 2


def boiloff_files():
    """Three nitrogen tests of a flat blanket of 0.5 m². The warm side settles in the first hour."""
    rho_l, rho_v, h_l, h_v = (PropsSI(x, "P", 1e5, "Q", q, "Nitrogen") for x in "DH" for q in (0, 1))
    heats, hours = {"T1": 0.3, "T2": 0.9, "T3": 6.0}, np.arange(48) / 4
    files = {
        "sheet.csv": "Vacuum (Pa),Run,Cold (K),No. of layers\n0.001,T1,77,20\n0.1,T2,77,20\n2,T3,77,20\n"
    }
    generator = np.random.default_rng(1)
    for run, heat in heats.items():
        flow = 1000 * heat * (1 - rho_v / rho_l) / (h_v - h_l) * (1 + np.exp(-2 * hours))
        warm = 290 - 40 * np.exp(-3 * hours) + generator.normal(0, 0.01, 48)
        rows = zip(hours, flow * generator.normal(1, 1e-3, 48), warm, strict=True)
        files[f"{run}.csv"] = table_of([("Elapsed (h)", "Vent flow (g/s)", "Warm (K)"), *rows])
    return files, np.array(list(heats.values()))


def test_logs_and_a_run_sheet_lead_to_a_conductivity(tmp_path):
    files, heats = boiloff_files()
    facts = {"fluid": "nitrogen", "pressure": "1 bar", "vapor_correction": "applied", "gas": "nitrogen"}
    facts |= {"shape": "flat", "area": "0.5 m^2", "thickness": "10 mm"}
    draft = add(tmp_path, files, "insulation.gas_pressure", facts)
    assert (draft.needs, draft.warnings) == ([], [])
    found = values(tmp_path, draft)
    assert list(found["heat_flux"]) == pytest.approx(heats / 0.5, rel=3e-3)
    assert list(found["conductivity"]) == pytest.approx(heats / 0.5 * 0.01 / 213, rel=3e-3)
    assert list(found["mean_temperature"]) == pytest.approx([183.5] * 3, abs=0.05)  # once it has settled
    assert list(found["layer_density"]) == pytest.approx([2000] * 3)
    assert list(study(draft)["fit"]) == ["vacuum_conductivity", "accommodation"]
    assert [list(rival["fit"]) for rival in study(draft)["rivals"].values()] == [["vacuum_conductivity"]]


def test_a_reduction_gets_no_study(tmp_path):
    files, heats = boiloff_files()
    facts = {"fluid": "nitrogen", "pressure": "1 bar", "vapor_correction": "applied"}
    draft = add(tmp_path, {"T2.csv": files["T2.csv"]}, "insulation.boiloff_log", facts)
    assert draft.studies == []
    assert list(values(tmp_path, draft)["heat_leak"]) == pytest.approx([heats[1]], rel=3e-3)


def test_a_meter_and_a_barometer_bring_their_own_needs(tmp_path):
    rows = [
        ("Stamp", "Flow (sccm)", "Tank (kPa)"),
        *((f"2026-03-01 10:{n:02}", 50 + n % 3, 100 + n / 100) for n in range(30)),
    ]
    needs = add(tmp_path, {"log.csv": table_of(rows)}, "insulation.boiloff_log").needs
    assert {x.name for x in needs} == {"fluid", "vapor_correction", "standard_temperature", "liquid_mass"}


TANK = {"propellant": "parahydrogen", "volume": "18 m^3"}
TRACES = table_of(
    [("Case", "t (h)", "Ullage (kPa)")]
    + [(x, t, 110 + n + n * t) for n, x in enumerate("AB", 1) for t in range(6)]
)


def test_the_noise_of_a_first_reading_is_not_taken_for_that_of_every_reading(tmp_path):
    rows = [("A", t, round(110 + 3 * t**0.7 + 0.01 * (-1) ** t, 2)) for t in range(20)]
    path = write(tmp_path, {"p.csv": table_of([("Case", "t (h)", "Ullage (kPa)"), *rows])}) / "p.csv"
    facts = TANK | {"fill_fraction": "0.9", "heat_leak": "54 W"}
    cryoval.add(path, "c", model="tank.pressure_rise", set=facts, workspace=tmp_path / "lab")
    (score,) = cryoval.score(workspace=tmp_path / "lab").values()
    assert score.validity == "cannot tell" and not any("stated uncertainties" in x for x in score.warnings)


def test_tables_that_share_a_run_key_are_joined(tmp_path):
    files = {"p.csv": TRACES, "cases.csv": "Case,Fill (%),Heat leak (W)\nB,50,20\nA,90,54\n"}
    files["liquid.csv"] = TRACES.replace("Ullage (kPa)", "Liquid (K)")
    draft = add(tmp_path, files, "tank.pressure_rise", TANK)
    found = values(tmp_path, draft)
    assert list(found["pressure_rise"]) == pytest.approx([1000 * n * t for n in (1, 2) for t in range(6)])
    assert list(found["heat_leak"]) == [54] * 6 + [20] * 6
    assert list(study(draft)["outputs"]) == ["pressure_rise"] and "liquid.csv" in draft.warnings[0]


def test_one_run_of_a_file_can_be_chosen(tmp_path):
    facts = TANK | {"fill_fraction": "50 %", "heat_leak": "20 W"}
    assert '--set run="A"' in add(tmp_path, {"p.csv": TRACES}, "tank.pressure_rise", facts).warnings[0]
    found = values(tmp_path, add(tmp_path, {"p.csv": TRACES}, "tank.pressure_rise", facts | {"run": "B"}))
    assert list(found["initial_pressure"]) == [112_000] * 6


def test_stamped_runs_in_one_file_each_count_from_their_own_start(tmp_path):
    rows = [(run, f"2026-03-0{day} 0{t}:00", 110 + t) for day, run in enumerate("AB", 1) for t in range(6)]
    facts = TANK | {"fill_fraction": "50 %", "heat_leak": "20 W"}
    text = table_of([("Test", "Timestamp", "Tank (kPa)"), *rows])
    found = values(tmp_path, add(tmp_path, {"p.csv": text}, "tank.pressure_rise", facts))
    assert list(found["time"]) == [3600 * t for t in range(6)] * 2


def test_separate_tests_are_not_taken_for_a_trace(tmp_path):
    rows = [("Test", "Time (h)", "Pressure (kPa)"), *((n, n, 110 + n) for n in range(1, 15))]
    draft = add(tmp_path, {"p.csv": table_of(rows)}, "tank.pressure_rise", TANK)
    assert "initial_pressure" in [need.name for need in draft.needs]


@pytest.mark.parametrize("drain", [{"outflow": "11.41 kg/s"}, {"drain_rate": "10 L/s"}])
def test_the_final_ullage_follows_from_the_drain(tmp_path, drain):
    text = "run,tank_kPa,drain_s,inlet_K,helium_kg\n7,244,100,278,2\n9A,276,300,275,6\n"
    facts = {"propellant": "oxygen", "pressurant": "helium", "diameter": "2 m", "volume": "10 m^3"}
    facts |= {"wall_material": "ss304", "wall_thickness": "3 mm", "initial_ullage_volume": "500 L"}
    draft = add(tmp_path, {"drains.csv": text}, "tank.expulsion", facts | drain)
    assert (draft.needs, draft.warnings, list(study(draft)["fit"])) == ([], [], ["wall_factor"])
    # Liquid oxygen has 1141 kg/m³ at one atmosphere.
    assert list(values(tmp_path, draft)["final_ullage"]) == pytest.approx([0.15, 0.35], rel=1e-3)


def test_the_sheet_has_the_results_and_the_logs_the_conditions(tmp_path):
    files = {"runs.csv": "Run,Frosting time (min),Frost thickness (mm)\nR1,30,1.5\nR2,60,2.2\nR3,90,2.6\n"}
    for number in (1, 2, 3):
        rows = ((n, 10 + number + (-1) ** n / 10, 70) for n in range(20))
        files[f"logs/R{number}.csv"] = table_of([("Time (s)", "Air (°C)", "RH (%)"), *rows])
    draft = add(tmp_path, files, "frost.plate", {"plate_temperature": "-20 degC", "length": "2 cm"})
    found = values(tmp_path, draft)
    assert list(found["air_temperature"]) == pytest.approx([284.15, 285.15, 286.15])
    assert list(found["time"]) == [1800, 3600, 5400]


def test_a_users_model_declares_the_same_and_a_log_gives_steady_points(tmp_path):
    write(tmp_path / "lab", {"models/strap.py": OWN_MODEL})
    noise = np.random.default_rng(0).normal(0, 0.002, (2, 400))
    volts = np.repeat([2.0, 4, 6, 8], 100)
    rows = zip(range(400), volts, volts / 10, 80 + volts**2 / 5 + noise[0], 80 + noise[1], strict=True)
    text = table_of([("Time (min)", "Voltage (V)", "Current (A)", "Hot (K)", "Cold (K)"), *rows])
    draft = add(tmp_path, {"strap.csv": text}, "lab.strap")
    assert [fact.set for fact in draft.defaults] == ['--set preload="100 N"']
    assert len(values(tmp_path, draft)) == 4
    assert fitted(tmp_path, draft)["conductance"].value == pytest.approx(0.5, rel=1e-3)


def test_a_slip_in_a_users_declaration_is_named(tmp_path):
    write(tmp_path / "lab", {"models/strap.py": OWN_MODEL.replace("hot - cold", "hot - colt")})
    with pytest.raises(InputError, match="lab.strap: its drafting names 'colt'"):
        add(tmp_path, {"foam.csv": FOAM}, "lab.strap")


def test_the_reference_scan_gives_its_latent_heat(tmp_path):
    facts = {"baseline_start": "25 degC", "baseline_end": "48 degC"}
    draft = cryoval.add(reference("dsc"), "c", model="structure.dsc", set=facts, workspace=tmp_path / "lab")
    # A separate integration with a straight baseline gave 284 J/g.
    assert list(values(tmp_path, draft)["latent_heat"]) == pytest.approx([284e3], rel=5e-3)


def test_the_reference_frost_plate_needs_only_its_temperature(tmp_path):
    path, facts = reference("frost-plate"), {"plate_temperature": "-20 degC"}
    draft = cryoval.add(path, "c", model="frost.plate", set=facts, workspace=tmp_path / "lab")
    rows = list(csv.DictReader((path / "runs.csv").read_text(encoding="utf-8-sig").splitlines()))
    expected = [float(row["frost mass (g)"]) / 1000 / float(row["A (m^2)"]) for row in rows]
    assert list(values(tmp_path, draft)["frost_mass"]) == pytest.approx(expected)


def test_the_reference_lockup_takes_its_conditions_from_their_table(tmp_path):
    path, facts = reference("lh2-lockup"), TANK | {"run": "P263981D"}
    draft = cryoval.add(path, "c", model="tank.pressure_rise", set=facts, workspace=tmp_path / "lab")
    assert values(tmp_path, draft)["pressure_rise"].max() == pytest.approx(26.4e3, rel=0.01)  # as reported
