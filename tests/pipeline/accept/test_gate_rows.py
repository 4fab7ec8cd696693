"""The gate knows a row by its content, whatever its table is called. Data are synthetic."""

import json
import shutil

import cryoval
import numpy as np
import pytest
from cryoval.pipeline import steps
from cryoval.pipeline.accept.row_hashes import _row_hashes
from cryoval.pipeline.workspace.workspace import Workspace
from helpers import REPOSITORY, synthetic, write
from scipy import stats

STUDY = 'formula = "a*x"\noutput = "y"\nfit.a = {}\nbootstrap = 0\nfolds = 3\n'
PER_SPECIMEN = STUDY.replace("{}", '{ per = "specimen" }')
STATED = {"y": "uncertainty = 0.05"}
X = np.linspace(1, 10, 100)
Y = 2 * X + 0.04 * np.resize([1, -1], len(X))


def change(root):
    return cryoval.diff(workspace=root)["s"]


def specimens(root, labels, slopes=(2, 3), study=PER_SPECIMEN):
    x = np.tile(X[::13], len(slopes))
    y = np.repeat(slopes, 8) * x + 0.04 * np.resize([1, -1], len(x))
    columns = {"x": x, "y": y, "specimen": np.repeat(list(labels), 8)}
    return synthetic(root, columns, study, STATED | {"specimen": "text = true"})


@pytest.mark.parametrize(
    "study", [STUDY, STUDY.replace("a*x", "a*b*x") + "fit.b = {}"], ids=["plain", "no error bar"]
)
def test_three_high_rows_fail_with_the_chance_of_a_z_test_whatever_their_campaign_is_called(tmp_path, study):
    """The mean of three errors has the variance u²/3 from them, and u² x²/Σx² from the slope."""
    cryoval.accept("s", workspace=synthetic(tmp_path, {"x": X, "y": Y}, study, STATED))
    predicted = 10 * (X @ Y) / (X @ X)
    columns = {"x": [*X, 10, 10, 10], "y": [*Y, *(predicted + np.array([0.12, 0.13, 0.14]))]}
    expected = 2 * stats.norm.sf(0.13 / (0.05 * np.sqrt(1 / 3 + 100 / (X @ X)))) / 0.8
    found = [change(synthetic(tmp_path, columns, study, STATED))]
    (tmp_path / "raw_data/lab").rename(tmp_path / "raw_data/lab-2026")
    for each in [*found, change(tmp_path)]:
        assert (each.gate, each.new_rows) == ("failed", 3) and each.chance == pytest.approx(
            expected, rel=0.01
        )


def test_a_renamed_table_still_shares_its_meter_with_the_accepted_constants(tmp_path):
    """A gain of 5 % could explain a step of 3 % between two meters, but not on one."""
    stated = {"y": "uncertainty = 0.05, relative_systematic_uncertainty = 0.05"}
    cryoval.accept("s", workspace=synthetic(tmp_path, {"x": X, "y": Y}, STUDY, stated))
    (tmp_path / "raw_data/lab").rename(tmp_path / "raw_data/old")
    assert change(synthetic(tmp_path, {"x": X, "y": 1.03 * Y}, STUDY, stated, "lab")).gate == "passed"
    shutil.rmtree(tmp_path / "raw_data/lab")
    both = {"x": [*X, *X], "y": [*Y, *(1.03 * Y)]}
    assert change(synthetic(tmp_path, both, STUDY, stated, "old")).gate == "failed"


def test_swapped_labels_fail_and_a_specimen_that_is_only_renamed_does_not(tmp_path):
    cryoval.accept("s", workspace=specimens(tmp_path, "AB"))
    swapped, renamed = change(specimens(tmp_path, "BA")), change(specimens(tmp_path, "AC"))
    assert (swapped.gate, swapped.new_rows) == ("failed", 16)
    assert renamed.gate == "nothing new" and renamed.parameters["a[C]"].accepted == pytest.approx(3, rel=0.01)
    assert change(specimens(tmp_path, "ACC", (2, 3, 3.1))).gate == "failed"


def test_a_new_specimen_is_judged_only_if_the_accepted_ones_show_how_specimens_differ(tmp_path):
    cryoval.accept("s", workspace=specimens(tmp_path, "A", (2,)))
    assert change(specimens(tmp_path, "AB")).gate == "not judged"
    slopes = (2, 2.1, 1.9, 2.05)
    cryoval.accept("s", workspace=specimens(tmp_path, "ABCD", slopes))
    found = change(specimens(tmp_path, "ABCDEF", (*slopes, 1.95, 2.08)))
    assert found.gate == "passed" and "a[E] and a[F]" in found.warnings[0]
    assert change(specimens(tmp_path, "ABCDE", (*slopes, 3))).gate == "failed"


