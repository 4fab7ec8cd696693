"""Constants that are fitted for each member of a set, such as each sensor. Data are synthetic."""

import numpy as np
import pytest
from helpers import cli, synthetic, write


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


OFFSETS = np.array([1.1, -0.1, 0.6, -0.9, 0.3])
PER_SENSOR = 'formula = "reading + offset"\noutput = "true"\nfit.offset.per = "sensor"\n'
PER_SENSOR += 'outputs.true.limits.rmse = "0.1 K"\n'


def sensors(root, study, table="", count=5):
    """Each sensor has an offset of its own, and errors of exactly 0.02 K about that."""
    sensor, time = np.divmod(np.arange(20 * count), 20)
    columns = {"sensor": sensor, "step": time, "true": 280.0 + time}
    columns["reading"] = columns["true"] - OFFSETS[sensor] + 0.02 * (-1) ** (time + sensor)
    synthetic(root, columns, study, dict.fromkeys(("true", "reading"), 'unit = "K"'), table=table)
    result = cli("score", "-w", root, "--json")
    return result.status, result.json["studies"][0]["outputs"]["true"]


@pytest.mark.parametrize(
    ("more", "table"),
    [("", 'key = ["sensor", "step"]'), ('group = "sensor"', ""), ('group = "step"', ""), ("", "")],
)
def test_a_calibrated_sensor_is_judged_and_an_uncalibrated_one_is_named(tmp_path, more, table):
    status, output = sensors(tmp_path, PER_SENSOR + more, table)
    assert status == 0 and output["answer"]["validity"] == "meets"
    assert output["held_out"]["rmse"] == pytest.approx(0.02, rel=0.1)
    # Each offset is predicted by the mean of the other four.
    assert output["members"]["uncalibrated"]["rmse"] == pytest.approx(OFFSETS.std() * 5 / 4, rel=1e-3)
    assert "For a calibrated sensor, the error in true is 0.02" in output["answer"]["sentence"]
    assert "an uncalibrated sensor, predicted from the others, is 0.8" in output["answer"]["sentence"]


def test_two_sensors_are_enough(tmp_path):
    status, output = sensors(tmp_path, PER_SENSOR + 'group = "sensor"', count=2)
    assert status == 0 and output["held_out"]["rmse"] == pytest.approx(0.02, rel=0.1)


def test_a_study_that_holds_out_whole_sensors_is_judged_by_that(tmp_path):
    status, output = sensors(tmp_path, PER_SENSOR + 'hold_out = "sensor"')
    assert status == 1 and "For an uncalibrated sensor, the error" in output["answer"]["sentence"]
    assert output["members"]["calibrated"]["rmse"] == pytest.approx(0.02, rel=0.1)


def test_the_report_names_both_errors(tmp_path):
    sensors(tmp_path, PER_SENSOR + 'group = "sensor"')
    cli("report", "-w", tmp_path, "--units", "us")
    page = (tmp_path / "results/report.html").read_text(encoding="utf-8")
    assert "Held out: uncalibrated sensor" in page and f"is {OFFSETS.std() * 1.25 * 1.8:.2f} °F RMSE" in page


def test_a_model_that_follows_runs_is_held_out_within_each(tmp_path):
    """The total of a flow that is read with a gain of its own in each run."""
    model = """
        import numpy as np
        from cryoval import Quantity, model

        @model("lab.total", inputs={"flow": Quantity(history=True)}, parameters={"gain": Quantity(default=1)},
               outputs={"total": Quantity()})
        def total(flow, gain):
            return {"total": gain * np.cumsum(flow)}
        """
    run, step = np.divmod(np.arange(36), 12)
    total = np.array([0.8, 1, 1.3])[run] * (step + 1) + 0.01 * (-1) ** step
    columns = {"run": run, "step": step, "flow": np.ones(36), "total": total}
    synthetic(tmp_path, columns, 'model = "lab.total"\nfit.gain.per = "run"', table='key = ["run", "step"]')
    write(tmp_path, {"models/total.py": model})
    members = cli("score", "-w", tmp_path, "--json").json["studies"][0]["outputs"]["total"]["members"]
    assert members["calibrated"]["rmse"] < 0.02 and members["uncalibrated"]["rmse"] > 1
