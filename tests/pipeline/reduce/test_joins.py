"""Joins, and the way back from a calculated value to its file. Data are synthetic."""

import re

import cryoval
import numpy as np
import pytest
from helpers import cli, write


def test_channels_and_a_calibration_table_are_joined_and_traced(tmp_path):
    manifest = """
        [tables.slow]
        file = "slow.csv"
        columns.when = { from = "when", timestamp = true }
        columns.p = { from = "p", unit = "kPa", uncertainty = 1 }

        [tables.curve]
        file = "curve.csv"
        columns.r = { from = "r", unit = "ohm" }
        columns.temperature = { from = "T", unit = "K" }

        [tables.fast]
        file = "fast.csv"
        columns.day = { from = "day", text = true }
        columns.time = { from = "time", timestamp = true, date_column = "day" }
        columns.r = { from = "r", unit = "ohm", uncertainty = 0.5 }
        joins = [{ table = "slow", on = "time", their = "when", columns = ["p"] }, { table = "curve", on = "r", columns = ["temperature"] }]
        reductions = [{ formula = "p / temperature", column = "ratio", unit = "Pa/K" }]
    """
    files = {
        "campaign.toml": manifest,
        "slow.csv": "when,p\n2024-03-14 09:00:10,100\n2024-03-14 09:00:50,140\n",
        "curve.csv": "r,T\n100,280\n20,80\n",
        "fast.csv": "day,time,r\n2024-03-14,09:00:00,20\n2024-03-14,09:00:20,60\n2024-03-14,09:00:50,101\n",
    }
    write(tmp_path / "raw_data/c", files)
    table = cryoval.table("c/fast", workspace=tmp_path)
    assert table["p"].tolist() == pytest.approx([np.nan, 110e3, 140e3], nan_ok=True)
    assert table["temperature"].tolist() == pytest.approx([80, 180, np.nan], nan_ok=True)
    assert table["temperature__u"][1] == pytest.approx(0.5 * 200 / 80)
    pressure = cli("trace", "c/fast", 2, "ratio", "-w", tmp_path, "--json").json["sources"][0]
    assert [(entry["file"], entry["line"], entry["text"]) for entry in pressure["sources"]] == [
        ("raw_data/c/fast.csv", 3, "09:00:20"),
        ("raw_data/c/slow.csv", 2, "100"),
        ("raw_data/c/slow.csv", 3, "140"),
    ]
    write(tmp_path / "raw_data/c", {"slow.csv": files["slow.csv"].replace("140", "180")})
    assert cryoval.table("c/fast", workspace=tmp_path)["p"][1] == pytest.approx(120e3)


def test_a_reduced_log_and_a_corrected_cell_are_traced(examples):
    said = cli("trace", "synthetic-boiloff/heat", "heat", "conductivity", "-w", examples).out
    assert re.search(r"standard_flow, \d+ rows  raw_data/synthetic-boiloff/log.tsv, lines \d+ to 579", said)
    assert re.search(r"thickness = .*campaign.toml, line \d+: '20 ± 1 mm'", said)
    cell = cryoval.trace("bott-1983/table2", 20, "frost_density", workspace=examples)
    assert (cell.line, cell.text) == (7, "0.1 + 0.06") and "Corrected to" in cell.note
