"""The manual's examples, followed step by step."""

import re
import shutil

import cryoval
import pytest
from helpers import REPOSITORY, cli, follow


def test_the_tutorial_works_as_written(tmp_path, monkeypatch):
    shutil.copytree(REPOSITORY / "docs/tutorial", tmp_path / "docs/tutorial")
    monkeypatch.chdir(tmp_path)
    text, said = follow("tutorial.md", tmp_path)
    assert f"{re.search(r'held-out error of (.*? %)', text)[1]} MAPE held out" in said
    assert "6 steady points in 7 runs" in said and "R6 never settles" in said
    k = cryoval.fit("slab-steady", workspace=tmp_path / "lab")["slab-steady"].parameters["k"]
    assert (
        k.interval[0] < 0.028 < k.interval[1] and f"k = {k.value:.4f} W" in text
    )  # what the logs were made with
    assert "foam.xlsx, Foam, line 9, column 3: '0.0302'" in said
    assert "foam-radiation" in (tmp_path / "lab/results/report.html").read_text(encoding="utf-8")


def test_the_worked_predictions_print_the_figures_that_the_page_quotes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cli("init", "demo", "--examples")
    text, said = follow("recalibration.md", tmp_path)
    quoted = re.findall(r"(?:is|at|needs) (\d+\.\d[\de-]*) ", text)
    assert len(quoted) == 4 and all(figure in said for figure in quoted), said
    assert re.search(r"05:00 .* > 99.9 %", said) and "accepted version 1" in said


def test_the_example_of_a_budget_prints_the_shares_that_the_page_quotes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text, said = follow("uncertainty.md", tmp_path)
    quoted = re.findall(r"(?:has|with) (\d+\.\d %)", text)
    assert len(quoted) == 2 and all(figure in said for figure in quoted), said


PAGES = [
    path.name
    for path in sorted(REPOSITORY.glob("docs/*.md"))
    if "\nThis gives " in path.read_text(encoding="utf-8")
]


@pytest.mark.parametrize("page", PAGES)
def test_a_pages_example_gives_the_figures_that_it_quotes(tmp_path, monkeypatch, page):
    shutil.copytree(REPOSITORY / "docs/tutorial", tmp_path / "docs/tutorial")
    monkeypatch.chdir(tmp_path)
    text, said = follow(page, tmp_path)
    quoted = re.findall(r"\d+\.\d[\de-]*|\d{5,}", " ".join(re.findall(r"^This gives .*", text, re.MULTILINE)))
    assert quoted and [figure for figure in quoted if figure not in said] == [], said


def test_a_campaign_is_added_for_a_model_as_the_page_says(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    said = follow("adding.md", tmp_path)[1]
    assert '--set thickness="? m"' in said and "room_conductivity" in said
    assert "drop is warm_temperature - cold_temperature" in said
