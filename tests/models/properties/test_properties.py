"""Material and fluid properties against published values."""

import csv

import numpy as np
import pytest
from cryoval import Impossible
from cryoval.models.properties import fluids, solids
from helpers import reference
from scipy.integrate import quad


def test_the_coefficients_are_those_of_the_reference_table():
    names = {
        "SS304": "ss304",
        "AL6061": "al6061",
        "Aluminum_5083O": "al5083",
        "G10_CR_Warp": "g10_warp",
        "PTFE": "ptfe",
    }
    names |= {"G10_CR_Normal": "g10_normal", "G10": "g10", "OFHC": "copper", "SS316": "ss316"}
    names |= {"OFHC_RRR50": "copper_rrr50", "OFHC_RRR100": "copper_rrr100"}
    curves = {"k": dict(solids.CONDUCTIVITY), "cp": dict(solids.SPECIFIC_HEAT)}
    for row in csv.DictReader(reference("material-fits", "nist-cryogenic.csv").read_text().splitlines()):
        if curve := curves[row["property"]].pop(names.get(row["material"]), None):
            assert [*curve.coefficients, 0][:9] == [float(row[letter]) for letter in "abcdefghi"]
    assert curves == {"k": {}, "cp": {}}


def test_conductivity_integrals():
    # Ekin, Experimental Techniques for Low-Temperature Measurements, A2.1: about 3.06 kW/m for stainless.
    assert solids.CONDUCTIVITY["ss304"].integral(4.0, 300.0) == pytest.approx(3060, rel=0.02)
    for curve in solids.CONDUCTIVITY.values():
        assert curve.integral(20.0, 300.0) == pytest.approx(quad(curve, 20, 300)[0], rel=1e-6)
        assert np.isnan(curve.integral(20.0, 300.5))


def test_saturation_at_one_atmosphere():  # NIST Chemistry WebBook
    for fluid, temperature, latent_heat in (
        ("nitrogen", 77.355, 199.18e3),
        ("parahydrogen", 20.271, 446.07e3),
    ):
        state = fluids.saturation(fluid, np.array([101325.0]))
        assert (state.temperature[0], state.latent_heat[0]) == pytest.approx(
            (temperature, latent_heat), rel=1e-3
        )
    with pytest.raises(Impossible, match="critical point"):
        fluids.saturation("nitrogen", 4e6)
