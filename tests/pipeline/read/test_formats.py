"""Files as people bring them. Those in tests/inputs are made up. Expected values are read off the files."""

import csv
import io
import json
import re
import shutil
import zipfile
from datetime import datetime

import cryoval
import numpy as np
import openpyxl
import pandas as pd
import pytest
from helpers import REPOSITORY, added, cli, reference, write

INPUTS = REPOSITORY / "tests/inputs"


def columns(path, **settings):
    return {
        t.name: {c.name: (c.unit, c.values) for c in t.columns} for t in cryoval.peek(path, **settings).tables
    }


def test_a_printed_table(tmp_path):
    table = added(tmp_path, INPUTS / "printed-table.tsv")
    assert table["_row"].tolist() == ["1", "2", "3"] and table["_note"][1] == "Fan running."
    assert (table["air"] * 1.8 - 459.67).tolist() == pytest.approx([66, 46.5, -8.5])
    assert (table["frost_rate"] * 360).tolist() == pytest.approx([np.nan, 0.004, 0.0046], nan_ok=True)
    assert (table["air__u"][0] * 1.8, table["frost_rate__u"][1] * 360) == pytest.approx((1, 0.001))
    assert (
        table.loc[2, ["depth_rate", "depth_rate__low", "depth_rate__high"]] * 3.6e5
    ).tolist() == pytest.approx([0.06, 0.05, 0.07])
    assert table["chamber__flag"].tolist() == ["approximate", "", "upper_limit"]
    assert [*table["chamber"][:2], table["chamber__high"][2]] == pytest.approx(
        np.array([8e-6, 2e-7, 1e-4]) * 133.32237
    )


def test_other_awkward_files():
    assert columns(INPUTS / "spreadsheet-de.csv")["spreadsheet-de"] == {
        "Zeit": ("min", [0, 30, 60]),
        "Temperatur": ("°C", [-7.5, -9.25, -11]),
        "Masse": ("g", [1250.5, 1251.75, 1253]),
    }
    assert list(columns(INPUTS / "trailing-comma.csv")["trailing-comma"].values()) == [
        ("s", [0, 5, 10]),
        ("K", [90.2, 95.5, 101]),
        ("psia", [14.7, 30.1, 46.8]),
    ]
    sets = columns(INPUTS / "digitized-sets.csv")
    assert {name: table["X"][1] for name, table in sets.items()} == {
        "top probe": [10.2, 0.3, 75],
        "wall": [0.1, 50.4],
    }
    assert [
        values for _, values in columns(INPUTS / "digitized-commas.csv")["digitized-commas"].values()
    ] == [[0.5, 20.75, 41], [162.25, 240.5, 318.125]]


def test_a_scanner_export(tmp_path):
    table = added(tmp_path, INPUTS / "scanner.csv")
    assert table["time"].tolist() == [0, 10] and columns(INPUTS / "scanner.csv")["scanner"]["Time"][1][
        0
    ].startswith("2024-03-14")
    assert table["c_102"].tolist() == pytest.approx([np.nan, 82.936], nan_ok=True)
    assert ("open_sensor", 9) in cryoval.check(workspace=tmp_path)[["check", "line"]].itertuples(index=False)


def test_an_ambiguous_file_names_the_setting_that_decides_it(tmp_path):
    result = cli("peek", INPUTS / "ambiguous-number.csv")
    assert result.status == 2 and "'1,250' may be 1.25 or 1250" in result.err and "--decimal" in result.err
    assert added(tmp_path / "a", INPUTS / "ambiguous-number.csv", decimal=",")["load"].tolist() == [
        1.25,
        2.375,
    ]
    peeked = cryoval.peek(INPUTS / "ambiguous-date.csv")
    assert "date_order" in peeked.warnings[0] and peeked.tables[0].columns[1].values == [0.31, 0.29]
    with pytest.raises(cryoval.InputError, match='date_order is still "\\?"'):
        added(tmp_path / "b", INPUTS / "ambiguous-date.csv")
    assert added(tmp_path / "c", INPUTS / "ambiguous-date.csv", date_order="dmy")["date"].tolist() == [
        0,
        2 * 86400,
    ]


