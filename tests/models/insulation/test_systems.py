"""Gas in blankets, purging, venting and shields, each against an exact or a separate solution."""

import cryoval
import numpy as np
import pytest
from cryoval.models.insulation.cooled_shields import vapor_cooled_shield, vapor_cooled_shields
from cryoval.models.insulation.gas import gas_layer, gas_pressure
from cryoval.models.insulation.microspheres import microspheres
from cryoval.models.insulation.mli import lockheed, mli, variable_density
from cryoval.models.insulation.purge import purge
from cryoval.models.insulation.shadow_shields import shadow_shields
from cryoval.models.insulation.venting import venting
from cryoval.models.properties import fluids
from scipy.linalg import expm
from scipy.optimize import fsolve

SIGMA, HELIUM = 5.670374419e-8, 2077.26
BAG = {
    "gas": "helium", "warm_temperature": 301, "cold_temperature": 299, "area": 10, "thickness": 0.1,
    "layer_density": 1000, "vacuum_conductivity": 1e-4, "vent_area": 1e-3, "path_length": 0,
}  # fmt: skip
CHRONIC = {"pressure": 101325, "warm_temperature": 295, "area": 16.78}


@pytest.mark.parametrize("blanket", [lockheed, mli, variable_density])
def test_the_gas_in_a_blanket_conducts_no_more_than_dense_nitrogen(blanket):
    case = blanket.typical | {"cold_temperature": 90}
    empty, full = blanket(**case, gas_pressure=[0, 1e5])["conductivity"]
    still = gas_layer(gas="nitrogen", warm_temperature=293, cold_temperature=90, thickness=1)["conductivity"]
    assert full - empty == pytest.approx(still, rel=0.03)  # CoolProp's
    thin = blanket(**case, gas_pressure=0.01, gas_form=["bounded", "molecular"])["heat_flux"]
    assert thin[0] == pytest.approx(thin[1], rel=3e-3)


def test_a_thin_gas_has_properties_below_its_triple_point():
    """Knudsen's law by hand for nitrogen at 50 K, with cv = 5 R/2. The solid's vapour pressure there is 400 Pa."""
    case = {"gas": "nitrogen", "mean_temperature": 50, "layer_density": 1000, "vacuum_conductivity": 0}
    by_hand = 3 * 296.8 * 1e-3 / np.sqrt(2 * np.pi * 296.8 * 50) / 1000
    assert gas_pressure(**case, gas_pressure=1e-3, accommodation=1)["conductivity"] == pytest.approx(
        by_hand, rel=0.02
    )
    assert fluids.condensing_pressure(50.0, "nitrogen") == pytest.approx(400, rel=0.07)
    with pytest.raises(cryoval.Impossible, match="condenses"):
        gas_pressure(**case, gas_pressure=600)


@pytest.mark.parametrize("path_length", [0.05, 0.2, 0.5])
def test_a_purge_agrees_with_the_dispersion_solved_in_cells(path_length):
    found = purge(gas="helium", volume=2.42, purge_flow=0.006, path_length=path_length, temperature=298)
    pace, cells = 0.006 * HELIUM * 298 / (101325 * 2.42), 200
    carried, spread = pace * cells, 7e-5 * (cells / path_length) ** 2
    onward = np.eye(cells)[:-1] * (carried / 2 + spread) + np.eye(cells)[1:] * (carried / 2 - spread)
    rates = -np.diff(np.vstack([np.zeros(cells), onward, carried * np.eye(cells)[-1]]), axis=0)
    sooner, later = (expm(rates * found["purge_time"] * share).sum() / cells for share in (0.92, 1.08))
    assert later < 0.01 < sooner


def test_a_faster_purge_takes_less_helium_as_walburn_found():
    used = purge(**purge.typical | {"purge_flow": [0.001, 0.003, 0.01]})["purge_mass"]
    assert (np.diff(used) < 0).all()


def test_a_choked_vent_empties_a_blanket_exponentially():
    """By hand: the flow is Cd A √(γ R T) (2/(γ + 1))² for helium."""
    found = venting(**BAG, time=[0, 1e-6, 4], ambient_pressure=[1e5, 1e-3, 1e-3])
    rate = 0.8 * 1e-3 * np.sqrt(5 / 3 * HELIUM * 300) * 0.75**2
    assert found["gas_pressure"][-1] == pytest.approx(1e5 * np.exp(-4 * rate), rel=0.005)
    assert found["heat_gained"][-1] == pytest.approx(
        0.156 * 2 / 0.1 * 4, rel=0.01
    )  # helium conducts 0.156 W/(m K)


def test_steady_outgassing_holds_the_pressure_up():
    """By hand: 2000 m² of faces, through the vent's A v̄/4 and the gaps' 2 V g v̄/L² in series."""
    case = BAG | {"time": [0, 1e4], "ambient_pressure": 1e-9, "path_length": 2, "outgassing_exponent": 0}
    speed = np.sqrt(8 * HELIUM * 300 / np.pi)
    expected = 1e-7 * 2000 * (4 / (1e-3 * speed) + 2**2 / (2 * 1e-3 * speed))
    assert venting(**case, outgassing_rate=1e-7)["gas_pressure"][-1] == pytest.approx(expected, rel=0.005)
    assert "No outgassing_rate is given" in " ".join(cryoval.predict("insulation.venting", case).warnings)


