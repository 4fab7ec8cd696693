"""Headings as laboratories write them, matched to the quantities of models. All values are made up.

The expected matches are model-labelled: they are what each heading means in its field.
"""

import tomllib

import cryoval
import pytest
from cryoval.pipeline.draft.fields import facts_above
from cryoval.pipeline.draft.matching import match_columns, quantities_of
from cryoval.pipeline.draft.peek import Settings, tables_in
from cryoval.pipeline.workspace.workspace import Workspace

FROST = "frost.heat_balance"
BOILOFF = "insulation.boiloff_log insulation.performance insulation.gas_pressure"
# Each table begins with its models. Each line has a heading, a value, and the quantity that it is, if any.
TABLES = """
@frost.heat_balance
Test|1|
T_air [degC]|12|air_temperature
Rel. Humidity [%]|80|relative_humidity
Insulation thickness [mm]|25|foam_thickness
T_surface [degC]|-8|surface_temperature
Frosting rate [g/m2/h]|60|frost_mass_rate
Frosting rate unc. [g/m2/h]|3|
@frost.heat_balance
Dry Bulb (F)|55|air_temperature
Wet Bulb (F)|50|
Dew Pt (F)|45|dew_point
Foam (in)|1|foam_thickness
Skin TC avg (F)|20|surface_temperature
Mass gain rate (g/cm2/hr)|0.006|frost_mass_rate
Baro (inHg)|29.9|pressure
Fan speed (rpm)|300|
@frost.heat_balance
Tamb (K)|285|air_temperature
Tset (K)|285|
RHamb|0.8|relative_humidity
tfoam (cm)|2|foam_thickness
Tsurf (K)|262|surface_temperature
Tsurf_calc (K)|263|
mdot_frost (kg/m2/s)|2e-5|frost_mass_rate
Air velocity (m/s)|1|wind_speed
@frost.heat_balance
Lab temp (°C)|22|
Chamber temp (°C)|10|air_temperature
Humidity (%RH)|85|relative_humidity
TPS thickness (mm)|20|foam_thickness
Frost thickness (mm)|2|
Outer face temp (°C)|-5|surface_temperature
Ice accretion (kg/m2/h)|0.05|frost_mass_rate
LN2 temp (K)|78|cryogen_temperature
@frost.plate
Duration (h)|2|time
Tw (°C)|-15|plate_temperature
Ta (°C)|20|air_temperature
φ (%)|60|relative_humidity
U (m/s)|0.7|wind_speed
δf (mm)|2|frost_thickness
ρf (kg/m3)|100|frost_density
@frost.plate
Elapsed (min)|60|time
Cold plate temp (C)|-20|plate_temperature
Inlet air temp (C)|5|air_temperature
Outlet air temp (C)|4|
Inlet RH (%)|80|relative_humidity
Frost height (mm)|1.5|frost_thickness
Frost surface temp (C)|-6|surface_temperature
Plate length (mm)|100|length
@insulation.boiloff_log insulation.performance insulation.gas_pressure
Elapsed Time (hr)|3|time
Boiloff (slpm)|0.5|standard_flow
Test Chamber Press (torr)|760|pressure
Vac Press (microns)|5|gas_pressure
Hot Boundary (°C)|20|warm_temperature
Cold Boundary (K)|78|cold_temperature
Room (°C)|21|
Guard flow (slpm)|2|
@insulation.boiloff_log insulation.performance insulation.gas_pressure
t [s]|100|time
GN2 vent flow [g/s]|0.01|mass_flow
P_dewar [kPa]|103|pressure
P_atm [kPa]|101|
P_vac [Pa]|0.01|gas_pressure
T_hot [K]|293|warm_temperature
T_cold [K]|77|cold_temperature
dT [K]|216|
@insulation.boiloff_log insulation.performance insulation.gas_pressure insulation.mli
Run|1|
Vacuum (mbar)|1e-5|gas_pressure
Barometer (hPa)|1010|pressure
Shroud T (K)|295|warm_temperature
Bath T (K)|77.3|cold_temperature
No. of layers|20|shields
Blanket thk (in)|0.5|thickness
Backfill|nitrogen|gas
Heat load (mW)|300|heat_leak
q (W/m2)|1|heat_flux
ke (mW/m-K)|0.1|conductivity
@insulation.boiloff_log insulation.performance
Time (min)|5|time
Scale (lb)|40|mass
Ambient pressure (psia)|14.7|pressure
Ambient temp (F)|72|
Outer wall (F)|70|warm_temperature
Insulation OD (in)|8|
@insulation.heated_calorimeter insulation.performance
Htr V (V)|5|voltage
Htr I (mA)|100|current
Th (K)|300|warm_temperature
Tc (K)|80|cold_temperature
Sample thickness (mm)|10|thickness
Guard T (K)|300|
@tank.expulsion
Run #|1|
Tank P (psig)|35|pressure
GHe inlet T (R)|520|inlet_temperature
Expulsion time (sec)|200|duration
GHe used (lbm)|4|pressurant_mass
Init ullage (%)|5|initial_ullage
Final ullage (%)|95|final_ullage
Bottle P (psig)|2000|
Predicted GHe (lbm)|3.8|
@tank.expulsion
Pu (bar)|3|pressure
Tin (K)|290|inlet_temperature
t_drain (s)|120|duration
He mass (g)|800|pressurant_mass
He mass err (g)|20|
T_liq (K)|90|liquid_temperature
Tw (K)|150|
@tank.expulsion
Ullage pressure (MPa)|0.3|pressure
Supply pressure (MPa)|2|
Pressurant temp (°C)|15|inlet_temperature
Outflow duration (min)|4|duration
Pressurant consumed (kg)|2|pressurant_mass
Prepress mass (kg)|0.3|prepressurant_mass
Hold (s)|20|hold_time
Gas|helium|pressurant
Liquid|oxygen|propellant
@tank.closed
Time since lockup (hr)|2|time
PT-101 Ullage (psia)|18|pressure
Baro (psia)|14.7|
Liquid level (%)|80|fill_fraction
Heat leak (Btu/hr)|100|heat_leak
T ullage (K)|24|ullage_temperature
T bulk (K)|20.5|liquid_temperature
@tank.closed
ET (s)|100|time
Ptank (kPa)|130|pressure
P0 (kPa)|110|initial_pressure
Jacket vacuum (Pa)|0.01|
Fill|0.5|fill_fraction
Qdot (W)|20|heat_leak
ΔP (kPa)|20|pressure_rise
P model (kPa)|128|
@properties.conductivity
T (K)|20|temperature
ΔT (K)|1|
k (W/m-K)|2|conductivity
u(k) (W/m-K)|0.1|
@structure.heat_pipe
Vapor temp (°C)|700|temperature
Tilt (deg)|5|tilt
Qmax (W)|900|dryout_power
Evap length (cm)|10|evaporator_length
Cond length (cm)|20|condenser_length
"""


