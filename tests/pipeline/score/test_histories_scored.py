"""A history is one test, and its change from the start is what is scored. Data are synthetic."""

import json

import cryoval
import numpy as np
import pytest
from helpers import cli, synthetic, write

TIME = np.arange(1.0, 21) * 100
SECONDS = {"time": 'unit = "s"'}
TANK = {
    "propellant": "parahydrogen",
    "volume": "10 m^3",
    "diameter": "2.5 m",
    "wall_material": "al5083",
    "wall_thickness": "10 mm",
    "fill_fraction": "50 %",
    "initial_pressure": "110 kPa",
    "heat_leak": "30 W",
}
LEAK = """
    from cryoval import Quantity, model

    @model("lab.leak", inputs={"time": Quantity("s", history=HISTORY), "charge": Quantity("kg")},
           outputs={"mass": Quantity("kg"), "rate": Quantity("kg/s")})
    def leak(time, charge):
        return {"mass": charge - 3e-4 * time, "rate": 3e-4 - 1e-8 * time}
    """


def scored(root):
    result = cli("score", "-w", root, "--json")
    return result.status, result.json["studies"][0]


def test_a_closed_tank_whose_rise_is_half_again_too_high_misses_its_limit(tmp_path):
    rise = np.array(cryoval.predict("tank.closed", TANK | {"time": 20 * TIME}).outputs["pressure_rise"].value)
    constants = "".join(f'constants.{name} = "{value}"\n' for name, value in TANK.items())
    study = f'model = "tank.closed"\n{constants}outputs.pressure.limits.mape = 10'
    columns = {"time": 20 * TIME, "pressure": 110 + rise / 1.5e3}
    synthetic(tmp_path, columns, study, SECONDS | {"pressure": 'unit = "kPa"'})
    status, score = scored(tmp_path)
    answer = score["outputs"]["pressure"]["answer"]
    assert (status, answer["tests"], answer["error"]) == (1, 1, pytest.approx(50))
    assert "spot check" in answer["sentence"] and "the change in pressure" in answer["sentence"]


@pytest.mark.parametrize(
    ("is_history", "table"),
    [(False, ""), (False, 'key = "reading"'), (True, 'key = ["charge", "elapsed"]')],
)
def test_three_falling_histories_are_three_tests_in_any_layout(tmp_path, is_history, table):
    time, charge = np.tile(np.append(0, TIME), 3), np.repeat([10.0, 20, 30], 21)
    columns = {
        "reading": np.arange(len(time)),
        "charge": charge,
        "elapsed": time,
        "mass": charge - 2e-4 * time,
        "rate": (3e-4 - 1e-8 * time) / 1.1,
    }
    units = {"elapsed": 'unit = "s"', "charge": 'unit = "kg"', "mass": 'unit = "kg"', "rate": 'unit = "kg/s"'}
    synthetic(tmp_path, columns, 'model = "lab.leak"\ninputs.time = "elapsed"', units, table=table)
    write(tmp_path, {"models/leak.py": LEAK.replace("HISTORY", str(is_history))})
    mass, rate = (output["answer"] for output in scored(tmp_path)[1]["outputs"].values())
    # The first reading of each has no change and no error. The model predicts the first rate, and is not given it.
    assert (mass["tests"], mass["error"], rate["error"]) == pytest.approx((3, 50 * 20 / 21, 10))


@pytest.mark.parametrize(
    ("formula", "measured", "error"),
    [
        ("1000 + 0.012 * time", 1000 + 0.01 * TIME, 20),
        (
            "1100 * exp(-time / 300)",
            1000 * np.exp(-TIME / 300),
            10,
        ),  # a decay to nothing keeps its percentages
    ],
)
def test_a_formula_of_time(tmp_path, formula, measured, error):
    synthetic(tmp_path, {"time": TIME, "y": measured}, f'formula = "{formula}"\noutput = "y"', SECONDS)
    answer = scored(tmp_path)[1]["outputs"]["y"]["answer"]
    assert (answer["tests"], answer["error"]) == pytest.approx((1, error))


def test_specimens_that_were_exposed_for_different_times_are_separate_tests(tmp_path):
    columns = {"specimen": np.arange(6), "time": TIME[:6], "y": TIME[:6] / 1.1}
    synthetic(tmp_path, columns, 'formula = "time"\noutput = "y"', SECONDS, table='key = "specimen"')
    assert scored(tmp_path)[1]["outputs"]["y"]["answer"]["tests"] == 6


def test_the_gate_does_not_compare_a_percentage_of_the_change_with_one_of_the_total(tmp_path):
    columns = {"time": TIME, "y": 1000 + 0.01 * TIME + 0.1 * (-1) ** np.arange(20)}
    synthetic(tmp_path, columns, 'formula = "1000 + a * time"\noutput = "y"\nfit.a = {}', SECONDS)
    assert cli("accept", "s", "-w", tmp_path).status == 0
    # As a release that scored the total would have stored it.
    accepted = json.loads((path := tmp_path / "accepted/s.json").read_text(encoding="utf-8"))
    scores = accepted["versions"][0]["scores"]["y"]
    del scores["of_change"]
    scores["mape"] = 0.01
    path.write_text(json.dumps(accepted), encoding="utf-8")
    assert not cryoval.diff(workspace=tmp_path)["s"].fails
