import compileall
import gc
from pathlib import Path

import cryoval
import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=200)
settings.load_profile("seeded")
gc.set_threshold(100_000)  # the default spends a tenth of the time on looking through the libraries' objects

# The files that `make quick` leaves out. They need a server, a browser, many processes or a long simulation.
SLOW = """
    against_gtc any_layout awkward_constants calibrate calorimeter changed_physics coverage evidence faults fitting
    folders formats frost gate_campaigns gate_outcomes gate_property headlines instruments insulation long_logs
    nist_regression other_tools own_faults report saved_suites steady_property stored_formats structure_campaigns
    tank_validation temporary_server tutorial users_server whole_loops whole_range
"""


def pytest_configure(config):
    """Where Python is told to write no bytecode, each process that a test starts would compile the whole package."""
    if not hasattr(config, "workerinput"):
        for folder in ("flows", "models", "pipeline"):
            compileall.compile_dir(Path(cryoval.__file__).parent / folder, quiet=2)


@pytest.hookimpl(tryfirst=True)  # before pytest-xdist reads the groups
def pytest_collection_modifyitems(items):
    for item in items:
        if "examples" in item.fixturenames:  # on one worker, so that each of their results is made once
            item.add_marker(pytest.mark.xdist_group("examples"))
        if item.path.stem.removeprefix("test_") in SLOW.split():
            item.add_marker(pytest.mark.slow)


@pytest.fixture(scope="session")
def examples(tmp_path_factory):
    """A workspace of the bundled campaigns and studies. Results are made as tests ask for them."""
    return cryoval.init(tmp_path_factory.mktemp("examples"), examples=True)
