"""Neither the order of the rows nor the names of the columns change what a run is. Data are synthetic."""

import cryoval
import numpy as np
import pandas as pd
import pytest
from helpers import synthetic

RISE = "p0 + a * q * time"
UNITS = {"time": "s", "q": "W", "p0": "Pa", "p": "Pa"}


def lock_ups(readings=13, rates=(1.0, 1.3, 0.8), jitter=0.0):
    """Each run rises by `rate` Pa/J. The heat flickers, so no input tells the runs apart."""
    generator, runs = np.random.default_rng(0), []
    for run, rate in enumerate(rates):
        time = 60.0 * np.arange(readings) + generator.uniform(0, jitter, readings)
        q = generator.normal(10, 0.05, readings)
        p = 1e5 + rate * q * time + generator.normal(0, 5, readings)
        runs.append(pd.DataFrame({"Vessel": chr(ord("A") + run), "time": time, "q": q, "p0": 1e5, "p": p}))
    return pd.concat(runs, ignore_index=True)


def each_from_the_others(data):
    """Return the RMSE of runs of equal length, each predicted by NumPy's least squares on the others."""
    energy, rise, errors = data.q * data.time, data.p - data.p0, []
    for held in (data.Vessel == vessel for vessel in data.Vessel.unique()):
        errors += list(energy[~held] @ rise[~held] / (energy[~held] ** 2).sum() * energy[held] - rise[held])
    return np.sqrt(np.mean(np.square(errors)))


def orders(data):
    return [data, data.sort_values("time", kind="stable"), data.sample(frac=1, random_state=0)]


def scored(root, data, study="", key="n", limit="1 MPa"):
    data = data.assign(n=range(len(data)))
    settings = {name: f'unit = "{unit}"' for name, unit in UNITS.items()} | {"Vessel": "text = true"}
    study = f'formula = "{RISE}"\noutput = "p"\nfit.a.start = 1\noffsets = false\nbootstrap = 0\n{study}'
    study += f'\noutputs.p.limits.rmse = "{limit}"'
    synthetic(root, dict(data.items()), study, settings, table=f"key = {key!r}")
    return cryoval.score("s", workspace=root)["s"]


@pytest.mark.parametrize(("readings", "jitter", "label"), [(5, 0, str), (30, 0, ord), (8, 40, str)])
def test_a_label_tells_runs_apart_in_any_order(readings, jitter, label):
    data, stderrs = lock_ups(readings, jitter=jitter), []
    for rows in orders(data.assign(Vessel=data.Vessel.map(label))):
        result = cryoval.calibrate(rows, RISE, output="p", units=UNITS)
        output = result.score.outputs["p"]
        assert (output.n, output.answer.tests) == (len(data), 3)
        assert output.held_out.rmse == pytest.approx(each_from_the_others(data), rel=1e-4)
        stderrs.append(result.parameters["a"].stderr)
    assert stderrs == pytest.approx(stderrs[:1] * 3, rel=1e-4)


def test_two_labels_together_tell_runs_apart():
    data = lock_ups(rates=(1, 1.3, 0.8, 1.1))
    pairs = data.assign(Vessel=data.Vessel.isin(["A", "B"]), repeat=1 + data.Vessel.isin(["A", "C"]))
    score = cryoval.calibrate(orders(pairs)[1], RISE, output="p", units=UNITS).score
    assert score.outputs["p"].held_out.rmse == pytest.approx(each_from_the_others(data), rel=1e-4)


def test_a_label_does_not_divide_one_log_or_join_separate_tests():
    log = lock_ups(40, rates=[1]).assign(valve=["open", "shut"] * 20)
    tests = log.assign(time=np.random.default_rng(1).uniform(60, 600, 40), q=np.tile([5, 40, 9, 20, 31], 8))
    tests["p"] = tests.p0 + tests.q * tests.time + np.random.default_rng(2).normal(0, 5, 40)
    for data, count in ((log, 1), (tests, 40)):
        answer = cryoval.calibrate(data, RISE, output="p", units=UNITS).score.outputs["p"].answer
        assert (answer.tests, answer.runs_unknown) == (count, False)


