"""What counts as new evidence at the gate, and for how much. Data are synthetic."""

import shutil

import cryoval
import numpy as np
import pytest
from helpers import synthetic, write
from scipy import signal, stats

STUDY = 'formula = "a*x"\noutput = "y"\nfit.a = {}\nbootstrap = 0\nfolds = 3\n'
X = np.arange(1.0, 13)
Y = (2 * X + np.random.default_rng(0).normal(0, 0.05, len(X))).round(3)
LOGS = """
    evidence = "synthetic"
    [tables.logs]
    files = "{run}.csv"
    key = ["run", "time"]
    columns.run = { from = "{run}", text = true }
    columns.time = { from = "time", unit = "s" }
    columns.x = { from = "power", unit = "W" }
    columns.y = { from = "rise", unit = "delta_K" }
    [tables.data]
    summarises = "logs"
    steady = { of = ["y"], by_step = true }
    [tables.means]
    summarises = "logs"
    reductions = [{ summary = "mean", of = "x", column = "x" }, { summary = "mean", of = "y", column = "y" }]
"""
RESISTANCES = {5: 2.01, 6: 1.98, 7: 2.02, 8: 1.99, 9: 2.0}  # K/W, by the power of each accepted log


def change(root):
    return cryoval.diff(workspace=root)["s"]


def with_log(root, power, resistance, later=(), name=None):
    """`later` holds the power and the rise of each reading after the first 200."""
    rise = resistance * power * (1 - np.exp(-np.arange(200) / 8))
    readings = np.array([*((power, y) for y in rise), *later])
    readings[:, 1] += np.random.default_rng(power).normal(0, 0.01, len(readings))
    rows = "".join(f"{10 * n},{x},{y:.3f}\n" for n, (x, y) in enumerate(readings))
    return write(root, {f"raw_data/c/{name or power}.csv": "time,power,rise\n" + rows})


@pytest.fixture(scope="module")
def accepted(tmp_path_factory):
    files = {"raw_data/c/campaign.toml": LOGS, "models/s.toml": 'data = "c/data"\n' + STUDY}
    root = write(tmp_path_factory.mktemp("logs"), files)
    for power, resistance in RESISTANCES.items():
        with_log(root, power, resistance)
    cryoval.accept("s", workspace=root)
    return root


@pytest.fixture
def logs(accepted, tmp_path):
    return shutil.copytree(accepted, tmp_path / "logs")


def test_a_summary_of_the_logs_that_were_tested_is_no_unexamined_table(logs):
    found = change(with_log(logs, 4, 2.0))
    assert (found.gate, found.new_rows, found.warnings) == ("passed", 1, [])


def test_logs_that_grow_or_are_copied_do_not_dilute_a_bad_one(logs):
    alone = change(with_log(logs, 10, 2.1))
    for power, resistance in RESISTANCES.items():
        with_log(logs, power, resistance, [(power, power * resistance)] * 5)
    grown = change(logs)
    copied = change(with_log(with_log(logs, 5, 2.01), 5, 2.01, name="copy"))
    for found in (alone, grown, copied):
        assert (found.gate, found.new_rows) == ("failed", 1)
        assert found.chance == pytest.approx(alone.chance, rel=0.05)


def test_a_log_that_leaves_its_steady_state_is_named_unless_it_cools_down(logs):
    for falling in (1, -1):
        (warning,) = change(with_log(logs, 9, 2, [(9, 18 + falling * n) for n in range(1, 11)])).warnings
        assert "raw_data/c/9.csv, line 202" in warning and "y leaves its steady value" in warning
    cryoval.accept("s", workspace=logs)
    assert change(logs).warnings == []
    found = change(with_log(logs, 8, 1.99, [(0, 15.92 * 0.9**n) for n in range(1, 11)]))
    assert (found.failures, found.warnings) == ([], [])


