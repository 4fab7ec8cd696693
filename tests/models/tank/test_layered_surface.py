"""The layered form of an expulsion, its warnings, and Epstein's correlation."""

import cryoval
import numpy as np
import pandas as pd
import pytest
from CoolProp.CoolProp import PropsSI
from cryoval.models.tank.epstein import epstein
from cryoval.models.tank.expulsion import expulsion
from helpers import reference
from tank import HELIUM, TANK_C

# Made-up conditions, like those of the tested sphere.
SPHERE = {
    "propellant": "parahydrogen", "pressurant": "hydrogen", "shape": "spheroid", "diameter": 1.52, "volume": 1.8388,
    "wall_material": "al6061", "wall_thickness": 0.00762, "pressure": 3.5e5, "inlet_temperature": 250,
    "initial_ullage": 0.05, "final_ullage": 0.9, "duration": 300,
}  # fmt: skip
UNITS = {"diameter": "m", "volume": "m^3", "wall_thickness": "m", "pressure": "Pa", "inlet_temperature": "K"}


def warnings(conditions):
    return " ".join(cryoval.predict("tank.expulsion", conditions).warnings)


def test_subcooled_liquid_takes_the_heat_and_saturated_liquid_evaporates_it():
    assert abs(expulsion(**SPHERE)["condensed_fraction"]) < 0.05
    boiling = expulsion(**SPHERE, initial_pressure=3.5e5, ramp_time=1e-3)
    assert boiling["condensed_fraction"] < -0.25 and abs(boiling["liquid_heat"]) < 1e-3 * boiling["wall_heat"]


def test_saturated_gas_condenses_as_the_stable_correlation_says():
    """By hand: Nu = 0.27 Ra^¼ in the liquid, on top of conduction into a half-space."""
    dew = PropsSI("T", "P", TANK_C["pressure"], "Q", 1, "Oxygen")
    case = TANK_C | {
        "inlet_temperature": dew + 0.1,
        "initial_pressure": TANK_C["pressure"],
        "liquid_temperature": 90,
    }
    case |= {
        "ramp_time": 1e-3,
        "initial_ullage": 0.2,
        "final_ullage": 0.8,
        "film_coefficient": 0,
        "wall_factor": 0,
        "b1": 0,
    }
    k, rho, cp, mu, beta = (
        PropsSI(name, "T", 90, "Q", 0, "Oxygen") for name in (*"LDCV", "isobaric_expansion_coefficient")
    )
    width, excess = case["diameter"], dew - 90
    h = 0.27 * k / width * (9.80665 * beta * excess * width**3 * rho**2 * cp / (mu * k)) ** 0.25
    expected = np.pi / 4 * width**2 * excess * (h * 150 + 2 * np.sqrt(k * rho * cp * 150 / np.pi))
    assert expulsion(**case)["liquid_heat"] == pytest.approx(expected, rel=0.02)


def test_much_mass_transfer_and_a_jet_are_warned_of():
    assert "outside the model's tested range" not in warnings(SPHERE) + warnings(TANK_C | HELIUM)
    assert "condensed_fraction is outside" in warnings(SPHERE | {"form": "nein_thompson"})
    assert "inlet_froude is outside" in warnings(SPHERE | {"distributor_area": np.pi / 4 * 0.0254**2})


def test_an_unknown_diffuser_widens_the_interval_and_a_known_one_does_not():
    area = 0.033 * np.pi / 4 * TANK_C["diameter"] ** 2
    unknown = {name: value for name, value in (TANK_C | HELIUM).items() if name != "distributor_area"}
    assumed, known = (
        cryoval.predict("tank.expulsion", each).outputs["total_mass"]
        for each in (unknown, unknown | {"distributor_area": area})
    )
    assert assumed.value == pytest.approx(known.value)
    shares = {
        s.name: s.share
        for b in cryoval.budget("tank.expulsion", conditions=unknown)
        if b.name == "total_mass"
        for s in b.sources
    }
    assert (
        shares.keys() == {"distributor_share, as assumed", "the model's measured error"}
        and min(shares.values()) > 0.1
    )
    assert assumed.interval[1] > known.interval[1]
    assert "distributor_share of" in warnings(unknown) and "distributor_share" not in warnings(TANK_C)


def test_epstein_as_the_cryofm_library_calculates_it():
    runs = pd.read_csv(reference("lh2-sphere", "runs.csv"))
    given = {
        "pressure": runs["pressure_Pa"],
        "inlet_temperature": runs["inlet_temperature_K"],
        "duration": runs["duration_s"],
    }
    given |= {
        "initial_ullage": 0.01,
        "final_ullage": 0.01 + runs["expelled_m3"] / 1.8388,
        "outside_heat_flux": 732 / 7.258,
    }
    assert epstein(**SPHERE | given)["pressurant_mass"] == pytest.approx(
        runs["epstein_mass_kg"].to_numpy(), rel=0.01
    )


def test_epstein_is_a_rival_wherever_it_applies():
    """Synthetic masses."""
    data = pd.DataFrame({"duration": [200.0, 300, 400], "pressurant_mass": [1.2, 1.4, 1.5]})
    constants = {name: value for name, value in SPHERE.items() if name != "duration"}

    def rivals(**changes):
        units = {"duration": "s", "pressurant_mass": "kg"}
        found = cryoval.calibrate(
            data.assign(**constants | changes),
            "tank.expulsion",
            output="pressurant_mass",
            units=UNITS | units,
            fit=[],
        )
        return [entry.name for entry in found.score.ranking]

    assert "Epstein and Anderson" in rivals()
    assert "Epstein and Anderson" not in rivals(propellant="methane", pressurant="methane")
