"""What is found in made-up tables that name no schema, and what is rightly not found."""

import cryoval
import numpy as np
import pytest
from helpers import case, cli, synthetic
from pytest import approx


def found(root):
    return cryoval.check(workspace=root)[["severity", "check", "line"]].values.tolist()


def test_a_code_below_absolute_zero_is_an_error(tmp_path):
    assert found(case("below-zero", tmp_path)) == [["error", "over_range", 3]]


@pytest.mark.parametrize(
    "name, unit, values, check",
    [
        ("wall", "degC", [20, -300, 21], "impossible"),
        ("pressure", "kPa", [100, -5, 101], "impossible"),
        ("tank", "psia", [15, -1, 16], "impossible"),
        ("wall", "degC", [20, 3276.7, 21], "over_range"),
        ("flow", "g/s", [2, 9999, 3], "over_range"),
        ("dT", "K", [1, -2, 1], None),
        ("dp", "kPa", [1, -2, 1], None),
        ("stress", "MPa", [100, -200, 1], None),
        ("pressure", "Pa", [5000, 9999, 12000], None),
    ],
)
def test_a_value_that_cannot_be_a_reading(tmp_path, name, unit, values, check):
    root = synthetic(tmp_path, {name: values}, "", {name: f'unit = "{unit}"'})
    assert found(root) == ([["error", check, 3]] if check else [])


def test_a_reduction_that_gives_no_number_is_a_finding_on_that_row(tmp_path):
    assert found(case("no-answer", tmp_path)) == [["warning", "no_result", 3], ["warning", "no_result", 4]]


def test_a_coarse_channel_that_creeps_is_not_stuck(tmp_path):
    assert found(case("stuck", tmp_path)) == []


def test_many_warnings_of_one_cause_are_one(tmp_path):
    cells = [f"{value:.2f}" for value in np.random.default_rng(0).normal(80, 0.1, 300)]
    cells[20:270] = ["OPEN"] * 250
    root = synthetic(
        tmp_path, {"time": np.arange(300), "wall": cells}, "", {"time": 'unit = "s"', "wall": 'unit = "K"'}
    )
    (finding,) = cli("check", "--json", "-w", root).json["findings"]
    assert (finding["check"], finding["line"], finding["count"]) == ("open_sensor", 22, 250)


def test_a_join_on_a_loop_is_refused(tmp_path):
    result = cli("ingest", "-w", case("loop-join", tmp_path))
    assert result.status == 2 and "k.csv, line 5, turns back" in result.err


def test_a_clock_with_too_few_digits(tmp_path):
    root = case("repeated-clock", tmp_path)
    assert cryoval.table("a/scan", workspace=root)["latent_heat"][0] == approx(28600, rel=5e-3)
    assert [check for _, check, _ in found(root)] == ["coarse_clock"]


def test_a_setting_that_comes_back_is_a_new_run(tmp_path):
    table = cryoval.table("rig/steps", workspace=(root := case("steps", tmp_path)))
    assert table["drop"].tolist() == approx([4.99, 10.00, 15.01, 10.01, 4.99], abs=0.006)
    assert cryoval.trace("rig/steps", "20 (2)", "drop", workspace=root).sources[0].line == 542
