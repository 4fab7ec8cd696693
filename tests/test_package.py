"""The shape of the package."""

import inspect
import runpy
import shutil
import subprocess
import sys
import zipfile
from collections import Counter

import cryoval
from cryoval.pipeline.base.units import Unit, parse_unit
from cryoval.pipeline.workspace import catalogue
from helpers import REPOSITORY, cli

FOLDERS = ("flows", "pipeline", "models", "schemas", "raw_data")


def test_the_wheel_holds_every_module_and_data_file(tmp_path):
    ignore = shutil.ignore_patterns("__pycache__", ".*", "build", "demo", "*.egg-info")
    source = shutil.copytree(REPOSITORY, tmp_path / "source", ignore=ignore)
    expected = {
        f"cryoval/{p.relative_to(source).as_posix()}"
        for f in FOLDERS
        for p in (source / f).rglob("*")
        if p.is_file()
    }
    subprocess.run(
        [sys.executable, "-m", "build", "--wheel", "--no-isolation", source], check=True, capture_output=True
    )
    with zipfile.ZipFile(next(source.glob("dist/*.whl"))) as wheel:
        held = {name for name in wheel.namelist() if ".dist-info/" not in name}
    assert held == expected | {"cryoval/__init__.py", "cryoval/__main__.py", "cryoval/version.py"}


def test_telemetry_is_off_and_heavy_libraries_wait_until_needed():
    code = """
import os, sys, cryoval
cryoval.predict("frost.density", {"surface_temperature": "-5 degC"})
import cryoval.flows.command.cli
assert not {"prefect", "great_expectations", "lmfit", "pandas", "matplotlib"} & sys.modules.keys()
assert (os.environ["DO_NOT_TRACK"], os.environ["GX_ANALYTICS_ENABLED"]) == ("1", "false")
"""
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, env={})
    assert result.returncode == 0, result.stderr


def test_every_public_name_exists_and_is_documented():
    for name in set(cryoval.__all__) - {"Impossible"}:
        thing = getattr(cryoval, name)
        assert [p for p in inspect.signature(thing).parameters if f"{p}: " not in thing.__doc__] == [], name
        assert inspect.isclass(thing) or "Returns:" in thing.__doc__, name


def test_the_command_the_citation_and_the_changelog_state_one_version():
    assert cli("--version").out == f"cryoval {cryoval.__version__}\n"
    assert f"\nversion: {cryoval.__version__}\n" in (REPOSITORY / "CITATION.cff").read_text(encoding="utf-8")
    assert f"\n## {cryoval.__version__}\n" in (REPOSITORY / "CHANGELOG.md").read_text(encoding="utf-8")


def test_no_folder_is_a_flat_heap_and_no_source_file_is_long():
    sources = [path for folder in FOLDERS for path in (REPOSITORY / folder).rglob("*.py")]
    assert [path for path in sources if len(path.read_bytes().splitlines()) > 450] == []
    sizes = Counter(path.parent.relative_to(REPOSITORY).as_posix() for path in sources)
    assert max(sizes["flows"], sizes["models"]) <= 8
    assert [name for name, size in sizes.items() if size > 20 and not name.startswith("models")] == []


def test_every_bundled_model_is_declared_in_si_with_a_source():
    for model in catalogue.bundled().values():
        assert model.title and model.source and model.equation, model.name
        for name, quantity in {**model.arguments, **model.outputs}.items():
            unit = parse_unit(quantity.unit)
            assert unit.same_as(Unit(dimensions=unit.dimensions)), (model.name, name)


def test_the_page_of_models_is_up_to_date():
    made = runpy.run_path(str(REPOSITORY / "docs/list_models.py"))
    assert made["PAGE"].read_text(encoding="utf-8") == made["page"](), "run python docs/list_models.py"