@pytest.mark.parametrize(
    ("file", "table", "rows", "column", "unit", "first"),
    [
        ("formats/short.lvm", 0, 10, "X_Value", "s", [0, 3.90625e-5]),
        ("formats/short.lvm", 0, 10, "Response (Trigger)", "m/s^2", [1.204792, 1.208403]),
        ("formats/multi_time_column.lvm", 0, 3, "Acceleration", "g", [0.532608, 0.502991]),
        ("formats/with_empty_fields.lvm", 0, 7, "Dev0/Ai0 1", None, [-0.011923, -0.009206]),
        ("formats/TestLogger_Hourly_1.dat", 0, 3, "AirT_C(42)", "Deg C", [26.29, 25.14]),
        ("formats/raw1.tdms", 0, 2000, "First  Channel", "Volts", [-0.18402661, 0.14801477]),
        ("formats/raw_timestamps.tdms", 0, 128, "Untitled", None, np.sin(2 * np.pi * np.arange(2) / 128)),
        ("formats/wpd4.json", 0, 144, "y", None, [0.010647808, 0.018886336]),
        ("formats/F4-Melting-Gamma-8.8.csv", 0, 35, "column 2", None, [0.009574462, 0.057439392]),
        ("formats/export_only_all_curves_on_same_line.csv", 0, 105, "Curve3", None, [None, -0.93269]),
        ("formats/export_only_one_curve_per_line.csv", 0, 39, "Curve1", None, [0.72115, 0.50962]),
        ("formats/export_only_one_curve_per_line.csv", 2, 40, "Curve3", None, [-0.93269, -0.97115]),
        ("formats/netzsch_example_file.txt", 0, 270, "Temp.", "°C", [27.141, 29.641]),
        ("dsc/eicosane_TA2920.txt", 0, 19000, "Temperature", "°C", [-21.18184, -21.18186]),
        ("stainless-conductivity/Moeller_1969.csv", 0, 10, "k", "W/m-K", [8.5, 8.6]),
        ("stainless-conductivity/DilleyEtAl_2002.csv", 0, 49, "T", "K", [2.1234, 3.3664]),
    ],
)
def test_other_peoples_files(tmp_path, file, table, rows, column, unit, first):
    peeked = cryoval.peek(reference(file)).tables[table]
    found = next(entry for entry in peeked.columns if entry.name == column)
    assert (peeked.rows, found.unit) == (rows, unit) and found.values[:2] == pytest.approx(list(first))
    cryoval.add(reference(file), "c", workspace=tmp_path)
    assert cryoval.ingest(workspace=tmp_path)["rows"][table] == rows


def test_a_digitized_point_is_uncertain_by_a_pixel(tmp_path):
    ends = [
        {"px": 0, "py": 0, "dx": "0"},
        {"px": 500, "py": 0, "dx": "10"},
        {"px": 0, "py": 400, "dy": "1"},
        {"px": 0, "py": 0, "dy": "100"},
    ]
    project = {
        "axesColl": [{"name": "a", "type": "XYAxes", "isLogY": True, "calibrationPoints": ends}],
        "datasetColl": [{"name": "d", "axesName": "a", "data": [{"value": [5, 10]}]}],
    }
    table = added(tmp_path, write(tmp_path, {"p.json": json.dumps(project)}) / "p.json")
    assert (table["x__u"][0], table["y__u"][0]) == pytest.approx((10 / 500, 10 * np.log(100) / 400))


