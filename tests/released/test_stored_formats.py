"""What users stored with each release. That release's own code made its fixtures: never make them again."""

import json
import lzma
import shutil

import cryoval
import numpy as np
import pandas as pd
import pytest
from cryoval.pipeline.store.parquet import open_table
from helpers import REPOSITORY, cli

TABLES = {"format-1-families": 7, "format-2": 10}
PREDICTED = {
    name: json.loads((REPOSITORY / "tests" / name / "predictions.json").read_text(encoding="utf-8"))
    for name in TABLES
}


def copy_of(name, folder):
    """A long log is kept compressed, since it is over 8 MiB."""
    root = shutil.copytree(REPOSITORY / "tests" / name, folder / "w")
    for packed in root.glob("raw_data/*/*.xz"):
        packed.with_suffix("").write_bytes(lzma.decompress(packed.read_bytes()))
    return root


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


@pytest.mark.parametrize("name", TABLES)
def test_stored_tables_open_whole_and_their_manifests_give_the_same_values(tmp_path, name):
    root, paths = (
        copy_of(name, tmp_path),
        sorted(REPOSITORY.glob(f"tests/{name}/results/tables/lab/*.parquet")),
    )
    assert len(paths) == TABLES[name]
    for path in paths:
        stored, file = pd.read_parquet(path), open_table(path)
        assert file.is_intact()
        opened = file.whole().as_frame()
        if file.is_long:  # it leaves out text that the values give, and opening it fills that in
            assert opened["wall__text"][0] == f"{stored['wall'][0]:.2f}" and opened["_row"][7] == "7"
            stored = stored.drop(columns=stored.filter(regex="__text$|^_row$").columns)
        pd.testing.assert_frame_equal(opened[stored.columns], stored, check_dtype=False)
        now, values = cryoval.table(f"lab/{path.stem}", workspace=root), list(file.info.columns)
        assert set(stored) <= set(now)
        pd.testing.assert_frame_equal(now[values], stored[values], rtol=1e-9)
        assert list(now["_row"]) == list(opened["_row"])


@pytest.mark.parametrize("name", TABLES)
def test_every_family_passes_its_gate_and_its_accepted_file_is_left_alone(tmp_path, name):
    root = copy_of(name, tmp_path)
    result = cli("diff", "--gate", "-w", root, "--json")
    assert result.status == 0
    assert {change["name"]: change["blind"] for change in result.json["studies"]} == dict.fromkeys(
        PREDICTED[name]
    )
    for path in REPOSITORY.glob(f"tests/{name}/accepted/*.json"):
        assert (root / "accepted" / path.name).read_bytes() == path.read_bytes()


@pytest.mark.parametrize(("name", "study"), [(name, study) for name in TABLES for study in PREDICTED[name]])
def test_accepted_constants_predict_what_they_did(tmp_path, name, study):
    root, released = copy_of(name, tmp_path), PREDICTED[name][study]
    result = cryoval.predict(study, released["conditions"], study=study, workspace=root)
    assert result.constants.startswith("accepted version 1")
    for output, was in released["outputs"].items():
        for part, expected in was.items():
            now, then = (np.array(x, dtype=float) for x in (getattr(result.outputs[output], part), expected))
            assert now == pytest.approx(then, rel=1e-3, abs=1e-9, nan_ok=True), (output, part)
