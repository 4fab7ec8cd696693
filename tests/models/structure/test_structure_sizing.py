"""Wax, heat sinks, active cooling and heat pipes, against MDC E0638 and calculations by hand."""

import numpy as np
import pytest
from cryoval import Impossible, predict
from cryoval.models.properties.sodium import sodium
from cryoval.models.structure.cooling import cooled_skin, cooling_loop, cooling_water
from cryoval.models.structure.heat_pipe import heat_pipe, heat_pipe_merit, heat_pipe_temperature, leading_edge
from cryoval.models.structure.heat_sink import heat_sink, overcoat
from cryoval.models.structure.wax import wax
from scipy.linalg import expm

BTU_PER_POUND = 2326.0
SINK = {
    "maximum_temperature": 450,
    "initial_temperature": 300,
    "carry_over": 1,
    "heat_load": 3e6,
    "specific_heat": 900,
}
COAT = {
    "duration": 200,
    "overcoat_density": 1100,
    "overcoat_specific_heat": 1500,
    "overcoat_conductivity": 0.2,
}
WICK = {"vapor_diameter": 0.01, "wick_thickness": 5e-4, "permeability": 1e-10, "pore_radius": 5e-5}
PIPE = WICK | {"temperature": 1000, "evaporator_length": 0.2, "condenser_length": 0.4}
# Sodium at 1000 K, from the Argonne SAS4A manual's own fits, with σ from Fink and Leibowitz's table and μ_v
# from Golden and Tokar. All are second-hand.
AT_1000_K = {
    "vapor_pressure": 19218.5,
    "latent_heat": 4.01517e6,
    "liquid_density": 779.284,
    "vapor_density": 0.0582399,
    "surface_tension": 0.1354,
    "liquid_viscosity": 1.858273e-4,
    "vapor_viscosity": 1.86965e-5,
}


def absorbed(start, end):
    conditions = {"initial_temperature": f"{start} degF", "temperature": f"{end} degF"}
    return predict("structure.wax", conditions).outputs["heat_absorbed"].value / BTU_PER_POUND


def test_shellwax_takes_up_the_reports_heats():  # sections 5.1 to 5.3
    sensible = absorbed(100, 110) / 10
    assert absorbed(110, 140) - 30 * sensible == pytest.approx(25)
    assert absorbed(140, 183) - 43 * sensible == pytest.approx(82)
    assert absorbed(183, 193) == pytest.approx(10 * sensible)
    assert absorbed(100, 300) == pytest.approx(200, rel=0.02)  # from entry to the bond line's limit
    temperatures = np.arange(300, 370, 0.05)
    peak = temperatures[wax(temperature=temperatures)["effective_specific_heat"].argmax()]
    assert peak == pytest.approx(273.15 + 77, abs=0.5)


def test_a_heat_sink_must_have_room_to_warm():
    assert heat_sink(**SINK)["unit_weight"] == pytest.approx(3e6 / (900 * 150))
    with pytest.raises(Impossible, match="maximum_temperature must be above"):
        heat_sink(**SINK | {"initial_temperature": 460, "carry_over": 0.4})


def test_without_radiation_an_overcoat_only_adds_its_heat_capacity():
    found = overcoat(**SINK, **COAT, emissivity=0, overcoat_thickness=[0, 0.002, 0.02])
    assert found["metal_weight"] == pytest.approx([2e4 / 900, (2e4 - 3300) / 900, 0], rel=1e-3)
    assert found["unit_weight"] - found["metal_weight"] == pytest.approx([0, 2.2, 22])


def test_the_overcoats_metal_just_reaches_its_limit_by_another_solver():
    found = overcoat(**SINK, **COAT, overcoat_thickness=0.003)
    # Thirty slices, stepped exactly in conduction and explicitly in radiation.
    slices, dt = 30, 0.05
    capacity = np.r_[0.5, np.ones(slices - 1), 0.5] * 1100 * 1500 * 1e-4
    capacity[-1] += 900 * found["metal_weight"]
    links = np.diff(np.eye(slices + 1), axis=0)
    system = np.zeros((slices + 2, slices + 2))
    system[:-1, :-1], system[0, -1] = -0.2 / 1e-4 * links.T @ links / capacity[:, None], 1 / capacity[0]
    step, state, peaks = expm(system * dt), np.full(slices + 2, 300.0), np.zeros(slices + 2)
    for now in np.arange(dt / 2, 1000, dt):
        flux = 3e6 * np.pi / 400 * np.sin(np.pi * min(now / 200, 1))
        state[-1] = flux - 0.8 * 5.670374e-8 * (state[0] ** 4 - 300**4)
        peaks = np.maximum(peaks, state := step @ state)
    assert peaks[[0, -2]] == pytest.approx([found["peak_surface_temperature"].item(), 450], abs=0.3)


