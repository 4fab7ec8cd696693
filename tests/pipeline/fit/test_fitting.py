"""Calibration against analytic solutions and published worked examples. Other data are synthetic."""

import cryoval
import numpy as np
import pytest
from cryoval.pipeline import steps
from cryoval.pipeline.fit.inference import bootstrap
from cryoval.pipeline.fit.solver.starts import estimate
from cryoval.pipeline.workspace.workspace import Workspace
from helpers import synthetic, write
from scipy import stats

LINE = 'formula = "a + b*x"\noutput = "y"\nfit = { a = { start = 1 }, b = { start = 1 } }\n'
MEAN = 'formula = "a"\noutput = "y"\nfit.a = { start = 1 }\n'
X = np.arange(12.0)
Y = 2 + 0.5 * X + np.random.default_rng(1).normal(0, 0.3, 12)


def fit(root, columns, study, settings=None, quick=True, **more):
    return cryoval.fit(workspace=synthetic(root, columns, study, settings, **more), quick=quick)["s"]


def warned(result, words):
    return any(words in warning for warning in result.warnings)


def test_with_no_stated_uncertainty_it_is_ordinary_least_squares(tmp_path):
    result = fit(
        tmp_path, {"x": X, "y": Y}, LINE + "mcmc_steps = 1500", {"x": "uncertainty = 1"}, quick=False
    )
    expected, slope = stats.linregress(X, Y), result.parameters["b"]
    interval = expected.slope + np.array([-1, 1]) * stats.t.ppf(0.975, 10) * expected.stderr
    assert (slope.value, slope.stderr) == pytest.approx((expected.slope, expected.stderr), rel=1e-6)
    # For a straight line the profile and the posterior are both exactly Student's t.
    assert slope.interval == pytest.approx(interval, rel=1e-6)
    assert slope.intervals["profile"] == pytest.approx(interval, rel=1e-3)
    assert slope.intervals["mcmc"] == pytest.approx(interval, abs=0.3 * expected.stderr)
    assert slope.intervals["bootstrap"] == pytest.approx(interval, abs=1.5 * expected.stderr)
    assert result.mcmc.converged and not result.warnings


@pytest.mark.parametrize("study", ["frost-mass-transfer", "frost-heat-transfer", "mli-hale", "lab"])
def test_resamples_refitted_together_match_lmfit_on_each(tmp_path, study):
    """The last has traces, a constant for each group, a prior, a shared error and a bound that resamples reach."""
    root = cryoval.init(tmp_path, examples=study != "lab")
    if study == "lab":
        x, rig = np.tile(np.arange(1.0, 13), 6), np.repeat(np.arange(6), 12)
        y = 2 * x**0.5 + rig / 9 + np.random.default_rng(0).normal(0, 0.1, 72)
        fitted = "fit.a = { start = 2, prior = { value = 2, uncertainty = 0.3 } }\nfit.n = { start = 0.4, max = 0.5 }\nfit.b = { per = 'rig' }"
        settings = {"y": "uncertainty = 0.1, systematic_uncertainty = 0.05", "rig": "text = true"}
        synthetic(
            root,
            {"x": x, "y": y, "rig": rig},
            f'formula = "a * x**n + b"\noutput = "y"\ngroup = "rig"\n{fitted}',
            settings,
        )
    found = estimate(steps.set_up_study(Workspace(root), "s" if study == "lab" else study)[1].problem)
    draws = bootstrap.Draws.of(found, 12, seed=0)
    together, settled = bootstrap.refit_together(found, draws)
    alone = np.array([bootstrap.refit_alone(found, draws.take(index)) for index in range(12)])
    gaps = np.abs(together - alone) / np.nanstd(alone, axis=0)
    assert settled.mean() >= 0.5 and (np.isnan(together) == np.isnan(alone)).all()
    assert np.nanmax(gaps[settled]) < 0.01


