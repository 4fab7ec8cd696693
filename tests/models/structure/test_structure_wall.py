"""The transient wall, against exact solutions and a second solver. Every material is made up."""

import numpy as np
import pytest
import wall_cases as cases
from cryoval import Impossible
from cryoval.models.structure.wall import wall
from hypothesis import given, settings
from hypothesis import strategies as st

STEADY = {"time": [0, 1e5, 1e6], "front_temperature": 1000, **cases.SOLID, "insulation_thickness": 0.02}
COOLED = {"back": "cooled", "coolant_temperature": 300}
WAX = {
    "time": [0, 100, 101, 1e5],
    "heat_flux": [5e3, 5e3, 0, 0],
    "emissivity": 0,
    "initial_temperature": 300,
    "pcm_thickness": 0.002,
    "pcm_density": 800,
    "pcm_specific_heat": 2000,
    "pcm_conductivity": 1,
}


def test_the_semi_infinite_solid():
    assert max(cases.semi_infinite_errors().values()) < 0.005


def test_a_thin_heated_skin_of_a_very_thick_wall_is_resolved():
    found = wall(time=[0, 10], heat_flux=5e3, emissivity=0, **cases.SOLID | {"insulation_thickness": 1})
    exact = 2 * 5e3 * np.sqrt(10 / (np.pi * 0.1 * 240e3))  # 2 q √(t/(π k ρ c))
    assert found["surface_temperature"][-1] - 300 == pytest.approx(exact, rel=0.005)


def test_neumanns_melting_front():
    assert max(cases.neumann_errors().values()) < 0.005


def test_energy_closes_through_radiation_melting_and_cooling():
    assert cases.energy_error(cases.entry(61)) < 1e-3


def test_an_entry_agrees_with_another_solver_within_the_declared_error():
    case = cases.entry(31)
    found, finer = wall(**case), wall(**case, refinement=4)
    for name, expected in cases.by_method_of_lines(case, tolerance=1e-6).items():
        assert found[name] == pytest.approx(expected, abs=1.0), name
    assert found["peak_bond_temperature"][0] == pytest.approx(found["bond_temperature"].max(), abs=0.05)
    for name, quantity in wall.outputs.items():
        if quantity.numerical and name not in ("temperature_4", "heat_convected"):
            assert np.abs(found[name] - finer[name]).max() < quantity.numerical * finer[name].max(), name


def test_steady_flux_is_the_conductivity_integral():
    # By hand: ∫k dT / L, with k = 0.1 + 1e-4 (T − 300) + 1e-10 (T³ − 300³).
    expected = (0.1 * 700 + 1e-4 * 700**2 / 2 + 1e-10 * ((1000**4 - 300**4) / 4 - 300**3 * 700)) / 0.02
    found = wall(**STEADY, **COOLED, insulation_conductivity_slope=1e-4, insulation_radiation=1e-10)
    assert found["removal_flux"][-1] == pytest.approx(expected, rel=1e-4)


def test_layers_and_a_convective_back_are_resistances_in_series():
    bond = {"bond_thickness": 0.01, "bond_density": 500, "bond_specific_heat": 900, "bond_conductivity": 0.2}
    found = wall(
        **STEADY, **bond, back="convective", coolant_temperature=300, back_coefficient=10, depth_1=0.025
    )
    # By hand: 700 K over 0.2 + 0.05 + 0.1 m² K/W is 2000 W/m².
    names = ("removal_flux", "bond_temperature", "temperature_1", "back_temperature")
    assert [found[name][-1] for name in names] == pytest.approx([2000, 600, 550, 500])


def test_an_adiabatic_wall_settles_at_radiation_equilibrium():
    found = wall(time=[0, 1e6], heat_flux=1e5, surroundings_temperature=0, **cases.SOLID)
    assert found["back_temperature"][-1] == pytest.approx((1e5 / (0.8 * cases.SIGMA)) ** 0.25, rel=1e-4)


@pytest.mark.parametrize(("pressure", "share"), [(0, 0), (500, 0.5), (1e7, 1)])
def test_pore_air_conducts_with_pressure(pressure, share):
    case = STEADY | {"front_temperature": 300.5, "back": "cooled", "coolant_temperature": 299.5}
    found = wall(**case, pore_pressure=pressure, half_pressure=500, porosity=1)
    assert found["removal_flux"][-1] * 0.02 == pytest.approx(0.1 + share * 0.0263, abs=1e-4)  # air at 300 K


