"""The frost models against Bott et al., SD-TR-83-32 (1983), and against closed-form solutions."""

import cryoval
import numpy as np
import pytest
from cryoval.models.customary import BTU, FOOT, HOUR, INCH, PSI, RANKINE
from cryoval.models.frost import growth
from cryoval.models.frost.balance import heat_balance
from cryoval.models.frost.conductivity import conductivity
from cryoval.models.frost.linearised import heat_balance_1982
from cryoval.models.properties import water
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.optimize import brentq

BTU_FLUX = BTU / (HOUR * FOOT**2)
MG_PER_CM2_HOUR = 1e-2 / HOUR
TEST_12 = {"air_temperature": 287.15, "relative_humidity": 1.0, "foam_thickness": 0.5 * INCH}

# Air (°C), RH (%) and foam (in) from Tables 1 and 2; the calculated rate and drop from Tables 3 and 4.
CALCULATED = {
    "8": (18, 66, 0.5, 6.84, 22.6),
    "9": (16, 100, 0.5, 9.7, 21.3),
    "10": (9, 100, 0.5, 6.7, 23.0),
    "12": (14, 100, 0.5, 8.3, 21.7),
    "13": (13, 41, 0.5, 2.96, 26.1),
    "18": (19, 54, 0.9, 0, 15.4),
    "19A": (8, 97, 0.9, 4.1, 13.7),
    "19": (10, 97, 0.9, 4.4, 13.3),
    "20": (4.6, 97, 0.9, 3.5, 14.0),
    "21": (5.3, 97, 0.9, 3.6, 13.9),
    "22": (5.3, 95, 0.9, 3.4, 14.1),
}


def test_the_1982_form_gives_the_sample_case_of_fig_a1():
    result = heat_balance_1982(air_temperature=287.15, vapor_pressure=0.2317 * PSI, foam_thickness=0.5 * INCH)
    assert result["surface_temperature"] - 273.15 == pytest.approx(-8.290808793211, abs=1e-6)
    assert result["frost_mass_rate"] * HOUR / 10 == pytest.approx(8.9360203930777e-3, rel=1e-7)


def test_the_1982_form_stops_each_row_at_its_own_step():
    result = heat_balance_1982(
        air_temperature=[287.15, 278.0], vapor_pressure=[0.2317 * PSI, 800], foam_thickness=[0.0127, 0.03]
    )
    assert result["surface_temperature"][0] - 273.15 == pytest.approx(-8.290808793211, abs=1e-6)


@pytest.mark.parametrize("test", CALCULATED)
def test_the_full_balance_matches_tables_3_and_4(test):
    air, humidity, foam, rate, drop = CALCULATED[test]
    result = heat_balance(
        air_temperature=air + 273.15, relative_humidity=humidity / 100, foam_thickness=foam * INCH
    )
    assert air + 273.15 - result["surface_temperature"] == pytest.approx(drop, abs=0.8)
    assert result["frost_mass_rate"] / MG_PER_CM2_HOUR == pytest.approx(rate, rel=0.06)
    assert (result["condensation_rate"] > 0) == (test == "18")


def test_each_flux_matches_the_appendix_in_its_own_units():
    result = heat_balance(**TEST_12)
    air, surface = 287.15 / RANKINE, result["surface_temperature"] / RANKINE
    drop, excess = air - surface, result["vapor_pressure_difference"] / PSI
    appendix = {
        "conduction_flux": 12 * (0.0017 + 2.45e-5 * (surface + 138) / 2) / 0.5 * (surface - 138),
        "convection_flux": 0.22 * drop**1.25,
        "radiation_flux": 1.714e-9 * (air**4 - surface**4),
        "latent_flux": 47 * drop**0.25 * excess,
    }
    for name, expected in appendix.items():
        assert result[name] / BTU_FLUX == pytest.approx(expected, rel=0.01), name


@given(
    air_temperature=st.floats(230, 325),
    relative_humidity=st.floats(0, 1),
    foam_thickness=st.floats(0.002, 0.2),
    wind_speed=st.floats(0, 30),
    height=st.floats(0.1, 60),
    solar_flux=st.floats(0, 5000),
    sky_temperature=st.floats(200, 300),
)
def test_the_fluxes_balance_on_any_surface(**conditions):
    result = heat_balance(**conditions)
    arriving = result["convection_flux"] + result["radiation_flux"] + result["latent_flux"]
    assert arriving == pytest.approx(result["conduction_flux"], rel=1e-8)
    assert result["frost_mass_rate"] >= 0 and result["condensation_rate"] >= 0
    assert result["frost_mass_rate"] == 0 or result["surface_temperature"] <= 273.15


def test_the_surface_passes_through_freezing_without_a_jump():
    result = heat_balance(**TEST_12 | {"air_temperature": np.linspace(288, 296, 4001)})
    steps = np.diff(result["surface_temperature"])
    assert steps.min() >= 0 and steps.max() < 0.01
    assert ((result["frost_mass_rate"] > 0) & (result["condensation_rate"] > 0)).any()


