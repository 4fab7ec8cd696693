"""Folders of logs, from `add` to a fit. All data are synthetic unless a test says where they come from."""

import shutil

import cryoval
import numpy as np
import pytest
from helpers import REPOSITORY, cli, reference, write

CASE = REPOSITORY / "tests/cases/folder-of-runs"
SLAB = 'data = "c/steady"\nformula = "cold + power * thickness / (k * 0.01)"\noutput = "hot"\nfit.k.start = 0.1\n'


def log(rise=10.0, head="Time (s),Hot (°C),Cold (°C)", above="", seed=0):
    time, noise = np.arange(0, 3000, 20), np.random.default_rng(seed).normal(0, 0.02, (2, 150))
    rows = zip(time, 20 + rise * (1 - np.exp(-time / 150)) + noise[0], 20 + noise[1], strict=True)
    return f"{above}{head}\n" + "".join(f"{t},{hot:.2f},{cold:.2f}\n" for t, hot, cold in rows)


def added(root, files):
    return cryoval.add(write(root / "in/day", files), "c", workspace=root / "w")


def found(root, check):
    findings = cryoval.check(workspace=root)
    return findings[findings["check"] == check]


def edit(root, old, new):
    manifest = root / "raw_data/c/campaign.toml"
    assert old in (text := manifest.read_text(encoding="utf-8"))
    manifest.write_text(text.replace(old, new), encoding="utf-8")


def test_one_add_gives_the_steady_points_and_a_short_study_the_true_conductivity(tmp_path):
    # The case was made with 0.035 W/(m·K), and B3 never settles.
    result = cli("add", CASE, "--campaign", "c", "-w", tmp_path)
    assert "11 steady points in 12 runs" in result.out and "B3 never settles" in result.out + result.err
    write(tmp_path, {"models/c-steady.toml": SLAB})
    summary = cryoval.run(workspace=tmp_path, direct=True)
    assert [(f.check, f.row) for f in summary.findings] == [("unsettled", "B3")]
    low, high = summary.studies[0].parameters["k"].interval
    assert 0.0349 < low < 0.035 < high < 0.0351
    points = cryoval.table("c/steady", workspace=tmp_path)
    assert len(points) == 11 and (points["window_start"] > 2000).all() and (points["hot__u"] < 0.1).all()
    report = (tmp_path / "results/report.html").read_text(encoding="utf-8")
    assert report.count("the shaded window was reduced") == 11 and "B3: it has no window" in report

    (readings,) = cryoval.trace("c/steady", "A2", "hot", workspace=tmp_path).sources
    assert readings.file.endswith("logs/A2_0.8W.csv") and (readings.last_line, readings.position) == (361, 2)
    assert readings.line == 2 + points.set_index("_row")["window_start"]["A2"] / 20
    (cell,) = cryoval.trace("c/steady", "A2", "thickness", workspace=tmp_path).sources
    assert (cell.file.rpartition("/")[2], cell.line, cell.text) == ("run-sheet.csv", 5, "10")
    assert "A2_0.8W.csv, its name: '0.8' W" in cli("trace", "c/steady", "A2", "power", "-w", tmp_path).out


def test_tomorrows_log_is_the_only_one_read_by_whichever_way_it_comes(tmp_path):
    source, root = shutil.copytree(CASE, tmp_path / "runs"), tmp_path / "w"
    cryoval.add(source, "c", workspace=root)
    manifest = (root / "raw_data/c/campaign.toml").read_bytes()
    parts = {path: path.stat().st_mtime_ns for path in root.glob("results/parts/c/logs/*")}
    write(
        source,
        {"logs/D1_0.5W.csv": log(), "run-sheet.csv": (CASE / "run-sheet.csv").read_text() + "D1,D,7\n"},
    )
    assert "2 new or longer files" in cryoval.add(source, "c", workspace=root).notes[0]
    cryoval.add(write(tmp_path, {"D2_1W.csv": log()}) / "D2_1W.csv", "c", workspace=root)
    write(root, {"raw_data/c/runs/logs/D3_0p25W.CSV": log(head="time [s],Hot [degC],Cold [degC]")})
    points = cryoval.table("c/steady", workspace=root).set_index("_row")
    assert points["power"][-3:].tolist() == [0.5, 1, 0.25] and points["thickness"]["D1"] == 0.007
    assert len(parts) == 12 and parts == {path: path.stat().st_mtime_ns for path in parts}
    assert (root / "raw_data/c/campaign.toml").read_bytes() == manifest
    assert found(root, "no_run")["row"].tolist() == ["D2", "D3"]