@pytest.fixture(scope="module")
def workspace(tmp_path_factory):
    return Workspace(tmp_path_factory.mktemp("matching"))


def read(workspace, models, text):
    (path := workspace.root / "table.csv").write_text(text, encoding="utf-8")
    wanted = quantities_of([workspace.models[name] for name in models.split()], workspace)
    return tables_in(path, Settings())[0][0], wanted


def matched(workspace, models, *lines):
    entry, wanted = read(workspace, models, "\n".join(lines) + "\n")
    return match_columns(entry.table.columns, wanted)


@pytest.mark.parametrize("table", TABLES.split("@")[1:], ids=lambda table: table.split()[0])
def test_each_heading_is_matched_to_what_it_means_in_any_order(workspace, table):
    models, *lines = table.strip().split("\n")
    for rows in ([line.split("|") for line in order] for order in (lines, lines[::-1])):
        headings, values, names = zip(*rows, strict=True)
        matches = matched(workspace, models, "\t".join(headings), *["\t".join(values)] * 3)
        assert matches.found == {name: place for place, name in enumerate(names, 1) if name}


@pytest.mark.parametrize(
    ("models", "name", "heading", "value"),
    [
        (BOILOFF, "warm_temperature", "Lab Temp (°C)", 22),
        (BOILOFF, "warm_temperature", "WBT setpoint (K)", 293),
        (BOILOFF, "warm_temperature", "T hot - T cold (K)", 216),
        (BOILOFF, "cold_temperature", "TC1 (K)", 290),
        (BOILOFF, "gas_pressure", "Baro (mbar)", 1013),
        (BOILOFF, "pressure", "dP (kPa)", 3),
        (BOILOFF, "standard_flow", "Guard boil-off (sccm)", 400),
        (FROST, "air_temperature", "Chamber wall (°C)", 10),
        (FROST, "air_temperature", "Air ΔT (K)", 280),
        (FROST, "solar_flux", "Heat flux (W/m2)", 400),
        (FROST, "frost_mass_rate", "± Frost rate (g/m2/h)", 3),
        (FROST, "frost_mass_rate", "u(frost rate) (g/m2/h)", 3),
        (FROST, "foam_thickness", "Frost thickness (mm)", 3),
        ("tank.expulsion", "pressurant_mass", "predicted_helium_kg", 7),
        ("tank.expulsion", "pressurant_mass", "gfssp_kg", 7),
        ("tank.expulsion", "pressure", "Bottle pressure (bar)", 20),
        ("tank.expulsion", "inlet_temperature", "Pressurant [g]", 600),
        ("tank.closed", "pressure", "Barometer (kPa)", 101),
    ],
)
def test_a_lookalike_is_no_match_even_when_it_stands_alone(workspace, models, name, heading, value):
    matches = matched(workspace, models, f"Note,{heading}", f"a,{value}", f"b,{value}")
    assert name not in matches.found
    assert name not in matches.questions


