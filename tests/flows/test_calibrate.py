"""A DataFrame to constants. The data are synthetic, and SciPy's curve_fit gives the expected values."""

import math

import cryoval
import nbclient
import nbformat
import numpy as np
import pandas as pd
import pytest
from cryoval import Quantity, model
from helpers import REPOSITORY, cli, rig, synthetic
from pytest import approx
from scipy.optimize import curve_fit
from scipy.special import erf

FORMULA = "a * exp(-x / tau) + c"
FLOOR = 0.5


def decay(x, a, tau=2.0, c=0):
    return a * np.exp(-x / tau) + c


def awkward(x, a, tau):
    """It needs single numbers, an import, a global and another function."""
    return decay(x, math.sqrt(a**2), tau if tau > 0 else math.nan) + 2 * FLOOR * erf(100 * x)


@model(
    "lab.decay",
    inputs={"x": Quantity("s", bounds=(0, math.inf))},
    parameters={
        "a": Quantity("W", default=1.0),
        "tau": Quantity("s", default=1.0),
        "c": Quantity("W", default=0.0),
    },
    outputs={"y": Quantity("W")},
)
def declared(x, a, tau, c):
    return {"y": decay(x, a, tau, c)}


@pytest.fixture
def frame():
    x = np.linspace(1, 10, 12)
    y = decay(x, 3, 4, 1) + np.random.default_rng(1).normal(0, 0.03, 12)
    return pd.DataFrame({"x": x, "y": y, "rig": list("abc") * 4}, index=range(100, 112))


def found(result):
    return np.array([(p.value, p.stderr) for p in result.parameters.values()])


def by_scipy(frame, function=decay, start=(1, 2, 0), **options):
    values, covariance = curve_fit(function, frame["x"], frame["y"], start, xtol=1e-14, ftol=1e-14, **options)
    return approx(np.c_[values, np.sqrt(np.diag(covariance))], rel=1e-4)


@pytest.mark.parametrize("predictor", [FORMULA, decay, declared, lambda x, a, tau, c: decay(x, a, tau, c)])
def test_any_kind_of_model_agrees_with_curve_fit(frame, predictor):
    assert found(cryoval.calibrate(frame, predictor, output="y")) == by_scipy(frame)


@pytest.mark.parametrize("way", ["array", "column", "column in mW", "shuffled series", "column in %", "key"])
def test_stated_uncertainties_agree_with_curve_fit_however_they_are_given(frame, way):
    sigma = pd.Series(np.linspace(0.02, 0.06, 12), frame.index)
    given = {
        "array": sigma.to_numpy(),
        "column": "u",
        "column in mW": "v",
        "shuffled series": sigma[::-1],
        "column in %": "w",
        "key": {"uncertainty_column": "v"},
    }[way]
    data = frame.assign(u=sigma, **{"v (mW)": 1e3 * sigma, "w (%)": 100 * sigma / frame["y"]})
    result = cryoval.calibrate(
        data, FORMULA, "y", units={"y": "W"}, uncertainties={"y": given}, scatter=False
    )
    assert found(result) == by_scipy(frame, sigma=sigma, absolute_sigma=True)


def test_other_units_give_the_same_constants_and_predictions(frame):
    other = pd.DataFrame({"x (min)": frame["x"] / 60, "Heat (mW)": frame["y"] * 1e3})
    plain = cryoval.calibrate(frame, FORMULA, "y", units={"x": "s", "y": "W"}, uncertainties={"y": "30 mW"})
    result = cryoval.calibrate(other, FORMULA, "Heat (mW)", uncertainties={"Heat": 30})
    assert found(result) == approx(found(plain), rel=1e-6)
    assert result.to_frame()["unit"].to_dict() == {"a": "W", "tau": "s", "c": "W"}
    assert "x in s, not min" in repr(result)
    expected = plain.predict({"x": 6}).to_frame().iloc[0].tolist()
    assert expected[0] == approx(decay(6, *found(plain)[:, 0]))
    for conditions in (
        {"x": 0.1},
        {"x": "6 s"},
        {"x": [0.1]},
        pd.DataFrame({"x (ms)": [6000], "note": ["a"]}),
    ):
        assert result.predict(conditions).to_frame().iloc[0, -3:].tolist() == approx(expected, rel=1e-6)


@pytest.mark.parametrize("kind", [str, object, "category", "Float64"])
def test_a_prediction_reads_a_column_as_the_fit_did_and_keeps_its_index(frame, kind):
    data = pd.DataFrame({"x (min)": frame["x"].astype(kind), "y": frame["y"]})
    result = cryoval.calibrate(data, FORMULA, "y", starts={"tau": "4 min"})
    a, tau, c = found(result)[:, 0]
    predicted = data.assign(p=result.predict(data[::-1]).to_frame()["y"])["p"]
    assert tau == approx(240, rel=0.05) and predicted.tolist() == approx(
        decay(60 * frame["x"], a, tau, c).tolist()
    )
    with pytest.raises(cryoval.InputError, match="no number in the row of index 1"):
        result.predict({"x": [1, np.nan]})


