"""Predictions for another article than the tested one. The data are synthetic."""

import shutil

import cryoval
import pytest
from helpers import REPOSITORY, cli, write

MODEL = """
from cryoval import Quantity, model

@model(
    "lab.slab",
    inputs={
        "drop": Quantity("delta_K"),
        "area": Quantity("m^2"),
        "thickness": Quantity("m"),
        "faces": Quantity(default=1),
        "edge_heat": Quantity("W", default=0),
        "form": Quantity(choices=("plain", "halved"), default="plain", method=True),
    },
    parameters={"k": Quantity("W/(m*K)", default=0.02), "ageing": Quantity(default=1)},
    outputs={"power": Quantity("W")},
)
def slab(drop, area, thickness, faces, edge_heat, form, k, ageing):
    return {"power": faces * ageing * k * area * drop / thickness / (2 if form == "halved" else 1) + edge_heat}
"""
FILES = {
    "models/lab.py": MODEL,
    "models/s.toml": """
        model = "lab.slab"
        data = "a/runs"
        fit.k = {}
        constants = { area = "0.01 m^2", ageing = 1.25, form = "halved" }
        """,
    "rigs/small.toml": 'thickness = "20 ± 1 mm"\narea = "0.01 m^2"\nfaces = 2\n',
    "rigs/large.toml": 'thickness = "40 mm"\narea = "1 m^2"\nvolume = "3 m^3"\nwall_material = "ss304"\nrim = "2 W"',
    "raw_data/a/runs.csv": "drop,power\n20,0.3001\n40,0.5999\n60,0.8999\n80,1.2001\n",
    "raw_data/a/campaign.toml": """
        evidence = "synthetic"
        [tables.runs]
        file = "runs.csv"
        rig = "small"
        columns.drop = { from = "drop", unit = "delta_K" }
        columns.power = { from = "power", unit = "W", uncertainty = "0.2 mW" }
        """,
}
DROP = {"drop": "40 K"}  # each face conducts 0.015 W/(m·K) × area × drop / thickness


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    root = write(tmp_path_factory.mktemp("slab"), FILES)
    cryoval.accept("s", workspace=root)
    return root


def test_a_rig_takes_nothing_from_the_tested_article_but_the_calibration(root):
    result = cli("predict", "s", "drop=40 K", "--rig", "large", "-w", root, "--json").json
    assert result["outputs"]["power"]["value"] == pytest.approx(15, rel=1e-3)
    assert "faces is 1 (tested: 2)" in result["warnings"][0]
    assert "edge_heat = 0 W" in result["warnings"][1]
    assert "ageing = 1.25 and form = halved" in result["warnings"][2]
    assert not any("volume" in warning for warning in result["warnings"])
    assert "line 5: no model or formula takes rim" in result["warnings"][-1]
    thicker = cryoval.predict("s", DROP | {"thickness": "80 mm"}, rig="large", workspace=root)
    assert thicker.outputs["power"].value == pytest.approx(7.5, rel=1e-3)


def test_without_a_rig_the_first_warning_names_what_was_inherited(root):
    result = cryoval.predict("s", DROP | {"thickness": "40 mm"}, workspace=root)
    assert result.outputs["power"].value == pytest.approx(0.3, rel=1e-3)
    assert result.warnings[0].startswith("Inherited from the tested article: faces = 2, area = 0.01 m²")
    assert "another thickness" in result.warnings[0]
    assert "--rig NAME, which keeps only ageing of these" in result.warnings[0]
    same = cryoval.predict("s", DROP | {"thickness": "20 mm"}, workspace=root)
    assert same.warnings[0] == "faces is taken as 2, as in the study's data."


@pytest.mark.parametrize("folder", ["format-1-families", "format-2"])
def test_so_it_does_for_constants_that_a_release_accepted(tmp_path, folder):
    shutil.copytree(REPOSITORY / "tests" / folder / "accepted", tmp_path / "accepted")
    given = {"warm_temperature": 290, "cold_temperature": 77, "shields": 20}
    wall = {"time": [0, 10], "heat_flux": 1000, "structure_thickness": "9 mm"}
    first = cryoval.predict("structure.wall", wall, study="wall", workspace=tmp_path).warnings[0]
    assert "Inherited" in first and "structure_density = 8930" in first
    write(tmp_path, {"rigs/new.toml": 'layer_density = "10 1/cm"'})
    by_rig = cryoval.predict("insulation.mli", given, study="mli", rig="new", workspace=tmp_path)
    by_hand = cryoval.predict(
        "insulation.mli", given | {"layer_density": 1000}, study="mli", workspace=tmp_path
    )
    assert by_rig.outputs == by_hand.outputs


def test_the_error_of_a_fact_cancels_on_the_tested_rig_and_adds_on_another(root):
    write(root, {"rigs/twin.toml": FILES["rigs/small.toml"]})
    (tested,), (twin,) = (
        cryoval.budget("s", conditions=DROP, rig=x, workspace=root) for x in ("small", "twin")
    )
    assert tested.uncertainty / tested.value < 0.002
    assert twin.uncertainty / twin.value == pytest.approx(0.05 * 2**0.5, rel=0.02)
    assert cli("budget", "s", "drop=40 K", "--rig", "small", "--same-rig", "-w", root).status == 0


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ('thickness = "4 mm"', (), 'needs area. Give each as name="value unit", or in rigs/new.toml'),
        ('thickness = "4 mm"\narea = "1 m^2"\nface = 2', (), "line 3: face: no model or formula takes this"),
        ('thickness = "4 kg"', (), "new.toml, line 1: thickness"),
        ('thickness = "4 mm"\narea = "1 m^2"', ("--same-rig",), "none of its tables names the rig new"),
    ],
)
def test_what_a_rig_lacks_or_has_wrong_is_refused(root, text, options, message):
    result = cli(
        "predict", "s", "drop=40 K", "--rig", "new", *options, "-w", write(root, {"rigs/new.toml": text})
    )
    assert result.status == 2
    assert message in result.err