def test_a_conductivity_curve_is_scaled_and_never_extended():
    case = STEADY | COOLED | {"insulation_conductivity": np.nan, "conductivity_factor": 1.5}
    curve = {"conductivity_curve_temperature": [1000, 300, 600], "conductivity_curve": [0.2, 0.05, 0.1]}
    by_hand = 1.5 * (300 * 0.075 + 400 * 0.15) / 0.02
    assert wall(**case, **curve)["removal_flux"][-1] == pytest.approx(by_hand)
    with pytest.raises(Impossible, match="covers only 300 to 1000 K"):
        wall(**case | {"front_temperature": 1100}, **curve)


@pytest.mark.parametrize(
    ("melting", "latent"),
    [
        ({"latent_heat": 2e5, "melting_start": 330, "melting_end": 330.01}, 2e5),
        ({"pcm_material": "shellwax_700", "heat_flux_factor": 1.2}, (82 + 25) * 2326),
        ({"pcm_curve_temperature": [320, np.nan, 330, 340], "pcm_curve": [2e3, 1, 22e3, 2e3]}, 2e5),
    ],
)
def test_no_latent_heat_is_stepped_over(melting, latent):
    found, supplied = wall(**WAX, **melting), 5e3 * 100.5 * melting.get("heat_flux_factor", 1)
    assert found["back_temperature"][-1] == pytest.approx(300 + (supplied / 1.6 - latent) / 2000, abs=0.01)
    assert found["latent_fraction"][[0, -1]] == pytest.approx([0, 1])


@pytest.mark.parametrize(
    "name", ["insulation_conductivity", "insulation_thickness", "melting_peak", "depth_2"]
)
def test_slopes_do_not_depend_on_the_step(name):
    case = cases.entry(31)

    def slope(step):
        above, below = (wall(**case | {name: case[name] * (1 + side * step)}) for side in (1, -1))
        return np.array([above[key] - below[key] for key in ("temperature_2", "bond_temperature")]) / step

    assert slope(3e-6) == pytest.approx(slope(3e-4), abs=0.01 * np.abs(slope(3e-4)).max())


@settings(max_examples=40)
@given(*[st.floats(0, 1)] * 5)
def test_melting_and_freezing_converge_over_wide_ranges(a, b, c, d, e):
    case = WAX | {
        "time": 10 ** (1 + 3 * a) * np.array([0, 0.3, 0.31, 1]),
        "heat_flux": 10 ** (3 + 2 * b) * np.array([1, 1, 0, 0]),
        "emissivity": 0.8,
        "pcm_thickness": 10 ** (-3.5 + 2 * c),
        "pcm_conductivity": 10 ** (-1 + 3 * d),
        "latent_heat": 2e5,
        "melting_start": 310,
        "melting_end": 310 + 10 ** (-2 + 3 * e),
    }
    assert (
        cases.energy_error(case | {"back": "convective", "coolant_temperature": 290, "back_coefficient": 50})
        < 1e-3
    )


def test_a_history_that_ends_before_the_peak_says_so():
    pulse = cases.SOLID | {"insulation_thickness": 0.02, "heat_flux": [5e4, 0, 0]}
    short, long = (wall(time=[0, 100, end], **pulse) for end in (200, 2e4))
    assert short["peak_bond_temperature"][0] < long["peak_bond_temperature"][0] - 10
    assert long["peak_bond_temperature"][0] < short["peak_bond_temperature"][0] + short["soak_back"][0]
    assert long["soak_back"][0] == 0


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"time": [0, 2, 1]}, "1 s follows 2 s"),
        ({"time": 5}, "2 or more rows"),
        ({"insulation_thickness": 0}, "no layer"),
        ({"insulation_density": np.nan}, "insulation_density is needed"),
        ({"bond_conductivity": 1}, "bond_thickness is needed"),
        ({"latent_heat": 1e5}, "pcm_thickness is needed"),
        ({"coolant_temperature": 300}, "back is adiabatic"),
        ({"back": "convective", "coolant_temperature": 300}, "back is convective"),
        ({"pore_pressure": 100}, "go together"),
        ({"depth_1": 0.03}, "0.02 m thick"),
        ({"front_temperature": [400, np.nan, 400]}, "missing in some rows"),
        ({"insulation_conductivity_slope": -2e-4}, "conductivity of the insulation is not above zero"),
        ({"heat_flux": 1e6, "emissivity": 0}, "no solution"),
        ({"heat_flux": -1e6}, "no solution"),
        ({"conductivity_curve": [1, 2]}, "both of its columns"),
    ],
)
def test_impossible_walls_are_refused(changes, words):
    with pytest.raises(Impossible, match=words):
        wall(**STEADY | changes)
