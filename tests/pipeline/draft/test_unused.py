"""`add --model` accounts for every column and stated fact. The data are synthetic, and units are as NIST defines them."""

import cryoval
import pytest
from CoolProp.CoolProp import PropsSI
from cryoval import InputError
from cryoval.pipeline.base.amounts import amount_in_si
from cryoval.pipeline.draft.words import boiling_points
from helpers import write

FROST = "Test,Air (°C),RH (%),Foam (mm),Frost rate (g/m²/h)\n1,6,90,13,44\n2,9,80,13,52\n"
TANK = "Propellant: nitrogen\nVolume: 500 L\n{}\nRun,Fill (%),Heat leak (W),{}\nA,90,20,{}\nB,70,40,{}\n"
BLANKET = (
    "Gas: nitrogen\n\nTest,{},WBT (K),CBT (K),Layers,Thickness (in),Heat flux (W/m2)\n"
    "1,{},293,78,30,0.8,0.5\n2,{},293,78,30,0.8,2.5\n"
)
PSI = 6894.757
INCH_OF_MERCURY = 3386.39


def add(root, text, model, facts=None):
    write(root / "in", {"a.csv": text})
    return cryoval.add(root / "in/a.csv", "c", model=model, set=facts, workspace=root / "lab")


def values(root, draft, name):
    return list(cryoval.table(draft.tables[-1], values_only=True, workspace=root / "lab")[name])


@pytest.mark.parametrize(
    ("line", "option"),
    [
        ("Air speed: 1.5 m/s (fan on)", '--set wind_speed="1.5 m/s"'),
        ("Panel height: 2 m, vertical", '--set height="2 m"'),
        ("Barometer: 835 mbar ± 2", '--set pressure="835 mbar"'),
        ("Blower: 300 ft/min", '--set wind_speed="300 ft/min"'),
        ("Emissivity: 0.9", '--set emissivity="0.9"'),
        ("Cryogen: LH2", '--set cryogen_temperature="20.37 K"'),
        ("Cryogen: LN2", None),
        ("Operator: A. Smith", None),
        ("Serial number: 1", None),
    ],
)
def test_a_stated_fact_that_is_not_used_is_named(tmp_path, line, option):
    draft = add(tmp_path, f"{line}\n\n{FROST}", "frost.heat_balance")
    label = line.partition(":")[0]
    assert draft.unused == [label] and f"Not used: '{label}'." in draft.notes
    assert [option in warning for warning in draft.warnings] == ([True] if option else [])


def test_a_fact_that_is_set_is_warned_of_only_if_the_file_says_otherwise(tmp_path):
    text = f"Panel height: 2 m\n\n{FROST}"
    assert not add(tmp_path, text, "frost.heat_balance", {"height": "200 cm"}).warnings
    (warning,) = add(tmp_path, text, "frost.heat_balance", {"height": "1 m"}).warnings
    assert "takes the place of" in warning


def test_the_boiling_points_are_those_of_coolprop():
    for fluid, point in boiling_points("cryogen_temperature").items():
        assert point == pytest.approx(PropsSI("T", "P", 101325, "Q", 0, fluid), abs=0.01)


def test_a_second_heat_is_a_warning_and_a_predicted_one_is_only_named(tmp_path):
    headings = "Heater (W),Predicted heat (W),Time (h),P0 (kPa),Pressure (kPa)"
    draft = add(tmp_path, TANK.format("", headings, "5,24,8,101,130", "9,50,5,101,140"), "tank.pressure_rise")
    (warning,) = draft.warnings
    assert '--set heat_leak.column="Heater (W)"' in warning and "Predicted" not in warning
    assert "Not used: 'Heater (W)' and 'Predicted heat (W)'." in draft.notes


def test_a_stated_barometer_is_added_to_a_pressure_and_not_to_a_rise(tmp_path):
    headings = "Duration (hh:mm),Initial pressure (psig),Pressure rise (psig)"
    text = TANK.format("Barometer: 990 mbar\n", headings, "08:30,1,5", "05:00,2,6")
    draft = add(tmp_path, text, "tank.pressure_rise")
    table = cryoval.table(draft.tables[-1], values_only=True, workspace=tmp_path / "lab")
    assert list(table["pressure_rise"]) == pytest.approx([5 * PSI, 6 * PSI])
    assert list(table["initial_pressure"]) == pytest.approx([99000 + PSI, 99000 + 2 * PSI])
    assert not (draft.warnings or draft.unused)
    assert list(table["time"]) == [8.5 * 3600, 5 * 3600]
    with pytest.raises(InputError, match="next day"):
        add(tmp_path / "b", text.replace("08:30", "20:30"), "tank.pressure_rise")


