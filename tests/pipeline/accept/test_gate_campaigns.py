"""New data are also fitted alone, so that a fit of everything cannot hide a campaign that differs."""

import shutil

import cryoval
import numpy as np
import pytest
from cryoval.models.frost.balance import heat_balance
from helpers import REPOSITORY, cli, synthetic, write
from scipy import stats

LINE = 'formula = "a + b*x"\noutput = "y"\nfit = { a = {}, b = {} }\nbootstrap = 0\nfolds = 3\n'
X = np.arange(1.0, 13)
WIGGLE = np.resize([1.0, -1, -1, 1], len(X))  # it has no mean and no slope
FROST = """
model = "frost.heat_balance"
data = ["bott-1983/table1", "bott-1983/table2"]
exclude = [{ row = "11", reason = "A fan" }, { row = "12", reason = "A fan" }]
outputs.surface_temperature = { uncertainty = "1.5 K" }
outputs.frost_mass_rate = { relative_uncertainty = 0.12 }
fit.mass_transfer_factor = { min = 0.2, max = 3.0 }
starts = 1
bootstrap = 0
folds = 3
"""


def test_a_precise_campaign_20_percent_above_botts_fails_and_the_report_shows_both(tmp_path):
    """Bott et al. (1983) give a factor of 0.885. The second campaign is synthetic, made with 1.062."""
    shutil.copytree(REPOSITORY / "raw_data/bott-1983", tmp_path / "raw_data/bott-1983")
    cryoval.accept("s", workspace=write(tmp_path, {"models/s.toml": FROST}))
    inputs = {
        "air_temperature": np.linspace(279, 289, 10),
        "relative_humidity": np.resize([0.9, 0.7], 10),
        "foam_thickness": np.full(10, 0.0127),
    }
    truth = heat_balance(**inputs, mass_transfer_factor=1.062)
    measured = {
        "surface_temperature": truth["surface_temperature"] + 0.4 * WIGGLE[:10],
        "frost_mass_rate": truth["frost_mass_rate"] * (1 + 0.03 * WIGGLE[1:11]),
    }
    settings = {
        "air_temperature": 'unit = "K"',
        "relative_humidity": 'unit = "1"',
        "foam_thickness": 'unit = "m"',
        "surface_temperature": 'unit = "K", uncertainty = 0.5',
        "frost_mass_rate": 'unit = "kg/(m^2*s)", relative_uncertainty = 0.04',
    }
    synthetic(tmp_path, inputs | measured, "", settings, "chamber-b")
    write(tmp_path, {"models/s.toml": FROST.replace('table2"]', 'table2", "chamber-b/data"]')})
    result = cli("run", "--direct", "--gate", "-w", tmp_path, "--json")
    (change,) = result.json["changes"]
    factor = change["parameters"]["mass_transfer_factor"]
    assert (result.status, change["gate"], change["new_rows"]) == (1, "failed", 10)
    assert (factor["accepted"], factor["alone"]) == pytest.approx((0.885, 1.062), abs=0.01)
    page = (tmp_path / "results/report.html").read_text(encoding="utf-8")
    assert "campaigns differ</span>" in page and "New data alone" in page
    side_by_side = page.partition("Each campaign fitted alone")[2].partition("</table>")[0]
    assert all(
        text in side_by_side
        for text in ("bott-1983", "chamber-b", "0.885 ± 0.044", f"{factor['alone']:.3f} ±")
    )


def test_a_slope_that_turns_about_the_mean_fails_and_is_remembered_after_acceptance(tmp_path):
    """The new data have no bias, and scatter no more about the accepted line than the accepted data did."""
    cryoval.accept("s", workspace=synthetic(tmp_path, {"x": X, "y": 1 + 2 * X + 0.5 * WIGGLE}, LINE))
    y = 1 + 2 * X + 0.22 * (X - X.mean()) + 0.02 * WIGGLE
    found = cryoval.diff(workspace=synthetic(tmp_path, {"x": X, "y": y}, LINE, campaign="next"))["s"]
    assert found.gate == "failed" and "the change in the constants is" in found.failures[0]
    line, slope = stats.linregress(X, y), found.parameters["b"]
    assert (slope.alone, slope.alone_stderr) == pytest.approx((line.slope, line.stderr), rel=1e-3)
    cryoval.accept("s", workspace=tmp_path)
    assert any("campaigns differ" in x for x in cryoval.predict("s", {"x": 3}, workspace=tmp_path).warnings)


def test_campaigns_that_agree_are_not_said_to_differ(tmp_path):
    synthetic(tmp_path, {"x": X, "y": 1 + 2 * X + 0.5 * WIGGLE}, LINE)
    synthetic(tmp_path, {"x": X, "y": 1.2 + 2 * X - 0.05 * WIGGLE}, LINE, campaign="next")
    fit = cryoval.fit(workspace=tmp_path, quick=True)["s"]
    assert not fit.campaigns and not any("differ" in warning for warning in fit.warnings)


