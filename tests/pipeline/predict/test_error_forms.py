"""A shared error keeps its form from the manifest to a prediction. The data are synthetic.

Each expected half-width is 1.96 times the stated error at the predicted value, in quadrature with its part in the
constants. The noise is too small to count.
"""

import cryoval
import numpy as np
import pytest
from helpers import cli, synthetic, write

RUNS = {"A": (1.2, 0.5), "B": (1.0, 0.01), "C": (10, 0.02), "D": (100, 0.02), "E": (1000, 0.02)}
LOGS = """\
evidence = "synthetic"
[tables.sheet]
file = "sheet.csv"
key = "run"
columns.run = {{ from = "run" }}
columns.x = {{ from = "x" }}
columns.parasitic_heat = {{ from = "parasitic", unit = "W"{parasitic} }}
[tables.logs]
files = "log_{{run}}.csv"
key = ["run", "time"]
run_sheet = {{ table = "sheet", on = ["run"] }}
columns.run = {{ from = "{{run}}" }}
columns.time = {{ from = "time", unit = "min" }}
columns.{signal} = {{ from = "signal", unit = "{unit}", {error} }}
[tables.heat]
summarises = "logs"
{reductions}
"""
BOILOFF = """\
constants = { fluid = "nitrogen", pressure = "1 atm", vapor_correction = "applied" }
reductions = [{ model = "insulation.boiloff_log", outputs = { heat_leak = "heat_leak" }, draws = 0 }]
"""
MEAN = """\
reductions = [
    { summary = "mean", of = "power", column = "gross" },
    { formula = "gross - parasitic_heat", column = "heat_leak", unit = "W" },
]
"""
LATENT_HEAT = 199.18  # J/g, of nitrogen at 1 atm (NIST Chemistry WebBook)


def campaign(root, is_boiloff, error, parasitic=""):
    """The net heat is x watts. Run A has a large parasitic heat, so its reading is out of order with that of B."""
    generator = np.random.default_rng(0)
    signal, unit, reductions = ("mass_flow", "g/s", BOILOFF) if is_boiloff else ("power", "W", MEAN)
    settings = {
        "signal": signal,
        "unit": unit,
        "reductions": reductions,
        "error": error,
        "parasitic": parasitic,
    }
    files = {
        "raw_data/c/campaign.toml": LOGS.format(**settings),
        "raw_data/c/sheet.csv": "run,x,parasitic\n"
        + "".join(f"{run},{x - 0.4 * (run == 'A')},{p}\n" for run, (x, p) in RUNS.items()),
        "models/s.toml": 'data = "c/heat"\nformula = "b * x"\noutput = "heat_leak"\nfit.b = {}\nscatter = false\n',
    }
    for run, (x, p) in RUNS.items():
        readings = (
            (x - 0.4 * (run == "A") + p) * generator.normal(1, 1e-3, 30) / (LATENT_HEAT if is_boiloff else 1)
        )
        rows = "".join(f"{10 * step},{reading:.7g}\n" for step, reading in enumerate(readings))
        files[f"raw_data/c/log_{run}.csv"] = "time,signal\n" + rows
    return write(root, files)


def new_instrument(root, x):
    """What the shared errors of a new test add to a prediction's standard uncertainty, as its stored form gives it."""
    found = cli("predict", "s", f"x={x}", "-w", root, "--json").json["outputs"]["heat_leak"]
    whole, curve = (np.ptp(found[key]) / 2 / 1.96 for key in ("interval", "curve_interval"))
    return np.sqrt(whole**2 - curve**2)


@pytest.mark.parametrize(
    ("is_boiloff", "parasitic"), [(True, ""), (False, ""), (False, ', uncertainty = "5 mW"')]
)
def test_a_gain_stays_a_share_of_the_reading(is_boiloff, parasitic, tmp_path):
    root = campaign(tmp_path, is_boiloff, 'accuracy = "1 % of reading"', parasitic)
    for x in (10, 300, 5000):
        assert new_instrument(root, x) == pytest.approx(0.01 / np.sqrt(3) * x, rel=0.03)


def test_an_offset_stays_a_fixed_amount(tmp_path):
    root = campaign(tmp_path, False, 'systematic_uncertainty = "2 W"')
    for x in (1, 300):
        assert new_instrument(root, x) == pytest.approx(2, rel=0.03)


def test_a_data_sheet_s_sum_holds_over_three_decades(tmp_path):
    root = campaign(tmp_path, False, 'accuracy = "1 % of reading + 0.1 W"')
    for x in (2, 30, 900):
        assert new_instrument(root, x) == pytest.approx((0.01 * x + 0.1) / np.sqrt(3), rel=0.1)


def test_the_error_of_a_thickness_is_a_share_of_the_result_though_no_noise_is_stated(tmp_path):
    x = np.array([1.0, 1000.0])
    table = (
        'constants.thickness = "0.020 ± 0.001"\n'
        'reductions = [{ formula = "heat * thickness", column = "heat_leak", unit = "1" }]'
    )
    study = (
        'formula = "b * x"\noutput = "heat_leak"\nfit.b = {}\noutputs.heat_leak.relative_uncertainty = 1e-4\n'
    )
    root = synthetic(tmp_path, {"x": x, "heat": 50 * x}, study + "scatter = false\n", table=table)
    assert new_instrument(root, 30) == pytest.approx(0.05 * 30, rel=0.02)


def test_no_interval_leaves_the_physical_range(tmp_path):
    x = np.geomspace(1, 1000, 12)
    k = 1e-4 * x * np.random.default_rng(1).normal(1, 0.05, 12)
    root = synthetic(
        tmp_path, {"x": x, "k": k}, 'formula = "b * x"\noutput = "k"\nfit.b = {}', {"k": 'unit = "W/(m*K)"'}
    )
    found = cryoval.predict("s", {"x": [1, 900]}, limits=["k < 0 W/(m*K)"], workspace=root)
    (near_zero, _), (far, _) = found.outputs["k"].interval
    assert near_zero == 0 < far
    assert found.probabilities["k < 0 W/(m*K)"] == [0, 0]
    assert any("cut off" in warning for warning in found.warnings)


def test_a_gain_keeps_its_form_through_a_calibration_table(tmp_path):
    x = np.array([1.0, 1000.0])
    table = (
        'joins = [{ table = "curve", on = "volts", columns = ["heat_leak"] }]\n'
        '[tables.curve]\nfile = "curve.csv"\n'
        'columns = { volts = { from = "volts" }, heat_leak = { from = "heat" } }'
    )
    study = (
        'formula = "b * x"\noutput = "heat_leak"\nfit.b = {}\noutputs.heat_leak.relative_uncertainty = 1e-4\n'
        "scatter = false\n"
    )
    settings = {"volts": "relative_systematic_uncertainty = 0.02"}
    root = synthetic(tmp_path, {"x": x, "volts": x / 4}, study, settings, table=table)
    write(root, {"raw_data/lab/curve.csv": "volts,heat\n0,0\n100,400\n300,1200\n"})
    assert new_instrument(root, 30) == pytest.approx(0.02 * 30, rel=0.02)
