"""Instruments' own formats: made-up files with known faults, and the makers' real exports where they are at hand."""

import cryoval
import lvm_read
import numpy as np
import pytest
from helpers import REPOSITORY, added, reference
from pytest import approx

MADE_UP = REPOSITORY / "tests/cases/instruments"


def tables(root, name):
    draft = cryoval.add(MADE_UP / name, "c", workspace=root)
    return [cryoval.table(ref, workspace=root) for ref in draft.tables], draft


def findings(root):
    found = cryoval.check(workspace=root)
    return found[found["check"] != "guessed"]


@pytest.mark.parametrize(
    "name, expected",
    [
        ("badrow.lvm", [{"x_value": [0, 1, np.nan, 3, 4]}]),
        ("pause.lvm", [{"x_value": [0, 1, 2, 3], "b": [2, 4, 6, 8]}]),
        ("cut.lvm", [{"b": [1013.25] * 25}]),
        ("toa5-cut.dat", [{"b": [1013.25] * 25}]),
        ("x0.lvm", [{"x_value": [0, 1], "a": [1, 3]}, {"x_value": [5, 6], "b": [2, 4]}]),
        ("escape.lvm", [{"t_top": [1, np.nan, 3]}]),
        ("ratechange.tdms", [{"time": [0, 1, 2, 600, 600.1, 600.2]}]),
        ("minutes.tdms", [{"time": [0, 0.0005, 0.001]}]),
        ("float32.tdms", [{"t": [77.35, 77.45, 80.1]}]),
        ("wpd-label.json", [{"y": [2, 3]}]),
        ("wpd-override.json", [{"y": [2.2, 3, 5]}]),
        ("wpd-noaxes.json", [{"y": [2, 3, 5]}]),
        ("wpd-groups.json", [{"y": [2, 3], "y__u": [0.5, 0.5]}]),
        ("engauge-gnuplot.csv", [{"curve1": [2.1, 3.2, 4.1]}, {"curve2": [5.5, 6.4, 7.6]}]),
    ],
)
def test_the_values_that_were_written(tmp_path, name, expected):
    for table, columns in zip(tables(tmp_path, name)[0], expected, strict=True):
        for column, values in columns.items():
            assert table[column].tolist() == approx(values, rel=1e-12, nan_ok=True)


@pytest.mark.parametrize(
    "name, check, lines",
    [
        ("badrow.lvm", "type", [23]),
        ("cut.lvm", "skipped_line", [46]),
        ("toa5-cut.dat", "skipped_line", [30]),
        ("errors.xlsx", "type", [3, 4, 6]),
    ],
)
def test_what_could_not_be_read_is_a_finding(tmp_path, name, check, lines):
    tables(tmp_path, name)
    assert findings(tmp_path)[["check", "line"]].values.tolist() == [[check, line] for line in lines]


def test_a_set_with_no_axes_is_passed_over_and_an_unknown_scale_is_refused(tmp_path):
    assert tables(tmp_path, "wpd-noaxes.json")[1].warnings == ["'Dataset 1' holds no rows of numbers."]
    with pytest.raises(cryoval.InputError, match="Reciprocal"):
        cryoval.peek(MADE_UP / "unsupported-scale.tdms")


def test_words_that_pint_misreads(tmp_path):
    (table,), _ = tables(tmp_path, "pint-words.csv")
    first = [table[name][0] for name in table if "__" not in name and name[0] != "_"][1:]
    assert first == approx([60, 0.0015, 0.009439, 0.45, 3, 1.333, 0.002, 0.001111, 700, 1.27e-4], rel=3e-4)


@pytest.mark.parametrize(
    "file",
    [
        "loggers/accelerometer.lvm",
        "formats/short.lvm",
        "formats/multi_time_column.lvm",
        "formats/with_empty_fields.lvm",
    ],
)
def test_labview_files_read_as_lvm_read_has_them(file):
    theirs = lvm_read.read(str(reference(file)), read_from_pickle=False, dump_file=False)[0]["data"]
    ours = [c.values for table in cryoval.peek(reference(file)).tables for c in table.columns]
    filled = [column for column in theirs.T if not np.isnan(column).all()]
    assert len(filled) > 1 and all(
        any(values == approx(column.tolist()) for values in ours) for column in filled
    )


@pytest.mark.parametrize(
    "file, rows, second_row",
    [
        ("drycal.csv", 29, {"drycal": 14.578e-6 / 60, "temp": 297.65, "pressure": 97100, "time": 46006}),
        ("mettler.txt", 12661, {"t": 1, "ts": 311.842, "tr": 323.233, "value": 0.0306522e-6}),
        ("accelerometer.lvm", 4, {"x_value_ax": 0.00025, "ax": -0.025979 * 9.80665}),
        ("digital-input.tdms", 20000, {"time": 0.0005}),
        ("ppms-acms.dat", 1323, {"temperature": 1.9970365, "magnetic_field": 1999.359e3 / (4 * np.pi)}),
        ("cernox.dat", 108, {"temperature": 0.096066725660053, "resistance": 26203.3}),
        ("lakeshore.cal", 7, {"units": 960, "temperature": 12}),
        ("yokogawa.gtd", 1440, {"time": 10, "mancal_d1_min": 292.35, "ambiente_max": 294.35}),
        (
            "hobo-fahrenheit.csv",
            52,
            {"date_time_gmt_00_00": 900, "temp": (66.043 + 459.67) / 1.8, "rh": 0.33071},
        ),
        ("hobo.txt", 101, {"date_time_gmt_00_00": 7200, "temp": 278.407, "temp_2": 277.448}),
        ("kickstart.csv", 21, {"smu_1_time": 0.0742711, "smu_1_current": -4.50516054115724e-05}),
    ],
)
def test_a_makers_real_export_keeps_its_names_units_and_times(tmp_path, file, rows, second_row):
    """The expected values are the files' own second rows."""
    settings = {"date_order": "mdy"} if "fahrenheit" in file else {}
    table = added(tmp_path, reference("loggers", file), **settings)
    assert (table["_excluded"] == "").sum() == rows and table.iloc[1][list(second_row)].to_dict() == approx(
        second_row
    )
    assert set(findings(tmp_path)["check"]) <= {"encoding", "spike"}


def test_a_real_heat_capacity_file_with_comments_among_its_rows(tmp_path):
    table = added(tmp_path, reference("loggers/ppms-heat-capacity.dat")).dropna(subset="samp_hc")
    assert len(table) == 357 and table.iloc[0][["sample_temp", "samp_hc"]].tolist() == approx(
        [302.62869, 8478.6208e-6]
    )
