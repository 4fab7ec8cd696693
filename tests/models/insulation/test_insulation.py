"""The insulation models against NASA CR-134747 (Stark et al., 1974) and against closed forms."""

import shutil

import cryoval
import numpy as np
import pytest
from cryoval.models.customary import BTU, BTU_PER_HOUR_FOOT_RANKINE, FOOT, HOUR, INCH, RANKINE
from cryoval.models.insulation import gas, lateral, mli, mli_1968, supports, system
from cryoval.models.insulation.cooled_shields import vapor_cooled_shield
from cryoval.models.insulation.foam import foam
from helpers import REPOSITORY, reference
from scipy.optimize import brentq

BLANKET = {"warm_temperature": 300, "cold_temperature": 78, "layer_density": 3000, "shields": 40}
HYDROGEN = {"fluid": "parahydrogen", "pressure": 101325}


def test_superfloc_by_the_1968_equation():
    result = mli_1968.lockheed_1968(
        system="superfloc",
        warm_temperature=540 * RANKINE,
        cold_temperature=140 * RANKINE,
        layer_density=30 / INCH,
        thickness=INCH,
    )
    # By hand in the equation's own units. Leonhard and Hyde's table has 2.5e-5.
    assert result["conductivity"] / BTU_PER_HOUR_FOOT_RANKINE == pytest.approx(2.58e-5, rel=0.003)


def test_the_later_and_modified_equations_as_worked_by_hand():
    radiation, conducted_by_gas = 0.031 * (300**4.67 - 78**4.67), 1.46e4 * 1e-5 * (300**0.52 - 78**0.52)
    later = (8.95e-8 * 30**2.56 * 189 * 222 + 5.39e-10 * radiation + conducted_by_gas) / 40
    spacer = 2.4e-4 * (0.017 + 7e-6 * 611 + 0.0228 * np.log(189)) * 30**2.63 * 222
    modified = (spacer + 4.944e-10 * radiation + conducted_by_gas) / 40
    conditions = BLANKET | {"gas_pressure": 1e-5 * 133.322368}
    assert mli.lockheed(form=["later", "modified"], gas_form="molecular", **conditions)[
        "heat_flux"
    ] == pytest.approx([later, modified])
    assert mli.mli(gas_form="molecular", **conditions)["heat_flux"] == pytest.approx(later)


def test_variable_density_is_three_blankets_in_series():
    ends = {"form": "later", "warm_temperature": 300, "cold_temperature": 78}
    shields = {"inner_shields": 10, "middle_shields": 10, "outer_shields": 20}
    even = mli.variable_density(
        **ends, **shields, inner_density=3000, middle_density=3000, outer_density=3000
    )
    assert even["heat_flux"] == pytest.approx(mli.lockheed(form="later", **BLANKET)["heat_flux"])
    # With conduction alone the zones' resistances N / n^2.56 add.
    zoned = mli.variable_density(
        **ends, **shields, inner_density=800, middle_density=1200, outer_density=1600, radiation_factor=0
    )
    assert zoned["heat_flux"] == pytest.approx(
        8.95e-8 * 189 * 222 / (10 / 8**2.56 + 10 / 12**2.56 + 20 / 16**2.56)
    )


def test_gas_conduction_runs_from_the_free_molecule_to_the_continuum():
    result = gas.gas_pressure(
        gas="nitrogen",
        gas_pressure=[0, 1e-3, 101325],
        mean_temperature=300,
        layer_density=1000,
        vacuum_conductivity=1e-4,
        accommodation=1,
    )
    # Knudsen: h = (γ + 1)/(γ − 1) √(R / 8πMT) p. Nitrogen conducts 0.0259 W/(m K): Incropera and DeWitt, second-hand.
    h = 6 * np.sqrt(8.314 / (8 * np.pi * 0.028013 * 300)) * 1e-3
    assert result["conductivity"] - 1e-4 == pytest.approx([0, h / 1000, 0.0259], rel=0.005)


