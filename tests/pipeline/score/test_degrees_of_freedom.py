"""An uncertainty that is an estimate has degrees of freedom. Data are synthetic unless a test names its source."""

import cryoval
import numpy as np
import pytest
from helpers import cli, synthetic, write
from scipy import stats

X = np.arange(1.0, 9)
WOBBLE = np.array([1, -1, -1, 1, 1, -1, -1, 1])
FIXED, FITTED = 'formula = "2*x"\noutput = "y"\n', 'formula = "a*x"\noutput = "y"\nfit.a.start = 1\n'
LOG = """
    evidence = "synthetic"
    [tables.log]
    file = "log.csv"
    key = ["run", "step"]
    columns = { run = { from = "run" }, step = { from = "step", unit = "1" }, x = { from = "x" }, v = { from = "v" } }
    [tables.runs]
    summarises = "log"
    reductions = [{ summary = "KIND", of = "v", column = "y" MORE }]
    """


def summarised(root, readings, study, kind="mean"):
    """Each run has its own list of `readings`."""
    lines = [f"{run},{step},{X[run]},{v}" for run, own in enumerate(readings) for step, v in enumerate(own)]
    manifest = LOG.replace("KIND", kind).replace("MORE", ', against = "step"' if kind == "slope" else "")
    files = {
        "raw_data/lab/log.csv": "\n".join(["run,step,x,v", *lines]),
        "raw_data/lab/campaign.toml": manifest,
    }
    return write(root, files | {"models/s.toml": f'data = "lab/runs"\nfolds = 3\nstarts = 1\n{study}'})


def test_means_of_three_readings_seldom_make_a_right_model_disagree(tmp_path):
    """With s/√3 taken as exact, about half of these campaigns disagree."""
    generator, said = np.random.default_rng(0), []
    for _ in range(12):
        summarised(tmp_path, generator.normal(2 * X[:, None], 0.1, (8, 3)), FITTED)
        said.append(cli("score", "-w", tmp_path, "--json").json["studies"][0]["validity"])
    assert said.count("agrees") >= 11


@pytest.mark.parametrize("missing", [0.03 * (X - 4.5) ** 2, 0.6 * (X == 3)])
def test_they_still_show_a_wrong_model(tmp_path, missing):
    readings = np.random.default_rng(1).normal((2 * X + missing)[:, None], 0.1, (8, 3))
    assert cryoval.score(workspace=summarised(tmp_path, readings, FITTED))["s"].validity == "disagrees"


def test_one_mean_is_judged_by_students_t(tmp_path):
    readings = [2.3, 2.5, 2.2]
    answer = cryoval.score(workspace=summarised(tmp_path, [readings], FIXED))["s"].outputs["y"].answer
    assert answer.chance == pytest.approx(stats.ttest_1samp(readings, 2).pvalue)


def test_one_slope_has_two_degrees_of_freedom_fewer_than_readings(tmp_path):
    readings = [0.0, 2.5, 4.4, 7.1, 9.0]
    line = stats.linregress(np.arange(5), readings)
    answer = (
        cryoval.score(workspace=summarised(tmp_path, [readings], FIXED, "slope"))["s"].outputs["y"].answer
    )
    assert answer.chance == pytest.approx(2 * stats.t.sf((line.slope - 2) / line.stderr, 3))


def test_each_run_has_the_degrees_of_freedom_of_its_own_readings(tmp_path):
    summarised(tmp_path, [[2.3, 2.5, 2.2], [4.0, 4.1, 3.8, 4.3, 3.9]], FIXED)
    said = [cli("budget", "lab/runs", row, "y", "-w", tmp_path).out for row in (0, 1)]
    assert "with 2 degrees of freedom" in said[0] and "with 4 degrees of freedom" in said[1]


