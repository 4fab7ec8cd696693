"""The next campaign is read whole and with its meaning, or is refused. All the data are synthetic."""

import cryoval
import pytest
from cryoval.pipeline.base.errors import InputError
from helpers import write

HEADER = "Run,Hot (°C),Power (W),Shunt (mV)"
OLD = ["1,30.1,0.302,3", "2,50.0,0.597,6", "3,70.2,0.904,9"]
NEW = ["4,40.0,0.45,4", "5,60.0,0.75,7"]
MORE = ["6,45.0,0.68,5", "7,65.0,1.07,8"]
MANIFEST = """\
[error_sources.probe]
accuracy = "1 % of reading"

[tables.runs]
file = "runs.csv"
key = "run"
columns.run = { from = "Run" }
columns.hot = { from = "Hot", unit = "degC", accuracy = "0.75 % of reading" }
columns.power = { from = "Power", unit = "W", accuracy = "1 % of reading" }
columns.current = { from = "Shunt", unit = "A", scale = 0.1, ignore_heading = true }
constants.cold = { value = "10 degC", accuracy = "2 % of reading + 0.1" }
"""
STUDY = """\
formula = "h * area * (hot - cold)"
output = "power"
data = ["a/runs"]
constants.area = "0.01 m^2"
fit.h.unit = "W/(m^2*K)"
"""
BOUNDS = 3**0.5  # a limit over this is the standard uncertainty of a rectangular distribution


def text(rows, header=HEADER):
    return "\n".join([header, *rows, ""])


@pytest.fixture
def lab(tmp_path):
    files = {"raw_data/a/runs.csv": text(OLD), "raw_data/a/campaign.toml": MANIFEST, "models/s.toml": STUDY}
    return write(tmp_path / "lab", files)


def add(lab, content, name="new.csv", **more):
    write(lab.parent, {name: content})
    more = more if "study" in more else {"like": "a"} | more
    return cryoval.add(lab.parent / name, "b", workspace=lab, **more)


def is_untouched(lab):
    return not (lab / "raw_data/b").exists() and (lab / "models/s.toml").read_text(encoding="utf-8") == STUDY


def test_an_earlier_table_that_cannot_be_read_is_named(lab):
    lost = '[tables.lost]\nfile = "gone.csv"\ncolumns.flow = { from = "Flow", unit = "kg/s" }\n'
    draft = add(write(lab, {"raw_data/a/campaign.toml": MANIFEST + lost}), text(NEW))
    assert draft.tables == ["b/runs"]
    assert any(x.startswith("a/lost cannot be read, so no new file") for x in draft.warnings)


def test_two_files_for_one_table_are_refused_and_can_be_added_singly(lab):
    write(lab.parent, {"week/mon.csv": text(NEW), "week/tue.csv": text(MORE)})
    with pytest.raises(InputError, match="mon.csv and week/tue.csv hold the same kind of table"):
        cryoval.add(lab.parent / "week", "b", like="a", workspace=lab)
    assert is_untouched(lab)
    drafts = [cryoval.add(lab.parent / f"week/{x}.csv", "b", like="a", workspace=lab) for x in ("mon", "tue")]
    assert [draft.tables for draft in drafts] == [["b/runs"], ["b/runs-2"]]
    assert not drafts[1].warnings


def test_blocks_side_by_side_are_refused_and_can_be_added_by_their_ranges(lab):
    both = text([f"{left},,{right}" for left, right in zip(NEW, MORE, strict=True)], f"{HEADER},,{HEADER}")
    with pytest.raises(InputError, match="come again from column 6"):
        add(lab, both)
    refs = [add(lab, both, range=cells).tables[0] for cells in ("A1:D", "F1:I")]
    powers = [list(cryoval.table(ref, workspace=lab)["power"]) for ref in refs]
    assert powers == [[0.45, 0.75], [0.68, 1.07]]


@pytest.mark.parametrize(
    ("rows", "repeats"), [(OLD + NEW, 3), (OLD[2:] + NEW, 1), ([f"R{x}" for x in OLD], 3), (NEW, 0)]
)
def test_rows_that_would_count_twice_are_pointed_out(lab, rows, repeats):
    said = [warning for warning in add(lab, text(rows)).warnings if "twice" in warning]
    assert [f"repeats {repeats} row" in warning for warning in said] == [True] * bool(repeats)


@pytest.mark.parametrize("route", [{}, {"study": "s", "set": {"cold": "10 degC"}}])
def test_files_that_contradict_a_constant_of_the_study_are_refused(lab, route):
    in_a_column = text([f"{NEW[0]},0.01", f"{NEW[1]},0.04"], f"{HEADER},Area (m2)")
    for content in (in_a_column, f"Area: 400 cm2\n\n{text(NEW)}"):
        with pytest.raises(InputError, match="the study sets this to 0.01 m"):
            add(lab, content, **route)
        assert is_untouched(lab)
    assert add(lab, f"Area: 100 cm2\n\n{text(NEW)}", **route).tables
    confirmed = route | {"set": route.get("set", {}) | {"area": "0.01 m^2"}}
    assert any(
        "but s sets area" in warning for warning in add(lab, in_a_column, "other.csv", **confirmed).warnings
    )