def traced(shields, gap, emissivity, rays=400_000):
    """The share of the warm disc's rays that the cold one absorbs. A shield sends on what it absorbs, either way."""
    random = np.random.default_rng(1)
    place = np.sqrt(random.random(rays)) + 0j
    disc, way, arrived = np.zeros(rays, int), np.ones(rays, int), 0
    while len(place):
        sine, turn, taken, side = random.random((4, len(place)))
        place, disc = place + gap * np.sqrt(sine / (1 - sine)) * np.exp(2j * np.pi * turn), disc + way
        hit, absorbed, at_end = np.abs(place) < 1, taken < emissivity, (disc == 0) | (disc > shields)
        arrived += (hit & absorbed & (disc > shields)).sum()
        way, going = np.where(absorbed & (side < 0.5), way, -way), hit & ~(absorbed & at_end)
        place, disc, way = place[going], disc[going], way[going]
    return arrived / rays


@pytest.mark.parametrize(("shields", "emissivity"), [(0, 0.1), (2, 0.3)])
def test_shadow_shields_agree_with_traced_rays(shields, emissivity):
    case = {
        "warm_temperature": 300,
        "cold_temperature": 3,
        "diameter": 2,
        "spacing": 0.1,
        "emissivity": emissivity,
    }
    film, uniform = shadow_shields(**case, shields=shields, form=["film", "uniform"])["heat_flux"]
    expected = emissivity * SIGMA * 300**4 * traced(shields, 0.1, emissivity)
    assert film == pytest.approx(expected, rel=0.02) and uniform != pytest.approx(expected, rel=0.1)


def test_close_isothermal_shields_are_parallel_plates():
    case = {
        "warm_temperature": 300,
        "cold_temperature": 3,
        "diameter": 100,
        "spacing": 1e-3,
        "emissivity": 0.5,
    }
    found = shadow_shields(**case, shields=3, form="isothermal")["heat_flux"]
    assert found == pytest.approx(SIGMA * 300**4 / (4 * (2 / 0.5 - 1)), rel=0.005)


def test_gas_between_microspheres_reaches_the_continuum():
    case = microspheres.typical | {"gas": "helium", "pore_size": 1e-3, "continuum_factor": 1}
    empty, full = microspheres(**case, gas_pressure=[0, 1e5])["conductivity"]
    assert full - empty == pytest.approx(gas_layer(**gas_layer.typical)["conductivity"], rel=0.01)


def test_three_cooled_shields_agree_with_their_balances_solved_together():
    emittances, state = np.array([0.01, 0.002, 0.003, 0.0016]), fluids.saturation("parahydrogen", 101325.0)

    def flows(shields):
        t = np.array([state.temperature, *shields, 295])
        return emittances * SIGMA * np.diff(t**4) + 1e-3 * np.diff(t)

    def imbalance(shields):
        gas = np.diff(
            [state.vapor_enthalpy, *fluids.lookup("H", "P", 101325.0, "T", shields, "parahydrogen")]
        )
        vented = flows(shields)[0] / state.latent_heat * (1 - state.vapor_density / state.liquid_density)
        return np.diff(flows(shields)) - vented * gas

    shields = fsolve(imbalance, [80, 170, 220])
    found = vapor_cooled_shields(
        fluid="parahydrogen", **CHRONIC, blanket_emittance=emittances, blanket_conductance=[1e-3] * 4
    )
    assert [found["shield_temperature"], found["outer_shield_temperature"]] == pytest.approx(shields[[0, -1]])
    assert found["heat_leak"] == pytest.approx(16.78 * flows(shields)[0])


def test_one_even_shield_is_the_single_one_and_more_do_better():
    tank = CHRONIC | {"fluid": "helium"}
    heat = vapor_cooled_shields(**tank, emittance=1e-3, cooled_shields=[1, 2, 5])["heat_leak"]
    assert heat[0] == pytest.approx(
        vapor_cooled_shield(**tank, inner_emittance=2e-3, outer_emittance=2e-3)["heat_leak"]
    )
    assert heat[0] > heat[1] > heat[2]


def test_the_studies_of_chronics_shields_and_of_gas_pressure(examples):
    scores = cryoval.score("shields-chronic", "mli-gas-pressure", workspace=examples)
    assert scores["shields-chronic"].outputs["boiloff_rate"].published.mape < 20  # one shield is 40 % off
    assert scores["mli-gas-pressure"].outputs["conductivity"].held_out.mape < 16.5  # an independent fit's


def test_an_empty_bag_does_not_lower_the_pressure_that_outgassing_holds():
    """At a steady state the pressure is the flow times the resistance, and no volume is in that."""
    case = venting.typical | {"vent_area": 1, "path_length": 2, "outgassing_exponent": 0}
    bare, bagged = (venting(**case, free_volume=volume)["gas_pressure"][-1] for volume in (0, 10))
    assert bagged == pytest.approx(bare, rel=1e-3)
