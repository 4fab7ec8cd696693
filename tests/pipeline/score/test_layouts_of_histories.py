"""The fit, the hold-out and the score agree on what a history is, however it is laid out. Data are synthetic."""

import cryoval
import numpy as np
import pandas as pd
import pytest
from helpers import cli, synthetic, write

UNITS = {"time": "s", "heat": "W", "p0": "Pa", "initial_p": "Pa", "p": "Pa", "p_rise": "Pa"}
RISE = 'formula = "p0 + a * heat * time"\noutput = "p"\nbootstrap = 0\nstarts = 1\n'


def lock_ups(lengths=(30, 20, 25), rates=(1.0, 1.3, 0.8), flicker=0.0):
    """Each run rises by `rate` Pa/J from its own start. The gauge reads 3 Pa low at time zero."""
    generator, runs = np.random.default_rng(0), []
    for run, (length, rate) in enumerate(zip(lengths, rates, strict=True)):
        time, heat, start = np.linspace(0, 1000, length), 10.0 + 2 * run, 1e5 + 1e4 * run
        rise = rate * heat * time + np.where(time > 0, generator.normal(0, 10, length), -3)
        logged = heat + generator.normal(0, flicker, length)
        columns = {"time": time, "heat": logged, "p0": start, "initial_p": start, "p": start + rise}
        runs.append(pd.DataFrame({"run": run, **columns, "p_rise": rise}))
    return pd.concat(runs)


def workspace(root, data, study, layout="one table"):
    parts = [data] if layout == "one table" else [part for _, part in data.groupby("run")]
    key = {"one table": 'key = ["run", "time"]', "no key": "", "a table a run": 'key = "time"'}[layout]
    units = {name: f'unit = "{unit}"' for name, unit in UNITS.items()}
    for number, part in enumerate(parts):
        synthetic(root, dict(part.items()), study, units, campaign=f"lab{number}", table=key)
    return root


def scored(root):
    result = cli("score", "-w", root, "--json")
    return result.status, result.json["studies"][0]


@pytest.mark.parametrize(
    "constant", ['constants.a = "1 Pa/J"', "fit.a = { start = 1 }\nfit.c = { start = 1 }"]
)
def test_offsets_do_not_change_how_tests_are_weighed(tmp_path, constant):
    data = lock_ups((300, 20, 20), (1.0, 1.5, 0.5))
    study = (RISE.replace("p0 +", "p0 + c +") if "fit" in constant else RISE) + constant
    score = scored(workspace(tmp_path, data, f"{study}\noffsets = false"))[1]["outputs"]["p"]
    # Each run counts alike, in the errors of the given constant or of NumPy's least squares.
    design, a = np.column_stack([data.heat * data.time, np.ones(len(data))]), [1, 0]
    if "fit" in constant:
        a = np.linalg.lstsq(design, data.p_rise)[0]
    expected = np.sqrt(((design @ a - data.p_rise) ** 2).groupby(data.run).mean().mean())
    assert (score["fitted"] or score["published"])["rmse"] == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(("runs", "offsets"), [(3, "true"), (2, "false")])
def test_three_layouts_give_one_fit_and_one_score(tmp_path, runs, offsets):
    data, found = lock_ups(flicker=0.05).query(f"run < {runs}"), []
    for layout in ("one table", "a table a run", "no key"):
        study = f"{RISE}fit.a = {{ start = 1 }}\noffsets = {offsets}"
        score = scored(workspace(tmp_path / layout, data, study, layout))[1]
        a, answer = score["parameters"]["a"], score["outputs"]["p"]["answer"]
        found.append([a["value"], a["stderr"], answer["tests"], answer["error"], *answer["interval"]])
    assert found[0][2] == runs
    assert found[1:] == [pytest.approx(found[0], rel=1e-4)] * 2


@pytest.mark.parametrize(
    "formula",
    [
        "initial_p + c + a * heat * time",
        "p0 + c + a * heat * time",
        "p0 + a * heat * (time + c / 12)",
        "p0 * (1 + c / 1e5) + a * heat * time",
    ],
)
def test_an_offset_or_a_lag_leaves_percentages_of_the_rise(tmp_path, formula):
    data = lock_ups()
    study = f'formula = "{formula}"\noutput = "p"\nconstants = {{ a = 1, c = 500 }}'
    output = scored(workspace(tmp_path, data, study))[1]["outputs"]["p"]
    predicted = data.eval(formula.replace("a *", "").replace("c ", "500 "))
    floor = 0.05 * data.p_rise.groupby(data.run).transform("max")
    errors = 100 * (predicted - data.p).abs() / np.maximum(data.p_rise, floor)
    assert output["published"]["of_change"]
    assert output["answer"]["error"] == pytest.approx(errors.groupby(data.run).mean().mean())


def test_a_rise_that_begins_below_zero_is_scored_as_the_change_of_its_pressure(tmp_path):
    errors = []
    for output, formula in (("p", "p0 + heat * time"), ("p_rise", "heat * time")):
        study = (
            f'formula = "{formula}"\noutput = "{output}"\noutputs.{output}.limits = {{ mape = 5, bias = 9 }}'
        )
        status, score = scored(workspace(tmp_path / output, lock_ups(), study))
        errors.append((status, score["limits"][0]["value"]))
    assert errors[1] == pytest.approx(errors[0])
    assert score["limits"][1]["unit"] == "Pa"  # as a bare bias on values that cross zero has always been read


