"""A long log is read and checked in blocks. The expected values are those of the same file read whole."""

import shutil
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import cryoval
import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
from cryoval.pipeline import steps
from cryoval.pipeline.base.amounts import Cell, parse_cell
from cryoval.pipeline.check import stretches, suite
from cryoval.pipeline.check.sound import why_kept_out
from cryoval.pipeline.read import long, text
from cryoval.pipeline.read.arrays import parse_column, parse_times, strings
from cryoval.pipeline.read.times import Clock
from cryoval.pipeline.store import sample
from cryoval.pipeline.workspace.workspace import Workspace
from helpers import cli, synthetic, write
from hypothesis import given, settings
from hypothesis import strategies as st

ROWS = 1500
MANIFEST = """\
evidence = "synthetic"
[tables.log]
file = "log.csv"
schema = "log"
key = {key}
{table}
[tables.log.columns]
time = {{ from = "time", {time} }}
run = {{ from = "run", text = true }}
wall = {{ from = "wall", unit = "degC", uncertainty = 0.1 }}
wall_f = {{ from = "wall F", unit = "degF", same_as = "wall" }}
flow = {{ from = "flow", unit = "g/s", relative_uncertainty = 0.01 }}
"""
SCHEMA = '[quantities]\nwall = { unit = "K", min = 200, max = 400, required = true }\n'


@pytest.fixture
def in_blocks(monkeypatch):
    """Blocks of about a hundred rows."""

    def switch():
        for module, sizes in (
            (long, {"LONG": 1000, "BLOCK": 4000, "HEAD": 60, "MAX_CUT": 40}),
            (stretches, {"ROWS": 200, "MARGIN": 50}),
            (suite, {"ALWAYS_RUN": 20}),
        ):
            for name, size in sizes.items():
                monkeypatch.setattr(module, name, size)

    return switch


def rows():
    noise = np.random.default_rng(0).normal(size=(ROWS, 2))
    return [
        [f"{i / 2:.1f}", "AB"[i >= 800], f"{20 + a / 9:.2f}", f"{68 + a / 5:.2f}", f"{5 + b / 9:.3E}"]
        for i, (a, b) in enumerate(noise)
    ]


def lines(cells, separator=","):
    return [separator.join(row) for row in (["time", "run", "wall", "wall F", "flow"], *cells)]


def log(root, content, key='"time"', table="", time='unit = "s"'):
    content = content if isinstance(content, bytes) else "\n".join(content).encode()
    manifest = MANIFEST.format(key=key, table=table, time=time)
    files = {"raw_data/c/log.csv": content, "raw_data/c/campaign.toml": manifest, "schemas/log.toml": SCHEMA}
    return write(root, files)


def stored(root):
    shutil.rmtree(root / "results", ignore_errors=True)
    file, checked = steps.checked_file(Workspace(root), "c/log")
    frame = cryoval.table("c/log", workspace=root)
    frame = frame.drop(columns=[x for x in frame if x.endswith("__flag") and (frame[x] == "").all()])
    # The usual step and change are those of the block, so a spike's size is worded differently.
    findings = [(f.line, f.check, f.column, f.row, f.value, f.acknowledged) for f in checked.findings]
    kept_out = why_kept_out(checked, np.arange(len(file))).tolist()
    return file, frame, (sorted(findings, key=str), kept_out, checked.sound, file.info)


def both_ways(root, in_blocks):
    _, whole, expected = stored(root)
    in_blocks()
    file, frame, found = stored(root)
    assert len(file.starts) > 8 or len(file) < ROWS - 100
    pd.testing.assert_frame_equal(frame, whole, check_like=True, check_exact=True)
    assert found == expected
    return frame, {(line, check) for line, check, *_ in found[0]}


