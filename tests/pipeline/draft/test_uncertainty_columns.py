"""A column that holds another's uncertainty, in `add --model` and `add --study`. The data are synthetic."""

import cryoval
import pytest
from helpers import write

HEADER = "Ambient (°C),Dew point (°C),Insulation thickness (mm),Frost deposition (g/m²/h),"
ROWS = "\n6,4,13,40,2\n9,5,13,50,2\n15,8,13,60,2\n"
GRAMS_AN_HOUR = 1e-3 / 3600


def added(root, heading, **options):
    write(root, {"b.csv": HEADER + heading + ROWS})
    options = options or {"model": "frost.heat_balance"}
    return cryoval.add(root / "b.csv", campaign="b", workspace=root, **options)


@pytest.mark.parametrize(
    ("heading", "column", "expected"),
    [
        ("Frost deposition uncertainty (g/m²/h)", "frost_mass_rate", 2 * GRAMS_AN_HOUR),
        ("u(Frost deposition) (kg/m²/h)", "frost_mass_rate", 2000 * GRAMS_AN_HOUR),
        ("±", "frost_mass_rate", 2 * GRAMS_AN_HOUR),
        ("Frost deposition std (%)", "frost_mass_rate", 0.02 * 40 * GRAMS_AN_HOUR),
        ("Dew point SD (°F)", "dew_point", 2 / 1.8),
    ],
)
def test_it_is_drafted_as_a_guess(tmp_path, heading, column, expected):
    draft = added(tmp_path, heading)
    assert f"b.{column}: that '{heading}' is the standard uncertainty of each value" in draft.guesses
    assert heading not in str(draft.warnings + draft.notes)
    assert cryoval.table("b/b", workspace=tmp_path)[f"{column}__u"][0] == pytest.approx(expected)


@pytest.mark.parametrize(
    "heading", ["Frost deposition U95 (g/m²/h)", "U(Frost deposition) (g/m²/h)", "± (W)", "Balance error (g)"]
)
def test_what_may_be_something_else_is_said_to_be_unused(tmp_path, heading):
    draft = added(tmp_path, heading)
    assert any(f"'{heading}' is not used" in x and "uncertainty_column" in x for x in draft.warnings)
    assert "uncertainty_column" not in (tmp_path / "raw_data/b/campaign.toml").read_text(encoding="utf-8")


def test_another_laboratory_brings_its_uncertainties_to_a_study(tmp_path):
    write(tmp_path, {"a.csv": HEADER + "Operator" + ROWS.replace("0,2", "1,X")})
    cryoval.add(tmp_path / "a.csv", campaign="a", model="frost.heat_balance", workspace=tmp_path)
    assert "±" not in str(added(tmp_path, "± (g/m²/h)", study="a-a").notes)
    table = cryoval.table("b/b", workspace=tmp_path)
    assert table["frost_mass_rate__u"][0] == pytest.approx(2 * GRAMS_AN_HOUR)
