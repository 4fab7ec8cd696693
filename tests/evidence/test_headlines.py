"""The README and the evidence say what `score` says. These tests need no reference data."""

import re

import cryoval
import headlines
import make_evidence
import pytest
from cryoval.pipeline.workspace import evidence
from cryoval.pipeline.workspace.catalogue import bundled
from helpers import REPOSITORY, reference, synthetic
from scored_points import error_of, points

pytestmark = pytest.mark.xdist_group("headlines")


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    folder = cryoval.init(tmp_path_factory.mktemp("headlines"), examples=True)
    make_evidence.trim_studies(folder)
    return folder


def test_the_readme_has_the_table_of_the_stored_figures():
    """If this fails, run `make evidence`."""
    assert headlines.stored().keys() == headlines.ROWS.keys()
    assert headlines.readme(headlines.stored()) == headlines.README.read_text(encoding="utf-8")


@pytest.mark.parametrize("name", ["frost-rate", "frost-density", "mli"])
def test_the_rows_on_bundled_data_are_not_stale(root, name):
    found = headlines.measured(root, name).model_dump()
    for key, stored in headlines.stored()[name].model_dump().items():
        assert found[key] == (pytest.approx(stored, rel=0.01) if isinstance(stored, float | dict) else stored)


def test_a_row_has_the_figures_and_verdict_of_the_study_that_a_user_runs(tmp_path):
    score = cryoval.score("mli-keller", workspace=cryoval.init(tmp_path, examples=True))["mli-keller"]
    row, output = headlines.stored()["mli"], score.outputs["heat_flux"]
    assert (row.verdict, row.baseline) == (score.verdict, score.baseline)
    assert row.held_out == pytest.approx(output.held_out.mape, rel=0.01)
    assert row.unfitted_rivals[score.baseline] == pytest.approx(output.published.mape, rel=0.01)


def test_an_unfitted_rival_cannot_stand_beside_a_fitted_model(root, monkeypatch):
    monkeypatch.setitem(headlines.ROWS["frost-density"], "fitted_rivals", ["Hayashi"])
    with pytest.raises(ValueError, match="Hayashi fits 0 constants, and cannot stand beside 2"):
        headlines.measured(root, "frost-density")


def test_perkins_foam_has_one_error_in_the_score_and_in_the_evidence(root):
    score = cryoval.score("foam-perkins", workspace=root)["foam-perkins"].outputs["heat_flux"].published
    (plan,) = (check for check in make_evidence.CHECKS if check["study"] == "foam-perkins")
    ((output, rows),) = make_evidence.rows_of(root, plan)
    made = make_evidence.scored(bundled()["insulation.foam"], plan, output, rows)
    (stored,) = (c for c in evidence.stored()["insulation.foam"].checks if c.study == "foam-perkins")
    assert [made.error, stored.error] == pytest.approx([score.mape] * 2, rel=1e-3)
    # The groups differ in size, so a mean of their means would not pass.
    percent = 100 * (rows["predicted"] / rows["measured"] - 1).abs()
    assert score.mape == pytest.approx(percent.mean())
    assert percent.groupby(rows["group"]).mean().mean() > 1.2 * score.mape


def test_a_long_trace_has_the_same_weight_in_both(tmp_path):
    """By hand: 40 values that are 1 too high count as 2, beside four that are 4 too high."""
    columns = {"run": [1] * 40 + [2, 2, 3, 3], "x": [11.0] * 40 + [14.0] * 4, "y": [10.0] * 44}
    synthetic(tmp_path, columns, 'formula = "x"\noutput = "y"\ngroup = "run"\n')
    score = cryoval.score(workspace=tmp_path)["s"].outputs["y"].published
    errors = [error_of(points(tmp_path, "s"), "published", measure) for measure in ("MAPE", "RMSE")]
    assert [score.mape, score.rmse] == pytest.approx([30, 11**0.5])
    assert errors == pytest.approx([30, 11**0.5], rel=1e-3)


def test_the_reductions_are_listed_apart():
    predictive, reductions = make_evidence.unchecked(evidence.stored()).split("### Reductions")
    assert set(re.findall(r"`(.+?)`", reductions)) == set(make_evidence.PLAN["reductions"])
    assert "`insulation.purge`" in predictive and "`insulation.boiloff`" not in predictive


def test_the_skip_message_leads_to_a_page_with_every_folder_that_is_read(monkeypatch):
    monkeypatch.delenv("CRYOVAL_REFERENCE_DATA", raising=False)
    with pytest.raises(pytest.skip.Exception) as skipped:
        reference()
    page = (REPOSITORY / re.search(r"docs/\S+\.md", str(skipped.value))[0]).read_text(encoding="utf-8")
    folders = set(make_evidence.PLAN["campaigns"].values())
    for file in (REPOSITORY / "tests").rglob("test_*.py"):
        folders.update(re.findall(r'\breference\("([\w-]+)', file.read_text(encoding="utf-8")))
    assert [folder for folder in folders if f"`{folder}/`" not in page] == []