def test_a_short_chain_is_reported_as_not_converged(tmp_path):
    assert warned(
        fit(tmp_path, {"x": X, "y": Y}, LINE + "mcmc_steps = 40\nbootstrap = 0", quick=False), "MCMC has not"
    )


def test_uncertain_inputs_give_yorks_solution(tmp_path):
    """Pearson's data with York's weights: York et al., Am. J. Phys. 72 (2004) 367."""
    x, x_weights = (
        [0, 0.9, 1.8, 2.6, 3.3, 4.4, 5.2, 6.1, 6.5, 7.4],
        [1000, 1000, 500, 800, 200, 80, 60, 20, 1.8, 1],
    )
    y, y_weights = (
        [5.9, 5.4, 4.4, 4.6, 3.5, 3.7, 2.8, 2.8, 2.4, 1.5],
        [1, 1.8, 4, 8, 20, 20, 70, 70, 100, 500],
    )
    columns = {
        name: [f"{value} ± {weight**-0.5}" for value, weight in zip(values, weights, strict=True)]
        for name, values, weights in (("x", x, x_weights), ("y", y, y_weights))
    }
    a, b = fit(tmp_path, columns, LINE + "scatter = false").parameters.values()
    assert (a.value, b.value) == pytest.approx((5.4799, -0.48053), rel=1e-4)
    assert (a.stderr, b.stderr) == pytest.approx((0.2950, 0.05799), rel=1e-3)


def test_stated_uncertainties_are_not_shrunk_by_a_lucky_fit(tmp_path):
    result = fit(tmp_path, {"y": [1.0, 1.01, 0.99, 1.0]}, MEAN, {"y": "uncertainty = 0.2"})
    assert result.parameters["a"].stderr == pytest.approx(0.2 / 2, rel=1e-6)
    assert result.parameters["a"].interval == pytest.approx((1 - 0.196, 1 + 0.196), rel=1e-4)


def test_scatter_is_fitted_where_the_data_claim_too_little(tmp_path):
    result = fit(tmp_path, {"y": Y}, MEAN, {"y": "uncertainty = 0.2"})
    assert result.scatter["y"].between_rows == pytest.approx(np.sqrt(Y.var(ddof=1) - 0.04), rel=1e-3)
    assert result.parameters["a"].stderr == pytest.approx(stats.sem(Y), rel=1e-3)
    assert warned(result, "times as much as its stated")


def test_a_systematic_error_does_not_average_out(tmp_path):
    columns, own = {"y": [1.0] * 8, "lab": list("AAAABBBB")}, "uncertainty = 0.2"
    whole_table = fit(tmp_path, columns, MEAN, {"y": own + ", systematic_uncertainty = 0.3"})
    assert whole_table.parameters["a"].stderr == pytest.approx(np.sqrt(0.04 / 8 + 0.09), rel=1e-4)
    by_group = fit(
        tmp_path, columns, MEAN + 'group = "lab"\noutputs.y.systematic_uncertainty = 0.3', {"y": own}
    )
    assert by_group.parameters["a"].stderr == pytest.approx(np.sqrt(0.04 / 8 + 0.09 / 2), rel=1e-4)


def test_an_uncertain_constant_is_shared_by_its_rows(tmp_path):
    study = 'formula = "a*c"\noutput = "y"\nfit.a = {}'
    result = fit(
        tmp_path, {"y": [6.0] * 9}, study, {"y": "uncertainty = 0.3"}, table='constants.c = "2 ± 0.2"'
    )
    assert result.parameters["a"].stderr == pytest.approx(np.hypot(0.3 / 3 / 2, 3 * 0.1), rel=1e-4)