def test_a_cumulative_file_added_again_is_judged_by_its_new_rows_alone(tmp_path):
    cryoval.accept("s", workspace=synthetic(tmp_path, {"x": X, "y": Y}, STUDY))
    found = change(synthetic(tmp_path, {"x": X[::-1], "y": Y[::-1]}, STUDY, campaign="again"))
    assert found.gate == "nothing new" and "12 rows as new" in found.warnings[0]
    x, y = [10.5, 11.5, 12.5], [21.15, 23.16, 25.17]
    alone = change(synthetic(tmp_path, {"x": x, "y": y}, STUDY, campaign="again"))
    for start in (0, 3):
        columns = {"x": [*X[start:], *x], "y": [*Y[start:], *y]}
        found = change(synthetic(tmp_path, columns, STUDY, campaign="again"))
        assert (found.gate, found.new_rows) == ("failed", 3)
        assert found.chance == pytest.approx(alone.chance, rel=0.01)
    # Two readings may come again by chance.
    found = change(synthetic(tmp_path, {"x": X[:2], "y": Y[:2]}, STUDY, campaign="again"))
    assert (found.gate, found.new_rows) == ("passed", 2)


def test_one_bad_test_among_many_fails_with_the_chance_of_its_studentized_residual(tmp_path):
    """The expected value is that of the mean-shift outlier test in ordinary least squares, with Bonferroni's factor."""
    cryoval.accept("s", workspace=synthetic(tmp_path, {"x": X[:5], "y": Y[:5]}, STUDY))
    scatter = np.sqrt(np.linalg.lstsq(X[:5, None], Y[:5])[1][0] / 4)
    x = np.linspace(1.1, 4.9, 20)
    y = x * (X[:5] @ Y[:5]) / (X[:5] @ X[:5]) + scatter * (np.resize([1, -1], 20) + 7 * (np.arange(20) == 6))
    found = change(synthetic(tmp_path, {"x": x, "y": y}, STUDY, campaign="next"))
    others, values = np.delete([*x, *X[:5]], 6), np.delete([*y, *Y[:5]], 6)
    (slope,), (squares,), *_ = np.linalg.lstsq(others[:, None], values)
    t = (y[6] - slope * x[6]) / np.sqrt(squares / 23 * (1 + x[6] ** 2 / (others @ others)))
    assert found.gate == "failed" and "one test (raw_data/next/data.csv, line 8)" in found.failures[0]
    assert found.chance == pytest.approx(2 * stats.t.sf(t, 23) * 20 / 0.05, rel=0.1)


def test_a_log_with_wandering_noise_passes_as_it_grows_and_fails_when_it_steps(tmp_path):
    """Each error keeps 0.9 of the one before. Taken as independent, about half of such logs failed."""
    study = STUDY.replace("a*x", "a*x + b") + "fit.b = {}\nstarts = 1\n"

    def with_readings(root, y):
        columns = {"time": 10 * np.arange(len(y)), "x": x[: len(y)], "y": y.round(5)}
        return synthetic(root, columns, study, {"time": 'unit = "s"'}, table='key = "time"')

    x, gates = (5 + np.sin(np.arange(330) / 30)).round(4), []
    for seed in range(3):
        noise = signal.lfilter([np.sqrt(0.19)], [1, -0.9], np.random.default_rng(seed).normal(size=430))[100:]
        y, root = 2 * x + 0.01 * noise, tmp_path / str(seed)
        cryoval.accept("s", workspace=with_readings(root, y[:300]))
        gates.append(change(with_readings(root, y)).gate)
    assert gates == ["passed"] * 3
    assert change(with_readings(root, y + 0.05 * (np.arange(330) >= 300))).gate == "failed"


def test_a_table_far_from_a_narrow_range_is_not_taken_for_the_studys(tmp_path):
    units = {"x": 'unit = "W"', "y": 'unit = "ohm"'}
    study = STUDY.replace("a*x", "a*x + b") + "fit.b = {}\n"
    cryoval.accept("s", workspace=synthetic(tmp_path, {"x": X, "y": 10 + Y / 1e4}, study, units))
    manifest = '[tables.t]\nfile = "t.csv"\ncolumns.p = { from = "P", unit = "W" }\ncolumns.r = { from = "R", unit = "ohm" }'
    for resistance, gate in ((10.01, "not judged"), (25, "nothing new")):
        files = {
            "raw_data/b/campaign.toml": manifest,
            "raw_data/b/t.csv": f"P,R\n3,{resistance}\n5,{resistance}\n",
        }
        assert change(write(tmp_path, files)).gate == gate
