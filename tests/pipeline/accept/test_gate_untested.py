"""New data that the gate could not test are `not judged`, and ordinary gaps are no alarm. Data are synthetic."""

import cryoval
import numpy as np
import pytest
from helpers import STEADY_LOGS, cli, synthetic, write
from scipy import stats

X = np.arange(1.0, 9)
NOISE = 0.03 * np.array([1, -1, 0.5, -1.5, 1.2, 0.1, -0.7, 0.4])
Y, Z = (2 * X - NOISE).round(3).tolist(), (3 * X + NOISE).round(3).tolist()
LINE = 'formula = "a*x"\noutput = "y"\nfit.a = {}\nbootstrap = 0\nfolds = 3\nstarts = 1\n'
PAIR = 'model = "lab.pair"\nfit = { a = {}, b = {} }\nbootstrap = 0\nfolds = 3\nstarts = 1\n'
MODEL = """
from cryoval import Quantity, model

@model(
    "lab.pair",
    inputs={"x": Quantity("")},
    parameters={"a": Quantity("", default=1.0), "b": Quantity("", default=1.0)},
    outputs={"y": Quantity(""), "z": Quantity("")},
)
def pair(x, a, b):
    "Two lines."
    return {"y": a * x, "z": b * x}
"""


def change(root):
    return cryoval.diff(workspace=root)["s"]


def with_next(root, study, **columns):
    return change(synthetic(root, {"x": X} | columns, study, campaign="next"))


def accept_pair(root):
    synthetic(write(root, {"models/lab.py": MODEL}), {"x": X, "y": 2 * X + NOISE, "z": 3 * X - NOISE}, PAIR)
    cryoval.accept("s", workspace=root)


def accept_line(root, study=LINE):
    cryoval.accept("s", workspace=synthetic(root, {"x": X, "y": 2 * X + NOISE}, study))


def test_an_output_that_a_new_table_lacks_is_not_judged_until_it_is_declined(tmp_path):
    accept_pair(tmp_path)
    assert with_next(tmp_path, PAIR, y=Y, z=["", "", *Z[2:]]).gate == "passed"
    found = with_next(tmp_path, PAIR, y=Y, z=[""] * 7 + Z[7:])
    assert found.gate == "not judged" and "z was not tested in 7 of the 8 new rows" in found.failures[0]
    found = with_next(tmp_path, PAIR, y=Y)
    assert found.gate == "not judged" and "of next/data (the table has no column z)" in found.failures[0]
    declined = PAIR + 'decline = [{ table = "next/*", output = "z", reason = "No gauge" }]'
    assert with_next(tmp_path, declined, y=Y).gate == "passed"
    assert with_next(tmp_path, declined, z=Z).gate == "not judged"


def test_tables_may_go_on_differing_in_their_outputs_but_not_hide_one_under_another_name(tmp_path):
    synthetic(tmp_path, {"x": X + 0.5, "y": 2 * X + 1 + NOISE[::-1]}, PAIR, campaign="early")
    accept_pair(tmp_path)
    assert with_next(tmp_path, PAIR, y=Y).gate == "passed"
    synthetic(tmp_path, {"x": X, "y": Y, "z": 30 * X}, PAIR, campaign="next")
    manifest = tmp_path / "raw_data/next/campaign.toml"
    manifest.write_text(manifest.read_text().replace("z = {", "across = {"))
    assert "its heading is stored as across" in change(tmp_path).failures[0]


def test_a_limit_is_no_alarm_only_if_the_constants_agree_with_it(tmp_path):
    """The true values are 2, 4, … 16, with a scatter of 0.03."""
    accept_line(tmp_path)
    found = with_next(tmp_path, LINE, y=[*Y[:7], ">50"])
    assert found.gate == "not judged" and "data.csv, line 9" in found.failures[0]
    assert with_next(tmp_path, LINE, y=[*Y[:7], "<15"]).gate == "not judged"
    assert with_next(tmp_path, LINE, y=["<3", Y[1], *[">6.02"] * 6]).gate == "passed"