def test_grouped_rows_give_the_one_way_analysis_of_variance(tmp_path):
    y = np.random.default_rng(2).normal(0, 1, (6, 4)) + np.array([0, 3, -2, 1, 4, -1])[:, None]
    result = fit(tmp_path, {"y": y.ravel(), "lab": np.repeat(list("ABCDEF"), 4)}, MEAN + 'group = "lab"')
    within, means = y.var(axis=1, ddof=1).mean(), y.mean(axis=1)
    assert result.scatter["y"].between_rows == pytest.approx(np.sqrt(within), rel=1e-2)
    assert result.scatter["y"].between_groups == pytest.approx(
        np.sqrt(means.var(ddof=1) - within / 4), rel=1e-2
    )
    assert result.parameters["a"].interval == pytest.approx(
        tuple(stats.ttest_1samp(means, 0).confidence_interval()), rel=0.03
    )


def test_a_dense_trace_neither_outvotes_the_rest_nor_narrows_the_interval(tmp_path):
    def slope(points_in_first):
        x = [np.linspace(0, 1, points_in_first if run == 0 else 5) for run in range(5)]
        y = np.concatenate([k * part for k, part in zip([1.3, 0.9, 1.0, 0.95, 1.05], x, strict=True)])
        columns = {"run": np.repeat(list("ABCDE"), [len(part) for part in x]), "x": np.concatenate(x), "y": y}
        study = 'formula = "b*x"\noutput = "y"\nfit.b = {}'
        return fit(
            tmp_path,
            columns,
            study,
            {"x": 'unit = "1"', "y": "uncertainty = 0.01"},
            table='key = ["run", "x"]',
        ).parameters["b"]

    sparse, dense = slope(5), slope(3000)
    assert dense.value == pytest.approx(1.04, abs=0.02)  # the mean of the five slopes
    assert dense.stderr > 0.75 * sparse.stderr
    assert sparse.stderr == pytest.approx(stats.sem([1.3, 0.9, 1.0, 0.95, 1.05]), rel=0.05)


def test_an_undeclared_trace_is_noticed(tmp_path):
    x = np.linspace(0, 3, 200)
    assert warned(fit(tmp_path, {"x": x, "y": np.sin(x)}, LINE), "err together")


def test_a_prior_combines_with_the_data_as_a_weighted_mean(tmp_path):
    study = 'formula = "a"\noutput = "y"\nscatter = false\nfit.a = { published = 2, prior = { relative_uncertainty = 0.1 } }'
    a = fit(tmp_path, {"y": [1.0] * 4}, study, {"y": "uncertainty = 0.2"}).parameters["a"]
    assert (a.value, a.stderr) == pytest.approx(((100 * 1 + 25 * 2) / 125, 125**-0.5))


def test_log_residuals_give_the_geometric_mean(tmp_path):
    assert fit(tmp_path, {"y": [1, 10, 100]}, MEAN, {"y": "relative_uncertainty = 0.1"}).parameters[
        "a"
    ].value == pytest.approx(10)


@pytest.mark.parametrize("loss", ["huber", "cauchy"])
def test_a_robust_loss_discounts_an_outlier(tmp_path, loss):
    clean, spoiled = stats.linregress(X, Y), {"x": X, "y": Y + 20 * (X == 9)}
    assert abs(fit(tmp_path, spoiled, LINE).parameters["b"].value - clean.slope) > 0.4
    result = fit(tmp_path, spoiled, LINE + f'loss = "{loss}"')
    assert result.converged and warned(result, "outlying value")
    assert result.parameters["b"].value == pytest.approx(clean.slope, abs=2 * clean.stderr)


def test_campaigns_share_a_slope_and_keep_their_own_offsets(tmp_path):
    study = (
        'formula = "a + b*x"\noutput = "y"\ngroup = "campaign"\nfit = { a = { per = "campaign" }, b = {} }'
    )
    for lab, offset in (("north", 0), ("south", 5), ("west", 1)):
        synthetic(tmp_path, {"x": X, "y": Y + offset}, study, campaign=lab)
    score, expected = cryoval.score(workspace=tmp_path)["s"], stats.linregress(X, Y)
    values = {name: parameter.value for name, parameter in score.parameters.items()}
    offsets = {"a[north]": 0, "a[south]": 5, "a[west]": 1}
    assert values == pytest.approx(
        {"b": expected.slope} | {name: expected.intercept + by for name, by in offsets.items()}
    )
    # A laboratory that is held out gets the mean of the other offsets, so it is off by 3, −4.5 and 1.5.
    output = score.outputs["y"]
    assert output.members.uncalibrated.rmse == pytest.approx(np.sqrt((9 + 20.25 + 2.25) / 3), rel=0.01)
    # Within a laboratory, leaving out one row at a time gives 0.195 by the hat matrix. Folds give a little more.
    assert 0.19 < output.held_out.rmse == output.members.calibrated.rmse < 0.23
    low, high = cryoval.predict("s", {"x": 0}, study="s", workspace=tmp_path).outputs["y"].interval
    assert low < expected.intercept and high > expected.intercept + 5


