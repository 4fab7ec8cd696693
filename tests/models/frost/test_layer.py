"""The frost layer, on a plate and on foam."""

import cryoval
import numpy as np
import pytest
from cryoval.models.frost.growth import growth
from cryoval.models.frost.plate import plate
from cryoval.models.properties import water
from scipy.integrate import quad
from scipy.optimize import brentq

ROOM = {"air_temperature": 285.15, "relative_humidity": 0.6, "plate_temperature": 253.15, "length": 0.1}
MILD = {"air_temperature": 278.25, "relative_humidity": 0.6, "foam_thickness": 0.0127, "time": 6 * 3600}


def warned(model, conditions):
    return " ".join(cryoval.predict(model, conditions).warnings)


def test_the_plate_matches_a_separate_integration():
    """Time as the integral of dm/ṁ, at a known coefficient and with Hayashi's density."""

    def state(mass):
        def settling(t):
            return (
                15
                / 1005
                * 0.622
                * (0.6 * water.pressure_over_water(285.15) - water.pressure_over_ice(t))
                / 101325
            )

        def density(t):
            return ((650 * np.exp(0.277 * (t - 273.15))) ** 4 + 10**4) ** 0.25

        def imbalance(t):
            k = 1.57 * (0.02422 + 7.214e-4 * density(t) + 1.1797e-6 * density(t) ** 2)
            arriving = 15 * (285.15 - t) + 5.670374e-8 * (285.15**4 - t**4) + 2.8344e6 * settling(t)
            return arriving * mass / density(t) / k - (t - 253.15)

        surface = brentq(imbalance, 253.15, 273.15)
        return settling(surface), mass / density(surface)

    found = plate(**ROOM, heat_transfer_coefficient=15, time=quad(lambda mass: 1 / state(mass)[0], 0, 0.3)[0])
    assert [found["frost_mass"], found["frost_thickness"]] == pytest.approx([0.3, state(0.3)[1]], rel=1e-3)


def test_frost_in_warm_wet_air_soaks_and_ends_as_ice():
    """By hand: ice stops growing where 2.2 W/(m K) × 5 K/δ carries off just what reaches a wet face."""
    wet = ROOM | {"air_temperature": 303.15, "relative_humidity": 0.9, "plate_temperature": 268.15}
    found = plate(**wet, heat_transfer_coefficient=50, time=3600 * np.array([0.1, 1, 4, 20]))
    condensing = 50 / 1005 * 0.622 * (0.9 * 4247 - 611) / 101325 * 2.501e6
    arriving = 50 * 30 + 5.670374e-8 * (303.15**4 - 273.15**4) + condensing
    assert (np.diff(found["frost_thickness"]) >= 0).all() and found["frost_density"][-1] == pytest.approx(917)
    assert found["frost_thickness"][-1] == pytest.approx(2.2 * 5 / arriving, rel=0.02)


def test_a_plate_at_the_foams_temperature_grows_the_same_frost():
    """Two routes. In the first seconds the foam's face has not yet cooled."""
    air = {"air_temperature": 287.15, "relative_humidity": 1, "time": 5}
    on_foam = growth(**air, foam_thickness=0.0127, delay=0)
    on_plate = plate(**air, plate_temperature=on_foam["foam_surface_temperature"], length=0.9144)
    assert on_plate["frost_mass"] == pytest.approx(on_foam["frost_mass"], rel=1e-3)


@pytest.mark.parametrize("air", [278.25, 278.0])
def test_frost_in_mild_air_is_within_what_bott_measured_and_says_what_it_rests_on(air):
    found = growth(**MILD | {"air_temperature": air})
    assert 31 <= found["layer_density"] <= 90 and 0 < found["frost_depth_rate"] * 3.6e6 <= 1.6  # mm/h
    assert "no density was measured" in warned("frost.growth", MILD | {"air_temperature": air})


def test_botts_own_tests_get_what_the_line_gave_and_no_caution():
    tests = {"air_temperature": [291.15, 289.15, 282.15, 281.15], "relative_humidity": [0.66, 1, 1, 0.97]}
    tests |= {"foam_thickness": [0.0127, 0.0127, 0.0127, 0.02286], "time": 5 * 3600}
    now, was = growth(**tests), growth(**tests, form="line", frost_conductivity=0.106)
    assert now["frost_thickness"] == pytest.approx(was["frost_thickness"], rel=0.02)
    assert "no density was measured" not in warned("frost.growth", tests)


def test_a_nearly_bare_hydrogen_wall_is_said_to_liquefy_air():
    wall = {"air_temperature": 290, "relative_humidity": 0.6, "cryogen_temperature": 20}
    assert "liquefy air" in warned("frost.heat_balance", wall | {"foam_thickness": 1e-4})
    assert "liquefy air" not in warned("frost.heat_balance", wall | {"foam_thickness": 0.0127})
