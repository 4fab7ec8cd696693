"""Units in headings. The factors are those of NIST Special Publication 811."""

import tomllib

import cryoval
import pytest
from cryoval.pipeline.read.printed_units import unit_in
from helpers import case, cli, synthetic, write
from pytest import approx


def drafted(root, *headings):
    """What 1 is stored as in the first column, and the guesses about it."""
    file = (
        write(root, {"f.csv": ",".join(f'"{h}"' for h in headings) + "\n" + ",".join("1" * len(headings))})
        / "f.csv"
    )
    draft = cryoval.add(file, "c", workspace=root)
    table = cryoval.table("c/f", workspace=root)
    name = next(name for name in table if name[0] != "_")
    return table[name][0], " ".join(guess for guess in draft.guesses if guess.startswith(f"f.{name}:"))


@pytest.mark.parametrize(
    "heading, si",
    [
        ("Time (Min)", 60), ("Time (hrs)", 3600), ("TIME (SEC)", 1), ("Heater (amps)", 1), ("R (kOhms)", 1e3),
        ("Fan (cfm)", 4.719474e-4), ("Flow (LPM)", 1e-3 / 60), ("Vent (sccm)", 1e-6 / 60), ("Gas (Nm3/h)", 1 / 3600),
        ("Line (mBar)", 100), ("dp (inH2O)", 249.0889), ("p (mm Hg)", 133.3224), ("Humidity (%RH)", 0.01),
        ("Viscosity (cP)", 1e-3), ("Viscosity (mPas)", 1e-3), ("Field (Oe)", 79.57747), ("Torque (Nm)", 1),
        ("Foil (Mil)", 2.54e-5), ("k (W/mK)", 1), ("cp [J/g°C]", 1e3), ("Heat flux kW/m2", 1e3), ("Density g/cm3", 1e3),
        ("Temp. Deg C", 274.15), ("Temp, °F (LGR S/N: 1)", 255.92778), ("Temp (Â°C)", 274.15), ("Wall (C) avg", 274.15),
        ("MFC measure mln/min", 1e-6 / 60), ("DSC/(mW/mg)", 1e3), ("k / W m-1 K-1", 1), ("p_kPa", 1e3),
        ("Conductivity (mS/cm)", 0.1), ("I (Milliamps)", 1e-3), ("Signal (mVolts)", 1e-3), ("Flow length (in)", 0.0254),
    ],
)  # fmt: skip
def test_a_spelling_that_engineers_use_is_read_with_no_guess(tmp_path, heading, si):
    assert drafted(tmp_path, heading) == (approx(si, rel=1e-6), "")


@pytest.mark.parametrize(
    "headings, si, guess",
    [
        (["Signal (MV)"], 1e-3, "stands for mV"),
        (["Vacuum (Mbar)"], 100, "stands for mbar"),
        (["Vacuum (µ)"], 0.1333224, "microns of mercury"),
        (["Acceleration (g)"], 9.80665, "standard_gravity"),
        (["F (g)", "m1 (m/s^2)"], 9.80665, "standard_gravity"),
        (["dQ/C"], 1, "coulomb"),
        (["HEAT (MW)"], 1e-3, "milli and not mega"),
        (["Pressure (K Pa)"], 1e3, "stands for KPa"),
        (["Field (G)"], 1e-4, "gauss"),
        (["Thrust (lb)"], 4.448222, "lbf"),
        (["Water temp (in)"], 1, "no unit here"),
        (["Voltage (in)"], 1, "no unit here"),
        (["RH (min)"], 1, "no unit here"),
        (["Vac (mT)"], 0.1333224, "stands for mtorr"),
        (["Wall minus gas (°C)"], 1, "difference"),
        (["T_bar"], 1, "no unit here"),
        (["Water (in)", "Water (out)"], 1, "a label"),
        (["Level (min)", "Level (max)"], 1, "a label"),
        (["Mass (Rats)"], 1, "plain number"),
        (["k at 70 °F"], 1, "plain number"),
        (["Wall err (°C)"], 1, "difference"),
        (["Superheat (°F)"], 5 / 9, "difference"),
    ],
)
def test_a_doubtful_unit_is_a_marked_guess(tmp_path, headings, si, guess):
    value, guesses = drafted(tmp_path, *headings)
    assert value == approx(si, rel=1e-6) and guess in guesses


@pytest.mark.parametrize(
    "heading, key",
    [
        ("p (kPag)", "barometer"),
        ("p bar(g)", "barometer"),
        ("Gauge pressure (kPa)", "barometer"),
        ("Flow xyz/min", "unit"),
    ],
)
def test_what_a_heading_leaves_open_is_asked(tmp_path, heading, key):
    with pytest.raises(cryoval.InputError, match=f'{key} is still "\\?"'):
        drafted(tmp_path, heading)


def test_a_gauge_heading_asks_for_its_barometer_and_a_right_unit_is_not_refused(tmp_path):
    result = cli("ingest", "-w", case("gauge-heading", tmp_path))
    assert result.status == 2 and "barometer" in result.err
    assert cryoval.table("c/t", workspace=case("right-unit-refused", tmp_path))["rh"][0] == 0.5