def untidy():
    cells = rows()
    for row, column, cell in (
        (210, 2, ""), (320, 4, "OVLD"), (430, 4, "oops"), (540, 2, "900"), (650, 4, "50"), (760, 4, "5.1 ± 0.2"),
        (870, 4, "do."), (980, 4, "5.0*"), (1090, 4, "-999"), (1200, 4, "<1"), (1310, 0, "1.25"), (1400, 4, " 5.1 "),
    ):  # fmt: skip
        cells[row][column] = cell
    for row in cells[1010:1050]:
        row[4] = "5.0"
    return cells


def test_odd_cells_and_lines_and_the_manifests_changes(tmp_path, in_blocks):
    content = lines(untidy())
    for place, line in ((1450, content[0]), (1150, ""), (700, "# refilled"), (300, "Valve opened")):
        content.insert(place, line)
    changes = """missing = ["-999"]
        corrections = [{ row = "60.0", column = "flow", was = "%s", value = "5.2", reason = "r" }]
        exclusions = [{ line = 900, reason = "r" }, { row = "600.0", reason = "s" }]
        acknowledged = [{ check = "type", row = "215.0", reason = "known", keep_row = true }]
        reductions = [{ formula = "2 * flow", column = "double", unit = "kg/s", draws = 0 }]
    """.replace("%s", rows()[120][4])
    frame, found = both_ways(log(tmp_path, [*content, "Mean,,20,68,5"], table=changes), in_blocks)
    assert len(frame) == ROWS + 1 and (frame["_excluded"] != "").sum() == 2
    assert {check for _, check in found} >= {
        "presence", "open_sensor", "type", "range", "two_units", "spike", "stuck_sensor", "time_backwards", "gap",
        "skipped_line", "summary_row",
    }  # fmt: skip


@pytest.mark.parametrize(
    "saved",
    [
        lambda cells: "\r\n".join(lines(cells, ";")).replace(".", ",").encode(),
        lambda cells: "\r".join(lines(cells, "\t")).encode("utf-16"),
        lambda cells: "\r\r\n".join(line + ",," for line in lines(cells)).encode("utf-8-sig"),
        lambda cells: "\n".join(f'"{line}"' for line in lines(cells, '","')).encode(),
        lambda cells: "\n".join(lines(cells, ", ")).replace("B", "Ü").encode("cp1252"),
        lambda cells: "\n".join(lines(cells, "  ")).replace("wall F", '"wall F"').encode(),
    ],
)
def test_however_it_was_saved(tmp_path, in_blocks, saved):
    frame, _ = both_ways(log(tmp_path, saved(rows()), key='["run", "time"]'), in_blocks)
    assert frame["flow"].to_numpy() == pytest.approx([float(row[4]) / 1000 for row in rows()])


def test_a_second_table_below_is_not_read_on(tmp_path, in_blocks):
    content = [*lines(rows()[:700]), "", "t (s),name,p (Pa),q (W),r (m)", *lines(rows())[1:]]
    frame, found = both_ways(log(tmp_path, content), in_blocks)
    assert len(frame) == 700 and (703, "skipped_line") in found


@pytest.mark.parametrize("form", ["%H:%M:%S", "%Y-%m-%d %H:%M:%S", "%m/%d/%Y %H:%M:%S"])
def test_stamps_run_on_past_midnight_and_a_clock_change(tmp_path, in_blocks, form):
    start, zone = (
        datetime.fromisoformat("2024-10-26 21:00Z"),
        ZoneInfo("Europe/Berlin" if "Y" in form else "UTC"),
    )
    cells = [
        [(start + timedelta(seconds=17 * i)).astimezone(zone).strftime(form), *row[1:]]
        for i, row in enumerate(rows())
    ]
    frame, _ = both_ways(
        log(tmp_path, lines(cells), "[]", time=f'timestamp = true, timezone = "{zone}"'), in_blocks
    )
    assert set(np.diff(frame["time"])) == {17}