def test_a_prediction_does_not_pass_for_that_of_a_fitted_group(frame):
    result = cryoval.calibrate(frame, FORMULA, "y", fit={"c": {"per": "rig"}})
    assert list(result.parameters) == ["a", "tau", "c[a]", "c[b]", "c[c]"]
    assert "for a new group" in " ".join(result.predict({"x": 1}).warnings)
    with pytest.raises(cryoval.InputError, match="for a new rig"):
        result.predict(frame)


@pytest.mark.parametrize(
    "label, units, words",
    [
        ("x (°C)", {"x": "K"}, "contradicts"),
        ("Th-Tc (°C)", {}, "may be a difference"),
        ("dT", {"dT": "degC"}, "names a difference"),
        ("x 10^3 (m)", {}, "power of ten"),
        ("x (furlongs)", {}, "not surely a unit"),
    ],
)
def test_a_label_that_speaks_against_its_unit_is_refused(frame, label, units, words):
    with pytest.raises(cryoval.InputError, match=words):
        cryoval.calibrate(frame.rename(columns={"x": label}), "a * z", "y", inputs={"z": label}, units=units)


def test_starts_bounds_constants_and_a_choice_of_what_to_fit(frame):
    expected = by_scipy(frame, lambda x, a, tau: decay(x, a, tau, 1), (1, 2))
    assert found(cryoval.calibrate(frame, decay, "y", constants={"c": 1}, starts={"tau": 3})) == expected
    at_zero = by_scipy(frame, lambda x, a, tau: decay(x, a, tau, 0), (1, 2))
    assert found(cryoval.calibrate(frame, decay, "y", fit=["a", "tau"])) == at_zero
    bounded = cryoval.calibrate(frame, FORMULA, "y", bounds={"tau": (0.1, 3), "a": (0, np.inf)})
    assert bounded.parameters["tau"].value == approx(3) and "bound" in " ".join(bounded.warnings)


def test_a_bundled_model_by_its_name_is_the_line_through_the_points():
    # Tests 8, 9, 10 and 13 of Bott et al. (1983), Table 1.
    data = pd.DataFrame({"Surface (°C)": [-8, -3, -12, -13], "Density (g/cm3)": [0.080, 0.060, 0.031, 0.034]})
    result = cryoval.calibrate(data, "frost.density", "Density", inputs={"surface_temperature": "Surface"})
    slope, intercept = np.polyfit(data.iloc[:, 0], 1e3 * data.iloc[:, 1], 1)
    assert found(result)[:, 0] == approx([intercept, slope])
    assert result.predict({"Surface": -5}).outputs["frost_density"].value == approx(intercept - 5 * slope)


def test_groups_rivals_and_budgets(frame):
    shared = {"y": {"uncertainty": 0.03, "systematic_uncertainty": 0.5}}
    rivals = {"line": "a + b * x", "hyperbola": {"model": lambda x, a, b: a / x + b, "starts": {"a": 2}}}
    result = cryoval.calibrate(frame, FORMULA, "y", uncertainties=shared, hold_out="rig", rivals=rivals)
    assert "rig" in result.score.hold_out and [each.name for each in result.score.ranking][0] not in rivals
    assert {each.name for each in result.score.ranking} > rivals.keys()
    # An offset of every reading is an error of c, and of nothing else.
    budgets = {budget.name: budget.sources for budget in result.budget()}
    assert budgets["c"][0].contribution == approx(0.5, rel=1e-3) and "shared" not in budgets["tau"][0].name
    assert result.budget({"x": 5})[0].sources[0].share > 0.9


@pytest.mark.parametrize("predictor", [FORMULA, awkward, declared])
def test_a_saved_calibration_is_a_study_with_the_same_constants(frame, predictor, tmp_path):
    result = cryoval.calibrate(
        frame, predictor, "y", uncertainties={"y": "2 %"}, group="rig", evidence="synthetic"
    )
    assert result.save(tmp_path, "decay") == tmp_path / "models/decay.toml"
    (study,) = cli("fit", "--quick", "--json", "-w", tmp_path).json["studies"]
    assert [p["value"] for p in study["parameters"].values()] == approx(found(result)[:, 0])
    assert study["evidence"] == "synthetic"
    with pytest.raises(cryoval.InputError, match="there already"):
        cryoval.calibrate(frame[1:], predictor, "y").save(tmp_path, "decay")


def test_a_model_with_no_text_is_not_saved(frame, tmp_path):
    with pytest.raises(cryoval.InputError, match="written with def"):
        cryoval.calibrate(frame, lambda x, a: a * x, "y").save(tmp_path, "line")
    assert not list(tmp_path.iterdir())