def test_more_starts_escape_a_local_minimum_and_repeat_exactly(tmp_path):
    x = np.linspace(0, 6, 40)
    columns = {"x": x, "y": np.sin(3 * x) + np.random.default_rng(3).normal(0, 0.05, 40)}
    study = 'formula = "sin(w*x)"\noutput = "y"\nfit.w = { start = 0.7, min = 0, max = 5 }\n'
    assert fit(tmp_path, columns, study + "starts = 1").parameters["w"].value < 2
    first, second = (
        fit(tmp_path / name, columns, study + "starts = 30").parameters["w"].value for name in "ab"
    )
    assert first == second == pytest.approx(3, abs=0.02)


@pytest.mark.parametrize(
    ("study", "words"),
    [
        (
            'formula = "a + b*x"\nfit = { a = {}, b = { start = 0.1, max = 0.2 } }',
            "At a bound: b stopped at 0.2",
        ),
        ('formula = "a*b*x + c"\nfit = { a = {}, b = {}, c = {} }', "Not identifiable: a and b act as one"),
        ('formula = "a*x + 0*b"\nfit = { a = {}, b = {} }', "Not identifiable: b has no effect"),
        (
            'formula = "a + b*x + c*x**2 + d*x**3 + e*x**4"\nfit = { a = {}, b = {}, c = {}, d = {}, e = {} }',
            "Too few points",
        ),
        ('formula = "a + b*exp(2*x)"\nfit = { a = {}, b = { start = 1e-9 } }', "One run drives the result"),
        ('formula = "a + 0*sqrt(3 - a)"\nstarts = 1\nfit.a = {}', "Not converged"),
    ],
)
def test_a_doubtful_fit_says_why(tmp_path, study, words):
    result = fit(tmp_path, {"x": X, "y": Y}, f'output = "y"\n{study}')
    assert warned(result, words), result.warnings
    assert all(parameter.stderr or parameter.note for parameter in result.parameters.values())


def test_an_exact_fit_has_no_error_bar_and_says_so(tmp_path):
    result = fit(tmp_path, {"x": X, "y": 2 * X}, LINE, quick=False)
    assert result.converged and result.parameters["b"].value == pytest.approx(2)
    assert result.parameters["b"].stderr is None and "exactly" in result.parameters["b"].note


def test_a_users_model_is_fitted_like_a_bundled_one(tmp_path):
    source = """
        import numpy as np
        from cryoval import Quantity, model

        @model("mine", inputs={"x": Quantity()}, parameters={"k": Quantity(default=1)}, outputs={"y": Quantity()})
        def mine(x, k):
            return {"y": BODY}
    """
    columns, study = {"x": X, "y": Y}, 'model = "mine"\nfit.k = {}'
    write(tmp_path, {"models/mine.py": source.replace("BODY", "k * x")})
    assert fit(tmp_path, columns, study).parameters["k"].value == pytest.approx(X @ Y / (X @ X))
    write(tmp_path, {"models/mine.py": source.replace("BODY", "k * z")})
    with pytest.raises(cryoval.InputError, match="mine.py, line 7: NameError"):
        fit(tmp_path, columns, study)
    write(tmp_path, {"models/mine.py": source.replace("BODY", "k * np.cumsum(x)")})
    with pytest.raises(cryoval.InputError, match="must stand alone"):
        fit(tmp_path, columns, study)


