"""The same data under two names, and settings above a header. Data are synthetic."""

import cryoval
import numpy as np
import pytest
from helpers import synthetic, write

STUDY = 'formula = "a * power"\noutput = "drop"\nfit.a = {}'
POWER = np.arange(1.0, 13)
DROP = (2 * POWER + np.random.default_rng(0).normal(0, 0.3, 12)).round(1)
LOGS = """\
[tables.logs]
files = "{run}.csv"
key = ["run", "time"]
columns.run = { from = "{run}" }
columns.time = { from = "time", unit = "s" }
columns.wall = { from = "wall", unit = "K" }
"""


@pytest.mark.parametrize(
    ("rows", "drop", "unit", "copies"),
    [
        (slice(None), DROP, "W", 12),
        (slice(None, None, -1), DROP, "mW", 12),
        (slice(2, 6), DROP, "W", 4),
        (slice(None), np.append(DROP[:9], DROP[9:] + 0.4), "W", 9),
        (slice(None), np.where(POWER % 3, DROP, DROP + 0.1), "W", 0),
    ],
    ids=["a copy", "in another order and unit", "a part", "with new rows", "a repeat that often agrees"],
)
def test_a_study_warns_of_rows_that_it_has_twice(tmp_path, rows, drop, unit, copies):
    synthetic(tmp_path, {"power": POWER, "drop": DROP}, STUDY, {"power": 'unit = "W"'}, campaign="a")
    columns = {"drop": drop[rows], "power": POWER[rows] * (1000 if unit == "mW" else 1)}
    synthetic(tmp_path, columns, STUDY, {"power": f'unit = "{unit}"'}, campaign="b")
    said = [x for x in cryoval.fit(workspace=tmp_path, quick=True)["s"].warnings if "count twice" in x]
    assert [x.partition(" have")[0] for x in said] == [f"{copies} row(s) of b/data"] * bool(copies)


def test_a_log_that_was_saved_under_a_second_name_is_a_finding_until_it_is_excluded(tmp_path):
    def log(seed, end="\n"):
        wall = np.append(293, 300 + np.random.default_rng(seed).normal(0, 0.1, 30)).round(1)
        return end.join(["time,wall", *(f"{time},{x}" for time, x in enumerate(wall)), ""])

    files = {"A.csv": log(1), "B.csv": log(2), "C.csv": log(2, "\r\n"), "campaign.toml": LOGS}
    write(tmp_path / "raw_data/c", files)
    (finding,) = cryoval.check(workspace=tmp_path).itertuples()
    assert (
        finding.check == "duplicate"
        and "31 rows of run C have the same values as rows of run B" in finding.message
    )
    write(
        tmp_path / "raw_data/c", {"campaign.toml": LOGS + finding.message.partition("write ")[2].rstrip(".")}
    )
    assert cryoval.check(workspace=tmp_path).empty


def test_add_reads_the_mass_and_the_direction_from_the_header_of_a_scan(tmp_path):
    # A melt of 1.8 J in 9 mg, which is 200 J/g, at 1 K/min.
    minutes = np.arange(0, 50, 0.1)
    flow = -1 - 1800 / 60 * np.exp(-0.5 * (minutes - 27) ** 2) / np.sqrt(2 * np.pi)
    head = "Size\t9.00000\tmg\nExotherm\tUp\nSig1\tTime (min)\nSig2\tTemperature (°C)\nSig3\tHeat Flow (mW)\nStartOfData\n"
    rows = "".join(f"{t:.4f}\t{10 + t:.4f}\t{q:.4f}\n" for t, q in zip(minutes, flow, strict=True))
    write(tmp_path, {"scan.txt": head + rows})
    draft = cryoval.add(tmp_path / "scan.txt", "c", schema="dsc_scan", workspace=tmp_path)
    assert not [guess for guess in draft.guesses if "fill in" in guess]
    with (tmp_path / "raw_data/c/campaign.toml").open("a", encoding="utf-8") as manifest:
        manifest.write(
            '[tables.melt]\nsummarises = "scan"\nreductions = [{ model = "structure.dsc" }]\n'
            'constants = { baseline_start = "25 degC", baseline_end = "48 degC" }'
        )
    assert cryoval.table("c/melt", workspace=tmp_path)["latent_heat"][0] == pytest.approx(2e5, rel=1e-3)


@pytest.mark.parametrize("kind", ["j", "X"])
def test_a_choice_may_be_in_any_case_and_an_unknown_one_is_refused(tmp_path, kind):
    table = f'constants = {{ type = "{kind}", junction_temperature = "0 degC" }}\n'
    table += 'reductions = [{ model = "properties.thermocouple" }]'
    synthetic(tmp_path, {"voltage": [5.269]}, "", {"voltage": 'unit = "mV"'}, table=table)
    if kind == "X":
        with pytest.raises(cryoval.InputError, match="type is 'X'. Choose from: T, K"):
            cryoval.ingest(workspace=tmp_path)
    else:  # NIST's table for type J has 5.269 mV at 100 °C
        assert cryoval.table("lab/data", workspace=tmp_path)["temperature"][0] == pytest.approx(
            373.15, abs=0.02
        )


