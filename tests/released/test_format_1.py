"""What users stored with the first release. Its code made both fixtures: never make them again."""

import json
import shutil

import cryoval
import numpy as np
import pandas as pd
import pytest
from cryoval.pipeline.store.parquet import open_table
from helpers import REPOSITORY, cli

FAMILIES = REPOSITORY / "tests/format-1-families"
PREDICTED = json.loads((FAMILIES / "predictions.json").read_text(encoding="utf-8"))


@pytest.fixture
def families(tmp_path):
    return shutil.copytree(FAMILIES, tmp_path / "w")


def test_the_frost_workspace_still_opens(tmp_path):
    root = shutil.copytree(REPOSITORY / "tests/format-1", tmp_path / "w")
    (stored,) = json.loads((root / "accepted/rate.json").read_text())["versions"]
    table = open_table(root / "results/tables/rig/runs.parquet").whole()
    assert table.column("air_temperature")[0] == pytest.approx(291.15)
    weather = {"air_temperature": "14 degC", "relative_humidity": "90 %", "foam_thickness": "0.5 in"}
    ours = cryoval.predict("rate", weather, study="rate", workspace=root)
    factor = {"mass_transfer_factor": stored["parameters"]["mass_transfer_factor"]["value"]}
    plain = cryoval.predict("frost.heat_balance", weather | factor)
    assert ours.outputs["frost_mass_rate"].value == plain.outputs["frost_mass_rate"].value
    assert ours.constants.startswith("accepted version 1") and ours.outputs["frost_mass_rate"].interval
    result = cli("run", "--direct", "--gate", "-w", root, "--json")
    assert result.status == 0 and result.json["changes"][0]["blind"] is None


def test_stored_tables_open_whole_and_their_manifests_give_the_same_values(families):
    paths = sorted((FAMILIES / "results/tables/lab").glob("*.parquet"))
    assert len(paths) == 7
    for path in paths:
        stored, file = pd.read_parquet(path), open_table(path)
        assert file.is_intact()
        pd.testing.assert_frame_equal(file.whole().as_frame(), stored, check_dtype=False)
        now, values = cryoval.table(f"lab/{path.stem}", workspace=families), list(file.info.columns)
        assert set(stored) <= set(now)
        pd.testing.assert_frame_equal(now[values], stored[values], rtol=1e-9)


def test_every_family_passes_its_gate_and_its_accepted_file_is_left_alone(families):
    result = cli("diff", "--gate", "-w", families, "--json")
    assert result.status == 0
    assert {change["name"]: change["blind"] for change in result.json["studies"]} == dict.fromkeys(PREDICTED)
    for path in FAMILIES.glob("accepted/*.json"):
        assert (families / "accepted" / path.name).read_bytes() == path.read_bytes()


@pytest.mark.parametrize("study", PREDICTED)
def test_accepted_constants_predict_what_they_did(families, study):
    result = cryoval.predict(study, PREDICTED[study]["conditions"], study=study, workspace=families)
    assert result.constants.startswith("accepted version 1")
    for name, was in PREDICTED[study]["outputs"].items():
        for part, expected in was.items():
            now, then = (np.array(x, dtype=float) for x in (getattr(result.outputs[name], part), expected))
            assert now == pytest.approx(then, rel=1e-3, abs=1e-9, nan_ok=True), (name, part)
