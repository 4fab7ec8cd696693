"""From raw files to Parquet."""

import hashlib

import cryoval
import pandas as pd
import pyarrow.parquet as pq
import pytest
from helpers import MANIFEST, RUNS, rig, write

VALUES = ["air_temperature", "relative_humidity", "surface_temperature", "frost_mass_rate", "frost_density"]


def read(root, **changes):
    return cryoval.table("rig/runs", workspace=rig(root, **changes))


def test_values_are_si_with_uncertainties_and_provenance(tmp_path):
    first = read(tmp_path).iloc[0]
    assert first[VALUES].tolist() == pytest.approx([291.15, 0.66, 265.15, 6.8e-2 / 3600, 80])
    assert first[[f"{name}__u" for name in VALUES[:4]]].tolist() == pytest.approx(
        [0.5, 0.03, 1.5, 0.12 * 6.8e-2 / 3600]
    )
    assert (first["_line"], first["frost_density__text"], first["foam_thickness"]) == (
        2,
        "0.080",
        pytest.approx(0.0127),
    )
    metadata = pq.read_schema(tmp_path / "results/tables/rig/runs.parquet").field("frost_density").metadata
    assert metadata[b"unit"] == b"kg/m^3" and metadata[b"position"] == b"6"
    assert metadata[b"file"] == b"raw_data/rig/runs.csv"
    assert metadata[b"sha256"].decode() == hashlib.sha256(RUNS.encode()).hexdigest()


def test_the_printed_tables_keep_their_marks(examples):
    table = cryoval.table("bott-1983/table2", workspace=examples).set_index("test")
    assert table.loc["19A", "frost_mass_rate__u"] == pytest.approx(1e-2 / 3600)
    assert table.loc["19A", "dew_point__u"] == pytest.approx(1.5 / 1.8)
    assert table.loc["20", ["frost_density", "frost_density__high"]].tolist() == pytest.approx([60, 100])
    assert table.loc["20", "frost_density__text"] == "0.1 + 0.06"
    assert table.loc["18", "surface_temperature"] == pytest.approx(276.35)
    first = cryoval.table("bott-1983/table1", workspace=examples).set_index("test")
    assert "medium speed" in first.loc["11", "_note"]
    assert first["foam_thickness__u_shared"].tolist() == pytest.approx([0.03 * 0.0254] * 6)


@pytest.mark.parametrize(
    "saved",
    [
        RUNS.encode("utf-8-sig"),
        RUNS.encode("utf-16"),
        RUNS.encode("utf-16-le"),
        RUNS.replace("\n", "\r\n"),
        RUNS.replace("\n", "\r"),
        RUNS.replace(",", "\t"),
        RUNS.replace(",", ";").replace(".", ","),
        "sep=;\n" + RUNS.replace(",", ";"),
        RUNS.replace(",", " , "),
        RUNS.replace("\n", ",\n"),
        RUNS.upper(),
        "Frost runs, March\n\n" + RUNS.replace("\n9,", "\n,,,,,\n9,") + "\n* Fan off, door shut\n",
        RUNS.replace("Density\n", "Density\n,°C,%,°C,mg/cm²-hr,g/cm³\n"),
        RUNS.replace("Air", "Air (°C)").replace("-", "−"),
        "\n".join(",".join(f'"{cell}"' for cell in line.split(",")) for line in RUNS.splitlines()),
    ],
)
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, saved):
    pd.testing.assert_frame_equal(read(tmp_path / "a", runs=saved)[VALUES], read(tmp_path / "b")[VALUES])


@pytest.mark.parametrize(
    ("runs", "words"),
    [
        (RUNS.replace("9,16,100", "9,100"), "line 3: the row has 5 cells"),
        (RUNS.replace("9.2", "9,2"), "line 3: the row has 7 cells"),
        (RUNS.replace("Air", "Air (°F)"), r"heading 'Air \(°F\)' contradicts"),
        (RUNS.replace("Density", "Air"), "no column 'Density'"),
        (RUNS.replace("\n", ",1\n").replace("Density,1", "Density,Air"), "could be column 2"),
        (RUNS.replace("9,16", '9,"16'), "line 3: a quotation mark"),
        (RUNS + "1," * 60_000, "line 6: the line is longer"),
        (b"PK\x03\x04", "workbook"),
    ],
    ids=range(8),
)
def test_a_doubtful_file_is_refused_with_its_cause(tmp_path, runs, words):
    with pytest.raises(cryoval.InputError, match=words):
        read(tmp_path, runs=runs)


