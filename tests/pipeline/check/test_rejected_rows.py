"""A row that fails a check reaches no other row. Data are synthetic, and the expected values are worked by hand."""

import json

import cryoval
import numpy as np
import pytest
from helpers import cli, synthetic, write

TIME, TEMPERATURE = np.arange(6.0), np.array([150, 50, 48, 150, np.nan, 42])
SUITE = {
    "expectations": [
        {"type": "expect_column_values_to_be_between", "kwargs": {"column": "t", "max_value": 99}}
    ]
}
WAYS = {
    "exclusions": 'exclusions = [{ line = 2, reason = "r" }, { line = 5, reason = "r" }]',
    "suite": 'suite = "own.json"',
    "checks": 'checks = [{ name = "cool", column = "t", value = "t", max = 99 }]',
}
CALCULATED = """
joins = [{ on = "time", columns = { filled = "t" } }]
reductions = [
    { summary = "first", of = "t", column = "start" },
    { formula = "start - filled", column = "drop", unit = "" },
]
"""


def log(root, table, study='formula = "a*time"\noutput = "drop"\nfit.a = {}\nbootstrap = 0'):
    columns = {"time": TIME, "t": ["" if np.isnan(x) else x for x in TEMPERATURE]}
    synthetic(root, columns, study, {"time": 'unit = "s"'}, table=f'key = "time"\n{table}')
    return write(root, {"raw_data/lab/own.json": json.dumps(SUITE)})


@pytest.mark.parametrize("way", WAYS)
def test_a_summary_and_a_join_that_fills_gaps_pass_over_it_however_it_is_rejected(tmp_path, way):
    frame = cryoval.table("lab/data", workspace=log(tmp_path, WAYS[way] + CALCULATED))
    used = frame[frame["_kept_out"].isna()]
    assert used["time"].tolist() == [1, 2, 4, 5] and used["drop"].tolist() == pytest.approx([0, 2, 6, 8])
    slope = cryoval.fit(workspace=tmp_path, quick=True)["s"].parameters["a"].value
    assert slope == pytest.approx((2 * 2 + 4 * 6 + 5 * 8) / (1 + 4 + 16 + 25), rel=1e-5)


def test_the_findings_are_given_where_no_study_can_run(tmp_path):
    result = cli("run", "--direct", "--json", "-w", log(tmp_path, WAYS["checks"], 'model = "absent"'))
    assert result.status == 2 and [x["line"] for x in result.json["findings"]] == [2, 5]