def test_dry_air_leaves_a_dry_surface():
    result = heat_balance(**TEST_12 | {"relative_humidity": 0.05})
    assert result["surface_temperature"] < 273.15
    assert result["latent_flux"] == result["frost_mass_rate"] == 0


def test_saturated_air_is_the_same_by_dew_point():
    by_dew_point = heat_balance(air_temperature=287.15, dew_point=287.15, foam_thickness=0.5 * INCH)
    assert by_dew_point["frost_mass_rate"] == pytest.approx(heat_balance(**TEST_12)["frost_mass_rate"])


def test_a_tall_wall_agrees_with_churchill_and_chu():
    result = heat_balance(**TEST_12, height=30)
    k, nu, prandtl = 0.0245, 1.37e-5, 0.71  # air near 278 K: Incropera and DeWitt, Table A.4
    rayleigh = 9.81 / 278 * (287.15 - result["surface_temperature"]) * 30**3 * prandtl / nu**2
    nusselt = (0.825 + 0.387 * rayleigh ** (1 / 6) / (1 + (0.492 / prandtl) ** (9 / 16)) ** (8 / 27)) ** 2
    assert result["heat_transfer_coefficient"] == pytest.approx(nusselt * k / 30, rel=0.05)


def test_a_strong_wind_agrees_with_the_flat_plate():
    result = heat_balance(**TEST_12, wind_speed=20, wind_length=8)
    k, nu = 0.0252, 1.46e-5  # air near 286 K: Incropera and DeWitt, Table A.4
    expected = (0.037 * (20 * 8 / nu) ** 0.8 - 871) * 0.71 ** (1 / 3) * k / 8
    assert result["heat_transfer_coefficient"] == pytest.approx(expected, rel=0.02)


def test_sun_and_sky_enter_the_radiation_as_written():
    result = heat_balance(
        **TEST_12, solar_flux=100, solar_absorptivity=0.4, sky_temperature=250, emissivity=0.9
    )
    thermal = 0.9 * 5.670374e-8 * ((250**4 + 287.15**4) / 2 - result["surface_temperature"] ** 4)
    assert result["radiation_flux"] == pytest.approx(thermal + 40, rel=1e-6)


def test_saturation_pressures_match_iapws():
    assert water.pressure_over_water(273.16) == pytest.approx(611.657, rel=1e-5)  # the triple point
    assert water.pressure_over_ice(273.16) == pytest.approx(611.657, rel=1e-5)
    assert water.pressure_over_water(300.0) == pytest.approx(3536.8, rel=1e-4)  # IAPWS-95
    assert water.pressure_over_ice(230.0) == pytest.approx(8.94735, rel=1e-3)  # IAPWS R14-08, Table 3


def test_test_12_reduces_to_the_printed_conductivity(examples):
    table = cryoval.table("bott-1983/test12-conductivity", workspace=examples)
    assert table["frost_conductivity"][0] == pytest.approx(0.106, abs=0.0005)


@pytest.mark.parametrize(
    ("name", "expected"), [("yonko_sepsy", 0.108157), ("lee", 0.1649), ("sanders", 0.101369)]
)
def test_conductivity_correlations_at_100_kg_per_cubic_metre(name, expected):  # worked by hand
    assert conductivity(frost_density=100, correlation=name)["frost_conductivity"] == pytest.approx(
        expected, rel=1e-4
    )


def test_rows_may_use_different_correlations():
    mixed = conductivity(frost_density=100, correlation=["lee", "sanders", "lee"])["frost_conductivity"]
    assert mixed == pytest.approx([0.1649, 0.101369, 0.1649], rel=1e-4)


def test_growth_follows_test_12():
    """Section IV.B: 45 min of delay, 0.16 cm/h, and a foam surface that falls from −7.5 to −22 °C."""
    result = growth.growth(time=np.array([0, 44, 46, 350]) * 60, frost_density=55, **TEST_12)
    assert result["frost_mass"][1] == 0 < result["frost_mass"][2]
    assert result["frost_depth_rate"][-1] * 100 * HOUR == pytest.approx(0.16, rel=0.1)
    assert result["foam_surface_temperature"][[0, -1]] - 273.15 == pytest.approx([-7.5, -22], abs=1.5)


