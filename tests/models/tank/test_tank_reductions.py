"""Reductions of tank logs, on synthetic traces whose answers are known analytically."""

import numpy as np
import pytest
import synthetic_tank
from CoolProp.CoolProp import PropsSI
from cryoval import Impossible
from cryoval.models.properties.solids import SPECIFIC_HEAT
from cryoval.models.signals.smoothing import smooth
from cryoval.models.tank.coefficients import calorimeter, wall_warming
from cryoval.models.tank.probes import probe_lag, probe_step, rake
from cryoval.models.tank.supply import bottle_usage

TIME = np.linspace(0, 40, 201)


def noise(size, seed=0, count=201):
    return np.random.default_rng(seed).normal(0, size, count)


def test_a_slope_is_as_uncertain_as_it_says():
    time = np.cumsum(np.random.default_rng(1).uniform(0.5, 1.5, 4000))
    found = smooth(time, 1e-4 * time**2 + noise(0.3, count=4000), 11)
    assert np.std((found.slope - 2e-4 * time) / np.sqrt(found.slope_variance)) == pytest.approx(1, abs=0.06)


def test_the_calorimeter_removes_the_free_convection_on_its_back():
    found = calorimeter(
        time=TIME,
        plate_temperature=120 + 2 * TIME,
        gas_temperature=250,
        pressure=3e5,
        gas="oxygen",
        plate_thickness=1e-3,
    )
    rho, cp, k, mu = (PropsSI(name, "P", 3e5, "T", 250, "Oxygen") for name in "DCLV")
    back = 0.021 * k / 0.3048 * (9.80665 * 90 / 250 * 0.3048**3 * rho**2 * cp / (mu * k)) ** 0.4
    both = 8960 * 1e-3 * SPECIFIC_HEAT["copper"](160.0) * 2 / 90
    assert found["heat_transfer_coefficient"][100] == pytest.approx(both - back, rel=1e-3)


def test_the_wall_gives_h_less_the_outside_flux_with_an_honest_uncertainty():
    def reduced(seed, gas=400.0):
        traces = {
            "wall_temperature": 310 + 0.5 * TIME + noise(0.05, seed),
            "gas_temperature": gas + noise(0.5, seed + 99),
        }
        return wall_warming(
            time=TIME, outside_heat_flux=2460, wall_material="ss304", wall_thickness=0.005, **traces
        )

    draws = [reduced(seed) for seed in range(80)]
    h, u = (np.array([draw[f"heat_transfer_coefficient{end}"][100] for draw in draws]) for end in ("", "__u"))
    assert h.mean() == pytest.approx(
        (7900 * 0.005 * SPECIFIC_HEAT["ss304"](300.0) * 0.5 - 2460) / 80, rel=0.04
    )
    assert h.std() == pytest.approx(u.mean(), rel=0.2)
    assert np.isnan(reduced(0, gas=320.0)["heat_transfer_coefficient"][100])  # nothing to divide by


@pytest.mark.parametrize("tau", [8, 50])  # those of the report's fork and resistance probes
def test_a_time_constant_is_found_from_a_step(tau):
    readings = 290 - 200 * np.exp(-np.maximum(TIME - 5, 0) / tau)
    draws = [
        probe_step(time=TIME, probe_temperature=readings + noise(0.5, seed), step_time=5)
        for seed in range(60)
    ]
    found, u = (np.array([draw[name][0] for draw in draws]) for name in ("time_constant", "time_constant__u"))
    assert found.mean() == pytest.approx(tau, rel=0.01) and found.std() == pytest.approx(u.mean(), rel=0.25)
    with pytest.raises(Impossible, match="no step"):
        probe_step(time=TIME, probe_temperature=90 + noise(0.5), step_time=5)


def test_lag_is_taken_out_of_a_ramp():
    """A first-order probe in gas that warms at the rate a reads a [t − τ (1 − exp(−t/τ))]."""
    probe = 100 + 3 * (TIME - 8 * (1 - np.exp(-TIME / 8)))
    found = probe_lag(time=TIME, probe_temperature=probe, time_constant=8)
    assert found["gas_temperature"] == pytest.approx(100 + 3 * TIME, abs=0.02)


def test_a_bottle_is_weighed_as_a_real_gas():
    """Helium's second virial coefficient is about 11.8 cm³/mol near room temperature."""
    pressure, temperature = np.array([2e7, 1e7]), np.array([290.0, 260.0])
    mass = 4.0026e-3 / (8.31446 * temperature / pressure + 11.8e-6)
    found = bottle_usage(
        time=[0, 1],
        pressurant="helium",
        bottle_volume=1,
        bottle_pressure=pressure,
        bottle_temperature=temperature,
    )
    assert found["bottle_mass_used"] == pytest.approx([0, mass[0] - mass[1]], rel=0.01)


def test_a_rake_weighs_the_ullage_that_the_solver_holds():
    depths = np.linspace(0.05, 13, 120)
    log = synthetic_tank.solved("S1", np.repeat([0.0, 20, 170], len(depths)), np.tile(depths, 3))
    given = {
        name: log[name] for name in ("time", "depth", "gas_temperature", "pressure", "ullage", "total_mass")
    }
    found = rake(**given, propellant="oxygen", diameter=2, volume=40)
    assert found["ullage_mass"] == pytest.approx(log["ullage_mass"], rel=0.01)
    assert found["condensed_mass"][-1] == pytest.approx(log["condensed_mass"][-1], rel=0.05)