def test_a_gas_layer_conducts_as_its_gas():
    layer = gas.gas_layer(gas="helium", warm_temperature=301, cold_temperature=299, thickness=0.01)
    assert layer["conductivity"] == pytest.approx(
        0.155, rel=0.025
    )  # Incropera and DeWitt have 0.152, second-hand
    with pytest.raises(cryoval.Impossible, match="condenses"):
        gas.gas_layer(gas="nitrogen", warm_temperature=300, cold_temperature=20, thickness=0.01)


def test_foam_gives_the_worked_example_of_bott():  # SD-TR-83-32, appendix: 0.0094 Btu/(h ft °R)
    result = foam(warm_temperature=491 * RANKINE, cold_temperature=138 * RANKINE, thickness=INCH)
    assert result["conductivity"] / BTU_PER_HOUR_FOOT_RANKINE == pytest.approx(0.0094, abs=5e-5)


def test_tiens_form_gives_his_first_table_and_exceeds_the_others(examples):
    def ratio(name):
        table = cryoval.table(f"tien-1972/{name}", workspace=examples)
        ours = lateral.lateral(**{column: table[column].to_numpy() for column in lateral.lateral.inputs})
        return ours["lateral_conductivity"] / table["predicted_conductivity"].to_numpy()

    assert ratio("table1") == pytest.approx(1, abs=0.005)
    assert np.median(ratio("table2")) > 1.03 and np.median(ratio("table3")) > 1.03


def test_a_pipe_is_a_strut_of_its_ring_and_an_overwrap_adds_its_own():
    ends = {"warm_temperature": 300, "cold_temperature": 20, "length": 0.5}
    liner = supports.strut(material="ss304", area=np.pi * (0.025**2 - 0.024**2), **ends)["heat_leak"]
    wrap = supports.strut(material="g10_warp", area=np.pi * (0.027**2 - 0.025**2), **ends)["heat_leak"]
    line = supports.pipe(
        material="ss304", diameter=0.05, wall_thickness=0.001, overwrap_thickness=[0, 0.002], **ends
    )
    assert line["heat_leak"] == pytest.approx([float(liner), liner + wrap])
    with pytest.raises(cryoval.Impossible, match="warm_temperature must be 1 to 300 K"):
        supports.strut(material="ss304", area=1e-4, **ends | {"warm_temperature": 320})


def test_walburns_budget_down_to_boil_off():
    parts = {
        "area": 16.5,
        "blanket_flux": 3.08 / 16.5,
        "seam_length": 80,
        "seam_heat": 2.76 / 80,
        "pins": 1,
        "pin_heat": 2.43,
    }
    parts |= {"struts": 6, "strut_heat": 0.5 / 6, "penetration_heat": 3.25, "other_heat": 0.18}
    result = system.budget(**HYDROGEN, **parts, liquid_mass=350)
    daily = 12.20 * 86400 / 446.07e3  # the latent heat is NIST's, second-hand
    assert [result[key] for key in ("heat_leak", "boiloff_per_day", "daily_loss")] == pytest.approx(
        [12.20, daily, daily / 350], rel=1e-3
    )


def test_a_cooled_shield_matches_the_ideal_gas_solution():
    """With equal conductances G, (Th − T) = (T − Tc)(1 + (1 − ρv/ρl) cp (T − Tc)/h_fg), with a mean cp."""
    result = vapor_cooled_shield(
        fluid="nitrogen",
        pressure=101325,
        warm_temperature=300,
        area=2,
        inner_conductance=0.01,
        outer_conductance=0.01,
    )
    rise = brentq(lambda x: 300 - 77.355 - x - x * (1 + (1 - 4.61 / 806.1) * 1065 * x / 199.18e3), 0, 200)
    assert result["heat_leak"] == pytest.approx(0.02 * rise, rel=0.005)
    assert result["uncooled_heat_leak"] == pytest.approx(0.01 * (300 - 77.355), rel=1e-4)