def test_growth_matches_a_separate_integration():
    """Time as the integral of dm/ṁ, with the frost and the foam solved as two equations."""

    def rate(mass):
        def foam(t):
            return (0.0017 + 2.45e-5 * (t * 1.8 + 138) / 2) * 1.730735 * (t - 138 / 1.8) / 0.0127

        def deposit(t):
            h = 0.29 * 5.678263 * ((287.15 - t) * 1.8 / 3) ** 0.25
            return h, h / 1005 * 0.622 * (
                water.pressure_over_water(287.15) - water.pressure_over_ice(t)
            ) / 101325

        def imbalance(t):
            under = brentq(lambda x: foam(x) - 0.106 * (t - x) / (mass / 55), 77, t)
            h, flow = deposit(t)
            return h * (287.15 - t) + 5.670374e-8 * (287.15**4 - t**4) + flow * 2.8344e6 - foam(under)

        return deposit(brentq(imbalance, 200, 273))[1]

    time = 2700 + quad(lambda mass: 1 / rate(mass), 0, 0.4)[0]
    found = growth.growth(time=time, frost_density=55, frost_conductivity=0.106, **TEST_12)
    assert found["frost_mass"] == pytest.approx(0.4, rel=1e-5)


def test_running_water_ice_is_near_test_14():
    result = growth.running_water_ice(
        time=5 * HOUR, air_temperature=288.15, relative_humidity=0.3, foam_thickness=0.0127
    )
    # By hand: (250 conducted − 43 convected − 75 radiated + 4 evaporated) W/m² for 5 h freezes 8.0 mm.
    assert result["ice_thickness"] == pytest.approx(0.0080, rel=0.03)
    assert result["ice_thickness"] == pytest.approx(0.010, rel=0.25)  # measured: about 1.0 cm


def test_melting_time_tends_to_latent_heat_over_flux():
    lamp = {"air_temperature": 282.15, "dew_point": 280.4, "foam_thickness": 0.9 * INCH, "frost_mass": 0.021}
    fierce = growth.melting(solar_flux=5000, solar_absorptivity=1, lag=0, **lamp)["melting_time"]
    assert fierce == pytest.approx(0.021 * 3.334e5 / 5000, rel=0.06)
    assert growth.melting(solar_flux=50, **lamp)["melting_time"] == np.inf


def test_the_lag_lets_one_flux_serve_tests_23_and_24():
    lamp = {"air_temperature": 282.15, "dew_point": 280.4, "foam_thickness": 0.9 * INCH, "solar_flux": 250}
    thin, thick = growth.melting(frost_mass=[0.021, 0.13], **lamp)["melting_time"]
    assert thin == pytest.approx(120, rel=0.02) and thick <= 420  # about 2 min; within 7 min


def test_held_out_scores_meet_their_targets(examples):
    """Published figures are the report's own (Tables 3 and 4) or a separate implementation's."""
    scores = cryoval.score("frost-mass-transfer", "frost-density", workspace=examples)
    rate, density = scores["frost-mass-transfer"], scores["frost-density"]
    assert rate.outputs["frost_mass_rate"].n == 9
    assert rate.outputs["frost_mass_rate"].published.bias == pytest.approx(1.12, abs=0.01)
    assert rate.outputs["frost_mass_rate"].held_out.bias == pytest.approx(1, abs=0.05)
    assert rate.outputs["surface_temperature"].held_out.mape is None
    own = next(entry for entry in rate.ranking if "report" in entry.name).outputs
    assert (own["frost_mass_rate"].bias, own["surface_temperature"].rmse) == pytest.approx(
        (1.13, 1.57), abs=0.005
    )
    assert own["frost_mass_rate"].mape == pytest.approx(13.8, abs=0.05)
    assert rate.verdict == "no demonstrable gain"
    assert (
        "removes the bias in frost_mass_rate" in rate.summary and "little change in scatter" in rate.summary
    )

    assert density.outputs["frost_density"].held_out.mape <= 12
    assert density.outputs["frost_density"].published.mape == pytest.approx(70, abs=5)
    assert (
        abs(density.outputs["frost_density"].fitted.worst.percent) > 15
    )  # the report claims ±15 % for every point
    assert density.verdict == "better than published"
    line = (
        cryoval.predict("frost.density", {"surface_temperature": "-10 degC"}).outputs["frost_density"].value
    )
    constants = [parameter.value for parameter in density.parameters.values()]
    assert constants == pytest.approx([99.0, 4.85], rel=0.005)
    assert line == pytest.approx(constants[0] - 10 * constants[1], rel=0.005)


def test_three_constants_are_reported_as_poorly_identified(examples):
    fits = cryoval.fit("frost-heat-transfer", "frost-mass-transfer", workspace=examples, quick=True)
    (warning,) = (
        text for text in fits["frost-heat-transfer"].warnings if text.startswith("Poorly identified")
    )
    assert all(name in warning for name in fits["frost-heat-transfer"].parameters)
    assert not fits["frost-mass-transfer"].warnings


def test_one_conductivity_point_is_too_little_to_hold_out(examples):
    score = cryoval.score("frost-conductivity", workspace=examples)["frost-conductivity"]
    assert score.verdict == "too little data" and score.outputs["frost_conductivity"].held_out is None
    assert {"Lee", "Sanders", "As published"} <= {entry.name for entry in score.ranking if entry.rank}
    factor = score.parameters["conductivity_factor"]
    assert factor.stderr is None and "no spare points" in factor.note
