"""What `add` drafts and `calibrate` gives, against a plain script of pandas and lmfit. The data are synthetic."""

import re

import cryoval
import lmfit
import numpy as np
import pandas as pd
import pytest
from helpers import cli, synthetic
from scipy.signal import lfilter

COOLING = "ambient + (343.15 - ambient) * exp(-time / tau)"
STUDY = f'formula = "{COOLING}"\noutput = "T"\nbootstrap = 0\nfit = {{ ambient = {{}}, tau = {{}} }}\n'


def cooling(lengths, slow_times=(900, 930, 950)):
    """Traces with two time constants, which a formula with one cannot follow."""
    generator, runs = np.random.default_rng(4), []
    for run, (count, slow) in enumerate(zip(lengths, slow_times, strict=True)):
        time = 20.0 * np.arange(count)
        rise = 38 * np.exp(-time / slow) + 9 * np.exp(-time / 130) + generator.normal(0, 0.04, count)
        runs.append(pd.DataFrame({"run": f"r{run}", "time": time, "T": (296.15 + rise).round(2)}))
    return pd.concat(runs, ignore_index=True)


def by_lmfit(data):
    model = lmfit.Model(lambda time, ambient, tau: ambient + (343.15 - ambient) * np.exp(-time / tau))
    return model.fit(data["T"], time=data["time"], ambient=300, tau=500).params


def fitted(root, data, more=""):
    synthetic(
        root,
        dict(data.items()),
        more + STUDY,
        {"run": "text = true", "time": 'unit = "s"', "T": 'unit = "K"'},
        table='key = ["run", "time"]',
    )
    return cli("fit", "-w", root, "--json").json["studies"][0]


@pytest.mark.parametrize("runs", [[(61, 61, 61)], [(120, 30, 30), (900, 600, 700)]])
def test_offsets_that_move_a_fit_show_both_and_one_setting_chooses(runs, tmp_path):
    data = cooling(*runs)
    plain, released = by_lmfit(data), fitted(tmp_path, data)
    tau = released["parameters"]["tau"]["value"]
    assert abs(tau / plain["tau"].value - 1) > 0.03
    (warning,) = (warning for warning in released["warnings"] if "moved the fit" in warning)
    shown = [float(value) for value in re.findall(r"tau = ([\d.]+\d)", warning)]
    assert shown == pytest.approx([tau, plain["tau"].value], rel=1e-4)
    assert "offsets = false" in warning
    kept, chosen = (fitted(tmp_path, data, f"offsets = {word}\n") for word in ("true", "false"))
    assert kept["parameters"]["tau"]["value"] == pytest.approx(tau)
    assert "moved the fit" not in " ".join(kept["warnings"] + chosen["warnings"])
    for name, constant in chosen["parameters"].items():
        assert constant["value"] == pytest.approx(plain[name].value, rel=1e-5)
        assert constant["stderr"] > plain[name].stderr


def test_a_plain_fit_knows_a_level_no_better_than_its_runs_do(tmp_path):
    """The mean of runs of equal length has the standard error of their means, with one degree of freedom less."""
    generator, run = np.random.default_rng(2), np.repeat(np.arange(5), 200)
    y = 10 + generator.normal(0, 1, 5)[run] + generator.normal(0, 0.1, 1000)
    study = 'formula = "level"\noutput = "y"\noffsets = false\nfit.level = {}\n'
    columns = {"run": run, "time": np.arange(1000) % 200, "y": y}
    root = synthetic(tmp_path, columns, study, table='key = ["run", "time"]')
    fit, means = cryoval.fit(workspace=root, quick=True)["s"], y.reshape(5, -1).mean(axis=1)
    assert fit.parameters["level"].stderr == pytest.approx(means.std(ddof=1) / np.sqrt(5), rel=0.01)
    assert fit.parameters["level"].degrees_of_freedom == pytest.approx(4, rel=0.05)
    assert fit.scatter["y"].between_groups == pytest.approx(means.std(ddof=1), rel=0.01)
    assert fit.scatter["y"].between_rows == pytest.approx(0.1, rel=0.1)


def test_what_add_drafts_is_the_line_of_pandas_and_lmfit(tmp_path):
    generator, logs = np.random.default_rng(5), []
    for run, count in enumerate((80, 25, 40), 1):
        time = 10.0 * np.arange(count)
        readings = 20 + run + 0.01 * run * time + generator.normal(0, 0.05, count)
        logs.append(pd.DataFrame({"Run": run, "Time (s)": time, "Plate (degC)": readings.round(3)}))
    pd.concat(logs).to_csv(file := tmp_path / "logs.csv", index=False)
    root = cryoval.init(tmp_path / "lab")
    assert cli("add", file, "--campaign", "rig", "-w", root).status == 0
    (fit,) = cryoval.fit(workspace=root, quick=True).values()
    data = pd.read_csv(file)
    plain = lmfit.models.LinearModel().fit(data["Plate (degC)"] + 273.15, x=data["Time (s)"]).params
    for name, constant in fit.parameters.items():
        assert constant.value == pytest.approx(plain[name].value, rel=1e-6)
        assert constant.stderr > 2 * plain[name].stderr


def test_calibrate_gives_the_constants_of_lmfit_and_its_errors_unless_the_rows_are_a_trace():
    traces = cooling((120, 15, 15))
    trace = traces.query("run == 'r0'")
    noise = np.random.default_rng(6).normal(0, 0.3, len(trace))
    points = trace.assign(T=300 + 43.15 * np.exp(-trace["time"] / 500) + noise)
    for data in (trace, points, traces):
        plain, found = by_lmfit(data), cryoval.calibrate(data, COOLING, "T")
        for name, constant in found.parameters.items():
            assert constant.value == pytest.approx(plain[name].value, rel=1e-5)
            ratio = constant.stderr / plain[name].stderr
            assert ratio == pytest.approx(1, rel=1e-3) if data is points else ratio > 3
        assert any("err together" in warning for warning in found.warnings) == (data is trace)
    grouped = cryoval.calibrate(traces, COOLING, "T", group="run", offsets=False)
    assert grouped.parameters["tau"].value == pytest.approx(by_lmfit(traces)["tau"].value, rel=1e-5)
    assert found.parameters["tau"].stderr == pytest.approx(grouped.parameters["tau"].stderr)


def test_the_error_of_a_slope_in_wandering_noise_is_near_the_true_one():
    """The true covariance of least squares is P V Pᵀ, where P is the design's pseudo-inverse and V that of the noise."""
    time, keep, generator = np.arange(400.0), 0.9, np.random.default_rng(7)
    pull = np.linalg.pinv(np.vander(time, 2))[0]
    true = np.sqrt(pull @ (keep ** np.abs(time - time[:, None]) / (1 - keep**2)) @ pull)
    logs = 2 * time + lfilter([1], [1, -keep], generator.normal(size=(4, 500)))[:, 100:]
    found = [cryoval.calibrate({"t": time, "y": y}, "a + b * t", "y").parameters["b"].stderr for y in logs]
    assert 0.7 < np.sqrt(np.mean(np.square(found))) / true < 1.8