def test_whatever_does_not_belong_is_named_and_the_rest_goes_on(tmp_path):
    files = {f"run{n:02d}_{n}W.csv": log(5 * n, seed=n) for n in range(1, 8)}
    files |= {
        "run08_8W.csv": log(head="Time (s),Hot (°F),Cold (°F)"),
        "run09_9W.csv": "",
        "run02_2W again.csv": log(),
        "notes.txt": "The pump was loud.",
        "sheet.csv": "Test,Gap (mm),Power (W)\n"
        + "".join(f"{n},{n},{9 if n == 3 else n}\n" for n in (1, 2, 3, 4, 5, 6, 20)),
    }
    said = " ".join(added(tmp_path, files).warnings)
    root = tmp_path / "w"
    for check, names in {
        "different_file": ["run08_8W.csv", "run09_9W.csv"],
        "unmatched_file": ["run02_2W again.csv"],
        "no_run": ["run07_7W.csv"],
        "no_log": ["sheet.csv"],
    }.items():
        assert [file.rpartition("/")[2] for file in found(root, check)["file"]] == names
        assert all(name in said for name in names)
    assert found(root, "no_log")["line"].tolist() == [8] and "notes.txt was left out" in said
    assert found(root, "as_in_run_sheet")["file"].str.endswith("run03_3W.csv").all()
    points = cryoval.table("c/steady", workspace=root)
    assert points["gap"].tolist() == pytest.approx([1e-3, 2e-3, 4e-3, 5e-3, 6e-3, np.nan], nan_ok=True)
    write(root, {"raw_data/c/day/run01_3W.csv": log()})
    assert "holds run run01 too" in found(root, "different_file")["message"].iloc[0]


@pytest.mark.parametrize(
    ("names", "column", "values"),
    [
        (["a_500mW.csv", "b_1W.csv", "c_2W.csv"], "power", [0.5, 1, 2]),
        (["x_-20C.csv", "y_5C.csv", "z_-0.5C.csv"], "temperature", [253.15, 278.15, 272.65]),
        (["a_T-20C.csv", "b_T5C.csv", "c_T10C.csv"], "temperature", [253.15, 278.15, 283.15]),
        (["a_heater-1W.csv", "b_heater-2W.csv", "c_heater-3W.csv"], "power", [1, 2, 3]),
        (["foam-1bar.csv", "foam-2bar.csv", "foam-10bar.csv"], "pressure", [1e5, 2e5, 1e6]),
        (["2024-03-01 1,5V.csv", "2024-03-02 2V.csv", "2024-03-03 3V.csv"], "voltage", [1.5, 2, 3]),
        (["a_1W/log.csv", "b_2W/log.csv", "c_3W/log.csv"], "power", [1, 2, 3]),
        (["a [1]_1W.csv", "b [2]_2W.csv", "c [3]_3W.csv"], "power", [1, 2, 3]),
    ],
)
def test_fields_come_from_names_with_their_units(tmp_path, names, column, values):
    added(tmp_path, {name: log() for name in names})
    assert cryoval.table("c/steady", workspace=tmp_path / "w")[column].tolist() == pytest.approx(values)


@pytest.mark.parametrize(
    "line",
    [
        "# Heater: {} W",
        "Heater (W),{}",
        "Heater,{},W",
        "Rig = 4; Heater = {}W",
        "Heater:,{},[W]",
        "Heater: {}e3 mW",
    ],
)
def test_fields_come_from_above_the_header(tmp_path, line):
    files = {
        f"{name}.csv": log(above=f"Slab test\n{line.format(n / 2)}\n\n") for n, name in enumerate("abc", 1)
    }
    added(tmp_path, files | {"d.csv": log(above="Slab test\nHeater: 2000 mW\n")})
    assert cryoval.table("c/steady", workspace=tmp_path / "w")["heater"].tolist() == pytest.approx(
        [0.5, 1, 1.5, 2]
    )
    assert cryoval.trace("c/steady", "b", "heater", workspace=tmp_path / "w").line == 2


