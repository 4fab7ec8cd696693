"""A model gains new physics, and accepted constants go on predicting what they did. Data are synthetic."""

import json
import math
import shutil
from dataclasses import replace

import cryoval
import numpy as np
import pytest
from cryoval.pipeline.workspace import catalogue
from helpers import REPOSITORY, cli, synthetic, write

MODEL = """
import numpy as np
from cryoval import Quantity, model

@model("line", inputs={{"x": Quantity(), "zero": {zero}}}, outputs={{"y": Quantity()}},
       parameters={{"a": Quantity(default=1), "power": Quantity(default={power}), {form}}})
def line(x, a, power, zero, form="straight"):
    return {{"y": a * (x**power if form == "straight" else np.sqrt(x)) + np.nan_to_num(zero)}}
"""
FIRST = {"power": 1, "form": "", "zero": "Quantity(optional=True)"}
CHANGES = {
    "power = 1 (now 2)": {"power": 2},
    "zero = none (now 5)": {"zero": "Quantity(default=5)"},
    "form = straight (now root)": {
        "form": '"form": Quantity(default="root", former="straight", choices=("straight", "root"))'
    },
}
X = np.arange(1.0, 9)


def measure(root, campaign, slope):
    y = slope * X * np.random.default_rng(len(campaign)).lognormal(0, 0.02, len(X))
    synthetic(
        root, {"x": X, "y": y}, 'model = "line"\nfit.a = {}', {"y": "relative_uncertainty = 0.02"}, campaign
    )


@pytest.mark.parametrize(("said", "change"), CHANGES.items())
def test_a_new_default_reaches_a_user_only_when_the_study_is_accepted_again(tmp_path, said, change):
    def predicted():
        return cryoval.predict("s", {"x": 20}, study="s", workspace=tmp_path)

    measure(write(tmp_path, {"models/line.py": MODEL.format(**FIRST)}), "first", 2)
    cryoval.accept("s", workspace=tmp_path)
    before = predicted()
    write(tmp_path, {"models/line.py": MODEL.format(**FIRST | change)})
    assert predicted().outputs == before.outputs
    assert [text for text in predicted().warnings if text not in before.warnings and said in text]

    measure(tmp_path, "second", 2)
    result = cli("diff", "--gate", "-w", tmp_path)
    assert result.status == 0 and said in result.out and "Scored blind" in result.out
    measure(tmp_path, "second", 2.4)
    assert "contradict" in cryoval.diff(workspace=tmp_path)["s"].failures[0]

    cryoval.accept("s", workspace=tmp_path)
    assert predicted().outputs["y"].value != pytest.approx(44, rel=0.1)
    assert not any("newer form" in text for text in predicted().warnings)


def test_a_file_of_format_1_gets_the_defaults_of_format_1(tmp_path, monkeypatch):
    """The bundled MLI model is given another default, as a later release might give it."""
    root = shutil.copytree(REPOSITORY / "tests/format-1-families", tmp_path / "w")
    was = json.loads((root / "predictions.json").read_text())["mli"]
    model = catalogue.bundled()["insulation.mli"]
    factor = model.parameters["radiation_factor"]
    newer = {**model.parameters, "radiation_factor": replace(factor, default=3, former=factor.default)}
    monkeypatch.setitem(catalogue.bundled(), model.name, replace(model, parameters=newer))

    result = cryoval.predict("mli", was["conditions"], study="mli", workspace=root)
    assert math.isclose(result.outputs["heat_flux"].value, was["outputs"]["heat_flux"]["value"], rel_tol=1e-9)
    assert "radiation_factor = 1 (now 3)" in result.warnings[0]
    (change,) = cryoval.diff("mli", workspace=root).values()
    assert not change.fails and abs(change.parameters["conduction_factor"].standard_errors) < 0.2

    first = json.loads((root / "accepted/mli.json").read_text())["versions"][0]
    assert cryoval.accept("mli", workspace=root).calibration.defaults["radiation_factor"] == 3
    stored = json.loads((root / "accepted/mli.json").read_text())
    assert stored["format"] == 3 and stored["versions"][0]["parameters"] == first["parameters"]
