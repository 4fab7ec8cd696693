"""The closed tank, against conservation, limits and its whole declared range."""

import itertools
from types import SimpleNamespace

import cryoval
import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI
from cryoval import Impossible
from cryoval.models.properties.fluids import COOLPROP_NAMES
from cryoval.models.properties.solids import SPECIFIC_HEAT
from cryoval.models.tank.closed import closed, layered
from cryoval.models.tank.geometry import shape_of
from cryoval.models.tank.lockup import pressure_rise_mixed
from tank import TEST_BED

WEEK = 7 * 86400
SMALL = TEST_BED | {
    "shape": "spheroid",
    "diameter": 0.2286,
    "volume": 6.255e-3,
    "heat_leak": 40,
    "fill_fraction": 0.5,
}
SMALL |= {"wall_material": "ss304", "wall_thickness": 2.5e-4}


@pytest.mark.parametrize(
    ("case", "time"),
    [
        (TEST_BED, 86400),
        (SMALL, 300),
        (TEST_BED | {"propellant": "oxygen", "fill_fraction": 0.3, "heat_leak": 300}, WEEK),
    ],
    ids=["large", "small", "oxygen"],
)
def test_mass_and_energy_close(case, time):
    """Weighed afresh by CoolProp and NIST's curves, from the temperatures and volumes at the start and the end."""
    given = SimpleNamespace(
        **{name: np.nan if q.default is None else q.default for name, q in closed.arguments.items()} | case
    )
    states, slices = layered(given, time, 0)
    start, end, fluid = states[0], states[-1], COOLPROP_NAMES[given.propellant]

    def contents(state, temperatures, volumes):
        parts = [("T|liquid", t, v) for t, v in zip(temperatures, volumes, strict=True)]
        parts.append(("T|gas", state["ullage_temperature"], given.volume - sum(volumes)))
        masses, energies = (
            np.array([PropsSI(name, key, t, "P", state["pressure"], fluid) for key, t, _ in parts])
            for name in "DU"
        )
        masses *= [volume for *_, volume in parts]
        return masses.sum(), masses @ energies / masses.sum()

    mass, before = contents(start, [start["surface_temperature"]], [given.fill_fraction * given.volume])
    later, after = contents(end, slices["temperature"], slices["volume"])
    shape = shape_of(given.shape, given.diameter, given.volume, given.dome_ratio)
    dry = shape.area(start["ullage_volume"])
    density, curve = (
        (7900, SPECIFIC_HEAT["ss304"]) if given.wall_material == "ss304" else (2660, SPECIFIC_HEAT["al6061"])
    )
    in_wall = dry * curve.integral(start["ullage_temperature"], end["ullage_temperature"])
    in_wall += (
        (shape.areas[-1] - dry)
        * slices["share"]
        @ curve.integral(start["surface_temperature"], slices["temperature"])
    )
    assert later == pytest.approx(mass, rel=1e-3)
    gained = mass * (after - before) + density * given.wall_thickness * in_wall
    assert gained == pytest.approx(given.heat_leak * end["time"], rel=1e-3)


@pytest.mark.parametrize("propellant", ["parahydrogen", "nitrogen"])
def test_a_stirred_tank_with_a_cold_ullage_is_the_mixed_one(propellant):
    """The first law, by another model. Copper ties the ullage to the liquid, and holds little of the heat."""
    case = TEST_BED | {
        "propellant": propellant,
        "wall_material": "copper",
        "wall_thickness": 1e-3,
        "time": WEEK,
    }
    mixed = pressure_rise_mixed(**{name: case[name] for name in pressure_rise_mixed.inputs})["pressure_rise"]
    assert closed(**case, exchange_nusselt=1e6)["pressure_rise"] == pytest.approx(mixed, rel=0.02)
    assert closed(**case)["pressure_rise"] > mixed


