"""Campaigns that only reduce. The data are synthetic, and each result is a product that is worked out by hand."""

import pytest
from helpers import cli, write

TABLE = """
evidence = "synthetic"
[tables.runs]
file = "runs.csv"
rig = "cell"
key = "run"
columns.run = { from = "run", text = true }
columns.power = { from = "power", unit = "mW" }
columns.time = { from = "time", unit = "min" }
reductions = [
    { formula = "power * time / sample_mass", column = "latent_heat", unit = "J/kg", draws = 0 },
    { formula = "2 * time", column = "cycle", unit = "s" },
]
"""
RIG = """
sample_mass = "9 mg"
pan_rim = "2 mm"
maker = "Acme"
[instruments.cell]
measures = "power"
relative_uncertainty = 0.01
serial = "<b>TA-0042"
[instruments.clock]
accuracy = "1 s"
"""


def run(root, rows, *options, **files):
    lines = "run,power (mW),time (min)\n" + "".join(f"r{n + 1},{18.537 + n},2\n" for n in range(rows))
    write(
        root, {"raw_data/a/campaign.toml": TABLE, "raw_data/a/runs.csv": lines, "rigs/cell.toml": RIG} | files
    )
    return cli("report", "-w", root, *options)


def test_the_results_are_printed_and_open_the_report(tmp_path):
    printed = " ".join(run(tmp_path, 1).out.split())  # 18.537 mW × 120 s / 9 mg = 247,160 J/kg, ± 1 %
    assert "latent_heat 247200 ± 2500 J/kg cycle 4.0000 min" in printed
    assert "No uncertainty is known for cycle." in printed
    (result,) = run(tmp_path, 1, "--json").json["results"]
    heat = result["columns"]["latent_heat"]
    assert heat["values"] + heat["uncertainties"] == pytest.approx([247160, 2471.6])
    assert result["columns"]["cycle"]["uncertainties"] == [None]
    assert "247200 ± 2500" in (tmp_path / "results/summary.md").read_text(encoding="utf-8")
    opening, rest = (tmp_path / "results/report.html").read_text(encoding="utf-8").split("</header>")
    assert "247200 ± 2500" in opening
    assert "&lt;b&gt;TA-0042" in rest and "± 1 % (standard)" in rest and rest.count("(in no table)") == 1
    assert "106.3 ± 1.1 Btu/lb" in " ".join(run(tmp_path, 1, "--units", "us").out.split())


def test_a_long_table_is_cut_short_and_unused_names_of_the_rig_are_warned_of(tmp_path):
    printed = run(tmp_path, 30).out
    assert "r12" in printed and "r13" not in printed and "12 of 30 rows" in printed
    summary = run(tmp_path, 30, "--json").json
    assert len(summary["results"][0]["columns"]["latent_heat"]["values"]) == 30
    first, second = summary["warnings"]
    assert "line 3: no model or formula takes pan_rim" in first and "no table has a column 'clock'" in second


def test_a_campaign_with_a_study_leaves_the_word_to_it(tmp_path):
    study = 'data = "a/runs"\nformula = "c * power"\noutput = "latent_heat"\nfit.c = {}\n'
    assert run(tmp_path, 4, "--json", **{"models/s.toml": study}).json["results"] == []