def test_constants_that_move_with_no_new_row_fail(tmp_path):
    cryoval.accept("s", workspace=synthetic(tmp_path, {"x": X, "y": Y}, STUDY + "tolerance = 99", STATED))
    pulled = STUDY.replace("{}", "{ prior = { value = 2.01, uncertainty = 0.0001 } }") + "tolerance = 99"
    found = change(synthetic(tmp_path, {"x": X, "y": Y}, pulled, STATED))
    assert (found.gate, found.new_rows) == ("failed", 0) and "has moved" in found.failures[0]


def test_a_long_study_knows_its_rows_after_they_are_shuffled_split_and_converted(tmp_path):
    generator = np.random.default_rng(3)
    x = generator.uniform(1, 10, 1505).round(3)
    y = (generator.normal(2 * x, 0.05) + 0.2 * (np.arange(len(x)) >= 1500)).round(3)
    units = {"x": 'unit = "W"', "y": 'unit = "m", uncertainty = 0.05'}
    cryoval.accept("s", workspace=synthetic(tmp_path, {"x": x[:1500], "y": y[:1500]}, STUDY, units))
    shutil.rmtree(tmp_path / "raw_data")
    for name, rows in zip("ab", np.array_split(generator.permutation(len(x)), 2), strict=True):
        synthetic(tmp_path, {"x": 1000 * x[rows], "y": y[rows]}, STUDY, units | {"x": 'unit = "mW"'}, name)
    assert (change(tmp_path).gate, change(tmp_path).new_rows, change(tmp_path).warnings) == ("failed", 5, [])


def test_rows_that_were_accepted_in_an_older_format_are_known_in_a_renamed_campaign(tmp_path):
    root = shutil.copytree(REPOSITORY / "tests/format-1", tmp_path / "w")
    (root / "raw_data/rig").rename(root / "raw_data/rig-2026")
    write(root, {"models/rate.toml": (root / "models/rate.toml").read_text().replace("rig/runs", "*/runs")})
    found = cryoval.diff(workspace=root)["rate"]
    assert (found.gate, found.warnings) == ("nothing new", [])


def campaigns(root, **rows):
    """Each campaign has the rows of these numbers. Rows 0 to 7 have the slope 2, and rows 8 to 15 the slope 3."""
    x = np.tile(X[::13], 2)
    y = np.repeat([2, 3], 8) * x + 0.04 * np.resize([1, -1], 16)
    study = (root / "models/s.toml").read_text().partition("\n")[2]
    shutil.rmtree(root / "raw_data", ignore_errors=True)
    for name, own in rows.items():
        synthetic(root, {"x": x[list(own)], "y": y[list(own)]}, study, STATED, name)
    return root


@pytest.mark.parametrize(("per", "label"), [("campaign", "a[{}]"), ("table", "a[{}/data]")])
def test_rows_that_take_the_name_of_another_table_or_campaign_are_tested_against_its_constant(
    tmp_path, per, label
):
    write(tmp_path, {"models/s.toml": "\n" + PER_SPECIMEN.replace("specimen", per)})
    cryoval.accept("s", workspace=campaigns(tmp_path, p=range(8), q=range(8, 16)))
    swapped = change(campaigns(tmp_path, q=range(8), p=range(8, 16)))
    assert (swapped.gate, swapped.new_rows) == ("failed", 16)
    assert swapped.parameters[label.format("p")].accepted == pytest.approx(2, rel=0.01)
    moved = change(campaigns(tmp_path, p=range(9), q=range(9, 16)))
    assert (moved.gate, moved.new_rows) == ("failed", 1)
    assert change(campaigns(tmp_path, merged=range(16))).gate == "failed"
    split = change(campaigns(tmp_path, renamed=range(8), q=range(8, 12), rest=range(12, 16)))
    assert (split.gate, split.warnings) == ("nothing new", [])


def test_campaigns_that_exchange_their_rows_get_a_warning_with_a_file_of_an_older_format(tmp_path):
    write(tmp_path, {"models/s.toml": "\n" + PER_SPECIMEN.replace("specimen", "campaign")})
    cryoval.accept("s", workspace=campaigns(tmp_path, p=range(8), q=range(8, 16)))
    (version,) = json.loads((path := tmp_path / "accepted/s.json").read_text())["versions"]
    hashes = _row_hashes(*steps.set_up_study(Workspace(tmp_path), "s"))
    for table, own in zip(version["data"], np.split(hashes, 2), strict=True):
        table.update(marks=" ".join(own), chunk=1, rows=[])
    for key in ("columns", "other_tables", "lost_data", "raw_files"):
        del version[key]
    path.write_text(json.dumps({"format": 2, "versions": [version]}))
    assert change(tmp_path).warnings == []
    found = change(campaigns(tmp_path, q=range(8), p=range(8, 16)))
    assert not found.fails and "p now has the rows that were accepted as q" in " ".join(found.warnings)