def test_a_correction_must_match_the_file(tmp_path):
    fix = '[[tables.runs.corrections]]\nrow = 9\ncolumn = "air_temperature"\nwas = "61"\nvalue = "16"\nreason = "r"\n'
    table = read(tmp_path, runs=RUNS.replace("9,16", "9,61"), manifest=MANIFEST + fix)
    assert (table["air_temperature"][1], table["air_temperature__text"][1]) == (pytest.approx(289.15), "61")
    with pytest.raises(cryoval.InputError, match="has '16' and not '61'"):
        read(tmp_path, manifest=MANIFEST + fix)


def test_a_reduction_carries_uncertainty(tmp_path):
    drop = '[[tables.runs.reductions]]\nformula = "air_temperature - surface_temperature"\ncolumn = "drop"\nunit = "delta_K"\n'
    first = read(tmp_path, manifest=MANIFEST + drop).iloc[0]
    assert (first["drop"], first["drop__u"]) == pytest.approx((26, (0.5**2 + 1.5**2) ** 0.5))


def test_a_schema_makes_degrees_a_difference(tmp_path):
    files = {
        "schemas/mine.toml": 'quantities.rise = { unit = "delta_K" }',
        "raw_data/c/t.csv": "rise\n18\n",
        "raw_data/c/campaign.toml": '[tables.t]\nfile = "t.csv"\nschema = "mine"\ncolumns.rise = { from = "rise", unit = "degF" }',
    }
    assert cryoval.table("c/t", workspace=write(tmp_path, files))["rise"][0] == pytest.approx(10)


def test_a_table_from_a_newer_version_is_left_alone(tmp_path):
    read(tmp_path)
    path = tmp_path / "results/tables/rig/runs.parquet"
    pq.write_table(pq.read_table(path).replace_schema_metadata({"cryoval_format": "99"}), path)
    with pytest.raises(cryoval.InputError, match="newer cryoval"):
        read(tmp_path)
    assert pq.read_schema(path).metadata[b"cryoval_format"] == b"99"


def one_column(root, heading, cells, settings, table=""):
    manifest = f'[tables.t]\nfile = "t.tsv"\n{table}\ncolumns.x = {{ from = "{heading}", {settings} }}'
    files = {"raw_data/c/t.tsv": "\n".join([f"n\t{heading}", *(f"1\t{cell}" for cell in cells)])}
    return cryoval.table("c/t", workspace=write(root, files | {"raw_data/c/campaign.toml": manifest}))


@pytest.mark.parametrize(
    ("heading", "unit", "words"),
    [
        ("p (psig)", "psia", "gauge pressure"),
        ("p", "psig", "barometer"),
        ("y (10^-3 W)", "W", "power of ten"),
        ("k × 10⁵", "W/(m*K)", "power of ten"),
        ("y (Btu)", "W", "contradicts"),
        ("ΔT (°C)", "degC", "difference"),
    ],
)
def test_a_heading_that_disagrees_with_the_manifest_is_refused(tmp_path, heading, unit, words):
    with pytest.raises(cryoval.InputError, match=words):
        one_column(tmp_path, heading, [1], f'unit = "{unit}"')


def test_a_gauge_pressure_takes_its_barometer(tmp_path):
    table = one_column(tmp_path, "p (psig)", [10], 'unit = "psig", barometer = "100 kPa", uncertainty = 1')
    assert (table["x"][0], table["x__u"][0]) == pytest.approx((168947.57, 6894.757))


def test_pairs_ditto_marks_and_a_column_of_errors(tmp_path):
    cells = ["501 (279)", "↓", "* 36(20)", "7"]
    assert one_column(tmp_path, "T", cells, "part = 1")["x"].tolist() == [501, 501, 36, 7]
    assert one_column(tmp_path, "T", cells, "part = 2")["x"].tolist()[:3] == [279, 279, 20]
    errors = 'plus_minus = "probable"\ncolumns.e = { from = "n", unit = "%" }\nconstants.c = "5 ± 0.6745"'
    table = one_column(tmp_path, "T", [200], 'uncertainty_column = "e"', errors)
    assert (table["x__u"][0], table["c__u"][0]) == pytest.approx((2 / 0.6745, 1))
