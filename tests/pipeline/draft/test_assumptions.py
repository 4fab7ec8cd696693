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
