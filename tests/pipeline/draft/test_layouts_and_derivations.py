"""What `add --model` works out, and the layouts that it takes or refuses. The data are synthetic."""

import tomllib
from pathlib import Path

import cryoval
import openpyxl
import pytest
from cryoval import InputError
from helpers import write

FOAM = "Run,Hot face (K),Cold face (K),Heat flux (W/m2)\nA,293,80,213\nB,273,80,193\nC,253,100,153\n"
THICKNESS = {"thickness": "20 mm"}
TANK = {"propellant": "nitrogen", "volume": "500 L"}
CALORIMETER = THICKNESS | {
    "shape": "flat",
    "area": "1 m^2",
    "fluid": "nitrogen",
    "pressure": "1 atm",
    "vapor_correction": "applied",
    "warm_temperature": "293 K",
    "cold_temperature": "77 K",
}
PANEL = {"area": "0.5 m^2", "foam_thickness": "13 mm"}


def add(root, files, model, facts):
    """Add the file, or the folder if there are several."""
    write(root / "in", files)
    path = root / "in" / (next(iter(files)) if len(files) == 1 else "")
    return cryoval.add(path, "c", model=model, set=facts, workspace=root / "lab")


def values(root, draft, name):
    assert draft.needs == []
    return list(cryoval.table(draft.tables[-1], values_only=True, workspace=root / "lab")[name])


def log(header, row, count=13):
    return "".join(f"{line}\n" for line in (header, *map(row, range(count))))


@pytest.mark.parametrize("second", ["2026/foam.csv", "2025/foam.csv"])
def test_another_file_of_the_same_name_replaces_no_draft(tmp_path, second):
    add(tmp_path, {"2025/foam.csv": FOAM}, "insulation.foam", THICKNESS)
    before = {x: x.read_bytes() for x in (tmp_path / "lab").rglob("*") if x.is_file()}
    with pytest.raises(InputError, match="another file of this name"):
        add(tmp_path, {second: FOAM.replace("213", "250")}, "insulation.foam", THICKNESS)
    assert {x: x.read_bytes() for x in before} == before


def test_the_same_file_from_another_place_replaces_its_draft(tmp_path):
    add(tmp_path, {"a/foam.csv": FOAM}, "insulation.foam", {})
    draft = add(tmp_path, {"b/foam.csv": FOAM}, "insulation.foam", THICKNESS)
    assert draft.tables == ["c/foam"] and values(tmp_path, draft, "thickness") == [0.02] * 3


@pytest.mark.parametrize(
    ("heading", "cell"), [("Ullage (%)", 20), ("Liquid volume (L)", 400), ("Ullage volume (L)", 100)]
)
def test_a_tank_s_fill_rise_and_heat_are_worked_out(tmp_path, heading, cell):
    header = f"Run,{heading},Heat flux (W/m2),Time (h),Initial pressure (kPa),Final pressure (kPa)"
    text = f"{header}\nA,{cell},2,5,101,131\nB,{cell},4,3,102,142\n"
    draft = add(tmp_path, {"t.csv": text}, "tank.pressure_rise", TANK | {"wall_area": "3 m^2"})
    assert values(tmp_path, draft, "fill_fraction") == pytest.approx([0.8, 0.8])
    assert values(tmp_path, draft, "pressure_rise") == pytest.approx([30e3, 40e3])
    assert values(tmp_path, draft, "heat_leak") == pytest.approx([6, 12])


def test_a_volume_flow_is_a_question_unless_it_is_marked_as_gas_or_liquid(tmp_path):
    def drafted(heading, **facts):
        root = tmp_path / f"{len(list(tmp_path.iterdir()))}"
        files = {"b.csv": f"Run,{heading}\nA,1\nB,2\n"}
        return root, add(root, files, "insulation.foam", CALORIMETER | facts)

    (need,) = drafted("Boil-off rate (L/h)", standard_temperature="0 degC")[1].needs
    assert need.alternatives[0] == '--set liquid_flow.column="Boil-off rate (L/h)"'
    # Nitrogen boils at one atmosphere with 199.2 kJ/kg. Its liquid has 806.1 kg/m³, and its gas at 0 °C 1.2504.
    liquid = values(*drafted("Liquid boil-off (L/h)"), "heat_leak")
    assert liquid[0] == pytest.approx(0.8061 * 199.2e3 / 3600, rel=1e-3)
    gas = values(*drafted("Boil-off rate (slpm)", standard_temperature="0 degC"), "heat_leak")
    assert gas[0] == pytest.approx(1.2504 * 199.2 / 60, rel=1e-2)


def test_a_mostly_blank_column_is_a_question(tmp_path):
    text = "Run,Air (°C),RH (%),Frost rate (g/m2/h),Wind (m/s)\nA,6,90,44,1\nB,9,80,52,\nC,12,75,52,\n"
    draft = add(tmp_path, {"f.csv": text}, "frost.heat_balance", {"foam_thickness": "13 mm"})
    assert [need.name for need in draft.needs] == ["wind_speed"]
    assert any("'Wind (m/s)' is blank in 2 of 3 rows" in x for x in draft.warnings)