def test_only_the_vented_vapour_cools_the_shield():
    """The first law on tank and shield together, in which 14 % of evaporated helium stays in the tank."""
    from CoolProp.CoolProp import PropsSI

    blankets = {"area": 1, "inner_conductance": 0.01, "outer_conductance": 0.01}
    found = vapor_cooled_shield(fluid="helium", pressure=101325, warm_temperature=300, **blankets)
    shield = found["shield_temperature"].item()
    (liquid, vapor), (u_liquid, u_vapor) = (
        [PropsSI(name, "P", 101325, "Q", quality, "Helium") for quality in (0, 1)] for name in "DU"
    )
    emptied = found["boiloff_rate"] / liquid
    stored = emptied * (vapor * u_vapor - liquid * u_liquid)
    carried = emptied * (liquid - vapor) * PropsSI("H", "P", 101325, "T", shield, "Helium")
    assert 0.01 * (300 - shield) == pytest.approx(stored + carried, rel=1e-5)


@pytest.mark.parametrize(
    ("name", "changes", "warned"),
    [
        ("lockheed_1968", {"system": "open_cell_foam", "thickness": "1 in"}, "compression"),
        ("lockheed_1968", {"system": "superfloc", "thickness": "1 in"}, "compression"),
        ("lockheed_1968", {"system": "silk_net", "thickness": "1 in"}, None),
        ("lockheed", {"form": "later", "shields": 30, "warm_temperature": "40 K"}, "warm_temperature"),
        ("lockheed", {"form": "later", "shields": 30, "cold_temperature": "4 K"}, "cold_temperature"),
        ("lockheed", {"form": "later", "shields": 30, "warm_temperature": "900 K"}, "warm_temperature"),
        ("lockheed", {"form": "later", "shields": 30}, None),
    ],
)
def test_a_blanket_unlike_those_tested_is_warned_of(name, changes, warned):
    """Leonhard and Hyde list the foam at 22 layers/in, Superfloc at 30 and silk net at 60."""
    given = {"warm_temperature": "300 K", "cold_temperature": "21 K", "layer_density": "60 /in"} | changes
    warnings = cryoval.predict(f"insulation.{name}", given).warnings
    assert [text.split()[0] for text in warnings if "tested range" in text] == ([warned] if warned else [])


def test_condensed_gas_and_swapped_boundaries_are_refused():
    with pytest.raises(cryoval.Impossible, match="condenses"):  # nitrogen boils at 77 K under this pressure
        gas.gas_pressure(
            gas="nitrogen", gas_pressure=1e5, mean_temperature=70, layer_density=1e3, vacuum_conductivity=1e-4
        )
    with pytest.raises(cryoval.Impossible, match="must be above"):
        lateral.lateral(warm_temperature=78, cold_temperature=300, shield_conductivity=1, radiation_number=1)


def test_gilles_last_test_has_its_three_levels(examples):  # his Table 2
    table = cryoval.table("gille-1973/boiloff", workspace=examples)
    assert table["mass_flow"].tolist()[-3:] == pytest.approx([0.064, 0.0342, 0.0152])


def test_held_out_scores_meet_their_targets(examples):
    names = ["mli-keller", "mli-oneill-superfloc", "mli-oneill-dacron-net", "mli-oneill-cerex"]
    keller, superfloc, dacron, cerex = cryoval.score(*names, workspace=examples).values()
    assert keller.hold_out == "each of 3 groups left out in turn"
    assert keller.outputs["heat_flux"].published.mape == pytest.approx(22.8, abs=0.05)
    assert keller.outputs["heat_flux"].held_out.mape <= 17
    assert superfloc.outputs["conductivity"].held_out.mape <= 15
    assert superfloc.outputs["conductivity"].published.worst.percent == pytest.approx(
        1300, abs=60
    )  # 14 times too high
    for score, separate in ((dacron, 30), (cerex, 31)):  # a separate implementation of the 1968 form
        refitted = next(entry for entry in score.ranking if "1968" in entry.name).outputs["conductivity"]
        assert score.outputs["conductivity"].held_out.mape < refitted.mape == pytest.approx(separate, abs=1)


