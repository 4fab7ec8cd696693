"""Evidence reaches the user, and the intervals of a prediction with no study."""

import cryoval
import make_evidence
import numpy as np
import pytest
from cryoval.pipeline.workspace import evidence
from cryoval.pipeline.workspace.catalogue import bundled
from helpers import cli
from scipy import stats
from tank import HELIUM, TANK_C, TEST_BED

HOLD = TEST_BED | {"time": 20000}


def test_every_model_has_its_line_and_the_manual_has_the_table(tmp_path):
    listed = {
        model["name"]: model["evidence"] for model in cli("models", "--json", "-w", tmp_path).json["models"]
    }
    assert listed.keys() == bundled().keys() == evidence.stored().keys() and all(listed.values())
    assert listed["structure.wax"] == ["No measurement checks this model."]
    assert make_evidence.page(evidence.stored()) == make_evidence.PAGE.read_text(encoding="utf-8")
    for command in (
        ["models", "tank.closed"],
        ["predict", "properties.conductivity", "material=ss304", "temperature=50 K"],
    ):
        assert "% MAPE in" in " ".join(cli(*command, "-w", tmp_path).out.split())


def test_the_error_on_a_new_rig():
    """By hand: biases of ±0.1 on two rigs and no scatter are 0.1, with two degrees of freedom."""
    error = make_evidence.on_a_new_rig([np.full(9, 0.1), np.full(3, -0.1)], log=True)
    assert (error.deviation, error.freedom) == pytest.approx((0.1, 2))
    error = make_evidence.on_a_new_rig([np.tile([0.3, -0.3], 4)], log=True)
    assert (error.deviation, error.freedom) == pytest.approx((0.3, 7))


def test_a_prediction_with_no_study_holds_the_models_error():
    error = evidence.stored()["tank.closed"].errors["pressure_rise"]
    factor = np.exp(stats.t.ppf(0.975, error.freedom) * error.deviation)
    found = cryoval.predict("tank.closed", HOLD)
    rise, pressure = found.outputs["pressure_rise"], found.outputs["pressure"]
    assert rise.basis == "evidence" and rise.interval == pytest.approx(
        [rise.value / factor, rise.value * factor], rel=1e-3
    )
    assert pressure.interval == pytest.approx(111500 + np.array(rise.interval))
    assert found.outputs["liquid_temperature"].interval is None and "vent_time" not in found.outputs
    chances = cryoval.predict(
        "tank.closed", HOLD, limits=[f"pressure < {pressure.interval[1]} Pa"]
    ).probabilities
    assert list(chances.values()) == pytest.approx([0.975], abs=1e-3)


def test_the_inputs_widen_it():
    plain, unsure = (
        cryoval.predict("tank.closed", HOLD | change).outputs for change in ({}, {"heat_leak": "54.1 ± 15 W"})
    )
    assert unsure["pressure_rise"].interval[1] > plain["pressure_rise"].interval[1]
    assert unsure["liquid_temperature"].basis == "inputs"


def test_other_constants_have_no_evidence_and_other_fluids_are_named():
    for change in ({"c1": 0.2}, {"form": "nein_thompson"}):
        found = cryoval.predict("tank.expulsion", TANK_C | change)
        assert found.outputs["total_mass"].interval is None
        assert f"The evidence is for the default {next(iter(change))}" in " ".join(found.warnings)
    found = cryoval.predict("tank.expulsion", TANK_C | HELIUM | {"c1": 0.13})
    assert found.outputs["total_mass"].interval and "only with propellant = hydrogen or" in " ".join(
        found.warnings
    )
    assert not any("measured only" in warning for warning in cryoval.predict("tank.closed", HOLD).warnings)