@pytest.mark.parametrize(
    ("stated", "share"), [('accuracy = "0.75 % of reading"', 0.0075), ('error_source = "probe"', 0.01)]
)
def test_errors_and_scales_keep_their_size_in_other_units(lab, stated, share):
    write(lab, {"raw_data/a/campaign.toml": MANIFEST.replace('accuracy = "0.75 % of reading"', stated)})
    content = text(["4,313.15,0.45,0.004", "5,333.15,0.75,0.007"], "Run,Hot (K),Power (W),Shunt (V)")
    add(lab, content, set={"cold": "50 degF"})
    new = cryoval.table("b/runs", workspace=lab)
    assert list(new["hot__u"]) == pytest.approx([share * 40 / BOUNDS, share * 60 / BOUNDS], rel=0.01)
    assert new["cold__u"][0] == pytest.approx((0.02 * 10 + 0.1) / BOUNDS, rel=0.01)
    assert list(new["current"]) == pytest.approx([0.4, 0.7])


def test_the_instruments_of_a_named_rig_replace_the_earlier_accuracies(lab):
    write(lab, {"rigs/r.toml": '[instruments.meter]\nmeasures = "power"\naccuracy = "5 % of reading"\n'})
    draft = add(lab, text(NEW), rig="r")
    assert cryoval.table("b/runs", workspace=lab)["power__u"][0] == pytest.approx(
        0.05 * 0.45 / BOUNDS, rel=0.02
    )
    assert any("earlier accuracy of hot still holds" in guess for guess in draft.guesses)


@pytest.mark.parametrize(
    ("facts", "cause"),
    [
        ({"h": "3"}, "s fits h"),
        ({"arae": "1 m^2"}, "Did you mean 'area'"),
        ({"hot.accuracy": "2 kg"}, "not be read"),
    ],
)
def test_a_fact_that_cannot_serve_changes_nothing(lab, facts, cause):
    with pytest.raises(InputError, match=cause):
        add(lab, text(NEW), set=facts)
    assert is_untouched(lab)


def test_a_table_that_needs_an_exclusion_is_drafted_and_stays_out_of_the_study(lab):
    draft = add(lab, text([NEW[0], NEW[0]]))
    assert "same key" in draft.warnings[0] and "add b/runs to the study" in draft.warnings[1]
    assert (lab / "raw_data/b/campaign.toml").exists() and not draft.notes
    assert (lab / "models/s.toml").read_text(encoding="utf-8") == STUDY


LOGS = """\
[tables.sheet]
file = "sheet.csv"
key = "test"
columns.test = { from = "Test", text = true }
columns.depth = { from = "Depth (mm)", unit = "mm" }

[tables.logs]
files = "{run}_log.csv"
key = ["run", "time"]
columns.run = { from = "{run}" }
columns.time = { from = "Time (s)", unit = "s" }
columns.wall = { from = "Wall (K)", unit = "K" }

[tables.means]
summarises = "logs"
reductions = [{ summary = "mean", of = "wall", column = "mean_wall" }]
""".replace('key = ["run"', 'run_sheet = { table = "sheet", on = { run = "test" } }\nkey = ["run"')


def test_a_stray_log_does_not_hide_the_names_of_the_others(tmp_path):
    def log(level):
        return text([f"{n},{level + n % 2}" for n in range(14)], "Time (s),Wall (K)")

    def sheet(*runs):
        return text([f"{run},{2 + n}" for n, run in enumerate(runs)], "Test,Depth (mm)")

    old = {
        "A1_log.csv": log(290),
        "A2_log.csv": log(295),
        "sheet.csv": sheet("A1", "A2"),
        "campaign.toml": LOGS,
    }
    write(tmp_path / "lab/raw_data/a", old)
    new = {"wall-B1.csv": log(300), "wall-B2.csv": log(310), "B2 repeat.csv": log(320)}
    write(tmp_path / "in/logs", new)
    write(tmp_path / "in", {"sheet.csv": sheet("C7", "C8")})
    with pytest.raises(InputError, match="no log joins"):
        cryoval.add(tmp_path / "in", "b", like="a", workspace=tmp_path / "lab")
    write(tmp_path / "in", {"sheet.csv": sheet("B1", "B2")})
    draft = cryoval.add(tmp_path / "in", "b", like="a", workspace=tmp_path / "lab")
    means = cryoval.table("b/means", workspace=tmp_path / "lab")
    assert list(means["mean_wall"]) == pytest.approx([300.5, 310.5])
    assert list(means["depth"]) == pytest.approx([0.002, 0.003])
    assert len(draft.warnings) == 1 and "B2 repeat.csv" in draft.warnings[0]
    assert "2 files like" in draft.notes[0] and not any("No study" in note for note in draft.notes)


def test_a_fact_for_a_drifting_barometer_is_kept_though_the_first_logs_have_no_drift(tmp_path):
    rows = [f"{60 * n},{100 + n % 2},101.3" for n in range(60)]
    write(tmp_path, {"log.csv": text(rows, "Time (s),Flow (sccm),Pressure (kPa)")})
    facts = {"fluid": "nitrogen", "vapor_correction": "applied", "standard_temperature": "0 degC"}
    facts |= {"liquid_mass": "9 kg"}
    draft = cryoval.add(
        tmp_path / "log.csv", "a", model="insulation.boiloff_log", set=facts, workspace=tmp_path / "lab"
    )
    assert not any("liquid_mass" in warning for warning in draft.warnings)
    assert 'liquid_mass = "9 kg"' in (tmp_path / "lab/raw_data/a/campaign.toml").read_text(encoding="utf-8")