def test_the_skin_between_passages():
    # The report's section 3.2.2 dimensions. By hand: 203.2 W/m through a stringer of 0.25 K m/W and a
    # film of 0.0318 K m/W, and q s²/(8 k t) = 21.24 K along the skin.
    skin = {
        "heat_flux": 2e3,
        "coolant_temperature": 300,
        "spacing": 0.1016,
        "skin_thickness": 0.81e-3,
        "conductivity": 150,
    }
    assert cooled_skin(**skin)["peak_temperature"] == pytest.approx(321.24, abs=0.01)
    stringer = {"stringer_height": 0.0381, "stringer_thickness": 1.016e-3}
    found = cooled_skin(**skin, **stringer, film_coefficient=2000, passage_diameter=0.005)
    assert found["peak_temperature"] == pytest.approx(321.24 + 50.8 + 6.47, abs=0.01)
    assert 2e3 / found["back_coefficient"] == pytest.approx(21.24 * 2 / 3 + 50.8 + 6.47, abs=0.01)
    with pytest.raises(Impossible, match="go together"):
        cooled_skin(**skin, stringer_height=0.03)


def test_water_boils_at_20_degrees_with_carry_over_and_reserve():
    from CoolProp.CoolProp import PropsSI

    latent = PropsSI("H", "T", 293.15, "Q", 1, "Water") - PropsSI("H", "T", 293.15, "Q", 0, "Water")
    assert cooling_water(heat_removed=latent, area=98)["water_mass"] == pytest.approx(110, rel=1e-4)


def test_flow_and_pump_power():  # by hand: 2 kg/s, which is 2.5 L/s through 1 MPa at half efficiency
    coolant = {"coolant_specific_heat": 2000, "coolant_density": 800, "pump_efficiency": 0.5}
    found = cooling_loop(heat_rate=1e5, temperature_rise=25, pressure_drop=1e6, **coolant)
    assert [found["coolant_flow"], found["pump_power"]] == pytest.approx([2, 5000])


def test_sodium_agrees_with_an_older_assessment_and_boils_at_1155_k():
    assert sodium(temperature=1000) == pytest.approx(AT_1000_K, rel=0.04)
    assert sodium(temperature=1154.7)["vapor_pressure"] == pytest.approx(101325, rel=0.002)


def test_the_limits_and_figures_of_merit_by_hand():
    p, latent, liquid, vapor, tension, liquid_viscosity, vapor_viscosity = sodium(temperature=1000).values()
    area, wick, gas = np.pi * 0.005**2, np.pi * (0.0055**2 - 0.005**2), 361.66
    found = heat_pipe(**PIPE, tilt=np.pi / 6, load_factor=2, nucleation_radius=1e-6, wick_conductivity=40)
    # Levy's form of the sonic limit: the speed of sound over √(2(γ + 1)).
    assert found["sonic_limit"] == pytest.approx(area * vapor * latent * 776.4 / 2.3094, rel=1e-3)
    # A Weber number of one on the pore's diameter.
    speed = found["entrainment_limit"] / (latent * vapor * area)
    assert vapor * speed**2 * 1e-4 / tension == pytest.approx(1)
    # Darcy in the wick, Poiseuille in the core and the head use up the meniscus.
    flow = found["capillary_limit"] / latent
    darcy = liquid_viscosity * flow / (liquid * wick) * 0.3 / 1e-10
    poiseuille = 32 * vapor_viscosity * flow / (vapor * area) * 0.3 / 0.01**2
    assert darcy + poiseuille + liquid * 9.80665 * 0.6 == pytest.approx(2 * tension / 5e-5)
    # The superheat across the wick raises the vapour pressure, by Clausius and Clapeyron, by 2σ/r.
    superheat = found["linear_boiling_flux"] * 5e-4 / 40
    assert superheat * p * latent / (gas * 1000**2) == pytest.approx(2 * tension / 1e-6, rel=1e-4)
    assert found["heat_limit"] == found["dryout_power"] == found["capillary_limit"]
    assert heat_pipe(**PIPE, tilt=np.pi / 6, load_factor=3)["capillary_limit"] == 0
    merit = heat_pipe_merit(temperature=1000)
    assert [merit["zero_g_merit"], merit["one_g_merit"]] == pytest.approx([2.354e12, 1.735e-4], rel=1e-3)