def test_a_vacuum_on_a_dial_is_not_taken_as_absolute(tmp_path):
    text, model = BLANKET.format("Vacuum (inHg)", 29.5, 25), "insulation.gas_pressure"
    assert [need.name for need in add(tmp_path, text, model).needs] == ["gas_pressure.barometer"]
    assert not add(tmp_path, text, model, {"gas_pressure.barometer": "none"}).needs
    facts = {"gas_pressure.barometer": "30 inHg"}
    with pytest.raises(InputError, match="minus sign"):
        add(tmp_path, text, model, facts)
    draft = add(tmp_path / "b", BLANKET.format("Vacuum (inHg)", -29.5, -25), model, facts)
    expected = [0.5 * INCH_OF_MERCURY, 5 * INCH_OF_MERCURY]
    assert values(tmp_path / "b", draft, "gas_pressure") == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("heading", ["CVP (µ)", "Gauge 3 (mT)"])
def test_a_unit_that_is_set_overrules_the_heading(tmp_path, heading):
    facts = {"gas_pressure.column": heading, "gas_pressure.unit": "mtorr"}
    draft = add(tmp_path, BLANKET.format(heading, 1, 10), "insulation.gas_pressure", facts)
    assert values(tmp_path, draft, "gas_pressure") == pytest.approx([0.133322, 1.33322], rel=1e-5)


def test_a_fact_that_changes_between_blocks_is_refused(tmp_path):
    block = "Foam thickness: {} mm\n\nTest,Air (°C),RH (%),Frost rate (g/m²/h)\n{},6,90,44\n{},9,80,52\n\n"
    with pytest.raises(InputError, match="line 7: this gives 'Foam thickness' another value than line 1"):
        add(tmp_path, block.format(13, 1, 2) + block.format(21, 3, 4), "frost.heat_balance")
    assert not add(tmp_path, block.format(13, 1, 2) + block.format(13, 3, 4), "frost.heat_balance").needs


@pytest.mark.parametrize("heading", ["Wet bulb (°C)", "Frost point (°C)", "Predicted dew point (°C)"])
def test_what_is_plainly_something_else_is_not_offered(tmp_path, heading):
    text = FROST.replace("RH (%)", heading).replace(",90,", ",4,").replace(",80,", ",5,")
    draft = add(tmp_path, text, "frost.heat_balance")
    assert [(need.name, need.alternatives) for need in draft.needs] == [("relative_humidity", [])]
    assert f"Not used: '{heading}'." in draft.notes


def test_facts_above_every_log_and_above_their_sheet_are_read(tmp_path):
    log = "Cryogen: LN2\n\nTime (min),Vent flow (g/s)\n" + "".join(f"{t},0.01\n" for t in range(20))
    sheet = "Tank pressure: 1013 mbar\n\nRun,Operator,Day\nT1,A,1\nT2,B,2\n"
    write(tmp_path / "in", {"T1.csv": log, "T2.csv": log.replace("0.01", "0.02"), "sheet.csv": sheet})
    facts = {"vapor_correction": "ignored"}
    draft = cryoval.add(
        tmp_path / "in", "c", model="insulation.boiloff_log", set=facts, workspace=tmp_path / "lab"
    )
    latent_heat = 199.2e3  # J/kg, of nitrogen at one atmosphere (NIST)
    assert values(tmp_path, draft, "heat_leak") == pytest.approx(
        [1e-5 * latent_heat, 2e-5 * latent_heat], 1e-3
    )


@pytest.mark.parametrize(("text", "inches"), [("5/16 in", 0.3125), ("1 1/2 in", 1.5), ("2-1/4in", 2.25)])
def test_a_length_may_be_a_fraction(text, inches):
    assert amount_in_si(text, "m") == pytest.approx(inches * 0.0254)