def test_a_small_table_cannot_hide_behind_a_large_one(tmp_path):
    stated, x = {"y": "uncertainty = 0.5"}, np.tile(X, 10)
    y = 1 + 2 * x + 0.4 * np.tile(WIGGLE, 10)
    cryoval.accept("s", workspace=synthetic(tmp_path, {"x": x, "y": y}, LINE, stated))
    synthetic(tmp_path, {"x": x + 0.5, "y": y + 1}, LINE, stated, "large")
    synthetic(tmp_path, {"x": X[4:8], "y": 2.2 + 2 * X[4:8]}, LINE, stated, "small")
    assert "(in small/data)" in cryoval.diff(workspace=tmp_path)["s"].failures[0]


def test_the_bias_of_runs_is_judged_by_the_two_sample_t_test_of_their_means(tmp_path):
    """Three runs of four rows beside three others have four degrees of freedom, and not twenty-two."""
    study = 'formula = "a"\noutput = "y"\nfit.a = { start = 1 }\ngroup = "run"\nbootstrap = 0\n'
    old, new = np.array([9.0, 10, 11]), np.array([11.0, 13, 15])
    for campaign, means in (("first", old), ("second", new)):
        runs = np.repeat([f"{campaign} {i}" for i in range(3)], 4)
        columns = {"run": runs, "y": np.repeat(means, 4) + 0.1 * WIGGLE}
        synthetic(tmp_path, columns, study, {"run": "text = true"}, campaign)
        if campaign == "first":
            cryoval.accept("s", workspace=tmp_path)
    found = cryoval.diff(workspace=tmp_path)["s"]
    assert found.gate == "passed"
    assert found.chance == pytest.approx(stats.ttest_ind(old, new).pvalue / 0.8, rel=0.01)


def test_a_mean_whose_three_readings_agree_by_chance_is_no_alarm(tmp_path):
    """Most means are uncertain by 0.29. One is off by that much, and its readings agree to 0.01."""
    table = (
        'key = ["run", "repeat"]\n[tables.means]\nsummarises = "data"\n'
        'reductions = [{ summary = "mean", of = "reading", column = "y" }]'
    )

    def campaign(name, spreads, errors):
        run, repeat = np.divmod(np.arange(3 * len(X)), 3)
        reading = (1 + 2 * X + errors)[run] + spreads[run] * np.array([-1, 1, 0])[repeat]
        columns = {"run": run, "repeat": repeat, "x": X[run], "reading": reading}
        synthetic(tmp_path, columns, "", {"run": "text = true"}, name, table)
        return write(tmp_path, {"models/s.toml": 'data = "*/means"\n' + LINE})

    cryoval.accept("s", workspace=campaign("first", np.full(len(X), 0.5), 0.2 * WIGGLE))
    spreads = np.where((X == 6) | (X == 7), 0.01, 0.5)
    errors = np.select([X == 6, X == 7], [0.29, -0.29], -0.2 * WIGGLE)
    assert cryoval.diff(workspace=campaign("second", spreads, errors))["s"].gate == "passed"
    assert cryoval.diff(workspace=campaign("second", spreads, errors + 1))["s"].gate == "failed"


def test_precise_data_that_see_the_model_bend_within_the_accepted_intervals_pass(tmp_path):
    study = LINE.replace("a + b*x", "a * x**b").replace("{}", "{ start = 1 }")
    rough = {"x": X, "y": 2.5 * X**1.2 + WIGGLE}
    accepted = cryoval.accept("s", workspace=synthetic(tmp_path, rough, study, {"y": "uncertainty = 2"}))
    assert all(
        abs(accepted.parameters[n].value - x) < 1.5 * accepted.parameters[n].stderr
        for n, x in (("a", 2), ("b", 1.3))
    )
    precise = {"x": X, "y": 2 * X**1.3 + 0.001 * WIGGLE}
    synthetic(tmp_path, precise, study, {"y": "uncertainty = 0.002"}, "next")
    assert cryoval.diff(workspace=tmp_path)["s"].gate == "passed"


@pytest.mark.parametrize("option", [("--model", "frost.density"), ("--schema", "frost_chamber")])
def test_a_study_that_add_drafted_for_the_next_campaign_does_not_hide_it_from_the_gate(tmp_path, option):
    def day(name, factor):
        rows = [f"{n},{-2 * n},{factor * (100 - 5 * n + (-1) ** n)},10,80,12,{n + 2}" for n in range(1, 7)]
        headings = "Run,Surface temperature (degC),Frost density (kg/m^3),Air temperature (degC),RH (%)"
        headings += ",Foam thickness (mm),Frost rate (mg/(cm^2*h))"
        return write(tmp_path, {f"{name}.csv": "\n".join([headings, *rows])}) / f"{name}.csv"

    lab = cryoval.init(tmp_path / "lab")
    cli("add", day("one", 1), "--campaign", "one", "--model", "frost.density", "-w", lab)
    (study,) = (lab / "models").glob("*.toml")
    cryoval.accept(study.stem, workspace=lab)
    assert cli("add", day("two", 2), "--campaign", "two", *option, "--json", "-w", lab).json["studies"]
    assert cryoval.diff(study.stem, workspace=lab)[study.stem].gate == "not judged"