@pytest.mark.parametrize("unit, si", [("Mbar", 1e11), ("MV", 1e6), ("furlong", 201.168), ("Gal", 0.01)])
def test_a_unit_that_a_manifest_states_keeps_its_meaning(tmp_path, unit, si):
    root = synthetic(tmp_path, {"x": [1]}, "", {"x": f'unit = "{unit}"'})
    assert cryoval.table("lab/data", workspace=root)["x"][0] == approx(si, rel=1e-5)


def test_a_rare_spelling_that_the_manifest_passes_over_is_a_warning(tmp_path):
    manifest = '[tables.t]\nfile = "t.csv"\ncolumns.time = { from = "Time" }'
    write(tmp_path, {"raw_data/c/t.csv": "Time (Hours)\n2\n", "raw_data/c/campaign.toml": manifest})
    (finding,) = cli("check", "--json", "-w", tmp_path).json["findings"]
    assert finding["severity"] == "warning" and 'Add unit = "Hours"' in finding["message"]


def test_a_row_of_rare_units_and_a_counter_read_as_format_1_had_them(tmp_path):
    manifest = '[tables.t]\nfile = "t.csv"\ncolumns = { n = { from = "Pt (index)" }, x = { from = "x (furlong)", unit = "furlong" } }'
    content = "Pt,x,y,z\nindex,furlong,fathom,knot\n1,2,3,4\n"
    write(tmp_path, {"raw_data/c/t.csv": content, "raw_data/c/campaign.toml": manifest})
    assert cryoval.table("c/t", workspace=tmp_path)[["n", "x"]].values.tolist() == [
        approx([1, 402.336], rel=1e-5)
    ]


@pytest.mark.parametrize(
    "headings",
    [
        ["d1-T1", "d1-T2", "d2-T1"], ["Time", "T2-T3"], ["Wall T2", "Heater W2"], ["d1_T1"], ["Temp (K1)"],
        ["T-1", "T-2"], ["T-in", "T-out"], ["Mass m1", "Mass m2"], ["Time", "K-1", "K-2"],
    ],
)  # fmt: skip
def test_the_name_of_a_channel_is_no_unit(tmp_path, headings):
    rows = [",".join(headings), *(",".join([str(n)] * len(headings)) for n in (5, 6, 8))]
    cryoval.add(write(tmp_path, {"f.csv": "\n".join(rows)}) / "f.csv", "c", workspace=tmp_path)
    columns = tomllib.loads((tmp_path / "raw_data/c/campaign.toml").read_text())["tables"]["f"]["columns"]
    assert len(columns) == len(headings)
    assert {column.get("unit", "") for column in columns.values()} <= {"", "1"}


@pytest.mark.parametrize(
    "unit",
    [
        "m2", "ft3", "s-1", "cm-1", "K-1", "m/s2", "W m-2 K-1", "W/m2/K4", "Btu/hr-ft2-F", "N-m", "kg-m2", "V2/Hz",
        "Sm3/h", "mm H2O", "Nm3/h", "m2/s2", "J kg-1 °C-1", "ohm-cm2", "1/K2", "kg.m-3",
    ],
)  # fmt: skip
def test_a_power_without_a_caret_is_still_read(unit):
    assert unit_in(f"x ({unit})").unit == unit


@pytest.mark.parametrize(
    ("text", "runs", "masses"),
    [
        ("Run,Mass (g)\nR1,\nR2,20\nR3,30\n", "R1 R2 R3", [None, 20, 30]),
        ("Run,Mass (g)\nR1,1\nR2,\nR3,30\n", "R1 R2 R3", [1, None, 30]),
        ("Run;Mass (g);Age\nA;n/a;\nK;;\nC;30;2\nD;40;3\n", "A K C D", [None, None, 30, 40]),
        ("Run,Mass (g)\nX7,\nX8,20\nX9,30\n", "X7 X8 X9", [None, 20, 30]),
        ("Mass (g),Run\n,R1\n20,R2\n30,R3\n", "R1 R2 R3", [None, 20, 30]),
        ("Run,Mass\n,g\nR1,\nR2,20\nR3,30\n", "R1 R2 R3", [None, 20, 30]),
        ("Run,Mass\n-,g\nR1,10\nR2,20\n", "R1 R2", [10, 20]),
    ],
)
def test_a_first_row_with_a_name_and_no_value_is_not_a_part_of_the_header(tmp_path, text, runs, masses):
    manifest = """\
        [tables.sheet]
        file = "sheet.csv"
        key = "run"
        columns = { run.from = "Run", mass = { from = "Mass", unit = "g" } }
        """
    write(tmp_path / "raw_data/own", {"sheet.csv": text, "campaign.toml": manifest})
    cryoval.add(write(tmp_path, {"sheet.csv": text}) / "sheet.csv", "drafted", workspace=tmp_path)
    expected = [float("nan") if mass is None else mass / 1000 for mass in masses]
    for ref in ("own/sheet", "drafted/sheet"):
        table = cryoval.table(ref, workspace=tmp_path)
        assert list(table["run"]) == runs.split()
        assert list(table["mass"]) == approx(expected, nan_ok=True)
