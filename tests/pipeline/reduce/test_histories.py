"""Models that follow a run in time, and reductions of logs. All data are synthetic."""

import cryoval
import numpy as np
import pytest
from helpers import cli, synthetic, write

MODELS = """
import numpy as np
from scipy.integrate import cumulative_trapezoid
from cryoval import Impossible, Quantity, model

HISTORY = Quantity(history=True)

@model("tank", inputs={"t": HISTORY, "flow": HISTORY, "start": Quantity()}, parameters={"k": Quantity(default=1)},
       outputs={"level": Quantity()}, curves={"gains": Quantity()})
def tank(t, flow, start, k, gains):
    if start < 0:
        raise Impossible("start is below empty.")
    return {"level": start + k * (1 if gains is None else gains.sum()) * cumulative_trapezoid(flow, t, initial=0)}

@model("late_mean", inputs={"t": HISTORY, "flow": HISTORY},
       outputs={"mean": Quantity(), "window_start": Quantity(), "window_end": Quantity()})
def late_mean(t, flow):
    return {"mean": flow[t >= 5].mean(), "window_start": 5, "window_end": t[-1]}
"""
T = np.tile(np.arange(21.0), 5)
RUN = np.repeat(np.arange(5), 21)
FLOW = RUN + 1.0
LEVEL = RUN + 2 * FLOW * T + np.random.default_rng(0).normal(0, 0.01, len(T))
STUDY = 'model = "tank"\nfit.k = {}\nbootstrap = 20\n'


def log(root, study=STUDY, table="", settings=None, **changes):
    columns = {"run": RUN, "t": T, "flow": FLOW, "start": RUN, "level": LEVEL} | changes
    write(root, {"models/mine.py": MODELS})
    return synthetic(
        root, columns, study, {"t": 'unit = "1"', **(settings or {})}, table='key = ["run", "t"]\n' + table
    )


def test_runs_are_fitted_resampled_and_held_out_whole(tmp_path):
    # The early rows are not compared, and must still be integrated over.
    study = STUDY + 'exclude = [{ where = "t < 10", reason = "r" }]'
    result = cli(
        "report",
        "-w",
        log(tmp_path, study, settings={"flow": "uncertainty = 1e-4", "level": "uncertainty = 0.01"}),
        "--json",
    )
    (score,) = result.json["studies"]
    assert score["hold_out"] == "each of 5 groups left out in turn" and score["outputs"]["level"]["n"] == 55
    assert score["parameters"]["k"]["intervals"]["bootstrap"] == pytest.approx([2, 2], abs=1e-3)
    assert score["outputs"]["level"]["held_out"]["rmse"] < 0.02
    assert "Traces of level" in (tmp_path / "results/report.html").read_text()


def test_a_curve_from_another_table_feeds_the_model_and_its_predictions(tmp_path):
    files = {
        "raw_data/c/g.csv": "g\n1\n3\n",
        "raw_data/c/campaign.toml": '[tables.g]\nfile = "g.csv"\ncolumns.g.from = "g"',
    }
    log(write(tmp_path, files), STUDY + 'curves.gains = "c/g/g"')
    assert cryoval.fit(workspace=tmp_path, quick=True)["s"].parameters["k"].value == pytest.approx(
        0.5, rel=1e-3
    )
    predicted = cryoval.predict(
        "tank", {"t": [0, 1, 2], "flow": 1, "start": 0}, study="s", workspace=tmp_path
    )
    assert predicted.outputs["level"].value == pytest.approx([0, 2, 4], rel=1e-3)


@pytest.mark.parametrize(
    ("start", "words"), [(-RUN, "start is below empty"), (T, "start changes within a run")]
)
def test_impossible_input_is_refused_by_name(tmp_path, start, words):
    with pytest.raises(cryoval.InputError, match=f"s.toml.*{words}"):
        cryoval.fit(workspace=log(tmp_path, start=start))


def test_a_log_is_summarised_by_run_without_its_bad_rows(tmp_path):
    flow = np.where((RUN == 1) & (T == 8), "oops", FLOW)
    root = log(tmp_path, flow=flow, settings={"flow": "uncertainty = 0.4, systematic_uncertainty = 0.05"})
    with (root / "raw_data/lab/campaign.toml").open("a") as manifest:
        manifest.write('[tables.runs]\nsummarises = "data"\nreductions = [{ model = "late_mean" }]')
    runs = cryoval.table("lab/runs", workspace=root)
    assert runs["mean"].tolist() == pytest.approx([1, 2, 3, 4, 5]) and "t" not in runs
    expected = np.hypot(0.4 / 4, 0.05)  # sixteen readings, and an error that they share
    assert runs["mean__u"].tolist() == pytest.approx([expected] * 5, rel=0.2)
    assert runs["mean__u_monte_carlo"].tolist() == pytest.approx([expected] * 5, rel=0.15)
    cli("report", "-w", root)
    assert "the shaded window was reduced" in (root / "results/report.html").read_text()


def test_the_monte_carlo_check_notices_where_first_order_fails(tmp_path):
    # At x = 0 the slope of x² is nothing, and its standard deviation is √2 u².
    square = 'reductions = [{ formula = "x**2", column = "y", unit = "1", draws = 4000 }]'
    synthetic(tmp_path, {"x": [10, 0]}, "", {"x": "uncertainty = 0.5"}, table=square)
    assert cryoval.table("lab/data", workspace=tmp_path)["y__u_monte_carlo"].tolist() == pytest.approx(
        [10, 2**0.5 / 4], rel=0.08
    )
    assert cryoval.check(workspace=tmp_path)[["check", "line"]].to_numpy().tolist() == [["monte_carlo", 3]]