def resaved(rows, form):
    """A table's cells in another form, as a file name and its content."""
    if form in ("xlsx", "ods"):
        numbers = [
            [float(cell) if cell.replace(".", "").lstrip("-").isdigit() else cell for cell in row]
            for row in rows
        ]
        numbers = [row + [""] * (max(map(len, rows)) - len(row)) for row in numbers]
        pd.DataFrame(numbers).to_excel(
            stream := io.BytesIO(), header=False, index=False, engine={"ods": "odf", "xlsx": "openpyxl"}[form]
        )
        return stream.getvalue()
    separator, encoding = form
    rows = [
        [
            cell.replace(".", ",")
            if separator == ";" and cell[:1] in "*-~≈.0123456789" and not re.search("[a-z]{2}", cell)
            else cell
            for cell in row
        ]
        for row in rows
    ]
    csv.writer(text := io.StringIO(), delimiter=separator).writerows(
        [["A title"], [], *rows[:-1], [""] * 3, rows[-1]]
    )
    return text.getvalue().encode(encoding)


@pytest.mark.parametrize("form", ["xlsx", "ods", (",", "utf-8-sig"), (";", "utf-16")], ids=str)
@pytest.mark.parametrize(
    "ref", ["bott-1983/table1", "bott-1983/table3", "oneill-1971/cerex", "keller-1971/runs"]
)
def test_a_bundled_table_gives_the_same_values_in_another_form(examples, tmp_path, ref, form):
    campaign, name = ref.split("/")
    folder = shutil.copytree(examples / "raw_data" / campaign, tmp_path / "raw_data" / campaign)
    rows = [line.split("\t") for line in (folder / f"{name}.tsv").read_text(encoding="utf-8").splitlines()]
    (folder / f"{name}.tsv").write_bytes(resaved(rows, form))
    ours, theirs = (cryoval.table(ref, workspace=root) for root in (examples, tmp_path))
    values = [label for label in ours if "__" not in label and label != "_line" or label.endswith("__u")]
    pd.testing.assert_frame_equal(ours[values], theirs[values], check_exact=True)