@pytest.mark.parametrize(
    ("row", "cells", "table", "said"),
    [
        (1300, ["3.0", "A", "20", "68", "5"], "", "line 8: time 3.0, time (column 1) is '3.0'; expected a time that no other"),
        (1300, ["650.0", "B", "68", "5"], "", "line 1302: the row has 4 cells"),
        (1300, ["650.0", "B", "20", "68", "5", "1"], "", "line 1302: the row has 6 cells"),
        (1300, ["650.0", "B", "20", "68", '"5,1"'], "", "line 1302: '5,1' has a decimal comma"),
        (1300, ["650.0", "B" * 200_000, "20", "68", "5"], "", "line 1302: the line is longer"),
        (0, rows()[0], 'exclusions = [{ line = 9999, reason = "r" }]', "has no such row"),
        (0, rows()[0], 'corrections = [{ row = "x", column = "flow", insert = "1", reason = "r" }]', "picks 0 rows"),
        (0, rows()[0], 'totals = [{ row = "0.0" }]', "a table with totals is read whole"),
    ],
    ids=range(8),
)  # fmt: skip
def test_a_fault_far_down_is_refused_and_the_last_table_kept(
    tmp_path, in_blocks, monkeypatch, row, cells, table, said
):
    in_blocks()
    monkeypatch.setattr(text, "MAX_BYTES", 5000)
    before = stored(log(tmp_path, lines(rows())))[0].path.read_bytes()
    changed = rows()
    changed[row] = cells
    result = cli("check", "-w", log(tmp_path, lines(changed), table=table))
    assert result.status and said in " ".join(result.err.split())
    assert [path.read_bytes() for path in (tmp_path / "results/tables/c").iterdir()] == [before]


def test_thousands_marks_are_not_left_as_decimal_points_when_a_comma_turns_up(tmp_path, in_blocks):
    in_blocks()
    cells = [[str(i), "A", "20", "68", "1.250" if i < 1000 else "987,5"] for i in range(ROWS)]
    result = cli("check", "-w", log(tmp_path, lines(cells, "\t")))
    assert result.status == 2 and "line 1002: '987,5' has a decimal comma" in result.err


@pytest.mark.parametrize(
    ("ending", "kept", "check"),
    [
        (["750.0,B,20.00,68.00,5.0"], 0, "skipped_line"),
        (["750.0,B,2"], 0, "skipped_line"),
        (["", "Samples,1500", "End of log"], 0, "skipped_line"),
        (["", ",,20.00,68.00,5.000E+00", ""], 1, "summary_row"),
    ],
)
def test_the_last_lines_are_judged_by_those_above(tmp_path, in_blocks, ending, kept, check):
    frame, found = both_ways(log(tmp_path, lines(rows()) + ending, key="[]"), in_blocks)
    assert len(frame) == ROWS + kept and check in {name for line, name in found if line > ROWS}


def test_blanks_a_repeated_time_and_a_stuck_sensor_hide_no_fault_and_make_none(tmp_path):
    cells = rows()
    cells[5][0], cells[100][4], cells[101][4], cells[200][0] = cells[4][0], "50", "", ""
    for number, row in enumerate(cells[201:], 201):
        row[0] = f"{1000 + number / 2}"
        row[4] = row[4] if number < 400 else "" if number % 7 == 0 else "5.000E+00"
    _, _, (findings, *_) = stored(log(tmp_path, lines(cells), key="[]"))
    assert {finding[:2] for finding in findings} == {(102, "spike"), (203, "gap"), (402, "stuck_sensor")}


def test_add_keeps_a_channel_that_starts_empty(tmp_path, in_blocks):
    in_blocks()
    content = ["time (s),late (K)", *(f"{row},{'' if row < 200 else 80}" for row in range(ROWS))]
    cryoval.add(write(tmp_path, {"log.csv": "\n".join(content)}) / "log.csv", "c", workspace=tmp_path)
    assert cryoval.table("c/log", workspace=tmp_path)["late"].count() == ROWS - 200


@pytest.mark.parametrize(("separator", "mark"), [(",", "."), (";", ",")])
@pytest.mark.parametrize("cut", [0, 1, 3, 4, 5])
def test_a_number_cut_short_at_any_place_is_not_stored(tmp_path, separator, mark, cut):
    content = "\n".join(lines([[*row[:4], "292.97"] for row in rows()[:30]], separator)).replace(".", mark)
    _, frame, _ = stored(log(tmp_path, content[: len(content) - cut].encode()))
    assert frame["flow"].tolist() == pytest.approx([0.29297] * (29 if cut else 30))


