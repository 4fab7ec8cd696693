"""The gate's four outcomes, and that it does not pass what it has not examined. Data are synthetic."""

import json
import shutil

import cryoval
import numpy as np
import pytest
from helpers import REPOSITORY, STEADY_LOGS, cli, synthetic, write

X = np.arange(1.0, 9)
NOISE = 0.03 * np.array([1, -1, 0.5, -1.5, 1.2, 0.1, -0.7, 0.4])
STUDY = 'formula = "a*x"\noutput = "y"\nfit.a = {}\nbootstrap = 0\nfolds = 3\n'
ROOT_LAW = STUDY.replace("a*x", "a*sqrt(x)")
STATED = {"y": "uncertainty = 0.05"}


def accepted(root, study=STUDY, y=2 * X + NOISE, stated=STATED):
    cryoval.accept("s", workspace=synthetic(root, {"x": X, "y": y}, study, stated))
    return root


def change(root):
    return cryoval.diff(workspace=root)["s"]


def add_day(root, day, resistance, headings="Point,Power (W),Rise (delta_K)"):
    rows = [f"{x:.0f},{x},{y:.2f}" for x, y in zip(X, resistance * X + NOISE * (-1) ** len(day), strict=True)]
    file = write(root.parent, {f"{day}.csv": "\n".join([headings, *rows])}) / f"{day}.csv"
    assert cli("add", file, "--campaign", day, "-w", root).status == 0


@pytest.fixture
def day_1(tmp_path):
    """`add` names a table after its file, so this study misses the next day's. That gets only a guessed study."""
    add_day(root := tmp_path / "lab", "day1", 2)
    study = 'data = "*/day1"\nformula = "R * power"\noutput = "rise"\nfit.R = {}\nbootstrap = 0\nfolds = 3\n'
    return write(root, {"models/s.toml": study})


def test_each_outcome_is_shown_everywhere_with_its_rows_chance_and_threshold(tmp_path):
    accepted(tmp_path, ROOT_LAW, 2 * np.sqrt(X) + NOISE)
    for gate, x, factor, status in (
        ("nothing new", None, 0, 0),
        ("passed", X, 2, 0),
        ("failed", X, 2.2, 1),
        ("not judged", -X, 2, 1),
    ):
        if x is not None:
            synthetic(tmp_path, {"x": x, "y": factor * np.sqrt(X) - NOISE}, ROOT_LAW, STATED, "next")
        result = cli("run", "--direct", "--gate", "-w", tmp_path, "--json")
        (found,) = result.json["changes"]
        assert (found["gate"], result.status, bool(found["failures"])) == (gate, status, bool(status))
        assert (found["new_rows"], found["threshold"]) == (0 if x is None else 8, 0.025)
        assert (found["chance"] is None) == (gate in ("nothing new", "not judged"))
        summary = cryoval.run(workspace=tmp_path, direct=True, units="files")
        assert (summary.status(gate=True), summary.status()) == (status, 0)
        page = (tmp_path / "results/report.html").read_text(encoding="utf-8")
        for text in (
            page[page.index('<table class="overview">') : page.index("<main>")],
            (tmp_path / "results/summary.md").read_text(encoding="utf-8"),
            cli("diff", "-w", tmp_path).out,
        ):
            assert f"gate: {gate}" in text.lower() and f"{found['new_rows']} new rows" in text
            assert "threshold 0.025" in text and (", chance " in text) == (found["chance"] is not None)


def test_a_new_table_in_no_study_is_not_judged_until_it_is_included_or_declined(day_1):
    cryoval.accept("s", workspace=day_1)
    assert cli("diff", "--gate", "-w", day_1).status == 0
    add_day(day_1, "day2", 3)
    result = cli("diff", "--gate", "-w", day_1)
    assert result.status == 1 and "not judged" in result.out and "day2/day2" in result.out
    assert "add it to data" in result.out and "decline" in result.out
    study = (day_1 / "models/s.toml").read_text()
    declined = study + 'decline = [{ table = "day2/*", reason = "Another heater" }]'
    assert change(write(day_1, {"models/s.toml": declined})).gate == "nothing new"
    assert change(write(day_1, {"models/s.toml": study.replace("*/day1", "*/day*")})).gate == "failed"
    write(day_1, {"models/s.toml": study, "models/other.toml": study.replace("day1", "day2")})
    assert change(day_1).gate == "nothing new"
    (day_1 / "models/other.toml").unlink()
    again = cryoval.accept("s", workspace=day_1)
    assert again.version == 2 and "day2/day2" in again.warnings[-1] and change(day_1).gate == "nothing new"


def test_a_renamed_table_is_known_by_the_dimensions_and_the_sizes_of_its_columns(day_1):
    cryoval.accept("s", workspace=day_1)
    add_day(day_1, "furnace", 3, "Point,Q (kW),dT (delta_K)")
    assert change(day_1).gate == "nothing new"
    add_day(day_1, "day2", 3, "Point,Q (W),dT (delta_K)")
    (failure,) = change(day_1).failures
    assert "day2/day2 has columns with the dimensions and the sizes" in failure


