"""Every bundled model over its declared range, and what that check finds in faulty ones."""

from dataclasses import replace

import cryoval
import numpy as np
import pytest
from cryoval.pipeline.base.limits import outside
from cryoval.pipeline.predict.range_check import check_range
from cryoval.pipeline.workspace import evidence
from cryoval.pipeline.workspace.catalogue import bundled
from helpers import cli, write

# The cases and the steps along each line, for models that solve one row at a time. `--check` takes more.
SLOW = {
    **dict.fromkeys(("tank.expulsion", "tank.expulsion_history", "tank.closed", "structure.wall"), (32, 3)),
    **dict.fromkeys(("tank.expulsion_constant_h", "tank.expulsion_mixed", "tank.supply"), (16, 2)),
    **dict.fromkeys(("structure.overcoat", "insulation.venting", "insulation.boiloff_log"), (32, 3)),
    **dict.fromkeys(("insulation.vapor_cooled_shields", "insulation.shadow_shields"), (48, 4)),
    "structure.lightest_panel": (8, 1),
}
FAULTY = """
import numpy as np
from cryoval import Impossible, Quantity, model

@model("lab.rod", inputs={{"x": Quantity("m", bounds=(0, 10), valid=(1, 3))}}, outputs={{"mass": Quantity("kg")}}, {more})
def rod(x):
    {body}
"""


@pytest.mark.parametrize("name", bundled())
def test_results_are_finite_physical_and_continuous_or_else_refused_or_warned_of(name):
    found = check_range(bundled()[name], *SLOW.get(name, (120, 8)))
    assert [f"{fault.message} {fault.case}" for fault in found.faults] == []
    assert found.refused + found.warned < 0.8 * found.points and not found.notes


def test_it_fails_the_frost_growth_of_the_first_release():
    """That is the line form, with nothing said of it."""
    growth = bundled()["frost.growth"]
    released = replace(
        growth, function=lambda **given: growth.function(**given | {"form": "line"}), cautions={}
    )
    assert {fault.kind for fault in check_range(released, 120, 8).faults} >= {"not finite", "not physical"}


@pytest.mark.parametrize(
    ("body", "more", "kinds"),
    [
        ("return {'mass': np.tanh(200 * (x - 2.1)) + 1}", "", []),
        ("return {'mass': np.sqrt(4 - x)}", "", []),  # none beyond the tested range, which is warned of
        ("return {'mass': np.sqrt(2.9 - x)}", "", ["not finite"]),
        ("return {'mass': np.sqrt(2.9 - x)}", "cautions={'Too long.': lambda v: v['x'] > 2.9}", []),
        ("return {'mass': x - 1.2}", "", ["not physical"]),
        ("return {'mass': x * x}", "laws={'It is light.': lambda v: v['mass'] < 8}", ["not physical"]),
        ("return {'mass': x + 0.2 * (x > 2.1)}", "", ["jump"]),
        ("return {'mass': x + [0][int(np.max(x) > 9)]}", "", ["error"]),
        ("raise Impossible('never')", "", ["unchecked"]),
    ],
)
def test_a_users_own_model(tmp_path, body, more, kinds):
    write(tmp_path, {"models/rod.py": FAULTY.format(body=body, more=more)})
    result = cli("models", "lab.rod", "--check", "-w", tmp_path, "--json")
    assert [fault["kind"] for fault in result.json["checks"][0]["faults"]] == kinds
    assert result.status == len(kinds)


def test_a_fault_is_shown_with_its_case_and_predict_names_it_too(tmp_path):
    write(
        tmp_path, {"models/rod.py": FAULTY.format(body="return {'mass': x + 0.2 * (x > 2.1) - 1.5}", more="")}
    )
    shown = cli("models", "lab.rod", "--check", "-w", tmp_path).out
    assert "mass jumps as x changes" in shown and "x = 2.1" in shown
    assert cryoval.predict("lab.rod", {"x": 1}, workspace=tmp_path).warnings == [
        "The result is not physical. mass must be at least 0 kg."
    ]


def test_no_measured_point_is_called_untested():
    for name, stored in evidence.stored().items():
        for key, (low, high, _) in (item for check in stored.checks for item in check.ranges.items()):
            valid = getattr(bundled()[name].arguments.get(key), "valid", None)
            assert not (valid and outside(np.array([low, high]), valid).any()), (
                name,
                key,
            )


@pytest.mark.parametrize("place", [1.1, 1.5, 2.1, 2.9])
def test_a_jump_is_found_on_a_steep_curve(tmp_path, place):
    body = f"return {{'mass': x**2 + 0.6 * (x > {place})}}"
    write(tmp_path, {"models/rod.py": FAULTY.format(body=body, more="")})
    assert "mass jumps as x changes" in cli("models", "lab.rod", "--check", "-w", tmp_path).out