@pytest.mark.parametrize("mode", ["ab", "r+b"])
def test_a_logger_may_append_but_not_rewrite(tmp_path, in_blocks, monkeypatch, mode):
    def then_write(path, encoding, opened=long.open_long):
        found = opened(path, encoding)
        with path.open(mode) as stream:
            stream.write(b"T")
        return found

    in_blocks()
    monkeypatch.setattr("cryoval.pipeline.read.source.open_long", then_write)
    result = cli("ingest", "--json", "-w", log(tmp_path, lines(rows())))
    assert result.json["tables"][0]["rows"] == ROWS if mode == "ab" else "changed while" in result.err


def test_from_add_to_report_and_trace_and_a_damaged_block(tmp_path, in_blocks, monkeypatch):
    in_blocks()
    monkeypatch.setattr("cryoval.pipeline.report.page.MAX_EXPORTED", 1000)
    root = log(tmp_path, lines(untidy()))
    peeked = cryoval.peek(root / "raw_data/c/log.csv")
    assert peeked.tables[0].rows == ROWS and "long file" in peeked.warnings[0]
    assert cli("report", "-w", root).status == 1
    page = (root / "results/report.html").read_text(encoding="utf-8")
    assert f"{ROWS} row(s)" in page and ">oops<" in page and "results/tables/c/log.parquet" in page
    path = root / "results/tables/c/log.parquet"
    good, place = path.read_bytes(), pq.read_metadata(path).row_group(9).column(1).data_page_offset + 60
    path.write_bytes(good[:place] + b"\xff" * 4 + good[place + 4 :])
    traced = cryoval.trace("c/log", "700.0", "flow", workspace=root)
    assert (traced.line, traced.text, traced.value) == (1402, "5.1", pytest.approx(0.0051))
    assert path.read_bytes() == good


CELLS = st.from_regex(
    r"[-+]?[0-9]{0,4}[.,]?[0-9]{0,4}([eE][-+]?[0-9]{1,4})?", fullmatch=True
) | st.sampled_from(
    [
        "nan",
        "inf",
        "-Infinity",
        "9.9E37",
        "0x10",
        "1_0",
        "1d3",
        "1 ± 2",
        "--",
        "1e",
        "1.2.3",
        "0." + "1" * 120,
    ]
)


@settings(max_examples=400, derandomize=True, deadline=None)
@given(st.lists(CELLS, min_size=1, max_size=4), st.sampled_from(".,"))
def test_a_column_reads_as_its_cells_do(cells, decimal):
    found = parse_column(strings(cells), decimal)
    for part in Cell._fields:
        column = getattr(found, part)
        column = column.to_pylist() if hasattr(column, "to_pylist") else np.broadcast_to(column, len(cells))
        np.testing.assert_array_equal(column, [getattr(parse_cell(cell, decimal), part) for cell in cells])


@settings(max_examples=200, derandomize=True, deadline=None)
@given(
    st.lists(st.sampled_from([0, 0.25, 1, 7, 59, 3600, -3, None]), min_size=1, max_size=30),
    st.sampled_from(
        ["%H:%M:%S.%f", "%Y-%m-%dT%H:%M:%S.%f%z", "%d-%b-%Y %I:%M:%S %p", "%d.%m.%Y %H:%M:%S,%f"]
    ),
)
def test_a_column_of_stamps_reads_as_it_does_row_by_row(steps, form):
    now, cells = datetime.fromisoformat("2024-12-31 23:59:30+02:00"), []
    for step in steps:
        now += timedelta(seconds=step or 0)
        cells.append("" if step is None else now.strftime(form))
    np.testing.assert_allclose(parse_times(strings(cells), Clock()), Clock().read(cells), rtol=0, atol=1e-9)


