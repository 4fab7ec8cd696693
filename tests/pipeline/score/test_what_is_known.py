"""A verdict says what is known, and leaves nothing that seems to contradict it unexplained. Data are synthetic."""

import re

import cryoval
import numpy as np
import pytest
from helpers import cli, synthetic

X = np.linspace(5, 10, 8)
ERRORS = np.array([3, -1, 0, 5, 2, -3, 4, 6]) / 100
FIXED, FITTED = 'formula = "2*x"\noutput = "y"\n', 'formula = "a*x"\noutput = "y"\nfit.a = {}\n'


def scored(root, study, unit="W", count=8):
    synthetic(root, {"x": X[:count], "y": (2 * X / (1 + ERRORS))[:count]}, study, {"y": f'unit = "{unit}"'})
    return cryoval.score(workspace=root)["s"]


@pytest.mark.parametrize("study", [FIXED, FITTED])
@pytest.mark.parametrize(
    ("unit", "score", "key"), [("W", "mape", "relative_uncertainty"), ("K", "rmse", "uncertainty")]
)
def test_the_limit_and_the_uncertainty_that_are_named_do_what_is_said(tmp_path, study, unit, score, key):
    first = scored(tmp_path, study, unit)
    answer = first.outputs["y"].answer
    printed = float(re.match(r"The model is shown to meet a limit of ([\d.]+)", answer.sentence)[1])
    assert first.validity == "cannot tell" and "It would agree with" in answer.sentence
    least = answer.least_uncertainty / (100 if score == "mape" else 1)
    settings = {
        f"limits.{score} = {printed}": "meets",
        f"limits.{score} = {0.98 * answer.tightest_limit}": "cannot tell",
        f"{key} = {1.05 * least}": "agrees",
        f"{key} = {0.95 * least}": "disagrees",
    }
    assert {
        line: scored(tmp_path, f"{study}outputs.y.{line}", unit).validity for line in settings
    } == settings


def test_the_bias_is_given_and_the_validity_leads_with_the_limit(tmp_path):
    assert scored(tmp_path, FIXED).outputs["y"].answer.bias == pytest.approx(100 * ERRORS.mean())
    said = cli("score", "-w", tmp_path).out
    assert "Validity: shown to meet" in said and "the model is 2.0 % high, which may be chance" in said


def test_two_points_are_a_spot_check_and_show_no_limit(tmp_path):
    assert scored(tmp_path, FIXED, count=2).outputs["y"].answer.tightest_limit is None
    assert "Validity: spot check" in cli("score", "-w", tmp_path).out
    said = scored(tmp_path, FITTED.replace("{}", "{ published = 2 }"), count=1).outputs["y"].answer.sentence
    assert said.startswith("This is only a spot check. The published prediction of y is off by 3.0 % MAPE.")
    scored(tmp_path, FIXED + "outputs.y.relative_uncertainty = 0.03", count=1)
    assert "Validity: agrees; spot check" in cli("score", "-w", tmp_path).out


def test_a_limit_that_is_met_but_not_beyond_doubt_says_so(tmp_path):
    assert scored(tmp_path, FIXED + "outputs.y.limits.mape = 3.5").validity == "cannot tell"
    said = cli("score", "-w", tmp_path).out
    assert re.search("limit met: .* the interval contains the limit, so we cannot tell", said)
    assert "Validity: within its limit so far; cannot tell more" in said


@pytest.mark.parametrize(("more", "validity"), [("", "disagrees"), ("outputs.y.limits.mape = 30", "meets")])
def test_campaigns_that_differ_are_not_said_to_agree(tmp_path, more, validity):
    """Each point is within its uncertainty of the pooled line, and the two means are 3.4 standard errors apart."""
    for campaign, slope in (("first", 2.0), ("second", 2.37)):
        columns = {"x": X, "y": slope * X * (1 + ERRORS / 10)}
        synthetic(
            tmp_path,
            columns,
            FITTED + "scatter = false\n" + more,
            {"y": "relative_uncertainty = 0.1"},
            campaign,
        )
    score = cryoval.score(workspace=tmp_path)["s"]
    assert score.validity == validity and score.outputs["y"].answer.chance > 0.05
    assert "campaigns need different constants" in score.outputs["y"].answer.sentence
    cli("report", "-w", tmp_path)
    assert f"{validity}; campaigns differ" in (tmp_path / "results/summary.md").read_text(encoding="utf-8")