def test_a_copy_of_a_log_is_found_although_its_clock_is_shifted(tmp_path):
    def log(seed, start):
        wall = (300 + np.random.default_rng(seed).normal(0, 0.1, 30)).round(1)
        return "time,wall\n" + "".join(f"{start + row / 10:.1f},{x}\n" for row, x in enumerate(wall))

    files = {"A.csv": log(1, 0), "B.csv": log(2, 500), "C.csv": log(1, 1000.3), "campaign.toml": LOGS}
    write(tmp_path / "raw_data/c", files)
    (finding,) = cryoval.check(workspace=tmp_path).itertuples()
    assert "30 rows of run C have the same values as rows of run A" in finding.message


@pytest.mark.parametrize("zone", ["", "+02:00"])
def test_a_dated_log_that_was_exported_again_from_a_later_row_is_a_copy(tmp_path, zone):
    def log(seed, rows, zone=""):
        wall = (300 + np.random.default_rng(seed).normal(0, 0.1, 60)).round(2)
        lines = [f"2024-03-14 09:{row:02}:00.{row % 7}{zone},{x}\n" for row, x in enumerate(wall)]
        return "time,wall\n" + "".join(lines[rows])

    files = {
        "A.csv": log(1, slice(10, 50)),
        "B.csv": log(2, slice(5, None), zone),  # another rig at the same time
        "C.csv": log(1, slice(15, 35)),
        "D.csv": log(1, slice(29, None, -1)),
        "campaign.toml": LOGS.replace('unit = "s"', "timestamp = true"),
    }
    write(tmp_path / "raw_data/c", files)
    said = [x.split(": ")[1].split(",")[0] for x in cryoval.check(workspace=tmp_path)["message"]]
    assert said == [f"20 rows of run {run} have the same values as rows of run A" for run in "CD"]


def counted_twice(root):
    warnings = cryoval.fit(workspace=root, quick=True)["s"].warnings
    return [x.partition(" have")[0] for x in warnings if "count twice" in x]


@pytest.mark.parametrize(
    ("runs", "ripple", "copies"),
    [(range(9), 0.1, 9), ([4], 0.1, 1), ([4], 0.3, 0), (range(9), 0.3, 9)],
    ids=["a campaign", "one log", "another log with the same peak", "a whole table with the same peaks"],
)
def test_a_study_finds_copied_logs_behind_its_summaries_whatever_their_bytes(tmp_path, runs, ripple, copies):
    def log(run, ripple):
        return f"time,wall\n0,{290 + ripple}\n1,{300 + DROP[run]:.1f}\n2,295.5\n"

    manifest = LOGS.replace('"{run}.csv"', '"{run}_{power}.csv"') + (
        'columns.power = { from = "{power}", unit = "1" }\n[tables.runs]\nsummarises = "logs"\n'
        'reductions = [{ summary = "max", of = "wall", column = "peak" }]'
    )
    files = {f"a/R{run}_{run}.csv": log(run, 0.1) for run in range(9)}
    for run in runs:
        files[f"b/R{run}_{run}.csv"] = (
            log(run, ripple).replace(",", ";").replace(".", ",").replace("\n", "\r\n")
        )
    write(tmp_path / "raw_data", files | {"a/campaign.toml": manifest, "b/campaign.toml": manifest})
    study = 'data = "*/runs"\nformula = "a + b * power"\noutput = "peak"\nfit = { a.start = 300, b = {} }'
    write(tmp_path, {"models/s.toml": study})
    assert counted_twice(tmp_path) == [f"{copies} row(s) of b/runs"] * bool(copies)


@pytest.mark.parametrize(("day", "copies"), [(14, 6), (15, 0)])
def test_a_study_finds_a_dated_excerpt_of_one_table_in_another(tmp_path, day, copies):
    study = 'formula = "a + b * time"\noutput = "drop"\nfit = { a = {}, b = {} }'
    for campaign, date, rows in (("a", 14, slice(None)), ("b", day, slice(3, 9))):
        stamps = [f"2024-03-{date} 09:{minute:02}:00" for minute in range(12)]
        columns = {"time": stamps[rows], "drop": DROP[rows]}
        synthetic(tmp_path, columns, study, {"time": "timestamp = true"}, campaign=campaign)
    assert counted_twice(tmp_path) == [f"{copies} row(s) of b/data"] * bool(copies)