def test_suggest_finds_the_ends_of_the_range_for_a_line(tmp_path):
    """The D-optimal design for a straight line puts its points at the two ends."""
    synthetic(tmp_path, {"x": X, "y": Y}, LINE, {"y": "uncertainty = 0.5"})
    result = cryoval.suggest("s", {"x": "-10 to 20"}, count=2, workspace=tmp_path)
    assert sorted(test.conditions["x"] for test in result.tests) == [-10, 20]
    x = np.append(X, [-10, 20])
    assert result.tests[1].stderr["b"] == pytest.approx(0.5 / np.sqrt(((x - x.mean()) ** 2).sum()), rel=1e-6)
    assert result.warnings


SLOPE = 'formula = "a*x"\noutput = "y"\nfit.a = {}\n'


@pytest.mark.parametrize("random", ["uncertainty = 0.3, ", ""])
def test_a_common_scale_error_widens_the_interval_and_leaves_the_value(tmp_path, random):
    x = np.linspace(1, 10, 200)
    y = 2 * x + np.random.default_rng(5).normal(0, 0.3, 200)
    a = fit(
        tmp_path, {"x": x, "y": y}, SLOPE, {"y": random + "relative_systematic_uncertainty = 0.05"}
    ).parameters["a"]
    assert a.value == pytest.approx(x @ y / (x @ x), rel=1e-4)
    assert a.stderr == pytest.approx(0.05 * a.value, rel=0.01)


def test_errors_that_grow_with_the_reading_do_not_favour_low_readings(tmp_path):
    ratios = np.array([1.5, 2.0, 2.5, 2.0])
    cells = [f"{y} ± {0.15 * y}" for y in ratios * X[1:5]]
    assert fit(tmp_path, {"x": X[1:5], "y": cells}, SLOPE + "scatter = false").parameters[
        "a"
    ].value == pytest.approx(2, rel=1e-4)


def test_a_shared_input_error_counts_even_if_the_output_states_none(tmp_path):
    result = fit(
        tmp_path, {"x": X, "y": Y}, SLOPE.replace("a*x", "a*x*area"), table='constants.area = "1 ± 0.1"'
    )
    assert result.parameters["a"].stderr > 0.1 * result.parameters["a"].value


def test_two_runs_that_disagree_give_a_wide_interval(tmp_path):
    x = np.tile(np.linspace(0, 1, 30), 2)
    columns = {"run": np.repeat(["A", "B"], 30), "x": x, "y": x * np.repeat([1.9, 2.1], 30)}
    a = fit(tmp_path, columns, SLOPE + 'group = "run"').parameters["a"]
    assert a.interval[0] < 1.9 and a.interval[1] > 2.1


def test_a_prior_that_the_data_contradict_is_reported(tmp_path):
    study = LINE.replace("b = { start = 1 }", "b = { prior = { value = 3, uncertainty = 0.05 } }")
    assert warned(fit(tmp_path, {"x": X, "y": Y}, study), "contradict the prior on b")


def test_a_formula_cannot_use_what_it_predicts(tmp_path):
    with pytest.raises(cryoval.InputError, match="cannot also be an input"):
        fit(tmp_path, {"x": X, "y": Y}, SLOPE.replace("a*x", "a*y"))


def test_suggest_passes_over_conditions_where_the_model_gives_nothing(tmp_path):
    columns = {"x": X + 1, "y": np.sqrt(X + 1) + 0.1 * np.sin(X)}
    synthetic(tmp_path, columns, SLOPE.replace("a*x", "a*sqrt(x)"), {"y": "uncertainty = 0.2"})
    result = cryoval.suggest("s", {"x": "-50 to 50"}, count=1, workspace=tmp_path)
    assert result.tests[0].conditions["x"] == 50 and result.tests[0].stderr["a"] < 0.9 * result.stderr["a"]