def test_a_table_that_was_there_a_copy_and_a_table_of_other_things_are_no_alarm(day_1):
    add_day(day_1, "spare", 3)
    cryoval.accept("s", workspace=day_1)
    write(day_1, {"models/s.toml": (day_1 / "models/s.toml").read_text().replace("*/day1", "day1/day1")})
    (day_1 / "raw_data/spare").rename(day_1 / "raw_data/spare-2026")
    shutil.copytree(day_1 / "raw_data/day1", day_1 / "raw_data/backup")
    add_day(day_1, "flows", 3, "Point,Power (W),Flow (kg/s)")
    (warning,) = change(day_1).warnings
    assert change(day_1).gate == "nothing new" and "in no study: the table flows/flows. " in warning
    with (day_1 / "raw_data/spare-2026/spare.csv").open("a") as file:
        file.write("\n9,9.0,27.02")
    assert change(day_1).gate == "not judged"


@pytest.mark.parametrize(
    "manifest", ["[tables", '[tables.t]\nfile = "absent.csv"\ncolumns.x = { from = "x" }']
)
def test_a_new_campaign_that_cannot_be_read_is_not_judged(day_1, manifest):
    write(day_1, {"models/s.toml": (day_1 / "models/s.toml").read_text().replace("*/day1", "day1/day1")})
    cryoval.accept("s", workspace=day_1)
    found = change(write(day_1, {"raw_data/next/campaign.toml": manifest}))
    assert found.gate == "not judged" and "cannot be read" in found.failures[0]


def test_a_file_of_an_older_format_cannot_know_that_a_table_is_new_and_warns(tmp_path):
    root = shutil.copytree(REPOSITORY / "tests/format-1", tmp_path / "w")
    shutil.copytree(root / "raw_data/rig", root / "raw_data/next")
    runs = root / "raw_data/next/runs.csv"
    runs.write_text(runs.read_text().replace("6.8", "9.8"))
    write(root, {"models/rate.toml": (root / "models/rate.toml").read_text().replace("*/runs", "rig/runs")})
    stored = json.loads((root / "accepted/rate.json").read_text())
    write(root, {"accepted/rate.json": json.dumps(stored | {"format": 2})})
    found = cryoval.diff(workspace=root)["rate"]
    assert found.gate == "nothing new" and "next/runs" in found.warnings[-1] and "older" in found.warnings[-1]


def test_new_rows_that_the_model_refuses_are_not_judged_until_they_are_excluded(tmp_path):
    def with_rows(x, y, more=""):
        columns = {"x": [-9, *X, *x], "y": [1, *(2 * np.sqrt(X) + NOISE), *y]}
        return synthetic(tmp_path, columns, ROOT_LAW + more, STATED)

    cryoval.accept("s", workspace=with_rows([], []))  # the first row is refused already
    assert change(tmp_path).gate == "nothing new"
    found = change(with_rows([-2, -4], [9.1, 12.2]))
    assert (found.gate, found.new_rows) == ("not judged", 2) and "data.csv, line 11" in found.failures[0]
    assert (
        change(with_rows([-2, 9], [9.1, 6.01])).gate == "not judged"
    )  # one good row does not vouch for both
    found = change(with_rows([-2, 9], [9.1, 6.01], 'exclude = [{ where = "x < 0", reason = "Reversed" }]'))
    assert found.gate == "passed" and "did not test 1 new row" in found.warnings[0]
    found = change(with_rows([9, 4], [6.01, ""]))
    assert found.gate == "passed" and "for want of a value" in found.warnings[0]
    found = change(with_rows([9, 4], ["", ""]))  # tests that are only planned
    assert (found.gate, found.new_rows) == ("nothing new", 0) and "for want of a value" in found.warnings[0]
    assert change(with_rows(range(1, 9), [""] * 8)).gate == "not judged"
    assert change(with_rows([""], [6.01])).gate == "not judged"


def test_constants_without_error_bars_pass_only_what_they_reproduce(tmp_path):
    accepted(tmp_path, y=2 * X, stated={})
    assert change(synthetic(tmp_path, {"x": X + 1, "y": 2 * X + 2}, STUDY, campaign="next")).gate == "passed"
    found = change(synthetic(tmp_path, {"x": X, "y": 3 * X}, STUDY, campaign="next"))
    assert found.gate == "not judged" and "no error bars" in found.failures[0]