@pytest.mark.parametrize("is_in_the_study", [False, True])
def test_a_stated_uncertainty_may_have_degrees_of_freedom(tmp_path, is_in_the_study):
    """One estimate serves every row, so χ² gives way to Fisher's F, and the constant's interval is Student's."""
    stated, y = ["uncertainty = 0.1", "degrees_of_freedom = 4"], 2 * X + 0.2 * WOBBLE
    study = (
        FITTED + "scatter = false\n" + "".join(f"outputs.y.{line}\n" for line in stated if is_in_the_study)
    )
    synthetic(tmp_path, {"x": X, "y": y}, study, {"y": "" if is_in_the_study else ", ".join(stated)})
    score = cryoval.score(workspace=tmp_path)["s"]
    # That test has six of the seven parts of the chance, and the worst row has one.
    assert score.outputs["y"].answer.chance == pytest.approx(stats.f.sf(32 / 7, 7, 4) * 7 / 6, rel=1e-3)
    slope = score.parameters["a"]
    assert slope.interval[1] - slope.value == pytest.approx(stats.t.ppf(0.975, 4) * 0.1 / np.linalg.norm(X))
    low, high = cryoval.predict("s", {"x": 1}, workspace=tmp_path).outputs["y"].interval
    assert (high - low) / 2 == pytest.approx(stats.t.ppf(0.975, 4) * 0.1 * np.sqrt(1 + 1 / (X @ X)), rel=1e-3)


def test_a_shared_error_may_have_them(tmp_path):
    synthetic(tmp_path, {"x": [1], "y": [2.3]}, FIXED, {"y": 'error_source = "meter"'})
    with (tmp_path / "raw_data/lab/campaign.toml").open("a") as manifest:
        manifest.write("[error_sources.meter]\nuncertainty = 0.1\ndegrees_of_freedom = 3\n")
    answer = cryoval.score(workspace=tmp_path)["s"].outputs["y"].answer
    assert answer.chance == pytest.approx(2 * stats.t.sf(3, 3))


def test_those_of_a_column_are_refused_beside_a_shared_error_alone(tmp_path):
    synthetic(tmp_path, {"x": X, "y": X}, FIXED, {"y": "systematic_uncertainty = 1, degrees_of_freedom = 3"})
    result = cli("score", "-w", tmp_path)
    assert result.status == 2 and "declare that under [error_sources]" in result.err


def test_the_effective_degrees_of_freedom_of_a_product(tmp_path):
    """JCGM 100, G.4.1: relative uncertainties of 0.25, 0.57 and 0.82 %, from 10, 5 and 15 readings, give 19.0."""
    factors = {"a": (0.0025, 9), "b": (0.0057, 4), "c": (0.0082, 14)}
    table = "".join(
        f"constants.{name} = {{ value = 1, uncertainty = {u}, degrees_of_freedom = {freedom} }}\n"
        for name, (u, freedom) in factors.items()
    )
    table += 'key = "x"\nreductions = [{ formula = "a * b * c", column = "y", unit = "1" }]'
    synthetic(tmp_path, {"x": [1]}, FIXED, table=table)
    (budget,) = cli("budget", "lab/data", 1, "y", "-w", tmp_path, "--json").json["budgets"]
    assert budget["degrees_of_freedom"] == pytest.approx(19.0, abs=0.05)


@pytest.mark.parametrize(("shift", "gate"), [(0, "passed"), (0.4, "failed")])
def test_the_gate_does_not_trust_a_mean_that_is_precise_by_chance(tmp_path, shift, gate):
    """Each point states s/√3. One new point lies 60 times its own uncertainty from the line."""
    settings = {"y": 'uncertainty_column = "u", degrees_of_freedom = 2'}
    u = np.array([0.05, 0.08, 0.03, 0.06, 0.09, 0.04, 0.07, 0.05])

    def campaign(name, y, u):
        synthetic(tmp_path, {"x": X, "y": y, "u": u}, FITTED + "scatter = false", settings, name)

    campaign("first", 2 * X + 0.05 * WOBBLE, u)
    assert cli("accept", "s", "-w", tmp_path).status == 0
    campaign("second", 2 * X - 0.06 * WOBBLE + shift, np.where(X == 2, 0.001, u))
    assert cryoval.diff(workspace=tmp_path)["s"].gate == gate