def test_a_fields_noise_is_drawn_once_for_its_file(tmp_path):
    added(tmp_path, {f"r{n}_{n}W.csv": log() for n in (1, 2)})
    edit(root := tmp_path / "w", 'unit = "W"', 'unit = "W", uncertainty = 0.1')
    edit(root, "steady = {", 'reductions = [{ summary = "mean", of = "power", column = "mean" }]\nsteady = {')
    assert cryoval.table("c/steady", workspace=root)["mean__u"].tolist() == pytest.approx([0.1, 0.1])


def test_corrections_and_exclusions_go_by_file(tmp_path):
    added(tmp_path, {f"r{n}_{n}W.csv": log().replace("\n40,", "\n4O,") for n in (1, 2, 3, 4)})
    picks = """
corrections = [
    { file = "r1_1W.csv", line = 4, column = "time", was = "4O", value = "40", reason = "typed" },
    { file = "r2_2W.csv", column = "power", was = "2", value = "2.5", reason = "misnamed" },
]
exclusions = [{ file = "r2_2W.csv", line = 4, reason = "r" }, { file = "r4_4W.csv", reason = "spoilt" }]
key ="""
    edit(root := tmp_path / "w", "\nkey =", picks)
    assert found(root, "type")[["file", "line"]].to_numpy().tolist() == [["raw_data/c/day/r3_3W.csv", 4]]
    assert cryoval.table("c/steady", workspace=root)["power"].tolist() == [1, 2.5, 3]
    assert "misnamed" in cryoval.trace("c/steady", "r2", "power", workspace=root).note
    edit(root, "r4_4W", "r5_5W")
    with pytest.raises(cryoval.InputError, match=r"exclusions\[2\]: 0 of the files are called r5_5W.csv"):
        cryoval.ingest(workspace=root)


@pytest.mark.parametrize("by_channel", [False, True])
def test_channels_in_rows_read_as_they_do_in_columns(tmp_path, by_channel):
    rows = [line.split(",") for line in log().splitlines()[1:]]
    lines = [
        f"{row[0]},{name},{row[place]},degC" for row in rows for place, name in ((1, "Hot"), (2, "Cold"))
    ]
    lines = lines[::2] + lines[1::2] if by_channel else lines
    added(
        tmp_path / "long",
        {f"{name}.csv": "\n".join(["Time (s),Channel,Value,Unit", *lines, ""]) for name in "ab"},
    )
    added(tmp_path / "wide", {f"{name}.csv": log() for name in "ab"})
    long, wide = (
        cryoval.table("c/steady", values_only=True, workspace=tmp_path / x / "w") for x in ("long", "wide")
    )
    assert long.equals(wide) and len(long) == 2
    assert cryoval.trace("c/day", "a / 20", "cold", workspace=tmp_path / "long/w").line == (
        153 if by_channel else 5
    )


def test_dated_logs_each_keep_their_own_start_in_a_join(tmp_path):
    def dated(hour):
        return "Time,x (K)\n" + "".join(f"2024-03-14 {hour}:{minute:02d}:00,300\n" for minute in range(30))

    added(tmp_path, {"a.csv": dated(10), "b.csv": dated(12)})
    root, air = tmp_path / "w", "When,p (Pa)\n2024-03-14 09:00:00,0\n2024-03-14 13:00:00,240\n"
    cryoval.add(write(tmp_path, {"air.csv": air}) / "air.csv", "c", workspace=root)
    edit(
        root,
        'key = ["run", "time"]',
        'key = ["run", "time"]\njoins = [{ table = "air", on = "time", their = "when", columns = ["p"] }]',
    )
    assert cryoval.table("c/day", workspace=root)["p"][[0, 30]].tolist() == pytest.approx([60, 180])