def test_accepted_constants_whose_study_is_gone_or_does_not_run_are_not_judged(tmp_path):
    (accepted(tmp_path) / "models/s.toml").rename(tmp_path / "models/renamed.toml")
    result = cli("diff", "--gate", "-w", tmp_path)
    assert result.status == 1 and "There is no study 's'" in result.out
    write(tmp_path, {"models/s.toml": 'data = "*/absent"\n' + STUDY})
    (found,) = cli("run", "--direct", "--gate", "-w", tmp_path, "--json").json["changes"]
    assert found["gate"] == "not judged" and "did not run" in found["failures"][0]
    for file in ("summary.md", "report.html"):
        assert "Gate not judged" in (tmp_path / "results" / file).read_text(encoding="utf-8")


@pytest.mark.parametrize("damage", ["nested", "hashes", "values"])
def test_a_damaged_accepted_file_gives_a_message(tmp_path, damage):
    stored = json.loads((path := accepted(tmp_path) / "accepted/s.json").read_text())
    stored["versions"][0]["data"][0]["rows"][0][damage] = "AAAA" if damage == "hashes" else [[1.0]]
    path.write_text("[" * 100_000 + "]" * 100_000 if damage == "nested" else json.dumps(stored))
    for command in (["diff"], ["accept", "s"], ["predict", "s", "x=1"], ["run", "--direct"]):
        result = cli(*command, "-w", tmp_path)
        assert result.status == 2 and "s.json: these accepted constants are damaged" in result.err


@pytest.mark.parametrize(
    ("study", "said"),
    [
        (STUDY.replace("{}", "{ max = 1.5 }"), "At a bound: a stopped at 1.5"),
        (STUDY.replace("a*x", "a*b*x") + "fit.b = {}", "Not identifiable: a and b"),
    ],
)
def test_accept_records_a_doubtful_constant_and_predictions_repeat_it(tmp_path, study, said):
    synthetic(tmp_path, {"x": X, "y": 2 * X + NOISE}, study, STATED)
    assert said in cli("accept", "s", "-w", tmp_path).out
    shutil.rmtree(tmp_path / "results")
    assert said in cli("predict", "s", "x=3", "-w", tmp_path).out


def test_a_closed_tank_whose_constant_stops_at_its_bound_says_so_when_accepted_and_used(tmp_path):
    """The pressure rises more slowly than the model can make it, so the share of the heat stops at zero."""
    tank = {
        "propellant": "parahydrogen",
        "volume": "10 m^3",
        "diameter": "2.5 m",
        "wall_material": "al5083",
        "wall_thickness": "10 mm",
        "fill_fraction": "50 %",
        "initial_pressure": "110 kPa",
        "heat_leak": "30 W",
    }
    history = {"time": [10000, 20000, 30000], "pressure": [115.6, 120.4, 125.1]}
    constants = "[tables.data.constants]\n" + "".join(f'{name} = "{x}"\n' for name, x in tank.items())
    study = 'model = "tank.closed"\nfit.feed_share = {}\nstarts = 1\nbootstrap = 0\n'
    units = {"time": 'unit = "s"', "pressure": 'unit = "kPa"'}
    synthetic(tmp_path, history, study, units, table='schema = "tank_lockup"\n' + constants)
    said = "At a bound: feed_share stopped at 0"
    assert said in cli("accept", "s", "-w", tmp_path).out
    conditions = (f"{name}={x}" for name, x in tank.items())
    assert said in cli("predict", "s", "time=2000 s", *conditions, "-w", tmp_path).out


def test_a_new_log_that_gives_no_point_is_not_judged_until_its_finding_is_acknowledged(tmp_path):
    """The true resistance is 2 K/W. The late logs are a warm-up that never settles, and one more steady run."""
    manifest = STEADY_LOGS

    def with_log(run, power, lag=100):
        time = np.arange(0, 3000, 10)
        rise = 2 * power * (1 - np.exp(-time / lag)) + np.random.default_rng(power).normal(0, 0.01, len(time))
        rows = "".join(f"{t},{power},{y:.3f}\n" for t, y in zip(time, rise, strict=True))
        return write(tmp_path, {f"raw_data/c/{run}.csv": "time,power,rise\n" + rows})

    write(tmp_path, {"raw_data/c/campaign.toml": manifest, "models/s.toml": 'data = "c/data"\n' + STUDY})
    for power in (1, 2, 3, 4):
        with_log(f"r{power}", power)
    cryoval.accept("s", workspace=with_log("early", 5, lag=5000))
    (tmp_path / "raw_data/c/early.csv").rename(tmp_path / "raw_data/c/renamed.csv")
    assert change(tmp_path).gate == "nothing new"
    result = cli("diff", "--gate", "-w", with_log("late", 6, lag=5000))
    assert result.status == 1 and "not judged" in result.out and "unsettled" in result.out
    known = 'acknowledged = [{ check = "unsettled", row = "late", reason = "Stopped early" }]'
    assert change(write(tmp_path, {"raw_data/c/campaign.toml": manifest + known})).gate == "nothing new"
    found = change(write(with_log("later", 7), {"raw_data/c/campaign.toml": manifest}))
    assert found.gate == "not judged" and "late.csv" in found.failures[0]  # a good log does not vouch for it
