"""`add --model` names what it takes for granted. The data are synthetic, and each right value is how they were made."""

import cryoval
import pytest
from cryoval import InputError
from helpers import write

METER = "Run,Thickness (mm),Warm boundary (K),Cold boundary (K),{}\nA,12,293,77.4,2.5\nB,25,293,77.4,1.2\n"
CALORIMETER = {
    "fluid": "nitrogen",
    "shape": "flat",
    "area": "0.03 m^2",
    "vapor_correction": "applied",
    "standard_temperature": "22 degC",
    "pressure": "834 hPa",
}
TANK = {"propellant": "LN2", "volume": "500 L", "heat_leak": "20 W", "fill_fraction": "0.9"}


def add(root, text, model, facts):
    write(root / "in", {"a.csv": text})
    return cryoval.add(root / "in/a.csv", "c", model=model, set=facts, workspace=root / "lab")


def values(root, draft, name):
    return list(cryoval.table(draft.tables[-1], values_only=True, workspace=root / "lab")[name])


def lockup(first, closed):
    """The pressure rises by 60 Pa a minute once the vent is closed."""
    rows = (f"{t},{102 + 0.06 * max(t - closed, 0):.2f}\n" for t in range(first, first + 301, 10))
    return "Time (min),Tank pressure (kPa)\n" + "".join(rows)


def test_a_flow_in_plain_litres_is_not_taken_as_standard_in_silence(tmp_path):
    text = METER.format("Actual gas flow (L/min)")
    draft = add(tmp_path, text, "insulation.foam", CALORIMETER)
    assert any("--set standard_pressure" in warning for warning in draft.warnings)
    assumed = values(tmp_path, draft, "heat_leak")[0]
    draft = add(tmp_path, text, "insulation.foam", CALORIMETER | {"standard_pressure": "834 hPa"})
    assert not draft.warnings
    assert values(tmp_path, draft, "heat_leak")[0] / assumed == pytest.approx(834 / 1013.25, rel=1e-3)


@pytest.mark.parametrize(("heading", "is_listed"), [("Vent flow (slpm)", True), ("Mass flow (g/min)", False)])
def test_the_standard_pressure_is_listed_where_it_matters(tmp_path, heading, is_listed):
    draft = add(tmp_path, METER.format(heading), "insulation.foam", CALORIMETER)
    assert ("standard_pressure" in [x.name for x in draft.defaults]) == is_listed
    assert not any("standard_pressure" in warning for warning in draft.warnings)


@pytest.mark.parametrize(("first", "closed"), [(0, 60), (120, 120)])
def test_a_lockup_counts_from_the_closing_of_the_vent(tmp_path, first, closed):
    text = lockup(first, closed)
    draft = add(tmp_path, text, "tank.pressure_rise", TANK | {"initial_pressure": "102 kPa"})
    assert any("--set start_time" in warning for warning in draft.warnings)
    draft = add(tmp_path, text, "tank.pressure_rise", TANK | {"start_time": f"{closed / 60:g} h"})
    assert not draft.warnings
    times = values(tmp_path, draft, "time")
    assert times == pytest.approx(range(0, 60 * (first + 301 - closed), 600))
    assert values(tmp_path, draft, "pressure_rise") == pytest.approx(times)  # 1 Pa/s


def test_a_lockup_that_begins_at_zero_gets_only_a_note(tmp_path):
    draft = add(tmp_path, lockup(0, 0), "tank.pressure_rise", TANK)
    assert not draft.warnings and any("--set start_time" in note for note in draft.notes)
    with pytest.raises(InputError, match="no reading after"):
        add(tmp_path, lockup(0, 0), "tank.pressure_rise", TANK | {"start_time": "9 h"})


def test_the_slope_of_frost_leaves_out_the_time_before_it_appears(tmp_path):
    rows = (f"{t},{11 * (t - 45) / 60 if t >= 45 else 0.04 * (-1) ** t:.3f}\n" for t in range(0, 181, 3))
    text = "Time (min),Frost mass (g)\n" + "".join(rows)
    facts = {"area": "0.25 m^2", "air_temperature": "6 degC", "relative_humidity": "90 %"}
    facts["foam_thickness"] = "13 mm"
    draft = add(tmp_path, text, "frost.heat_balance", facts)
    assert any("hardly changes" in x and "--set start_time" in x for x in draft.warnings)
    assert "not plausible" not in str(draft)
    draft = add(tmp_path, text, "frost.heat_balance", facts | {"start_time": "45 min"})
    assert not draft.warnings
    assert values(tmp_path, draft, "frost_mass_rate") == pytest.approx([0.044 / 3600], rel=1e-3)


WEIGHED = (
    "Run,Thickness (mm),Warm boundary (K),Cold boundary (K),Duration (h),Initial mass (kg),Final mass (kg)"
)
BY_MASS = {name: value for name, value in CALORIMETER.items() if name != "standard_temperature"}
FROST = "Run,Air (°C),RH (%),Foam (mm),Duration (min),Panel mass before (g),Panel mass after (g),Area (m2)"
BLANKET = "Run,WBT (K),CBT (K),Outer diameter (mm),Diameter (mm),Length (mm),Heat leak (W)"
DRAIN = "Run,Tank pressure (bar),Inlet temperature (K),Duration (s),Mean pressurant flow (g/s)"
RATE = "Run,Duration (h),Initial pressure (kPa),Rise rate (kPa/h)"
VESSEL = {"propellant": "LN2", "pressurant": "helium", "diameter": "0.7 m", "volume": "500 L"}
VESSEL |= {"wall_material": "304L", "wall_thickness": "3 mm", "initial_ullage": "0.1", "final_ullage": "0.9"}


@pytest.mark.parametrize(
    ("text", "model", "facts", "name", "right"),
    [
        (f"{WEIGHED}\nA,12,293,78,5,12,11.1\n", "insulation.foam", BY_MASS, "mass_flow", 5e-5),
        (
            f"{WEIGHED},Mass flow (g/s)\nA,12,293,78,5,12,11.1,0.04\n",
            "insulation.foam",
            BY_MASS,
            "mass_flow",
            4e-5,
        ),
        (f"{FROST}\nA,6,90,13,120,1500,1518,0.25\n", "frost.heat_balance", {}, "frost_mass_rate", 1e-5),
        (
            f"{BLANKET}\nA,293,78,197,167,580,90\n",
            "insulation.foam",
            {"shape": "cylinder"},
            "thickness",
            0.015,
        ),
        (f"{DRAIN}\nA,3,290,200,2.2\n", "tank.expulsion", VESSEL, "pressurant_mass", 0.44),
        (f"{RATE}\nA,8,102,4.5\n", "tank.pressure_rise", TANK, "pressure_rise", 36000),
    ],
)
def test_an_ordinary_record_is_worked_out(tmp_path, text, model, facts, name, right):
    draft = add(tmp_path, text, model, facts)
    assert not draft.needs
    assert values(tmp_path, draft, name) == pytest.approx([right])
