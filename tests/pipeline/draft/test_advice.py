"""What `add` offers and assumes where a heading is easily mistaken. The data are synthetic."""

import cryoval
import pytest
from cryoval import InputError
from helpers import write

PSI = 6894.757  # Pa (NIST)
BOILOFF = (
    "Test,Thickness (in),WBT (K),CBT (K),Boil-off (g/min),{0}\n1,1,293,78,1.2,{1}\n2,0.5,293,78,2.3,{1}\n"
)
SLAB = {"fluid": "nitrogen", "shape": "flat", "area": "0.03 m^2", "vapor_correction": "applied"}
DRAIN = (
    "Test,Tank pressure (bar),Inlet temperature (K),Expulsion time (s),{}\n1,3,290,200,597\n2,4,290,300,606\n"
)
LOCKUP = "Run,{},Heat leak (W),Time (h),Initial pressure (psig),{} (psig)\nA,80,25,6,2,8\nB,60,35,3,3,7\n"
FILLED = LOCKUP.format("Fill (%)", "Final pressure")
FROST = "Test,Air (°C),RH (%),Foam (mm),Frost rate (g/m²/h){0}\n1,6,90,13,44{1}\n2,9,80,13,52{1}\n"


def add(root, text, campaign="a", **options):
    write(root / "in", {f"{campaign}.csv": text})
    return cryoval.add(root / f"in/{campaign}.csv", campaign, workspace=root / "lab", **options)


def lockup(root):
    facts = {"propellant": "LN2", "volume": "500 L"}
    facts |= {f"{x}_pressure.barometer": "101.3 kPa" for x in ("initial", "final")}
    add(root, FILLED, model="tank.pressure_rise", set=facts)


def test_a_zero_offset_is_the_tare_and_its_default_is_listed(tmp_path):
    draft = add(tmp_path, BOILOFF.format("Zero offset (g/min)", 0.05), model="insulation.foam", set=SLAB)
    assert "mass_flow_tare is 'Zero offset (g/min)'." in draft.notes
    draft = add(tmp_path / "b", BOILOFF.format("Day", 1), model="insulation.foam", set=SLAB)
    assert "mass_flow_tare" in [fact.name for fact in draft.defaults]


def test_a_vacuum_is_not_taken_for_the_boiling_pressure(tmp_path):
    draft = add(tmp_path, BOILOFF.format("Chamber pressure (torr)", 1e-5), model="insulation.foam", set=SLAB)
    (need,) = draft.needs
    assert need.name == "pressure" and "not plausible" in need.meaning and "none" in need.set


@pytest.mark.parametrize(
    ("heading", "offered"), [("Total helium (g)", ["total_mass"]), ("LN2 expelled (kg)", [])]
)
def test_another_mass_is_not_offered_as_that_of_the_drain(tmp_path, heading, offered):
    need = add(tmp_path, DRAIN.format(heading), model="tank.expulsion").needs[0]
    assert need.name == "pressurant_mass"
    assert need.alternatives == [f'--set {name}.column="{heading}"' for name in offered]


def test_a_guess_gives_the_meaning(tmp_path):
    text = DRAIN.format("Helium XQ (kg)")
    facts = {"propellant": "LN2", "pressurant": "helium", "diameter": "0.7 m", "volume": "500 L"}
    facts |= {
        "wall_material": "304L",
        "wall_thickness": "3 mm",
        "initial_ullage": "0.2",
        "final_ullage": "0.9",
    }
    draft = add(tmp_path, text, model="tank.expulsion", set=facts)
    assert any("that this is pressurant_mass (" in guess for guess in draft.guesses)


def test_like_does_not_advise_another_quantity(tmp_path):
    lockup(tmp_path)
    for headings in (("Fill (%)", "Pressure rise"), ("Ullage (%)", "Final pressure")):
        with pytest.raises(InputError, match=r"another quantity.*--study") as error:
            add(tmp_path, LOCKUP.format(*headings), "b", like="a")
        assert ".column" not in str(error.value)
    text = LOCKUP.format("Ullage (%)", "Final pressure")
    draft = add(tmp_path, text, "b", like="a", set={"fill_fraction.column": "Ullage (%)"})
    assert any("another quantity" in warning for warning in draft.warnings)


def test_like_takes_a_stated_barometer_unless_one_is_set(tmp_path):
    lockup(tmp_path)
    facts = {"final_pressure.barometer": "90 kPa"}
    draft = add(tmp_path, f"Barometer: 83.4 kPa\n\n{FILLED}", "b", like="a", set=facts)
    table = cryoval.table(draft.tables[-1], values_only=True, workspace=tmp_path / "lab")
    assert list(table["initial_pressure"]) == pytest.approx([83400 + 2 * PSI, 83400 + 3 * PSI])
    assert list(table["final_pressure"]) == pytest.approx([90000 + 8 * PSI, 90000 + 7 * PSI])
    draft = add(tmp_path, f"Barometer: 86 kPa\n\n{FILLED}", "c", like="a")
    assert sum("86 kPa" in guess for guess in draft.guesses) == 1


def test_like_names_the_default_that_stands_for_what_it_does_not_read(tmp_path):
    add(tmp_path, FROST.format("", ""), model="frost.heat_balance")
    draft = add(tmp_path, "Cryogen: LH2\n\n" + FROST.format(",Air speed (m/s)", ",2"), "b", like="a")
    for name in ("wind_speed", "cryogen_temperature"):
        assert any(f"{name}, which is left at its default" in x and "--study" in x for x in draft.warnings)


def test_the_other_results_that_a_column_may_be_are_named(tmp_path):
    draft = add(tmp_path, DRAIN.format("helium_kg"), model="tank.expulsion")
    assert any('--set prepressurant_mass.column="helium_kg"' in note for note in draft.notes)
    text = "Run,Fill (%),Heat leak (W),pressure_rise_psi_min\nA,50,20,3\nB,60,30,4\n"
    need = add(tmp_path / "b", text, model="tank.closed").needs[0]
    assert need.alternatives[0] == '--set rise_rate.column="pressure_rise_psi_min"'