def test_dates_of_tests_are_no_clock_and_the_stamps_of_a_log_are(workspace):
    def found(*stamps):
        return matched(workspace, "frost.plate", "Date/Time,RH (%)", *(f"{x},50" for x in stamps)).found

    assert "time" not in found("2026-03-13", "2026-03-14", "2026-03-15")
    assert "time" not in found("2026-03-13 09:00", "2026-03-14 10:30", "2026-03-15 08:15")
    assert found("2026-03-13 09:00", "2026-03-13 09:01", "2026-03-13 09:02")["time"] == 1


def test_two_candidates_are_a_question_unless_they_are_one_reading_in_two_units(workspace):
    matches = matched(workspace, BOILOFF, "WBT 1 (K),WBT 2 (K)", "293,291", "294,292")
    assert (matches.found, matches.questions) == ({}, {"warm_temperature": [1, 2]})
    assert matched(workspace, FROST, "Air (°C),Air (°F)", "10,50", "20,68").found == {"air_temperature": 1}
    assert matched(workspace, FROST, "Air (°C),Air (°F)", "10,70", "20,88").questions == {
        "air_temperature": [1, 2]
    }


def test_a_column_that_could_be_two_quantities_is_a_question(workspace):
    matches = matched(workspace, "frost.growth", "RH (%),Thickness (mm)", "50,10", "60,12")
    assert matches.questions == {"foam_thickness": [2], "frost_thickness": [2]}


def test_implausible_values_and_stand_ins_are_only_guesses(workspace):
    matches = matched(workspace, FROST, "RH (%),Air (°C)", "0.45,10", "0.8,12")
    assert (matches.certain, matches.guessed) == ({"air_temperature": 2}, {"relative_humidity": 1})
    assert "not plausible" in matches.doubts["relative_humidity"]
    assert matched(workspace, BOILOFF, "Baro (mbar),Note", "1013,a", "1012,b").guessed == {"pressure": 1}


def test_facts_are_read_from_the_lines_above_the_header(workspace):
    lines = "Foam thickness: 0.9 in\nLab temp: 22 C\nSampling time: 5 s\n\nAir (C),RH (%)\n10,80\n12,85\n"
    entry, wanted = read(workspace, "frost.growth", lines)
    facts = facts_above(
        entry.grid, {name: wanted[name] for name in ("foam_thickness", "time", "air_temperature")}
    )
    assert {name: column.settings for name, column in facts.items()} == {
        "foam_thickness": {"from": "Foam thickness", "above": True, "unit": "in"}
    }


def drafted(tmp_path, text, **keys):
    (tmp_path / "runs.csv").write_text(text, encoding="utf-8")
    draft = cryoval.add(tmp_path / "runs.csv", "c", workspace=tmp_path / "lab", **keys)
    return draft, (tmp_path / "lab/raw_data/c/campaign.toml").read_text(encoding="utf-8")


@pytest.mark.parametrize(("cells", "unit"), [((92, 84), "%"), ((0.92, 0.84), "1")])
def test_a_schema_takes_a_humidity_as_a_percentage_or_a_fraction_by_its_size(tmp_path, cells, unit):
    rows = "".join(f"45,{cell},0.5,0.0115\n" for cell in cells)
    header = "Chamber Air (°F),RH,SOFI Thk (in),Frost Accum (lb/hr-ft2)\n"
    draft, text = drafted(tmp_path, header + rows, schema="frost_chamber")
    columns = tomllib.loads(text)["tables"]["runs"]["columns"]
    assert list(columns) == ["air_temperature", "relative_humidity", "foam_thickness", "frost_mass_rate"]
    assert columns["relative_humidity"]["unit"] == unit
    assert draft.studies


def test_a_column_of_the_right_dimension_is_never_called_absent(tmp_path):
    _, text = drafted(tmp_path, "K7 (°F),RH (%)\n45,92\n50,84\n", schema="frost_chamber")
    blanks = dict(line.split(' = "?"  # ') for line in text.splitlines() if ' = "?"  # ' in line)
    assert "the column k7" in blanks["air_temperature"]
    assert blanks["foam_thickness"] == "required, and not in the file"


def test_a_workspaces_schema_adds_its_words_to_the_models_that_it_lists(tmp_path):
    lines = ("PT 7 (Pa),Layers", "0.1,30", "1,30")
    assert "gas_pressure" not in matched(Workspace(tmp_path), "insulation.gas_pressure", *lines).certain
    (tmp_path / "schemas").mkdir()
    (tmp_path / "schemas/ours.toml").write_text(
        'models = ["insulation.gas_pressure"]\n[quantities]\ngas_pressure = { unit = "Pa", aliases = ["PT 7"] }\n'
    )
    assert matched(Workspace(tmp_path), "insulation.gas_pressure", *lines).certain == {"gas_pressure": 1}