def test_boiling_follows_the_vapour_pressure_curve():
    # A bubble that holds one atmosphere grows where the wall reaches the normal boiling point, 1154.7 K.
    radius = 2 * AT_1000_K["surface_tension"] / (101325 - AT_1000_K["vapor_pressure"])
    found = heat_pipe(**PIPE, tilt=0, nucleation_radius=radius, wick_conductivity=40)
    assert found["boiling_flux"] * 5e-4 / 40 == pytest.approx(154.7, abs=1.5)
    assert found["linear_boiling_flux"] > 2 * found["boiling_flux"]
    tiny = heat_pipe(**PIPE, tilt=0, nucleation_radius=1e-9, wick_conductivity=40)
    assert tiny["boiling_flux"] * 5e-4 / 40 == pytest.approx(2503.7 - 1000)  # no liquid is hotter


def test_an_overcoat_on_a_cold_wall_is_warned_of_the_carry_over():
    given = {
        "maximum_temperature": "450 K",
        "initial_temperature": "90 K",
        "heat_load": "3e6 J/m2",
        "specific_heat": "900 J/(kg*K)",
        "duration": "200 s",
        "overcoat_thickness": "1 mm",
        "overcoat_density": "1000 kg/m3",
        "overcoat_specific_heat": "1000 J/(kg*K)",
        "overcoat_conductivity": "0.2 W/(m*K)",
    }
    assert any("cold tank wall" in text for text in predict("structure.overcoat", given).warnings)


def test_the_operating_temperature():  # by hand: 0.8 σ (1200 K)⁴ is 94.06 kW/m²
    found = heat_pipe_temperature(heat_flux=16 * 94.06e3, mean_flux_ratio=1 / 16)
    assert [found["operating_temperature"], found["uncooled_temperature"]] == pytest.approx(
        [1200, 2400], rel=1e-4
    )


@pytest.mark.parametrize("mirrored", [False, True])
def test_a_leading_edge_heated_evenly_is_the_straight_pipe(mirrored):
    # 1000 K radiates 45.36 kW/m², so a third of the length takes in three times that.
    mean, position = 0.8 * 5.670374e-8 * 1e12, np.array([0, 0.2 - 1e-9, 0.2, 0.6])
    flux, straight = np.array([3, 3, 0, 0]) * mean, heat_pipe(**PIPE, tilt=0.3)
    pitch = straight["capillary_limit"] / (2 * mean * 0.2)
    along = {"position": position, "heat_flux": flux, "tilt": 0.3}
    if mirrored:
        along = {"position": 0.6 - position[::-1], "heat_flux": flux[::-1], "tilt": -0.3}
    found = leading_edge(**along, pitch=pitch, **WICK)
    assert found["operating_temperature"] == pytest.approx(1000)
    assert found["capillary_share"] == pytest.approx(1, rel=1e-4)
    assert found["sonic_share"] == pytest.approx(straight["capillary_limit"] / straight["sonic_limit"])
    assert found["vapor_flow"][[0, -1]] == pytest.approx(0, abs=1e-12)


def test_a_stagnation_line_feeds_each_side_alone():
    half = leading_edge(position=[0, 0.3], heat_flux=[2e5, 0], tilt=0, pitch=0.02, **WICK)
    whole = leading_edge(position=[-0.3, 0, 0.3], heat_flux=[0, 2e5, 0], tilt=0, pitch=0.02, **WICK)
    assert half["heat_carried"][0] == pytest.approx(0.02 * 1e5 * 0.15 / 2)  # the triangle above the mean
    assert whole["capillary_share"] == pytest.approx(half["capillary_share"][0])
    with pytest.raises(Impossible, match="no liquid"):
        leading_edge(position=[0, 0.3], heat_flux=100, tilt=0, pitch=0.02, **WICK)


def test_a_wide_skin_brings_the_wick_to_the_boil():  # by hand: 0.1 m × 0.2 MW/m² through π × 10.5 mm
    given = WICK | {"position": [0, 0.5], "heat_flux": [4e5, 0], "tilt": 0}
    narrow, wide = (leading_edge(**given, pitch=pitch)["boiling_share"] for pitch in (0.012, 0.1))
    assert wide / narrow == pytest.approx(0.1 * 2e5 / (np.pi * 0.0105) / 4e5)
