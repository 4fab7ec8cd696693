"""The gate names the raw data that have arrived and that no study reads. Data are synthetic."""

import json
import shutil

import cryoval
import openpyxl
import pytest
from helpers import cli, write

HEADINGS = ["Run", "Power (W)", "Rise (delta_K)"]
OLD = [[n, n, round(2 * n + 0.03 * (-1) ** n, 2)] for n in range(1, 9)]
NEW = [[n + 8, n, 3.0 * n] for n in range(1, 5)]
OTHER = [["Run", "Flow (kg/s)", "Level (m)"], *NEW]
STUDY = """
data = "day1/runs"
formula = "R * load"
output = "excess"
inputs = { load = "power" }
outputs.excess = { column = "rise" }
fit.R = {}
bootstrap = 0
folds = 3
"""
PHOTO = b"\x89PNG\r\n\x1a\n" + bytes(range(256))


def text(*rows, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def manifest(source='file = "runs.csv"', table="runs", key='"run"', **columns):
    columns = columns or {"power": "Power (W)", "rise": "Rise (delta_K)"}
    lines = [f'columns.{name} = {{ from = "{heading}" }}' for name, heading in columns.items()]
    return "\n".join(
        [f"[tables.{table}]", source, f"key = {key}", 'columns.run = { from = "Run" }', *lines, ""]
    )


def raw(root, files):
    for name, content in files.items():
        (path := root / "raw_data" / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return root


def workbook(root, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(root / "raw_data/day1/runs.xlsx")
    return root


def accept(root):
    return cryoval.accept("s", workspace=write(root, {"models/s.toml": STUDY}))


def change(root):
    return cryoval.diff(workspace=root)["s"]


@pytest.fixture(scope="module")
def accepted(tmp_path_factory):
    files = {"day1/campaign.toml": manifest(), "day1/runs.csv": text(HEADINGS, *OLD)}
    spare = {"day1/trial.csv": text(HEADINGS, *NEW[:3]), "papers/list.txt": "Nothing yet."}
    accept(root := raw(tmp_path_factory.mktemp("lab"), files | spare))
    change(root)
    return root


@pytest.fixture
def lab(accepted, tmp_path):
    return shutil.copytree(accepted, tmp_path / "lab")


@pytest.mark.parametrize(
    ("files", "named"),
    [
        ({"day1/runs2.csv": text(HEADINGS, *NEW)}, "day1/runs2.csv"),
        ({"day1/trial.csv": text(HEADINGS, *NEW)}, "day1/trial.csv"),
        ({"day1/late/a.txt": text(["Title"], HEADINGS[::-1], *NEW, separator=";")}, "day1/late/a.txt"),
        ({"loose.csv": text(HEADINGS, *NEW)}, "loose.csv"),
        ({"day2/runs.csv": text(*OTHER)}, "day2 holds data but no campaign.toml"),
        (
            {"2026/day2/runs.csv": text(HEADINGS, *NEW), "2026/day2/campaign.toml": manifest()},
            "2026/day2 is a",
        ),
    ],
)
def test_data_that_no_table_reads_are_not_judged_until_they_are_declined(lab, files, named):
    result = cli("diff", "--gate", "--json", "-w", raw(lab, files))
    (failure,) = (found := result.json["studies"][0])["failures"]
    assert (result.status, found["gate"]) == (1, "not judged") and f"raw_data/{named}" in failure
    remedy = failure[failure.index("decline = ") : failure.index("}]") + 2]
    found = change(write(lab, {"models/s.toml": STUDY + remedy}))
    assert (found.gate, found.warnings) == ("nothing new", [])


def test_other_things_and_a_skipped_folder_are_named_in_a_warning_until_the_study_is_accepted_again(lab):
    things = {
        "photos/rig.png": PHOTO,
        "day1/notes.txt": "Power and rise were read at 10, 11 and 12.",
        "day1/flows.csv": text(*OTHER),
        "papers/table.csv": text(*OTHER, NEW[0]),
    }
    skipped = {"_day2/campaign.toml": manifest(), "_day2/runs.csv": text(HEADINGS, *NEW)}
    found = change(raw(lab, things | skipped))
    (warning,) = found.warnings
    assert found.gate == "nothing new" and all(name in warning for name in [*things, "_day2 (skipped"])
    assert (accept(lab).version, accept(lab).version, change(lab).warnings) == (2, 2, [])
    (lab / "raw_data/_day2").rename(lab / "raw_data/day2")
    assert change(lab).gate == "not judged"


def test_what_was_only_moved_copied_or_hidden_is_not_new(lab):
    (lab / "raw_data/day1/trial.csv").rename(lab / "raw_data/papers/moved.csv")
    shutil.copytree(lab / "raw_data/day1", lab / "raw_data/archive/day1")
    found = change(raw(lab, {"day1/~$runs.xlsx": PHOTO, "day1/Thumbs.db": PHOTO, ".git/x": "1"}))
    assert (found.gate, found.warnings) == ("nothing new", [])


def test_a_run_that_was_up_to_date_sees_a_file_that_no_table_reads(lab):
    assert cli("run", "--direct", "--gate", "-w", lab).status == 0
    raw(lab, {"day1/runs2.csv": text(HEADINGS, *NEW)})
    assert cli("run", "--direct", "--gate", "-w", lab).status == 1
    assert "day1/runs2.csv" in accept(lab).warnings[-1] and change(lab).gate == "nothing new"


def test_a_new_table_is_known_by_names_headings_halves_or_sizes_and_is_otherwise_named(
    lab,
):
    def with_tables(described, headings=HEADINGS):
        return change(raw(lab, {"day2/campaign.toml": described, "day2/runs.csv": text(headings, *NEW)}))

    renamed = ["Run", "Q (W)", "dT (delta_K)"]
    assert with_tables(manifest(load="Q (W)", excess="dT (delta_K)"), renamed).gate == "not judged"
    assert with_tables(manifest(q="Power (W)", dt="Rise (delta_K)")).gate == "not judged"
    found = with_tables(
        manifest(table="set", power="Power (W)") + manifest(table="read", rise="Rise (delta_K)")
    )
    assert (
        found.gate == "not judged" and "day2/set" in found.failures[0] and "with another" in found.failures[0]
    )
    found = with_tables(manifest(power="Q (W)", dt="dT (delta_K)"), renamed)
    assert found.gate == "not judged" and "day2/runs has columns with the dimensions" in found.failures[0]
    found = with_tables(manifest(flow="Flow (kg/s)", level="Level (m)"), OTHER[0])
    assert found.gate == "nothing new" and "the table day2/runs" in found.warnings[0]


def test_a_new_sheet_and_rows_below_a_range_are_not_judged_but_totals_and_notes_only_warn(tmp_path):
    source = 'file = "runs.xlsx"\nsheet = "May"\nrange = "A1:C9"'
    sheets = {"May": [HEADINGS, *OLD], "Trial": [HEADINGS, *NEW[:2]]}
    accept(workbook(raw(tmp_path, {"day1/campaign.toml": manifest(source)}), **sheets))
    found = change(workbook(tmp_path, **sheets, June=[HEADINGS, *NEW]))
    assert found.gate == "not judged" and ["sheet 'June'" in x for x in found.failures] == [True]
    found = change(workbook(tmp_path, **sheets | {"May": [HEADINGS, *OLD, NEW[0]]}))
    assert found.gate == "not judged" and "sheet 'May', from line 10" in found.failures[0]
    found = change(workbook(tmp_path, **sheets | {"May": [HEADINGS, *OLD, ["Mean", 4.5, 9]]}, Flows=OTHER))
    assert found.gate == "nothing new" and "line 10" in found.warnings[0] and "Flows" in found.warnings[0]
    found = change(workbook(tmp_path, May=sheets["May"], Renamed=sheets["Trial"], Empty=[]))
    assert (found.gate, found.warnings) == ("nothing new", [])


def test_a_log_in_a_folder_that_the_pattern_misses_is_not_judged(tmp_path):
    described = (
        manifest('files = "logs/R{log}.csv"', key='["log", "run"]') + 'columns.log = { from = "{log}" }\n'
    )
    logs = {"day1/logs/R1.csv": text(HEADINGS, *OLD[:4]), "day1/logs/R2.csv": text(HEADINGS, *OLD[4:])}
    accept(raw(tmp_path, logs | {"day1/campaign.toml": described}))
    found = change(raw(tmp_path, {"day1/logs/R3.csv": text(HEADINGS, [9, 9, 18.01])}))
    assert (found.gate, found.warnings) == ("passed", [])
    found = change(raw(tmp_path, {"day1/logs/june/R4.csv": text(HEADINGS, *NEW)}))
    assert found.gate == "not judged" and "logs/june/R4.csv" in found.failures[0]


def test_a_file_of_an_older_format_warns_of_data_and_is_silent_on_the_rest(lab):
    stored = json.loads((path := lab / "accepted/s.json").read_text())
    for key in ("other_tables", "lost_data", "raw_files"):
        del stored["versions"][0][key]
    path.write_text(json.dumps(stored | {"format": 2}))
    found = change(raw(lab, {"day1/rig.png": PHOTO}))
    (warning,) = found.warnings
    assert found.gate == "nothing new" and "day1/trial.csv" in warning and "older format" in warning


def test_a_lost_log_is_not_hidden_by_the_mending_of_an_earlier_one(tmp_path):
    described = (
        manifest('files = "logs/R{log}.csv"', key='["log", "run"]') + 'columns.log = { from = "{log}" }\n'
    )
    logs = {"R1.csv": text(HEADINGS, *OLD[:4]), "R2.csv": text(HEADINGS, *OLD[4:]), "R3.csv": text(*OTHER)}
    accept(
        raw(tmp_path, {f"day1/logs/{x}": log for x, log in logs.items()} | {"day1/campaign.toml": described})
    )
    (lost := tmp_path / "raw_data/day1/logs/R5.csv").write_text(text(*OTHER))
    lost.with_stem("R3").unlink()
    assert change(tmp_path).gate == "nothing new"  # the same log under another name
    lost.write_text(text(OTHER[0], *OLD))
    assert change(tmp_path).gate == "not judged"


def test_a_changed_workbook_that_is_too_large_to_search_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr("cryoval.pipeline.accept.parts.LARGEST_OPENED", 100)
    source = 'file = "runs.xlsx"\nsheet = "May"'
    accept(workbook(raw(tmp_path, {"day1/campaign.toml": manifest(source)}), May=[HEADINGS, *OLD]))
    assert change(tmp_path).warnings == []
    (warning,) = change(workbook(tmp_path, May=[HEADINGS, *OLD], June=[HEADINGS, *NEW])).warnings
    assert "runs.xlsx (too large to search)" in warning


def test_another_study_sets_a_table_aside_only_if_it_is_accepted_or_names_that_table(lab):
    raw(lab, {"day2/campaign.toml": manifest(), "day2/runs.csv": text(HEADINGS, *NEW)})

    def with_other(data):
        write(lab, {"models/other.toml": STUDY.replace("day1/runs", data)})
        return cryoval.diff("s", workspace=lab)["s"]

    assert with_other("*/*").gate == "not judged"
    found = with_other("day2/runs")
    assert found.gate == "nothing new" and "study other is not accepted" in found.warnings[0]
    cryoval.accept("other", workspace=lab)
    assert with_other("day2/runs").warnings == []


def test_a_campaign_that_cannot_be_read_only_warns_if_it_has_none_of_the_columns(lab):
    def with_broken(headings, **columns):
        described = manifest(**columns) + "columns ="
        return change(raw(lab, {"day2/campaign.toml": described, "day2/runs.csv": text(headings, *NEW)}))

    assert with_broken(HEADINGS, flow="Flow (kg/s)").gate == "not judged"
    assert with_broken(OTHER[0], rise="Level (m)").gate == "not judged"
    found = with_broken(OTHER[0], flow="Flow (kg/s)")
    assert found.gate == "nothing new" and "day2 (which cannot be read)" in found.warnings[0]
    declined = STUDY + 'decline = [{ table = "day2/*", reason = "Another rig" }]'
    assert change(write(lab, {"models/s.toml": declined})).warnings == []


def test_a_workbook_that_copies_the_data_is_not_new_until_it_differs(lab):
    found = change(workbook(lab, Sheet=[HEADINGS, *OLD]))
    assert (found.gate, found.warnings) == ("nothing new", [])
    assert change(workbook(lab, Sheet=[HEADINGS, *OLD, NEW[0]])).gate == "not judged"


@pytest.mark.parametrize(
    ("heading", "gate"),
    [("Power, W", "not judged"), ("power kW", "not judged"), ("Power supply", "nothing new")],
)
def test_a_heading_is_known_with_its_unit_outside_brackets(lab, heading, gate):
    rows = text(["Run", heading, HEADINGS[2]], *NEW, separator=";")
    assert change(raw(lab, {"day1/more.csv": rows})).gate == gate


def test_new_columns_of_a_file_that_is_read_are_named_and_a_second_block_is_not_judged(tmp_path):
    by_place = manifest().replace('"Run"', "1").replace('"Power (W)"', '2, unit = "W"')
    by_place = by_place.replace('"Rise (delta_K)"', '3, unit = "delta_K"').replace(
        "key", "first_line = 2\nkey"
    )
    files = {
        "day1/campaign.toml": manifest(),
        "day1/runs.csv": text([*HEADINGS, "Room"], *(x + [20] for x in OLD)),
    }
    accept(raw(tmp_path, files))
    wider = text([*HEADINGS, "Room", "Repeat (delta_K)"], *([*x, 20, 3 * x[1]] for x in OLD))
    (warning,) = change(raw(tmp_path, {"day1/runs.csv": wider})).warnings
    assert "'Repeat (delta_K)'" in warning and "Room" not in warning
    blocks = text([*HEADINGS, "", *HEADINGS], *([*x, "", *NEW[0]] for x in OLD))
    found = change(raw(tmp_path, {"day1/runs.csv": blocks, "day1/campaign.toml": by_place}))
    assert found.gate == "not judged" and "second set of columns" in found.failures[0]