def workbook(path, sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, cells in sheets.items():
        sheet = book.create_sheet(name)
        for place, value in cells.items():
            sheet[place] = value
    book.save(path)
    return path


def test_a_sheet_and_range_pick_the_table(tmp_path):
    cells = {
        "A1": "notes",
        "C3": "When",
        "D3": "T (°C)",
        "C4": datetime(2024, 3, 14, 23, 59),
        "D4": 20,
        "C5": datetime(2024, 3, 15, 0, 1),
        "D5": 21.5,
        "D9": 99,
    }
    path = workbook(tmp_path / "b.xlsx", {"other": cells, "log": cells})
    table = added(tmp_path, path, sheet="log", range="C3:D5")
    assert table[["when", "t", "_line"]].to_numpy().tolist() == [[0, 293.15, 4], [120, 294.65, 5]]
    manifest = tmp_path / "raw_data/c/campaign.toml"
    manifest.write_text(manifest.read_text().replace('sheet = "log"', ""))
    with pytest.raises(cryoval.InputError, match="several sheets.*'other', 'log'"):
        cryoval.ingest(workspace=tmp_path)


def test_cells_formatted_as_percentages_are_not_taken_at_face_value(tmp_path):
    with pytest.raises(cryoval.InputError, match="shows 66 % holds 0.66"):
        added(
            tmp_path, workbook(tmp_path / "b.xlsx", {"s": {"A1": "n", "B1": "RH (%)", "A2": 1, "B2": 0.66}})
        )


def test_parquet_is_read(tmp_path):
    pd.DataFrame({"t (s)": [0.0, 0.1], "name": ["a", None], "p_kPa": [1e-7, np.nan]}).to_parquet(
        tmp_path / "f.parquet"
    )
    assert added(tmp_path, tmp_path / "f.parquet")["p_kpa"].tolist() == pytest.approx(
        [1e-4, np.nan], nan_ok=True
    )


def test_input_past_a_limit_is_refused(tmp_path):
    with zipfile.ZipFile(tmp_path / "big.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(257 * 2**20))
    workbook(tmp_path / "far.xlsx", {"s": {"A1": 1, "ZZ1000000": 2}})
    write(tmp_path, {"wide.csv": "1," * 2001, "long.csv": "x" * 100_001, "cut.parquet": b"PAR1junk"})
    expected = {
        "big.xlsx": "unpacks to over",
        "far.xlsx": "over the limits",
        "wide.csv": "2000 columns",
        "long.csv": "longer than",
        "cut.parquet": "Save it again",
    }
    for name, words in expected.items():
        with pytest.raises(cryoval.InputError, match=words):
            cryoval.peek(tmp_path / name)


def test_add_maps_a_schema_marks_its_guesses_and_replaces_nothing(tmp_path):
    source = REPOSITORY / "raw_data/bott-1983/table1.tsv"
    draft = cryoval.add(source, "c", schema="frost_chamber", workspace=tmp_path)
    manifest = tmp_path / "raw_data/c/campaign.toml"
    assert (
        cli("run", "--direct", "-w", tmp_path).status == 2
        and "table1.foam_thickness: fill in this constant" in draft.guesses
    )
    manifest.write_text(manifest.read_text(encoding="utf-8").replace('"?"', '"0.5 in"'), encoding="utf-8")
    result = cli("score", "-w", tmp_path, "--json").json
    assert result["studies"][0]["model"] == "frost.heat_balance" and len(result["studies"][0]["outputs"]) == 2
    # Only the heading "Density" leaves open what it is of.
    (guess,) = (x["message"] for x in result["findings"] if x["check"] == "guessed")
    assert "column frost_density holds a guess" in guess
    before = manifest.read_bytes()
    for file in (source, write(tmp_path, {"table1.tsv": "a\tb\n1\t2"}) / "table1.tsv"):
        assert cli("add", file, "--campaign", "c", "-w", tmp_path).status == 2
    assert (
        cli("add", source, "--campaign", "../out", "-w", tmp_path).status == 2
        and manifest.read_bytes() == before
    )


def text_file(root, text):
    return write(root, {"f.csv": text}) / "f.csv"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("t (s),T (K)\n0,90\n1,91\nvalve opened,by JB\n2,92\n", [90, 91, None, 92]),
        ("t (s),T (K)\n0,ERR\n1,91\n2,92\n", [None, 91, 92]),
        ("t (s),p,T (K)\n0,Under,Under\n1,5,91\n2,6,92\n", [None, 91, 92]),
        ("foam,T (K)\nA,90\nB (aged),broke\nC,92\n", [90, None, 92]),
        ("T (K),note\nNaN,first\n91,second\n", [None, 91]),
        ("T (K),time (s)\n90,0\n#N/A,1\n92,2\n", [90, None, 92]),
        ("t (s),T (K)\n0,#DIV/0!\n1,#DIV/0!\n2,92\n3,#VALUE!\n", [None, None, 92, None]),
        ("t (s),p,T (K)\n0,5,90\n1,6,91\nEnd of test,2024-03-14 10:00\n", [90, 91]),
        ("Mass,3,\n\nt (s),p,T (K)\n0,5,90\n1,6,91\n", [90, 91]),
        ("t,RH,flow,T\nSEC,rel. hum.,SLPM,K\n0,5,1,90\n", [90]),
        ("Date,Time,e,T\nyyyy-mm-dd,hh:mm:ss,1,K\n2024-03-14,10:00:00,0.5,90\n", [90]),
        ("t (s),T (K)\n-,K\n0,90\n", [90]),
        ("t,T\ns,K\n0,90\n1,91\nt,T\ns,K\n2,92\n", [90, 91, 92]),
        ("| t (s) | T (K) |\n|---|---|\n| 0 | 90 |\n", [90]),
        ("t (s)   T (K)\n0   90\n1   91\n", [90, 91]),
        ("# t(s) T(K)\n0 90\n1 91\n", [90, 91]),
        ("t,T （K）\n0,９０.５\n", [90.5]),
        ("when,T (K)\nThu Mar 14 10:00:00 2024,90\nThu Mar 14 10:00:10 2024,91\n", [90, 91]),
        ("#FORMAT:NETZSCH5\n#SEPARATOR:SEMICOLON\n##t/s\tT/K\n0\t90\n", [90]),
        ("Sig1\tTime (min) \nSig2\tT (K) \nStartOfData \n-1\t0 \n0\t90 \n", [90]),
    ],
)
def test_the_header_and_every_row_are_found(tmp_path, text, expected):
    path = text_file(tmp_path, text)
    assert columns(path)["f"]["T"] == ("K", expected)
    stored = added(tmp_path, path)
    assert stored["t_2" if "t_2" in stored else "t"].replace(np.nan, None).tolist() == expected