def test_separate_tests_that_share_some_durations_are_not_runs_but_short_logs_are():
    minutes = [10, 20, 30, 60, 90, 120, 150] * 2 + [15, 35, 45, 55, 180]
    plan = pd.DataFrame({"time": 60.0 * np.array(minutes), "q": np.resize([5.0, 40, 9, 20], 19), "p0": 1e5})
    plan["p"] = plan.p0 + plan.q * plan.time + np.random.default_rng(2).normal(0, 5, 19)
    for data, is_unknown in ((plan, False), (orders(lock_ups(7))[1].drop(columns="Vessel"), True)):
        answer = cryoval.calibrate(data, RISE, output="p", units=UNITS).score.outputs["p"].answer
        assert answer.runs_unknown == is_unknown


def test_runs_that_nothing_tells_apart_do_not_meet_a_limit(tmp_path):
    data = orders(lock_ups())[1]
    assert scored(tmp_path / "named", data).validity == "meets"
    score = scored(tmp_path / "unnamed", data.drop(columns="Vessel"))
    answer = score.outputs["p"].answer
    assert (score.validity, answer.tightest_limit) == ("cannot tell", None)
    assert "cannot be told apart" in answer.sentence and "cannot be told apart" in " ".join(score.warnings)


def test_a_clock_may_start_again_only_where_a_label_or_a_setting_changes(tmp_path):
    data = lock_ups(30)
    assert scored(tmp_path / "sound", data).outputs["p"].left_out == 0
    by_setting = data.assign(p0=data.p0 + data.Vessel.map(ord)).drop(columns="Vessel")
    assert scored(tmp_path / "setting", by_setting).outputs["p"].left_out == 0
    data.loc[40, "time"] = 1.0
    assert scored(tmp_path / "faulty", data).outputs["p"].causes == {
        "fails the time_backwards check on time": 1
    }


@pytest.mark.parametrize(("name", "has_units"), [("elapsed", True), ("duration", True), ("t", False)])
def test_the_name_of_the_time_does_not_decide_that_the_rise_is_scored(name, has_units):
    data = lock_ups(rates=(1, 1.3, 0.8, 1.1)).query("time == 720")
    units = {name if key == "time" else key: unit for key, unit in UNITS.items() if has_units}
    renamed = data.rename(columns={"time": name})
    result = cryoval.calibrate(renamed, RISE.replace("time", name), output="p", units=units)
    rise = data.p - data.p0
    expected = 100 * (result.parameters["a"].value * data.q * data.time / rise - 1).abs().mean()
    assert result.score.outputs["p"].fitted.mape == pytest.approx(expected)


@pytest.mark.parametrize(("study", "key"), [("", "n"), ("", ["Vessel", "time"]), ('group = "Vessel"', "n")])
def test_two_runs_predict_each_other_and_one_shows_only_interpolation(tmp_path, study, key):
    data = lock_ups(rates=(1, 1.3))
    two = scored(tmp_path / "two", data, study, key, "1 kPa")
    assert two.limits[0].value == pytest.approx(each_from_the_others(data), rel=1e-4)
    assert two.fails and not two.outputs["p"].answer.is_interpolation

    run = data.query("Vessel == 'A'")
    one = scored(tmp_path / "one", run, study, key)
    assert one.limits[0].value == pytest.approx(each_from_the_others(run.assign(Vessel=run.index)), rel=1e-3)
    assert one.validity == "cannot tell"
    assert "interpolates" in one.outputs["p"].answer.sentence and "interpolates" in one.limits[0].note


def test_the_folds_of_many_runs_do_not_depend_on_their_order():
    data = lock_ups(4, rates=np.linspace(0.8, 1.2, 22))
    scores = [cryoval.calibrate(rows, RISE, output="p", units=UNITS).score for rows in orders(data)[::2]]
    assert scores[0].hold_out == "22 groups left out in 10 folds"
    assert scores[1].outputs["p"].held_out.rmse == pytest.approx(scores[0].outputs["p"].held_out.rmse)