def test_the_frost_logs_find_their_rows_in_a_sheet_that_has_no_names(tmp_path):
    # Mengero/DynDefrost. Two logs differ only in their contact angle, which the sheet gives in words.
    draft = cryoval.add(reference("frost-plate/logs"), "c", workspace=tmp_path)
    summary = cryoval.run(workspace=tmp_path, direct=True)
    # The power was logged for only a part of most runs, and six runs have no reading of the second thermometer.
    found = {(x.check, x.column, x.count) for x in summary.findings if x.check != "guessed"}
    assert found == {("hole", "mean_power_power", 18), ("no_result", "mean_temperature_sensor_2", 6)}
    assert (draft.studies, draft.models[0].name) == ([], "frost.plate")
    runs = cryoval.table("c/logs-by-run", workspace=tmp_path).set_index("_row")
    assert len(runs) == 23 and runs["density"][["10min_60deg_83%_12C", "10min_140deg_83%_12C"]].tolist() == [
        20.5,
        56.2,
    ]


def test_six_papers_come_in_as_one_table_and_are_held_out_by_paper(tmp_path):
    cryoval.add(reference("stainless-316"), "c", workspace=tmp_path)
    (score,) = cryoval.score(workspace=tmp_path).values()
    assert score.hold_out == "each of 6 groups left out in turn"


@pytest.mark.parametrize(
    ("names", "sheet", "is_guessed"),
    [
        (
            ["2025-03-11_HT1.csv", "2025-03-12_HT2.csv"],
            "Date,Test ID,Gap (m)\n2025-03-12,HT1,1\n2025-03-11,HT2,2\n",
            False,
        ),
        (["sample1.csv", "sample2.csv"], "Run,Sample,Gap (m)\n1,2,2\n2,1,1\n", False),
        (["x1.csv", "x2.csv"], "Run,Sample,Gap (m)\n1,2,1\n2,1,2\n", True),
    ],
)
def test_of_two_columns_that_fit_the_names_the_right_one_is_taken_or_the_choice_is_marked(
    tmp_path, names, sheet, is_guessed
):
    draft = added(tmp_path, {name: log() for name in names} | {"sheet.csv": sheet})
    assert cryoval.table("c/steady", workspace=tmp_path / "w")["gap"].tolist() == [1, 2]
    assert any("run_sheet" in guess for guess in draft.guesses) == is_guessed


def test_a_sheet_with_a_row_for_each_step_is_not_joined(tmp_path):
    sheet = "Run,Step,Power (W)\n1,1,5\n1,2,10\n2,1,10\n2,2,20\n"
    draft = added(tmp_path, {"run1.csv": log(), "run2.csv": log(), "sheet.csv": sheet})
    assert "sheet.csv" in draft.warnings[0] and "power" not in cryoval.table(
        "c/steady", workspace=tmp_path / "w"
    )


def test_an_underscore_that_may_be_a_decimal_point_is_marked(tmp_path):
    assert (
        "no decimal point" in added(tmp_path, {"heater_1_5W.csv": log(), "heater_2_0W.csv": log()}).guesses[0]
    )


def test_a_scanners_readings_make_one_row_for_each_scan(tmp_path):
    rows = [line.split(",") for line in log().splitlines()[1:]]
    lines = [
        f"{int(row[0]) + place / 8},{name},{row[place]}"
        for row in rows
        for place, name in ((1, "Hot"), (2, "Cold"))
    ]
    added(
        tmp_path, {f"{name}.csv": "\n".join(["Time (s),Channel,Value (degC)", *lines, ""]) for name in "ab"}
    )
    table = cryoval.table("c/day", workspace=tmp_path / "w")
    assert len(table) == 300 and table[["hot", "cold"]].notna().all(axis=None)


@pytest.mark.parametrize(
    ("head", "is_sheet"),
    [("Time,Volts,Amps", False), ("Sample,Time (s),Amps", False), ("Run,Time (min),Load (N)", True)],
)
def test_a_log_is_no_run_sheet_although_its_rows_count_as_the_runs_do(tmp_path, head, is_sheet):
    files = {f"run{run}.csv": log(seed=run) for run in (1, 2, 3)}
    files["other.csv"] = f"{head}\n" + "".join(
        f"{row},{10.5 + row},{row % 7 / 9:.2f}\n" for row in range(100)
    )
    added(tmp_path, files)
    assert ("run_sheet" in (tmp_path / "w/raw_data/c/campaign.toml").read_text("utf-8")) == is_sheet