def test_it_shows_and_reports_and_leaves_nothing_behind(frame, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = cryoval.calibrate(frame.assign(rig="<script>"), FORMULA, "y", hold_out="rig")
    shown = result._repr_html_()
    assert "<table" in shown and "<img" in shown and "<script>" not in shown
    assert "3.005" in result.report().read_text(encoding="utf-8")
    assert [path.name for path in tmp_path.iterdir()] == ["report.html"]


def test_rows_that_cannot_be_used_are_named_by_their_index(frame):
    data = frame.assign(y=frame["y"] + 20)
    data.loc[103, "y"], data.loc[105, "y"] = np.nan, -300
    result = cryoval.calibrate(data, FORMULA, "y", units={"y": "degC"})
    assert result.fit.points == 10 and "the row of index 105, y is" in " ".join(result.warnings)
    assert "y has no value" in " ".join(result.warnings) and "csv" not in " ".join(result.warnings)


@pytest.mark.parametrize(
    "predictor, options, words",
    [
        ("a * rigg + b * x", {}, "Did you mean 'rig'"),
        ("a * t + b", {}, "none of a, t, b is a column"),
        ("a * x + y", {}, "cannot also be an input"),
        ("frost.densty", {}, "Did you mean 'frost.density'"),
        (FORMULA, {"units": {"x": "blorp"}}, "units: x: cannot read"),
        (FORMULA, {"units": {"z": "m"}}, "there is no column 'z'"),
        (FORMULA, {"starts": {"tao": 1}}, "Did you mean 'tau'"),
        (FORMULA, {"bounds": {"tau": (2, 1)}}, "^fit.tau: min must be below max"),
        (FORMULA, {"uncertainties": {"y": [1, 2]}}, "one number for each row"),
        (FORMULA, {"uncertainties": {"y": "2 %"}, "units": {"y": "%"}}, "may mean two things"),
        (lambda x, *p: p[0] * x, {}, "need names"),
        (lambda x, a, b: a * (x - x.mean()) + b, {}, "changes with the other rows"),
        (
            lambda x, a: a * math.exp(x),
            {},
            r"(?s)test_calibrate.py, line \d+: TypeError.*x = an array of 12 \(1 to 10\), a = 1",
        ),
    ],
)
def test_a_slip_is_named(frame, predictor, options, words):
    with pytest.raises(cryoval.InputError, match=words):
        cryoval.calibrate(frame, predictor, "y", **options)


def test_the_results_of_a_workspace_are_tables(tmp_path):
    root = rig(tmp_path)
    fits, scores = cryoval.fit(workspace=root, quick=True), cryoval.score(workspace=root)
    cryoval.accept("rate", workspace=root)
    changes, factor = cryoval.diff(workspace=root), fits["rate"].parameters["mass_transfer_factor"]
    assert fits.to_frame().loc[("rate", "mass_transfer_factor"), ["low", "high"]].tolist() == list(
        factor.interval
    )
    held_out = scores["rate"].outputs["frost_mass_rate"].held_out
    assert scores.to_frame().loc[("rate", "frost_mass_rate", "held_out"), "mape"] == held_out.mape
    assert changes.to_frame()["accepted"].tolist() == [factor.value]
    swept = cryoval.predict("frost.density", sweep={"surface_temperature": "-12 to -4 degC"}, steps=3)
    assert swept.to_frame()["frost_density"].tolist() == swept.outputs["frost_density"].value
    assert all("<table" in result._repr_html_() for result in (fits, scores, changes, swept))


def test_a_table_gives_its_values_alone_in_the_units_asked_for(tmp_path):
    root = rig(tmp_path)
    table = cryoval.table(
        "rig/runs", units={"air_temperature": "degF", "foam_thickness": "mm"}, workspace=root
    )
    assert table["air_temperature"].tolist() == approx([64.4, 60.8, 48.2, 55.4])
    assert table["foam_thickness"][0] == approx(12.7) and table["surface_temperature"][0] == approx(265.15)
    assert list(table) == list(cryoval.table("rig/runs", values_only=True, workspace=root))
    assert not [name for name in table if name[0] == "_" or "__" in name]
    with pytest.raises(cryoval.InputError, match="must convert to K"):
        cryoval.table("rig/runs", units={"air_temperature": "m"}, workspace=root)


def test_a_gauge_pressure_is_given_in_the_unit_asked_for(tmp_path):
    root = synthetic(tmp_path, {"p": [1, 2]}, "", {"p": 'unit = "barg", barometer = "100 kPa"'})
    assert cryoval.table("lab/data", units={"p": "kPa"}, workspace=root)["p"].tolist() == approx([200, 300])


def test_the_example_notebook_runs(tmp_path):
    notebook = nbformat.read(REPOSITORY / "docs/notebook.ipynb", as_version=4)
    nbclient.NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    shown = [
        out.get("data", {}).get("text/html", "") for cell in notebook.cells for out in cell.get("outputs", ())
    ]
    assert any("<img" in page for page in shown) and (tmp_path / "lab/models/frost-line.toml").exists()