def test_a_formula_whose_units_disagree_is_one_finding_however_many_blocks(tmp_path, in_blocks):
    in_blocks()
    reduction = 'reductions = [{ formula = "x * x", column = "area", unit = "m" }]'
    root = synthetic(
        tmp_path,
        {"x": np.linspace(1, 2, ROWS)},
        'formula = "x"\noutput = "area"',
        {"x": 'unit = "m"'},
        table=reduction,
    )
    assert cryoval.check(workspace=root)["check"].tolist().count("formula_units") == 1


@pytest.mark.parametrize("unit", ["degF", "mm", "psia"])
def test_a_long_table_leaves_out_only_the_text_that_its_numbers_imply(tmp_path, in_blocks, unit):
    generator = np.random.default_rng(0)
    odd = [
        "+.5",
        "7.5-",
        "-.0",
        "0.0",
        "-0.000",
        "5.",
        "007",
        ".25",
        "1e3",
        "1.5E-3",
        "1/2",
        "1-9",
        "<.5",
        ".5*",
        "0.1234567890123456",
    ]
    plain = [
        f"{x:.{generator.integers(7)}f}"
        for x in generator.normal(size=900) * 10.0 ** generator.integers(-4, 7, 900)
    ]
    cells = (
        [f"{x:.2f}" for x in np.linspace(-120, 120, 900)]
        + plain
        + [x for x in odd for x in ("1.5", x, "2.5")]
    )
    fix = (
        f'corrections = [{{ row = "5", column = "x", was = "{cells[4]}", value = "-811.93", reason = "r" }}]'
    )
    synthetic(tmp_path, {"n": range(len(cells)), "x": cells}, "", {"x": f'unit = "{unit}"'}, table=fix)
    in_blocks()
    assert cryoval.table("lab/data", workspace=tmp_path)["x__text"].tolist() == cells
    assert pq.read_table(tmp_path / "results/tables/lab/data.parquet")["x__text"].null_count > 1500
    assert cryoval.trace("lab/data", 1000, "x", workspace=tmp_path).text == cells[999]


def test_steady_points_from_a_sample_of_a_log_are_those_of_the_whole(tmp_path, monkeypatch):
    """Three steps with a heater's cycle of ten rows, which every tenth row would take for an offset of 0.05 K."""
    time = np.arange(30_000)
    level = 300 + 10 * (time // 10_000 - np.exp(-(time % 10_000) / 300)) + 0.05 * np.cos(np.pi * time / 5)
    columns = {"time": time, "wall": (level + np.random.default_rng(0).normal(0, 0.05, len(time))).round(3)}
    synthetic(tmp_path, columns, "", {"time": 'unit = "s"', "wall": 'unit = "K"'}, table='key = "time"')
    with (tmp_path / "raw_data/lab/campaign.toml").open("a") as manifest:
        manifest.write('[tables.points]\nsummarises = "data"\nsteady = {}')
    whole = cryoval.table("lab/points", workspace=tmp_path)
    shutil.rmtree(tmp_path / "results")
    for name in ("MOST_ROWS", "LEAST_OF_A_RUN"):
        monkeypatch.setattr(sample, name, 3000)
    part = cryoval.table("lab/points", workspace=tmp_path)
    assert whole["wall"].tolist() == pytest.approx([300, 310, 320], abs=0.005)
    assert (abs(part["wall"] - [300, 310, 320]) < 3 * part["wall__u"]).all()
    assert (whole["wall__u"] < part["wall__u"]).all() and (part["wall__u"] < 0.01).all()


def test_a_fault_in_the_last_of_very_many_channels_is_found(tmp_path):
    columns = {f"t{n}": [300 + n, 301, -5 if n == 149 else 302] for n in range(150)}
    findings = cryoval.check(workspace=synthetic(tmp_path, columns, "", dict.fromkeys(columns, 'unit = "K"')))
    assert findings[["check", "column", "line"]].values.tolist() == [["impossible", "t149", 4]]
