"""Awkward layouts of made-up tables. The right values are those that were written."""

import gzip
import io
import zipfile
from datetime import datetime, timedelta

import cryoval
import h5py
import numpy as np
import pytest
import scipy.io
from helpers import added, case, write
from pytest import approx


def stored(root, content, name="f.csv"):
    return added(root, write(root, {name: content}) / name)


@pytest.mark.parametrize(
    "first, second",
    [
        ("45432.375", "45432.3756944444"),
        ("1716195600", "1716195660"),
        ("Mon 20/05/2024 09:00:00", "Mon 20/05/2024 09:01:00"),
        ('"Monday, May 20, 2024 9:00:00 AM"', '"Monday, May 20, 2024 9:01:00 AM"'),
        ("Mon May 20 09:00:00 2024", "Mon May 20 09:01:00 2024"),
        ("20240520090000", "20240520090100"),
        ("20240520_090000", "20240520_090100"),
        ("2024-05-20 09.00.00", "2024-05-20 09.01.00"),
        ("09:00:00 20/05/2024", "09:01:00 20/05/2024"),
        ("2024/05/20 午前 11:59:30", "2024/05/20 午後 12:00:30"),
        ("05.20.24 23:59:30", "05.21.24 00:00:30"),
        ("0h 0m 0s", "0h 1m 0s"),
    ],
)
def test_a_minute_however_it_is_stamped(tmp_path, first, second):
    assert stored(tmp_path, f"Date,T (K)\n{first},90\n{second},91\n")["date"].tolist() == [0, 60]


@pytest.mark.parametrize(
    "start, change, shift",
    [("2024-10-27 01:00", 12, -1), ("2024-11-03 00:00", 12, -1), ("2024-03-31 00:00", 12, 1)],
)
def test_a_log_runs_on_through_a_change_of_the_clocks(tmp_path, start, change, shift):
    stamps = [
        datetime.fromisoformat(start) + timedelta(minutes=10 * n, hours=shift * (n >= change))
        for n in range(30)
    ]
    table = stored(tmp_path, "Time,T (K)\n" + "".join(f"{stamp},90\n" for stamp in stamps))
    assert table["time"].tolist() == [600 * n for n in range(30)]
    assert cryoval.check(workspace=tmp_path)["check"].tolist() == ["guessed"]


def test_hours_past_a_day_in_a_workbook(tmp_path):
    table = cryoval.table("c/t", workspace=case("elapsed-time", tmp_path))
    assert table["t"].tolist() == [0, 43200, 82800, 90000, 216000]


@pytest.mark.parametrize(
    "content, expected",
    [
        ("t (s),q (W)\n0,2.5\n1,(7.5)\n2,3\n", [2.5, -7.5, 3]),
        ("t (s);q (W)\n0;2,5\n1;7,5-\n", [2.5, -7.5]),
        ("t (s),q\n0,2.5 mW\n1,7.5 mW\n", [0.0025, 0.0075]),
        ("Run,q (W)\n#1,2.5\n#2,7.5\n#3,4\n", [2.5, 7.5, 4]),
        ("Run,q (W)\n1,2.5\n#2,7.5\n3,4\n", [2.5, 4]),
        ("t (s),q (W),note\n0,2.5\n1,7.5,valve open\n2,4\n3,5\n", [2.5, 7.5, 4, 5]),
        ("t (s),T (K),q (W)\n0,90,2.5\n1,91\n2,92,4\n", [2.5, np.nan, 4]),
        ("t (s),T (K),q (W)\n0,90,2.5\n1,91,3\n\nvalve stuck,tapped it,went on\n2,92,4\n", [2.5, 3, 4]),
        ("t (s),q (W)\n0,2.5\n1,3\nRefilled, and waited, an hour\n2,4\n", [2.5, 3, 4]),
        ("t,q\ns,mW\nSmp,Avg\n0,2.5\n1,3\n", [0.0025, 0.003]),
        ("q,p,Start,Step,\nWatts,Volt,-3e-3,2e-5\n2.5,1,\n3,1,\n", [2.5, 3]),
        (
            "Pt,t,E,q,Flags,T\n#,s,V vs. Ref.,W,bits,deg C\n0,0.5,0.3,2.5,..a,20\n1,1.5,0.3,3,..a,20\n",
            [2.5, 3],
        ),
        ("t (s)\tq in W\nEnd Comments\n0\t2.5\n1\t3\n", [2.5, 3]),
        ("t (s),Unit,q\n0,mW,2.5\n1,mW,3\n", [0.0025, 0.003]),
        ("t (s),q (W)\n0,2.5\n1,1E+30\n2,4\n", [2.5, np.nan, 4]),
        ("t (s),q (W),T (K),note\n0,2.5\n1,3,90\n2,4\n3,5\n", [2.5, 3, 4, 5]),
        ("t (s),q (W)\n0,2.5\n1,-9999\n2,4\n", [2.5, np.nan, 4]),
        (
            "   Run   Warm side   q\n             (K)     (mW)\n     1     293.1     2.5\n     2     293.4     3.0\n",
            [0.0025, 0.003],
        ),
    ],
)
def test_every_row_is_read_as_it_is_meant(tmp_path, content, expected):
    assert stored(tmp_path, content)["q"].tolist() == approx(expected, nan_ok=True)
    assert "error" not in set(cryoval.check(workspace=tmp_path)["severity"])