@pytest.mark.parametrize(
    ("limit", "message"), [("mape = 5", "its values reach or cross zero"), ('rmse = "1 psig"', "Write psi.")]
)
def test_a_refused_limit_gives_its_cause(tmp_path, limit, message):
    data = lock_ups().assign(p_rise=lambda data: data.p_rise - 5000)
    workspace(tmp_path, data, f'formula = "heat * time"\noutput = "p_rise"\noutputs.p_rise.limits.{limit}')
    with pytest.raises(cryoval.InputError, match=message):
        cryoval.score("s", workspace=tmp_path)


def answer(data, formula, **units):
    return cryoval.calibrate(data, formula, output="y", units=units).score.outputs["y"].answer


@pytest.mark.parametrize("units", [{"t": "s"}, {}])
def test_a_shuffled_log_with_a_second_channel_is_one_test(units):
    t, generator = np.arange(1.0, 121), np.random.default_rng(1)
    data = pd.DataFrame({"t": t, "q": generator.normal(5, 0.5, 120)})
    data["y"] = 3 + data.q * np.log(t) + np.sin(t / 10)
    found = answer(data.sample(frac=1, random_state=0), "a + b * q * log(t)", **units)
    assert (found.tests, found.interval) == (1, None)


@pytest.mark.parametrize(("unit", "key"), [("day", 'key = "time"'), ("day", ""), ("min", "")])
def test_separate_tests_that_carry_a_time_stay_separate(tmp_path, unit, key):
    time, x = np.arange(30.0), np.random.default_rng(2).uniform(1, 2, 30)
    study = 'formula = "2 * x + 1e-9 * time"\noutput = "y"'
    synthetic(tmp_path, {"time": time, "x": x, "y": 2.1 * x}, study, {"time": f'unit = "{unit}"'}, table=key)
    assert scored(tmp_path)[1]["outputs"]["y"]["answer"]["tests"] == 30


def test_rows_that_err_together_take_their_interval_from_stretches(tmp_path):
    errors = np.repeat([1.0, 3, -1, 2, 0.5, -2], 20)
    study = 'formula = "x"\noutput = "y"\noutputs.y.limits.rmse = 2.2'
    synthetic(tmp_path, {"x": np.arange(120.0), "y": np.arange(120.0) - errors}, study)
    limit = scored(tmp_path)[1]["limits"][0]
    # Student's t for the mean of six squares, with 5 degrees of freedom, even about the logarithm.
    squares = errors[::20] ** 2
    half = 2.5706 * squares.std(ddof=1) / np.sqrt(6) / squares.mean()
    assert limit["interval"] == pytest.approx(np.sqrt(squares.mean() * np.exp([-half, half])), rel=1e-3)
    assert limit["validity"] == "cannot tell"


def test_a_limit_that_was_not_scored_says_so_and_does_not_pass(tmp_path):
    study = f'{RISE}fit.a = {{ start = 1 }}\nhold_out = "run"\noutputs.p.limits.rmse = "1 kPa"'
    result = cli("score", "-w", workspace(tmp_path, lock_ups().query("run == 0"), study))
    said = " ".join(result.out.split())
    assert result.status == 1 and "limit not scored: rmse of p" in said and "missed" not in said
    assert "Holding out needs 2 separate tests or groups, and the study has 1 (by run)." in said


def test_a_listed_table_without_the_output_is_named_and_the_limit_is_not_shown_to_be_met(tmp_path):
    study = f'{RISE}constants.a = 1\noutputs.p.limits.rmse = "1 MPa"'
    workspace(tmp_path, lock_ups(), study)
    assert scored(tmp_path)[1]["validity"] == "meets"
    manifest = (tmp_path / "raw_data/lab0/campaign.toml").read_text().replace("\np = ", "\npressure = ")
    table = lock_ups(rates=(2, 3, 4)).to_csv(index=False)
    write(tmp_path, {"raw_data/late/campaign.toml": manifest, "raw_data/late/data.csv": table})
    score = scored(tmp_path)[1]
    assert score["validity"] == "cannot tell" and "late/data has no column p" in score["limits"][0]["note"]


def test_meeting_one_limit_does_not_hide_an_output_that_disagrees(tmp_path):
    model = """
        from cryoval import Quantity, model

        @model("lab.two", inputs={"x": Quantity("")}, outputs={"y": Quantity(""), "z": Quantity("")})
        def two(x):
            return {"y": x, "z": x}
        """
    x, study = np.arange(1.0, 7), 'model = "lab.two"\noutputs.y.limits.mape = 5\noutputs.z.uncertainty = 0.01'
    write(synthetic(tmp_path, {"x": x, "y": 1.01 * x, "z": 2 * x}, study), {"models/two.py": model})
    assert "Validity: meets; z disagrees" in cli("score", "-w", tmp_path).out