def test_a_second_table_is_not_mixed_into_the_first(tmp_path):
    path = text_file(tmp_path, "t,T\ns,K\n0,90\n1,91\n\nt,T\nmin,degC\n1,20\n2,21\n")
    refs = cryoval.add(path, "c", workspace=tmp_path).tables
    assert [cryoval.table(ref, workspace=tmp_path)[["t", "t_2"]].to_numpy().tolist() for ref in refs] == [
        [[0, 90], [1, 91]],
        [[60, 293.15], [120, 294.15]],
    ]


@pytest.mark.parametrize("footer", ["Total,21", "Std dev,0.7", "\n,21"])
def test_a_total_is_not_taken_for_a_measurement(tmp_path, footer):
    table = added(tmp_path, text_file(tmp_path, f"t (s),q (W)\n0,10\n1,11\n{footer}\n"))
    assert table["q"][table["_excluded"] == ""].tolist() == [10, 11]
    assert "summary_row" not in set(cryoval.check(workspace=tmp_path).get("check", []))
    manifest = tmp_path / "raw_data/c/campaign.toml"
    manifest.write_text(manifest.read_text().partition("[[")[0])
    assert "summary_row" in set(cryoval.check(workspace=tmp_path)["check"])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("t,T\n0,20\n1,-9999\n", 'missing = ["-9999"]'),
        ("t,T\n0,20 K\n1,21 F\n", "'20 K' are not plain numbers"),
        ("Depth,0.5,1.0\nA,20,21\nB,22,23\n", "No header was found"),
    ],
)
def test_peek_says_what_it_cannot_tell(tmp_path, text, words):
    assert words in cryoval.peek(text_file(tmp_path, text)).warnings[0]


@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        ("Time,Date\n23:59:50,2024-03-14\n00:00:00,2024-03-16\n", 86410),
        ("Date,Time\n14/03/2024,23:50\n16/03/2024,00:10\n", 87600),
        ("Stamp,Time\n2024-03-14 10:00:00,00:00:00\n2024-03-14 10:00:10,00:00:10\n", 10),
    ],
)
def test_add_pairs_a_date_with_its_clock(tmp_path, text, seconds):
    assert added(tmp_path, text_file(tmp_path, text))["time"].tolist() == [0, seconds]


def test_add_reads_headings_as_they_are_meant(tmp_path):
    text = "T_hot-T_cold (°C),u(T) (°C),T_in,p (mTorr),wall (DEGF)\n5,0.1,300,1000,32\n"
    table = added(tmp_path, text_file(tmp_path, text))
    assert table.loc[0, ["t_hot_t_cold", "u_t", "t_in", "p", "wall"]].tolist() == pytest.approx(
        [5, 0.1, 300, 133.32237, 273.15]
    )
    with pytest.raises(cryoval.InputError, match='unit is still "\\?"'):
        added(tmp_path / "b", text_file(tmp_path, "T (K),k (W/mQ)\n90,0.02\n"))
