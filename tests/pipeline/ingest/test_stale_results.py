"""A result follows every edit of what it was computed from, within one process. Data are synthetic."""

import os
import sys

import cryoval
import pytest
from helpers import synthetic, write

MODEL = """\
import sys
from cryoval import Quantity, model
sys.path.insert(0, {folder!r})
{above}

@model("lab.slab", inputs={{"x": Quantity()}}, parameters={{"r": Quantity(default=1)}}, outputs={{"y": Quantity()}})
def slab(x, r):
    "A slab."
    {inside}
    return {{"y": r * x / AREA}}
"""


@pytest.mark.parametrize(
    ("place", "above", "inside", "edited"),
    [
        ("lab/models", "from _geometry import AREA", "", "_geometry.py"),
        ("lab/models", "", "from _outer import AREA", "_geometry.py"),
        ("elsewhere", "from _outer import AREA", "", "_geometry.py"),
        ("elsewhere", "from _reader import AREA", "", "area.txt"),
    ],
)
def test_a_fit_follows_what_its_model_imports(tmp_path, monkeypatch, place, above, inside, edited):
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setattr(sys, "dont_write_bytecode", False)
    lab, folder = tmp_path / "lab", tmp_path / place
    synthetic(lab, {"x": [1, 2, 3], "y": [2.01, 3.98, 6.01]}, 'model = "lab.slab"\nfit.r = {}')
    write(lab, {"models/slab.py": MODEL.format(folder=str(folder), above=above, inside=inside)})
    reader = "import pathlib\nAREA = float(pathlib.Path(__file__).with_name('area.txt').read_text())"
    files = {"_geometry.py": "AREA = 1.0", "area.txt": "1.0"}
    write(folder, files | {"_outer.py": "from _geometry import AREA", "_reader.py": reader})
    assert cryoval.fit(workspace=lab, quick=True)["s"].parameters["r"].value == pytest.approx(2, rel=1e-3)
    before = (folder / edited).stat()
    write(folder, {edited: files[edited].replace("1.0", "0.5")})
    os.utime(
        folder / edited, ns=(before.st_atime_ns, before.st_mtime_ns)
    )  # as for an edit within the same second
    assert cryoval.fit(workspace=lab, quick=True)["s"].parameters["r"].value == pytest.approx(1, rel=1e-3)


def test_a_table_of_several_files_follows_what_its_campaign_says_of_them(tmp_path):
    table = '[tables.logs]\nfiles = "{run}.csv"\nkey = ["run", "x"]\n'
    table += 'columns = { run.from = "{run}", x = { from = "x", unit = "m" }, y.from = "y" }'
    study = 'data = "c/logs"\nformula = "a * x"\noutput = "y"\nfit.a = {}'
    write(tmp_path, {"raw_data/c/A.csv": "x,y\n1,2.1\n2,3.9\n3,6.1\n", "models/s.toml": study})
    for evidence in ("design", "synthetic"):
        write(tmp_path, {"raw_data/c/campaign.toml": f'evidence = "{evidence}"\n{table}'})
        assert cryoval.score(workspace=tmp_path)["s"].evidence == evidence


def test_a_helper_of_another_workspace_does_not_stand_in_for_one_of_the_same_name(tmp_path, monkeypatch):
    """The second workspace reaches its own `_shape` only through a module that has never been imported."""
    for name, area, place, first in (("a", 1.0, "a/models", "_shape"), ("b", 0.5, "elsewhere", "_via")):
        monkeypatch.setattr(sys, "path", list(sys.path))
        lab, folder = tmp_path / name, tmp_path / place
        synthetic(lab, {"x": [1, 2, 3], "y": [2.01, 3.98, 6.01]}, 'model = "lab.slab"\nfit.r = {}')
        model = MODEL.format(folder=str(folder), above=f"from {first} import AREA", inside="")
        write(lab, {"models/slab.py": model})
        write(folder, {"_shape.py": f"AREA = {area}", "_via.py": "from _shape import AREA"})
        fitted = cryoval.fit(workspace=lab, quick=True)["s"].parameters["r"].value
        assert fitted == pytest.approx(2 * area, rel=1e-3)
