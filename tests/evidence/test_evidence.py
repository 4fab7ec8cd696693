"""The stored evidence is what the measurements give, and the models meet their targets."""

import json

import cryoval
import headlines
import make_evidence
import numpy as np
import pytest
from cryoval.models.customary import BTU
from cryoval.models.tank.closed import closed
from cryoval.pipeline.workspace import evidence
from helpers import reference
from make_evidence import points
from tank import TEST_BED

pytestmark = pytest.mark.xdist_group("evidence")


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    return make_evidence.workspace(reference(), tmp_path_factory.mktemp("evidence"))


def flat(content, path=""):
    if isinstance(content, dict | list):
        items = content.items() if isinstance(content, dict) else enumerate(content)
        return {key: value for name, each in items for key, value in flat(each, f"{path}/{name}").items()}
    return {path: content}


def near(stored):
    return {key: pytest.approx(x, rel=0.01) if isinstance(x, float) else x for key, x in flat(stored).items()}


def scored(root, study):
    cryoval.score(study, workspace=root)
    return points(root, study).dropna(subset="measured")


def off(rows, column):
    return (rows[column] / rows["measured"] - 1).abs()


def test_it_is_not_stale(root):
    """If this fails, run `make evidence`."""
    stored = json.loads(evidence.FILE.read_text(encoding="utf-8"))
    assert flat(make_evidence.as_data(make_evidence.made(root))) == near(stored)


@pytest.mark.parametrize("name", headlines.ROWS)
def test_the_readmes_figures_are_not_stale(root, name):
    """If this fails, run `make evidence`."""
    assert flat(headlines.measured(root, name).model_dump()) == near(headlines.stored()[name].model_dump())


def test_one_form_serves_the_sphere_and_the_cone_runs(root):
    sphere, cone = scored(root, "sphere"), scored(root, "cone")
    assert off(sphere, "published").mean() < off(sphere, "rival.Epstein and Anderson").mean() < 0.045
    assert off(cone.query("output == 'wall_heat'"), "published").mean() < 0.056
    elsewhere = cone.query("output == 'liquid_heat'")
    assert elsewhere["measured"].mean() == pytest.approx(290 * BTU, rel=0.01)
    assert elsewhere["published"].mean() == pytest.approx(290 * BTU, rel=0.2)


def test_one_set_of_constants_serves_three_closed_tanks(root):
    rows = scored(root, "three-tanks")
    fitted = cryoval.fit("three-tanks", workspace=root, quick=True)["three-tanks"].parameters
    assert {name: p.value for name, p in fitted.items()} == pytest.approx(
        {n: q.default for n, q in closed.parameters.items()}, rel=0.01
    )
    assert len(rows) == 10 and off(rows, "fitted").mean() < 0.12 and off(rows, "fitted").max() < 0.25
    held_out = off(rows, "held_out").groupby(rows["table"]).mean()
    assert held_out[["aydelott-1967/runs", "hastings-2003/traces"]].max() < 0.15
    stated = cryoval.predict("tank.closed", TEST_BED | {"time": 3600}).outputs["pressure_rise"]
    low, high = np.array(stated.interval) / stated.value
    assert (rows["measured"] / rows["held_out"]).between(low, high).sum() >= 9


def rmse(rows, column):
    return np.sqrt(((rows[column] - rows["measured"]) ** 2).mean())


def test_one_law_and_one_flux_scale_serve_the_kaowool_and_the_copper(root):
    """ThermaKin's published results are 8.0 and 3.6 K off."""
    rows = scored(root, "black-walls")
    kaowool, copper = (rows[rows["table"] == f"nist-2023/{name}"] for name in ("kaowool", "copper"))
    assert rmse(kaowool, "fitted") < 6 and rmse(copper, "fitted") < 3
    scale = cryoval.fit("black-walls", workspace=root)["black-walls"].parameters["heat_flux_factor"]
    assert 1 < scale.value < 1.03


def test_the_steel_wall_is_as_near_as_its_sources_model(root):
    rows = scored(root, "steel-wall")
    assert (rows["published"] - rows["measured"]).abs().mean() < 0.45


def test_pmma_conducts_as_other_tests_say(root):
    fitted = cryoval.fit("pmma", workspace=root)["pmma"].parameters["insulation_conductivity"]
    assert fitted.value == pytest.approx(0.16, rel=0.1)


def test_three_constants_serve_the_frost_plate(root):
    rows = scored(root, "frost-plate")
    errors = off(rows, "held_out").groupby(rows["output"]).mean()
    assert len(rows) == 3 * 23 and errors["frost_thickness"] < 0.2 and errors.max() < 0.35