def test_heat_at_the_surface_conducts_as_into_a_half_space():
    """ΔT = 2 q √(t/(π k ρ c)), in a flat, nearly full tank whose lid is the only wall that heats the surface."""
    tank = {
        "diameter": 50,
        "volume": np.pi * 25**2 * 2,
        "dome_ratio": 0,
        "fill_fraction": 0.99,
        "wall_thickness": 1e-6,
    }
    flux, area = 0.2, 2 * np.pi * 25**2 + np.pi * 50 * 2
    case = (
        TEST_BED
        | tank
        | {"propellant": "oxygen", "heat_leak": flux * area, "feed_share": 0, "exchange_nusselt": 0}
    )
    start, end = closed(**case, time=[0, 40000])["surface_temperature"]
    k, rho, cp = (PropsSI(name, "T", start, "Q", 0, "Oxygen") for name in "LDC")
    assert end - start == pytest.approx(2 * flux * np.sqrt(40000 / (np.pi * k * rho * cp)), rel=0.03)


def test_the_rise_is_fast_at_first():
    """Hastings's trace has a third of its rise in the first seventh of its time."""
    early, late = closed(**TEST_BED, time=[19591 / 7, 19591])["pressure_rise"]
    assert early / late > 1.4 / 7


def test_an_answer_does_not_depend_on_what_else_is_asked():
    times = np.array([0, 60, 3600, 86400])
    together = closed(**TEST_BED, time=times, vent_pressure=3e5)
    assert together["pressure"] == pytest.approx(
        [closed(**TEST_BED, time=time)["pressure"].item() for time in times], rel=1e-12
    )
    assert closed(**TEST_BED, time=together["vent_time"][0])["pressure"] == pytest.approx(3e5, rel=1e-5)
    assert closed(**TEST_BED, vent_pressure=3e5)["pressure"] == pytest.approx(3e5, rel=1e-5)
    assert together["rise_rate"][0] == pytest.approx((3e5 - 111500) / together["vent_time"][0])
    assert closed(**TEST_BED | {"heat_leak": 0}, time=WEEK)["pressure_rise"] == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("case", [TEST_BED, SMALL])
def test_the_grid_error_is_declared(case):
    found = closed(**case, time=5e3 * case["volume"], vent_pressure=3e5, resolution=[1, 2])
    for name in ("pressure_rise", "vent_time"):
        assert 2 * abs(found[name][1] / found[name][0] - 1) < closed.outputs[name].numerical


@pytest.mark.parametrize("propellant", ["parahydrogen", "hydrogen", "nitrogen", "oxygen", "methane"])
def test_weeks_of_hold_stay_finite_and_above_the_start(propellant):
    time = np.linspace(0, 6 * WEEK, 200)
    for fill, heat_leak in itertools.product((0.05, 0.2, 0.5, 0.9, 0.97), (0.01, 12, 54)):
        found = closed(
            **TEST_BED | {"propellant": propellant, "fill_fraction": fill, "heat_leak": heat_leak}, time=time
        )
        assert all(np.isfinite(found[name]).all() for name, q in closed.outputs.items() if not q.optional)
        assert (np.diff(found["pressure"]) > 0).all(), (fill, heat_leak)
        assert (
            found["surface_temperature"] >= 0.99 * found["liquid_temperature"]
        ).all()  # as the last drops go


def test_a_tank_that_fills_with_liquid_is_warned_of():
    full = cryoval.predict("tank.closed", TEST_BED | {"fill_fraction": 0.97, "time": 2 * WEEK})
    assert "final_fill_fraction is outside" in " ".join(full.warnings)
    assert full.outputs["final_fill_fraction"].value == 1


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"time": np.nan}, "give time, vent_pressure or both"),
        ({"vent_pressure": 1e5}, "must rise in that order"),
        ({"vent_pressure": 2e5, "heat_leak": 0}, "never reaches vent_pressure"),
        ({"initial_pressure": 1.3e6}, "initial_pressure .* critical point"),
        ({"initial_ullage_temperature": 15}, "under the boiling point"),
        ({"heat_leak": 1e5, "time": WEEK}, "past 600 K"),
    ],
)
def test_impossible_input_is_refused_by_name(change, words):
    with pytest.raises(Impossible, match=words):
        closed(**TEST_BED | {"time": 100} | change)


@pytest.mark.parametrize("change", [{"time": 0}, {"time": 3600, "heat_leak": 0}])
def test_with_no_heat_the_pressure_stays(change):
    assert closed(**closed.typical | change)["pressure_rise"] == 0