@pytest.mark.parametrize(
    "content", ["t (s),T (K),q (W)\n0,90,2.5\n1,3\n2,92,4\n", "t (s),T (K),q (W)\n0,90,2.5\n1,91,3\n2,9"]
)
def test_a_row_whose_cells_may_have_shifted_or_been_cut_is_refused(tmp_path, content):
    with pytest.raises(cryoval.InputError, match="the row has 2 cells"):
        stored(tmp_path, content)


def test_settings_beside_the_first_rows_are_no_columns(tmp_path):
    table = stored(
        tmp_path, "Length,50,,0,1.5\nSource,CH2,,1,1.5\n" + "".join(f",,,{n},1.5\n" for n in range(2, 50))
    )
    assert (
        table[["column_4", "column_5"]].to_numpy().tolist() == [[n, 1.5] for n in range(50)]
        and "column_2" not in table
    )


def test_a_title_is_no_header_though_it_has_as_many_parts_as_the_rows(tmp_path):
    table = stored(
        tmp_path,
        "   Time  /  Change in Length\n           s       °C\n   1     10,5     20,5\n   2     11,5     21,5\n",
    )
    assert table["s"].tolist() == [10.5, 11.5] and table["c"].tolist() == approx([293.65, 294.65])


def test_a_comment_full_of_numbers_is_no_header(tmp_path):
    table = stored(
        tmp_path,
        "#D\t2\t20.08.2021 15:30:00\n1\t20.08.2021 15:30:00\t9,98\t4\n2\t20.08.2021 15:40:00\t9,55\t4\n",
    )
    assert table[["time", "column_3"]].to_numpy().tolist() == [[0, 9.98], [600, 9.55]]


@pytest.mark.parametrize(
    "content, last",
    [
        ("Well 14,8/2/2016,10:59:45 AM\nNo,Index,Feet,Volts\n1,1,10,2.5\n2,2,11,3\n", "volts"),
        ("[Data]\n2\n1   20.5   2.5\n2   20.6   3.0\n", "column_3"),
        ("t (s),T (K),\n0,90,2.5\n1,91,3\n", "column_3"),
    ],
)
def test_a_dated_title_a_count_of_rows_and_a_column_with_no_heading(tmp_path, content, last):
    assert stored(tmp_path, content)[last].tolist() == [2.5, 3]


def test_a_statistic_of_any_name_is_left_out_with_those_beside_it(tmp_path):
    table = stored(tmp_path, "n,q (W)\n1,2\n2,4\n3,6\nMean,4\nUpper quartile,5\n")
    assert table["q"][table["_excluded"].fillna("") == ""].tolist() == [2, 4, 6]


