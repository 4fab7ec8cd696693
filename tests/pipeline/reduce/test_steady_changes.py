"""Steady points when a log grows, when a range is excluded from it, and when windows are set over each other.

The logs are synthetic, with a reading a minute. The expected values are those that they were made with.
"""

import cryoval
import numpy as np
import pandas as pd
import pytest
from cryoval.pipeline.base.account import stretches_of
from cryoval.pipeline.store.parquet import open_table
from helpers import write
from scipy.signal import lfilter

MANIFEST = """
evidence = "synthetic"
[tables.log]
file = "log.csv"
key = "time"
columns.time = { from = "time", unit = "min" }
columns.wall = { from = "wall", unit = "K" }
%s
[tables.p]
summarises = "log"
steady = { by_step = true%s }
%s
"""


def lagged(levels, lengths, lag, start=290.0, noise=0.02):
    keep = np.exp(-1 / lag)
    rises = np.repeat(np.array(levels, dtype=float) - start, lengths)
    scatter = np.random.default_rng(0).normal(0, noise, len(rises))
    return start + lfilter([0, 1 - keep], [1, -keep], rises) + scatter


def reduced(root, wall, of_log="", steady="", of_points=""):
    """The points by name, and what is stored with them."""
    readings = pd.DataFrame({"time": np.arange(len(wall)), "wall": wall}).to_csv(index=False)
    manifest = MANIFEST % (of_log, steady, of_points)
    write(root, {"raw_data/lab/campaign.toml": manifest, "raw_data/lab/log.csv": readings})
    points = cryoval.table("lab/p", workspace=root).set_index("_row")
    return points, open_table(root / "results/tables/lab/p.parquet").info


def excluding(what):
    return f'exclusions = [{{ {what}, reason = "No test point" }}]'


def test_an_exclusion_that_moves_as_the_log_grows_has_a_warning(tmp_path):
    """The rest at 290 K becomes the first point when the second step is logged."""
    wall = lagged([290, 300, 310], 400, 10)
    points, info = reduced(tmp_path, wall[:800], of_points=excluding('row = "p"'))
    assert points["wall"]["p"] == pytest.approx(300, abs=0.01)
    assert "renamed_point" not in [x.check for x in info.remarks]
    reduced(tmp_path, wall, of_points=excluding('row = "p"'))
    (finding,) = cryoval.check(workspace=tmp_path).to_dict("records")
    assert (finding["check"], finding["row"]) == ("renamed_point", "p")
    assert "takes out the plateau from 0 to 2" in finding["message"]


@pytest.mark.parametrize("name", ["p", "p (2)", "p (4)"])
def test_an_exclusion_whose_name_never_moved_has_none(tmp_path, name):
    wall = lagged([300, 310, 305, 330], 200, 8)
    assert not reduced(tmp_path, wall, of_points=excluding(f'row = "{name}"'))[1].remarks


@pytest.mark.parametrize(
    ("wall", "excluded", "levels"),
    [
        (lagged([30, 4], 600, 20), 'to = "200 min"', {"p": 30, "p (2)": 4}),
        (lagged([290, 300, 310], 400, 10), 'from = "801 min"', {"p": 290, "p (2)": 300}),
    ],
)
def test_an_excluded_range_takes_no_point_whose_window_it_does_not_touch(tmp_path, wall, excluded, levels):
    points, info = reduced(tmp_path, wall, excluding(excluded))
    assert points["wall"].to_dict() == pytest.approx(levels, abs=0.01) and not info.remarks


@pytest.mark.parametrize(
    ("second", "ends", "checks"),
    [
        ((200, 400), [[200, 400]], ["duplicate"]),
        ((250, 300), [[200, 400]], ["duplicate"]),
        ((300, 500), [[200, 400], [401, 500]], ["duplicate"]),
        ((400, 500), [[200, 400], [400, 500]], []),
    ],
)
def test_windows_that_are_set_by_hand_share_no_readings(tmp_path, second, ends, checks):
    windows = ", ".join(
        f'{{ from = "{start} min", to = "{end} min" }}' for start, end in ((200, 400), second)
    )
    points, info = reduced(tmp_path, lagged([300], 600, 10), steady=f", windows = [{windows}]")
    assert (points[["window_start", "window_end"]] / 60).values.tolist() == ends
    assert [x.check for x in info.remarks] == checks


@pytest.mark.parametrize("left", [np.exp(-np.arange(600) / 60), np.clip(1 - np.arange(600) / 200, 0, 1)])
def test_a_window_leaves_out_a_slow_approach_that_is_small_beside_its_step(tmp_path, left):
    """With the approach, the mean would be about 0.03 K too high."""
    wall = lagged([4], 600, 2) + 0.4 * left
    (point,) = reduced(tmp_path, wall)[0].to_dict("records")
    assert abs(point["wall"] - 4) < min(0.01, 3 * point["wall__u"])


def test_only_a_step_of_a_few_readings_is_labelled_too_short(tmp_path):
    """The log ends 20 readings into its last step, and then 8."""
    for readings, label in ((20, "still settling"), (8, "too short")):
        _, info = reduced(tmp_path, lagged([300, 310, 320], [400, 400, readings], 20))
        assert stretches_of(info.accounts)[-1].label == label