def test_the_budgets_fall_short_as_printed(examples):
    tawil = cryoval.table("tawil-1969/budget", workspace=examples)["effective_emittance"]
    walburn = cryoval.table("walburn-1974/budget", workspace=examples)["heat_leak"]
    assert (tawil[:-1].sum(), walburn[:-1].sum()) == pytest.approx((0.00684, 12.20))
    scores = cryoval.score("budget-tawil", "budgets", workspace=examples)
    assert scores["budget-tawil"].outputs["effective_emittance"].published.bias == pytest.approx(
        0.00684 / 0.0116
    )
    ratios = np.array([12.20 / 12.60, 4.4 / 4.6, 4.4 / 4.3])
    assert scores["budgets"].outputs["heat_leak"].published.bias == pytest.approx(ratios.mean())


def test_general_checks_find_the_misprints_and_pass_over_rounding(examples):
    """Each of these was confirmed by arithmetic on the printed cells."""
    findings = cryoval.check(workspace=examples)
    assert not ((findings["severity"] == "error") & (findings["acknowledged"] == "")).any()
    found = set(zip(findings["campaign"], findings["row"], findings["column"], strict=True))
    assert found >= {
        ("oneill-1971", "1", "layer_density"),  # 120 for 100
        ("bock-1969", "Unidirectional Boron Epoxy", "merit"),  # 363,000 for 306,000
        ("leonhard-1972", "MLI, liquid region", "share"),  # 39.2 for 38.2
        ("nies-1971", "best, total", "compressed_heat"),  # 3879.8 for 3878.8
        ("tien-1972", "5", "error"),  # 19.3 for 16.3
        ("perkins-1965", "Corkboard / 1", "mean_temperature"),  # 227 for 209
        ("walburn-1974", "1", "face_sheet_mass_us"),  # 0.0388 for 0.0888
        ("gille-1973", "2", "wall_temperature_f"),  # 375 for 377
        ("hall-1973", "6", "total_saving"),  # 88 for 2 × 49
        ("leonhard-1972", "1", "volume"),  # 97 for 99.5
    }
    assert not any(row == "11" for campaign, row, _ in found if campaign == "hall-1973")  # 53 − 40, 116 − 89
    assert not {"spond-1974", "keller-1971", "hacker-1965", "tawil-1969", "lundeen-1968", "hale-1967"} & set(
        findings["campaign"]
    )


def test_the_hydrogen_test_bed(tmp_path):
    """Martin and Hastings's measurements. docs/insulation.md has the figures."""
    data = reference("lh2-boiloff", "orbit-hold.csv")
    shutil.copytree(REPOSITORY / "evidence/workspaces/lh2-boiloff", tmp_path, dirs_exist_ok=True)
    shutil.copyfile(data, tmp_path / "raw_data/mhtb/orbit-hold.csv")
    table = cryoval.table("mhtb/runs", workspace=tmp_path)
    # Seven rounded figures explain 0.035 W. The last row is out by 0.04 W, and the checks say so.
    assert table["heat_leak"].to_numpy()[:8] == pytest.approx(
        table["printed_heat_leak"].to_numpy()[:8], abs=0.035
    )
    assert table["heat_leak"][8] == pytest.approx(10.47, abs=0.045)
    assert cryoval.check(workspace=tmp_path)["line"].tolist() == [10]
    score = cryoval.score(workspace=tmp_path)["mhtb"]
    print(score.summary)
    output = score.outputs["heat_flux"]
    assert output.held_out.n == 9 and output.held_out.mape < output.published.mape


def test_perkins_conductivity_and_the_adjusted_flux_of_a_d_little():
    flux = {"heat_flux": "0.80 Btu/hr-ft2", "warm_temperature": "48 F", "cold_temperature": "140 R"}
    scaled = cryoval.predict(
        "insulation.scaled_flux", flux | {"new_warm_temperature": "80 F", "radiative_share": 1}
    )
    assert scaled.outputs["scaled_heat_flux"].value * HOUR * FOOT**2 / BTU == pytest.approx(1.02, abs=0.005)
    slab = {"heat_leak": "156 Btu/hr", "area": "1 ft^2", "shape": "flat", "thickness": "0.25 in"}
    result = cryoval.predict(
        "insulation.performance", slab | {"warm_temperature": "-25 F", "cold_temperature": "-418 F"}
    )
    assert 12 * result.outputs["conductivity"].value / BTU_PER_HOUR_FOOT_RANKINE == pytest.approx(
        0.10, abs=0.001
    )