@pytest.mark.parametrize(("column", "cell", "hours"), [("", "", 2), (",Duration (h)", ",4", 4)])
def test_results_in_the_sheet_last_as_long_as_it_says_or_as_their_logs(tmp_path, column, cell, hours):
    files = {
        f"logs/F{n}.csv": log("Time (min),Air (°C),RH (%)", lambda i: f"{30 + 10 * i},{6 + i % 2},90")
        for n in (1, 2)
    }
    files["sheet.csv"] = f"Run,Frost mass (g){column}\nF1,18{cell}\nF2,36{cell}\n"
    draft = add(tmp_path, files, "frost.heat_balance", PANEL)
    assert values(tmp_path, draft, "frost_mass_rate") == pytest.approx([1e-5 / hours, 2e-5 / hours])
    assert any("as long as its log" in guess for guess in draft.guesses) == (not column)


@pytest.mark.parametrize(("heading", "tare"), [("Frost mass (g)", 0), ("Load cell (g)", 850)])
def test_a_log_of_the_frost_s_mass_gives_its_slope(tmp_path, heading, tare):
    header = f"Time (min),Air (°C),RH (%),{heading}"
    files = {f"F{n}.csv": log(header, lambda i, n=n: f"{10 * i},6,90,{tare + 3 * n * i}") for n in (1, 2)}
    draft = add(tmp_path, files, "frost.heat_balance", PANEL)
    assert values(tmp_path, draft, "frost_mass_rate") == pytest.approx([1e-5, 2e-5])


def test_tests_in_order_of_their_durations_give_no_slope(tmp_path):
    text = log("Time (h),Air (°C),RH (%),Frost mass (g)", lambda i: f"{i + 1},{i},90,{18 * (i + 1)}")
    draft = add(tmp_path, {"f.csv": text}, "frost.heat_balance", PANEL)
    assert values(tmp_path, draft, "frost_mass_rate") == pytest.approx([1e-5] * 13)


def test_a_scan_in_watts_per_gram_gives_the_area_of_its_peak(tmp_path):
    """The peak is a triangle of 2 W/g over 100 s."""
    text = log(
        "Time (s),Temperature (°C),DSC (mW/mg)",
        lambda i: f"{i},{i / 10},{0.1 + max(0, 2 - abs(i - 300) / 25):.3f}",
        600,
    )
    facts = {
        "sample_mass": "5 mg",
        "exotherm": "down",
        "baseline_start": "10 degC",
        "baseline_end": "50 degC",
    }
    draft = add(tmp_path, {"scan.csv": text}, "structure.dsc", facts)
    assert values(tmp_path, draft, "latent_heat") == pytest.approx([100e3], rel=1e-3)


def test_a_curve_of_conductivity_has_its_slope_fitted(tmp_path):
    text = "Mean temperature (K),Conductivity (mW/m-K)\n200,15\n250,20\n300,25\n"
    draft = add(tmp_path, {"k.csv": text}, "insulation.foam", THICKNESS | {"temperature_difference": "2 K"})
    assert values(tmp_path, draft, "cold_temperature") == pytest.approx([199, 249, 299])
    assert list(tomllib.loads(Path(draft.studies[0]).read_text())["fit"]) == [
        "room_conductivity",
        "conductivity_slope",
    ]


def lockups():
    header = "Time (h);Pressure (kPa)"
    return {
        "sheet.csv": "Run;Fill (%);Heat leak (W)\nL1;90;20\nL2;90;40\nL3;70;20\n",
        "logs/L1.csv": log(header, lambda i: f"{i};{102 + i},086"),
        "logs/L2.csv": log(header, lambda i: f"{i};{102 + 2 * i},5"),
        "logs/L3.csv": log(header, lambda i: f"{i};{102 + 3 * i},25"),
    }


def test_a_log_takes_the_decimal_mark_of_the_others(tmp_path):
    draft = add(tmp_path, lockups(), "tank.pressure_rise", TANK)
    assert sorted(set(values(tmp_path, draft, "initial_pressure"))) == pytest.approx([102086, 102250, 102500])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [("kPa", "psia", "must have the same units"), ("Pressure", "Level", "sheet has this run")],
)
def test_a_log_that_would_be_left_out_is_refused(tmp_path, old, new, message):
    files = lockups()
    files["logs/L3.csv"] = files["logs/L3.csv"].replace(old, new)
    with pytest.raises(InputError, match=message):
        add(tmp_path, files, "tank.pressure_rise", TANK)
    assert not (tmp_path / "lab/raw_data").exists()


def test_a_run_with_no_log_is_named(tmp_path):
    files = {name: text for name, text in lockups().items() if "L1" not in name}
    assert any(
        "No log was found for L1" in x for x in add(tmp_path, files, "tank.pressure_rise", TANK).warnings
    )


def test_a_workbook_with_a_sheet_for_each_run_is_refused_unless_one_is_chosen(tmp_path):
    book = openpyxl.Workbook()
    book.remove(book.worksheets[0])
    for name in ("T1", "T2"):
        sheet = book.create_sheet(name)
        for line in FOAM.splitlines():
            sheet.append([int(cell) if cell.isdigit() else cell for cell in line.split(",")])
    book.save(tmp_path / "runs.xlsx")
    keys = {"model": "insulation.foam", "set": THICKNESS, "workspace": tmp_path / "lab"}
    with pytest.raises(InputError, match="the sheets T1 and T2 have the same columns"):
        cryoval.add(tmp_path / "runs.xlsx", "c", **keys)
    assert cryoval.add(tmp_path / "runs.xlsx", "c", sheet="T2", **keys).needs == []