def test_a_count_has_no_rounding(tmp_path):
    table = stored(tmp_path, "Shields,T (K)\n10,90\n20,91\n")
    assert table["shields__rounding"].tolist() == [0, 0] and table["t__rounding"].tolist() == [0.5, 0.5]


def test_digitized_sets_under_a_title(tmp_path):
    file = write(tmp_path, {"f.csv": "Figure 7\n\nfoam,,cork,\nX,Y,X,Y\n1,2,3,4\n5,6,,\n"}) / "f.csv"
    assert [(table.name, table.columns[1].values) for table in cryoval.peek(file).tables] == [
        ("foam", [2, 6]),
        ("cork", [4]),
    ]


def test_a_second_curve_far_down_is_drafted_too(tmp_path):
    curves = [f"t,Value\ns,{unit}\n" + "".join(f"{n},2\n" for n in range(600)) for unit in ("mg", "mW")]
    draft = cryoval.add(write(tmp_path, {"f.csv": "\n".join(curves)}) / "f.csv", "c", workspace=tmp_path)
    tables = [cryoval.table(ref, workspace=tmp_path)["value"] for ref in draft.tables]
    assert [table.tolist() for table in tables] == [approx([2e-6] * 600), approx([2e-3] * 600)]
    assert cryoval.check(workspace=tmp_path).empty


PLAIN = b"t (s),T (K)\n0,77.35\n1,80.1\n"


def zipped(files):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def as_matlab():
    scipy.io.savemat(
        buffer := io.BytesIO(),
        {"log": {"t_s": [0, 1], "T_K": [77.35, 80.1]}, "note": "x"},
        do_compression=True,
    )
    return buffer.getvalue()


def as_hdf5():
    with h5py.File(buffer := io.BytesIO(), "w") as file:
        file["log/t"], file["log/T"] = [0, 1000], np.array([-195.8, -193.05], dtype="f4")
        file["log/t"].attrs["units"], file["log/T"].attrs["units"] = "ms", "degC"
    return buffer.getvalue()


@pytest.mark.parametrize(
    "name, make",
    [
        ("f.csv.gz", lambda: gzip.compress(PLAIN)),
        ("f.zip", lambda: zipped({"f.csv": PLAIN})),
        (
            "f.zip",
            lambda: zipped({"a/f.csv": PLAIN, "photo.png": b"\x89PNG", "other.csv": b"t (s),T (K)\n5,6\n"}),
        ),
        ("f.mat", as_matlab),
        ("f.h5", as_hdf5),
    ],
)
def test_archives_and_arrays_read_as_the_plain_table(tmp_path, name, make):
    table = stored(tmp_path, make(), name)
    columns = sorted(table[name].tolist() for name in table if "__" not in name and name[0] != "_")
    assert columns == [approx([0, 1]), approx([77.35, 80.1], rel=1e-12)]


@pytest.mark.parametrize(
    "name, make, words",
    [
        ("f.gz", lambda: gzip.compress(bytes(65 * 2**20), 1), "unpacks to over 64 MiB"),
        ("f.zip", lambda: zipped({"f.csv": bytes(65 * 2**20)}), "unpacks to over 64 MiB"),
        ("f.gz", lambda: gzip.compress(PLAIN)[:-9], "gzip file"),
        ("f.dat", lambda: b"%PDF-1.7 ...", "a PDF.*Digitize"),
        ("f.dxd", lambda: bytes(range(256)), "Dewesoft.*CSV"),
        ("f.plw", lambda: bytes(range(256)), "Pico.*CSV"),
        ("f.docx", lambda: zipped({"[Content_Types].xml": bytes(9)}), "a document"),
        ("f.bin", lambda: bytes(range(256)), "binary.*CSV"),
    ],
)
def test_what_cannot_be_read_is_named(tmp_path, name, make, words):
    with pytest.raises(cryoval.InputError, match=words):
        cryoval.peek(write(tmp_path, {name: make()}) / name)
