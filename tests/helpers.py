"""Small workspaces for tests. Their numbers are synthetic unless a test says where they come from."""

import io
import json
import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
import textwrap
from contextlib import redirect_stdout
from pathlib import Path
from types import SimpleNamespace

import cryoval
import numpy as np
import pytest
from cryoval.flows.command.cli import app
from typer.testing import CliRunner

REPOSITORY = Path(__file__).resolve().parent.parent

# Tests 8, 9, 10 and 13 of Bott et al. (1983), Table 1.
RUNS = """\
Test,Air,RH,Surface,Frost rate,Density
8,18,66,-8,6.8,0.080
9,16,100,-3,9.2,0.060
10,9,100,-12,4.9,0.031
13,13,41,-13,2.7,0.034
"""
MANIFEST = """\
[tables.runs]
file = "runs.csv"
schema = "frost_chamber"
key = "test"

[tables.runs.columns]
test = { from = "Test" }
air_temperature = { from = "Air", unit = "degC", uncertainty = "0.5 K" }
relative_humidity = { from = "RH", unit = "%", uncertainty = 3 }
surface_temperature = { from = "Surface", unit = "degC", uncertainty = "1.5 K" }
frost_mass_rate = { from = "Frost rate", unit = "mg/(cm^2*h)", relative_uncertainty = 0.12 }
frost_density = { from = "Density", unit = "g/cm^3" }

[tables.runs.constants]
foam_thickness = "0.5 in"
"""
# Logs of a power and a rise, with a steady point for each step.
STEADY_LOGS = """
    evidence = "synthetic"
    [tables.logs]
    files = "{run}.csv"
    key = ["run", "time"]
    columns.run = { from = "{run}", text = true }
    columns.time = { from = "time", unit = "s" }
    columns.x = { from = "power", unit = "W" }
    columns.y = { from = "rise", unit = "delta_K", uncertainty = 0.05 }
    [tables.data]
    summarises = "logs"
    steady = { of = ["y"], by_step = true }
"""
STUDY = """\
model = "frost.heat_balance"
data = ["rig/runs"]

[fit]
mass_transfer_factor = { min = 0.2, max = 3.0 }
"""


def write(root, files):
    for name, content in files.items():
        path = Path(root) / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else textwrap.dedent(content).encode())
    return Path(root)


def rig(root, runs=RUNS, manifest=MANIFEST, study=STUDY):
    files = {"raw_data/rig/runs.csv": runs, "raw_data/rig/campaign.toml": manifest}
    return write(root, files | ({"models/rate.toml": study} if study else {}))


def synthetic(root, columns, study, settings=None, campaign="lab", table=""):
    """A table `lab/data` of these columns, and a study `s` of it. `settings` adds keys to a column."""
    rows = zip(*(np.asarray(values).tolist() for values in columns.values()), strict=True)
    lines = [",".join(columns), *(",".join(map(str, row)) for row in rows)]
    manifest = f'evidence = "synthetic"\n[tables.data]\nfile = "data.csv"\n{table}\n[tables.data.columns]\n'
    for name in columns:
        extra = (settings or {}).get(name)
        manifest += f'{name} = {{ from = "{name}"{", " + extra if extra else ""} }}\n'
    files = {
        f"raw_data/{campaign}/data.csv": "\n".join(lines),
        f"raw_data/{campaign}/campaign.toml": manifest,
    }
    return write(root, files | {"models/s.toml": 'data = "*/data"\n' + textwrap.dedent(study)})


def case(name, folder):
    """A copy of a workspace in tests/cases."""
    return shutil.copytree(REPOSITORY / "tests/cases" / name, Path(folder) / name)


def added(root, path, **settings):
    """The largest table of a file, stored from the manifest that `add` drafts."""
    draft = cryoval.add(path, "c", workspace=root, **settings)
    return max((cryoval.table(ref, workspace=root) for ref in draft.tables), key=len)


def cli(*arguments):
    """Run a command in this process. An exception that escapes it fails the test."""
    result = CliRunner().invoke(app, [str(argument) for argument in arguments], catch_exceptions=False)
    content = json.loads(result.stdout) if "--json" in arguments else None
    return SimpleNamespace(status=result.exit_code, out=result.stdout, err=result.stderr, json=content)


def follow(page, folder):
    """Run a page's commands, and write each block that names a file in its first line."""
    text, said = (REPOSITORY / "docs" / page).read_text(encoding="utf-8"), ""
    for language, block in re.findall(r"```(\w+)\n(.*?)```", text, re.DOTALL):
        if named := re.match(r"# ([\w/-]+\.\w+)(, at its end)?\n", block):
            before = (folder / named[1]).read_text(encoding="utf-8") if named[2] else ""
            write(folder, {named[1]: before + block[named.end() :]})
        for line in block.splitlines() if language == "sh" else ():
            command, fails, _ = line.partition("# exits with 1")
            program, *arguments = shlex.split(command)
            if program == "python":
                with redirect_stdout(printed := io.StringIO()):
                    runpy.run_path(*arguments)
                said += printed.getvalue()
                continue
            result = cli(*arguments)
            assert result.status == (1 if fails else 0), (arguments, result.out, result.err)
            said += result.out
    return text, said


def process(*arguments, **environment):
    command = [sys.executable, "-m", "cryoval", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, env=os.environ | environment, timeout=500)


def snapshot(root):
    return {path: path.read_bytes() for path in (Path(root) / "results").rglob("*") if path.is_file()}


def reference(*parts):
    if not (folder := os.environ.get("CRYOVAL_REFERENCE_DATA")):
        pytest.skip(
            "This test needs other people's data, and CRYOVAL_REFERENCE_DATA is not set. "
            "docs/reference-data.md says where to get them and how to lay out the folder."
        )
    return Path(folder).joinpath(*parts)