def test_an_old_where_that_removes_a_whole_new_table_is_not_judged_but_a_new_one_is_a_decision(tmp_path):
    study = LINE + 'exclude = [{ where = "x < 1.5", reason = "Moist" }]\n'
    accept_line(tmp_path, study)
    assert with_next(tmp_path, study, y=Y).gate == "passed"
    found = with_next(tmp_path, study, x=X / 1000, y=Y)
    assert found.gate == "not judged" and "No row of next/data was tested" in found.failures[0]
    for decided in (study.replace("1.5", "1.6"), study + 'decline = [{ table = "next/*", reason = "Wet" }]'):
        assert change(write(tmp_path, {"models/s.toml": 'data = "*/data"\n' + decided})).gate == "nothing new"


def test_accepted_rows_that_count_as_new_cannot_dilute_the_test_of_a_long_study(tmp_path, monkeypatch):
    monkeypatch.setattr("cryoval.pipeline.accept.content.MOST_VALUES", 5)
    accept_line(tmp_path)
    assert with_next(tmp_path, LINE, y=Y).gate == "passed"
    found = change(synthetic(tmp_path, {"x": X + 1e-4, "y": 2 * X + NOISE}, LINE))
    assert found.gate == "not judged" and "8 of the accepted rows have gone" in found.failures[0]


def test_accept_warns_that_the_gate_had_failed_and_records_it(tmp_path):
    accept_line(tmp_path)
    synthetic(tmp_path, {"x": X, "y": 2.1 * X + NOISE}, LINE, campaign="next")
    result = cli("accept", "s", "-w", tmp_path)
    assert result.status == 0 and "the gate had failed against version 1" in result.out
    assert "contradict the accepted constants" in (tmp_path / "accepted/s.json").read_text(encoding="utf-8")


def test_a_new_member_is_tested_with_the_degrees_of_freedom_of_the_accepted_members(tmp_path):
    """The reference is Student's t test of one more member, over the weight of 0.4 that the constants' test has."""
    study, accepted = LINE.replace("{}", '{ per = "campaign" }'), [2.0, 2.2]
    for name, slope in zip("ab", accepted, strict=True):
        synthetic(tmp_path, {"x": X, "y": slope * X + NOISE / 10}, study, campaign=name)
    cryoval.accept("s", workspace=tmp_path)
    for slope, gate in ((3.5, "passed"), (30, "failed")):
        t = (slope - np.mean(accepted)) / np.std(accepted, ddof=1) / np.sqrt(1.5)
        found = with_next(tmp_path, study, y=slope * X + NOISE[::-1] / 10)
        assert found.gate == gate and found.chance == pytest.approx(2 * stats.t.sf(t, 1) / 0.4, rel=0.1)


def test_a_steady_log_that_grows_and_runs_away_is_not_judged_even_if_its_end_was_unsettled_before(tmp_path):
    manifest = STEADY_LOGS

    def with_log(power, end=3000):
        time = np.arange(0, end, 10)
        rise = 2 * power * (1 - np.exp(-time / 100)) + 0.002 * (time - 3000).clip(0)
        rise += np.random.default_rng(power).normal(0, 0.01, len(time))
        rows = "".join(f"{t},{power},{y:.3f}\n" for t, y in zip(time, rise, strict=True))
        return write(tmp_path, {f"raw_data/c/r{power}.csv": "time,power,rise\n" + rows})

    write(tmp_path, {"raw_data/c/campaign.toml": manifest, "models/s.toml": 'data = "c/data"\n' + LINE})
    for power in (1, 2, 3, 4):
        with_log(power)
    for end in (6000, 7000):
        cryoval.accept("s", workspace=tmp_path)
        found = change(with_log(2, end))
        assert found.gate == "not judged" and "raw_data/c/r2.csv" in found.failures[0]
