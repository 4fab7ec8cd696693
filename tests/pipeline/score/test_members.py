"""Constants that are fitted for each member of a set, such as each sensor. Data are synthetic."""

import numpy as np
import pytest
from helpers import cli, synthetic


def test_each_thermistor_is_found_with_no_start(tmp_path):
    """Steinhart and Hart's equation, with noise of 2 mK."""
    generator = np.random.default_rng(1)
    true = np.array([8e-4, 2.4e-4, 1e-7]) * generator.normal(1, 0.01, (5, 3))
    sensor, resistance = np.repeat(np.arange(5), 10), np.tile(np.geomspace(8e3, 8e4, 10), 5)
    a, b, c = true[sensor].T
    kelvins = 1 / (a + b * np.log(resistance) + c * np.log(resistance) ** 3) + generator.normal(0, 0.002, 50)
    study = """
        formula = "1 / (A + B * log(R) + C * log(R)**3)"
        output = "T"
        fit = { A = { per = "sensor" }, B = { per = "sensor" }, C = { per = "sensor" } }
        """
    synthetic(tmp_path, {"sensor": sensor, "R": resistance, "T": kelvins}, study, {"T": 'unit = "K"'})
    (fit,) = cli("fit", "--quick", "-w", tmp_path, "--json").json["studies"]
    assert [fit["parameters"][f"A[{n}]"]["value"] for n in range(5)] == pytest.approx(true[:, 0], rel=0.005)


def test_each_cooling_curve_is_found_with_no_start(tmp_path):
    true, time = np.array([400, 550, 700, 900, 1200, 1500]), np.tile(np.linspace(0, 3000, 9), 6)
    part = np.repeat(np.arange(6), 9)
    excess = (40 + part) * np.exp(-time / true[part]) + np.random.default_rng(1).normal(0, 0.01, 54)
    study = (
        'formula = "a * exp(-t / tau)"\noutput = "y"\nfit = { a = { per = "part" }, tau = { per = "part" } }'
    )
    synthetic(tmp_path, {"part": part, "t": time, "y": excess}, study)
    (fit,) = cli("fit", "--quick", "-w", tmp_path, "--json").json["studies"]
    assert [fit["parameters"][f"tau[{n}]"]["value"] for n in range(6)] == pytest.approx(true, rel=0.005)
